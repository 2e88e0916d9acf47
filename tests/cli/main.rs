//! The real binary, in scratch workspaces, with no router.

mod commands;
mod intents;
mod manual;
mod matches;
mod problems;
#[path = "../support/mod.rs"]
mod support;
