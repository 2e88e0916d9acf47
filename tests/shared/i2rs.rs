use itertools::Itertools;

use crate::netconfd::Netconfd;
use crate::support::faults::{self, Routers};
use crate::support::models::Model;
use crate::support::models::rib::Ribs;
use crate::support::{Workspace, fixtures};
use crate::yanglint;

pub const MODULES: &str = "netconf/yang/ietf";

#[test]
#[ignore = "needs ../shared"]
fn apply_change_and_removal_work_against_netconfd() {
    let workspace = fixtures::workspace("i2rs");
    let server = Netconfd::start(&workspace);
    workspace.write("network/inventory.yaml", format!("routers:\n{}", server.entry("zrh")));
    let held = || {
        workspace.ok("apply --yes --allow-removal");
        workspace.ok("plan --live --exit-code");
        workspace.ok("pull");
        workspace.ok("plan --exit-code");
        workspace.read("network/state/zrh.cfg")
    };
    let labels = |state: &str| {
        state
            .lines()
            .filter_map(|line| line.trim().strip_prefix("<label>")?.strip_suffix("</label>"))
            .sorted()
            .join(" ")
    };
    let state = held();
    assert!(
        state.contains("<src-ipv4-prefix>10.12.0.0/16<")
            && state.contains("discard")
            && state.contains("2001:db8:dead::/48")
    );
    assert_eq!(labels(&state), "15901 15902 16001 16002 16004");
    workspace.intents(&fixtures::intents("i2rs")[1..2]).edit("intents/test.yaml", "[firewall, ids]", "firewall");
    let state = held();
    assert_eq!((labels(&state).as_str(), state.matches("<route-list>").count()), ("15901 16002 16004", 1));

    workspace.intents(&["name: bad, kind: route, from: zrh, match: {dst: 192.0.2.0/24}, next_hops: {address: 10.0.0.1, interface: absent0}"]);
    workspace.run("apply --yes --allow-removal").status(1).complains("a route of `bad`");
    workspace.ok("pull");
    assert_eq!(workspace.read("network/state/zrh.cfg"), state);
    workspace.intents(&[""; 0]);
    assert!(!held().contains("rib-list"));
}

#[test]
#[ignore = "needs ../shared"]
fn the_calls_and_the_configuration_are_valid_by_the_yang() {
    let (workspace, mut router) = (fixtures::workspace("i2rs-calls"), Ribs::default());
    // An interface's name must exist in the agent's own data, which yanglint does not have.
    let all =
        fixtures::intents("i2rs-calls").iter().map(|intent| intent.replace(", interface: eth1", "")).collect_vec();
    let changed = all[1..]
        .iter()
        .map(|intent| intent.replace("10.254.0.18", "10.254.0.16").replace("ence: 30", "ence: 40"))
        .collect_vec();
    let mut calls = Vec::new();
    for intents in [all, changed, Vec::new()] {
        let [commands, _] = workspace.intents(&intents).plan_zrh(&router.print());
        router.run_all(&commands);
        calls.extend(commands);
    }
    for name in [
        "rib-add",
        "rib-delete",
        "nh-add",
        "nh-delete",
        "route-add",
        "route-update",
        "route-delete",
        "updated-nexthop",
        "updated-route-attr",
    ] {
        assert!(calls.iter().any(|call| call.contains(&format!("<{name}"))), "{name}");
    }
    let files = calls
        .iter()
        .enumerate()
        .map(|(n, call)| workspace.write(format!("{n}.xml"), call).path(format!("{n}.xml")))
        .collect_vec();
    yanglint(MODULES, "rpc", &files);

    let workspace = fixtures::workspace("i2rs");
    workspace.ok("render --out built");
    yanglint(MODULES, "config", &[workspace.write("rib.xml", workspace.read("built/zrh.cfg")).path("rib.xml")]);
}

struct Agents(Workspace, [Netconfd; 3]);

impl Routers for Agents {
    fn workspace(&self) -> &Workspace {
        &self.0
    }

    fn port_of_zrh(&self) -> u16 {
        self.1[0].port
    }

    fn states(&self) -> Vec<String> {
        self.0.ok("pull");
        faults::HEADENDS.map(|name| self.0.read(&format!("network/state/{name}.cfg"))).into()
    }

    /// netconfd reverts as soon as the session that committed ends, and gives up its lock only then.
    fn await_timers(&self) {
        std::thread::sleep(std::time::Duration::from_secs(2));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn netconfd_withstands_the_faults() {
    let workspace = Workspace::network();
    let servers = [(); 3].map(|()| Netconfd::start(&workspace));
    let entries = servers.iter().zip(faults::HEADENDS).map(|(server, name)| server.entry(name)).join("");
    workspace.write("network/inventory.yaml", format!("routers:\n{entries}"));
    let agents = Agents(workspace, servers);
    faults::refusals(&agents);
    faults::breaks(&agents);

    let (before, mut intents) = (agents.states(), agents.intents(1));
    intents.push("name: bad, kind: route, from: vie, match: {dst: 192.0.2.0/24}, next_hops: {address: 10.0.0.1, interface: absent0}".into());
    agents.0.intents(&intents).run("apply --yes").status(1).complains("a route of `bad`");
    assert_eq!(agents.states(), before);
}
