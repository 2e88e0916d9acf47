//! The parts of the language that reach beyond one search. `src/path/tests` holds the search itself to brute force.

use itertools::Itertools;
use serde_json::Value;

use crate::support::{Run, Workspace};

/// Each segment list as `intent preference weight: segments`, and each unmet policy as `intent: reason`.
fn lists(run: &Run) -> Vec<String> {
    let (json, mut lines) = (run.json(), Vec::new());
    let items = |value: &Value| value.as_array().unwrap().clone();
    for policy in items(&json["policies"]) {
        lines.extend(policy["reason"].as_str().map(|reason| format!("{}: {reason}", policy["intent"])));
        for path in items(&policy["candidate_paths"]) {
            for list in items(&path["segment_lists"]) {
                let name = |segment: &Value| {
                    ["service", "link", "node"].iter().find_map(|key| segment[key].as_str()).unwrap().to_owned()
                };
                let segments = items(&list["segments"]).iter().map(name).join(" ");
                lines.push(format!("{} {} {}: {segments}", policy["intent"], path["preference"], list["weight"]));
            }
        }
    }
    lines.iter().map(|line| line.replace('"', "")).collect()
}

fn compile(workspace: &Workspace, intents: &[&str]) -> Vec<String> {
    lists(&workspace.intents(intents).run("compile --format json"))
}

/// A network of 10G links, each written `a-b:igp`, whose nodes have End SIDs only.
fn graph(links: &str) -> Workspace {
    let links = links.split(' ').map(|link| link.split(['-', ':']).collect_tuple::<(_, _, _)>().unwrap()).collect_vec();
    let names = links.iter().flat_map(|link| [link.0, link.1]).unique();
    let nodes =
        names.zip(1..).map(|(name, n)| format!("{{name: {name}, srv6: {{end: 'fc00:{n}::', msd: 99}}}}")).join(", ");
    let links = links
        .iter()
        .map(|(a, b, igp)| format!("{{a: {{node: {a}}}, b: {{node: {b}}}, igp: {igp}, bandwidth: 10G}}"))
        .join(", ");
    let workspace = Workspace::empty();
    workspace.write("network/topology.yaml", format!("nodes: [{nodes}]\nlinks: [{links}]"));
    workspace
}

#[test]
fn the_best_instances_are_not_the_nearest() {
    // From Zurich, fw-mil is the nearer by delay.
    assert_eq!(
        compile(&Workspace::network(), &["name: a, from: zrh, to: ams, via: firewall, optimize: delay"]),
        ["a 200 1: fw-fra ams"]
    );
}

#[test]
fn a_service_with_only_a_sid_sits_where_that_is_announced() {
    let workspace = Workspace::network();
    workspace.overlay("services: [{name: nat, sid: '2001:db8:9::f'}, {name: lost, sid: '2001:db8:99::f'}]");
    workspace.intents(&["name: a, from: zrh, to: ams, via: nat"]).ok("compile").prints("nat at par");
    assert_eq!(workspace.intents(&["name: a, from: zrh, to: ams, via: lost"]).run("check").codes(), ["E0211"]);
}

#[test]
fn a_missing_delay_is_never_taken_for_zero() {
    let workspace = graph("a-b:1 b-c:1 a-c:9");
    workspace.overlay("links: {name: a-c, delay: 5ms}");
    let run = workspace
        .intents(&["name: x, from: a, to: b", "name: y, from: a, to: b, qos: {max_delay: 9ms}"])
        .run("compile --format json");
    run.status(1)
        .prints(r#""delay_us":null"#)
        .complains("2 links with no delay cannot be used by y")
        .complains("E0210");
}

#[test]
fn spreading_gives_a_list_for_each_combination_that_has_a_path() {
    let workspace = Workspace::network();
    let intent = "name: a, from: zrh, to: ams, via: [{spread: {fw-fra: 3, fw-mil: 1}}, {spread: ids}]";
    let all = [
        "a 200 3: fw-fra ids-ber ams",
        "a 200 3: fw-fra ids-par ams",
        "a 200 1: fw-mil ids-ber ams",
        "a 200 1: fw-mil ids-par ams",
    ];
    assert_eq!(compile(&workspace, &[intent]), all);
    assert_eq!(compile(workspace.overlay("services: {name: ids-ber, up: false}"), &[intent]), [all[1], all[3]]);
    let endpoints =
        workspace.intents(&["name: a, from: zrh, to: {ams: 3, lon: 1}, match: {dst: 192.0.2.0/24}"]).ok("render");
    endpoints.prints(
        "segs fc00:0:1:e004:: dev eth1 weight 3 nexthop encap seg6 mode encap segs fc00:0:6:e004:: dev eth3 weight 1",
    );
}

#[test]
fn a_symmetric_path_uses_instances_that_the_replies_can_pass_too() {
    let workspace = graph("s-a:1 a-t:1 s-b:2 b-t:2");
    let services =
        "services: [{name: fa, type: fw, node: a, sid: 'fc00::a'}, {name: fb, type: fw, node: b, sid: 'fc00::b'}]";
    let intent = "name: x, from: s, to: t, via: fw, symmetric: true, qos: {min_bandwidth: 1G, max_hops: 2}";
    assert_eq!(compile(workspace.overlay(services), &[intent]), ["x 200 1: fa t", "x 200 1: fa s"]);
    workspace.overlay(&format!("{services}\nlinks: {{name: s-a, b: {{bandwidth: 100M}}}}"));
    assert_eq!(compile(&workspace, &[intent]), ["x 200 1: fb t", "x 200 1: fb s"]);
    assert!(
        compile(&workspace, &[&intent.replace("fw", "fa")])[0]
            .starts_with("x: no return path from t to s via fa meets max_hops 2")
    );
}

#[test]
fn a_pair_is_solved_jointly_on_a_trap() {
    // The shortest path, s a b t, leaves no second one.
    let workspace = graph("s-a:1 a-b:1 b-t:1 s-c:2 c-b:2 a-d:3 d-t:2");
    assert_eq!(compile(&workspace, &["name: x, from: s, to: t, protect: node"]), ["x 200 1: c t", "x 100 1: d t"]);
    let group = ["name: x, from: s, to: t, disjoint: {group: g}", "name: y, from: s, to: t, disjoint: {group: g}"];
    assert_eq!(compile(&workspace, &group).iter().map(|line| &line[9..]).sorted().collect_vec(), ["c t", "d t"]);
    let three = compile(&workspace, &[group[0], group[1], "name: z, from: s, to: t, disjoint: {group: g}"]);
    assert_eq!(three[2], "z: link-disjoint paths for the group `g` are impossible");
}

#[test]
fn a_pair_too_big_to_search_is_still_found_or_proved_impossible() {
    // Two rails with cheap rungs: at each of them the paths can swap, so there are too many choices to try.
    let rungs = (0..40)
        .map(|n| format!("a{n}-a{}:{} b{n}-b{}:{} a{n}-b{n}:1", n + 1, 5 + n / 4 % 2, n + 1, 6 - n / 4 % 2))
        .join(" ");
    let ladder = format!("s-a0:1 s-b0:1 {rungs} a40-t:1 b40-t:1");
    let group = [
        "name: x, from: s, to: t, disjoint: {group: g, type: node}",
        "name: y, from: s, to: t, disjoint: {group: g, type: node}",
    ];
    let run = graph(&ladder).intents(&group).ok("compile --format json");
    let costs = [0, 1].map(|policy| {
        run.json()["policies"][policy]["candidate_paths"][0]["segment_lists"][0]["metrics"]["igp"].as_u64()
    });
    assert_eq!(costs, [Some(222); 2]);
    let bridged = graph(&format!("{ladder} t-z:1"));
    assert_eq!(
        compile(&bridged, &["name: x, from: s, to: z, protect: link"]),
        ["x: two link-disjoint paths from s to z are impossible"]
    );
}

#[test]
fn bandwidth_goes_by_priority_then_name_and_ecmp_shares_it() {
    let workspace = graph("s-a:1 a-t:1 s-b:1 b-t:1 s-c:5 c-t:5");
    let intents = [("w", "6G", 0), ("x", "5G", 0), ("y", "16G", 1), ("z", "4G", 0)];
    let intents = intents.map(|(name, amount, priority)| {
        format!("name: {name}, from: s, to: t, priority: {priority}, qos: {{reserve: {amount}}}")
    });
    assert_eq!(
        compile(&workspace, &intents.each_ref().map(String::as_str)),
        [
            "w 200 1: c t",
            "x: no path from s to t has 5G left to reserve: on the best path, a-t has 2G left",
            "y 200 1: t",
            "z 200 1: t"
        ]
    );
}

#[test]
fn a_link_crossed_twice_is_reserved_twice() {
    let workspace = graph("s-a:1 a-b:1 b-t:1");
    let intent = "name: x, from: s, to: t, via: [{node: b}, {node: a}], qos: {reserve: 5G}";
    assert_eq!(compile(&workspace, &[intent]), ["x 200 1: b a t"]);
    assert!(compile(&workspace, &[&intent.replace("5G", "6G")])[0].contains("with 6G left to reserve was not found"));
}

#[test]
fn a_full_instance_yields_to_another() {
    let intent = |name| format!("name: {name}, from: par, to: zrh, via: ids, qos: {{reserve: 25G}}");
    let lists = compile(&Workspace::network(), &[&intent("a"), &intent("b"), &intent("c")]);
    assert_eq!(lists[..2], ["a 200 1: ids-par zrh", "b 200 1: ids-ber zrh"]);
    assert!(lists[2].starts_with("c: no path from par to zrh via ids has 25G left"));
}

#[test]
fn a_slice_keeps_its_intents_in_and_its_budget_from_others() {
    let workspace = graph("s-t:1 s-a:1 a-t:1");
    workspace.write("segue.yaml", "slices: {name: gold, links: [s-a, a-t], bandwidth: 8G}");
    let lists = compile(
        &workspace,
        &[
            "name: a, from: s, to: t, qos: {reserve: 9G}",
            "name: b, from: s, to: t, qos: {reserve: 3G}",
            "name: c, from: s, to: t, qos: {reserve: 8G}, slice: gold",
            "name: d, from: s, to: t, qos: {reserve: 1M}, slice: gold",
        ],
    );
    assert_eq!([&lists[0], &lists[2]], ["a 200 1: t", "c 200 1: a t"]);
    assert!(
        lists[1].contains("3G left to reserve") && lists[3].contains("the slice gold on a-t has 0bps left"),
        "{lists:?}"
    );
    workspace.write("segue.yaml", "slices: [{name: gold, bandwidth: 8G}, {name: iron, nodes: [s, a], bandwidth: 3G}]");
    workspace
        .run("check")
        .status(1)
        .complains("the slice `iron` cannot have 3G on 1 link")
        .complains("s-a has 2G left");
}

#[test]
fn candidates_inherit_constraints_and_one_may_be_left_out() {
    let workspace = Workspace::network();
    let run = workspace.intents(&["name: a, from: zrh, to: ams, avoid: {nodes: fra}, candidates: [
        {preference: 10, explicit: [{weight: 2, segments: [par, lon, ams]}, {segments: [par-zrh, bru, 'fc00:0:1:e000::']}]},
        {preference: 30, qos: {max_delay: 1ms}},
        {preference: 20, optimize: delay},
        {preference: 5, computed_by: headend}]"]).ok("compile --format json");
    assert_eq!(lists(&run), ["a 20 1: bru ams", "a 10 2: par lon ams", "a 10 1: par-zrh bru ams"]);
    run.prints(r#"{"preference":5,"computed_by":"headend","segment_lists":[]}"#)
        .complains("warning[W0103]: preference 30 is left out");
}

#[test]
fn an_explicit_list_is_held_to_the_same_rules() {
    let workspace = Workspace::network();
    for (fields, segments, flaw) in [
        ("avoid: {nodes: fra}", "par, ams", "it can cross fra-par, against `avoid.nodes`"),
        ("dataplane: sr-mpls", "{link: ams-fra, from: fra}", "its SID works only at fra, and the packet is at zrh"),
        ("dataplane: sr-mpls", "16004, 15009", "15009 means nothing at fra"),
        ("dataplane: sr-mpls", "fra", "it ends at fra, not at ams"),
        ("via: [firewall, ids]", "ids-par, fw-fra, ams", "it does not pass firewall, ids, in that order"),
        ("qos: {max_delay: 12ms}", "par, ams", "it can take 13.3ms, over max_delay 12ms"),
        ("optimize: te", "mil, vie, prg, ber, fra, par, ams", "it has 7 entries, over zrh's MSD of 6"),
    ] {
        let intent = format!(
            "name: a, from: zrh, to: ams, {fields}, candidates: {{preference: 1, explicit: {{segments: [{segments}]}}}}"
        );
        assert_eq!(
            compile(&workspace, &[&intent]),
            [format!("a: this segment list from zrh to ams is not valid: {flaw}")]
        );
    }
}

#[test]
fn no_intent_changes_anothers_colour_or_table() {
    let workspace = Workspace::network();
    workspace.write("segue.yaml", "colors: [100, 199]");
    let intent = |name: &str, host: usize| format!("name: {name}, from: zrh, match: {{dst: 10.1.0.{host}}}");
    let objects = |names: &[&str]| {
        workspace.intents(&names.iter().map(|name| intent(name, name.len())).collect_vec());
        let lines = [workspace.ok("compile --format json").stdout, workspace.ok("render").stdout].concat();
        lines
            .lines()
            .filter(|line| line.contains("\"mmm\"") || line.contains("10.1.0.3/"))
            .map(|line| line.trim_end_matches(',').to_owned())
            .collect_vec()
    };
    assert_eq!(objects(&["mmm"]).len(), 3);
    assert_eq!(objects(&["mmm"]), objects(&["a", "mmm", "zz"]));

    workspace
        .write("segue.yaml", "colors: [100, 101]")
        .intents(&[intent("a", 1) + ", color: 100", intent("b", 2) + ", color: 100"]);
    workspace.run("check").status(1).complains("both have color 100 from zrh to ams").complains("`color: 101`");
}
