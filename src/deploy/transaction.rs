//! All or nothing, across routers: lock, commit under a timer, verify, and then confirm on all or roll back on all.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use serde::Serialize;

use super::{Fleet, blame};
use crate::diagnostic::{Code, Diagnostic, some_of};
use crate::platform::{self, Change, Diff, Session};
use crate::workspace::Router;

const POLL: Duration = Duration::from_millis(500);

/// What one router is to be made to hold.
pub struct Work<'a> {
    pub router: &'a Router,
    pub desired: &'a str,
    pub diff: &'a Diff,
}

pub struct Terms<'a> {
    pub timer: Duration,
    pub revision: &'a str,
    pub run: &'a str,
    pub interrupted: &'a AtomicBool,
    /// Hears what each router is doing, by its position.
    pub progress: &'a (dyn Fn(usize, &str) + Sync),
}

/// Where a router ended.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Ending {
    Unchanged,
    Applied,
    RolledBack,
    /// It could not be reached to roll it back. Its timer will.
    RollingBack,
    /// The confirmation may or may not have reached it.
    Unknown,
}

impl Ending {
    pub fn words(self) -> &'static str {
        [
            "unchanged",
            "applied",
            "rolled back",
            "left to its rollback timer",
            "unknown: applied, or left to its rollback timer",
        ][self as usize]
    }
}

struct Party<'a> {
    position: usize,
    work: &'a Work<'a>,
    change: Change<'a>,
    session: Option<Box<dyn Session>>,
    /// When the commit was sent.
    committed: Option<Instant>,
    ending: Ending,
    problem: Option<Diagnostic>,
}

impl Party<'_> {
    fn session(&mut self) -> Result<(&mut dyn Session, &Change<'_>), Diagnostic> {
        let session =
            self.session.as_deref_mut().ok_or_else(|| Diagnostic::new(Code::Connect, "there is no connection"))?;
        Ok((session, &self.change))
    }

    fn diff(&self, state: &str) -> Result<Diff, Diagnostic> {
        platform::of(self.work.router).diff(self.work.router, state, self.work.desired)
    }
}

impl Fleet<'_> {
    pub fn apply(&self, works: &[Work], terms: &Terms, problems: &mut Vec<Diagnostic>) -> Vec<Ending> {
        let parties = works.iter().enumerate().map(|(position, work)| Party {
            position,
            work,
            change: Change { diff: work.diff, timer: terms.timer, revision: terms.revision, run: terms.run },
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
                        (terms.progress)(party.position, name);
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
        // A quarter of the timer is kept for confirming, so that no router's timer runs out among the confirmations.
        let first = parties.iter().filter_map(|party| party.committed).min().unwrap_or_else(Instant::now);
        let [patience, deadline] = [2, 3].map(|quarters| first + terms.timer * quarters / 4);
        phase(&mut parties, "verifying", &|party| self.verify(party, patience, &should_stop));

        if terms.interrupted.load(Ordering::Relaxed) {
            problems.push(Diagnostic::new(Code::Unconfirmed, "the apply was interrupted").help("run it again"));
        } else if !should_stop() && Instant::now() > deadline {
            let problem = Diagnostic::new(Code::Unconfirmed, "too little of the rollback timer was left to confirm in");
            problems.push(problem.help("give a longer `--timer`"));
            has_failed.store(true, Ordering::Relaxed);
        }
        // From here on nothing stops it: confirming only some would be worse than confirming all.
        let is_good = !should_stop();
        self.each(&mut parties, |party| {
            if is_good {
                (terms.progress)(party.position, "confirming");
                party.problem = party.session().and_then(|(session, change)| session.confirm(change)).err();
                party.ending = if party.problem.is_some() { Ending::Unknown } else { Ending::Applied };
            } else if party.session.is_some() {
                (terms.progress)(party.position, if party.committed.is_some() { "rolling back" } else { "unlocking" });
                self.roll_back(party);
            }
            party.session = None;
            (terms.progress)(party.position, party.ending.words());
        });
        problems.extend(parties.iter_mut().filter_map(|party| Some(blame(party.work.router, party.problem.take()?))));
        parties.iter().map(|party| party.ending).collect()
    }

    /// Under the lock, the router must still need exactly what was agreed to.
    fn prepare(&self, party: &mut Party) -> Result<(), Diagnostic> {
        let session = party.session.insert(self.open(party.work.router)?);
        session.lock(&party.change)?;
        let state = session.read()?;
        let diff = party.diff(&state)?;
        let obstacle = diff.problems.into_iter().find(|problem| problem.code.is_error());
        if (&diff.commands, &diff.undo) != (&party.work.diff.commands, &party.work.diff.undo) {
            return Err(Diagnostic::new(Code::Stale, "it has changed since the plan was made"));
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
        let router = party.work.router;
        let mut session =
            self.open(router).map_err(|problem| problem.about("it cannot be reached after the change"))?;
        let commands = party.diff(&session.read()?)?.commands;
        if let Some(command) = commands.iter().find(|command| !platform::of(router).waits_for_confirmation(command)) {
            return Err(Diagnostic::new(
                Code::Rejected,
                format!("it took the change, but still needs: {}", command.trim()),
            ));
        }
        while !party.work.diff.policies.is_empty() && !should_stop() {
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
        // A connection that has just failed would only hold the others up.
        let is_cut_off = party.problem.as_ref().is_some_and(|problem| problem.code == Code::Connect);
        let is_undone = !is_cut_off && party.session().and_then(|(session, change)| session.roll_back(change)).is_ok();
        if party.committed.is_some() {
            party.ending = if is_undone { Ending::RolledBack } else { Ending::RollingBack };
        }
    }
}
