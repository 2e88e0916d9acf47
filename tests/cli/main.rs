//! The real binary, in scratch workspaces, with no router.

mod apply;
mod commands;
mod dialogues;
mod explain;
mod init;
mod input;
mod intents;
mod lock;
mod manual;
mod matches;
mod optimize;
mod problems;
mod review;
#[path = "../support/mod.rs"]
mod support;
mod te;
mod tenants;
mod topology;
mod vendors;
mod watch;
mod whatif;
