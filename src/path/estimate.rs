//! A lower bound on what is left of a path: the best that could be done if any link could be picked freely.

use smallvec::{SmallVec, smallvec};

use super::chain::{Chain, Stage};
use super::distance::UNREACHABLE;
use super::profile::Profile;
use super::view::{Row, View};
use crate::intent::Constraints;
use crate::topology::{Metric, NodeId};

/// A place to head for, with the least that remains from there.
struct Goal {
    node: NodeId,
    next: Option<Stage>,
    distances: Row,
    rest: u64,
    /// The same, by how many segments may follow the goal's own; empty until the estimate is sharpened.
    rest_within: Vec<u64>,
}

impl Goal {
    fn rest(&self, room: i32) -> u64 {
        usize::try_from(room - 1).ok().and_then(|after| self.rest_within.get(after)).copied().unwrap_or(self.rest)
    }
}

pub struct Estimate {
    pub metric: Metric,
    goals: Vec<SmallVec<[Goal; 4]>>,
}

/// The goals of one stage that are still worth heading for.
#[derive(Default)]
pub struct Outlook<'a> {
    /// Usually there is just one.
    first: (&'a [u64], u64),
    others: SmallVec<[(&'a [u64], u64); 4]>,
}

impl Outlook<'_> {
    pub fn is_empty(&self) -> bool {
        self.first.0.is_empty()
    }

    #[inline(always)]
    pub fn from(&self, node: NodeId) -> u64 {
        let first = self.first.0.get(node.index()).map_or(UNREACHABLE, |distance| distance + self.first.1);
        self.others.iter().fold(first, |least, (distances, rest)| least.min(distances[node.index()] + rest))
    }
}

impl Estimate {
    pub fn new(view: &View, metric: Metric, chain: &Chain, endpoint: NodeId) -> Self {
        let mut estimate = Self { metric, goals: chain.stops.iter().map(|_| SmallVec::new()).collect() };
        let distances = view.toward(metric, endpoint, false);
        estimate.goals[chain.last()] =
            smallvec![Goal { node: endpoint, next: None, distances, rest: 0, rest_within: Vec::new() }];
        for stage in (0..chain.last()).rev() {
            for stop in &chain.stops[stage] {
                let rest = estimate.from(stop.node, stop.next);
                if rest < UNREACHABLE {
                    let distances = view.toward(metric, stop.node, stop.service.is_some());
                    estimate.goals[stage].push(Goal {
                        node: stop.node,
                        next: Some(stop.next),
                        distances,
                        rest,
                        rest_within: Vec::new(),
                    });
                }
            }
        }
        estimate
    }

    #[inline]
    pub fn from(&self, node: NodeId, stage: Stage) -> u64 {
        self.goals[stage].iter().fold(UNREACHABLE, |least, goal| least.min(goal.distances[node.index()] + goal.rest))
    }

    /// Like `from`, for a list that has room for so many more segments.
    pub fn within(&self, node: NodeId, stage: Stage, room: i32) -> u64 {
        self.goals[stage]
            .iter()
            .fold(UNREACHABLE, |least, goal| least.min(goal.distances[node.index()] + goal.rest(room)))
    }

    /// Takes into account that the list has `msd` segments at most. `shared` must permit all that the estimate's own view
    /// does, and the chain must be of services alone.
    pub fn sharpen(&mut self, shared: &View, msd: u8, has_tail: bool) {
        for stage in (0..self.goals.len() - 1).rev() {
            let (earlier, later) = self.goals.split_at_mut(stage + 1);
            for goal in &mut earlier[stage] {
                let cell = shared.network.profile(shared, self.metric, goal.node);
                let profile = cell.get_or_init(|| Profile::new(shared, self.metric, goal.node));
                let onward = goal.next.map_or(&[][..], |next| &later[next - stage - 1]);
                let by = |next: &Goal, room: usize| {
                    let own = usize::from(next.next.is_some() || has_tail);
                    let leg = |before| profile.cost(before, next.node).max(next.distances[goal.node.index()]);
                    let ways = (own..=room)
                        .map(|spent| leg(spent - own) + next.rest_within.get(room - spent).unwrap_or(&next.rest));
                    ways.fold(UNREACHABLE, u64::min)
                };
                let within = |room| onward.iter().map(|next| by(next, room)).fold(UNREACHABLE, u64::min);
                goal.rest_within = (0..usize::from(msd)).map(within).collect();
            }
        }
    }

    /// For a walk from `node` that may spend `budget` and `room` segments. `exceeds` hears the cost of each goal left out.
    pub fn outlook(
        &self,
        (node, stage): (NodeId, Stage),
        budget: u64,
        room: i32,
        mut exceeds: impl FnMut(u64),
    ) -> Outlook<'_> {
        let mut outlook = Outlook::default();
        for goal in &self.goals[stage] {
            let rest = goal.rest(room);
            match goal.distances[node.index()] + rest {
                cost if cost > budget => exceeds(cost),
                _ if outlook.is_empty() => outlook.first = (&goal.distances, rest),
                _ => outlook.others.push((&goal.distances, rest)),
            }
        }
        outlook
    }

    /// The nodes of a walk that attains the bound, for a message.
    pub fn walk(&self, view: &View, from: NodeId) -> Vec<NodeId> {
        let (topology, weights) = (view.network.topology, view.weights(self.metric));
        let (mut nodes, mut at, mut stage) = (vec![from], from, Some(0));
        while let Some(goal) =
            stage.and_then(|s| self.goals[s].iter().min_by_key(|goal| goal.distances[at.index()] + goal.rest))
        {
            let leg_start = nodes.len() - 1;
            while at != goal.node {
                let heads = topology.leaving(at).map(|edge| (topology[edge].head, weights[edge.index()]));
                let onward =
                    heads.filter(|(head, weight)| goal.distances[head.index()] + weight == goal.distances[at.index()]);
                // Links of no delay could lead round in a circle.
                let Some(next) = onward.map(|entry| entry.0).find(|head| !nodes[leg_start..].contains(head)) else {
                    return nodes;
                };
                nodes.push(next);
                at = next;
            }
            stage = goal.next;
        }
        nodes
    }
}

/// A bound on delay or on hops.
pub struct Ceiling<'a> {
    pub most: u64,
    pub weights: &'a [u64],
    pub estimate: Estimate,
}

impl<'a> Ceiling<'a> {
    pub fn all(view: &'a View, constraints: &Constraints, chain: &Chain, endpoint: NodeId) -> SmallVec<[Self; 2]> {
        let ceiling = |(metric, most)| Self {
            most,
            weights: view.weights(metric),
            estimate: Estimate::new(view, metric, chain, endpoint),
        };
        constraints.bounds().map(ceiling).collect()
    }
}
