//! The link attributes that the inventory hands to segue.

use serde::Serialize;

use super::Job;
use crate::diagnostic::{Code, Diagnostic};
use crate::name::Name;
use crate::workspace::Managed;

#[derive(Default, Serialize)]
pub struct Links<'a> {
    pub affinity_map: Vec<(&'a Name, u8)>,
    pub interfaces: Vec<Interface<'a>>,
}

#[derive(Serialize)]
pub struct Interface<'a> {
    pub name: &'a str,
    te_metric: Option<u32>,
    affinities: Vec<&'a Name>,
}

/// What a platform's attributes can hold.
pub struct Limits {
    pub te_metric: u32,
    pub bit: u8,
}

impl<'a> Job<'a> {
    pub(super) fn links(&self, limits: Limits, problems: &mut Vec<Diagnostic>) -> Links<'a> {
        let (topology, mut links) = (self.compiled.topology, Links::default());
        let [metrics, affinities] = [Managed::TeMetrics, Managed::Affinities].map(|what| self.router.manages(what));
        let mut refuse = |place, what: String, help| {
            let message = format!("{} ({}) cannot have {what}", self.router.name, self.router.platform);
            problems.push(Diagnostic::new(Code::Unsupported, message).at(place).help(help));
        };
        if affinities {
            links.affinity_map = topology.affinities.0.iter().map(|(name, bit)| (name, *bit)).collect();
        }
        for (name, bit) in links.affinity_map.iter().filter(|(name, bit)| *bit > limits.bit || name.len() > 32) {
            refuse(
                self.router.origin.field("manage"),
                format!("the affinity {name} at bit {bit}"),
                "use a lower bit, or a shorter name",
            );
        }
        for link in topology.links().map(|id| &topology[id]).take_while(|_| metrics || affinities) {
            let Some(end) = link.ends.iter().find(|end| end.node == self.router.node) else { continue };
            match &end.interface {
                None => refuse(
                    link.origin.field("name"),
                    format!("attributes on {}", link.name),
                    "give this end's `interface`",
                ),
                Some(_) if metrics && end.te > limits.te_metric => {
                    refuse(link.origin.field("te"), format!("a TE metric over {}", limits.te_metric), "lower it");
                }
                Some(name) => links.interfaces.push(Interface {
                    name,
                    te_metric: metrics.then_some(end.te),
                    affinities: if affinities { topology.affinities.names(end.affinity) } else { Vec::new() },
                }),
            }
        }
        links
    }
}
