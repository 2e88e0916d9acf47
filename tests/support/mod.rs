//! Runs the real binary in scratch workspaces.
#![allow(dead_code, reason = "each test crate uses its own part of this")]

pub mod faults;
pub mod fixtures;
pub mod loads;
pub mod models;
pub mod relay;
pub mod stand_in;
pub mod watching;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn files_below(folder: &Path) -> Vec<PathBuf> {
    let entries = walkdir::WalkDir::new(folder).sort_by(|a, b| a.path().cmp(b.path())).into_iter().map(Result::unwrap);
    entries.filter(|entry| entry.file_type().is_file()).map(|entry| entry.path().to_owned()).collect()
}

/// Compares with a file of the repository. `BLESS=1` rewrites the file instead.
#[track_caller]
pub fn expect_file(path: &Path, actual: &str) {
    let expected = fs::read_to_string(path).unwrap_or_default();
    if std::env::var_os("BLESS").is_some() {
        fs::write(path, actual).unwrap();
    } else if expected != actual {
        let diff = similar::TextDiff::from_lines(expected.as_str(), actual).unified_diff().to_string();
        panic!("{} is out of date; BLESS=1 rewrites it\n{diff}", path.display());
    }
}

pub struct Workspace(TempDir);

impl Workspace {
    pub fn empty() -> Self {
        let workspace = Self(TempDir::new().unwrap());
        fs::create_dir(workspace.path("intents")).unwrap();
        workspace.write("segue.yaml", "");
        workspace
    }

    /// The example's network, with no defaults, intents or saved state.
    pub fn network() -> Self {
        let workspace = Self::empty();
        workspace.copy(&["network/topology.yaml", "network/inventory.yaml"]);
        workspace
    }

    pub fn example() -> Self {
        let workspace = Self::empty();
        workspace.copy(&["segue.yaml", "network", "intents"]);
        workspace
    }

    pub fn copy(&self, paths: &[&str]) -> &Self {
        for file in paths.iter().flat_map(|path| files_below(&root().join(path))) {
            self.write(file.strip_prefix(root()).unwrap(), fs::read(&file).unwrap());
        }
        self
    }

    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(path)
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap()
    }

    pub fn write(&self, path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> &Self {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
        self
    }

    #[track_caller]
    pub fn edit(&self, path: &str, old: &str, new: &str) -> &Self {
        let text = self.read(path);
        assert!(text.contains(old), "{path} has no {old:?}");
        self.write(path, text.replace(old, new))
    }

    /// Each item is one intent's fields, in flow style.
    pub fn intents(&self, intents: &[impl AsRef<str>]) -> &Self {
        let items: String = intents.iter().map(|fields| format!("  - {{{}}}\n", fields.as_ref())).collect();
        self.write("intents/test.yaml", format!("intents:\n{items}"))
    }

    /// A second topology file, over the first.
    pub fn overlay(&self, topology: &str) -> &Self {
        self.write("segue.yaml", "topology: [network/topology.yaml, network/local.yaml]\n")
            .write("network/local.yaml", topology)
    }

    /// Its home is the workspace, so that no key or known host of whoever runs the tests comes into it.
    fn program(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command
            .args(arguments.split_whitespace())
            .current_dir(self.0.path())
            .env_clear()
            .env("HOME", self.0.path())
            .envs(std::env::var_os("PATH").map(|path| ("PATH", path)))
            .env("PASSWORD", stand_in::PASSWORD)
            .stdin(Stdio::null());
        command
    }

    pub fn command(&self, arguments: &str) -> Command {
        self.program(env!("CARGO_BIN_EXE_segue"), arguments)
    }

    #[track_caller]
    pub fn git(&self, arguments: &str) -> Run {
        let settings = "-c user.name=test -c user.email=test@example.com -c init.defaultBranch=main";
        Run::from(self.program("git", &format!("{settings} {arguments}")).output().unwrap()).status(0)
    }

    /// Commits everything, in a new repository if there is none.
    #[track_caller]
    pub fn commit(&self) -> &Self {
        for arguments in ["init -q", "add -A", "commit -q --allow-empty -m change"] {
            self.git(arguments);
        }
        self
    }

    /// Commits, and pushes to a bare repository in `.origin`.
    #[track_caller]
    pub fn push(&self) -> Run {
        if !self.path(".origin").exists() {
            self.write(".gitignore", ".origin\n.ssh\n").commit();
            self.git("init -q --bare .origin");
            self.git(&format!("remote add origin {}", self.path(".origin").display()));
        }
        self.commit().git("push -q -u origin main")
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.command(arguments).output().unwrap().into()
    }

    #[track_caller]
    pub fn ok(&self, arguments: &str) -> Run {
        self.run(arguments).status(0)
    }
}

pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code(), stdout, stderr }
    }
}

impl Run {
    #[track_caller]
    pub fn status(self, expected: i32) -> Self {
        assert_eq!(self.status, Some(expected), "stdout:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.stdout.contains(text), "no {text:?} in stdout:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn complains(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "no {text:?} in stderr:\n{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error} in:\n{}\n{}", self.stdout, self.stderr))
    }

    /// The codes of the problems that it printed, in order.
    pub fn codes(&self) -> Vec<&str> {
        let heads =
            self.stderr.lines().filter_map(|line| line.strip_prefix("error[").or(line.strip_prefix("warning[")));
        heads.map(|rest| &rest[..5]).collect()
    }
}
