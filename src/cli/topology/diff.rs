use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use crate::cli::app::{App, Status, Stop};
use crate::diagnostic::{Code, Diagnostic};
use crate::output::effects::Effects;
use crate::plan::{EffectKind, Side, effects};
use crate::topology;
use crate::workspace::{Model, Workspace};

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
        let (old, new) = (&old.compile(&mut Vec::new()), &new.compile(&mut Vec::new()));
        let [before, after] = [old, new].map(|compiled| Side { compiled, sources: &app.sources });
        let mut intents = effects(before, after, false);
        // The files are the same, so an intent that one side lacks names something that its snapshot does not have.
        for effect in &mut intents {
            effect.kind = match effect.kind {
                EffectKind::Added => EffectKind::Healed,
                EffectKind::Removed => EffectKind::Broken,
                other => other,
            };
        }
        let effects = Effects { compiled: [old, new], network: topology::changes(old.topology, new.topology), intents };
        let unknown = faults.into_iter().filter(|fault| fault.code == Code::UnknownName);
        app.problems.extend(unknown.map(|fault| fault.recast(Code::Unused, "in the later snapshot")));
        if app.wants_json() {
            app.print_json(&json!({"version": 1, "changes": effects.network, "intents": effects.json_of_lines()}))?;
        } else if effects.network.is_empty() {
            app.print_text("No changes.\n")?;
        } else {
            app.print(|out| effects.write(out))?;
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
        workspace.network(&mut app.sources, &mut faults)
    };
    // A name that one snapshot lacks is a finding. Any other fault would make the answer wrong.
    if !model.is_sound || faults.iter().any(|fault| fault.code.is_error() && fault.code != Code::UnknownName) {
        app.problems.append(&mut faults);
        return Err(Stop);
    }
    Ok((model, faults))
}
