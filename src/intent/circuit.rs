//! A point-to-point layer 2 service.

use std::sync::Arc;

use super::Routing;
use super::ends::Ends;
use super::scope::{Scope, sorted};
use super::slice::Slice;
use super::spec::{AttachmentSpec, CircuitKind, IntentSpec};
use crate::diagnostic::Code;
use crate::topology::{Dataplane, NodeId};
use crate::yaml::{Layer, Located};

const GREATEST_EVI: u32 = 65534;

pub struct Circuit {
    pub kind: CircuitKind,
    pub id: u32,
    pub route_target: Option<String>,
    /// Each end's node and interface, and how the traffic that enters there is routed.
    pub ends: [(NodeId, String); 2],
    pub routings: [Routing; 2],
}

impl Circuit {
    /// 0 for the `a` end, and 1 for the `b` end.
    pub fn side(&self, node: NodeId) -> usize {
        usize::from(node != self.ends[0].0)
    }
}

impl Scope<'_> {
    pub fn circuit(&mut self, intent: &IntentSpec, slices: &[Arc<Slice>], ends: &mut Ends) -> Option<Circuit> {
        let spec = intent.circuit.as_ref()?;
        let [a, b] =
            [(&spec.a, false), (&spec.b, true)].map(|(end, is_back)| self.attachment(end, intent, is_back, slices));
        let ((a, forth), (b, back)) = (a?, b?);
        if a.0 == b.0 {
            self.refuse(
                "circuit.b.node",
                Code::Contradiction,
                "both ends are on one node",
                "a circuit runs between two routers",
            );
        }
        if spec.kind == CircuitKind::EvpnVpws && spec.id.0 > GREATEST_EVI {
            self.refuse(
                "circuit.id",
                Code::BadValue,
                format!("an EVI is at most {GREATEST_EVI}"),
                "choose a lower `id`",
            );
        }
        if intent.dataplane == Some(Dataplane::Srv6) {
            let message = "no platform can hold a circuit to an SRv6 policy";
            self.refuse("dataplane", Code::Unsupported, message, "use `dataplane: sr-mpls`");
        }
        // A symmetric circuit is one pair with its return path.
        let both = sorted(vec![a.0, b.0]);
        (ends.headends, ends.endpoints) = if forth.symmetric { (vec![a.0], vec![b.0]) } else { (both.clone(), both) };
        let route_target = spec.route_target.clone().map(|target| target.0);
        Some(Circuit { kind: spec.kind, id: spec.id.0, route_target, ends: [a, b], routings: [forth, back] })
    }

    fn attachment(
        &mut self,
        end: &Located<AttachmentSpec>,
        intent: &IntentSpec,
        is_back: bool,
        slices: &[Arc<Slice>],
    ) -> Option<((NodeId, String), Routing)> {
        let mut scope =
            Scope { topology: self.topology, origin: end.origin.over(self.origin), problems: self.problems };
        let mut own = end.constraints();
        let has_constraints = own.via.is_some()
            || own.optimize.is_some()
            || own.qos.is_some()
            || own.avoid.is_some()
            || own.affinity.is_some();
        if is_back && has_constraints && intent.symmetric == Some(true) {
            scope.refuse(
                "node",
                Code::Contradiction,
                "a symmetric circuit takes its way back from its way there",
                "remove this end's constraints",
            );
        }
        own.inherit(intent);
        own.dataplane = Some(Dataplane::SrMpls);
        if is_back && end.via.is_none() {
            own.via.iter_mut().for_each(|via| via.reverse());
        }
        let routing = scope.routing(&own, slices);
        Some(((scope.known(|| "node".into(), scope.topology.node(&end.node))?, end.interface.0.clone()), routing))
    }
}
