//! The definition of the right list, followed to the letter: every list, and every path of every list.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv6Addr;

use itertools::Itertools;
use proptest::test_runner::TestCaseError;

use crate::intent::{Disjointness, Via};
use crate::path::{Metrics, Request, Segment};
use crate::topology::{Dataplane, EdgeId, NodeId, Sid, Srv6Sid, Topology};

const MOST_LISTS: usize = 2000;

pub struct Oracle<'a> {
    topology: &'a Topology,
    request: Request<'a>,
    /// All the IGP's shortest paths between each two nodes.
    shortest: BTreeMap<(NodeId, NodeId), Vec<Vec<EdgeId>>>,
    /// Thousands of lists have the same few legs.
    walked: RefCell<BTreeMap<Leg, Option<Walk>>>,
}

/// The way to a SID's owner, and then perhaps over one edge.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Leg {
    from: NodeId,
    owner: NodeId,
    edge: Option<EdgeId>,
    has_left: bool,
}

/// All the paths of a leg: the worst of their metrics, and each one's share on each of its edges.
struct Walk {
    worst: Metrics,
    shares: Vec<(EdgeId, f64)>,
}

#[derive(Clone)]
pub struct List {
    pub segments: Vec<Segment>,
    pub metrics: Metrics,
    pub cost: u64,
    pub pushed: Vec<Sid>,
    /// How much of the traffic each edge carries.
    pub shares: BTreeMap<EdgeId, f64>,
    at: NodeId,
    sids: Vec<(NodeId, Sid)>,
}

impl<'a> Oracle<'a> {
    pub fn new(topology: &'a Topology, request: Request<'a>) -> Self {
        let weight = |edge: &EdgeId| topology.weight(request.constraints.algorithm, *edge);
        let mut shortest = BTreeMap::new();
        for root in topology.nodes() {
            let (mut paths, mut next) = (vec![(root, Vec::<EdgeId>::new())], 0);
            while let Some((at, path)) = paths.get(next).cloned() {
                next += 1;
                let is_new = |edge: &EdgeId| {
                    topology[*edge].head != root && path.iter().all(|e| topology[*e].head != topology[*edge].head)
                };
                let onward = topology
                    .leaving(at)
                    .filter(|edge| weight(edge).is_some() && (at == root || !topology[at].overload));
                paths.extend(onward.filter(is_new).map(|edge| (topology[edge].head, [&path[..], &[edge]].concat())));
            }
            for (to, paths) in paths.into_iter().into_group_map() {
                shortest.insert(
                    (root, to),
                    paths.into_iter().min_set_by_key(|path| path.iter().filter_map(weight).sum::<u64>()),
                );
            }
        }
        Self { topology, request, shortest, walked: RefCell::default() }
    }

    fn start(&self) -> List {
        List {
            segments: vec![],
            metrics: Metrics::ZERO,
            cost: 0,
            pushed: vec![],
            shares: BTreeMap::new(),
            at: self.request.from,
            sids: vec![],
        }
    }

    /// The list after one more SID, which belongs to `owner` and then perhaps takes `edge`.
    fn follow(
        &self,
        list: &List,
        owner: NodeId,
        sid: Option<Sid>,
        is_node_label: bool,
        edge: Option<EdgeId>,
    ) -> Option<List> {
        let constraints = self.request.constraints;
        let travels = is_node_label
            || matches!(sid, Some(Sid::Srv6(sid)) if sid.0.segments()[1] == u16::from(constraints.algorithm.0 == 128));
        (travels || list.at == owner).then_some(())?;
        let leg = Leg { from: list.at, owner, edge, has_left: !list.shares.is_empty() };
        let mut walked = self.walked.borrow_mut();
        let walk = walked.entry(leg).or_insert_with(|| self.walk(leg)).as_ref()?;
        let metrics = list.metrics.combine(walk.worst, |a, b| a + b);
        constraints.bounds().all(|(metric, most)| metrics.get(metric).unwrap() <= most).then_some(())?;
        let mut sids = list.sids.clone();
        sids.extend(sid.map(|sid| (owner, sid)));
        let pushed = self.pack(&sids);
        (pushed.len() <= self.request.msd.into()).then_some(())?;
        let mut shares = list.shares.clone();
        for &(id, share) in &walk.shares {
            *shares.entry(id).or_default() += share;
        }
        let at = edge.map_or(owner, |edge| self.topology[edge].head);
        Some(List { segments: list.segments.clone(), metrics, cost: 0, pushed, shares, at, sids })
    }

    /// `None` if any path of the leg is not permitted.
    fn walk(&self, Leg { from, owner, edge, has_left }: Leg) -> Option<Walk> {
        let (topology, Request { constraints, dataplane, .. }) = (self.topology, self.request);
        let spans = self.shortest.get(&(from, owner))?;
        let (mut worst, mut shares) = (Metrics::ZERO, Vec::new());
        for span in spans {
            let (mut total, mut share) = (Metrics::ZERO, 1.0);
            let path = span.iter().copied().chain(edge).collect_vec();
            for (position, &id) in path.iter().enumerate() {
                let (tail, head) = (&topology[topology[id].tail], &topology[topology[id].head]);
                let is_permitted = constraints.links.objection(topology, id).is_none()
                    && topology.weight(constraints.algorithm, id).is_some()
                    && (dataplane == Dataplane::Srv6 || tail.mpls.is_some() && head.mpls.is_some())
                    && !(tail.overload && (has_left || position > 0));
                is_permitted.then_some(())?;
                total = total.combine(Metrics::of(topology, id), |a, b| a + b);
                let next_hops =
                    spans.iter().flatten().filter(|other| topology[**other].tail == topology[id].tail).unique();
                share /= if position < span.len() { next_hops.count() as f64 } else { 1.0 };
            }
            shares.extend(path.iter().map(|id| (*id, share)));
            worst = worst.combine(total, u64::max);
        }
        Some(Walk { worst, shares })
    }

    fn pack(&self, sids: &[(NodeId, Sid)]) -> Vec<Sid> {
        let mut entries: Vec<(Sid, Option<Vec<u16>>)> = Vec::new();
        for &(owner, sid) in sids {
            let (Sid::Srv6(Srv6Sid(address)), true) = (sid, self.topology[owner].has_usids()) else {
                entries.push((sid, None));
                continue;
            };
            let groups = address.segments();
            let ids = groups[2..].iter().copied().filter(|id| *id != 0).collect_vec();
            match entries.last_mut() {
                Some((packed, Some(carrier))) if carrier[..2] == groups[..2] && carrier.len() + ids.len() <= 8 => {
                    carrier.extend(ids);
                    *packed = Sid::Srv6(Srv6Sid(Ipv6Addr::from(std::array::from_fn::<u16, 8, _>(|i| {
                        *carrier.get(i).unwrap_or(&0)
                    }))));
                }
                _ => entries.push((sid, Some([&groups[..2], &ids].concat()))),
            }
        }
        entries.into_iter().map(|entry| entry.0).collect()
    }

    fn push(&self, list: &List, segment: Segment) -> Option<List> {
        let Request { dataplane, constraints, .. } = self.request;
        let sid = segment
            .sid(self.topology, dataplane, constraints.algorithm, list.at)
            .filter(|_| segment != Segment::Node(list.at))?;
        let edge = if let Segment::Adjacency(edge) = segment { Some(edge) } else { None };
        let is_node_label = matches!((segment, sid), (Segment::Node(_), Sid::Mpls(_)));
        let mut list = self.follow(list, segment.owner(self.topology), Some(sid), is_node_label, edge)?;
        list.segments.push(segment);
        Some(list)
    }

    fn finish(&self, list: &List) -> Option<List> {
        let Request { to, tails, constraints, .. } = self.request;
        let mut list = self.follow(list, to, tails.first().map(|tail| tail.sid), false, None)?;
        list.cost = list.metrics.get(constraints.metric).unwrap();
        let segments = [&list.segments[..], &[Segment::Node(to)]].concat();
        self.orders().any(|order| self.met(&segments, order) == Some(constraints.via.len())).then_some(list)
    }

    fn orders(&self) -> impl Iterator<Item = Vec<&Via>> {
        let constraints = self.request.constraints;
        constraints.via.iter().permutations(constraints.via.len()).take(if constraints.ordered {
            1
        } else {
            usize::MAX
        })
    }

    /// How many of these items the segments meet, in order. `None` if they pass a service out of turn.
    fn met(&self, segments: &[Segment], order: Vec<&Via>) -> Option<usize> {
        let mut due = order.iter().peekable();
        for segment in [Segment::Node(self.request.from)].iter().chain(segments) {
            let waypoint = Via::Waypoint(segment.end(self.topology));
            while due.next_if(|via| ***via == waypoint).is_some() {}
            if let Segment::Service(service, _) = segment {
                due.next_if(|via| via.instances().contains(service))?;
            }
            while due.next_if(|via| ***via == waypoint).is_some() {}
        }
        Some(order.len() - due.count())
    }

    pub fn judge(&self, segments: &[Segment]) -> Option<List> {
        self.finish(&segments.iter().try_fold(self.start(), |list, segment| self.push(&list, *segment))?)
    }

    /// Every valid list, less those that come back to a node with nothing gained, which a shorter one beats in every way.
    /// A case with too many to go through is rejected, and proptest draws another in its place.
    pub fn lists(&self) -> Result<Vec<List>, TestCaseError> {
        let (topology, via) = (self.topology, &self.request.constraints.via);
        let services = via
            .iter()
            .flat_map(Via::instances)
            .unique()
            .filter_map(|id| Some(Segment::Service(id, topology[id].node?)));
        let moves = topology.nodes().map(Segment::Node).chain(topology.edges().map(Segment::Adjacency));
        let (alphabet, mut open, mut valid) = (moves.chain(services).collect_vec(), vec![self.start()], Vec::new());
        let state = |segments: &[Segment]| {
            let at = segments.last().map_or(self.request.from, |last| last.end(topology));
            (at, self.orders().map(|order| self.met(segments, order)).collect_vec())
        };
        for _ in 0..MOST_LISTS {
            let Some(list) = open.pop() else { return Ok(valid) };
            valid.extend(self.finish(&list));
            let earlier = (0..=list.segments.len()).map(|length| state(&list.segments[..length])).collect_vec();
            for next in alphabet.iter().filter_map(|segment| self.push(&list, *segment)) {
                let now = state(&next.segments);
                if now.1.iter().any(Option::is_some) && !earlier.contains(&now) {
                    open.push(next);
                }
            }
        }
        Err(TestCaseError::reject("too many lists"))
    }

    pub fn answer(&self, lists: Vec<List>) -> Option<List> {
        let limit = self.request.constraints.margin.limit(lists.iter().map(|list| list.cost).min()?);
        lists
            .into_iter()
            .filter(|list| list.cost <= limit)
            .min_by_key(|list| (list.segments.len(), list.cost, list.tie_break()))
    }
}

impl List {
    fn tie_break(&self) -> (usize, Vec<Segment>) {
        (self.segments.iter().filter(|segment| matches!(segment, Segment::Adjacency(_))).count(), self.segments.clone())
    }

    pub fn resources(&self, topology: &Topology, kind: Disjointness, exempt: &[NodeId]) -> BTreeSet<(char, u32)> {
        let mut resources = BTreeSet::new();
        for (id, edge) in self.shares.keys().map(|id| (*id, topology[*id])) {
            resources.insert(('l', edge.link.0));
            match kind {
                Disjointness::Link => {}
                Disjointness::Node => {
                    resources.extend([edge.tail, edge.head].iter().filter(|n| !exempt.contains(n)).map(|n| ('n', n.0)))
                }
                Disjointness::Srlg => resources.extend(topology.near_end(id).srlgs.iter().map(|srlg| ('s', *srlg))),
            }
        }
        resources
    }
}
