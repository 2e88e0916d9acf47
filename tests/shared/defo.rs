use std::collections::HashMap;

use itertools::Itertools;

use crate::reference;
use crate::support::{Workspace, loads};

/// The others take minutes without optimisation, and are left to the benchmark.
#[test]
#[ignore = "needs ../shared"]
fn the_optimiser_reaches_its_marks_and_its_intents_give_that_peak() {
    for (name, before, mark) in [("synth50", 0.9373, 0.70), ("rf3967", 1.2308, 0.697)] {
        let (workspace, instance) = (Workspace::empty(), reference("topologies/defo").join(name).display().to_string());
        workspace.ok(&format!("topology import {instance}.graph --synthesize --out network/topology.yaml"));
        let result = workspace.ok(&format!("te optimize --demands {instance}.demands --write --format json")).json();
        let topology: serde_json::Value = serde_saphyr::from_str(&workspace.read("network/topology.yaml")).unwrap();
        let nodes = topology["nodes"].as_array().unwrap().iter();
        let names: HashMap<_, _> =
            nodes.map(|node| (node["source_id"].as_str().unwrap(), node["name"].as_str().unwrap())).collect();
        let rows = std::fs::read_to_string(format!("{instance}.demands")).unwrap();
        let rows = rows.split_whitespace().skip(6).tuples();
        let demands = rows
            .map(|(_, from, to, kbps)| (names[from].into(), names[to].into(), 1000.0 * kbps.parse::<f64>().unwrap()));
        let [reported_before, after] = ["before", "after"].map(|key| result[key].as_f64().unwrap());
        assert!((reported_before - before).abs() < 1e-4 && after <= mark, "{name}: {reported_before} to {after}");
        assert!((loads::peak(&workspace, &demands.collect_vec()) - after).abs() < 1e-5, "{name}");
    }
}
