//! The IGP's own view: all the equal-cost shortest paths from each router, computed when first asked for.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use itertools::Itertools;
use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use super::distance::{Distances, Hierarchy, UNREACHABLE};
use super::outage::Outage;
use crate::topology::{Algorithm, EdgeId, NodeId, Topology};

/// One algorithm's shortest paths.
pub struct Spf {
    /// Fitted to the network reversed, so that distances toward a root are distances from it.
    reversed: Distances,
    /// Each edge's tail, head and weight, packed for the pass that every root makes over them.
    edges: Vec<(u32, u32, u64)>,
    overloaded: Vec<NodeId>,
    dags: Vec<OnceLock<Dag>>,
}

/// The edges on some shortest path from one root. As bits, ten thousand of these fit in memory and one fits in cache.
pub struct Dag {
    leaving: Bits,
    /// The same edges, each marked at its reverse, so that those which enter a node lie side by side.
    entering: Bits,
}

impl Spf {
    pub fn new(topology: &Topology, hierarchy: &Arc<Hierarchy>, algorithm: Algorithm, outage: &Outage) -> Self {
        let weight =
            |edge| topology.weight(algorithm, edge).filter(|_| !outage.takes(topology, edge)).unwrap_or(UNREACHABLE);
        let reversed = topology.edges().map(|edge| weight(topology[edge].reverse)).collect();
        Self {
            reversed: Distances::new(topology, hierarchy, reversed),
            edges: topology.edges().map(|edge| (topology[edge].tail.0, topology[edge].head.0, weight(edge))).collect(),
            overloaded: topology.nodes().filter(|node| topology[*node].overload).collect(),
            dags: topology.nodes().map(|_| OnceLock::new()).collect(),
        }
    }

    pub fn uses(&self, edge: EdgeId) -> bool {
        self.edges[edge.index()].2 < UNREACHABLE
    }

    pub fn dag(&self, topology: &Topology, root: NodeId) -> &Dag {
        self.dags[root.index()].get_or_init(|| {
            let distance = self.reversed.toward(topology, root);
            let is_tight = |&(tail, head, weight): &(u32, u32, u64)| {
                let total = distance[tail as usize] + weight;
                (total == distance[head as usize]) & (total < UNREACHABLE)
            };
            let word = |edges: &[_]| edges.iter().rev().fold(0, |word, edge| word << 1 | u64::from(is_tight(edge)));
            let mut leaving = Bits(self.edges.chunks(64).map(word).collect());
            let no_transit = self.overloaded.iter().filter(|node| **node != root);
            no_transit.flat_map(|node| topology.edge_range(*node)).for_each(|edge| leaving.clear(edge));
            let mut entering = Bits(vec![0; leaving.0.len()].into());
            leaving.ones(0..self.edges.len()).for_each(|edge| entering.set(topology[edge].reverse.index()));
            Dag { leaving, entering }
        })
    }

    /// The edges of all shortest paths from one node to another, each after all that lead to it.
    /// It is empty if there is no path, or no way to go.
    pub fn span(&self, topology: &Topology, from: NodeId, to: NodeId) -> Vec<EdgeId> {
        let mut edges = Vec::new();
        if from == to {
            return edges;
        }
        let dag = self.dag(topology, from);
        let entering = |node| dag.entering.ones(topology.edge_range(node)).map(|edge| topology[edge].reverse);
        // Up to the first fork no node can come twice, and most spans have none.
        let mut fork = to;
        while let Ok(only) = entering(fork).exactly_one() {
            edges.push(only);
            fork = topology[only].tail;
        }
        let unforked = edges.len();
        edges.reverse();
        let mut seen = FxHashSet::default();
        let mut stack: SmallVec<[_; 32]> = if fork == from { smallvec![] } else { smallvec![(fork, false)] };
        while let Some((node, is_reached)) = stack.pop() {
            if is_reached {
                edges.extend(entering(node));
            } else if seen.insert(node) {
                stack.push((node, true));
                stack.extend(entering(node).map(|edge| (topology[edge].tail, false)));
            }
        }
        edges.rotate_left(unforked);
        edges
    }
}

impl Dag {
    /// Those of a node's edges that go on along shortest paths.
    pub fn leaving(&self, edges: Range<usize>) -> impl Iterator<Item = EdgeId> + '_ {
        self.leaving.ones(edges)
    }

    pub fn has(&self, edge: EdgeId) -> bool {
        self.leaving.0[edge.index() / 64] >> (edge.0 % 64) & 1 == 1
    }

    /// How many shortest paths' edges enter the node that has these edges.
    #[inline]
    pub fn fan_in(&self, edges: Range<usize>) -> u32 {
        self.entering.windows(edges).map(|(_, bits)| bits.count_ones()).sum()
    }
}

struct Bits(Box<[u64]>);

impl Bits {
    fn set(&mut self, bit: usize) {
        self.0[bit / 64] |= 1 << (bit % 64);
    }

    fn clear(&mut self, bit: usize) {
        self.0[bit / 64] &= !(1 << (bit % 64));
    }

    /// The bits of `range`, a word or less at a time, each with the position of its lowest.
    fn windows(&self, mut range: Range<usize>) -> impl Iterator<Item = (usize, u64)> + '_ {
        std::iter::from_fn(move || {
            let start = (range.start < range.end).then_some(range.start)?;
            let width = (64 - start % 64).min(range.end - start);
            range.start += width;
            Some((start, self.0[start / 64] >> (start % 64) & u64::MAX >> (64 - width)))
        })
    }

    fn ones(&self, range: Range<usize>) -> impl Iterator<Item = EdgeId> + '_ {
        let (mut windows, mut start, mut bits) = (self.windows(range), 0, 0u64);
        std::iter::from_fn(move || {
            while bits == 0 {
                (start, bits) = windows.next()?;
            }
            let lowest = bits.trailing_zeros();
            bits &= bits - 1;
            Some(EdgeId(start as u32 + lowest))
        })
    }
}
