//! Keeps policies on their locked paths, and says how each stands.

use itertools::Itertools;

use super::group::Outcome;
use super::lock::{LockedList, LockedPolicy, goal};
use super::pair::{Direction, Pair};
use super::routing::Routed;
use super::{CandidatePath, Inputs, Lock, Policy, STANDBY_PREFERENCE};
use crate::diagnostic::{Code, Diagnostic, some_of};
use crate::intent::{Constraints, Intent, Step};
use crate::path::{Network, validate};
use crate::topology::{Metric, Topology};

/// A locked list whose names still exist, and whose goal is still the intent's.
#[derive(Clone, PartialEq, Eq)]
pub struct Held {
    pub preference: u32,
    pub steps: Vec<Step>,
}

#[derive(Clone, PartialEq)]
pub enum Standing {
    /// The lock has no path for it.
    New,
    Kept,
    Improvable,
    /// With the reason.
    Rerouted(Box<str>),
    Broken,
}

impl Pair<'_> {
    pub(super) fn holding(mut self, topology: &Topology, inputs: Inputs) -> Self {
        let held = |direction: &Direction| {
            let locked = || inputs.lock?.get(topology, &self.intent.name, (direction.from, direction.to));
            let locked = self.pin(topology, inputs, direction).or_else(locked)?;
            let lists = locked.lists.iter().filter(|_| locked.dataplane == direction.dataplane);
            // Both ways of a symmetric pair are let go together.
            let lists = lists.filter(|_| {
                self.directions().filter_map(|way| self.pin(topology, inputs, way)).all(|pin| !pin.lists.is_empty())
            });
            Some(lists.filter_map(|list| self.hold(topology, list).ok().map(|held| held.0)).collect_vec())
        };
        let (forth, back) = (held(&self.forth), self.back.as_ref().and_then(held));
        self.forth.held = forth.unwrap_or_default();
        self.back.iter_mut().zip(back).for_each(|(direction, held)| direction.held = held);
        self
    }

    pub(super) fn pin<'l>(
        &self,
        topology: &Topology,
        inputs: Inputs<'l>,
        direction: &Direction,
    ) -> Option<&'l LockedPolicy> {
        let follows_load = self.routing.candidates.iter().any(|candidate| candidate.constraints.metric == Metric::Te);
        inputs.pins.filter(|_| follows_load)?.get(topology, &self.intent.name, (direction.from, direction.to))
    }

    fn hold(&self, topology: &Topology, list: &LockedList) -> Result<(Held, &Constraints), String> {
        let slot = self.slots().find(|slot| slot.0 == list.preference).map(|slot| &slot.1.constraints);
        let constraints =
            slot.filter(|constraints| goal(topology, constraints) == list.goal).ok_or("the intent has changed")?;
        let steps = list.segments.iter().map(|segment| segment.resolve(topology)).try_collect();
        Ok((
            Held { preference: list.preference, steps: steps.map_err(|problem| problem.message.clone())? },
            constraints,
        ))
    }
}

/// The outcomes that hold on to what they can, marked where the fresh ones are better.
pub(super) fn choose(pairs: &[&Pair], mut kept: Vec<Outcome>, fresh: Vec<Outcome>) -> Vec<Outcome> {
    let paths = |outcomes: &[Outcome]| outcomes.iter().flatten().flatten().count();
    if paths(&kept) < paths(&fresh) {
        return fresh;
    }
    // Routes that are kept apart trade with each other, so only a better whole counts.
    let total = |outcomes: &[Outcome]| {
        let mut total = [0; 3];
        for ((preference, candidate), routed) in
            pairs.iter().zip(outcomes).flat_map(|(pair, outcome)| pair.slots().zip(outcome))
        {
            let (segments, cost) = routed.as_ref().map_or((0, 0), |routed| routed.size(&candidate.constraints));
            total[usize::from(preference == STANDBY_PREFERENCE)] += cost;
            total[2] += segments;
        }
        total
    };
    if (pairs.len() > 1 || pairs.iter().any(|pair| pair.routing.protect.is_some())) && total(&kept) <= total(&fresh) {
        return kept;
    }
    for ((pair, kept), fresh) in pairs.iter().zip(&mut kept).zip(&fresh) {
        for (((_, candidate), kept), fresh) in pair.slots().zip(kept).zip(fresh) {
            let (Ok(kept), Ok(fresh), constraints) = (kept, fresh, &candidate.constraints) else { continue };
            let (held, best) = (kept.size(constraints), fresh.size(constraints));
            kept.is_improvable = held > best || held.1 > constraints.margin.limit(fresh.least).max(best.1);
        }
    }
    kept
}

impl Routed {
    /// Its segments, and its cost.
    fn size(&self, constraints: &Constraints) -> (u64, u64) {
        let routes = || self.forth.iter().chain(&self.back).map(|list| &list.route);
        let cost = routes().filter_map(|route| route.metrics.get(constraints.metric)).sum();
        (routes().map(|route| route.segments.len() as u64).sum(), cost)
    }
}

impl Standing {
    pub(super) fn of(
        network: &Network,
        lock: Option<&Lock>,
        pair: &Pair,
        direction: &Direction,
        paths: &[CandidatePath],
        is_improvable: bool,
    ) -> Self {
        let topology = network.topology;
        let locked = match lock.and_then(|lock| lock.get(topology, &pair.intent.name, (direction.from, direction.to))) {
            _ if paths.is_empty() => return Self::Broken,
            None => return Self::New,
            Some(locked) => locked,
        };
        let now = LockedList::all(topology, paths);
        let is_gone = |old: &&LockedList| {
            !now.iter().any(|new| (new.preference, &new.segments) == (old.preference, &old.segments))
        };
        let why = |list: &LockedList| {
            let (held, constraints) = pair.hold(topology, list)?;
            let constraints = if *direction == pair.forth { constraints.clone() } else { constraints.reversed() };
            validate(network, &direction.request(&constraints), &held.steps).map_err(|flaw| flaw.reason)
        };
        match locked.lists.iter().find(is_gone) {
            _ if locked.lists.is_empty() && !now.is_empty() => Self::New,
            _ if locked.dataplane != direction.dataplane => Self::Rerouted("the data plane has changed".into()),
            Some(list) => Self::Rerouted(
                why(list).err().unwrap_or("it has given way to other paths, or to the load".into()).into(),
            ),
            None if is_improvable => Self::Improvable,
            None => Self::Kept,
        }
    }

    pub fn word(&self) -> &'static str {
        match self {
            Self::New => "new",
            Self::Kept => "ok",
            Self::Improvable => "improvable",
            Self::Rerouted(_) => "rerouted",
            Self::Broken => "broken",
        }
    }
}

/// One warning of each kind: a single fibre cut may move thousands.
pub(super) fn warn(policies: &[Policy], problems: &mut Vec<Diagnostic>) {
    for (word, code, what) in [
        ("rerouted", Code::Rerouted, "off the locked path"),
        ("improvable", Code::Improvable, "a better path is available"),
    ] {
        let intents = policies.iter().filter(|policy| policy.standing.word() == word).map(|policy| policy.intent);
        let names = intents.clone().map(|intent| &intent.name).dedup().collect_vec();
        let warning = |first: &Intent| {
            Diagnostic::new(code, format!("{what}: {}", some_of(&names, 10))).at(first.origin.field("name"))
        };
        problems.extend(intents.take(1).map(warning));
    }
}
