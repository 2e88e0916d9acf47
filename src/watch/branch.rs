//! The branch to follow. Fetching is left to the `git` command, which has the operator's credentials.

use std::fmt;
use std::io::{Read, Seek};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::diagnostic::{Code, Diagnostic};
use crate::workspace::{Files, git_problem};

const PATIENCE: Duration = Duration::from_secs(120);

pub struct Branch {
    git_dir: PathBuf,
    /// With none, the local branch is followed.
    remote: Option<String>,
    name: String,
}

impl Branch {
    /// By default, the upstream of the branch that is checked out.
    pub fn new(files: &Files, remote: Option<String>, name: Option<String>) -> Result<Self, Diagnostic> {
        let (repository, _) = files.repository()?;
        let head = repository.find_reference("HEAD").map_err(git_problem)?;
        let current = head.symbolic_target().ok().flatten();
        let local =
            name.as_ref().map(|name| format!("refs/heads/{name}")).or(current.map(String::from)).ok_or_else(|| {
                Diagnostic::new(Code::Git, "no branch is checked out").help("name the one to follow with `--branch`")
            })?;
        if !git2::Reference::is_valid_name(&local) {
            return Err(Diagnostic::new(Code::Git, format!("{local} cannot be a branch")).help("correct `--branch`"));
        }
        let text = |found: Result<git2::Buf, _>| found.ok().map(|text| String::from_utf8_lossy(&text).into_owned());
        let origin = || repository.find_remote("origin").is_ok().then(|| "origin".into());
        let remote = remote.or_else(|| text(repository.branch_upstream_remote(&local))).or_else(origin);
        let upstream = text(repository.branch_upstream_merge(&local)).unwrap_or(local);
        let name = name.unwrap_or_else(|| upstream.trim_start_matches("refs/heads/").into());
        Ok(Self { git_dir: repository.path().into(), remote, name })
    }

    /// Where its tip is to be found. A ref of segue's own leaves the operator's branches as they are.
    pub fn reference(&self) -> String {
        format!("refs/{}/{}", if self.remote.is_some() { "segue" } else { "heads" }, self.name)
    }

    pub fn fetch(&self, stop: &AtomicBool) -> Result<(), Diagnostic> {
        let Some(remote) = &self.remote else { return Ok(()) };
        let fetch = || -> std::io::Result<Option<String>> {
            let mut said = tempfile::tempfile()?;
            let mut command = Command::new("git");
            command.arg("--git-dir").arg(&self.git_dir).args(["fetch", "--quiet", "--no-tags", "--", remote]);
            command.arg(format!("+refs/heads/{}:{}", self.name, self.reference())).env("GIT_TERMINAL_PROMPT", "0");
            let mut child = command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(said.try_clone()?).spawn()?;
            let deadline = Instant::now() + PATIENCE;
            while child.try_wait()?.is_none() {
                if Instant::now() > deadline || stop.load(Ordering::Relaxed) {
                    child.kill()?;
                    return child.wait().map(|_| Some("it did not finish".into()));
                }
                std::thread::sleep(Duration::from_millis(10));
            }
            let mut text = String::new();
            said.rewind().and_then(|()| said.read_to_string(&mut text))?;
            Ok((!child.wait()?.success()).then(|| text.lines().next().unwrap_or_default().into()))
        };
        let problem = |why| {
            Diagnostic::new(Code::Git, format!("cannot fetch {self}: {why}")).help("try `git fetch` as this user")
        };
        fetch().unwrap_or_else(|error| Some(format!("git cannot be run: {error}"))).map(problem).map_or(Ok(()), Err)
    }
}

impl fmt::Display for Branch {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        // A URL may hold a token.
        match self.remote.as_deref().map(|remote| remote.rsplit('@').next().unwrap_or_default()) {
            Some(remote) => write!(f, "{} on {remote}", self.name),
            None => write!(f, "the local branch {}", self.name),
        }
    }
}
