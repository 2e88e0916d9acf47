//! Whether a policy would be better off elsewhere.
//!
//! A link's metric counts the policy's own load where it is, and not where it might go, so every other way looks
//! better than it is. Here both are judged with that load on them. Policies are judged one after another, each on the
//! loads that the moves before it leave, so that they do not all make for the same gap.

use super::TeSettings;
use crate::intent::Constraints;
use crate::path::{Network, Route, Solver};
use crate::policy::Policy;
use crate::topology::EdgeId;
use crate::units::Margin;

pub struct Loads<'a> {
    pub network: &'a Network<'a>,
    pub settings: &'a TeSettings,
    /// Each edge's IGP metric from now on.
    pub igp: Vec<u32>,
    /// Where the topology gives a load and a bandwidth.
    pub utilization: Vec<Option<f64>>,
}

impl Loads<'_> {
    fn share(&self, edge: EdgeId, rate: f64) -> f64 {
        self.network
            .topology
            .near_end(edge)
            .bandwidth
            .filter(|capacity| capacity.0 > 0)
            .map_or(0.0, |capacity| rate / capacity.0 as f64)
    }

    /// A negative rate takes the traffic off.
    pub fn add(&mut self, route: &Route, rate: f64) {
        for (edge, part) in self.network.shares(route) {
            let share = self.share(edge, rate * part);
            self.utilization[edge.index()]
                .iter_mut()
                .for_each(|utilization| *utilization = (*utilization + share).max(0.0));
        }
    }

    fn te(&self, edge: EdgeId, more: f64) -> u64 {
        let loaded = |utilization: f64| self.settings.te(self.igp[edge.index()], utilization + more);
        self.utilization[edge.index()].map_or(self.network.topology.near_end(edge).te, loaded).into()
    }

    /// The margin by the formula, while the policy's own traffic is off. A link that it splits over counts by its part.
    pub fn margin(&self, route: &Route) -> u32 {
        let link = |(edge, part): (EdgeId, f64)| {
            Some((f64::from(self.igp[edge.index()]) * part, self.utilization[edge.index()]?))
        };
        self.settings.margin(self.network.shares(route).filter_map(link))
    }

    /// A route's cost and its busiest link, with this much more traffic on it.
    fn weigh(&mut self, route: &Route, rate: f64) -> (f64, f64) {
        let before = self.utilization.clone();
        self.add(route, rate);
        let peak = self.network.footprint(route).filter_map(|edge| self.utilization[edge.index()]).fold(0.0, f64::max);
        let cost = self.network.cost(route, |edge| self.te(edge, 0.0)) as f64;
        self.utilization = before;
        (cost, peak)
    }

    /// A route that is worth the move, while the policy's own traffic is off.
    pub fn better(
        &mut self,
        policy: &Policy,
        constraints: &Constraints,
        now: &Route,
        rate: f64,
        margin: u32,
    ) -> Option<Route> {
        let (target, clearly) = (self.settings.target.0, 1.0 - self.settings.threshold.0);
        let (cost, peak) = self.weigh(now, rate);
        // The margin is a sum, in which idle links would make up for a congested one.
        let is_congested = peak > target + 1e-9;
        let margin = if is_congested { 0 } else { margin };
        let weights = self.network.topology.edges().map(|edge| self.te(edge, self.share(edge, rate))).collect();
        let constraints = Constraints { margin: Margin::Metric(margin), ..constraints.clone() };
        let best = Solver::with_te(self.network, weights).solve(&policy.request(&constraints), None)?.route;
        let (best_cost, best_peak) = self.weigh(&best, rate);
        let is_worthwhile = if is_congested {
            best_cost < cost * clearly && best_peak < peak
        } else if best.segments.len() < now.segments.len() {
            // Well short of congestion, or it would soon have to leave again.
            best_peak <= target * clearly
        } else {
            best_cost + f64::from(margin) < cost && best_cost < cost * clearly && best_peak <= target
        };
        Some(best).filter(|best| is_worthwhile && best.segments != now.segments)
    }
}
