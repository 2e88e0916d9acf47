use std::io::Write;

use clap::Args;
use itertools::Itertools;
use serde_json::json;

use super::KeepGoing;
use super::app::{App, Status, Stop};
use crate::diagnostic::{counted, has_errors};
use crate::output::{GREEN, paint, problems};
use crate::platform::render_all;

/// Validate and compile the workspace, and print only its problems and a summary
#[derive(Args)]
#[command(after_help = "Examples:\n  segue check\n  segue check --format json | jq '.problems[].message'")]
pub struct Check {
    #[command(flatten)]
    _always: KeepGoing,
}

#[derive(Default)]
struct Counts {
    intents: usize,
    policies: usize,
    nodes: usize,
}

impl Check {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let mut counts = Counts::default();
        let is_ok = check(app, &mut counts).is_ok() && !has_errors(&app.problems);
        let Counts { intents, policies, nodes } = counts;
        if app.wants_json() {
            let problems = problems::locate(&app.problems, &app.sources);
            let problems = problems.iter().map(|problem| json!(problem.json())).collect_vec();
            let result = json!({"version": 1, "ok": is_ok, "intents": intents, "policies": policies, "nodes": nodes, "problems": problems});
            app.print_json(&result)?;
        } else if is_ok {
            app.report();
            let summary =
                [(intents, "intent"), (policies, "policy"), (nodes, "node")].map(|(count, noun)| counted(count, noun));
            app.print(|out| writeln!(out, "{} {}", paint(GREEN.bold(), "ok:"), summary.join(", ")))?;
        }
        Ok(Status::Done)
    }
}

fn check(app: &mut App, counts: &mut Counts) -> Result<(), Stop> {
    let (workspace, model) = app.open()?;
    (counts.intents, counts.nodes) = (model.intents.len(), model.topology.nodes().len());
    let inventory = workspace.has_inventory().then(|| app.inventory(&workspace, &model));
    let compiled = app.compile(&model)?;
    counts.policies = compiled.policies.len();
    if let Some(inventory) = &inventory {
        render_all(&workspace, &compiled, inventory, &mut app.problems);
    }
    Ok(())
}
