//! An object that differs is removed and written again. All of it goes in one commit, of which the router
//! applies only the net change.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::meaning::meaning;
use super::state::text_closer;
use crate::diagnostic::Diagnostic;
use crate::platform::tree::{Node, Objects, Pattern, sections, within_modes};
use crate::platform::{Diff, Removal, not_owned};
use crate::workspace::{Managed, Router};

pub const POLICIES: &Pattern = &["segment-routing", "traffic-eng", "policy *"];
pub const ROUTES: [&Pattern; 2] =
    [&["router static", "address-family *", "*"], &["router static", "vrf *", "address-family *", "*"]];
pub const AFFINITY_MAP: &Pattern = &["segment-routing", "traffic-eng", "affinity-map", "name *"];
const SID_FORMAT: &Pattern = &["segment-routing", "traffic-eng", "segment-lists", "srv6", "sid-format *"];
pub const IGP_FAMILIES: &Pattern = &["router isis *", "interface *", "address-family *"];
const INTERFACES: &Pattern = &["segment-routing", "traffic-eng", "interface *"];

/// What is segue's by its name, each after the things that it can refer to.
pub const NAMED: &[&Pattern] = &[
    &["ipv4 access-list segue*"],
    &["ipv6 access-list segue*"],
    &["class-map match-any segue*"],
    &["policy-map segue*"],
    &["extcommunity-set opaque segue*"],
    &["prefix-set segue*"],
    &["route-policy segue*"],
    &["segment-routing", "traffic-eng", "segment-lists", "segment-list segue*"],
    &["segment-routing", "traffic-eng", "segment-list segue*"],
    &["segment-routing", "traffic-eng", "policy segue*"],
    &["l2vpn", "pw-class segue*"],
    &["l2vpn", "xconnect group segue*"],
    &["vrf *", "address-family *", "export route-policy segue*"],
    &["interface *", "service-policy input segue*"],
    &["interface *", "ipv4 access-group segue*"],
    &["interface *", "ipv6 access-group segue*"],
];

pub fn generated_name(policy: &Node) -> Option<String> {
    policy.nodes(&["color *"]).next().map(meaning).map(|line| super::generated_name(line.word(1), line.word(4)))
}

fn owned(router: &Router, root: &Node, policies: &BTreeSet<String>, desired: &Node) -> Objects {
    let mut found = NAMED.iter().flat_map(|pattern| root.select(pattern)).collect_vec();
    let is_own_route = |route: &Node| {
        route.line.contains(" description segue") || route.word(1) == "sr-policy" && policies.contains(route.word(2))
    };
    found.extend(ROUTES.iter().flat_map(|pattern| root.select(pattern)).filter(|(_, route)| is_own_route(route)));
    let handed: BTreeSet<_> = desired.nodes(INTERFACES).map(|interface| &interface.line).collect();
    for (what, attribute) in [(Managed::TeMetrics, "metric *"), (Managed::Affinities, "affinity")] {
        let attributes = root.select(&[INTERFACES, &[attribute]].concat()).into_iter();
        found.extend(attributes.filter(|(parents, _)| router.manages(what) && handed.contains(&parents[2])));
    }
    // What `te metrics` sets is segue's where it is set.
    for (place, attribute) in [(INTERFACES, "metric *"), (INTERFACES, "affinity"), (IGP_FAMILIES, "metric *")] {
        let pattern = [place, &[attribute]].concat();
        let handed: BTreeSet<_> = desired.select(&pattern).into_iter().map(|(parents, _)| parents).collect();
        found.extend(root.select(&pattern).into_iter().filter(|(parents, _)| handed.contains(parents)));
    }
    found.into_iter().map(|(parents, node)| ((parents, node.line.clone()), node.clone())).collect()
}

pub fn diff(router: &Router, current: &Node, desired: &Node) -> Result<Diff, Diagnostic> {
    let policies = [current, desired]
        .into_iter()
        .flat_map(|root| root.nodes(POLICIES))
        .filter(|policy| policy.word(1).starts_with("segue"));
    let policies = policies.filter_map(generated_name).collect();
    let (mut have, mut want) = (owned(router, current, &policies, desired), owned(router, desired, &policies, desired));
    // Lines that the whole router shares are added where they lack, and never taken away.
    for pattern in [SID_FORMAT, AFFINITY_MAP] {
        for (parents, node) in desired.select(pattern) {
            let key = (parents, node.line.clone());
            have.extend(
                current.nodes(pattern).find(|held| held.line == node.line).map(|_| (key.clone(), node.clone())),
            );
            want.insert(key, node.clone());
        }
    }
    if let Some(line) = desired.stray(&mut Vec::new(), &want, &|node| node.word(0) == "interface") {
        return Err(not_owned("iosxr/config.j2", line));
    }
    let problems = super::obstacles::obstacles(current, &have, &mut want);
    let is_new = |key: &(Vec<String>, String)| have.get(key).map(meaning) != want.get(key).map(meaning);
    let new_lists: BTreeSet<_> =
        want.keys().filter(|key| key.1.starts_with("segment-list ") && is_new(key)).map(|key| key.1.as_str()).collect();
    let uses_a_new_list = |policy: &Node| {
        let mut lists = policy.nodes(&["candidate-paths", "preference *", "explicit *"]);
        lists.any(|list| new_lists.contains(list.line.trim_start_matches("explicit ")))
    };
    let changed = want.iter().filter(|(key, node)| node.word(0) == "policy" && (is_new(key) || uses_a_new_list(node)));
    Ok(Diff {
        commands: commands(&have, &want),
        undo: commands(&want, &have),
        policies: changed.filter_map(|(_, policy)| generated_name(policy)).collect(),
        removal: Removal::of([&have, &want].map(|objects| {
            objects.iter().filter_map(|((parents, line), node)| match parents.first().map(String::as_str) {
                Some("router static") => Some((parents, node.word(0))),
                _ => (node.word(0) == "policy").then_some((parents, line.as_str())),
            })
        })),
        sections: sections(&have, &want, |a, b| meaning(a) == meaning(b)),
        problems,
    })
}

fn commands(have: &Objects, want: &Objects) -> Vec<String> {
    let differs = |other: &Objects, key: &(Vec<String>, String), node: &Node| {
        other.get(key).is_none_or(|held| held != node && meaning(held) != meaning(node))
    };
    let stage = |(key, _): &(&(Vec<String>, String), &Node)| {
        let named = NAMED.iter().position(|pattern| {
            pattern.len() == key.0.len() + 1 && key.1.starts_with(pattern[key.0.len()].trim_end_matches('*'))
        });
        named.map_or(
            if key.1.starts_with("name ") || key.1.starts_with("sid-format") { 0 } else { usize::MAX },
            |position| position + 1,
        )
    };
    // Entering a route-policy or a set replaces it, and one that is in use could not be removed first.
    let old = have
        .iter()
        .filter(|(key, node)| differs(want, key, node) && !(want.contains_key(*key) && text_closer(&key.1).is_some()));
    let removals =
        old.sorted_by_key(stage).rev().map(|((parents, line), _)| (parents.clone(), vec![format!("no {line}")]));
    let new = want.iter().filter(|(key, node)| differs(have, key, node)).sorted_by_key(stage);
    within_modes(removals.chain(new.map(|((parents, _), node)| (parents.clone(), node.lines(0, &closer)))))
}

/// `!` is only a comment, so every mode is left by a command.
fn closer(node: &Node) -> Option<&'static str> {
    let closes_itself = node.children.last().is_some_and(|last| last.line.starts_with("end-"));
    (node.is_block && !closes_itself).then(|| text_closer(&node.line).unwrap_or("exit"))
}
