//! Reads the routers and mends those that differ. One that cannot be mended does not hold up the others.

use std::time::Instant;

use itertools::Itertools;

use super::{Event, Watcher};
use crate::deploy::{self, Ending, Fleet, Terms};
use crate::diagnostic::{Code, Diagnostic, has_errors, some_of};
use crate::plan::RouterPlan;
use crate::platform::Config;

impl Watcher<'_> {
    /// A plan for each router that can be read, and has nothing in the way.
    pub(super) fn plan<'c>(
        &mut self,
        configs: &'c [Config],
        fleet: &Fleet,
        is_new: bool,
        problems: &mut Vec<Diagnostic>,
    ) -> Vec<RouterPlan<'c>> {
        self.resting.retain(|_, until| *until > Instant::now() && !is_new);
        let rests = self
            .resting
            .keys()
            .map(|name| Event::error("resting", format!("{name} failed an apply, and is left alone for now")));
        self.log.stand(rests.collect_vec());
        let configs = configs.iter().filter(|config| !self.resting.contains_key(&config.router.name)).collect_vec();
        let states = fleet.read(&configs.iter().map(|config| config.router).collect_vec());
        let mut plans = Vec::new();
        for (config, state) in configs.into_iter().zip(states) {
            match state.and_then(|state| RouterPlan::new(config, &state)) {
                Ok(plan) => {
                    problems.extend(plan.diff.problems.iter().cloned());
                    plans.extend(Some(plan).filter(|plan| !has_errors(&plan.diff.problems)));
                }
                Err(problem) => problems.push(problem),
            }
        }
        plans
    }

    pub(super) fn apply(
        &mut self,
        plans: &[RouterPlan],
        fleet: &Fleet,
        revision: &str,
        is_new: bool,
    ) -> Result<(), Vec<Diagnostic>> {
        if !plans.iter().any(RouterPlan::is_changed) {
            return Ok(());
        }
        let (run, mut problems) = (deploy::run_id(), Vec::new());
        let terms =
            Terms { timer: self.options.timer, revision, run: &run, interrupted: self.stop, progress: &|_, _, _| () };
        let endings = fleet.apply(plans, &terms, &mut problems);
        let routers =
            plans.iter().map(|plan| plan.config.router).zip(endings).filter(|router| router.1 != Ending::Unchanged);
        for (ending, names) in
            routers.map(|(router, ending)| (ending, &router.name)).into_group_map().into_iter().sorted()
        {
            let message = format!("{}: {}", ending.words(), some_of(&names, 20));
            let event = if ending == Ending::Applied {
                Event::info("applied", message)
            } else {
                Event::error("failed", message)
            };
            self.log.tell(event.with("revision", revision).with("routers", names).with("status", ending));
        }
        // All or nothing would let one router keep every other from following the network. A clash with
        // another apply is soon over.
        let is_lasting =
            |problem: &&Diagnostic| !is_new && !matches!(problem.code, Code::Locked | Code::Stale | Code::Connect);
        let culprits = plans
            .iter()
            .map(|plan| plan.config.router)
            .filter(|router| problems.iter().filter(is_lasting).any(|problem| deploy::blames(problem, router)));
        self.resting.extend(culprits.map(|router| (router.name.clone(), Instant::now() + self.options.hold)));
        if problems.is_empty() { Ok(()) } else { Err(problems) }
    }
}
