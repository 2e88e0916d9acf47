//! Policies, static routes, colours and circuits for IOS XR.

use std::collections::BTreeMap;
use std::net::IpAddr;

use itertools::Itertools;
use serde::Serialize;

use super::filters::Filters;
use super::generated_name;
use crate::diagnostic::{Code, Diagnostic, noted};
use crate::name::Name;
use crate::platform::Job;
use crate::platform::circuits::CircuitView;
use crate::platform::coloring::Group;
use crate::platform::links::{Limits, Links};
use crate::platform::names::{LONGEST_NAME, Names};
use crate::platform::policies::{Hop, PolicyView};
use crate::platform::steering::Routed;
use crate::ranges::Family;
use crate::topology::Dataplane;

#[derive(Serialize)]
struct Variables<'a> {
    router: &'a Name,
    locator: &'a str,
    source_address: Option<IpAddr>,
    links: Links<'a>,
    isis: Option<Isis<'a>>,
    lists: Vec<List<'a>>,
    policies: &'a [PolicyView<'a>],
    tables: Vec<Table<'a>>,
    colored: Vec<Colored<'a>>,
    filters: &'a Filters<'a>,
    circuits: Vec<CircuitView<'a>>,
}

#[derive(Serialize)]
struct List<'a> {
    name: &'a str,
    srv6: bool,
    hops: &'a [Hop],
}

#[derive(Serialize)]
struct Table<'a> {
    vrf: Option<&'a Name>,
    family: Family,
    routes: Vec<Route>,
}

#[derive(Clone, Serialize)]
struct Route {
    prefix: String,
    next_hop: String,
    distance: u32,
    /// What shows a route that leads into no policy to be segue's.
    description: Option<String>,
}

#[derive(Serialize)]
struct Colored<'a> {
    name: &'a Name,
    families: Vec<Family>,
    policy: String,
    groups: Vec<NamedGroup>,
}

#[derive(Serialize)]
struct NamedGroup {
    name: String,
    #[serde(flatten)]
    group: Group,
}

/// Where IGP metrics go.
#[derive(Serialize)]
struct Isis<'a> {
    instance: &'a str,
    families: Vec<&'static str>,
}

fn isis<'a>(job: &Job<'a>, links: &Links, problems: &mut Vec<Diagnostic>) -> Option<Isis<'a>> {
    let (router, node) = (job.router, job.node());
    links.interfaces.iter().find_map(|interface| interface.igp_metric)?;
    let instance = router.access.isis_instance.as_deref().ok_or_else(|| {
        Diagnostic::new(Code::MissingKey, format!("{} needs `isis_instance` for its IGP metrics", router.name))
            .at(router.origin.field("name"))
            .help("give the name that follows `router isis`")
    });
    let families = [("ipv4", node.mpls.is_some() || node.srv6.is_none()), ("ipv6", node.srv6.is_some())];
    Some(Isis {
        instance: noted(instance, problems)?,
        families: families.into_iter().filter(|one| one.1).map(|one| one.0).collect(),
    })
}

pub fn render(job: &Job, problems: &mut Vec<Diagnostic>) -> String {
    let mut names = Names::default();
    let policies = job.policies(&mut names, |view| check(job, view), problems);
    let (mut filters, mut tables) = (Filters::default(), BTreeMap::<_, Vec<_>>::new());
    for table in job.tables() {
        for routed in table.routes() {
            let routes = noted(routes(job, &routed, &policies, &mut names), problems);
            tables
                .entry((table.vrf, Family::of(routed.prefix.addr())))
                .or_default()
                .extend(routes.into_iter().flatten());
        }
        for (prefix, next_hop) in filters.add(job, &table, &policies, &mut names, problems) {
            tables.entry((None, Family::Ipv4)).or_default().push(Route {
                prefix: prefix.to_string(),
                next_hop,
                distance: 1,
                description: None,
            });
        }
    }
    let circuits = job.circuits(&policies, |view| generated_name(view.color, view.endpoint), &mut names, problems);
    for circuit in &circuits {
        let keeps =
            circuit.drops.then_some(("on_failure", "that `fallback disable` ends the line of a preferred path"));
        let target = (circuit.evpn && circuit.is_mixed)
            .then_some(("circuit.route_target", "that an EVI's route target is `AS:EVI`, which this must be"));
        problems.extend(keeps.into_iter().chain(target).map(|(field, what)| job.unproven(circuit.intent, field, what)));
    }
    let lists = policies.iter().flat_map(|view| {
        view.paths.iter().flat_map(|path| &path.lists).map(|list| List {
            name: &list.name,
            srv6: view.srv6,
            hops: &list.hops,
        })
    });
    let direct = filters.parents.iter().map(|parent| List {
        name: &parent.direct.name,
        srv6: parent.direct.srv6,
        hops: &parent.hops,
    });
    let links = job.links(Limits { te_metric: u32::MAX, bit: u8::MAX }, problems);
    let variables = Variables {
        router: &job.router.name,
        locator: job.node().srv6.as_ref().and_then(|srv6| srv6.locator_name.as_deref()).unwrap_or("MAIN"),
        source_address: job.node().address.map(IpAddr::from),
        isis: isis(job, &links, problems),
        links,
        lists: lists.chain(direct).collect(),
        policies: &policies,
        tables: tables.into_iter().map(|((vrf, family), routes)| Table { vrf, family, routes }).collect(),
        colored: job.coloring.at(job.router.node).map(|(vrf, groups)| colored(vrf, groups, &mut names)).collect(),
        filters: &filters,
        circuits,
    };
    problems.append(&mut names.problems);
    job.template("iosxr/config.j2", &variables, problems)
}

fn check(job: &Job, view: &PolicyView) -> Result<(), Diagnostic> {
    let mut hops = view.paths.iter().flat_map(|path| &path.lists).flat_map(|list| &list.hops);
    if view.srv6 && !(job.node().has_usids() && hops.all(|hop| hop.usid)) {
        let problem =
            job.cannot(view.policy.intent, "dataplane", "hold an SRv6 policy with SIDs that are not micro-SIDs");
        return Err(problem.help("use `dataplane: sr-mpls`, or `format: usid` on every node that the list names"));
    }
    if view.srv6 { job.loopback(job.router.node, Dataplane::Srv6).map(drop) } else { Ok(()) }
}

fn routes(job: &Job, routed: &Routed, policies: &[PolicyView], names: &mut Names) -> Result<Vec<Route>, Diagnostic> {
    let steering = routed.steering;
    let description = Some(names.name(&[&steering.intent.name], 30));
    let null = Route { prefix: routed.prefix.to_string(), next_hop: "Null0".into(), distance: 1, description };
    let Some(fixed) = steering.static_route() else {
        let into = |view: &PolicyView| Route {
            next_hop: format!("sr-policy {}", generated_name(view.color, view.endpoint)),
            description: None,
            ..null.clone()
        };
        let mut routes = job.routed_into(routed, policies)?.into_iter().map(into).collect_vec();
        routes.extend(steering.drops().then_some(Route { distance: 2, ..null }));
        return Ok(routes);
    };
    job.check_static(steering, fixed, &["interface"])?;
    let plain = Route { distance: fixed.preference.unwrap_or(1), ..null };
    let hops = fixed.next_hops.iter().map(|hop| Route {
        next_hop: hop
            .interface
            .iter()
            .fold(hop.address.to_string(), |address, interface| format!("{interface} {address}")),
        distance: plain.distance + u32::from(hop.is_backup),
        ..plain.clone()
    });
    Ok(if fixed.next_hops.is_empty() { vec![plain.clone()] } else { hops.collect() })
}

fn colored<'a>(vrf: &'a Name, groups: Vec<Group>, names: &mut Names) -> Colored<'a> {
    let named = |group: Group| {
        let key = group.prefixes.first().map(|route| route.prefix.replace([':', '/'], "_")).unwrap_or_default();
        NamedGroup { name: names.name(&[vrf, &key], LONGEST_NAME), group }
    };
    let groups = groups.into_iter().map(named).collect_vec();
    let has =
        |family: &Family| groups.iter().flat_map(|named| &named.group.prefixes).any(|route| route.family == *family);
    Colored {
        name: vrf,
        families: Family::BOTH.into_iter().filter(has).collect(),
        policy: names.name(&["color", vrf], LONGEST_NAME),
        groups,
    }
}
