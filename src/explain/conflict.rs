//! For a candidate that has no path: the fewest constraints that cannot hold together, and what would work.

use itertools::Itertools;

use crate::diagnostic::some_of;
use crate::intent::{Candidate, Constraints, LinkFilter, Routing, Source, Via};
use crate::policy::{Compiled, Policy, Retry};
use crate::topology::{Algorithm, Metric, NodeId};
use crate::units::{Bandwidth, Delay, Margin};

/// Past this many tries, a set from which nothing can be dropped will do, though a smaller may exist.
const MOST_TRIES: usize = 2000;

#[derive(serde::Serialize)]
pub struct Conflict {
    pub field: String,
    pub value: String,
    /// Whether there would be a path without this one, all the others being as they are.
    #[serde(rename = "enough_to_lift")]
    pub is_enough_to_lift: bool,
    /// For a quantity: the value nearest to the one given that would work.
    pub nearest: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Term {
    Via(usize),
    Ordered,
    /// One that `LinkFilter::relaxations` names.
    Links(&'static str),
    MaxDelay,
    MaxHops,
    Reserve,
    /// Only links that have a delay can be used.
    ByDelay,
    Algorithm,
    Protect,
    Disjoint,
    Symmetric,
    Msd,
}

struct Probe<'a> {
    compiled: &'a Compiled<'a>,
    retry: &'a Retry<'a>,
    policy: &'a Policy<'a>,
    routing: &'a Routing,
    candidate: &'a Candidate,
}

/// Empty if there is no path even with no constraint at all.
pub fn conflict(
    compiled: &Compiled,
    retry: &Retry,
    policy: &Policy,
    routing: &Routing,
    candidate: &Candidate,
) -> Vec<Conflict> {
    let probe = Probe { compiled, retry, policy, routing, candidate };
    let all = probe.terms();
    let is_met =
        |kept: &[Term]| probe.is_met(&all.iter().copied().filter(|term| !kept.contains(term)).collect_vec(), |_, _| ());
    if !matches!(candidate.source, Source::Computed) || is_met(&all) {
        return Vec::new();
    }
    let mut kept = all.clone();
    for term in &all {
        let fewer = kept.iter().copied().filter(|other| other != term).collect_vec();
        kept = if is_met(&fewer) { kept } else { fewer };
    }
    let smaller = (1..kept.len())
        .flat_map(|size| all.iter().copied().combinations(size))
        .take(MOST_TRIES)
        .find(|set| !is_met(set));
    let describe = |term: Term| {
        let (field, value) = probe.words(term);
        let is_enough_to_lift = probe.is_met(&[term], |_, _| ());
        Conflict { field, value, is_enough_to_lift, nearest: probe.nearest(term).filter(|_| is_enough_to_lift) }
    };
    smaller.unwrap_or(kept).into_iter().map(describe).collect()
}

/// The first value from `failing` toward `working` that works.
fn bisect(mut failing: u64, mut working: u64, works: impl Fn(u64) -> bool) -> Option<u64> {
    works(working).then(|| {
        while failing.abs_diff(working) > 1 {
            let middle = failing.midpoint(working);
            *(if works(middle) { &mut working } else { &mut failing }) = middle;
        }
        working
    })
}

impl Probe<'_> {
    fn terms(&self) -> Vec<Term> {
        let (constraints, routing) = (&self.candidate.constraints, self.routing);
        let given = [
            (Term::Ordered, constraints.ordered && (2..=8).contains(&constraints.via.len())),
            (Term::MaxDelay, constraints.max_delay.is_some()),
            (Term::MaxHops, constraints.max_hops.is_some()),
            (Term::Reserve, constraints.reserve.is_some()),
            (Term::ByDelay, constraints.metric == Metric::Delay),
            (Term::Algorithm, constraints.algorithm != Algorithm::SPF),
            (Term::Protect, routing.protect.is_some()),
            (Term::Disjoint, routing.disjoint.is_some()),
            (Term::Symmetric, routing.symmetric && !self.policy.is_return),
            (Term::Msd, true),
        ];
        let links = constraints.links.relaxations().map(|(field, _)| Term::Links(field));
        (0..constraints.via.len())
            .map(Term::Via)
            .chain(links)
            .chain(given.into_iter().filter(|one| one.1).map(|one| one.0))
            .collect()
    }

    /// With these terms lifted, and then this change made.
    fn is_met(&self, lifted: &[Term], change: impl FnOnce(&mut Constraints, &mut Option<u8>)) -> bool {
        let (mut routing, mut candidate, mut msd) = (self.routing.clone(), self.candidate.clone(), None);
        let constraints = &mut candidate.constraints;
        for term in lifted.iter().rev() {
            match term {
                Term::Via(item) => _ = constraints.via.remove(*item),
                Term::Ordered => constraints.ordered = false,
                Term::Links(field) => {
                    let relaxed = constraints.links.relaxations().find(|relaxed| relaxed.0 == *field);
                    constraints.links = relaxed.map_or_else(LinkFilter::default, |relaxed| relaxed.1);
                }
                Term::MaxDelay => constraints.max_delay = None,
                Term::MaxHops => constraints.max_hops = None,
                Term::Reserve => constraints.reserve = None,
                Term::ByDelay => (constraints.metric, constraints.margin) = (Metric::Igp, Margin::NONE),
                Term::Algorithm => constraints.algorithm = Algorithm::SPF,
                Term::Protect => routing.protect = None,
                Term::Disjoint => routing.disjoint = None,
                Term::Symmetric => routing.symmetric = false,
                Term::Msd => msd = Some(u8::MAX),
            }
        }
        change(constraints, &mut msd);
        constraints.links.needs_delay = constraints.metric == Metric::Delay || constraints.max_delay.is_some();
        constraints.links.needs_bandwidth = constraints.links.min_bandwidth.is_some() || constraints.reserve.is_some();
        routing.candidates = vec![candidate];
        self.retry.with(self.policy, &routing, msd, false).is_ok()
    }

    fn nearest(&self, term: Term) -> Option<String> {
        let own = &self.candidate.constraints;
        let search = |failing: u64, working: u64, set: fn(&mut Constraints, &mut Option<u8>, u64)| {
            bisect(failing, working, |value| self.is_met(&[], |constraints, msd| set(constraints, msd, value)))
        };
        Some(match term {
            Term::MaxDelay => {
                Delay(search(own.max_delay?.0, 1_000_000_000, |c, _, most| c.max_delay = Some(Delay(most)))?)
                    .to_string()
            }
            Term::MaxHops => {
                search(own.max_hops?.into(), 255, |c, _, most| c.max_hops = Some(most as u32))?.to_string()
            }
            Term::Reserve => Bandwidth(search(own.reserve?.0, 1, |c, _, rate| c.reserve = Some(Bandwidth(rate)))?)
                .rounded_down()
                .to_string(),
            Term::Links("qos.min_bandwidth") => Bandwidth(search(own.links.min_bandwidth?.0, 1, |c, _, least| {
                c.links.min_bandwidth = Some(Bandwidth(least))
            })?)
            .to_string(),
            Term::Msd => {
                // A circuit's own label is not among the policy's entries.
                let kept = u64::from(self.policy.intent.circuit().is_some());
                (search(self.policy.msd.into(), 255, |_, msd, most| *msd = Some(most as u8))? + kept).to_string()
            }
            _ => return None,
        })
    }

    fn words(&self, term: Term) -> (String, String) {
        let (topology, constraints, links) =
            (self.compiled.topology, &self.candidate.constraints, &self.candidate.constraints.links);
        let nodes = |nodes: &[NodeId]| some_of(&nodes.iter().map(|node| &topology[*node].name).collect_vec(), 8);
        let (field, value) = match term {
            Term::Via(item) => (
                "via",
                match &constraints.via[item] {
                    Via::Waypoint(node) => format!("node {}", topology[*node].name),
                    other => other.name(topology).into(),
                },
            ),
            Term::Ordered => ("ordered", "true".into()),
            Term::Links(field) => (
                field,
                match field {
                    "avoid.nodes" => nodes(&links.avoid_nodes),
                    "avoid.tags" => nodes(&links.avoid_tagged),
                    "avoid.links" => links.avoid_links.iter().map(|link| &topology[*link].name).join(", "),
                    "avoid.srlgs" => links.avoid_srlgs.iter().join(", "),
                    "qos.min_bandwidth" => links.min_bandwidth.iter().join(""),
                    "slice" => links.slice.iter().map(|slice| &slice.name).join(""),
                    _ => topology.affinities.describe(&links.affinity),
                },
            ),
            Term::MaxDelay => ("qos.max_delay", constraints.max_delay.iter().join("")),
            Term::MaxHops => ("qos.max_hops", constraints.max_hops.iter().join("")),
            Term::Reserve => ("qos.reserve", constraints.reserve.iter().join("")),
            Term::ByDelay => ("optimize", "delay".into()),
            Term::Algorithm => ("algorithm", constraints.algorithm.0.to_string()),
            Term::Protect => ("protect", self.routing.protect.iter().join("")),
            Term::Disjoint => ("disjoint", self.routing.disjoint.iter().map(|(group, _)| group).join("")),
            Term::Symmetric => ("symmetric", "true".into()),
            Term::Msd => ("msd", topology[self.policy.headend].msd(self.policy.dataplane).iter().join("")),
        };
        (field.into(), value)
    }
}
