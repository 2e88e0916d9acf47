//! Why each SID is in a list, and why the other instances of a service are not. Both are found by trying without.

use itertools::Itertools;

use crate::intent::{Candidate, Constraints, Routing, Source, Step, Via};
use crate::path::{Route, Segment, validate};
use crate::policy::{CandidatePath, Compiled, Policy, Retry, Standing};
use crate::topology::{Dataplane, ServiceId};

/// One for each segment.
pub fn reasons(compiled: &Compiled, policy: &Policy, path: &CandidatePath, route: &Route) -> Vec<String> {
    let (topology, constraints) = (compiled.topology, policy.constraints(path));
    let (metric, mut waypoints) = (constraints.metric, constraints.via.clone());
    let reason = |(position, segment): (usize, &Segment)| {
        let end = segment.end(topology);
        if let Some(service) =
            segment.service().filter(|id| constraints.via.iter().any(|via| via.instances().contains(id)))
        {
            return format!("`via` asks for {}", topology[service].kind);
        } else if position + 1 == route.segments.len() && *segment == Segment::Node(route.to) {
            return "it takes the packet to the endpoint".into();
        }
        let next = route.segments.get(position + 1).filter(|next| !matches!(next, Segment::Node(_)));
        let others =
            route.segments.iter().enumerate().filter(|other| other.0 != position).map(|other| other.1.step(topology));
        let mut steps = others.collect_vec();
        if position + 1 == route.segments.len()
            || route.segments.last().is_some_and(|last| last.end(topology) != route.to)
        {
            steps.push(Step::Node(route.to));
        }
        match validate(&compiled.network, &policy.request(&constraints), &steps) {
            Err(_) if waypoints.contains(&Via::Waypoint(end)) => {
                waypoints.retain(|via| *via != Via::Waypoint(end));
                format!("`via` asks for {}", topology[end].name)
            }
            Err(_)
                if policy.dataplane == Dataplane::SrMpls && next.is_some() && matches!(segment, Segment::Node(_)) =>
            {
                format!("the next label means something only at {}", topology[end].name)
            }
            Err(flaw) => format!("without it, {}", flaw.reason),
            Ok(other) if other.metrics.get(metric) > route.metrics.get(metric) => {
                let [theirs, own] =
                    [&other, route].map(|route| metric.amount(route.metrics.get(metric).unwrap_or_default()));
                format!("without it, the {metric} would be {theirs}, and not {own}")
            }
            Ok(_) => outside_reason(policy, path).into(),
        }
    };
    route.segments.iter().enumerate().map(reason).collect()
}

/// The list alone would do as well without it.
fn outside_reason(policy: &Policy, path: &CandidatePath) -> &'static str {
    let routing = policy.intent.routing();
    if matches!(path.candidate.source, Source::Explicit(_)) {
        "the explicit list has it"
    } else if policy.standing == Standing::Improvable {
        "the lock holds it"
    } else if routing.is_some_and(|routing| routing.disjoint.is_some()) {
        "it keeps the path apart from the rest of its group"
    } else if routing.is_some_and(|routing| routing.protect.is_some()) {
        "it keeps the path and its standby apart"
    } else if path.candidate.constraints.reserve.is_some() {
        "it leads round a link that has too little left to reserve"
    } else {
        "`te metrics` put the path here, for the load"
    }
}

/// An instance that was not chosen.
pub struct Rival {
    pub service: ServiceId,
    pub winner: ServiceId,
    /// How much more the best list through it would cost; or why there is none.
    pub extra: Result<i64, String>,
}

pub fn rivals(compiled: &Compiled, retry: &Retry, policy: &Policy, path: &CandidatePath, route: &Route) -> Vec<Rival> {
    let (candidate, constraints) = (path.candidate, &path.candidate.constraints);
    let routing = policy.intent.routing_from(policy.headend);
    let Some(routing) = routing.filter(|_| !policy.is_return && matches!(candidate.source, Source::Computed)) else {
        return Vec::new();
    };
    let cost = |route: &Route| route.metrics.get(constraints.metric).unwrap_or_default() as i64;
    let (mut chosen, mut rivals) = (route.services().collect_vec(), Vec::new());
    for (item, via) in constraints.via.iter().enumerate() {
        let Some(winner) = chosen.iter().position(|id| via.instances().contains(id)).map(|at| chosen.remove(at)) else {
            continue;
        };
        for service in via.instances().filter(|id| *id != winner && matches!(via, Via::Service(_))) {
            let mut pinned: Constraints = constraints.clone();
            pinned.via[item] = Via::Service(vec![service]);
            let routing =
                Routing { candidates: vec![Candidate { constraints: pinned, ..candidate.clone() }], ..routing.clone() };
            let extra = match retry.with(policy, &routing, None, true) {
                _ if compiled.topology[service].node.is_none() => Err("it is down".into()),
                Ok(lists) => Ok(lists.first().map_or(0, |list| cost(&list.route) - cost(route))),
                Err(problem) => Err(problem.map(|problem| problem.summary()).unwrap_or_default()),
            };
            rivals.push(Rival { service, winner, extra });
        }
    }
    rivals
}
