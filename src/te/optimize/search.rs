//! Lowers the peak sweep by sweep, and then thins out the detours.
//!
//! A sweep prices the edges, proposes each flow's cheapest waypoints, and accepts those that really gain. Every
//! detour pays a toll, so that none is kept for a trifle. All work is counted in sweeps, so a seed repeats.

use fastrand::Rng;

use super::bound::bound;
use super::pricing::propose;
use super::problem::{Problem, Waypoints};
use super::state::State;

const SWEEPS: u32 = 200;
const THINNING_SWEEPS: u32 = 40;
const SWEEPS_BETWEEN_BOUNDS: u32 = 10;
/// From nearly the mean utilisation to nearly the peak alone.
const SHARPNESS: [f64; 2] = [5.0, 2000.0];
const THINNING_SHARPNESS: f64 = 600.0;
/// Prices are up to this many times blunter than the judging, so that a large flow also sees the nearly full edges.
const MOST_BLUR: f64 = 10.0;
const MOST_TRIALS_IN_A_SWEEP: usize = 4000;
/// The share of the peak that a detour must be worth.
const LEAST_TOLL: f64 = 2e-6;
/// Two peaks this close count as the same.
const TOLERANCE: f64 = 1.0002;

pub struct Goal {
    /// A peak that is low enough.
    pub target: f64,
    pub most_detours: usize,
    pub seed: u64,
}

struct Search<'a> {
    state: State<'a>,
    goal: &'a Goal,
    toll: f64,
    rng: Rng,
}

pub fn search<'a>(problem: &'a Problem, goal: &'a Goal) -> State<'a> {
    let state = State::new(problem, vec![Waypoints::new(); problem.flows.len()]);
    if state.peak() <= goal.target {
        return state;
    }
    let mut search = Search { state, goal, toll: LEAST_TOLL, rng: Rng::with_seed(goal.seed) };
    search.state = search.descend();
    search.thin()
}

impl<'a> Search<'a> {
    /// The lowest peak that was seen.
    fn descend(&mut self) -> State<'a> {
        let mut best = self.state.clone();
        for sweep in 1..=SWEEPS {
            let sharpness = SHARPNESS[0] * libm::pow(SHARPNESS[1] / SHARPNESS[0], f64::from(sweep) / f64::from(SWEEPS));
            self.sweep(sharpness);
            // At the cap, a rising toll turns out the weakest detours to make room for better ones.
            let is_full = self.state.detours >= self.goal.most_detours;
            self.toll = (if is_full { self.toll * 1.5 } else { self.toll / 1.5 }).max(LEAST_TOLL);
            if self.state.peak() < best.peak() {
                best = self.state.clone();
            }
            let is_least = || best.peak() <= TOLERANCE * bound(best.problem, &self.state.prices(sharpness));
            if best.peak() <= self.goal.target || sweep % SWEEPS_BETWEEN_BOUNDS == 0 && is_least() {
                break;
            }
        }
        best
    }

    /// The fewest detours that were seen to give the same peak.
    fn thin(&mut self) -> State<'a> {
        let enough = (self.state.peak() * TOLERANCE).max(self.goal.target);
        let mut best = pruned(self.state.clone(), enough);
        for _ in 0..THINNING_SWEEPS {
            self.sweep(THINNING_SHARPNESS);
            if self.state.peak() > enough {
                self.toll *= 0.8;
            } else {
                self.toll *= 2.0;
                best = std::cmp::min_by_key(best, pruned(self.state.clone(), enough), |state| state.detours);
            }
        }
        best
    }

    fn sweep(&mut self, sharpness: f64) {
        let state = &mut self.state;
        let toll = self.toll * sharpness * state.focus(sharpness);
        for flow in state.detoured() {
            state.try_move(flow, &[]);
            if state.gain() > -toll {
                state.accept(flow, Waypoints::new());
            }
        }
        let blur = libm::pow((sharpness / SHARPNESS[0]).min(MOST_BLUR), self.rng.f64());
        let mut proposals = propose(state, &state.prices(sharpness / blur), &mut self.rng);
        proposals.sort_unstable_by(|a, b| b.saving.total_cmp(&a.saving).then(a.flow.cmp(&b.flow)));
        for proposal in proposals.into_iter().take(MOST_TRIALS_IN_A_SWEEP) {
            let is_new = state.routes[proposal.flow].is_empty();
            if !is_new || state.detours < self.goal.most_detours {
                state.try_move(proposal.flow, &proposal.via);
                if state.gain() > if is_new { toll } else { 0.0 } {
                    state.accept(proposal.flow, proposal.via);
                }
            }
        }
        state.reweigh(sharpness);
    }
}

/// Afterwards, no detour can be taken out without going over `peak`. The smallest go first.
fn pruned(mut state: State, peak: f64) -> State {
    let (flows, mut before) = (&state.problem.flows, usize::MAX);
    while state.detours < std::mem::replace(&mut before, state.detours) {
        let mut order = state.detoured();
        order.sort_by(|a, b| flows[*a].rate.total_cmp(&flows[*b].rate));
        for flow in order {
            state.try_move(flow, &[]);
            if state.stays_within(peak) {
                state.accept(flow, Waypoints::new());
            }
        }
    }
    state
}
