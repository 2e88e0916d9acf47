//! Judges a list that someone else wrote, by the rules that the search follows.

use itertools::Itertools;

use super::chain::Chain;
use super::network::{Network, Usage};
use super::segment::{Route, Segment};
use super::solver::Request;
use crate::intent::Step;
use crate::topology::{Dataplane, Metric, NodeId, Sid};
use crate::units::Delay;

/// What is wrong with a list, and at which of its steps, if at any one.
#[derive(Clone, Debug)]
pub struct Flaw {
    pub step: Option<usize>,
    pub reason: String,
}

pub fn validate(network: &Network, request: &Request, steps: &[Step]) -> Result<Route, Flaw> {
    let (topology, algorithm) = (network.topology, request.constraints.algorithm);
    // The tail may be written out. It then stands for the endpoint, which a label stack must already have reached.
    let is_tail = |step: &Step| matches!(step, Step::Sid(sid) if request.tails.iter().any(|tail| tail.sid == *sid));
    let (steps, has_tail) =
        steps.split_last().filter(|(last, _)| is_tail(last)).map_or((steps, false), |(_, rest)| (rest, true));

    // So may the endpoint, whose place the tail then takes even if it has no node SID.
    let is_routable = |tail: &super::Tail| Usage::of(topology, algorithm, request.to, tail.sid).is_routable;
    let tail_travels = request.dataplane == Dataplane::Srv6 && request.tails.iter().all(is_routable);
    let is_needless = |last: &Step| tail_travels && *last == Step::Node(request.to);
    let (steps, has_tail) =
        steps.split_last().filter(|(last, _)| is_needless(last)).map_or((steps, has_tail), |(_, rest)| (rest, true));

    let (mut segments, mut at) = (smallvec::SmallVec::new(), request.from);
    for (position, step) in steps.iter().enumerate() {
        let segment = segment(network, request, at, *step).map_err(|reason| Flaw { step: Some(position), reason })?;
        segments.push(segment);
        at = segment.end(topology);
    }
    if at != request.to && !(has_tail && tail_travels) {
        return Err(whole(format!("it ends at {}, not at {}", topology[at].name, topology[request.to].name)));
    }
    if tail_travels && segments.last() == Some(&Segment::Node(request.to)) {
        segments.pop();
    }
    let route = network.route(request.from, request.to, algorithm, segments);
    judge(network, request, &route).map(|()| route)
}

fn whole(reason: String) -> Flaw {
    Flaw { step: None, reason }
}

/// For a route whose SIDs all exist, and whose metrics are those on this network.
pub fn judge(network: &Network, request: &Request, route: &Route) -> Result<(), Flaw> {
    let topology = network.topology;
    check_paths(network, request, route)?;
    check_chain(network, request, route).map_err(whole)?;
    for (metric, most) in request.constraints.bounds() {
        let worst = route.metrics.get(metric).unwrap_or_default();
        if worst > most && metric == Metric::Delay {
            return Err(whole(format!("it can take {}, over max_delay {}", Delay(worst), Delay(most))));
        } else if worst > most {
            return Err(whole(format!("it can take {worst} hops, over max_hops {most}")));
        }
    }
    let tails = request.tails.iter().copied().map(Some).pad_using(1, |_| None);
    let depth = tails.map(|tail| route.pushed(topology, request.dataplane, tail).len()).max().unwrap_or_default();
    if depth > request.msd.into() {
        return Err(whole(format!(
            "it has {depth} entries, over {}'s MSD of {}",
            topology[request.from].name, request.msd
        )));
    }
    Ok(())
}

/// The segment that a step means when the packet is at `at`.
fn segment(network: &Network, request: &Request, at: NodeId, step: Step) -> Result<Segment, String> {
    let (topology, dataplane, algorithm) = (network.topology, request.dataplane, request.constraints.algorithm);
    let here = &topology[at].name;
    let service = |id| Some(Segment::Service(id, topology[id].node?));
    let segment = match step {
        Step::Node(node) if node == at => return Err(format!("the packet is already at {here}")),
        Step::Node(node) => Segment::Node(node),
        Step::Service(id) => service(id).ok_or_else(|| format!("{} is down", topology[id].name))?,
        Step::Link { link, from } => {
            let (name, from) = (&topology[link].name, from.unwrap_or(at));
            if !topology[link].up {
                return Err(format!("{name} is down"));
            }
            let edge = topology.leaving(from).find(|edge| topology[*edge].link == link);
            Segment::Adjacency(edge.ok_or_else(|| format!("{name} does not start at {}", topology[from].name))?)
        }
        Step::Sid(sid) => {
            let all = topology.nodes().map(Segment::Node).chain(topology.edges().map(Segment::Adjacency));
            let all = all.chain(topology.services().filter_map(service));
            let is_known_here =
                |s: &Segment| matches!(sid, Sid::Srv6(_)) || matches!(s, Segment::Node(_)) || s.owner(topology) == at;
            let found =
                all.filter(is_known_here).find(|segment| segment.sid(topology, dataplane, algorithm, at) == Some(sid));
            found.ok_or_else(|| format!("{sid} means nothing at {here}"))?
        }
    };
    let owner = segment.owner(topology);
    match network.plane(dataplane, algorithm).usage(segment) {
        None => Err(format!("the topology gives it no {dataplane} SID")),
        Some(usage) if !usage.is_routable && owner != at => {
            Err(format!("its SID works only at {}, and the packet is at {here}", topology[owner].name))
        }
        Some(_) => Ok(segment),
    }
}

fn check_paths(network: &Network, request: &Request, route: &Route) -> Result<(), Flaw> {
    let (topology, plane) = (network.topology, network.plane(request.dataplane, route.algorithm));
    let mut has_left = false;
    for (position, leg) in route.legs(topology).enumerate() {
        let flaw = |reason| Err(Flaw { step: Some(position), reason });
        let edges = network.edges(route.algorithm, leg);
        if leg.from != leg.to && edges.len() == usize::from(leg.then.is_some()) {
            return flaw(format!("{} has no route to {}", topology[leg.from].name, topology[leg.to].name));
        }
        for (edge, details) in edges.iter().map(|edge| (*edge, &topology[*edge])) {
            let link = &topology[details.link].name;
            if let Some(field) = request.constraints.links.objection(topology, edge) {
                return flaw(format!("it can cross {link}, against `{field}`"));
            } else if !plane.carries[edge.index()] {
                return flaw(format!(
                    "it can cross {link}, which does not carry {} for this algorithm",
                    request.dataplane
                ));
            }
            let is_departure =
                !has_left && details.tail == route.from && (leg.from == leg.to || Some(edge) != leg.then);
            if topology[details.tail].overload && !is_departure {
                return flaw(format!("it passes through {}, which is overloaded", topology[details.tail].name));
            }
        }
        has_left |= !edges.is_empty();
    }
    Ok(())
}

fn check_chain(network: &Network, request: &Request, route: &Route) -> Result<(), String> {
    let topology = network.topology;
    let chain = Chain::new(topology, network.plane(request.dataplane, route.algorithm), request);
    // One instance may answer to several items, so every stage that the packet could be in is followed.
    // A service that `via` does not ask for is the operator's own business.
    let mut stages = vec![chain.arrive(0, route.from)];
    for segment in route.segments.iter().copied().chain([Segment::Node(route.to)]) {
        let node = segment.end(topology);
        stages.iter_mut().for_each(|stage| *stage = chain.arrive(*stage, node));
        if let Segment::Service(service, _) = segment {
            let stops =
                stages.iter().flat_map(|stage| &chain.stops[*stage]).filter(|stop| stop.service == Some(service));
            stages = stops.map(|stop| chain.arrive(stop.next, node)).chain(stages.iter().copied()).unique().collect();
        }
    }
    if stages.contains(&chain.last()) {
        return Ok(());
    }
    let items = request.constraints.via.iter().map(|via| via.name(topology)).join(", ");
    Err(format!("it does not pass {items}{}", if request.constraints.ordered { ", in that order" } else { "" }))
}
