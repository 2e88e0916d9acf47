//! Which intent takes which packet, and where.

use itertools::Itertools;

use crate::support::Workspace;

/// The intents at zrh, in the order that its rules try them.
fn order(workspace: &Workspace) -> Vec<String> {
    let text = workspace.ok("render").stdout;
    let tables = text.split("\n# ").filter_map(|table| {
        Some((table.split_once("priority 2")?.1[..4].to_owned(), table.lines().next()?.to_owned()))
    });
    tables.sorted().map(|(_, name)| name).collect()
}

#[test]
fn priority_wins_and_then_the_match_that_lies_inside() {
    let workspace = Workspace::network();
    workspace.intents(&[
        "name: a-wide, from: zrh, match: {dst: 10.1.0.0/16}",
        "name: b-narrow, from: zrh, match: {dst: 10.1.0.0/24}",
        "name: c-narrowest, from: zrh, match: {dst: 10.1.0.0/24, protocol: udp}",
        "name: d-urgent, from: zrh, match: {dst: 10.1.0.0/16, dscp: ef}, priority: 1",
    ]);
    assert_eq!(order(&workspace), ["d-urgent", "c-narrowest", "b-narrow", "a-wide"]);
}

#[test]
fn any_other_overlap_names_both_intents_and_a_packet() {
    let workspace = Workspace::network();
    let first = "name: a, from: zrh, match: {dst: 10.1.0.0/16, protocol: tcp, dst_port: 80-90}";
    let second = "name: b, match: {src: 10.12.7.0/24, dst: 10.1.2.0/24, protocol: [tcp, udp], dst_port: 85-95}";
    let run =
        workspace.intents(&[first, second]).run("check").status(1).complains("`a` and `b` match the same traffic");
    run.complains("at zrh, both match a packet tcp from 10.12.7.0 to 10.1.2.0 port 85");
    assert_eq!(workspace.intents(&[first, &first.replace("name: a", "name: b")]).run("check").codes(), ["E0120"]);
    for apart in
        [second.replace("85-95", "91-95"), second.replace("10.12.7", "10.11.7"), second.replace("[tcp, udp]", "udp")]
    {
        workspace.intents(&[first, &apart]).ok("check");
    }
    workspace
        .intents(&[
            "name: a, from: zrh, to: vie, match: {dscp: ef}",
            "name: b, from: zrh, to: vie, match: {dscp: ef, vrf: blue}",
        ])
        .ok("check");
}

#[test]
fn an_intent_that_others_cover_between_them_is_a_warning() {
    let workspace = Workspace::network();
    let [whole, low] =
        ["name: whole, from: zrh, match: {dst: 10.1.0.0/24}", "name: low, from: zrh, match: {dst: 10.1.0.0/25}"];
    let high = "name: high, from: zrh, match: {dst: 10.1.0.128/25}";
    workspace
        .intents(&[whole, low, high])
        .ok("check")
        .complains("`whole` never gets a packet")
        .complains("all of this goes to high, low");
    assert_eq!(workspace.intents(&[whole, low, &high.replace("/25", "/25, protocol: tcp")]).ok("check").stderr, "");
}

#[test]
fn ends_are_inferred_and_each_endpoint_gets_what_it_holds() {
    let workspace = Workspace::network();
    workspace.intents(&["name: a, match: {src: [10.11.0.0/24, 10.12.0.0/24], dst: [10.1.0.0/24, 10.12.5.0/24]}"]);
    let policies = workspace.ok("compile --format json").json()["policies"].as_array().unwrap().clone();
    assert_eq!(
        policies.iter().map(|p| format!("{}>{}", p["headend"], p["endpoint"])).join(" ").replace('"', ""),
        "vie>ams vie>zrh zrh>ams"
    );
    let text = workspace.ok("render").stdout;
    let routes = text.lines().filter(|line| line.contains("route replace")).map(|line| line.split(' ').collect_vec());
    assert_eq!(
        routes.map(|words| format!("{} {}", words[4], words[16])).collect_vec(),
        ["10.1.0.0/24 fc00:0:1:e004::", "10.12.5.0/24 fc00:0:12:e004::", "10.1.0.0/24 fc00:0:1:e004::"]
    );
}

#[test]
fn each_family_ends_with_its_own_sid() {
    let workspace = Workspace::network();
    workspace.intents(&["name: a, from: zrh, match: {dst: [10.1.0.0/24, '2001:DB8:1:0::/64']}"]);
    let lists = &workspace.ok("compile --format json").json()["policies"][0]["candidate_paths"][0]["segment_lists"];
    assert_eq!(
        [&lists[0]["family"], &lists[0]["sids"][0], &lists[1]["family"], &lists[1]["sids"][0]],
        ["ipv4", "fc00:0:1:e004::", "ipv6", "fc00:0:1:e006::"]
    );
}

#[test]
fn traffic_for_a_firewall_is_dropped_even_when_its_endpoint_is_gone() {
    let workspace = Workspace::network();
    workspace
        .overlay("nodes: {name: ams, up: false}")
        .intents(&["name: a, from: zrh, match: {dst: 10.1.0.0/24}, via: firewall"]);
    workspace.run("render --keep-going").status(1).complains("E0201").prints("blackhole 10.1.0.0/24");
    workspace.run("compile --format json").status(1).prints(r#""headend":"zrh","endpoint":null"#);
}
