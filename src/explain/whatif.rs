//! What a failure does to the lists that the routers hold, and what a recompile would do about it.
//!
//! A list none of whose paths cross the failure keeps exactly those paths, so only the others are looked at.

use std::cmp::Reverse;

use itertools::Itertools;
use rayon::prelude::*;
use serde::Serialize;

use crate::path::disjoint::shared;
use crate::path::{Network, Outage, Route, Solver, judge};
use crate::policy::{Compiled, Lists, Policy, Retry};
use crate::topology::Topology;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Element {
    Links,
    Nodes,
    Srlgs,
    Services,
}

/// Once the IGP has converged. The worse comes later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Fate {
    /// On its active path, within its constraints
    #[value(skip)]
    Fine,
    /// On a lower candidate path, within its constraints
    Standby,
    /// Delivered, against a constraint
    Violating,
    /// Not delivered
    Dropped,
}

pub struct Verdict<'a> {
    pub policy: &'a Policy<'a>,
    pub fate: Fate,
    pub reason: Option<String>,
    /// Its headend or its endpoint has failed, which no path can help.
    pub has_lost_an_end: bool,
    /// What carries the traffic now.
    pub lists: Lists,
    /// Unless it is fine: what a recompile would give it, if anything.
    pub mended: Option<Lists>,
}

pub struct Impact<'a> {
    pub outage: Outage,
    /// For the policies that the failure touches.
    pub verdicts: Vec<Verdict<'a>>,
}

pub struct WhatIf<'a> {
    compiled: &'a Compiled<'a>,
    retry: Retry<'a>,
    /// Each policy's lists in use.
    intact: Vec<Lists>,
    /// The policies that use each link, and each service.
    by_link: Vec<Vec<usize>>,
    by_service: Vec<Vec<usize>>,
    /// The policies that are in disjoint groups.
    grouped: Vec<usize>,
}

impl Element {
    /// Each one that is up, alone.
    pub fn outages(self, topology: &Topology) -> Vec<Outage> {
        let (links, none) = (topology.links().filter(|link| topology[*link].up), Outage::default);
        match self {
            Self::Links => links.map(|link| Outage { links: vec![link], ..none() }).collect(),
            Self::Nodes => topology
                .nodes()
                .filter(|node| topology[*node].up)
                .map(|node| Outage { nodes: vec![node], ..none() })
                .collect(),
            Self::Srlgs => {
                let srlgs = links.flat_map(|link| &topology[link].ends).flat_map(|end| &end.srlgs).sorted().dedup();
                srlgs.map(|srlg| Outage { srlgs: vec![*srlg], ..none() }).collect()
            }
            Self::Services => {
                let services = topology.services().filter(|service| topology[*service].node.is_some());
                services.map(|service| Outage { services: vec![service], ..none() }).collect()
            }
        }
    }
}

impl Impact<'_> {
    /// Those that have lost an end are not among them.
    pub fn count(&self, fate: Fate) -> usize {
        self.verdicts.iter().filter(|verdict| verdict.fate == fate && !verdict.has_lost_an_end).count()
    }

    pub fn unmendable(&self) -> usize {
        self.verdicts
            .iter()
            .filter(|verdict| verdict.fate != Fate::Fine && verdict.mended.is_none() && !verdict.has_lost_an_end)
            .count()
    }

    pub fn lost_ends(&self) -> usize {
        self.verdicts.iter().filter(|verdict| verdict.has_lost_an_end).count()
    }
}

impl<'a> WhatIf<'a> {
    pub fn new(compiled: &'a Compiled<'a>) -> Self {
        let (topology, network) = (compiled.topology, &compiled.network);
        let in_use = |solver: &mut Solver, policy: &Policy| compiled.active_lists(policy, solver);
        let intact: Vec<_> = compiled.policies.par_iter().map_init(|| Solver::new(network), in_use).collect();
        let (mut by_link, mut by_service) =
            (vec![Vec::new(); topology.links().len()], vec![Vec::new(); topology.services().len()]);
        for (at, list) in intact.iter().enumerate().flat_map(|(at, lists)| lists.iter().map(move |list| (at, list))) {
            network.footprint(&list.route).for_each(|edge| by_link[topology[edge].link.index()].push(at));
            list.route.services().for_each(|service| by_service[service.index()].push(at));
        }
        let grouped = compiled
            .policies
            .iter()
            .positions(|policy| policy.routing().is_some_and(|routing| routing.disjoint.is_some()))
            .collect();
        Self { compiled, retry: Retry::new(compiled), intact, by_link, by_service, grouped }
    }

    /// The worst first. Policies that stay fine are left out, since there may be millions.
    pub fn each(&self, outages: Vec<Outage>) -> Vec<Impact<'a>> {
        let run = |outage| {
            let mut impact = self.run(outage);
            impact.verdicts.retain(|verdict| verdict.fate != Fate::Fine);
            impact.verdicts.shrink_to_fit();
            impact
        };
        let mut impacts: Vec<_> = outages.into_par_iter().map(run).collect();
        impacts.sort_by_cached_key(|one| {
            Reverse((
                one.count(Fate::Dropped),
                one.count(Fate::Violating),
                one.unmendable(),
                one.count(Fate::Standby),
                one.lost_ends(),
            ))
        });
        impacts
    }

    pub fn run(&self, outage: Outage) -> Impact<'a> {
        let topology = self.compiled.topology;
        let links = topology.edges().filter(|edge| outage.takes(topology, *edge)).map(|edge| topology[edge].link);
        let users = links
            .flat_map(|link| &self.by_link[link.index()])
            .chain(outage.services.iter().flat_map(|id| &self.by_service[id.index()]));
        let touched = users.copied().sorted_unstable().dedup().collect_vec();
        let network = self.compiled.network.without(&outage);
        let mut solver = Solver::new(&network);
        let mut verdicts = touched
            .iter()
            .map(|at| (*at, self.verdict(&self.compiled.policies[*at], &outage, &mut solver)))
            .collect_vec();
        self.check_groups(&network, &mut verdicts);

        let mut verdicts = verdicts.into_iter().map(|entry| entry.1).collect_vec();
        let harmed = verdicts.iter_mut().filter(|verdict| verdict.fate != Fate::Fine).collect_vec();
        let policies = harmed.iter().map(|verdict| verdict.policy).collect_vec();
        let mended = self.retry.on(&network, &policies, |node| outage.nodes.contains(&node));
        harmed.into_iter().zip(mended).for_each(|(verdict, mended)| verdict.mended = mended);
        Impact { outage, verdicts }
    }

    /// A headend is taken to notice a list that leads nowhere, and to use the others, or else its next candidate.
    fn verdict(&self, policy: &'a Policy<'a>, outage: &Outage, solver: &mut Solver) -> Verdict<'a> {
        let (network, topology) = (solver.network, self.compiled.topology);
        let mut verdict = Verdict {
            policy,
            fate: Fate::Dropped,
            reason: None,
            has_lost_an_end: false,
            lists: Lists::new(),
            mended: None,
        };
        if let Some(end) = [policy.headend, policy.endpoint].iter().find(|end| outage.nodes.contains(end)) {
            return Verdict {
                reason: Some(format!("{} is down", topology[*end].name)),
                has_lost_an_end: true,
                ..verdict
            };
        }
        for (position, path) in policy.candidate_paths().iter().enumerate() {
            for mut list in self.compiled.lists_in_use(policy, path, solver) {
                if let Some(obstacle) = network.obstacle(&list.route, policy.dataplane) {
                    verdict.reason.get_or_insert(obstacle);
                    continue;
                }
                let Route { from, to, algorithm, segments, .. } = list.route;
                list.route = network.route(from, to, algorithm, segments);
                if let Err(flaw) = judge(network, &policy.request(&policy.constraints(path)), &list.route) {
                    (verdict.fate, verdict.reason) = (Fate::Violating, Some(flaw.reason));
                } else if verdict.fate == Fate::Dropped {
                    verdict.fate = if position == 0 { Fate::Fine } else { Fate::Standby };
                }
                verdict.lists.push(list);
            }
            if !verdict.lists.is_empty() {
                return verdict;
            }
        }
        Verdict { reason: verdict.reason.or_else(|| Some("the router finds no path".into())), ..verdict }
    }

    /// Paths that were kept apart may now meet, which harms one that did not itself move.
    fn check_groups(&self, network: &Network, verdicts: &mut Vec<(usize, Verdict<'a>)>) {
        let (topology, policies) = (network.topology, &self.compiled.policies);
        let group = |at: usize| policies[at].routing().and_then(|routing| routing.disjoint.as_ref());
        let find = |verdicts: &[(usize, Verdict)], at: usize| verdicts.binary_search_by_key(&at, |entry| entry.0);
        let course = |at: usize| {
            let lists = find(verdicts, at).map_or(&self.intact[at], |found| &verdicts[found].1.lists);
            let edges = lists.iter().flat_map(|list| network.footprint(&list.route)).collect_vec();
            ((policies[at].headend, policies[at].endpoint), edges)
        };
        let mut clashes = Vec::new();
        for (at, (name, kind)) in verdicts.iter().filter_map(|(at, _)| Some((*at, group(*at)?))) {
            let mates =
                self.grouped.iter().copied().filter(|other| group(*other).is_some_and(|theirs| theirs.0 == *name));
            for other in mates.filter(|other| policies[at].is_kept_from(&policies[*other])) {
                let resource =
                    shared(topology, *kind, [course(at), course(other)]).map(|resource| resource.name(topology));
                clashes.extend(
                    resource.into_iter().flat_map(|resource| [(at, other, resource.clone()), (other, at, resource)]),
                );
            }
        }
        for (at, other, resource) in clashes {
            let found = find(verdicts, at).unwrap_or_else(|gap| {
                let (policy, lists) = (&policies[at], self.intact[at].clone());
                verdicts.insert(
                    gap,
                    (
                        at,
                        Verdict { policy, fate: Fate::Fine, reason: None, has_lost_an_end: false, lists, mended: None },
                    ),
                );
                gap
            });
            let verdict = &mut verdicts[found].1;
            if verdict.fate < Fate::Violating {
                (verdict.fate, verdict.reason) =
                    (Fate::Violating, Some(format!("it shares {resource} with {}", policies[other].intent.name)));
            }
        }
    }
}
