//! Segment lists as a Linux route's next hops.

use std::net::IpAddr;

use itertools::Itertools;
use serde::Serialize;

use crate::diagnostic::{Code, Diagnostic};
use crate::intent::{NextHop, Source, StaticRoute};
use crate::path::{Route, Segment};
use crate::platform::Job;
use crate::platform::weights::whole_weights;
use crate::policy::{Policy, Steering};
use crate::ranges::{Family, as_ipv6};
use crate::topology::{Dataplane, EdgeId, Sid};

const GREATEST_WEIGHT: f64 = 256.0;
/// The kernel wants a gateway on each path of an IPv6 multipath route. With SRv6 it never uses it.
const UNUSED_GATEWAY: &str = "fe80::1";

#[derive(Clone, Default, PartialEq, Serialize)]
pub struct Nexthop {
    sids: Vec<Sid>,
    mode: Option<&'static str>,
    labels: Vec<Sid>,
    via: Option<String>,
    dev: String,
    onlink: bool,
    weight: u32,
}

pub fn is_device_name(name: &str) -> bool {
    name.len() < 16 && !name.contains(['/', ':'])
}

/// The next hops of each policy's candidate path at `position`, weighted by policy, by list and by first hop.
pub fn nexthops(
    job: &Job,
    policies: &[(usize, u32)],
    position: usize,
    family: Family,
    problems: &mut Vec<Diagnostic>,
) -> Result<Vec<Nexthop>, Diagnostic> {
    let mut shares: Vec<(Nexthop, f64)> = Vec::new();
    for (policy, weight) in policies.iter().map(|(index, weight)| (&job.compiled.policies[*index], *weight)) {
        let Some(path) = policy.candidate_paths().get(position) else { continue };
        if matches!(path.candidate.source, Source::Delegated(_)) {
            let problem = job.cannot(policy.intent, "computed_by", "compute a path, or ask a PCE for one");
            return Err(problem.at(path.candidate.origin.field("computed_by")));
        }
        if policy.intent.routing().is_some_and(|routing| routing.binding_sid.is_some()) {
            return Err(job.cannot(policy.intent, "binding_sid", "give a policy a binding SID"));
        }
        check_delivery(job, policy, family, problems)?;
        let total: f64 = path.lists.iter().map(|list| f64::from(list.weight)).sum();
        for list in &path.lists {
            let hops = Sender { job, policy, route: &list.route, family }.nexthops()?;
            let share = f64::from(weight) * f64::from(list.weight) / total / hops.len() as f64;
            for hop in hops {
                match shares.iter_mut().find(|entry| entry.0 == hop) {
                    Some(entry) => entry.1 += share,
                    None => shares.push((hop, share)),
                }
            }
        }
    }
    let weights = whole_weights(&shares.iter().map(|entry| entry.1).collect_vec(), GREATEST_WEIGHT);
    let needs_gateway = family == Family::Ipv6 && shares.len() > 1;
    let finish = |((hop, _), weight): ((Nexthop, f64), u32)| Nexthop {
        weight,
        via: hop.via.clone().or_else(|| needs_gateway.then(|| UNUSED_GATEWAY.into())),
        ..hop
    };
    Ok(shares.into_iter().zip(weights).map(finish).collect())
}

/// A route intent's own next hops: at position 0 the primaries, and at 1 the backups.
pub fn given_nexthops(
    job: &Job,
    steering: &Steering,
    route: &StaticRoute,
    position: usize,
) -> Result<Vec<Nexthop>, Diagnostic> {
    let refuse = |field, what| Err(job.cannot(steering.intent, field, what));
    if steering.vrf.is_some() {
        return refuse("match.vrf", "hold a route intent in a VRF");
    } else if route.preference.is_some() {
        return refuse("preference", "weigh a route against those of other protocols");
    }
    let nexthop = |hop: &NextHop| {
        let no_device = || {
            job.cannot(steering.intent, "next_hops", "keep a next hop with no `interface`").help("give its Linux name")
        };
        let dev = hop.interface.clone().filter(|name| is_device_name(name)).ok_or_else(no_device)?;
        let labels = hop.labels.iter().copied().map(Sid::Mpls).collect();
        Ok(Nexthop { labels, via: Some(hop.address.to_string()), dev, weight: hop.weight, ..Nexthop::default() })
    };
    route.next_hops.iter().filter(|hop| usize::from(hop.is_backup) == position).map(nexthop).collect()
}

/// Linux has no BGP of its own to add the SID that delivers the packet, so the list must hold it.
fn check_delivery(
    job: &Job,
    policy: &Policy,
    family: Family,
    problems: &mut Vec<Diagnostic>,
) -> Result<(), Diagnostic> {
    let endpoint = &job.compiled.topology[policy.endpoint];
    match (policy.tail(family).is_some_and(|tail| tail.decaps), policy.dst_vrf(), policy.dataplane) {
        (true, ..) | (false, None, Dataplane::SrMpls) => Ok(()),
        (false, None, Dataplane::Srv6) => {
            let message = format!("{} has no {family} decap SID, so lists to it end with its End SID", endpoint.name);
            let problem = Diagnostic::new(Code::Undelivered, message).at(endpoint.origin.field("srv6"));
            problems.push(problem.label("that delivers a packet only if it has the USD flavour"));
            Ok(())
        }
        (false, Some(vrf), dataplane) => {
            let missing =
                if dataplane == Dataplane::Srv6 { format!("an {family} `decap` SID") } else { "a `label`".into() };
            let problem =
                job.cannot(policy.intent, "match.vrf", format_args!("deliver into VRF {vrf} on {}", endpoint.name));
            Err(problem.help(format!("give that VRF {missing} in the topology")))
        }
    }
}

struct Sender<'a> {
    job: &'a Job<'a>,
    policy: &'a Policy<'a>,
    route: &'a Route,
    family: Family,
}

impl Sender<'_> {
    fn nexthops(&self) -> Result<Vec<Nexthop>, Diagnostic> {
        let topology = self.job.compiled.topology;
        let sids = self.route.pushed(topology, self.policy.dataplane, self.policy.tail(self.family));
        let first_hops = self.job.compiled.network.first_hops(self.route).into_iter();
        match (self.policy.dataplane, self.route.segments.first()) {
            // The kernel routes the encapsulated packet by its first SID. The device only gives the MTU and the source.
            (Dataplane::Srv6, _) => {
                let mode = Some(if topology[self.route.from].has_usids() { "encap.red" } else { "encap" });
                first_hops
                    .take(1)
                    .map(|edge| Ok(Nexthop { sids: sids.clone(), mode, dev: self.device(edge)?, ..Nexthop::default() }))
                    .collect()
            }
            (_, Some(Segment::Service(..))) if self.family == Family::Ipv6 => Err(self
                .job
                .cannot(self.policy.intent, "via", "send IPv6 to a service label of its own")
                .help("use `dataplane: srv6`")),
            // A label of the router's own: through the loopback, the packet meets the label table like any other.
            (_, Some(Segment::Service(..))) => {
                Ok(vec![Nexthop { labels: sids, dev: "lo".into(), ..Nexthop::default() }])
            }
            _ => first_hops.map(|edge| self.labelled(edge, &sids)).collect(),
        }
    }

    /// Linux sends labels as they are, so this does what the headend's own label table would do to the first:
    /// pops it at the last hop before its node, and otherwise swaps it into the neighbour's SRGB.
    fn labelled(&self, edge: EdgeId, sids: &[Sid]) -> Result<Nexthop, Diagnostic> {
        let topology = self.job.compiled.topology;
        let neighbour = topology[edge].head;
        let onward = self.route.segments.first().filter(|first| first.end(topology) != neighbour);
        let swapped = onward.and_then(|first| first.sid(topology, Dataplane::SrMpls, self.route.algorithm, neighbour));
        let labels = swapped.into_iter().chain(sids.iter().copied().skip(1)).collect_vec();
        let gateway = topology.near_end(topology[edge].reverse).address;
        let (via, onlink) = match (self.family, gateway.ok_or_else(|| self.lacks(edge, "the far end's `address`"))?) {
            (Family::Ipv4, IpAddr::V6(gateway)) => (format!("inet6 {gateway}"), false),
            (Family::Ipv6, IpAddr::V4(_)) if labels.is_empty() => {
                return Err(self.lacks(edge, "IPv6 addresses, for unlabelled IPv6"));
            }
            (Family::Ipv6, gateway @ IpAddr::V4(_)) => (as_ipv6(gateway).to_string(), true),
            (_, gateway) => (gateway.to_string(), false),
        };
        Ok(Nexthop { labels, via: Some(via), dev: self.device(edge)?, onlink, ..Nexthop::default() })
    }

    fn device(&self, edge: EdgeId) -> Result<String, Diagnostic> {
        let interface = self.job.compiled.topology.near_end(edge).interface.clone();
        interface.filter(|name| is_device_name(name)).ok_or_else(|| self.lacks(edge, "its Linux `interface` name"))
    }

    fn lacks(&self, edge: EdgeId, what: &str) -> Diagnostic {
        let link = &self.job.compiled.topology[self.job.compiled.topology[edge].link];
        let message = format!("{} (linux) cannot send over {}", self.job.router.name, link.name);
        Diagnostic::new(Code::Unsupported, message).at(link.origin.field("name")).help(format!("give the link {what}"))
    }
}
