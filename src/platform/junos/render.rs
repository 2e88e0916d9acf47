//! Policies, static routes, colours and circuits for Junos.

use std::collections::BTreeMap;
use std::net::IpAddr;

use ipnet::IpNet;
use itertools::Itertools;
use serde::Serialize;

use super::filters::{Filter, Filters};
use crate::diagnostic::{Code, Diagnostic, noted};
use crate::name::Name;
use crate::platform::Job;
use crate::platform::circuits::CircuitView;
use crate::platform::coloring::Group;
use crate::platform::links::{Limits, Links};
use crate::platform::names::{LONGEST_NAME, Names};
use crate::platform::policies::PolicyView;
use crate::platform::steering::{Method, Routed};
use crate::topology::Dataplane;

const MOST_HOPS: usize = 36;

#[derive(Serialize)]
struct Variables<'a> {
    router: &'a Name,
    group: &'static str,
    router_id: Option<IpAddr>,
    links: Links<'a>,
    policies: &'a [PolicyView<'a>],
    /// Each colour that services resolve over, and whether they may not fall back to the IGP.
    classes: Vec<(u32, bool)>,
    routes: Vec<Route<'a>>,
    filters: Vec<Filter<'a>>,
    communities: BTreeMap<String, String>,
    colored: Vec<Colored<'a>>,
    circuits: Vec<CircuitView<'a>>,
}

#[derive(Default, Serialize)]
pub struct Route<'a> {
    table: String,
    prefix: String,
    policies: Vec<&'a str>,
    next_hops: Vec<IpAddr>,
    backups: Vec<IpAddr>,
    preference: Option<u32>,
}

impl<'a> Route<'a> {
    pub fn new(vrf: Option<&Name>, prefix: IpNet, policies: &[&'a PolicyView]) -> Self {
        let table = match (vrf, prefix.addr().is_ipv6()) {
            (None, false) => "routing-options".into(),
            (None, true) => "routing-options rib inet6.0".into(),
            (Some(vrf), false) => format!("routing-instances {vrf} routing-options"),
            (Some(vrf), true) => format!("routing-instances {vrf} routing-options rib {vrf}.inet6.0"),
        };
        Self {
            table,
            prefix: prefix.to_string(),
            policies: policies.iter().map(|view| view.name.as_str()).collect(),
            ..Self::default()
        }
    }
}

#[derive(Serialize)]
struct Colored<'a> {
    name: &'a Name,
    color_policy: String,
    groups: Vec<Group>,
    /// An export policy takes the place of `vrf-target`, so it must add the route targets itself.
    target_policy: String,
    targets: Vec<String>,
}

pub fn render(job: &Job, problems: &mut Vec<Diagnostic>) -> String {
    let mut names = Names::default();
    let policies = job.policies(&mut names, |view| check(job, view), problems);
    let (mut filters, mut routes, mut classes) = (Filters::default(), Vec::new(), BTreeMap::new());
    for table in job.tables() {
        routes.extend(table.routes().iter().filter_map(|routed| noted(route(job, routed, &policies), problems)));
        filters.add(job, &table, &policies, &mut names, problems);
        for (steering, method) in table.steerings.iter().filter(|(steering, _)| steering.has_policies()) {
            if *method == Method::Color {
                let colors = steering.targets.iter().flat_map(|target| target.policies(job.compiled));
                colors.for_each(|policy| *classes.entry(policy.color).or_default() |= steering.drops());
            } else if steering.drops() {
                let problem = job.unproven(
                    steering.intent,
                    "on_failure",
                    "that traffic is dropped when the router itself takes the path down",
                );
                problems.push(problem.help("a VRF, steered by colour, does promise that"));
            }
        }
    }
    routes.append(&mut filters.routes);

    let circuits = job.circuits(&policies, |view| view.name.clone(), &mut names, problems);
    let mut communities = BTreeMap::new();
    for circuit in &circuits {
        circuit.color.into_iter().for_each(|color| *classes.entry(color).or_default() |= circuit.drops);
        match circuit.route_target.filter(|_| circuit.evpn) {
            Some(target) => _ = communities.insert(circuit.name.clone(), format!("target:{target}")),
            None if circuit.evpn => problems.push(
                job.cannot(circuit.intent, "circuit", "end an EVPN with no route target").help("add `route_target`"),
            ),
            None => {}
        }
        if circuit.evpn && circuit.is_mixed {
            problems.push(job.unproven(
                circuit.intent,
                "circuit",
                "that an EVPN route takes its colour from the instance's import policy",
            ));
        }
    }
    let colored = job
        .coloring
        .at(job.router.node)
        .filter_map(|(vrf, groups)| noted(colored(job, vrf, groups, &mut names, &mut communities), problems));
    let colored = colored.collect_vec();
    let colors = colored.iter().flat_map(|vrf| &vrf.groups).flat_map(|group| group.colors.iter().copied());
    let colors = colors.chain(circuits.iter().filter_map(|circuit| circuit.color));
    communities.extend(colors.map(|color| (format!("segue-color-{color}"), format!("color:0:{color}"))));
    let needs_id = !classes.is_empty() || !circuits.is_empty();
    let variables = Variables {
        router: &job.router.name,
        group: super::GROUP,
        router_id: needs_id.then(|| noted(job.loopback(job.router.node, Dataplane::SrMpls), problems)).flatten(),
        links: job.links(Limits { te_metric: 16_777_215, bit: 31 }, problems),
        policies: &policies,
        classes: classes.into_iter().collect(),
        routes,
        filters: filters.filters,
        communities,
        colored,
        circuits,
    };
    problems.append(&mut names.problems);
    job.template("junos/config.j2", &variables, problems)
}

fn check(job: &Job, view: &PolicyView) -> Result<(), Diagnostic> {
    let (intent, mut lists) = (view.policy.intent, view.paths.iter().flat_map(|path| &path.lists));
    for (path, wish) in view.paths.iter().filter_map(|path| Some((path, path.dynamic.as_ref()?))) {
        let lost = [(wish.margin.is_some(), "margin"), (wish.metric == "hops", "optimize"), (view.srv6, "dataplane")];
        if wish.pce {
            return Err(job.cannot(intent, "candidates", "leave a path to a PCE").help("use `computed_by: headend`"));
        } else if let Some((_, field)) = lost.into_iter().find(|entry| entry.0) {
            return Err(job.cannot_compute(view.policy, path.candidate, field));
        }
    }
    if view.paths.len() > 2 || view.paths.get(1).is_some_and(|standby| standby.lists.len() > 1) {
        Err(job
            .cannot(intent, "candidates", "hold more than one standby segment list")
            .help("keep two candidates, the lower with one list"))
    } else if lists.any(|list| list.hops.len() > MOST_HOPS || !list.hops.iter().map(|hop| hop.usid).all_equal()) {
        Err(job.cannot(
            intent,
            "name",
            format_args!("hold a list of over {MOST_HOPS} hops, or one that mixes micro-SIDs with others"),
        ))
    } else {
        Ok(())
    }
}

fn route<'a>(job: &Job<'a>, routed: &Routed, policies: &'a [PolicyView<'a>]) -> Result<Route<'a>, Diagnostic> {
    let route = Route::new(routed.steering.vrf, routed.prefix, &job.routed_into(routed, policies)?);
    let Some(fixed) = routed.steering.static_route() else { return Ok(route) };
    job.check_static(routed.steering, fixed, &[])?;
    let [next_hops, backups] = [false, true].map(|is_backup| {
        fixed.next_hops.iter().filter(|hop| hop.is_backup == is_backup).map(|hop| hop.address).collect()
    });
    Ok(Route { next_hops, backups, preference: fixed.preference, ..route })
}

fn colored<'a>(
    job: &Job,
    vrf: &'a Name,
    groups: Vec<Group>,
    names: &mut Names,
    communities: &mut BTreeMap<String, String>,
) -> Result<Colored<'a>, Diagnostic> {
    let exports = job.node().vrf(vrf).map_or(&[][..], |vrf| &vrf.export);
    if exports.is_empty() {
        let message = format!("{} (junos) cannot colour VRF {vrf} without knowing its route targets", job.router.name);
        return Err(Diagnostic::new(Code::Unsupported, message)
            .at(job.node().origin.field("vrfs"))
            .help("list them under `export`"));
    }
    let name = |target: &String| format!("segue-target-{}", target.replace(':', "-").replace('.', "_"));
    communities.extend(exports.iter().map(|target| (name(target), format!("target:{target}"))));
    let [color_policy, target_policy] = ["color", "targets"].map(|role| names.name(&[role, vrf], LONGEST_NAME));
    Ok(Colored { name: vrf, color_policy, groups, target_policy, targets: exports.iter().map(name).collect() })
}
