//! A whole workspace whose problems are its own, and not the running command's: another revision, as a rule.

use super::{Files, Inventory, Model, Sources, Workspace};
use crate::diagnostic::Diagnostic;

pub struct Checkout {
    pub workspace: Workspace,
    pub model: Model,
    pub inventory: Inventory,
    pub sources: Sources,
    pub problems: Vec<Diagnostic>,
}

impl Checkout {
    /// With settings that cannot be read, it is empty.
    pub fn load(files: Files) -> Self {
        let (mut sources, mut problems) = (Sources::default(), Vec::new());
        let Some(workspace) = Workspace::open(files, &mut sources, &mut problems) else {
            let (model, inventory) = Default::default();
            return Self { workspace: Workspace::bare(), model, inventory, sources, problems };
        };
        let model = workspace.model(&mut sources, &mut problems);
        let inventory =
            workspace.has_inventory().then(|| workspace.inventory(Some(&model.topology), &mut sources, &mut problems));
        Self { inventory: inventory.unwrap_or_default(), workspace, model, sources, problems }
    }
}
