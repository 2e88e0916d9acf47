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

use super::host::Host;
use super::{Diff, Job, Platform, Session};
use crate::diagnostic::Diagnostic;
use crate::ranges::Family;
use crate::transport::Connection;
use crate::workspace::Router;

/// segue owns the routes and rules that have this protocol number and one of these tables.
const PROTOCOL: u32 = 211;
const TABLES: Range<u32> = 1_000_000_000..2_000_000_000;
/// And the rules with this number that have the main table look first, just before one of its own.
const MAIN_TABLE: u32 = 254;

pub struct Linux;

impl Platform for Linux {
    fn render(&self, job: &Job, problems: &mut Vec<Diagnostic>) -> String {
        render::render(job, problems)
    }

    fn diff(&self, _: &Router, current: &str, desired: &str) -> Result<Diff, Diagnostic> {
        diff::diff_texts(current, desired)
    }

    fn open(&self, _: &Router, connection: Connection) -> Result<Box<dyn Session>, Diagnostic> {
        Ok(Box::new(Host::new(connection, commit::Iproute2)))
    }
}

fn flag(family: Family) -> u8 {
    if family == Family::Ipv4 { 4 } else { 6 }
}

#[cfg(test)]
mod tests;
