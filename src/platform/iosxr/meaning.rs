//! One spelling for each of the things that IOS XR prints in several.

use std::net::{IpAddr, Ipv4Addr};

use itertools::Itertools;

use super::state::text_closer;
use crate::intent::{Dscp, Protocol};
use crate::platform::tree::Node;

/// The ports that an access list prints by name.
const PORTS: &str = "echo 7 discard 9 daytime 13 chargen 19 ftp-data 20 ftp 21 ssh 22 telnet 23 smtp 25 time 37 nameserver 42 \
    whois 43 tacacs 49 domain 53 bootps 67 bootpc 68 tftp 69 gopher 70 finger 79 www 80 hostname 101 pop2 109 pop3 110 \
    sunrpc 111 ident 113 nntp 119 ntp 123 netbios-ns 137 netbios-dgm 138 netbios-ss 139 snmp 161 snmptrap 162 xdmcp 177 \
    bgp 179 irc 194 dnsix 195 mobile-ip 434 https 443 pim-auto-rp 496 isakmp 500 exec 512 biff 512 login 513 who 513 \
    cmd 514 syslog 514 lpd 515 talk 517 rip 520 uucp 540 klogin 543 kshell 544 ldp 646 radius 1812 radius-acct 1813 bfd 3784";

/// The node with its lines respelt, and sorted wherever the router does not care about their order.
pub fn meaning(node: &Node) -> Node {
    let line = respell(&node.line);
    let mut children = node.children.iter().filter(|child| child.line != "weight 1").map(meaning).collect_vec();
    match text_closer(&node.line).filter(|_| node.is_block) {
        Some("end-set") => {
            children = children
                .iter()
                .flat_map(|child| child.line.split(','))
                .map(respell)
                .filter(|e| !e.is_empty())
                .sorted()
                .map(Node::leaf)
                .collect()
        }
        Some(_) => {}
        None if line.starts_with("policy-map ") => {}
        None => children.sort(),
    }
    match children.as_slice() {
        [only] if line == "path-invalidation" => Node::leaf(format!("{line} {}", only.line)),
        _ => Node { line, children, is_block: false },
    }
}

fn respell(line: &str) -> String {
    let words = line.split_whitespace().collect_vec();
    match words.as_slice() {
        ["srv6-options"] => "srv6".into(),
        ["binding-sid", "dynamic", "behavior", behavior, "locator", name]
        | ["locator", name, "binding-sid", "dynamic", "behavior", behavior] => {
            format!("locator {name} binding-sid dynamic behavior {}", behavior.replace("psp-usd-", ""))
        }
        [_, "permit" | "deny", ..] => entry(&words),
        _ => words
            .iter()
            .map(|word| word.parse::<IpAddr>().map_or((*word).into(), |address| address.to_string()))
            .join(" "),
    }
}

fn entry(words: &[&str]) -> String {
    let mut spelt: Vec<String> = Vec::new();
    for (position, word) in words.iter().copied().enumerate() {
        let before = if position > 0 { words[position - 1] } else { "" };
        let port = || {
            PORTS
                .split_whitespace()
                .tuples()
                .find(|(name, _)| *name == word)
                .map(|(_, number): (&str, &str)| number.to_owned())
        };
        let respelt = match (before, word.parse::<IpAddr>()) {
            ("host", Ok(address)) => spelt.pop().map(|_| ipnet::IpNet::from(address).to_string()),
            (_, Ok(IpAddr::V4(wildcard))) if spelt.last().is_some_and(|last| last.parse::<Ipv4Addr>().is_ok()) => {
                spelt.pop().map(|address| format!("{address}/{}", wildcard.to_bits().leading_zeros()))
            }
            ("dscp", _) => word.parse::<Dscp>().ok().map(Dscp::name),
            ("permit" | "deny", _) => word.replace("ahp", "ah").parse::<Protocol>().ok().map(Protocol::name),
            _ => port(),
        };
        spelt.push(respelt.unwrap_or_else(|| word.into()));
    }
    spelt.join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_thing_are_equal() {
        for (a, b) in [
            (
                "10 permit tcp 10.1.0.0 0.0.255.255 host 10.4.0.1 range www 443 dscp 46",
                "10 permit 6 10.1.0.0/16 10.4.0.1/32 range 80 https dscp ef",
            ),
            (
                "binding-sid dynamic behavior ub6-psp-usd-insert-reduced locator A",
                "locator A binding-sid dynamic behavior ub6-insert-reduced",
            ),
            ("index 10 sid FC00:0:3:0::", "index 10  sid fc00:0:3::"),
        ] {
            assert_eq!(respell(a), respell(b));
        }
    }
}
