//! The exact search: breadth first by number of segments, within a limit on cost.
//!
//! A label is a list so far. It is extended by walking the IGP's shortest paths from where it ends, and
//! the walk stops at any node that breaks a constraint, that cannot finish within the limit, or that a label
//! no longer than this one already reaches as well. Each of the three holds for everything behind that node too.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use smallvec::SmallVec;

use super::chain::{Chain, Stage};
use super::distance::UNREACHABLE;
use super::estimate::{Ceiling, Estimate, Outlook};
use super::network::Usage;
use super::segment::{Leg, Segment};
use super::solver::{Admit, Request};
use super::spf::Spf;
use super::usid::Depth;
use super::view::View;
use crate::topology::{Dataplane, EdgeId, NodeId, Topology};

const NONE: u32 = u32::MAX;

/// The optimised metric, then the delay and the hops. A metric with no bound stays 0, so it decides nothing.
#[derive(Clone, Copy, Default)]
struct Tally {
    cost: u64,
    bounded: [u64; 2],
}

impl Tally {
    fn worst(self, other: Self) -> Self {
        Self { cost: self.cost.max(other.cost), bounded: [0, 1].map(|i| self.bounded[i].max(other.bounded[i])) }
    }
}

#[derive(Clone, Copy)]
struct Label {
    tally: Tally,
    depth: Depth,
    node: NodeId,
    stage: u16,
    segments: u16,
    adjacencies: u16,
    is_dominated: bool,
    last: Segment,
    parent: u32,
    /// The next label at the same node and stage.
    rival: u32,
}

/// Buffers that one thread's searches share.
#[derive(Default)]
pub struct Scratch {
    labels: Vec<Label>,
    /// The first label at each stage and node.
    first: Vec<u32>,
    /// For a node that several edges enter: the walk that last met it, the edges still to come, the worst so far.
    joins: Vec<(u64, u32, Tally)>,
    walks: u64,
    stack: Vec<(NodeId, Tally)>,
}

pub struct Search<'a> {
    topology: &'a Topology,
    view: &'a View<'a>,
    spf: &'a Spf,
    request: &'a Request<'a>,
    chain: &'a Chain,
    weights: &'a [u64],
    estimate: &'a Estimate,
    ceilings: &'a [Ceiling<'a>],
    admit: Option<&'a Admit<'a>>,
    tails: SmallVec<[Usage; 2]>,
    /// The fewest segments that each stage still needs, wherever the packet is.
    needs: SmallVec<[i32; 8]>,
    scratch: &'a mut Scratch,
    limit: u64,
    /// The least cost that the limit shut out.
    pub next_limit: u64,
    /// The best finished list of this length: its cost, and its label.
    best: Option<(u64, u32)>,
    pub steps: u64,
}

pub type Segments = SmallVec<[Segment; 4]>;

impl<'a> Search<'a> {
    pub fn new(
        view: &'a View<'a>,
        request: &'a Request<'a>,
        chain: &'a Chain,
        (estimate, ceilings): (&'a Estimate, &'a [Ceiling<'a>]),
        admit: Option<&'a Admit<'a>>,
        scratch: &'a mut Scratch,
    ) -> Self {
        let topology = view.network.topology;
        let states = chain.stops.len() * topology.nodes().len();
        scratch.first.resize(scratch.first.len().max(states), NONE);
        scratch.joins.resize(topology.nodes().len(), Default::default());
        let tails: SmallVec<_> =
            request.tails.iter().map(|tail| Usage::of(topology, view.algorithm, request.to, tail.sid)).collect();
        let mut search = Self {
            topology,
            view,
            spf: view.network.spf(view.algorithm),
            request,
            chain,
            weights: view.weights(request.constraints.metric),
            estimate,
            ceilings,
            admit,
            needs: smallvec::smallvec![i32::from(!tails.is_empty()); chain.stops.len()],
            tails,
            scratch,
            limit: 0,
            next_limit: UNREACHABLE,
            best: None,
            steps: 0,
        };
        for stage in (0..chain.last()).rev() {
            let after = chain.stops[stage]
                .iter()
                .map(|stop| i32::from(stop.service.is_some()) + search.need(stop.node, stop.next));
            search.needs[stage] = after.min().unwrap_or(i32::MAX / 2);
        }
        search
    }

    /// The fewest segments that can finish from here. A local label takes another to get to it.
    fn need(&self, node: NodeId, stage: Stage) -> i32 {
        let must_move = self.view.dataplane == Dataplane::SrMpls
            && !self.chain.stops[stage].iter().any(|stop| stop.node == node)
            && (stage != self.chain.last() || node != self.request.to);
        self.needs[stage] + i32::from(must_move)
    }

    /// The lists that cost at most `limit` and less than every shorter list, shortest first, each with its cost.
    /// The least cost is known to lie in `least`, which may make the answer certain before the search is over.
    pub fn run(&mut self, limit: u64, least: &RangeInclusive<u64>, most_steps: u64) -> SmallVec<[(u64, Segments); 2]> {
        (self.limit, self.next_limit) = (limit, UNREACHABLE);
        let node = self.request.from;
        self.insert(Label {
            tally: Tally::default(),
            depth: Depth::default(),
            node,
            stage: self.chain.arrive(0, node) as u16,
            segments: 0,
            adjacencies: 0,
            is_dominated: false,
            last: Segment::Node(node),
            parent: NONE,
            rival: NONE,
        });
        let (mut found, mut level) = (SmallVec::new(), 0..1);
        while !level.is_empty() && self.steps < most_steps {
            for index in level.clone() {
                if !self.scratch.labels[index].is_dominated && self.steps < most_steps {
                    self.extend(index as u32);
                }
            }
            if let Some((cost, label)) = self.best.take() {
                found.push((cost, self.segments(label)));
                if cost <= *least.start() || found.len() == 1 && self.is_certain(cost, limit, least) {
                    break;
                }
                self.limit = cost - 1;
            }
            level = level.end..self.scratch.labels.len();
        }
        let nodes = self.topology.nodes().len();
        for label in self.scratch.labels.drain(..) {
            self.scratch.first[usize::from(label.stage) * nodes + label.node.index()] = NONE;
        }
        found
    }

    /// Whether the shortest list within `limit` is the answer: it is within the margin, and no shorter list can be.
    pub fn is_certain(&self, cost: u64, limit: u64, least: &RangeInclusive<u64>) -> bool {
        let margin = self.request.constraints.margin;
        cost <= margin.limit(*least.start()) && margin.limit(cost.min(*least.end())) <= limit
    }

    fn lineage(&self, label: u32) -> impl Iterator<Item = &Label> {
        let labels = &self.scratch.labels;
        std::iter::successors(labels.get(label as usize), |label| labels.get(label.parent as usize))
    }

    fn segments(&self, label: u32) -> Segments {
        let mut segments: Segments = self.lineage(label).filter(|l| l.parent != NONE).map(|label| label.last).collect();
        segments.reverse();
        segments
    }

    /// Walks the shortest paths from where a label ends, and tries every segment that can follow it.
    fn extend(&mut self, index: u32) {
        let label = self.scratch.labels[index as usize];
        let (root, stage) = (label.node, usize::from(label.stage));
        let Some(budget) = self.limit.checked_sub(label.tally.cost) else { return };
        let next_limit = &mut self.next_limit;
        let outlook =
            self.estimate.outlook(root, stage, budget, |cost| *next_limit = (*next_limit).min(label.tally.cost + cost));
        let ceilings = self.ceilings.iter().zip(label.tally.bounded);
        let bounds: SmallVec<[Outlook; 2]> =
            ceilings.map(|(c, spent)| c.estimate.outlook(root, stage, c.most - spent, |_| {})).collect();
        let can_detour = label.depth.room(self.request.msd, self.view.plane.has_usids) > self.needs[stage];
        // A packet that has come to an overloaded endpoint stays there.
        let can_move = !self.view.plane.is_overloaded[root.index()] || root == self.request.from;

        self.visit(index, &label, root, label.tally, can_detour && can_move);
        if !can_move {
            return;
        }
        let dag = self.spf.dag(self.topology, root);
        self.scratch.walks += 1;
        self.scratch.stack.push((root, label.tally));
        while let Some((node, so_far)) = self.scratch.stack.pop() {
            self.steps += 1;
            for edge in dag.leaving(self.topology.edge_range(node)) {
                let head = self.topology[edge].head;
                let Some(tally) = self.cross(so_far, edge) else { continue };
                let Some(tally) = self.join(head, dag.fan_in(self.topology.edge_range(head)), tally) else { continue };
                let is_promising = self.within(tally, outlook.from(head), |bound| bounds[bound].from(head));
                // What a segment reserves depends on where it starts, so with a reservation no shortcut holds.
                if is_promising && (self.admit.is_some() || !self.is_dominated(&Label { node: head, tally, ..label })) {
                    self.visit(index, &label, head, tally, can_detour);
                    self.scratch.stack.push((head, tally));
                }
            }
        }
    }

    #[inline]
    fn cross(&self, mut tally: Tally, edge: EdgeId) -> Option<Tally> {
        tally.cost += Some(self.weights[edge.index()]).filter(|weight| *weight < UNREACHABLE)?;
        for (spent, ceiling) in tally.bounded.iter_mut().zip(self.ceilings) {
            *spent += ceiling.weights[edge.index()];
        }
        Some(tally)
    }

    /// The worst over all the edges that enter a node, once the last of them has been crossed.
    #[inline]
    fn join(&mut self, node: NodeId, fan_in: u32, tally: Tally) -> Option<Tally> {
        if fan_in == 1 {
            return Some(tally);
        }
        let (walk, to_come, worst) = &mut self.scratch.joins[node.index()];
        if *walk != self.scratch.walks {
            (*walk, *to_come, *worst) = (self.scratch.walks, fan_in, tally);
        }
        (*to_come, *worst) = (*to_come - 1, worst.worst(tally));
        (*to_come == 0).then_some(*worst)
    }

    #[inline]
    fn within(&mut self, tally: Tally, rest: u64, bounded_rest: impl Fn(usize) -> u64) -> bool {
        let mut ceilings = self.ceilings.iter().zip(tally.bounded).enumerate();
        if !ceilings.all(|(bound, (ceiling, spent))| spent + bounded_rest(bound) <= ceiling.most) {
            return false;
        }
        if tally.cost + rest > self.limit {
            self.next_limit = self.next_limit.min(tally.cost + rest);
        }
        tally.cost + rest <= self.limit
    }

    /// Tries the segments whose SIDs belong to `node`, which shortest paths reach with this tally.
    fn visit(&mut self, index: u32, label: &Label, node: NodeId, tally: Tally, can_detour: bool) {
        let (chain, stage, is_here) = (self.chain, usize::from(label.stage), node == label.node);
        let arrived = chain.arrive(stage, node);
        if node == self.request.to && arrived == chain.last() {
            self.finish(index, label, tally.cost);
        }
        for stop in chain.stops[arrived].iter().filter(|stop| stop.node == node) {
            if let Some(service) = stop.service {
                self.offer(index, label, Segment::Service(service, node), chain.arrive(stop.next, node), tally);
            }
        }
        if !is_here && can_detour {
            self.offer(index, label, Segment::Node(node), arrived, tally);
        }
        let can_leave =
            is_here || self.view.dataplane == Dataplane::Srv6 && !self.view.plane.is_overloaded[node.index()];
        if can_detour && can_leave {
            for edge in self.topology.leaving(node) {
                if let Some(tally) = self.cross(tally, edge) {
                    self.offer(
                        index,
                        label,
                        Segment::Adjacency(edge),
                        chain.arrive(stage, self.topology[edge].head),
                        tally,
                    );
                }
            }
        }
    }

    #[inline]
    fn offer(&mut self, parent: u32, label: &Label, segment: Segment, stage: Stage, tally: Tally) {
        let (node, ceilings) = (segment.end(self.topology), self.ceilings);
        if !self.within(tally, self.estimate.from(node, stage), |bound| ceilings[bound].estimate.from(node, stage)) {
            return;
        }
        let Some(usage) = self.view.plane.usage(segment) else { return };
        let depth = label.depth.push(usage.shape);
        let is_local = segment.owner(self.topology) == label.node;
        let is_dead_end =
            self.view.plane.is_overloaded[node.index()] && node != self.request.to && !(is_local && node == label.node);
        if !(usage.is_routable || is_local)
            || is_dead_end
            || depth.room(self.request.msd, self.view.plane.has_usids) < self.need(node, stage)
        {
            return;
        }
        let child = Label {
            tally,
            depth,
            node,
            stage: stage as u16,
            segments: label.segments + 1,
            adjacencies: label.adjacencies + u16::from(matches!(segment, Segment::Adjacency(_))),
            is_dominated: false,
            last: segment,
            parent,
            rival: NONE,
        };
        if !self.is_dominated(&child) && self.admits(parent, Some(segment), Leg::of(self.topology, label.node, segment))
        {
            self.insert(child);
        }
    }

    fn admits(&mut self, parent: u32, segment: Option<Segment>, leg: Leg) -> bool {
        let Some(admit) = self.admit else { return true };
        self.steps += 20;
        admit(&self.segments(parent), segment, leg)
    }

    fn finish(&mut self, index: u32, label: &Label, cost: u64) {
        let is_here = label.node == self.request.to;
        let fits = |tail: &Usage| {
            (is_here || tail.is_routable) && label.depth.push(tail.shape).entries <= self.request.msd.into()
        };
        if cost > self.limit || !self.tails.iter().all(fits) || self.tails.is_empty() && !is_here {
            return;
        }
        let is_better = self.best.is_none_or(|(best, rival)| {
            cost.cmp(&best).then_with(|| self.tie_break(label, &self.scratch.labels[rival as usize])).is_lt()
        });
        if is_better && self.admits(index, None, Leg { from: label.node, to: self.request.to, then: None }) {
            (self.best, self.limit) = (Some((cost, index)), cost);
        }
    }

    fn state(&self, label: &Label) -> usize {
        usize::from(label.stage) * self.topology.nodes().len() + label.node.index()
    }

    #[inline]
    fn is_dominated(&self, label: &Label) -> bool {
        let mut next = self.scratch.first[self.state(label)];
        while let Some(rival) = self.scratch.labels.get(next as usize) {
            if self.dominates(rival, label) {
                return true;
            }
            next = rival.rival;
        }
        false
    }

    /// Whether any way of finishing `b` would give a list no better than finishing `a` in the same way.
    #[inline]
    fn dominates(&self, a: &Label, b: &Label) -> bool {
        a.tally.cost <= b.tally.cost
            && a.segments <= b.segments
            && a.tally.bounded.iter().zip(b.tally.bounded).all(|(a, b)| *a <= b)
            && a.depth.leaves_room_of(b.depth)
            && (a.segments < b.segments || a.tally.cost < b.tally.cost || self.tie_break(a, b).is_le())
    }

    /// Between lists of one length and cost: the fewest adjacencies, then the first by names.
    fn tie_break<'l>(&'l self, mut a: &'l Label, mut b: &'l Label) -> Ordering {
        a.adjacencies.cmp(&b.adjacencies).then_with(|| {
            let mut earliest = a.last.cmp(&b.last);
            while a.parent != b.parent {
                (a, b) = (&self.scratch.labels[a.parent as usize], &self.scratch.labels[b.parent as usize]);
                earliest = a.last.cmp(&b.last).then(earliest);
            }
            earliest
        })
    }

    fn insert(&mut self, label: Label) {
        let state = self.state(&label);
        let (mut kept, mut next) = (NONE, self.scratch.first[state]);
        while let Some(&rival) = self.scratch.labels.get(next as usize) {
            let is_dominated = self.dominates(&label, &rival);
            let slot = &mut self.scratch.labels[next as usize];
            if is_dominated {
                slot.is_dominated = true;
            } else {
                (slot.rival, kept) = (kept, next);
            }
            next = rival.rival;
        }
        self.scratch.first[state] = self.scratch.labels.len() as u32;
        self.scratch.labels.push(Label { rival: kept, ..label });
    }
}
