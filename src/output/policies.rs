//! Policies for a person: in full for `compile`, and in brief over a plan.

use std::io::{self, Write};

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{BOLD, CYAN, DIM, RED, paint};
use crate::intent::{Action, Delegate, Intent, NextHop, OnFailure, Source};
use crate::path::{Leg, Metrics, Network, Route, Segment};
use crate::policy::{CandidatePath, Compiled, Policy};
use crate::topology::{NodeId, Sid, Topology};
use crate::units::Delay;

pub fn write_full(out: &mut impl Write, compiled: &Compiled) -> io::Result<()> {
    for intent in compiled.intents {
        writeln!(out, "{}  {}", paint(BOLD, &intent.name), traffic(compiled, intent))?;
        write_exception(out, compiled, intent, "  ")?;
        for policy in compiled.policies_of(intent) {
            let details = format!("{}, color {}", policy.dataplane, policy.color);
            writeln!(out, "  {}  {}", paint(CYAN, ends(compiled, policy)), paint(DIM, details))?;
            if let Err(problem) = &policy.paths {
                writeln!(out, "    {} {}", paint(RED, "unsatisfiable:"), problem.summary())?;
            }
            for path in policy.candidate_paths() {
                write_path(out, compiled, policy, path)?;
            }
        }
        writeln!(out)?;
    }
    Ok(())
}

pub fn write_brief(out: &mut impl Write, compiled: &Compiled) -> io::Result<()> {
    let width = compiled.intents.iter().map(|intent| intent.name.len()).max().unwrap_or_default();
    let indent = " ".repeat(width + 4);
    for intent in compiled.intents {
        writeln!(out, "  {:width$}  {}", paint(BOLD, &intent.name), traffic(compiled, intent))?;
        write_exception(out, compiled, intent, &indent)?;
        for policy in compiled.policies_of(intent) {
            if policy.paths.is_err() {
                writeln!(out, "{indent}{}: {}", ends(compiled, policy), paint(RED, fate(intent)))?;
            }
            for (position, path) in policy.candidate_paths().iter().enumerate() {
                let role = if position > 0 { "standby, " } else { "" };
                if let Some(who) = delegate(path) {
                    writeln!(
                        out,
                        "{indent}{}  {}",
                        paint(CYAN, ends(compiled, policy)),
                        paint(DIM, format!("{role}{who}"))
                    )?;
                }
                for list in &path.lists {
                    let weight = if path.lists.len() > 1 { format!("weight {}, ", list.weight) } else { String::new() };
                    let delay =
                        list.route.metrics.delay_us.map(|micros| format!(", {}", Delay(micros))).unwrap_or_default();
                    let details = format!("{role}{weight}{}{delay}", policy.dataplane);
                    writeln!(
                        out,
                        "{indent}{}  {}",
                        paint(CYAN, walk(&compiled.network, &list.route)),
                        paint(DIM, details)
                    )?;
                }
            }
        }
    }
    Ok(())
}

pub fn traffic(compiled: &Compiled, intent: &Intent) -> String {
    if let Some(circuit) = intent.circuit() {
        let [a, b] =
            circuit.ends.each_ref().map(|(node, interface)| format!("{} {interface}", compiled.topology[*node].name));
        return format!("circuit {} between {a} and {b}", circuit.id);
    }
    match (&intent.traffic, &intent.vrf) {
        (None, _) => "a coloured policy, with no match".into(),
        (Some(traffic), None) => traffic.to_string(),
        (Some(traffic), Some(vrf)) => format!("{traffic} in VRF {vrf}"),
    }
}

fn fate(intent: &Intent) -> &'static str {
    if intent.on_failure == OnFailure::Drop {
        "no path, so the traffic is dropped"
    } else {
        "no path, so the traffic is routed as usual"
    }
}

pub fn write_exception(out: &mut impl Write, compiled: &Compiled, intent: &Intent, indent: &str) -> io::Result<()> {
    match &intent.ends.failure {
        Some(failure) => writeln!(out, "{indent}{} {}", paint(RED, "unsatisfiable:"), failure.summary()),
        None => without_policy(compiled, intent).map_or(Ok(()), |line| writeln!(out, "{indent}{}", paint(CYAN, line))),
    }
}

/// What a block or a static route does.
pub fn without_policy(compiled: &Compiled, intent: &Intent) -> Option<String> {
    let headends = || intent.ends.headends.iter().map(|node| &compiled.topology[*node].name).join(", ");
    match &intent.action {
        Action::Route(route) if !route.next_hops.is_empty() => {
            let hop = |hop: &NextHop| format!("{}{}", hop.address, if hop.is_backup { " as backup" } else { "" });
            Some(format!("routed at {} by {}", headends(), route.next_hops.iter().map(hop).format(", ")))
        }
        Action::Block | Action::Route(_) => Some(format!("dropped at {}", headends())),
        _ => None,
    }
}

pub fn ends(compiled: &Compiled, policy: &Policy) -> String {
    let [from, to] = policy.ends(compiled.topology);
    format!("{from} → {to}{}", if policy.is_return { " (return)" } else { "" })
}

fn delegate(path: &CandidatePath) -> Option<&'static str> {
    let Source::Delegated(delegate) = path.candidate.source else { return None };
    Some(if delegate == Delegate::Pce { "computed by the PCE" } else { "computed by the headend" })
}

fn write_path(out: &mut impl Write, compiled: &Compiled, policy: &Policy, path: &CandidatePath) -> io::Result<()> {
    let topology = compiled.topology;
    let preference = (policy.candidate_paths().len() > 1).then(|| format!("preference {}", path.preference));
    if let Some(who) = delegate(path) {
        writeln!(out, "    preference {}: {who}", path.preference)?;
    }
    for list in &path.lists {
        let weight = (path.lists.len() > 1).then(|| format!("weight {}", list.weight));
        let heading = preference.iter().chain(&weight).join(", ");
        writeln!(
            out,
            "    {heading}{}{}",
            if heading.is_empty() { "" } else { ": " },
            walk(&compiled.network, &list.route)
        )?;
        writeln!(out, "    {}", paint(DIM, metrics(list.route.metrics)))?;
        let rows =
            sids(topology, policy, &list.route).map(|(sid, kind, what)| (sid.to_string(), kind, what)).collect_vec();
        let width = rows.iter().map(|row| row.0.len()).max().unwrap_or_default();
        for (sid, kind, what) in &rows {
            writeln!(out, "      {sid:width$}  {kind:9}  {what}")?;
        }
        for pushed in policy.endings().map(|tail| list.route.pushed(topology, policy.dataplane, tail)) {
            if pushed.len() < list.route.segments.len() + policy.tails.len().min(1) {
                writeln!(out, "      packed as {}", pushed.iter().join(", "))?;
            }
        }
    }
    Ok(())
}

/// Each SID of a list, with its kind and what it stands for. The tail comes once for each family that has its own.
pub fn sids<'a>(
    topology: &'a Topology,
    policy: &'a Policy,
    route: &'a Route,
) -> impl Iterator<Item = (Sid, &'static str, String)> {
    let name = |node: NodeId| &topology[node].name;
    let segments = route.sids(topology, policy.dataplane).map(move |(segment, sid)| match segment {
        Segment::Node(node) => (sid, "node", name(node).to_string()),
        Segment::Service(service, node) => (sid, "service", format!("{} at {}", topology[service].name, name(node))),
        Segment::Adjacency(edge) => {
            let edge = &topology[edge];
            (sid, "adjacency", format!("{} to {}, over {}", name(edge.tail), name(edge.head), topology[edge.link].name))
        }
    });
    segments.chain(policy.tails.iter().map(move |tail| {
        let vrf = policy.dst_vrf().filter(|_| tail.decaps).map(|vrf| format!("VRF {vrf}"));
        let mut parts = [name(policy.endpoint).to_string()]
            .into_iter()
            .chain(vrf)
            .chain(tail.family.map(|family| family.to_string()));
        (tail.sid, if tail.decaps { "decap" } else { "node" }, parts.join(", "))
    }))
}

pub fn metrics(metrics: Metrics) -> String {
    let delay = metrics.delay_us.map_or("unknown".into(), |micros| Delay(micros).to_string());
    format!("igp {}, te {}, delay {delay}, hops {}", metrics.igp, metrics.te, metrics.hops)
}

/// `zrh → {fra, par} → ams [ids-ams]`: equal-cost choices in braces, and services in brackets.
pub fn walk(network: &Network, route: &Route) -> String {
    let topology = network.topology;
    let mut text = topology[route.from].name.to_string();
    for (leg, segment) in route.legs(topology).zip(route.segments.iter().map(Some).chain([None])) {
        for layer in layers(network, route, leg) {
            let names = layer.iter().map(|node| &topology[*node].name).join(", ");
            text += &if layer.len() > 1 { format!(" → {{{names}}}") } else { format!(" → {names}") };
        }
        if let Some(Segment::Service(service, _)) = segment {
            text += &format!(" [{}]", topology[*service].name);
        }
    }
    text
}

/// A leg's nodes after its first, grouped by the most hops that each can be from it.
fn layers(network: &Network, route: &Route, leg: Leg) -> Vec<Vec<NodeId>> {
    let mut depths = FxHashMap::default();
    for edge in network.edges(route.algorithm, Leg { then: None, ..leg }).into_iter().map(|edge| network.topology[edge])
    {
        let depth = depths.get(&edge.tail).map_or(1, |depth| depth + 1);
        depths.entry(edge.head).and_modify(|known: &mut u32| *known = depth.max(*known)).or_insert(depth);
    }
    let nodes = depths.into_iter().map(|(node, depth)| (depth, node)).sorted().collect_vec();
    let layers = nodes.chunk_by(|a, b| a.0 == b.0).map(|layer| layer.iter().map(|entry| entry.1).collect());
    layers.chain(leg.then.map(|edge| vec![network.topology[edge].head])).collect()
}
