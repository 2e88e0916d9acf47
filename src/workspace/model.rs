//! What the workspace says of the network, and what it wants of it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;
use rayon::prelude::*;

use super::{LOCK_FILE, SETTINGS_FILE, Sources, Workspace};
use crate::diagnostic::{Code, Diagnostic, FileId};
use crate::intent::spec::IntentFile;
use crate::intent::{self, Intent, Slice};
use crate::policy::{self, ColorPool, Compiled, Inputs, Lock, LockFile};
use crate::te::TeFile;
use crate::te::demands::Demand;
use crate::topology::spec::TopologyFile;
use crate::topology::{self, Topology};
use crate::yaml::Located;

#[derive(Default)]
pub struct Model {
    pub topology: Topology,
    pub slices: Vec<Arc<Slice>>,
    pub intents: Vec<Intent>,
    /// Whether the topology is free of errors. Paths over one that is not would mean nothing.
    pub is_sound: bool,
    pub lock: Option<Lock>,
    /// The last results of `te metrics`, which `topology` and `pins` have already taken in.
    pub te: TeFile,
    pins: Lock,
    colors: ColorPool,
}

impl Model {
    pub fn intent(&self, name: &str) -> Result<&Intent, Diagnostic> {
        let found = self.intents.binary_search_by(|intent| (*intent.name).cmp(name)).map(|at| &self.intents[at]);
        found.map_err(|_| Diagnostic::unknown("intent", name, self.intents.iter().map(|intent| &intent.name)))
    }

    pub fn compile(&self, problems: &mut Vec<Diagnostic>) -> Compiled<'_> {
        let inputs =
            Inputs { slices: &self.slices, colors: self.colors, lock: self.lock.as_ref(), pins: Some(&self.pins) };
        policy::compile(&self.topology, &self.intents, inputs, problems)
    }
}

impl Workspace {
    pub fn model(&self, sources: &mut Sources, problems: &mut Vec<Diagnostic>) -> Model {
        let paths = self.files.list(&self.settings.intents, &["yaml", "yml"]).unwrap_or_else(|problem| {
            problems.push(problem.help(format!("create the folder, or point `intents` in {SETTINGS_FILE} at it")));
            Vec::new()
        });
        self.model_of(Some(&paths), sources, problems)
    }

    /// The topology alone, for a command that a broken intent should not stop.
    pub fn network(&self, sources: &mut Sources, problems: &mut Vec<Diagnostic>) -> Model {
        self.model_of(None, sources, problems)
    }

    /// All that the topology was made from.
    pub fn network_texts<'s>(&self, sources: &'s Sources) -> impl Iterator<Item = Option<&'s str>> {
        self.settings.topology.iter().chain([&self.settings.te.file]).map(|path| sources.text(path))
    }

    /// What the policies are known to carry.
    pub fn rates(&self, model: &Model, sources: &mut Sources, problems: &mut Vec<Diagnostic>) -> Vec<Demand> {
        let read = |path: &PathBuf| sources.demands(&self.files, path, &model.topology, problems);
        self.settings.te.rates.as_ref().filter(|_| model.is_sound).map(read).unwrap_or_default()
    }

    fn model_of(
        &self,
        intent_paths: Option<&[PathBuf]>,
        sources: &mut Sources,
        problems: &mut Vec<Diagnostic>,
    ) -> Model {
        let topology_files = self.settings.topology.iter().map(|path| sources.reserve(path)).collect_vec();
        let intent_files = intent_paths.into_iter().flatten().map(|path| sources.reserve(path)).collect_vec();
        let mut optional = |path: &Path| self.files.exists(path).then(|| sources.reserve(path));
        let (te_file, lock_file) =
            (optional(&self.settings.te.file), intent_paths.and_then(|_| optional(Path::new(LOCK_FILE))));

        let read_lock = || lock_file.map(|file| sources.read::<LockFile>(&self.files, file));
        let read_intents =
            || intent_files.par_iter().map(|file| sources.read::<IntentFile>(&self.files, *file)).collect::<Vec<_>>();
        let (((topology, te, faults), lock), intent_files) =
            rayon::join(|| (self.topology(&topology_files, te_file, sources), read_lock()), read_intents);
        let is_sound = faults.is_empty();
        problems.extend(faults);
        let lock = lock.map(|(documents, faults)| {
            problems.extend(faults);
            documents.into_iter().flat_map(|document| document.value.policies.list).map(|policy| policy.value).collect()
        });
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
        Model { topology, slices, intents, is_sound, lock, pins: te.pins(), te, colors: self.settings.colors }
    }

    fn topology(
        &self,
        files: &[FileId],
        te_file: Option<FileId>,
        sources: &Sources,
    ) -> (Topology, TeFile, Vec<Diagnostic>) {
        let (te, mut problems) = te_file.map(|file| sources.read::<TeFile>(&self.files, file)).unwrap_or_default();
        let te = te.into_iter().next().map(|document| document.value).unwrap_or_default();
        // First, so that a flexible algorithm can name them, and the topology can give one another bit.
        let mut affinities = Located::<TopologyFile>::default();
        affinities.value.affinities.clone_from(&te.affinities);
        let (mut documents, mut has_gaps) = (vec![affinities], false);
        for file in files {
            let (found, faults) = sources.read::<TopologyFile>(&self.files, *file);
            has_gaps |= found.is_empty() && !faults.is_empty();
            documents.extend(found);
            problems.extend(faults);
        }
        let mut topology = topology::build(documents, has_gaps, &mut problems);
        te.tune(&mut topology, &mut problems);
        (topology, te, problems)
    }
}
