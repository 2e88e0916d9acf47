//! How much traffic each policy carries.

use rustc_hash::FxHashMap;

use super::demands::Demand;
use crate::policy::Policy;
use crate::topology::NodeId;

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
