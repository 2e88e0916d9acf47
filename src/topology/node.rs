//! A router, and the SIDs that it has.

use std::net::{Ipv4Addr, Ipv6Addr};
use std::ops::RangeInclusive;

use itertools::Itertools;
use smallvec::SmallVec;

use super::sid::{Dataplane, Label, Prefix, Sid, Srv6Sid};
use super::spec::{Decap, MplsSpec, NodeSpec, SidFormat, Srv6Spec, VrfSpec};
use crate::diagnostic::Origin;
use crate::name::Name;
use crate::ranges::{Family, as_ipv6};
use crate::yaml::Located;

const DEFAULT_MSD: u8 = 10;
const DEFAULT_SRLB: RangeInclusive<u32> = 15000..=15999;
const DEFAULT_SRGB: RangeInclusive<u32> = 16000..=23999;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Algorithm(pub u8);

impl Algorithm {
    /// Plain shortest paths by IGP metric.
    pub const SPF: Self = Self(0);
}

pub struct Node {
    pub name: Name,
    pub origin: Origin,
    pub source_id: Option<String>,
    /// Latitude and longitude.
    pub location: Option<[f64; 2]>,
    pub router_id: Option<Ipv4Addr>,
    pub address: Option<Ipv6Addr>,
    pub tags: Vec<Name>,
    pub up: bool,
    pub overload: bool,
    pub networks: Vec<Prefix>,
    pub interfaces: Vec<String>,
    pub mpls: Option<Mpls>,
    pub srv6: Option<Srv6>,
    pub vrfs: Vec<Vrf>,
}

pub struct Mpls {
    pub srgb: RangeInclusive<u32>,
    pub srlb: RangeInclusive<u32>,
    pub msd: u8,
    /// Each algorithm that the node takes part in, with its node SID index.
    pub indexes: SmallVec<[(Algorithm, Option<u32>); 1]>,
}

pub struct Srv6 {
    pub is_usid: bool,
    pub locator_name: Option<Name>,
    pub msd: u8,
    /// Algorithm 0's comes first.
    pub locators: SmallVec<[Locator; 1]>,
}

pub struct Locator {
    pub algorithm: Algorithm,
    pub prefix: Option<Prefix>,
    pub end: Option<Srv6Sid>,
    pub decap: Decap,
}

pub struct Vrf {
    pub name: Name,
    pub import: Vec<String>,
    pub export: Vec<String>,
    pub networks: Vec<Prefix>,
    pub interfaces: Vec<String>,
    pub label: Option<Label>,
    pub decap: Decap,
}

impl Decap {
    pub fn of(&self, family: Family) -> Option<Srv6Sid> {
        if family == Family::Ipv4 { self.ipv4 } else { self.ipv6 }
    }
}

impl Node {
    pub fn vrf(&self, name: &Name) -> Option<&Vrf> {
        self.vrfs.iter().find(|vrf| vrf.name == *name)
    }

    pub fn networks_in(&self, vrf: Option<&Name>) -> &[Prefix] {
        vrf.map_or(&self.networks, |name| self.vrf(name).map_or(&[], |vrf| &vrf.networks))
    }

    pub fn interfaces_in(&self, vrf: Option<&Name>) -> &[String] {
        vrf.map_or(&self.interfaces, |name| self.vrf(name).map_or(&[], |vrf| &vrf.interfaces))
    }

    /// The most SIDs that the node can push, if it has this data plane at all.
    pub fn msd(&self, dataplane: Dataplane) -> Option<u8> {
        match dataplane {
            Dataplane::Srv6 => self.srv6.as_ref().map(|srv6| srv6.msd),
            Dataplane::SrMpls => self.mpls.as_ref().map(|mpls| mpls.msd),
        }
    }

    pub fn locators(&self) -> &[Locator] {
        self.srv6.as_ref().map_or(&[], |srv6| &srv6.locators)
    }

    pub fn indexes(&self) -> &[(Algorithm, Option<u32>)] {
        self.mpls.as_ref().map_or(&[], |mpls| &mpls.indexes)
    }

    fn locator(&self, algorithm: Algorithm) -> Option<&Locator> {
        self.locators().iter().find(|locator| locator.algorithm == algorithm)
    }

    pub fn takes_part(&self, algorithm: Algorithm) -> bool {
        self.locator(algorithm).is_some() || self.indexes().iter().any(|entry| entry.0 == algorithm)
    }

    /// The node SID, as it is written for a segment that starts at `start`.
    pub fn sid(&self, dataplane: Dataplane, algorithm: Algorithm, start: &Node) -> Option<Sid> {
        if dataplane == Dataplane::Srv6 {
            return self.locator(algorithm)?.end.map(Sid::Srv6);
        }
        let index = self.indexes().iter().find(|entry| entry.0 == algorithm)?.1?;
        Some(Sid::Mpls(Label(start.mpls.as_ref()?.srgb.start() + index)))
    }

    /// The SID that delivers into a VRF, or into the global table.
    pub fn decap(&self, vrf: Option<&Name>, algorithm: Algorithm, family: Family) -> Option<Srv6Sid> {
        match vrf {
            Some(name) => self.vrf(name)?.decap.of(family),
            None => [algorithm, Algorithm::SPF].iter().find_map(|algorithm| self.locator(*algorithm)?.decap.of(family)),
        }
    }

    /// The algorithm whose shortest paths lead to one of this node's SIDs.
    pub fn algorithm_of(&self, sid: Srv6Sid) -> Algorithm {
        let holders = self.locators().iter().filter_map(|l| Some((l.prefix.filter(|prefix| prefix.holds(sid))?, l)));
        holders.max_by_key(|(prefix, _)| prefix.0.prefix_len()).map_or(Algorithm::SPF, |(_, locator)| locator.algorithm)
    }

    pub fn has_usids(&self) -> bool {
        self.srv6.as_ref().is_some_and(|srv6| srv6.is_usid)
    }

    /// Whether one of this node's SIDs can share a carrier.
    pub fn is_usid(&self, sid: Srv6Sid) -> bool {
        self.has_usids() && self.locators().iter().any(|locator| locator.prefix.is_some_and(|prefix| prefix.holds(sid)))
    }
}

impl From<Located<NodeSpec>> for Node {
    fn from(Located { value: spec, origin, .. }: Located<NodeSpec>) -> Self {
        Self {
            name: spec.name,
            origin,
            source_id: spec.source_id,
            location: spec.location,
            router_id: spec.router_id.map(|id| id.0),
            address: spec.address.map(|address| address.0),
            tags: spec.tags.unwrap_or_default(),
            up: spec.up.unwrap_or(true),
            overload: spec.overload.unwrap_or(false),
            networks: spec.networks.unwrap_or_default(),
            interfaces: spec.interfaces.into_iter().flatten().map(|interface| interface.0).collect(),
            mpls: spec.mpls.map(Mpls::from),
            srv6: spec.srv6.map(Srv6::from),
            vrfs: spec.vrfs.into_iter().flat_map(|vrfs| vrfs.0).map_into().collect(),
        }
    }
}

impl From<MplsSpec> for Mpls {
    fn from(spec: MplsSpec) -> Self {
        let flex = spec.algorithms.into_iter().flatten().map(|(id, entry)| (Algorithm(id.0 as u8), entry.index));
        let indexes = [(Algorithm::SPF, spec.index)].into_iter().chain(flex);
        Self {
            srgb: spec.srgb.map_or(DEFAULT_SRGB, |[first, last]| first.0..=last.0),
            srlb: spec.srlb.map_or(DEFAULT_SRLB, |[first, last]| first.0..=last.0),
            msd: spec.msd.map_or(DEFAULT_MSD, |msd| msd.0 as u8),
            indexes: indexes.map(|(algorithm, index)| (algorithm, index.map(|index| index.0))).collect(),
        }
    }
}

impl From<Srv6Spec> for Srv6 {
    fn from(spec: Srv6Spec) -> Self {
        let is_usid = spec.format == Some(SidFormat::Usid);
        let locator = |algorithm, prefix: Option<Prefix>, end: Option<Srv6Sid>, decap: Option<Decap>| {
            let implied = prefix.filter(|_| is_usid).map(|prefix| Srv6Sid(as_ipv6(prefix.0.addr())));
            Locator { algorithm, prefix, end: end.or(implied), decap: decap.unwrap_or_default() }
        };
        let flex = spec.algorithms.into_iter().flatten();
        let flex = flex.map(|(id, entry)| locator(Algorithm(id.0 as u8), entry.locator, entry.end, entry.decap));
        let locators = [locator(Algorithm::SPF, spec.locator, spec.end, spec.decap)].into_iter().chain(flex).collect();
        Self {
            is_usid,
            locator_name: spec.locator_name,
            msd: spec.msd.map_or(DEFAULT_MSD, |msd| msd.0 as u8),
            locators,
        }
    }
}

impl From<VrfSpec> for Vrf {
    fn from(spec: VrfSpec) -> Self {
        Self {
            name: spec.name,
            import: spec.import.into_iter().flatten().map(|target| target.0).collect(),
            export: spec.export.into_iter().flatten().map(|target| target.0).collect(),
            networks: spec.networks.unwrap_or_default(),
            interfaces: spec.interfaces.into_iter().flatten().map(|interface| interface.0).collect(),
            label: spec.label,
            decap: spec.decap.unwrap_or_default(),
        }
    }
}
