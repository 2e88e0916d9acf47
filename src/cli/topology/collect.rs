use std::path::PathBuf;

use clap::Args;
use itertools::Itertools;

use super::Saving;
use crate::cli::app::{App, Status, Stop};
use crate::cli::routers::{Concurrency, Selection};
use crate::diagnostic::{Code, Diagnostic};
use crate::import::from_surveys;
use crate::workspace::PlatformName;

/// Replace the workspace's first topology file with what the routers' IGP says now
#[derive(Args)]
#[command(after_help = "Examples:\n  segue topology collect\n  segue topology collect --routers core --out now.yaml")]
pub struct Collect {
    /// Write this file instead
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    saving: Saving,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    concurrency: Concurrency,
}

impl Collect {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let workspace = app.workspace()?;
        let inventory = workspace.inventory(None, &mut app.sources, &mut app.problems);
        self.selection.check(app, &inventory);
        app.gate(false)?;
        let routers = inventory.routers.iter().filter(|router| self.selection.includes(router));
        let routers = routers.filter(|router| !matches!(router.platform, PlatformName::Junos | PlatformName::I2rs));
        let routers = routers.collect_vec();
        if routers.iter().all(|router| router.platform == PlatformName::Linux) {
            let problem =
                Diagnostic::new(Code::Import, "none of the routers has a link-state database that segue reads");
            return app.need(Err(problem.help("put an `frr` or `iosxr` router in the inventory")));
        }
        let results = self.concurrency.fleet(app, &workspace)?.ask(&routers, |session| session.survey());
        let surveys =
            routers.iter().zip(results).filter_map(|(router, result)| Some((&*router.name, app.keep(result)?)));
        let surveys = surveys.collect_vec();
        app.gate(false)?;
        let pccs = routers.iter().filter(|router| router.platform == PlatformName::Iosxr);
        let is_pce = |name: &str| surveys.iter().any(|one| one.0 == name && one.1.pce_peers.contains("Peer address"));
        let pccs = pccs.map(|router| &*router.name).filter(|name| !is_pce(name)).collect_vec();
        let database = app.need(from_surveys(&surveys, &pccs))?;
        let first = workspace.settings.topology.first().map(|path| workspace.files.locate(path));
        self.saving.save(app, database, false, self.out.or(first).as_deref())
    }
}
