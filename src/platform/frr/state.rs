//! FRR's running configuration.

use itertools::Itertools;

use crate::platform::tree::{Builder, Node, Pattern, split};

pub const LISTS: &Pattern = &["segment-routing", "traffic-eng", "segment-list *"];
pub const POLICIES: &Pattern = &["segment-routing", "traffic-eng", "policy *"];
pub const ATTRIBUTES: [&Pattern; 3] = [
    &["interface *", "link-params", "metric *"],
    &["interface *", "link-params", "admin-grp *"],
    &["interface *", "isis metric *"],
];
pub const ROUTES: [&Pattern; 4] =
    [&["ip route *"], &["ipv6 route *"], &["vrf *", "ip route *"], &["vrf *", "ipv6 route *"]];

pub fn parse(text: &str) -> Node {
    let mut builder = Builder::default();
    for (indent, line) in text.lines().map(split) {
        match line.split(' ').next().unwrap_or_default() {
            "exit" | "exit-vrf" | "exit-link-params" => builder.end_block(indent),
            "" | "!" | "end" => {}
            "ip" | "ipv6" if line.contains(" route ") => builder.add(indent, Node::leaf(in_one_order(&line))),
            _ => builder.add(indent, Node::leaf(line)),
        }
    }
    builder.finish()
}

/// A static route's options may come in any order, and FRR prints them in one of its own.
fn in_one_order(line: &str) -> String {
    let (mut words, mut head, mut options) = (line.split(' '), Vec::new(), Vec::new());
    while let Some(word) = words.next() {
        match word {
            "tag" | "label" | "color" | "table" | "nexthop-vrf" => {
                options.push(format!("{word} {}", words.next().unwrap_or_default()))
            }
            "1" => {}
            _ if word.parse::<u8>().is_ok() => options.push(word.into()),
            _ => head.push(word.to_owned()),
        }
    }
    head.into_iter().chain(options.into_iter().sorted()).join(" ")
}

/// The sections that planning reads, none of which can hold a secret.
pub fn narrow(text: &str) -> String {
    let mut root = parse(text);
    root.retain(
        &[&[LISTS, POLICIES, &["interface *", "link-params", "enable"]], &ATTRIBUTES[..], &ROUTES[..]].concat(),
    );
    let lines = root.children.iter().flat_map(|node| node.lines(0, &|node| node.is_block.then_some("exit")));
    ["! segue frr state, version 1".into()].into_iter().chain(lines).map(|line| line + "\n").collect()
}
