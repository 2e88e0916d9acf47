//! Routes the pairs that depend on each other: a disjoint group, or one pair with its standby.

use itertools::Itertools;
use smallvec::SmallVec;

use super::STANDBY_PREFERENCE;
use super::failure::Failure;
use super::pair::Pair;
use super::routing::{Pathfinder, Routed};
use crate::intent::{Candidate, Source};
use crate::path::disjoint::{Apart, Found, Member, Resource, Routes, Separation};

/// One result for each candidate, and then one for the standby if `protect` asks for it.
pub type Outcome = SmallVec<[Result<Routed, Failure>; 1]>;

impl Pathfinder<'_, '_> {
    pub fn route_together(&mut self, pairs: &[&Pair]) -> Vec<Outcome> {
        let fresh = self.route_group(pairs, false);
        if pairs.iter().flat_map(|pair| pair.directions()).all(|direction| direction.held.is_empty()) {
            return fresh;
        }
        super::hold::choose(pairs, self.route_group(pairs, true), fresh)
    }

    fn route_group(&mut self, pairs: &[&Pair], holds: bool) -> Vec<Outcome> {
        let alone = |pair: &&Pair| -> Outcome {
            let route = |candidate: &Candidate| {
                self.holds = holds.then_some(candidate.preference);
                self.route(pair, candidate, &[])
            };
            pair.routing.candidates.iter().filter(|_| pair.fault.is_none()).map(route).collect()
        };
        let mut outcomes = pairs.iter().map(alone).collect_vec();
        if pairs.len() > 1 || pairs.iter().any(|pair| pair.routing.protect.is_some()) {
            self.separate(pairs, &mut outcomes, holds);
        }
        outcomes
    }

    /// What must be kept apart is each pair's path in use: its best candidate that has one.
    fn separate(&mut self, pairs: &[&Pair], outcomes: &mut [Outcome], holds: bool) {
        let (mut slots, mut members, mut aparts) = (Vec::new(), Vec::<Member>::new(), Vec::new());
        for (index, (pair, outcome)) in pairs.iter().zip(&*outcomes).enumerate() {
            let Some(candidate) = outcome.iter().position(Result::is_ok) else { continue };
            if matches!(pair.routing.candidates[candidate].source, Source::Delegated(_)) {
                continue;
            }
            let (active, ends) = (members.len(), (pair.forth.from, pair.forth.to));
            if let Some((_, kind)) = pair.routing.disjoint {
                // The two directions of a circuit may share their way.
                let is_rival = |other: &usize| {
                    let (rival, _): (usize, usize) = slots[*other];
                    let is_way_back = pair.intent.circuit().is_some() && std::ptr::eq(pairs[rival].intent, pair.intent);
                    !members[*other].is_standby && !is_way_back
                };
                aparts.extend((0..active).filter(is_rival).map(|other| Apart(other, active, kind)));
            }
            aparts.extend(pair.routing.protect.map(|kind| Apart(active, active + 1, kind)));
            for is_standby in [false, true].into_iter().take(1 + pair.routing.protect.iter().len()) {
                slots.push((index, candidate));
                members.push(Member { ends, is_standby });
            }
        }
        let topology = self.solver.network.topology;
        let pathfinder = Pathfinder::new(self.solver, self.ledger, false);
        let candidates = Candidates { pathfinder, pairs, slots: &slots, members: &members, holds };
        let result = Separation::new(topology, &members, &aparts, candidates).solve();
        for (position, (&(pair, candidate), member)) in slots.iter().zip(&members).enumerate() {
            let routed =
                result.as_ref().map(|choice| choice[position].value.clone()).map_err(|why| Failure::Inseparable(*why));
            if member.is_standby {
                outcomes[pair].push(routed);
            } else {
                // A lower candidate was not kept apart, so it may not take over.
                outcomes[pair].truncate(if routed.is_ok() { usize::MAX } else { candidate + 1 });
                outcomes[pair][candidate] = routed;
            }
        }
    }
}

struct Candidates<'a, 's> {
    pathfinder: Pathfinder<'a, 's>,
    pairs: &'s [&'s Pair<'s>],
    /// Each member's pair and candidate.
    slots: &'s [(usize, usize)],
    members: &'s [Member],
    holds: bool,
}

impl Routes for Candidates<'_, '_> {
    type Value = Routed;

    fn find(&mut self, member: usize, bans: &[Resource]) -> Option<Found<Routed>> {
        let (pair, candidate) = (self.pairs[self.slots[member].0], self.slots[member].1);
        let candidate = &pair.routing.candidates[candidate];
        let preference = if self.members[member].is_standby { STANDBY_PREFERENCE } else { candidate.preference };
        self.pathfinder.holds = self.holds.then_some(preference);
        let routed = self.pathfinder.route(pair, candidate, bans).ok()?;
        let routes = routed.forth.iter().chain(&routed.back).map(|list| &list.route);
        let footprint = routes.clone().flat_map(|route| self.pathfinder.solver.network.footprint(route)).collect();
        Some(Found { cost: (routed.least, routes.map(|route| route.segments.len()).sum()), footprint, value: routed })
    }

    fn costs(&mut self, member: usize) -> Vec<Option<u64>> {
        let (pair, candidate) = (self.pairs[self.slots[member].0], self.slots[member].1);
        self.pathfinder.solver.costs(&pair.forth.request(&pair.routing.candidates[candidate].constraints))
    }
}
