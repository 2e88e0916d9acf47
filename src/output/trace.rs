//! `trace`.

use std::io::{self, Write};

use itertools::Itertools;
use serde_json::{Value, json};

use super::policies::{ends, walk, without_policy};
use super::{BOLD, CYAN, DIM, RED, paint, share, write_table};
use crate::diagnostic::some_of;
use crate::explain::Trace;
use crate::intent::{Action, Intent};
use crate::path::{Hop, Passage, Route, Solver};
use crate::policy::{Compiled, Policy};
use crate::ranges::Family;
use crate::topology::Topology;

/// One segment list that such packets may be given.
struct Way<'a> {
    policy: &'a Policy<'a>,
    share: f64,
    route: Route,
    hops: Vec<Hop>,
}

fn ways<'a>(compiled: &Compiled, trace: &Trace<'a>, family: Family) -> Vec<Way<'a>> {
    let (mut solver, mut ways) = (Solver::new(&compiled.network), Vec::new());
    for &(policy, share) in &trace.policies {
        for (route, part) in compiled.active_routes(policy, &mut solver) {
            let hops = compiled.network.hops(&route, policy.dataplane, policy.tail(family));
            ways.push(Way { policy, share: share * part, route, hops });
        }
    }
    ways
}

/// Where it is, where it goes, and by which link.
fn names(topology: &Topology, passage: Passage) -> (&str, &str, Option<&str>) {
    match passage {
        Passage::Link(edge) => {
            let edge = &topology[edge];
            (&topology[edge.tail].name, &topology[edge.head].name, Some(&topology[edge.link].name))
        }
        Passage::Service(id) => (topology[id].node.map_or("", |node| &topology[node].name), &topology[id].name, None),
    }
}

fn action(trace: &Trace) -> &'static str {
    match trace.taker.map(|steering| &steering.intent.action) {
        None => "unmatched",
        Some(Action::Route(route)) if !route.next_hops.is_empty() => "routed",
        Some(_) if trace.policies.is_empty() => "dropped",
        Some(_) => "steered",
    }
}

pub fn write(out: &mut impl Write, compiled: &Compiled, trace: &Trace, family: Family) -> io::Result<()> {
    let (topology, headend) = (compiled.topology, paint(BOLD, &compiled.topology[trace.headend].name));
    match trace.taker.map(|steering| steering.intent) {
        None => writeln!(out, "At {headend}, no intent takes it: it is routed as usual.")?,
        Some(intent) if !trace.policies.is_empty() => {
            writeln!(out, "At {headend}, {} takes it.", paint(BOLD, &intent.name))?
        }
        Some(intent) => {
            let fate = without_policy(compiled, intent).filter(|_| action(trace) == "routed");
            let why = if intent.routing().is_some() { "it has no path, so it is dropped" } else { "it is dropped" };
            writeln!(
                out,
                "At {headend}, {} takes it: {}.",
                paint(BOLD, &intent.name),
                fate.unwrap_or(paint(RED, why).to_string())
            )?;
        }
    }
    for (intents, words) in [
        (&trace.broken, "Passed over, for want of a path"),
        (&trace.beaten, "Also matching, and beaten"),
        (&trace.undecided, "Might take it, by a protocol or a port that was not given"),
    ] {
        let names = intents.iter().map(|intent| &intent.name).collect_vec();
        names.first().map_or(Ok(()), |_| writeln!(out, "{words}: {}.", some_of(&names, 10)))?;
    }
    let ways = ways(compiled, trace, family);
    for Way { policy, share: part, route, hops } in &ways {
        let part = if ways.len() > 1 { format!(", {} of flows", share(*part)) } else { String::new() };
        let details = format!("{}, {}{part}", ends(compiled, policy), policy.dataplane);
        writeln!(out, "\n{}  {}\n", paint(CYAN, walk(&compiled.network, route)), paint(DIM, details))?;
        let row = |hop: &Hop| {
            let ((from, to, link), stack) = (names(topology, hop.passage), hop.stack.iter().join(" "));
            [
                format!("{from} → {to}"),
                link.unwrap_or("a service").into(),
                share(hop.share),
                if stack.is_empty() { "none".into() } else { stack },
            ]
        };
        write_table(out, ["Hop", "By", "Share", "SIDs left, the next first"], hops.iter().map(row))?;
    }
    Ok(())
}

pub fn json(compiled: &Compiled, traces: &[Trace], family: Family) -> Value {
    let topology = compiled.topology;
    let hop = |hop: &Hop| {
        let (from, to, link) = names(topology, hop.passage);
        json!({"from": from, "to": to, "link": link, "share": hop.share, "sids": hop.stack})
    };
    let way = |way: &Way| json!({"endpoint": topology[way.policy.endpoint].name, "share": way.share, "hops": way.hops.iter().map(hop).collect_vec()});
    let named = |intents: &[&Intent]| intents.iter().map(|intent| json!(intent.name)).collect_vec();
    let at_headend = |trace: &Trace| {
        json!({
            "headend": topology[trace.headend].name,
            "intent": trace.taker.map(|steering| &steering.intent.name),
            "action": action(trace),
            "beaten": named(&trace.beaten),
            "broken": named(&trace.broken),
            "undecided": named(&trace.undecided),
            "lists": ways(compiled, trace, family).iter().map(way).collect_vec(),
        })
    };
    json!({"version": 1, "headends": traces.iter().map(at_headend).collect_vec()})
}
