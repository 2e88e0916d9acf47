//! How each policy stands to the lock.

use std::io::{self, Write};

use itertools::Itertools;
use serde_json::{Value, json};

use super::policies::{metrics, walk};
use super::{BOLD, CYAN, DIM, RED, paint};
use crate::diagnostic::{Diagnostic, counted};
use crate::policy::{Compiled, Lock, LockedPolicy, Standing};
use crate::workspace::LOCK_FILE;

/// One policy, or an intent that has lost its ends.
pub struct Row<'a> {
    intent: &'a str,
    ends: [Option<&'a str>; 2],
    status: &'static str,
    reason: Option<String>,
    path: Option<String>,
}

pub fn rows<'a>(compiled: &'a Compiled, previous: &Lock) -> Vec<Row<'a>> {
    let (topology, mut rows) = (compiled.topology, Vec::new());
    for intent in compiled.intents {
        let stranded = intent.ends.failure.as_ref().filter(|_| intent.routing().is_some());
        let broken = |fault: &Diagnostic| Row {
            intent: &intent.name,
            ends: [None; 2],
            status: "broken",
            reason: Some(fault.summary()),
            path: None,
        };
        rows.extend(stranded.map(broken));
        for policy in compiled.policies_of(intent) {
            let old = previous
                .get(topology, &intent.name, (policy.headend, policy.endpoint))
                .filter(|old| !old.lists.is_empty());
            let (status, reason) = match (&policy.standing, old) {
                (Standing::New, Some(old)) if old.lists == LockedPolicy::of(topology, policy).lists => ("ok", None),
                (Standing::New, Some(_)) => ("rerouted", Some("it was reoptimised".into())),
                (Standing::Rerouted(why), _) => ("rerouted", Some(why.to_string())),
                (Standing::Improvable, _) => {
                    ("improvable", Some(format!("`--reoptimize {}` takes a better path", intent.name)))
                }
                (other, _) => (other.word(), policy.paths.as_ref().err().map(Diagnostic::summary)),
            };
            let route = policy.lists().next().map(|list| &list.route).filter(|_| reason.is_some());
            let path = route.map(|route| {
                format!("{}  {}", paint(CYAN, walk(&compiled.network, route)), paint(DIM, metrics(route.metrics)))
            });
            let ends = policy.ends(topology).map(Some);
            rows.push(Row { intent: &intent.name, ends, status, reason, path });
        }
    }
    rows
}

pub fn write(out: &mut impl Write, rows: &[Row], is_changed: bool) -> io::Result<()> {
    for (row, reason) in rows.iter().filter_map(|row| Some((row, row.reason.as_ref()?))) {
        let (style, ends) = (if row.status == "broken" { RED } else { BOLD }, row.ends.iter().flatten().join(" → "));
        writeln!(out, "{}  {ends}  {}: {reason}", paint(BOLD, row.intent), paint(style, row.status))?;
        row.path.iter().try_for_each(|path| writeln!(out, "  {path}"))?;
    }
    let counts = rows
        .iter()
        .map(|row| row.status)
        .sorted()
        .dedup_with_count()
        .map(|(count, status)| format!(", {count} {status}"));
    let verb = if is_changed { format!("Wrote {LOCK_FILE}:") } else { format!("{LOCK_FILE} is up to date:") };
    writeln!(out, "{} {}{}.", paint(BOLD, verb), counted(rows.len(), "policy"), counts.format(""))
}

pub fn json(rows: &[Row], is_changed: bool) -> Value {
    let row = |row: &Row| {
        let Row { intent, ends: [headend, endpoint], status, reason, .. } = row;
        json!({"intent": intent, "headend": headend, "endpoint": endpoint, "status": status, "reason": reason})
    };
    json!({"version": 1, "changed": is_changed, "policies": rows.iter().map(row).collect_vec()})
}
