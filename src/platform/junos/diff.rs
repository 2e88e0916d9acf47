//! An object that differs is deleted and set again, all in one commit. A hop or a term that is merely set would
//! land at the end of its list.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::GROUP;
use super::state::Statement;
use crate::diagnostic::Diagnostic;
use crate::platform::{Diff, Removal, Section, not_owned};

/// The group's statements, by the words that name their object.
type Objects = BTreeMap<Vec<String>, Vec<Statement>>;

/// How many of a statement's words name the object that it belongs to.
fn object_length(words: &[&str]) -> usize {
    match words {
        ["protocols", "source-packet-routing", "segment-list" | "source-routing-path" | "compute-profile", ..] => 4,
        ["protocols", "l2circuit", ..] => 6,
        ["protocols", "isis" | "mpls", ..] | ["routing-options", "transport-class" | "static", ..] => 4,
        ["routing-options", "rib", ..] => 6,
        ["firewall", ..] => 5,
        ["interfaces", ..] => 4,
        ["routing-instances", ..] | ["routing-options", ..] => 2,
        _ => 3,
    }
}

fn objects(statements: &[Statement]) -> Objects {
    let mut objects = Objects::new();
    for statement in statements.iter().filter(|statement| statement.is_in_own_group()) {
        let name = statement.words.iter().take(2 + object_length(&statement.effect())).cloned().collect();
        objects.entry(name).or_default().push(statement.clone());
    }
    objects
}

/// The statements that say anything, in no order; and the order of hops, terms and export policies, which counts.
fn meaning(statements: &[Statement]) -> (Vec<&Statement>, Vec<&str>) {
    let sorted = statements.iter().sorted().dedup().collect_vec();
    let is_implied = |at: &usize| {
        !sorted[*at].deactivates && sorted.get(at + 1).is_some_and(|next| next.words.starts_with(&sorted[*at].words))
    };
    let ordered = statements.iter().filter_map(|statement| match statement.effect()[..] {
        [_, "source-packet-routing", "segment-list", _, hop, _, ..] => Some(hop),
        ["firewall", _, _, _, _, "term", name, ..]
        | [_, "policy-statement", _, "term", name, ..]
        | [_, _, "vrf-export", name] => Some(name),
        _ => None,
    });
    ((0..sorted.len()).filter(|at| !is_implied(at)).map(|at| sorted[at]).collect(), ordered.unique().collect())
}

pub fn diff(current: &[Statement], desired: &[Statement]) -> Result<Diff, Diagnostic> {
    if let Some(stray) = desired.iter().find(|statement| !statement.is_in_own_group() && !statement.applies_own_group())
    {
        return Err(not_owned("junos/config.j2", stray.line()));
    }
    let mut desired = desired.to_vec();
    let problems = super::obstacles::obstacles(current, &mut desired);
    let (have, want) = (objects(current), objects(&desired));
    let mut changed = have
        .keys()
        .merge(want.keys())
        .dedup()
        .filter(|name| have.get(*name).map(|s| meaning(s)) != want.get(*name).map(|s| meaning(s)))
        .collect_vec();
    // Something above an object, such as a `deactivate`, takes that object with it when it is deleted.
    let above =
        changed.iter().filter(|name| !want.contains_key(**name) || !have.contains_key(**name)).copied().collect_vec();
    changed.extend(have.keys().chain(want.keys()).filter(|name| above.iter().any(|outer| name.starts_with(outer))));
    let changed = changed.into_iter().sorted().dedup().collect_vec();

    let is_applied = |statements: &[Statement]| {
        let is_off = |statement: &Statement| {
            statement.deactivates && (statement.applies_own_group() || statement.words == ["apply-groups"])
        };
        statements.iter().any(Statement::applies_own_group) && !statements.iter().any(is_off)
    };
    let (was_applied, is_wanted) = (is_applied(current), !want.is_empty());
    let mut sections =
        changed.iter().map(|name| section(name, [&have, &want].map(|objects| objects.get(*name)))).collect_vec();
    if was_applied != is_wanted {
        let [before, after] = [was_applied, is_wanted].map(|is_set| Vec::from_iter(is_set.then(|| GROUP.into())));
        sections.push(Section { title: "apply-groups".into(), before, after });
    }
    let is_changed = |list: &str| changed.iter().any(|name| name.last().is_some_and(|last| last == list));
    let paths = want.iter().filter(|(name, _)| name.get(4).is_some_and(|word| word == "source-routing-path"));
    let paths = paths.filter(|(_, statements)| {
        statements
            .iter()
            .flat_map(|statement| &statement.words[5..])
            .any(|word| word.starts_with(GROUP) && is_changed(word))
    });
    Ok(Diff {
        commands: commands(&changed, (&have, was_applied), (&want, is_wanted)),
        undo: commands(&changed, (&want, is_wanted), (&have, was_applied)),
        policies: paths.filter_map(|(name, _)| name.last().cloned()).collect(),
        removal: Removal::of([&have, &want].map(|objects| {
            objects.keys().filter(|name| name.iter().any(|word| word == "source-routing-path" || word == "static"))
        })),
        sections,
        problems,
    })
}

fn section(name: &[String], sides: [Option<&Vec<Statement>>; 2]) -> Section {
    let title = name.len().saturating_sub(1).max(2);
    let line = |statement: &Statement| {
        format!("{}{}", if statement.deactivates { "inactive: " } else { "" }, statement.words[title..].join(" "))
    };
    let [before, after] = sides.map(|side| side.into_iter().flatten().map(line).collect());
    Section { title: name[2..title].join(" "), before, after }
}

fn commands(
    changed: &[&Vec<String>],
    (have, was_applied): (&Objects, bool),
    (want, is_applied): (&Objects, bool),
) -> Vec<String> {
    let mut commands = match want.is_empty() && !have.is_empty() {
        true => vec![format!("delete groups {GROUP}")],
        false => changed
            .iter()
            .filter(|name| have.contains_key(**name))
            .map(|name| format!("delete {}", name.join(" ")))
            .collect(),
    };
    let statements = changed.iter().filter_map(|name| want.get(*name)).flatten();
    commands.extend(statements.sorted_by_key(|statement| statement.deactivates).map(Statement::line));
    // The list of applied groups is shared, so only this one name is ever added to it or taken from it.
    if was_applied != is_applied {
        commands.push(format!("{} apply-groups {GROUP}", if is_applied { "set" } else { "delete" }));
    }
    commands
}
