//! The repository around a workspace: its revisions, read from git's objects with no checkout.

use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use git2::{ObjectType, Oid, Repository, StatusOptions};

use super::{Files, LOCK_FILE, SETTINGS_FILE, Workspace};
use crate::diagnostic::{Code, Diagnostic};

const SYMBOLIC_LINK: i32 = 0o120_000;
const MOST_LINKS: usize = 40;

pub struct Commit {
    repository: Mutex<Repository>,
    pub id: Oid,
    /// The workspace's root, from the top of the work tree.
    prefix: PathBuf,
}

/// What a commit has at a path.
pub(super) enum Entry {
    File(Oid),
    Folder(Vec<PathBuf>),
    Missing,
    /// Git does not keep it, being ignored or outside the repository. So it is the same in every revision.
    OnDisk,
}

pub fn git_problem(error: git2::Error) -> Diagnostic {
    Diagnostic::new(Code::Git, format!("git: {}", error.message()))
}

impl Files {
    /// The repository, and the workspace's place in it.
    pub fn repository(&self) -> Result<(Repository, PathBuf), Diagnostic> {
        let root = self.locate(Path::new(""));
        let outside = || {
            Diagnostic::new(Code::Git, format!("{} is not in a git repository", root.components().as_path().display()))
                .help("run `git init`, and commit the workspace")
        };
        let repository = Repository::discover(&root)
            .map_err(|error| if error.code() == git2::ErrorCode::NotFound { outside() } else { git_problem(error) })?;
        let top = repository.workdir().and_then(|top| top.canonicalize().ok()).ok_or_else(outside)?;
        let prefix = root.strip_prefix(top).map_err(|_| outside())?.into();
        Ok((repository, prefix))
    }
}

impl Commit {
    pub(super) fn find(files: &Files, revision: &str) -> Result<Self, Diagnostic> {
        let (repository, prefix) = files.repository()?;
        let id =
            repository.revparse_single(revision).and_then(|object| object.peel_to_commit()).map(|commit| commit.id());
        let id = id.map_err(|error| unknown_revision(&repository, revision, &error))?;
        Ok(Self { repository: Mutex::new(repository), id, prefix })
    }

    fn repository(&self) -> MutexGuard<'_, Repository> {
        self.repository.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Follows symbolic links, as a checkout would.
    pub(super) fn entry(&self, path: &Path) -> Result<Entry, git2::Error> {
        let repository = self.repository();
        let top = repository.find_commit(self.id)?.tree()?;
        let mut rest = self.prefix.join(path);
        'links: for _ in 0..MOST_LINKS {
            let (mut reached, mut found) = (PathBuf::new(), top.id());
            let mut steps = rest.components();
            while let Some(step) = steps.next() {
                match step {
                    Component::Normal(name) if name != "~" => reached.push(name),
                    Component::CurDir => continue,
                    Component::ParentDir if reached.pop() => {
                        rest = reached.iter().chain(steps.as_path()).collect();
                        continue 'links;
                    }
                    _ => return Ok(Entry::OnDisk),
                }
                let Ok(entry) = top.get_path(&reached) else {
                    let whole: PathBuf = reached.iter().chain(steps.as_path()).collect();
                    return Ok(if repository.is_path_ignored(whole)? { Entry::OnDisk } else { Entry::Missing });
                };
                if entry.kind() == Some(ObjectType::Commit) {
                    return Err(git2::Error::from_str("it is in a submodule"));
                } else if entry.filemode() == SYMBOLIC_LINK {
                    let target = String::from_utf8_lossy(repository.find_blob(entry.id())?.content()).into_owned();
                    rest = reached.with_file_name(target).iter().chain(steps.as_path()).collect();
                    continue 'links;
                }
                found = entry.id();
            }
            let name = |entry: git2::TreeEntry| String::from_utf8_lossy(entry.name_bytes()).into_owned().into();
            return Ok(match repository.odb()?.read_header(found)?.1 {
                ObjectType::Tree => Entry::Folder(repository.find_tree(found)?.iter().map(name).collect()),
                _ => Entry::File(found),
            });
        }
        Err(git2::Error::from_str("it has too many levels of symbolic links"))
    }

    /// `None` for a file of more than `most` bytes.
    pub(super) fn bytes(&self, file: Oid, most: u64) -> Result<Option<Vec<u8>>, git2::Error> {
        let repository = self.repository();
        let is_small = repository.odb()?.read_header(file)?.0 as u64 <= most;
        is_small.then(|| repository.find_blob(file).map(|blob| blob.content().to_vec())).transpose()
    }
}

fn unknown_revision(repository: &Repository, revision: &str, error: &git2::Error) -> Diagnostic {
    let (name, ancestry) = revision.split_at(revision.find(['^', '~']).unwrap_or(revision.len()));
    let branch = name.strip_prefix("origin/").unwrap_or(name);
    let fetch = if !ancestry.is_empty() && repository.revparse_single(name).is_ok() {
        "git fetch --unshallow".into()
    } else if name.len() == 40 && name.chars().all(|c| c.is_ascii_hexdigit()) {
        format!("git fetch --depth=1 origin {name}")
    } else if name.len() >= 7 && name.chars().all(|c| c.is_ascii_hexdigit()) {
        "git fetch --unshallow".into()
    } else {
        format!(
            "git fetch --depth=1 origin {branch}:{}",
            if branch == name { name.into() } else { format!("refs/remotes/{name}") }
        )
    };
    if name == "HEAD" && repository.head().is_err() {
        Diagnostic::new(Code::Git, "there is no commit to compare with yet").help("commit the workspace first")
    } else if repository.is_shallow() {
        let problem = Diagnostic::new(Code::Git, format!("this clone is shallow, and does not have `{revision}`"));
        problem.help(format!("run `{fetch}`; in a pipeline, check out with `fetch-depth: 0` or `GIT_DEPTH: 0`"))
    } else if repository.revparse_single(&format!("origin/{revision}")).is_ok() {
        Diagnostic::new(Code::Git, format!("there is no revision `{revision}`"))
            .help(format!("did you mean `origin/{revision}`?"))
    } else {
        Diagnostic::new(Code::Git, format!("there is no revision `{revision}`"))
            .label(error.message())
            .help("name a branch, a tag or a commit; if it is only on the remote, run `git fetch` first")
    }
}

pub fn short(id: Oid) -> String {
    format!("{:.12}", id.to_string())
}

impl Workspace {
    /// The commit, with `-dirty` if the files that segue reads differ from it; or `unversioned`.
    pub fn revision(&self) -> String {
        let of_work_tree = || {
            let (repository, prefix) = self.files.repository().ok()?;
            let commit = short(repository.head().ok()?.peel_to_commit().ok()?.id());
            let mut options = StatusOptions::new();
            options.include_untracked(true).recurse_untracked_dirs(true).disable_pathspec_match(true);
            let settings = &self.settings;
            let read = settings.topology.iter().chain([
                &settings.inventory,
                &settings.intents,
                &settings.templates,
                &settings.te.file,
            ]);
            for path in read.map(PathBuf::as_path).chain([SETTINGS_FILE, LOCK_FILE].map(Path::new)) {
                options.pathspec(without_dots(&prefix.join(path)));
            }
            let is_clean = repository.statuses(Some(&mut options)).is_ok_and(|changes| changes.is_empty());
            Some(if is_clean { commit } else { format!("{commit}-dirty") })
        };
        self.files.commit().map(short).or_else(of_work_tree).unwrap_or_else(|| "unversioned".into())
    }
}

pub fn without_dots(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for step in path.components().filter(|step| *step != Component::CurDir) {
        if !(step == Component::ParentDir && plain.file_name().is_some() && plain.pop()) {
            plain.push(step);
        }
    }
    plain
}
