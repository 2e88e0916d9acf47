//! `whatif`.

use std::io::{self, Write};

use itertools::Itertools;
use rayon::prelude::*;
use serde::Serialize;

use super::policies::{ends, walk};
use super::{BOLD, CYAN, DIM, GREEN, RED, paint, write_table};
use crate::diagnostic::{counted, some_of};
use crate::explain::{Fate, Impact, Verdict};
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
pub fn write_one(out: &mut impl Write, compiled: &Compiled, impact: &Impact) -> io::Result<()> {
    let network = compiled.network.without(&impact.outage);
    for verdict in impact.verdicts.iter().sorted_by_key(|verdict| std::cmp::Reverse(verdict.fate)) {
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
    let untouched = compiled.policies.iter().filter(|policy| policy.paths.is_ok()).count() - impact.verdicts.len();
    let counts = [
        (impact.count(Fate::Dropped) + impact.lost_ends(), "dropped"),
        (impact.count(Fate::Violating), "violating"),
        (impact.count(Fate::Standby), "on standby"),
        (impact.count(Fate::Fine), "fine"),
        (untouched, "untouched"),
    ];
    let counts = counts
        .iter()
        .filter(|count| count.0 > 0)
        .map(|(count, word)| format!("{count} {word}"))
        .pad_using(1, |_| "no policies".into());
    let (gap, head) = (
        if impact.verdicts.is_empty() { "" } else { "\n" },
        format!("Without {}:", name(compiled.topology, &impact.outage)),
    );
    writeln!(out, "{gap}{} {}.", paint(BOLD, head), counts.format(", "))
}

/// The worst of many.
pub fn write_ranking(out: &mut impl Write, topology: &Topology, impacts: &[Impact], most: usize) -> io::Result<()> {
    let harmful = impacts.iter().filter(|impact| impact.verdicts.len() > impact.lost_ends());
    let row = |impact: &Impact| {
        let verdicts = impact
            .verdicts
            .iter()
            .filter(|verdict| !verdict.has_lost_an_end)
            .sorted_by_key(|verdict| std::cmp::Reverse(verdict.fate));
        let intents = some_of(&verdicts.map(|verdict| &verdict.policy.intent.name).unique().collect_vec(), 3);
        let [dropped, violating, standby] =
            [Fate::Dropped, Fate::Violating, Fate::Standby].map(|fate| impact.count(fate).to_string());
        [name(topology, &impact.outage), dropped, violating, standby, impact.unmendable().to_string(), intents]
    };
    write_table(
        out,
        ["Failure", "Dropped", "Violating", "Standby", "Unmendable", "Intents"],
        harmful.clone().take(most).map(row),
    )?;
    let worst = |fate| harmful.clone().filter(|impact| impact.count(fate) > 0).count();
    let (tried, dropping, violating) =
        (counted(impacts.len(), "single failure"), worst(Fate::Dropped), worst(Fate::Violating));
    writeln!(
        out,
        "{} {dropping} with traffic dropped, {violating} with a constraint broken.",
        paint(BOLD, format_args!("Of {tried}:"))
    )
}

/// A line for each failure. Paths are given for a failure that is alone.
pub fn write_json(out: &mut impl Write, compiled: &Compiled, impacts: &[Impact], with_paths: bool) -> io::Result<()> {
    let topology = compiled.topology;
    let line = |impact: &Impact| {
        let network = with_paths.then(|| compiled.network.without(&impact.outage));
        let policies =
            impact.verdicts.iter().map(|verdict| verdict_json(topology, verdict, network.as_ref())).collect();
        let [dropped, violating, standby] =
            [Fate::Dropped, Fate::Violating, Fate::Standby].map(|fate| impact.count(fate));
        let (failure, unmendable, lost_ends) =
            (name(topology, &impact.outage), impact.unmendable(), impact.lost_ends());
        serde_json::to_string(&FailureJson { failure, dropped, violating, standby, unmendable, lost_ends, policies })
    };
    let lines: Vec<_> = impacts.par_iter().map(line).collect::<Result<_, _>>()?;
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
