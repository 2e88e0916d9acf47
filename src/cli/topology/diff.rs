use std::path::{Path, PathBuf};

use clap::Args;

use crate::cli::app::{App, Status, Stop};
use crate::diagnostic::{Code, Diagnostic};
use crate::output::changes;
use crate::workspace::{Model, Workspace};
use crate::{policy, topology};

/// Say what changed between two snapshots, and which intents that moves or breaks
#[derive(Args)]
#[command(after_help = "Example:\n  cp network/topology.yaml old.yaml && segue topology collect && \
                        segue topology diff old.yaml")]
pub struct Diff {
    /// The earlier snapshot
    old: PathBuf,
    /// The later one; by default, the workspace's own
    new: Option<PathBuf>,
}

impl Diff {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let mut workspace =
            if self.new.is_some() && !app.is_in_workspace() { Workspace::bare() } else { app.workspace()? };
        let (new, faults) = load(app, &mut workspace, self.new.as_deref())?;
        let (old, _) = load(app, &mut workspace, Some(&self.old))?;
        let compile = |model| {
            let Model { topology, intents, slices, .. }: &Model = model;
            policy::compile(topology, intents, slices, workspace.settings.colors, &mut Vec::new())
        };
        let network = topology::changes(&old.topology, &new.topology);
        let reasons = faults.iter().filter(|fault| fault.code.is_error());
        let intents = changes::of_intents(&compile(&old), &compile(&new), &reasons.collect::<Vec<_>>());
        if app.wants_json() {
            app.print_json(&serde_json::json!({"version": 1, "changes": network, "intents": intents}))?;
        } else {
            app.print(|out| changes::write(out, &network, &intents))?;
        }
        Ok(Status::Done)
    }
}

/// The workspace with this snapshot as its first topology file, and the faults that its intents then have.
fn load(app: &mut App, workspace: &mut Workspace, snapshot: Option<&Path>) -> Result<(Model, Vec<Diagnostic>), Stop> {
    if let Some(snapshot) = snapshot {
        let absolute = std::path::absolute(snapshot).map_err(|error| Diagnostic::new(Code::File, error.to_string()));
        let rest = workspace.settings.topology.iter().skip(1).cloned();
        workspace.settings.topology = [app.need(absolute)?].into_iter().chain(rest).collect();
    }
    let mut faults = Vec::new();
    let model = if app.is_in_workspace() {
        workspace.model(&mut app.sources, &mut faults)
    } else {
        workspace.model_of(&[], &mut app.sources, &mut faults)
    };
    // A name that one snapshot lacks is a finding. Any other fault would make the answer wrong.
    if !model.is_sound || faults.iter().any(|fault| fault.code.is_error() && fault.code != Code::UnknownName) {
        app.problems.append(&mut faults);
        return Err(Stop);
    }
    Ok((model, faults))
}
