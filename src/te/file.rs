//! The file that `te metrics` writes, and what it does to the topology and the policies.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::margin::Tracker;
use crate::diagnostic::{Code, Diagnostic};
use crate::name::Name;
use crate::policy::{Lock, LockedList, LockedPolicy};
use crate::topology::spec::{IgpMetric, TeMetric};
use crate::topology::{Dataplane, Topology};
use crate::yaml::{self, Version};

pub const MARK: &str = "# Written by `segue te metrics`";

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct TeFile {
    #[serde(rename = "version")]
    pub(super) _version: Option<Version>,
    pub affinities: BTreeMap<Name, u8>,
    pub(super) links: Vec<TunedLink>,
    pub(super) policies: Vec<TunedPolicy>,
}

#[derive(Deserialize, Serialize)]
pub struct TunedLink {
    pub name: Name,
    pub ends: Vec<TunedEnd>,
}

#[derive(Clone, Default, PartialEq, Deserialize, Serialize)]
pub struct TunedEnd {
    pub node: Name,
    pub igp: Option<IgpMetric>,
    /// What the routers get.
    pub te: Option<TeMetric>,
    /// What it would be, if no change were held back.
    pub smoothed: Option<TeMetric>,
    pub affinity: Option<Vec<Name>>,
}

/// A policy whose active path is chosen by the TE metric.
#[derive(Deserialize, Serialize)]
pub struct TunedPolicy {
    pub intent: Name,
    pub headend: Name,
    pub endpoint: Name,
    pub dataplane: Dataplane,
    /// For a path that the router computes: the margin that it gets.
    pub margin: Option<TeMetric>,
    /// For one that segue computes: the lists that it keeps to. With none, it takes the best afresh.
    #[serde(default)]
    pub lists: Vec<LockedList>,
    pub tracker: Tracker,
}

impl TeFile {
    pub fn to_text(&self) -> String {
        let file = json!({"version": 1, "affinities": self.affinities, "links": self.links, "policies": self.policies});
        format!("{MARK}. `plan` and `apply` carry it to the routers.\n{}", yaml::write(&file))
    }

    /// The topology already has this file's affinity names. Links that have gone since are passed over.
    pub fn tune(&self, topology: &mut Topology, problems: &mut Vec<Diagnostic>) {
        let bits: BTreeMap<_, _> =
            self.affinities.keys().filter_map(|name| Some((*topology.affinities.0.get(name)?, name))).collect();
        // A snapshot that was collected after an apply knows the same bits by number.
        topology.affinities.0.retain(|name, bit| !(bits.contains_key(bit) && **name == *format!("bit-{bit}")));
        for (name, bit) in
            topology.affinities.0.iter().filter(|(name, bit)| bits.get(bit).is_some_and(|own| own != name))
        {
            let problem = Diagnostic::new(
                Code::RepeatedId,
                format!("the affinities {name} and {} both have bit {bit}", bits[bit]),
            );
            problems.push(problem.help("give the first another bit, or give the second one in the topology"));
        }
        let set = |topology: &Topology, names: &[Name]| topology.affinities.resolve(Some(names), |_, _| ());
        let all = set(topology, &self.affinities.keys().cloned().collect::<Vec<_>>());
        for (link, tuned) in self.links.iter().flat_map(|link| link.ends.iter().map(move |end| (link, end))) {
            let affinity = tuned.affinity.as_ref().map(|names| set(topology, names));
            let Some(end) = topology.end_mut(&link.name, &tuned.node) else { continue };
            let follows_igp = end.te == end.igp;
            end.handed.igp = tuned.igp.map(|igp| std::mem::replace(&mut end.igp, igp.0));
            end.handed.te = tuned.te.map(|te| std::mem::replace(&mut end.te, te.0));
            if follows_igp && tuned.te.is_none() {
                end.te = end.igp;
            }
            if let Some(affinity) = affinity {
                (end.affinity, end.handed.affinity) = (end.affinity.replacing(all, affinity), true);
            }
        }
    }

    /// What the compiler is to keep to.
    pub fn pins(&self) -> Lock {
        let pin = |policy: &TunedPolicy| LockedPolicy {
            intent: policy.intent.clone(),
            headend: policy.headend.clone(),
            endpoint: policy.endpoint.clone(),
            color: 0,
            binding_sid: None,
            dataplane: policy.dataplane,
            lists: policy.lists.clone(),
            margin: policy.margin.map(|margin| (policy.tracker.preference, margin.0)),
        };
        self.policies.iter().map(pin).collect()
    }
}
