use std::path::PathBuf;

use clap::Args;
use itertools::Itertools;

use super::KeepGoing;
use super::app::{App, Status, Stop};
use super::routers::{Concurrency, Selection, live_states};
use crate::diagnostic::{Code, Diagnostic, some_of};
use crate::output;
use crate::plan::{RouterPlan, SavedPlan, check_removals, plan};
use crate::platform::Config;
use crate::workspace::{Workspace, write_atomically};

/// Show what apply would change, and change nothing
#[derive(Args)]
#[command(after_help = "Examples:\n  segue plan\n  segue plan --live --exit-code\n  segue plan --live --out plan.json")]
pub struct Plan {
    /// Compare with the routers themselves, rather than with their saved state
    #[arg(long)]
    live: bool,
    /// Exit with status 2 if anything would change
    #[arg(long)]
    exit_code: bool,
    /// Save the plan, for `segue apply FILE`
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    concurrency: Concurrency,
    #[command(flatten)]
    failures: KeepGoing,
}

impl Plan {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let (workspace, model) = app.open()?;
        let inventory = app.inventory(&workspace, &model);
        let compiled = app.compile(&workspace, &model)?;
        let configs = app.render(&workspace, &compiled, &inventory)?;
        let configs = self.selection.narrow(app, &inventory, configs);
        app.gate(self.failures.keep_going)?;
        let states = if self.live {
            let fleet = self.concurrency.fleet(app, &workspace)?;
            live_states(app, &fleet, &configs)?
        } else {
            saved_states(app, &workspace, &configs)?
        };
        let plans = plan(&configs, &states, &mut app.problems);
        app.gate(true)?;
        if app.wants_json() {
            app.print_json(&output::json::plan(&plans))?;
        } else {
            app.print(|out| output::plan::write(out, Some(&compiled), &plans))?;
        }
        if let Err(problem) = check_removals(&plans, model.intents.len(), workspace.settings.max_removal) {
            app.note(format_args!("Applying it needs --allow-removal: {}.", problem.message));
        }
        if let Some(path) = &self.out {
            let saved = SavedPlan::new(&plans, workspace.revision(), model.intents.len());
            app.need(write_atomically(path, &saved.to_text()))?;
            app.note(format_args!("Saved. To apply exactly this: segue apply {}", path.display()));
        }
        Ok(if self.exit_code && plans.iter().any(RouterPlan::is_changed) { Status::Changes } else { Status::Done })
    }
}

fn saved_states(app: &mut App, workspace: &Workspace, configs: &[Config]) -> Result<Vec<String>, Stop> {
    let states: Vec<_> = app.need(configs.iter().map(|config| workspace.state(config.router)).collect())?;
    let missing = configs
        .iter()
        .zip(&states)
        .filter(|(_, state)| state.is_none())
        .map(|(config, _)| &config.router.name)
        .collect_vec();
    if !missing.is_empty() {
        let message = format!("no saved state, so planned as empty: {}", some_of(&missing, 10));
        app.problems.push(Diagnostic::new(Code::NoState, message));
    }
    Ok(states.into_iter().map(Option::unwrap_or_default).collect())
}
