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
/// A deeper MSD hardly ever binds.
const DEEPEST_PROFILED: u8 = 24;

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
    /// The least cost of any valid list. With a margin, the route itself may cost more.
    pub least: u64,
}

pub struct Solver<'a> {
    pub network: &'a Network<'a>,
    /// Most recently used first.
    views: Vec<Rc<View<'a>>>,
    te: Option<Rc<[u64]>>,
    scratch: Scratch,
    /// Whether the last search ran out of steps, so that its finding nothing proves nothing.
    pub gave_up: bool,
}

impl<'a> Solver<'a> {
    pub fn new(network: &'a Network<'a>) -> Self {
        Self { network, views: Vec::new(), te: None, scratch: Scratch::default(), gave_up: false }
    }

    /// It searches as if each edge had this TE metric. The routes that it gives still report the topology's.
    pub fn with_te(network: &'a Network<'a>, te: Vec<u64>) -> Self {
        Self { te: Some(te.into()), ..Self::new(network) }
    }

    pub(super) fn view(&mut self, request: &Request, filter: &LinkFilter) -> Rc<View<'a>> {
        let (dataplane, algorithm) = (request.dataplane, request.constraints.algorithm);
        let is_it = |view: &Rc<View>| (view.dataplane, view.algorithm, &view.filter) == (dataplane, algorithm, filter);
        if let Some(position) = self.views.iter().position(is_it) {
            self.views[..=position].rotate_right(1);
        } else {
            self.views.truncate(KEPT_VIEWS - 1);
            let mut view = View::new(self.network, dataplane, algorithm, filter);
            view.te.clone_from(&self.te);
            self.views.insert(0, Rc::new(view));
        }
        self.views[0].clone()
    }

    /// The right list, if any is valid.
    pub fn solve(&mut self, request: &Request, admit: Option<&Admit>) -> Option<Solution> {
        let (constraints, from) = (request.constraints, request.from);
        let view = self.view(request, &constraints.links);
        let chain = Chain::new(self.network.topology, view.plane, request);
        let mut estimate = Estimate::new(&view, constraints.metric, &chain, request.to);
        let floor = estimate.from(from, 0);
        let ceilings = Ceiling::all(&view, constraints, &chain, request.to);
        self.gave_up = false;
        if floor >= UNREACHABLE || ceilings.iter().any(|ceiling| ceiling.estimate.from(from, 0) > ceiling.most) {
            return None;
        }

        // The least cost is nearly always the floor, and a search within that sees little but the best paths.
        let mut search = Search::new(&view, request, &chain, (&estimate, &ceilings), admit, &mut self.scratch);
        let mut found = search.run(floor, floor);
        let mut at_least = search.next_limit;
        if found.is_none()
            && at_least < UNREACHABLE
            && chain.suits_profiles()
            && !view.plane.has_usids
            && self.te.is_none()
            && request.msd <= DEEPEST_PROFILED
        {
            drop(search);
            // Without the constraints that are an intent's very own, many intents share one set of profiles.
            let LinkFilter { min_bandwidth, affinity, ref slice, .. } = constraints.links;
            let shared = self
                .view(request, &LinkFilter { min_bandwidth, affinity, slice: slice.clone(), ..LinkFilter::default() });
            estimate.sharpen(&shared, request.msd, !request.tails.is_empty());
            at_least = at_least.max(estimate.within(from, 0, request.msd.into()));
            search = Search::new(&view, request, &chain, (&estimate, &ceilings), admit, &mut self.scratch);
        }
        // Otherwise raise the limit, by ever more. The fewer segments there are to spare, the further it has to go.
        let mut raise = floor / (8 * search.spare().clamp(1, 4).pow(2)) as u64;
        while found.is_none() && at_least < UNREACHABLE && !search.gave_up() {
            found = search.run((at_least + raise).min(UNREACHABLE - 1), at_least);
            (at_least, raise) = (search.next_limit, (2 * raise + 1).min(UNREACHABLE));
        }
        self.gave_up = search.gave_up();
        let (least, mut segments) = found?;
        let limit = constraints.margin.limit(least).min(UNREACHABLE - 1);
        if limit > least {
            search.shorter_than(&segments);
            segments = search.run(limit, limit).map_or(segments, |shorter| shorter.1);
        }
        Some(Solution { route: self.network.route(from, request.to, view.algorithm, segments), least })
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
