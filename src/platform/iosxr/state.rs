//! IOS XR's running configuration, whole or in part.

use super::diff::NAMED;
use crate::diagnostic::{Code, Diagnostic};
use crate::platform::tree::{Builder, Node, Pattern, split};

/// What planning reads beside segue's named objects. None of it can hold a secret.
const NEEDED: &[&Pattern] = &[
    &["vrf *", "address-family *", "export route-policy *"],
    &["interface *", "service-policy input *"],
    &["interface *", "ipv4 access-group *"],
    &["interface *", "ipv6 access-group *"],
    &["route-policy *"],
    &["router static"],
    super::diff::IGP_FAMILIES,
    &["l2vpn", "xconnect group *", "p2p *", "interface *"],
    &["segment-routing", "srv6", "locators"],
    &["segment-routing", "traffic-eng", "interface *"],
    &["segment-routing", "traffic-eng", "affinity-map"],
    &["segment-routing", "traffic-eng", "segment-list*"],
    &["segment-routing", "traffic-eng", "policy *"],
];

/// The closer of a block whose body is text in a language of its own, and is replaced whole.
pub fn text_closer(line: &str) -> Option<&'static str> {
    match line.split_once(' ')?.0 {
        "route-policy" => Some("end-policy"),
        "prefix-set"
        | "as-path-set"
        | "community-set"
        | "extcommunity-set"
        | "large-community-set"
        | "rd-set"
        | "tag-set" => Some("end-set"),
        _ => None,
    }
}

pub fn parse(text: &str) -> Result<Node, Diagnostic> {
    let unclosed = |line: &str| Diagnostic::new(Code::State, format!("the configuration ends inside `{line}`"));
    let (mut builder, mut lines) = (Builder::default(), text.lines());
    while let Some(written) = lines.next() {
        let (indent, line) = split(written);
        let banner =
            line.strip_prefix("banner ").and_then(|rest| Some(rest.split_once(' ')?.1)).filter(|_| indent == 0);
        if let Some(start) = banner {
            let (delimiter, rest) = start.split_at(if start.starts_with("^C") {
                2
            } else {
                start.chars().next().map_or(0, char::len_utf8)
            });
            if !rest.contains(delimiter) && !lines.any(|line| line.contains(delimiter)) {
                return Err(unclosed(&line));
            }
        } else if let Some(closer) = text_closer(&line).filter(|_| indent == 0) {
            let mut node = Node { line, children: Vec::new(), is_block: true };
            loop {
                let written = lines.next().ok_or_else(|| unclosed(&node.line))?.trim_end();
                if written.trim_start() == closer {
                    break;
                }
                // The body keeps its own indentation, less the one space that its depth gives back.
                node.children
                    .extend((!written.is_empty()).then(|| Node::leaf(written.strip_prefix(' ').unwrap_or(written))));
            }
            builder.add(0, node);
        } else if line == "!" {
            builder.end_block(indent);
        } else if !line.is_empty() && !line.starts_with('!') {
            builder.add(indent, Node::leaf(line));
        }
    }
    Ok(builder.finish())
}

pub fn calls(policy: &Node) -> impl Iterator<Item = &str> {
    policy.children.iter().filter_map(|line| line.line.trim().strip_prefix("apply "))
}

/// The sections that planning reads, as the router prints them.
pub fn narrow(mut root: Node) -> String {
    root.retain(&[NAMED, NEEDED].concat());
    root.children.retain(|node| {
        node.word(0) != "route-policy"
            || node.word(1).starts_with("segue")
            || calls(node).any(|name| name.starts_with("segue"))
    });
    let closer = |node: &Node| text_closer(&node.line).filter(|_| node.is_block).or(node.is_block.then_some("!"));
    let lines = root.children.iter().flat_map(|node| node.lines(0, &closer));
    ["!! segue iosxr state, version 1".into()]
        .into_iter()
        .chain(lines)
        .chain(["end".into()])
        .map(|line| line + "\n")
        .collect()
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    fn outline(text: &str) -> String {
        parse(text).unwrap().children.iter().map(|node| format!("{}({})", node.line, node.children.len())).join(" ")
    }

    #[test]
    fn a_route_policy_is_text_however_it_nests() {
        let text = "route-policy P\n  if a then\n    if b then\n      pass\n    endif\n    if c then\n!\n    endif\n  endif\nend-policy\n!\nhostname x";
        assert_eq!(outline(text), "route-policy P(8) hostname x(0)");
    }

    #[test]
    fn groups_and_templates_swallow_nothing_and_end_needs_no_mark_before_it() {
        let text = "group A\n mtu 1\nend-group\ngroup B\n mtu 2\nend-group\nflow exporter-map F\n version v9\n  template timeout 60\n !\n dscp 1\nend";
        assert_eq!(outline(text), "group A(1) end-group(0) group B(1) end-group(0) flow exporter-map F(2) end(0)");
    }

    #[test]
    fn a_banner_is_not_configuration() {
        let text = "banner motd ~\n\nprefix-set segue-x\nRP/0/RP0/CPU0:x#\nend\n~\nbanner login ^Chello^C\nbanner exec ^C\nCall us\n^C\nhostname x";
        assert_eq!(outline(text), "hostname x(0)");
        assert_eq!(
            parse("banner motd ~\ncut short").unwrap_err().message,
            "the configuration ends inside `banner motd ~`"
        );
    }
}
