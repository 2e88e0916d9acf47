//! What would change on each router, as data.

use rayon::prelude::*;

use crate::diagnostic::Diagnostic;
use crate::platform::{self, Config, Diff};

pub struct RouterPlan<'a> {
    pub config: &'a Config<'a>,
    pub diff: Diff,
}

impl<'a> RouterPlan<'a> {
    pub fn new(config: &'a Config<'a>, current: &str) -> Result<Self, Diagnostic> {
        let name = &config.router.name;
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
