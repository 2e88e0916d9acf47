use std::io::{IsTerminal, Write};
use std::time::Duration;

use clap::Args;
use itertools::Itertools;
use serde_json::json;

use super::KeepGoing;
use super::app::{App, Status, Stop};
use crate::deploy::{Ending, Fleet, Terms, Work};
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
        let fleet = app.need(Fleet::new(&workspace.files, 64))?;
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
        let works = changed
            .iter()
            .map(|plan| Work { router: plan.config.router, desired: &plan.config.text, diff: &plan.diff })
            .collect_vec();
        let run = format!("{:08x}", std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), 0) as u32);
        let progress = |position: usize, doing: &str| eprintln!("{}: {doing}", works[position].router.name);
        let terms = Terms {
            timer: Duration::from_secs(120),
            revision: "unversioned",
            run: &run,
            interrupted: &false.into(),
            progress: &progress,
        };
        let endings = fleet.apply(&works, &terms, &mut app.problems);
        let mut endings = endings.into_iter();
        let status = |plan: &crate::plan::RouterPlan| {
            plan.is_changed().then(|| endings.next()).flatten().unwrap_or(Ending::Unchanged)
        };
        let routers = plans
            .iter()
            .map(status)
            .zip(&plans)
            .map(|(status, plan)| json!({"name": plan.config.router.name, "status": status}))
            .collect_vec();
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
