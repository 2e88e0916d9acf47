//! Reads and changes many routers at once.

use rayon::prelude::*;

use crate::diagnostic::{Code, Diagnostic};
use crate::plan::RouterPlan;
use crate::platform;
use crate::transport::{Client, Connection, Destination};
use crate::workspace::{Files, Router};

const ROUTERS_AT_ONCE: usize = 32;

pub struct Fleet<'a> {
    files: &'a Files,
    client: Client,
    pool: rayon::ThreadPool,
}

impl<'a> Fleet<'a> {
    pub fn new(files: &'a Files) -> Result<Self, Diagnostic> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(ROUTERS_AT_ONCE).build();
        let pool = pool.map_err(|error| Diagnostic::new(Code::Connect, format!("cannot start threads: {error}")))?;
        Ok(Self { files, client: Client::new()?, pool })
    }

    fn connect(&self, router: &Router) -> Result<Connection, Diagnostic> {
        let access = &router.access;
        let no_host = || Diagnostic::new(Code::MissingKey, "`host` is missing").help("add `host: ...`");
        let known_hosts = access
            .known_hosts
            .clone()
            .unwrap_or_else(|| vec!["~/.ssh/known_hosts".into(), "/etc/ssh/ssh_known_hosts".into()]);
        self.client.connect(&Destination {
            host: access.host.clone().ok_or_else(no_host)?,
            port: access.port.map_or(22, |port| port.0 as u16),
            user: access.user.clone(),
            identity_file: access.identity_file.as_ref().map(|path| self.files.locate(path)),
            password_env: access.password_env.clone(),
            known_hosts: known_hosts.iter().map(|path| self.files.locate(path)).collect(),
        })
    }

    fn on_each<I: Sync, T: Send>(
        &self,
        items: &[I],
        router: impl Fn(&I) -> &Router + Sync,
        work: impl Fn(&I, &Connection) -> Result<T, Diagnostic> + Sync,
    ) -> Vec<Result<T, Diagnostic>> {
        let on_one = |item| {
            let router = router(item);
            let result = self.connect(router).and_then(|connection| work(item, &connection));
            result.map_err(|problem| problem.about(&router.name).at(router.origin.field("name")))
        };
        self.pool.install(|| items.par_iter().with_max_len(1).map(on_one).collect())
    }

    pub fn read(&self, routers: &[&Router]) -> Vec<Result<String, Diagnostic>> {
        self.on_each(routers, |router| router, |router, connection| platform::of(router).read(connection))
    }

    /// Commits each plan and reads the router back, since accepted configuration can still do nothing.
    pub fn apply(&self, plans: &[&RouterPlan]) -> Vec<Result<(), Diagnostic>> {
        self.on_each(
            plans,
            |plan| plan.config.router,
            |plan, connection| {
                let platform = platform::of(plan.config.router);
                platform.commit(connection, &plan.diff.commands)?;
                match platform.diff(&platform.read(connection)?, &plan.config.text)?.commands.first() {
                    Some(command) => {
                        Err(Diagnostic::new(Code::Rejected, format!("it took the change, but still lacks: {command}")))
                    }
                    None => Ok(()),
                }
            },
        )
    }
}
