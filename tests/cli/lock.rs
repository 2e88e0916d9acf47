use itertools::Itertools;

use crate::support::{Workspace, expect_file, root};

const WEB: &str = "name: web, match: {src: 10.12.0.0/16, dst: 10.1.0.0/24}, via: firewall";

/// Each policy's standing, and the nodes of its first list.
fn state(workspace: &Workspace) -> String {
    let compiled = workspace.run("compile --format json").json();
    let describe = |policy: &serde_json::Value| {
        let segments = policy["candidate_paths"][0]["segment_lists"][0]["segments"].as_array().into_iter().flatten();
        [&policy["lock"]].into_iter().chain(segments.map(|segment| &segment["node"])).join(" ").replace('"', "")
    };
    compiled["policies"].as_array().unwrap().iter().map(describe).join(", ")
}

#[test]
fn a_policy_goes_through_every_state_and_heals() {
    let workspace = Workspace::network();
    workspace.intents(&[WEB]).overlay("services: {name: fw-fra, up: false}");
    workspace.run("check --locked").status(1).complains("there is no segue.lock");
    workspace.ok("lock").prints("1 new");
    let locked = workspace.read("segue.lock");

    assert_eq!(state(workspace.overlay("")), "improvable mil ams");
    workspace.ok("check --locked").complains("W0109");
    assert_eq!(state(workspace.overlay("services: {name: fw-mil, up: false}")), "rerouted fra ams");
    workspace.run("plan --locked").status(1).complains("out of date for web");
    workspace.run("lock --locked").status(1);
    for fault in [
        "services: [{name: fw-mil, up: false}, {name: fw-fra, up: false}]",
        "nodes: {name: ams, up: false}",
        "nodes: {name: zrh, networks: []}",
    ] {
        assert_eq!(state(workspace.overlay(fault)), "broken");
        workspace.run("lock").status(1).prints("broken: ");
        assert_eq!(workspace.read("segue.lock"), locked);
    }
    assert_eq!(state(workspace.overlay("")), "improvable mil ams");

    workspace.run("lock --reoptimize wbe").status(1).complains("did you mean `web`?");
    workspace.ok("lock --reoptimize web").prints("rerouted");
    assert_eq!(state(&workspace), "ok fra ams");
    workspace.overlay("services: {name: fw-fra, up: false}").ok("lock").prints("rerouted: fw-fra is down");
}

#[test]
fn an_edit_with_no_new_lock_gets_what_it_asks_for() {
    let workspace = Workspace::network();
    workspace.intents(&[WEB]).ok("lock");
    for (edit, expected) in [
        (WEB.replace(", via: firewall", ""), "rerouted ams"),
        (WEB.replace("firewall", "fw-mil"), "rerouted mil ams"),
        (format!("{WEB}, avoid: {{nodes: fra}}"), "rerouted mil bru ams"),
        (format!("{WEB}, qos: {{max_delay: 1s}}"), "ok fra ams"),
        (WEB.replace("10.1.0", "10.2.0"), "new fra ber"),
    ] {
        assert_eq!(state(workspace.intents(&[&edit])), expected, "{edit}");
    }
}

#[test]
fn a_colour_outlives_a_wider_pool_and_only_the_named_intent_is_reoptimised() {
    let workspace = Workspace::network();
    workspace
        .intents(&[WEB, "name: mail, from: zrh, to: ams, via: firewall"])
        .overlay("services: {name: fw-fra, up: false}");
    workspace.ok("lock");
    workspace.write("segue.yaml", "colors: [1, 2000000000]").ok("compile --locked").prints("color 9931667");
    workspace.ok("lock --reoptimize mail");
    assert_eq!(state(&workspace), "ok fra ams, improvable mil ams");
    workspace.ok("lock --reoptimize");
    assert_eq!(state(&workspace), "ok fra ams, ok fra ams");
}

#[test]
fn a_lock_of_version_1_is_read_and_a_damaged_one_is_left_alone() {
    let workspace = Workspace::example();
    workspace.ok("lock");
    let lock = workspace.read("segue.lock");
    expect_file(&root().join("tests/fixtures/lock-v1.yaml"), &lock);
    assert_eq!(workspace.ok("check --locked").stderr, "");
    for (damaged, why) in [
        (lock.replace("version: 1", "version: 2"), "E0107"),
        (lock.replace("  - intent: web", "<<<<<<< HEAD\n  - intent: web"), "merge conflict"),
    ] {
        workspace.write("segue.lock", &damaged).run("lock").status(1).complains(why);
        assert_eq!(workspace.read("segue.lock"), damaged);
    }
}
