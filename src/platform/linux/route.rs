//! A route, read from `ip route show` or from an `ip route` command, so that the two compare by meaning.

use std::fmt;
use std::iter::Peekable;
use std::net::{IpAddr, Ipv6Addr};

use ipnet::IpNet;
use itertools::Itertools;

use super::state::{number, prefix};
use super::{PROTOCOL, TABLES, flag};
use crate::ranges::Family;

/// By the kernel's numbers, which `ip -N` prints.
const TYPES: [&str; 11] = [
    "none",
    "unicast",
    "local",
    "broadcast",
    "anycast",
    "multicast",
    "blackhole",
    "unreachable",
    "prohibit",
    "throw",
    "nat",
];
/// What the kernel reports of a route, rather than what was asked of it.
const STATUS_FLAGS: [&str; 8] =
    ["linkdown", "dead", "offload", "trap", "notify", "rt_offload", "rt_trap", "rt_offload_failed"];

/// What the kernel tells routes apart by.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub table: u32,
    pub prefix: IpNet,
    pub metric: u32,
    /// A `tos` or a `from`.
    selector: String,
}

#[derive(Clone, PartialEq, Eq)]
pub struct Route {
    pub key: Key,
    pub kind: &'static str,
    protocol: Option<u32>,
    /// Attributes that segue does not set itself, as they came.
    other: Vec<String>,
    nexthops: Vec<Nexthop>,
}

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Nexthop {
    encap: String,
    via: String,
    dev: String,
    onlink: bool,
    weight: u32,
}

impl Route {
    pub fn parse<'a>(family: Family, words: impl Iterator<Item = &'a str>) -> Option<Self> {
        let mut words = words.peekable();
        let kind = |word: &str| TYPES.into_iter().enumerate().find(|(n, name)| word == *name || word.parse() == Ok(*n));
        let kind = words.next_if(|word| kind(word).is_some()).and_then(kind).map_or("unicast", |entry| entry.1);
        let prefix = prefix(family, words.next()?)?;
        let metric = if prefix.addr().is_ipv6() { 1024 } else { 0 };
        let key = Key { table: 0, prefix, metric, selector: String::new() };
        let mut route = Self { key, kind, protocol: None, other: Vec::new(), nexthops: Vec::new() };
        let mut hop = Nexthop { weight: 1, ..Nexthop::default() };
        while let Some(word) = words.next() {
            match word {
                "table" => route.key.table = number(words.next()?).unwrap_or_default(),
                "proto" | "protocol" => route.protocol = number(words.next()?),
                "metric" => route.key.metric = number(words.next()?)?,
                "tos" | "from" => route.key.selector += &format!(" {word} {}", words.next()?),
                "scope" | "error" => _ = words.next(),
                "pref" if words.next_if_eq(&"medium").is_some() => {}
                "nexthop" => {
                    route.nexthops.push(std::mem::replace(&mut hop, Nexthop { weight: 1, ..Nexthop::default() }))
                }
                "encap" => hop.encap = encapsulation(&mut words)?,
                "via" => hop.via = gateway(prefix, &mut words)?,
                "dev" => hop.dev = format!(" dev {}", words.next()?),
                "onlink" => hop.onlink = true,
                "weight" => hop.weight = number(words.next()?)?,
                _ if STATUS_FLAGS.contains(&word) => {}
                _ => route.other.push(word.into()),
            }
        }
        route.nexthops.push(hop);
        // IPv6 shows its discarding routes as `dev lo`.
        route.nexthops.retain(|hop| kind == "unicast" && *hop != Nexthop { weight: 1, ..Nexthop::default() });
        route.nexthops.sort();
        Some(route)
    }

    pub fn is_owned(&self) -> bool {
        self.protocol == Some(PROTOCOL) && TABLES.contains(&self.key.table)
    }

    /// Where each of its paths goes first: the SID that it must have a route to, or its gateway on its device.
    pub fn first_stops(&self) -> impl Iterator<Item = String> + '_ {
        self.nexthops.iter().filter_map(|hop| match hop.encap.split_once(" segs ") {
            Some((_, sids)) => sids.split(',').next().map(String::from),
            None => Some(format!("{}{}", hop.via.rsplit(' ').next()?.trim_start_matches("::ffff:"), hop.dev))
                .filter(|_| !hop.via.is_empty()),
        })
    }

    pub fn command(&self, verb: &str) -> String {
        format!("ip -{} route {verb} {self}", flag(Family::of(self.key.prefix.addr())))
    }

    /// With no next hop named, this takes all of a multipath route.
    pub fn removal(&self) -> String {
        Self { other: Vec::new(), nexthops: Vec::new(), ..self.clone() }.command("del")
    }

    /// For a person: without what every route of its table shares.
    pub fn brief(&self) -> String {
        let shared = format!(" table {} proto {PROTOCOL}", self.key.table);
        format!("route {self}").replacen(&shared, "", 1).replace(" nexthop ", "\n    nexthop ")
    }
}

fn gateway<'a>(prefix: IpNet, words: &mut Peekable<impl Iterator<Item = &'a str>>) -> Option<String> {
    words.next_if(|word| ["inet", "inet6"].contains(word));
    let address: IpAddr = words.next()?.parse().ok()?;
    Some(format!(" via {}{address}", if address.is_ipv6() && prefix.addr().is_ipv4() { "inet6 " } else { "" }))
}

fn encapsulation<'a>(words: &mut Peekable<impl Iterator<Item = &'a str>>) -> Option<String> {
    match words.next()? {
        "mpls" => Some(format!(" encap mpls {}", words.next()?)),
        "seg6" => {
            let ("mode", mode, "segs", first) = words.next_tuple()? else { return None };
            // A command has `segs a,b`, and a listing `segs 2 [ a b ]`.
            let sids = match words.next_if_eq(&"[") {
                Some(_) => words.take_while(|word| *word != "]").collect_vec(),
                None => first.split(',').collect(),
            };
            let sids: Vec<Ipv6Addr> = sids.into_iter().map(|sid| sid.parse().ok()).collect::<Option<_>>()?;
            Some(format!(" encap seg6 mode {mode} segs {}", sids.iter().join(",")))
        }
        other => Some(format!(" encap {other}")),
    }
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Key { table, prefix, metric, selector } = &self.key;
        if self.kind != "unicast" {
            write!(f, "{} ", self.kind)?;
        }
        write!(f, "{prefix}{selector} table {table}")?;
        self.protocol.iter().try_for_each(|protocol| write!(f, " proto {protocol}"))?;
        write!(f, " metric {metric}")?;
        let other = self.other.iter().flat_map(|word| [" ", word]).collect::<String>();
        let hop =
            |hop: &Nexthop| format!("{}{}{}{}", hop.encap, hop.via, hop.dev, if hop.onlink { " onlink" } else { "" });
        match self.nexthops.as_slice() {
            [only] => write!(f, "{}{other}", hop(only)),
            all => write!(
                f,
                "{other}{}",
                all.iter().format_with("", |one, f| f(&format_args!(" nexthop{} weight {}", hop(one), one.weight)))
            ),
        }
    }
}
