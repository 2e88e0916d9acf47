//! A static route.

use std::net::IpAddr;

use itertools::Itertools;

use super::scope::Scope;
use super::spec::{IntentSpec, NextHopWord};
use crate::diagnostic::Code;
use crate::topology::Label;
use crate::yaml::MapOr;

pub struct StaticRoute {
    pub preference: Option<u32>,
    /// Backups come last. With none at all, the route discards.
    pub next_hops: Vec<NextHop>,
}

#[derive(Clone)]
pub struct NextHop {
    pub address: IpAddr,
    pub interface: Option<String>,
    pub labels: Vec<Label>,
    pub weight: u32,
    pub is_backup: bool,
}

impl StaticRoute {
    pub fn is_weighted(&self) -> bool {
        self.next_hops
            .chunk_by(|a, b| a.is_backup == b.is_backup)
            .any(|hops| !hops.iter().map(|hop| hop.weight).all_equal())
    }
}

impl Scope<'_> {
    pub fn static_route(&mut self, spec: &IntentSpec) -> StaticRoute {
        let items = spec.next_hops.as_deref().unwrap_or_default();
        let next_hop = |item: &MapOr<_, _>| match item {
            MapOr::Short(NextHopWord::Discard) => None,
            MapOr::Short(NextHopWord::Address(address)) => {
                Some(NextHop { address: *address, interface: None, labels: Vec::new(), weight: 1, is_backup: false })
            }
            MapOr::Map(super::spec::NextHopSpec { address, interface, labels, weight, backup }) => Some(NextHop {
                address: address.0,
                interface: interface.clone().map(|interface| interface.0),
                labels: labels.clone().unwrap_or_default(),
                weight: weight.map_or(1, |weight| weight.0),
                is_backup: *backup == Some(true),
            }),
        };
        let next_hops =
            items.iter().filter_map(next_hop).sorted_by_key(|hop| (hop.is_backup, hop.address)).collect_vec();
        let traffic = spec.traffic.clone().unwrap_or_default();
        let is_other_family =
            |hop: &NextHop| traffic.dst.iter().flatten().any(|range| range.0.is_ipv4() != hop.address.is_ipv4());
        let faults = [
            (spec.next_hops.is_some() && items.is_empty(), "the list of next hops is empty"),
            (next_hops.len() < items.len() && items.len() > 1, "`discard` cannot stand beside other next hops"),
            (next_hops.first().is_some_and(|first| first.is_backup), "every next hop is a backup"),
            (!next_hops.iter().map(|hop| hop.address).all_unique(), "a next hop is given twice"),
            (next_hops.iter().any(is_other_family), "a next hop is of another family than the destination"),
        ];
        for (_, fault) in faults.into_iter().filter(|fault| fault.0) {
            self.refuse(
                "next_hops",
                Code::BadValue,
                fault,
                "give one next hop, several with weights, a primary and a backup, or `discard`",
            );
        }
        if traffic.protocol.is_some() || traffic.dscp.is_some() || traffic.dst_vrf.is_some() {
            self.refuse(
                "match",
                Code::Contradiction,
                "a route matches on addresses alone",
                "keep `dst`, `src` and `vrf`",
            );
        }
        StaticRoute { preference: spec.preference.map(|preference| preference.0), next_hops }
    }
}
