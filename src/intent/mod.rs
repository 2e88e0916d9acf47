//! What the operator wants: first as written, then with every name resolved against the topology.

mod candidates;
mod constraints;
mod ends;
mod fields;
mod resolve;
mod scope;
mod slice;
pub mod spec;
mod traffic;

pub use candidates::{Candidate, ExplicitList, Source, Step};
pub use constraints::{Constraints, LinkFilter, Via};
pub use ends::{Ends, Share};
pub use fields::Protocol;
pub use resolve::resolve;
pub use slice::{Slice, resolve_slices};
pub use spec::{Delegate, Disjointness, OnFailure};
pub use traffic::Match;

use crate::diagnostic::Origin;
use crate::name::Name;
use crate::topology::Dataplane;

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
}

/// How each of an intent's policies is to be routed.
pub struct Routing {
    pub color: Option<u32>,
    pub dataplane: Option<Dataplane>,
    /// Highest preference first; never empty.
    pub candidates: Vec<Candidate>,
    pub disjoint: Option<(Name, Disjointness)>,
    pub protect: Option<Disjointness>,
    pub symmetric: bool,
}

impl Intent {
    pub fn routing(&self) -> Option<&Routing> {
        match &self.action {
            Action::Steer(routing) => Some(routing),
            Action::Block => None,
        }
    }
}
