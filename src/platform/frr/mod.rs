//! FRRouting, through vtysh: pathd's SR-MPLS policies, and static routes that lead into them by colour.

mod commit;
mod diff;
mod render;
mod state;

use super::host::Host;
use super::{Diff, Job, Platform, Session};
use crate::diagnostic::Diagnostic;
use crate::transport::Connection;
use crate::workspace::Router;

/// Marks those of segue's static routes that lead into no policy.
const TAG: u32 = 211_211;

pub struct Frr;

impl Platform for Frr {
    fn render(&self, job: &Job, problems: &mut Vec<Diagnostic>) -> String {
        render::render(job, problems)
    }

    fn diff(&self, _: &Router, current: &str, desired: &str) -> Result<Diff, Diagnostic> {
        diff::diff(&state::parse(current), &state::parse(desired))
    }

    fn has_link_attributes(&self) -> bool {
        true
    }

    fn open(&self, _: &Router, connection: Connection) -> Result<Box<dyn Session>, Diagnostic> {
        Ok(Box::new(Host::new(connection, commit::Vtysh)))
    }
}
