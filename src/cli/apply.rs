use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use itertools::Itertools;
use serde_json::json;

use super::app::{App, Status, Stop};
use super::routers::{Concurrency, Safety, Selection, live_states};
use super::{KeepGoing, interrupt};
use crate::deploy::{Ending, Fleet, Terms, run_id};
use crate::diagnostic::{Code, Diagnostic, some_of};
use crate::output::progress::Progress;
use crate::output::{self, BOLD, paint};
use crate::plan::{RouterPlan, SavedPlan, check_removals, plan};
use crate::platform::Config;
use crate::policy::Compiled;
use crate::workspace::Workspace;

/// Make the routers match the intents, all or nothing
#[derive(Args)]
#[command(after_help = "Examples:\n  segue apply\n  segue apply --yes --routers canary\n  segue apply plan.json")]
pub struct Apply {
    /// A plan from `segue plan --out`, to apply exactly and without asking
    #[arg(value_name = "FILE")]
    file: Option<PathBuf>,
    /// Do not ask; needed where there is no terminal
    #[arg(long, short)]
    yes: bool,
    #[command(flatten)]
    safety: Safety,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    concurrency: Concurrency,
    #[command(flatten)]
    failures: KeepGoing,
}

/// Where the configurations came from.
#[derive(Clone, Copy)]
enum Source<'a> {
    Intents(&'a Compiled<'a>),
    File(&'a SavedPlan),
}

impl Apply {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let (workspace, model) = if self.file.is_some() { app.open_network()? } else { app.open()? };
        let inventory = app.inventory(&workspace, &model);
        if let Some(path) = &self.file {
            app.gate(false)?;
            let saved = app.need(read_plan(path))?;
            let configs = app.need(saved.configs(&inventory))?;
            let configs = self.selection.narrow(app, &inventory, configs);
            self.deliver(app, &workspace, &configs, Source::File(&saved))
        } else {
            let (compiled, configs) = app.build(&workspace, &model, &inventory, &self.selection)?;
            self.deliver(app, &workspace, &configs, Source::Intents(&compiled))
        }
    }

    fn deliver(
        &self,
        app: &mut App,
        workspace: &Workspace,
        configs: &[Config],
        source: Source,
    ) -> Result<Status, Stop> {
        app.gate(self.failures.keep_going)?;
        let fleet = self.concurrency.fleet(app, workspace)?;
        let revision = if let Source::File(saved) = source { saved.revision.clone() } else { workspace.revision() };
        let outcome = self
            .agree(app, workspace, &fleet, configs, source)
            .and_then(|plans| self.commit(app, &fleet, &plans, &revision));
        let endings = outcome.as_ref().cloned().unwrap_or_else(|_| vec![Ending::Unchanged; configs.len()]);
        let routers = configs.iter().map(|config| &config.router.name).zip(endings).collect_vec();
        app.report();
        if app.wants_json() {
            let routers = routers.iter().map(|(name, status)| json!({"name": name, "status": status})).collect_vec();
            let is_ok = outcome.is_ok() && !app.has_failed();
            app.print_json(&json!({"version": 1, "ok": is_ok, "revision": revision, "routers": routers}))?;
        } else {
            let touched = routers.iter().filter(|router| router.1 != Ending::Unchanged);
            let groups = touched.map(|(name, ending)| (ending.words(), *name)).into_group_map();
            app.print(|out| {
                groups.iter().sorted().try_for_each(|(ending, names)| {
                    writeln!(out, "{} {}", paint(BOLD, format_args!("{ending}:")), some_of(names, usize::MAX))
                })
            })?;
        }
        outcome.map(|_| Status::Done)
    }

    /// Reads the routers, and gives the plans that may be carried out.
    fn agree<'a>(
        &self,
        app: &mut App,
        workspace: &Workspace,
        fleet: &Fleet,
        configs: &'a [Config],
        source: Source,
    ) -> Result<Vec<RouterPlan<'a>>, Stop> {
        let states = live_states(app, fleet, configs)?;
        let plans = plan(configs, &states, &mut app.problems);
        let (compiled, intents) = match source {
            Source::Intents(compiled) => (Some(compiled), compiled.intents.len()),
            Source::File(saved) => {
                app.problems.extend(plans.iter().filter_map(|plan| saved.check(plan).err()));
                (None, saved.intents)
            }
        };
        app.gate(true)?;
        app.report();
        if !app.wants_json() {
            app.print(|out| output::plan::write(out, compiled, &plans))?;
        }
        if !self.safety.allow_removal {
            app.need(check_removals(&plans, intents, workspace.settings.max_removal))?;
        }
        if plans.iter().any(RouterPlan::is_changed) && !self.yes && self.file.is_none() {
            let answer =
                if app.wants_json() { Err(unconfirmed("`--format json` shows no plan to agree to")) } else { ask() };
            app.need(answer)?;
        }
        Ok(plans)
    }

    fn commit(&self, app: &mut App, fleet: &Fleet, plans: &[RouterPlan], revision: &str) -> Result<Vec<Ending>, Stop> {
        app.need(interrupt::catch())?;
        let progress = Progress::new(&plans.iter().map(|plan| &*plan.config.router.name).collect_vec());
        let terms = Terms {
            timer: self.safety.timer.0,
            revision,
            run: &run_id(),
            interrupted: &interrupt::INTERRUPTED,
            progress: &|position, doing, is_last| progress.show(position, doing, is_last),
        };
        Ok(fleet.apply(plans, &terms, &mut app.problems))
    }
}

fn read_plan(path: &Path) -> Result<SavedPlan, Diagnostic> {
    let text = std::fs::read_to_string(path).map_err(|error| {
        Diagnostic::new(Code::File, format!("cannot read it: {error}")).help("make one with `segue plan --out FILE`")
    });
    text.and_then(|text| SavedPlan::parse(&text)).map_err(|problem| problem.about(&path.to_string_lossy()))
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
