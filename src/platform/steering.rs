//! How a router that forwards by destination gets traffic into a policy: by a route, by a colour, or by a filter.

use std::cmp::Reverse;

use ipnet::IpNet;
use itertools::Itertools;

use super::Job;
use super::policies::PolicyView;
use crate::diagnostic::Diagnostic;
use crate::intent::StaticRoute;
use crate::name::Name;
use crate::policy::{Compiled, Policy, Steering, Target};
use crate::ranges::Addresses;
use crate::topology::Prefix;
use crate::workspace::{PlatformName, Router};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Route,
    /// The endpoint colours its VRF's routes, and BGP does the rest.
    Color,
    /// A filter on the interfaces where the traffic enters.
    Filter,
}

/// One table's steerings that do anything, winners first.
pub struct Table<'a> {
    pub vrf: Option<&'a Name>,
    pub steerings: Vec<(&'a Steering<'a>, Method)>,
}

/// Whether the destinations are whole routes of their endpoints' VRF, which is all that a colour can select.
pub fn is_whole_routes(compiled: &Compiled, steering: &Steering) -> bool {
    steering.targets.iter().all(|target| {
        target.policies(compiled).all(|policy| {
            let networks =
                compiled.topology[policy.endpoint].networks_in(policy.dst_vrf()).iter().copied().map(Prefix::addresses);
            let touched = networks.filter(|network| !network.intersection(&target.dst).is_empty());
            touched.flat_map(|network| network.iter().collect_vec()).collect::<Addresses>() == target.dst
        })
    })
}

pub fn tables<'a>(compiled: &'a Compiled<'a>, router: &Router) -> Vec<Table<'a>> {
    let steerings =
        compiled.steerings_at(router.node).iter().filter(|steering| steering.live_targets().next().is_some());
    let steerings = steerings.sorted_by_key(|steering| (steering.vrf, Reverse(steering.rank))).collect_vec();
    let table = |steerings: &[&'a Steering<'a>]| {
        let vrf = steerings[0].vrf;
        let can_classify = !compiled.topology[router.node].interfaces_in(vrf).is_empty();
        let needs_classes = |steering: &&Steering| {
            let is_finer = steering.traffic.beyond_destination().is_some()
                || vrf.is_some() && can_classify && !is_whole_routes(compiled, steering);
            steering.has_policies() && is_finer
        };
        // IOS XR's classes choose among the children of the policy that a route leads to, so they take over the table.
        let is_per_flow = router.platform == PlatformName::Iosxr && steerings.iter().any(needs_classes);
        let method = |steering: &Steering| match steering.traffic.beyond_destination() {
            _ if steering.static_route().is_some() => Method::Route,
            finer if is_per_flow || finer.is_some() => Method::Filter,
            _ if vrf.is_some() && steering.has_policies() => Method::Color,
            _ => Method::Route,
        };
        Table { vrf, steerings: steerings.iter().map(|steering| (*steering, method(steering))).collect() }
    };
    steerings.chunk_by(|a, b| a.vrf == b.vrf).map(table).collect()
}

/// One prefix of a routing table.
pub struct Routed<'a> {
    pub steering: &'a Steering<'a>,
    pub target: &'a Target,
    pub prefix: IpNet,
}

impl<'a> Table<'a> {
    /// The routes to install. The longest prefix wins on a router, so a prefix that a winner covers is left out.
    pub fn routes(&self) -> Vec<Routed<'a>> {
        let (mut routes, mut taken) = (Vec::new(), Addresses::default());
        for rank in self.steerings.chunk_by(|a, b| a.0.rank == b.0.rank) {
            let mut claimed = taken.iter().collect_vec();
            for &(steering, method) in rank.iter().filter(|(_, method)| *method != Method::Filter) {
                for target in steering.live_targets() {
                    let is_free = |prefix: &IpNet| !Prefix(*prefix).addresses().is_subset(&taken);
                    let is_routed = method == Method::Route || target.policies.is_empty();
                    routes.extend(target.dst.prefixes().filter(|p| is_routed && is_free(p)).map(|prefix| Routed {
                        steering,
                        target,
                        prefix,
                    }));
                    claimed.extend(target.dst.iter().filter(|_| steering.traffic.src.is_any()));
                }
            }
            taken = claimed.into_iter().collect();
        }
        routes
    }

    /// A filter's terms, in order. A filter comes before routing, so what wins by a route must be let through it.
    pub fn terms(&self) -> Vec<(&'a Steering<'a>, &'a Target, Method)> {
        let filtered = self
            .steerings
            .iter()
            .filter(|(_, method)| *method == Method::Filter)
            .map(|(steering, _)| steering)
            .collect_vec();
        let beats_one = |steering: &Steering| {
            filtered
                .iter()
                .any(|other| other.rank < steering.rank && !other.traffic.intersection(&steering.traffic).is_empty())
        };
        let needed =
            self.steerings.iter().filter(|(steering, method)| *method == Method::Filter || beats_one(steering));
        needed
            .flat_map(|&(steering, method)| steering.live_targets().map(move |target| (steering, target, method)))
            .collect()
    }
}

impl<'a> Job<'a> {
    pub(super) fn tables(&self) -> Vec<Table<'a>> {
        tables(self.compiled, self.router)
    }

    /// Where a table's filter goes.
    pub(super) fn ingress(&self, steering: &Steering) -> Result<&'a [String], Diagnostic> {
        let interfaces = self.node().interfaces_in(steering.vrf);
        let field = steering.traffic.beyond_destination().unwrap_or("match");
        let owner = steering.vrf.map_or("the node".into(), |vrf| format!("its VRF {vrf}"));
        let help = format!(
            "list the `interfaces` of {owner} in the topology; or match on `dst` alone, with `from` for the headend"
        );
        let unknown = || {
            self.cannot(
                steering.intent,
                field,
                "match on more than the destination without knowing where traffic enters",
            )
        };
        if interfaces.is_empty() { Err(unknown().help(help)) } else { Ok(interfaces) }
    }

    /// For a platform with no filters, and no colours in VRFs.
    pub(super) fn refuse_all_but_routes(&self, table: &Table, problems: &mut Vec<Diagnostic>) {
        for (steering, method) in &table.steerings {
            problems.extend(match (method, steering.traffic.beyond_destination()) {
                (Method::Route, _) => None,
                (_, Some(field)) => Some(self.cannot(steering.intent, field, "match on more than the destination")),
                (_, None) => Some(self.cannot(steering.intent, "match.vrf", "steer a VRF's traffic")),
            });
        }
    }

    /// The policies that a static route leads into. Only IPv4 into SR-MPLS, with equal shares, is known to work.
    pub(super) fn routed_into<'v>(
        &self,
        route: &Routed,
        views: &'v [PolicyView<'a>],
    ) -> Result<Vec<&'v PolicyView<'a>>, Diagnostic> {
        let intent = route.steering.intent;
        let views = route.target.policies(self.compiled).filter_map(|policy| view_of(views, policy)).collect_vec();
        if views.iter().any(|view| view.srv6) {
            Err(self
                .cannot(intent, "dataplane", "route the global table into an SRv6 policy")
                .help("use `dataplane: sr-mpls`, or a VRF"))
        } else if !views.is_empty() && route.prefix.addr().is_ipv6() {
            Err(self.cannot(intent, "match.dst", "route IPv6 in the global table into a policy"))
        } else if route.target.is_weighted() {
            Err(self
                .cannot(intent, "to", "share a route among endpoints by weight")
                .help("list the endpoints, for equal shares"))
        } else {
            Ok(views)
        }
    }

    /// Refuses what only some platforms' static routes have. `has` names the fields that this one's do.
    pub(super) fn check_static(
        &self,
        steering: &Steering,
        route: &StaticRoute,
        has: &[&str],
    ) -> Result<(), Diagnostic> {
        let wanted = [
            ("source", "match.src", !steering.traffic.src.is_any()),
            ("weights", "next_hops", route.is_weighted()),
            ("labels", "next_hops", route.next_hops.iter().any(|hop| !hop.labels.is_empty())),
            ("interface", "next_hops", route.next_hops.iter().any(|hop| hop.interface.is_some())),
        ];
        let lacking = wanted.into_iter().find(|(feature, _, is_wanted)| *is_wanted && !has.contains(feature));
        lacking.map_or(Ok(()), |(feature, field, _)| {
            Err(self.cannot(steering.intent, field, format_args!("give this static route its {feature}")))
        })
    }
}

/// Views are in the order of the policies, which is that of their intents and endpoints.
pub fn view_of<'v, 'a>(views: &'v [PolicyView<'a>], policy: &Policy) -> Option<&'v PolicyView<'a>> {
    let key = (&policy.intent.name, policy.endpoint);
    views
        .binary_search_by(|view| (&view.policy.intent.name, view.policy.endpoint).cmp(&key))
        .ok()
        .map(|index| &views[index])
}
