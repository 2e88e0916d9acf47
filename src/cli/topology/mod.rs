//! `segue topology`.

mod collect;
mod diff;
mod import;

use std::path::Path;

use clap::{Args, Subcommand};
use serde_json::json;

use super::app::{App, Status, Stop};
use crate::diagnostic::counted;
use crate::import::{Database, MARK, Options, snapshot};
use crate::topology;
use crate::topology::spec::TopologyFile;
use crate::workspace::{Files, write_atomically};

/// Build the topology snapshot, or compare two
#[derive(Subcommand)]
#[command(after_help = "Examples:\n  segue topology collect\n  segue topology diff old.yaml")]
pub enum Topology {
    Import(import::Import),
    Collect(collect::Collect),
    Diff(diff::Diff),
}

impl Topology {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        match self {
            Self::Import(command) => command.run(app),
            Self::Collect(command) => command.run(app),
            Self::Diff(command) => command.run(app),
        }
    }
}

#[derive(Args)]
struct Saving {
    /// Forget the nodes and links that have vanished from the file, rather than mark them down
    #[arg(long)]
    prune: bool,
}

impl Saving {
    /// A file is replaced only by a snapshot that passes `check`. With no file, even a faulty one is printed.
    fn save(&self, app: &mut App, database: Database, synthesize: bool, file: Option<&Path>) -> Result<Status, Stop> {
        let previous = match file.filter(|file| file.exists()) {
            Some(file) => Some(previous(app, file)?),
            None => None,
        };
        let options = Options { synthesize, previous: previous.as_ref(), prune: self.prune };
        let text = snapshot(database, &options, &mut app.problems);
        let text = app.need(text)?;
        let documents = app.sources.decode(Path::new("the new snapshot"), text.clone(), &mut app.problems);
        let topology = topology::build(documents, false, &mut app.problems);
        let nodes = topology.nodes().filter(|node| topology[*node].up).count();
        let links = topology.links().filter(|link| topology[*link].up).count();
        if let Some(file) = file {
            app.gate(false).inspect_err(|_| app.last_word = Some(format!("{} is left as it was", file.display())))?;
            app.need(write_atomically(file, &text))?;
        }
        app.report();
        let place = file.map(|file| format!(", in {}", file.display())).unwrap_or_default();
        app.note(format_args!("{} and {}{place}", counted(nodes, "node"), counted(links, "link")));
        if app.wants_json() {
            app.print_json(&json!({"version": 1, "nodes": nodes, "links": links, "topology": text}))?;
        } else if file.is_none() {
            app.print_text(&text)?;
        }
        Ok(Status::Done)
    }
}

/// The snapshot that is about to be replaced. What was written by hand would be lost, so it is refused.
fn previous(app: &mut App, file: &Path) -> Result<TopologyFile, Stop> {
    let help = "move it, and list it second under `topology` in segue.yaml; or name another file with `--out`";
    let text = app.may_overwrite(&Files::here(), file, MARK, help)?;
    let documents = app.sources.decode::<TopologyFile>(file, text, &mut app.problems);
    app.gate(false)?;
    Ok(documents.into_iter().next().map(|document| document.value).unwrap_or_default())
}
