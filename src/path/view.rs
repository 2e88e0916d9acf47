//! The network as one set of link constraints leaves it.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::distance::{Distances, UNREACHABLE};
use super::network::{Network, Plane};
use crate::intent::LinkFilter;
use crate::topology::{Algorithm, Dataplane, Metric, NodeId};

/// Every node's distance to one node.
pub type Row = Rc<Vec<u64>>;

/// How many distances each metric of a view may keep, besides the rows of services.
const KEPT_DISTANCES: usize = 1 << 16;

pub struct View<'a> {
    pub network: &'a Network<'a>,
    pub plane: &'a Plane,
    pub dataplane: Dataplane,
    pub algorithm: Algorithm,
    pub filter: LinkFilter,
    pub usable: Vec<bool>,
    /// In place of the topology's TE metrics.
    pub te: Option<Rc<[u64]>>,
    metrics: [OnceCell<Weighted>; 4],
}

struct Weighted {
    distances: Distances,
    /// Chains come back to the same services again and again, so theirs are kept for good.
    service_rows: RefCell<FxHashMap<NodeId, Row>>,
    other_rows: RefCell<FxHashMap<NodeId, Row>>,
}

impl<'a> View<'a> {
    pub fn new(network: &'a Network<'a>, dataplane: Dataplane, algorithm: Algorithm, filter: &LinkFilter) -> Self {
        let (topology, plane) = (network.topology, network.plane(dataplane, algorithm));
        let usable =
            topology.edges().map(|edge| plane.carries[edge.index()] && filter.objection(topology, edge).is_none());
        let (usable, filter) = (usable.collect(), filter.clone());
        Self { network, plane, dataplane, algorithm, filter, usable, te: None, metrics: Default::default() }
    }

    fn weighted(&self, metric: Metric) -> &Weighted {
        self.metrics[metric as usize].get_or_init(|| {
            let te = self.te.as_ref().filter(|_| metric == Metric::Te);
            let weights =
                self.network.edge_metrics().iter().zip(&self.usable).enumerate().map(|(edge, (metrics, usable))| {
                    te.map_or(metrics.get(metric), |te| Some(te[edge])).filter(|_| *usable).unwrap_or(UNREACHABLE)
                });
            let distances = Distances::new(self.network.topology, &self.network.hierarchy, weights.collect());
            Weighted { distances, service_rows: RefCell::default(), other_rows: RefCell::default() }
        })
    }

    /// Each edge's metric, or `UNREACHABLE` where it may not be used.
    pub fn weights(&self, metric: Metric) -> &[u64] {
        &self.weighted(metric).distances.weights
    }

    pub fn toward(&self, metric: Metric, target: NodeId, is_service: bool) -> Row {
        let weighted = self.weighted(metric);
        let mut rows = if is_service { &weighted.service_rows } else { &weighted.other_rows }.borrow_mut();
        if !is_service && !rows.contains_key(&target) && rows.len() * self.plane.nodes.len() > KEPT_DISTANCES {
            rows.clear();
        }
        rows.entry(target).or_insert_with(|| Rc::new(weighted.distances.toward(self.network.topology, target))).clone()
    }
}
