use std::path::PathBuf;

use clap::Args;

use super::Saving;
use crate::cli::app::{App, Status, Stop};
use crate::cli::routers::{Concurrency, Selection};
use crate::deploy::surveyable;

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
        let routers =
            app.need(surveyable(inventory.routers.iter().filter(|router| self.selection.includes(router))))?;
        let database = self.concurrency.fleet(app, &workspace)?.survey(&routers, &mut app.problems);
        app.gate(false)?;
        let database = app.need(database)?;
        let first = workspace.settings.topology.first().map(|path| workspace.files.locate(path));
        self.saving.save(app, database, false, self.out.or(first).as_deref())
    }
}
