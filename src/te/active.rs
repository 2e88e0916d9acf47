//! Where a policy's traffic goes, and how much of it there is.

use rustc_hash::FxHashMap;

use super::demands::Demand;
use crate::path::{Network, Route, Solver};
use crate::policy::{Compiled, Policy};
use crate::topology::{EdgeId, NodeId};

/// Fine enough that what the splits round away does not show.
const WHOLE: u64 = 1 << 40;

/// The active path's lists, each with its part of the traffic.
pub fn routes(compiled: &Compiled, policy: &Policy, solver: &mut Solver) -> Vec<(Route, f64)> {
    let lists = policy
        .candidate_paths()
        .iter()
        .map(|path| compiled.lists_in_use(policy, path, solver))
        .find(|lists| !lists.is_empty());
    let lists = lists.unwrap_or_default();
    let total: f64 = lists.iter().map(|list| f64::from(list.weight)).sum();
    lists.into_iter().map(|list| (list.route, f64::from(list.weight) / total)).collect()
}

/// The part of a leg's traffic that each edge carries.
pub fn split<'r>(network: &'r Network<'r>, route: &'r Route) -> impl Iterator<Item = (EdgeId, f64)> {
    let amounts = route.legs(network.topology).flat_map(|leg| network.spread(route.algorithm, leg, WHOLE));
    amounts.map(|(edge, amount)| (edge, amount as f64 / WHOLE as f64))
}

/// Bits a second, as measured or else as reserved.
pub struct Rates<'a>(FxHashMap<(&'a str, NodeId, NodeId), u64>);

impl<'a> Rates<'a> {
    pub fn new(rows: &'a [Demand]) -> Self {
        let mut rates = FxHashMap::default();
        for row in rows {
            let rate: &mut u64 = rates.entry((&*row.name, row.from, row.to)).or_default();
            *rate = rate.saturating_add(row.rate);
        }
        Self(rates)
    }

    pub fn of(&self, policy: &Policy) -> Option<f64> {
        let reserved = || Some(policy.candidate_paths().first()?.candidate.constraints.reserve?.0);
        self.0
            .get(&(&*policy.intent.name, policy.headend, policy.endpoint))
            .copied()
            .or_else(reserved)
            .map(|rate| rate as f64)
    }
}
