//! Steerings as routing tables, rules and marks.

use std::collections::BTreeSet;
use std::net::IpAddr;

use itertools::{Itertools, iproduct};
use serde::Serialize;

use super::marks::{Mark, Marks, OWN_BITS, hex};
use super::nexthop::{Nexthop, given_nexthops, nexthops};
use super::{PROTOCOL, TABLES, flag};
use crate::diagnostic::{Code, Diagnostic};
use crate::name::stable_hash;
use crate::platform::Job;
use crate::platform::templates::one_line;
use crate::policy::Steering;
use crate::ranges::{Addresses, Family};
use crate::topology::Sid;
use crate::workspace::Managed;

/// A VRF's rules must come before the kernel's own VRF rule at 1000, and the global table's after it.
/// Each rank goes two lower, which leaves the odd priorities free for replacing a rule without a gap.
const VRF_PRIORITY: u32 = 998;
const GLOBAL_PRIORITY: u32 = 20_998;
const RANKS: u32 = 250;
const MOST_RULES: usize = 10_000;

const THROW_METRIC: u32 = 1;
const METRIC_STEP: u32 = 10;
/// Behind every path, so that it takes the traffic only when the kernel has withdrawn them all.
const BLACKHOLE_METRIC: u32 = 1_000_000;

#[derive(Serialize)]
struct Variables<'a> {
    router: &'a str,
    protocol: u32,
    foreign_mark_bits: String,
    marks: BTreeSet<Mark>,
    tables: Vec<Table<'a>>,
}

#[derive(Serialize)]
struct Table<'a> {
    id: u32,
    intent: &'a str,
    description: Option<String>,
    routes: Vec<Route>,
    rules: Vec<Rule>,
}

#[derive(Serialize)]
struct Route {
    family: u8,
    #[serde(rename = "type")]
    kind: &'static str,
    prefix: String,
    metric: u32,
    nexthops: Vec<Nexthop>,
}

#[derive(Serialize)]
struct Rule {
    family: u8,
    priority: u32,
    from: Option<String>,
    to: Option<String>,
    fwmark: Option<String>,
    ipproto: Option<u16>,
    sport: Option<String>,
    dport: Option<String>,
    /// For a route intent: the main table looks first, and keeps what it has a longer prefix than this for.
    defers_beyond: Option<u8>,
}

pub fn render(job: &Job, problems: &mut Vec<Diagnostic>) -> String {
    job.refuse_circuits(problems);
    job.refuse_managing(&[Managed::TeMetrics, Managed::Affinities], problems);
    let steerings = job.compiled.steerings_at(job.router.node);
    let (mut marks, mut ids, mut tables) = (Marks::default(), BTreeSet::new(), Vec::new());
    let tunnels = tunnel_destinations(job, steerings);
    for steering in steerings {
        let intent = steering.intent;
        let table = routes(job, steering, &tunnels, problems).and_then(|routes| {
            let rules = if routes.is_empty() { Vec::new() } else { rules(job, steering, &mut marks)? };
            let description = intent.description.as_deref().map(one_line);
            Ok(Table { id: table_id(&intent.name, &mut ids), intent: &intent.name, description, routes, rules })
        });
        match table {
            Ok(table) => tables.extend(Some(table).filter(|table| !table.routes.is_empty())),
            Err(problem) => problems.push(problem),
        }
    }
    let variables = Variables {
        router: &job.router.name,
        protocol: PROTOCOL,
        foreign_mark_bits: hex(!OWN_BITS),
        marks: marks.0,
        tables,
    };
    job.template("linux/config.j2", &variables, problems)
}

/// From the intent's name. Two names meet once in a billion, and the later then takes the next number.
fn table_id(intent: &str, taken: &mut BTreeSet<u32>) -> u32 {
    let first = TABLES.start + (stable_hash(intent) % TABLES.len() as u64) as u32;
    (first..TABLES.end).chain(TABLES).find(|id| taken.insert(*id)).unwrap_or(first)
}

/// The outer destinations of this router's tunnels. The kernel routes an encapsulated packet afresh,
/// so a match that covered one of these would encapsulate it again, without end.
fn tunnel_destinations(job: &Job, steerings: &[Steering]) -> Addresses {
    if !steerings.iter().any(|steering| steering.traffic.dst.families().contains(&Family::Ipv6)) {
        return Addresses::default();
    }
    let policies = steerings.iter().flat_map(|steering| &steering.targets).flat_map(|target| &target.policies);
    let mut firsts = Vec::new();
    for policy in policies.map(|(index, _)| &job.compiled.policies[*index]) {
        for (list, tail) in
            policy.candidate_paths().iter().flat_map(|path| &path.lists).cartesian_product(policy.endings())
        {
            if let Some(Sid::Srv6(sid)) = list.route.pushed(job.compiled.topology, policy.dataplane, tail).first() {
                firsts.push((IpAddr::V6(sid.0), IpAddr::V6(sid.0)));
            }
        }
    }
    firsts.into_iter().collect()
}

fn routes(
    job: &Job,
    steering: &Steering,
    tunnels: &Addresses,
    problems: &mut Vec<Diagnostic>,
) -> Result<Vec<Route>, Diagnostic> {
    let (mut routes, fixed) = (Vec::new(), steering.static_route());
    for target in
        steering.targets.iter().filter(|target| steering.drops() || !target.policies.is_empty() || fixed.is_some())
    {
        let mut add = |dst: &Addresses, kind, metric, nexthops: Vec<Nexthop>| {
            routes.extend(dst.prefixes().map(|prefix| Route {
                family: flag(Family::of(prefix.addr())),
                kind,
                prefix: prefix.to_string(),
                metric,
                nexthops: nexthops.clone(),
            }));
        };
        for family in target.dst.families() {
            // Each lower preference gets a higher metric, and takes over when the kernel withdraws the one before.
            for position in 0.. {
                let nexthops = match fixed {
                    Some(route) => given_nexthops(job, steering, route, position)?,
                    None => nexthops(job, &target.policies, position, family, problems)?,
                };
                if nexthops.is_empty() {
                    break;
                }
                add(&target.dst.only([family]), "unicast", METRIC_STEP * (position as u32 + 1), nexthops);
            }
        }
        if steering.drops() || fixed.is_some_and(|route| route.next_hops.is_empty()) {
            add(&target.dst, "blackhole", BLACKHOLE_METRIC, Vec::new());
        }
        add(&target.dst.intersection(tunnels), "throw", THROW_METRIC, Vec::new());
    }
    Ok(routes)
}

fn rules(job: &Job, steering: &Steering, marks: &mut Marks) -> Result<Vec<Rule>, Diagnostic> {
    let (intent, traffic) = (steering.intent, &steering.traffic);
    if steering.rank >= RANKS {
        return Err(job.cannot(
            intent,
            "match",
            format_args!("order more than {RANKS} intents that each override the next"),
        ));
    }
    if steering.vrf.is_some_and(|vrf| !super::nexthop::is_device_name(vrf)) {
        return Err(job
            .cannot(intent, "match.vrf", "have a VRF with so long a name")
            .help("Linux allows 15 characters"));
    }
    let priority = if steering.vrf.is_some() { VRF_PRIORITY } else { GLOBAL_PRIORITY } - 2 * steering.rank;
    let protocols = traffic.protocols().map_or(vec![None], |set| set.points().map(Some).collect());
    let (sports, dports) = (marks.ports(traffic.src_ports(), 0), marks.ports(traffic.dst_ports(), 1));
    let (dscps, vrf) = (marks.dscps(traffic), marks.vrf(&job.compiled.topology[steering.headend], steering.vrf));
    let narrow = |prefix: ipnet::IpNet| (prefix.prefix_len() > 0).then(|| prefix.to_string());

    // The table holds the exact destinations. The rule's own `to` only spares other packets the lookup.
    let covers = traffic.dst.families().filter_map(|family| traffic.dst.only([family]).cover());
    let covers =
        if steering.static_route().is_some() { traffic.dst.prefixes().collect_vec() } else { covers.collect() };
    let covers = covers.into_iter().map(|prefix| (Family::of(prefix.addr()), prefix));
    let sides = covers
        .flat_map(|(family, to)| traffic.src.only([family]).prefixes().map(|from| (family, from, to)).collect_vec());
    let rules = iproduct!(sides, &protocols, &sports, &dports, &dscps).map(
        |((family, from, to), protocol, sport, dport, dscp)| {
            let (bits, mask) =
                [sport, dport, dscp, &vrf].iter().fold((0, 0), |all, one| (all.0 | one.mark.0, all.1 | one.mark.1));
            Rule {
                family: flag(family),
                priority,
                from: narrow(from),
                to: narrow(to),
                fwmark: (mask != 0).then(|| format!("{bits:#x}/{mask:#x}")),
                ipproto: *protocol,
                sport: sport.text.clone(),
                dport: dport.text.clone(),
                defers_beyond: steering.static_route().map(|_| to.prefix_len()),
            }
        },
    );
    let rules = rules.take(MOST_RULES + 1).collect_vec();
    if rules.len() > MOST_RULES {
        let message = format!("this match needs over {MOST_RULES} rules on {}", job.router.name);
        return Err(Diagnostic::new(Code::Limit, message)
            .at(intent.origin.field("match"))
            .help("use fewer sources, ports or DSCPs"));
    }
    Ok(rules)
}
