//! Reads and changes many routers at once.

mod survey;
mod transaction;

use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

pub use survey::surveyable;
pub use transaction::{Ending, Terms};

use crate::diagnostic::{Code, Diagnostic};
use crate::platform::{self, Session};
use crate::transport::{Client, Destination};
use crate::workspace::{Files, Router};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(120);

pub struct Fleet<'a> {
    files: &'a Files,
    client: Client,
    at_once: usize,
}

impl<'a> Fleet<'a> {
    pub fn new(files: &'a Files, at_once: usize) -> Result<Self, Diagnostic> {
        Ok(Self { files, client: Client::new()?, at_once })
    }

    fn open(&self, router: &Router) -> Result<Box<dyn Session>, Diagnostic> {
        let (access, platform) = (&router.access, platform::of(router));
        let no_host = || Diagnostic::new(Code::MissingKey, "`host` is missing").help("add `host: ...`");
        let known_hosts = access
            .known_hosts
            .clone()
            .unwrap_or_else(|| vec!["~/.ssh/known_hosts".into(), "/etc/ssh/ssh_known_hosts".into()]);
        let locate = |path: &PathBuf| self.files.locate(path);
        let destination = Destination {
            host: access.host.clone().ok_or_else(no_host)?,
            port: access.port.map_or(platform.port(), |port| port.0 as u16),
            user: access.user.clone(),
            identity_file: access.identity_file.as_ref().map(locate),
            passphrase_env: access.passphrase_env.clone(),
            password_env: access.password_env.clone(),
            known_hosts: known_hosts.iter().map(locate).collect(),
            allows_legacy: access.legacy_algorithms == Some(true),
            timeout: access.timeout.map_or(DEFAULT_TIMEOUT, |wait| wait.0),
        };
        let jump = access.jump.clone().map(|jump| Destination {
            host: jump.host,
            port: jump.port.map_or(22, |port| port.0 as u16),
            user: jump.user,
            identity_file: jump.identity_file.as_ref().map(locate),
            passphrase_env: jump.passphrase_env,
            password_env: jump.password_env,
            allows_legacy: jump.legacy_algorithms == Some(true),
            ..destination.clone()
        });
        platform.open(router, self.client.connect(&destination, jump.as_ref())?)
    }

    /// Works on every item, a bounded number at once. Each thread spends its time waiting on a router.
    fn each<T: Send>(&self, items: &mut [T], work: impl Fn(&mut T) + Sync) {
        let (slots, next) = (items.iter_mut().map(Mutex::new).collect::<Vec<_>>(), AtomicUsize::new(0));
        let worker = || {
            while let Some(slot) = slots.get(next.fetch_add(1, Ordering::Relaxed)) {
                work(&mut slot.lock().unwrap_or_else(PoisonError::into_inner));
            }
        };
        std::thread::scope(|scope| {
            // A thread that cannot be had only leaves more for the others.
            (1..self.at_once.min(slots.len()))
                .for_each(|_| _ = std::thread::Builder::new().spawn_scoped(scope, worker));
            worker();
        });
    }

    pub fn read(&self, routers: &[&Router]) -> Vec<Result<String, Diagnostic>> {
        self.ask(routers, |session| session.read())
    }

    fn ask<T: Default + Send>(
        &self,
        routers: &[&Router],
        question: impl Fn(&mut dyn Session) -> Result<T, Diagnostic> + Sync,
    ) -> Vec<Result<T, Diagnostic>> {
        let mut answers: Vec<_> = routers.iter().map(|router| (*router, Ok(T::default()))).collect();
        self.each(&mut answers, |(router, answer)| {
            *answer = self
                .open(router)
                .and_then(|mut session| question(&mut *session))
                .map_err(|problem| blame(router, problem))
        });
        answers.into_iter().map(|(_, answer)| answer).collect()
    }
}

fn blame(router: &Router, problem: Diagnostic) -> Diagnostic {
    problem.about(&router.name).at(router.origin.field("name"))
}

pub fn blames(problem: &Diagnostic, router: &Router) -> bool {
    problem.place == Some(router.origin.field("name"))
}

/// Letters and digits that no other run has.
pub fn run_id() -> String {
    format!("{:08x}", RandomState::new().hash_one(0) as u32)
}
