//! A workspace's files, by their paths from its root.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8};
use walkdir::WalkDir;

use super::SETTINGS_FILE;
use crate::diagnostic::{Code, Diagnostic};

const LARGEST_FILE_MIB: u64 = 256;

pub struct Files {
    root: PathBuf,
}

impl Files {
    /// For files named on the command line.
    pub fn here() -> Self {
        Self { root: PathBuf::new() }
    }

    /// The workspace that `start` is in.
    pub fn find(start: &Path) -> Result<Self, Diagnostic> {
        let start = start.canonicalize().map_err(|error| cannot("open", start, &error))?;
        let root = start.ancestors().find(|folder| folder.join(SETTINGS_FILE).is_file()).ok_or_else(|| {
            Diagnostic::new(
                Code::File,
                format!("there is no {SETTINGS_FILE} in {}, or in any folder above it", start.display()),
            )
            .help("run segue inside a workspace, or name one with `-C DIR`")
        })?;
        Ok(Self { root: root.into() })
    }

    /// Where a path that a workspace file gives leads: from the root, or from home if it starts with `~`.
    pub fn locate(&self, path: &Path) -> PathBuf {
        match (path.strip_prefix("~"), std::env::home_dir()) {
            (Ok(rest), Some(home)) => home.join(rest),
            _ => self.root.join(path),
        }
    }

    pub fn exists(&self, path: &Path) -> bool {
        self.locate(path).exists()
    }

    pub fn read(&self, path: &Path) -> Result<String, Diagnostic> {
        let read = || {
            let file = std::fs::File::open(self.locate(path))?;
            let mut bytes = Vec::with_capacity(file.metadata()?.len().min(LARGEST_FILE_MIB << 20) as usize + 1);
            file.take((LARGEST_FILE_MIB << 20) + 1).read_to_end(&mut bytes)?;
            Ok(bytes)
        };
        let bytes = read().map_err(|error| cannot("read", path, &error))?;
        if bytes.len() as u64 > LARGEST_FILE_MIB << 20 {
            return Err(Diagnostic::new(Code::Limit, format!("{} is over {LARGEST_FILE_MIB} MiB", path.display())));
        }
        decode(bytes).map_err(|line| {
            Diagnostic::new(Code::File, format!("{} is not UTF-8 text, from line {line}", path.display()))
                .help("save it as UTF-8")
        })
    }

    /// The files below `folder` with one of these extensions, in order. Hidden files are editors' own, and are left out.
    pub fn list(&self, folder: &Path, extensions: &[&str]) -> Result<Vec<PathBuf>, Diagnostic> {
        let top = self.locate(folder);
        let mut paths = Vec::new();
        let is_shown =
            |entry: &walkdir::DirEntry| entry.depth() == 0 || !entry.file_name().to_string_lossy().starts_with('.');
        for entry in WalkDir::new(&top).follow_links(true).into_iter().filter_entry(is_shown) {
            let entry = entry.map_err(|error| cannot("read", folder, &error.into()))?;
            let extension = entry.path().extension().unwrap_or_default();
            if !entry.file_type().is_dir() && extensions.iter().any(|wanted| extension.eq_ignore_ascii_case(wanted)) {
                paths.push(folder.iter().chain(entry.path().strip_prefix(&top).unwrap_or(entry.path())).collect());
            }
        }
        paths.sort();
        Ok(paths)
    }
}

/// UTF-8, or whatever a byte-order mark declares. The error is the first line that is neither.
fn decode(bytes: Vec<u8>) -> Result<String, usize> {
    let line_of = |text: &str, fault: char| 1 + text.split(fault).next().unwrap_or_default().matches('\n').count();
    let text = match Encoding::for_bom(&bytes) {
        Some((encoding, mark)) => match encoding.decode_without_bom_handling(&bytes[mark..]) {
            (text, true) => return Err(line_of(&text, char::REPLACEMENT_CHARACTER)),
            (text, false) => text.into_owned(),
        },
        None => String::from_utf8(bytes)
            .map_err(|error| line_of(&UTF_8.decode(error.as_bytes()).0, char::REPLACEMENT_CHARACTER))?,
    };
    // A parser would take a NUL for the end of the file, and lose the rest in silence.
    if text.contains('\0') { Err(line_of(&text, '\0')) } else { Ok(text) }
}

fn cannot(verb: &str, path: &Path, error: &io::Error) -> Diagnostic {
    let reason = if error.kind() == io::ErrorKind::NotFound { "it does not exist".into() } else { error.to_string() };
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
    write().map_err(|error| cannot("write", path, &error))
}
