//! Where an intent's traffic enters and leaves: as given, or inferred from its match.

use itertools::Itertools;
use smallvec::{SmallVec, smallvec};

use super::scope::{Scope, sorted};
use super::spec::IntentSpec;
use super::traffic::Match;
use crate::diagnostic::{Code, Diagnostic};
use crate::name::Name;
use crate::ranges::{Addresses, Family};
use crate::topology::{Algorithm, Networks, NodeId, Topology};
use crate::yaml::MapOr;

const MOST_POLICIES: usize = 1_000_000;

#[derive(Default)]
pub struct Ends {
    pub headends: Vec<NodeId>,
    pub endpoints: Vec<NodeId>,
    /// Which endpoints take which destinations.
    pub destinations: Vec<Share>,
    /// Which headend takes the replies to which sources. Only a symmetric intent has these.
    pub sources: Vec<Share>,
    /// Why no headend, or no endpoint, could be inferred.
    pub failure: Option<Diagnostic>,
}

/// Addresses, and the nodes that their traffic is divided among, by weight.
pub struct Share {
    pub addresses: Addresses,
    pub nodes: SmallVec<[(NodeId, u32); 1]>,
}

impl Share {
    fn equal(addresses: Addresses, nodes: &[NodeId]) -> Self {
        Self { addresses, nodes: nodes.iter().map(|node| (*node, 1)).collect() }
    }

    pub fn has(&self, node: NodeId) -> bool {
        self.nodes.iter().any(|entry| entry.0 == node)
    }
}

impl Ends {
    /// Each headend with each endpoint but itself, in order.
    pub fn pairs(&self) -> impl Iterator<Item = (NodeId, NodeId)> + '_ {
        self.headends.iter().copied().cartesian_product(self.endpoints.iter().copied()).filter(|(a, b)| a != b)
    }
}

/// Given nodes take all of `addresses`: each what it holds, and all of them the rest.
fn among(topology: &Topology, nodes: &[NodeId], vrf: Option<&Name>, addresses: &Addresses) -> Vec<Share> {
    if let [only] = nodes {
        return vec![Share { addresses: addresses.clone(), nodes: smallvec![(*only, 1)] }];
    }
    let networks = nodes.iter().flat_map(|node| topology[*node].networks_in(vrf).iter().map(|prefix| (*prefix, *node)));
    let mut shares = held(Some(&networks.collect::<Networks>()), addresses);
    let rest = addresses.difference(&shares.iter().flat_map(|share| share.addresses.iter()).collect());
    shares.extend((!rest.is_empty()).then(|| Share::equal(rest, nodes)));
    shares
}

fn held(networks: Option<&Networks>, addresses: &Addresses) -> Vec<Share> {
    let parts = networks.map(|networks| networks.split(addresses)).unwrap_or_default();
    parts.into_iter().map(|(holders, part)| Share::equal(part, &holders)).collect()
}

/// Inferred nodes take what they hold. Where there is no choice to make, they take the match as it was written.
fn inferred(topology: &Topology, vrf: Option<&Name>, addresses: &Addresses) -> Vec<Share> {
    let mut shares = held(topology.networks(vrf), addresses);
    match shares.as_mut_slice() {
        [] => shares.push(Share::equal(addresses.clone(), &[])),
        [only] => only.addresses = addresses.clone(),
        _ => {}
    }
    shares
}

fn nodes_of(shares: &[Share]) -> Vec<NodeId> {
    sorted(shares.iter().flat_map(|share| &share.nodes).map(|entry| entry.0).collect())
}

/// The table at each end, and the traffic between them.
pub struct Flow<'a> {
    pub traffic: &'a mut Match,
    pub vrf: Option<&'a Name>,
    pub dst_vrf: Option<&'a Name>,
}

impl Scope<'_> {
    /// The nodes that `from` and `to` name, with the weights that `to` gives.
    pub fn named_ends(&mut self, spec: &IntentSpec) -> (Ends, SmallVec<[(NodeId, u32); 1]>) {
        let headends = self.nodes("from", spec.from.iter().flatten());
        let mut weights = SmallVec::new();
        let endpoints = match &spec.to {
            None => Vec::new(),
            Some(MapOr::Short(names)) => self.nodes("to", names),
            Some(MapOr::Map(given)) => {
                let topology = self.topology;
                let known = |(name, weight): (&Name, &super::spec::Weight)| {
                    Some((self.known(|| format!("to.{name}"), topology.node(name))?, weight.0))
                };
                weights.extend(given.iter().filter_map(known));
                weights.iter().map(|entry: &(NodeId, u32)| entry.0).collect()
            }
        };
        (Ends { headends, endpoints, ..Ends::default() }, weights)
    }

    pub fn infer_headends(&mut self, spec: &IntentSpec, flow: &Flow, ends: &mut Ends) {
        let is_symmetric = spec.symmetric == Some(true);
        if spec.from.is_none() {
            ends.sources = inferred(self.topology, flow.vrf, &flow.traffic.src);
            ends.headends = nodes_of(&ends.sources);
            if ends.headends.is_empty() {
                ends.failure = Some(self.nobody_holds("from", "match.src", flow.vrf, &flow.traffic.src));
            }
        } else if is_symmetric {
            ends.sources = among(self.topology, &ends.headends, flow.vrf, &flow.traffic.src);
        }
        if !is_symmetric {
            ends.sources = Vec::new();
        }
    }

    pub fn infer_endpoints(&mut self, spec: &IntentSpec, flow: &mut Flow, weights: &[(NodeId, u32)], ends: &mut Ends) {
        let names_addresses = spec.traffic.as_ref().is_some_and(|spec| spec.src.is_some() || spec.dst.is_some());
        if !names_addresses {
            self.keep_deliverable_families(flow, &ends.endpoints);
        }
        let dst = &flow.traffic.dst;
        ends.destinations = match spec.to {
            Some(MapOr::Map(_)) => vec![Share { addresses: dst.clone(), nodes: weights.into() }],
            Some(MapOr::Short(_)) => among(self.topology, &ends.endpoints, flow.dst_vrf, dst),
            None => inferred(self.topology, flow.dst_vrf, dst),
        };
        if spec.to.is_none() {
            ends.endpoints = nodes_of(&ends.destinations);
            if ends.endpoints.is_empty() && ends.failure.is_none() {
                ends.failure = Some(self.nobody_holds("to", "match.dst", flow.dst_vrf, dst));
            }
        }
    }

    /// A match with no address is not taken to cover a family that its endpoints know nothing of.
    fn keep_deliverable_families(&self, flow: &mut Flow, endpoints: &[NodeId]) {
        let delivers = |family: &Family| {
            endpoints.iter().map(|node| &self.topology[*node]).any(|node| {
                node.decap(flow.dst_vrf, Algorithm::SPF, *family).is_some()
                    || node.networks_in(flow.dst_vrf).iter().any(|prefix| Family::of(prefix.0.addr()) == *family)
            })
        };
        let dst = flow.traffic.dst.only(Family::BOTH.into_iter().filter(delivers));
        if !dst.is_empty() {
            *flow.traffic = flow.traffic.between(&flow.traffic.src, &dst);
        }
    }

    fn nobody_holds(&self, key: &str, field: &'static str, vrf: Option<&Name>, addresses: &Addresses) -> Diagnostic {
        if let Some(vrf) = vrf.filter(|_| self.topology.networks(vrf).is_none()) {
            let problem = Diagnostic::new(Code::NoVrf, format!("no node has a VRF `{vrf}`"));
            return problem.suggest(vrf, self.topology.vrf_names()).at(self.origin.field("match.vrf"));
        }
        let table = vrf.map_or("the global table".into(), |vrf| format!("VRF {vrf}"));
        Diagnostic::new(Code::NoEnds, format!("no node that is up has networks in {addresses}, in {table}"))
            .help(format!("name the router with `{key}`, or add the prefix to a node's `networks`"))
            .at(self.origin.field(field))
    }

    pub fn check_pairs(&mut self, ends: &Ends, is_symmetric: bool, has_services: bool) {
        let topology = self.topology;
        let local = ends.headends.iter().find(|node| ends.endpoints.binary_search(node).is_ok());
        let local = local.map(|node| &topology[*node].name);
        if ends.headends.len().saturating_mul(ends.endpoints.len()) > MOST_POLICIES {
            let message = format!("this intent would give over {MOST_POLICIES} policies");
            self.refuse("name", Code::Limit, message, "narrow it with `from`, `to` or `match`");
        } else if let Some(node) = local.filter(|_| ends.pairs().next().is_none()) {
            let message = format!("{node} is both the headend and the endpoint");
            self.refuse(
                "to",
                Code::Contradiction,
                message,
                "a policy runs between two routers; change `from`, `to` or the match",
            );
        } else if let Some(node) = local.filter(|_| is_symmetric) {
            let message =
                format!("{node} is both a headend and an endpoint, so its replies cannot be told from its requests");
            self.refuse("symmetric", Code::Contradiction, message, "keep `from` and `to` apart");
        } else if let Some(node) = local.filter(|_| has_services) {
            let message = format!("traffic that both enters and leaves at {node} does not pass `via`");
            self.report("via", Diagnostic::new(Code::Local, message));
        }
        let mut shares = ends.sources.iter().chain(&ends.destinations);
        if let Some(share) = shares.find(|share| is_symmetric && share.nodes.len() > 1) {
            let nodes = share.nodes.iter().map(|entry| &topology[entry.0].name).join(" and ");
            let message = format!("{} lies behind {nodes}, so a reply may not retrace its request", share.addresses);
            self.refuse(
                "symmetric",
                Code::Contradiction,
                message,
                "write one intent for each router, with its own addresses",
            );
        }
    }
}
