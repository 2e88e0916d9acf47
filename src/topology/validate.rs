//! Finds the faults in a snapshot that would make a SID mean two things, or nothing.

use std::collections::hash_map::Entry;
use std::fmt;
use std::net::IpAddr;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Algorithm, Label, Node, NodeId, Srv6Sid, Topology};
use crate::diagnostic::{Code, Diagnostic, Origin, Place};
use crate::ranges::Family;

/// Something that only one owner may have.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Id {
    Address(IpAddr),
    Index(u32),
    Label(NodeId, Label),
    Sid(Srv6Sid),
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Address(address) => write!(f, "the address {address}"),
            Self::Index(index) => write!(f, "the index {index}"),
            Self::Label(_, label) => write!(f, "the label {}", label.0),
            Self::Sid(sid) => write!(f, "the SID {}", sid.0),
        }
    }
}

/// A field, cheap to copy and spelt out only for a problem: `{}` in the path stands for the number.
#[derive(Clone, Copy)]
struct Field<'a>(&'a Origin, &'static str, usize);

impl Field<'_> {
    fn place(self) -> Place {
        self.0.field(self.1.replace("{}", &self.2.to_string()))
    }
}

struct Validator<'a> {
    topology: &'a Topology,
    owners: FxHashMap<Id, Field<'a>>,
    problems: &'a mut Vec<Diagnostic>,
}

pub fn validate(topology: &Topology, problems: &mut Vec<Diagnostic>) {
    let mut validator = Validator { topology, owners: FxHashMap::default(), problems };
    let srgb_size = |node: &&Node| node.mpls.as_ref().map(|mpls| mpls.srgb.clone().count());
    let narrowest = topology.nodes.iter().filter(|node| srgb_size(node) > Some(0)).min_by_key(srgb_size);
    for id in topology.nodes() {
        validator.node(id, narrowest);
    }
    let loopbacks = topology.nodes().flat_map(|id| {
        [topology[id].router_id.map(IpAddr::V4), topology[id].address.map(IpAddr::V6)].map(|address| (id, address))
    });
    // A node may use one address on several links: its loopback when they are unnumbered, or its own on a shared segment.
    let mut addresses: FxHashSet<_> = loopbacks.collect();
    for link in topology.links.iter().filter(|link| link.up) {
        for (end, key) in link.ends.iter().zip(["a.address", "b.address"]) {
            let is_global = |address: &IpAddr| match address {
                IpAddr::V4(address) => !address.is_link_local(),
                IpAddr::V6(address) => !address.is_unicast_link_local(),
            };
            let address = end.address.filter(|address| is_global(address) && addresses.insert((end.node, end.address)));
            validator.claim(address.map(Id::Address), Field(&link.origin, key, 0));
        }
    }
    for link in &topology.links {
        for (end, keys) in link.ends.iter().zip([["a.label", "a.sid"], ["b.label", "b.sid"]]) {
            validator.label(end.node, end.label, Field(&link.origin, keys[0], 0));
            validator.sid(&topology[end.node], end.sid, Field(&link.origin, keys[1], 0));
        }
    }
    for service in &topology.services {
        if let Some(node) = service.node {
            validator.label(node, service.label, Field(&service.origin, "label", 0));
            validator.claim(service.sid.map(Id::Sid), Field(&service.origin, "sid", 0));
        }
        if topology.service_types.contains_key(&service.name) && service.kind != service.name {
            let message = format!("`{}` names both a service and a type of service", service.name);
            validator.problems.push(Diagnostic::new(Code::RepeatedName, message).at(service.origin.field("name")));
        }
    }
}

impl<'a> Validator<'a> {
    fn out_of_range(&mut self, field: Field, message: String) {
        self.problems.push(Diagnostic::new(Code::OutOfRange, message).at(field.place()));
    }

    fn claim(&mut self, id: Option<Id>, field: Field<'a>) {
        match id.map(|id| self.owners.entry(id)) {
            Some(Entry::Occupied(first)) => {
                let problem = Diagnostic::new(Code::RepeatedId, format!("{} is used twice", first.key()));
                self.problems.push(problem.at(field.place()).related(first.get().place(), "also here"));
            }
            Some(Entry::Vacant(free)) => _ = free.insert(field),
            None => {}
        }
    }

    fn label(&mut self, owner: NodeId, label: Option<Label>, field: Field<'a>) {
        let Some(label) = label else { return };
        self.claim(Some(Id::Label(owner, label)), field);
        let node = &self.topology[owner];
        if node.mpls.as_ref().is_some_and(|mpls| mpls.srgb.contains(&label.0)) {
            self.out_of_range(field, format!("the local label {} lies inside {}'s SRGB", label.0, node.name));
        }
    }

    fn sid(&mut self, node: &Node, sid: Option<Srv6Sid>, field: Field<'a>) {
        let Some(sid) = sid else { return };
        self.claim(Some(Id::Sid(sid)), field);
        let locators = node.locators();
        if !locators.is_empty()
            && locators.iter().all(|locator| locator.prefix.is_some_and(|prefix| !prefix.holds(sid)))
        {
            self.out_of_range(field, format!("the SID {} lies outside {}'s locator", sid.0, node.name));
        }
    }

    /// One SID may deliver both families (End.DT46).
    fn decap(&mut self, node: &Node, decap: &super::spec::Decap, field: Field<'a>) {
        for sid in Family::BOTH.iter().map(|family| decap.of(*family)).dedup() {
            self.sid(node, sid, field);
        }
    }

    fn node(&mut self, id: NodeId, narrowest_srgb: Option<&Node>) {
        let node = &self.topology[id];
        let field = |path| Field(&node.origin, path, 0);
        let by_algorithm = |algorithm: Algorithm, plain, flex| {
            Field(&node.origin, if algorithm == Algorithm::SPF { plain } else { flex }, algorithm.0.into())
        };
        self.claim(node.router_id.map(|address| Id::Address(address.into())), field("router_id"));
        self.claim(node.address.map(|address| Id::Address(address.into())), field("address"));
        if node.mpls.as_ref().is_some_and(|mpls| mpls.srgb.is_empty()) {
            self.out_of_range(field("mpls.srgb"), "the SRGB ends before it starts".into());
        }
        for &(algorithm, index) in node.indexes() {
            let field = by_algorithm(algorithm, "mpls.index", "mpls.algorithms.{}.index");
            self.claim(index.map(Id::Index), field);
            if let Some((index, other)) = index.zip(narrowest_srgb)
                && other.mpls.as_ref().is_some_and(|mpls| mpls.srgb.start() + index > *mpls.srgb.end())
            {
                self.out_of_range(field, format!("the index {index} lies outside {}'s SRGB", other.name));
            }
        }
        for locator in node.locators() {
            let field = |plain, flex| by_algorithm(locator.algorithm, plain, flex);
            let end = field("srv6.end", "srv6.algorithms.{}.end");
            self.sid(node, locator.end, end);
            self.decap(node, &locator.decap, field("srv6.decap", "srv6.algorithms.{}.decap"));
            let is_usid = node.has_usids();
            let fault = match locator.prefix {
                Some(prefix) if prefix.0.addr().is_ipv4() => "a locator is an IPv6 prefix",
                Some(prefix) if is_usid && prefix.0.prefix_len() != 48 => {
                    "a uSID locator is a /48: a 32-bit block and a 16-bit id"
                }
                None if is_usid || locator.algorithm != Algorithm::SPF => "this needs a `locator`",
                _ => continue,
            };
            self.out_of_range(field("srv6.locator", "srv6.algorithms.{}.locator"), fault.into());
        }
        for (position, vrf) in node.vrfs.iter().enumerate() {
            let field = |path| Field(&node.origin, path, position);
            self.label(id, vrf.label, field("vrfs.{}.label"));
            self.decap(node, &vrf.decap, field("vrfs.{}.decap"));
            if node.vrfs[..position].iter().any(|earlier| earlier.name == vrf.name) {
                let message = format!("{} has two VRFs named `{}`", node.name, vrf.name);
                self.problems.push(Diagnostic::new(Code::RepeatedName, message).at(field("vrfs.{}.name").place()));
            }
        }
    }
}
