//! What all searches share, computed once and only when needed; and where a given route's packets go.

use std::collections::BTreeMap;
use std::ops::Add;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::distance::Hierarchy;
use super::outage::Outage;
use super::profile::Profile;
use super::segment::{Leg, Metrics, Route, Segment};
use super::spf::Spf;
use super::usid::Shape;
use super::view::View;
use crate::intent::LinkFilter;
use crate::topology::{Algorithm, Dataplane, EdgeId, Metric, NodeId, ServiceId, Sid, Topology};

pub struct Network<'a> {
    pub topology: &'a Topology,
    pub(super) hierarchy: Arc<Hierarchy>,
    algorithms: BTreeMap<Algorithm, Shared>,
    edge_metrics: Arc<[Metrics]>,
    outage: Outage,
    profiles: Mutex<FxHashMap<ProfileKey, Arc<OnceLock<Profile>>>>,
}

type ProfileKey = (Dataplane, Algorithm, LinkFilter, Metric, NodeId);

#[derive(Default)]
struct Shared {
    spf: OnceLock<Spf>,
    planes: [OnceLock<Plane>; 2],
}

/// The SIDs that one data plane has for one algorithm.
pub struct Plane {
    pub nodes: Vec<Option<Usage>>,
    pub adjacencies: Vec<Option<Usage>>,
    pub services: Vec<Option<Usage>>,
    /// Whether each edge can carry this plane's packets at all.
    pub carries: Vec<bool>,
    pub is_overloaded: Vec<bool>,
    pub has_usids: bool,
}

/// How a SID can be used.
#[derive(Clone, Copy)]
pub struct Usage {
    /// It draws a packet from anywhere along this algorithm's paths. Otherwise the packet must be at its node.
    pub is_routable: bool,
    pub shape: Shape,
}

impl Usage {
    pub fn of(topology: &Topology, algorithm: Algorithm, owner: NodeId, sid: Sid) -> Self {
        let owner = &topology[owner];
        Self {
            is_routable: matches!(sid, Sid::Srv6(sid) if owner.algorithm_of(sid) == algorithm),
            shape: Shape::of(owner, sid),
        }
    }
}

impl Plane {
    pub fn usage(&self, segment: Segment) -> Option<Usage> {
        match segment {
            Segment::Node(node) => self.nodes[node.index()],
            Segment::Adjacency(edge) => self.adjacencies[edge.index()],
            Segment::Service(service, _) => self.services[service.index()],
        }
    }
}

impl<'a> Network<'a> {
    pub fn new(topology: &'a Topology) -> Self {
        let edge_metrics = topology.edges().map(|edge| Metrics::of(topology, edge)).collect();
        Self::with(topology, Arc::new(Hierarchy::new(topology)), edge_metrics, Outage::default())
    }

    /// The same network once the IGP has converged on a failure.
    pub fn without(&self, outage: &Outage) -> Self {
        Self::with(self.topology, self.hierarchy.clone(), self.edge_metrics.clone(), outage.clone())
    }

    fn with(topology: &'a Topology, hierarchy: Arc<Hierarchy>, edge_metrics: Arc<[Metrics]>, outage: Outage) -> Self {
        let algorithms =
            topology.flex_algos.keys().chain([&Algorithm::SPF]).map(|id| (*id, Shared::default())).collect();
        Self { topology, hierarchy, algorithms, edge_metrics, outage, profiles: Mutex::default() }
    }

    pub(super) fn spf(&self, algorithm: Algorithm) -> &Spf {
        self.algorithms[&algorithm]
            .spf
            .get_or_init(|| Spf::new(self.topology, &self.hierarchy, algorithm, &self.outage))
    }

    pub(super) fn plane(&self, dataplane: Dataplane, algorithm: Algorithm) -> &Plane {
        let topology = self.topology;
        self.algorithms[&algorithm].planes[dataplane as usize].get_or_init(|| {
            let usage = |segment: Segment| {
                let owner = segment.owner(topology);
                let usage = Usage::of(topology, algorithm, owner, segment.sid(topology, dataplane, algorithm, owner)?);
                let is_node_label = dataplane == Dataplane::SrMpls && matches!(segment, Segment::Node(_));
                Some(Usage { is_routable: usage.is_routable || is_node_label, ..usage })
            };
            let nodes = topology.nodes().map(|node| usage(Segment::Node(node))).collect_vec();
            let adjacencies = topology.edges().map(|edge| usage(Segment::Adjacency(edge))).collect_vec();
            let services = topology.services().map(|id| usage(Segment::Service(id, self.site(id)?))).collect_vec();
            // Any IPv6 router forwards SRv6, but a labelled packet needs MPLS at every hop.
            let forwards = |node: NodeId| dataplane == Dataplane::Srv6 || topology[node].mpls.is_some();
            let spf = self.spf(algorithm);
            let carries = |edge| spf.uses(edge) && forwards(topology[edge].tail) && forwards(topology[edge].head);
            Plane {
                has_usids: dataplane == Dataplane::Srv6 && topology.nodes().any(|node| topology[node].has_usids()),
                carries: topology.edges().map(carries).collect(),
                is_overloaded: topology.nodes().map(|node| topology[node].overload).collect(),
                nodes,
                adjacencies,
                services,
            }
        })
    }

    fn site(&self, service: ServiceId) -> Option<NodeId> {
        let node = self.topology[service].node;
        node.filter(|node| !self.outage.services.contains(&service) && !self.outage.nodes.contains(node))
    }

    /// Why some of a route's packets would not arrive at all.
    pub fn obstacle(&self, route: &Route, dataplane: Dataplane) -> Option<String> {
        let (topology, carries) = (self.topology, &self.plane(dataplane, route.algorithm).carries);
        let down = |name: &str| format!("{name} is down");
        let service = route.services().find(|id| self.site(*id).is_none()).map(|id| down(&topology[id].name));
        service.or_else(|| {
            route.legs(topology).find_map(|leg| {
                let span = self.spf(route.algorithm).span(topology, leg.from, leg.to);
                if self.outage.nodes.contains(&leg.to) {
                    return Some(down(&topology[leg.to].name));
                } else if span.is_empty() && leg.from != leg.to {
                    return Some(format!("{} has no route to {}", topology[leg.from].name, topology[leg.to].name));
                }
                let edge = span.into_iter().chain(leg.then).find(|edge| !carries[edge.index()])?;
                let link = &topology[topology[edge].link].name;
                Some(if self.outage.takes(topology, edge) {
                    down(link)
                } else {
                    format!("{link} does not carry {dataplane}")
                })
            })
        })
    }

    /// A service's profile in this view. It is empty until someone fills it.
    pub(super) fn profile(&self, view: &View, metric: Metric, source: NodeId) -> Arc<OnceLock<Profile>> {
        let key = (view.dataplane, view.algorithm, view.filter.clone(), metric, source);
        self.profiles.lock().unwrap_or_else(PoisonError::into_inner).entry(key).or_default().clone()
    }

    pub(super) fn edge_metrics(&self) -> &[Metrics] {
        &self.edge_metrics
    }

    /// The edges of all of a leg's paths, each after all that lead to it.
    pub fn edges(&self, algorithm: Algorithm, leg: Leg) -> Vec<EdgeId> {
        let mut edges = self.spf(algorithm).span(self.topology, leg.from, leg.to);
        edges.extend(leg.then);
        edges
    }

    /// Every edge that a packet on this route can cross.
    pub fn footprint<'r>(&'r self, route: &'r Route) -> impl Iterator<Item = EdgeId> + 'r {
        route.legs(self.topology).flat_map(|leg| self.edges(route.algorithm, leg))
    }

    pub fn route(&self, from: NodeId, to: NodeId, algorithm: Algorithm, segments: SmallVec<[Segment; 4]>) -> Route {
        let mut route = Route { from, to, algorithm, segments, metrics: Metrics::ZERO };
        let legs = route.legs(self.topology).map(|leg| self.worst(algorithm, leg));
        route.metrics = legs.fold(Metrics::ZERO, |total, leg| total.combine(leg, u64::add));
        route
    }

    fn worst(&self, algorithm: Algorithm, leg: Leg) -> Metrics {
        // A span is short, and an edge's tail was nearly always the last head, so a list beats a map.
        let mut reached = SmallVec::<[(NodeId, Metrics); 32]>::new();
        for edge in self.spf(algorithm).span(self.topology, leg.from, leg.to) {
            let (tail, head) = (self.topology[edge].tail, self.topology[edge].head);
            let before = reached.iter().rfind(|entry| entry.0 == tail).map_or(Metrics::ZERO, |entry| entry.1);
            let after = before.combine(self.edge_metrics[edge.index()], u64::add);
            match reached.last_mut().filter(|entry| entry.0 == head) {
                Some(entry) => entry.1 = entry.1.combine(after, u64::max),
                None => reached.push((head, after)),
            }
        }
        let worst = reached.last().map_or(Metrics::ZERO, |entry| entry.1);
        leg.then.map_or(worst, |edge| worst.combine(self.edge_metrics[edge.index()], u64::add))
    }

    /// The worst of a route's paths, by some other weight.
    pub fn cost(&self, route: &Route, weight: impl Fn(EdgeId) -> u64) -> u64 {
        let of_leg = |leg: Leg| {
            let mut worst = FxHashMap::<NodeId, u64>::default();
            for edge in self.spf(route.algorithm).span(self.topology, leg.from, leg.to) {
                let cost = worst.get(&self.topology[edge].tail).unwrap_or(&0) + weight(edge);
                worst.entry(self.topology[edge].head).and_modify(|known| *known = cost.max(*known)).or_insert(cost);
            }
            worst.get(&leg.to).unwrap_or(&0) + leg.then.map_or(0, &weight)
        };
        route.legs(self.topology).map(of_leg).sum()
    }

    pub fn carries(&self, dataplane: Dataplane, edge: EdgeId) -> bool {
        self.plane(dataplane, Algorithm::SPF).carries[edge.index()]
    }

    /// What each edge carries of `amount` sent along a leg, when every router splits evenly among its next hops.
    pub fn spread(&self, algorithm: Algorithm, leg: Leg, amount: u64) -> Vec<(EdgeId, u64)> {
        let span = self.spf(algorithm).span(self.topology, leg.from, leg.to);
        let next_hops = span.iter().counts_by(|edge| self.topology[*edge].tail);
        let mut arriving = FxHashMap::from_iter([(leg.from, amount)]);
        let carried = span.iter().map(|&edge| {
            let (tail, head) = (self.topology[edge].tail, self.topology[edge].head);
            let share = arriving.get(&tail).map_or(0, |amount| amount / next_hops[&tail] as u64);
            *arriving.entry(head).or_default() += share;
            (edge, share)
        });
        carried.chain(leg.then.map(|edge| (edge, amount))).collect()
    }

    /// The same, as parts of the whole.
    pub fn split(&self, algorithm: Algorithm, leg: Leg) -> impl Iterator<Item = (EdgeId, f64)> + use<> {
        // Fine enough that what the splits round away does not show.
        const WHOLE: u64 = 1 << 40;
        self.spread(algorithm, leg, WHOLE).into_iter().map(|(edge, amount)| (edge, amount as f64 / WHOLE as f64))
    }

    /// The part of a route's traffic that each edge carries, leg by leg.
    pub fn shares<'r>(&'r self, route: &'r Route) -> impl Iterator<Item = (EdgeId, f64)> + 'r {
        route.legs(self.topology).flat_map(|leg| self.split(route.algorithm, leg))
    }

    /// The edges by which a route's packets leave its headend.
    pub fn first_hops(&self, route: &Route) -> Vec<EdgeId> {
        let mut legs = route.legs(self.topology).map(|leg| self.edges(route.algorithm, leg));
        let mut edges = legs.find(|edges| !edges.is_empty()).unwrap_or_default();
        edges.retain(|edge| self.topology[*edge].tail == route.from);
        edges.sort_unstable();
        edges
    }
}
