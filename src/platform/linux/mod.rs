//! Linux, through iproute2: a routing table for each intent, and rules that lead into it.

mod commit;
mod diff;
mod marks;
mod nexthop;
mod render;
mod route;
mod rule;
mod state;

use std::ops::Range;

use super::{Diff, Job, Platform};
use crate::diagnostic::Diagnostic;
use crate::transport::Connection;

/// segue owns the routes and rules that have this protocol number and one of these tables.
const PROTOCOL: u32 = 211;
const TABLES: Range<u32> = 1_000_000_000..2_000_000_000;

pub struct Linux;

impl Platform for Linux {
    fn render(&self, job: &Job, problems: &mut Vec<Diagnostic>) -> String {
        render::render(job, problems)
    }

    fn diff(&self, current: &str, desired: &str) -> Result<Diff, Diagnostic> {
        Ok(diff::diff(&state::State::read(current)?, &state::State::rendered(desired)?))
    }

    fn read(&self, connection: &Connection) -> Result<String, Diagnostic> {
        commit::read(connection)
    }

    fn commit(&self, connection: &Connection, commands: &[String]) -> Result<(), Diagnostic> {
        commit::commit(connection, commands)
    }
}

fn flag(family: crate::ranges::Family) -> u8 {
    if family == crate::ranges::Family::Ipv4 { 4 } else { 6 }
}

#[cfg(test)]
mod tests;
