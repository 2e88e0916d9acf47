use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Args;
use itertools::Itertools;
use serde_json::json;

use super::app::{App, Status, Stop};
use crate::diagnostic::{Code, Diagnostic, some_of};
use crate::init::{Ci, Project, files};
use crate::output::{BOLD, paint};
use crate::workspace::{Files, write_atomically};

/// Write a small working workspace, with its pipeline
#[derive(Args)]
#[command(after_help = "Examples:\n  segue init\n  segue init backbone --ci gitlab")]
pub struct Init {
    /// Where to write it; by default, here
    #[arg(value_name = "FOLDER")]
    folder: Option<PathBuf>,
    /// The pipeline to write
    #[arg(long, value_enum, default_value_t = Ci::Github)]
    ci: Ci,
    /// The protected branch, from which the pipeline applies; by default, the one that is checked out, or main
    #[arg(long, value_name = "NAME", value_parser = plain)]
    branch: Option<String>,
}

/// It goes into YAML, and into a shell's command line.
fn plain(text: &str) -> Result<String, &'static str> {
    let is_plain = text.starts_with(|c: char| c.is_ascii_alphanumeric())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "_-./".contains(c));
    is_plain.then(|| text.into()).ok_or("write letters, digits and `_ - . /`")
}

impl Init {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let folder = app.directory().join(self.folder.unwrap_or_default());
        let root = std::fs::create_dir_all(&folder).and_then(|()| folder.canonicalize());
        let root = app.need(
            root.map_err(|error| Diagnostic::new(Code::File, format!("cannot make {}: {error}", folder.display()))),
        )?;
        let repository = Files::below(root.clone()).repository().ok();
        let current = repository.as_ref().and_then(|(repository, _)| {
            plain(repository.find_reference("HEAD").ok()?.symbolic_target().ok()??.strip_prefix("refs/heads/")?).ok()
        });
        let inner = repository
            .as_ref()
            .and_then(|(_, prefix)| plain(&prefix.iter().map(|part| part.to_string_lossy()).join("/")).ok());
        let branch = self.branch.or(current).unwrap_or("main".into());
        let files = files(&Project { ci: self.ci, branch: &branch, folder: inner.as_deref().unwrap_or(".") });

        let taken =
            files.iter().map(|file| &file.0).filter(|path| root.join(path).symlink_metadata().is_ok()).collect_vec();
        if !taken.is_empty() {
            let problem = Diagnostic::new(
                Code::File,
                format!("nothing was written, for this is there already: {}", some_of(&taken, 5)),
            );
            return app.need(Err(problem.help("name an empty folder: `segue init FOLDER`")));
        }
        for (path, text) in &files {
            app.need(write_atomically(&root.join(Path::new(path)), text))?;
        }
        let paths = files.iter().map(|file| &file.0).collect_vec();
        if app.wants_json() {
            app.print_json(&json!({"version": 1, "files": paths}))?;
        } else {
            app.print(|out| {
                paths.iter().try_for_each(|path| writeln!(out, "wrote {path}"))?;
                writeln!(
                    out,
                    "\n{} run `segue plan` in that folder. Its README.md says how to make it yours.",
                    paint(BOLD, "Next:")
                )
            })?;
        }
        if inner.is_some() && self.ci != Ci::None {
            app.note("The pipeline runs only from the top of the repository: move it there.");
        }
        Ok(Status::Done)
    }
}
