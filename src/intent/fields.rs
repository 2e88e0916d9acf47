//! The values of a `match`, as they are written.

use std::net::IpAddr;
use std::str::FromStr;

use crate::ranges::Family;
use crate::topology::Prefix;
use crate::yaml::text_form;

#[derive(Clone, Copy)]
pub struct AddressRange(pub IpAddr, pub IpAddr);

#[derive(Clone, Copy)]
pub struct PortRange(pub u16, pub u16);

#[derive(Clone, Copy)]
pub struct Protocol(pub u16);

#[derive(Clone, Copy)]
pub struct Dscp(pub u16);

text_form!(AddressRange, "string", "An address, a prefix, or a range `first-last`; IPv4 or IPv6.");
text_form!(PortRange, ["integer", "string"], "A port, or a range `first-last`.");
text_form!(Protocol, ["string", "integer"], "An IP protocol by name (`tcp`, `udp`, `icmp`...) or number.");
text_form!(Dscp, ["string", "integer"], "A DSCP by name (`ef`, `af41`, `cs6`, `default`) or number.");

/// The protocols that have ports: TCP, UDP and SCTP.
pub const PORT_PROTOCOLS: [u16; 3] = [6, 17, 132];

const PROTOCOLS: [(&str, u16); 12] = [
    ("icmp", 1),
    ("igmp", 2),
    ("tcp", 6),
    ("udp", 17),
    ("gre", 47),
    ("esp", 50),
    ("ah", 51),
    ("icmpv6", 58),
    ("ospf", 89),
    ("pim", 103),
    ("vrrp", 112),
    ("sctp", 132),
];

impl FromStr for AddressRange {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let Some((first, last)) = text.split_once('-') else {
            let (first, last) = text.parse::<Prefix>()?.range();
            return Ok(Self(first, last));
        };
        match (first.trim().parse(), last.trim().parse()) {
            (Ok(first), Ok(last)) if Family::of(first) == Family::of(last) && first <= last => Ok(Self(first, last)),
            _ => Err("write two whole addresses of one family, the lower first, like `10.4.1.10-10.4.1.20`".into()),
        }
    }
}

impl FromStr for PortRange {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        match (first.trim().parse(), last.trim().parse()) {
            (Ok(first), Ok(last)) if first <= last => Ok(Self(first, last)),
            _ => Err("write a port from 0 to 65535, or a range with the lower first, like `8000-8080`"),
        }
    }
}

impl FromStr for Protocol {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let named = PROTOCOLS.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|entry| entry.1);
        let number = named.or_else(|| text.parse().ok().filter(|number| (1..=255).contains(number)));
        let names = || PROTOCOLS.map(|entry| entry.0).join(", ");
        number.map(Self).ok_or_else(|| format!("write a number from 1 to 255, or one of: {}", names()))
    }
}

impl Protocol {
    pub fn name(self) -> String {
        PROTOCOLS.iter().find(|entry| entry.1 == self.0).map_or_else(|| self.0.to_string(), |entry| entry.0.into())
    }
}

impl FromStr for Dscp {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let value = match text.to_ascii_lowercase().as_bytes() {
            b"default" | b"be" => Some(0),
            b"le" => Some(1),
            b"va" => Some(44),
            b"ef" => Some(46),
            [b'c', b's', class @ b'0'..=b'7'] => Some((class - b'0') * 8),
            [b'a', b'f', class @ b'1'..=b'4', drop @ b'1'..=b'3'] => Some((class - b'0') * 8 + (drop - b'0') * 2),
            _ => text.parse().ok().filter(|value| *value < 64),
        };
        value.map(|value| Self(value.into())).ok_or("write a number from 0 to 63, or a name like `ef`, `af41` or `cs6`")
    }
}

impl Dscp {
    pub fn name(self) -> String {
        match (self.0 / 8, self.0 % 8) {
            (5, 6) => "ef".into(),
            (class, 0) => format!("cs{class}"),
            (class @ 1..=4, drop @ (2 | 4 | 6)) => format!("af{class}{}", drop / 2),
            _ => self.0.to_string(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dscp_names_have_their_standard_values() {
        for (name, value) in [("EF", 46), ("af11", 10), ("af43", 38), ("cs6", 48), ("default", 0), ("63", 63)] {
            assert_eq!(name.parse::<Dscp>().unwrap().0, value);
        }
        assert!((0..64).all(|value| Dscp(value).name().parse::<Dscp>().unwrap().0 == value));
    }
}
