//! Policies and routes for pathd and staticd.

use std::net::IpAddr;

use serde::Serialize;

use crate::diagnostic::{Diagnostic, noted};
use crate::name::Name;
use crate::path::Segment;
use crate::platform::Job;
use crate::platform::links::{Limits, Links};
use crate::platform::names::{LONGEST_NAME, Names};
use crate::platform::policies::PolicyView;
use crate::platform::steering::Routed;
use crate::ranges::Family;
use crate::topology::{Label, NodeId};

#[derive(Serialize)]
struct Variables<'a> {
    router: &'a Name,
    tag: u32,
    links: Links<'a>,
    policies: &'a [PolicyView<'a>],
    tables: Vec<Table<'a>>,
}

#[derive(Serialize)]
struct Table<'a> {
    vrf: Option<&'a Name>,
    routes: Vec<Route>,
}

#[derive(Clone, Serialize)]
struct Route {
    family: &'static str,
    prefix: String,
    source: Option<String>,
    next_hop: String,
    distance: u32,
    color: Option<u32>,
    labels: Vec<Label>,
}

pub fn render(job: &Job, problems: &mut Vec<Diagnostic>) -> String {
    job.refuse_circuits(problems);
    let mut names = Names::default();
    let mut policies = job.policies(&mut names, |view| check(job, view), problems);
    // pathd wants names unique, and while a colour changes both policies are there.
    for view in &mut policies {
        let endpoint = &job.compiled.topology[view.policy.endpoint].name;
        view.name = names.name(&[&view.policy.intent.name, endpoint, &view.color.to_string()], LONGEST_NAME);
    }
    let mut tables = Vec::new();
    for table in job.tables() {
        job.refuse_all_but_routes(&table, problems);
        let routes = table
            .routes()
            .iter()
            .filter_map(|route| noted(routes(job, route, &policies), problems))
            .flatten()
            .collect();
        tables.push(Table { vrf: table.vrf, routes });
    }
    problems.append(&mut names.problems);
    let links = job.links(Limits { te_metric: 16_777_215, bit: 31 }, problems);
    job.template(
        "frr/config.j2",
        &Variables { router: &job.router.name, tag: super::TAG, links, policies: &policies, tables },
        problems,
    )
}

fn check(job: &Job, view: &PolicyView) -> Result<(), Diagnostic> {
    let (intent, topology) = (view.policy.intent, job.compiled.topology);
    let base = |node: NodeId| topology[node].mpls.as_ref().map(|mpls| *mpls.srgb.start());
    // zebra pushes the first label as it is written, without swapping it into the neighbour's SRGB.
    let needs_a_swap = view.policy.candidate_paths().iter().flat_map(|path| &path.lists).any(|list| {
        let Some(Segment::Node(first)) = list.route.segments.first() else { return false };
        let mut neighbours = job.compiled.network.first_hops(&list.route).into_iter().map(|edge| topology[edge].head);
        neighbours.any(|neighbour| neighbour != *first && base(neighbour) != base(job.router.node))
    });
    let is_in_srlb =
        view.binding_sid.zip(job.node().mpls.as_ref()).is_some_and(|(label, mpls)| mpls.srlb.contains(&label.0));
    if view.srv6 {
        Err(job.cannot(intent, "dataplane", "hold an SRv6 policy").help("use `dataplane: sr-mpls`"))
    } else if view.paths.iter().any(|path| path.dynamic.is_some()) {
        Err(job.cannot(intent, "candidates", "compute a path, or ask a PCE for one"))
    } else if view.paths.iter().any(|path| path.lists.len() > 1) {
        Err(job.cannot(intent, "via", "share a candidate path among several segment lists"))
    } else if is_in_srlb {
        Err(job
            .cannot(intent, "binding_sid", "have a binding SID inside its SRLB")
            .help("choose a label outside `mpls.srlb`"))
    } else if needs_a_swap {
        Err(job.cannot(intent, "from", "send a first label through a neighbour whose SRGB differs from its own"))
    } else {
        Ok(())
    }
}

fn routes(job: &Job, routed: &Routed, policies: &[PolicyView]) -> Result<Vec<Route>, Diagnostic> {
    let Routed { steering, prefix, .. } = routed;
    let family = if prefix.addr().is_ipv4() { "ip" } else { "ipv6" };
    let blackhole = Route {
        family,
        prefix: prefix.to_string(),
        source: None,
        next_hop: "blackhole".into(),
        distance: 1,
        color: None,
        labels: vec![],
    };
    let Some(fixed) = steering.static_route() else {
        let into = |view: &PolicyView| Route {
            next_hop: view.endpoint.to_string(),
            color: Some(view.color),
            ..blackhole.clone()
        };
        let mut routes: Vec<_> = job.routed_into(routed, policies)?.into_iter().map(into).collect();
        // Just behind the policy, and so ahead of any protocol's route that would take the traffic round it.
        routes.extend(steering.drops().then_some(Route { distance: 2, ..blackhole }));
        return Ok(routes);
    };
    let source = if matches!(prefix.addr(), IpAddr::V6(_)) { "source" } else { "" };
    job.check_static(steering, fixed, &["labels", "interface", source])?;
    let plain = Route { distance: fixed.preference.unwrap_or(1), ..blackhole };
    let hops = fixed.next_hops.iter().map(|hop| Route {
        next_hop: hop
            .interface
            .iter()
            .fold(hop.address.to_string(), |address, interface| format!("{address} {interface}")),
        distance: plain.distance + u32::from(hop.is_backup),
        labels: hop.labels.clone(),
        ..plain.clone()
    });
    let routes: Vec<_> = if fixed.next_hops.is_empty() { vec![plain.clone()] } else { hops.collect() };
    let sources = steering.traffic.src.only([Family::of(prefix.addr())]);
    let from = |source: ipnet::IpNet| {
        routes
            .iter()
            .map(move |route| Route { source: (source.prefix_len() > 0).then(|| source.to_string()), ..route.clone() })
    };
    Ok(sources.prefixes().flat_map(from).collect())
}
