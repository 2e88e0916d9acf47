//! A link-state database, in no one's format. Routers go by the ids that the source gave them.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;

#[derive(Default)]
pub struct Database {
    pub(super) routers: BTreeMap<String, Router>,
    pub(super) pseudonodes: BTreeSet<String>,
    pub(super) adjacencies: Vec<Adjacency>,
    pub(super) prefixes: Vec<Announcement>,
    pub(super) routes: Vec<BgpRoute>,
    pub(super) flex_algos: BTreeMap<u8, FlexAlgo>,
    /// How many files or routers it was read from.
    pub(super) sources: usize,
    pub(super) notes: Notes,
}

/// What was skipped or assumed, by reason.
#[derive(Default)]
pub struct Notes(pub BTreeMap<&'static str, BTreeSet<String>>);

impl Notes {
    pub fn add(&mut self, reason: &'static str, what: impl ToString) {
        self.0.entry(reason).or_default().insert(what.to_string().replace(char::is_control, " "));
    }
}

#[derive(Default)]
pub struct Router {
    pub name: Option<String>,
    /// Its name is the inventory's, which no earlier name outweighs.
    pub is_listed: bool,
    pub router_id: Option<Ipv4Addr>,
    pub address: Option<Ipv6Addr>,
    pub location: Option<[f64; 2]>,
    pub is_overloaded: bool,
    pub srgb: Option<[u64; 2]>,
    pub srlb: Option<[u64; 2]>,
    pub mpls_msd: Option<u64>,
    pub srv6_msd: Option<u64>,
    pub algorithms: BTreeSet<u8>,
    pub end_sids: BTreeSet<Ipv6Addr>,
    pub has_usids: bool,
    /// For the global table: IPv4's, and IPv6's.
    pub decap: [Option<Ipv6Addr>; 2],
}

/// Sets a field, unless this report is silent on it: one level may say less of a router than another.
pub fn fill<T>(field: &mut Option<T>, value: Option<T>) {
    *field = field.take().or(value);
}

/// The first and last label of a block.
pub fn block(first: Option<u64>, size: Option<u64>) -> Option<[u64; 2]> {
    Some([first?, first?.checked_add(size?.checked_sub(1)?)?])
}

/// The affinity bits that are set in these 32-bit words, of which the first holds bits 0 to 31.
pub fn bits(words: impl IntoIterator<Item = u64>) -> impl Iterator<Item = u8> {
    let of_word = |(word, at): (u64, u8)| (0..32).filter(move |bit| word >> bit & 1 == 1).map(move |bit| at * 32 + bit);
    words.into_iter().zip(0..8).flat_map(of_word)
}

/// One view of the network. A link appears at most once in each, and may appear in several.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Plane {
    pub is_ipv6: bool,
    pub level: u8,
    pub source: usize,
    /// Which shared segment it crosses; 0 for none.
    pub segment: usize,
}

/// One direction of a link.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Adjacency {
    pub from: String,
    pub to: String,
    pub plane: Plane,
    pub addresses: BTreeSet<IpAddr>,
    pub remote_addresses: BTreeSet<IpAddr>,
    pub id: Option<u64>,
    pub remote_id: Option<u64>,
    pub igp: Option<u64>,
    pub te: Option<u64>,
    /// Microseconds.
    pub delay: Option<u64>,
    pub least_delay: Option<u64>,
    /// Bits a second.
    pub bandwidth: Option<u64>,
    pub load: Option<u64>,
    pub interface: Option<String>,
    /// Each with whether it is protected. An unprotected SID is preferred, since no repair takes it off its link.
    pub labels: BTreeSet<(bool, u64)>,
    pub sids: BTreeSet<(bool, Ipv6Addr)>,
    pub affinity: BTreeSet<u8>,
    pub srlgs: BTreeSet<u64>,
}

#[derive(Default)]
pub struct Announcement {
    pub router: String,
    pub prefix: IpNet,
    pub metric: u64,
    /// Passed on from another level or area.
    pub is_leaked: bool,
    /// Prefix SID indexes, by algorithm.
    pub indexes: BTreeMap<u8, u64>,
    /// The algorithm of which it is an SRv6 locator.
    pub locator: Option<u8>,
}

pub struct BgpRoute {
    pub prefix: IpNet,
    pub next_hop: Option<IpAddr>,
    /// None in the global table.
    pub distinguisher: Option<String>,
    pub targets: BTreeSet<String>,
    pub label: Option<u64>,
    pub sid: Option<Ipv6Addr>,
}

#[derive(Default)]
pub struct FlexAlgo {
    pub priority: u64,
    /// As RFC 9350 numbers it.
    pub metric: u64,
    pub include_all: BTreeSet<u8>,
    pub include_any: BTreeSet<u8>,
    pub exclude_any: BTreeSet<u8>,
    pub exclude_srlgs: Vec<u64>,
}

impl Database {
    pub(super) fn router(&mut self, id: &str) -> &mut Router {
        self.routers.entry(id.into()).or_default()
    }

    pub(super) fn adjacency(&self, from: &str, to: &str, level: u8, is_ipv6: bool) -> Adjacency {
        let plane = Plane { is_ipv6, level, source: self.sources, segment: 0 };
        Adjacency { from: from.into(), to: to.into(), plane, ..Adjacency::default() }
    }

    /// The highest priority wins. Routers are read in the order of their ids, and a later one wins a tie.
    pub(super) fn define(&mut self, id: u8, definition: FlexAlgo) {
        if self.flex_algos.get(&id).is_none_or(|held| held.priority <= definition.priority) {
            self.flex_algos.insert(id, definition);
        }
    }

    /// What to call a router in a note.
    pub(super) fn title<'a>(&'a self, id: &'a str) -> &'a str {
        self.routers.get(id).and_then(|router| router.name.as_deref()).unwrap_or(id)
    }
}
