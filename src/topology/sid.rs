//! Segment identifiers, and the addresses and prefixes that files give.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::str::FromStr;

use ipnet::IpNet;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::ranges::Addresses;
use crate::yaml::text_form;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Dataplane {
    Srv6,
    SrMpls,
}

impl fmt::Display for Dataplane {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(if *self == Self::Srv6 { "SRv6" } else { "SR-MPLS" })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Label(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Srv6Sid(pub Ipv6Addr);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(untagged)]
pub enum Sid {
    Mpls(Label),
    Srv6(Srv6Sid),
}

/// A network's prefix. Host bits are refused, since they leave it open whether the host or the network is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Prefix(pub IpNet);

/// An interface's address, with or without its prefix length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InterfaceAddress(pub IpAddr);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RouterId(pub Ipv4Addr);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Loopback(pub Ipv6Addr);

text_form!(Label, "integer", "An MPLS label, from 16 to 1048575.");
text_form!(Srv6Sid, "string", "An SRv6 SID. Quote it if it ends in `::`.");
text_form!(Prefix, "string", "An IPv4 or IPv6 prefix: `10.1.0.0/16`.");
text_form!(InterfaceAddress, "string", "An IPv4 or IPv6 address, with or without a prefix length.");
text_form!(RouterId, "string", "An IPv4 address.");
text_form!(Loopback, "string", "An IPv6 address.");

impl FromStr for Label {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse()
            .ok()
            .filter(|label| (16..1 << 20).contains(label))
            .map(Self)
            .ok_or("write a label from 16 to 1048575")
    }
}

impl FromStr for Srv6Sid {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse().map(Self).map_err(|_| "write an IPv6 address with no prefix length, like \"fc00:0:1:e000::\"")
    }
}

impl FromStr for Prefix {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let prefix = parse_net(text).ok_or("write an address or a prefix, like `10.1.0.0/16` or `2001:db8::/32`")?;
        if prefix == prefix.trunc() {
            return Ok(Self(prefix));
        }
        Err(format!(
            "it has host bits set: write `{}` for the network, or `{}` for the host",
            prefix.trunc(),
            prefix.addr()
        ))
    }
}

/// Goes through the standard library's parser, which refuses the ambiguous `010.0.0.1`.
fn parse_net(text: &str) -> Option<IpNet> {
    match text.split_once('/') {
        Some((address, length)) => IpNet::new(address.parse().ok()?, length.parse().ok()?).ok(),
        None => text.parse::<IpAddr>().ok().map(IpNet::from),
    }
}

impl FromStr for InterfaceAddress {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        parse_net(text).map(|net| Self(net.addr())).ok_or("write an address, like `10.1.12.1/24`")
    }
}

impl FromStr for RouterId {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse().map(Self).map_err(|_| "write an IPv4 address, like `10.0.0.1`")
    }
}

impl FromStr for Loopback {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse().map(Self).map_err(|_| "write an IPv6 address, like \"2001:db8::1\"")
    }
}

impl fmt::Display for Sid {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Mpls(label) => label.0.fmt(f),
            Self::Srv6(sid) => sid.0.fmt(f),
        }
    }
}

impl Prefix {
    pub fn range(self) -> (IpAddr, IpAddr) {
        (self.0.network(), self.0.broadcast())
    }

    pub fn addresses(self) -> Addresses {
        let (first, last) = self.range();
        Addresses::between(first, last)
    }

    pub fn holds(self, sid: Srv6Sid) -> bool {
        self.0.contains(&IpAddr::V6(sid.0))
    }
}
