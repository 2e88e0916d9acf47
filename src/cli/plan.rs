use std::path::PathBuf;

use clap::Args;
use itertools::Itertools;
use serde_json::json;

use super::app::{App, Status, Stop};
use super::base::Base;
use super::routers::{Concurrency, Selection, live_states};
use super::{Format, KeepGoing};
use crate::diagnostic::{Code, Diagnostic, some_of};
use crate::output::effects::Effects;
use crate::output::{self, markdown, problems};
use crate::plan::{RouterPlan, SavedPlan, check_removals, plan};
use crate::platform::Config;
use crate::policy::Compiled;
use crate::workspace::{Workspace, write_atomically};

/// Show what apply would change, and change nothing
#[derive(Args)]
#[command(after_help = "Examples:\n  segue plan\n  segue plan --base origin/main --format markdown\n  \
                        segue plan --live --exit-code\n  segue plan --live --out plan.json")]
pub struct Plan {
    /// Compare with the routers themselves, rather than with their saved state
    #[arg(long)]
    live: bool,
    /// Compare with what a git revision asks for; this needs no router
    #[arg(long, value_name = "REV", conflicts_with_all = ["live", "out"])]
    base: Option<String>,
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
        self.plan(app).or_else(|Stop| {
            // A reviewer reads the comment, and not the job's log.
            if app.format() == Format::Markdown {
                print_markdown(app, None, None)?;
            }
            Err(Stop)
        })
    }

    fn plan(&self, app: &mut App) -> Result<Status, Stop> {
        let workspace = app.workspace()?;
        let files = app.need(self.base.as_ref().map(|revision| workspace.files.at(revision)).transpose())?;
        let (base, model) =
            rayon::join(|| files.map(Base::load), || workspace.model(&mut app.sources, &mut app.problems));
        let inventory = app.inventory(&workspace, &model);
        let (old, built) = rayon::join(
            || base.as_ref().map(Base::compile),
            || app.build(&workspace, &model, &inventory, &self.selection),
        );
        let (compiled, configs) = built?;
        app.gate(self.failures.keep_going)?;
        let (plans, effects) = match base.as_ref().zip(old.as_ref()) {
            Some((base, old)) => (base.plan(app, old, &configs), Some(base.effects(app, &workspace, old, &compiled))),
            None if self.live => {
                let fleet = self.concurrency.fleet(app, &workspace)?;
                (plan(&configs, &live_states(app, &fleet, &configs)?, &mut app.problems), None)
            }
            None => (plan(&configs, &saved_states(app, &workspace, &configs)?, &mut app.problems), None),
        };
        app.gate(true)?;
        if let Err(problem) = check_removals(&plans, model.intents.len(), workspace.settings.max_removal) {
            app.problems.push(problem.recast(Code::Removing, "applying it needs `--allow-removal`"));
        }
        print(app, &compiled, effects.as_ref(), base.as_ref(), &plans)?;
        if let Some(path) = &self.out {
            let saved = SavedPlan::new(&plans, workspace.revision(), model.intents.len());
            app.need(write_atomically(path, &saved.to_text()))?;
            app.note(format_args!("Saved. To apply exactly this: segue apply {}", path.display()));
        }
        let is_changed =
            plans.iter().any(RouterPlan::is_changed) || effects.is_some_and(|effects| !effects.intents.is_empty());
        Ok(if self.exit_code && is_changed { Status::Changes } else { Status::Done })
    }
}

fn print(
    app: &mut App,
    compiled: &Compiled,
    effects: Option<&Effects>,
    base: Option<&Base>,
    plans: &[RouterPlan],
) -> Result<(), Stop> {
    match (app.format(), effects) {
        (Format::Markdown, _) => print_markdown(app, effects, Some(plans)),
        (Format::Json, _) => {
            let mut result = output::json::plan(plans);
            if let Some((effects, base)) = effects.zip(base) {
                (result["base"], result["network"], result["intents"]) =
                    (json!(base.revision), json!(effects.network), effects.json());
            }
            app.print_json(&result)
        }
        (Format::Text, None) => app.print(|out| output::plan::write(out, Some(compiled), plans)),
        (Format::Text, Some(effects)) => {
            app.print(|out| effects.write(out).and_then(|()| output::plan::write(out, None, plans)))
        }
    }
}

fn print_markdown(app: &mut App, effects: Option<&Effects>, plans: Option<&[RouterPlan]>) -> Result<(), Stop> {
    let text = markdown::plan(effects, plans, &problems::locate(&app.problems, &app.sources));
    app.print_text(&text)
}

fn saved_states(app: &mut App, workspace: &Workspace, configs: &[Config]) -> Result<Vec<String>, Stop> {
    let states: Vec<_> = app.need(configs.iter().map(|config| workspace.state(config.router)).collect())?;
    let missing = configs.iter().zip(&states).filter(|(_, state)| state.is_none());
    let missing = missing.map(|(config, _)| &config.router.name).collect_vec();
    if !missing.is_empty() {
        let message = format!("no saved state, so planned as empty: {}", some_of(&missing, 10));
        app.problems.push(Diagnostic::new(Code::NoState, message));
    }
    Ok(states.into_iter().map(Option::unwrap_or_default).collect())
}
