//! SR policies as the vendors' templates see them: named, and without the SID that the router's own BGP supplies.

use std::net::IpAddr;

use serde::Serialize;

use super::Job;
use super::names::{LONGEST_NAME, Names};
use super::templates::one_line;
use crate::diagnostic::{Code, Diagnostic, noted};
use crate::intent::{Candidate, Delegate, Disjointness, OnFailure, Source};
use crate::name::{Name, stable_hash};
use crate::path::{Route, Segment};
use crate::policy::{CandidatePath, Policy};
use crate::topology::{Dataplane, Label, NodeId, Sid};
use crate::units::Margin;

#[derive(Serialize)]
pub struct PolicyView<'a> {
    #[serde(skip)]
    pub policy: &'a Policy<'a>,
    pub name: String,
    intent: &'a Name,
    description: Option<String>,
    pub color: u32,
    pub endpoint: IpAddr,
    pub srv6: bool,
    pub binding_sid: Option<Label>,
    /// Whether its traffic is to be dropped while it is down.
    pub drops: bool,
    pub paths: Vec<PathView<'a>>,
}

#[derive(Serialize)]
pub struct PathView<'a> {
    #[serde(skip)]
    pub candidate: &'a Candidate,
    name: String,
    preference: u32,
    pub lists: Vec<ListView>,
    pub dynamic: Option<Dynamic<'a>>,
}

#[derive(Serialize)]
pub struct ListView {
    pub name: String,
    pub weight: u32,
    pub hops: Vec<Hop>,
}

#[derive(Serialize)]
pub struct Hop {
    pub sid: Sid,
    pub usid: bool,
}

/// What the router needs to compute a path itself.
#[derive(Serialize)]
pub struct Dynamic<'a> {
    pub pce: bool,
    pub metric: String,
    pub margin: Option<(&'static str, u64)>,
    include_all: Vec<&'a Name>,
    include_any: Vec<&'a Name>,
    exclude_any: Vec<&'a Name>,
    algorithm: Option<u8>,
    pub disjoint: Option<(u64, Disjointness)>,
}

impl<'a> Job<'a> {
    /// This headend's policies that have a path. `check` says what else the platform asks of one.
    pub(super) fn policies(
        &self,
        names: &mut Names,
        check: impl Fn(&PolicyView) -> Result<(), Diagnostic>,
        problems: &mut Vec<Diagnostic>,
    ) -> Vec<PolicyView<'a>> {
        let policies = self.compiled.policies_at(self.router.node).filter(|policy| policy.paths.is_ok());
        let views = policies.map(|policy| self.policy(policy, names).and_then(|view| check(&view).map(|()| view)));
        views.filter_map(|view| noted(view, problems)).collect()
    }

    /// The address that policies to this node end at, which is also its BGP next hop.
    pub(super) fn loopback(&self, node: NodeId, dataplane: Dataplane) -> Result<IpAddr, Diagnostic> {
        let node = &self.compiled.topology[node];
        let (key, address) = match dataplane {
            Dataplane::Srv6 => ("address", node.address.map(IpAddr::from)),
            Dataplane::SrMpls => ("router_id", node.router_id.map(IpAddr::from)),
        };
        address.ok_or_else(|| {
            let message = format!(
                "{} needs an address for {}, and the topology gives no `{key}`",
                self.router.platform, node.name
            );
            Diagnostic::new(Code::MissingKey, message).at(node.origin.field("name")).help(format!("add `{key}`"))
        })
    }

    fn policy(&self, policy: &'a Policy<'a>, names: &mut Names) -> Result<PolicyView<'a>, Diagnostic> {
        let (intent, endpoint) = (policy.intent, &self.compiled.topology[policy.endpoint].name);
        let mut paths = Vec::new();
        for path in policy.candidate_paths() {
            let preference = path.preference.to_string();
            let mut lists = Vec::new();
            for (list, number) in path.lists.iter().zip(1..) {
                let name = names.name(&[&intent.name, endpoint, &preference, &format!("{number}")], LONGEST_NAME);
                lists.push(ListView { name, weight: list.weight, hops: self.hops(policy, &list.route)? });
            }
            let (name, candidate) = (names.name(&[&intent.name, endpoint, &preference], LONGEST_NAME), path.candidate);
            paths.push(PathView {
                candidate,
                name,
                preference: path.preference,
                lists,
                dynamic: self.dynamic(policy, path)?,
            });
        }
        Ok(PolicyView {
            policy,
            name: names.name(&[&intent.name, endpoint], LONGEST_NAME),
            intent: &intent.name,
            description: intent.description.as_deref().map(one_line),
            color: policy.color,
            endpoint: self.loopback(policy.endpoint, policy.dataplane)?,
            srv6: policy.dataplane == Dataplane::Srv6,
            binding_sid: intent.routing().and_then(|routing| routing.binding_sid),
            drops: intent.on_failure == OnFailure::Drop,
            paths,
        })
    }

    /// One SID a hop, unpacked. An SRv6 list ends with the endpoint's node SID, where the service SID will stand.
    fn hops(&self, policy: &Policy, route: &Route) -> Result<Vec<Hop>, Diagnostic> {
        let (topology, last) = (self.compiled.topology, Segment::Node(route.to));
        let mut route = route.clone();
        if policy.dataplane == Dataplane::Srv6 && route.segments.last() != Some(&last) {
            route.segments.push(last);
        }
        let hop = |(segment, sid): (Segment, Sid)| Hop {
            sid,
            usid: matches!(sid, Sid::Srv6(sid) if topology[segment.owner(topology)].is_usid(sid)),
        };
        let hops: Vec<_> = route.sids(topology, policy.dataplane).map(hop).collect();
        if hops.len() < route.segments.len() {
            return Err(self
                .cannot(policy.intent, "to", "end a list at a node with no End SID")
                .help("give the endpoint an `end` SID"));
        }
        Ok(hops)
    }

    fn dynamic(&self, policy: &Policy, path: &CandidatePath) -> Result<Option<Dynamic<'a>>, Diagnostic> {
        let candidate = path.candidate;
        let Source::Delegated(delegate) = candidate.source else { return Ok(None) };
        let (constraints, affinities) = (&candidate.constraints, &self.compiled.topology.affinities);
        let group = policy.intent.routing().and_then(|routing| routing.disjoint.as_ref());
        let margin = match path.margin {
            Margin::Relative(percent) => ("relative", percent.0 / 100),
            Margin::Metric(amount) => ("absolute", amount.into()),
            Margin::Delay(delay) => ("absolute", delay.0),
        };
        let mut lost = constraints
            .links
            .relaxations()
            .map(|(field, _)| field)
            .filter(|field| *field != "affinity")
            .collect::<Vec<_>>();
        lost.extend(
            constraints
                .max_delay
                .map(|_| "qos.max_delay")
                .into_iter()
                .chain(constraints.max_hops.map(|_| "qos.max_hops")),
        );
        lost.extend((group.is_some() && delegate == Delegate::Headend).then_some("disjoint"));
        let is_fractional = matches!(constraints.margin, Margin::Relative(percent) if percent.0 % 100 != 0);
        lost.extend((is_fractional || margin.1 > i32::MAX as u64).then_some("margin"));
        if let Some(field) = lost.first() {
            return Err(self.cannot_compute(policy, candidate, field));
        }
        let rule = constraints.links.affinity;
        Ok(Some(Dynamic {
            pce: delegate == Delegate::Pce,
            metric: constraints.metric.to_string(),
            margin: Some(margin).filter(|margin| margin.1 > 0),
            include_all: affinities.names(rule.include_all),
            include_any: affinities.names(rule.include_any),
            exclude_any: affinities.names(rule.exclude_any),
            algorithm: Some(constraints.algorithm.0).filter(|id| *id != 0),
            disjoint: group.map(|(name, kind)| (group_id(name), *kind)),
        }))
    }

    pub(super) fn cannot_compute(&self, policy: &Policy, candidate: &Candidate, field: &'static str) -> Diagnostic {
        self.cannot(policy.intent, field, format_args!("keep to `{field}` on a path that segue does not compute"))
            .at(candidate.origin.field(field))
            .help("remove it, or remove `computed_by`")
    }
}

/// A PCE knows a disjoint group by a number from 1 to 65535. A group whose name is such a number keeps it.
pub fn group_id(name: &str) -> u64 {
    name.parse::<u16>().ok().filter(|id| *id > 0).map_or_else(|| 1 + stable_hash(name) % 65535, u64::from)
}
