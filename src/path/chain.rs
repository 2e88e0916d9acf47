//! A `via` list as stages: how far a packet has got with it, and what it may visit next.

use smallvec::SmallVec;

use super::network::Plane;
use super::solver::Request;
use crate::intent::Via;
use crate::topology::{NodeId, ServiceId, Topology};

const MOST_PROFILED_STOPS: usize = 16;

/// How many items are behind, for an ordered chain; which ones, a bit each, for an unordered one.
/// Every visit leads to a greater stage.
pub type Stage = usize;

/// A place where a packet can take its next step through the chain.
#[derive(Clone, Copy)]
pub struct Stop {
    pub node: NodeId,
    /// `None` for a waypoint.
    pub service: Option<ServiceId>,
    pub next: Stage,
}

pub struct Chain {
    /// The last stage has no stops: all that is left is to reach the endpoint.
    pub stops: Vec<SmallVec<[Stop; 4]>>,
    has_waypoints: bool,
}

impl Chain {
    pub fn new(topology: &Topology, plane: &Plane, request: &Request) -> Self {
        let via = &request.constraints.via;
        let stops_of = |item: usize, next: Stage| {
            let waypoint =
                if let Via::Waypoint(node) = via[item] { Some(Stop { node, service: None, next }) } else { None };
            let usable = via[item].instances().filter(|id| plane.services[id.index()].is_some());
            let services =
                usable.filter_map(move |id| Some(Stop { node: topology[id].node?, service: Some(id), next }));
            let is_end = |node| node == request.from || node == request.to;
            services.chain(waypoint).filter(move |stop| !plane.is_overloaded[stop.node.index()] || is_end(stop.node))
        };
        let stops = if request.constraints.ordered {
            (0..=via.len())
                .map(|stage| (stage..via.len()).take(1).flat_map(|item| stops_of(item, item + 1)).collect())
                .collect()
        } else {
            let due = |stage: Stage| (0..via.len()).filter(move |item| stage & 1 << item == 0);
            (0..1 << via.len())
                .map(|stage| due(stage).flat_map(|item| stops_of(item, stage | 1 << item)).collect())
                .collect()
        };
        Self { stops, has_waypoints: via.iter().any(|item| matches!(item, Via::Waypoint(_))) }
    }

    /// The first item of `via` that cannot be visited anywhere.
    pub fn first_absent(&self, request: &Request) -> Option<usize> {
        let is_absent = |item: &usize| match request.constraints.ordered {
            true => self.stops[*item].is_empty(),
            false => self.stops[0].iter().all(|stop| stop.next != 1 << item),
        };
        (0..request.constraints.via.len()).find(is_absent)
    }

    /// Whether it is a chain of services alone, and few enough for each to have a profile.
    pub fn suits_profiles(&self) -> bool {
        !self.has_waypoints && self.last() > 0 && self.stops.iter().all(|stops| stops.len() <= MOST_PROFILED_STOPS)
    }

    pub fn last(&self) -> Stage {
        self.stops.len() - 1
    }

    /// The stage once a segment has ended at `node`, which meets any waypoint that is due there.
    #[inline]
    pub fn arrive(&self, mut stage: Stage, node: NodeId) -> Stage {
        while self.has_waypoints
            && let Some(stop) = self.stops[stage].iter().find(|stop| stop.node == node && stop.service.is_none())
        {
            stage = stop.next;
        }
        stage
    }
}
