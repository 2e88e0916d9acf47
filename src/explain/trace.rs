//! Which intent takes a packet.

use itertools::Itertools;

use crate::diagnostic::{Code, Diagnostic};
use crate::intent::{Intent, Packet};
use crate::name::Name;
use crate::policy::{Compiled, Policy, Steering};
use crate::ranges::{Addresses, Family};
use crate::topology::NodeId;

/// What one headend does with it.
pub struct Trace<'a> {
    pub headend: NodeId,
    pub taker: Option<&'a Steering<'a>>,
    /// The policies that share such packets, each with its part. With none, the taker drops or routes it itself.
    pub policies: Vec<(&'a Policy<'a>, f64)>,
    /// They match too, and lose.
    pub beaten: Vec<&'a Intent>,
    /// They would win, and have no path.
    pub broken: Vec<&'a Intent>,
    /// They might win, by a field that was not given.
    pub undecided: Vec<&'a Intent>,
}

/// With no headend, at each one that holds the source.
pub fn trace<'a>(
    compiled: &'a Compiled<'a>,
    packet: &Packet,
    vrf: Option<&Name>,
    headend: Option<NodeId>,
) -> Result<Vec<Trace<'a>>, Diagnostic> {
    let topology = compiled.topology;
    if Family::of(packet.src) != Family::of(packet.dst) {
        return Err(Diagnostic::new(Code::Contradiction, "the source and the destination are of different families")
            .help("correct one"));
    }
    let networks = topology
        .networks(vrf)
        .ok_or_else(|| Diagnostic::unknown("VRF", vrf.map_or("", |name| name), topology.vrf_names()))?;
    let holders =
        || networks.split(&Addresses::between(packet.src, packet.src)).pop().map(|(holders, _)| holders.to_vec());
    let headends = headend.map(|headend| vec![headend]).or_else(holders).ok_or_else(|| {
        Diagnostic::new(Code::NoEnds, format!("no node that is up holds {}", packet.src))
            .help("name the router that it enters at with `--from`")
    })?;
    Ok(headends.into_iter().map(|headend| at_headend(compiled, packet, vrf, headend)).collect())
}

fn at_headend<'a>(compiled: &'a Compiled<'a>, packet: &Packet, vrf: Option<&Name>, headend: NodeId) -> Trace<'a> {
    let mut trace = Trace {
        headend,
        taker: None,
        policies: Vec::new(),
        beaten: Vec::new(),
        broken: Vec::new(),
        undecided: Vec::new(),
    };
    let steerings = compiled.steerings_at(headend).iter().filter(|steering| steering.vrf == vrf);
    for steering in steerings.sorted_by_key(|steering| std::cmp::Reverse(steering.rank)) {
        let target = steering.targets.iter().find(|target| target.dst.contains(packet.dst));
        let policies = target.map_or(&[][..], |target| &target.policies);
        match (steering.traffic.holds(packet), trace.taker) {
            (Some(false), _) | (None, Some(_)) => {}
            (None, None) => trace.undecided.push(steering.intent),
            (Some(true), Some(_)) => trace.beaten.push(steering.intent),
            (Some(true), None) if policies.is_empty() && !steering.drops() && steering.static_route().is_none() => {
                trace.broken.push(steering.intent)
            }
            (Some(true), None) => {
                let total: f64 = policies.iter().map(|policy| f64::from(policy.1)).sum();
                trace.policies =
                    policies.iter().map(|(at, weight)| (&compiled.policies[*at], f64::from(*weight) / total)).collect();
                trace.taker = Some(steering);
            }
        }
    }
    trace
}
