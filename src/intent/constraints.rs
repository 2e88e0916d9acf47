//! What a path must meet, and what makes one better than another.

use std::sync::Arc;

use super::scope::{Scope, sorted};
use super::slice::Slice;
use super::spec::{IntentSpec, ViaSpec};
use crate::diagnostic::{Code, Diagnostic};
use crate::name::Name;
use crate::topology::{AffinityRule, Algorithm, EdgeId, LinkId, Metric, NodeId, ServiceId, Topology};
use crate::units::{Bandwidth, Delay, Margin};
use crate::yaml::MapOr;

const LONGEST_CHAIN: usize = 32;
/// An unordered chain is searched over every subset of its items.
const LONGEST_UNORDERED_CHAIN: usize = 8;
const MOST_SPREAD_LISTS: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Constraints {
    pub via: Vec<Via>,
    pub ordered: bool,
    pub metric: Metric,
    pub margin: Margin,
    pub max_delay: Option<Delay>,
    pub max_hops: Option<u32>,
    pub reserve: Option<Bandwidth>,
    pub algorithm: Algorithm,
    pub links: LinkFilter,
}

impl Constraints {
    /// For the way back.
    pub fn reversed(&self) -> Self {
        Self { via: self.via.iter().rev().cloned().collect(), ..self.clone() }
    }

    /// The most that each bounded metric may come to.
    pub fn bounds(&self) -> impl Iterator<Item = (Metric, u64)> {
        let delay = self.max_delay.map(|delay| (Metric::Delay, delay.0));
        delay.into_iter().chain(self.max_hops.map(|hops| (Metric::Hops, hops.into())))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Via {
    Waypoint(NodeId),
    /// Any one of these instances.
    Service(Vec<ServiceId>),
    /// Each of these instances, for its weight's share of the traffic.
    Spread(Vec<(ServiceId, u32)>),
}

impl Via {
    pub fn instances(&self) -> impl Iterator<Item = ServiceId> + '_ {
        let (any, spread): (&[_], &[_]) = match self {
            Self::Waypoint(_) => (&[], &[]),
            Self::Service(instances) => (instances, &[]),
            Self::Spread(instances) => (&[], instances),
        };
        any.iter().copied().chain(spread.iter().map(|entry| entry.0))
    }

    /// What a message calls it: the node, the one instance, or the instances' type.
    pub fn name<'a>(&self, topology: &'a Topology) -> &'a str {
        let mut instances = self.instances().map(|id| &topology[id]);
        match (self, instances.next(), instances.next()) {
            (Self::Waypoint(node), ..) => &topology[*node].name,
            (_, Some(only), None) => &only.name,
            (_, first, _) => first.map_or("", |first| &first.kind),
        }
    }
}

/// The constraints that each link meets or fails by itself. The lists are sorted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct LinkFilter {
    pub min_bandwidth: Option<Bandwidth>,
    pub affinity: AffinityRule,
    pub avoid_nodes: Vec<NodeId>,
    pub avoid_tagged: Vec<NodeId>,
    pub avoid_links: Vec<LinkId>,
    pub avoid_srlgs: Vec<u32>,
    pub slice: Option<Arc<Slice>>,
    /// A link that lacks a value which a constraint needs is unusable.
    pub needs_delay: bool,
    pub needs_bandwidth: bool,
}

impl LinkFilter {
    /// The field of the intent that bans this edge, if any does.
    pub fn objection(&self, topology: &Topology, edge: EdgeId) -> Option<&'static str> {
        let end = topology.near_end(edge);
        let edge = &topology[edge];
        let touches =
            |nodes: &[NodeId]| nodes.binary_search(&edge.tail).is_ok() || nodes.binary_search(&edge.head).is_ok();
        Some(if self.min_bandwidth > end.bandwidth {
            "qos.min_bandwidth"
        } else if !self.affinity.admits(end.affinity) {
            "affinity"
        } else if touches(&self.avoid_nodes) {
            "avoid.nodes"
        } else if touches(&self.avoid_tagged) {
            "avoid.tags"
        } else if self.avoid_links.binary_search(&edge.link).is_ok() {
            "avoid.links"
        } else if self.avoid_srlgs.iter().any(|srlg| end.srlgs.contains(srlg)) {
            "avoid.srlgs"
        } else if self.slice.as_ref().is_some_and(|slice| !slice.has(edge.link)) {
            "slice"
        } else if self.needs_delay && end.delay.is_none() {
            "qos.max_delay"
        } else if self.needs_bandwidth && end.bandwidth.is_none() {
            "qos.reserve"
        } else {
            return None;
        })
    }

    /// This filter with each of its fields lifted in turn.
    pub fn relaxations(&self) -> impl Iterator<Item = (&'static str, Self)> + '_ {
        type Lift = fn(&mut LinkFilter);
        let lifts: [(&str, Lift); 7] = [
            ("avoid.nodes", |filter| filter.avoid_nodes.clear()),
            ("avoid.tags", |filter| filter.avoid_tagged.clear()),
            ("avoid.links", |filter| filter.avoid_links.clear()),
            ("avoid.srlgs", |filter| filter.avoid_srlgs.clear()),
            ("affinity", |filter| filter.affinity = AffinityRule::default()),
            ("qos.min_bandwidth", |filter| filter.min_bandwidth = None),
            ("slice", |filter| filter.slice = None),
        ];
        lifts.into_iter().filter_map(|(field, lift)| {
            let mut relaxed = self.clone();
            lift(&mut relaxed);
            (relaxed != *self).then_some((field, relaxed))
        })
    }
}

impl Scope<'_> {
    pub fn constraints(&mut self, spec: &IntentSpec, slices: &[Arc<Slice>]) -> Constraints {
        let slice = spec.slice.as_ref().and_then(|name| {
            let unknown = || Diagnostic::unknown("slice", name, slices.iter().map(|slice| &slice.name));
            self.known(|| "slice".into(), slices.iter().find(|slice| slice.name == *name).cloned().ok_or_else(unknown))
        });
        let (own, of_slice) = (self.algorithm(spec.algorithm), slice.as_ref().and_then(|slice| slice.algorithm));
        if own.zip(of_slice).is_some_and(|(own, of_slice)| own != of_slice) {
            self.refuse("algorithm", Code::Contradiction, "the slice has another algorithm", "remove `algorithm`");
        }
        let algorithm = own.or(of_slice).unwrap_or_default();
        let algorithm_metric = self.topology.flex_algos.get(&algorithm).map(|definition| definition.metric);
        let metric = spec.optimize.or(algorithm_metric).unwrap_or(Metric::Igp);
        match (spec.margin, metric == Metric::Delay) {
            (Some(Margin::Metric(1..)), true) => {
                self.refuse(
                    "margin",
                    Code::BadValue,
                    "a margin of delay needs a unit",
                    "write it like `400us` or `10%`",
                );
            }
            (Some(Margin::Delay(_)), false) => {
                let message = format!("the margin is a delay, but the metric to optimise is {metric}");
                self.refuse(
                    "margin",
                    Code::Contradiction,
                    message,
                    "add `optimize: delay`, or write it like `10` or `10%`",
                );
            }
            _ => {}
        }
        let qos = spec.qos.as_deref().cloned().unwrap_or_default();
        let mut links = LinkFilter {
            min_bandwidth: qos.min_bandwidth,
            affinity: self.affinity(spec.affinity.as_deref()),
            slice,
            needs_delay: metric == Metric::Delay || qos.max_delay.is_some(),
            needs_bandwidth: qos.min_bandwidth.is_some() || qos.reserve.is_some(),
            ..LinkFilter::default()
        };
        if let Some(avoid) = &spec.avoid {
            links.avoid_nodes = self.nodes("avoid.nodes", avoid.nodes.iter().flatten());
            links.avoid_tagged = self.tagged("avoid.tags", &avoid.tags);
            links.avoid_links = sorted(self.each("avoid.links", avoid.links.iter().flatten(), |t, name| t.link(name)));
            links.avoid_srlgs = sorted(avoid.srlgs.clone().unwrap_or_default());
        }
        let ordered = spec.ordered.unwrap_or(true);
        let via = self.chain(spec.via.as_deref().unwrap_or_default(), ordered);
        if spec.symmetric == Some(true) && via.iter().any(|item| matches!(item, Via::Spread(_))) {
            let message =
                "routers spread a flow and its replies by different hashes, so they may meet different instances";
            self.refuse(
                "symmetric",
                Code::Contradiction,
                message,
                "split the traffic by `match`, an intent for each instance",
            );
        }
        Constraints {
            via,
            ordered,
            metric,
            margin: spec.margin.unwrap_or(Margin::NONE),
            max_delay: qos.max_delay,
            max_hops: qos.max_hops.map(|hops| hops.0),
            reserve: qos.reserve,
            algorithm,
            links,
        }
    }

    fn chain(&mut self, items: &[MapOr<Box<ViaSpec>, Name>], ordered: bool) -> Vec<Via> {
        let (longest, kind) = if ordered { (LONGEST_CHAIN, "a") } else { (LONGEST_UNORDERED_CHAIN, "an unordered") };
        if items.len() > longest {
            self.refuse("via", Code::Limit, format!("{kind} chain may have {longest} items at most"), "shorten `via`");
        }
        let topology = self.topology;
        let items = items.iter().enumerate();
        let chain: Vec<_> =
            items.filter_map(|(at, item)| self.known(|| format!("via.{at}"), via(topology, item))).collect();
        let spreads = chain.iter().filter(|via| matches!(via, Via::Spread(_)));
        if spreads.fold(1, |lists: usize, via| lists.saturating_mul(via.instances().count())) > MOST_SPREAD_LISTS {
            let message = format!("this spreads over more than {MOST_SPREAD_LISTS} segment lists");
            self.refuse("via", Code::Limit, message, "spread over fewer instances");
        }
        chain
    }
}

fn via(topology: &Topology, item: &MapOr<Box<ViaSpec>, Name>) -> Result<Via, Diagnostic> {
    let service = |name: &Name| match topology.instances(name) {
        Err(problem) if topology.node(name).is_ok() => {
            Err(problem.help(format!("for a waypoint, write `{{node: {name}}}`")))
        }
        found => found,
    };
    let spread = |weights: Vec<(&Name, u32)>| {
        let mut instances = Vec::new();
        for (name, weight) in weights {
            instances.extend(service(name)?.into_iter().map(|instance| (instance, weight)));
        }
        if instances.is_empty() {
            return Err(Diagnostic::new(Code::BadValue, "`spread` names no instance").help("name a type, or instances"));
        }
        instances.sort_unstable();
        instances.dedup_by_key(|entry| entry.0);
        Ok(Via::Spread(instances))
    };
    let spec = match item {
        MapOr::Short(name) => return service(name).map(Via::Service),
        MapOr::Map(spec) => spec,
    };
    match (&spec.node, &spec.service, &spec.spread) {
        (Some(name), None, None) => topology.node(name).map(Via::Waypoint),
        (None, Some(name), None) => service(name).map(Via::Service),
        (None, None, Some(MapOr::Short(names))) => spread(names.iter().map(|name| (name, 1)).collect()),
        (None, None, Some(MapOr::Map(weights))) => {
            spread(weights.iter().map(|(name, weight)| (name, weight.0)).collect())
        }
        _ => Err(Diagnostic::new(Code::Contradiction, "an item of `via` has one of `node`, `service` and `spread`")
            .help("give each its own item")),
    }
}
