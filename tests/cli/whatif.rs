use itertools::Itertools;

use crate::support::Workspace;

fn fates(workspace: &Workspace, failure: &str) -> String {
    let result = workspace.ok(&format!("whatif {failure} --format json")).json();
    let policies = result["failures"][0]["policies"].as_array().unwrap().iter();
    policies.map(|one| format!("{} {} {}", one["intent"], one["fate"], one["recompile"]).replace('"', "")).join(", ")
}

#[test]
fn it_tells_what_the_lists_do_from_what_a_recompile_would() {
    let workspace = Workspace::network();
    workspace.intents(&[
        "name: a, from: zrh, to: ams",
        "name: b, from: zrh, to: ams, qos: {max_delay: 8ms}",
        "name: c, from: zrh, to: ams, via: firewall",
        "name: d, from: zrh, to: ams, candidates: [{preference: 2, via: fw-fra}, {preference: 1, via: fw-mil}]",
        "name: e, from: zrh, to: fra",
        "name: f, from: lis, to: mad",
        "name: g, from: zrh, to: ams, candidates: {preference: 1, computed_by: headend}",
    ]);
    assert_eq!(
        fates(&workspace, "--node fra"),
        "a fine null, b violating fails, c dropped mends, d standby mends, e dropped fails, g fine null"
    );
    assert_eq!(fates(&workspace, "--service firewall"), "c dropped fails, d dropped fails");
    workspace.run("whatif --link fra-zhr").status(1).complains("did you mean `fra-zrh`?");
    workspace.run("whatif --srlg 9").status(1).complains("there is no SRLG");
}

#[test]
fn paths_that_come_to_meet_are_both_harmed() {
    let workspace = Workspace::network();
    workspace.intents(&[
        "name: a, from: ams, to: fra, disjoint: {group: g}",
        "name: b, from: ber, to: fra, disjoint: {group: g}",
    ]);
    assert_eq!(fates(&workspace, "--link ams-fra"), "a violating mends, b violating mends");
}

#[test]
fn the_gate_fails_at_the_fate_given_but_not_for_a_policys_own_ends() {
    let workspace = Workspace::network();
    workspace.intents(&["name: a, from: zrh, to: ams", "name: hopeless, from: zrh, to: ams, qos: {max_delay: 1ms}"]);
    workspace.ok("whatif --fail-on standby").complains("Left out: 1 intent");
    workspace
        .intents(&["name: a, from: zrh, to: ams, qos: {max_delay: 8ms}", "name: b, from: zrh, to: ams, via: firewall"]);
    workspace.ok("whatif --each links --fail-on dropped");
    workspace
        .run("whatif --each links --fail-on violating")
        .status(1)
        .complains("`a` does not withstand the loss of link");
    let ranking = workspace.run("whatif --fail-on dropped --format json").status(1).json();
    assert_eq!(
        [&ranking["failures"][0]["failure"], &ranking["failures"][1]["failure"]],
        ["node fra", "service fw-fra"]
    );
}
