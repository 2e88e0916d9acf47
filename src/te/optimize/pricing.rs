//! Each flow's cheapest waypoints, when every edge has a price.

use fastrand::Rng;
use rayon::prelude::*;

use super::problem::{Flow, Node, Problem, Waypoints};
use super::state::State;

/// The waypoints that one sweep chooses among. A sample bounds the work, and varies the proposals.
const SAMPLE: usize = 96;
/// What an edge costs at the least, so that of two idle ways the shorter is proposed.
const FLOOR: f64 = 1e-3;

/// A route must cost less than this share of one that is simpler, or already there.
const WORTHWHILE: f32 = 0.98;

pub struct Proposal {
    pub flow: usize,
    pub via: Waypoints,
    /// By the prices, which hold only for a small flow and until others have moved.
    pub saving: f32,
}

/// The legs' costs on one data plane.
struct Tariff<'a> {
    problem: &'a Problem,
    prices: &'a [f32],
    plane: usize,
    hubs: Vec<Node>,
    /// For each node, the cost from each hub to it.
    from_hubs: Vec<Vec<f32>>,
}

fn price(problem: &Problem, prices: &[f32], from: Node, to: Node) -> f32 {
    problem.legs[problem.index(from, to)]
        .shares
        .iter()
        .map(|share| prices[share.edge as usize] * share.utilization)
        .sum()
}

/// The least of `a[i] + b[i]`, in lanes that the compiler can vectorise.
fn least_sum(a: &[f32], b: &[f32]) -> f32 {
    let less = |least: f32, sum: f32| if sum < least { sum } else { least };
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let lanes =
        a.iter().zip(b).fold([f32::INFINITY; 8], |least, (a, b)| std::array::from_fn(|i| less(least[i], a[i] + b[i])));
    lanes.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a + b)).fold(f32::INFINITY, less)
}

impl<'a> Tariff<'a> {
    fn new(problem: &'a Problem, prices: &'a [f32], plane: usize, rng: &mut Rng) -> Self {
        let mut hubs = problem.hubs[plane].clone();
        rng.shuffle(&mut hubs);
        hubs.truncate(SAMPLE.min(hubs.len().div_ceil(rng.usize(1..=3))));
        let mut tariff = Self { problem, prices, plane, hubs, from_hubs: Vec::new() };
        let to_node = |node| tariff.hubs.iter().map(|hub| tariff.cost(*hub, node as Node)).collect();
        tariff.from_hubs = (0..problem.nodes).into_par_iter().map(to_node).collect();
        tariff
    }

    fn cost(&self, from: Node, to: Node) -> f32 {
        let is_permitted = self.problem.permits[self.plane][self.problem.index(from, to)];
        if is_permitted { price(self.problem, self.prices, from, to) } else { f32::INFINITY }
    }

    /// The least cost of reaching each hub as the first waypoint, as the second, and so on.
    fn reach(&self, from: Node, waypoints: u8) -> Vec<Vec<f32>> {
        let first = self.hubs.iter().map(|hub| self.cost(from, *hub)).collect();
        let next = |before: &Vec<f32>| {
            self.hubs.iter().map(|hub| least_sum(before, &self.from_hubs[usize::from(*hub)])).collect()
        };
        let mut levels = vec![first];
        (1..waypoints).for_each(|level| levels.push(next(&levels[usize::from(level) - 1])));
        levels
    }

    /// The cheapest waypoints, if they cost less than `limit`.
    fn best(&self, reach: &[Vec<f32>], flow: &Flow, mut limit: f32) -> Option<(f32, Waypoints)> {
        let (mut best, last) = (None, &self.from_hubs[usize::from(flow.to)]);
        for (level, costs) in reach.iter().enumerate().take(flow.most_waypoints.into()) {
            let cost = least_sum(costs, last);
            if cost < limit * WORTHWHILE {
                (best, limit) = (Some(level), cost);
            }
        }
        let (mut via, mut at) = (Waypoints::new(), flow.to);
        for costs in reach[..=best?].iter().rev() {
            let onward = &self.from_hubs[usize::from(at)];
            let least = least_sum(costs, onward);
            at = self.hubs[costs.iter().zip(onward).position(|(a, b)| a + b == least)?];
            via.insert(0, at);
        }
        Some((limit, via)).filter(|(_, via)| !via.contains(&flow.from) && !via.contains(&flow.to))
    }
}

/// A better route for each flow that has one.
pub fn propose(state: &State, prices: &[f64], rng: &mut Rng) -> Vec<Proposal> {
    let (problem, dearest) = (state.problem, prices.iter().copied().fold(0.0, f64::max));
    let prices: Vec<_> = prices.iter().map(|price| (price / dearest + FLOOR) as f32).collect();
    let tariffs: Vec<_> = (0..problem.hubs.len()).map(|plane| Tariff::new(problem, &prices, plane, rng)).collect();
    let of_source = |indexes: &[usize]| {
        let waypoints = indexes.iter().map(|index| problem.flows[*index].most_waypoints).max().unwrap_or_default();
        let reach: Vec<_> =
            tariffs.iter().map(|tariff| tariff.reach(problem.flows[indexes[0]].from, waypoints)).collect();
        let propose = |&index: &usize| {
            let (flow, now) = (&problem.flows[index], &state.routes[index]);
            let shares = problem.route(flow, now).flat_map(|leg| &leg.shares);
            let paid: f32 = shares.map(|share| prices[share.edge as usize] * share.utilization).sum();
            let plane = usize::from(flow.plane);
            let (cost, via) = tariffs[plane].best(&reach[plane], flow, paid)?;
            let is_new = via != *now && problem.is_within_bounds(flow, &via);
            is_new.then(|| Proposal { flow: index, via, saving: (paid - cost) * flow.rate as f32 })
        };
        indexes.iter().filter_map(propose).collect::<Vec<_>>()
    };
    let wanted: Vec<_> = (0..problem.flows.len()).filter(|index| problem.flows[*index].most_waypoints > 0).collect();
    wanted.par_chunk_by(|a, b| problem.flows[*a].from == problem.flows[*b].from).flat_map_iter(of_source).collect()
}
