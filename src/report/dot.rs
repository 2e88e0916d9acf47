//! One intent's paths, for Graphviz. Names need no escaping.

use itertools::Itertools;

use crate::intent::Intent;
use crate::path::Solver;
use crate::policy::Compiled;

const COLORS: [&str; 6] = ["#2563eb", "#9333ea", "#0d9488", "#db2777", "#4f46e5", "#0891b2"];

pub fn dot(compiled: &Compiled, intent: &Intent) -> String {
    let (topology, mut solver, mut lines) = (compiled.topology, Solver::new(&compiled.network), Vec::new());
    for policy in compiled.policies_of(intent) {
        lines.extend(policy.ends(topology).map(|name| format!("\"{name}\" [penwidth=2]")));
        for (position, path) in policy.candidate_paths().iter().enumerate() {
            let style = if position == 0 { "solid" } else { "dashed" };
            for route in compiled.lists_in_use(policy, path, &mut solver).into_iter().map(|list| list.route) {
                for ((number, leg), color) in (1..).zip(route.legs(topology)).zip(COLORS.iter().cycle()) {
                    let look = format!("color=\"{color}\", fontcolor=\"{color}\", style={style}");
                    lines.extend(compiled.network.edges(route.algorithm, leg).into_iter().map(|edge| {
                        let [tail, head] = [topology[edge].tail, topology[edge].head].map(|node| &topology[node].name);
                        format!(
                            "\"{tail}\" -> \"{head}\" [label=\"{number}: {}\", {look}]",
                            topology[topology[edge].link].name
                        )
                    }));
                    if let Some(service) = route.segments.get(number - 1).and_then(|segment| segment.service()) {
                        let (node, service) = (&topology[leg.to].name, &topology[service].name);
                        lines.push(format!("\"service {service}\" [label=\"{service}\", shape=box]"));
                        lines.push(format!("\"{node}\" -> \"service {service}\" [dir=both, {look}]"));
                    }
                }
            }
        }
    }
    let body = lines.iter().unique().map(|line| format!("  {line};\n")).join("");
    format!("digraph \"{}\" {{\n  rankdir=LR;\n{body}}}\n", intent.name)
}
