//! What the page's script is given. `page/data.d.ts` describes it; it is no promise to anyone else.

use std::collections::BTreeMap;

use itertools::Itertools;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::layout::layout;
use crate::intent::Intent;
use crate::output::effects::Effects;
use crate::output::policies::{self, metrics};
use crate::path::{Route, Solver};
use crate::plan::Effect;
use crate::policy::{Compiled, Policy, Standing};
use crate::topology::{Edge, Link, LinkId, NodeId, Topology};

/// The nodes and links of both revisions, by name.
struct Atlas<'a> {
    nodes: BTreeMap<&'a str, (usize, &'a Topology, NodeId)>,
    links: BTreeMap<&'a str, (usize, &'a Topology, LinkId)>,
    present: &'a Topology,
}

pub fn data(compiled: &Compiled, revision: &str, base: Option<(&str, &Effects)>) -> String {
    let old = base.map(|(_, effects)| effects.compiled[0]);
    let atlas = Atlas::new(compiled.topology, old.map(|old| old.topology));
    let effects: BTreeMap<_, _> =
        base.iter().flat_map(|(_, effects)| &effects.intents).map(|effect| (effect.name(), effect)).collect();
    let removed =
        effects.values().filter_map(|effect| effect.intents.just_left()).filter_map(|intent| Some((old?, intent)));
    let all = compiled
        .intents
        .iter()
        .map(|intent| (compiled, intent))
        .merge_by(removed, |a, b| a.1.name < b.1.name)
        .collect_vec();
    let intents: Vec<_> = all
        .par_iter()
        .map(|(own, intent)| atlas.intent(own, intent, old.zip(effects.get(&*intent.name).copied())).to_string())
        .collect();
    let (nodes, links) = atlas.network();
    let head =
        json!({"revision": revision, "base": base.map(|base| base.0), "nodes": nodes, "links": links}).to_string();
    format!("{},\"intents\":[\n{}]}}", head.strip_suffix('}').unwrap_or_default(), intents.join(",\n"))
}

impl<'a> Atlas<'a> {
    fn new(present: &'a Topology, past: Option<&'a Topology>) -> Self {
        let (mut nodes, mut links) = (BTreeMap::new(), BTreeMap::new());
        for topology in past.into_iter().chain([present]) {
            nodes.extend(topology.nodes().map(|id| (&*topology[id].name, (0, topology, id))));
            links.extend(topology.links().map(|id| (&*topology[id].name, (0, topology, id))));
        }
        nodes.values_mut().zip(0..).for_each(|(entry, position)| entry.0 = position);
        links.values_mut().zip(0..).for_each(|(entry, position)| entry.0 = position);
        Self { nodes, links, present }
    }

    fn node(&self, topology: &Topology, node: NodeId) -> usize {
        self.nodes[&*topology[node].name].0
    }

    fn network(&self) -> (Vec<Value>, Vec<Value>) {
        let ends = |topology: &Topology, link: &Link| link.ends.each_ref().map(|end| self.node(topology, end.node));
        let locations = self.nodes.values().map(|(_, topology, id)| topology[*id].location).collect_vec();
        let points = layout(
            &locations,
            &self.links.values().map(|(_, topology, id)| ends(topology, &topology[*id])).collect_vec(),
        );
        let services = self
            .present
            .services()
            .map(|id| &self.present[id])
            .filter_map(|service| Some((service.node?, &service.name)))
            .into_group_map();
        let nodes = self.nodes.iter().zip(points).map(|((name, &(_, topology, id)), [x, y])| {
            let is_present = std::ptr::eq(topology, self.present);
            let services = services.get(&id).filter(|_| is_present).map_or(&[][..], Vec::as_slice);
            json!({"name": name, "x": x, "y": y, "up": is_present && topology[id].up, "services": services})
        });
        let links = self.links.iter().map(|(name, &(_, topology, id))| {
            let (link, first) = (&topology[id], &topology[id].ends[0]);
            let facts = [
                first.bandwidth.map(|rate| rate.to_string()),
                Some(format!("igp {}", first.igp)),
                first.delay.map(|delay| delay.to_string()),
            ];
            let affinities = topology.affinities.names(first.affinity).into_iter().map(|name| name.to_string());
            json!({
                "name": name,
                "ends": ends(topology, link),
                "up": link.up && std::ptr::eq(topology, self.present),
                "loads": link.ends.each_ref().map(|end| end.utilization()),
                "bandwidth": first.bandwidth.map(|rate| rate.0),
                "facts": facts.into_iter().flatten().chain(affinities).join(", "),
            })
        });
        (nodes.collect(), links.collect())
    }

    fn intent(&self, compiled: &Compiled, intent: &Intent, change: Option<(&Compiled, &Effect)>) -> Value {
        let policies = |compiled: &Compiled, intent| {
            compiled.policies_of(intent).iter().map(|policy| self.policy(compiled, policy)).collect_vec()
        };
        let is_removed = change.is_some_and(|(_, effect)| effect.intents.is_left());
        let has =
            |wanted: fn(&Standing) -> bool| compiled.policies_of(intent).iter().any(|policy| wanted(&policy.standing));
        let status = match () {
            () if is_removed => None,
            () if !compiled.meets(intent) => Some("broken"),
            () if has(|standing| matches!(standing, Standing::Rerouted(_))) => Some("rerouted"),
            () => Some(if has(|standing| *standing == Standing::Improvable) { "improvable" } else { "ok" }),
        };
        json!({
            "name": intent.name,
            "description": intent.description,
            "traffic": policies::traffic(compiled, intent),
            "status": status,
            "effect": change.map(|(_, effect)| effect.kind),
            "edits": change.map_or(&[][..], |(_, effect)| &effect.fields),
            "note": intent.ends.failure.as_ref().map(|failure| failure.summary()).or_else(|| policies::without_policy(compiled, intent)),
            "headends": intent.ends.headends.iter().map(|node| self.node(compiled.topology, *node)).collect_vec(),
            "policies": if is_removed { Vec::new() } else { policies(compiled, intent) },
            "old": change.and_then(|(old, effect)| Some(policies(old, effect.intents.left()?))).unwrap_or_default(),
        })
    }

    fn policy(&self, compiled: &Compiled, policy: &Policy) -> Value {
        let (mut solver, mut lists) = (Solver::new(&compiled.network), Vec::new());
        for (position, path) in policy.candidate_paths().iter().enumerate() {
            for list in compiled.lists_in_use(policy, path, &mut solver) {
                let standby = (position > 0).then(|| "standby".to_owned());
                let weight = (path.lists.len() > 1).then(|| format!("weight {}", list.weight));
                let role = [standby, weight, path.lists.is_empty().then(|| "computed by the router".into())]
                    .into_iter()
                    .flatten()
                    .join(", ");
                let legs = self.legs(compiled, policy, &list.route);
                lists.push(json!({"role": role, "standby": position > 0, "metrics": metrics(list.route.metrics), "legs": legs}));
            }
        }
        json!({
            "ends": ([policy.headend, policy.endpoint].map(|node| self.node(compiled.topology, node))),
            "facts": format!("{}, color {}", policy.dataplane, policy.color),
            "reason": policy.paths.as_ref().err().map(|problem| problem.summary()),
            "lists": lists,
        })
    }

    /// One for each SID. A hop is a link, the node that it is entered from, and the node that it leads to.
    fn legs(&self, compiled: &Compiled, policy: &Policy, route: &Route) -> Vec<Value> {
        let topology = compiled.topology;
        let hop = |edge| {
            let edge: &Edge = &topology[edge];
            [self.links[&*topology[edge.link].name].0, self.node(topology, edge.tail), self.node(topology, edge.head)]
        };
        let legs = route.legs(topology).zip(policies::sids(topology, policy, route)).map(|(leg, (sid, kind, what))| {
            let to = leg.then.map_or(leg.to, |edge| topology[edge].head);
            let hops = compiled.network.edges(route.algorithm, leg).into_iter().map(hop).collect_vec();
            json!({"sid": sid.to_string(), "what": format!("{kind} {what}"), "ends": ([leg.from, to].map(|node| self.node(topology, node))), "hops": hops})
        });
        legs.collect()
    }
}
