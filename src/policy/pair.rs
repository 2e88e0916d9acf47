//! One headend and one endpoint of an intent: whether they fit together, and how their lists must end.

use itertools::Itertools;
use smallvec::SmallVec;

use super::hold::Held;
use super::{Inputs, STANDBY_PREFERENCE};
use crate::diagnostic::{Code, Diagnostic};
use crate::intent::{Candidate, Constraints, Intent, Routing, Share};
use crate::name::Name;
use crate::path::{Request, Tail};
use crate::ranges::Family;
use crate::topology::{Algorithm, Dataplane, Node, NodeId, Sid, Topology, Vrf};

pub struct Pair<'a> {
    pub intent: &'a Intent,
    pub routing: &'a Routing,
    pub forth: Direction,
    pub back: Option<Direction>,
    /// Why no path between the two would do.
    pub fault: Option<Diagnostic>,
}

#[derive(Clone, PartialEq, Eq)]
pub struct Direction {
    pub from: NodeId,
    pub to: NodeId,
    pub dataplane: Dataplane,
    pub msd: u8,
    pub tails: SmallVec<[Tail; 1]>,
    /// The lists that are to stay, if they still can.
    pub held: Vec<Held>,
}

impl Direction {
    pub fn request<'a>(&'a self, constraints: &'a Constraints) -> Request<'a> {
        Request {
            from: self.from,
            to: self.to,
            dataplane: self.dataplane,
            msd: self.msd,
            tails: &self.tails,
            constraints,
        }
    }
}

impl<'a> Pair<'a> {
    pub fn all(topology: &'a Topology, intent: &'a Intent, inputs: Inputs<'a>) -> impl Iterator<Item = Self> {
        let pair = move |ends: (NodeId, NodeId)| Some(Self::new(topology, intent, intent.routing_from(ends.0)?, ends));
        intent.ends.pairs().filter_map(pair).map(move |pair| pair.holding(topology, inputs))
    }

    pub fn group(&self) -> Option<&'a Name> {
        self.routing.disjoint.as_ref().map(|disjoint| &disjoint.0)
    }

    pub fn reserves(&self) -> bool {
        self.routing.candidates.iter().any(|candidate| candidate.constraints.reserve.is_some())
    }

    pub fn directions(&self) -> impl Iterator<Item = &Direction> {
        [&self.forth].into_iter().chain(&self.back)
    }

    /// The preference and the candidate of each result of an outcome.
    pub fn slots(&self) -> impl Iterator<Item = (u32, &'a Candidate)> + use<'a> {
        let candidates = &self.routing.candidates;
        let standbys = candidates.iter().take(self.routing.protect.iter().len()).map(|c| (STANDBY_PREFERENCE, c));
        candidates.iter().map(|candidate| (candidate.preference, candidate)).chain(standbys)
    }

    pub fn new(topology: &Topology, intent: &'a Intent, routing: &'a Routing, (from, to): (NodeId, NodeId)) -> Self {
        let both_have = |dataplane: &Dataplane| [from, to].iter().all(|node| topology[*node].msd(*dataplane).is_some());
        let common = || [Dataplane::Srv6, Dataplane::SrMpls].into_iter().find(both_have);
        let dataplane = routing.dataplane.or_else(common).unwrap_or(Dataplane::Srv6);
        let algorithm = routing.candidates.first().map_or(Algorithm::SPF, |first| first.constraints.algorithm);
        // The router pushes a circuit's own label under the list.
        let service_labels = u8::from(intent.circuit().is_some());
        let mut fault = None;
        let mut direction = |from: NodeId, to: NodeId, shares: &[Share], vrfs: [&Option<Name>; 2]| {
            let families = shares.iter().filter(|share| share.has(to)).flat_map(|share| share.addresses.families());
            let families = families.collect::<SmallVec<[_; 2]>>();
            let ends =
                Ends { intent, nodes: [&topology[from], &topology[to]], vrfs: vrfs.map(Option::as_ref), dataplane };
            let tails = ends.check().and_then(|()| ends.tails(algorithm, &families)).unwrap_or_else(|problem| {
                fault.get_or_insert(problem);
                SmallVec::new()
            });
            Direction {
                from,
                to,
                dataplane,
                msd: topology[from].msd(dataplane).unwrap_or_default().saturating_sub(service_labels),
                tails,
                held: Vec::new(),
            }
        };
        let forth = direction(from, to, &intent.ends.destinations, [&intent.vrf, &intent.dst_vrf]);
        let back = routing.symmetric.then(|| direction(to, from, &intent.ends.sources, [&intent.dst_vrf, &intent.vrf]));
        Self { intent, routing, forth, back, fault }
    }
}

struct Ends<'a> {
    intent: &'a Intent,
    nodes: [&'a Node; 2],
    vrfs: [Option<&'a Name>; 2],
    dataplane: Dataplane,
}

impl Ends<'_> {
    fn problem(&self, code: Code, field: &'static str, message: String) -> Diagnostic {
        Diagnostic::new(code, message).at(self.intent.origin.field(field))
    }

    fn check(&self) -> Result<(), Diagnostic> {
        let [headend, endpoint] = self.nodes.map(|node| &node.name);
        for (node, field) in self.nodes.into_iter().zip(["from", "to"]) {
            if !node.up {
                return Err(self
                    .problem(Code::NoEnds, field, format!("{} is down", node.name))
                    .help("bring it up, or choose another"));
            }
            if node.msd(self.dataplane).is_none() {
                return Err(match self.intent.routing().and_then(|routing| routing.dataplane) {
                    Some(dataplane) => {
                        self.problem(Code::Dataplane, "dataplane", format!("{} has no {dataplane}", node.name))
                    }
                    None => self
                        .problem(
                            Code::Dataplane,
                            field,
                            format!("{headend} and {endpoint} have no data plane in common"),
                        )
                        .help("give both `srv6` or both `mpls` in the topology"),
                });
            }
        }
        let (Some(near), Some(far)) = (self.vrf(0)?, self.vrf(1)?) else { return Ok(()) };
        let has_no_targets = |vrf: &Vrf| vrf.import.is_empty() && vrf.export.is_empty();
        if near.import.iter().any(|target| far.export.contains(target))
            || near.name == far.name && has_no_targets(near) && has_no_targets(far)
        {
            return Ok(());
        }
        let message =
            format!("VRF {} on {headend} and VRF {} on {endpoint} have no route target in common", near.name, far.name);
        let label =
            format!("{headend} imports [{}]; {endpoint} exports [{}]", near.import.join(", "), far.export.join(", "));
        let help = format!("on {headend}, import a route target that {endpoint} exports");
        Err(self.problem(Code::RouteTargets, "match.vrf", message).label(label).help(help))
    }

    fn vrf(&self, end: usize) -> Result<Option<&Vrf>, Diagnostic> {
        let (node, Some(name)) = (self.nodes[end], self.vrfs[end]) else { return Ok(None) };
        node.vrf(name).map(Some).ok_or_else(|| {
            let field = if Some(name) == self.intent.vrf.as_ref() { "match.vrf" } else { "match.dst_vrf" };
            let has =
                if node.vrfs.is_empty() { "none".into() } else { node.vrfs.iter().map(|vrf| &vrf.name).join(", ") };
            self.problem(Code::NoVrf, field, format!("{} has no VRF `{name}`", node.name))
                .label(format!("it has {has}"))
        })
    }

    fn tails(&self, algorithm: Algorithm, families: &[Family]) -> Result<SmallVec<[Tail; 1]>, Diagnostic> {
        let (endpoint, vrf) = (self.nodes[1], self.vrfs[1]);
        if self.dataplane == Dataplane::SrMpls {
            let label = vrf.and_then(|name| endpoint.vrf(name)?.label);
            return Ok(label
                .map(|label| Tail { sid: Sid::Mpls(label), decaps: true, family: None })
                .into_iter()
                .collect());
        }
        let tail = |family: Option<Family>| {
            let decap = family.and_then(|family| endpoint.decap(vrf, algorithm, family)).map(Sid::Srv6);
            let sid = decap.or_else(|| endpoint.sid(Dataplane::Srv6, algorithm, endpoint)).ok_or_else(|| {
                let message = format!("{} has no SRv6 SID for this list to end with", endpoint.name);
                self.problem(Code::Dataplane, "to", message).help("give it an `end` or a `decap` SID in the topology")
            })?;
            Ok(Tail { sid, decaps: decap.is_some(), family })
        };
        let wanted =
            Family::BOTH.into_iter().filter(|family| families.contains(family)).map(Some).pad_using(1, |_| None);
        let mut tails = wanted.map(tail).collect::<Result<SmallVec<[Tail; 1]>, _>>()?;
        tails.dedup_by_key(|tail| tail.sid);
        if let [only] = tails.as_mut_slice() {
            only.family = None;
        }
        Ok(tails)
    }
}
