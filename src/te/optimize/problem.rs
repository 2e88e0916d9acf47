//! The optimiser's question, in plain numbers.

use smallvec::SmallVec;

pub type Node = u16;
pub type Waypoints = SmallVec<[Node; 4]>;

/// What a bit a second sent along a leg adds to an edge's utilisation.
#[derive(Clone, Copy)]
pub struct Share {
    pub edge: u32,
    pub utilization: f32,
}

/// From one node to another by shortest paths.
#[derive(Default)]
pub struct Leg {
    pub shares: Box<[Share]>,
    /// The worst delay and hops, where they are bounded.
    pub spent: [u32; 2],
}

/// All the traffic from one node to another.
pub struct Flow {
    pub from: Node,
    pub to: Node,
    pub rate: f64,
    pub most_waypoints: u8,
    /// Its data plane, as a position in `Problem::permits`.
    pub plane: u8,
}

pub struct Problem {
    pub nodes: usize,
    /// Each edge's tail, head and capacity.
    pub edges: Vec<(Node, Node, f64)>,
    /// Each edge's utilisation by traffic that is not to be moved.
    pub background: Vec<f64>,
    /// By start, and then by end.
    pub legs: Vec<Leg>,
    /// For each data plane, the legs that a detour may have.
    pub permits: Vec<Vec<bool>>,
    /// For each data plane, the nodes that can be waypoints.
    pub hubs: Vec<Vec<Node>>,
    pub most_spent: [u64; 2],
    /// Sorted by start.
    pub flows: Vec<Flow>,
}

impl Problem {
    pub fn index(&self, from: Node, to: Node) -> usize {
        usize::from(from) * self.nodes + usize::from(to)
    }

    pub fn route<'a>(&'a self, flow: &Flow, via: &'a [Node]) -> impl Iterator<Item = &'a Leg> + Clone {
        let starts = [flow.from].into_iter().chain(via.iter().copied());
        starts.zip(via.iter().copied().chain([flow.to])).map(|(from, to)| &self.legs[self.index(from, to)])
    }

    pub fn is_within_bounds(&self, flow: &Flow, via: &[Node]) -> bool {
        let spent = |bound: usize| self.route(flow, via).map(|leg| u64::from(leg.spent[bound])).sum::<u64>();
        via.is_empty() || (0..2).all(|bound| spent(bound) <= self.most_spent[bound])
    }
}
