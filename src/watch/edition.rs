//! A revision, with what the watcher has learnt since it was committed. None of that is written anywhere.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Instant;

use crate::diagnostic::Diagnostic;
use crate::policy::Lock;
use crate::topology::Topology;
use crate::workspace::{Files, Model, short};

pub struct Edition {
    pub id: git2::Oid,
    /// Files that are fresher than the commit's: what was committed, if anything, and what stands in its place.
    fresher: BTreeMap<PathBuf, (Option<String>, String)>,
    /// The network of the round before.
    pub topology: Option<Topology>,
    /// The last snapshot had lost too much to be believed at first sight.
    pub is_in_doubt: bool,
    /// The paths that the routers were last given, and until when they stay.
    pub paths: Option<Lock>,
    pub held_until: Option<Instant>,
}

impl Edition {
    /// What was learnt under the revision before still holds, except of a file that has been committed anew.
    pub fn new(files: &Files, id: git2::Oid, before: Option<&Self>) -> Result<Self, Diagnostic> {
        let committed = files.at(&id.to_string())?;
        let mut fresher = before.map(|before| before.fresher.clone()).unwrap_or_default();
        fresher.retain(|path, (was, _)| committed.read(path).ok() == *was);
        let held_until = before.and_then(|before| before.held_until);
        Ok(Self { id, fresher, topology: None, is_in_doubt: false, paths: None, held_until })
    }

    pub fn revision(&self) -> String {
        short(self.id)
    }

    pub fn files(&self, files: &Files) -> Result<Files, Diagnostic> {
        let mut files = files.at(&self.id.to_string())?;
        self.fresher.iter().for_each(|(path, (_, text))| files.replace(path, text.clone()));
        Ok(files)
    }

    /// While the network is unsettled, the paths that the routers have stand in for the lock.
    pub fn hold(&self, model: &mut Model) {
        if self.held_until.is_some() && self.paths.is_some() {
            model.lock.clone_from(&self.paths);
        }
    }

    /// `files` are this edition's own.
    pub fn refresh(&mut self, files: &Files, path: &Path, text: String) {
        self.fresher.entry(path.into()).or_insert_with(|| (files.read(path).ok(), String::new())).1 = text;
    }
}
