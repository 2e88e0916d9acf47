use std::io::Write;

use clap::Args;
use itertools::Itertools;
use serde_json::json;

use super::app::{App, Status, Stop};
use super::routers::{Concurrency, Selection};
use crate::workspace::write_atomically;

/// Save what each router holds, for plans that need no router
#[derive(Args)]
#[command(after_help = "Example:\n  segue pull && git add network/state")]
pub struct Pull {
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    concurrency: Concurrency,
}

impl Pull {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let (workspace, model) = app.open_network()?;
        let inventory = app.inventory(&workspace, &model);
        self.selection.check(app, &inventory);
        app.gate(false)?;
        let routers = inventory.routers.iter().filter(|router| self.selection.includes(router)).collect_vec();
        let mut saved = Vec::new();
        for (router, state) in routers.iter().zip(self.concurrency.fleet(app, &workspace)?.read(&routers)) {
            let path = workspace.state_path(router);
            let written = state.and_then(|state| write_atomically(&workspace.files.locate(&path), &state));
            saved.extend(app.keep(written).map(|()| (&router.name, path)));
        }
        if app.wants_json() {
            let routers =
                saved.iter().map(|(name, path)| json!({"name": name, "file": path.to_string_lossy()})).collect_vec();
            app.print_json(&json!({"version": 1, "routers": routers}))?;
        } else {
            app.print(|out| saved.iter().try_for_each(|(_, path)| writeln!(out, "saved {}", path.display())))?;
        }
        Ok(Status::Done)
    }
}
