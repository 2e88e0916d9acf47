//! From intents to policies: what is routed with what, in which order, and on which core.

use std::cmp::Reverse;
use std::hash::BuildHasher;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;

use super::admission::{Ledger, Loads};
use super::failure::{Failure, Wanted};
use super::group::Outcome;
use super::pair::{Direction, Pair};
use super::routing::Router;
use super::*;
use crate::diagnostic::{Code, counted, some_of};
use crate::intent::{LinkFilter, Slice, Source};
use crate::path::Solver;
use crate::topology::LinkEnd;

const STANDBY_PREFERENCE: u32 = 100;
/// How many groups a core takes at a time: enough to share work among neighbours, few enough to end together.
const BATCH: usize = 64;

pub fn compile<'a>(
    topology: &'a Topology,
    intents: &'a [Intent],
    slices: &[Arc<Slice>],
    colors: ColorPool,
    problems: &mut Vec<Diagnostic>,
) -> Compiled<'a> {
    let pairs_of = |intent: &'a Intent| {
        intent
            .ends
            .pairs()
            .filter_map(move |ends| Some(Pair::new(topology, intent, intent.routing_from(ends.0)?, ends)))
    };
    let (network, pairs) =
        rayon::join(|| Network::new(topology), || intents.par_iter().flat_map_iter(pairs_of).collect::<Vec<_>>());
    let outcomes = route_all(&network, slices, &pairs);

    problems.extend(intents.iter().filter_map(|intent| intent.ends.failure.clone()));
    let mut policies = Vec::with_capacity(pairs.len());
    for (pair, outcome) in pairs.iter().zip(outcomes) {
        let color = pair.routing.color.unwrap_or_else(|| colors.color(&pair.intent.name));
        add_policies(topology, pair, color, outcome, &mut policies, problems);
    }
    for of_intent in policies.chunk_by_mut(|a, b| std::ptr::eq(a.intent, b.intent)) {
        of_intent.sort_by_key(|policy| (policy.headend, policy.endpoint));
    }
    colors.check(topology, &policies, problems);
    super::color::check_binding_sids(topology, &policies, problems);
    warn_of_missing_values(topology, intents, problems);
    let steerings = super::steering::steer(topology, intents, &policies, problems);
    let by_headend = OnceLock::new();
    Compiled { topology, network, intents, policies, steerings, by_headend }
}

fn route_all(network: &Network, slices: &[Arc<Slice>], pairs: &[Pair]) -> Vec<Outcome> {
    // Pairs with the same link constraints, and then the same endpoint, share their distances: put them side by side.
    let key = |index: usize| {
        let Pair { routing, forth, .. } = &pairs[index];
        let class = routing.candidates.first().map(|first| (&first.constraints.links, first.constraints.algorithm));
        let group = routing.disjoint.as_ref().map(|disjoint| &disjoint.0);
        let place = group.is_none().then(|| (FxBuildHasher.hash_one((class, forth.dataplane)), forth.to, forth.from));
        (group, place, index)
    };
    let mut keys: Vec<_> = (0..pairs.len()).into_par_iter().map(key).collect();
    keys.par_sort_unstable();
    let order = keys.iter().map(|key| key.2).collect_vec();
    let group_of = |index: &usize| pairs[*index].routing.disjoint.as_ref().map(|disjoint| &disjoint.0);
    let reserves = |index: &usize| pairs[*index].routing.candidates.iter().any(|c| c.constraints.reserve.is_some());
    let (mut reserving, free): (Vec<_>, Vec<_>) = order
        .chunk_by(|a, b| group_of(a).is_some() && group_of(a) == group_of(b))
        .partition(|group| group.iter().any(reserves));

    let mut outcomes = vec![Outcome::new(); pairs.len()];
    let mut ledger = Ledger::new(network.topology, slices);
    let next = AtomicUsize::new(0);
    let batches = || std::iter::from_fn(|| free.chunks(BATCH).nth(next.fetch_add(1, Ordering::Relaxed)));
    for (index, outcome) in
        rayon::broadcast(|_| route_freely(network, &ledger, pairs, batches().flatten())).into_iter().flatten()
    {
        outcomes[index] = outcome;
    }

    let rank = |index: &usize| (Reverse(pairs[*index].intent.priority), *index);
    reserving.sort_by_cached_key(|group| group.iter().map(rank).min());
    let mut solver = Solver::new(network);
    for group in reserving {
        let members = group.iter().map(|index| &pairs[*index]).collect_vec();
        let routed = Router { solver: &mut solver, ledger: &ledger, diagnoses: true }.route_together(&members);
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
    pairs: &[Pair],
    groups: impl Iterator<Item = &'g &'g [usize]>,
) -> Vec<(usize, Outcome)> {
    let mut solver = Solver::new(network);
    let mut router = Router { solver: &mut solver, ledger, diagnoses: true };
    let mut routed: Vec<(usize, Outcome)> = Vec::new();
    for group in groups {
        match (*group, routed.last()) {
            (&[index], Some((last, outcome))) if is_same_problem(&pairs[index], &pairs[*last]) => {
                routed.push((index, outcome.clone()))
            }
            _ => {
                let members: SmallVec<[_; 2]> = group.iter().map(|index| &pairs[*index]).collect();
                routed.extend(group.iter().copied().zip(router.route_together(&members)));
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
    let mut loads = Loads::default();
    outcome.iter().flatten().for_each(|routed| loads.share(&routed.loads));
    match ledger.shortfall(&loads, &Loads::default()) {
        Some(shortfall) => outcome.fill(Err(Failure::Admission { shortfall, is_proven: false })),
        None => ledger.commit(loads),
    }
}

fn add_policies<'a>(
    topology: &Topology,
    pair: &Pair<'a>,
    color: u32,
    outcome: Outcome,
    policies: &mut Vec<Policy<'a>>,
    problems: &mut Vec<Diagnostic>,
) {
    let candidates = &pair.routing.candidates;
    let slots = candidates.iter().map(|c| (c.preference, c)).chain(candidates.iter().map(|c| (STANDBY_PREFERENCE, c)));
    let (mut forth, mut back, mut failures) = (Vec::with_capacity(outcome.len()), Vec::new(), Vec::new());
    for ((preference, candidate), result) in slots.zip(outcome) {
        match result {
            Ok(routed) => {
                forth.push(CandidatePath { preference, candidate, lists: routed.forth });
                back.extend(pair.back.is_some().then_some(CandidatePath { preference, candidate, lists: routed.back }));
            }
            Err(failure) => failures.push((preference, Wanted::new(topology, pair, candidate).explain(&failure))),
        }
    }
    let fault =
        pair.fault.clone().or_else(|| failures.first().filter(|_| forth.is_empty()).map(|first| first.1.clone()));
    problems.extend(pair.fault.clone());
    problems.extend(failures.into_iter().map(|(preference, problem)| match fault {
        Some(_) => problem,
        None => problem.recast(Code::LostCandidate, format_args!("preference {preference} is left out")),
    }));
    let policy = |direction: &Direction, is_return, paths| Policy {
        intent: pair.intent,
        headend: direction.from,
        endpoint: direction.to,
        color,
        dataplane: direction.dataplane,
        is_return,
        tails: direction.tails.clone(),
        paths: fault.clone().map_or(Ok(paths), Err),
    };
    policies.push(policy(&pair.forth, false, forth));
    policies.extend(pair.back.as_ref().map(|direction| policy(direction, true, back)));
}

/// One warning for each kind of value, however many intents need it.
fn warn_of_missing_values(topology: &Topology, intents: &[Intent], problems: &mut Vec<Diagnostic>) {
    let mut warn = |value: &str, lacks: fn(&LinkEnd) -> bool, needs: fn(&LinkFilter) -> bool| {
        let links = topology
            .links()
            .map(|id| &topology[id])
            .filter(|link| link.up && link.ends.iter().any(lacks))
            .collect_vec();
        let Some(first) = links.first() else { return };
        let is_affected = |intent: &&Intent| {
            intent.action.routings().iter().flat_map(|r| &r.candidates).any(|c| needs(&c.constraints.links))
        };
        let affected = intents.iter().filter(is_affected).map(|intent| &intent.name).collect_vec();
        if !affected.is_empty() {
            let message =
                format!("{} with no {value} cannot be used by {}", counted(links.len(), "link"), some_of(&affected, 3));
            let label = format!("no {value}: {}", some_of(&links.iter().map(|link| &link.name).collect_vec(), 5));
            problems.push(Diagnostic::new(Code::Unmeasured, message).at(first.origin.field("name")).label(label));
        }
    };
    warn("delay", |end| end.delay.is_none(), |filter| filter.needs_delay);
    warn("bandwidth", |end| end.bandwidth.is_none(), |filter| filter.needs_bandwidth);
}
