//! Network flows, which prove that there is no room and find the way out of a trap.

use std::collections::VecDeque;

use crate::topology::{EdgeId, NodeId, Topology};

/// A residual graph. Arcs come in pairs: `arc ^ 1` undoes `arc`.
struct Flow {
    leaving: Vec<Vec<usize>>,
    /// Head, spare capacity and cost.
    arcs: Vec<(usize, u64, i64)>,
}

impl Flow {
    fn new(vertices: usize) -> Self {
        Self { leaving: vec![Vec::new(); vertices], arcs: Vec::new() }
    }

    fn add(&mut self, tail: usize, head: usize, capacity: u64, cost: i64) -> usize {
        for (tail, arc) in [(tail, (head, capacity, cost)), (head, (tail, 0, -cost))] {
            self.leaving[tail].push(self.arcs.len());
            self.arcs.push(arc);
        }
        self.arcs.len() - 2
    }

    /// Sends `amount` at the least cost, and says whether all of it got through.
    fn send(&mut self, source: usize, sink: usize, mut amount: u64) -> bool {
        while amount > 0 {
            let entered_by = self.cheapest_paths(source);
            let path: Vec<_> =
                std::iter::successors(entered_by[sink], |arc| entered_by[self.arcs[arc ^ 1].0]).collect();
            let Some(narrowest) = path.iter().map(|arc| self.arcs[*arc].1).min() else { return false };
            let sent = narrowest.min(amount);
            for arc in path {
                self.arcs[arc].1 -= sent;
                self.arcs[arc ^ 1].1 += sent;
            }
            amount -= sent;
        }
        true
    }

    /// Bellman-Ford, since undoing an arc has a negative cost.
    fn cheapest_paths(&self, source: usize) -> Vec<Option<usize>> {
        let (mut cost, mut entered_by) = (vec![i64::MAX; self.leaving.len()], vec![None; self.leaving.len()]);
        cost[source] = 0;
        let mut queue = VecDeque::from([(source, 0)]);
        while let Some((tail, so_far)) = queue.pop_front() {
            if so_far > cost[tail] {
                continue;
            }
            for &arc in &self.leaving[tail] {
                let (head, spare, step) = self.arcs[arc];
                if spare > 0 && so_far + step < cost[head] {
                    (cost[head], entered_by[head]) = (so_far + step, Some(arc));
                    queue.push_back((head, cost[head]));
                }
            }
        }
        entered_by
    }
}

/// Whether `amount` could get through if it were split in any way at all.
pub fn can_carry(topology: &Topology, from: NodeId, to: NodeId, amount: u64, capacity: impl Fn(EdgeId) -> u64) -> bool {
    let mut flow = Flow::new(topology.nodes().len());
    for edge in topology.edges() {
        flow.add(topology[edge].tail.index(), topology[edge].head.index(), capacity(edge), 0);
    }
    flow.send(from.index(), to.index(), amount)
}

/// The cheapest two paths with no edge in common, and no node that `is_exclusive`: one from each headend.
/// They may end at each other's endpoints. `None` proves that no two such paths exist.
pub fn disjoint_pair(
    topology: &Topology,
    ends: [(NodeId, NodeId); 2],
    cost: impl Fn(EdgeId) -> Option<u64>,
    is_exclusive: impl Fn(NodeId) -> bool,
) -> Option<[Vec<EdgeId>; 2]> {
    // A node is an arc of its own, from where edges enter to where they leave.
    let (inlet, outlet) = (|node: NodeId| 2 * node.index(), |node: NodeId| 2 * node.index() + 1);
    let (source, sink) = (2 * topology.nodes().len(), 2 * topology.nodes().len() + 1);
    let mut flow = Flow::new(sink + 1);
    let arcs: Vec<_> = topology
        .edges()
        .map(|edge| {
            Some(flow.add(outlet(topology[edge].tail), inlet(topology[edge].head), 1, cost(edge)?.max(1) as i64))
        })
        .collect();
    for node in topology.nodes() {
        flow.add(inlet(node), outlet(node), if is_exclusive(node) { 1 } else { 2 }, 0);
    }
    for (from, to) in ends {
        flow.add(source, inlet(from), 1, 0);
        flow.add(outlet(to), sink, 1, 0);
    }
    if !flow.send(source, sink, 2) {
        return None;
    }
    let mut is_used: Vec<_> = arcs.iter().map(|arc| arc.is_some_and(|arc| flow.arcs[arc].1 == 0)).collect();
    Some(ends.map(|(mut at, to)| {
        let mut path = Vec::new();
        while let Some(edge) = topology.leaving(at).find(|edge| at != to && is_used[edge.index()]) {
            is_used[edge.index()] = false;
            path.push(edge);
            at = topology[edge].head;
        }
        path
    }))
}
