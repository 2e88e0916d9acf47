//! A policy's candidate paths, before any is computed.

use std::cmp::Reverse;
use std::sync::Arc;

use itertools::Itertools;

use super::constraints::Constraints;
use super::scope::Scope;
use super::slice::Slice;
use super::spec::{CandidateSpec, Delegate, ExplicitSpec, IntentSpec, SegmentSpec, SegmentWord};
use crate::diagnostic::{Code, Diagnostic, Origin};
use crate::topology::{LinkId, NodeId, ServiceId, Sid, Topology};
use crate::yaml::{Layer, Located, MapOr};

const DEFAULT_PREFERENCE: u32 = 200;

#[derive(Clone)]
pub struct Candidate {
    pub preference: u32,
    pub origin: Origin,
    pub constraints: Constraints,
    pub source: Source,
}

#[derive(Clone)]
pub enum Source {
    Computed,
    Explicit(Vec<ExplicitList>),
    Delegated(Delegate),
}

#[derive(Clone)]
pub struct ExplicitList {
    pub weight: u32,
    pub steps: Vec<Step>,
}

/// One item of an explicit list. What it means may depend on where the packet is by then.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step {
    Node(NodeId),
    Link { link: LinkId, from: Option<NodeId> },
    Service(ServiceId),
    Sid(Sid),
}

impl Scope<'_> {
    pub fn candidates(&mut self, intent: &IntentSpec, slices: &[Arc<Slice>]) -> Vec<Candidate> {
        let Some(specs) = &intent.candidates else {
            let constraints = self.constraints(intent, slices);
            return vec![Candidate {
                preference: DEFAULT_PREFERENCE,
                origin: self.origin,
                constraints,
                source: Source::Computed,
            }];
        };
        if specs.is_empty() {
            self.refuse("candidates", Code::BadValue, "the list of candidates is empty", "add one, or remove the key");
        }
        let mut candidates = specs.iter().map(|spec| self.candidate(spec, intent, slices)).collect_vec();
        candidates.sort_by_key(|candidate| Reverse(candidate.preference));
        for (a, b) in candidates.iter().tuple_windows().filter(|(a, b)| a.preference == b.preference) {
            let problem = Diagnostic::new(Code::RepeatedId, format!("two candidates have preference {}", a.preference));
            self.problems
                .push(problem.at(b.origin.field("preference")).related(a.origin.field("preference"), "also here"));
        }
        candidates
    }

    fn candidate(&mut self, spec: &Located<CandidateSpec>, intent: &IntentSpec, slices: &[Arc<Slice>]) -> Candidate {
        let mut scope =
            Scope { topology: self.topology, origin: spec.origin.over(self.origin), problems: self.problems };
        let mut own = spec.constraints();
        own.inherit(intent);
        let constraints = scope.constraints(&own, slices);
        let source = match (&spec.explicit, spec.computed_by) {
            (None, None) => Source::Computed,
            (Some(lists), None) => Source::Explicit(scope.explicit(lists)),
            (explicit, Some(delegate)) => {
                let clashes = [
                    (explicit.is_some(), "explicit"),
                    (!constraints.via.is_empty(), "via"),
                    (constraints.reserve.is_some(), "qos.reserve"),
                    (intent.symmetric == Some(true), "symmetric"),
                    (intent.protect.is_some(), "protect"),
                ];
                for (_, field) in clashes.into_iter().filter(|clash| clash.0) {
                    let message = format!("`{field}` cannot hold for a path that is left to the router");
                    scope.refuse(field, Code::Contradiction, message, "remove it, or remove `computed_by`");
                }
                Source::Delegated(delegate)
            }
        };
        if matches!(source, Source::Explicit(_)) && intent.symmetric == Some(true) {
            let message = "an explicit list has no return path";
            scope.refuse("symmetric", Code::Contradiction, message, "write the return path as an intent of its own");
        }
        Candidate { preference: spec.preference.0, origin: scope.origin, constraints, source }
    }

    fn explicit(&mut self, specs: &[ExplicitSpec]) -> Vec<ExplicitList> {
        if specs.is_empty() || specs.iter().any(|list| list.segments.is_empty()) {
            self.refuse("explicit", Code::BadValue, "a segment list is never empty", "give at least the endpoint");
        }
        let topology = self.topology;
        let lists = specs.iter().enumerate().map(|(list, spec)| {
            let steps = spec.segments.iter().enumerate();
            let steps = steps
                .filter_map(|(at, item)| self.known(|| format!("explicit.{list}.segments.{at}"), step(topology, item)));
            ExplicitList { weight: spec.weight.map_or(1, |weight| weight.0), steps: steps.collect() }
        });
        lists.collect()
    }
}

fn step(topology: &Topology, item: &MapOr<SegmentSpec, SegmentWord>) -> Result<Step, Diagnostic> {
    match item {
        MapOr::Map(spec) => spec.resolve(topology),
        MapOr::Short(SegmentWord::Sid(sid)) => Ok(Step::Sid(*sid)),
        MapOr::Short(SegmentWord::Name(name)) => topology.node(name).map(Step::Node).or_else(|unknown| {
            let link = || topology.link(name).map(|link| Step::Link { link, from: None });
            let message = format!("there is no node, service or link named `{name}`");
            (topology.service(name).map(Step::Service))
                .or_else(|_| link())
                .map_err(|_| Diagnostic::new(Code::UnknownName, message).help(unknown.help.clone()))
        }),
    }
}

impl SegmentSpec {
    pub fn resolve(&self, topology: &Topology) -> Result<Step, Diagnostic> {
        match self {
            Self { node: Some(name), link: None, from: None, service: None } => topology.node(name).map(Step::Node),
            Self { node: None, link: None, from: None, service: Some(name) } => {
                topology.service(name).map(Step::Service)
            }
            Self { node: None, link: Some(name), from, service: None } => Ok(Step::Link {
                link: topology.link(name)?,
                from: from.as_ref().map(|name| topology.node(name)).transpose()?,
            }),
            _ => Err(Diagnostic::new(Code::Contradiction, "a segment has one of `node`, `link` and `service`")
                .help("give each its own item; `from` goes only with `link`")),
        }
    }
}
