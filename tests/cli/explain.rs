//! `explain`, `trace` and `report`. The page itself is tested in a browser, in `tests/report`.

use itertools::Itertools;
use serde_json::{Value, json};

use crate::support::Workspace;

fn column(rows: &Value, key: &str) -> Vec<String> {
    rows.as_array().unwrap().iter().map(|row| row[key].to_string().replace('"', "")).collect()
}

#[test]
fn each_sid_has_its_own_reason() {
    let workspace = Workspace::network();
    for (fields, reasons) in [
        (
            "from: zrh, to: ams, via: fw-fra, dataplane: sr-mpls",
            &[
                "the next label means something only at fra",
                "`via` asks for firewall",
                "it takes the packet to the endpoint",
            ][..],
        ),
        ("from: zrh, to: ams, via: {node: par}", &["`via` asks for par", "it takes the packet to the endpoint"]),
        (
            "from: vie, match: {dst: 10.12.0.1}, qos: {min_bandwidth: 1G}",
            &["without it, it can cross vie-zrh, against `qos.min_bandwidth`", "it delivers the packet"],
        ),
        (
            "from: lis, to: lon, optimize: delay",
            &["without it, the delay would be", "it takes the packet to the endpoint"],
        ),
        (
            "from: vie, to: zrh, qos: {reserve: 1G}",
            &["it leads round a link that has too little left", "it takes the packet to the endpoint"],
        ),
    ] {
        let result = workspace.intents(&[format!("name: a, {fields}")]).ok("explain a --format json").json();
        let said = column(&result["policies"][0]["lists"][0]["sids"], "why");
        assert!(
            said.len() == reasons.len() && said.iter().zip(reasons).all(|(said, reason)| said.starts_with(reason)),
            "{fields}: {said:?}"
        );
    }
}

#[test]
fn an_instance_loses_by_what_pinning_it_would_cost() {
    let workspace = Workspace::network();
    let cost = |via: &str| {
        let compiled = workspace
            .intents(&[format!("name: a, from: zrh, to: ams, optimize: delay, via: {via}")])
            .ok("compile --format json")
            .json();
        compiled["policies"][0]["candidate_paths"][0]["segment_lists"][0]["metrics"]["delay_us"].as_i64().unwrap()
    };
    let [by_mil, by_ber, best] = ["[fw-mil, ids]", "[firewall, ids-ber]", "[firewall, ids]"].map(cost);
    let rivals = workspace.ok("explain a --format json").json()["policies"][0]["lists"][0]["rivals"].take();
    assert_eq!(
        [column(&rivals, "service"), column(&rivals, "extra")],
        [["fw-mil", "ids-ber"].map(String::from), [by_mil - best, by_ber - best].map(|extra| extra.to_string())]
    );
    workspace.overlay("services: {name: fw-mil, up: false}").ok("explain a").prints("it is down");
    workspace.run("explain b").status(1).complains("there is no intent named `b`");
    workspace.run("explain a --to lis").status(1).complains("no policy with those ends");
}

#[test]
fn a_conflict_is_the_fewest_constraints_with_the_nearest_values() {
    let workspace = Workspace::network();
    workspace.overlay("nodes: {name: vie, srv6: {msd: 2}}");
    for (fields, expected) in [
        ("from: zrh, to: ams, via: firewall, qos: {max_delay: 1ms, max_hops: 9}", "qos.max_delay 6.7ms"),
        (
            "from: zrh, to: ams, via: [fw-fra, fw-mil], qos: {max_hops: 4}",
            "via null, via null, ordered null, qos.max_hops 6",
        ),
        ("from: zrh, to: ams, qos: {min_bandwidth: 1T}", "qos.min_bandwidth 400G"),
        ("from: zrh, to: ams, via: fw-fra, qos: {reserve: 41G}", "via null, qos.reserve 40G"),
        ("from: vie, to: ams, via: [firewall, ids]", "via null, via null, msd 3"),
        ("from: lis, to: ams, protect: link, affinity: {exclude_any: satellite}", "affinity null, protect null"),
    ] {
        let result = workspace.intents(&[format!("name: a, {fields}")]).run("explain a --format json").status(1).json();
        let conflict = &result["policies"][0]["failures"][0]["conflict"];
        assert_eq!(
            column(conflict, "field")
                .iter()
                .zip(column(conflict, "nearest"))
                .map(|(a, b)| format!("{a} {b}"))
                .join(", "),
            expected
        );
    }
}

#[test]
fn trace_finds_the_intent_that_wins() {
    let workspace = Workspace::example();
    let trace = |packet: &str| {
        let at = workspace.ok(&format!("trace --format json {packet}")).json()["headends"][0].take();
        ["intent", "action", "beaten", "broken", "undecided"].map(|key| at[key].to_string()).join(" ").replace('"', "")
    };
    let web = "--dst 10.1.0.9 --protocol TCP --dst-port 443 --src";
    assert_eq!(trace(&format!("{web} 10.12.0.5")), "web steered [] [] []");
    assert_eq!(trace(&format!("{web} 10.12.66.6")), "quarantine dropped [web] [] []");
    assert_eq!(trace("--src 10.12.0.5 --dst 10.1.0.9 --protocol tcp"), "null unmatched [] [] [web]");
    assert_eq!(trace("--src 10.12.0.5 --dst 10.1.0.9 --protocol udp"), "null unmatched [] [] []");
    assert_eq!(trace("--src 172.16.11.1 --dst 172.16.12.1 --vrf blue"), "blue-replication steered [] [] []");
    assert_eq!(trace("--src 172.16.11.1 --dst 172.16.12.1 --from vie"), "null unmatched [] [] []");
    workspace.intents(&["name: late, from: zrh, match: {dst: 10.1.0.9}, priority: 1, qos: {max_delay: 1ms}"]);
    assert_eq!(trace(&format!("{web} 10.12.0.5")), "web steered [] [late] []");
    workspace.run("trace --src 192.0.2.1 --dst 10.1.0.9").status(1).complains("--from");
    workspace.run("trace --src ::1 --dst 10.1.0.9").status(1).complains("different families");
}

#[test]
fn the_stack_is_swapped_popped_and_shifted_as_routers_do() {
    let workspace = Workspace::network();
    let stacks = |intent: &str| {
        workspace.intents(&[format!("name: a, from: lis, match: {{dst: 10.4.0.0/24}}, {intent}")]);
        let result = workspace.ok("trace --src 10.5.0.1 --dst 10.4.0.1 --format json").json();
        result["headends"][0]["lists"][0]["hops"]
            .as_array()
            .unwrap()
            .iter()
            .map(|hop| json!([hop["to"], hop["sids"]]))
            .collect::<Value>()
    };
    workspace.overlay("nodes: {name: mad, mpls: {srgb: [20000, 27999]}}");
    let expected = json!([["mad", [20009, 15902, 16004]], ["par", [15902, 16004]], ["ids-par", [16004]], ["fra", []]]);
    assert_eq!(stacks("via: ids-par, dataplane: sr-mpls"), expected);
    let usid = |name: &str, id: u8| format!("{{name: {name}, srv6: {{format: usid, end: 'fc00:0:{id}::'}}}}");
    workspace.overlay(&format!("nodes: [{}, {}, {}]", usid("mad", 7), usid("par", 9), usid("fra", 4)));
    let expected =
        json!([["mad", ["fc00:0:7:9:4:e004::"]], ["par", ["fc00:0:9:4:e004::"]], ["fra", ["fc00:0:4:e004::"]]]);
    assert_eq!(stacks("via: [{node: mad}, {node: par}]"), expected);
}

#[test]
fn the_report_is_the_same_each_time_and_replaces_only_a_report() {
    let workspace = Workspace::example();
    workspace.ok("report").prints("wrote report.html");
    assert_eq!(workspace.ok("report --out -").stdout, workspace.read("report.html"));
    workspace.ok("report");
    workspace.run("report --out segue.yaml").status(1).complains("was not written by segue");
}
