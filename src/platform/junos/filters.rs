//! Matches on more than the destination. A filter cannot name a policy, so it sends the flow to a spare
//! address, and a static route leads that address into the policy.

use std::collections::BTreeSet;
use std::net::{IpAddr, Ipv4Addr};

use ipnet::IpNet;
use itertools::Itertools;
use serde::Serialize;

use super::render::Route;
use crate::diagnostic::{Diagnostic, noted};
use crate::intent::Match;
use crate::name::stable_hash;
use crate::platform::Job;
use crate::platform::names::{LONGEST_NAME, Names};
use crate::platform::policies::PolicyView;
use crate::platform::steering::{Method, Routed, Table};
use crate::policy::{Steering, Target};
use crate::ranges::{Family, range_text};

#[derive(Default)]
pub struct Filters<'a> {
    pub filters: Vec<Filter<'a>>,
    pub routes: Vec<Route<'a>>,
    taken: BTreeSet<u64>,
}

#[derive(Serialize)]
pub struct Filter<'a> {
    family: &'static str,
    name: String,
    terms: Vec<Term>,
    interfaces: &'a [String],
}

#[derive(Serialize)]
struct Term {
    name: String,
    conditions: Vec<String>,
    action: String,
}

impl<'a> Filters<'a> {
    pub fn add(
        &mut self,
        job: &Job<'a>,
        table: &Table,
        policies: &'a [PolicyView<'a>],
        names: &mut Names,
        problems: &mut Vec<Diagnostic>,
    ) {
        let all = table.terms();
        for (family, word) in [(Family::Ipv4, "inet"), (Family::Ipv6, "inet6")] {
            let of_family = all.iter().filter(|term| term.1.dst.families().contains(&family)).collect_vec();
            let first = of_family.iter().find(|term| term.2 == Method::Filter);
            let Some(interfaces) = first.and_then(|term| noted(job.ingress(term.0), problems)) else { continue };
            let mut terms = Vec::new();
            for &(steering, target, method) in of_family {
                let traffic = steering.traffic.between(&steering.traffic.src, &target.dst.only([family]));
                let key = traffic.dst.first().map(|first| first.to_string().replace(':', "_")).unwrap_or_default();
                let name = names.name(&[&steering.intent.name, &key], LONGEST_NAME);
                let action = match method {
                    Method::Filter if target.policies.is_empty() => Ok("discard".into()),
                    Method::Filter => self.steer(job, (steering, target), &traffic, &name, policies),
                    _ => Ok("accept".into()),
                };
                terms.extend(noted(action, problems).map(|action| Term {
                    name,
                    conditions: conditions(&traffic, family),
                    action,
                }));
            }
            let name = names.name(&[table.vrf.map_or("global", |vrf| vrf), word], LONGEST_NAME);
            self.filters.push(Filter { family: word, name, terms, interfaces });
        }
    }

    fn steer(
        &mut self,
        job: &Job<'a>,
        (steering, target): (&Steering, &Target),
        traffic: &Match,
        term: &str,
        policies: &'a [PolicyView<'a>],
    ) -> Result<String, Diagnostic> {
        let (intent, field) = (steering.intent, traffic.beyond_destination().unwrap_or("match"));
        if steering.vrf.is_some() {
            return Err(job
                .cannot(intent, field, "steer a VRF's traffic by more than its destination")
                .help("match whole routes with `dst`, and use `from`"));
        }
        let into =
            job.routed_into(&Routed { steering, target, prefix: traffic.dst.cover().unwrap_or_default() }, policies)?;
        let spare = job
            .router
            .access
            .steering_prefix
            .and_then(|pool| if let IpNet::V4(pool) = pool.0 { Some(pool) } else { None })
            .and_then(|pool| {
                let size = 1 << (32 - pool.prefix_len());
                let offset = (0..size)
                    .map(|step| (stable_hash(term) % size + step) % size)
                    .find(|offset| self.taken.insert(*offset))?;
                Some(IpNet::from(IpAddr::V4(Ipv4Addr::from_bits(pool.network().to_bits() + offset as u32))))
            });
        let no_address = || job.cannot(intent, field, "steer a flow without a spare IPv4 address for it");
        let spare = spare.ok_or_else(|| {
            no_address().help("give the router a `steering_prefix` in the inventory, or a larger one")
        })?;
        self.routes.push(Route::new(None, spare, &into));
        Ok(format!("next-ip {spare}"))
    }
}

fn conditions(traffic: &Match, family: Family) -> Vec<String> {
    let (protocol, dscp) =
        if family == Family::Ipv4 { ("protocol", "dscp") } else { ("payload-protocol", "traffic-class") };
    let mut conditions = Vec::new();
    for (key, addresses) in [("source-address", &traffic.src), ("destination-address", &traffic.dst)]
        .into_iter()
        .filter(|side| !side.1.is_any())
    {
        conditions.extend(addresses.prefixes().map(|prefix| format!("{key} {prefix}")));
    }
    for (key, set) in [
        (protocol, traffic.protocols()),
        ("source-port", traffic.src_ports()),
        ("destination-port", traffic.dst_ports()),
        (dscp, traffic.dscps()),
    ] {
        conditions.extend(set.iter().flat_map(|set| set.iter()).map(|range| format!("{key} {}", range_text(range))));
    }
    conditions
}
