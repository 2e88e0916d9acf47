//! A lower bound on what is left of a path: the best that could be done if any link could be picked freely.

use smallvec::{SmallVec, smallvec};

use super::chain::{Chain, Stage};
use super::distance::UNREACHABLE;
use super::view::{Row, View};
use crate::intent::Constraints;
use crate::topology::{Metric, NodeId};

/// A place to head for, with the least that remains from there.
struct Goal {
    node: NodeId,
    next: Option<Stage>,
    distances: Row,
    rest: u64,
}

pub struct Estimate {
    pub metric: Metric,
    goals: Vec<SmallVec<[Goal; 4]>>,
}

/// The goals of one stage that are still worth heading for.
#[derive(Default)]
pub struct Outlook<'a>(SmallVec<[(&'a [u64], u64); 4]>);

impl Outlook<'_> {
    #[inline]
    pub fn from(&self, node: NodeId) -> u64 {
        self.0.iter().fold(UNREACHABLE, |least, (distances, rest)| least.min(distances[node.index()] + rest))
    }
}

impl Estimate {
    pub fn new(view: &View, metric: Metric, chain: &Chain, endpoint: NodeId) -> Self {
        let mut estimate = Self { metric, goals: chain.stops.iter().map(|_| SmallVec::new()).collect() };
        let distances = view.toward(metric, endpoint, false);
        estimate.goals[chain.last()] = smallvec![Goal { node: endpoint, next: None, distances, rest: 0 }];
        for stage in (0..chain.last()).rev() {
            for stop in &chain.stops[stage] {
                let rest = estimate.from(stop.node, stop.next);
                if rest < UNREACHABLE {
                    let distances = view.toward(metric, stop.node, stop.service.is_some());
                    estimate.goals[stage].push(Goal { node: stop.node, next: Some(stop.next), distances, rest });
                }
            }
        }
        estimate
    }

    #[inline]
    pub fn from(&self, node: NodeId, stage: Stage) -> u64 {
        self.goals[stage].iter().fold(UNREACHABLE, |least, goal| least.min(goal.distances[node.index()] + goal.rest))
    }

    /// For a walk from `node` that may spend `budget`. `exceeds` hears the cost of each goal that is left out.
    pub fn outlook(&self, node: NodeId, stage: Stage, budget: u64, mut exceeds: impl FnMut(u64)) -> Outlook<'_> {
        let mut outlook = Outlook::default();
        for goal in &self.goals[stage] {
            match goal.distances[node.index()] + goal.rest {
                cost if cost > budget => exceeds(cost),
                _ => outlook.0.push((&goal.distances, goal.rest)),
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
