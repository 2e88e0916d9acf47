//! Matches on more than the destination: access lists that drop, and per-flow policies that steer.
//!
//! Routes lead to a parent policy for each endpoint. A policy-map on the ingress interfaces gives each flow a
//! forward class, and the parent sends each class to one child: an intent's policy, or straight to the endpoint.

use std::collections::BTreeMap;
use std::net::IpAddr;

use ipnet::IpNet;
use itertools::{Itertools, iproduct};
use serde::Serialize;

use super::generated_name;
use crate::diagnostic::{Code, Diagnostic, noted};
use crate::intent::{Dscp, Match, Protocol};
use crate::platform::Job;
use crate::platform::coloring::per_flow_color;
use crate::platform::names::{LONGEST_NAME, Names};
use crate::platform::policies::{Hop, PolicyView};
use crate::platform::steering::{Method, Routed, Table, view_of};
use crate::policy::{Steering, Target};
use crate::ranges::{Addresses, Family, Ranges};
use crate::topology::{Algorithm, NodeId};

const MOST_CLASSES: usize = 7;
const MOST_ENTRIES: usize = 10_000;

#[derive(Default, Serialize)]
pub struct Filters<'a> {
    access_lists: Vec<AccessList>,
    policy_maps: Vec<PolicyMap>,
    attachments: BTreeMap<&'a str, Vec<String>>,
    pub parents: Vec<Parent>,
}

#[derive(Serialize)]
struct AccessList {
    family: Family,
    name: String,
    entries: Vec<String>,
}

#[derive(Serialize)]
struct PolicyMap {
    name: String,
    classes: Vec<Class>,
}

#[derive(Serialize)]
struct Class {
    name: String,
    families: Vec<Family>,
    forward_class: Option<usize>,
}

#[derive(Serialize)]
pub struct Parent {
    #[serde(skip)]
    node: NodeId,
    own: Identity,
    pub direct: Identity,
    pub hops: [Hop; 1],
    /// The colours of the children for classes 1 and up.
    children: Vec<u32>,
}

#[derive(Serialize)]
pub struct Identity {
    pub name: String,
    pub srv6: bool,
    color: u32,
    endpoint: IpAddr,
}

impl<'a> Filters<'a> {
    /// Adds one table's filters, and gives the static routes that lead into its parents.
    pub fn add(
        &mut self,
        job: &Job<'a>,
        table: &Table,
        policies: &[PolicyView],
        names: &mut Names,
        problems: &mut Vec<Diagnostic>,
    ) -> Vec<(IpNet, String)> {
        let terms = table.terms();
        let first = terms.iter().find(|term| term.2 == Method::Filter);
        let Some(interfaces) = first.and_then(|term| noted(job.ingress(term.0), problems)) else { return Vec::new() };
        let vrf = table.vrf.map_or("global", |vrf| vrf);
        let (mut classes, mut routes, mut lines) = (Vec::new(), BTreeMap::<_, Vec<_>>::new(), Vec::new());
        let mut guards: BTreeMap<Family, Vec<String>> = BTreeMap::new();
        for &(steering, target, method) in &terms {
            let traffic = steering.traffic.between(&steering.traffic.src, &target.dst);
            let Some(entries) = noted(entries(job, steering, &traffic), problems) else { continue };
            let drops = method == Method::Filter && target.policies.is_empty();
            for (family, entry) in &entries {
                guards.entry(*family).or_default().push(format!("{} {entry}", if drops { "deny" } else { "permit" }));
            }
            if method != Method::Filter
                && terms.iter().any(|term| !term.1.policies.is_empty() && term.2 == Method::Filter)
            {
                problems.push(job.cannot(
                    steering.intent,
                    "match",
                    "let a route intent override an intent that it steers per flow",
                ));
            }
            let class =
                (method == Method::Filter && !drops).then(|| self.class(job, steering, target, policies, names));
            let Some((parent, forward_class)) = class.and_then(|class| noted(class, problems)).flatten() else {
                continue;
            };
            let parent = &self.parents[parent];
            let name =
                names.name(&[&steering.intent.name, &job.compiled.topology[parent.node].name, "flow"], LONGEST_NAME);
            routes.entry(generated_name(parent.own.color, parent.own.endpoint)).or_default().extend(target.dst.iter());
            for (family, entries) in &entries.into_iter().chunk_by(|entry| entry.0) {
                let entries = entries.map(|(_, entry)| format!("permit {entry}")).collect();
                self.access_lists.push(AccessList { family, name: name.clone(), entries });
            }
            classes.push(Class {
                name,
                families: traffic.dst.families().collect(),
                forward_class: Some(forward_class),
            });
        }
        if !classes.is_empty() {
            let name = names.name(&["flows", vrf], LONGEST_NAME);
            lines.push(format!("service-policy input {name}"));
            self.policy_maps.push(PolicyMap { name, classes });
        }
        for (family, mut entries) in guards {
            let Some(last_denial) = entries.iter().rposition(|entry| entry.starts_with("deny")) else { continue };
            let (name, word) = (names.name(&["block", vrf], LONGEST_NAME), family_word(family));
            entries.truncate(last_denial + 1);
            entries.push(format!("permit {word} any any"));
            lines.push(format!("{word} access-group {name} ingress"));
            self.access_lists.push(AccessList { family, name, entries });
        }
        self.attachments.extend(
            interfaces.iter().filter(|_| !lines.is_empty()).map(|interface| (interface.as_str(), lines.clone())),
        );
        // In a VRF, the endpoint's colours do this.
        let routes = routes.into_iter().filter(|_| table.vrf.is_none());
        let route = |(policy, dst): (String, Vec<_>)| {
            Addresses::from_iter(dst).prefixes().map(|p| (p, format!("sr-policy {policy}"))).collect_vec()
        };
        routes.flat_map(route).collect()
    }

    /// The parent for this traffic, and its class there. `None` if its policy has already been refused.
    fn class(
        &mut self,
        job: &Job,
        steering: &Steering,
        target: &Target,
        policies: &[PolicyView],
        names: &mut Names,
    ) -> Result<Option<(usize, usize)>, Diagnostic> {
        let (intent, topology) = (steering.intent, job.compiled.topology);
        let Ok(policy) = target.policies(job.compiled).exactly_one() else {
            return Err(job.cannot(intent, "to", "share one flow among several endpoints"));
        };
        let (Some(view), endpoint) = (view_of(policies, policy), &topology[policy.endpoint]) else { return Ok(None) };
        // The rest of the traffic to these destinations goes to the parent's endpoint too, so that must be where it belongs.
        if !target
            .dst
            .is_subset(&endpoint.networks_in(policy.dst_vrf()).iter().map(|network| network.range()).collect())
        {
            let problem = job.cannot(
                intent,
                "match.dst",
                format_args!("steer a flow to addresses that are not {}'s own", endpoint.name),
            );
            return Err(problem.help("keep `dst` within the endpoint's networks"));
        }
        for prefix in target.dst.prefixes().filter(|_| steering.vrf.is_none()) {
            job.routed_into(&Routed { steering, target, prefix }, policies)?;
        }
        let position =
            self.parents.iter().position(|parent| parent.own.endpoint == view.endpoint).unwrap_or(self.parents.len());
        if position == self.parents.len() {
            let no_sid = || job.cannot(intent, "to", "steer per flow to a node with no node SID");
            let sid = endpoint.sid(policy.dataplane, Algorithm::SPF, job.node()).ok_or_else(no_sid)?;
            let [own, direct] = [("flows", 0), ("direct", 1)].map(|(role, offset)| Identity {
                name: names.name(&[role, &endpoint.name, if view.srv6 { "srv6" } else { "mpls" }], LONGEST_NAME),
                srv6: view.srv6,
                color: per_flow_color(&job.router.name) + offset,
                endpoint: view.endpoint,
            });
            self.parents.push(Parent {
                node: policy.endpoint,
                own,
                direct,
                hops: [Hop { sid, usid: view.srv6 }],
                children: Vec::new(),
            });
        }
        let children = &mut self.parents[position].children;
        if children.len() == MOST_CLASSES {
            return Err(job.cannot(
                intent,
                "match",
                format_args!("steer more than {MOST_CLASSES} intents per flow to {}", endpoint.name),
            ));
        }
        children.push(view.color);
        Ok(Some((position, children.len())))
    }
}

fn family_word(family: Family) -> &'static str {
    if family == Family::Ipv4 { "ipv4" } else { "ipv6" }
}

/// The access-list entries for a match, without `permit` or `deny`.
fn entries(job: &Job, steering: &Steering, traffic: &Match) -> Result<Vec<(Family, String)>, Diagnostic> {
    let address = |prefix: IpNet| match prefix.prefix_len() {
        0 => "any".into(),
        length if length == prefix.max_prefix_len() => format!("host {}", prefix.addr()),
        _ => prefix.to_string(),
    };
    let ports = |set: Option<&Ranges<u16>>| {
        let range =
            |(first, last)| if first == last { format!(" eq {first}") } else { format!(" range {first} {last}") };
        set.map_or(vec![String::new()], |set| set.iter().map(range).collect())
    };
    let (sports, dports) = (ports(traffic.src_ports()), ports(traffic.dst_ports()));
    let dscps = traffic
        .dscps()
        .map_or(vec![String::new()], |set| set.points().map(|dscp| format!(" dscp {}", Dscp(dscp).name())).collect());
    let mut entries = Vec::new();
    for family in traffic.dst.families() {
        let name = |number| if matches!(number, 6 | 17) { Protocol(number).name() } else { format!("{number}") };
        let protocols =
            traffic.protocols().map_or(vec![family_word(family).into()], |set| set.points().map(name).collect());
        let [sources, destinations] =
            [&traffic.src, &traffic.dst].map(|side| side.only([family]).prefixes().map(address).collect_vec());
        let all = iproduct!(&protocols, &sources, &sports, &destinations, &dports, &dscps).take(MOST_ENTRIES + 1);
        entries.extend(all.map(|(protocol, src, sport, dst, dport, dscp)| {
            (family, format!("{protocol} {src}{sport} {dst}{dport}{dscp}"))
        }));
    }
    if entries.len() > MOST_ENTRIES {
        let message = format!("this match needs over {MOST_ENTRIES} access-list entries on {}", job.router.name);
        return Err(Diagnostic::new(Code::Limit, message).at(steering.intent.origin.field("match")));
    }
    Ok(entries)
}
