//! Layer 2 circuits as the vendors' templates see them.

use std::net::IpAddr;

use serde::Serialize;

use super::Job;
use super::names::Names;
use super::policies::PolicyView;
use super::steering::view_of;
use crate::diagnostic::{Code, Diagnostic, noted};
use crate::intent::{CircuitKind, Intent, OnFailure};
use crate::topology::Dataplane;
use crate::workspace::PlatformName;

#[derive(Serialize)]
pub struct CircuitView<'a> {
    #[serde(skip)]
    pub intent: &'a Intent,
    pub name: String,
    pub evpn: bool,
    id: u32,
    pub route_target: Option<&'a str>,
    pub interface: &'a str,
    neighbor: IpAddr,
    /// The two ends' service ids.
    local: usize,
    remote: usize,
    /// Its policy's colour, while that has a path.
    pub color: Option<u32>,
    pub policy: Option<String>,
    pub drops: bool,
    /// Whether the other end is of another platform.
    pub is_mixed: bool,
}

impl<'a> Job<'a> {
    /// `refer` gives the name by which the platform calls on a policy.
    pub(super) fn circuits(
        &self,
        policies: &[PolicyView],
        refer: impl Fn(&PolicyView) -> String,
        names: &mut Names,
        problems: &mut Vec<Diagnostic>,
    ) -> Vec<CircuitView<'a>> {
        let mut views: Vec<CircuitView> = Vec::new();
        for policy in self.compiled.policies_at(self.router.node) {
            let (intent, view) = (policy.intent, view_of(policies, policy));
            let Some(circuit) = intent.circuit() else { continue };
            let drops = intent.on_failure == OnFailure::Drop;
            // A circuit that may not do without its path is taken down with it.
            let Some(neighbor) =
                noted(self.loopback(policy.endpoint, Dataplane::SrMpls), problems).filter(|_| view.is_some() || !drops)
            else {
                continue;
            };
            let (side, far) =
                (circuit.side(self.router.node), self.inventory.router(policy.endpoint).map(|far| far.platform));
            let new = CircuitView {
                intent,
                name: names.name(&[&intent.name], 32),
                evpn: circuit.kind == CircuitKind::EvpnVpws,
                id: circuit.id,
                route_target: circuit.route_target.as_deref(),
                interface: &circuit.ends[side].1,
                neighbor,
                local: 1 + side,
                remote: 2 - side,
                color: view.map(|view| view.color),
                policy: view.map(&refer),
                drops,
                is_mixed: far.is_some_and(|far| {
                    far != self.router.platform && matches!(far, PlatformName::Iosxr | PlatformName::Junos)
                }),
            };
            let has_same_id = |old: &CircuitView| {
                (old.evpn, old.id) == (new.evpn, new.id) && (new.evpn || old.neighbor == new.neighbor)
            };
            if let Some(old) = views.iter().find(|old| old.interface == new.interface || has_same_id(old)) {
                let message = format!("two circuits on {} have the same interface or id", self.router.name);
                let problem = Diagnostic::new(Code::RepeatedId, message).at(intent.origin.field("circuit"));
                problems.push(problem.related(old.intent.origin.field("circuit"), "the other"));
            }
            views.push(new);
        }
        views
    }
}
