//! Everything that depends on the kind of router, behind one trait.

mod circuits;
mod coloring;
mod diff;
mod frr;
mod host;
mod i2rs;
mod iosxr;
mod job;
mod junos;
mod links;
mod linux;
mod names;
mod policies;
mod steering;
mod templates;
mod tree;
mod weights;

use std::time::Duration;

pub use diff::{Diff, Removal, Section};
use diff::{in_the_way, not_owned};
use job::cannot;
pub use job::{Config, Job, render_all};
pub use links::refresh_metrics;

use crate::diagnostic::{Code, Diagnostic};
use crate::import::Survey;
use crate::transport::Connection;
use crate::workspace::{PlatformName, Router};

pub trait Platform: Sync {
    /// All that segue should own on the router. What the platform cannot express goes to `problems`.
    fn render(&self, job: &Job, problems: &mut Vec<Diagnostic>) -> String;

    /// What takes a router from `current`, as it prints it, to `desired`, as it was rendered.
    fn diff(&self, router: &Router, current: &str, desired: &str) -> Result<Diff, Diagnostic>;

    fn open(&self, router: &Router, connection: Connection) -> Result<Box<dyn Session>, Diagnostic>;

    fn port(&self) -> u16 {
        22
    }

    /// Whether segue can set its links' metrics.
    fn has_link_attributes(&self) -> bool {
        false
    }

    /// Whether a path that the router computes can have a margin.
    fn has_margins(&self) -> bool {
        false
    }

    /// Whether a command only clears away what nothing uses. Those that cannot be undone wait until the confirmation.
    fn waits_for_confirmation(&self, _command: &str) -> bool {
        false
    }
}

/// One connection to one router. A change is `lock`, then `commit`, then `confirm` or `roll_back`.
pub trait Session: Send {
    /// As much of the router's state as planning needs, and no secret.
    fn read(&mut self) -> Result<String, Diagnostic>;

    /// What the router knows of the network.
    fn survey(&mut self) -> Result<Survey, Diagnostic> {
        Err(Diagnostic::new(Code::Unsupported, "segue cannot collect from this platform"))
    }

    /// Keeps other writers out until the change is settled.
    fn lock(&mut self, change: &Change) -> Result<(), Diagnostic>;

    /// Makes the change, which the router undoes by itself unless it is confirmed in time.
    fn commit(&mut self, change: &Change) -> Result<(), Diagnostic>;

    /// Those of the change's policies that are not up.
    fn down(&mut self, change: &Change) -> Result<Vec<String>, Diagnostic>;

    fn confirm(&mut self, change: &Change) -> Result<(), Diagnostic>;

    /// Undoes as much as was done, and gives up the lock.
    fn roll_back(&mut self, change: &Change) -> Result<(), Diagnostic>;
}

pub struct Change<'a> {
    pub diff: &'a Diff,
    pub timer: Duration,
    /// The git revision, in letters, digits and `-`.
    pub revision: &'a str,
    /// Letters and digits that no other run has.
    pub run: &'a str,
}

pub fn of(router: &Router) -> &'static dyn Platform {
    match router.platform {
        PlatformName::Linux => &linux::Linux,
        PlatformName::Frr => &frr::Frr,
        PlatformName::Iosxr => &iosxr::IosXr,
        PlatformName::Junos => &junos::Junos,
        PlatformName::I2rs => &i2rs::I2rs,
    }
}
