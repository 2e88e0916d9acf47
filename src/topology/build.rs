//! From topology files to one indexed network.

use std::collections::BTreeMap;
use std::fmt::Display;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::spec::{AlgorithmMetric, EndSpec, FlexAlgoSpec, LinkSpec, ServiceSpec, TopologyFile};
use super::*;
use crate::diagnostic::Code;
use crate::ranges::Addresses;
use crate::yaml::{Layer, Located};

const DEFAULT_IGP_METRIC: u32 = 10;

/// Later files add to earlier ones, and override them field by field. Whatever is faulty is reported and left out.
pub fn build(files: Vec<Located<TopologyFile>>, has_gaps: bool, problems: &mut Vec<Diagnostic>) -> Topology {
    let mut topology = Topology { has_gaps, ..Topology::default() };
    let (mut algorithms, mut nodes, mut links, mut services) = (vec![], vec![], vec![], vec![]);
    for Located { value: mut file, damaged, .. } in files {
        topology.has_gaps |= file.nodes.has_gaps
            || file.links.has_gaps
            || file.services.has_gaps
            || file.flex_algos.has_gaps
            || (damaged && file.nodes.list.is_empty());
        topology.affinities.0.append(&mut file.affinities);
        name_links(&mut file.links.list);
        algorithms.push(file.flex_algos.list);
        nodes.push(file.nodes.list);
        links.push(file.links.list);
        services.push(file.services.list);
    }
    let algorithms = overlay("flexible algorithm", algorithms, |spec| Some(&spec.id.0), problems);
    let nodes = overlay("node", nodes, |spec| Some(&spec.name), problems);
    let links = overlay("link", links, |spec| spec.name.as_ref(), problems);
    let services = overlay("service", services, |spec| Some(&spec.name), problems);

    let mut references = Vec::new();
    topology.nodes = nodes.into_iter().map_into().collect();
    topology.node_ids = topology.nodes().map(|id| (topology[id].name.clone(), id)).collect();
    topology.flex_algos = algorithms.iter().map(|spec| topology.flex_algo(spec, &mut references)).collect();
    topology.links = links.iter().filter_map(|spec| topology.resolve_link(spec, &mut references)).collect();
    topology.services = topology.resolve_services(&services, &mut references);
    topology.make_indexes();
    if !topology.has_gaps {
        problems.append(&mut references);
        super::validate::validate(&topology, problems);
    }
    topology
}

/// Unnamed parallel links are numbered in an order of their own, so that the file's order does not matter.
fn name_links(links: &mut [Located<LinkSpec>]) {
    let mut taken: FxHashSet<Name> = links.iter().filter_map(|link| link.name.clone()).collect();
    let unnamed = links.iter_mut().filter(|link| link.name.is_none());
    let key = |link: &LinkSpec| {
        let end = |end: &Option<EndSpec>| end.clone().map(|e| (e.node, e.interface.map(|name| name.0), e.label, e.sid));
        (end(&link.a), end(&link.b), link.igp, link.te, link.delay, link.bandwidth)
    };
    for link in unnamed.sorted_by_cached_key(|link| key(link)) {
        let [Some(a), Some(b)] = [&link.a, &link.b].map(|end| end.as_ref()?.node.as_ref()) else { continue };
        let mut names = (1..).map(|n| Name::derived(&if n == 1 { format!("{a}-{b}") } else { format!("{a}-{b}-{n}") }));
        link.value.name = names.find(|name| taken.insert(name.clone()));
    }
}

/// One item for each key, sorted by key.
fn overlay<T: Layer, K: Ord + Clone + Display>(
    what: &str,
    files: Vec<Vec<Located<T>>>,
    key: impl Fn(&T) -> Option<&K>,
    problems: &mut Vec<Diagnostic>,
) -> Vec<Located<T>> {
    let items = files.into_iter().enumerate().flat_map(|(file, items)| items.into_iter().map(move |item| (file, item)));
    let mut items = items.collect_vec();
    items.sort_by_cached_key(|(_, item)| key(item).cloned());
    items.dedup_by(|(file, later), (earlier_file, earlier)| {
        let Some(name) = key(later).filter(|name| Some(*name) == key(earlier)) else { return false };
        if file == earlier_file {
            let problem = Diagnostic::new(Code::RepeatedName, format!("the {what} `{name}` is defined twice"));
            problems.push(problem.at(later.origin.field("name")).related(earlier.origin.field("name"), "first here"));
        } else {
            later.inherit(earlier);
            std::mem::swap(later, earlier);
            *earlier_file = *file;
        }
        true
    });
    items.into_iter().map(|(_, item)| item).collect()
}

impl Topology {
    fn flex_algo(&self, spec: &Located<FlexAlgoSpec>, problems: &mut Vec<Diagnostic>) -> (Algorithm, FlexAlgo) {
        let names = [&spec.include_all, &spec.include_any, &spec.exclude_any].map(Option::as_deref);
        let definition = FlexAlgo {
            metric: match spec.metric {
                None | Some(AlgorithmMetric::Igp) => Metric::Igp,
                Some(AlgorithmMetric::Te) => Metric::Te,
                Some(AlgorithmMetric::Delay) => Metric::Delay,
            },
            affinity: self.affinities.rule(names, |path, problem| problems.push(problem.at(spec.origin.field(path)))),
            exclude_srlgs: spec.exclude_srlgs.clone().unwrap_or_default(),
        };
        (Algorithm(spec.id.0 as u8), definition)
    }

    fn resolve_link(&self, spec: &Located<LinkSpec>, problems: &mut Vec<Diagnostic>) -> Option<Link> {
        let mut affinity = |path: &str, names: &Option<Vec<Name>>| {
            let report = |at, problem: Diagnostic| problems.push(problem.at(spec.origin.field(format!("{path}.{at}"))));
            names.is_some().then(|| self.affinities.resolve(names.as_deref(), report))
        };
        let shared = affinity("affinity", &spec.affinity).unwrap_or_default();
        let sides = [("a.node", "a.affinity", &spec.a), ("b.node", "b.affinity", &spec.b)];
        let sides =
            sides.map(|(key, path, end)| (key, end, end.as_ref().and_then(|end| affinity(path, &end.affinity))));
        let [a, b] = sides.map(|(key, end, affinity)| {
            let missing = || {
                Diagnostic::new(Code::MissingKey, format!("`{key}` is missing"))
                    .help("give both ends; to override a link of an earlier file, give its exact `name`")
            };
            let node =
                end.as_ref().and_then(|end| end.node.as_ref()).ok_or_else(missing).and_then(|name| self.node(name));
            let is_news = |problem: &Diagnostic| !(spec.damaged && problem.code == Code::MissingKey);
            let node = node
                .map_err(|problem| problems.extend(Some(problem.at(spec.origin.field(key))).filter(is_news)))
                .ok()?;
            let end = end.as_ref()?;
            let igp = end.igp.or(spec.igp).map_or(DEFAULT_IGP_METRIC, |igp| igp.0);
            Some(LinkEnd {
                node,
                interface: end.interface.clone().map(|interface| interface.0),
                address: end.address.map(|address| address.0),
                label: end.label,
                sid: end.sid,
                igp,
                te: end.te.or(spec.te).map_or(igp, |te| te.0),
                delay: end.delay.or(spec.delay),
                bandwidth: end.bandwidth.or(spec.bandwidth),
                affinity: affinity.unwrap_or(shared),
                srlgs: end.srlg.as_ref().or(spec.srlg.as_ref()).cloned().unwrap_or_default(),
                load: end.load.or(spec.load),
                handed: Handed::default(),
            })
        });
        let ends = [a?, b?];
        if ends[0].node == ends[1].node {
            let problem = Diagnostic::new(Code::Contradiction, "this link joins a node to itself");
            problems.push(problem.at(spec.origin.field("b.node")).help("correct one end, or remove the link"));
            return None;
        }
        let up = [spec.up, spec.a.as_ref()?.up, spec.b.as_ref()?.up].iter().all(|up| *up != Some(false))
            && ends.iter().all(|end| self[end.node].up);
        Some(Link { name: spec.name.clone()?, origin: spec.origin, ends, up })
    }

    fn resolve_services(&self, specs: &[Located<ServiceSpec>], problems: &mut Vec<Diagnostic>) -> Vec<Service> {
        let announced = std::cell::LazyCell::new(|| {
            let prefixes = |id: NodeId| {
                let locators = self[id].locators().iter().filter_map(|locator| locator.prefix);
                locators.chain(self[id].networks.iter().copied()).map(move |prefix| (prefix, id))
            };
            // A default route covers every SID, and says nothing of where a service is.
            let announced = self.nodes().filter(|id| self[*id].up).flat_map(prefixes);
            announced.filter(|(prefix, _)| prefix.0.prefix_len() > 0).collect::<Networks>()
        });
        let place = |spec: &Located<ServiceSpec>| match (&spec.node, spec.sid) {
            (Some(name), _) => self.node(name).map(Some).map_err(|problem| problem.at(spec.origin.field("node"))),
            (None, Some(sid)) => match announced.split(&Addresses::between(sid.0.into(), sid.0.into())).pop() {
                Some((holders, _)) if holders.len() > 1 => {
                    let names = holders.iter().map(|id| &self[*id].name).join(" and ");
                    let problem = Diagnostic::new(Code::RepeatedId, format!("{names} each announce this SID"));
                    Err(problem.at(spec.origin.field("sid")).help("give each instance a SID of its own"))
                }
                found => Ok(found.and_then(|(holders, _)| holders.first().copied())),
            },
            (None, None) => {
                Err(Diagnostic::new(Code::MissingKey, "a service needs a `node` or a `sid`").at(spec.origin.field("")))
            }
        };
        let resolve = |spec: &Located<ServiceSpec>| Service {
            name: spec.name.clone(),
            origin: spec.origin,
            kind: spec.kind.clone().unwrap_or_else(|| spec.name.clone()),
            node: place(spec)
                .unwrap_or_else(|problem| {
                    problems.push(problem);
                    None
                })
                .filter(|node| self[*node].up && spec.up != Some(false)),
            sid: spec.sid,
            label: spec.label,
            capacity: spec.capacity,
        };
        specs.iter().map(resolve).collect()
    }

    fn make_indexes(&mut self) {
        let both_ways = |link: LinkId| {
            let [a, b] = self[link].ends.each_ref().map(|end| end.node);
            [(a, b, 0), (b, a, 1)].map(|(tail, head, side)| Edge { tail, head, link, side, reverse: EdgeId(0) })
        };
        let mut edges = self.links().filter(|link| self[*link].up).flat_map(both_ways).collect_vec();
        edges.sort_unstable_by_key(|edge| (edge.tail, edge.head, edge.link));
        let ids: FxHashMap<_, _> =
            edges.iter().zip(0..).map(|(edge, id)| ((edge.link, edge.side), EdgeId(id))).collect();
        for edge in &mut edges {
            edge.reverse = ids[&(edge.link, 1 - edge.side)];
        }
        self.first_edge =
            (0..=self.nodes.len()).map(|n| edges.partition_point(|e| e.tail.index() < n) as u32).collect();
        self.edges = edges;

        for id in self.services() {
            self.service_types.entry(self[id].kind.clone()).or_default().push(id);
        }

        let mut global = Vec::new();
        let mut vrfs: BTreeMap<Name, Vec<_>> = BTreeMap::new();
        for (node, id) in self.nodes.iter().zip(self.nodes()) {
            let held =
                |networks: &[Prefix]| networks.iter().filter(|_| node.up).map(|prefix| (*prefix, id)).collect_vec();
            global.extend(held(&node.networks));
            for vrf in &node.vrfs {
                vrfs.entry(vrf.name.clone()).or_default().extend(held(&vrf.networks));
            }
        }
        self.global_networks = global.into_iter().collect();
        self.vrf_networks = vrfs.into_iter().map(|(name, held)| (name, held.into_iter().collect())).collect();
    }
}
