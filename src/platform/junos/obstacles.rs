//! A value set outside the group wins in silence, and lists are merged. So a group that is right proves
//! nothing until the operator's own statements have been checked against it.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use wildmatch::WildMatch;

use super::GROUP;
use super::state::Statement;
use crate::diagnostic::{Code, Diagnostic};
use crate::platform::in_the_way;

/// What a statement lays claim to, and the value that it gives it.
pub fn claim<'a>(words: &[&'a str]) -> Option<(Vec<&'a str>, String)> {
    let split = |length: usize| Some((words[..length].to_vec(), words[length..].join(" ")));
    match words {
        _ if words.iter().any(|word| word.contains("secret") || word.contains("-key") || word.contains("password"))
            && !words.contains(&"vrf-export") =>
        {
            None
        }
        ["protocols", "source-packet-routing", "source-routing-path", _, "to" | "color", _] => split(5),
        ["protocols", "source-packet-routing", "source-routing-path" | "segment-list", name, ..]
            if name.starts_with(GROUP) =>
        {
            split(4)
        }
        ["protocols", "l2circuit", "neighbor", _, "interface", interface, "virtual-circuit-id", _]
        | ["routing-instances", _, "protocols", "evpn", "interface", interface, "vpws-service-id", "local", _] => {
            Some((vec!["circuit", interface], words.join(" ")))
        }
        ["protocols", "isis", "interface", _, "level", "2", "te-metric" | "metric", _] => split(7),
        ["protocols", "mpls", "interface", _, "admin-group", _] => split(5),
        ["protocols", "mpls", "admin-groups", _, _] => split(4),
        ["interfaces", name, "unit", unit, "family", family, "filter", "input" | "input-list", filter] => {
            Some((vec!["filter", name, unit, family], (*filter).into()))
        }
        ["routing-instances", _, "vrf-export", _] => split(3),
        ["routing-options", "transport-class", "name", name, "color", color] => {
            Some((vec!["class", color], (*name).into()))
        }
        ["policy-options", "resolution-map", ..] => split(2),
        ["routing-options" | "routing-instances", ..] => {
            let route = words.windows(3).position(|three| three[..2] == ["static", "route"])?;
            split(route + 3)
        }
        _ => None,
    }
}

/// Takes out of `desired` what the operator's own statements already see to.
pub fn obstacles(current: &[Statement], desired: &mut Vec<Statement>) -> Vec<Diagnostic> {
    let applied: BTreeSet<_> = current
        .iter()
        .filter(|s| !s.deactivates && s.words.len() == 2 && s.words[0] == "apply-groups")
        .map(|s| &s.words[1])
        .collect();
    let off = current.iter().filter(|statement| statement.deactivates).collect_vec();
    let is_in_force = |statement: &&Statement| {
        let is_in_unused_group = statement.words.first().is_some_and(|word| word == "groups")
            && !statement.words.get(1).is_some_and(|name| applied.contains(name));
        !statement.is_in_own_group()
            && !is_in_unused_group
            && !off.iter().any(|off| statement.words.starts_with(&off.words))
    };
    let theirs = current
        .iter()
        .filter(is_in_force)
        .filter_map(|statement| Some((claim(&statement.effect())?, statement)))
        .collect_vec();

    // Their export policies may call segue's, and then add the route targets themselves.
    let calling = theirs
        .iter()
        .filter(|((key, value), _)| key.last() == Some(&"vrf-export") && value.starts_with(GROUP))
        .map(|((key, _), _)| key)
        .collect_vec();
    desired.retain(|statement| claim(&statement.effect()).is_none_or(|(key, _)| !calling.contains(&&key)));
    let mut problems = Vec::new();
    let defined: BTreeSet<_> =
        desired.iter().filter_map(|statement| statement.effect().get(2).map(|name| name.to_string())).collect();
    for ((_, name), statement) in theirs
        .iter()
        .filter(|((key, value), _)| calling.contains(&key) && value.starts_with(GROUP) && !defined.contains(value))
    {
        problems.push(
            in_the_way(format_args!("`{}` calls {name}, which is to go", statement.line()))
                .help("delete that statement"),
        );
    }

    let mut ours: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (key, value) in desired.iter().filter_map(|statement| claim(&statement.effect())) {
        ours.entry(key).or_default().push(value);
    }
    for ((key, value), statement) in &theirs {
        let is_alike =
            |own: &&Vec<&str>| own.len() == key.len() && own.iter().zip(key).all(|(own, word)| is_same(own, word));
        let found = if key.iter().any(|word| word.starts_with('<')) {
            ours.keys().find(is_alike).and_then(|own| ours.get(own))
        } else {
            ours.get(key)
        };
        let Some(values) = found.filter(|values| !(key.contains(&"protocols") && values.contains(value))) else {
            continue;
        };
        let problem = in_the_way(format_args!("`{}`", statement.line()));
        problems.push(match key[..] {
            [_, vrf, "vrf-export"] => problem.help(format!(
                "call segue's policy first: `set routing-instances {vrf} vrf-export {0}`, then `insert routing-instances {vrf} vrf-export {0} before {value}`",
                values[0]
            )),
            _ => problem,
        });
    }
    problems.extend(same_color_and_endpoint(&theirs, &ours));
    if desired.iter().any(|statement| statement.effect().last() == Some(&"use-transport-class"))
        && theirs.iter().any(|((key, _), _)| key.get(1) == Some(&"resolution-map"))
    {
        let message = "it has a resolution map, and it is unconfirmed that paths keep resolving by that once segue sets `use-transport-class`";
        problems.push(Diagnostic::new(Code::Foreign, message).help("move the router to transport classes first"));
    }
    let excepted = current
        .iter()
        .filter(|s| !desired.is_empty() && s.words.ends_with(&["apply-groups-except".into(), GROUP.into()]));
    problems.extend(excepted.map(|statement| in_the_way(format_args!("`{}`", statement.line()))));
    let inactive = off.iter().filter(|s| {
        !desired.is_empty() && (s.applies_own_group() || s.words == ["apply-groups"] || s.words == ["groups"])
    });
    problems
        .extend(inactive.map(|statement| in_the_way(format_args!("`{}`", statement.line())).help("activate it again")));
    problems
}

/// In a group, a name in `<...>` is a pattern.
fn is_same(own: &str, theirs: &str) -> bool {
    theirs
        .strip_prefix('<')
        .and_then(|rest| rest.strip_suffix('>'))
        .map_or(own == theirs, |pattern| WildMatch::new(pattern).matches(own))
}

type Claim<'a> = ((Vec<&'a str>, String), &'a Statement);

fn same_color_and_endpoint(theirs: &[Claim], ours: &BTreeMap<Vec<&str>, Vec<String>>) -> Vec<Diagnostic> {
    fn identities<'a>(
        claims: impl Iterator<Item = (&'a Vec<&'a str>, &'a String)>,
    ) -> BTreeMap<&'a str, BTreeMap<&'a str, &'a String>> {
        let mut paths: BTreeMap<_, BTreeMap<_, _>> = BTreeMap::new();
        for (key, value) in claims {
            if let [_, _, "source-routing-path", name, field] = key[..] {
                paths.entry(name).or_default().insert(field, value);
            }
        }
        paths
    }
    let own: BTreeSet<_> = identities(ours.iter().map(|(key, values)| (key, &values[0]))).into_values().collect();
    let foreign = identities(theirs.iter().map(|((key, value), _)| (key, value)))
        .into_iter()
        .filter(|(_, identity)| own.contains(identity));
    foreign
        .map(|(name, _)| in_the_way(format_args!("source-routing-path {name} has the same colour and endpoint")))
        .collect()
}
