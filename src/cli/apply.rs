use std::io::{IsTerminal, Write};

use clap::Args;
use itertools::Itertools;
use serde_json::json;

use super::KeepGoing;
use super::app::{App, Status, Stop};
use crate::deploy::Fleet;
use crate::diagnostic::{Code, Diagnostic};
use crate::output;
use crate::plan::plan;

/// Make the routers match the intents
#[derive(Args)]
#[command(after_help = "Examples:\n  segue apply\n  segue apply --yes")]
pub struct Apply {
    /// Do not ask; needed where there is no terminal
    #[arg(long, short)]
    yes: bool,
    #[command(flatten)]
    failures: KeepGoing,
}

impl Apply {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let (workspace, model) = app.open()?;
        let inventory = app.inventory(&workspace, &model);
        let compiled = app.compile(&workspace, &model)?;
        let configs = app.render(&workspace, &compiled, &inventory)?;
        app.gate(self.failures.keep_going)?;
        let fleet = app.need(Fleet::new(&workspace.files))?;
        let states = super::plan::live_states(app, &fleet, &configs)?;
        let plans = plan(&configs, &states, &mut app.problems);
        app.gate(true)?;
        app.report();
        if !app.wants_json() {
            app.print(|out| output::plan::write(out, &compiled, &plans))?;
        }
        let changed = plans.iter().filter(|plan| plan.is_changed()).collect_vec();
        if !changed.is_empty() && !self.yes {
            let answer =
                if app.wants_json() { Err(unconfirmed("`--format json` shows no plan to agree to")) } else { ask() };
            app.need(answer)?;
        }
        let mut results = fleet.apply(&changed).into_iter();
        let mut routers = Vec::new();
        for plan in &plans {
            let status = match plan.is_changed().then(|| results.next()).flatten().map(|result| app.keep(result)) {
                None => "unchanged",
                Some(Some(())) => "applied",
                Some(None) => "failed",
            };
            if plan.is_changed() {
                app.note(format_args!("{}: {status}", plan.config.router.name));
            }
            routers.push(json!({"name": plan.config.router.name, "status": status}));
        }
        if app.wants_json() {
            app.print_json(&json!({"version": 1, "routers": routers}))?;
        }
        Ok(Status::Done)
    }
}

fn unconfirmed(why: &str) -> Diagnostic {
    Diagnostic::new(Code::Unconfirmed, format!("nothing was applied: {why}"))
}

fn ask() -> Result<(), Diagnostic> {
    if !std::io::stdin().is_terminal() {
        return Err(unconfirmed("there is no terminal to ask on"));
    }
    _ = write!(std::io::stderr(), "\nApply this plan? [y/N] ");
    let answer = std::io::stdin().lines().next().and_then(Result::ok).unwrap_or_default();
    if ["y", "yes"].contains(&answer.trim().to_lowercase().as_str()) {
        Ok(())
    } else {
        Err(unconfirmed("the answer was not yes"))
    }
}
