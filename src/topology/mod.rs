//! The network, indexed. Everything is sorted by name, so comparing ids compares names.

mod affinity;
mod build;
mod changes;
mod link;
mod networks;
mod node;
mod sid;
pub mod spec;
mod validate;

use std::collections::BTreeMap;
use std::ops::{Index, Range};

pub use affinity::{Affinities, Affinity, AffinityRule};
pub use build::build;
pub use changes::{Change, Field, changes};
pub use link::{Edge, Handed, Link, LinkEnd, Metric};
pub use networks::Networks;
pub use node::{Algorithm, Node, Vrf};
use rustc_hash::FxHashMap;
pub use sid::{Dataplane, InterfaceAddress, Label, Prefix, Sid, Srv6Sid};

use crate::diagnostic::{Diagnostic, Origin};
use crate::name::Name;
use crate::units::Bandwidth;

macro_rules! ids {
    ($($id:ident $item:ident $list:ident $all:ident,)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $id(pub u32);

        impl $id {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl Index<$id> for Topology {
            type Output = $item;

            #[inline]
            fn index(&self, id: $id) -> &$item {
                &self.$list[id.index()]
            }
        }

        impl Topology {
            pub fn $all(&self) -> impl ExactSizeIterator<Item = $id> + Clone + use<> {
                (0..self.$list.len() as u32).map($id)
            }
        }
    )*};
}

ids! {
    NodeId Node nodes nodes,
    LinkId Link links links,
    EdgeId Edge edges edges,
    ServiceId Service services services,
}

#[derive(Default)]
pub struct Topology {
    /// Part of a file was refused, so a name that is not here may have been lost rather than mistyped.
    pub has_gaps: bool,
    pub affinities: Affinities,
    pub flex_algos: BTreeMap<Algorithm, FlexAlgo>,
    nodes: Vec<Node>,
    links: Vec<Link>,
    services: Vec<Service>,
    /// Sorted by tail, head and link.
    edges: Vec<Edge>,
    /// Where each node's edges start, and then where the last one's end.
    first_edge: Vec<u32>,
    node_ids: FxHashMap<Name, NodeId>,
    service_types: BTreeMap<Name, Vec<ServiceId>>,
    global_networks: Networks,
    vrf_networks: BTreeMap<Name, Networks>,
}

pub struct FlexAlgo {
    pub metric: Metric,
    pub affinity: AffinityRule,
    pub exclude_srlgs: Vec<u32>,
}

pub struct Service {
    pub name: Name,
    pub origin: Origin,
    pub kind: Name,
    /// Where it sits, while both it and that node are up.
    pub node: Option<NodeId>,
    pub sid: Option<Srv6Sid>,
    pub label: Option<Label>,
    pub capacity: Option<Bandwidth>,
}

impl Service {
    pub fn sid(&self, dataplane: Dataplane) -> Option<Sid> {
        if dataplane == Dataplane::Srv6 { self.sid.map(Sid::Srv6) } else { self.label.map(Sid::Mpls) }
    }
}

impl Topology {
    pub fn node(&self, name: &str) -> Result<NodeId, Diagnostic> {
        let unknown = || Diagnostic::unknown("node", name, self.nodes.iter().map(|node| &node.name));
        self.node_ids.get(name).copied().ok_or_else(unknown)
    }

    pub fn link(&self, name: &str) -> Result<LinkId, Diagnostic> {
        let found = self.links.binary_search_by(|link| (*link.name).cmp(name));
        found
            .map(|at| LinkId(at as u32))
            .map_err(|_| Diagnostic::unknown("link", name, self.links.iter().map(|l| &l.name)))
    }

    pub fn service(&self, name: &str) -> Result<ServiceId, Diagnostic> {
        let unknown = |_| Diagnostic::unknown("service", name, self.services.iter().map(|service| &service.name));
        self.find_service(name).map_err(unknown)
    }

    fn find_service(&self, name: &str) -> Result<ServiceId, usize> {
        self.services.binary_search_by(|service| (*service.name).cmp(name)).map(|at| ServiceId(at as u32))
    }

    /// The instances of a service type, or the one instance of that name.
    pub fn instances(&self, name: &str) -> Result<Vec<ServiceId>, Diagnostic> {
        let found = self.service_types.get(name).cloned().or_else(|| self.find_service(name).ok().map(|id| vec![id]));
        let known = self.service_types.keys().chain(self.services.iter().map(|service| &service.name));
        found.ok_or_else(|| Diagnostic::unknown("service or service type", name, known))
    }

    pub fn tagged(&self, tag: &Name) -> Result<Vec<NodeId>, Diagnostic> {
        let nodes: Vec<_> = self.nodes().filter(|node| self[*node].tags.contains(tag)).collect();
        if nodes.is_empty() {
            return Err(Diagnostic::unknown("tag", tag, self.nodes.iter().flat_map(|node| &node.tags)));
        }
        Ok(nodes)
    }

    pub fn algorithm(&self, id: u32) -> Result<Algorithm, Diagnostic> {
        let found =
            u8::try_from(id).ok().map(Algorithm).filter(|a| *a == Algorithm::SPF || self.flex_algos.contains_key(a));
        let known = self.flex_algos.keys().map(|algorithm| algorithm.0.to_string());
        found.ok_or_else(|| Diagnostic::unknown("flexible algorithm", &id.to_string(), known))
    }

    #[inline]
    pub fn edge_range(&self, node: NodeId) -> Range<usize> {
        self.first_edge[node.index()] as usize..self.first_edge[node.index() + 1] as usize
    }

    pub fn leaving(&self, node: NodeId) -> impl Iterator<Item = EdgeId> + use<> {
        self.edge_range(node).map(|edge| EdgeId(edge as u32))
    }

    /// The end that an edge leaves by.
    pub fn near_end(&self, edge: EdgeId) -> &LinkEnd {
        let edge = &self[edge];
        &self[edge.link].ends[edge.side()]
    }

    pub fn end_mut(&mut self, link: &str, node: &str) -> Option<&mut LinkEnd> {
        let (link, node) =
            (self.links.binary_search_by(|other| (*other.name).cmp(link)).ok()?, self.node_ids.get(node)?);
        self.links[link].ends.iter_mut().find(|end| end.node == *node)
    }

    /// Which nodes hold which addresses, in a VRF or in the global table.
    pub fn networks(&self, vrf: Option<&Name>) -> Option<&Networks> {
        vrf.map_or(Some(&self.global_networks), |vrf| self.vrf_networks.get(vrf))
    }

    pub fn vrf_names(&self) -> impl Iterator<Item = &Name> {
        self.vrf_networks.keys()
    }

    /// An edge's weight in an algorithm's shortest-path computation, if the algorithm uses it.
    pub fn weight(&self, algorithm: Algorithm, edge: EdgeId) -> Option<u64> {
        let end = self.near_end(edge);
        let Some(definition) = self.flex_algos.get(&algorithm) else { return end.metric(Metric::Igp) };
        let is_used = [self[edge].tail, self[edge].head].iter().all(|node| self[*node].takes_part(algorithm))
            && definition.affinity.admits(end.affinity)
            && !end.srlgs.iter().any(|srlg| definition.exclude_srlgs.contains(srlg));
        // A weight of 0 would let shortest paths run in circles.
        end.metric(definition.metric).filter(|_| is_used).map(|weight| weight.max(1))
    }
}
