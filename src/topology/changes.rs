//! What differs between two snapshots, as it bears on paths. Loads are left out, since they always differ.

use std::collections::BTreeMap;

use itertools::Itertools;
use serde::Serialize;

use super::spec::Decap;
use super::{Affinity, Link, Node, Topology};

#[derive(Serialize)]
pub struct Change {
    pub kind: &'static str,
    pub name: String,
    /// `added`, `removed`, `up`, `down` or `changed`.
    pub change: &'static str,
    pub fields: Vec<Field>,
}

#[derive(Serialize)]
pub struct Field {
    pub field: String,
    pub before: Option<String>,
    pub after: Option<String>,
}

impl Field {
    pub fn differences(old: &BTreeMap<String, String>, new: &BTreeMap<String, String>) -> Vec<Self> {
        let field =
            |key: &String| Self { field: key.clone(), before: old.get(key).cloned(), after: new.get(key).cloned() };
        old.keys().merge(new.keys()).dedup().map(field).filter(|field| field.before != field.after).collect()
    }
}

#[derive(Default)]
struct Facts {
    is_down: bool,
    fields: BTreeMap<String, String>,
}

impl Facts {
    fn set(&mut self, key: impl ToString, values: impl IntoIterator<Item = impl ToString>) {
        let text = values.into_iter().map(|value| value.to_string()).sorted().join(", ");
        self.fields.extend((!text.is_empty()).then(|| (key.to_string(), text)));
    }

    fn decap(&mut self, key: &str, decap: &Decap) {
        self.set(format!("{key}.decap.ipv4"), decap.ipv4.map(|sid| sid.0));
        self.set(format!("{key}.decap.ipv6"), decap.ipv6.map(|sid| sid.0));
    }
}

fn node(node: &Node) -> Facts {
    let mut facts = Facts { is_down: !node.up, ..Facts::default() };
    facts.set("router_id", node.router_id);
    facts.set("address", node.address);
    facts.set("overload", node.overload.then_some(true));
    facts.set("tags", &node.tags);
    facts.set("interfaces", &node.interfaces);
    facts.set("networks", node.networks.iter().map(|prefix| prefix.0));
    if let Some(mpls) = &node.mpls {
        for (key, block) in [("mpls.srgb", &mpls.srgb), ("mpls.srlb", &mpls.srlb)] {
            facts.set(key, [format!("{}-{}", block.start(), block.end())]);
        }
        facts.set("mpls.msd", [mpls.msd]);
    }
    facts.set("srv6.msd", node.srv6.as_ref().map(|srv6| srv6.msd));
    facts.set("srv6.format", node.has_usids().then_some("usid"));
    let under = |plane: &str, id: u8| if id == 0 { plane.into() } else { format!("{plane}.algorithms.{id}") };
    for (algorithm, index) in node.indexes() {
        facts.set(under("mpls", algorithm.0) + ".index", [index.map_or("none".into(), |index| index.to_string())]);
    }
    for locator in node.locators() {
        let key = under("srv6", locator.algorithm.0);
        facts.set(format!("{key}.locator"), locator.prefix.map(|prefix| prefix.0));
        facts.set(format!("{key}.end"), locator.end.map(|sid| sid.0));
        facts.decap(&key, &locator.decap);
    }
    for vrf in &node.vrfs {
        let key = format!("vrfs.{}", vrf.name);
        facts.set(format!("{key}.import"), &vrf.import);
        facts.set(format!("{key}.export"), &vrf.export);
        facts.set(format!("{key}.networks"), vrf.networks.iter().map(|prefix| prefix.0));
        facts.set(format!("{key}.label"), vrf.label.map(|label| label.0));
        facts.decap(&key, &vrf.decap);
    }
    facts
}

impl Topology {
    fn link_facts(&self, link: &Link) -> Facts {
        let mut facts = Facts { is_down: !link.up, ..Facts::default() };
        for end in &link.ends {
            let key = |field: &str| format!("{field} at {}", self[end.node].name);
            facts.set(key("interface"), &end.interface);
            facts.set(key("address"), end.address);
            facts.set(key("label"), end.label.map(|label| label.0));
            facts.set(key("sid"), end.sid.map(|sid| sid.0));
            facts.set(key("igp"), [end.igp]);
            facts.set(key("te"), (end.te != end.igp).then_some(end.te));
            facts.set(key("delay"), end.delay);
            facts.set(key("bandwidth"), end.bandwidth);
            facts.set(key("affinity"), self.affinities.names(end.affinity));
            facts.set(key("srlg"), &end.srlgs);
        }
        facts
    }

    fn facts(&self) -> BTreeMap<(&'static str, String), Facts> {
        let mut all = BTreeMap::new();
        all.extend(self.nodes.iter().map(|one| (("node", one.name.to_string()), node(one))));
        all.extend(self.links.iter().map(|link| (("link", link.name.to_string()), self.link_facts(link))));
        for service in &self.services {
            let mut facts = Facts { is_down: service.node.is_none(), ..Facts::default() };
            facts.set("node", service.node.map(|node| &self[node].name));
            facts.set("type", [&service.kind]);
            facts.set("sid", service.sid.map(|sid| sid.0));
            facts.set("label", service.label.map(|label| label.0));
            facts.set("capacity", service.capacity);
            all.insert(("service", service.name.to_string()), facts);
        }
        for (id, definition) in &self.flex_algos {
            let (mut facts, rule) = (Facts::default(), &definition.affinity);
            let names = |set: Affinity| self.affinities.names(set);
            facts.set("metric", [definition.metric]);
            facts.set("include_all", names(rule.include_all));
            facts.set("include_any", names(rule.include_any));
            facts.set("exclude_any", names(rule.exclude_any));
            facts.set("exclude_srlgs", &definition.exclude_srlgs);
            all.insert(("algorithm", id.0.to_string()), facts);
        }
        all
    }
}

pub fn changes(old: &Topology, new: &Topology) -> Vec<Change> {
    let (old, new) = (old.facts(), new.facts());
    let compare = |key: &(&'static str, String)| {
        let (change, fields) = match (old.get(key), new.get(key)) {
            (None, _) => ("added", Vec::new()),
            (_, None) => ("removed", Vec::new()),
            (Some(old), Some(new)) if old.is_down != new.is_down => {
                (if new.is_down { "down" } else { "up" }, Vec::new())
            }
            (Some(old), Some(new)) if old.is_down || old.fields == new.fields => return None,
            (Some(Facts { fields: old, .. }), Some(Facts { fields: new, .. })) => {
                ("changed", Field::differences(old, new))
            }
        };
        Some(Change { kind: key.0, name: key.1.clone(), change, fields })
    };
    old.keys().merge(new.keys()).dedup().filter_map(compare).collect()
}
