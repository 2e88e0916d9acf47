use std::io::{self, Write};
use std::path::Path;

use clap::Args;
use itertools::Itertools;
use serde_json::json;

use super::KeepGoing;
use super::app::{App, Status, Stop};
use crate::diagnostic::{Diagnostic, counted};
use crate::intent::Intent;
use crate::output::policies::{metrics, walk};
use crate::output::{BOLD, CYAN, DIM, RED, paint};
use crate::policy::{self, Compiled, Standing};
use crate::workspace::{LOCK_FILE, Model, write_atomically};

/// Record colours and paths in segue.lock, so that each path stays for as long as it is valid
///
/// A policy that has no path keeps the one that it had, and the exit status is 1.
#[derive(Args)]
#[command(after_help = "Examples:\n  segue lock\n  segue lock --reoptimize web\n  segue check --locked")]
pub struct Lock {
    /// Take the best path, for these intents or for all
    #[arg(long, value_name = "NAME", num_args = 0.., value_delimiter = ',')]
    reoptimize: Option<Vec<String>>,
    #[command(flatten)]
    _always: KeepGoing,
}

/// One policy, or an intent that has lost its ends.
struct Row<'a> {
    intent: &'a str,
    ends: [Option<&'a str>; 2],
    status: &'static str,
    reason: Option<String>,
    path: Option<String>,
}

impl Lock {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let (workspace, mut model) = app.open()?;
        let previous = model.lock.clone();
        if let Some(names) = &self.reoptimize {
            release(app, &mut model, names);
        }
        let compiled = app.compile(&model)?;
        app.problems.retain(|problem| !problem.code.is_about_the_lock());
        app.gate(true)?;
        let lock = policy::Lock::of(&compiled, previous.as_ref());
        let is_changed = previous.as_ref().is_none_or(|previous| !previous.differences(&lock).is_empty());
        if is_changed {
            app.need(write_atomically(&workspace.files.locate(Path::new(LOCK_FILE)), &lock.to_text()))?;
        }
        let rows = rows(&compiled, &previous.unwrap_or_default());
        if app.wants_json() {
            let row = |Row { intent, ends: [headend, endpoint], status, reason, .. }: &Row| json!({"intent": intent, "headend": headend, "endpoint": endpoint, "status": status, "reason": reason});
            app.print_json(
                &json!({"version": 1, "changed": is_changed, "policies": rows.iter().map(row).collect_vec()}),
            )?;
        } else {
            app.print(|out| write(out, &rows, is_changed))?;
        }
        Ok(Status::Done)
    }
}

/// Intents that are kept apart can only move together.
fn release(app: &mut App, model: &mut Model, names: &[String]) {
    let group = |intent: &Intent| Some(intent.routing()?.disjoint.as_ref()?.0.clone());
    let named = names
        .iter()
        .filter_map(|name| app.keep(model.intent(name).map_err(|problem: Diagnostic| problem.about("--reoptimize"))));
    let named = named.collect_vec();
    let groups = named.iter().filter_map(|intent| group(intent)).collect_vec();
    let mates = model.intents.iter().filter(|intent| group(intent).is_some_and(|group| groups.contains(&group)));
    let released = mates.chain(named).map(|intent| intent.name.clone()).collect_vec();
    model.lock.iter_mut().for_each(|lock| lock.release(|name| names.is_empty() || released.contains(name)));
}

fn rows<'a>(compiled: &'a Compiled, previous: &policy::Lock) -> Vec<Row<'a>> {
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
                (Standing::New, Some(old)) if old.lists == policy::LockedPolicy::of(topology, policy).lists => {
                    ("ok", None)
                }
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
            let ends = [policy.headend, policy.endpoint].map(|node| Some(&*topology[node].name));
            rows.push(Row { intent: &intent.name, ends, status, reason, path });
        }
    }
    rows
}

fn write(out: &mut impl Write, rows: &[Row], is_changed: bool) -> io::Result<()> {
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
