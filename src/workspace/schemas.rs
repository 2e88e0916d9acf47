//! The JSON Schema of each kind of file that people write.

use serde_json::Value;

use super::{InventoryFile, Settings};
use crate::intent::spec::IntentFile;
use crate::topology::spec::TopologyFile;
use crate::yaml::schema;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum FileKind {
    Settings,
    Topology,
    Inventory,
    Intents,
}

impl FileKind {
    pub fn schema(self) -> (&'static str, Value) {
        match self {
            Self::Settings => ("settings", schema::<Settings>()),
            Self::Topology => ("topology", schema::<TopologyFile>()),
            Self::Inventory => ("inventory", schema::<InventoryFile>()),
            Self::Intents => ("intents", schema::<IntentFile>()),
        }
    }
}
