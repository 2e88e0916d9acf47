//! From intents to policies.

use std::sync::OnceLock;

use itertools::Itertools;
use rayon::prelude::*;

use super::failure::Wanted;
use super::group::Outcome;
use super::pair::{Direction, Pair};
use super::schedule::route_all;
use super::*;
use crate::diagnostic::{Code, counted, some_of};
use crate::intent::LinkFilter;
use crate::topology::{LinkEnd, Metric};

pub fn compile<'a>(
    topology: &'a Topology,
    intents: &'a [Intent],
    inputs: Inputs<'a>,
    problems: &mut Vec<Diagnostic>,
) -> Compiled<'a> {
    let pairs = || intents.par_iter().flat_map_iter(|intent| Pair::all(topology, intent, inputs)).collect::<Vec<_>>();
    let (network, pairs) = rayon::join(|| Network::new(topology), pairs);
    let outcomes = route_all(&network, inputs.slices, &pairs.iter().collect_vec());

    problems.extend(intents.iter().filter_map(|intent| intent.ends.failure.clone()));
    let mut policies = Vec::with_capacity(pairs.len());
    for (pair, outcome) in pairs.iter().zip(outcomes) {
        add_policies(&network, pair, inputs, outcome, &mut policies, problems);
    }
    for of_intent in policies.chunk_by_mut(|a, b| std::ptr::eq(a.intent, b.intent)) {
        of_intent.sort_by_key(|policy| (policy.headend, policy.endpoint));
    }
    hold::warn(&policies, problems);
    inputs.colors.check(topology, &policies, problems);
    super::color::check_binding_sids(topology, &policies, problems);
    warn_of_missing_values(topology, intents, problems);
    let steerings = super::steering::steer(topology, intents, &policies, problems);
    let by_headend = OnceLock::new();
    Compiled { inputs, topology, network, intents, policies, steerings, by_headend }
}

fn add_policies<'a>(
    network: &Network,
    pair: &Pair<'a>,
    inputs: Inputs,
    outcome: Outcome,
    policies: &mut Vec<Policy<'a>>,
    problems: &mut Vec<Diagnostic>,
) {
    let topology = network.topology;
    let locked = inputs.lock.and_then(|lock| lock.color(&pair.intent.name));
    let color = pair.routing.color.unwrap_or_else(|| inputs.colors.color(&pair.intent.name, locked));
    let pin = pair.pin(topology, inputs, &pair.forth);
    // To a pinned policy every other way looks better, since its own load is not on it.
    let is_improvable = pin.is_none() && outcome.iter().flatten().any(|routed| routed.is_improvable);
    let (mut forth, mut back, mut failures) = (Vec::with_capacity(outcome.len()), Vec::new(), Vec::new());
    for ((preference, candidate), result) in pair.slots().zip(outcome) {
        match result {
            Ok(routed) => {
                let (own, tuned) = (
                    candidate.constraints.margin,
                    pin.and_then(|pin| pin.margin).filter(|tuned| tuned.0 == preference),
                );
                let margin = tuned
                    .filter(|_| own == Margin::NONE && candidate.constraints.metric == Metric::Te)
                    .map_or(own, |tuned| Margin::Metric(tuned.1));
                forth.push(CandidatePath { preference, candidate, margin, lists: routed.forth });
                back.extend(pair.back.is_some().then_some(CandidatePath {
                    preference,
                    candidate,
                    margin,
                    lists: routed.back,
                }));
            }
            Err(failure) => failures.push((preference, Wanted::new(topology, pair, candidate).explain(&failure))),
        }
    }
    let fault =
        pair.fault.clone().or_else(|| failures.first().filter(|_| forth.is_empty()).map(|first| first.1.clone()));
    problems.extend(pair.fault.clone());
    problems.extend(failures.into_iter().map(|(preference, problem)| match fault {
        Some(_) => problem,
        None => problem.recast(Code::LostCandidate, format_args!("preference {preference} is left out")),
    }));
    let policy = |direction: &Direction, is_return, paths: Vec<CandidatePath<'a>>| Policy {
        standing: Standing::of(network, inputs.lock, pair, direction, &paths, is_improvable),
        intent: pair.intent,
        headend: direction.from,
        endpoint: direction.to,
        color,
        dataplane: direction.dataplane,
        is_return,
        msd: direction.msd,
        tails: direction.tails.clone(),
        paths: fault.clone().map_or(Ok(paths), Err),
    };
    policies.push(policy(&pair.forth, false, forth));
    policies.extend(pair.back.as_ref().map(|direction| policy(direction, true, back)));
}

/// One warning for each kind of value, however many intents need it.
fn warn_of_missing_values(topology: &Topology, intents: &[Intent], problems: &mut Vec<Diagnostic>) {
    let mut warn = |value: &str, lacks: fn(&LinkEnd) -> bool, needs: fn(&LinkFilter) -> bool| {
        let links = topology
            .links()
            .map(|id| &topology[id])
            .filter(|link| link.up && link.ends.iter().any(lacks))
            .collect_vec();
        let Some(first) = links.first() else { return };
        let is_affected = |intent: &&Intent| {
            intent.action.routings().iter().flat_map(|r| &r.candidates).any(|c| needs(&c.constraints.links))
        };
        let affected = intents.iter().filter(is_affected).map(|intent| &intent.name).collect_vec();
        if !affected.is_empty() {
            let message =
                format!("{} with no {value} cannot be used by {}", counted(links.len(), "link"), some_of(&affected, 3));
            let label = format!("no {value}: {}", some_of(&links.iter().map(|link| &link.name).collect_vec(), 5));
            problems.push(Diagnostic::new(Code::Unmeasured, message).at(first.origin.field("name")).label(label));
        }
    };
    warn("delay", |end| end.delay.is_none(), |filter| filter.needs_delay);
    warn("bandwidth", |end| end.bandwidth.is_none(), |filter| filter.needs_bandwidth);
}
