//! The SIDs that a packet still has, as it crosses each link of its paths.

use itertools::Itertools;

use super::network::Network;
use super::segment::{Route, Segment, Tail};
use super::usid::{Depth, Shape, pack};
use crate::topology::{Dataplane, EdgeId, ServiceId, Sid};

#[derive(Clone, Copy)]
pub enum Passage {
    Link(EdgeId),
    Service(ServiceId),
}

pub struct Hop {
    pub passage: Passage,
    /// The part of the list's traffic that goes this way.
    pub share: f64,
    /// The next to be acted on comes first.
    pub stack: Vec<Sid>,
}

impl Network<'_> {
    /// Each comes after all that lead to it. Node labels are taken to be popped at the hop before their node.
    pub fn hops(&self, route: &Route, dataplane: Dataplane, tail: Option<Tail>) -> Vec<Hop> {
        let topology = self.topology;
        let owned = route.sids(topology, dataplane).map(|(segment, sid)| (segment.owner(topology), sid));
        let sids = owned
            .chain(tail.map(|tail| (route.to, tail.sid)))
            .map(|(owner, sid)| (sid, Shape::of(&topology[owner], sid)));
        let in_its_entry = |depth: &mut Depth, sid: (Sid, Shape)| {
            *depth = depth.push(sid.1);
            Some((sid, depth.entries))
        };
        let sids = sids.scan(Depth::default(), in_its_entry).collect_vec();
        // A carrier is shifted as it is used, and takes in nothing from the next.
        let from = |position: usize| {
            let carriers = sids[position.min(sids.len())..].chunk_by(|a, b| a.1 == b.1);
            carriers.flat_map(|carrier| pack(carrier.iter().map(|entry| entry.0))).collect_vec()
        };
        let mut hops = Vec::new();
        for (position, leg) in route.legs(topology).enumerate() {
            let mut edges = self.split(route.algorithm, leg).collect_vec();
            let crossed_last = leg.then.and_then(|_| edges.pop());
            for (edge, share) in edges {
                let next = topology[edge].head;
                let stack = match dataplane {
                    Dataplane::Srv6 => from(position),
                    Dataplane::SrMpls => {
                        let swapped = Segment::Node(leg.to).sid(topology, dataplane, route.algorithm, next);
                        swapped.filter(|_| next != leg.to).into_iter().chain(from(position + 1)).collect()
                    }
                };
                hops.push(Hop { passage: Passage::Link(edge), share, stack });
            }
            let service = route.segments.get(position).and_then(|segment| segment.service()).map(Passage::Service);
            let last = crossed_last.map(|(edge, _)| Passage::Link(edge)).or(service);
            hops.extend(last.map(|passage| Hop { passage, share: 1.0, stack: from(position + 1) }));
        }
        hops
    }
}
