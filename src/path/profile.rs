//! What it costs to get from a service to each node with so many segments.
//!
//! Where the MSD keeps a chain from its best path, plain distances promise far too much, and the search spreads
//! wide before it learns better. These tables know what each further segment buys. All chains share them.

use super::distance::UNREACHABLE;
use super::view::View;
use crate::topology::{Dataplane, Metric, NodeId};

const MOST_LEVELS: usize = 12;

/// A lower bound: it supposes that every SID exists.
pub struct Profile {
    /// For each number of segments on the way, the least cost of being ready for a SID of each node.
    levels: Vec<Vec<u64>>,
    /// Whether more segments would change nothing.
    is_complete: bool,
}

impl Profile {
    pub fn new(view: &View, metric: Metric, source: NodeId) -> Self {
        let (topology, weights, spf) = (view.network.topology, view.weights(metric), view.network.spf(view.algorithm));
        let is_routable = view.dataplane == Dataplane::Srv6;
        let mut ended = vec![UNREACHABLE; topology.nodes().len()];
        ended[source.index()] = 0;
        let (mut passed, mut roots, mut levels) = (ended.clone(), vec![source], Vec::new());
        let (mut joins, mut stack) = (vec![(usize::MAX, 0, 0); ended.len()], Vec::new());
        let mut walks = 0..;
        while !roots.is_empty() && levels.len() < MOST_LEVELS {
            let mut next = ended.clone();
            for (&root, walk) in roots.iter().zip(&mut walks) {
                let dag = spf.dag(topology, root);
                stack.push((root, ended[root.index()]));
                while let Some((node, cost)) = stack.pop() {
                    passed[node.index()] = passed[node.index()].min(cost);
                    next[node.index()] = next[node.index()].min(cost);
                    for edge in topology.leaving(node) {
                        let (head, cost) = (topology[edge].head, cost + weights[edge.index()]);
                        if cost >= ended[head.index()] {
                            continue;
                        }
                        if is_routable || node == root {
                            next[head.index()] = next[head.index()].min(cost);
                        }
                        if dag.has(edge) {
                            let join = &mut joins[head.index()];
                            let (to_come, worst) = if join.0 == walk {
                                (join.1, join.2)
                            } else {
                                (dag.fan_in(topology.edge_range(head)), 0)
                            };
                            *join = (walk, to_come - 1, worst.max(cost));
                            stack.extend((join.1 == 0).then_some((head, join.2)));
                        }
                    }
                }
            }
            // A routable SID makes the last stretch itself. A local label needs a segment to end at its node.
            levels.push(if is_routable { &passed } else { &ended }.clone());
            roots = topology.nodes().filter(|node| next[node.index()] < ended[node.index()]).collect();
            ended = next;
        }
        Self { levels, is_complete: roots.is_empty() }
    }

    /// The least cost of being ready for one of `node`'s SIDs, with at most `segments` before it.
    pub fn cost(&self, segments: usize, node: NodeId) -> u64 {
        let level = self.levels.get(segments).or(self.levels.last().filter(|_| self.is_complete));
        level.map_or(0, |costs| costs[node.index()])
    }
}
