//! Finds out why a request has no valid list.

use super::chain::Chain;
use super::distance::UNREACHABLE;
use super::estimate::Estimate;
use super::solver::{Request, Solver};
use super::view::View;
use crate::intent::{Constraints, LinkFilter};
use crate::topology::{Metric, NodeId};
use crate::units::Margin;

#[derive(Clone, Debug)]
pub enum Unmet {
    /// This item of `via` has no instance that is up, has a SID and can be passed through.
    Absent(usize),
    /// No permitted links join the ends. Lifting the named field alone would join them.
    Disconnected(Option<&'static str>),
    Bound(Bound),
    /// Lists exist, but all are deeper than the MSD.
    TooDeep,
    /// Delay and hops can each be kept within bounds, but not both at once.
    BoundsTogether,
    /// There are permitted paths, but the SIDs that the topology gives cannot hold traffic to them.
    NoSids,
}

#[derive(Clone, Debug)]
pub struct Bound {
    pub metric: Metric,
    pub most: u64,
    pub best: u64,
    pub walk: Vec<NodeId>,
    /// A field without which the bound would be met, and the best then.
    pub without: Option<(&'static str, u64)>,
}

impl Solver<'_> {
    /// For a request that [`Solver::solve`] has refused.
    pub fn diagnose(&mut self, request: &Request) -> Unmet {
        let (topology, constraints) = (self.network.topology, request.constraints);
        let view = self.view(request, &constraints.links);
        let chain = Chain::new(topology, view.plane, request);
        if let Some(item) = chain.first_absent(request) {
            return Unmet::Absent(item);
        }
        let least = |view: &View, metric| Estimate::new(view, metric, &chain, request.to).from(request.from, 0);
        let mut lift = |metric, most: u64| {
            let relaxed = |(field, filter): (_, LinkFilter)| (field, least(&self.view(request, &filter), metric));
            constraints.links.relaxations().map(relaxed).find(|(_, best)| *best <= most)
        };
        if least(&view, constraints.metric) >= UNREACHABLE {
            return Unmet::Disconnected(lift(constraints.metric, UNREACHABLE - 1).map(|found| found.0));
        }
        for (metric, most) in constraints.bounds() {
            let estimate = Estimate::new(&view, metric, &chain, request.to);
            let best = estimate.from(request.from, 0);
            if best > most {
                let (walk, without) = (estimate.walk(&view, request.from), lift(metric, most));
                return Unmet::Bound(Bound { metric, most, best, walk, without });
            }
        }
        // Optimising a bounded metric finds a list within that bound soonest, if there is one.
        let metric = constraints.bounds().next().map_or(constraints.metric, |bound| bound.0);
        let mut has_list = |constraints: Constraints| {
            let constraints = Constraints { metric, margin: Margin::NONE, ..constraints };
            self.solve(&Request { msd: u8::MAX, constraints: &constraints, ..*request }, None).is_some()
        };
        if has_list(constraints.clone()) {
            Unmet::TooDeep
        } else if constraints.bounds().count() == 2 && has_list(Constraints { max_hops: None, ..constraints.clone() }) {
            Unmet::BoundsTogether
        } else {
            Unmet::NoSids
        }
    }
}
