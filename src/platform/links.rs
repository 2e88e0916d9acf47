//! The link attributes that are handed to segue: by `manage` in the inventory, or by `te metrics`.

use itertools::Itertools;
use serde::Serialize;

use super::Job;
use crate::diagnostic::{Code, Diagnostic, some_of};
use crate::name::Name;
use crate::policy::Compiled;
use crate::te::demands::Demand;
use crate::te::{self, Refresh};
use crate::topology::{Link, LinkEnd, Metric, Topology};
use crate::workspace::{Inventory, Managed, Model, Workspace};

#[derive(Default, Serialize)]
pub struct Links<'a> {
    pub affinity_map: Vec<(&'a Name, u8)>,
    pub interfaces: Vec<Interface<'a>>,
}

#[derive(Serialize)]
pub struct Interface<'a> {
    pub name: &'a str,
    te_metric: Option<u32>,
    pub igp_metric: Option<u32>,
    affinities: Vec<&'a Name>,
    /// The same as a mask in hexadecimal, where they are segue's to set.
    admin_groups: Option<String>,
}

/// What a platform's attributes can hold.
pub struct Limits {
    pub te_metric: u32,
    pub bit: u8,
}

impl<'a> Job<'a> {
    pub(super) fn links(&self, limits: Limits, problems: &mut Vec<Diagnostic>) -> Links<'a> {
        let (topology, router, mut links) = (self.compiled.topology, self.router, Links::default());
        let [metrics, affinities] = [Managed::TeMetrics, Managed::Affinities].map(|what| router.manages(what));
        let cannot = |place, what: String, help| {
            let message = format!("{} ({}) cannot have {what}", router.name, router.platform);
            Diagnostic::new(Code::Unsupported, message).at(place).help(help)
        };
        let ends = all_ends(topology).filter(|(_, end)| end.node == router.node).collect_vec();
        if affinities || ends.iter().any(|(_, end)| end.handed.affinity) {
            links.affinity_map = topology.affinities.0.iter().map(|(name, bit)| (name, *bit)).collect();
        }
        for (name, bit) in links.affinity_map.iter().filter(|(name, bit)| *bit > limits.bit || name.len() > 32) {
            let what = format!("the affinity {name} at bit {bit}");
            problems.push(cannot(router.origin.field("manage"), what, "use a lower bit, or a shorter name"));
        }
        for (link, end) in ends {
            let (has_te, has_affinities) = (metrics || end.handed.te.is_some(), affinities || end.handed.affinity);
            match &end.interface {
                _ if !has_te && !has_affinities && end.handed.igp.is_none() => {}
                None => {
                    let problem = cannot(
                        link.origin.field("name"),
                        format!("attributes on {}", link.name),
                        "give this end's `interface`",
                    );
                    let matters = metrics || affinities || moves_shortest_paths(topology, link, end);
                    problems.push(if matters { problem } else { problem.recast(Code::Prerequisite, "left as it is") });
                }
                Some(_) if metrics && end.handed.te.is_none() && end.te > limits.te_metric => {
                    problems.push(cannot(
                        link.origin.field("te"),
                        format!("a TE metric over {}", limits.te_metric),
                        "lower it",
                    ));
                }
                Some(name) => links.interfaces.push(Interface {
                    name,
                    // A full link gets the most that the router can say.
                    te_metric: has_te.then_some(end.te.min(limits.te_metric)),
                    igp_metric: end.handed.igp.map(|_| end.igp),
                    affinities: if has_affinities { topology.affinities.names(end.affinity) } else { Vec::new() },
                    admin_groups: has_affinities.then(|| format!("{:#x}", end.affinity.mask())),
                }),
            }
        }
        links
    }
}

fn all_ends(topology: &Topology) -> impl Iterator<Item = (&Link, &LinkEnd)> {
    topology.links().map(|id| &topology[id]).flat_map(|link| link.ends.iter().map(move |end| (link, end)))
}

/// Whether segment lists depend on this end's having what `te metrics` gave it.
fn moves_shortest_paths(topology: &Topology, link: &Link, end: &LinkEnd) -> bool {
    let routes_by_te = || topology.flex_algos.values().any(|algorithm| algorithm.metric == Metric::Te);
    link.up
        && (end.handed.igp.is_some_and(|was| was != end.igp)
            || end.handed.te.is_some_and(|was| was != end.te) && routes_by_te())
}

/// Lists that are computed on metrics which a router never gets would be wrong.
pub(super) fn check_handed(topology: &Topology, inventory: &Inventory, problems: &mut Vec<Diagnostic>) {
    let takes_them =
        |end: &LinkEnd| inventory.router(end.node).is_some_and(|router| super::of(router).has_link_attributes());
    let ends = all_ends(topology)
        .filter(|(link, end)| inventory.is_whole && moves_shortest_paths(topology, link, end) && !takes_them(end));
    let names = ends.map(|(_, end)| &topology[end.node].name).sorted().dedup().collect_vec();
    if !names.is_empty() {
        let message = format!(
            "`te metrics` changes metrics that the IGP routes by, and segue cannot set them on {}",
            some_of(&names, 10)
        );
        let help = "list each as an FRR, IOS XR or Junos router; or set them there by hand, and in the topology";
        problems.push(Diagnostic::new(Code::Unsupported, message).help(help));
    }
}

/// One round of `te metrics`, within what these routers can take.
pub fn refresh_metrics<'a>(
    workspace: &Workspace,
    model: &Model,
    compiled: &'a Compiled<'a>,
    inventory: &Inventory,
    rates: &[Demand],
    problems: &mut Vec<Diagnostic>,
) -> Refresh<'a> {
    let takes_margin = |node| inventory.router(node).is_none_or(|router| super::of(router).has_margins());
    te::refresh(compiled, &model.te, &workspace.settings.te, rates, takes_margin, problems)
}
