//! The commands from one state to another, in an order that never lets a packet slip past its intent.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::route::{Key, Route};
use super::rule::Rule;
use super::state::{NFT_TABLE, State};
use crate::diagnostic::{Code, Diagnostic};
use crate::platform::{Diff, Removal, Section, in_the_way};

/// One owned table's routes, and the rules that lead into it.
#[derive(Default, PartialEq)]
struct Table<'a> {
    /// Someone may have appended a second route with the same key.
    routes: BTreeMap<&'a Key, Vec<&'a Route>>,
    rules: Vec<&'a Rule>,
}

fn tables(state: &State) -> BTreeMap<u32, Table<'_>> {
    let mut tables: BTreeMap<_, Table> = BTreeMap::new();
    for route in state.routes.iter().filter(|route| route.is_owned()) {
        tables.entry(route.key.table).or_default().routes.entry(&route.key).or_default().push(route);
    }
    for rule in state.rules.iter().filter(|rule| rule.is_owned()) {
        tables.entry(rule.table).or_default().rules.push(rule);
    }
    tables
}

#[derive(Default)]
struct Steps<'a> {
    surplus_routes: Vec<&'a Route>,
    new_routes: Vec<&'a Route>,
    /// Stand-ins, one priority later, for new rules that the kernel would mistake for old ones.
    stand_ins: Vec<Rule>,
    new_rules: Vec<&'a Rule>,
    old_rules: Vec<&'a Rule>,
    late_rules: Vec<&'a Rule>,
    old_routes: Vec<&'a Route>,
}

impl<'a> Steps<'a> {
    /// Says whether the table needs anything.
    fn add(&mut self, have: &Table<'a>, want: &Table<'a>) -> bool {
        for (key, held) in &have.routes {
            match want.routes.contains_key(key) {
                true => self.surplus_routes.extend(held.iter().skip(1)),
                false => self.old_routes.extend(held),
            }
        }
        let differs = |(key, wanted): &(&&Key, &Vec<&Route>)| have.routes.get(**key) != Some(wanted);
        self.new_routes.extend(want.routes.iter().filter(differs).flat_map(|(_, wanted)| wanted));

        let mut missing: BTreeSet<_> = want.rules.iter().copied().collect();
        let old = have.rules.iter().copied().filter(|rule| !missing.remove(rule)).collect_vec();
        let is_changed = have.routes != want.routes || !old.is_empty() || !missing.is_empty();
        for rule in missing {
            if old.iter().any(|old| rule.is_mistaken_for(old)) {
                self.stand_ins.push(rule.at(rule.priority.saturating_add(1)));
                self.late_rules.push(rule);
            } else {
                self.new_rules.push(rule);
            }
        }
        self.old_rules.extend(old);
        is_changed
    }

    /// Routes go in before the rules that lead to them and come out after; a winner's rules go in before
    /// a loser's and come out after. Families are kept together, since each is a process on the router.
    fn commands(mut self) -> impl Iterator<Item = String> {
        let order = |route: &&Route| (route.key.prefix.addr().is_ipv6(), route.key.metric);
        self.new_routes.sort_by_key(order);
        self.old_routes.sort_by_key(|route| (order(route).0, std::cmp::Reverse(order(route).1)));
        self.old_rules.sort_by_key(|rule| (rule.family, std::cmp::Reverse(rule.priority)));
        let early =
            self.new_rules.into_iter().chain(&self.stand_ins).sorted_by_key(|rule| (rule.family, rule.priority));
        let mut commands = self.surplus_routes.iter().map(|route| route.removal()).collect_vec();
        commands.extend(self.new_routes.iter().map(|route| route.command("replace")));
        commands.extend(early.map(|rule| rule.command("add")));
        commands.extend(self.old_rules.iter().map(|rule| rule.command("del")));
        commands.extend(self.late_rules.iter().map(|rule| rule.command("add")));
        commands.extend(self.stand_ins.iter().map(|rule| rule.command("del")));
        commands.into_iter().chain(self.old_routes.into_iter().map(Route::removal))
    }
}

pub fn diff_texts(current: &str, desired: &str) -> Result<Diff, Diagnostic> {
    let (current, desired) = (State::read(current)?, State::rendered(desired)?);
    let forth = diff(&current, &desired);
    let undo = if forth.commands.is_empty() { Vec::new() } else { diff(&desired, &current).commands };
    Ok(Diff { undo, problems: obstacles(&current, &desired), ..forth })
}

pub fn diff(current: &State, desired: &State) -> Diff {
    let (have, want, none) = (tables(current), tables(desired), Table::default());
    let (mut steps, mut sections) = (Steps::default(), Vec::new());
    for id in have.keys().merge(want.keys()).dedup() {
        let (have, want) = (have.get(id).unwrap_or(&none), want.get(id).unwrap_or(&none));
        if steps.add(have, want) {
            let untitled = if *id == super::MAIN_TABLE { "longer prefixes first" } else { "no intent" };
            let name = desired.titles.get(id).map_or(untitled, |title| title.split(':').next().unwrap_or_default());
            sections.push(Section { title: format!("{name} (table {id})"), before: lines(have), after: lines(want) });
        }
    }
    sections.sort_by(|a, b| a.title.cmp(&b.title));

    // The marks that old rules need stay until those rules are gone.
    let is_kept = |line: &&String| line.contains("meta mark |") && !desired.marks.contains(line);
    let interim = desired.marks.iter().chain(current.marks.iter().filter(is_kept)).cloned().collect_vec();
    let is_growing = desired.marks.iter().any(|line| !current.marks.contains(line));
    let mut commands = if is_growing { replace_marks(&interim) } else { Vec::new() };
    let policies = steps.new_routes.iter().flat_map(|route| route.first_stops()).sorted().dedup().collect();
    commands.extend(steps.commands());
    if *(if is_growing { &interim } else { &current.marks }) != desired.marks {
        commands.extend(replace_marks(&desired.marks));
    }
    if current.marks != desired.marks {
        sections.push(Section {
            title: "marks (nftables)".into(),
            before: current.marks.clone(),
            after: desired.marks.clone(),
        });
    }
    let removal = Removal::of([&have, &want].map(|tables| tables.keys().filter(|id| **id != super::MAIN_TABLE)));
    Diff { commands, sections, policies, removal, ..Diff::default() }
}

fn lines(table: &Table) -> Vec<String> {
    let rules = table.rules.iter().sorted().map(|rule| format!("rule {rule}"));
    rules.chain(table.routes.values().flatten().map(|route| route.brief())).collect()
}

/// One nftables transaction. Adding the table first lets the deletion succeed whether or not it was there.
fn replace_marks(marks: &[String]) -> Vec<String> {
    let clear = [format!("add table {NFT_TABLE}"), format!("delete table {NFT_TABLE}")];
    clear.iter().chain(marks).map(|command| format!("nft '{command}'")).collect()
}

fn obstacles(current: &State, desired: &State) -> Vec<Diagnostic> {
    let wanted = tables(desired);
    let routes = current
        .routes
        .iter()
        .filter(|route| !route.is_owned() && wanted.contains_key(&route.key.table))
        .map(|route| in_the_way(format_args!("the route {route}")));
    let rules = current.rules.iter().filter(|rule| !rule.is_owned()).filter_map(|foreign| {
        let own = desired.rules.iter().find(|own| foreign.may_preempt(own))?;
        Some(Diagnostic::new(Code::Preempted, format!("the rule `{foreign}` may take traffic before segue's `{own}`")))
    });
    routes.chain(rules).collect()
}
