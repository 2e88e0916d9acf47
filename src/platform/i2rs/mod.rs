//! The I2RS RIB model (RFC 8431), through NETCONF: by edit-config, or by the model's own calls.

mod commit;
mod diff;
mod render;
mod state;

use super::{Diff, Job, Platform, Session};
use crate::diagnostic::Diagnostic;
use crate::transport::Connection;
use crate::workspace::{RibAccess, Router};

const NAMESPACE: &str = "urn:ietf:params:xml:ns:yang:ietf-i2rs-rib";

pub struct I2rs;

fn uses_calls(router: &Router) -> bool {
    router.access.rib_access == Some(RibAccess::Calls)
}

impl Platform for I2rs {
    fn render(&self, job: &Job, problems: &mut Vec<Diagnostic>) -> String {
        render::render(job, problems)
    }

    fn diff(&self, router: &Router, current: &str, desired: &str) -> Result<Diff, Diagnostic> {
        diff::diff(uses_calls(router), &state::parse(current)?, &state::parse(desired)?)
    }

    fn open(&self, router: &Router, connection: Connection) -> Result<Box<dyn Session>, Diagnostic> {
        Ok(Box::new(commit::Agent::open(connection, uses_calls(router))?))
    }

    fn port(&self) -> u16 {
        830
    }

    /// A RIB tells its next hops' ids and not what they are, so one that was deleted could not be put back.
    fn waits_for_confirmation(&self, command: &str) -> bool {
        command.starts_with("<nh-delete") || command.starts_with("<rib-delete")
    }
}
