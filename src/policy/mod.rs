//! The vendor-neutral result: a policy for each headend and endpoint, and the traffic steered into them.

mod admission;
mod color;
mod compile;
mod failure;
mod group;
mod hold;
mod lock;
mod overlap;
mod pair;
mod retry;
mod routing;
mod schedule;
mod steering;

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

pub use color::ColorPool;
pub use compile::compile;
pub use hold::Standing;
pub use lock::{Lock, LockFile, LockedList, LockedPolicy};
pub use retry::Retry;
use smallvec::SmallVec;
pub use steering::{Steering, Target};

use crate::diagnostic::Diagnostic;
use crate::intent::{Candidate, Constraints, Intent, Routing, Slice};
use crate::name::Name;
use crate::path::{Network, Request, Route, Solver, Tail};
use crate::ranges::Family;
use crate::topology::{Dataplane, NodeId, Topology};
use crate::units::Margin;

const STANDBY_PREFERENCE: u32 = 100;

/// What bears on the policies, beside the topology and the intents.
#[derive(Clone, Copy, Default)]
pub struct Inputs<'a> {
    pub slices: &'a [Arc<Slice>],
    pub colors: ColorPool,
    pub lock: Option<&'a Lock>,
    /// Where `te metrics` has put the policies that follow the load. They come before the lock.
    pub pins: Option<&'a Lock>,
}

pub struct Compiled<'a> {
    pub inputs: Inputs<'a>,
    pub topology: &'a Topology,
    pub network: Network<'a>,
    pub intents: &'a [Intent],
    /// Sorted by intent, headend and endpoint.
    pub policies: Vec<Policy<'a>>,
    /// Sorted by headend and intent.
    pub steerings: Vec<Steering<'a>>,
    /// Each node's policies, by index.
    by_headend: OnceLock<Vec<Vec<usize>>>,
}

pub struct Policy<'a> {
    pub intent: &'a Intent,
    pub headend: NodeId,
    pub endpoint: NodeId,
    pub color: u32,
    pub dataplane: Dataplane,
    /// The return half of a symmetric intent.
    pub is_return: bool,
    /// The most entries that its lists may have.
    pub msd: u8,
    pub tails: SmallVec<[Tail; 1]>,
    /// Highest preference first, or why there is none.
    pub paths: Result<Vec<CandidatePath<'a>>, Diagnostic>,
    /// How its paths stand to those of the lock.
    pub standing: Standing,
}

pub struct CandidatePath<'a> {
    pub preference: u32,
    pub candidate: &'a Candidate,
    /// The candidate's own, or else the one from `te metrics`.
    pub margin: Margin,
    /// Empty for a path that is left to the router.
    pub lists: Lists,
}

pub type Lists = SmallVec<[SegmentList; 1]>;

#[derive(Clone, PartialEq)]
pub struct SegmentList {
    pub weight: u32,
    pub route: Route,
}

impl Policy<'_> {
    pub fn candidate_paths(&self) -> &[CandidatePath<'_>] {
        self.paths.as_deref().unwrap_or_default()
    }

    /// The names of its headend and its endpoint.
    pub fn ends<'t>(&self, topology: &'t Topology) -> [&'t str; 2] {
        [self.headend, self.endpoint].map(|node| &*topology[node].name)
    }

    pub fn lists(&self) -> impl Iterator<Item = &SegmentList> + Clone {
        self.candidate_paths().iter().flat_map(|path| &path.lists)
    }

    /// What one of its paths must meet, in this policy's direction.
    pub fn constraints<'p>(&self, path: &CandidatePath<'p>) -> Cow<'p, Constraints> {
        let constraints = &path.candidate.constraints;
        if self.is_return { Cow::Owned(constraints.reversed()) } else { Cow::Borrowed(constraints) }
    }

    pub fn request<'r>(&'r self, constraints: &'r Constraints) -> Request<'r> {
        let Self { headend: from, endpoint: to, dataplane, msd, .. } = *self;
        Request { from, to, dataplane, msd, tails: &self.tails, constraints }
    }

    pub fn routing(&self) -> Option<&Routing> {
        self.intent.routing_from(if self.is_return { self.endpoint } else { self.headend })
    }

    /// Of two policies in one disjoint group: whether they may not meet. A path and its way back may.
    pub fn is_kept_from(&self, other: &Policy) -> bool {
        let is_way_back = (self.headend, self.endpoint) == (other.endpoint, other.headend)
            && (self.is_return != other.is_return || self.intent.circuit().is_some());
        !(std::ptr::eq(self, other) || std::ptr::eq(self.intent, other.intent) && is_way_back)
    }

    /// Whether its path can change without another's having to.
    pub fn is_on_its_own(&self) -> bool {
        let is_tied = |routing: &Routing| routing.disjoint.is_some() || routing.protect.is_some() || routing.symmetric;
        !self.intent.action.routings().iter().any(is_tied)
    }

    pub fn tail(&self, family: Family) -> Option<Tail> {
        self.tails.iter().copied().find(|tail| tail.family.is_none_or(|only| only == family))
    }

    /// Each different tail, or `None` once where the lists have no tail.
    pub fn endings(&self) -> impl Iterator<Item = Option<Tail>> + Clone + '_ {
        self.tails.iter().copied().map(Some).chain(self.tails.is_empty().then_some(None))
    }

    /// The table that its traffic leaves by.
    pub fn dst_vrf(&self) -> Option<&Name> {
        if self.is_return { self.intent.vrf.as_ref() } else { self.intent.dst_vrf.as_ref() }
    }
}

impl<'a> Compiled<'a> {
    pub fn policies_of(&self, intent: &Intent) -> &[Policy<'a>] {
        let start = self.policies.partition_point(|policy| policy.intent.name < intent.name);
        let rest = &self.policies[start..];
        &rest[..rest.iter().take_while(|policy| std::ptr::eq(policy.intent, intent)).count()]
    }

    /// A path's own lists; or for one that is left to the router, what segue would compute in its place.
    pub fn lists_in_use(&self, policy: &Policy, path: &CandidatePath, solver: &mut Solver) -> Lists {
        if !path.lists.is_empty() {
            return path.lists.clone();
        }
        let constraints = Constraints { margin: path.margin, ..path.candidate.constraints.clone() };
        solver
            .solve(&policy.request(&constraints), None)
            .map(|best| SegmentList { weight: 1, route: best.route })
            .into_iter()
            .collect()
    }

    /// Those of its best path that has any.
    pub fn active_lists(&self, policy: &Policy, solver: &mut Solver) -> Lists {
        let mut lists = policy.candidate_paths().iter().map(|path| self.lists_in_use(policy, path, solver));
        lists.find(|lists| !lists.is_empty()).unwrap_or_default()
    }

    /// The same, each with its part of the traffic.
    pub fn active_routes(&self, policy: &Policy, solver: &mut Solver) -> Vec<(Route, f64)> {
        let lists = self.active_lists(policy, solver);
        let total: f64 = lists.iter().map(|list| f64::from(list.weight)).sum();
        lists.into_iter().map(|list| (list.route, f64::from(list.weight) / total)).collect()
    }

    pub fn meets(&self, intent: &Intent) -> bool {
        intent.ends.failure.is_none() && self.policies_of(intent).iter().all(|policy| policy.paths.is_ok())
    }

    /// A headend's policies, those with no path included.
    pub fn policies_at(&self, headend: NodeId) -> impl Iterator<Item = &Policy<'a>> + Clone {
        let by_headend = self.by_headend.get_or_init(|| {
            let mut lists = vec![Vec::new(); self.topology.nodes().len()];
            self.policies.iter().enumerate().for_each(|(index, policy)| lists[policy.headend.index()].push(index));
            lists
        });
        by_headend[headend.index()].iter().map(|index| &self.policies[*index])
    }

    pub fn steerings_at(&self, headend: NodeId) -> &[Steering<'a>] {
        let [start, end] = [0, 1].map(|past| self.steerings.partition_point(|s| s.headend.0 < headend.0 + past));
        &self.steerings[start..end]
    }
}
