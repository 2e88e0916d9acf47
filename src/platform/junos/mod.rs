//! Juniper's Junos, through NETCONF. All that segue owns is in one configuration group.

mod commit;
mod diff;
mod filters;
mod obstacles;
mod render;
mod state;

use super::{Diff, Job, Platform, Session};
use crate::diagnostic::Diagnostic;
use crate::transport::Connection;
use crate::workspace::Router;

const GROUP: &str = "segue";

pub struct Junos;

impl Platform for Junos {
    fn render(&self, job: &Job, problems: &mut Vec<Diagnostic>) -> String {
        render::render(job, problems)
    }

    fn diff(&self, _: &Router, current: &str, desired: &str) -> Result<Diff, Diagnostic> {
        diff::diff(&state::parse(current)?, &state::parse(desired)?)
    }

    fn has_link_attributes(&self) -> bool {
        true
    }

    fn open(&self, _: &Router, connection: Connection) -> Result<Box<dyn Session>, Diagnostic> {
        Ok(Box::new(commit::Candidate::open(connection)?))
    }

    fn port(&self) -> u16 {
        830
    }
}
