//! From intents as written to intents that name things in the topology.

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;
use rayon::prelude::*;

use super::ends::Flow;
use super::scope::Scope;
use super::spec::{IntentSpec, Kind};
use super::*;
use crate::diagnostic::{Code, Diagnostic, has_errors};
use crate::topology::Topology;
use crate::yaml::{Layer, Located, MapOr};

/// The sound intents, sorted by name. The others are reported and left out.
pub fn resolve(
    files: Vec<Vec<Located<IntentSpec>>>,
    defaults: Option<&Located<IntentSpec>>,
    slices: &[Arc<Slice>],
    topology: &Topology,
    problems: &mut Vec<Diagnostic>,
) -> Vec<Intent> {
    let names = files.iter().flatten().filter_map(|spec| Some((spec.name.as_ref()?, spec.origin)));
    let mut names = names.collect_vec();
    names.par_sort_by_key(|entry| entry.0);
    for (first, again) in names.iter().tuple_windows().filter(|(a, b)| a.0 == b.0) {
        let problem = Diagnostic::new(Code::RepeatedName, format!("the intent `{}` is defined twice", first.0));
        problems.push(problem.at(again.1.field("name")).related(first.1.field("name"), "first here"));
    }

    let resolve_one = |mut spec: Located<IntentSpec>| {
        let mut problems = Vec::new();
        let kind = spec.kind.or(defaults.and_then(|defaults| defaults.kind)).unwrap_or(Kind::Policy);
        Scope { topology, origin: spec.origin, problems: &mut problems }.refuse_fields_of_other_kinds(&spec, kind);
        if let Some(defaults) = defaults {
            // A default such as `match.vrf` must not turn a policy that steers nothing into one that steers all.
            let has_match = spec.traffic.is_some();
            spec.inherit(defaults);
            spec.value.traffic.take_if(|_| !has_match);
        }
        let intent = Scope { topology, origin: spec.origin, problems: &mut problems }.intent(spec, slices);
        (intent.filter(|_| !has_errors(&problems)).map(Box::new), problems)
    };
    let resolved: Vec<_> = files.into_par_iter().flat_map(|specs| specs.into_par_iter().map(resolve_one)).collect();
    // Boxed while they are sorted, since an intent is large to move.
    let mut intents = Vec::with_capacity(resolved.len());
    for (intent, found) in resolved {
        intents.extend(intent);
        problems.extend(found);
    }
    intents.par_sort_by(|a, b| a.name.cmp(&b.name));
    intents.dedup_by(|a, b| a.name == b.name);
    let intents = intents.into_iter().map(|boxed| *boxed).collect_vec();
    check_groups(&intents, problems);
    intents
}

/// What `defaults` give an intent that says nothing of its path.
pub fn default_routing(
    defaults: Option<&Located<IntentSpec>>,
    slices: &[Arc<Slice>],
    topology: &Topology,
    problems: &mut Vec<Diagnostic>,
) -> Routing {
    let defaults = defaults.cloned().unwrap_or_default();
    Scope { topology, origin: defaults.origin, problems }.routing(&defaults, slices)
}

fn check_groups(intents: &[Intent], problems: &mut Vec<Diagnostic>) {
    let mut groups = BTreeMap::new();
    for intent in intents {
        let Some((group, kind)) = intent.routing().and_then(|routing| routing.disjoint.as_ref()) else { continue };
        let (first, first_kind) = *groups.entry(group).or_insert((intent, kind));
        let is_delegated = |intent: &Intent| {
            intent
                .routing()
                .is_some_and(|routing| routing.candidates.iter().any(|c| matches!(c.source, Source::Delegated(_))))
        };
        if is_delegated(intent) != is_delegated(first) {
            let message = format!(
                "part of the group `{group}` is left to routers, and part is not, so nobody keeps the two apart"
            );
            let problem = Diagnostic::new(Code::Contradiction, message).at(intent.origin.field("disjoint"));
            problems.push(
                problem
                    .related(first.origin.field("disjoint"), "the other")
                    .help("use `computed_by: pce` on all or none"),
            );
        }
        if kind != first_kind {
            let problem = Diagnostic::new(Code::Contradiction, format!("the group `{group}` is given two types"))
                .at(intent.origin.field("disjoint.type"))
                .related(first.origin.field("disjoint.type"), format!("{first_kind} here"));
            problems.push(problem.help("give every intent of a group the same `type`"));
        }
    }
}

impl Scope<'_> {
    fn intent(&mut self, spec: Located<IntentSpec>, slices: &[Arc<Slice>]) -> Option<Intent> {
        let Located { value: spec, origin, damaged } = spec;
        let (mut ends, weights) = self.named_ends(&spec);
        let action = match spec.kind.unwrap_or(Kind::Policy) {
            Kind::Policy => Some(Action::Steer(self.routing(&spec, slices))),
            Kind::Block => Some(Action::Block),
            Kind::L2vpn => self.circuit(&spec, slices, &mut ends).map(|circuit| Action::Connect(Box::new(circuit))),
            Kind::Route => Some(Action::Route(self.static_route(&spec))),
        };
        // With a field refused, whatever else seems wrong may follow from that.
        if damaged {
            return None;
        }
        self.check_required(&spec);
        let mut traffic = spec.traffic.as_ref().map(|spec| self.traffic(spec));
        if has_errors(self.problems) {
            return None;
        }

        let action = action?;
        let vrf = spec.traffic.as_ref().and_then(|spec| spec.vrf.clone());
        let dst_vrf = spec.traffic.as_ref().and_then(|spec| spec.dst_vrf.clone()).or_else(|| vrf.clone());
        if let Some(traffic) = &mut traffic {
            let mut flow = Flow { traffic, vrf: vrf.as_ref(), dst_vrf: dst_vrf.as_ref() };
            self.infer_headends(&spec, &flow, &mut ends);
            if matches!(action, Action::Steer(_)) {
                self.infer_endpoints(&spec, &mut flow, &weights, &mut ends);
            }
        }
        let mut on_failure = if matches!(action, Action::Route(_)) { OnFailure::BestEffort } else { OnFailure::Drop };
        let routings = action.routings();
        if !routings.is_empty() {
            let mut items = routings
                .iter()
                .flat_map(|routing| &routing.candidates)
                .flat_map(|candidate| &candidate.constraints.via);
            let has_services = items.any(|via| !matches!(via, Via::Waypoint(_)));
            if let Action::Steer(routing) = &action {
                self.check_pairs(&ends, routing.symmetric, has_services);
            }
            on_failure = spec.on_failure.unwrap_or(if has_services { OnFailure::Drop } else { OnFailure::BestEffort });
        }
        let (name, description, priority) = (spec.name?, spec.description, spec.priority.unwrap_or(0));
        Some(Intent { name, description, origin, priority, on_failure, traffic, vrf, dst_vrf, ends, action })
    }

    pub fn routing(&mut self, spec: &IntentSpec, slices: &[Arc<Slice>]) -> Routing {
        if spec.protect.is_some() && spec.candidates.is_some() {
            let message = "`protect` makes the candidates itself";
            self.refuse("protect", Code::Contradiction, message, "remove `protect` or `candidates`");
        }
        Routing {
            color: spec.color.map(|color| color.0),
            binding_sid: spec.binding_sid,
            dataplane: spec.dataplane,
            candidates: self.candidates(spec, slices),
            disjoint: spec.disjoint.as_ref().map(|spec| (spec.group.clone(), spec.kind.unwrap_or(Disjointness::Link))),
            protect: spec.protect,
            symmetric: spec.symmetric == Some(true),
        }
    }

    fn check_required(&mut self, spec: &IntentSpec) {
        match &spec.name {
            None => self.refuse("", Code::MissingKey, "`name` is missing", "add `name: ...`"),
            Some(name) if name.contains(['.', '+']) => {
                let message = format!("`{name}` is not valid here");
                self.refuse("name", Code::BadValue, message, "write an intent's name in letters, digits, `_` and `-`");
            }
            Some(_) => {}
        }
        let to = spec.to.as_ref().map(|to| match to {
            MapOr::Map(weights) => weights.len(),
            MapOr::Short(names) => names.len(),
        });
        let kind = spec.kind.unwrap_or(Kind::Policy);
        for (key, count) in [("from", spec.from.as_ref().map(Vec::len)), ("to", to)] {
            if count == Some(0) {
                self.refuse(key, Code::BadValue, format!("`{key}` names no router"), "name one, or remove the key");
            } else if count.is_none() && spec.traffic.is_none() && kind == Kind::Policy {
                let message = format!("`{key}` is missing, and there is no `match` to infer it from");
                self.refuse("name", Code::MissingKey, message, "add a `match`, or both `from` and `to`");
            }
        }
        let needs = match kind {
            Kind::L2vpn => vec![("circuit", spec.circuit.is_some())],
            Kind::Route => {
                let has_dst = spec.traffic.as_ref().is_some_and(|traffic| traffic.dst.is_some());
                vec![("from", spec.from.is_some()), ("match.dst", has_dst), ("next_hops", spec.next_hops.is_some())]
            }
            Kind::Policy | Kind::Block => Vec::new(),
        };
        for (key, _) in needs.into_iter().filter(|need| !need.1) {
            self.report(
                "kind",
                Diagnostic::new(Code::MissingKey, format!("`{key}` is missing")).help(format!("add `{key}`")),
            );
        }
        match &spec.traffic {
            None if kind == Kind::Block => {
                self.refuse("kind", Code::MissingKey, "a block needs a `match`", "say which traffic to drop")
            }
            Some(traffic) if traffic.is_blank() => {
                let help = "to match everything, write `dst: 0.0.0.0/0` or `dst: \"::/0\"`";
                self.refuse("match", Code::BadValue, "the match has no field", help);
            }
            Some(traffic) if traffic.dst_vrf.is_some() && traffic.vrf.is_none() => {
                self.refuse(
                    "match.dst_vrf",
                    Code::MissingKey,
                    "`dst_vrf` needs `vrf`",
                    "name the VRF that the traffic enters by",
                );
            }
            _ => {}
        }
    }

    fn refuse_fields_of_other_kinds(&mut self, spec: &IntentSpec, kind: Kind) {
        macro_rules! only {
            ($kinds:pat => $($field:ident)*) => {
                $(if spec.$field.is_some() && !matches!(kind, $kinds) {
                    let key = if stringify!($field) == "traffic" { "match" } else { stringify!($field) };
                    let message = format!("`{key}` means nothing for `kind: {}`", format!("{kind:?}").to_lowercase());
                    self.refuse(key, Code::Contradiction, message, "remove the key, or change `kind`");
                })*
            };
        }
        only!(Kind::Policy | Kind::Block | Kind::Route => traffic from);
        only!(Kind::Policy | Kind::L2vpn => dataplane color binding_sid on_failure symmetric disjoint protect candidates
            via ordered optimize margin qos affinity avoid algorithm slice);
        only!(Kind::Policy => to);
        only!(Kind::L2vpn => circuit);
        only!(Kind::Route => next_hops preference);
    }
}
