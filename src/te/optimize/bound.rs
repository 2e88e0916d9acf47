//! A peak that no routing can get below.
//!
//! Give each edge a price. Every flow pays at least its cheapest path, and all of them together pay at most the peak
//! times the sum of the prices. That holds for any prices, and the search's own come close to the best.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rayon::prelude::*;

use super::problem::{Flow, Problem};

pub fn bound(problem: &Problem, prices: &[f64]) -> f64 {
    let mut leaving = vec![Vec::new(); problem.nodes];
    for (&(tail, head, capacity), price) in problem.edges.iter().zip(prices) {
        leaving[usize::from(tail)].push((usize::from(head), price / capacity));
    }
    let paid = |flows: &[Flow]| {
        let costs = cheapest(&leaving, flows[0].from.into());
        flows.iter().map(|flow| flow.rate * costs[usize::from(flow.to)]).sum::<f64>()
    };
    // Added up in order, since the sum must not depend on the threads.
    let moving: Vec<_> = problem.flows.par_chunk_by(|a, b| a.from == b.from).map(paid).collect();
    let fixed = problem.background.iter().zip(prices).map(|(utilization, price)| utilization * price);
    moving.into_iter().chain(fixed).sum::<f64>() / prices.iter().sum::<f64>()
}

fn cheapest(leaving: &[Vec<(usize, f64)>], source: usize) -> Vec<f64> {
    let mut costs = vec![f64::INFINITY; leaving.len()];
    costs[source] = 0.0;
    // Numbers that are not negative are in the order of their bits.
    let mut queue = BinaryHeap::from([Reverse((0, source))]);
    while let Some(Reverse((bits, node))) = queue.pop() {
        let so_far = f64::from_bits(bits);
        if so_far > costs[node] {
            continue;
        }
        for &(head, cost) in &leaving[node] {
            if so_far + cost < costs[head] {
                costs[head] = so_far + cost;
                queue.push(Reverse((costs[head].to_bits(), head)));
            }
        }
    }
    costs
}
