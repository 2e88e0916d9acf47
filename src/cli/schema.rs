use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde_json::Value;

use super::app::{App, Status, Stop};
use crate::intent::spec::IntentFile;
use crate::topology::spec::TopologyFile;
use crate::workspace::{InventoryFile, Settings, write_atomically};
use crate::yaml::schema;

/// Print the JSON Schema of a kind of file, for editors
#[derive(Args)]
#[command(after_help = "Examples:\n  segue schema intents\n  segue schema --out schemas")]
pub struct Schema {
    #[arg(value_enum, required_unless_present = "out")]
    file: Option<File>,
    /// Write FILE.json into DIR: for the kind given, or for all
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum File {
    Settings,
    Topology,
    Inventory,
    Intents,
}

impl File {
    fn schema(self) -> (&'static str, Value) {
        match self {
            Self::Settings => ("settings", schema::<Settings>()),
            Self::Topology => ("topology", schema::<TopologyFile>()),
            Self::Inventory => ("inventory", schema::<InventoryFile>()),
            Self::Intents => ("intents", schema::<IntentFile>()),
        }
    }
}

impl Schema {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let files = File::value_variants().iter().filter(|file| self.file.is_none_or(|only| only == **file));
        for (name, schema) in files.map(|file| file.schema()) {
            match &self.out {
                Some(folder) => {
                    app.need(write_atomically(&folder.join(format!("{name}.json")), &format!("{schema:#}\n")))?
                }
                None => app.print_json(&schema)?,
            }
        }
        Ok(Status::Done)
    }
}
