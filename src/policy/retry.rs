//! Routes a few policies again, on another network or under other terms, just as a whole compile would.

use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::failure::Wanted;
use super::group::Outcome;
use super::pair::Pair;
use super::schedule::route_some;
use super::{Compiled, Lists, Policy};
use crate::diagnostic::Diagnostic;
use crate::intent::Routing;
use crate::name::Name;
use crate::path::Network;
use crate::topology::NodeId;

pub struct Retry<'a> {
    compiled: &'a Compiled<'a>,
    /// Sorted by intent, headend and endpoint.
    pairs: Vec<Pair<'a>>,
    groups: FxHashMap<&'a Name, Vec<usize>>,
    /// The pairs that compete for bandwidth, or are tied to one that does.
    competing: Vec<usize>,
}

impl<'a> Retry<'a> {
    pub fn new(compiled: &'a Compiled<'a>) -> Self {
        let pairs =
            compiled.intents.par_iter().flat_map_iter(|intent| Pair::all(compiled.topology, intent, compiled.inputs));
        let pairs: Vec<_> = pairs.collect();
        let mut groups: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for (at, group) in pairs.iter().enumerate().filter_map(|(at, pair)| Some((at, pair.group()?))) {
            groups.entry(group).or_default().push(at);
        }
        let mut retry = Self { compiled, pairs, groups, competing: Vec::new() };
        let reserving = (0..retry.pairs.len()).filter(|at| retry.pairs[*at].reserves());
        retry.competing = reserving.flat_map(|at| retry.group_of(at)).sorted().dedup().collect();
        retry
    }

    fn position(&self, policy: &Policy) -> usize {
        let ends = if policy.is_return { (policy.endpoint, policy.headend) } else { (policy.headend, policy.endpoint) };
        self.pairs
            .partition_point(|pair| (&pair.intent.name, (pair.forth.from, pair.forth.to)) < (&policy.intent.name, ends))
    }

    fn group_of(&self, position: usize) -> Vec<usize> {
        self.pairs[position].group().map_or(vec![position], |group| self.groups[group].clone())
    }

    /// These, and all that their paths depend on.
    fn with_rivals(&self, positions: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut all = positions.flat_map(|position| self.group_of(position)).collect_vec();
        if all.iter().any(|position| self.pairs[*position].reserves()) {
            all.extend(&self.competing);
        }
        all.into_iter().sorted().dedup().collect()
    }

    /// The lists that each would be given on this network, if any.
    pub fn on(&self, network: &Network, policies: &[&Policy], is_gone: impl Fn(NodeId) -> bool) -> Vec<Option<Lists>> {
        let mut positions = self.with_rivals(policies.iter().map(|policy| self.position(policy)));
        positions
            .retain(|position| !is_gone(self.pairs[*position].forth.from) && !is_gone(self.pairs[*position].forth.to));
        let pairs = positions.iter().map(|position| &self.pairs[*position]).collect_vec();
        let outcomes = route_some(network, self.compiled.inputs.slices, &pairs, false);
        let lists = |policy: &&Policy| active(&outcomes[positions.binary_search(&self.position(policy)).ok()?], policy);
        policies.iter().map(lists).collect()
    }

    /// The lists that a policy would be given with no lock, if its intent said this and its headend had this MSD.
    pub fn with(
        &self,
        policy: &Policy,
        routing: &Routing,
        msd: Option<u8>,
        diagnoses: bool,
    ) -> Result<Lists, Option<Diagnostic>> {
        let (topology, own) = (self.compiled.topology, self.position(policy));
        let mut pair =
            Pair::new(topology, policy.intent, routing, (self.pairs[own].forth.from, self.pairs[own].forth.to));
        for direction in [&mut pair.forth].into_iter().chain(&mut pair.back) {
            direction.msd = msd.unwrap_or(direction.msd);
        }
        let is_alone = !pair.reserves() && pair.group().is_none();
        let positions = if is_alone { vec![own] } else { self.with_rivals([own].into_iter()) };
        let pairs = positions
            .iter()
            .map(|position| if *position == own { &pair } else { &self.pairs[*position] })
            .collect_vec();
        let outcomes = route_some(&self.compiled.network, self.compiled.inputs.slices, &pairs, diagnoses);
        let outcome = &outcomes[positions.partition_point(|position| *position < own)];
        active(outcome, policy).ok_or_else(|| {
            let (failure, candidate) =
                (outcome.first().and_then(|first| first.as_ref().err()), routing.candidates.first());
            failure
                .zip(candidate)
                .map(|(failure, candidate)| Wanted::new(topology, &pair, candidate).explain(failure))
                .or(pair.fault.clone())
        })
    }
}

fn active(outcome: &Outcome, policy: &Policy) -> Option<Lists> {
    outcome.iter().flatten().next().map(|routed| if policy.is_return { &routed.back } else { &routed.forth }.clone())
}
