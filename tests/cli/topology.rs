//! Importing, collecting and comparing.

use crate::support::stand_in::StandIn;
use crate::support::{Workspace, expect_file, root};

const IMPORT: &str = "topology import isis.txt --out network/topology.yaml";

pub fn sample(name: &str) -> String {
    std::fs::read_to_string(root().join("tests/fixtures/import").join(name)).unwrap()
}

#[test]
fn each_format_is_found_and_imported() {
    for name in ["bgp-ls.json", "ted.json", "isis.txt", "map.graphml", "pair.graph"] {
        let option = if name == "map.graphml" { "--synthesize" } else { "" };
        let run = Workspace::empty().write("in", sample(name)).ok(&format!("topology import in {option}"));
        let said = run.stderr.lines().filter(|line| line.starts_with("warning")).map(|line| format!("# {line}\n"));
        expect_file(
            &root().join(format!("tests/fixtures/import/{name}.yaml")),
            &(run.stdout.clone() + &said.collect::<String>()),
        );
    }
}

#[test]
fn a_cut_or_wrong_file_says_why_and_overwrites_nothing() {
    let workspace = Workspace::empty();
    workspace.write("isis.txt", sample("isis.txt")).ok(IMPORT);
    let good = workspace.read("network/topology.yaml");
    let cut = |name: &str| sample(name)[..sample(name).len() * 9 / 10].to_owned();
    for (text, why) in [
        (cut("isis.txt"), "cut short"),
        (cut("ted.json"), "cut short"),
        (cut("bgp-ls.json"), "cut short"),
        (cut("map.graphml"), "as GraphML: the XML"),
        (sample("pair.graph").replace("EDGES 2", "EDGES 3"), "2 of 3 EDGES"),
        (sample("isis.txt").replace("Index: 3", "Index: 2"), "used twice"),
        (sample("isis.txt").replace("10.254.1.3", "10.254.0.3"), "used twice"),
        ("[{\"a\": 1}]".into(), "record 1 has neither"),
        ("[]".into(), "no router"),
        ("hello".into(), "no format"),
        (String::new(), "empty"),
    ] {
        workspace.write("isis.txt", text).run(IMPORT).status(1).complains(why);
        assert_eq!(workspace.read("network/topology.yaml"), good);
    }
    workspace
        .write("isis.txt", sample("isis.txt"))
        .run("topology import isis.txt --from frr")
        .status(1)
        .complains("FRR's");
    workspace.run("topology import isis.txt --synthesize").status(1).complains("addresses of its own");
    workspace.write("network/topology.yaml", "nodes: []").run(IMPORT).status(1).complains("not written by segue");
    let annotated = "# A note of the operator's.\n".repeat(5) + &good;
    workspace.write("network/topology.yaml", annotated).run(IMPORT).status(1).complains("not written by segue");
}

#[test]
fn what_was_added_by_hand_survives_and_the_diff_says_what_moved() {
    let workspace = Workspace::empty();
    let by_hand = "nodes: [{name: vie, tags: east}]\nlinks: [{name: fra-zrh, srlg: 7, te: 5}]\n\
                   services: [{name: fw, sid: 'fc00:f1::1', label: 15900}]";
    workspace.overlay(by_hand).write("isis.txt", sample("isis.txt")).ok(IMPORT);
    workspace.intents(&[
        "name: guarded, from: zrh, to: ams, via: fw, avoid: {links: fra-zrh-2}",
        "name: still, from: fra, to: ams",
    ]);
    workspace.ok("compile").prints("fw at fra").prints("te 10");
    workspace.write("old.yaml", workspace.read("network/topology.yaml")).ok(IMPORT);
    assert_eq!(workspace.read("old.yaml"), workspace.read("network/topology.yaml"));
    workspace.ok("topology diff old.yaml").prints("No changes");

    // The first of the parallel links fails, vie goes, and the service's prefix is withdrawn.
    let later = sample("isis.txt")
        .replace("IS-Extended zrh.00\n    Local Interface ID: 1", "IS-Extended gone.00\n    Local Interface ID: 1");
    let later = later.replace("fc00:f1::/48", "fc00:f2::/48").replace("vie.00-00", "vie.09-00");
    workspace.write("isis.txt", later).ok(IMPORT);
    let run = workspace.ok("topology diff old.yaml").prints("link fra-zrh: down").prints("node vie: down");
    let run = run.prints("service fw: down").prints("intent guarded: broken");
    assert!(!run.stdout.contains("fra-zrh-2") && !run.stdout.contains("still"), "{}", run.stdout);
    let run = workspace.ok("topology diff network/topology.yaml old.yaml --format json");
    assert_eq!(run.json()["intents"][0]["effect"], "healed");

    workspace.ok(&format!("{IMPORT} --prune"));
    assert!(!workspace.read("network/topology.yaml").contains("vie"));
}

#[test]
fn ios_xr_is_collected_with_its_loads_and_the_pces_peers() {
    let (workspace, routers) = (Workspace::empty(), ["iosxr"; 3].map(StandIn::start));
    workspace.stand_ins(&[("zrh", "iosxr", &routers[0]), ("fra", "iosxr", &routers[1]), ("ams", "iosxr", &routers[2])]);
    let port = "Te0/0/0/1 is up, line protocol is up\n  Internet address is 10.254.0.0/31\n  5 minute output rate 1234567890 bits/sec, 9 packets/sec";
    let peers = "Peer address: 10.0.0.1\nState: Up\nPeer address: 10.0.0.9\nState: Up";
    for (router, (port, peers)) in routers.iter().zip([(port, ""), ("", peers), ("", "")]) {
        let shows = [("isis database verbose", &*sample("isis.txt")), ("interfaces", port), ("pce ipv4 peer", peers)]
            .map(|(what, reply)| (format!("show {what}"), reply.to_owned()));
        router.device().shows = shows.into();
    }
    workspace
        .ok("topology collect")
        .complains("not the PCE's peers: ams\n")
        .complains("not in the inventory: 10.0.0.9");
    let snapshot = workspace.read("network/topology.yaml");
    assert!(snapshot.contains("interface: Te0/0/0/1") && snapshot.contains("load: 1.2G"), "{snapshot}");
    assert_eq!(workspace.ok("topology collect --format json").json()["links"], 5);

    let inventory = workspace.read("network/inventory.yaml");
    routers[0].device().shows.insert("show interfaces".into(), "Lo0 is up\n  Internet address is 10.0.0.1/32".into());
    workspace.edit("network/inventory.yaml", "name: zrh", "name: pe1").ok("topology collect --prune");
    workspace.ok("check");
    workspace.write("network/inventory.yaml", inventory).write("network/topology.yaml", &snapshot);

    routers[2].device().faults.hang_up_at = Some("show interfaces".into());
    workspace.run("topology collect").status(1).complains("ams");
    assert_eq!(workspace.read("network/topology.yaml"), snapshot);
}

#[test]
fn one_research_graph_takes_no_names_from_another() {
    let workspace = Workspace::empty();
    for name in ["map.graphml", "pair.graph"] {
        workspace.write("isis.txt", sample(name)).ok(IMPORT);
    }
    assert!(!workspace.read("network/topology.yaml").contains("Frankfurt"));
}
