//! From the network and the matrix, to plain numbers.

use itertools::Itertools;
use rayon::prelude::*;

use super::Task;
use super::matrix::Matrix;
use super::problem::{Flow, Leg, Node, Problem, Share};
use crate::diagnostic::{Code, Diagnostic, counted, some_of};
use crate::intent::{Constraints, Source};
use crate::te::demands::Demand;
use crate::topology::{Algorithm, Dataplane, EdgeId, NodeId, Topology};

pub const PLANES: [Dataplane; 2] = [Dataplane::Srv6, Dataplane::SrMpls];
/// The table of legs grows with the square of this.
const MOST_NODES: usize = 2000;

pub fn problem(task: &Task, matrix: &mut Matrix, problems: &mut Vec<Diagnostic>) -> Result<Problem, Diagnostic> {
    let (topology, network, nodes) =
        (task.compiled.topology, &task.compiled.network, task.compiled.topology.nodes().len());
    if nodes > MOST_NODES {
        let problem = Diagnostic::new(Code::Limit, format!("the optimiser takes {MOST_NODES} nodes at most"));
        return Err(problem.help("optimise the core alone, in a workspace of its own"));
    }
    let (constraints, capacity) = (constraints(task)?, capacities(topology, problems)?);
    let leg = |index: usize| {
        let [from, to] = [index / nodes, index % nodes].map(|node| NodeId(node as u32));
        let route = network.route(from, to, Algorithm::SPF, Default::default());
        let share =
            |(edge, part): (EdgeId, f64)| Share { edge: edge.0, utilization: (part / capacity[edge.index()]) as f32 };
        let spent = [route.metrics.delay_us.unwrap_or_default(), route.metrics.hops]
            .map(|spent| spent.min(u32::MAX.into()) as u32);
        Leg { shares: network.shares(&route).map(share).collect(), spent }
    };
    let legs: Vec<_> = (0..nodes * nodes).into_par_iter().map(leg).collect();

    let (free, lost): (Vec<_>, Vec<_>) = std::mem::take(&mut matrix.free)
        .into_iter()
        .partition(|demands| !legs[demands[0].from.index() * nodes + demands[0].to.index()].shares.is_empty());
    if let Some(first) = lost.first() {
        let names = lost.iter().flatten().map(|demand| &demand.name).collect_vec();
        let problem =
            Diagnostic::new(Code::Unused, format!("left out, for their ends are not joined: {}", some_of(&names, 5)));
        problems.push(problem.at(first[0].place.clone()).help("check which nodes and links are down"));
    }
    matrix.free = free;

    // A research graph has no SIDs, and its question is what they could do.
    let is_bare = topology.nodes().all(|node| PLANES.iter().all(|plane| topology[node].msd(*plane).is_none()));
    let has_sid = |node: NodeId, plane| is_bare || topology[node].sid(plane, Algorithm::SPF, &topology[node]).is_some();
    let flow = |demands: &Vec<&Demand>| {
        let (from, to) = (demands[0].from, demands[0].to);
        let fits = |plane: &Dataplane| {
            task.defaults.dataplane.is_none_or(|only| only == *plane)
                && (is_bare || topology[from].msd(*plane).is_some())
                && has_sid(to, *plane)
        };
        let plane = PLANES.iter().position(fits);
        let room = plane.map_or(0, |plane| topology[from].msd(PLANES[plane]).unwrap_or(u8::MAX).saturating_sub(1));
        let rate = demands.iter().map(|demand| demand.rate as f64).sum();
        Flow {
            from: from.0 as Node,
            to: to.0 as Node,
            rate,
            most_waypoints: room.min(task.most_waypoints),
            plane: plane.unwrap_or(0) as u8,
        }
    };
    let flows = matrix.free.iter().map(flow).collect_vec();
    let permits = |plane: &Dataplane| {
        let is_usable = |edge: EdgeId| {
            (is_bare || network.carries(*plane, edge))
                && capacity[edge.index()].is_finite()
                && constraints.links.objection(topology, edge).is_none()
        };
        let usable = topology.edges().map(is_usable).collect_vec();
        legs.iter()
            .map(|leg| !leg.shares.is_empty() && leg.shares.iter().all(|share| usable[share.edge as usize]))
            .collect()
    };
    let hubs = |position: usize| {
        let is_needed = flows.iter().any(|flow| usize::from(flow.plane) == position);
        let is_hub = |node: &NodeId| is_needed && !topology[*node].overload && has_sid(*node, PLANES[position]);
        topology.nodes().filter(is_hub).map(|node| node.0 as Node).collect()
    };
    Ok(Problem {
        nodes,
        edges: topology
            .edges()
            .map(|id| (topology[id].tail.0 as Node, topology[id].head.0 as Node, capacity[id.index()]))
            .collect(),
        background: matrix.fixed.iter().zip(&capacity).map(|(rate, capacity)| rate / capacity).collect(),
        permits: PLANES.iter().map(permits).collect(),
        hubs: (0..PLANES.len()).map(hubs).collect(),
        most_spent: [
            constraints.max_delay.map_or(u64::MAX, |delay| delay.0),
            constraints.max_hops.map_or(u64::MAX, u64::from),
        ],
        flows,
        legs,
    })
}

fn constraints<'a>(task: &Task<'a>) -> Result<&'a Constraints, Diagnostic> {
    let candidate =
        task.defaults.candidates.iter().exactly_one().ok().filter(|only| matches!(only.source, Source::Computed));
    let is_plain = |constraints: &&Constraints| constraints.via.is_empty() && constraints.algorithm == Algorithm::SPF;
    candidate.map(|candidate| &candidate.constraints).filter(is_plain).ok_or_else(|| {
        Diagnostic::new(Code::Contradiction, "a detour cannot keep to a default `via`, `algorithm` or `candidates`")
            .help("move that from `defaults` into the intents")
    })
}

/// A link of unknown bandwidth has no utilisation, and takes no detour.
fn capacities(topology: &Topology, problems: &mut Vec<Diagnostic>) -> Result<Vec<f64>, Diagnostic> {
    let known = |edge| topology.near_end(edge).bandwidth.filter(|bandwidth| bandwidth.0 > 0);
    let unknown = topology.edges().filter(|edge| known(*edge).is_none());
    if unknown.clone().count() == topology.edges().len() {
        return Err(
            Diagnostic::new(Code::MissingKey, "no link that is up has a `bandwidth`").help("add them to the topology")
        );
    }
    let names = unknown.map(|edge| &topology[topology[edge].link].name).sorted().dedup().collect_vec();
    if !names.is_empty() {
        let message =
            format!("{} with no bandwidth will take no detour, nor count for the peak", counted(names.len(), "link"));
        problems.push(Diagnostic::new(Code::Unmeasured, message).label(some_of(&names, 5)));
    }
    Ok(topology.edges().map(|edge| known(edge).map_or(f64::INFINITY, |bandwidth| bandwidth.0 as f64)).collect())
}
