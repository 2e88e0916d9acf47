//! All or nothing, across routers: lock, commit under a timer, verify, and then confirm on all or roll back on all.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use serde::Serialize;

use super::{Fleet, blame};
use crate::diagnostic::{Code, Diagnostic, some_of};
use crate::plan::{RouterPlan, stale};
use crate::platform::{self, Change, Diff, Session};
use crate::workspace::Router;

const POLL: Duration = Duration::from_millis(500);

pub struct Terms<'a> {
    pub timer: Duration,
    pub revision: &'a str,
    pub run: &'a str,
    pub interrupted: &'a AtomicBool,
    /// Hears what each router is doing, by its position, and whether that is the last of it.
    pub progress: &'a (dyn Fn(usize, &str, bool) + Sync),
}

/// Where a router ended.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Ending {
    Unchanged,
    Applied,
    RolledBack,
    /// It could not be reached to roll it back. Its timer will.
    RollingBack,
    /// The confirmation may not have reached it, or the rollback did not restore it.
    Unknown,
}

impl Ending {
    pub fn words(self) -> &'static str {
        ["unchanged", "applied", "rolled back", "left to its rollback timer", "in an unknown state"][self as usize]
    }
}

struct Party<'a> {
    position: usize,
    plan: &'a RouterPlan<'a>,
    change: Change<'a>,
    session: Option<Box<dyn Session>>,
    /// When the commit was sent.
    committed: Option<Instant>,
    ending: Ending,
    problem: Option<Diagnostic>,
}

impl<'a> Party<'a> {
    fn router(&self) -> &'a Router {
        self.plan.config.router
    }

    fn session(&mut self) -> Result<(&mut dyn Session, &Change<'_>), Diagnostic> {
        let session =
            self.session.as_deref_mut().ok_or_else(|| Diagnostic::new(Code::Connect, "there is no connection"))?;
        Ok((session, &self.change))
    }

    fn diff(&self, state: &str) -> Result<Diff, Diagnostic> {
        platform::of(self.router()).diff(self.router(), state, &self.plan.config.text)
    }
}

impl Fleet<'_> {
    /// Gives where each router ended. Those with nothing to change take no part.
    pub fn apply(&self, plans: &[RouterPlan], terms: &Terms, problems: &mut Vec<Diagnostic>) -> Vec<Ending> {
        let parties = plans.iter().enumerate().filter(|(_, plan)| plan.is_changed()).map(|(position, plan)| Party {
            position,
            plan,
            change: Change { diff: &plan.diff, timer: terms.timer, revision: terms.revision, run: terms.run },
            session: None,
            committed: None,
            ending: Ending::Unchanged,
            problem: None,
        });
        let mut parties: Vec<_> = parties.collect();
        let has_failed = AtomicBool::new(false);
        let should_stop = || has_failed.load(Ordering::Relaxed) || terms.interrupted.load(Ordering::Relaxed);
        let phase =
            |parties: &mut [Party], name: &str, step: &(dyn Fn(&mut Party) -> Result<(), Diagnostic> + Sync)| {
                self.each(parties, |party| {
                    if !should_stop() {
                        (terms.progress)(party.position, name, false);
                        party.problem = step(party).err();
                        has_failed.fetch_or(party.problem.is_some(), Ordering::Relaxed);
                    }
                });
            };
        phase(&mut parties, "locking", &|party| self.prepare(party));
        phase(&mut parties, "committing", &|party| {
            party.committed = Some(Instant::now());
            party.session().and_then(|(session, change)| session.commit(change))
        });
        // A connection that failed in the middle of a dialogue may yet bring a late answer, to the wrong question.
        let is_cut_off =
            |party: &&mut Party| party.problem.as_ref().is_some_and(|problem| problem.code == Code::Connect);
        parties.iter_mut().filter(is_cut_off).for_each(|party| party.session = None);
        // A quarter of the timer is kept for confirming, so that no router's timer runs out among the confirmations.
        let first = parties.iter().filter_map(|party| party.committed).min().unwrap_or_else(Instant::now);
        let [patience, deadline] = [2, 3].map(|quarters| first + terms.timer * quarters / 4);
        phase(&mut parties, "verifying", &|party| self.verify(party, patience, &should_stop));

        // Read once, so that the reason that is reported is the one that was acted on.
        let is_interrupted = terms.interrupted.load(Ordering::Relaxed);
        if is_interrupted {
            problems.push(Diagnostic::new(Code::Unconfirmed, "the apply was interrupted").help("run it again"));
        } else if !has_failed.load(Ordering::Relaxed) && Instant::now() > deadline {
            let problem = Diagnostic::new(Code::Unconfirmed, "too little of the rollback timer was left to confirm in");
            problems.push(problem.help("give a longer `--timer`"));
            has_failed.store(true, Ordering::Relaxed);
        }
        // From here on nothing stops it: confirming only some would be worse than confirming all.
        let is_good = !is_interrupted && !has_failed.load(Ordering::Relaxed);
        self.each(&mut parties, |party| {
            if is_good {
                (terms.progress)(party.position, "confirming", false);
                party.problem = party.session().and_then(|(session, change)| session.confirm(change)).err();
                party.ending = if party.problem.is_some() { Ending::Unknown } else { Ending::Applied };
            } else if party.session.is_some() || party.committed.is_some() {
                (terms.progress)(
                    party.position,
                    if party.committed.is_some() { "rolling back" } else { "unlocking" },
                    false,
                );
                self.roll_back(party);
            }
            party.session = None;
            (terms.progress)(party.position, party.ending.words(), true);
        });
        problems.extend(parties.iter_mut().filter_map(|party| Some(blame(party.router(), party.problem.take()?))));
        let mut endings = vec![Ending::Unchanged; plans.len()];
        parties.iter().for_each(|party| endings[party.position] = party.ending);
        endings
    }

    /// Under the lock, the router must still need exactly what was agreed to.
    fn prepare(&self, party: &mut Party) -> Result<(), Diagnostic> {
        let session = party.session.insert(self.open(party.plan.config.router)?);
        session.lock(&party.change)?;
        let state = session.read()?;
        let diff = party.diff(&state)?;
        let obstacle = diff.problems.into_iter().find(|problem| problem.code.is_error());
        if (&diff.commands, &diff.undo) != (&party.plan.diff.commands, &party.plan.diff.undo) {
            return Err(stale());
        }
        obstacle.map_or(Ok(()), Err)
    }

    /// Over a new connection, which also shows that the change has not cut segue off.
    fn verify(
        &self,
        party: &mut Party,
        patience: Instant,
        should_stop: &(dyn Fn() -> bool + Sync),
    ) -> Result<(), Diagnostic> {
        let router = party.router();
        let mut session =
            self.open(router).map_err(|problem| problem.about("it cannot be reached after the change"))?;
        let commands = party.diff(&session.read()?)?.commands;
        if let Some(command) = commands.iter().find(|command| !platform::of(router).waits_for_confirmation(command)) {
            return Err(Diagnostic::new(
                Code::Rejected,
                format!("it took the change, but still needs: {}", command.trim()),
            ));
        }
        while !party.plan.diff.policies.is_empty() && !should_stop() {
            match session.down(&party.change)?.as_slice() {
                [] => break,
                down if Instant::now() > patience => {
                    return Err(Diagnostic::new(
                        Code::Down,
                        format!("it took the change, but this is not up: {}", some_of(down, 5)),
                    ));
                }
                _ => std::thread::sleep(POLL),
            }
        }
        Ok(())
    }

    fn roll_back(&self, party: &mut Party) {
        let is_undone = party.session().and_then(|(session, change)| session.roll_back(change)).is_ok();
        party.session = None;
        if party.committed.is_none() {
            return;
        }
        // The undo, too, may have been taken and have done nothing.
        let now = is_undone.then(|| self.open(party.router())?.read().and_then(|state| party.diff(&state)));
        party.ending = match now {
            None => Ending::RollingBack,
            Some(Ok(diff)) if diff.sections == party.plan.diff.sections => Ending::RolledBack,
            Some(_) => Ending::Unknown,
        };
    }
}
