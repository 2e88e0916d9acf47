use std::path::PathBuf;

use clap::Args;

use super::Saving;
use crate::cli::app::{App, Status, Stop};
use crate::diagnostic::Diagnostic;
use crate::import::{Database, Format};
use crate::workspace::Files;

/// Make a topology file from link-state dumps or a research graph
#[derive(Args)]
#[command(after_help = "Examples:\n  segue topology import jalapeno/*.json --out network/topology.yaml\n  \
                        segue topology import Geant2012.graphml --synthesize")]
pub struct Import {
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The files' format, where segue should not find it itself
    #[arg(long, value_enum, value_name = "FORMAT")]
    from: Option<Format>,
    /// Make up the SIDs, addresses and metrics that a research graph lacks
    #[arg(long)]
    synthesize: bool,
    /// Replace this snapshot, keeping its names, rather than print
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    saving: Saving,
}

impl Import {
    pub fn run(mut self, app: &mut App) -> Result<Status, Stop> {
        let mut database = Database::default();
        self.files.sort();
        self.files.dedup();
        for file in &self.files {
            let about = |problem: Diagnostic| problem.about(&file.to_string_lossy());
            app.keep(Files::here().read(file).and_then(|text| database.read(&text, self.from).map_err(about)));
        }
        app.gate(false)?;
        self.saving.save(app, database, self.synthesize, self.out.as_deref())
    }
}
