//! A GitOps intent compiler for Segment Routing networks.
//!
//! The interface is the `segue` command. `docs/architecture.md` maps the modules.

mod cli;
mod deploy;
mod diagnostic;
mod explain;
mod import;
mod init;
mod intent;
mod name;
mod output;
mod path;
mod plan;
mod platform;
mod policy;
mod ranges;
mod report;
mod te;
#[cfg(test)]
mod testing;
mod topology;
mod transport;
mod units;
mod watch;
mod workspace;
mod xml;
mod yaml;

pub use cli::run;
