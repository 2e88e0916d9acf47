//! `plan --base`.

use itertools::Itertools;
use serde_json::json;

use crate::support::{Run, Workspace};

fn effects(workspace: &Workspace) -> String {
    let plan = workspace.run("plan --base HEAD --format json --keep-going").json();
    let effects = plan["intents"].as_array().unwrap().iter();
    effects.map(|effect| format!("{} {}", effect["intent"], effect["effect"]).replace('"', "")).join(", ")
}

#[test]
fn it_tells_edits_from_bystanders_and_layout_from_both() {
    let workspace = Workspace::network();
    let big = "name: big, from: zrh, to: mad, via: {node: mil}, qos: {reserve: 8G}";
    workspace
        .intents(&[
            big,
            "name: old, from: zrh, to: ams",
            "name: web, from: zrh, match: {dst: 10.1.0.0/24}, via: [firewall]",
        ])
        .commit();
    workspace.ok("plan --base HEAD --exit-code").prints("No changes");
    workspace.intents(&[
        big,
        "to: [ams], name: 'old', from: zrh",
        "name: web, from: zrh, match: {dst: 10.1.0.0/24}, via: firewall",
    ]);
    assert_eq!(effects(&workspace), "");

    let first = "name: first, from: mil, to: mad, qos: {reserve: 8G}, priority: 1";
    workspace.intents(&[big, first, "name: web, from: zrh, match: {dst: 10.1.0.0/24}, via: [firewall, ids]"]);
    assert_eq!(effects(&workspace), "big moved, first added, old removed, web changed");
    let run = workspace.run("plan --base main --exit-code").status(2).prints("via: firewall → [firewall, ids]");
    let run = run.prints("- zrh → fra [fw-fra] → ams").prints("delay 13.2ms").prints("+ route 10.1.0.0/24");
    assert_eq!(run.stderr, "");

    workspace.commit().overlay("services: [{name: ids-ber, up: false}, {name: ids-par, up: false}]");
    assert_eq!(effects(&workspace), "web broken");
    workspace.commit().overlay("nodes: {name: fra, overload: true}");
    assert_eq!(effects(&workspace), "web healed");
    workspace.ok("plan --base HEAD").prints("service ids-ber: up");
}

#[test]
fn its_commands_are_those_that_a_router_on_the_base_would_get() {
    for platform in ["linux", "frr", "iosxr", "junos", "i2rs"] {
        let workspace = Workspace::network();
        let web = "name: web, from: zrh, match: {dst: 10.1.0.0/24}, dataplane: sr-mpls, via: {node: ber}";
        workspace.edit("network/inventory.yaml", "platform: linux", &format!("platform: {platform}")).intents(&[web]);
        workspace.commit().ok("render --out network/state");
        workspace.edit("intents/test.yaml", "ber", "bru");
        let [base, saved] =
            ["--base HEAD", ""].map(|how| workspace.ok(&format!("plan --format json {how}")).json()["routers"].take());
        assert_eq!((&base, &base[11]["changed"]), (&saved, &json!(true)), "{platform}");
    }
}

#[test]
fn the_base_may_be_absent_or_broken_and_lie_anywhere_in_the_repository() {
    let workspace = Workspace::example();
    workspace.git("init -q");
    workspace.git("commit -q --allow-empty -m nothing");
    assert_eq!(workspace.ok("plan --base HEAD").prints("intent web: added").stderr, "");
    workspace.edit("intents/security.yaml", "ids]", "idz]").commit().edit("intents/security.yaml", "idz]", "ids]");
    workspace.ok("plan --base HEAD").complains("W0110").prints("intent web: added");

    workspace.write("a/b/segue.yaml", "{topology: ../../network/topology.yaml, inventory: inventory.yaml}");
    workspace
        .write(".gitignore", "a/b/inventory.yaml")
        .write("a/b/inventory.yaml", workspace.read("network/inventory.yaml"));
    std::os::unix::fs::symlink("../../intents", workspace.path("a/b/intents")).unwrap();
    assert_eq!(workspace.commit().ok("-C a/b plan --base HEAD --exit-code").stderr, "");
}

#[test]
fn a_shallow_clone_is_told_what_to_fetch() {
    let workspace = Workspace::example();
    let first = workspace.commit().git("rev-parse HEAD").stdout.trim().to_owned();
    workspace.git("branch old");
    workspace.commit().run("plan --base nothing").status(1).complains("there is no revision `nothing`");
    for (number, revision) in ["HEAD^1", "origin/old", "old", &first].into_iter().enumerate() {
        workspace.git(&format!("clone -q --depth 1 file://{} .clone{number}", workspace.path("").display()));
        let plan = format!("-C .clone{number} plan --base {revision}");
        let run = workspace.run(&plan).status(1).complains("this clone is shallow");
        let advice = run.stderr.split_once("run `git ").unwrap().1.split_once('`').unwrap().0;
        workspace.git(&format!("-C .clone{number} {advice}"));
        workspace.ok(&plan);
    }
}

#[test]
fn the_comment_keeps_text_as_text_and_shortens_itself() {
    let workspace = Workspace::network();
    workspace.intents(&["name: a, from: zrh, to: ams"]).commit();
    workspace.intents(&["name: a, from: zrh, to: ams, description: \"``` @all\\n```\\n<img src=x>\""]);
    let comment = workspace.ok("plan --base HEAD --format markdown").stdout;
    assert!(
        comment.contains("````diff\nintent a: changed\n  description: none → ``` @all ``` <img src=x>\n"),
        "{comment}"
    );

    let many = (0..2000).map(|n| format!("name: i{n}, from: zrh, match: {{dst: 10.1.{}.{}}}", n / 250, n % 250));
    let comment = workspace.intents(&many.collect_vec()).ok("plan --base HEAD --format markdown").stdout;
    assert!(
        (30_000..65_536).contains(&comment.len())
            && comment.contains("2000 added")
            && comment.contains("Left out for length")
    );
    assert_eq!(comment.lines().filter(|line| line.starts_with("```")).count() % 2, 0);

    workspace.intents(&["name: a, from: zhr, to: ams"]);
    workspace
        .run("plan --base HEAD --format markdown")
        .status(1)
        .prints("There is no plan")
        .prints("did you mean `zrh`?");
    workspace.run("check --format markdown").status(1).complains("only `plan`");
}

#[test]
fn github_gets_each_problem_on_its_line() {
    let workspace = Workspace::network();
    workspace.write("a,b/segue.yaml", "topology: ../network/topology.yaml");
    workspace.write("a,b/intents/x.yaml", "intents:\n  - {name: a, from: zhr, to: ams}").commit();
    let run = Run::from(workspace.command("-C a,b check").env("GITHUB_ACTIONS", "true").output().unwrap());
    run.complains("\n::error file=a%2Cb/intents/x.yaml,line=2,col=21,endColumn=24,title=E0111::there is no node named `zhr`%0Ahelp: did");
    assert!(!workspace.run("-C a,b check").stderr.contains("::error"));
}
