//! What the operator wants: first as written, then with every name resolved against the topology.

mod candidates;
mod circuit;
mod constraints;
mod ends;
mod fields;
mod resolve;
mod route;
mod scope;
mod slice;
pub mod spec;
mod tenant;
mod traffic;

pub use candidates::{Candidate, ExplicitList, Source, Step};
pub use circuit::Circuit;
pub use constraints::{Constraints, LinkFilter, Via};
pub use ends::{Ends, Share};
pub use fields::{Dscp, Protocol};
pub use resolve::{default_routing, resolve};
pub use route::{NextHop, StaticRoute};
pub use slice::{Slice, resolve_slices};
pub use spec::{CircuitKind, Delegate, Disjointness, OnFailure};
pub use tenant::TenantSpec;
pub use traffic::{Match, Packet};

use crate::diagnostic::Origin;
use crate::name::Name;
use crate::topology::{Dataplane, Label, NodeId};

pub struct Intent {
    pub name: Name,
    pub description: Option<String>,
    pub origin: Origin,
    pub priority: i32,
    pub on_failure: OnFailure,
    pub traffic: Option<Match>,
    /// The table that the traffic enters by, and the one that it leaves by. `None` is the global table.
    pub vrf: Option<Name>,
    pub dst_vrf: Option<Name>,
    pub ends: Ends,
    pub action: Action,
}

pub enum Action {
    Steer(Routing),
    Block,
    Connect(Box<Circuit>),
    Route(StaticRoute),
}

/// How each of an intent's policies is to be routed.
#[derive(Clone)]
pub struct Routing {
    pub color: Option<u32>,
    pub binding_sid: Option<Label>,
    pub dataplane: Option<Dataplane>,
    /// Highest preference first; never empty.
    pub candidates: Vec<Candidate>,
    pub disjoint: Option<(Name, Disjointness)>,
    pub protect: Option<Disjointness>,
    pub symmetric: bool,
}

impl Action {
    /// How its policies are routed, if it has any. A circuit has one routing for each direction.
    pub fn routings(&self) -> &[Routing] {
        match self {
            Action::Steer(routing) => std::slice::from_ref(routing),
            Action::Connect(circuit) => &circuit.routings,
            Action::Block | Action::Route(_) => &[],
        }
    }
}

impl Intent {
    pub fn routing(&self) -> Option<&Routing> {
        self.action.routings().first()
    }

    pub fn routing_from(&self, headend: NodeId) -> Option<&Routing> {
        self.action.routings().get(self.circuit().map_or(0, |circuit| circuit.side(headend)))
    }

    /// Its disjoint group.
    pub fn group(&self) -> Option<&Name> {
        Some(&self.routing()?.disjoint.as_ref()?.0)
    }

    pub fn circuit(&self) -> Option<&Circuit> {
        if let Action::Connect(circuit) = &self.action { Some(circuit) } else { None }
    }
}
