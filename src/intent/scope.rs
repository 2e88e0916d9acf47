//! Looks names up for one item, and reports those that are unknown at their place in it.

use std::borrow::Cow;

use super::spec::AffinitySpec;
use crate::diagnostic::{Code, Diagnostic, Origin};
use crate::name::Name;
use crate::topology::{AffinityRule, Algorithm, NodeId, Topology};
use crate::yaml::Whole;

pub struct Scope<'a> {
    pub topology: &'a Topology,
    pub origin: Origin,
    pub problems: &'a mut Vec<Diagnostic>,
}

impl Scope<'_> {
    pub fn report(&mut self, field: impl Into<Cow<'static, str>>, problem: Diagnostic) {
        self.problems.push(problem.at(self.origin.field(field)));
    }

    pub fn refuse(
        &mut self,
        field: impl Into<Cow<'static, str>>,
        code: Code,
        message: impl Into<String>,
        help: &'static str,
    ) {
        self.report(field, Diagnostic::new(code, message).help(help));
    }

    pub fn known<T>(&mut self, field: impl FnOnce() -> String, found: Result<T, Diagnostic>) -> Option<T> {
        found.map_err(|problem| self.report(field(), problem)).ok()
    }

    /// Looks up each name of the list at `field`.
    pub fn each<'n, T>(
        &mut self,
        field: &str,
        names: impl IntoIterator<Item = &'n Name>,
        find: impl Fn(&Topology, &Name) -> Result<T, Diagnostic>,
    ) -> Vec<T> {
        let topology = self.topology;
        let names = names.into_iter().enumerate();
        names.filter_map(|(at, name)| self.known(|| format!("{field}.{at}"), find(topology, name))).collect()
    }

    pub fn nodes<'n>(&mut self, field: &str, names: impl IntoIterator<Item = &'n Name>) -> Vec<NodeId> {
        sorted(self.each(field, names, |topology, name| topology.node(name)))
    }

    pub fn tagged(&mut self, field: &str, tags: &Option<Vec<Name>>) -> Vec<NodeId> {
        sorted(self.each(field, tags.iter().flatten(), Topology::tagged).concat())
    }

    pub fn algorithm(&mut self, id: Option<Whole<0, 255>>) -> Option<Algorithm> {
        self.known(|| "algorithm".into(), self.topology.algorithm(id?.0))
    }

    pub fn affinity(&mut self, spec: Option<&AffinitySpec>) -> AffinityRule {
        let Some(spec) = spec else { return AffinityRule::default() };
        let names = [&spec.include_all, &spec.include_any, &spec.exclude_any].map(Option::as_deref);
        self.topology.affinities.rule(names, |path, problem| self.report(format!("affinity.{path}"), problem))
    }
}

pub fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}
