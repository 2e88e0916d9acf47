use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::app::{App, Status, Stop};
use crate::workspace::{FileKind, write_atomically};

/// Print the JSON Schema of a kind of file, for editors
#[derive(Args)]
#[command(after_help = "Examples:\n  segue schema intents\n  segue schema --out schemas")]
pub struct Schema {
    #[arg(value_enum, required_unless_present = "out")]
    file: Option<FileKind>,
    /// Write FILE.json into DIR: for the kind given, or for all
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Schema {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let files = FileKind::value_variants().iter().filter(|file| self.file.is_none_or(|only| only == **file));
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
