//! Which VRF routes each endpoint must colour, for the headends that steer by colour.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use serde::Serialize;

use super::cannot;
use super::steering::{Method, is_whole_routes, tables};
use crate::diagnostic::{Code, Diagnostic, noted, some_of};
use crate::intent::{Intent, Source};
use crate::name::{Name, stable_hash};
use crate::policy::{Compiled, Policy, Steering, Target};
use crate::ranges::Family;
use crate::topology::{NodeId, Prefix};
use crate::workspace::{Inventory, PlatformName, Router};

/// For each route of a VRF, the colour that each headend wants on it.
type Routes = BTreeMap<Prefix, BTreeMap<NodeId, u32>>;

#[derive(Default)]
pub struct Coloring<'a>(BTreeMap<(NodeId, &'a Name), Routes>);

/// Routes, with all the longer ones inside them, that get the same colours.
#[derive(Serialize)]
pub struct Group {
    pub colors: BTreeSet<u32>,
    pub prefixes: Vec<Route>,
}

#[derive(Serialize)]
pub struct Route {
    pub prefix: String,
    pub family: Family,
    longest: u8,
}

/// The colour of a headend's per-flow parent policies. The next is that of their default children.
pub fn per_flow_color(headend: &str) -> u32 {
    1_000_000_000 + 2 * (stable_hash(headend) % 500_000_000) as u32
}

impl<'a> Coloring<'a> {
    pub fn new(compiled: &'a Compiled<'a>, inventory: &Inventory, problems: &mut Vec<Diagnostic>) -> Self {
        let mut coloring = Self::default();
        let mut asked: BTreeMap<(NodeId, u32), Vec<&Policy>> = BTreeMap::new();
        for router in inventory.routers.iter().filter(|router| does_colors(router)) {
            for (steering, method) in
                tables(compiled, router).into_iter().filter(|t| t.vrf.is_some()).flat_map(|t| t.steerings)
            {
                let is_per_flow = method == Method::Filter && router.platform == PlatformName::Iosxr;
                for target in steering.targets.iter().filter(|_| is_per_flow || method == Method::Color) {
                    for policy in target.policies(compiled) {
                        let color = if is_per_flow { per_flow_color(&router.name) } else { policy.color };
                        if noted(check(compiled, inventory, (router, is_per_flow), steering, target, policy), problems)
                            .is_some()
                        {
                            coloring.add(compiled, policy, target, color);
                            asked.entry((policy.endpoint, color)).or_default().push(policy);
                        }
                    }
                }
            }
        }
        check_bystanders(compiled, inventory, &asked, problems);
        check_groups(compiled, problems);
        coloring
    }

    /// Winners come first, so a route that has this headend's colour already, or lies in one that has, keeps it.
    fn add(&mut self, compiled: &Compiled, policy: &'a Policy, target: &Target, color: u32) {
        let Some(vrf) = policy.dst_vrf() else { return };
        let routes = self.0.entry((policy.endpoint, vrf)).or_default();
        let networks = compiled.topology[policy.endpoint].networks_in(Some(vrf));
        for network in networks.iter().filter(|network| !network.addresses().intersection(&target.dst).is_empty()) {
            routes.entry(*network).or_default().entry(policy.headend).or_insert(color);
        }
    }

    /// Each of this node's VRFs that has colours. A route takes the first group that holds it.
    pub fn at(&self, node: NodeId) -> impl Iterator<Item = (&'a Name, Vec<Group>)> + '_ {
        self.0.iter().filter(move |((at, _), _)| *at == node).map(|((_, vrf), routes)| {
            let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
            for (route, colors) in routes {
                let depth = routes.keys().filter(|outer| outer.0.contains(&route.0)).count();
                let group = groups.entry((std::cmp::Reverse(depth), colors.values().copied().collect())).or_default();
                group.push(Route {
                    prefix: route.0.to_string(),
                    family: Family::of(route.0.addr()),
                    longest: route.0.max_prefix_len(),
                });
            }
            (*vrf, groups.into_iter().map(|((_, colors), prefixes)| Group { colors, prefixes }).collect())
        })
    }
}

fn does_colors(router: &Router) -> bool {
    matches!(router.platform, PlatformName::Iosxr | PlatformName::Junos)
}

fn check(
    compiled: &Compiled,
    inventory: &Inventory,
    (headend, is_per_flow): (&Router, bool),
    steering: &Steering,
    target: &Target,
    policy: &Policy,
) -> Result<(), Diagnostic> {
    let (intent, endpoint) = (steering.intent, &compiled.topology[policy.endpoint]);
    match inventory.router(policy.endpoint) {
        None if inventory.is_whole => {
            let problem = Diagnostic::new(Code::NoRouter, format!("{} is not in the inventory", endpoint.name));
            Err(problem
                .at(intent.origin.field("to"))
                .label(format!("{} steers by the colour that it puts on its routes", headend.name)))
        }
        Some(router) if !does_colors(router) => {
            Err(cannot(router, intent, "match.vrf", format_args!("colour its routes for {}", headend.name)))
        }
        _ if target.is_weighted() => {
            Err(cannot(headend, intent, "to", "share a VRF's routes among endpoints by weight"))
        }
        _ if !is_per_flow && !is_whole_routes(compiled, steering) => {
            let routes = endpoint.networks_in(policy.dst_vrf()).iter().map(|network| network.0).collect_vec();
            let help = format!("match whole networks of the VRF on {}: {}", endpoint.name, some_of(&routes, 5));
            Err(cannot(headend, intent, "match.dst", "steer by colour anything but whole routes").help(help))
        }
        _ => Ok(()),
    }
}

/// A colour on a route is seen by every headend, and draws the route into any policy of that colour and endpoint.
fn check_bystanders(
    compiled: &Compiled,
    inventory: &Inventory,
    asked: &BTreeMap<(NodeId, u32), Vec<&Policy>>,
    problems: &mut Vec<Diagnostic>,
) {
    let imports = |policy: &Policy, owner: &Policy| {
        let exported = owner.dst_vrf().and_then(|vrf| compiled.topology[owner.endpoint].vrf(vrf));
        let mut vrfs = compiled.topology[policy.headend].vrfs.iter();
        exported.is_some_and(|far| {
            vrfs.any(|near| near.name == far.name || near.import.iter().any(|target| far.export.contains(target)))
        })
    };
    for policy in compiled
        .policies
        .iter()
        .filter(|policy| !asked.is_empty() && inventory.router(policy.headend).is_some_and(does_colors))
    {
        let mut owners = asked.get(&(policy.endpoint, policy.color)).into_iter().flatten();
        if let Some(owner) = owners.find(|owner| !std::ptr::eq(owner.intent, policy.intent) && imports(policy, owner)) {
            let (ours, theirs) = (&policy.intent.name, &owner.intent.name);
            let message = format!(
                "`{ours}` has the colour {} that `{theirs}` puts on its routes, and would draw them too",
                policy.color
            );
            problems.push(Diagnostic::new(Code::Color, message).at(policy.intent.origin.field("color")));
        }
    }
}

/// Two groups with one number would be one group to the PCE.
fn check_groups(compiled: &Compiled, problems: &mut Vec<Diagnostic>) {
    fn group(intent: &Intent) -> Option<(&Name, &Intent)> {
        let routing = intent
            .routing()
            .filter(|routing| routing.candidates.iter().any(|c| matches!(c.source, Source::Delegated(_))))?;
        Some((&routing.disjoint.as_ref()?.0, intent))
    }
    let mut numbers = BTreeMap::new();
    for (name, intent) in compiled.intents.iter().filter_map(group).unique_by(|entry| entry.0) {
        if let Some(other) = numbers.insert(super::policies::group_id(name), name) {
            let message = format!("the groups `{other}` and `{name}` would have one number on the PCE");
            problems.push(Diagnostic::new(Code::RepeatedName, message).at(intent.origin.field("disjoint.group")));
        }
    }
}
