//! Detours as ordinary intents.

use itertools::Itertools;
use serde_json::{Value, json};

use super::matrix::own_addresses;
use super::{Detour, Task};
use crate::diagnostic::{Code, Diagnostic, counted, some_of};
use crate::name::stable_hash;
use crate::ranges::Addresses;
use crate::topology::Metric;
use crate::units::{Bandwidth, Margin};
use crate::yaml;

pub const MARK: &str = "# Written by `segue te optimize`";

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Matching {
    /// From the headend's networks to the endpoint's
    Both,
    /// To the endpoint's networks; this also takes plain IP traffic that passes through the headend
    Dst,
    /// Nothing: steer by colour
    None,
}

/// The file, and each detour's name in it.
pub fn to_intents(
    task: &Task,
    detours: &[Detour],
    matching: Matching,
    problems: &mut Vec<Diagnostic>,
) -> (String, Vec<String>) {
    let topology = task.compiled.topology;
    let own = topology.nodes().map(|node| own_addresses(topology, node)).collect_vec();
    // Below every other intent, so that a detour never takes traffic round a firewall.
    let priority = task.compiled.intents.iter().map(|intent| intent.priority).fold(0, i32::min).saturating_sub(1);
    let defaults = task.defaults.candidates.first().map(|candidate| &candidate.constraints);
    let (mut names, mut unmatched) = (Vec::new(), 0);
    let intent = |detour: &Detour| {
        let [from, to] = [detour.from, detour.to].map(|node| &*topology[node].name);
        let is_plain = [from, to].iter().all(|name| name.len() <= 48 && !name.contains(['-', '.', '+']));
        let hash =
            if is_plain { String::new() } else { format!("-{:08x}", stable_hash(&format!("{from}/{to}")) >> 32) };
        names.push(format!("te-{from:.48}-{to:.48}{hash}").replace(['.', '+'], "_"));
        let (src, dst) = (&own[detour.from.index()], &own[detour.to.index()]);
        let prefixes = |addresses: Addresses| addresses.prefixes().map(|prefix| prefix.to_string()).collect_vec();
        let traffic = match matching {
            Matching::Both => {
                json!({"src": prefixes(src.only(dst.families())), "dst": prefixes(dst.only(src.families()))})
            }
            Matching::Dst => json!({"dst": prefixes(dst.clone())}),
            Matching::None => Value::Null,
        };
        unmatched += usize::from(traffic["dst"] == json!([]));
        let demands = detour.demands.iter().map(|demand| &demand.name).collect_vec();
        json!({
            "name": names.last(),
            "description": format!("{} of {}", Bandwidth(detour.rate).rounded_down(), some_of(&demands, 3)),
            "from": from,
            "to": to,
            "match": traffic,
            "via": detour.via.iter().map(|node| json!({"node": topology[*node].name})).collect_vec(),
            "ordered": defaults.filter(|defaults| !defaults.ordered).map(|_| true),
            "optimize": defaults.filter(|defaults| defaults.metric != Metric::Igp).map(|_| "igp"),
            "margin": defaults.filter(|defaults| defaults.margin != Margin::NONE).map(|_| 0),
            "dataplane": detour.dataplane,
            "priority": priority,
        })
    };
    let text = yaml::write(&json!({"version": 1, "intents": detours.iter().map(intent).collect_vec()}));
    if unmatched > 0 {
        let message =
            format!("{} can match nothing, for an end has no networks of its own", counted(unmatched, "detour"));
        problems.push(Diagnostic::new(Code::Unused, message).help("add `networks` to the nodes, or steer by colour"));
    }
    (format!("{MARK}, which will overwrite it. To keep an intent, move it to another file.\n{text}"), names)
}
