//! Reads a workspace: its settings, topology, inventory, intents, templates and saved state.

mod files;
mod git;
mod inventory;
mod settings;
mod sources;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use files::{Files, write_atomically};
pub use inventory::{Inventory, InventoryFile, Managed, PlatformName, RibAccess, Router};
use itertools::Itertools;
use rayon::prelude::*;
pub use settings::Settings;
pub use sources::{Excerpt, Sources};

use crate::diagnostic::{Code, Diagnostic};
use crate::intent::spec::IntentFile;
use crate::intent::{self, Intent, Slice};
use crate::topology::spec::TopologyFile;
use crate::topology::{self, Topology};

pub const SETTINGS_FILE: &str = "segue.yaml";

pub struct Workspace {
    pub files: Files,
    pub settings: Settings,
}

/// What the workspace says of the network, and what it wants of it.
pub struct Model {
    pub topology: Topology,
    pub slices: Vec<Arc<Slice>>,
    pub intents: Vec<Intent>,
    /// Whether the topology is free of errors. Paths over one that is not would mean nothing.
    pub is_sound: bool,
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

    pub fn model(&self, sources: &mut Sources, problems: &mut Vec<Diagnostic>) -> Model {
        let intent_paths = self.files.list(&self.settings.intents, &["yaml", "yml"]).unwrap_or_else(|problem| {
            problems.push(problem.help(format!("create the folder, or point `intents` in {SETTINGS_FILE} at it")));
            Vec::new()
        });
        self.model_of(&intent_paths, sources, problems)
    }

    pub fn model_of(&self, intent_paths: &[PathBuf], sources: &mut Sources, problems: &mut Vec<Diagnostic>) -> Model {
        let topology_files = self.settings.topology.iter().map(|path| sources.reserve(path)).collect_vec();
        let intent_files = intent_paths.iter().map(|path| sources.reserve(path)).collect_vec();

        let read_topology = || {
            let (mut documents, mut problems, mut has_gaps) = (Vec::new(), Vec::new(), false);
            for file in &topology_files {
                let (found, faults) = sources.read::<TopologyFile>(&self.files, *file);
                has_gaps |= found.is_empty() && !faults.is_empty();
                documents.extend(found);
                problems.extend(faults);
            }
            (topology::build(documents, has_gaps, &mut problems), problems)
        };
        let read_intents =
            || intent_files.par_iter().map(|file| sources.read::<IntentFile>(&self.files, *file)).collect::<Vec<_>>();
        let ((topology, topology_problems), intent_files) = rayon::join(read_topology, read_intents);
        let is_sound = topology_problems.is_empty();
        problems.extend(topology_problems);
        let mut specs = Vec::new();
        for (documents, faults) in intent_files {
            specs.extend(documents.into_iter().map(|document| document.value.intents.list));
            problems.extend(faults);
        }

        let mut found = Vec::new();
        let slices = intent::resolve_slices(&self.settings.slices, &topology, &mut found);
        let intents = intent::resolve(specs, self.settings.defaults.as_ref(), &slices, &topology, &mut found);
        problems.extend(found.into_iter().filter(|problem| !(topology.has_gaps && problem.code == Code::UnknownName)));
        Model { topology, slices, intents, is_sound }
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
