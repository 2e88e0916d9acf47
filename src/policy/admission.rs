//! Bandwidth reservations: what is left on each link and service, and routes that fit into it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::failure::Failure;
use crate::intent::{Constraints, Slice, Via};
use crate::name::Name;
use crate::path::disjoint::Resource;
use crate::path::{Leg, Network, Request, Route, Segment, Solution, Solver, can_carry};
use crate::topology::{Algorithm, EdgeId, ServiceId, Topology};
use crate::units::Bandwidth;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Account {
    /// An edge's bandwidth within a slice's budget, or outside all budgets.
    Edge(Option<Name>, EdgeId),
    Service(ServiceId),
}

/// Bits a second, by account.
#[derive(Clone, Default)]
pub struct Reservations(BTreeMap<Account, u64>);

impl Reservations {
    fn get(&self, account: &Account) -> u64 {
        self.0.get(account).copied().unwrap_or_default()
    }

    fn add(&mut self, account: Account, amount: u64) {
        let load = self.0.entry(account).or_default();
        *load = load.saturating_add(amount);
    }

    pub fn add_all(&mut self, other: Self) {
        other.0.into_iter().for_each(|(account, amount)| self.add(account, amount));
    }

    /// Only one candidate path carries the traffic at a time, so where two meet they share one reservation.
    pub fn share(&mut self, other: &Self) {
        for (account, amount) in &other.0 {
            self.add(account.clone(), amount.saturating_sub(self.get(account)));
        }
    }
}

/// An account that has too little left.
#[derive(Clone)]
pub struct Shortfall {
    pub account: Account,
    pub left: Bandwidth,
}

pub struct Ledger<'a> {
    topology: &'a Topology,
    slices: &'a [Arc<Slice>],
    taken: Reservations,
}

impl<'a> Ledger<'a> {
    pub fn new(topology: &'a Topology, slices: &'a [Arc<Slice>]) -> Self {
        Self { topology, slices, taken: Reservations::default() }
    }

    fn left(&self, account: &Account) -> u64 {
        let capacity = match account {
            Account::Service(service) => self.topology[*service].capacity.map_or(u64::MAX, |capacity| capacity.0),
            Account::Edge(own, edge) => {
                let slices = self.slices.iter().filter(|slice| slice.has(self.topology[*edge].link));
                let budgets = slices.filter(|slice| own.as_ref().is_none_or(|own| *own == slice.name));
                let budgets = budgets
                    .filter_map(|slice| slice.bandwidth)
                    .fold(0, |sum: u64, budget| sum.saturating_add(budget.0));
                let whole = self.topology.near_end(*edge).bandwidth.unwrap_or_default().0;
                if own.is_some() { budgets } else { whole.saturating_sub(budgets) }
            }
        };
        capacity.saturating_sub(self.taken.get(account))
    }

    /// The first account that cannot give `reserved` on top of `pending`.
    pub fn shortfall(&self, reserved: &Reservations, pending: &Reservations) -> Option<Shortfall> {
        reserved.0.iter().find_map(|(account, amount)| {
            let left = self.left(account).saturating_sub(pending.get(account));
            (*amount > left).then(|| Shortfall { account: account.clone(), left: Bandwidth(left) })
        })
    }

    pub fn commit(&mut self, reserved: Reservations) {
        self.taken.add_all(reserved);
    }
}

/// One segment list's part of a reservation.
pub struct Claim<'a> {
    network: &'a Network<'a>,
    algorithm: Algorithm,
    budget: Option<Name>,
    amount: u64,
}

impl<'a> Claim<'a> {
    pub fn new(network: &'a Network<'a>, constraints: &Constraints, amount: u64) -> Self {
        let budget =
            constraints.links.slice.as_ref().filter(|slice| slice.bandwidth.is_some()).map(|slice| slice.name.clone());
        Self { network, algorithm: constraints.algorithm, budget, amount }
    }

    fn of_legs(&self, steps: impl IntoIterator<Item = (Leg, Option<Segment>)>) -> Reservations {
        let mut reserved = Reservations::default();
        for (leg, segment) in steps {
            for (edge, share) in self.network.spread(self.algorithm, leg, self.amount) {
                reserved.add(Account::Edge(self.budget.clone(), edge), share);
            }
            if let Some(Segment::Service(service, _)) = segment {
                reserved.add(Account::Service(service), self.amount);
            }
        }
        reserved
    }

    pub fn of_route(&self, route: &Route) -> Reservations {
        self.of_legs(route.legs(self.network.topology).zip(route.segments.iter().copied().map(Some).chain([None])))
    }

    /// The best route that fits. `best` is the best of all, fit or not.
    pub fn fit(
        &self,
        solver: &mut Solver,
        request: &Request,
        best: Solution,
        ledger: &Ledger,
        pending: &Reservations,
    ) -> Result<Solution, Failure> {
        let topology = self.network.topology;
        let fits = |reserved: &Reservations| ledger.shortfall(reserved, pending).is_none();
        let Some(shortfall) = ledger.shortfall(&self.of_route(&best.route), pending) else { return Ok(best) };
        let refuse = |is_proven| Failure::Admission { shortfall: shortfall.clone(), is_proven };
        let left = |account: Account| ledger.left(&account).saturating_sub(pending.get(&account));
        let edge_left = |edge| left(Account::Edge(self.budget.clone(), edge));

        let mut constraints = request.constraints.clone();
        for via in &mut constraints.via {
            if let Via::Service(instances) = via {
                instances.retain(|service| left(Account::Service(*service)) >= self.amount);
            }
        }
        let narrowed = Request { constraints: &constraints, ..*request };
        let costs = solver.costs(request);
        if !can_carry(topology, request.from, request.to, self.amount, |edge| {
            costs[edge.index()].map_or(0, |_| edge_left(edge))
        }) {
            return Err(refuse(true));
        }

        // Judging each segment alone keeps the search exact. It is enough unless the list crosses a link twice.
        match solver.solve(&narrowed, Some(&|_, segment, leg| fits(&self.of_legs([(leg, segment)])))) {
            Some(found) if fits(&self.of_route(&found.route)) => return Ok(found),
            None if !solver.gave_up => return Err(refuse(true)),
            _ => {}
        }
        let with_those_before = |before: &[Segment], segment, leg| {
            let starts = [request.from].into_iter().chain(before.iter().map(|segment| segment.end(topology)));
            let before =
                starts.zip(before).map(|(start, segment)| (Leg::of(topology, start, *segment), Some(*segment)));
            fits(&self.of_legs(before.chain([(leg, segment)])))
        };
        if !solver.gave_up
            && let Some(found) = solver.solve(&narrowed, Some(&with_those_before))
        {
            return Ok(found);
        }
        for edge in topology.edges().filter(|edge| edge_left(*edge) < self.amount) {
            Resource::Link(topology[edge].link).ban(&mut constraints.links);
        }
        let on_wide_links = solver.solve(&Request { constraints: &constraints, ..*request }, None);
        on_wide_links.filter(|found| fits(&self.of_route(&found.route))).ok_or_else(|| refuse(false))
    }
}
