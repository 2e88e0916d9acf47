//! Distances from every node to one, without a priority queue.
//!
//! Nodes of low degree are eliminated once, in an order that depends on no metric, and their neighbours are
//! joined by shortcuts: a customisable contraction hierarchy. Fitting weights to it is one pass over its
//! triangles, and a query is one pass over its arcs. A carrier network eliminates almost whole; whatever
//! dense core is left gets Dijkstra's algorithm.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;

use crate::topology::{NodeId, Topology};

/// No way there. A few of these can be added up without overflow.
pub const UNREACHABLE: u64 = u64::MAX / 8;

/// Beyond this, eliminating a node costs more in shortcuts than it saves.
const GREATEST_DEGREE: usize = 32;

pub struct Hierarchy {
    /// Each node's arcs: to the neighbours that it had when it was eliminated, or to its neighbours in the core.
    arcs: Vec<Range<u32>>,
    heads: Vec<u32>,
    eliminated: Vec<u32>,
    core: Vec<u32>,
    /// An eliminated node's neighbour that went next. All its other neighbours lie along that chain, or in the core.
    parent: Vec<Option<u32>>,
    /// For an eliminated node x with neighbours y and z: the arcs x-y, x-z and y-z, in order of elimination.
    triangles: Vec<[u32; 3]>,
    /// Arcs of the core that join the same two nodes, from either end.
    twins: Vec<[u32; 2]>,
    /// Each edge's arc, and whether it runs along it or against it.
    edge_arcs: Vec<(u32, bool)>,
}

impl Hierarchy {
    pub fn new(topology: &Topology) -> Self {
        let heads_of = |node| topology.leaving(node).map(|edge| topology[edge].head.0).dedup().collect_vec();
        let mut neighbours = topology.nodes().map(heads_of).collect_vec();
        let eliminated = eliminate(&mut neighbours);
        let mut rank = vec![u32::MAX; neighbours.len()];
        eliminated.iter().zip(0..).for_each(|(node, position)| rank[*node as usize] = position);
        let is_core = |node: &u32| rank[*node as usize] == u32::MAX;
        let core = (0..neighbours.len() as u32).filter(is_core).collect_vec();

        let (mut arcs, mut heads) = (vec![0..0; neighbours.len()], Vec::new());
        for &node in eliminated.iter().chain(&core) {
            let start = heads.len() as u32;
            heads.extend(&neighbours[node as usize]);
            arcs[node as usize] = start..heads.len() as u32;
        }
        let arc = |from: u32, to: u32| {
            arcs[from as usize].start + neighbours[from as usize].partition_point(|other| *other < to) as u32
        };
        let is_before = |a: u32, b: u32| (rank[a as usize], a) < (rank[b as usize], b);
        let mut triangles = Vec::new();
        for &x in &eliminated {
            for [&a, &b] in neighbours[x as usize].iter().array_combinations() {
                let (y, z) = if is_before(a, b) { (a, b) } else { (b, a) };
                triangles.push([arc(x, y), arc(x, z), arc(y, z)]);
            }
        }
        let core_pairs = core.iter().flat_map(|&a| neighbours[a as usize].iter().map(move |&b| (a, b)));
        let twins = core_pairs.filter(|(a, b)| a < b).map(|(a, b)| [arc(a, b), arc(b, a)]).collect();
        let edge_arcs = topology.edges().map(|edge| (topology[edge].tail.0, topology[edge].head.0));
        let edge_arcs =
            edge_arcs.map(|(a, b)| if is_before(a, b) { (arc(a, b), true) } else { (arc(b, a), false) }).collect();
        let next = |list: &Vec<u32>| {
            list.iter().copied().filter(|node| !is_core(node)).min_by_key(|node| rank[*node as usize])
        };
        let parent = neighbours.iter().map(next).collect();
        Self { arcs, heads, eliminated, core, parent, triangles, twins, edge_arcs }
    }

    fn arcs(&self, node: u32) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.arcs[node as usize].clone().map(|arc| (arc as usize, self.heads[arc as usize] as usize))
    }
}

/// Eliminates nodes, least degree first, and returns them in that order. Each keeps the neighbours it last had.
fn eliminate(neighbours: &mut [Vec<u32>]) -> Vec<u32> {
    let mut queue: BinaryHeap<_> = neighbours.iter().zip(0..).map(|(list, node)| Reverse((list.len(), node))).collect();
    let (mut order, mut is_gone) = (Vec::new(), vec![false; neighbours.len()]);
    while let Some(Reverse((degree, node))) = queue.pop().filter(|entry| entry.0.0 <= GREATEST_DEGREE) {
        if is_gone[node as usize] || degree != neighbours[node as usize].len() {
            continue;
        }
        is_gone[node as usize] = true;
        order.push(node);
        let around = std::mem::take(&mut neighbours[node as usize]);
        for &other in &around {
            let list = &mut neighbours[other as usize];
            list.retain(|neighbour| *neighbour != node);
            for &joined in around.iter().filter(|joined| **joined != other) {
                if let Err(position) = list.binary_search(&joined) {
                    list.insert(position, joined);
                }
            }
            queue.push(Reverse((list.len(), other)));
        }
        neighbours[node as usize] = around;
    }
    order
}

/// A hierarchy fitted to one set of edge weights.
pub struct Distances {
    hierarchy: Arc<Hierarchy>,
    /// Each edge's weight, or `UNREACHABLE` where it may not be used.
    pub weights: Vec<u64>,
    /// Each arc's weight from its head to its tail.
    against: Vec<u64>,
    /// The usable arcs of eliminated nodes, last eliminated first: tail, head and weight.
    sweep: Vec<(u32, u32, u64)>,
}

impl Distances {
    pub fn new(topology: &Topology, hierarchy: &Arc<Hierarchy>, weights: Vec<u64>) -> Self {
        let mut along = vec![UNREACHABLE; hierarchy.heads.len()];
        let mut against = along.clone();
        let is_overloaded = topology.nodes().map(|node| topology[node].overload).collect_vec();
        for ((edge, &(arc, runs_along)), &weight) in topology.edges().zip(&hierarchy.edge_arcs).zip(&weights) {
            // Nothing passes through an overloaded node; `toward` opens it when it is the target.
            if !is_overloaded[topology[edge].head.index()] {
                let slot = &mut (if runs_along { &mut along } else { &mut against })[arc as usize];
                *slot = weight.min(*slot);
            }
        }
        for triangle in &hierarchy.triangles {
            let [xy, xz, yz] = triangle.map(|arc| arc as usize);
            along[yz] = along[yz].min(against[xy] + along[xz]);
            against[yz] = against[yz].min(against[xz] + along[xy]);
        }
        for &[forth, back] in &hierarchy.twins {
            against[back as usize] = along[forth as usize];
        }
        let mut sweep = Vec::with_capacity(along.len());
        for &tail in hierarchy.eliminated.iter().rev() {
            let usable = hierarchy.arcs(tail).filter(|(arc, _)| along[*arc] < UNREACHABLE);
            sweep.extend(usable.map(|(arc, head)| (tail, head as u32, along[arc])));
        }
        Self { hierarchy: hierarchy.clone(), weights, against, sweep }
    }

    /// Every node's distance to `target`, with no overloaded node in between.
    pub fn toward(&self, topology: &Topology, target: NodeId) -> Vec<u64> {
        let mut distance = vec![UNREACHABLE; self.hierarchy.arcs.len()];
        self.climb(target, 0, &mut distance);
        if topology[target].overload {
            for edge in topology.leaving(target).map(|edge| &topology[edge]) {
                self.climb(edge.head, self.weights[edge.reverse.index()], &mut distance);
            }
        }
        self.cross_core(&mut distance);
        for &(tail, head, weight) in &self.sweep {
            distance[tail as usize] = distance[tail as usize].min(distance[head as usize] + weight);
        }
        distance
    }

    fn climb(&self, start: NodeId, so_far: u64, distance: &mut [u64]) {
        distance[start.index()] = distance[start.index()].min(so_far);
        for node in std::iter::successors(Some(start.0), |node| self.hierarchy.parent[*node as usize]) {
            for (arc, head) in self.hierarchy.arcs(node) {
                distance[head] = distance[head].min(distance[node as usize] + self.against[arc]);
            }
        }
    }

    fn cross_core(&self, distance: &mut [u64]) {
        let reached = self.hierarchy.core.iter().map(|&node| Reverse((distance[node as usize], node)));
        let mut queue: BinaryHeap<_> = reached.filter(|entry| entry.0.0 < UNREACHABLE).collect();
        while let Some(Reverse((so_far, node))) = queue.pop() {
            if so_far > distance[node as usize] {
                continue;
            }
            for (arc, head) in self.hierarchy.arcs(node) {
                let total = so_far + self.against[arc];
                if total < distance[head] {
                    distance[head] = total;
                    queue.push(Reverse((total, head as u32)));
                }
            }
        }
    }
}
