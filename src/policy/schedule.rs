//! What is routed with what, in which order, and on which core.

use std::cmp::Reverse;
use std::hash::BuildHasher;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::admission::{Ledger, Reservations};
use super::failure::Failure;
use super::group::Outcome;
use super::pair::Pair;
use super::routing::Pathfinder;
use crate::intent::{Candidate, Slice, Source};
use crate::path::{Network, Solver};

/// How many groups a core takes at a time: enough to share work among neighbours, few enough to end together.
const BATCH: usize = 64;

/// On every core.
pub fn route_all(network: &Network, slices: &[Arc<Slice>], pairs: &[&Pair]) -> Vec<Outcome> {
    route(network, slices, pairs, true, |ledger, free| {
        let next = AtomicUsize::new(0);
        let batches = || std::iter::from_fn(|| free.chunks(BATCH).nth(next.fetch_add(1, Ordering::Relaxed)));
        rayon::broadcast(|_| route_freely(network, ledger, pairs, batches().flatten(), true))
            .into_iter()
            .flatten()
            .collect()
    })
}

/// On this one.
pub fn route_some(network: &Network, slices: &[Arc<Slice>], pairs: &[&Pair], diagnoses: bool) -> Vec<Outcome> {
    route(network, slices, pairs, diagnoses, |ledger, free| {
        route_freely(network, ledger, pairs, free.iter(), diagnoses)
    })
}

fn route(
    network: &Network,
    slices: &[Arc<Slice>],
    pairs: &[&Pair],
    diagnoses: bool,
    route_free: impl FnOnce(&Ledger, &[&[usize]]) -> Vec<(usize, Outcome)>,
) -> Vec<Outcome> {
    // Pairs with the same link constraints, and then the same endpoint, share their distances: put them side by side.
    let key = |index: usize| {
        let pair @ Pair { routing, forth, .. } = pairs[index];
        let class = routing.candidates.first().map(|first| (&first.constraints.links, first.constraints.algorithm));
        let place =
            pair.group().is_none().then(|| (FxBuildHasher.hash_one((class, forth.dataplane)), forth.to, forth.from));
        (pair.group(), place, index)
    };
    let mut keys: Vec<_> = (0..pairs.len()).into_par_iter().with_min_len(1000).map(key).collect();
    keys.par_sort_unstable();
    let order = keys.iter().map(|key| key.2).collect_vec();
    let (mut reserving, free): (Vec<_>, Vec<_>) = order
        .chunk_by(|a, b| pairs[*a].group().is_some() && pairs[*a].group() == pairs[*b].group())
        .partition(|group| group.iter().any(|index| pairs[*index].reserves()));

    let mut outcomes = vec![Outcome::new(); pairs.len()];
    let mut ledger = Ledger::new(network.topology, slices);
    route_free(&ledger, &free).into_iter().for_each(|(index, outcome)| outcomes[index] = outcome);

    let rank = |index: &usize| (Reverse(pairs[*index].intent.priority), *index);
    reserving.sort_by_cached_key(|group| group.iter().map(rank).min());
    let mut solver = Solver::new(network);
    for group in reserving {
        let members = group.iter().map(|index| pairs[*index]).collect_vec();
        let routed = Pathfinder::new(&mut solver, &ledger, diagnoses).route_together(&members);
        for (index, mut outcome) in group.iter().zip(routed).sorted_by_key(|(index, _)| rank(index)) {
            reserve(&mut ledger, &mut outcome);
            outcomes[*index] = outcome;
        }
    }
    outcomes
}

/// Routes groups that reserve nothing, and so depend on no other.
fn route_freely<'g>(
    network: &Network,
    ledger: &Ledger,
    pairs: &[&Pair],
    groups: impl Iterator<Item = &'g &'g [usize]>,
    diagnoses: bool,
) -> Vec<(usize, Outcome)> {
    let mut solver = Solver::new(network);
    let mut pathfinder = Pathfinder::new(&mut solver, ledger, diagnoses);
    let mut routed: Vec<(usize, Outcome)> = Vec::new();
    for group in groups {
        match (*group, routed.last()) {
            (&[index], Some((last, outcome))) if is_same_problem(pairs[index], pairs[*last]) => {
                routed.push((index, outcome.clone()))
            }
            _ => {
                let members: SmallVec<[_; 2]> = group.iter().map(|index| pairs[*index]).collect();
                routed.extend(group.iter().copied().zip(pathfinder.route_together(&members)));
            }
        }
    }
    routed
}

fn is_same_problem<'p>(a: &'p Pair, b: &'p Pair) -> bool {
    let problem = |pair: &'p Pair| match pair.routing.candidates.as_slice() {
        [Candidate { source: Source::Computed, constraints, .. }]
            if pair.fault.is_none() && pair.routing.disjoint.is_none() =>
        {
            Some((&pair.forth, &pair.back, constraints, pair.routing.protect))
        }
        _ => None,
    };
    problem(a).is_some_and(|a| Some(a) == problem(b))
}

/// The members of a group were each routed as if alone, so what they need is checked once more.
fn reserve(ledger: &mut Ledger, outcome: &mut Outcome) {
    let mut reserved = Reservations::default();
    outcome.iter().flatten().for_each(|routed| reserved.share(&routed.reserved));
    match ledger.shortfall(&reserved, &Reservations::default()) {
        Some(shortfall) => outcome.fill(Err(Failure::Admission { shortfall, is_proven: false })),
        None => ledger.commit(reserved),
    }
}
