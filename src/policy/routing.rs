//! Finds the segment lists of one candidate path: computed or given, spread, reserved and returned.

use std::borrow::Cow;

use itertools::Itertools;

use super::admission::{Claim, Ledger, Reservations};
use super::failure::Failure;
use super::pair::{Direction, Pair};
use super::{Lists, SegmentList};
use crate::intent::{Candidate, Constraints, ExplicitList, Source, Via};
use crate::path::disjoint::Resource;
use crate::path::{Route, Segment, Solution, Solver, validate};
use crate::topology::Topology;

/// How many combinations of instances are tried for one that also has a return path.
const MOST_COMBINATIONS: usize = 256;

#[derive(Clone, Default)]
pub struct Routed {
    pub forth: Lists,
    pub back: Lists,
    /// The least that the lists could cost together.
    pub least: u64,
    pub reserved: Reservations,
    /// It was held, and a fresh search would do better.
    pub is_improvable: bool,
}

pub struct Pathfinder<'a, 's> {
    pub solver: &'s mut Solver<'a>,
    pub ledger: &'s Ledger<'a>,
    /// Finding out why there is no path takes further searches, which a caller that is only probing can skip.
    pub diagnoses: bool,
    /// The preference whose held lists are taken in place of a search, where they are valid.
    pub holds: Option<u32>,
}

impl<'a, 's> Pathfinder<'a, 's> {
    pub fn new(solver: &'s mut Solver<'a>, ledger: &'s Ledger<'a>, diagnoses: bool) -> Self {
        Self { solver, ledger, diagnoses, holds: None }
    }

    pub fn route(&mut self, pair: &Pair, candidate: &Candidate, bans: &[Resource]) -> Result<Routed, Failure> {
        let mut constraints = Cow::Borrowed(&candidate.constraints);
        bans.iter().for_each(|resource| resource.ban(&mut constraints.to_mut().links));
        match (&candidate.source, &pair.back) {
            (Source::Delegated(_), _) => Ok(Routed::default()),
            (Source::Explicit(lists), _) => self.explicit(&pair.forth, &constraints, lists),
            (Source::Computed, Some(back)) => self.symmetric(&pair.forth, back, &constraints),
            (Source::Computed, None) => self.spread(&pair.forth, &constraints),
        }
    }

    /// A held list counts as free, so that where two routes collide it is the other that gives way.
    fn find(&mut self, direction: &Direction, constraints: &Constraints) -> Option<Solution> {
        let request = direction.request(constraints);
        let mut held = direction.held.iter().filter(|held| Some(held.preference) == self.holds);
        let kept = held.find_map(|held| validate(self.solver.network, &request, &held.steps).ok());
        kept.map(|route| Solution { route, least: 0 }).or_else(|| self.solver.solve(&request, None))
    }

    fn solve(&mut self, direction: &Direction, constraints: &Constraints) -> Result<Solution, Failure> {
        let request = direction.request(constraints);
        self.find(direction, constraints).ok_or_else(|| {
            if self.diagnoses { Failure::Path(self.solver.diagnose(&request)) } else { Failure::Undiagnosed }
        })
    }

    /// Makes `best` the best list that can also have its share of the reservation, and adds that to `routed`.
    fn admit(
        &mut self,
        direction: &Direction,
        constraints: &Constraints,
        mut best: Solution,
        share: (u32, u64),
        routed: &mut Routed,
    ) -> Result<SegmentList, Failure> {
        if let Some(claim) = self.claim(constraints, share) {
            best = claim.fit(self.solver, &direction.request(constraints), best, self.ledger, &routed.reserved)?;
            routed.reserved.add_all(claim.of_route(&best.route));
        }
        routed.least += best.least;
        Ok(SegmentList { weight: share.0, route: best.route })
    }

    fn claim(&self, constraints: &Constraints, (weight, total): (u32, u64)) -> Option<Claim<'a>> {
        let amount = u128::from(constraints.reserve?.0) * u128::from(weight) / u128::from(total);
        Some(Claim::new(self.solver.network, constraints, amount as u64))
    }

    /// One list for each combination of the instances to spread over. Those with no path leave their share to the rest.
    fn spread(&mut self, direction: &Direction, constraints: &Constraints) -> Result<Routed, Failure> {
        let mut routed = Routed::default();
        if !constraints.via.iter().any(|via| matches!(via, Via::Spread(_))) {
            let best = self.solve(direction, constraints)?;
            let list = self.admit(direction, constraints, best, (1, 1), &mut routed)?;
            routed.forth.push(list);
            return Ok(routed);
        }
        let choices = |via: &Via| match via {
            Via::Spread(instances) => instances.iter().map(|(id, weight)| (Via::Service(vec![*id]), *weight)).collect(),
            other => vec![(other.clone(), 1)],
        };
        let mut found = Vec::new();
        for combination in constraints.via.iter().map(choices).multi_cartesian_product() {
            let weight = combination.iter().fold(1, |product: u32, item| product.saturating_mul(item.1));
            let pinned =
                Constraints { via: combination.into_iter().map(|item| item.0).collect(), ..constraints.clone() };
            found.extend(self.find(direction, &pinned).map(|best| (pinned, best, weight)));
        }
        if found.is_empty() {
            return Err(self.solve(direction, constraints).err().unwrap_or(Failure::Undiagnosed));
        }
        let total = found.iter().map(|entry| u64::from(entry.2)).sum();
        for (pinned, best, weight) in found {
            let list = self.admit(direction, &pinned, best, (weight, total), &mut routed)?;
            routed.forth.push(list);
        }
        Ok(routed)
    }

    /// The best path whose instances the replies can also pass, in reverse.
    fn symmetric(&mut self, forth: &Direction, back: &Direction, constraints: &Constraints) -> Result<Routed, Failure> {
        let best = self.solve(forth, constraints)?;
        let failure = match self.round_trip(forth, back, constraints, best) {
            Ok(routed) => return Ok(routed),
            Err(failure) => failure,
        };
        let choices = |via: &Via| match via {
            Via::Service(instances) => instances.iter().map(|id| Via::Service(vec![*id])).collect(),
            other => vec![other.clone()],
        };
        let mut combinations = constraints.via.iter().map(choices).multi_cartesian_product();
        let mut others = Vec::new();
        for via in combinations.by_ref().take(MOST_COMBINATIONS) {
            let pinned = Constraints { via, ..constraints.clone() };
            others.extend(self.find(forth, &pinned).map(|best| (pinned, best)));
        }
        others.sort_by_key(|(_, best)| (best.least, best.route.segments.len()));
        let found = others.into_iter().find_map(|(pinned, best)| self.round_trip(forth, back, &pinned, best).ok());
        found.ok_or_else(|| if combinations.next().is_some() { Failure::NoRoundTripFound } else { failure })
    }

    fn round_trip(
        &mut self,
        forth: &Direction,
        back: &Direction,
        constraints: &Constraints,
        best: Solution,
    ) -> Result<Routed, Failure> {
        let mut routed = Routed::default();
        let there = self.admit(forth, constraints, best, (1, 1), &mut routed)?;
        let mut via = visits(self.solver.network.topology, constraints, &there.route);
        via.reverse();
        let reversed = Constraints { via, ordered: true, ..constraints.clone() };
        let home = self.solve(back, &reversed).and_then(|best| self.admit(back, &reversed, best, (1, 1), &mut routed));
        routed.back.push(home.map_err(|failure| Failure::Return(Box::new(failure), reversed.via))?);
        routed.forth.push(there);
        Ok(routed)
    }

    fn explicit(
        &mut self,
        direction: &Direction,
        constraints: &Constraints,
        lists: &[ExplicitList],
    ) -> Result<Routed, Failure> {
        let (mut routed, total) = (Routed::default(), lists.iter().map(|list| u64::from(list.weight)).sum());
        for (position, list) in lists.iter().enumerate() {
            let route = validate(self.solver.network, &direction.request(constraints), &list.steps);
            let route = route.map_err(|flaw| Failure::Explicit(position, flaw))?;
            if let Some(reserved) = self.claim(constraints, (list.weight, total)).map(|claim| claim.of_route(&route)) {
                if let Some(shortfall) = self.ledger.shortfall(&reserved, &routed.reserved) {
                    return Err(Failure::Admission { shortfall, is_proven: true });
                }
                routed.reserved.add_all(reserved);
            }
            routed.least += route.metrics.get(constraints.metric).unwrap_or_default();
            routed.forth.push(SegmentList { weight: list.weight, route });
        }
        Ok(routed)
    }
}

/// The chain as a route has met it: the instances that it chose, in the order that it took.
fn visits(topology: &Topology, constraints: &Constraints, route: &Route) -> Vec<Via> {
    let mut services = route.services().map(|id| Via::Service(vec![id]));
    if constraints.ordered {
        let pin = |via: &Via| if matches!(via, Via::Waypoint(_)) { Some(via.clone()) } else { services.next() };
        return constraints.via.iter().filter_map(pin).collect();
    }
    let mut visits = Vec::new();
    for segment in &route.segments {
        let waypoint = Via::Waypoint(segment.end(topology));
        if constraints.via.contains(&waypoint) && !visits.contains(&waypoint) {
            visits.push(waypoint);
        }
        visits.extend(matches!(segment, Segment::Service(..)).then(|| services.next()).flatten());
    }
    visits
}
