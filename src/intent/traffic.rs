//! A set of packets.

use std::fmt;
use std::net::IpAddr;

use itertools::Itertools;

use super::fields::{AddressRange, Dscp, PORT_PROTOCOLS, PortRange, Protocol};
use super::scope::Scope;
use super::spec::MatchSpec;
use crate::diagnostic::Code;
use crate::ranges::{Addresses, Family, Point, Ranges, range_text};

/// The packets whose every field lies in its set. `src` and `dst` always have the same families.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Match {
    pub src: Addresses,
    pub dst: Addresses,
    /// Protocol, source port, destination port and DSCP.
    fields: [Ranges<u16>; 4],
}

pub struct Packet {
    pub src: IpAddr,
    pub dst: IpAddr,
    /// As in a match, where they are known.
    pub fields: [Option<u16>; 4],
}

const GREATEST: [u16; 4] = [255, u16::MAX, u16::MAX, 63];
const PROTOCOL: usize = 0;
const SRC_PORT: usize = 1;
const DST_PORT: usize = 2;
const DSCP: usize = 3;

impl Match {
    fn narrowed(&self, field: usize) -> Option<&Ranges<u16>> {
        Some(&self.fields[field]).filter(|set| set.iter().next() != Some((0, GREATEST[field])))
    }

    /// The protocols, or `None` for any; and likewise for the three below.
    pub fn protocols(&self) -> Option<&Ranges<u16>> {
        self.narrowed(PROTOCOL)
    }

    pub fn src_ports(&self) -> Option<&Ranges<u16>> {
        self.narrowed(SRC_PORT)
    }

    pub fn dst_ports(&self) -> Option<&Ranges<u16>> {
        self.narrowed(DST_PORT)
    }

    pub fn dscps(&self) -> Option<&Ranges<u16>> {
        self.narrowed(DSCP)
    }

    /// The field that selects by more than the addresses, if any does.
    pub fn beyond_addresses(&self) -> Option<&'static str> {
        let keys = ["match.protocol", "match.src_port", "match.dst_port", "match.dscp"];
        (0..keys.len()).find(|field| self.narrowed(*field).is_some()).map(|field| keys[field])
    }

    /// The field that a plain route could not select by, if any.
    pub fn beyond_destination(&self) -> Option<&'static str> {
        if self.src.is_any() { self.beyond_addresses() } else { Some("match.src") }
    }

    /// Every field but the addresses.
    pub fn fields(&self) -> &[Ranges<u16>; 4] {
        &self.fields
    }

    /// `None` if that depends on a field that is not known.
    pub fn holds(&self, packet: &Packet) -> Option<bool> {
        let fields = packet
            .fields
            .iter()
            .enumerate()
            .filter_map(|(field, value)| self.narrowed(field).map(|set| value.map(|value| set.contains(value))));
        let answers = [Some(self.src.contains(packet.src) && self.dst.contains(packet.dst))]
            .into_iter()
            .chain(fields)
            .collect_vec();
        if answers.contains(&Some(false)) { Some(false) } else { answers.into_iter().min().flatten() }
    }

    pub fn is_empty(&self) -> bool {
        self.dst.is_empty() || self.fields.iter().any(Ranges::is_empty)
    }

    /// The same fields between other addresses, in the families that both sides have.
    pub fn between(&self, src: &Addresses, dst: &Addresses) -> Self {
        Self::new(src, dst, self.fields.clone())
    }

    fn new(src: &Addresses, dst: &Addresses, fields: [Ranges<u16>; 4]) -> Self {
        if src.families().eq(dst.families()) {
            return Self { src: src.clone(), dst: dst.clone(), fields };
        }
        Self { src: src.only(dst.families()), dst: dst.only(src.families()), fields }
    }

    /// The replies to these packets.
    pub fn reversed(&self) -> Self {
        let mut fields = self.fields.clone();
        fields.swap(SRC_PORT, DST_PORT);
        Self { src: self.dst.clone(), dst: self.src.clone(), fields }
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.dst.is_subset(&other.dst)
            && self.src.is_subset(&other.src)
            && self.fields.iter().zip(&other.fields).all(|(mine, theirs)| mine.is_subset(theirs))
    }

    pub fn intersection(&self, other: &Self) -> Self {
        let fields = std::array::from_fn(|field| self.fields[field].intersection(&other.fields[field]));
        Self::new(&self.src.intersection(&other.src), &self.dst.intersection(&other.dst), fields)
    }

    /// Disjoint matches that together hold the packets which are not in `other`.
    pub fn difference(&self, other: &Self) -> Vec<Self> {
        let common = self.intersection(other);
        if common.is_empty() {
            return vec![self.clone()];
        }
        let mut parts = vec![
            self.between(&self.src.difference(&common.src), &self.dst),
            self.between(&common.src, &self.dst.difference(&common.dst)),
        ];
        let mut rest = self.between(&common.src, &common.dst);
        for (field, inside) in common.fields.into_iter().enumerate() {
            let mut outside = rest.clone();
            outside.fields[field] = rest.fields[field].difference(&inside);
            parts.push(outside);
            rest.fields[field] = inside;
        }
        parts.retain(|part| !part.is_empty());
        parts
    }

    /// One packet of the set, with only the fields that the set narrows.
    pub fn example(&self) -> Self {
        fn first<T: Point>(set: &Ranges<T>) -> Ranges<T> {
            set.first().map(|point| (point, point)).into_iter().collect()
        }
        let fields =
            std::array::from_fn(|field| self.narrowed(field).map_or_else(|| self.fields[field].clone(), first));
        Self { src: first(&self.src), dst: first(&self.dst), fields }
    }
}

impl fmt::Display for Match {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let named = |set: &Ranges<u16>, name: fn(u16) -> String| set.points().map(name).join(",");
        if let Some(protocols) = self.protocols() {
            write!(f, "{} ", named(protocols, |number| Protocol(number).name()))?;
        }
        for (word, addresses, ports) in [("from", &self.src, self.src_ports()), (" to", &self.dst, self.dst_ports())] {
            if addresses.is_any() { write!(f, "{word} any") } else { write!(f, "{word} {addresses}") }?;
            if let Some(ports) = ports {
                write!(f, " port {}", ports.iter().map(range_text).join(","))?;
            }
        }
        self.dscps().map_or(Ok(()), |dscps| write!(f, " dscp {}", named(dscps, |value| Dscp(value).name())))
    }
}

impl Scope<'_> {
    pub fn traffic(&mut self, spec: &MatchSpec) -> Match {
        let addresses = |list: &Option<Vec<AddressRange>>| -> Option<Addresses> {
            list.as_ref().map(|list| list.iter().map(|range| (range.0, range.1)).collect())
        };
        let (src, dst) = (addresses(&spec.src), addresses(&spec.dst));
        if let Some((src, dst)) = src.as_ref().zip(dst.as_ref()).filter(|(src, dst)| !src.is_empty() && !dst.is_empty())
            && !src.families().eq(dst.families())
        {
            let [src, dst] = [src, dst].map(|side| side.families().join(" and "));
            let message = format!("`src` is {src}, but `dst` is {dst}");
            self.refuse("match.dst", Code::Contradiction, message, "give both the same address families");
        }
        let mut side = |given: Option<Addresses>, except, field, except_field| {
            let given = given.unwrap_or_else(|| Addresses::any(Family::BOTH));
            if given.is_empty() {
                self.matches_nothing(field);
            }
            let Some(except) = addresses(except).filter(|except| !except.is_empty()) else { return given };
            let left = given.difference(&except);
            if left == given {
                let message = "this exception lies outside the match";
                self.refuse(except_field, Code::Contradiction, message, "correct the exception, or remove it");
            } else if left.is_empty() {
                self.matches_nothing(except_field);
            }
            left
        };
        let src = side(src, &spec.except_src, "match.src", "match.except_src");
        let dst = side(dst, &spec.except_dst, "match.dst", "match.except_dst");

        let ports = |list: &Option<Vec<PortRange>>| list.as_ref().map(|list| list.iter().map(|r| (r.0, r.1)).collect());
        let given: [Option<Ranges<u16>>; 4] = [
            spec.protocol.as_ref().map(|list| list.iter().map(|protocol| (protocol.0, protocol.0)).collect()),
            ports(&spec.src_port),
            ports(&spec.dst_port),
            spec.dscp.as_ref().map(|list| list.iter().map(|dscp| (dscp.0, dscp.0)).collect()),
        ];
        let has_ports = spec.protocol.as_ref().is_some_and(|list| list.iter().all(|p| PORT_PROTOCOLS.contains(&p.0)));
        for (field, key) in ["match.protocol", "match.src_port", "match.dst_port", "match.dscp"].into_iter().enumerate()
        {
            match &given[field] {
                Some(set) if set.is_empty() => self.matches_nothing(key),
                Some(_) if matches!(field, SRC_PORT | DST_PORT) && !has_ports => {
                    let message = "a port needs a `protocol` that has ports";
                    self.refuse(
                        key,
                        Code::Contradiction,
                        message,
                        "write `protocol: tcp`, `udp`, `sctp`, or a list of those",
                    );
                }
                _ => {}
            }
        }
        let fields =
            std::array::from_fn(|field| given[field].clone().unwrap_or_else(|| Ranges::between(0, GREATEST[field])));
        Match::new(&src, &dst, fields)
    }

    fn matches_nothing(&mut self, field: &'static str) {
        self.refuse(field, Code::BadValue, "with this, no packet can match", "give a value, or remove the key");
    }
}
