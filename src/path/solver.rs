//! Answers requests for segment lists, on one thread.

use std::rc::Rc;

use super::chain::Chain;
use super::distance::UNREACHABLE;
use super::estimate::{Ceiling, Estimate};
use super::network::Network;
use super::search::{Scratch, Search};
use super::segment::{Leg, Route, Segment, Tail};
use super::view::View;
use crate::intent::{Constraints, LinkFilter};
use crate::topology::{Dataplane, NodeId};

/// Requests come sorted by their constraints, so a few views serve nearly all of them.
const KEPT_VIEWS: usize = 8;
/// A search under a reservation has no shortcuts, so it is given this many steps and no more.
const MOST_STEPS_TO_ADMIT: u64 = 2_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Request<'a> {
    pub from: NodeId,
    pub to: NodeId,
    pub dataplane: Dataplane,
    pub msd: u8,
    /// The SID that closes the list: none, one, or one for each family.
    pub tails: &'a [Tail],
    pub constraints: &'a Constraints,
}

/// Says whether a leg may follow the segments before it. The tail's leg has no segment.
pub type Admit<'a> = dyn Fn(&[Segment], Option<Segment>, Leg) -> bool + 'a;

#[derive(Clone)]
pub struct Solution {
    pub route: Route,
    /// No valid list costs less. With a margin, the route itself may cost more.
    pub least: u64,
}

pub struct Solver<'a> {
    pub network: &'a Network<'a>,
    /// Most recently used first.
    views: Vec<Rc<View<'a>>>,
    scratch: Scratch,
    /// Whether the last search ran out of steps, so that its finding nothing proves nothing.
    pub gave_up: bool,
}

impl<'a> Solver<'a> {
    pub fn new(network: &'a Network<'a>) -> Self {
        Self { network, views: Vec::new(), scratch: Scratch::default(), gave_up: false }
    }

    pub(super) fn view(&mut self, request: &Request, filter: &LinkFilter) -> Rc<View<'a>> {
        let (dataplane, algorithm) = (request.dataplane, request.constraints.algorithm);
        let is_it = |view: &Rc<View>| (view.dataplane, view.algorithm, &view.filter) == (dataplane, algorithm, filter);
        if let Some(position) = self.views.iter().position(is_it) {
            self.views[..=position].rotate_right(1);
        } else {
            self.views.truncate(KEPT_VIEWS - 1);
            self.views.insert(0, Rc::new(View::new(self.network, dataplane, algorithm, filter)));
        }
        self.views[0].clone()
    }

    /// The right list, if any is valid.
    pub fn solve(&mut self, request: &Request, admit: Option<&Admit>) -> Option<Solution> {
        let (constraints, from) = (request.constraints, request.from);
        let view = self.view(request, &constraints.links);
        let chain = Chain::new(self.network.topology, view.plane, request);
        let estimate = Estimate::new(&view, constraints.metric, &chain, request.to);
        let floor = estimate.from(from, 0);
        let ceilings = Ceiling::all(&view, constraints, &chain, request.to);
        self.gave_up = false;
        if floor >= UNREACHABLE || ceilings.iter().any(|ceiling| ceiling.estimate.from(from, 0) > ceiling.most) {
            return None;
        }

        // Guess that the least cost is the floor, as it nearly always is; the search then sees little but the
        // best paths. Raise the guess until a list is found that proves it high enough.
        let most_steps = if admit.is_some() { MOST_STEPS_TO_ADMIT } else { u64::MAX };
        let mut search = Search::new(&view, request, &chain, (&estimate, &ceilings), admit, &mut self.scratch);
        let limit = |least| constraints.margin.limit(least).min(UNREACHABLE - 1);
        let (mut known, mut guess) = (floor..=UNREACHABLE, floor);
        loop {
            let found = search.run(limit(guess), &known, most_steps);
            self.gave_up = search.steps >= most_steps;
            let least = match found.as_slice() {
                [] if search.next_limit >= UNREACHABLE || self.gave_up => return None,
                [] => {
                    known = search.next_limit..=UNREACHABLE;
                    guess = search.next_limit.max(guess + (guess - floor).max(floor / 16)).min(UNREACHABLE - 1);
                    continue;
                }
                [(cost, _)] if search.is_certain(*cost, limit(guess), &known) => *known.start(),
                [.., (least, _)] if *least <= guess || self.gave_up => *least,
                // This is the least cost, but a shorter list within its margin may lie beyond the limit.
                [.., (least, _)] => {
                    (known, guess) = (*least..=*least, *least);
                    continue;
                }
            };
            let (_, segments) = found.into_iter().find(|list| list.0 <= limit(least))?;
            return Some(Solution { route: self.network.route(from, request.to, view.algorithm, segments), least });
        }
    }

    /// Each edge's cost to this request, where it may be used.
    pub fn costs(&mut self, request: &Request) -> Vec<Option<u64>> {
        let view = self.view(request, &request.constraints.links);
        view.weights(request.constraints.metric)
            .iter()
            .map(|cost| Some(*cost).filter(|cost| *cost < UNREACHABLE))
            .collect()
    }
}
