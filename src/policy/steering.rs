//! Which traffic each headend sends into which policies.

use itertools::Itertools;
use rayon::prelude::*;
use smallvec::SmallVec;

use super::{Compiled, Policy};
use crate::diagnostic::Diagnostic;
use crate::intent::{Action, Intent, Match, OnFailure, Share, StaticRoute};
use crate::name::Name;
use crate::ranges::Addresses;
use crate::topology::{NodeId, Topology};

/// One intent's traffic at one headend.
pub struct Steering<'a> {
    pub intent: &'a Intent,
    pub headend: NodeId,
    pub vrf: Option<&'a Name>,
    pub traffic: Match,
    /// They divide `traffic.dst` among them.
    pub targets: SmallVec<[Target; 1]>,
    /// Greater than that of every steering that this one overlaps and beats; 0 if there is none.
    pub rank: u32,
}

pub struct Target {
    pub dst: Addresses,
    /// The policies that have a path, by index, with their weights. With none, `on_failure` decides.
    pub policies: SmallVec<[(usize, u32); 1]>,
}

impl Target {
    pub fn policies<'c>(&self, compiled: &'c Compiled) -> impl Iterator<Item = &'c Policy<'c>> {
        self.policies.iter().map(|(index, _)| &compiled.policies[*index])
    }

    pub fn is_weighted(&self) -> bool {
        !self.policies.iter().map(|entry| entry.1).all_equal()
    }
}

impl Steering<'_> {
    pub fn has_policies(&self) -> bool {
        self.targets.iter().any(|target| !target.policies.is_empty())
    }

    pub fn live_targets(&self) -> impl Iterator<Item = &Target> {
        self.targets
            .iter()
            .filter(|target| !target.policies.is_empty() || self.drops() || self.static_route().is_some())
    }

    pub fn static_route(&self) -> Option<&StaticRoute> {
        if let Action::Route(route) = &self.intent.action { Some(route) } else { None }
    }

    /// Whether traffic that no policy carries is dropped, rather than left to the routing table.
    pub fn drops(&self) -> bool {
        self.intent.on_failure == OnFailure::Drop
    }
}

pub fn steer<'a>(
    topology: &Topology,
    intents: &'a [Intent],
    policies: &[Policy],
    problems: &mut Vec<Diagnostic>,
) -> Vec<Steering<'a>> {
    let mut start = 0;
    let spans = intents.iter().map(|intent| {
        let count = policies[start..].iter().take_while(|policy| std::ptr::eq(policy.intent, intent)).count();
        start += count;
        (intent, start - count..start)
    });
    let of_intent = |(intent, span): (&'a Intent, std::ops::Range<usize>)| {
        let policy = |ends| {
            let offset =
                policies[span.clone()].binary_search_by_key(&ends, |policy| (policy.headend, policy.endpoint)).ok()?;
            Some(span.start + offset).filter(|index| policies[*index].paths.is_ok())
        };
        steerings(topology, intent, policy)
    };
    let mut all: Vec<_> = spans.collect_vec().into_par_iter().flat_map_iter(of_intent).collect();
    all.par_sort_by_cached_key(|steering| steering.headend);
    super::overlap::rank(topology, &mut all, problems);
    all
}

fn steerings<'a>(
    topology: &Topology,
    intent: &'a Intent,
    policy: impl Fn((NodeId, NodeId)) -> Option<usize>,
) -> Vec<Steering<'a>> {
    let Some(traffic) = &intent.traffic else { return Vec::new() };
    let at = |headend: NodeId, vrf: &'a Option<Name>, traffic: &Match, shares: &[Share]| {
        let node = &topology[headend];
        // What the headend holds itself needs no tunnel.
        let targets = shares.iter().filter(|share| !share.has(headend)).map(|share| Target {
            dst: share.addresses.only(traffic.src.families()),
            policies: share.nodes.iter().filter_map(|(to, weight)| Some((policy((headend, *to))?, *weight))).collect(),
        });
        let targets: SmallVec<[_; 1]> = targets.filter(|target| !target.dst.is_empty()).collect();
        let traffic = traffic.between(&traffic.src, &targets.iter().flat_map(|target| target.dst.iter()).collect());
        let exists = node.up && vrf.as_ref().is_none_or(|name| node.vrf(name).is_some()) && !traffic.is_empty();
        exists.then_some(Steering { intent, headend, vrf: vrf.as_ref(), traffic, targets, rank: 0 })
    };
    let ends = &intent.ends;
    let nowhere = [Share { addresses: traffic.dst.clone(), nodes: SmallVec::new() }];
    let destinations =
        if matches!(intent.action, Action::Block | Action::Route(_)) { &nowhere[..] } else { &ends.destinations };
    let mut steerings =
        ends.headends.iter().filter_map(|headend| at(*headend, &intent.vrf, traffic, destinations)).collect_vec();
    if intent.routing().is_some_and(|routing| routing.symmetric) {
        for share in &ends.destinations {
            let replies = traffic.between(&traffic.src, &share.addresses).reversed();
            steerings.extend(
                share.nodes.iter().filter_map(|(endpoint, _)| at(*endpoint, &intent.dst_vrf, &replies, &ends.sources)),
            );
        }
    }
    steerings
}
