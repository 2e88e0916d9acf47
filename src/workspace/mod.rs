//! Reads a workspace: its settings, topology, inventory, intents, templates and saved state.

mod checkout;
mod files;
mod git;
mod inventory;
mod model;
mod schemas;
mod settings;
mod sources;
mod tenants;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub use checkout::Checkout;
pub use files::{Files, write_atomically};
pub use git::{git_problem, short, without_dots};
pub use inventory::{Inventory, InventoryFile, Managed, PlatformName, RibAccess, Router};
use itertools::Itertools;
pub use model::Model;
pub use schemas::FileKind;
pub use settings::Settings;
pub use sources::{Excerpt, Sources};

use crate::diagnostic::{Code, Diagnostic};
use crate::topology::Topology;

pub const SETTINGS_FILE: &str = "segue.yaml";
pub const LOCK_FILE: &str = "segue.lock";

pub struct Workspace {
    pub files: Files,
    pub settings: Settings,
}

impl Workspace {
    /// `None` if the settings cannot be read, since then nothing else can be found.
    pub fn open(files: Files, sources: &mut Sources, problems: &mut Vec<Diagnostic>) -> Option<Self> {
        let before = problems.len();
        let mut documents = sources.load::<Settings>(&files, Path::new(SETTINGS_FILE), problems);
        if let Some(second) = documents.get(1) {
            let problem = Diagnostic::new(Code::Syntax, format!("{SETTINGS_FILE} holds more than one document"));
            problems.push(problem.at(second.origin.field("")).help("remove the `---` line"));
        }
        let settings = documents.pop().map(|document| document.value);
        let settings = settings.or_else(|| (problems.len() == before).then(Settings::default))?;
        Some(Self { files, settings })
    }

    /// For a command that can do without one.
    pub fn bare() -> Self {
        Self { files: Files::here(), settings: Settings::default() }
    }

    pub fn has_inventory(&self) -> bool {
        self.files.exists(&self.settings.inventory)
    }

    /// With no topology, for the command that makes one, the routers stand for no nodes.
    pub fn inventory(
        &self,
        topology: Option<&Topology>,
        sources: &mut Sources,
        problems: &mut Vec<Diagnostic>,
    ) -> Inventory {
        let before = problems.len();
        let documents = sources.load::<InventoryFile>(&self.files, &self.settings.inventory, problems);
        let mut inventory = Inventory::new(documents, topology, problems);
        inventory.is_whole = problems.len() == before;
        inventory
    }

    /// The workspace's own templates, by their paths below the templates folder.
    pub fn templates(&self, problems: &mut Vec<Diagnostic>) -> BTreeMap<String, String> {
        let folder = &self.settings.templates;
        let paths = if self.files.exists(folder) { self.files.list(folder, &["j2"]) } else { Ok(Vec::new()) };
        let read = |path: PathBuf| {
            let name = path.strip_prefix(folder).unwrap_or(&path).iter().map(|part| part.to_string_lossy()).join("/");
            Ok((name, self.files.read(&path)?))
        };
        paths.and_then(|paths| paths.into_iter().map(read).collect()).unwrap_or_else(|problem| {
            problems.push(problem);
            BTreeMap::new()
        })
    }

    pub fn state_path(&self, router: &Router) -> PathBuf {
        self.settings.state.join(format!("{}.cfg", router.name))
    }

    /// What `pull` last saved of a router, if anything.
    pub fn state(&self, router: &Router) -> Result<Option<String>, Diagnostic> {
        let path = self.state_path(router);
        self.files.exists(&path).then(|| self.files.read(&path)).transpose()
    }
}
