use std::process::Stdio;

use serde_json::json;

use crate::support::{Run, Workspace};

#[test]
fn compile_gives_the_documented_json() {
    let workspace = Workspace::network();
    workspace.intents(&["name: web, match: {vrf: blue, src: 172.16.12.0/24, dst: 172.16.6.0/24}, via: fw-fra, color: 100, optimize: delay"]);
    let list = json!({
        "weight": 1,
        "segments": [
            {"type": "service", "node": "fra", "service": "fw-fra", "sid": "fc00:0:4:f001::"},
            {"type": "node", "node": "ams", "sid": "fc00:0:1:e000::"},
            {"type": "decap", "node": "lon", "vrf": "blue", "sid": "fc00:0:6:e010::"}],
        "sids": ["fc00:0:4:f001::", "fc00:0:1:e000::", "fc00:0:6:e010::"],
        "metrics": {"igp": 30, "te": 30, "delay_us": 10300, "hops": 3}});
    let policy = json!({
        "intent": "web", "headend": "zrh", "endpoint": "lon", "color": 100, "dataplane": "srv6", "status": "ok",
        "candidate_paths": [{"preference": 200, "segment_lists": [list]}]});
    assert_eq!(
        workspace.ok("compile --format json").json(),
        json!({"version": 1, "policies": [policy], "blocks": [], "routes": []})
    );
}

#[test]
fn an_unmet_intent_stops_render_and_plan_unless_they_keep_going() {
    let workspace = Workspace::network();
    workspace.intents(&[
        "name: a, from: zrh, match: {dst: 10.1.0.0/24}, qos: {max_delay: 1ms}",
        "name: b, from: zrh, match: {dst: 10.2.0.0/24}",
    ]);
    let policies = &workspace.run("compile --format json").status(1).json()["policies"];
    assert_eq!([&policies[0]["status"], &policies[1]["status"]], ["unsatisfiable", "ok"]);
    assert_eq!(policies[0]["reason"], "no path from zrh to ams meets max_delay 1ms: the best is 6.7ms, by zrh fra ams");
    assert_eq!(policies[0]["candidate_paths"], json!([]));
    for command in ["render", "plan"] {
        assert_eq!(workspace.run(command).status(1).complains("--keep-going").stdout, "");
        workspace.run(&format!("{command} --keep-going")).status(1).complains("E0212").prints("10.2.0.0/24");
    }
    workspace.edit("intents/test.yaml", "from: zrh, match: {dst: 10.1", "from: zhr, match: {dst: 10.1");
    assert_eq!(
        workspace.run("plan --keep-going").status(1).stdout,
        "",
        "a mistyped intent is not one to carry on past"
    );
}

#[test]
fn what_was_rendered_plans_empty_and_goes_with_its_intents() {
    let workspace = Workspace::example();
    workspace.run("plan --exit-code").status(2);
    workspace.ok("render --out network/state");
    workspace.ok("diff --exit-code").prints("No changes");
    std::fs::remove_file(workspace.path("intents/security.yaml")).unwrap();
    let plan = workspace.ok("plan --format json").json();
    let changed: Vec<_> =
        plan["routers"].as_array().unwrap().iter().filter(|router| router["changed"] == true).collect();
    let commands = json!([
        "ip -4 rule del priority 20998 from 10.12.0.0/16 to 10.1.0.0/24 ipproto 6 dport 80 table 1556231667 protocol 211",
        "ip -4 rule del priority 20998 from 10.12.0.0/16 to 10.1.0.0/24 ipproto 6 dport 443 table 1556231667 protocol 211",
        "ip -4 rule del priority 20996 from 10.12.66.6/32 table 1920970108 protocol 211",
        "ip -4 route del blackhole 10.1.0.0/24 table 1556231667 proto 211 metric 1000000",
        "ip -4 route del blackhole 0.0.0.0/0 table 1920970108 proto 211 metric 1000000",
        "ip -4 route del 10.1.0.0/24 table 1556231667 proto 211 metric 10",
    ]);
    assert_eq!((changed.len(), &changed[0]["name"], &changed[0]["platform"]), (1, &json!("zrh"), &json!("linux")));
    assert_eq!(changed[0]["commands"], commands);
}

#[test]
fn missing_state_is_a_warning_and_unreadable_state_an_error() {
    let workspace = Workspace::example();
    std::fs::remove_file(workspace.path("network/state/lis.cfg")).unwrap();
    workspace.ok("plan").complains("planned as empty: lis").prints("+ route 10.6.8.0/24");
    assert_eq!(workspace.write("network/state/lis.cfg", "hostname lis\n").run("plan").status(1).codes(), ["E0304"]);
    assert_eq!(
        workspace.write("network/state/lis.cfg", "# segue linux state, version 2\n").run("plan").status(1).codes(),
        ["E0107"]
    );
}

#[test]
fn a_workspace_template_overrides_the_built_in_one() {
    let workspace = Workspace::example();
    workspace.copy(&["templates"]).edit(
        "templates/linux/config.j2",
        "metric {{ route.metric }}",
        "metric {{ route.metric }} mtu 1400",
    );
    workspace.ok("render").prints("metric 10 mtu 1400");
    workspace
        .edit("templates/linux/config.j2", "route.metric", "route.metrik")
        .run("render")
        .status(1)
        .complains("linux/config.j2 fails at line");
}

#[test]
fn a_description_stays_a_comment() {
    let workspace = Workspace::network();
    workspace.intents(&[
        r#"name: a, from: zrh, match: {dst: 10.1.0.0/24}, description: "é $(x)\nip -4 route flush all \\""#,
    ]);
    workspace.ok("render").prints("# a: é $(x) ip -4 route flush all \n");
    assert!(!workspace.ok("plan --format json").stdout.contains("flush"));
}

#[test]
fn the_workspace_is_found_from_below_and_its_absence_is_explained() {
    let workspace = Workspace::example();
    workspace.ok("-C network/state check").prints("ok: 5 intents, 4 policies, 12 nodes");
    std::fs::remove_file(workspace.path("segue.yaml")).unwrap();
    workspace.run("check").status(1).complains("there is no segue.yaml");
}

#[test]
fn only_router_commands_need_an_inventory() {
    let workspace = Workspace::example();
    workspace
        .edit("network/inventory.yaml", "  - {name: zrh", "  # {name: zrh")
        .run("check")
        .status(1)
        .complains("zrh is not in the inventory");
    std::fs::remove_file(workspace.path("network/inventory.yaml")).unwrap();
    workspace.ok("check");
    workspace.ok("compile");
    assert_eq!(workspace.run("plan").status(1).codes(), ["E0101"]);
}

#[test]
fn an_unreachable_router_is_named_and_its_saved_state_is_kept() {
    let workspace = Workspace::example();
    let closed = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    workspace.intents(&[""; 0]).write(
        "network/inventory.yaml",
        format!("routers: {{name: zrh, platform: linux, host: 127.0.0.1, port: {closed}}}"),
    );
    let saved = workspace.read("network/state/zrh.cfg");
    workspace.run("pull").status(1).complains("zrh: cannot connect to 127.0.0.1");
    assert_eq!(workspace.read("network/state/zrh.cfg"), saved);
}

#[test]
fn a_usage_error_is_status_1_and_help_is_0() {
    let workspace = Workspace::empty();
    workspace.run("plan --exitcode").status(1).complains("--exit-code");
    let mut pending = vec![String::new()];
    while let Some(command) = pending.pop() {
        let help = workspace.ok(&format!("{command} --help")).stdout;
        assert!(
            help.contains(&format!("segue{command}")) && (command.is_empty() || help.contains("\nExample")),
            "{help}"
        );
        let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
        let names = listed.filter_map(|line| line[2..].split(' ').next()).filter(|name| !["", "help"].contains(name));
        pending.extend(names.map(|name| format!("{command} {name}")));
    }
    workspace.ok("completions bash").prints("--keep-going");
}

#[test]
fn colour_is_for_terminals_or_for_those_who_ask() {
    let workspace = Workspace::example();
    assert!(!workspace.ok("plan").stdout.contains('\x1b'));
    for (variable, is_coloured) in [("CLICOLOR", true), ("NO_COLOR", false)] {
        let output = workspace.command("plan").env("CLICOLOR_FORCE", "1").env(variable, "1").output().unwrap();
        assert_eq!(output.stdout.contains(&0x1b), is_coloured);
    }
    workspace.ok("plan --color always").prints("\x1b[32m+ route");
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let workspace = Workspace::example();
    for command in ["compile", "plan --format json", "whatif", "report --out -", "completions zsh", "--help"] {
        let (_, writer) = std::io::pipe().unwrap();
        let output = workspace.command(command).stdout(writer).stderr(Stdio::piped()).output();
        assert_eq!(Run::from(output.unwrap()).status(0).stderr, "");
    }
}
