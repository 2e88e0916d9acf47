//! Which nodes hold which addresses, by longest prefix match.

use std::collections::BTreeMap;
use std::net::IpAddr;

use itertools::Itertools;
use smallvec::SmallVec;

use super::{NodeId, Prefix};
use crate::ranges::{Addresses, Point};

pub type Holders = SmallVec<[NodeId; 2]>;

/// Disjoint ranges in order, each with the nodes that have the longest prefix over it.
#[derive(Default)]
pub struct Networks(Vec<(IpAddr, IpAddr, Holders)>);

impl FromIterator<(Prefix, NodeId)> for Networks {
    fn from_iter<I: IntoIterator<Item = (Prefix, NodeId)>>(networks: I) -> Self {
        let mut ranges = Vec::new();
        // The prefixes around the current address, outermost first: what is left of each, and who holds it.
        let mut open: Vec<(Option<IpAddr>, IpAddr, Holders)> = Vec::new();
        let mut emit = |first: Option<IpAddr>, last: Option<IpAddr>, holders: Holders| {
            ranges.extend(first.zip(last).filter(|(first, last)| first <= last).map(|(a, b)| (a, b, holders)));
        };
        for (prefix, holders) in &networks.into_iter().sorted_unstable().dedup().chunk_by(|entry| entry.0) {
            let (first, last) = prefix.range();
            while let Some((rest, end, holders)) = open.pop_if(|outer| outer.1 < first) {
                emit(rest, Some(end), holders);
            }
            if let Some(outer) = open.last_mut() {
                emit(outer.0, first.previous(), outer.2.clone());
                outer.0 = last.next();
            }
            open.push((Some(first), last, holders.map(|entry| entry.1).collect()));
        }
        for (rest, end, holders) in open.into_iter().rev() {
            emit(rest, Some(end), holders);
        }
        Self(ranges)
    }
}

impl Networks {
    /// Splits `addresses` by who holds them. What nobody holds is left out.
    pub fn split(&self, addresses: &Addresses) -> Vec<(Holders, Addresses)> {
        let mut parts: BTreeMap<&Holders, Vec<_>> = BTreeMap::new();
        for (first, last) in addresses.iter() {
            let start = self.0.partition_point(|range| range.1 < first);
            for range in self.0[start..].iter().take_while(|range| range.0 <= last) {
                parts.entry(&range.2).or_default().push((range.0.max(first), range.1.min(last)));
            }
        }
        parts.into_iter().map(|(holders, ranges)| (holders.clone(), ranges.into_iter().collect())).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ranges::Family;

    #[test]
    fn the_longest_prefix_wins_and_equal_ones_share() {
        let networks = [("0.0.0.0/0", 0), ("10.0.0.0/8", 1), ("10.0.0.0/16", 2), ("10.0.0.0/16", 3), ("::/0", 4)];
        let networks: Networks =
            networks.into_iter().map(|(text, node)| (text.parse().unwrap(), NodeId(node))).collect();
        let parts = networks.split(&Addresses::any(Family::BOTH));
        let parts = parts.iter().map(|(holders, part)| format!("{} {part}", holders.iter().map(|id| id.0).join("+")));
        assert_eq!(
            parts.collect_vec(),
            [
                "0 0.0.0.0-9.255.255.255, 11.0.0.0-255.255.255.255",
                "1 10.1.0.0-10.255.255.255",
                "2+3 10.0.0.0/16",
                "4 ::/0"
            ]
        );
    }
}
