//! What a change does to each intent: to those that were edited, and to those that only stood by.

use std::collections::BTreeMap;

use itertools::{EitherOrBoth, Itertools};
use rayon::prelude::*;
use serde::Serialize;

use crate::intent::Intent;
use crate::name::Name;
use crate::policy::{Compiled, Policy, SegmentList};
use crate::topology::{Field, Sid};
use crate::workspace::Sources;

/// One side of a comparison.
#[derive(Clone, Copy)]
pub struct Side<'a, 's> {
    pub compiled: &'a Compiled<'a>,
    pub sources: &'s Sources,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum EffectKind {
    Added,
    Changed,
    Removed,
    Broken,
    Moved,
    Healed,
}

impl EffectKind {
    pub fn word(self) -> &'static str {
        ["added", "changed", "removed", "broken", "moved", "healed"][self as usize]
    }
}

pub struct Effect<'a> {
    pub kind: EffectKind,
    /// Before and after.
    pub intents: EitherOrBoth<&'a Intent>,
    /// What the edit changed, as it was written.
    pub fields: Vec<Field>,
}

impl Effect<'_> {
    pub fn name(&self) -> &str {
        &self.intents.into_right().name
    }
}

/// Sorted by name. `is_same_network` says that ids mean the same on both sides, which spares comparing paths by name.
pub fn effects<'a>(old: Side<'a, '_>, new: Side<'a, '_>, is_same_network: bool) -> Vec<Effect<'a>> {
    let effect = |intents: EitherOrBoth<&'a Intent>| {
        let (kind, fields) = match intents {
            EitherOrBoth::Left(_) => (EffectKind::Removed, Vec::new()),
            EitherOrBoth::Right(_) => (EffectKind::Added, Vec::new()),
            EitherOrBoth::Both(before, after) => match edits(old.sources, before, new.sources, after) {
                fields if fields.is_empty() => {
                    (side_effect(old.compiled, before, new.compiled, after, is_same_network)?, fields)
                }
                fields => (EffectKind::Changed, fields),
            },
        };
        Some(Effect { kind, intents, fields })
    };
    let intents = old.compiled.intents.iter().merge_join_by(new.compiled.intents, |a, b| a.name.cmp(&b.name));
    intents.collect_vec().into_par_iter().filter_map(effect).collect()
}

fn edits(old: &Sources, before: &Intent, new: &Sources, after: &Intent) -> Vec<Field> {
    let items = old.item(before.origin).zip(new.item(after.origin)).filter(|(a, b)| !a.is_written_as(*b));
    let [before, after]: [BTreeMap<_, _>; 2] = items.map(|(a, b)| [a.fields(), b.fields()]).unwrap_or_default();
    Field::differences(&before, &after)
}

fn side_effect(
    old: &Compiled,
    before: &Intent,
    new: &Compiled,
    after: &Intent,
    is_same_network: bool,
) -> Option<EffectKind> {
    let (was, is) = (old.policies_of(before), new.policies_of(after));
    let faults = |intent: &Intent, policies: &[Policy]| {
        intent.ends.failure.iter().len() + policies.iter().filter(|policy| policy.paths.is_err()).count()
    };
    let is_same = |(a, b): (&Policy, &Policy)| match is_same_network {
        true => a.tails == b.tails && a.lists().eq(b.lists()),
        false => a.lists().map(|list| course(old, a, list)).eq(b.lists().map(|list| course(new, b, list))),
    };
    match faults(after, is).cmp(&faults(before, was)) {
        std::cmp::Ordering::Greater => Some(EffectKind::Broken),
        std::cmp::Ordering::Less => Some(EffectKind::Healed),
        _ => (was.len() != is.len() || !was.iter().zip(is).all(is_same)).then_some(EffectKind::Moved),
    }
}

/// A list's SIDs, and the links that they lead over.
fn course<'a>(compiled: &Compiled<'a>, policy: &Policy, list: &SegmentList) -> (u32, Vec<Sid>, Vec<&'a Name>) {
    let topology = compiled.topology;
    let sids = policy.endings().flat_map(|tail| list.route.pushed(topology, policy.dataplane, tail)).collect();
    let links = compiled.network.footprint(&list.route).map(|edge| &topology[topology[edge].link].name);
    (list.weight, sids, links.sorted().collect())
}
