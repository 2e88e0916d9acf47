use std::path::Path;

use clap::Args;
use itertools::Itertools;

use super::KeepGoing;
use super::app::{App, Status, Stop};
use crate::workspace::{LOCK_FILE, Model, write_atomically};
use crate::{output, policy};

/// Record colours and paths in segue.lock, so that each path stays for as long as it is valid
///
/// A policy that has no path keeps the one that it had, and the exit status is 1.
#[derive(Args)]
#[command(after_help = "Examples:\n  segue lock\n  segue lock --reoptimize web\n  segue check --locked")]
pub struct Lock {
    /// Take the best path, for these intents or for all
    #[arg(long, value_name = "NAME", num_args = 0.., value_delimiter = ',')]
    reoptimize: Option<Vec<String>>,
    #[command(flatten)]
    _always: KeepGoing,
}

impl Lock {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let (workspace, mut model) = app.open()?;
        let previous = model.lock.clone();
        if let Some(names) = &self.reoptimize {
            release(app, &mut model, names);
        }
        let compiled = app.compile(&model)?;
        app.problems.retain(|problem| !problem.code.is_about_the_lock());
        app.gate(true)?;
        let lock = policy::Lock::of(&compiled, previous.as_ref());
        let is_changed = previous.as_ref().is_none_or(|previous| !previous.differences(&lock).is_empty());
        if is_changed {
            app.need(write_atomically(&workspace.files.locate(Path::new(LOCK_FILE)), &lock.to_text()))?;
        }
        let rows = output::lock::rows(&compiled, &previous.unwrap_or_default());
        if app.wants_json() {
            app.print_json(&output::lock::json(&rows, is_changed))?;
        } else {
            app.print(|out| output::lock::write(out, &rows, is_changed))?;
        }
        Ok(Status::Done)
    }
}

/// Intents that are kept apart can only move together.
fn release(app: &mut App, model: &mut Model, names: &[String]) {
    let named =
        names.iter().filter_map(|name| app.keep(model.intent(name).map_err(|problem| problem.about("--reoptimize"))));
    let named = named.collect_vec();
    let groups = named.iter().filter_map(|intent| intent.group()).collect_vec();
    let mates = model.intents.iter().filter(|intent| intent.group().is_some_and(|group| groups.contains(&group)));
    let released = mates.chain(named).map(|intent| intent.name.clone()).collect_vec();
    model.lock.iter_mut().for_each(|lock| lock.release(|name| names.is_empty() || released.contains(name)));
}
