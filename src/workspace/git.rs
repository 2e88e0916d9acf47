//! Asks git about the workspace.

use std::path::Path;
use std::process::{Command, Stdio};

use super::Workspace;

impl Workspace {
    /// The commit, with `-dirty` if the files that segue reads differ from it; or `unversioned`.
    pub fn revision(&self) -> String {
        let git = |arguments: &[&str], paths: &[&Path]| {
            let mut command = Command::new("git");
            command.current_dir(self.files.locate(Path::new("."))).args(arguments).args(paths).stdin(Stdio::null());
            let output = command.output().ok().filter(|output| output.status.success())?;
            Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
        };
        let is_hash = |text: &String| text.chars().all(|c| c.is_ascii_hexdigit());
        let Some(commit) = git(&["rev-parse", "--short=12", "HEAD"], &[]).filter(is_hash) else {
            return "unversioned".into();
        };
        let settings = &self.settings;
        let read = settings.topology.iter().chain([&settings.inventory, &settings.intents, &settings.templates]);
        let read: Vec<_> = read.map(|path| path.as_path()).chain([Path::new(super::SETTINGS_FILE)]).collect();
        let changes = git(&["--no-optional-locks", "status", "--porcelain", "--"], &read);
        if changes.is_some_and(|changes| changes.is_empty()) { commit } else { format!("{commit}-dirty") }
    }
}
