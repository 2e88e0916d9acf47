//! vtysh applies each line as it comes, so the order here is what keeps traffic on a path throughout.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::state::{ATTRIBUTES, LISTS, POLICIES, ROUTES};
use crate::diagnostic::{Code, Diagnostic};
use crate::platform::tree::{Node, Objects, Pattern, sections, within_modes};
use crate::platform::{Diff, Removal, in_the_way, not_owned};

/// FRR does not print this.
const DEFAULT_METRIC: &str = "isis metric 10";

type Step = (Vec<String>, Vec<String>);

fn is_own_policy(policy: &Node) -> bool {
    policy.children.iter().any(|child| child.line.starts_with("name segue"))
}

/// `IP route PREFIX [from PREFIX]`, which is what two routes compete for.
fn destination(route: &Node) -> String {
    route.line.split(' ').take(if route.word(3) == "from" { 5 } else { 3 }).join(" ")
}

/// `policies` are the headers of segue's policies. A link attribute is segue's where `desired` gives it.
fn owned(root: &Node, policies: &BTreeSet<&str>, desired: &Node) -> Objects {
    let is_own_route = |route: &Node| {
        let after = |key| route.line.split(' ').skip_while(move |word| *word != key).nth(1);
        let policy = after("color").map(|color| format!("policy color {color} endpoint {}", route.word(3)));
        after("tag") == Some(&super::TAG.to_string()) || policy.is_some_and(|policy| policies.contains(policy.as_str()))
    };
    let mut objects =
        root.select(LISTS).into_iter().filter(|(_, list)| list.word(1).starts_with("segue")).collect_vec();
    objects.extend(root.select(POLICIES).into_iter().filter(|(_, policy)| is_own_policy(policy)));
    objects.extend(ROUTES.iter().flat_map(|pattern| root.select(pattern)).filter(|(_, route)| is_own_route(route)));
    for pattern in ATTRIBUTES {
        let handed: BTreeSet<_> = desired.select(pattern).into_iter().map(|(parents, _)| parents).collect();
        objects.extend(root.select(pattern).into_iter().filter(|(parents, _)| handed.contains(parents)));
    }
    let sorted = |node: &Node| Node {
        children: node
            .children
            .iter()
            .cloned()
            .sorted_by_key(|c| (c.word(1).parse::<u32>().ok(), c.line.clone()))
            .collect(),
        ..node.clone()
    };
    objects.into_iter().map(|(parents, node)| ((parents, node.line.clone()), sorted(node))).collect()
}

pub fn diff(current: &Node, desired: &Node) -> Result<Diff, Diagnostic> {
    let policies =
        [current, desired].into_iter().flat_map(|root| root.nodes(POLICIES)).filter(|policy| is_own_policy(policy));
    let policies = policies.map(|policy| policy.line.as_str()).collect();
    let (mut have, want) = (owned(current, &policies, desired), owned(desired, &policies, desired));
    for (key, node) in want.iter().filter(|(key, _)| key.1 == DEFAULT_METRIC) {
        if !have.keys().any(|held| held.0 == key.0) {
            have.insert(key.clone(), node.clone());
        }
    }
    if let Some(line) = desired.stray(&mut Vec::new(), &want, &|node| node.is_block) {
        return Err(not_owned("frr/config.j2", line));
    }
    let is_new = |key: &(Vec<String>, String)| have.get(key) != want.get(key);
    let uses_a_new_list = |parents: &Vec<String>, policy: &Node| {
        let mut lists = policy.children.iter().filter_map(|path| path.line.split_once("explicit "));
        lists.any(|(_, list)| is_new(&(parents.clone(), list.into())))
    };
    let changed =
        want.iter().filter(|(key, node)| is_own_policy(node) && (is_new(key) || uses_a_new_list(&key.0, node)));
    Ok(Diff {
        commands: commands(&have, &want),
        undo: commands(&want, &have),
        policies: changed.flat_map(|(_, policy)| policy.nodes(&["name *"])).map(|name| name.word(1).into()).collect(),
        removal: Removal::of([&have, &want].map(|objects| {
            objects.iter().filter_map(|((parents, line), node)| match node.word(0) {
                "policy" => Some((parents, line.clone())),
                "ip" | "ipv6" => Some((parents, destination(node))),
                _ => None,
            })
        })),
        sections: sections(&have, &want, Node::eq),
        problems: obstacles(current, &have, &want),
    })
}

/// `no` before the full line is seldom a command.
fn negation(node: &Node) -> String {
    let words = match node.word(0) {
        "metric" | "admin-grp" => 1,
        "index" | "isis" => 2,
        "candidate-path" => 3,
        _ => usize::MAX,
    };
    format!("no {}", node.line.split(' ').take(words).join(" "))
}

/// Lists, then policies, then routes; and out again in reverse. `segment-routing` and `traffic-eng` cannot be removed.
fn commands(have: &Objects, want: &Objects) -> Vec<String> {
    let stage = |node: &Node| ["segment-list", "policy"].iter().position(|word| *word == node.word(0)).unwrap_or(2);
    let [mut make, mut clear]: [Vec<(usize, Step)>; 2] = Default::default();
    // A binding SID that moves to another policy must be free first.
    let binding = |policy: &Node| policy.nodes(&["binding-sid *"]).next().cloned();
    let bound: BTreeMap<_, _> = want.iter().filter_map(|(key, node)| Some((binding(node)?.line, key))).collect();
    for (key, sid) in have.iter().filter_map(|(key, node)| Some((key, binding(node)?))) {
        if bound.get(&sid.line).is_some_and(|heir| *heir != key) {
            make.push((0, ([key.0.clone(), vec![key.1.clone()]].concat(), vec![negation(&sid)])));
        }
    }
    for ((parents, line), node) in want.iter().filter(|(key, node)| have.get(*key) != Some(node)) {
        let held = have.get(&(parents.clone(), line.clone())).map_or(&[][..], |held| &held.children);
        let inside = [parents.clone(), vec![line.clone()]].concat();
        // A line that takes another's place replaces it, and the old one needs no removal.
        let is_replaced = |old: &&Node| node.children.iter().any(|new| slot(new) == slot(old));
        let (added, dropped) =
            (node.children.iter().filter(|child| !held.contains(child)), held.iter().filter(|old| !is_replaced(old)));
        let lines = added.map(|child| child.line.clone()).chain(dropped.map(negation)).collect();
        make.push((stage(node), if node.is_block { (inside, lines) } else { (parents.clone(), vec![line.clone()]) }));
    }
    for ((parents, _), node) in have.iter().filter(|(key, _)| !want.contains_key(*key)) {
        let is_replaced =
            want.iter().any(|((other, _), new)| other == parents && !node.is_block && slot(new) == slot(node));
        if !node.children.is_empty() {
            let children =
                node.children.iter().filter(|child| child.word(0) == "candidate-path" || child.word(0) == "index");
            clear.push((
                stage(node),
                ([parents.clone(), vec![node.line.clone()]].concat(), children.map(negation).collect()),
            ));
        }
        clear.extend((!is_replaced).then(|| (stage(node), (parents.clone(), vec![negation(node)]))));
    }
    make.sort_by_key(|step| step.0);
    clear.sort_by_key(|step| std::cmp::Reverse(step.0));
    within_modes(make.into_iter().chain(clear).map(|step| step.1))
}

/// What a line sets. staticd keeps one route for each destination, next hop and distance.
fn slot(node: &Node) -> String {
    match node.word(0) {
        "ip" | "ipv6" => node.line.split(' ').take_while(|word| !["color", "label", "tag"].contains(word)).join(" "),
        "name" | "binding-sid" => node.word(0).into(),
        _ => negation(node),
    }
}

fn obstacles(current: &Node, have: &Objects, want: &Objects) -> Vec<Diagnostic> {
    let foreign = |patterns: &[&Pattern]| {
        let found = patterns.iter().flat_map(|pattern| current.select(pattern));
        found.filter(|(parents, node)| !have.contains_key(&(parents.clone(), node.line.clone()))).collect_vec()
    };
    let destinations: BTreeSet<_> = want.iter().map(|((parents, _), node)| (parents, destination(node))).collect();
    let policies = foreign(&[POLICIES])
        .into_iter()
        .filter(|(parents, policy)| want.contains_key(&(parents.clone(), policy.line.clone())));
    let routes =
        foreign(&ROUTES).into_iter().filter(|(parents, route)| destinations.contains(&(parents, destination(route))));
    let mut problems = policies.chain(routes).map(|(_, node)| in_the_way(&node.line)).collect_vec();
    let enabled =
        current.select(&["interface *", "link-params", "enable"]).into_iter().map(|(parents, _)| parents).collect_vec();
    for (parents, _) in want.keys().filter(|key| {
        key.0.len() == 2 && key.0[1] == "link-params" && !have.contains_key(*key) && !enabled.contains(&key.0)
    }) {
        let message = format!("{} may have no `link-params`, and setting its attributes turns them on", parents[0]);
        problems
            .push(Diagnostic::new(Code::Prerequisite, message).help("check that the link should be advertised for TE"));
    }
    problems
}
