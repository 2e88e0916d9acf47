//! A line for each thing that happens. A condition that lasts is told when it starts, and when it ends.

use std::collections::BTreeSet;
use std::io::Write;
use std::time::SystemTime;

use serde_json::{Map, Value, json};

use crate::diagnostic::Diagnostic;
use crate::output::problems;
use crate::workspace::{Sources, short};

#[derive(Clone)]
pub struct Event {
    level: &'static str,
    kind: &'static str,
    message: String,
    details: Map<String, Value>,
}

impl Event {
    pub fn info(kind: &'static str, message: impl Into<String>) -> Self {
        Self { level: "info", kind, message: message.into(), details: Map::new() }
    }

    pub fn error(kind: &'static str, message: impl Into<String>) -> Self {
        Self { level: "error", ..Self::info(kind, message) }
    }

    pub fn with(mut self, key: &str, value: impl serde::Serialize) -> Self {
        self.details.insert(key.into(), json!(value));
        self
    }

    pub fn of_problems(diagnostics: &[Diagnostic], sources: &Sources) -> Vec<Self> {
        let event = |problem: &problems::Problem| {
            let code = problem.diagnostic.code;
            let level = if code.is_error() { "error" } else { "warning" };
            let place = problem.place().map(|place| format!(" ({place})")).unwrap_or_default();
            let message = format!("{}: {}{place}", code.id(), problem.diagnostic.summary());
            Self { level, ..Self::info("problem", message) }.with("problem", problem.json())
        };
        problems::locate(diagnostics, sources).iter().map(event).collect()
    }
}

pub struct Log {
    is_json: bool,
    round: u64,
    /// The conditions of the round before, and of this one.
    standing: [BTreeSet<String>; 2],
    has_error: bool,
}

impl Log {
    pub fn new(is_json: bool) -> Self {
        Self { is_json, round: 0, standing: Default::default(), has_error: false }
    }

    /// A log that cannot be written is no reason to leave the network to itself.
    pub fn tell(&mut self, Event { level, kind, message, details }: Event) {
        self.has_error |= level == "error";
        let time = humantime::format_rfc3339_seconds(SystemTime::now()).to_string();
        let line = if self.is_json {
            let mut line = json!({"version": 1, "time": time, "round": self.round, "level": level, "event": kind, "message": message});
            details.into_iter().for_each(|(key, value)| line[key] = value);
            line.to_string()
        } else {
            format!("{time} {level:7} {}", problems::printable(&message))
        };
        _ = writeln!(std::io::stdout(), "{line}");
    }

    /// For conditions that are likely to be found again in the next round.
    pub fn stand(&mut self, events: impl IntoIterator<Item = Event>) {
        for event in events {
            self.has_error |= event.level == "error";
            if self.standing[1].insert(event.message.clone()) && !self.standing[0].contains(&event.message) {
                self.tell(event);
            }
        }
    }

    pub fn begin(&mut self, round: u64) {
        (self.round, self.has_error) = (round, false);
        self.standing = [std::mem::take(&mut self.standing[1]), BTreeSet::new()];
    }

    /// Whether the round had no error. One that was cut short has not looked at everything.
    pub fn end(&mut self, revision: Option<git2::Oid>, is_cut_short: bool) -> bool {
        let is_well = !self.has_error;
        let cleared: Vec<_> =
            self.standing[0].difference(&self.standing[1]).filter(|_| !is_cut_short).cloned().collect();
        cleared.into_iter().for_each(|message| self.tell(Event::info("cleared", format!("no longer so: {message}"))));
        if self.is_json && !is_cut_short {
            self.tell(
                Event::info("round", "the round is over").with("ok", is_well).with("revision", revision.map(short)),
            );
        }
        is_well
    }
}
