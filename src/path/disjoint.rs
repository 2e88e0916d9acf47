//! Keeps routes apart, over all of their equal-cost paths, by conflict-based search.
//!
//! Each route is found alone. Where two share something, one of them must do without it, so both choices are
//! tried, cheapest first. Every way of keeping them apart lies under one choice or the other: the search is
//! exact, and no trap topology misleads it. If it runs too long, heuristics take over.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::flow::disjoint_pair;
use crate::intent::{Disjointness, LinkFilter};
use crate::topology::{EdgeId, LinkId, NodeId, Topology};

/// After this many choices it is worth asking a flow whether there is any answer at all.
const CHOICES_BEFORE_PROOF: usize = 32;
const MOST_CHOICES: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Resource {
    Node(NodeId),
    Srlg(u32),
    Link(LinkId),
}

impl Resource {
    pub fn name(self, topology: &Topology) -> String {
        match self {
            Self::Node(node) => topology[node].name.to_string(),
            Self::Srlg(srlg) => format!("SRLG {srlg}"),
            Self::Link(link) => topology[link].name.to_string(),
        }
    }

    pub fn ban(self, filter: &mut LinkFilter) {
        fn insert<T: Ord>(sorted: &mut Vec<T>, item: T) {
            sorted.insert(sorted.partition_point(|other| *other < item), item);
        }
        match self {
            Self::Node(node) => insert(&mut filter.avoid_nodes, node),
            Self::Srlg(srlg) => insert(&mut filter.avoid_srlgs, srlg),
            Self::Link(link) => insert(&mut filter.avoid_links, link),
        }
    }
}

type Ends = (NodeId, NodeId);

/// A router at which both paths start or end cannot be avoided, and so does not count.
fn is_exclusive(kind: Disjointness, both: [Ends; 2], node: NodeId) -> bool {
    kind == Disjointness::Node && !both.iter().all(|ends| node == ends.0 || node == ends.1)
}

/// What one of two paths takes from the other by crossing these edges, sorted.
fn resources(topology: &Topology, kind: Disjointness, both: [Ends; 2], edges: &[EdgeId]) -> Vec<Resource> {
    let mut resources = Vec::new();
    for (id, edge) in edges.iter().map(|id| (*id, &topology[*id])) {
        resources.push(Resource::Link(edge.link));
        resources.extend(
            [edge.tail, edge.head].into_iter().filter(|node| is_exclusive(kind, both, *node)).map(Resource::Node),
        );
        if kind == Disjointness::Srlg {
            resources.extend(topology.near_end(id).srlgs.iter().copied().map(Resource::Srlg));
        }
    }
    resources.into_iter().sorted_unstable().dedup().collect()
}

/// Something that two paths, each with its ends and its edges, both use and should not.
pub fn shared(topology: &Topology, kind: Disjointness, paths: [(Ends, impl AsRef<[EdgeId]>); 2]) -> Option<Resource> {
    let [a, b] = paths.each_ref().map(|path| resources(topology, kind, [paths[0].0, paths[1].0], path.1.as_ref()));
    a.into_iter().find(|resource| b.binary_search(resource).is_ok())
}

pub struct Member {
    pub ends: (NodeId, NodeId),
    /// Standbys yield to the paths that carry the traffic: their cost only breaks ties.
    pub is_standby: bool,
}

/// Two members that must not share.
pub struct Apart(pub usize, pub usize, pub Disjointness);

pub struct Found<T> {
    pub value: T,
    /// The cost, and then the number of segments.
    pub cost: (u64, usize),
    pub footprint: Vec<EdgeId>,
}

pub trait Routes {
    type Value;

    /// A member's best route that uses nothing in `bans`.
    fn find(&mut self, member: usize, bans: &[Resource]) -> Option<Found<Self::Value>>;

    /// Each edge's cost to a member, where it may use it.
    fn costs(&mut self, member: usize) -> Vec<Option<u64>>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inseparable {
    Impossible,
    NotFound,
}

type Bans = Vec<Vec<Resource>>;
type Choice<T> = Vec<Rc<Found<T>>>;
type Known<T> = FxHashMap<(usize, Vec<Resource>), Option<Rc<Found<T>>>>;

pub struct Separation<'a, R: Routes> {
    topology: &'a Topology,
    members: &'a [Member],
    aparts: &'a [Apart],
    routes: R,
    known: Known<R::Value>,
}

impl<'a, R: Routes> Separation<'a, R> {
    pub fn new(topology: &'a Topology, members: &'a [Member], aparts: &'a [Apart], routes: R) -> Self {
        Self { topology, members, aparts, routes, known: FxHashMap::default() }
    }

    /// A route for each member, at the least total cost.
    pub fn solve(mut self) -> Result<Choice<R::Value>, Inseparable> {
        let unbanned = vec![Vec::new(); self.members.len()];
        let (mut queue, mut seen) = (BinaryHeap::new(), FxHashSet::default());
        queue.extend(self.choose(&unbanned).map(|choice| Reverse((self.cost(&choice), Reverse(0), unbanned))));
        let mut hints = Vec::new();
        for tried in 0..MOST_CHOICES {
            // Among equals the deepest goes first, since it has the fewest conflicts left.
            let Reverse((_, Reverse(depth), bans)) = queue.pop().ok_or(Inseparable::Impossible)?;
            let choice = self.choose(&bans).ok_or(Inseparable::Impossible)?;
            let Some((members, resource)) = self.conflict(&choice) else { return Ok(choice) };
            if tried == CHOICES_BEFORE_PROOF {
                hints = self.flows().ok_or(Inseparable::Impossible)?;
            }
            for member in members {
                let mut bans: Bans = bans.clone();
                bans[member].push(resource);
                bans[member].sort_unstable();
                if seen.insert(bans.clone()) {
                    queue.extend(
                        self.choose(&bans).map(|choice| Reverse((self.cost(&choice), Reverse(depth + 1), bans))),
                    );
                }
            }
        }
        hints.push(vec![Vec::new(); self.members.len()]);
        let orders = [(0..self.members.len()).collect_vec(), (0..self.members.len()).rev().collect()];
        let choices = hints.iter().cartesian_product(&orders).filter_map(|(hint, order)| self.one_by_one(order, hint));
        choices.collect_vec().into_iter().min_by_key(|choice| self.cost(choice)).ok_or(Inseparable::NotFound)
    }

    fn find(&mut self, member: usize, bans: &[Resource]) -> Option<Rc<Found<R::Value>>> {
        self.known.entry((member, bans.to_vec())).or_insert_with(|| self.routes.find(member, bans).map(Rc::new)).clone()
    }

    fn choose(&mut self, bans: &Bans) -> Option<Choice<R::Value>> {
        bans.iter().enumerate().map(|(member, bans)| self.find(member, bans)).collect()
    }

    fn cost(&self, choice: &Choice<R::Value>) -> [(u64, usize); 2] {
        let mut totals = [(0, 0); 2];
        for (member, found) in self.members.iter().zip(choice) {
            let total = &mut totals[usize::from(member.is_standby)];
            *total = (total.0 + found.cost.0, total.1 + found.cost.1);
        }
        totals
    }

    fn is_exclusive(&self, Apart(a, b, kind): &Apart, node: NodeId) -> bool {
        is_exclusive(*kind, [*a, *b].map(|member| self.members[member].ends), node)
    }

    fn resources(&self, Apart(a, b, kind): &Apart, edges: &[EdgeId]) -> Vec<Resource> {
        resources(self.topology, *kind, [*a, *b].map(|member| self.members[member].ends), edges)
    }

    fn conflict(&self, choice: &Choice<R::Value>) -> Option<([usize; 2], Resource)> {
        self.aparts.iter().find_map(|apart| {
            let both = [apart.0, apart.1].map(|member| (self.members[member].ends, &choice[member].footprint));
            Some(([apart.0, apart.1], shared(self.topology, apart.2, both)?))
        })
    }

    /// For each pair, where a flow would put the two. `None` if some pair cannot be kept apart even by a flow.
    fn flows(&mut self) -> Option<Vec<Vec<Vec<EdgeId>>>> {
        let costs = (0..self.members.len()).map(|member| self.routes.costs(member)).collect_vec();
        let hint = |apart: &Apart| {
            let cost = |edge: EdgeId| costs[apart.0][edge.index()].or(costs[apart.1][edge.index()]);
            let ends = [apart.0, apart.1].map(|member| self.members[member].ends);
            let mut hint = vec![Vec::new(); self.members.len()];
            [hint[apart.0], hint[apart.1]] =
                disjoint_pair(self.topology, ends, cost, |node| self.is_exclusive(apart, node))?;
            let mut swapped = hint.clone();
            swapped.swap(apart.0, apart.1);
            Some([hint, swapped])
        };
        Some(self.aparts.iter().map(hint).collect::<Option<Vec<_>>>()?.into_flattened())
    }

    /// Routes the members in turn, each clear of the routes before it and of the hints for those after it.
    fn one_by_one(&mut self, order: &[usize], hints: &[Vec<EdgeId>]) -> Option<Choice<R::Value>> {
        let (mut taken, mut choice) = (hints.to_vec(), vec![None; order.len()]);
        for &member in order {
            let partners = self.aparts.iter().filter(|apart| apart.0 == member || apart.1 == member);
            let bans = partners.flat_map(|apart| self.resources(apart, &taken[apart.0 + apart.1 - member]));
            let found = self.find(member, &bans.sorted_unstable().dedup().collect_vec())?;
            taken[member].clone_from(&found.footprint);
            choice[member] = Some(found);
        }
        choice.into_iter().collect()
    }
}
