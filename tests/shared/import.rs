use itertools::Itertools;

use crate::reference;
use crate::support::{Workspace, files_below};

fn import(workspace: &Workspace, files: &str, option: &str) -> [u64; 2] {
    let files = files_below(&reference(files)).iter().map(|file| file.display().to_string()).join(" ");
    let result =
        workspace.ok(&format!("topology import {files} {option} --out network/topology.yaml --format json")).json();
    workspace.ok("check");
    ["nodes", "links"].map(|key| result[key].as_u64().unwrap())
}

#[test]
#[ignore = "needs ../shared"]
fn every_sample_imports_with_the_right_counts() {
    let zoo = [
        ("Abilene", [11, 14]),
        ("Ai3", [10, 9]),
        ("Cogentco", [197, 245]),
        ("DeutscheTelekom", [39, 62]),
        ("Geant2012", [40, 61]),
        ("Interoute", [110, 156]),
        ("Kdl", [754, 899]),
        ("Ntt", [47, 216]),
    ];
    let defo = [
        ("rf1221", [104, 151]),
        ("rf1239", [315, 972]),
        ("rf1755", [87, 161]),
        ("rf3257", [161, 328]),
        ("rf3967", [79, 147]),
        ("rf6461", [138, 372]),
        ("synth50", [50, 138]),
        ("synth100", [100, 286]),
        ("synth200", [199, 522]),
    ];
    let zoo = zoo.map(|(name, counts)| (format!("topologies/zoo/{name}.graphml"), counts));
    for (file, counts) in
        zoo.into_iter().chain(defo.map(|(name, counts)| (format!("topologies/defo/{name}.graph"), counts)))
    {
        for option in ["", "--synthesize"] {
            assert_eq!(import(&Workspace::empty(), &file, option), counts, "{file}");
        }
    }
    for (file, counts) in [
        ("topologies/link-state/frr/frr-8.4.4-live-ted.json", [3, 3]),
        ("topologies/link-state/frr/isis_ted_step1.json", [4, 5]),
        ("topologies/link-state/frr/isis_ted_step2.json", [4, 4]),
        ("topologies/link-state/frr/isis_ted_step7.json", [4, 5]),
        ("topologies/link-state/frr/ospf_ted_step6.json", [4, 4]),
        ("iosxr/samples/show-isis-database-detail-srv6.txt", [4, 4]),
        ("iosxr/samples/show-isis-database-verbose-srmpls.txt", [1, 0]),
        ("iosxr/samples/excerpt-show-isis-verbose-xrv9k.txt", [1, 0]),
    ] {
        assert_eq!(import(&Workspace::empty(), file, ""), counts, "{file}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_usid_intent_compiles_in_a_vrf_of_jalapenos_network() {
    let workspace = Workspace::empty();
    assert_eq!(import(&workspace, "topologies/link-state/jalapeno", ""), [17, 27]);
    workspace
        .intents(&["name: vpn, match: {vrf: rt-10-10, src: 10.10.1.0/24, dst: 10.10.17.0/24}, via: {node: xrd09}"]);
    let compiled = workspace.ok("compile --format json").json();
    let sids = &compiled["policies"][0]["candidate_paths"][0]["segment_lists"][0]["sids"];
    assert_eq!(*sids, serde_json::json!(["fc00:0:9:17:e005::"]));
}
