//! Tells the demands that are free to move from the traffic that existing intents already steer.

use std::net::IpAddr;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Task;
use crate::path::Solver;
use crate::policy::{Compiled, Steering};
use crate::ranges::Addresses;
use crate::te::demands::Demand;
use crate::te::rates::Rates;
use crate::topology::{NodeId, Prefix, Topology};

pub struct Matrix<'a> {
    /// Bits a second on each edge.
    pub fixed: Vec<f64>,
    /// By their ends, in order.
    pub free: Vec<Vec<&'a Demand>>,
}

/// The addresses that lie behind this node and no other.
pub fn own_addresses(topology: &Topology, node: NodeId) -> Addresses {
    let ranges = topology[node].networks.iter().copied().map(Prefix::range).collect();
    let parts = topology.networks(None).map(|networks| networks.split(&ranges)).unwrap_or_default();
    let own = parts.into_iter().filter(|(holders, _)| holders.as_slice() == [node]);
    own.flat_map(|(_, part)| part.iter().collect::<Vec<(IpAddr, IpAddr)>>()).collect()
}

/// The intent that takes all traffic from one node's networks to another's.
fn taker<'c>(compiled: &'c Compiled, own: &[Addresses], demand: &Demand) -> Option<&'c Steering<'c>> {
    let (src, dst) = (&own[demand.from.index()], &own[demand.to.index()]);
    let takes_all = |steering: &&Steering| {
        let traffic = &steering.traffic;
        let (src, dst) = (src.only(traffic.src.families()), dst.only(traffic.dst.families()));
        steering.vrf.is_none()
            && traffic.beyond_addresses().is_none()
            && !dst.is_empty()
            && dst.is_subset(&traffic.dst)
            && src.is_subset(&traffic.src)
    };
    compiled.steerings_at(demand.from).iter().filter(takes_all).max_by_key(|steering| steering.rank)
}

impl<'a> Matrix<'a> {
    pub fn new(task: &Task<'a>) -> Self {
        let (compiled, topology) = (task.compiled, task.compiled.topology);
        let own = topology.nodes().map(|node| own_addresses(topology, node)).collect_vec();
        let policies: FxHashMap<_, _> = compiled
            .policies
            .iter()
            .zip(0..)
            .map(|(policy, at)| ((&*policy.intent.name, policy.headend, policy.endpoint), at))
            .collect();
        let (mut carried, mut free) = (FxHashMap::<usize, f64>::default(), Vec::new());
        for demand in task.demands.iter().filter(|demand| demand.from != demand.to && demand.rate > 0) {
            let policy = |name: &str| policies.get(&(name, demand.from, demand.to)).copied();
            match policy(&demand.name).ok_or_else(|| taker(compiled, &own, demand)) {
                Ok(policy) => *carried.entry(policy).or_default() += demand.rate as f64,
                Err(None) => free.push(demand),
                Err(Some(steering)) => match policy(&steering.intent.name) {
                    Some(policy) => *carried.entry(policy).or_default() += demand.rate as f64,
                    None if steering.drops() => {}
                    None => free.push(demand),
                },
            }
        }
        let (rates, mut solver) = (Rates::new(task.rates), Solver::new(&compiled.network));
        let mut fixed = vec![0.0; topology.edges().len()];
        for (at, policy) in compiled.policies.iter().enumerate() {
            let Some(rate) = carried.get(&at).copied().or_else(|| rates.of(policy)) else { continue };
            for (route, part) in compiled.active_routes(policy, &mut solver) {
                compiled.network.shares(&route).for_each(|(edge, share)| fixed[edge.index()] += rate * part * share);
            }
        }
        free.sort_by_key(|demand| (demand.from, demand.to, &demand.name));
        Self { fixed, free: free.chunk_by(|a, b| (a.from, a.to) == (b.from, b.to)).map(<[_]>::to_vec).collect() }
    }
}
