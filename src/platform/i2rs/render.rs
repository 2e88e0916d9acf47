//! Routes and next hops. The model has no policies, so a segment list is a route's label stack.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use itertools::Itertools;
use serde::Serialize;

use crate::diagnostic::{Code, Diagnostic, noted};
use crate::intent::{NextHop, Source};
use crate::name::{Name, stable_hash};
use crate::platform::Job;
use crate::platform::weights::whole_weights;
use crate::policy::{Steering, Target};
use crate::ranges::Family;
use crate::topology::{Dataplane, Prefix, Sid};
use crate::workspace::Managed;

const DEFAULT_PREFERENCE: u32 = 1;
const GREATEST_WEIGHT: f64 = 99.0;

#[derive(Serialize)]
struct Variables<'a> {
    router: &'a Name,
    ribs: Vec<Rib<'a>>,
}

#[derive(Serialize)]
struct Rib<'a> {
    name: String,
    family: Family,
    routes: Vec<Route<'a>>,
    /// Those that other next hops refer to, each after its own members.
    nexthops: Vec<(u32, Nexthop)>,
    #[serde(skip)]
    indexes: BTreeSet<u32>,
}

#[derive(Serialize)]
struct Route<'a> {
    intent: &'a Name,
    index: u32,
    prefix: String,
    source: Option<String>,
    preference: u32,
    nexthop: Nexthop,
}

/// With nothing set, it discards.
#[derive(Clone, Default, PartialEq, Serialize)]
struct Nexthop {
    labels: Vec<Sid>,
    address: Option<IpAddr>,
    family: Option<Family>,
    interface: Option<String>,
    /// For a next hop made of others: the model's name for its kind and for what each member has, and the members.
    kind: &'static str,
    measure: &'static str,
    members: Vec<(u32, u32)>,
}

/// Alternatives in order of preference, each shared by weight.
type Choices = Vec<Vec<(Nexthop, f64)>>;

pub fn render(job: &Job, problems: &mut Vec<Diagnostic>) -> String {
    job.refuse_circuits(problems);
    job.refuse_managing(&[Managed::TeMetrics, Managed::Affinities], problems);
    let mut ribs = BTreeMap::new();
    let all = job.compiled.steerings_at(job.router.node);
    for steering in all {
        for (target, family) in
            steering.live_targets().flat_map(|target| target.dst.families().map(move |family| (target, family)))
        {
            let name = format!("segue-{}", family.to_string().to_lowercase());
            let new = Rib { name, family, routes: Vec::new(), nexthops: Vec::new(), indexes: BTreeSet::new() };
            noted(ribs.entry(family).or_insert(new).add(job, steering, target, all), problems);
        }
    }
    job.template(
        "i2rs/config.j2",
        &Variables { router: &job.router.name, ribs: ribs.into_values().collect() },
        problems,
    )
}

impl<'a> Rib<'a> {
    fn add(&mut self, job: &Job, steering: &Steering<'a>, target: &Target, all: &[Steering]) -> Result<(), Diagnostic> {
        let (intent, traffic) = (steering.intent, &steering.traffic);
        if let Some(field) = traffic.beyond_addresses().or(steering.vrf.map(|_| "match.vrf")) {
            return Err(job.cannot(intent, field, "match on more than the two addresses, in the one routing instance"));
        }
        let choices = match steering.static_route() {
            Some(route) => given(job, steering, &route.next_hops)?,
            None => computed(job, target, self.family)?,
        };
        let is_compound = choices.len() > 1 || choices.iter().any(|shares| shares.len() > 1);
        if is_compound && !super::uses_calls(job.router) {
            let problem = job.cannot(intent, "name", "be given weighted or backup next hops by edit-config");
            return Err(problem
                .help("the model defines their members only by `nh-add`: set `rib_access: calls` in the inventory"));
        }
        let alternatives = choices.into_iter().map(|shares| self.balanced(shares)).collect::<Result<Vec<_>, _>>()?;
        let nexthop =
            self.compound("nexthop-protection", "nexthop-preference", alternatives.into_iter().zip(1..).collect())?;

        // A RIB looks up the longest destination first. A winner that is not the narrower there would lose.
        let winners = all
            .iter()
            .filter(|other| other.rank > steering.rank && !other.traffic.intersection(traffic).is_empty())
            .collect_vec();
        for (prefix, source) in target
            .dst
            .only([self.family])
            .prefixes()
            .cartesian_product(traffic.src.only([self.family]).prefixes().collect_vec())
        {
            let own = traffic.between(&Prefix(source).addresses(), &Prefix(prefix).addresses());
            if winners.iter().any(|winner| own.is_subset(&winner.traffic)) {
                continue;
            }
            let is_broader = |winner: &&&Steering| {
                !winner.traffic.intersection(&own).is_empty()
                    && winner.traffic.dst.prefixes().any(|other| other != prefix && other.contains(&prefix))
            };
            if let Some(winner) = winners.iter().find(is_broader) {
                return Err(job.cannot(
                    winner.intent,
                    "match",
                    format_args!("let a shorter prefix win over that of `{}`", intent.name),
                ));
            }
            // The replies to calls have only 32 bits for an index.
            let first = (stable_hash(&format!("{prefix} {source}")) >> 32) as u32;
            let index =
                (0..).map(|step| first.wrapping_add(step)).find(|index| self.indexes.insert(*index)).unwrap_or(first);
            self.routes.push(Route {
                intent: &intent.name,
                index,
                prefix: prefix.to_string(),
                source: (source.prefix_len() > 0).then(|| source.to_string()),
                preference: steering.static_route().and_then(|route| route.preference).unwrap_or(DEFAULT_PREFERENCE),
                nexthop: nexthop.clone(),
            });
        }
        Ok(())
    }

    fn balanced(&mut self, shares: Vec<(Nexthop, f64)>) -> Result<Nexthop, Diagnostic> {
        let weights = whole_weights(&shares.iter().map(|share| share.1).collect_vec(), GREATEST_WEIGHT);
        self.compound("nexthop-lb", "nexthop-lb-weight", shares.into_iter().map(|share| share.0).zip(weights).collect())
    }

    /// A member's id is a hash of what it is, since its id is all that can be read back of it.
    fn compound(
        &mut self,
        kind: &'static str,
        measure: &'static str,
        mut parts: Vec<(Nexthop, u32)>,
    ) -> Result<Nexthop, Diagnostic> {
        if parts.len() < 2 {
            return Ok(parts.pop().map(|part| part.0).unwrap_or_default());
        }
        let mut members = Vec::new();
        for (part, value) in parts {
            let Nexthop { labels, address, interface, kind, members: inner, .. } = &part;
            let inner = inner.iter().map(|(id, value)| format!("{id}={value}"));
            let words = labels
                .iter()
                .map(Sid::to_string)
                .chain(address.map(|a| a.to_string()))
                .chain(interface.clone())
                .chain(inner);
            let id = (stable_hash(&format!("{kind} {}", words.format(" "))) >> 32) as u32;
            match self.nexthops.iter().find(|known| known.0 == id) {
                Some(known) if known.1 != part => {
                    return Err(Diagnostic::new(Code::RepeatedId, format!("two next hops would have the id {id}")));
                }
                Some(_) => {}
                None => self.nexthops.push((id, part)),
            }
            members.extend((!members.iter().any(|member: &(u32, u32)| member.0 == id)).then_some((id, value)));
        }
        Ok(Nexthop { kind, measure, members, ..Nexthop::default() })
    }
}

fn given(job: &Job, steering: &Steering, next_hops: &[NextHop]) -> Result<Choices, Diagnostic> {
    if next_hops.iter().any(|hop| !hop.labels.is_empty()) {
        let problem = job.cannot(steering.intent, "next_hops", "give a next hop both an address and labels");
        return Err(problem.help("write a policy with an `explicit` list of labels instead"));
    }
    let share = |hop: &NextHop| {
        let (address, family) = (Some(hop.address), Some(Family::of(hop.address)));
        (Nexthop { address, family, interface: hop.interface.clone(), ..Nexthop::default() }, f64::from(hop.weight))
    };
    Ok(next_hops.chunk_by(|a, b| a.is_backup == b.is_backup).map(|hops| hops.iter().map(share).collect()).collect())
}

fn computed(job: &Job, target: &Target, family: Family) -> Result<Choices, Diagnostic> {
    let mut choices = Choices::new();
    for (policy, (_, weight)) in target.policies(job.compiled).zip(&target.policies) {
        if policy.dataplane == Dataplane::Srv6 {
            return Err(job
                .cannot(policy.intent, "dataplane", "hold an SRv6 segment list")
                .help("use `dataplane: sr-mpls`"));
        } else if policy.intent.routing().is_some_and(|routing| routing.binding_sid.is_some()) {
            return Err(job.cannot(policy.intent, "binding_sid", "give a route a binding SID"));
        }
        choices.resize(choices.len().max(policy.candidate_paths().len()), Vec::new());
        for (path, shares) in policy.candidate_paths().iter().zip(&mut choices) {
            if matches!(path.candidate.source, Source::Delegated(_)) {
                return Err(job.cannot(policy.intent, "candidates", "compute a path, or ask a PCE for one"));
            }
            let total: f64 = path.lists.iter().map(|list| f64::from(list.weight)).sum();
            for list in &path.lists {
                let labels = list.route.pushed(job.compiled.topology, policy.dataplane, policy.tail(family));
                shares.push((
                    Nexthop { labels, ..Nexthop::default() },
                    f64::from(*weight) * f64::from(list.weight) / total,
                ));
            }
        }
    }
    Ok(choices)
}
