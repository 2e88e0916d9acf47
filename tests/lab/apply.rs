//! Applies to two Linux routers and an FRR one, under faults.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::frr::await_isis;
use crate::lab::{Lab, eventually};
use crate::support::faults::{self, Routers, Running};

const THREE: [&str; 3] = ["zrh", "vie", "osl"];

impl Routers for Lab {
    fn workspace(&self) -> &crate::support::Workspace {
        self
    }

    fn port_of_zrh(&self) -> u16 {
        self.port("zrh")
    }

    fn states(&self) -> Vec<String> {
        let linux = |router| self.exec(router, "ip rule; ip route show table all proto 211");
        vec![linux("zrh"), linux("vie"), self.vtysh("osl", &["show running-config"]).lines().sorted().join("\n")]
    }

    /// Timers short enough to wait for would run out by mistake on a busy machine.
    fn await_timers(&self) {
        eventually("the timers ran out", || self.expire_timers());
    }

    fn known_hosts(&self) -> &str {
        "known_hosts"
    }

    fn intents(&self, variant: usize) -> Vec<String> {
        let via = ["{node: hel}", "{node: cph}", "[{node: hel}, {node: cph}]"][variant];
        let frr = format!("name: osl, from: osl, match: {{dst: 10.24.1.0/24}}, via: {via}");
        vec![faults::detour("zrh", variant), faults::detour("vie", variant), frr]
    }
}

fn with_three(test: impl FnOnce(&Lab)) {
    let lab = Lab::new(&THREE);
    await_isis(&lab);
    test(&lab);
    lab.clear();
}

#[test]
#[ignore = "needs the lab"]
fn a_fault_before_the_first_commit_changes_nothing() {
    with_three(faults::refusals);
}

#[test]
#[ignore = "needs the lab"]
fn a_drop_or_a_kill_at_any_step_is_recovered_from() {
    with_three(faults::breaks);
}

#[test]
#[ignore = "needs the lab"]
fn whatever_goes_wrong_after_a_commit_leaves_all_as_they_were() {
    with_three(|lab| {
        let workspace = lab.workspace();
        workspace.intents(&Routers::intents(lab, 0)).ok("apply --yes");
        let before = lab.states();
        let also = |extra: &str| workspace.intents(&[Routers::intents(lab, 1), vec![extra.into()]].concat());

        let route = "name: z, kind: route, from: vie, match: {dst: '2001:db8:9::/48'}, next_hops:";
        let absent = format!("{route} {{address: 'fe80::1', interface: absent0}}");
        also(&absent).run("apply --yes").status(1).complains("absent0").prints("rolled back:");
        assert_eq!(lab.states(), before);

        // FRR takes a list whose first label leads nowhere.
        let dead = "name: z, from: osl, to: sto, candidates: {preference: 1, explicit: {segments: [cph, sto]}}";
        also(dead).edit("network/local.yaml", "index: 21", "index: 99");
        workspace.run("apply --yes --timer 24s").status(1).complains("is not up").prints("rolled back: osl, vie, zrh");
        assert_eq!(lab.states(), before);

        let first = Running::until(workspace, "apply --yes", "verifying");
        workspace.edit("network/local.yaml", "index: 99", "index: 21").intents(&Routers::intents(lab, 2));
        workspace.run("apply --yes").status(1).complains("another apply holds");
        first.signal("INT");
        first.finish().status(1).complains("interrupted");
        assert_eq!(lab.states(), before);

        workspace.edit("network/inventory.yaml", "name: zrh,", "name: zrh, timeout: 12s,");
        let run = also("name: z, kind: block, from: zrh, match: {dst: 10.0.2.0/24}").run("apply --yes --timer 24s");
        run.status(1).prints("left to its rollback timer: zrh");
        eventually("the timer ran out by itself", || lab.exec("zrh", "ls /run/lock").is_empty());
        assert_eq!(lab.states(), before);

        workspace.edit("network/inventory.yaml", " timeout: 12s,", "");
        workspace.intents(&Routers::intents(lab, 1)).ok("plan --live --out plan.json");
        lab.exec("vie", "ip rule flush protocol 211");
        workspace.run("apply plan.json").status(1).complains("vie: it has changed since");
        assert_eq!([&lab.states()[0], &lab.states()[2]], [&before[0], &before[2]]);
    });
}

#[test]
#[ignore = "needs the lab"]
fn a_stream_runs_through_changes_of_path_and_none_of_it_is_lost_or_misses_the_firewall() {
    let lab = Lab::new(&["zrh"]);
    let web = |name: &str, rest: &str| format!("name: {name}, match: {{src: 10.12.0.0/16, dst: 10.1.0.0/24}}, {rest}");
    lab.apply(&[&web("web", "via: fw-fra")]);
    let crossed = lab.stream("zrh-host 10.1.0.9", || {
        lab.apply(&[&web("web", "via: fw-mil")]);
        lab.apply(&[&web("renamed", "via: fw-fra, dataplane: sr-mpls")]);
    });
    let wires = crossed.split_whitespace().tuples().map(|(wire, count)| (wire, count.parse().unwrap()));
    let wires: BTreeMap<_, u32> = wires.collect();
    let sent = wires["zrh-host>zrh"];
    assert_eq!([wires["ams>ams-host"], wires["fra>fw-fra"] + wires["mil>fw-mil"]], [sent, sent], "{crossed}");
}

#[test]
#[ignore = "needs the lab"]
fn a_thousand_routes_take_a_handful_of_commands_and_text_stays_text() {
    let lab = Lab::new(&["zrh"]);
    let routes = (0..1000).map(|n| format!("10.{}.{}.0/24", 100 + n / 100, n % 100 * 2)).join(", ");
    let description = r#""'\"; $(touch /run/pwned) `touch /run/pwned`\nEND\ntouch /run/pwned\n}""#;
    lab.exec("zrh", "mkdir -p /etc/ssh; echo 'echo >>/run/commands' >/etc/ssh/sshrc; : >/run/commands");
    lab.apply(&[&format!("name: many, from: zrh, to: ams, match: {{dst: [{routes}]}}, description: {description}")]);
    let commands = lab.exec("zrh", "rm /etc/ssh/sshrc; ! test -e /run/pwned && cat /run/commands").lines().count();
    assert!((1..=8).contains(&commands), "{commands}");
    assert_eq!(lab.exec("zrh", "ip route show table all proto 211").lines().count(), 1000);
}
