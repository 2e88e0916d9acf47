//! An intent as it is written.

use std::collections::BTreeMap;
use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::fields::{AddressRange, Dscp, PortRange, Protocol};
use crate::name::Name;
use crate::topology::spec::{Interface, RouteTarget};
use crate::topology::{Dataplane, InterfaceAddress, Label, Metric, Sid};
use crate::units::{Bandwidth, Delay, Margin};
use crate::yaml::{Items, Located, MapOr, Version, Whole, layered, text_form};

pub type Weight = Whole<1, 255>;
pub type ColorSpec = Whole<1, { u32::MAX }>;

/// What the operator wants of the network.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(title = "segue intents")]
pub struct IntentFile {
    #[serde(rename = "version")]
    _version: Option<Version>,
    #[schemars(with = "Vec<Named>")]
    pub intents: Items<IntentSpec>,
}

/// An intent has a name, unlike the `defaults` that share its other fields.
#[derive(JsonSchema)]
#[schemars(extend("required" = ["name"]))]
#[expect(dead_code, reason = "only its schema is used")]
struct Named(IntentSpec);

/// Defines a struct that ends with the constraints which an intent and each of its candidates both take.
macro_rules! with_constraints {
    ($(#[$meta:meta])* $name:ident { $($fields:tt)* }) => {
        $(#[$meta])*
        #[derive(Clone, Deserialize, JsonSchema)]
        pub struct $name {
            $($fields)*
            /// What the traffic must pass: service types, service instances and waypoints.
            pub via: Option<Vec<MapOr<Box<ViaSpec>, Name>>>,
            /// Whether `via` is passed in the order given. Default: true.
            pub ordered: Option<bool>,
            /// Default: the metric of `algorithm`, else `igp`.
            pub optimize: Option<Metric>,
            /// How much more than the least cost a list with fewer segments may cost. Default: 0.
            pub margin: Option<Margin>,
            pub qos: Option<Box<QosSpec>>,
            pub affinity: Option<Box<AffinitySpec>>,
            pub avoid: Option<Box<AvoidSpec>>,
            /// The flexible algorithm to travel on.
            pub algorithm: Option<Whole<0, 255>>,
            /// The slice to stay within.
            pub slice: Option<Name>,
        }

        impl $name {
            #[allow(dead_code, reason = "an intent is its own constraints")]
            pub fn constraints(&self) -> IntentSpec {
                let Self { via, ordered, optimize, margin, qos, affinity, avoid, algorithm, slice, .. } = self.clone();
                IntentSpec { via, ordered, optimize, margin, qos, affinity, avoid, algorithm, slice, ..IntentSpec::default() }
            }
        }
    };
}

with_constraints! {
    #[derive(Default)]
    IntentSpec {
        /// Letters, digits, `_` and `-`.
        pub name: Option<Name>,
        pub description: Option<String>,
        /// Default: `policy`.
        pub kind: Option<Kind>,
        /// The traffic. Without it, the policy steers nothing by itself.
        #[serde(rename = "match")]
        pub traffic: Option<MatchSpec>,
        /// The headends. Default: every node with networks in `match.src`.
        pub from: Option<Vec<Name>>,
        /// The endpoints, or a weight for each. Default: every node with networks in `match.dst`.
        pub to: Option<MapOr<BTreeMap<Name, Weight>, Vec<Name>>>,
        /// Default: the one that both ends have, `srv6` first.
        pub dataplane: Option<Dataplane>,
        /// Default: allocated from the intent's name.
        pub color: Option<ColorSpec>,
        /// The higher wins overlapping matches and scarce bandwidth. Default: 0.
        pub priority: Option<i32>,
        /// Default: `drop` where `via` has a service, else `best-effort`.
        pub on_failure: Option<OnFailure>,
        /// Also steers the replies, back through the same service instances.
        pub symmetric: Option<bool>,
        pub disjoint: Option<Box<DisjointSpec>>,
        /// Adds a standby candidate path, disjoint in this way.
        pub protect: Option<Disjointness>,
        /// Several candidate paths, in place of the single computed one.
        pub candidates: Option<Vec<Located<CandidateSpec>>>,
        /// A fixed SR-MPLS binding SID. Default: whatever the router allocates.
        pub binding_sid: Option<Label>,
        /// For `kind: l2vpn`.
        pub circuit: Option<Box<CircuitSpec>>,
        /// For `kind: route`: next hops, or `discard`.
        pub next_hops: Option<Vec<MapOr<NextHopSpec, NextHopWord>>>,
        /// For `kind: route`: the administrative distance, of which the lower wins. Default: the platform's.
        pub preference: Option<Whole<1, 250>>,
    }
}
layered!(IntentSpec:
    description kind from to dataplane color priority on_failure symmetric disjoint protect candidates
    binding_sid circuit next_hops preference
    via ordered optimize margin algorithm slice;
    traffic qos affinity avoid;
    name
);

with_constraints! {
    /// One way to carry the traffic. Where it is silent, the intent's constraints hold.
    CandidateSpec {
        /// The valid candidate with the highest preference is used.
        pub preference: Whole<1, 65535>,
        /// Segment lists to use as given, once they are shown to meet the constraints.
        pub explicit: Option<Vec<ExplicitSpec>>,
        /// Leaves the path to the router.
        pub computed_by: Option<Delegate>,
    }
}

/// A point-to-point Ethernet service between two interfaces.
#[derive(Clone, Deserialize, JsonSchema)]
pub struct CircuitSpec {
    #[serde(rename = "type")]
    pub kind: CircuitKind,
    /// The pseudowire id, or the EVI.
    pub id: Whole<1, { u32::MAX }>,
    /// For `evpn-vpws` with a Junos end: `65000:100`.
    pub route_target: Option<RouteTarget>,
    pub a: Located<AttachmentSpec>,
    pub b: Located<AttachmentSpec>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum CircuitKind {
    Pseudowire,
    EvpnVpws,
}

with_constraints! {
    /// One end of a circuit. A constraint given here holds for the traffic that enters at this end.
    AttachmentSpec {
        pub node: Name,
        pub interface: Interface,
    }
}

#[derive(Clone, Deserialize, JsonSchema)]
pub struct NextHopSpec {
    pub address: InterfaceAddress,
    pub interface: Option<Interface>,
    /// Labels to push, the outermost first.
    pub labels: Option<Vec<Label>>,
    /// Default: 1.
    pub weight: Option<Whole<1, 99>>,
    /// Used only when the others cannot be.
    pub backup: Option<bool>,
}

#[derive(Clone, Copy)]
pub enum NextHopWord {
    Address(IpAddr),
    Discard,
}

text_form!(NextHopWord, "string", "An address, or `discard`.");

impl FromStr for NextHopWord {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let discard = text.eq_ignore_ascii_case("discard").then_some(Self::Discard);
        discard.or_else(|| text.parse().ok().map(Self::Address)).ok_or("write an address, or `discard`")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// Steers traffic along a path.
    Policy,
    /// Drops traffic where it enters.
    Block,
    /// Joins two interfaces, over a policy each way.
    L2vpn,
    /// A static route.
    Route,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum OnFailure {
    /// With no path, the traffic is dropped.
    Drop,
    /// With no path, the traffic is routed as if the intent were not there.
    BestEffort,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Delegate {
    Headend,
    Pce,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Disjointness {
    Link,
    Node,
    Srlg,
}

impl fmt::Display for Disjointness {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(["link", "node", "SRLG"][*self as usize])
    }
}

/// Keeps all the policies of a group apart.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct DisjointSpec {
    pub group: Name,
    /// Default: `link`.
    #[serde(rename = "type")]
    pub kind: Option<Disjointness>,
}

/// A packet must meet every field that is given.
#[derive(Clone, Default, Deserialize, JsonSchema)]
pub struct MatchSpec {
    pub src: Option<Vec<AddressRange>>,
    pub dst: Option<Vec<AddressRange>>,
    pub except_src: Option<Vec<AddressRange>>,
    pub except_dst: Option<Vec<AddressRange>>,
    pub protocol: Option<Vec<Protocol>>,
    pub src_port: Option<Vec<PortRange>>,
    pub dst_port: Option<Vec<PortRange>>,
    pub dscp: Option<Vec<Dscp>>,
    /// Default: the global table.
    pub vrf: Option<Name>,
    /// The VRF at the endpoint. Default: `vrf`.
    pub dst_vrf: Option<Name>,
}
layered!(MatchSpec: src dst except_src except_dst protocol src_port dst_port dscp vrf dst_vrf;);

impl MatchSpec {
    pub fn is_blank(&self) -> bool {
        [&self.src, &self.dst, &self.except_src, &self.except_dst].iter().all(|field| field.is_none())
            && [&self.src_port, &self.dst_port].iter().all(|field| field.is_none())
            && (self.protocol.is_none() && self.dscp.is_none() && self.vrf.is_none() && self.dst_vrf.is_none())
    }
}

/// One of the three keys.
#[derive(Clone, Deserialize, JsonSchema)]
pub struct ViaSpec {
    /// A waypoint.
    pub node: Option<Name>,
    /// A service type or instance.
    pub service: Option<Name>,
    /// Shares the traffic among instances: all those of a type, those listed, or by the weights given.
    pub spread: Option<MapOr<BTreeMap<Name, Weight>, Vec<Name>>>,
}

#[derive(Clone, Default, Deserialize, JsonSchema)]
pub struct QosSpec {
    /// Bans links of less capacity.
    pub min_bandwidth: Option<Bandwidth>,
    /// Takes this much from each link and service on the way.
    pub reserve: Option<Bandwidth>,
    pub max_delay: Option<Delay>,
    pub max_hops: Option<Whole<1, 255>>,
}
layered!(QosSpec: min_bandwidth reserve max_delay max_hops;);

#[derive(Clone, Deserialize, JsonSchema)]
pub struct AffinitySpec {
    pub include_all: Option<Vec<Name>>,
    pub include_any: Option<Vec<Name>>,
    pub exclude_any: Option<Vec<Name>>,
}
layered!(AffinitySpec: include_all include_any exclude_any;);

#[derive(Clone, Deserialize, JsonSchema)]
pub struct AvoidSpec {
    pub nodes: Option<Vec<Name>>,
    pub links: Option<Vec<Name>>,
    /// Every node with one of these tags.
    pub tags: Option<Vec<Name>>,
    pub srlgs: Option<Vec<u32>>,
}
layered!(AvoidSpec: nodes links tags srlgs;);

#[derive(Clone, Deserialize, JsonSchema)]
pub struct ExplicitSpec {
    /// Default: 1.
    pub weight: Option<Weight>,
    /// The way to the endpoint, which comes last. segue adds the SID that delivers the packet.
    pub segments: Vec<MapOr<SegmentSpec, SegmentWord>>,
}

/// One of `node`, `link` and `service`.
#[derive(Clone, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
pub struct SegmentSpec {
    pub node: Option<Name>,
    pub link: Option<Name>,
    /// The end by which `link` is entered. Default: where the packet is.
    pub from: Option<Name>,
    pub service: Option<Name>,
}

#[derive(Clone)]
pub enum SegmentWord {
    Name(Name),
    Sid(Sid),
}

text_form!(SegmentWord, ["string", "integer"], "The name of a node, service or link; a label; or an SRv6 SID.");

impl FromStr for SegmentWord {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let sid = text.parse().map(Sid::Mpls).or_else(|_| text.parse().map(Sid::Srv6));
        let word = sid.map(Self::Sid).or_else(|_| text.parse().map(Self::Name));
        word.map_err(|_| "write the name of a node, service or link, a label, or an SRv6 SID")
    }
}

/// A named part of the network. With no `nodes`, `tags` or `links`, every link that `affinity` admits.
#[derive(Deserialize, JsonSchema)]
pub struct SliceSpec {
    pub name: Name,
    /// The links among these nodes and those of `tags` belong to it.
    pub nodes: Option<Vec<Name>>,
    pub tags: Option<Vec<Name>>,
    /// These links belong to it too.
    pub links: Option<Vec<Name>>,
    pub affinity: Option<AffinitySpec>,
    /// The flexible algorithm that its intents travel on.
    pub algorithm: Option<Whole<0, 255>>,
    /// Set aside on each of its links, each way, for its intents to reserve.
    pub bandwidth: Option<Bandwidth>,
}
