//! The real binary, in scratch workspaces, with no router.

mod apply;
mod commands;
mod dialogues;
mod intents;
mod manual;
mod matches;
mod problems;
#[path = "../support/mod.rs"]
mod support;
mod topology;
mod vendors;
