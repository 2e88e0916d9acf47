//! A topology file as it is written. Nearly every field is optional, since a later file may override one alone.

use std::collections::BTreeMap;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::Deserialize;

use super::sid::{InterfaceAddress, Label, Loopback, Prefix, RouterId, Srv6Sid};
use crate::name::Name;
use crate::units::{Bandwidth, Delay, Load};
use crate::yaml::{Items, Layer, Version, Whole, layered, text_form};

pub type AlgorithmId = Whole<128, 255>;
pub type IgpMetric = Whole<1, 16_777_215>;
pub type TeMetric = Whole<0, 2_147_483_647>;
type Msd = Whole<0, 255>;

/// A snapshot of the network.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(title = "segue topology")]
pub struct TopologyFile {
    #[serde(rename = "version")]
    _version: Option<Version>,
    /// Link colours: each name's bit position.
    pub affinities: BTreeMap<Name, u8>,
    pub flex_algos: Items<FlexAlgoSpec>,
    pub nodes: Items<NodeSpec>,
    pub links: Items<LinkSpec>,
    pub services: Items<ServiceSpec>,
}

/// A flexible algorithm's definition (RFC 9350).
#[derive(Clone, Deserialize, JsonSchema)]
pub struct FlexAlgoSpec {
    pub id: AlgorithmId,
    /// Default: `igp`.
    pub metric: Option<AlgorithmMetric>,
    pub include_all: Option<Vec<Name>>,
    pub include_any: Option<Vec<Name>>,
    pub exclude_any: Option<Vec<Name>>,
    pub exclude_srlgs: Option<Vec<u32>>,
}
layered!(FlexAlgoSpec: metric include_all include_any exclude_any exclude_srlgs; ; id);

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum AlgorithmMetric {
    Igp,
    Te,
    Delay,
}

/// A router.
#[derive(Clone, Deserialize, JsonSchema)]
pub struct NodeSpec {
    pub name: Name,
    /// What the node was called in the data that it was imported from.
    pub source_id: Option<String>,
    pub router_id: Option<RouterId>,
    /// The IPv6 loopback.
    pub address: Option<Loopback>,
    pub tags: Option<Vec<Name>>,
    /// Latitude and longitude.
    pub location: Option<[f64; 2]>,
    /// Default: true.
    pub up: Option<bool>,
    /// An overloaded node carries no transit traffic.
    pub overload: Option<bool>,
    /// Prefixes attached in the global table.
    pub networks: Option<Vec<Prefix>>,
    /// Where the global table's traffic enters. Some platforms need these, to match on more than the destination.
    pub interfaces: Option<Vec<Interface>>,
    pub mpls: Option<MplsSpec>,
    pub srv6: Option<Srv6Spec>,
    pub vrfs: Option<VrfsSpec>,
}
layered!(NodeSpec: source_id router_id address tags location up overload networks interfaces; mpls srv6 vrfs; name);

#[derive(Clone, Deserialize, JsonSchema)]
pub struct MplsSpec {
    /// The node SID, as an offset into the SRGB.
    pub index: Option<Whole<0, 1_048_575>>,
    /// The first and last label. Default: `[16000, 23999]`.
    pub srgb: Option<[Label; 2]>,
    /// The block of local labels. Default: `[15000, 15999]`.
    pub srlb: Option<[Label; 2]>,
    /// The most labels that the node can push. Default: 10.
    pub msd: Option<Msd>,
    /// The flexible algorithms that the node takes part in.
    pub algorithms: Option<BTreeMap<AlgorithmId, MplsAlgorithmSpec>>,
}
layered!(MplsSpec: index srgb srlb msd; algorithms);

#[derive(Clone, Deserialize, JsonSchema)]
pub struct MplsAlgorithmSpec {
    pub index: Option<Whole<0, 1_048_575>>,
}
layered!(MplsAlgorithmSpec: index;);

#[derive(Clone, Deserialize, JsonSchema)]
pub struct Srv6Spec {
    pub locator: Option<Prefix>,
    /// What IOS XR calls the locator. Default: `MAIN`.
    pub locator_name: Option<Name>,
    /// Default: `full`.
    pub format: Option<SidFormat>,
    /// The End SID. With `usid`, the default is the locator's address.
    pub end: Option<Srv6Sid>,
    /// The SIDs that deliver into the global table.
    pub decap: Option<Decap>,
    /// The most SIDs, or uSID carriers, that the node can push. Default: 10.
    pub msd: Option<Msd>,
    /// The flexible algorithms that the node takes part in.
    pub algorithms: Option<BTreeMap<AlgorithmId, Srv6AlgorithmSpec>>,
}
layered!(Srv6Spec: locator locator_name format end msd; decap algorithms);

#[derive(Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum SidFormat {
    /// One SID an address.
    Full,
    /// A 32-bit block and 16-bit ids, packed into carriers (RFC 9800).
    Usid,
}

#[derive(Clone, Deserialize, JsonSchema)]
pub struct Srv6AlgorithmSpec {
    pub locator: Option<Prefix>,
    pub end: Option<Srv6Sid>,
    pub decap: Option<Decap>,
}
layered!(Srv6AlgorithmSpec: locator end; decap);

#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
pub struct Decap {
    pub ipv4: Option<Srv6Sid>,
    pub ipv6: Option<Srv6Sid>,
}
layered!(Decap: ipv4 ipv6;);

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct VrfsSpec(pub Vec<VrfSpec>);

impl Layer for VrfsSpec {
    fn inherit(&mut self, below: &Self) {
        for vrf in &below.0 {
            match self.0.iter_mut().find(|above| above.name == vrf.name) {
                Some(above) => above.inherit(vrf),
                None => self.0.push(vrf.clone()),
            }
        }
    }
}

#[derive(Clone, Deserialize, JsonSchema)]
pub struct VrfSpec {
    pub name: Name,
    /// Route targets.
    pub import: Option<Vec<RouteTarget>>,
    /// Route targets.
    pub export: Option<Vec<RouteTarget>>,
    pub networks: Option<Vec<Prefix>>,
    /// Where this VRF's traffic enters.
    pub interfaces: Option<Vec<Interface>>,
    /// The label that delivers into this VRF.
    pub label: Option<Label>,
    /// The SIDs that deliver into this VRF.
    pub decap: Option<Decap>,
}
layered!(VrfSpec: import export networks interfaces label; decap; name);

/// Defines a struct that ends with the attributes which a link and each of its ends both take.
macro_rules! with_link_attributes {
    ($(#[$meta:meta])* $name:ident { $($fields:tt)* }) => {
        $(#[$meta])*
        #[derive(Clone, Deserialize, JsonSchema)]
        pub struct $name {
            $($fields)*
            /// Default: 10.
            pub igp: Option<IgpMetric>,
            /// Default: the IGP metric.
            pub te: Option<TeMetric>,
            pub delay: Option<Delay>,
            pub bandwidth: Option<Bandwidth>,
            pub load: Option<Load>,
            pub affinity: Option<Vec<Name>>,
            pub srlg: Option<Vec<u32>>,
            /// Default: true. A link that is down at either end does not exist.
            pub up: Option<bool>,
        }
    };
}

with_link_attributes! {
    /// A link between two nodes.
    LinkSpec {
        /// Default: the two nodes' names, then `-2`, `-3` for parallel links.
        pub name: Option<Name>,
        pub a: Option<EndSpec>,
        pub b: Option<EndSpec>,
    }
}

impl Layer for LinkSpec {
    /// What a later file says of the whole link overrides what an earlier one said of either end.
    fn inherit(&mut self, below: &Self) {
        let mut below = below.clone();
        macro_rules! attributes {
            ($($field:ident)*) => {
                let Self { name: _, a: _, b: _, $($field,)* } = self;
                $(match $field {
                    Some(_) => [&mut below.a, &mut below.b].into_iter().flatten().for_each(|end| end.$field = None),
                    None => $field.clone_from(&below.$field),
                })*
            };
        }
        attributes!(igp te delay bandwidth load affinity srlg up);
        self.a.inherit(&below.a);
        self.b.inherit(&below.b);
    }
}

with_link_attributes! {
    /// One end of a link. An attribute given here holds for traffic that leaves this end.
    EndSpec {
        pub node: Option<Name>,
        pub interface: Option<Interface>,
        pub address: Option<InterfaceAddress>,
        /// The SR-MPLS adjacency SID.
        pub label: Option<Label>,
        /// The SRv6 adjacency SID (End.X).
        pub sid: Option<Srv6Sid>,
    }
}
layered!(EndSpec: node interface address label sid igp te delay bandwidth load affinity srlg up;);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Interface(pub String);

text_form!(Interface, "string", "An interface's name, as its router spells it.");

impl FromStr for Interface {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_safe = text.starts_with(|c: char| c.is_ascii_alphanumeric())
            && text.chars().all(|c| c.is_ascii_alphanumeric() || "_-./:".contains(c));
        if is_safe { Ok(Self(text.into())) } else { Err("write an interface name in letters, digits and `_ - . / :`") }
    }
}

#[derive(Clone)]
pub struct RouteTarget(pub String);

text_form!(RouteTarget, "string", "A route target: `65000:10`, or `10.0.0.1:10`.");

impl FromStr for RouteTarget {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_numeric = |part: &str| !part.is_empty() && part.chars().all(|c| c.is_ascii_digit() || c == '.');
        let target = text.strip_prefix("target:").unwrap_or(text);
        let is_valid = target.split_once(':').is_some_and(|(global, local)| is_numeric(global) && is_numeric(local));
        if is_valid { Ok(Self(target.into())) } else { Err("write a route target like `65000:10`") }
    }
}

/// One instance of a network function.
#[derive(Clone, Deserialize, JsonSchema)]
pub struct ServiceSpec {
    pub name: Name,
    /// What it is an instance of, such as `firewall`.
    #[serde(rename = "type")]
    pub kind: Option<Name>,
    /// Default: the node that announces a prefix covering `sid`.
    pub node: Option<Name>,
    pub sid: Option<Srv6Sid>,
    pub label: Option<Label>,
    /// What reservations may take of it in all. Default: no limit.
    pub capacity: Option<Bandwidth>,
    /// Default: true.
    pub up: Option<bool>,
}
layered!(ServiceSpec: kind node sid label capacity up; ; name);
