//! What would change on each router, as data.

mod effects;
mod saved;

pub use effects::{Effect, EffectKind, Side, effects};
use rayon::prelude::*;
pub use saved::{SavedPlan, stale};

use crate::diagnostic::{Code, Diagnostic};
use crate::platform::{self, Config, Diff};
use crate::units::Percent;

pub struct RouterPlan<'a> {
    pub config: &'a Config<'a>,
    pub diff: Diff,
}

impl<'a> RouterPlan<'a> {
    pub fn new(config: &'a Config<'a>, current: &str) -> Result<Self, Diagnostic> {
        let name = &config.router.name;
        check_version(current).map_err(|problem| problem.about(name))?;
        let mut diff = platform::of(config.router)
            .diff(config.router, current, &config.text)
            .map_err(|problem| problem.about(name))?;
        diff.problems = diff.problems.into_iter().map(|problem| problem.about(name)).collect();
        Ok(Self { config, diff })
    }

    pub fn is_changed(&self) -> bool {
        !self.diff.commands.is_empty()
    }
}

/// State that `pull` saved starts with a comment, in its platform's syntax: `segue PLATFORM state, version N`.
fn check_version(state: &str) -> Result<(), Diagnostic> {
    let header = state.lines().next().filter(|line| line.contains(" segue "));
    match header.and_then(|line| line.split_once(" state, version ")?.1.split_whitespace().next()) {
        None | Some("1") => Ok(()),
        Some(version) => {
            let message = format!("the state is version {}, and this segue reads version 1", version.escape_debug());
            Err(Diagnostic::new(Code::Version, message).help("upgrade segue, or run `segue pull`"))
        }
    }
}

/// `states` has what each router of `configs` holds now.
pub fn plan<'a>(configs: &'a [Config<'a>], states: &[String], problems: &mut Vec<Diagnostic>) -> Vec<RouterPlan<'a>> {
    let results: Vec<_> =
        configs.par_iter().zip(states).map(|(config, state)| RouterPlan::new(config, state)).collect();
    let mut plans = Vec::new();
    for result in results {
        match result {
            Ok(mut plan) => {
                problems.append(&mut plan.diff.problems);
                plans.push(plan);
            }
            Err(problem) => problems.push(problem),
        }
    }
    plans
}

/// An empty or partial checkout must not empty the network.
pub fn check_removals(plans: &[RouterPlan], intents: usize, most: Percent) -> Result<(), Diagnostic> {
    let removals = || plans.iter().map(|plan| &plan.diff.removal);
    let (held, removed): (usize, usize) = (removals().map(|r| r.held).sum(), removals().map(|r| r.removed).sum());
    let shrinks =
        |plan: &RouterPlan| plan.diff.sections.iter().any(|section| section.after.len() < section.before.len());
    let message = if intents == 0 && plans.iter().any(shrinks) {
        "there are no intents, so this would remove all that segue owns".into()
    } else if removed as u128 * 10_000 > held as u128 * u128::from(most.0) {
        format!("this would remove {removed} of segue's {held} policies and routes, and `max_removal` is {most}")
    } else {
        return Ok(());
    };
    Err(Diagnostic::new(Code::Removal, message))
}
