//! What the vendors' platforms render, refuse and plan, with no router.

use itertools::Itertools;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::support::{Workspace, expect_file, fixtures, models, root};

const KINDS: [&str; 5] = ["frr", "i2rs", "i2rs-calls", "iosxr", "junos"];

#[test]
fn each_platform_renders_as_reviewed() {
    for kind in KINDS {
        let workspace = fixtures::workspace(kind);
        workspace.ok("render --out network/state");
        expect_file(&root().join(format!("tests/fixtures/{kind}.cfg")), &workspace.read("network/state/zrh.cfg"));
        workspace.ok("plan --exit-code");
    }
}

fn converges_and_undoes(kind: &str) {
    let (workspace, pool) = (fixtures::workspace(kind), fixtures::intents(kind));
    let intents =
        (prop::sample::subsequence(pool.clone(), 0..=pool.len()), any::<bool>()).prop_map(|(intents, is_edited)| {
            let edit = |intent: &String| {
                intent
                    .replace("[firewall, ids]", "[ids, firewall]")
                    .replace("10.254.0.18", "10.254.0.16")
                    .replace("80,", "81,")
                    .replace("ence: 30", "ence: 40")
            };
            if is_edited { intents.iter().map(edit).collect() } else { intents }
        });
    let config = Config {
        cases: 40,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 100,
        ..Config::default()
    };
    let test = |(first, second, damage): (Vec<String>, Vec<String>, Vec<usize>)| {
        let mut router = models::empty(kind);
        router.run_all(&workspace.intents(&first).plan_zrh(&router.print())[0]);
        damage.into_iter().for_each(|n| router.damage(n));
        let before = router.print();
        let [commands, undo] = workspace.intents(&second).plan_zrh(&before);
        // A RIB's unused next hops go only once the change has been confirmed, and so is no longer to be undone.
        let (late, commands): (Vec<_>, Vec<_>) =
            commands.into_iter().partition(|line| line.starts_with("<nh-delete") || line.starts_with("<rib-delete"));
        router.run_all(&commands);
        router.run_all(&undo);
        prop_assert_eq!(router.print().lines().sorted().join("\n"), before.lines().sorted().join("\n"));
        router.run_all(&[commands, late].concat());
        prop_assert_eq!(&workspace.plan_zrh(&router.print())[0], &[""; 0]);
        Ok(())
    };
    TestRunner::new(config).run(&(intents.clone(), intents, prop::collection::vec(0..500usize, 0..3)), test).unwrap();
}

#[test]
fn any_frr_state_plus_its_plan_plans_empty_and_plus_the_undo_is_as_before() {
    converges_and_undoes("frr");
}

#[test]
fn any_i2rs_state_plus_its_plan_plans_empty_and_plus_the_undo_is_as_before() {
    converges_and_undoes("i2rs");
    converges_and_undoes("i2rs-calls");
}

#[test]
fn any_iosxr_state_plus_its_plan_plans_empty_and_plus_the_undo_is_as_before() {
    converges_and_undoes("iosxr");
}

#[test]
fn any_junos_state_plus_its_plan_plans_empty_and_plus_the_undo_is_as_before() {
    converges_and_undoes("junos");
}

#[test]
fn check_names_the_field_and_the_platform_of_what_cannot_be_expressed() {
    const MPLS: &str = "from: zrh, dataplane: sr-mpls";
    let circuit =
        "kind: l2vpn, circuit: {type: evpn-vpws, id: 1, a: {node: zrh, interface: e1}, b: {node: lon, interface: e1}}";
    let route = "kind: route, from: zrh, match: {dst: 192.0.2.0/24}, next_hops:";
    for (kind, fields, words) in [
        (
            "iosxr",
            format!("{MPLS}, to: ams, avoid: {{nodes: fra}}, candidates: {{preference: 1, computed_by: pce}}"),
            "keep to `avoid.nodes`",
        ),
        (
            "iosxr",
            format!("{MPLS}, to: ams, disjoint: {{group: g}}, candidates: {{preference: 1, computed_by: headend}}"),
            "keep to `disjoint`",
        ),
        ("iosxr", "from: zrh, to: ams".into(), "SIDs that are not micro-SIDs"),
        ("iosxr", "from: zrh, match: {dst: 10.11.0.0/24}".into(), "route the global table into an SRv6 policy"),
        (
            "iosxr",
            "from: vie, dataplane: sr-mpls, match: {vrf: blue, dst: 172.16.12.7}".into(),
            "anything but whole routes",
        ),
        (
            "iosxr",
            "dataplane: sr-mpls, match: {src: 10.11.0.0/24, dst: 10.1.0.0/24}".into(),
            "without knowing where traffic enters",
        ),
        (
            "iosxr",
            format!("{MPLS}, to: ams, match: {{dscp: ef, dst: 10.2.0.0/24}}"),
            "addresses that are not ams's own",
        ),
        ("iosxr", format!("{MPLS}, to: {{ams: 2, lon: 1}}, match: {{dst: 192.0.2.0/24}}"), "by weight"),
        ("iosxr", format!("{route} [{{address: 10.0.0.1, weight: 2}}, 10.0.0.2]"), "its weights"),
        (
            "junos",
            format!("{MPLS}, to: ams, margin: 5, candidates: {{preference: 1, computed_by: headend}}"),
            "keep to `margin`",
        ),
        ("junos", format!("{MPLS}, to: ams, candidates: {{preference: 1, computed_by: pce}}"), "leave a path to a PCE"),
        (
            "junos",
            format!("{MPLS}, to: ams, candidates: [{{preference: 1}}, {{preference: 2}}, {{preference: 3}}]"),
            "more than one standby",
        ),
        (
            "junos",
            format!("{MPLS}, match: {{vrf: blue, dst: 172.16.11.0/24, dscp: ef}}"),
            "by more than its destination",
        ),
        ("junos", circuit.into(), "no route target"),
        ("frr", "from: zrh, to: ams".into(), "hold an SRv6 policy"),
        ("frr", format!("{MPLS}, to: ams, binding_sid: 15500"), "inside its SRLB"),
        ("frr", format!("{MPLS}, to: ams, via: {{spread: ids}}"), "several segment lists"),
        ("frr", format!("{MPLS}, match: {{dst: 10.1.0.0/24, dscp: ef}}"), "more than the destination"),
        ("frr", format!("{MPLS}, match: {{vrf: blue, dst: 172.16.11.0/24}}"), "steer a VRF's traffic"),
        ("frr", circuit.into(), "end a layer 2 circuit"),
        ("i2rs", "from: zrh, match: {dst: 10.1.0.0/24}".into(), "hold an SRv6 segment list"),
        ("i2rs", format!("{MPLS}, match: {{dst: 10.1.0.0/24, protocol: tcp}}"), "more than the two addresses"),
        ("i2rs", format!("{route} [10.0.0.1, 10.0.0.2]"), "by edit-config"),
    ] {
        let run = fixtures::workspace(kind).intents(&[format!("name: a, {fields}")]).run("check").status(1);
        run.complains("E0302").complains(&format!("({kind}) cannot")).complains(words).complains("intents/test.yaml:2");
    }
}

#[test]
fn one_intent_may_have_another_vendor_at_each_end() {
    let workspace = fixtures::workspace("iosxr");
    let rendered = workspace
        .intents(&["name: a, from: zrh, match: {vrf: blue, dst: 172.16.6.0/24}, dataplane: sr-mpls, color: 77"])
        .ok("render");
    rendered
        .prints("color 77 end-point ipv4 10.255.0.6")
        .prints("community segue-color-77 members color:0:77")
        .prints("route-filter 172.16.6.0/24 orlonger");
    workspace
        .edit("network/inventory.yaml", "platform: junos", "platform: linux")
        .run("check")
        .status(1)
        .complains("lon (linux) cannot colour its routes for zrh");
}

#[test]
fn a_circuit_has_a_policy_each_way_and_takes_them_when_it_goes() {
    let workspace = fixtures::workspace("iosxr");
    let ends = "a: {node: zrh, interface: e1}, b: {node: lon, interface: e2, avoid: {nodes: par}}";
    workspace.intents(&[format!(
        "name: pw, kind: l2vpn, via: [firewall, ids], circuit: {{type: pseudowire, id: 9, {ends}}}"
    )]);
    workspace
        .ok("compile")
        .prints("zrh → fra [fw-fra] → par [ids-par] → lon")
        .prints("lon → ams → ber [ids-ber] → fra [fw-fra] → zrh");
    workspace.ok("render --out network/state");
    let plan = workspace.intents(&[""; 0]).ok("plan --format json");
    plan.prints("no xconnect group segue-pw")
        .prints("no policy segue-pw-lon")
        .prints("\"delete groups segue\"")
        .prints("\"delete apply-groups segue\"");
}

#[test]
fn a_higher_priority_beats_a_longer_prefix_on_routers_that_route_by_length() {
    let workspace = fixtures::workspace("frr");
    let intents = [
        "name: wide, kind: block, from: zrh, match: {dst: 10.1.0.0/16}, priority: 1",
        "name: narrow, from: zrh, match: {dst: [10.1.1.0/24, 10.2.1.0/24]}, dataplane: sr-mpls",
    ];
    let text =
        workspace.intents(&intents).ok("render").prints("10.1.0.0/16 blackhole").prints("ip route 10.2.1.0/24").stdout;
    assert!(!text.contains("10.1.1.0/24"));
}

#[test]
fn a_colour_may_not_draw_another_intents_routes() {
    let workspace = fixtures::workspace("iosxr");
    let intents = [
        "name: a, from: zrh, match: {vrf: blue, dst: 172.16.6.0/24}, dataplane: sr-mpls, color: 7",
        "name: b, from: vie, to: lon, dataplane: sr-mpls, color: 7",
    ];
    workspace.intents(&intents).run("check").status(1).complains("`b` has the colour 7 that `a` puts on its routes");
}

#[track_caller]
fn obstacle(workspace: &Workspace, state: &str) -> String {
    workspace.write("network/state/zrh.cfg", state).run("plan").status(1).complains("E0305").stderr
}

#[test]
fn foreign_objects_on_ios_xr_are_named_and_never_replaced() {
    let workspace = fixtures::workspace("iosxr");
    let export = "vrf blue\n address-family ipv4 unicast\n  export route-policy THEIRS\n !\n!\n";
    let message = obstacle(&workspace, export);
    let call = message.split('`').find(|piece| piece.starts_with("apply segue")).unwrap();
    let [commands, _] = workspace.plan_zrh(&format!("{export}route-policy THEIRS\n  {call}\n  pass\nend-policy\n"));
    assert_eq!(commands.iter().filter(|line| line.contains("export route-policy")).count(), 1, "only for IPv6");
    for state in [
        "interface ge-0/0/2\n service-policy input QOS\n!",
        "interface ge-0/0/2\n ipv4 access-group EDGE ingress\n!",
        "router static\n address-family ipv4 unicast\n  198.51.100.0/24 10.0.0.9\n !\n!",
        "l2vpn\n xconnect group G\n  p2p X\n   interface ge-0/0/4.100\n  !\n !\n!",
        "segment-routing\n traffic-eng\n  affinity-map\n   name RED bit-position 5\n  !\n !\n!",
    ] {
        obstacle(&workspace, state);
    }
    workspace.intents(&["name: a, from: zrh, to: ams, dataplane: sr-mpls, color: 7"]);
    assert!(
        obstacle(&workspace, "segment-routing\n traffic-eng\n  policy P\n   color 7 end-point ipv4 10.255.0.1")
            .contains("policy P has the same colour")
    );
}

#[test]
fn ios_xr_sets_and_route_policies_are_sent_whole() {
    let workspace = fixtures::workspace("iosxr");
    workspace.ok("render --out built");
    let [commands, _] = workspace.plan_zrh(
        &workspace
            .read("built/zrh.cfg")
            .replace("  pass\n", "  drop\n")
            .replace("172.17.12.0/24 le 32", "172.17.12.0/24"),
    );
    let outline = commands.iter().map(|line| line.split_whitespace().next().unwrap()).join(" ");
    assert_eq!(
        outline,
        "prefix-set 172.17.12.0/24 end-set route-policy if set elseif set elseif set endif pass end-policy"
    );
}

#[test]
fn foreign_statements_on_junos_are_named_even_through_a_wildcard_group() {
    let workspace = fixtures::workspace("junos");
    let export = "set routing-instances blue vrf-export THEIRS\n";
    let message = obstacle(&workspace, export);
    let call =
        message.split('`').find(|piece| piece.starts_with("set routing-instances blue vrf-export segue")).unwrap();
    assert!(!workspace.plan_zrh(&format!("{call}\n{export}"))[0].iter().any(|line| line.contains("blue vrf-export")));
    let wildcard = "groups { G { interfaces { <ge-*> { unit <*> { family inet { filter { input EDGE; } } } } } } }\n";
    workspace.plan_zrh(wildcard);
    workspace.plan_zrh("routing-options { static { inactive: route 10.1.0.0/24 discard; } }");
    for state in [
        &format!("{wildcard}apply-groups [ G H ];"),
        "set routing-options static route 10.1.0.0/24 discard",
        "set protocols isis interface eth1.0 level 2 te-metric 7",
        "set protocols apply-groups-except segue",
        "set policy-options resolution-map M mode ip-color",
    ] {
        obstacle(&workspace, state);
    }
}

#[test]
fn on_junos_an_inactive_statement_and_a_new_order_are_drift() {
    let workspace = fixtures::workspace("junos");
    workspace.ok("render --out built");
    let built = workspace.read("built/zrh.cfg");
    let to_the_end = |piece: &str| {
        let line = built.lines().find(|line| line.contains(piece)).unwrap();
        format!("{}{line}\n", built.replace(&format!("{line}\n"), ""))
    };
    assert_eq!(workspace.plan_zrh(&to_the_end(" to 10.255.0.1"))[0], [""; 0]);
    for (state, deleted) in [
        (to_the_end("hop1 label 16004"), "segment-list"),
        (to_the_end("blue vrf-export segue-color"), "routing-instances blue"),
        (format!("{built}deactivate groups segue routing-options static route 10.1.0.0/24\n"), "route 10.1.0.0/24"),
        (format!("{built}deactivate groups segue protocols\n"), "segue protocols"),
    ] {
        let mut router =
            models::junos::Junos(state.lines().filter(|line| !line.starts_with('#')).map(String::from).collect());
        let [commands, _] = workspace.plan_zrh(&state);
        assert!(commands[0].starts_with("delete") && commands[0].contains(deleted), "{commands:?}");
        models::Model::run_all(&mut router, &commands);
        assert_eq!(workspace.plan_zrh(&models::Model::print(&router))[0], [""; 0]);
    }
}

#[test]
fn frr_is_unconfigured_in_its_own_words_and_children_first() {
    let workspace = fixtures::workspace("frr");
    workspace
        .intents(&["name: a, from: zrh, match: {dst: 10.1.0.0/24}, dataplane: sr-mpls, color: 7"])
        .ok("render --out built");
    let [commands, _] = workspace.intents(&[""; 0]).plan_zrh(&workspace.read("built/zrh.cfg"));
    let negations = commands
        .iter()
        .filter_map(|line| line.trim().strip_prefix("no "))
        .map(|line| line.split("-a-").next().unwrap())
        .collect_vec();
    let expected = [
        "ip route 10.1.0.0/24 10.255.0.1 color 7",
        "candidate-path preference 200",
        "policy color 7 endpoint 10.255.0.1",
        "index 10",
        "segment-list segue",
    ];
    assert_eq!(negations, expected);
    workspace.intents(&["name: a, from: zrh, match: {dst: 10.1.0.0/24}, dataplane: sr-mpls, color: 7"]);
    obstacle(&workspace, "segment-routing\n traffic-eng\n  policy color 7 endpoint 10.255.0.1\n   name theirs\n  exit");
    obstacle(&workspace, "ip route 10.1.0.0/24 10.0.0.9");
}
