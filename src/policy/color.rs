//! Colours. Each comes from its intent's name alone, so that no other intent can change it.

use itertools::Itertools;
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;

use super::Policy;
use crate::diagnostic::{Code, Diagnostic};
use crate::intent::Intent;
use crate::intent::spec::ColorSpec;
use crate::name::stable_hash;
use crate::topology::{Dataplane, Topology};
use crate::yaml::Whole;

/// The first and last colour that segue may allocate.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(try_from = "[ColorSpec; 2]")]
pub struct ColorPool([ColorSpec; 2]);

impl Default for ColorPool {
    /// Clear of the small numbers that people pick, and wide enough that two names almost never meet.
    fn default() -> Self {
        Self([Whole(100_000), Whole(999_999_999)])
    }
}

impl TryFrom<[ColorSpec; 2]> for ColorPool {
    type Error = &'static str;

    fn try_from(range: [ColorSpec; 2]) -> Result<Self, Self::Error> {
        if range[0] <= range[1] { Ok(Self(range)) } else { Err("write the first colour and the last, the lower first") }
    }
}

impl ColorPool {
    /// A colour from the lock stays for as long as the pool has it.
    pub(super) fn color(self, intent: &str, locked: Option<u32>) -> u32 {
        let [Whole(first), Whole(last)] = self.0;
        let allocate = || first + (stable_hash(intent) % (u64::from(last - first) + 1)) as u32;
        locked.filter(|color| (first..=last).contains(color)).unwrap_or_else(allocate)
    }

    /// A router knows a policy by its colour and endpoint. A clash is refused: moving either colour
    /// would let one intent change another.
    pub(super) fn check(self, topology: &Topology, policies: &[Policy], problems: &mut Vec<Diagnostic>) {
        let mut keys =
            policies.iter().zip(0..).map(|(p, index)| ((p.headend, p.endpoint, p.color), index)).collect_vec();
        keys.par_sort_unstable();
        let clashes = keys.iter().tuple_windows().filter(|(a, b)| a.0 == b.0);
        let clashes = clashes.map(|(a, b)| (a.0, policies[a.1].intent, policies[b.1].intent));
        for ((headend, endpoint, color), a, b) in clashes.unique_by(|(_, a, b)| (&a.name, &b.name)) {
            let (from, to) = (&topology[headend].name, &topology[endpoint].name);
            let message = format!("`{}` and `{}` both have color {color} from {from} to {to}", a.name, b.name);
            let place = |intent: &Intent| {
                intent.origin.field(if intent.routing().is_some_and(|routing| routing.color.is_some()) {
                    "color"
                } else {
                    "name"
                })
            };
            let is_free = |color: &u32| keys.binary_search_by_key(&(headend, endpoint, *color), |key| key.0).is_err();
            let help = match (self.0[0].0..=self.0[1].0).find(is_free) {
                Some(free) => format!("give the newer of the two `color: {free}`"),
                None => "widen `colors` in segue.yaml: the pool is full".into(),
            };
            problems.push(Diagnostic::new(Code::Color, message).at(place(b)).related(place(a), "the other").help(help));
        }
    }
}

/// A binding SID is a local label of its headend, and stands for one policy.
pub(super) fn check_binding_sids(topology: &Topology, policies: &[Policy], problems: &mut Vec<Diagnostic>) {
    let mut owners = rustc_hash::FxHashMap::default();
    for (policy, label) in policies.iter().filter_map(|policy| Some((policy, policy.intent.routing()?.binding_sid?))) {
        let (node, place) = (&topology[policy.headend], policy.intent.origin.field("binding_sid"));
        let adjacencies = topology.leaving(policy.headend).filter_map(|edge| topology.near_end(edge).label);
        let services =
            topology.services().map(|id| &topology[id]).filter(|service| service.node == Some(policy.headend));
        let mut in_use = adjacencies
            .chain(services.filter_map(|service| service.label))
            .chain(node.vrfs.iter().filter_map(|vrf| vrf.label));
        let fault = if policy.dataplane == Dataplane::Srv6 && policy.paths.is_ok() {
            Diagnostic::new(Code::Contradiction, "a binding SID is a label, and this policy is SRv6")
                .help("add `dataplane: sr-mpls`")
        } else if let Some(other) = owners.insert((policy.headend, label), policy.intent) {
            let problem = Diagnostic::new(
                Code::RepeatedId,
                format!("two policies of {} have the binding SID {}", node.name, label.0),
            );
            problem.related(other.origin.field("binding_sid"), "also here")
        } else if in_use.contains(&label) || node.mpls.as_ref().is_some_and(|mpls| mpls.srgb.contains(&label.0)) {
            Diagnostic::new(Code::RepeatedId, format!("the label {} already has a meaning on {}", label.0, node.name))
        } else {
            continue;
        };
        problems.push(fault.at(place));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// These are on routers. They may never change.
    #[test]
    fn colors_are_fixed_for_good() {
        assert_eq!(["web", "voice"].map(|name| ColorPool::default().color(name, None)), [9_931_667, 471_819_892]);
    }
}
