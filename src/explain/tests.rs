//! Against a whole compile, on small random networks that really lack what has failed.

use itertools::Itertools;
use proptest::prelude::*;

use super::*;
use crate::path::{Network, Outage, validate};
use crate::policy::{Inputs, Retry, compile};
use crate::testing::scenario::Scenario;
use crate::testing::{layered_model, model, seeded};
use crate::topology::Topology;

/// A second topology file that says the same.
fn overlay(topology: &Topology, outage: &Outage) -> String {
    let down = |names: Vec<&str>| names.iter().unique().map(|name| format!("{{name: {name}, up: false}}")).join(", ");
    let at_risk = topology
        .links()
        .filter(|link| topology[*link].ends.iter().any(|end| end.srlgs.iter().any(|srlg| outage.srlgs.contains(srlg))));
    let links = down(outage.links.iter().copied().chain(at_risk).map(|link| &*topology[link].name).collect());
    let nodes = down(outage.nodes.iter().map(|node| &*topology[*node].name).collect());
    let services = down(outage.services.iter().map(|service| &*topology[*service].name).collect());
    format!("{{links: [{links}], nodes: [{nodes}], services: [{services}]}}")
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn whatif_agrees_with_compiling_the_damaged_topology(seed: u64) {
        let extra = |number: usize| ["", "", "", ", protect: link", ", symmetric: true, priority: 1", ", disjoint: {group: g}", ", disjoint: {group: g}"][number].into();
        let scenario = if seed.is_multiple_of(4) { Scenario::new(seed, 3, extra).with_reservations() } else { Scenario::new(seed, 7, extra) };
        let (topology, intents) = model(&scenario.topology(), &scenario.intents());
        let compiled = compile(&topology, &intents, Inputs::default(), &mut Vec::new());
        let whatif = WhatIf::new(&compiled);
        for outage in [Element::Links, Element::Nodes, Element::Srlgs, Element::Services].into_iter().flat_map(|kind| kind.outages(&topology)) {
            let damage = overlay(&topology, &outage);
            let (damaged, same_intents) = layered_model(&[&scenario.topology(), &damage], &scenario.intents());
            let (again, network) = (compile(&damaged, &same_intents, Inputs::default(), &mut Vec::new()), Network::new(&damaged));
            let impact = whatif.run(outage);
            for (policy, fresh) in compiled.policies.iter().zip(&again.policies).filter(|(policy, _)| policy.paths.is_ok()) {
                let context = format!("{} with {damage} in\n{scenario}", policy.intent.name);
                let verdict = impact.verdicts.iter().find(|verdict| std::ptr::eq(verdict.policy, policy));
                let fate = verdict.map_or(Fate::Fine, |verdict| verdict.fate);
                let holds = |position: usize| {
                    let written = policy.candidate_paths().get(position)?.lists[0].route.spelled(&topology);
                    let steps = written.iter().map(|segment| segment.resolve(&damaged).unwrap()).collect_vec();
                    validate(&network, &policy.request(&fresh.routing()?.candidates[0].constraints), &steps).ok()
                };
                let is_about_a_group = verdict.and_then(|verdict| verdict.reason.as_ref()).is_some_and(|reason| reason.starts_with("it shares"));
                if !is_about_a_group && !policy.is_return {
                    prop_assert_eq!(fate == Fate::Fine, holds(0).is_some(), "{}", context);
                    prop_assert!(fate != Fate::Standby || holds(1).is_some(), "{}", context);
                }
                if let Some(verdict) = verdict.filter(|verdict| verdict.fate != Fate::Fine) {
                    let mended = verdict.mended.as_ref().map(|lists| (lists[0].route.spelled(&topology), lists[0].route.metrics));
                    let expected = fresh.lists().next().map(|list| (list.route.spelled(&damaged), list.route.metrics));
                    prop_assert!(mended == expected, "{}", context);
                }
            }
        }
    }

    #[test]
    fn the_nearest_value_works_when_it_is_written(seed: u64) {
        let scenario = Scenario::new(seed, 6, |_| String::new());
        let (topology, intents) = model(&scenario.topology(), &scenario.intents());
        let compiled = compile(&topology, &intents, Inputs::default(), &mut Vec::new());
        let retry = Retry::new(&compiled);
        for (at, policy) in compiled.policies.iter().enumerate().filter(|(_, policy)| policy.paths.is_err()) {
            let routing = policy.routing().unwrap();
            for Conflict { field, value, nearest, .. } in conflict(&compiled, &retry, policy, routing, &routing.candidates[0]) {
                let (Some(key), Some(nearest)) = (field.strip_prefix("qos."), nearest) else { continue };
                let (topology, intents) = model(&scenario.topology(), &scenario.intents().replace(&format!("{key}: {value}"), &format!("{key}: {nearest}")));
                prop_assert!(compile(&topology, &intents, Inputs::default(), &mut Vec::new()).policies[at].paths.is_ok(), "{} in\n{}", field, scenario);
            }
        }
    }
}
