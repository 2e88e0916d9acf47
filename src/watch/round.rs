//! One round: fetch, collect, compile, and mend the routers that differ.

use std::time::Instant;

use itertools::Itertools;

use super::{Edition, Event, Watcher};
use crate::deploy::{self, Ending, Fleet, Terms};
use crate::diagnostic::{Code, Diagnostic, some_of};
use crate::name::Name;
use crate::plan::{RouterPlan, check_removals};
use crate::platform::{self, Config};
use crate::policy::{Compiled, Lock};
use crate::workspace::{Checkout, Workspace};

/// Why a revision was not carried out.
enum Setback {
    /// Nothing was sent.
    Unsound(Vec<Event>),
    /// The routers were tried, and rolled back.
    Failed(Vec<Event>),
}

impl Watcher<'_> {
    pub(super) fn round(&mut self) {
        let fleet = match Fleet::new(self.files, self.options.at_once) {
            Ok(fleet) => fleet,
            Err(problem) => return self.complain(problem),
        };
        // A tip that was fetched earlier may be older than what a pipeline has applied since.
        let fetched = self.branch.fetch(self.stop).and_then(|()| self.files.at(&self.branch.reference()));
        let tip = fetched.map_err(|problem| self.complain(problem)).ok().and_then(|files| files.commit());
        if let Some(tip) = tip.filter(|tip| self.good.as_ref().is_none_or(|good| good.id != *tip))
            && self.adopt(tip, &fleet)
        {
            return;
        }
        if !self.is_stopping()
            && let Some(mut good) = self.good.take()
        {
            if let Err(Setback::Unsound(events) | Setback::Failed(events)) = self.converge(&mut good, &fleet, false) {
                self.log.stand(events);
            }
            self.good = Some(good);
        }
    }

    fn complain(&mut self, problem: Diagnostic) {
        self.log.stand(Event::of_problems(&[problem], &Default::default()));
    }

    fn adopt(&mut self, id: git2::Oid, fleet: &Fleet) -> bool {
        let mut edition = match Edition::new(self.files, id, self.good.as_ref()) {
            Ok(edition) => edition,
            Err(problem) => {
                self.complain(problem);
                return false;
            }
        };
        self.refused.take_if(|(refused, until, _)| *refused != id || *until <= Instant::now());
        let outcome = match &self.refused {
            Some((_, _, reasons)) => Err(Setback::Unsound(reasons.clone())),
            None => self.converge(&mut edition, fleet, true),
        };
        let reasons = match outcome {
            Ok(()) => {
                let revision = edition.revision();
                self.log.tell(
                    Event::info("revision", format!("revision {revision} is in force")).with("revision", revision),
                );
                self.good = Some(edition);
                return true;
            }
            Err(Setback::Unsound(reasons)) => reasons,
            Err(Setback::Failed(reasons)) => {
                self.refused.insert((id, Instant::now() + self.options.hold, reasons)).2.clone()
            }
        };
        let fallback = self
            .good
            .as_ref()
            .map_or("the routers are left as they are".into(), |good| format!("{} stays", good.revision()));
        let message = format!("revision {} is refused, and {fallback}", edition.revision());
        self.log
            .stand(reasons.into_iter().chain([Event::error("refused", message).with("revision", edition.revision())]));
        false
    }

    fn converge(&mut self, edition: &mut Edition, fleet: &Fleet, is_new: bool) -> Result<(), Setback> {
        if self.options.collects {
            self.collect(edition, fleet);
        }
        let unsound = |problem| Setback::Unsound(Event::of_problems(&[problem], &Default::default()));
        let mut checkout = Checkout::load(edition.files(self.files).map_err(unsound)?);
        if checkout.model.is_sound {
            self.notice(edition, &checkout.model.topology);
        }
        edition.hold(&mut checkout.model);
        if self.options.refreshes_metrics && self.refresh_metrics(edition, &mut checkout) {
            checkout = Checkout::load(edition.files(self.files).map_err(unsound)?);
            edition.hold(&mut checkout.model);
        }
        let result = self.carry_out(edition, &checkout, fleet, is_new);
        edition.topology = checkout.model.is_sound.then_some(checkout.model.topology).or(edition.topology.take());
        result
    }

    fn carry_out(
        &mut self,
        edition: &mut Edition,
        checkout: &Checkout,
        fleet: &Fleet,
        is_new: bool,
    ) -> Result<(), Setback> {
        let Checkout { workspace, model, inventory, sources, problems } = checkout;
        let (mut problems, events) =
            (problems.clone(), |problems: &[Diagnostic]| Event::of_problems(problems, sources));
        let is_fatal = |problem: &Diagnostic| problem.code.is_error() && !problem.code.is_unmet();
        if !inventory.is_whole && !problems.iter().any(is_fatal) {
            problems.push(Diagnostic::new(Code::File, "there is no inventory"));
        }
        if problems.iter().any(is_fatal) {
            return Err(Setback::Unsound(events(&problems)));
        }
        let compiled = model.compile(&mut problems);
        let configs = platform::render_all(workspace, &compiled, inventory, &mut problems);
        problems.extend(compiled.check_lock().err().filter(|_| is_new && self.options.needs_lock));
        problems.retain(|problem| !(edition.held_until.is_some() && problem.code.is_about_the_lock()));
        let regressions = if is_new { self.regressions(&compiled, workspace) } else { None };
        if regressions.is_some() || problems.iter().any(is_fatal) {
            return Err(Setback::Unsound(events(&problems).into_iter().chain(regressions).collect()));
        }

        let plans = self.plan(&configs, fleet, is_new, &mut problems);
        self.log.stand(events(&problems));
        // What the network takes away is not held back: that is what the watcher is for.
        if is_new && !self.options.allows_removal {
            let guard = check_removals(&plans, model.intents.len(), workspace.settings.max_removal);
            guard.map_err(|problem| Setback::Unsound(events(&[problem])))?;
        }
        self.apply(&plans, fleet, &edition.revision(), is_new)
            .map_err(|problems| Setback::Failed(events(&problems)))?;
        edition.paths = Some(Lock::of(&compiled, model.lock.as_ref()));
        Ok(())
    }

    /// A revision may not break what the one in force can still meet on the same network.
    fn regressions(&self, compiled: &Compiled, workspace: &Workspace) -> Option<Event> {
        let broken = compiled.intents.iter().filter(|intent| !compiled.meets(intent)).collect_vec();
        let good = self.good.as_ref().filter(|_| !broken.is_empty())?;
        let mut files = good.files(self.files).ok()?;
        for path in &workspace.settings.topology {
            files.replace(path, workspace.files.read(path).ok()?);
        }
        let good = Checkout::load(files);
        let before = good.model.compile(&mut Vec::new());
        let was_met = |name: &&Name| good.model.intent(name).is_ok_and(|intent| before.meets(intent));
        let names = broken.iter().map(|intent| &intent.name).filter(was_met).collect_vec();
        (!names.is_empty())
            .then(|| Event::error("problem", format!("the revision would break {}", some_of(&names, 10))))
    }

    /// A plan for each router that can be read, and has nothing in the way.
    fn plan<'c>(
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
                    plans.extend(
                        Some(plan).filter(|plan| !plan.diff.problems.iter().any(|problem| problem.code.is_error())),
                    );
                }
                Err(problem) => problems.push(problem),
            }
        }
        plans
    }

    fn apply(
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
