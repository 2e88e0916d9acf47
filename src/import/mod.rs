//! From what routers and research data say of a network, to a topology file.

mod database;
mod frr;
mod interfaces;
mod iosxr;
mod jalapeno;
mod json;
mod links;
mod names;
mod nodes;
mod repetita;
mod survey;
mod synthesize;
#[cfg(test)]
mod tests;
mod write;
mod zoo;

use std::fmt;

pub use database::Database;
pub use survey::{Survey, from_surveys};
pub use write::{MARK, Options, snapshot};

use crate::diagnostic::{Code, Diagnostic};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// BGP-LS collections from Jalapeño or gobmp
    Jalapeno,
    /// FRR's `show isis mpls-te database json`, or OSPF's
    Frr,
    /// IOS XR's `show isis database verbose`
    Iosxr,
    /// Topology Zoo's GraphML
    Graphml,
    /// A REPETITA graph
    Repetita,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let names = ["a BGP-LS collection", "FRR's TE database", "an IS-IS database", "GraphML", "a REPETITA graph"];
        f.write_str(names[*self as usize])
    }
}

impl Format {
    fn detect(text: &str) -> Result<Self, Diagnostic> {
        let start = text.trim_start();
        let unknown = |what: &str| {
            Err(Diagnostic::new(Code::Import, what).help("`segue topology import --help` lists the formats"))
        };
        match start.chars().next() {
            None => unknown("it is empty"),
            Some('{') if text.contains("\"ted\"") => Ok(Self::Frr),
            Some('{') if text.contains("\"nlriType\"") => unknown("it is FRR's BGP-LS table, and not its TE database"),
            Some('{' | '[') => Ok(Self::Jalapeno),
            Some('<') => Ok(Self::Graphml),
            _ if start.starts_with("NODES") => Ok(Self::Repetita),
            _ if start.starts_with("DEMANDS") => unknown("it holds REPETITA's demands, and not its graph"),
            _ if start.starts_with("graph [") => unknown("it is GML; the same map comes as GraphML too"),
            _ if text.contains("LSPID") => Ok(Self::Iosxr),
            _ => unknown("it is in no format that segue knows"),
        }
    }
}

impl Database {
    /// Adds one file's contents.
    pub fn read(&mut self, text: &str, format: Option<Format>) -> Result<(), Diagnostic> {
        let text = text.trim_start_matches('\u{feff}');
        let format = format.map_or_else(|| Format::detect(text), Ok)?;
        self.sources += 1;
        let read = [jalapeno::read, frr::read, iosxr::read, zoo::read, repetita::read][format as usize];
        read(text, self).map_err(|why| Diagnostic::new(Code::Import, format!("it cannot be read as {format}: {why}")))
    }
}
