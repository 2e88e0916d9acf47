//! Applies to stand-ins, under faults.

use std::process::Command;
use std::time::Duration;

use itertools::Itertools;
use serde_json::json;

use crate::support::faults::{self, HEADENDS, Routers, Running};
use crate::support::stand_in::{Faults, PASSWORD, StandIn};
use crate::support::{Run, Workspace, files_below, root};

const KINDS: [&str; 3] = ["iosxr", "junos", "i2rs-calls"];

struct Three {
    workspace: Workspace,
    routers: [StandIn; 3],
    kinds: [&'static str; 3],
}

impl Three {
    /// They hold the first variant of the intents, and the workspace has the second.
    fn new(kinds: [&'static str; 3]) -> Self {
        let (workspace, routers) = (Workspace::network(), kinds.map(StandIn::start));
        workspace.stand_ins(&[0, 1, 2].map(|at| (HEADENDS[at], kinds[at], &routers[at])));
        let three = Self { workspace, routers, kinds };
        three.workspace.intents(&three.intents(0)).ok("apply --yes");
        three.workspace.intents(&three.intents(1));
        three
    }

    fn endings(run: &Run) -> String {
        let report = run.json();
        let routers = report["routers"].as_array().unwrap().iter();
        routers.map(|router| format!("{} {}", router["name"], router["status"]).replace('"', "")).join(", ")
    }
}

impl Routers for Three {
    fn workspace(&self) -> &Workspace {
        &self.workspace
    }

    fn port_of_zrh(&self) -> u16 {
        self.routers[0].port
    }

    fn states(&self) -> Vec<String> {
        self.routers.iter().map(|router| router.device().print().lines().sorted().join("\n")).collect()
    }

    fn await_timers(&self) {
        for router in &self.routers {
            while router.device().is_locked {
                std::thread::sleep(Duration::from_millis(10));
            }
            router.device().expire();
        }
    }

    fn has_timers(&self) -> bool {
        !self.kinds.contains(&"i2rs-calls")
    }
}

#[test]
fn a_fault_before_the_first_commit_changes_nothing() {
    KINDS.into_iter().for_each(|kind| faults::refusals(&Three::new([kind; 3])));
}

#[test]
fn a_drop_or_a_kill_at_any_step_is_recovered_from() {
    KINDS.into_iter().for_each(|kind| faults::breaks(&Three::new([kind; 3])));
}

#[test]
fn a_refused_line_or_a_policy_that_stays_down_rolls_all_back() {
    for kind in KINDS {
        let three = Three::new([kind, "iosxr", "junos"]);
        let before = three.states();
        three.routers[0].device().faults.refuse = Some("16002".into());
        assert!(three.workspace.run("apply --yes").status(1).codes().contains(&"E0404"));
        assert_eq!(three.states(), before, "{kind}");

        three.routers[0].device().faults = Faults { policies_stay_down: true, ..Faults::default() };
        let run = three.workspace.run("apply --yes --timer 4s --format json").status(1).complains("is not up");
        assert_eq!(Three::endings(&run), "lon rolled-back, vie rolled-back, zrh rolled-back");
        assert_eq!(three.states(), before, "{kind}");
        assert!(three.routers.iter().all(|router| router.device().trial.is_none()));
    }
}

#[test]
fn a_router_that_falls_silent_is_left_to_its_timer() {
    for (kind, commit) in [("iosxr", "commit label"), ("junos", "<confirmed/>")] {
        let three = Three::new([kind, "junos", "iosxr"]);
        let before = three.states();
        three.workspace.edit("network/inventory.yaml", "name: zrh,", "name: zrh, timeout: 2s,");
        three.routers[0].device().faults.stall_after = Some(commit.into());
        let run = three.workspace.run("apply --yes --format json").status(1).complains("no answer within 2s");
        assert!(Three::endings(&run).ends_with("zrh rolling-back") && run.json()["ok"] == false);
        three.await_timers();
        assert_eq!(three.states(), before);
    }
}

#[test]
fn a_confirmation_that_is_cut_short_says_which_routers_are_where() {
    let three = Three::new(["iosxr", "junos", "junos"]);
    three.routers[0].device().faults.hang_up_at = Some("^commit$".into());
    let run = three.workspace.run("apply --yes --format json").status(1);
    assert_eq!(Three::endings(&run), "lon applied, vie applied, zrh unknown");
    three.routers[0].device().faults = Faults::default();
    three.await_timers();
    let run = three.workspace.ok("apply --yes --format json");
    assert_eq!(Three::endings(&run), "lon unchanged, vie unchanged, zrh applied");
}

#[test]
fn a_second_apply_is_locked_out_and_an_interrupt_rolls_back() {
    for (kind, signal) in KINDS.into_iter().zip(["INT", "TERM", "INT"]) {
        let three = Three::new([kind, "iosxr", "junos"]);
        let before = three.states();
        // This holds the first run at its verifying for as long as the test needs.
        three.routers[0].device().faults.policies_stay_down = true;
        let first = Running::until(&three.workspace, "apply --yes", "verifying");
        let second = three.workspace.intents(&three.intents(2)).run("apply --yes").status(1);
        assert!(second.codes().contains(&"E0406") && !second.stderr.contains("committing"), "{}", second.stderr);
        first.signal(signal);
        first.finish().status(1).complains("interrupted").prints("rolled back: lon, vie, zrh");
        assert_eq!(three.states(), before);
    }
}

#[test]
fn a_saved_plan_is_applied_exactly_and_may_go_by_way_of_a_canary() {
    let three = Three::new(KINDS);
    let workspace = three.workspace.edit("network/inventory.yaml", "name: zrh,", "name: zrh, groups: canary,");
    workspace.ok("pull");
    workspace.ok("plan --out plan.json");
    workspace.write("intents/test.yaml", "not even: [yaml");
    workspace.run("apply plan.json --routers canery").status(1).complains("`canary`");
    let run = workspace.ok("apply plan.json --routers canary --format json");
    assert_eq!(Three::endings(&run), "zrh applied");
    let run = workspace.ok("apply plan.json --format json");
    assert_eq!(Three::endings(&run), "lon applied, vie applied, zrh unchanged");
    workspace.intents(&three.intents(1)).ok("plan --live --exit-code");

    workspace.intents(&three.intents(2)).ok("plan --live --out plan.json");
    let (plan, before) = (workspace.read("plan.json"), three.states());
    for (old, new, complaint) in [
        ("\"version\": 1", "\"version\": 2", "a plan of version 2"),
        ("\"unversioned\"", "\"$(reboot)\"", "not a saved plan"),
        ("\"commands\": [", "\"commands\": [\"reload\",", "changed since"),
        ("127.0.0.1", "127.0.0.2", "not in the inventory as it was"),
        ("\"routers\"", "", "not a saved plan"),
    ] {
        workspace.write("plan.json", plan.replace(old, new)).run("apply plan.json").status(1).complains(complaint);
    }
    assert_eq!(three.states(), before);
}

#[test]
fn a_plan_of_version_1_still_applies() {
    let (workspace, zrh) = (Workspace::network(), StandIn::start("junos"));
    let mut plan: serde_json::Value =
        serde_json::from_slice(&std::fs::read(root().join("tests/fixtures/plan-v1.json")).unwrap()).unwrap();
    plan["routers"][0]["port"] = json!(zrh.port);
    workspace.stand_ins(&[("zrh", "junos", &zrh)]).write("plan.json", plan.to_string()).ok("apply plan.json");
    assert!(zrh.device().print().contains("label 16007"));
}

#[test]
fn removing_more_than_the_stated_share_needs_a_flag() {
    for kind in KINDS {
        let three = Three::new([kind; 3]);
        let workspace = three.workspace.intents(&three.intents(0)[..1]);
        workspace.ok("plan --live").complains("needs `--allow-removal`");
        workspace.run("apply --yes").status(1).complains("`max_removal` is 50%");
        workspace.write("segue.yaml", "max_removal: 70%").ok("apply --yes");
        assert!(!three.states()[1].contains("segue"));
    }
}

#[test]
fn keep_going_applies_the_rest_and_follows_on_failure() {
    let three = Three::new(["iosxr"; 3]);
    let mut intents = three.intents(1);
    intents[0] += ", qos: {max_delay: 1us}, on_failure: drop";
    intents[1] += ", qos: {max_delay: 1us}";
    let before = three.states();
    three.workspace.intents(&intents).run("apply --yes").status(1).complains("--keep-going");
    assert_eq!(three.states(), before);
    three.workspace.run("apply --yes --keep-going").status(1).prints("applied: lon, vie, zrh");
    let [dropped, unsteered, changed] = &three.states()[..] else { unreachable!() };
    assert!(dropped.contains("10.1.0.0/24 Null0") && !unsteered.contains("10.1.0.0") && changed.contains("16002"));
}

#[test]
fn the_commit_carries_the_git_revision() {
    let three = Three::new(["junos", "iosxr", "iosxr"]);
    let git = |arguments: &str| {
        let mut command = Command::new("git");
        command.args("-c user.name=test -c user.email=test@example.com".split(' ').chain(arguments.split(' ')));
        Run::from(command.current_dir(three.workspace.path("")).output().unwrap()).status(0).stdout
    };
    for step in ["init", "add .", "commit --no-gpg-sign -m intents"] {
        git(step);
    }
    let revision = git("rev-parse --short=12 HEAD").trim().to_owned();
    three.workspace.write("notes.txt", "segue does not read this");
    assert_eq!(three.workspace.ok("apply --yes --format json").json()["revision"], revision);
    assert!(three.routers.iter().all(|router| router.device().heard.join("").contains(&revision[..10])));
    let run = three.workspace.intents(&three.intents(2)).ok("apply --yes --format json");
    assert_eq!(run.json()["revision"], format!("{revision}-dirty"));
}

#[test]
fn hostile_text_stays_text_and_the_password_is_nowhere() {
    let three = Three::new(KINDS);
    let workspace = &three.workspace;
    three.routers[0].device().faults.only_keyboard_interactive = true;
    let description = r#"description: "'\"; $(reboot) `x` ? \nend\r\nreload\n]]>]]> --> <kill-session/> &""#;
    workspace.intents(&three.intents(1).iter().map(|intent| format!("{intent}, {description}")).collect_vec());
    let runs = ["plan --live --out plan.json", "apply plan.json", "pull", "plan --live --exit-code --format json"];
    let printed = runs.map(|arguments| workspace.ok(arguments)).map(|run| run.stdout + &run.stderr);
    let heard = three.routers.iter().flat_map(|router| router.device().heard.clone()).collect_vec();
    assert!(!heard.iter().any(|request| request.contains("<kill-session") || request.starts_with("reload")));
    let files = files_below(&workspace.path("")).into_iter().map(|file| std::fs::read_to_string(file).unwrap());
    assert!(!files.chain(printed).any(|text| text.contains(PASSWORD)));

    for name in ["a'b", "$(reboot)", "a\\nb", "<a>"] {
        workspace
            .intents(&[format!("name: \"{name}\", from: zrh, to: ams")])
            .run("apply --yes")
            .status(1)
            .complains("E0105");
    }
}
