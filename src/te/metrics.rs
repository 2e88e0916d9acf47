//! One round of load-aware metrics: from the last results and the new loads, the next results.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::decide::Loads;
use super::demands::Demand;
use super::file::{TunedEnd, TunedLink, TunedPolicy};
use super::margin::Tracker;
use super::rates::Rates;
use super::steer::{self, Delegated};
use super::{TeFile, TeSettings};
use crate::diagnostic::{Code, Diagnostic, noted, some_of};
use crate::intent::Source;
use crate::path::{Route, Solver};
use crate::policy::{Compiled, LockedPolicy, Policy};
use crate::topology::{EdgeId, Link, LinkEnd, Metric, NodeId, Topology};
use crate::yaml::Whole;

pub struct Refresh<'a> {
    pub file: TeFile,
    pub ends: Vec<EndChange<'a>>,
    pub courses: Vec<Course<'a>>,
}

/// One direction of a link, as it is and as it is to be.
pub struct EndChange<'a> {
    pub link: &'a Link,
    pub end: &'a LinkEnd,
    pub tuned: TunedEnd,
}

/// What a policy on a TE path is to do.
pub struct Course<'a> {
    pub policy: &'a Policy<'a>,
    pub now: Route,
    pub better: Option<Route>,
    pub margin: u32,
}

/// `takes_margin` says whether a headend that computes its own paths can be given a margin.
pub fn refresh<'a>(
    compiled: &'a Compiled<'a>,
    previous: &TeFile,
    settings: &TeSettings,
    rates: &[Demand],
    takes_margin: impl Fn(NodeId) -> bool,
    problems: &mut Vec<Diagnostic>,
) -> Refresh<'a> {
    let topology = compiled.topology;
    let affinities = noted(settings.capacity_bits(&topology.affinities), problems).unwrap_or_default();
    let mut ends = tune_ends(topology, previous, settings);
    let position = |edge: EdgeId| 2 * topology[edge].link.index() + topology[edge].side();
    let loads = Loads {
        network: &compiled.network,
        settings,
        igp: topology.edges().map(|edge| ends[position(edge)].igp()).collect(),
        utilization: topology.edges().map(|edge| topology.near_end(edge).utilization()).collect(),
    };
    if loads.utilization.iter().all(Option::is_none) {
        let problem = Diagnostic::new(Code::Unmeasured, "no link has both a `load` and a `bandwidth`");
        problems.push(problem.help("run `segue topology collect`, or add them to the topology"));
    }
    let (mut courses, mut policies) = judge(compiled, previous, loads, &Rates::new(rates), problems);

    let mut metrics = topology.edges().map(|edge| ends[position(edge)].te()).collect_vec();
    let delegated = courses.iter_mut().filter_map(|course| Delegated::new(course, &takes_margin));
    steer::steer(&compiled.network, settings, &mut metrics, delegated.collect());
    for (edge, metric) in topology.edges().zip(metrics) {
        ends[position(edge)].tuned.te.iter_mut().for_each(|te| te.0 = metric);
    }
    for (course, tuned) in courses.iter().zip(&mut policies) {
        tuned.margin = (course.is_delegated() && takes_margin(course.policy.headend)).then_some(Whole(course.margin));
    }
    let says_something = |tuned: &TunedEnd| tuned.igp.is_some() || tuned.te.is_some() || tuned.affinity.is_some();
    let link = |both: &[EndChange]| TunedLink {
        name: both[0].link.name.clone(),
        ends: both.iter().map(|end| end.tuned.clone()).filter(says_something).collect(),
    };
    let links = ends.chunks(2).map(link).filter(|link| !link.ends.is_empty()).collect();
    Refresh { file: TeFile { affinities, links, policies, ..TeFile::default() }, ends, courses }
}

impl EndChange<'_> {
    pub fn igp(&self) -> u32 {
        self.tuned.igp.map_or(self.end.handed.igp.unwrap_or(self.end.igp), |igp| igp.0)
    }

    pub fn te(&self) -> u32 {
        self.tuned.te.map_or(self.end.te, |te| te.0)
    }
}

/// Two for each link. One that is down, or that was not measured this time, keeps what it had.
fn tune_ends<'a>(topology: &'a Topology, previous: &TeFile, settings: &TeSettings) -> Vec<EndChange<'a>> {
    let old = previous.links.iter().flat_map(|link| link.ends.iter().map(move |end| ((&link.name, &end.node), end)));
    let old: FxHashMap<_, _> = old.collect();
    let tune = |link: &'a Link, end: &'a LinkEnd| {
        let node = &topology[end.node].name;
        let old = old.get(&(&link.name, node)).map_or_else(TunedEnd::default, |old| (*old).clone());
        let igp =
            end.bandwidth.map(|bandwidth| Whole(settings.igp(bandwidth))).or(old.igp).filter(|_| settings.igp_metrics);
        let affinity = end.bandwidth.map(|bandwidth| settings.capacity_names(Some(bandwidth))).or(old.affinity);
        let affinity = affinity.filter(|names| settings.capacity_affinities && !names.is_empty());
        let mut change = EndChange { link, end, tuned: TunedEnd { node: node.clone(), igp, affinity, ..old } };
        if let Some(utilization) = end.utilization().filter(|_| link.up) {
            // On another scale, the past says nothing.
            let past = change.tuned.smoothed.filter(|_| change.igp() == end.igp).map(|smoothed| smoothed.0);
            let smoothed = settings.smoothed(settings.te(change.igp(), utilization), past);
            change.tuned.smoothed = Some(Whole(smoothed));
            change.tuned.te = Some(Whole(if past.is_some() { settings.held_back(smoothed, end.te) } else { smoothed }));
        }
        change
    };
    topology
        .links()
        .map(|link| &topology[link])
        .flat_map(|link| link.ends.each_ref().map(|end| tune(link, end)))
        .collect()
}

impl Course<'_> {
    pub fn is_delegated(&self) -> bool {
        self.policy.candidate_paths().first().is_some_and(|path| matches!(path.candidate.source, Source::Delegated(_)))
    }
}

fn judge<'a>(
    compiled: &'a Compiled<'a>,
    previous: &TeFile,
    mut loads: Loads,
    rates: &Rates,
    problems: &mut Vec<Diagnostic>,
) -> (Vec<Course<'a>>, Vec<TunedPolicy>) {
    let (topology, settings, mut solver) = (compiled.topology, loads.settings, Solver::new(&compiled.network));
    let trackers: FxHashMap<_, _> =
        previous.policies.iter().map(|old| ([&old.intent, &old.headend, &old.endpoint], &old.tracker)).collect();
    let (mut results, mut unmeasured) = (Vec::new(), Vec::new());
    for policy in &compiled.policies {
        let Some(path) = policy.candidate_paths().first() else { continue };
        if path.candidate.constraints.metric != Metric::Te || matches!(path.candidate.source, Source::Explicit(_)) {
            continue;
        }
        let mut routes = compiled.active_routes(policy, &mut solver);
        let Some(now) = routes.first().map(|first| first.0.clone()) else { continue };
        unmeasured.extend(rates.of(policy).is_none().then_some(policy.intent));
        let rate = rates.of(policy).unwrap_or_default();
        routes.iter().for_each(|(route, part)| loads.add(route, -rate * part));

        let LockedPolicy { intent, headend, endpoint, dataplane, mut lists, .. } = LockedPolicy::of(topology, policy);
        let old = trackers.get(&[&intent, &headend, &endpoint]).map(|old| (*old).clone());
        let tracker =
            Tracker::follow(old, path.preference, now.spelled(topology), loads.margin(&now), settings.margin_decay.0);
        let constraints = policy.constraints(path);
        let better = routes
            .iter()
            .find_map(|(route, part)| loads.better(policy, &constraints, route, rate * part, tracker.margin));
        if let Some(better) = &better {
            match lists.first_mut().filter(|_| !path.lists.is_empty()) {
                Some(list) if policy.is_on_its_own() && routes.len() == 1 => list.segments = better.spelled(topology),
                // Only the compiler can move it together with the paths that it is tied to.
                Some(_) => lists.clear(),
                None => {}
            }
            routes = vec![(better.clone(), 1.0)];
        }
        routes.iter().for_each(|(route, part)| loads.add(route, rate * part));
        let course = Course { policy, now, better, margin: tracker.margin };
        results.push((course, TunedPolicy { intent, headend, endpoint, dataplane, margin: None, lists, tracker }));
    }
    if let Some(first) = unmeasured.first() {
        let names = some_of(&unmeasured.iter().map(|intent| &intent.name).dedup().collect_vec(), 5);
        let problem =
            Diagnostic::new(Code::Unmeasured, format!("with no rate, these may chase their own load: {names}"));
        problems.push(problem.at(first.origin.field("optimize")).help("list them in the file that `te.rates` names"));
    }
    results.into_iter().unzip()
}
