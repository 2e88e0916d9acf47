use itertools::Itertools;

use crate::support::Workspace;

#[test]
fn one_run_reports_every_problem_with_its_place_and_remedy() {
    let workspace = Workspace::network();
    workspace.edit("network/inventory.yaml", "port: 22201", "prot: 22201");
    workspace.write("intents/broken.yaml", "intents:\n  - name: a\n   from: zrh\n");
    workspace.intents(&[
        "name: b, from: zhr, to: ams, qos: {min_bandwidth: 200}, optimise: te",
        "name: c, match: {vrf: blue, dst: 172.16.6.0/24}, from: fra",
        "name: d, from: zrh, to: ams, qos: {max_delay: 1ms}",
    ]);
    let run = workspace.run("check --format json").status(1);
    let problems = run.json()["problems"]
        .as_array()
        .unwrap()
        .iter()
        .map(|p| format!("{} {}:{} {}", p["code"], p["file"], p["line"], p["help"]))
        .join("\n");
    assert_eq!(
        problems.replace('"', ""),
        "E0102 intents/broken.yaml:3 check the indentation, brackets and quotes on this line and the one before
E0111 intents/test.yaml:2 did you mean `zrh`?
E0105 intents/test.yaml:2 a bandwidth needs a unit: write `200M` or `200G`
E0103 intents/test.yaml:2 did you mean `optimize`?
E0202 intents/test.yaml:3 add the VRF to the node in the topology, or choose another node
E0212 intents/test.yaml:4 raise `max_delay` to 6.7ms or more
E0103 network/inventory.yaml:14 did you mean `port`?"
    );
    run.complains("--> intents/test.yaml:2:21").complains("7 errors");
}

#[test]
fn each_faulty_intent_gets_its_own_error() {
    let workspace = Workspace::network();
    for (fields, code, words) in [
        ("from: zrh", "E0104", "`to` is missing"),
        ("from: zrh, to: zrh", "E0112", "both the headend and the endpoint"),
        ("from: [], to: zrh", "E0105", "names no router"),
        ("from: zrh, to: ams, via: par", "E0111", "write `{node: par}`"),
        ("from: zrh, to: ams, via: ", "E0105", "an empty value"),
        ("from: zrh, to: ams, via: {node: par, service: ids}", "E0112", "one of `node`"),
        ("from: zrh, to: ams, via: [ids, ids, ids, ids, ids, ids, ids, ids, ids], ordered: false", "E0108", "8 items"),
        ("from: zrh, to: ams, avoid: {tags: swiss}", "E0111", "no tag"),
        ("from: zrh, to: ams, avoid: {tags: ch}", "E0210", "without `avoid.tags`"),
        ("from: zrh, to: ams, algorithm: 128", "E0111", "no flexible algorithm"),
        ("from: zrh, to: ams, slice: gold", "E0111", "no slice"),
        ("from: zrh, to: ams, margin: 1ms", "E0112", "add `optimize: delay`"),
        ("from: zrh, to: ams, optimize: delay, margin: 10", "E0105", "needs a unit"),
        ("from: zrh, to: ams, qos: {max_hops: 1}", "E0212", "the best is 2"),
        ("from: zrh, to: ams, via: [firewall, ids, firewall, ids, firewall, ids]", "E0213", "MSD of 6"),
        ("from: zrh, to: ams, symmetric: true, via: {spread: ids}", "E0112", "different hashes"),
        ("from: zrh, to: ams, candidates: [{preference: 1}, {preference: 1}]", "E0113", "preference 1"),
        ("from: zrh, to: ams, via: ids, candidates: {preference: 1, computed_by: pce}", "E0112", "`via` cannot hold"),
        (
            "from: zrh, match: {dst: 10.1.0.1}, candidates: {preference: 1, computed_by: pce}",
            "E0302",
            "zrh (linux) cannot",
        ),
        ("match: {}", "E0105", "no field"),
        ("match: {dst: []}", "E0105", "no packet can match"),
        ("match: {dst: 10.1.0.5/24}", "E0105", "`10.1.0.0/24` for the network"),
        ("match: {dst: 10.1.0.9-10.1.0.1}", "E0105", "the lower first"),
        ("match: {src: 10.1.0.0/16, dst: '2001:db8:2::/48'}", "E0112", "`src` is IPv4"),
        ("match: {dst: 10.1.0.0/16, except_dst: 10.2.0.1}", "E0112", "outside the match"),
        ("match: {dst: 10.1.0.0/16, dst_port: 80}", "E0112", "needs a `protocol`"),
        ("match: {src: 192.0.2.0/24, dst: 10.1.0.0/16}", "E0201", "name the router with `from`"),
        ("match: {vrf: bleu}", "E0202", "did you mean `blue`?"),
        ("kind: block", "E0104", "needs a `match`"),
        ("kind: block, match: {src: 10.1.0.1}, via: ids", "E0112", "`via` means nothing for `kind: block`"),
    ] {
        let run = workspace.intents(&[format!("name: a, {fields}")]).run("check").status(1).complains(words);
        assert_eq!(run.codes(), [code], "{fields}");
    }
    assert_eq!(workspace.intents(&["name: a, from: zrh, to: ams"; 2]).run("check").codes(), ["E0110"]);
}

#[test]
fn each_fault_in_a_topology_gets_its_own_error() {
    let workspace = Workspace::network();
    for (overlay, code, words) in [
        ("nodes: {name: zrh, mpls: {index: 1}}", "E0113", "the index 1 is used twice"),
        ("nodes: {name: zrh, mpls: {index: 9000}}", "E0114", "outside ams's SRGB"),
        ("nodes: {name: zrh, router_id: 10.255.0.1}", "E0113", "the address 10.255.0.1"),
        ("nodes: {name: zrh, srv6: {end: 'fc00:0:99::'}}", "E0114", "outside zrh's locator"),
        ("nodes: {name: zrh, vrfs: {name: blue, label: 16500}}", "E0114", "inside zrh's SRGB"),
        ("nodes: [{name: new}, {name: new}]", "E0110", "defined twice"),
        ("links: {name: new, a: {node: zrh}, b: {node: gva}}", "E0111", "no node named `gva`"),
        ("links: {name: zrh-fra, te: 5, a: {node: zrh}}", "E0104", "give its exact `name`"),
        ("links: {name: fra-zrh, igp: 0}", "E0105", "from 1 to 16777215"),
        ("links: {name: fra-zrh, affinity: satelite}", "E0111", "did you mean `satellite`?"),
        ("services: {name: fw-fra, sid: 'fc00:0:4:e000::'}", "E0113", "the SID fc00:0:4:e000::"),
    ] {
        let run = workspace.overlay(overlay).run("check").status(1).complains(words).complains("network/local.yaml:1");
        assert_eq!(run.codes(), [code], "{overlay}");
    }
}

#[test]
fn a_topology_that_does_not_parse_is_not_blamed_on_the_intents() {
    assert_eq!(
        Workspace::example().write("network/topology.yaml", "nodes: [").run("check").status(1).codes(),
        ["E0102"]
    );
}

#[test]
fn a_fault_in_the_defaults_is_shown_there_and_once() {
    let run = Workspace::example()
        .edit("segue.yaml", "[satellite]", "[satelite]")
        .run("check")
        .status(1)
        .complains("--> segue.yaml:7");
    assert_eq!(run.codes(), ["E0111"]);
}

#[test]
fn vrfs_must_share_a_route_target_and_linux_needs_their_sid() {
    let workspace = Workspace::network();
    workspace.intents(&["name: a, from: vie, to: fra, match: {vrf: blue, dst_vrf: red, dst: 172.16.4.0/24}"]);
    let with_red =
        |fields: &str| workspace.overlay(&format!("nodes: {{name: fra, vrfs: {{name: red, {fields}}}}}")).run("check");
    with_red("export: 65000:20").status(1).complains("vie imports [65000:10]; fra exports [65000:20]");
    with_red("export: 65000:10").status(1).complains("cannot deliver into VRF red on fra");
    with_red("export: 65000:10, decap: {ipv4: 'fc00:0:4:e020::'}").status(0);
}
