//! Link loads from SID lists, worked out with none of segue's code.

use std::collections::HashMap;

use serde_json::Value;

use super::Workspace;

/// The peak utilisation when each demand, by its ends' names, follows the policy between them or else the IGP.
pub fn peak(workspace: &Workspace, demands: &[(String, String, f64)]) -> f64 {
    let topology: Value = serde_saphyr::from_str(&workspace.read("network/topology.yaml")).unwrap();
    let nodes = topology["nodes"].as_array().unwrap();
    let ids: HashMap<_, _> = nodes.iter().zip(0..).map(|(node, id)| (node["name"].as_str().unwrap(), id)).collect();
    let id = |name: &Value| -> usize { ids[name.as_str().unwrap()] };
    let mut edges = Vec::new();
    for link in topology["links"].as_array().unwrap() {
        for (near, far) in [("a", "b"), ("b", "a")] {
            let field = |key: &str| if link[near][key].is_null() { &link[key] } else { &link[near][key] };
            let (number, unit) =
                field("bandwidth").as_str().unwrap().split_at(field("bandwidth").as_str().unwrap().len() - 1);
            let capacity = number.parse::<f64>().unwrap() * 1000f64.powi("kMGT".find(unit).unwrap() as i32 + 1);
            edges.push((id(&link[near]["node"]), id(&link[far]["node"]), field("igp").as_u64().unwrap(), capacity));
        }
    }
    let compiled = workspace.ok("compile --format json").json();
    let stops = |policy: &Value| {
        let segments = policy["candidate_paths"][0]["segment_lists"][0]["segments"].as_array().unwrap();
        assert!(segments.iter().all(|segment| segment["type"] != "adjacency"));
        (
            (id(&policy["headend"]), id(&policy["endpoint"])),
            segments.iter().map(|segment| id(&segment["node"])).collect(),
        )
    };
    let policies: HashMap<_, Vec<_>> = compiled["policies"].as_array().unwrap().iter().map(stops).collect();
    let mut toward = vec![vec![0.0; nodes.len()]; nodes.len()];
    for (from, to, rate) in demands {
        let (mut at, to) = (ids[&**from], ids[&**to]);
        for &stop in policies.get(&(at, to)).unwrap_or(&vec![to]) {
            toward[stop][std::mem::replace(&mut at, stop)] += rate;
        }
    }
    let mut loads = vec![0.0; edges.len()];
    for (target, mut waiting) in toward.into_iter().enumerate() {
        let mut distance = vec![u64::MAX / 2; nodes.len()];
        distance[target] = 0;
        while edges.iter().fold(false, |is_moving, &(tail, head, igp, _)| {
            let before = distance[tail];
            distance[tail] = before.min(distance[head] + igp);
            is_moving || distance[tail] < before
        }) {}
        let mut order: Vec<_> = (0..nodes.len()).collect();
        order.sort_by_key(|node| std::cmp::Reverse(distance[*node]));
        for node in order {
            let is_next =
                |edge: &usize| edges[*edge].0 == node && distance[edges[*edge].1] + edges[*edge].2 == distance[node];
            let next: Vec<_> = (0..edges.len()).filter(is_next).collect();
            for &edge in &next {
                let share = waiting[node] / next.len() as f64;
                waiting[edges[edge].1] += share;
                loads[edge] += share / edges[edge].3;
            }
        }
    }
    loads.into_iter().fold(0.0, f64::max)
}
