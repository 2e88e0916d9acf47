//! The topology file: sorted, with one fact to a line where that helps a review.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, Ipv6Addr};

use itertools::Itertools;
use serde_json::{Value, json};

use super::database::{Adjacency, Database, FlexAlgo, Router};
use super::nodes::{Holdings, Vrf};
use super::{links, names, nodes, synthesize};
use crate::diagnostic::{Code, Diagnostic, some_of};
use crate::topology::spec::{LinkSpec, TopologyFile};
use crate::units::{Bandwidth, Delay};
use crate::yaml;

const DELAY_METRIC: u64 = 1;
pub const MARK: &str = "# Written by segue";
const SYNTHETIC: &str = "# SYNTHETIC: its SIDs and addresses are made up, and so are metrics that the source lacked.\n";

#[derive(Default)]
pub struct Options<'a> {
    pub synthesize: bool,
    /// Its names are kept.
    pub previous: Option<&'a TopologyFile>,
    /// Forget what has vanished since, rather than mark it down.
    pub prune: bool,
}

pub fn snapshot(
    mut database: Database,
    options: &Options,
    problems: &mut Vec<Diagnostic>,
) -> Result<String, Diagnostic> {
    if database.routers.is_empty() {
        let problem = Diagnostic::new(Code::Import, "there is no router in the data");
        return Err(problem.help("for Jalapeño, give all the collections at once, `ls_node` among them"));
    }
    let mut links = links::links(&mut database);
    let mut holdings = nodes::holdings(&mut database, &links);
    if options.synthesize {
        synthesize::synthesize(&mut database, &mut holdings, &mut links)?;
    }
    let none = TopologyFile::default();
    // A research graph's ids are row numbers, which say nothing of the nodes of another file.
    let is_graph = database.routers.keys().all(|id| id.parse::<u64>().is_ok());
    let previous = options.previous.filter(|_| !is_graph).unwrap_or(&none);
    let old_nodes = previous.nodes.list.iter().map(|node| &node.value).collect_vec();
    let old_links = previous.links.list.iter().map(|link| &link.value).collect_vec();
    let names = names::of_nodes(&mut database, &old_nodes);
    for link in &mut links {
        link.iter_mut().for_each(|end| end.from = names[&end.from].clone());
        link.sort();
    }
    database.flex_algos.retain(|id, definition| {
        let is_known = *id >= 128 && definition.metric <= 2;
        if !is_known {
            database.notes.add("skipped flexible algorithms whose definition cannot be read", id);
        }
        is_known
    });

    let mut writer = Writer { database: &database, affinities: BTreeMap::new() };
    writer
        .affinities
        .extend(previous.affinities.iter().filter(|_| !options.prune).map(|(name, bit)| (*bit, name.to_string())));
    let nodes = database
        .routers
        .iter()
        .map(|(id, router)| (names[id].clone(), writer.node(&names[id], id, router, &holdings[id])));
    let mut nodes: BTreeMap<_, _> = nodes.collect();
    let mut named = names::of_links(&links, &old_links).into_iter().zip(links).collect_vec();
    keep_interfaces(&mut named, &old_links);
    let mut links: BTreeMap<_, _> =
        named.into_iter().map(|(name, link)| (name.clone(), writer.link(name, &link))).collect();
    if !options.prune {
        for node in old_nodes {
            let vanished = || json!({"name": node.name, "source_id": node.source_id, "up": false});
            nodes.entry(node.name.to_string()).or_insert_with(vanished);
        }
        for (name, link) in old_links.iter().filter_map(|link| link.name.as_ref().zip(Some(link))) {
            let ends = [&link.a, &link.b].map(Option::as_ref);
            let [a, b] = ends.map(|end| {
                end.map(|end| {
                    let (interface, address) =
                        (end.interface.as_ref().map(|name| &name.0), end.address.map(|address| address.0));
                    json!({"node": end.node, "interface": interface, "address": address})
                })
            });
            links.entry(name.to_string()).or_insert_with(|| json!({"name": name, "a": a, "b": b, "up": false}));
        }
    }
    let flex_algos = database.flex_algos.iter().map(|(id, definition)| writer.flex_algo(*id, definition)).collect_vec();
    let affinities: serde_json::Map<_, _> =
        writer.affinities.into_iter().map(|(bit, name)| (name, json!(bit))).collect();
    let file = json!({
        "version": 1,
        "affinities": affinities,
        "flex_algos": flex_algos,
        "nodes": nodes.into_values().collect_vec(),
        "links": links.into_values().collect_vec(),
    });
    let note = |(reason, items): (_, &BTreeSet<_>)| format!("{reason}: {}", some_of(&items.iter().collect_vec(), 5));
    problems.extend(database.notes.0.iter().map(note).map(|message| Diagnostic::new(Code::Skipped, message)));
    let header = format!("{MARK}, which will overwrite it. What you add belongs in a second topology file.");
    Ok(format!("{header}\n{}{}", if options.synthesize { SYNTHETIC } else { "" }, yaml::write(&file)))
}

/// Only a router itself knows its interfaces' names, and this time it may not have been reached.
fn keep_interfaces(links: &mut [(String, [Adjacency; 2])], old_links: &[&LinkSpec]) {
    let old_links: BTreeMap<_, _> = old_links.iter().filter_map(|link| Some((link.name.as_deref()?, link))).collect();
    for (name, ends) in links {
        for old in old_links.get(&**name).into_iter().flat_map(|link| [&link.a, &link.b]).flatten() {
            let is_same = |end: &Adjacency| {
                old.node.as_deref() == Some(&end.from)
                    && old.address.is_some_and(|address| end.addresses.contains(&address.0))
            };
            for end in ends.iter_mut().filter(|end| end.interface.is_none() && is_same(end)) {
                end.interface = old.interface.clone().map(|interface| interface.0);
            }
        }
    }
}

struct Writer<'a> {
    database: &'a Database,
    /// The IGP carries bits, and no names.
    affinities: BTreeMap<u8, String>,
}

fn decap([ipv4, ipv6]: [Option<Ipv6Addr>; 2]) -> Value {
    json!({"ipv4": ipv4, "ipv6": ipv6})
}

fn texts(items: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    items.into_iter().map(|item| item.to_string()).collect()
}

impl Writer<'_> {
    fn colors(&mut self, bits: &BTreeSet<u8>) -> Vec<String> {
        bits.iter().map(|bit| self.affinities.entry(*bit).or_insert_with(|| format!("bit-{bit}")).clone()).collect()
    }

    fn flex_algo(&mut self, id: u8, definition: &FlexAlgo) -> Value {
        json!({
            "id": id,
            "metric": (["igp", "delay", "te"].get(definition.metric as usize)),
            "include_all": self.colors(&definition.include_all),
            "include_any": self.colors(&definition.include_any),
            "exclude_any": self.colors(&definition.exclude_any),
            "exclude_srlgs": definition.exclude_srlgs,
        })
    }

    fn node(&self, name: &str, id: &str, router: &Router, held: &Holdings) -> Value {
        let defined = || self.database.flex_algos.keys();
        let indexes =
            defined().filter(|algorithm| router.algorithms.contains(algorithm) || held.indexes.contains_key(algorithm));
        let indexes: BTreeMap<_, _> =
            indexes.map(|algorithm| (algorithm, json!({"index": held.indexes.get(algorithm)}))).collect();
        let mpls = json!({
            "index": held.indexes.get(&0),
            "srgb": router.srgb,
            "srlb": router.srlb,
            "msd": router.mpls_msd,
            "algorithms": indexes,
        });
        let locator = |algorithm: &u8| {
            let prefix = held.locators.get(algorithm)?;
            let end = router.end_sids.iter().find(|sid| prefix.contains(&IpAddr::V6(**sid)));
            Some(json!({"locator": prefix.to_string(), "end": end}))
        };
        let mut srv6 = locator(&0).unwrap_or(json!({}));
        if !held.locators.is_empty() {
            let algorithms: BTreeMap<_, _> =
                defined().filter_map(|algorithm| Some((algorithm, locator(algorithm)?))).collect();
            srv6["format"] = json!(router.has_usids.then_some("usid"));
            srv6["decap"] = decap(router.decap);
            srv6["msd"] = json!(router.srv6_msd);
            srv6["algorithms"] = json!(algorithms);
        }
        let vrf = |(name, vrf): (&String, &Vrf)| {
            let Vrf { targets, networks, label, decap: sids } = vrf;
            json!({"name": name, "import": targets, "export": targets, "networks": texts(networks), "label": label, "decap": decap(*sids)})
        };
        json!({
            "name": name,
            "source_id": id,
            "router_id": router.router_id,
            "address": router.address,
            "location": router.location,
            "overload": router.is_overloaded.then_some(true),
            "networks": texts(&held.networks),
            "mpls": router.srgb.map(|_| mpls),
            "srv6": srv6,
            "vrfs": held.vrfs.iter().map(vrf).collect_vec(),
        })
    }

    /// What the two directions agree on is written once.
    fn link(&mut self, name: String, ends: &[Adjacency; 2]) -> Value {
        let [a, b] = ends.each_ref().map(|end| {
            let (label, sid) = (end.labels.first().map(|label| label.1), end.sids.first().map(|sid| sid.1));
            json!({"node": end.from, "interface": end.interface, "address": end.addresses.first(), "label": label, "sid": sid})
        });
        let mut link = json!({"name": name, "a": a, "b": b});
        let [forth, back] = ends.each_ref().map(|end| self.attributes(end));
        for ((key, forth), (_, back)) in forth.into_iter().zip(back) {
            if forth == back {
                link[key] = forth;
            } else {
                (link["a"][key], link["b"][key]) = (forth, back);
            }
        }
        link
    }

    fn attributes(&mut self, end: &Adjacency) -> [(&'static str, Value); 7] {
        // Routers compute a flexible algorithm's paths by the least delay, so segue must.
        let routes_by_delay = self.database.flex_algos.values().any(|definition| definition.metric == DELAY_METRIC);
        let delay = if routes_by_delay { end.least_delay.or(end.delay) } else { end.delay.or(end.least_delay) };
        [
            ("igp", json!(end.igp)),
            ("te", json!(end.te)),
            ("delay", json!(delay.map(|micros| Delay(micros).to_string()))),
            ("bandwidth", json!(end.bandwidth.filter(|rate| *rate > 0).map(|rate| Bandwidth(rate).to_string()))),
            ("load", json!(end.load.map(|rate| Bandwidth(rate).to_string()))),
            ("affinity", json!(self.colors(&end.affinity))),
            ("srlg", json!(end.srlgs)),
        ]
    }
}
