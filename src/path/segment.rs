//! Segments, and the lists that they make.

use serde::Serialize;
use smallvec::SmallVec;

use crate::intent::Step;
use crate::intent::spec::SegmentSpec;
use crate::ranges::Family;
use crate::topology::{Algorithm, Dataplane, EdgeId, Metric, NodeId, ServiceId, Sid, Topology};

/// The order is that of the last tie-break: by kind, then by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Segment {
    Service(ServiceId, NodeId),
    Node(NodeId),
    Adjacency(EdgeId),
}

impl Segment {
    /// The node that the SID belongs to, and that shortest paths first take the packet to.
    pub fn owner(self, topology: &Topology) -> NodeId {
        match self {
            Self::Service(_, node) | Self::Node(node) => node,
            Self::Adjacency(edge) => topology[edge].tail,
        }
    }

    pub fn end(self, topology: &Topology) -> NodeId {
        if let Self::Adjacency(edge) = self { topology[edge].head } else { self.owner(topology) }
    }

    pub fn service(self) -> Option<ServiceId> {
        if let Self::Service(id, _) = self { Some(id) } else { None }
    }

    /// As an item of an explicit list.
    pub fn step(self, topology: &Topology) -> Step {
        match self {
            Self::Service(id, _) => Step::Service(id),
            Self::Node(node) => Step::Node(node),
            Self::Adjacency(edge) => Step::Link { link: topology[edge].link, from: Some(topology[edge].tail) },
        }
    }

    /// The SID, as it is written when the segment starts at `start`.
    pub fn sid(self, topology: &Topology, dataplane: Dataplane, algorithm: Algorithm, start: NodeId) -> Option<Sid> {
        match (self, dataplane) {
            (Self::Node(node), _) => topology[node].sid(dataplane, algorithm, &topology[start]),
            (Self::Service(service, _), _) => topology[service].sid(dataplane),
            (Self::Adjacency(edge), Dataplane::Srv6) => topology.near_end(edge).sid.map(Sid::Srv6),
            (Self::Adjacency(edge), Dataplane::SrMpls) => topology.near_end(edge).label.map(Sid::Mpls),
        }
    }
}

/// The endpoint's own SID that closes a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Tail {
    pub sid: Sid,
    /// A SID that delivers into a table, rather than the End SID.
    pub decaps: bool,
    /// The one family that it serves, where the other has a different SID.
    pub family: Option<Family>,
}

/// A segment list up to its tail, and the way that it takes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    pub from: NodeId,
    pub to: NodeId,
    pub algorithm: Algorithm,
    pub segments: SmallVec<[Segment; 4]>,
    pub metrics: Metrics,
}

/// One stretch of a route: by shortest paths from one node to another, and then perhaps over one more edge.
#[derive(Clone, Copy)]
pub struct Leg {
    pub from: NodeId,
    pub to: NodeId,
    pub then: Option<EdgeId>,
}

impl Leg {
    pub fn of(topology: &Topology, from: NodeId, segment: Segment) -> Self {
        let then = if let Segment::Adjacency(edge) = segment { Some(edge) } else { None };
        Self { from, to: segment.owner(topology), then }
    }
}

impl Route {
    /// Each segment with the node where it starts.
    pub fn steps<'a>(&'a self, topology: &'a Topology) -> impl Iterator<Item = (NodeId, Segment)> + 'a {
        self.segments
            .iter()
            .scan(self.from, |at, segment| Some((std::mem::replace(at, segment.end(topology)), *segment)))
    }

    /// A leg for each segment, and one for the tail.
    pub fn legs<'a>(&'a self, topology: &'a Topology) -> impl Iterator<Item = Leg> + 'a {
        let last = self.segments.last().map_or(self.from, |segment| segment.end(topology));
        let tail = Leg { from: last, to: self.to, then: None };
        self.steps(topology).map(|(start, segment)| Leg::of(topology, start, segment)).chain([tail])
    }

    pub fn services(&self) -> impl DoubleEndedIterator<Item = ServiceId> + '_ {
        self.segments.iter().filter_map(|segment| segment.service())
    }

    /// As an explicit list would have it.
    pub fn spelled(&self, topology: &Topology) -> Vec<SegmentSpec> {
        let name = |node: NodeId| Some(topology[node].name.clone());
        let arrives = self.segments.last().is_some_and(|last| last.end(topology) == self.to);
        let spell = |segment| match segment {
            Segment::Node(node) => SegmentSpec { node: name(node), ..SegmentSpec::default() },
            Segment::Service(id, _) => {
                SegmentSpec { service: Some(topology[id].name.clone()), ..SegmentSpec::default() }
            }
            Segment::Adjacency(edge) => SegmentSpec {
                link: Some(topology[topology[edge].link].name.clone()),
                from: name(topology[edge].tail),
                ..SegmentSpec::default()
            },
        };
        self.segments.iter().copied().chain((!arrives).then_some(Segment::Node(self.to))).map(spell).collect()
    }

    /// Each segment's SID.
    pub fn sids<'a>(
        &'a self,
        topology: &'a Topology,
        dataplane: Dataplane,
    ) -> impl Iterator<Item = (Segment, Sid)> + 'a {
        self.steps(topology).filter_map(move |(start, s)| Some((s, s.sid(topology, dataplane, self.algorithm, start)?)))
    }

    /// What the headend pushes, first SID first, with micro-SIDs packed into carriers.
    pub fn pushed(&self, topology: &Topology, dataplane: Dataplane, tail: Option<Tail>) -> Vec<Sid> {
        let owned = self.sids(topology, dataplane).map(|(segment, sid)| (segment.owner(topology), sid));
        let owned = owned.chain(tail.map(|tail| (self.to, tail.sid)));
        super::usid::pack(owned.map(|(owner, sid)| (sid, super::usid::Shape::of(&topology[owner], sid))))
    }
}

/// Each is the worst over all paths. The delay is unknown if any link's is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Metrics {
    pub igp: u64,
    pub te: u64,
    pub delay_us: Option<u64>,
    pub hops: u64,
}

impl Metrics {
    pub const ZERO: Self = Self { igp: 0, te: 0, delay_us: Some(0), hops: 0 };

    pub fn of(topology: &Topology, edge: EdgeId) -> Self {
        let end = topology.near_end(edge);
        Self { igp: end.igp.into(), te: end.te.into(), delay_us: end.delay.map(|delay| delay.0), hops: 1 }
    }

    pub fn get(self, metric: Metric) -> Option<u64> {
        [Some(self.igp), Some(self.te), self.delay_us, Some(self.hops)][metric as usize]
    }

    pub fn combine(self, other: Self, by: impl Fn(u64, u64) -> u64) -> Self {
        Self {
            igp: by(self.igp, other.igp),
            te: by(self.te, other.te),
            delay_us: self.delay_us.zip(other.delay_us).map(|(a, b)| by(a, b)),
            hops: by(self.hops, other.hops),
        }
    }
}
