//! Finds the waypoints that bring the peak link utilisation lowest.

mod bound;
mod intents;
mod matrix;
mod pose;
mod pricing;
mod problem;
mod search;
mod state;

pub use intents::{MARK, Matching, to_intents};
use itertools::Itertools;
use problem::Waypoints;
pub use search::Goal;
use state::State;

use super::demands::Demand;
use crate::diagnostic::{Code, Diagnostic};
use crate::intent::Routing;
use crate::path::Segment;
use crate::policy::Compiled;
use crate::topology::{Dataplane, NodeId};

pub struct Task<'a> {
    /// The intents that are there already.
    pub compiled: &'a Compiled<'a>,
    /// What `defaults` will make of a detour.
    pub defaults: &'a Routing,
    pub demands: &'a [Demand],
    /// What existing policies carry.
    pub rates: &'a [Demand],
    pub most_waypoints: u8,
    pub goal: Goal,
}

pub struct Detour<'a> {
    pub from: NodeId,
    pub to: NodeId,
    pub via: Vec<NodeId>,
    pub dataplane: Dataplane,
    pub rate: u64,
    /// A router cannot tell demands with the same ends apart, so they go together.
    pub demands: Vec<&'a Demand>,
}

pub struct Optimum<'a> {
    /// Each edge's utilisation.
    pub before: Vec<f64>,
    pub after: Vec<f64>,
    /// Sorted by their ends.
    pub detours: Vec<Detour<'a>>,
}

pub fn peak(utilization: &[f64]) -> f64 {
    utilization.iter().copied().fold(0.0, f64::max)
}

pub fn optimize<'a>(task: &Task<'a>, problems: &mut Vec<Diagnostic>) -> Result<Optimum<'a>, Diagnostic> {
    let mut matrix = matrix::Matrix::new(task);
    let problem = pose::problem(task, &mut matrix, problems)?;
    let routes = search::search(&problem, &task.goal).routes;
    let detour = |((flow, via), demands): ((&problem::Flow, &Waypoints), Vec<&'a Demand>)| Detour {
        from: NodeId(flow.from.into()),
        to: NodeId(flow.to.into()),
        via: via.iter().map(|node| NodeId((*node).into())).collect(),
        dataplane: pose::PLANES[usize::from(flow.plane)],
        rate: flow.rate as u64,
        demands,
    };
    let detours = problem
        .flows
        .iter()
        .zip(&routes)
        .zip(matrix.free)
        .filter(|((_, via), _)| !via.is_empty())
        .map(detour)
        .collect();
    // Added up afresh, without the rounding of a million moves.
    let [before, after] =
        [vec![Waypoints::new(); routes.len()], routes].map(|routes| State::new(&problem, routes).utilization);
    Ok(Optimum { before, after, detours })
}

impl Optimum<'_> {
    /// Whether the written intents, as `compiled` has them, load the links as the detours do.
    pub fn verify(&self, compiled: &Compiled, names: &[String]) -> Result<(), Diagnostic> {
        let network = &compiled.network;
        for (detour, name) in self.detours.iter().zip(names) {
            let meant = detour.via.iter().map(|node| Segment::Node(*node)).collect();
            let meant = network.route(detour.from, detour.to, Default::default(), meant);
            let policy = compiled
                .policies
                .binary_search_by_key(&name.as_str(), |policy| &policy.intent.name)
                .map(|at| &compiled.policies[at]);
            let list = policy.ok().and_then(|policy| policy.candidate_paths().first()?.lists.iter().exactly_one().ok());
            if !list.is_some_and(|list| network.shares(&list.route).eq(network.shares(&meant))) {
                let problem =
                    Diagnostic::new(Code::Contradiction, format!("the intent `{name}` would not take its detour"));
                return Err(problem.help("look for what `defaults` in segue.yaml, or the lock, adds to it"));
            }
        }
        Ok(())
    }
}
