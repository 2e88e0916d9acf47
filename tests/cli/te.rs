//! `te metrics`, in a closed loop with a network that is simulated here.

use itertools::Itertools;
use serde_json::Value;

use crate::support::stand_in::StandIn;
use crate::support::{Workspace, expect_file, root};

/// Two routes of 10G links from a to z: the IGP's, which takes one SID, and one that takes two.
struct Case {
    /// Each link's IGP metric and its load in Gbit/s, without the policies.
    routes: [&'static [(u32, f64)]; 2],
    rates: &'static [f64],
}

const SIX: Case = Case { routes: [&[(20, 1.0)], &[(10, 0.0), (11, 0.0)]], rates: &[6.0] };
const NINE: Case = Case { routes: [&[(20, 0.0)], &[(10, 0.0), (11, 0.0)]], rates: &[9.0] };
const HIDDEN: Case = Case {
    routes: [&[(10, 0.0), (10, 0.0), (10, 7.5), (10, 0.0), (10, 0.0), (10, 0.0)], &[(31, 0.0), (31, 0.0)]],
    rates: &[1.0],
};
/// Once the policy has left, the idle short route looks the better again.
const OVERFULL: Case = Case { routes: [&[(20, 4.0)], &[(10, 0.0), (11, 0.0)]], rates: &[6.0] };
const HERD: Case = Case { routes: [&[(20, 0.0)], &[(10, 0.0), (11, 0.0)]], rates: &[4.5, 4.5] };

/// What a router does.
fn choose(costs: [f64; 2], margin: f64) -> usize {
    usize::from(costs[0] > costs[1] + margin)
}

impl Case {
    fn load(&self, route: usize, on: &[usize]) -> f64 {
        self.rates.iter().zip(on).filter(|(_, on)| **on == route).map(|(rate, _)| rate).sum()
    }

    /// The first policy's route in each round, by the formulas and the table alone.
    fn by_the_plain_rules(&self, alpha: f64) -> String {
        let (mut on, mut was_on, mut margin) = (0, 0, 0.0);
        let mut metrics = self.routes.map(|links| vec![None; links.len()]);
        let round = |_| {
            let costs = [0, 1].map(|route| {
                let links = self.routes[route].iter().zip(&mut metrics[route]);
                let smoothed = links.map(|((igp, others), metric)| {
                    let te = (f64::from(*igp) / (1.0 - (others + self.load(route, &[on])) / 10.0)).round();
                    *metric.insert(metric.map_or(te, |previous: f64| (alpha * te + (1.0 - alpha) * previous).round()))
                });
                smoothed.sum()
            });
            let room = self.routes[0]
                .iter()
                .map(|(igp, others)| f64::from(*igp) / 0.3 - f64::from(*igp) / (1.0 - others / 10.0));
            margin = [room.sum::<f64>().max(0.0), if was_on == 0 { margin * 0.7 } else { margin }][on].round();
            was_on = std::mem::replace(&mut on, choose(costs, margin));
            on
        };
        (0..12).map(round).join("")
    }

    fn topology(&self, on: &[usize]) -> String {
        let (mut nodes, mut links) = (vec!["a".to_owned(), "z".into()], Vec::new());
        for (route, hops) in self.routes.iter().enumerate() {
            let name = |at: usize| {
                [(0, "a"), (hops.len(), "z")]
                    .iter()
                    .find(|end| end.0 == at)
                    .map_or(format!("r{route}{at}"), |end| end.1.into())
            };
            nodes.extend((1..hops.len()).map(name));
            for (at, (igp, others)) in hops.iter().enumerate() {
                let (a, b, load) = (name(at), name(at + 1), others + self.load(route, on));
                links.push(format!("{{name: l{route}{at}, a: {{node: {a}, interface: Te0/{route}, load: {load}G}}, b: {{node: {b}}}, igp: {igp}, bandwidth: 10G}}"));
            }
        }
        let nodes = nodes
            .iter()
            .zip(1..)
            .map(|(name, n)| format!("{{name: {name}, router_id: 10.0.0.{n}, mpls: {{index: {n}}}}}"));
        format!("nodes: [{}]\nlinks: [{}]", nodes.format(", "), links.join(", "))
    }

    /// Every policy's route in each round, with the path left to segue or to a router of this platform.
    fn by_segue(&self, platform: Option<&str>) -> (Vec<String>, Workspace) {
        let workspace = Workspace::empty();
        let by = platform.map_or("", |_| ", candidates: {preference: 200, computed_by: headend}");
        let policies = 0..self.rates.len();
        workspace
            .intents(&policies.clone().map(|n| format!("name: p{n}, from: a, to: z, optimize: te{by}")).collect_vec());
        workspace.write("rates.csv", policies.clone().map(|n| format!("p{n},a,z,{}G\n", self.rates[n])).join(""));
        workspace.write(
            "network/inventory.yaml",
            format!("routers: {{name: a, platform: {}}}", platform.unwrap_or("iosxr")),
        );
        let mut on = vec![0; self.rates.len()];
        workspace
            .write("segue.yaml", "te: {rates: rates.csv}")
            .write("network/topology.yaml", self.topology(&on))
            .ok("lock");
        let round = |_| {
            let result =
                workspace.write("network/topology.yaml", self.topology(&on)).ok("te metrics --format json").json();
            let cost = |route: usize| {
                let forth = result["links"].as_array().unwrap().iter().filter(|end| !end["utilization"].is_null());
                forth
                    .filter(|end| end["link"].as_str().unwrap().starts_with(&format!("l{route}")))
                    .map(|end| end["te"].as_f64().unwrap())
                    .sum()
            };
            let (config, compiled) = (workspace.ok("render").stdout, workspace.ok("compile --format json").json());
            let route = |policy: usize| match platform {
                None => {
                    compiled["policies"][policy]["candidate_paths"][0]["segment_lists"][0]["sids"]
                        .as_array()
                        .unwrap()
                        .len()
                        - 1
                }
                Some(_) => {
                    let own = config.split("  policy segue-").find(|text| text.starts_with(&format!("p{policy}")));
                    let margin = own.and_then(|own| own.split_once("margin absolute ")?.1.lines().next()?.parse().ok());
                    choose([0, 1].map(cost), margin.unwrap_or(0.0))
                }
            };
            on = policies.clone().map(route).collect();
            on.iter().join("")
        };
        let rounds = (0..8).map(round).collect();
        (rounds, workspace)
    }
}

#[test]
fn the_plain_rules_flip_and_miss_a_congested_link() {
    for case in [SIX, NINE] {
        assert_eq!(case.by_the_plain_rules(1.0), "101010101010");
        assert!(case.by_the_plain_rules(0.7).matches("10").count() >= 3, "{}", case.by_the_plain_rules(0.7));
    }
    assert_eq!(HIDDEN.by_the_plain_rules(0.7), "000000000000");
}

#[test]
fn segues_rules_settle_within_three_rounds_on_the_right_route() {
    for (number, (case, settled)) in
        [(SIX, "0"), (NINE, "0"), (HIDDEN, "1"), (OVERFULL, "1"), (HERD, "10")].into_iter().enumerate()
    {
        // Junos has no margin, and so no way to part two policies with the same ends.
        for platform in [None, Some("iosxr"), Some("junos")].into_iter().take(4 - settled.len()) {
            let rounds = case.by_segue(platform).0;
            assert!(rounds[2..].iter().all(|round| round == settled), "case {number} on {platform:?}: {rounds:?}");
        }
    }
}

#[test]
fn a_policy_returns_when_the_congestion_ends_and_is_forgotten_off_te() {
    let (_, workspace) = HIDDEN.by_segue(None);
    workspace.edit("network/topology.yaml", "7.5G", "1G").ok("te metrics").prints("moves to a → r01");
    expect_file(&root().join("tests/fixtures/te-v1.yaml"), &workspace.read("network/te.yaml"));
    workspace.edit("intents/test.yaml", "optimize: te", "optimize: igp").ok("te metrics");
    assert!(!workspace.read("network/te.yaml").contains("p0"));
}

#[test]
fn the_results_reach_each_vendor_and_noise_does_not() {
    let (workspace, routers) = (Workspace::empty(), ["iosxr", "junos"].map(StandIn::start));
    workspace.stand_ins(&[("a", "iosxr", &routers[0]), ("b", "junos", &routers[1])]);
    let link = "{a: {node: a, interface: Te0/0}, b: {node: b, interface: et-0/0/1}, bandwidth: 40G, load: 50%}";
    workspace.write("network/topology.yaml", format!("nodes: [{{name: a}}, {{name: b}}]\nlinks: {link}"));
    workspace.write("segue.yaml", "te: {igp_metrics: true, capacity_affinities: true}").ok("te metrics --dry-run");
    assert!(!workspace.path("network/te.yaml").exists());
    workspace.ok("te metrics").prints("10 → 25  10 → 50");
    workspace.run("plan").status(1).complains("needs `isis_instance`");
    workspace.edit("network/inventory.yaml", "name: a,", "name: a, isis_instance: CORE,").ok("apply --yes");
    let [xr, junos] = routers.each_ref().map(|router| router.device().print());
    assert!(["   metric 25\n", "   metric 50\n", "name 40G+\n"].iter().all(|line| xr.contains(line)), "{xr}");
    assert!(
        ["level 2 metric 25", "te-metric 50", "admin-group 25G+"].iter().all(|line| junos.contains(line)),
        "{junos}"
    );

    let measure = |old, new| workspace.edit("network/topology.yaml", old, new).ok("te metrics");
    measure("50%", "54%").prints("0 link ends to change, 2 held back");
    workspace.ok("plan --live --exit-code");
    measure("54%", "100%");
    let plan: Value = workspace.ok("plan --live --format json").json();
    assert!(plan["routers"][1]["commands"].to_string().contains("te-metric 16777215"), "{plan}");

    workspace
        .edit("network/inventory.yaml", "junos", "frr")
        .ok("render")
        .prints("isis metric 25")
        .prints("admin-grp 0xf90");
    workspace.edit("network/inventory.yaml", "frr", "linux").run("check").status(1).complains("cannot set them on b");
    workspace.write("network/te.yaml", "links: []").run("te metrics").status(1).complains("was not written by segue");
}

#[test]
fn watch_refreshes_the_metrics_without_a_commit() {
    let (workspace, router) = (Workspace::empty(), StandIn::start("iosxr"));
    workspace.stand_ins(&[("a", "iosxr", &router)]).write("network/topology.yaml", SIX.topology(&[0]));
    workspace.intents(&["name: p, from: a, to: z"]).push();
    workspace.ok("watch --te-metrics --rounds 1");
    assert!(router.device().print().contains("metric 67") && !workspace.path("network/te.yaml").exists());
}
