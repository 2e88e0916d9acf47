//! Keeps the routers in line with a git branch and with the network, round after round.

mod branch;
mod edition;
mod log;
mod network;
mod round;
mod routers;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

pub use branch::Branch;
use edition::Edition;
pub use log::{Event, Log};

use crate::name::Name;
use crate::workspace::Files;

pub struct Options {
    pub interval: Duration,
    /// How long the network must be still before paths go back to the best, and how long a failed apply rests.
    pub hold: Duration,
    pub timer: Duration,
    pub at_once: usize,
    pub rounds: Option<u64>,
    pub collects: bool,
    pub refreshes_metrics: bool,
    pub allows_removal: bool,
    pub needs_lock: bool,
}

pub struct Watcher<'a> {
    files: &'a Files,
    branch: Branch,
    options: Options,
    log: Log,
    stop: &'a AtomicBool,
    /// The last revision that the routers took.
    good: Option<Edition>,
    /// A revision that they did not take, with the time to try it again and the reason.
    refused: Option<(git2::Oid, Instant, Vec<Event>)>,
    /// Routers that failed an apply, each with the time to try it again.
    resting: BTreeMap<Name, Instant>,
}

impl<'a> Watcher<'a> {
    pub fn new(files: &'a Files, branch: Branch, options: Options, log: Log, stop: &'a AtomicBool) -> Self {
        Self { files, branch, options, log, stop, good: None, refused: None, resting: BTreeMap::new() }
    }

    /// Whether it ended well: by a signal, or with no error standing after its last round.
    pub fn run(mut self) -> bool {
        self.log.tell(Event::info("started", format!("following {}", self.branch)));
        for round in 1.. {
            let next = Instant::now() + self.options.interval;
            self.log.begin(round);
            self.round();
            let is_well = self.log.end(self.good.as_ref().map(|good| good.id), self.is_stopping());
            if self.options.rounds == Some(round) {
                return is_well;
            }
            while Instant::now() < next && !self.is_stopping() {
                std::thread::sleep(Duration::from_millis(50));
            }
            if self.is_stopping() {
                break;
            }
        }
        self.log.tell(Event::info("stopped", "stopped"));
        true
    }

    fn is_stopping(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}
