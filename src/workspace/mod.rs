//! Reads a workspace: its settings, topology, inventory, intents, templates and saved state.

mod checkout;
mod files;
mod git;
mod inventory;
mod schemas;
mod settings;
mod sources;
mod tenants;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use checkout::Checkout;
pub use files::{Files, write_atomically};
pub use git::{git_problem, short, without_dots};
pub use inventory::{Inventory, InventoryFile, Managed, PlatformName, RibAccess, Router};
use itertools::Itertools;
use rayon::prelude::*;
pub use schemas::FileKind;
pub use settings::Settings;
pub use sources::{Excerpt, Sources};

use crate::diagnostic::{Code, Diagnostic};
use crate::intent::spec::IntentFile;
use crate::intent::{self, Intent, Slice};
use crate::policy::{self, ColorPool, Compiled, Inputs, Lock, LockFile};
use crate::topology::spec::TopologyFile;
use crate::topology::{self, Topology};

pub const SETTINGS_FILE: &str = "segue.yaml";
pub const LOCK_FILE: &str = "segue.lock";

pub struct Workspace {
    pub files: Files,
    pub settings: Settings,
}

/// What the workspace says of the network, and what it wants of it.
#[derive(Default)]
pub struct Model {
    pub topology: Topology,
    pub slices: Vec<Arc<Slice>>,
    pub intents: Vec<Intent>,
    /// Whether the topology is free of errors. Paths over one that is not would mean nothing.
    pub is_sound: bool,
    pub colors: ColorPool,
    pub lock: Option<Lock>,
}

impl Model {
    pub fn intent(&self, name: &str) -> Result<&Intent, Diagnostic> {
        let found = self.intents.binary_search_by(|intent| (*intent.name).cmp(name)).map(|at| &self.intents[at]);
        found.map_err(|_| Diagnostic::unknown("intent", name, self.intents.iter().map(|intent| &intent.name)))
    }

    pub fn compile(&self, problems: &mut Vec<Diagnostic>) -> Compiled<'_> {
        let inputs = Inputs { slices: &self.slices, colors: self.colors, lock: self.lock.as_ref() };
        policy::compile(&self.topology, &self.intents, inputs, problems)
    }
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
        self.model_of(Some(&self.intent_paths(problems)), sources, problems)
    }

    /// The topology alone, for a command that a broken intent should not stop.
    pub fn network(&self, sources: &mut Sources, problems: &mut Vec<Diagnostic>) -> Model {
        self.model_of(None, sources, problems)
    }

    /// All that the topology was made from.
    pub fn network_texts<'s>(&self, sources: &'s Sources) -> impl Iterator<Item = Option<&'s str>> {
        self.settings.topology.iter().map(|path| sources.text(path))
    }

    fn intent_paths(&self, problems: &mut Vec<Diagnostic>) -> Vec<PathBuf> {
        self.files.list(&self.settings.intents, &["yaml", "yml"]).unwrap_or_else(|problem| {
            problems.push(problem.help(format!("create the folder, or point `intents` in {SETTINGS_FILE} at it")));
            Vec::new()
        })
    }

    fn model_of(
        &self,
        intent_paths: Option<&[PathBuf]>,
        sources: &mut Sources,
        problems: &mut Vec<Diagnostic>,
    ) -> Model {
        let topology_files = self.settings.topology.iter().map(|path| sources.reserve(path)).collect_vec();
        let intent_files = intent_paths.into_iter().flatten().map(|path| sources.reserve(path)).collect_vec();
        let lock_file = Some(Path::new(LOCK_FILE)).filter(|path| intent_paths.is_some() && self.files.exists(path));
        let lock_file = lock_file.map(|path| sources.reserve(path));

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
        let read_lock = || lock_file.map(|file| sources.read::<LockFile>(&self.files, file));
        let (((topology, topology_problems), lock), intent_files) =
            rayon::join(|| (read_topology(), read_lock()), read_intents);
        let lock = lock.map(|(documents, faults)| {
            problems.extend(faults);
            documents.into_iter().flat_map(|document| document.value.policies.list).map(|policy| policy.value).collect()
        });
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
        self.check_tenants(&intents, &slices, &topology, sources, &mut found);
        problems.extend(found.into_iter().filter(|problem| !(topology.has_gaps && problem.code == Code::UnknownName)));
        Model { topology, slices, intents, is_sound, colors: self.settings.colors, lock }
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
