//! A workspace's files, by their paths from its root.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use walkdir::WalkDir;

use super::SETTINGS_FILE;
use super::git::{Commit, Entry};
use crate::diagnostic::{Code, Diagnostic};

const LARGEST_FILE: u64 = 256 << 20;
/// Only a symbolic link to a folder above itself goes deeper.
const DEEPEST_FOLDER: usize = 40;

#[derive(Default)]
pub struct Files {
    root: PathBuf,
    /// Read in place of the disk.
    commit: Option<Commit>,
    /// Read in place of either.
    replaced: BTreeMap<PathBuf, String>,
}

impl Files {
    /// For files named on the command line.
    pub fn here() -> Self {
        Self::default()
    }

    /// A folder that need not be a workspace yet.
    pub fn below(root: PathBuf) -> Self {
        Self { root, ..Self::default() }
    }

    /// The workspace that `start` is in.
    pub fn find(start: &Path) -> Result<Self, Diagnostic> {
        let start = start.canonicalize().map_err(|error| cannot("open", start, reason(&error)))?;
        let root = start.ancestors().find(|folder| folder.join(SETTINGS_FILE).is_file()).ok_or_else(|| {
            Diagnostic::new(
                Code::File,
                format!("there is no {SETTINGS_FILE} in {}, or in any folder above it", start.display()),
            )
            .help("run segue inside a workspace, name one with `-C DIR`, or make one with `segue init`")
        })?;
        Ok(Self::below(root.into()))
    }

    /// The same workspace, as a git revision has it.
    pub fn at(&self, revision: &str) -> Result<Self, Diagnostic> {
        Ok(Self { commit: Some(Commit::find(self, revision)?), ..Self::below(self.root.clone()) })
    }

    pub fn commit(&self) -> Option<git2::Oid> {
        self.commit.as_ref().map(|commit| commit.id)
    }

    /// From now on this is what the file holds. Nothing is written.
    pub fn replace(&mut self, path: &Path, text: String) {
        self.replaced.insert(path.into(), text);
    }

    /// Where a path that a workspace file gives leads: from the root, or from home if it starts with `~`.
    pub fn locate(&self, path: &Path) -> PathBuf {
        match (path.strip_prefix("~"), std::env::home_dir()) {
            (Ok(rest), Some(home)) => home.join(rest),
            _ => self.root.join(path),
        }
    }

    fn entry(&self, path: &Path) -> Result<Entry, Diagnostic> {
        let entry = self.commit.as_ref().map_or(Ok(Entry::OnDisk), |commit| commit.entry(path));
        entry.map_err(|error| cannot("read", path, error.message()))
    }

    /// What cannot be looked at counts as there, so that reading it says why.
    pub fn exists(&self, path: &Path) -> bool {
        self.replaced.contains_key(path)
            || match self.entry(path) {
                Ok(Entry::OnDisk) => self.locate(path).exists(),
                other => !matches!(other, Ok(Entry::Missing)),
            }
    }

    pub fn read(&self, path: &Path) -> Result<String, Diagnostic> {
        if let Some(text) = self.replaced.get(path) {
            return Ok(text.clone());
        }
        let bytes = match (self.entry(path)?, &self.commit) {
            (Entry::File(file), Some(commit)) => {
                commit.bytes(file, LARGEST_FILE).map_err(|error| error.message().into())
            }
            (Entry::OnDisk, _) => read_from_disk(&self.locate(path)).map_err(|error| reason(&error)),
            (Entry::Folder(_), _) => Err("it is a folder".into()),
            _ => Err(MISSING.into()),
        };
        let too_large =
            || Diagnostic::new(Code::Limit, format!("{} is over {} MiB", path.display(), LARGEST_FILE >> 20));
        let bytes = bytes.map_err(|reason| cannot("read", path, reason))?.ok_or_else(too_large)?;
        decode(bytes).map_err(|line| {
            Diagnostic::new(Code::File, format!("{} is not UTF-8 text, from line {line}", path.display()))
                .help("save it as UTF-8")
        })
    }

    /// What a file of segue's holds, or `None` if a person wrote it. `mark` starts one of the first lines of segue's own.
    pub fn read_own(&self, path: &Path, mark: &str) -> Result<Option<String>, Diagnostic> {
        let text = if self.exists(path) { self.read(path)? } else { String::new() };
        let is_own = text.trim().is_empty() || text.lines().take(5).any(|line| line.starts_with(mark));
        Ok(is_own.then_some(text))
    }

    /// The files below `folder` with one of these extensions, in order. Hidden files are editors' own, and are left out.
    pub fn list(&self, folder: &Path, extensions: &[&str]) -> Result<Vec<PathBuf>, Diagnostic> {
        let (mut paths, mut pending) = (Vec::new(), vec![(folder.to_owned(), 0)]);
        while let Some((path, depth)) = pending.pop() {
            match self.entry(&path)? {
                _ if depth > DEEPEST_FOLDER => return Err(cannot("read", folder, "it has a link to itself")),
                Entry::File(_) => paths.push(path),
                Entry::Folder(names) => {
                    let names = names.iter().filter(|name| is_shown(name.as_os_str()));
                    pending.extend(names.map(|name| (path.join(name), depth + 1)));
                }
                Entry::Missing => return Err(cannot("read", &path, MISSING)),
                Entry::OnDisk => paths.extend(self.list_on_disk(&path)?),
            }
        }
        paths.extend(self.replaced.keys().filter(|path| path.starts_with(folder)).cloned());
        paths.retain(|path| {
            extensions.iter().any(|wanted| path.extension().is_some_and(|it| it.eq_ignore_ascii_case(wanted)))
        });
        paths.sort();
        paths.dedup();
        Ok(paths)
    }

    fn list_on_disk(&self, folder: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
        let (top, mut paths) = (self.locate(folder), Vec::new());
        let entries = WalkDir::new(&top).follow_links(true).into_iter();
        for entry in entries.filter_entry(|entry| entry.depth() == 0 || is_shown(entry.file_name())) {
            let entry = entry.map_err(|error| cannot("read", folder, reason(&error.into())))?;
            if !entry.file_type().is_dir() {
                paths.push(folder.iter().chain(entry.path().strip_prefix(&top).unwrap_or(entry.path())).collect());
            }
        }
        Ok(paths)
    }
}

fn is_shown(name: &std::ffi::OsStr) -> bool {
    !name.to_string_lossy().starts_with('.')
}

/// `None` for a file that is too large.
fn read_from_disk(path: &Path) -> io::Result<Option<Vec<u8>>> {
    let file = std::fs::File::open(path)?;
    let length = file.metadata()?.len();
    if length > LARGEST_FILE {
        return Ok(None);
    }
    // A pipe has no length.
    let mut bytes = Vec::with_capacity(length as usize + 1);
    file.take(LARGEST_FILE + 1).read_to_end(&mut bytes)?;
    Ok(Some(bytes).filter(|bytes| bytes.len() as u64 <= LARGEST_FILE))
}

/// UTF-8, or whatever a byte-order mark declares. The error is the first line that is neither.
fn decode(bytes: Vec<u8>) -> Result<String, usize> {
    let line_of = |text: &str, fault: char| 1 + text.split(fault).next().unwrap_or_default().matches('\n').count();
    // Text that starts with plain letters shows by its zeros that it is UTF-16, as YAML itself has it.
    let unmarked = || match bytes[..] {
        [1..=255, 0, 1..=255, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=255, 0, 1..=255, ..] => Some((UTF_16BE, 0)),
        _ => None,
    };
    let text = match Encoding::for_bom(&bytes).or_else(unmarked) {
        Some((encoding, mark)) => match encoding.decode_without_bom_handling(&bytes[mark..]) {
            (text, true) => return Err(line_of(&text, char::REPLACEMENT_CHARACTER)),
            (text, false) => text.into_owned(),
        },
        None => String::from_utf8(bytes)
            .map_err(|error| line_of(&UTF_8.decode(error.as_bytes()).0, char::REPLACEMENT_CHARACTER))?,
    };
    // A parser would take a NUL for the end of the file, and lose the rest in silence.
    if text.contains('\0') {
        return Err(line_of(&text, '\0'));
    }
    // Lines that end as on an old Mac would all be quoted as one.
    Ok(if text.contains('\n') { text } else { text.replace('\r', "\n") })
}

const MISSING: &str = "it does not exist";

fn reason(error: &io::Error) -> String {
    if error.kind() == io::ErrorKind::NotFound { MISSING.into() } else { error.to_string() }
}

fn cannot(verb: &str, path: &Path, reason: impl Display) -> Diagnostic {
    Diagnostic::new(Code::File, format!("cannot {verb} {}: {reason}", path.display()))
}

/// A reader sees the old file or the new, never a part of either.
pub fn write_atomically(path: &Path, text: &str) -> Result<(), Diagnostic> {
    let write = || -> io::Result<()> {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        let mut file = tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
        file.write_all(text.as_bytes())?;
        file.persist(path)?;
        Ok(())
    };
    write().map_err(|error| cannot("write", path, reason(&error)))
}
