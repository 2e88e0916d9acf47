//! Slices: named parts of the network, each with bandwidth set aside on its links.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use itertools::Itertools;

use super::scope::Scope;
use super::spec::SliceSpec;
use crate::diagnostic::{Code, Diagnostic, counted};
use crate::name::Name;
use crate::topology::{Algorithm, LinkId, Topology};
use crate::units::Bandwidth;
use crate::yaml::Located;

#[derive(Debug)]
pub struct Slice {
    pub name: Name,
    pub algorithm: Option<Algorithm>,
    pub bandwidth: Option<Bandwidth>,
    members: Vec<bool>,
}

impl Slice {
    pub fn has(&self, link: LinkId) -> bool {
        self.members[link.index()]
    }
}

// The name stands for the slice, so that comparing two filters does not read every link.
impl PartialEq for Slice {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Slice {}

impl Hash for Slice {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

/// Budgets are granted in the order of the slices' names.
pub fn resolve_slices(
    specs: &[Located<SliceSpec>],
    topology: &Topology,
    problems: &mut Vec<Diagnostic>,
) -> Vec<Arc<Slice>> {
    let mut free = topology.edges().map(|edge| topology.near_end(edge).bandwidth).collect_vec();
    let mut slices: Vec<Arc<Slice>> = Vec::new();
    for spec in specs.iter().sorted_by_key(|spec| &spec.name) {
        let mut scope = Scope { topology, origin: spec.origin, problems };
        if slices.last().is_some_and(|last| last.name == spec.name) {
            scope.report(
                "name",
                Diagnostic::new(Code::RepeatedName, format!("the slice `{}` is defined twice", spec.name)),
            );
        }
        let slice = scope.slice(spec);
        scope.grant(&slice, &mut free);
        slices.push(Arc::new(slice));
    }
    slices
}

impl Scope<'_> {
    fn slice(&mut self, spec: &SliceSpec) -> Slice {
        let mut has_node =
            vec![spec.nodes.is_none() && spec.tags.is_none() && spec.links.is_none(); self.topology.nodes().len()];
        for node in self.nodes("nodes", spec.nodes.iter().flatten()).into_iter().chain(self.tagged("tags", &spec.tags))
        {
            has_node[node.index()] = true;
        }
        let links = self.each("links", spec.links.iter().flatten(), |topology, name| topology.link(name));
        let affinity = self.affinity(spec.affinity.as_ref());
        let members = self.topology.links().map(|link| {
            let ends = &self.topology[link].ends;
            (ends.iter().all(|end| has_node[end.node.index()]) || links.contains(&link))
                && ends.iter().all(|end| affinity.admits(end.affinity))
        });
        let members = members.collect();
        Slice { name: spec.name.clone(), algorithm: self.algorithm(spec.algorithm), bandwidth: spec.bandwidth, members }
    }

    fn grant(&mut self, slice: &Slice, free: &mut [Option<Bandwidth>]) {
        let (topology, Some(budget)) = (self.topology, slice.bandwidth) else { return };
        let edges = topology.edges().filter(|edge| slice.has(topology[*edge].link));
        let short = edges.clone().filter(|edge| free[edge.index()] < Some(budget)).collect_vec();
        let Some(&worst) = short.iter().min_by_key(|edge| free[edge.index()]) else {
            edges.for_each(|edge| free[edge.index()] = free[edge.index()].map(|left| Bandwidth(left.0 - budget.0)));
            return;
        };
        let links = counted(short.iter().map(|edge| topology[*edge].link).unique().count(), "link");
        let left = free[worst.index()].map_or("no known bandwidth".into(), |left| format!("{left} left"));
        let problem =
            Diagnostic::new(Code::Slice, format!("the slice `{}` cannot have {budget} on {links}", slice.name));
        self.report("bandwidth", problem.label(format!("{} has {left}", topology[topology[worst].link].name)));
    }
}
