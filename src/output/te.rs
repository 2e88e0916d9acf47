//! The results of `te metrics` and `te optimize`.

use std::io::{self, Write};
use std::path::PathBuf;

use itertools::Itertools;
use serde_json::{Value, json};

use super::policies::{ends, walk};
use super::{BOLD, CYAN, DIM, paint, write_table};
use crate::diagnostic::{counted, some_of};
use crate::policy::Compiled;
use crate::te::optimize::{Detour, Optimum, peak};
use crate::te::{Course, EndChange, Refresh};
use crate::topology::{EdgeId, NodeId, Topology};
use crate::units::Bandwidth;

const BUSIEST: usize = 10;
const LARGEST_DETOURS: usize = 20;

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

fn from_to(old: u32, new: u32) -> String {
    if old == new { old.to_string() } else { format!("{old} → {new}") }
}

fn is_held_back(change: &EndChange) -> bool {
    change.tuned.smoothed != change.tuned.te
}

pub fn write_metrics(
    out: &mut impl Write,
    compiled: &Compiled,
    refresh: &Refresh,
    file: Option<&PathBuf>,
) -> io::Result<()> {
    let changed = refresh.ends.iter().filter(|change| (change.igp(), change.te()) != (change.end.igp, change.end.te));
    let row = |change: &EndChange| {
        let (end, load) = (change.end, change.end.utilization().map(percent).unwrap_or_default());
        [
            change.link.name.to_string(),
            compiled.topology[end.node].name.to_string(),
            load,
            from_to(end.igp, change.igp()),
            from_to(end.te, change.te()),
        ]
    };
    write_table(out, ["Link", "From", "Load", "IGP", "TE"], changed.clone().map(row))?;
    let row = |course: &Course| {
        let (verb, route) = course.better.as_ref().map_or(("stays on", &course.now), |better| ("moves to", better));
        let path = format!("{verb} {}", paint(CYAN, walk(&compiled.network, route)));
        [course.policy.intent.name.to_string(), ends(compiled, course.policy), course.margin.to_string(), path]
    };
    write_table(out, ["Intent", "Policy", "Margin", "Path"], refresh.courses.iter().map(row))?;
    let head = file.map_or("Nothing was written:".into(), |file| format!("Wrote {}:", file.display()));
    let (held, moves) = (
        refresh.ends.iter().filter(|change| is_held_back(change)).count(),
        refresh.courses.iter().filter(|course| course.better.is_some()).count(),
    );
    writeln!(
        out,
        "{} {} to change, {held} held back, {} to move.",
        paint(BOLD, head),
        counted(changed.count(), "link end"),
        counted(moves, "policy")
    )
}

pub fn metrics_json(compiled: &Compiled, refresh: &Refresh) -> Value {
    let topology = compiled.topology;
    let end = |change: &EndChange| {
        json!({
            "link": change.link.name,
            "from": topology[change.end.node].name,
            "utilization": change.end.utilization(),
            "igp": change.igp(),
            "te": change.te(),
            "previous_te": change.end.te,
            "held_back": is_held_back(change),
            "affinity": change.tuned.affinity.as_deref().unwrap_or_default(),
        })
    };
    let course = |Course { policy, now, better, margin }: &Course| {
        json!({
            "intent": policy.intent.name,
            "headend": topology[policy.headend].name,
            "endpoint": topology[policy.endpoint].name,
            "margin": margin,
            "moves": better.is_some(),
            "path": walk(&compiled.network, better.as_ref().unwrap_or(now)),
        })
    };
    json!({"version": 1, "links": refresh.ends.iter().map(end).collect_vec(), "policies": refresh.courses.iter().map(course).collect_vec()})
}

/// The busiest before, and the busiest after.
fn busiest(topology: &Topology, optimum: &Optimum) -> Vec<EdgeId> {
    let top = |loads: &[f64]| {
        topology.edges().sorted_by(|a, b| loads[b.index()].total_cmp(&loads[a.index()])).take(BUSIEST / 2).collect_vec()
    };
    let edges = top(&optimum.before).into_iter().chain(top(&optimum.after)).unique();
    edges.filter(|edge| optimum.before[edge.index()] + optimum.after[edge.index()] > 0.0).collect()
}

pub fn write_optimum(out: &mut impl Write, topology: &Topology, optimum: &Optimum) -> io::Result<()> {
    let [before, after] = [&optimum.before, &optimum.after].map(|loads| percent(peak(loads)));
    writeln!(
        out,
        "{} {before} → {after}, with {}.\n",
        paint(BOLD, "Peak utilisation:"),
        counted(optimum.detours.len(), "detour")
    )?;
    let row = |edge: EdgeId| {
        let [before, after] = [&optimum.before, &optimum.after].map(|loads| percent(loads[edge.index()]));
        [topology[topology[edge].link].name.to_string(), topology[topology[edge].tail].name.to_string(), before, after]
    };
    write_table(out, ["Busiest links", "From", "Before", "After"], busiest(topology, optimum).into_iter().map(row))?;
    let row = |detour: &Detour| {
        let path = [&detour.from]
            .into_iter()
            .chain(&detour.via)
            .chain([&detour.to])
            .map(|node| &topology[*node].name)
            .join(" → ");
        let demands = detour.demands.iter().map(|demand| super::problems::printable(&demand.name)).collect_vec();
        [some_of(&demands, 2), Bandwidth(detour.rate).rounded_down().to_string(), paint(CYAN, path).to_string()]
    };
    let largest = optimum.detours.iter().sorted_by_key(|detour| std::cmp::Reverse(detour.rate)).take(LARGEST_DETOURS);
    write_table(out, ["Demand", "Rate", "Waypoints"], largest.map(row))?;
    match optimum.detours.len().saturating_sub(LARGEST_DETOURS) {
        0 => Ok(()),
        rest => writeln!(out, "{}", paint(DIM, format_args!("and {rest} smaller: see `--format json`, or `--write`"))),
    }
}

pub fn optimum_json(topology: &Topology, optimum: &Optimum) -> Value {
    // The legs' shares are exact to seven digits.
    let rounded = |share: f64| (share * 1e6).round() / 1e6;
    let name = |node: &NodeId| &topology[*node].name;
    let demands = optimum.detours.iter().flat_map(|detour| detour.demands.iter().map(move |demand| (detour, demand)));
    let detours = demands.map(|(detour, demand)| {
        json!({"demand": demand.name, "from": name(&detour.from), "to": name(&detour.to), "via": detour.via.iter().map(name).collect_vec()})
    });
    let link = |id: EdgeId| {
        let (edge, [before, after]) =
            (&topology[id], [&optimum.before, &optimum.after].map(|loads| rounded(loads[id.index()])));
        json!({"link": topology[edge.link].name, "from": name(&edge.tail), "before": before, "after": after})
    };
    json!({
        "version": 1,
        "before": rounded(peak(&optimum.before)),
        "after": rounded(peak(&optimum.after)),
        "policies": optimum.detours.len(),
        "detours": detours.collect_vec(),
        "busiest": busiest(topology, optimum).into_iter().map(link).collect_vec(),
    })
}
