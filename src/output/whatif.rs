//! `whatif`.

use std::io::{self, Write};

use itertools::Itertools;
use rayon::prelude::*;
use serde::Serialize;

use super::policies::{ends, walk};
use super::{BOLD, CYAN, DIM, GREEN, RED, paint, write_table};
use crate::diagnostic::{counted, some_of};
use crate::explain::{Fate, Scenario, Verdict};
use crate::path::{Network, Outage};
use crate::policy::{Compiled, Lists};
use crate::topology::Topology;

#[derive(Serialize)]
struct FailureJson<'a> {
    failure: String,
    dropped: usize,
    violating: usize,
    standby: usize,
    unmendable: usize,
    lost_ends: usize,
    policies: Vec<VerdictJson<'a>>,
}

#[derive(Serialize)]
struct VerdictJson<'a> {
    intent: &'a str,
    headend: &'a str,
    endpoint: &'a str,
    fate: Fate,
    reason: Option<&'a str>,
    recompile: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    paths: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    mended: Option<Vec<String>>,
}

pub fn name(topology: &Topology, outage: &Outage) -> String {
    let links = outage.links.iter().map(|link| format!("link {}", topology[*link].name));
    let nodes = outage.nodes.iter().map(|node| format!("node {}", topology[*node].name));
    let services = outage.services.iter().map(|service| format!("service {}", topology[*service].name));
    links.chain(nodes).chain(outage.srlgs.iter().map(|srlg| format!("SRLG {srlg}"))).chain(services).join(", ")
}

fn walks(network: &Network, lists: &Lists) -> Vec<String> {
    lists.iter().map(|list| walk(network, &list.route)).collect()
}

/// One failure, policy by policy.
pub fn write_one(out: &mut impl Write, compiled: &Compiled, scenario: &Scenario) -> io::Result<()> {
    let network = compiled.network.without(&scenario.outage);
    for verdict in scenario.verdicts.iter().sorted_by_key(|verdict| std::cmp::Reverse(verdict.fate)) {
        let (style, word) =
            [(GREEN, "fine"), (GREEN, "on its standby"), (RED, "violating"), (RED, "dropped")][verdict.fate as usize];
        let reason = verdict.reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
        writeln!(
            out,
            "{}  {}  {}{reason}",
            paint(BOLD, &verdict.policy.intent.name),
            ends(compiled, verdict.policy),
            paint(style, word)
        )?;
        walks(&network, &verdict.lists)
            .iter()
            .try_for_each(|path| writeln!(out, "  {} {}", paint(DIM, "converged: "), paint(CYAN, path)))?;
        if verdict.fate != Fate::Fine {
            let paths = verdict
                .mended
                .as_ref()
                .map(|lists| walks(&network, lists).join("; "))
                .map(|paths| paint(CYAN, paths).to_string());
            writeln!(out, "  {} {}", paint(DIM, "recompiled:"), paths.unwrap_or("it cannot be met".into()))?;
        }
    }
    let untouched = compiled.policies.iter().filter(|policy| policy.paths.is_ok()).count() - scenario.verdicts.len();
    let counts = [
        (scenario.count(Fate::Dropped) + scenario.lost_ends(), "dropped"),
        (scenario.count(Fate::Violating), "violating"),
        (scenario.count(Fate::Standby), "on standby"),
        (scenario.count(Fate::Fine), "fine"),
        (untouched, "untouched"),
    ];
    let counts = counts
        .iter()
        .filter(|count| count.0 > 0)
        .map(|(count, word)| format!("{count} {word}"))
        .pad_using(1, |_| "no policies".into());
    let (gap, head) = (
        if scenario.verdicts.is_empty() { "" } else { "\n" },
        format!("Without {}:", name(compiled.topology, &scenario.outage)),
    );
    writeln!(out, "{gap}{} {}.", paint(BOLD, head), counts.format(", "))
}

/// The worst of many.
pub fn write_ranking(out: &mut impl Write, topology: &Topology, scenarios: &[Scenario], most: usize) -> io::Result<()> {
    let harmful = scenarios.iter().filter(|scenario| scenario.verdicts.len() > scenario.lost_ends());
    let row = |scenario: &Scenario| {
        let verdicts = scenario
            .verdicts
            .iter()
            .filter(|verdict| !verdict.has_lost_an_end)
            .sorted_by_key(|verdict| std::cmp::Reverse(verdict.fate));
        let intents = some_of(&verdicts.map(|verdict| &verdict.policy.intent.name).unique().collect_vec(), 3);
        let [dropped, violating, standby] =
            [Fate::Dropped, Fate::Violating, Fate::Standby].map(|fate| scenario.count(fate).to_string());
        [name(topology, &scenario.outage), dropped, violating, standby, scenario.unmendable().to_string(), intents]
    };
    write_table(
        out,
        ["Failure", "Dropped", "Violating", "Standby", "Unmendable", "Intents"],
        harmful.clone().take(most).map(row),
    )?;
    let worst = |fate| harmful.clone().filter(|scenario| scenario.count(fate) > 0).count();
    let (tried, dropping, violating) =
        (counted(scenarios.len(), "single failure"), worst(Fate::Dropped), worst(Fate::Violating));
    writeln!(
        out,
        "{} {dropping} with traffic dropped, {violating} with a constraint broken.",
        paint(BOLD, format_args!("Of {tried}:"))
    )
}

/// A line for each failure. Paths are given for a failure that is alone.
pub fn write_json(
    out: &mut impl Write,
    compiled: &Compiled,
    scenarios: &[Scenario],
    with_paths: bool,
) -> io::Result<()> {
    let topology = compiled.topology;
    let line = |scenario: &Scenario| {
        let network = with_paths.then(|| compiled.network.without(&scenario.outage));
        let policies =
            scenario.verdicts.iter().map(|verdict| verdict_json(topology, verdict, network.as_ref())).collect();
        let [dropped, violating, standby] =
            [Fate::Dropped, Fate::Violating, Fate::Standby].map(|fate| scenario.count(fate));
        let (failure, unmendable, lost_ends) =
            (name(topology, &scenario.outage), scenario.unmendable(), scenario.lost_ends());
        serde_json::to_string(&FailureJson { failure, dropped, violating, standby, unmendable, lost_ends, policies })
    };
    let lines: Vec<_> = scenarios.par_iter().map(line).collect::<Result<_, _>>()?;
    writeln!(out, "{{\"version\":1,\"failures\":[\n{}\n]}}", lines.iter().format(",\n"))
}

fn verdict_json<'a>(topology: &'a Topology, verdict: &'a Verdict, network: Option<&Network>) -> VerdictJson<'a> {
    VerdictJson {
        intent: &verdict.policy.intent.name,
        headend: &topology[verdict.policy.headend].name,
        endpoint: &topology[verdict.policy.endpoint].name,
        fate: verdict.fate,
        reason: verdict.reason.as_deref(),
        recompile: (verdict.fate != Fate::Fine).then_some(if verdict.mended.is_some() { "mends" } else { "fails" }),
        paths: network.map(|network| walks(network, &verdict.lists)),
        mended: network.zip(verdict.mended.as_ref()).map(|(network, lists)| walks(network, lists)),
    }
}
