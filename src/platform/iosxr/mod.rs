//! Cisco IOS XR, through its CLI.

mod commit;
mod diff;
mod filters;
mod meaning;
mod obstacles;
mod render;
mod state;

use super::{Diff, Job, Platform, Session};
use crate::diagnostic::Diagnostic;
use crate::transport::Connection;
use crate::workspace::Router;

pub struct IosXr;

impl Platform for IosXr {
    fn render(&self, job: &Job, problems: &mut Vec<Diagnostic>) -> String {
        render::render(job, problems)
    }

    fn diff(&self, router: &Router, current: &str, desired: &str) -> Result<Diff, Diagnostic> {
        diff::diff(router, &state::parse(current)?, &state::parse(desired)?)
    }

    fn has_link_attributes(&self) -> bool {
        true
    }

    fn has_margins(&self) -> bool {
        true
    }

    fn open(&self, _: &Router, connection: Connection) -> Result<Box<dyn Session>, Diagnostic> {
        Ok(Box::new(commit::Cli::open(connection)?))
    }
}

/// What the router calls a policy, whatever name it was configured under.
fn generated_name(color: impl std::fmt::Display, endpoint: impl std::fmt::Display) -> String {
    format!("srte_c_{color}_ep_{endpoint}")
}
