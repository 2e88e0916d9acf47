use clap::Args;

use crate::cli::app::{App, Status, Stop};
use crate::platform::refresh_metrics;
use crate::workspace::write_atomically;
use crate::{output, te};

/// Compute TE metrics and margins from the links' loads, into network/te.yaml
///
/// Each run is one round of smoothing, so run it once for each new measurement.
#[derive(Args)]
#[command(after_help = "Example:\n  segue topology collect && segue te metrics && segue plan --live")]
pub struct Metrics {
    /// Show the results, and write nothing
    #[arg(long)]
    dry_run: bool,
}

impl Metrics {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let (workspace, model) = app.open()?;
        let inventory = if workspace.has_inventory() { app.inventory(&workspace, &model) } else { Default::default() };
        let rates = workspace.rates(&model, &mut app.sources, &mut app.problems);
        let compiled = app.compile(&model)?;
        let path = &workspace.settings.te.file;
        app.may_overwrite(
            &workspace.files,
            path,
            te::MARK,
            "move it, or name another file with `te.file` in segue.yaml",
        )?;
        app.gate(true)?;
        let refresh = refresh_metrics(&workspace, &model, &compiled, &inventory, &rates, &mut app.problems);
        app.gate(true)?;
        if !self.dry_run {
            app.need(write_atomically(&workspace.files.locate(path), &refresh.file.to_text()))?;
        }
        if app.wants_json() {
            app.print_json(&output::te::metrics_json(&compiled, &refresh))?;
        } else {
            app.print(|out| output::te::write_metrics(out, &compiled, &refresh, (!self.dry_run).then_some(path)))?;
        }
        Ok(Status::Done)
    }
}
