//! `segue.lock`: colours, binding SIDs and chosen paths, by name.

use itertools::Itertools;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{CandidatePath, Compiled, Policy};
use crate::diagnostic::{Code, Diagnostic, some_of};
use crate::intent::spec::SegmentSpec;
use crate::intent::{Constraints, Source, Via};
use crate::name::Name;
use crate::topology::{Algorithm, Dataplane, Label, NodeId, Topology};
use crate::units::Margin;
use crate::yaml::{self, Items, Version};

const HEADER: &str = "# Written by `segue lock`. A path here stays for as long as it is valid.\n";

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct LockFile {
    #[serde(rename = "version")]
    _version: Option<Version>,
    pub policies: Items<LockedPolicy>,
}

#[derive(Clone, PartialEq, Deserialize, Serialize)]
pub struct LockedPolicy {
    pub intent: Name,
    pub headend: Name,
    pub endpoint: Name,
    pub color: u32,
    pub binding_sid: Option<Label>,
    pub dataplane: Dataplane,
    #[serde(default)]
    pub lists: Vec<LockedList>,
    /// For a pin: a preference that the router computes, and its margin.
    #[serde(skip)]
    pub margin: Option<(u32, u32)>,
}

/// One of the segment lists that segue chose.
#[derive(Clone, PartialEq, Deserialize, Serialize)]
pub struct LockedList {
    pub preference: u32,
    /// What it was chosen for. It is no answer to any other question, however valid.
    pub goal: String,
    pub segments: Vec<SegmentSpec>,
}

/// Sorted by intent, headend and endpoint.
#[derive(Clone, Default)]
pub struct Lock(Vec<LockedPolicy>);

impl FromIterator<LockedPolicy> for Lock {
    fn from_iter<I: IntoIterator<Item = LockedPolicy>>(policies: I) -> Self {
        let mut policies = Vec::from_iter(policies);
        policies.sort_by(|a, b| a.key().cmp(&b.key()));
        policies.dedup_by(|a, b| a.key() == b.key());
        Self(policies)
    }
}

impl LockedPolicy {
    fn key(&self) -> [&Name; 3] {
        [&self.intent, &self.headend, &self.endpoint]
    }

    pub fn of(topology: &Topology, policy: &Policy) -> Self {
        Self {
            intent: policy.intent.name.clone(),
            headend: topology[policy.headend].name.clone(),
            endpoint: topology[policy.endpoint].name.clone(),
            color: policy.color,
            binding_sid: policy.intent.routing().and_then(|routing| routing.binding_sid),
            dataplane: policy.dataplane,
            lists: LockedList::all(topology, policy.candidate_paths()),
            margin: None,
        }
    }
}

impl LockedList {
    /// Lists that the operator wrote, or that a router computes, are not segue's to hold.
    pub(super) fn all(topology: &Topology, paths: &[CandidatePath]) -> Vec<Self> {
        let of_path = |path: &CandidatePath| {
            let (preference, goal) = (path.preference, goal(topology, &path.candidate.constraints));
            let lists = path.lists.iter();
            lists
                .map(|list| Self { preference, goal: goal.clone(), segments: list.route.spelled(topology) })
                .collect_vec()
        };
        paths.iter().filter(|path| matches!(path.candidate.source, Source::Computed)).flat_map(of_path).collect()
    }
}

/// What a list is chosen for, as against what it must merely keep to. Locks store this, so its wording may not change.
pub(super) fn goal(topology: &Topology, constraints: &Constraints) -> String {
    let mut goal = constraints.metric.to_string();
    if constraints.margin != Margin::NONE {
        goal += &format!(" within {}", constraints.margin);
    }
    if constraints.algorithm != Algorithm::SPF {
        goal += &format!(" on algorithm {}", constraints.algorithm.0);
    }
    // By type, so that a new instance is no new goal.
    let mut items = constraints.via.iter().map(|via| match via {
        Via::Waypoint(node) => format!("node {}", topology[*node].name),
        _ => via.instances().map(|id| &topology[id].kind).sorted().dedup().join("/"),
    });
    if !constraints.via.is_empty() {
        goal += &format!(" via {}{}", items.join(", "), if constraints.ordered { "" } else { " in any order" });
    }
    goal
}

impl Lock {
    /// A policy that is broken keeps what `previous` has for it, which is what it returns to.
    pub fn of(compiled: &Compiled, previous: Option<&Self>) -> Self {
        let topology = compiled.topology;
        let lock = |policy: &Policy| {
            let old =
                previous.and_then(|lock| lock.get(topology, &policy.intent.name, (policy.headend, policy.endpoint)));
            old.filter(|_| policy.paths.is_err()).cloned().unwrap_or_else(|| LockedPolicy::of(topology, policy))
        };
        let policies: Vec<_> = compiled.policies.par_iter().map(lock).collect();
        let stranded = compiled.intents.iter().filter(|intent| intent.ends.failure.is_some());
        let stranded = stranded.flat_map(|intent| previous.map_or(&[][..], |lock| lock.of_intent(&intent.name)));
        policies.into_iter().chain(stranded.cloned()).collect()
    }

    fn of_intent(&self, intent: &Name) -> &[LockedPolicy] {
        let rest = &self.0[self.0.partition_point(|policy| policy.intent < *intent)..];
        &rest[..rest.partition_point(|policy| policy.intent == *intent)]
    }

    pub fn get(&self, topology: &Topology, intent: &Name, (from, to): (NodeId, NodeId)) -> Option<&LockedPolicy> {
        let key = [intent, &topology[from].name, &topology[to].name];
        self.0.binary_search_by(|policy| policy.key().cmp(&key)).ok().map(|index| &self.0[index])
    }

    pub(super) fn color(&self, intent: &Name) -> Option<u32> {
        self.of_intent(intent).first().map(|policy| policy.color)
    }

    /// Lets these intents' paths go. Their colours stay.
    pub fn release(&mut self, is_released: impl Fn(&Name) -> bool) {
        self.0.iter_mut().filter(|policy| is_released(&policy.intent)).for_each(|policy| policy.lists.clear());
    }

    /// The intents that the two do not agree on.
    pub fn differences<'l>(&'l self, other: &'l Self) -> Vec<&'l Name> {
        let names = |lock: &'l Self| lock.0.iter().map(|policy| &policy.intent);
        names(self).merge(names(other)).dedup().filter(|name| self.of_intent(name) != other.of_intent(name)).collect()
    }

    pub fn to_text(&self) -> String {
        format!("{HEADER}{}", yaml::write(&json!({"version": 1, "policies": self.0})))
    }
}

impl Compiled<'_> {
    /// Whether `segue lock` would leave the lock as it is.
    pub fn check_lock(&self) -> Result<(), Diagnostic> {
        let outdated = |message: String| Diagnostic::new(Code::Outdated, message);
        let lock = self.inputs.lock.ok_or_else(|| outdated("there is no segue.lock".into()))?;
        match lock.differences(&Lock::of(self, Some(lock))).as_slice() {
            [] => Ok(()),
            names => Err(outdated(format!("segue.lock is out of date for {}", some_of(names, 10)))),
        }
    }
}
