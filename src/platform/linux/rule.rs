//! A policy-routing rule, read from `ip rule show` or from an `ip rule` command.

use std::collections::BTreeMap;
use std::fmt;

use ipnet::IpNet;

use super::state::{number, prefix};
use super::{MAIN_TABLE, PROTOCOL, TABLES, flag};
use crate::intent::Protocol;
use crate::ranges::Family;

const FLAGS: [&str; 6] = ["not", "blackhole", "unreachable", "prohibit", "nop", "l3mdev"];

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rule {
    pub priority: u32,
    pub family: Family,
    /// 0 for a rule that does something other than look in a numbered table.
    pub table: u32,
    from: Option<IpNet>,
    to: Option<IpNet>,
    selectors: BTreeMap<String, String>,
    protocol: Option<u32>,
    /// Whether it is the kernel's own rule for local addresses, or for VRFs.
    is_built_in: bool,
}

impl Rule {
    pub fn parse<'a>(family: Family, mut words: impl Iterator<Item = &'a str>) -> Option<Self> {
        let selectors = BTreeMap::new();
        let mut rule =
            Self { priority: 0, family, table: 0, from: None, to: None, selectors, protocol: None, is_built_in: false };
        while let Some(word) = words.next() {
            if let Some(priority) = word.strip_suffix(':').and_then(number) {
                rule.priority = priority;
                continue;
            }
            match word {
                "priority" | "pref" | "preference" => rule.priority = number(words.next()?)?,
                "from" | "to" => {
                    let prefix = prefix(family, words.next()?)?;
                    rule.family = if prefix.prefix_len() > 0 { Family::of(prefix.addr()) } else { rule.family };
                    *if word == "from" { &mut rule.from } else { &mut rule.to } =
                        Some(prefix).filter(|p| p.prefix_len() > 0);
                }
                "lookup" | "table" => {
                    let table = words.next()?;
                    rule.is_built_in = ["255", "local", "[l3mdev-table]"].contains(&table);
                    rule.table = number(table).unwrap_or_default();
                }
                "proto" | "protocol" => rule.protocol = number(words.next()?),
                "[detached]" | "[unresolved]" => {}
                _ if FLAGS.contains(&word) || number(word).is_some() => {
                    _ = rule.selectors.insert(word.into(), String::new())
                }
                _ => _ = rule.selectors.insert(word.into(), canonical(word, words.next().unwrap_or_default())),
            }
        }
        Some(rule)
    }

    pub fn is_owned(&self) -> bool {
        let defers_to_main = self.table == MAIN_TABLE && self.selectors.contains_key("suppress_prefixlength");
        self.protocol == Some(PROTOCOL) && (TABLES.contains(&self.table) || defers_to_main)
    }

    /// Whether the kernel takes this rule for `other`. To it, a selector that is left out matches any.
    pub fn is_mistaken_for(&self, other: &Self) -> bool {
        (self.priority, self.family, self.table) == (other.priority, other.family, other.table)
            && self.from.is_none_or(|from| other.from == Some(from))
            && self.to.is_none_or(|to| other.to == Some(to))
            && self.selectors.iter().all(|(key, value)| other.selectors.get(key) == Some(value))
    }

    /// Whether this rule comes first, and nothing in the two shows that they never meet the same packet.
    pub fn may_preempt(&self, other: &Self) -> bool {
        let overlap =
            |a: Option<IpNet>, b: Option<IpNet>| a.zip(b).is_none_or(|(a, b)| a.contains(&b) || b.contains(&a));
        let agree = |key: &str| self.selectors.get(key).zip(other.selectors.get(key)).is_none_or(|(a, b)| a == b);
        (self.family == other.family && self.priority <= other.priority && !self.is_built_in)
            && (overlap(self.from, other.from) && overlap(self.to, other.to) && agree("ipproto"))
    }

    pub fn at(&self, priority: u32) -> Self {
        Self { priority, ..self.clone() }
    }

    pub fn command(&self, verb: &str) -> String {
        format!("ip -{} rule {verb} {self} table {} protocol {PROTOCOL}", flag(self.family), self.table)
    }
}

fn canonical(key: &str, value: &str) -> String {
    match (key, value.split_once('/')) {
        ("ipproto", _) => {
            let value = value.trim_start_matches("ipproto-");
            value.parse::<Protocol>().map_or_else(|_| value.into(), |protocol| protocol.0.to_string())
        }
        ("fwmark", Some((bits, mask))) => {
            number(bits).zip(number(mask)).map_or(value.into(), |(b, m)| format!("{b:#x}/{m:#x}"))
        }
        _ => value.into(),
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "priority {}", self.priority)?;
        self.from.iter().try_for_each(|from| write!(f, " from {from}"))?;
        self.to.iter().try_for_each(|to| write!(f, " to {to}"))?;
        let (protocol, others): (Vec<_>, Vec<_>) = self.selectors.iter().partition(|(key, _)| *key == "ipproto");
        protocol
            .into_iter()
            .chain(others)
            .try_for_each(|(key, value)| write!(f, " {}", format!("{key} {value}").trim_end()))
    }
}
