use clap::Args;

use super::app::{App, Status, Stop};
use super::interrupt;
use super::routers::{Concurrency, Safety};
use crate::units::Wait;
use crate::watch::{Branch, Log, Options, Watcher};

/// Fetch a branch, collect, compile and apply, again and again
///
/// It reads revisions from git's objects, and leaves the files on disk alone. `--format json` logs a line of JSON for
/// each event.
#[derive(Args)]
#[command(after_help = "Examples:\n  segue watch\n  segue watch --branch main --interval 10s --format json")]
pub struct Watch {
    /// From the start of one round to the start of the next
    #[arg(long, value_name = "TIME", default_value = "30s")]
    interval: Wait,
    /// How long the network must be still before paths that have moved go back
    #[arg(long, value_name = "TIME", default_value = "5m")]
    hold: Wait,
    /// The branch to follow; by default, the upstream of the one that is checked out
    #[arg(long, value_name = "NAME")]
    branch: Option<String>,
    /// Where to fetch it from; by default, its own remote
    #[arg(long, value_name = "NAME")]
    remote: Option<String>,
    /// Keep to the committed topology
    #[arg(long)]
    no_collect: bool,
    /// Also do what `te metrics` does, in every round
    #[arg(long)]
    te_metrics: bool,
    /// Stop after so many rounds, with status 1 if the last had an error
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    rounds: Option<u64>,
    #[command(flatten)]
    safety: Safety,
    #[command(flatten)]
    concurrency: Concurrency,
}

impl Watch {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let files = app.files()?;
        let branch = app.need(Branch::new(&files, self.remote, self.branch))?;
        app.need(interrupt::catch())?;
        let options = Options {
            interval: self.interval.0,
            hold: self.hold.0,
            timer: self.safety.timer.0,
            at_once: self.concurrency.at_once(),
            rounds: self.rounds,
            collects: !self.no_collect,
            refreshes_metrics: self.te_metrics,
            allows_removal: self.safety.allow_removal,
            needs_lock: app.needs_lock(),
        };
        let watcher = Watcher::new(&files, branch, options, Log::new(app.wants_json()), &interrupt::INTERRUPTED);
        if watcher.run() { Ok(Status::Done) } else { Err(Stop) }
    }
}
