//! What a tenant's intents may use. Whatever is not granted is refused.

use std::path::PathBuf;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Action, Intent, Routing, Slice};
use crate::diagnostic::{Code, Diagnostic, Origin};
use crate::name::Name;
use crate::ranges::Addresses;
use crate::topology::{Algorithm, Prefix, Topology};
use crate::units::Bandwidth;
use crate::yaml::Located;

/// Ties a folder of intents to what they may use.
#[derive(Deserialize, JsonSchema)]
pub struct TenantSpec {
    pub name: Name,
    /// Its folder, below that of all intents: `intents/blue`.
    pub intents: PathBuf,
    /// The VRFs that it may match in. Without any, it has the global table.
    vrfs: Option<Vec<Name>>,
    /// The addresses that it may name. Default: any in its VRFs, and none in the global table.
    prefixes: Option<Vec<Prefix>>,
    /// The slices that it may use, and their algorithms.
    slices: Option<Vec<Name>>,
    /// What it may reserve, over all of its policies. Default: nothing.
    bandwidth: Option<Bandwidth>,
    /// The highest `priority` that it may give. Default: 0.
    max_priority: Option<i32>,
}

struct Judge<'a> {
    tenant: &'a Located<TenantSpec>,
    problems: &'a mut Vec<Diagnostic>,
}

impl Located<TenantSpec> {
    pub fn check(
        &self,
        own: &[&Intent],
        others: &[&Intent],
        slices: &[Arc<Slice>],
        topology: &Topology,
        problems: &mut Vec<Diagnostic>,
    ) {
        for (at, name) in self.slices.iter().flatten().enumerate() {
            let known = slices.iter().map(|slice| &slice.name);
            let unknown = (!known.clone().contains(name)).then(|| Diagnostic::unknown("slice", name, known));
            problems.extend(unknown.map(|problem| problem.at(self.origin.field(format!("slices.{at}")))));
        }
        // A VRF may be away with its routers, which must not stop everyone else's intents.
        for (at, name) in
            self.vrfs.iter().flatten().enumerate().filter(|(_, name)| topology.networks(Some(name)).is_none())
        {
            let problem = Diagnostic::new(Code::Unused, format!("no node has a VRF `{name}`"));
            problems.push(problem.suggest(name, topology.vrf_names()).at(self.origin.field(format!("vrfs.{at}"))));
        }
        let foreign_groups: FxHashSet<_> = others.iter().filter_map(|intent| intent.group()).collect();
        let mut judge = Judge { tenant: self, problems };
        for intent in own {
            judge.traffic(intent);
            if let Action::Steer(routing) = &intent.action {
                judge.routing(intent, routing, slices);
            }
            if let Some(group) = intent.group().filter(|group| foreign_groups.contains(group)) {
                judge.refuse(intent.origin, "disjoint", "name", format!("join `{group}`, which has intents of others"));
            }
        }
        judge.bandwidth(own);
    }
}

impl Judge<'_> {
    /// `grant` is the tenant's key that would have to allow it.
    fn refuse(&mut self, origin: Origin, field: &'static str, grant: &'static str, what: String) {
        let problem = Diagnostic::new(Code::Tenant, format!("the tenant `{}` may not {what}", self.tenant.name));
        self.problems.push(problem.at(origin.field(field)).related(self.tenant.origin.field(grant), "the tenant"));
    }

    fn traffic(&mut self, intent: &Intent) {
        let (tenant, origin) = (self.tenant, intent.origin);
        let traffic = match (&intent.action, &intent.traffic) {
            (Action::Connect(_) | Action::Route(_), _) => {
                return self.refuse(origin, "kind", "name", "name interfaces or next hops".into());
            }
            (_, None) => return self.refuse(origin, "name", "name", "have an intent with no `match`".into()),
            (_, Some(traffic)) => traffic,
        };
        let vrfs = tenant.vrfs.as_deref().unwrap_or_default();
        for (vrf, field) in
            [(&intent.vrf, "match.vrf"), (&intent.dst_vrf, "match.dst_vrf")].into_iter().dedup_by(|a, b| a.0 == b.0)
        {
            match vrf {
                Some(name) if !vrfs.contains(name) => self.refuse(origin, field, "vrfs", format!("use VRF {name}")),
                None if !vrfs.is_empty() || tenant.prefixes.is_none() => {
                    self.refuse(origin, "match", "vrfs", "use the global table".into());
                }
                _ => {}
            }
        }
        if let Some(prefixes) = &tenant.prefixes {
            let granted: Addresses = prefixes.iter().map(|prefix| prefix.range()).collect();
            // A side that is left open is harmless only while the other is the tenant's own.
            let is_open = traffic.src.is_any() && traffic.dst.is_any();
            for (side, field) in [(&traffic.src, "match.src"), (&traffic.dst, "match.dst")] {
                let outside = side.difference(&granted);
                if !outside.is_empty() && (!side.is_any() || is_open && field == "match.dst") {
                    let outside = if side.is_any() { "any address".into() } else { outside.to_string() };
                    self.refuse(origin, field, "prefixes", format!("match {outside}"));
                }
            }
        }
        if intent.priority > tenant.max_priority.unwrap_or(0) {
            self.refuse(origin, "priority", "max_priority", format!("have priority {}", intent.priority));
        }
    }

    fn routing(&mut self, intent: &Intent, routing: &Routing, slices: &[Arc<Slice>]) {
        // Either could draw other people's traffic into the policy.
        for (is_given, field) in [(routing.color.is_some(), "color"), (routing.binding_sid.is_some(), "binding_sid")] {
            if is_given {
                self.refuse(intent.origin, field, "name", format!("choose a `{field}`"));
            }
        }
        let granted = self.tenant.slices.as_deref().unwrap_or_default();
        for candidate in &routing.candidates {
            let (origin, algorithm) = (candidate.origin, candidate.constraints.algorithm);
            let holders =
                slices.iter().filter(|slice| algorithm != Algorithm::SPF && slice.algorithm == Some(algorithm));
            match &candidate.constraints.links.slice {
                Some(slice) if !granted.contains(&slice.name) => {
                    self.refuse(origin, "slice", "slices", format!("use the slice `{}`", slice.name));
                }
                _ if holders.clone().count() > 0 && !holders.clone().any(|slice| granted.contains(&slice.name)) => {
                    self.refuse(
                        origin,
                        "algorithm",
                        "slices",
                        format!("use algorithm {}, which is a slice's", algorithm.0),
                    );
                }
                _ => {}
            }
        }
    }

    fn bandwidth(&mut self, own: &[&Intent]) {
        let reserved = |intent: &&Intent| {
            let routing = intent.routing()?;
            let most = routing.candidates.iter().max_by_key(|candidate| candidate.constraints.reserve)?;
            let policies = intent.ends.pairs().count() as u64 * (1 + u64::from(routing.symmetric));
            Some((most.constraints.reserve?.0.saturating_mul(policies), most.origin))
        };
        let reservations = own.iter().filter_map(reserved).collect_vec();
        let total = Bandwidth(reservations.iter().fold(0, |sum: u64, one| sum.saturating_add(one.0)));
        let granted = self.tenant.bandwidth.unwrap_or_default();
        if let Some((_, largest)) = reservations.iter().max_by_key(|one| one.0).filter(|_| total > granted) {
            self.refuse(*largest, "qos.reserve", "bandwidth", format!("reserve {total} in all: it has {granted}"));
        }
    }
}
