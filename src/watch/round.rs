//! One round: fetch, collect and compile, and decide which revision is in force.

use std::time::Instant;

use itertools::Itertools;

use super::{Edition, Event, Watcher};
use crate::deploy::Fleet;
use crate::diagnostic::{Code, Diagnostic, some_of};
use crate::name::Name;
use crate::plan::check_removals;
use crate::platform;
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
        let is_fatal = |problem: &Diagnostic| problem.code.is_fatal();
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
}
