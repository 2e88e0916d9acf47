//! What the operator has configured where segue's objects would go, and what segue needs of theirs.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::diff::{AFFINITY_MAP, IGP_FAMILIES, POLICIES, ROUTES, generated_name};
use super::state::calls;
use crate::diagnostic::{Code, Diagnostic};
use crate::platform::in_the_way;
use crate::platform::tree::{Node, Objects, Pattern};

/// Takes out of `want` each export policy that the operator's own already calls.
pub fn obstacles(current: &Node, have: &Objects, want: &mut Objects) -> Vec<Diagnostic> {
    let foreign = |pattern: &Pattern| {
        current
            .select(pattern)
            .into_iter()
            .filter(|(parents, node)| !have.contains_key(&(parents.clone(), node.line.clone())))
            .collect_vec()
    };
    let mut problems = Vec::new();
    for (parents, theirs) in foreign(&["vrf *", "address-family *", "export route-policy *"]) {
        let Some(key) = want.keys().find(|key| key.0 == parents).cloned() else { continue };
        let ours = key.1.trim_start_matches("export route-policy ");
        if current
            .nodes(&["route-policy *"])
            .any(|policy| policy.word(1) == theirs.word(2) && calls(policy).contains(&ours))
        {
            want.remove(&key);
        } else {
            let help = format!("add `apply {ours}` to route-policy {}, where it passes a route", theirs.word(2));
            problems.push(in_the_way(format_args!("{} has `{}`", parents[0], theirs.line)).help(help));
        }
    }
    let wanted = |word: &'static str| want.iter().filter(move |(_, node)| node.word(0) == word);
    for (_, theirs) in foreign(&["route-policy *"]) {
        let gone = calls(theirs)
            .filter(|name| name.starts_with("segue") && !wanted("route-policy").any(|(_, ours)| ours.word(1) == *name));
        let held = gone.filter(|name| have.contains_key(&(Vec::new(), format!("route-policy {name}"))));
        problems.extend(held.map(|name| {
            in_the_way(format_args!("{} calls {name}, which is to go", theirs.line))
                .help(format!("remove its `apply {name}`"))
        }));
    }

    let names: BTreeSet<_> = wanted("policy").filter_map(|(_, policy)| generated_name(policy)).collect();
    let policies = foreign(POLICIES)
        .into_iter()
        .filter(|(_, policy)| generated_name(policy).is_some_and(|name| names.contains(&name)));
    problems.extend(
        policies.map(|(_, policy)| in_the_way(format_args!("{} has the same colour and endpoint", policy.line))),
    );

    let prefixes: BTreeSet<_> = want.iter().map(|((parents, _), node)| (parents, node.word(0))).collect();
    let routes =
        ROUTES.into_iter().flat_map(foreign).filter(|(parents, route)| prefixes.contains(&(parents, route.word(0))));
    problems.extend(routes.map(|(_, route)| in_the_way(format_args!("the static route {}", route.line))));

    for pattern in [
        &["interface *", "service-policy input *"],
        &["interface *", "ipv4 access-group *"],
        &["interface *", "ipv6 access-group *"],
    ] {
        for (parents, theirs) in foreign(pattern).into_iter().filter(|(_, theirs)| !theirs.line.contains(" egress")) {
            if want.iter().any(|(key, ours)| key.0 == parents && ours.word(0) == theirs.word(0)) {
                let help = "IOS XR takes one of these on an interface, and has no way to call another: match on `dst` alone, or move yours";
                problems.push(in_the_way(format_args!("{} has `{}`", parents[0], theirs.line)).help(help));
            }
        }
    }

    let attached: BTreeSet<_> = wanted("xconnect")
        .flat_map(|(_, group)| group.nodes(&["p2p *", "interface *"]))
        .map(|node| &node.line)
        .collect();
    let circuits = current.select(&["l2vpn", "xconnect group *", "p2p *", "interface *"]).into_iter();
    let circuits = circuits
        .filter(|(parents, theirs)| !parents[1].starts_with("xconnect group segue") && attached.contains(&theirs.line));
    problems.extend(circuits.map(|(parents, theirs)| in_the_way(format_args!("{} is in {}", theirs.line, parents[1]))));

    for (_, theirs) in foreign(AFFINITY_MAP) {
        let clashes = wanted("name").any(|(_, ours)| ours.word(1) == theirs.word(1) || ours.word(3) == theirs.word(3));
        problems.extend(clashes.then(|| {
            in_the_way(format_args!("the affinity map has `{}`", theirs.line))
                .help("make the topology's `affinities` agree")
        }));
    }
    // Entering an address family would turn IS-IS on there.
    let families =
        current.select(IGP_FAMILIES).into_iter().map(|(parents, node)| [parents, vec![node.line.clone()]].concat());
    let families: BTreeSet<_> = families.collect();
    let places = want
        .keys()
        .map(|key| &key.0)
        .filter(|parents| parents.first().is_some_and(|top| top.starts_with("router isis")));
    problems.extend(places.filter(|parents| !families.is_empty() && !families.contains(*parents)).map(|parents| {
        Diagnostic::new(Code::Foreign, format!("it has no `{}` to set a metric in", parents.join(" / ")))
            .help("check its `isis_instance`, and the link's `interface`")
    }));
    problems.extend(lacking(current, want));
    problems
}

fn lacking(current: &Node, want: &Objects) -> Vec<Diagnostic> {
    let used =
        |pattern: &'static Pattern| want.values().flat_map(move |node| node.nodes(pattern)).map(|node| node.word(1));
    let mapped = current
        .nodes(AFFINITY_MAP)
        .chain(want.values().filter(|node| node.word(0) == "name"))
        .map(|node| node.word(1))
        .collect_vec();
    let affinities = used(&["candidate-paths", "preference *", "constraints", "affinity", "*", "name *"])
        .filter(|name| !mapped.contains(name));
    let affinities = affinities.map(|name| {
        (format!("its affinity map has no `{name}`"), "add it there, or give the router `manage: affinities`")
    });
    let known =
        current.nodes(&["segment-routing", "srv6", "locators", "locator *"]).map(|node| node.word(1)).collect_vec();
    let locators = used(&["srv6", "locator *"]).filter(|name| !known.contains(name));
    let locators = locators.map(|name| {
        (format!("it has no locator named `{name}`"), "give the right name as `srv6.locator_name` in the topology")
    });
    affinities
        .chain(locators)
        .unique()
        .map(|(message, help)| Diagnostic::new(Code::Prerequisite, message).help(help))
        .collect()
}
