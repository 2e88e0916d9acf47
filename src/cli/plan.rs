use clap::Args;
use itertools::Itertools;

use super::KeepGoing;
use super::app::{App, Status, Stop};
use crate::deploy::Fleet;
use crate::diagnostic::{Code, Diagnostic, some_of};
use crate::output;
use crate::plan::{RouterPlan, plan};
use crate::platform::Config;
use crate::workspace::Workspace;

/// Show what apply would change, and change nothing
#[derive(Args)]
#[command(after_help = "Examples:\n  segue plan\n  segue plan --live --exit-code")]
pub struct Plan {
    /// Compare with the routers themselves, rather than with their saved state
    #[arg(long)]
    live: bool,
    /// Exit with status 2 if anything would change
    #[arg(long)]
    exit_code: bool,
    #[command(flatten)]
    failures: KeepGoing,
}

impl Plan {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let (workspace, model) = app.open()?;
        let inventory = app.inventory(&workspace, &model);
        let compiled = app.compile(&workspace, &model)?;
        let configs = app.render(&workspace, &compiled, &inventory)?;
        app.gate(self.failures.keep_going)?;
        let states = if self.live {
            let fleet = app.need(Fleet::new(&workspace.files, 64))?;
            live_states(app, &fleet, &configs)?
        } else {
            saved_states(app, &workspace, &configs)?
        };
        let plans = plan(&configs, &states, &mut app.problems);
        app.gate(true)?;
        if app.wants_json() {
            app.print_json(&output::json::plan(&plans))?;
        } else {
            app.print(|out| output::plan::write(out, &compiled, &plans))?;
        }
        Ok(if self.exit_code && plans.iter().any(RouterPlan::is_changed) { Status::Changes } else { Status::Done })
    }
}

pub fn live_states(app: &mut App, fleet: &Fleet, configs: &[Config]) -> Result<Vec<String>, Stop> {
    let results = fleet.read(&configs.iter().map(|config| config.router).collect_vec());
    let states = results.into_iter().map(|result| app.keep(result)).collect_vec();
    states.into_iter().collect::<Option<_>>().ok_or(Stop)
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
