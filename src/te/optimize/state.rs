//! Where each flow goes, and what that comes to.
//!
//! The peak itself gives no hint of progress until the very busiest link moves. So moves are judged by the sum of
//! `exp(beta * utilisation)` over all edges, which the peak dominates more and more as `beta` rises.
//! Each term has a weight, which grows while its edge stays near the peak: the method of multipliers. With that, a
//! blunt `beta` already aims at the lowest peak, and large flows can still move.

use super::problem::{Node, Problem, Waypoints};

/// Past this an edge's term is so large that the move is hopeless, and a little further it would overflow.
const STEEPEST: f64 = 50.0;
/// How fast weights follow the utilisation, and the logarithm of the lightest.
const PACE: f64 = 0.2;
const LIGHTEST: f64 = -5.0;

#[derive(Clone)]
pub struct State<'a> {
    pub problem: &'a Problem,
    pub routes: Vec<Waypoints>,
    pub detours: usize,
    pub utilization: Vec<f64>,
    beta: f64,
    /// The utilisation whose term is 1.
    level: f64,
    /// The logarithm of each edge's weight in the sum.
    weights: Vec<f64>,
    terms: Vec<f64>,
    /// The move under trial: each edge's change, and the edges that have one.
    change: Vec<f64>,
    touched: Vec<u32>,
}

impl<'a> State<'a> {
    pub fn new(problem: &'a Problem, routes: Vec<Waypoints>) -> Self {
        let mut utilization = problem.background.clone();
        for (flow, via) in problem.flows.iter().zip(&routes) {
            for share in problem.route(flow, via).flat_map(|leg| &leg.shares) {
                utilization[share.edge as usize] += flow.rate * f64::from(share.utilization);
            }
        }
        let (zeros, detours) = (vec![0.0; utilization.len()], routes.iter().filter(|via| !via.is_empty()).count());
        let (weights, terms, change) = (zeros.clone(), zeros.clone(), zeros);
        Self {
            problem,
            routes,
            detours,
            utilization,
            beta: 0.0,
            level: 0.0,
            weights,
            terms,
            change,
            touched: Vec::new(),
        }
    }

    pub fn detoured(&self) -> Vec<usize> {
        (0..self.routes.len()).filter(|flow| !self.routes[*flow].is_empty()).collect()
    }

    pub fn peak(&self) -> f64 {
        super::peak(&self.utilization)
    }

    /// `sharpness` is beta for a peak of 1, so that nothing depends on the scale of the traffic. Gives the sum.
    pub fn focus(&mut self, sharpness: f64) -> f64 {
        self.level = self.peak();
        self.beta = sharpness / self.level;
        self.terms = self.prices(sharpness);
        self.terms.iter().sum()
    }

    pub fn reweigh(&mut self, sharpness: f64) {
        let peak = self.peak();
        for (weight, utilization) in self.weights.iter_mut().zip(&self.utilization) {
            *weight += PACE * sharpness * (utilization / peak - 1.0);
        }
        let heaviest = self.weights.iter().copied().fold(f64::MIN, f64::max);
        self.weights.iter_mut().for_each(|weight| *weight = (*weight - heaviest).max(LIGHTEST));
    }

    /// What a little more utilisation of each edge costs.
    pub fn prices(&self, sharpness: f64) -> Vec<f64> {
        let peak = self.peak();
        self.utilization
            .iter()
            .zip(&self.weights)
            .map(|(utilization, weight)| libm::exp(weight + sharpness * (utilization / peak - 1.0)))
            .collect()
    }

    fn term(&self, edge: usize, utilization: f64) -> f64 {
        match self.weights[edge] + self.beta * (utilization - self.level) {
            exponent if exponent < -STEEPEST => 0.0,
            // The same on every platform, which the standard library's is not.
            exponent => libm::exp(exponent.min(STEEPEST)),
        }
    }

    /// Puts a move on trial, for the three methods below.
    pub fn try_move(&mut self, index: usize, via: &[Node]) {
        self.touched.drain(..).for_each(|edge| self.change[edge as usize] = 0.0);
        let flow = &self.problem.flows[index];
        for (via, rate) in [(&self.routes[index][..], -flow.rate), (via, flow.rate)] {
            for share in self.problem.route(flow, via).flat_map(|leg| &leg.shares) {
                let change = &mut self.change[share.edge as usize];
                if *change == 0.0 {
                    self.touched.push(share.edge);
                }
                // Never quite 0 again, so that an edge is listed once.
                *change = (*change + rate * f64::from(share.utilization)) + f64::MIN_POSITIVE;
            }
        }
    }

    fn after(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.touched.iter().map(|edge| *edge as usize).map(|edge| (edge, self.utilization[edge] + self.change[edge]))
    }

    /// By how much the move would lower the sum.
    pub fn gain(&self) -> f64 {
        self.after().map(|(edge, utilization)| self.terms[edge] - self.term(edge, utilization)).sum()
    }

    pub fn stays_within(&self, peak: f64) -> bool {
        self.after().all(|(edge, utilization)| utilization <= peak.max(self.utilization[edge]))
    }

    pub fn accept(&mut self, index: usize, via: Waypoints) {
        for edge in self.touched.iter().map(|edge| *edge as usize) {
            self.utilization[edge] += self.change[edge];
            self.terms[edge] = self.term(edge, self.utilization[edge]);
        }
        self.detours = self.detours + usize::from(!via.is_empty()) - usize::from(!self.routes[index].is_empty());
        self.routes[index] = via;
    }
}
