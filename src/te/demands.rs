//! A traffic matrix: CSV as spreadsheets save it, or REPETITA's demands.

use std::ops::Range;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::diagnostic::{Code, Diagnostic, FileId, Place};
use crate::topology::{NodeId, Topology};
use crate::units::Bandwidth;

const COLUMNS: [&str; 4] = ["name", "from", "to", "rate"];
/// The header may follow a title of so many lines.
const MOST_TITLE_LINES: usize = 10;
/// A file for another network would otherwise give an error for every row.
const MOST_ERRORS: usize = 20;

pub struct Demand {
    pub name: String,
    pub from: NodeId,
    pub to: NodeId,
    /// Bits a second.
    pub rate: u64,
    pub place: Place,
}

struct Reader<'a> {
    topology: &'a Topology,
    source_ids: FxHashMap<&'a str, NodeId>,
    file: FileId,
    demands: Vec<Demand>,
    problems: Vec<Diagnostic>,
}

pub fn read(text: &str, file: FileId, topology: &Topology, problems: &mut Vec<Diagnostic>) -> Vec<Demand> {
    let source_ids = topology.nodes().filter_map(|node| Some((topology[node].source_id.as_deref()?, node))).collect();
    let mut reader = Reader { topology, source_ids, file, demands: Vec::new(), problems: Vec::new() };
    match text.split_whitespace().next_tuple() {
        Some(("DEMANDS", count)) if count.parse::<u64>().is_ok() => reader.repetita(text, count),
        Some(("NODES", _)) => reader.refuse(0..5, bad("this is REPETITA's graph", "give its `.demands` file")),
        _ => reader.csv(text),
    }
    problems.append(&mut reader.problems);
    reader.demands
}

fn bad(message: impl Into<String>, help: &'static str) -> Diagnostic {
    Diagnostic::new(Code::BadValue, message).help(help)
}

/// Each line that is not blank, with its bytes.
fn lines(text: &str) -> impl Iterator<Item = (Range<usize>, &str)> {
    let ranges = text
        .split_inclusive(['\n', '\r'])
        .scan(0, |start, line| Some((std::mem::replace(start, *start + line.len()), line.trim_end())));
    ranges.filter(|(_, line)| !line.is_empty()).map(|(start, line)| (start..start + line.len(), line))
}

impl Reader<'_> {
    fn refuse(&mut self, bytes: Range<usize>, problem: Diagnostic) {
        self.problems.push(problem.at(Place::Bytes(self.file, bytes)));
    }

    /// Whether to read on.
    fn add(&mut self, bytes: Range<usize>, row: Result<(&str, [NodeId; 2], u64), Diagnostic>) -> bool {
        match row {
            Ok((name, [from, to], rate)) => {
                self.demands.push(Demand { name: name.into(), from, to, rate, place: Place::Bytes(self.file, bytes) });
            }
            Err(problem) => self.refuse(bytes, problem),
        }
        self.problems.len() < MOST_ERRORS
    }

    fn repetita(&mut self, text: &str, count: &str) {
        for (bytes, line) in lines(text).skip(2) {
            let node = |id: &str| {
                let problem = || Diagnostic::new(Code::UnknownName, format!("no node has the `source_id` {id}"));
                self.source_ids
                    .get(id)
                    .copied()
                    .ok_or_else(|| problem().help("import the graph that these demands go with"))
            };
            let words = line
                .split_whitespace()
                .collect_tuple()
                .ok_or_else(|| bad("this is not a demand", "write `label src dest bw`"));
            let row =
                words.and_then(|(name, from, to, kbps)| Ok((name, [node(from)?, node(to)?], rate(kbps, Some(1000))?)));
            if !self.add(bytes, row) {
                return;
            }
        }
        if self.problems.is_empty() && count.parse() != Ok(self.demands.len()) {
            self.refuse(
                0..7,
                bad(format!("it has {} demands, and not {count}", self.demands.len()), "check that the file is whole"),
            );
        }
    }

    fn csv(&mut self, text: &str) {
        let Some(layout) = Layout::find(text) else {
            let help = "start with the header `name,from,to,rate`, and then a row like `web,zrh,ams,200M`";
            return self.refuse(0..0, bad("this is not a table of demands", help));
        };
        let mut records = records(&text[layout.start..], layout.delimiter);
        let mut record = csv::StringRecord::new();
        while records.read_record(&mut record).is_ok_and(|is_read| is_read) {
            let end = layout.start + records.position().byte() as usize;
            let whole = &text[layout.start + record.position().map_or(0, |position| position.byte() as usize)..end];
            let start = end - whole.trim_start().len();
            if record.iter().all(str::is_empty) || record[0].starts_with('#') {
                continue;
            }
            let node = |name: &str| {
                self.topology.node(name).or_else(|unknown| self.source_ids.get(name).copied().ok_or(unknown))
            };
            let row = layout
                .cells(&record)
                .and_then(|[name, from, to, amount]| Ok((name, [node(from)?, node(to)?], rate(amount, layout.unit)?)));
            if !self.add(start..start + whole.trim().len(), row) {
                return;
            }
        }
    }
}

fn records(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All).from_reader(text.as_bytes())
}

struct Layout {
    /// Where the rows start.
    start: usize,
    delimiter: u8,
    columns: [usize; 4],
    width: usize,
    /// From a heading like `rate (Mbps)`.
    unit: Option<u64>,
}

impl Layout {
    /// By its header; or with none, by a first line of four cells.
    fn find(text: &str) -> Option<Self> {
        let cells = |line, delimiter| records(line, delimiter).into_records().next()?.ok();
        let candidates = || lines(text).take(MOST_TITLE_LINES + 1).cartesian_product(*b";\t,");
        let by_header = candidates().find_map(|((bytes, line), delimiter)| {
            let cells = cells(line, delimiter)?;
            let headings = cells.iter().map(|cell| cell.split_once(['(', '[']).unwrap_or((cell, ""))).collect_vec();
            let column =
                |wanted: &str| headings.iter().position(|heading| heading.0.trim().eq_ignore_ascii_case(wanted));
            let [name, from, to, rate] = COLUMNS.map(column);
            let unit = format!("1{}", headings[rate?].1.trim_end_matches([')', ']']))
                .parse()
                .ok()
                .map(|unit: Bandwidth| unit.0);
            Some(Self { start: bytes.end, delimiter, columns: [name?, from?, to?, rate?], width: cells.len(), unit })
        });
        by_header.or_else(|| {
            let first = candidates().filter(|((_, line), _)| !line.starts_with('#')).take(3);
            let mut first =
                first.filter(|((_, line), delimiter)| cells(line, *delimiter).is_some_and(|cells| cells.len() == 4));
            first.next().map(|(_, delimiter)| Self { start: 0, delimiter, columns: [0, 1, 2, 3], width: 4, unit: None })
        })
    }

    fn cells<'r>(&self, record: &'r csv::StringRecord) -> Result<[&'r str; 4], Diagnostic> {
        if record.iter().skip(self.width).any(|cell| !cell.is_empty()) {
            let help = "a decimal comma needs quotes, or semicolons between the cells; or write a point";
            return Err(bad(format!("this row has more than {} cells", self.width), help));
        }
        let cells = self.columns.map(|column| record.get(column).unwrap_or_default());
        match cells.iter().position(|cell| cell.is_empty()) {
            Some(column) => {
                Err(Diagnostic::new(Code::MissingKey, format!("this row has no `{}`", COLUMNS[column]))
                    .help("fill it in"))
            }
            None => Ok(cells),
        }
    }
}

/// Measurements come with more decimals than there are bits, so this rounds where an intent's bandwidth would not.
fn rate(text: &str, unit: Option<u64>) -> Result<u64, Diagnostic> {
    let (number, own) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !".,".contains(c)).unwrap_or(text.len()));
    let invalid =
        |help: String| Diagnostic::new(Code::BadValue, format!("`{}` is not a rate", text.escape_debug())).help(help);
    if let Some((whole, part)) = number
        .split_once(',')
        .filter(|(whole, part)| part.len() == 3 && (1..=3).contains(&whole.len()) && *whole != "0")
    {
        return Err(invalid(format!(
            "the comma could mean either: write `{whole}.{part}{own}` or `{whole}{part}{own}`"
        )));
    }
    let amount: Option<f64> = number.replace(',', ".").parse().ok();
    let unit = match unit.filter(|_| own.is_empty()) {
        Some(unit) => unit,
        None if own.is_empty() && amount.is_some_and(|amount| amount > 0.0) => {
            return Err(invalid(format!("it needs a unit: write `{number}M`, or head the column `rate (Mbps)`")));
        }
        None if own.is_empty() => 1,
        None => format!("1{own}").parse::<Bandwidth>().map_err(invalid)?.0,
    };
    let bits = amount.map(|amount| (amount * unit as f64).round()).filter(|bits| *bits <= 1e16);
    bits.map(|bits| bits as u64).ok_or_else(|| invalid("write a number and a unit, like `200M` or `2.5 Gbps`".into()))
}
