//! The exact search: breadth first by number of segments, within a limit on cost.
//!
//! A label is a list so far. It is extended by walking the IGP's shortest paths from where it ends, and
//! the walk stops at any node that breaks a constraint, that cannot finish within the limit, or that a label
//! no longer than this one already reaches as well. Each of the three holds for everything behind that node too.

use smallvec::SmallVec;

use super::chain::{Chain, Stage};
use super::distance::UNREACHABLE;
use super::estimate::{Ceiling, Estimate, Outlook};
use super::label::{Label, Labels, Segments, Tally};
use super::network::Usage;
use super::segment::{Leg, Segment};
use super::solver::{Admit, Request};
use super::spf::{Dag, Spf};
use super::usid::Depth;
use super::view::View;
use crate::topology::{Dataplane, EdgeId, NodeId, Topology};

const MOST_STEPS_TO_ADMIT: u64 = 2_000_000;

/// Buffers that one thread's searches share.
#[derive(Default)]
pub struct Scratch {
    labels: Labels,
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
    /// With no bound and no packing, any cheaper list that is no longer dominates.
    only_cost_counts: bool,
    /// The fewest segments that each stage still needs, wherever the packet is.
    needs: SmallVec<[i32; 8]>,
    scratch: &'a mut Scratch,
    limit: u64,
    /// The least cost that the limit shut out.
    pub next_limit: u64,
    /// The best finished list of this length: its cost, and its label.
    best: Option<(u64, u32)>,
    most_segments: i32,
    steps: u64,
}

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
        scratch.labels.reset(topology.nodes().len(), chain.stops.len());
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
            only_cost_counts: ceilings.is_empty() && !view.plane.has_usids,
            scratch,
            limit: 0,
            next_limit: UNREACHABLE,
            best: None,
            most_segments: i32::MAX,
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

    /// How many segments the list may have beyond those that the chain and the tail need.
    pub fn spare(&self) -> i32 {
        let from = self.request.from;
        self.room(&Depth::default(), 0) - self.need(from, self.chain.arrive(0, from))
    }

    #[inline]
    fn room(&self, depth: &Depth, segments: u16) -> i32 {
        depth.room(self.request.msd, self.view.plane.has_usids).min(self.most_segments - i32::from(segments))
    }

    /// From now on, only lists with fewer segments than this one are of interest.
    pub fn shorter_than(&mut self, segments: &Segments) {
        self.most_segments = segments.len() as i32 + i32::from(!self.tails.is_empty()) - 1;
    }

    /// The shortest list that costs `enough` or less; failing that, the cheapest that costs `limit` or less.
    pub fn run(&mut self, limit: u64, enough: u64) -> Option<(u64, Segments)> {
        (self.limit, self.next_limit) = (limit, UNREACHABLE);
        self.scratch.labels.start(self.request.from, self.chain.arrive(0, self.request.from));
        let (mut found, mut level) = (None, 0..u32::from(self.spare() >= 0));
        while !level.is_empty() {
            for index in level.clone() {
                if !self.scratch.labels[index].is_dominated && !self.gave_up() {
                    self.extend(index);
                }
            }
            if let Some((cost, label)) = self.best.take() {
                found = Some((cost, self.scratch.labels.segments(label)));
                if cost <= enough {
                    break;
                }
                self.limit = cost - 1;
            }
            level = level.end..self.scratch.labels.len();
        }
        found
    }

    /// A search under a reservation has no shortcuts, so it may run out of steps.
    pub fn gave_up(&self) -> bool {
        self.admit.is_some() && self.steps > MOST_STEPS_TO_ADMIT
    }

    /// Walks the shortest paths from where a label ends, and tries every segment that can follow it.
    fn extend(&mut self, index: u32) {
        let label = self.scratch.labels[index];
        let (root, stage, plane) = (label.node, usize::from(label.stage), self.view.plane);
        let Some(budget) = self.limit.checked_sub(label.tally.cost) else { return };
        let room = self.room(&label.depth, label.segments);
        let mut outlook = |room| {
            self.estimate.outlook((root, stage), budget, room, |cost| {
                self.next_limit = self.next_limit.min(label.tally.cost + cost)
            })
        };
        let (direct, detour) =
            (outlook(room), if room > self.needs[stage] { outlook(room - 1) } else { Outlook::default() });
        if direct.is_empty() {
            return;
        }
        let can_detour = !detour.is_empty();
        let walk = Walk { index, label, detour, dag: self.spf.dag(self.topology, root) };
        let (stops, is_last) = (&self.chain.stops[stage], stage == self.chain.last());

        self.scratch.walks += 1;
        self.scratch.stack.push((root, label.tally));
        while let Some((node, so_far)) = self.scratch.stack.pop() {
            self.steps += 1;
            if is_last && node == self.request.to || stops.iter().any(|stop| stop.node == node) {
                self.stop_at(&walk, node, so_far);
            }
            if can_detour && node != root && self.is_within_limit(so_far.cost + walk.detour.from(node)) {
                self.offer(&walk, Segment::Node(node), node, stage, so_far);
            }
            // Only the headend's own traffic leaves an overloaded node.
            if plane.is_overloaded[node.index()] && (node != root || root != self.request.from) {
                continue;
            }
            if can_detour && (node == root || self.view.dataplane == Dataplane::Srv6) {
                self.offer_adjacencies(&walk, node, so_far);
            }
            for edge in walk.dag.leaving(self.topology.edge_range(node)) {
                let head = self.topology[edge].head;
                let Some(tally) = self.cross(&direct, stage, so_far, edge, head) else { continue };
                let Some(tally) = self.join(head, walk.dag.fan_in(self.topology.edge_range(head)), tally) else {
                    continue;
                };
                // What a segment reserves depends on where it starts, so with a reservation no shortcut holds.
                if self.admit.is_some() || !self.scratch.labels.is_dominated(&Label { node: head, tally, ..label }) {
                    self.scratch.stack.push((head, tally));
                }
            }
        }
    }

    /// The tally after one more edge, if the edge may be used and the list can still finish within its limits.
    #[inline(always)]
    fn cross(
        &mut self,
        outlook: &Outlook,
        stage: Stage,
        mut tally: Tally,
        edge: EdgeId,
        head: NodeId,
    ) -> Option<Tally> {
        tally.cost += self.weights[edge.index()];
        if !self.is_within_limit(tally.cost + outlook.from(head)) {
            return None;
        }
        for (bound, ceiling) in self.ceilings.iter().enumerate() {
            let spent = u64::from(tally.bounded[bound]) + ceiling.weights[edge.index()];
            if spent + ceiling.estimate.from(head, stage) > ceiling.most {
                return None;
            }
            tally.bounded[bound] = spent as u32;
        }
        Some(tally)
    }

    #[inline(always)]
    fn is_within_limit(&mut self, at_best: u64) -> bool {
        if at_best > self.limit {
            self.next_limit = self.next_limit.min(at_best);
        }
        at_best <= self.limit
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

    /// Tries the service SIDs and the tail that belong to `node`.
    fn stop_at(&mut self, walk: &Walk, node: NodeId, tally: Tally) {
        let (chain, ceilings) = (self.chain, self.ceilings);
        let arrived = chain.arrive(walk.label.stage.into(), node);
        if node == self.request.to && arrived == chain.last() {
            self.finish(walk, tally.cost);
        }
        for stop in chain.stops[arrived].iter().filter(|stop| stop.node == node) {
            let mut spent = ceilings.iter().zip(tally.bounded);
            if let Some(service) = stop.service
                && spent
                    .all(|(ceiling, spent)| u64::from(spent) + ceiling.estimate.from(node, stop.next) <= ceiling.most)
                && self.is_within_limit(tally.cost + self.estimate.from(node, stop.next))
            {
                self.offer(walk, Segment::Service(service, node), node, stop.next, tally);
            }
        }
    }

    fn offer_adjacencies(&mut self, walk: &Walk, node: NodeId, so_far: Tally) {
        let (topology, plane) = (self.topology, self.view.plane);
        for edge in topology.leaving(node) {
            let head = topology[edge].head;
            let Some(tally) = self.cross(&walk.detour, walk.label.stage.into(), so_far, edge, head) else { continue };
            // Where the IGP takes this edge and no other, the head's node SID does the same, and is preferred.
            let is_needless = walk.dag.has(edge)
                && !plane.has_usids
                && plane.nodes[head.index()].is_some_and(|usage| usage.is_routable)
                && walk.dag.fan_in(topology.edge_range(head)) == 1;
            if !is_needless {
                self.offer(walk, Segment::Adjacency(edge), head, walk.label.stage.into(), tally);
            }
        }
    }

    /// Adds a segment that ends at `node`, unless it cannot be used or a list as good is already there.
    #[inline(always)]
    fn offer(&mut self, walk: &Walk, segment: Segment, node: NodeId, stage: Stage, tally: Tally) {
        let stage = self.chain.arrive(stage, node);
        if !(self.only_cost_counts && self.scratch.labels.least_cost(node, stage) < tally.cost) {
            self.add(walk, segment, node, stage, tally);
        }
    }

    fn add(&mut self, walk: &Walk, segment: Segment, node: NodeId, stage: Stage, tally: Tally) {
        let (plane, start) = (self.view.plane, walk.label.node);
        let Some(usage) = plane.usage(segment) else { return };
        let depth = walk.label.depth.push(usage.shape);
        let is_local = || segment.owner(self.topology) == start;
        let is_dead_end =
            plane.is_overloaded[node.index()] && node != self.request.to && !(node == start && is_local());
        if !(usage.is_routable || is_local())
            || is_dead_end
            || self.room(&depth, walk.label.segments + 1) < self.need(node, stage)
        {
            return;
        }
        let child = walk.label.child(walk.index, segment, (node, stage), tally, depth);
        if !self.scratch.labels.is_dominated(&child) && self.admits(walk, Some(segment)) {
            self.scratch.labels.insert(child);
        }
    }

    fn admits(&mut self, walk: &Walk, segment: Option<Segment>) -> bool {
        let Some(admit) = self.admit else { return true };
        self.steps += 20;
        let leg = Leg::of(self.topology, walk.label.node, segment.unwrap_or(Segment::Node(self.request.to)));
        admit(&self.scratch.labels.segments(walk.index), segment, leg)
    }

    fn finish(&mut self, walk: &Walk, cost: u64) {
        let (label, labels) = (&walk.label, &self.scratch.labels);
        let is_here = label.node == self.request.to;
        let fits = |tail: &Usage| {
            (is_here || tail.is_routable) && label.depth.push(tail.shape).entries <= self.request.msd.into()
        };
        if cost > self.limit || !self.tails.iter().all(fits) || self.tails.is_empty() && !is_here {
            return;
        }
        let is_better = self
            .best
            .is_none_or(|(best, rival)| cost.cmp(&best).then_with(|| labels.tie_break(label, &labels[rival])).is_lt());
        if is_better && self.admits(walk, None) {
            (self.best, self.limit) = (Some((cost, walk.index)), cost);
        }
    }
}

/// The label that is being extended.
struct Walk<'a> {
    index: u32,
    label: Label,
    /// What remains after a segment that is not one of the chain's.
    detour: Outlook<'a>,
    dag: &'a Dag,
}
