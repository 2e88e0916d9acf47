//! `explain`, one policy at a time.

use std::io::{self, Write};

use itertools::Itertools;
use serde::Serialize;

use super::policies::{self, metrics, walk};
use super::{BOLD, CYAN, DIM, RED, paint, share, write_table};
use crate::explain::{self, Rival};
use crate::intent::{Intent, Routing, Source};
use crate::path::{Metrics, Solver};
use crate::policy::{CandidatePath, Compiled, Policy, Retry, SegmentList};
use crate::topology::{EdgeId, Sid};
use crate::units::Delay;

#[derive(Serialize)]
pub struct Explanation<'a> {
    headend: &'a str,
    endpoint: &'a str,
    #[serde(skip)]
    heading: String,
    lists: Vec<List<'a>>,
    /// For each candidate that has no path.
    failures: Vec<Failure>,
}

#[derive(Serialize)]
struct List<'a> {
    preference: u32,
    weight: u32,
    /// The router computes it, and this is what segue would.
    estimated: bool,
    path: String,
    metrics: Metrics,
    hops: Vec<Hop<'a>>,
    sids: Vec<Reason>,
    rivals: Vec<Loser<'a>>,
}

#[derive(Serialize)]
struct Hop<'a> {
    from: &'a str,
    to: &'a str,
    link: &'a str,
    share: f64,
    igp: u32,
    te: u32,
    delay_us: Option<u64>,
}

#[derive(Serialize)]
struct Reason {
    sid: Sid,
    what: String,
    why: String,
}

#[derive(Serialize)]
struct Loser<'a> {
    service: &'a str,
    lost_to: &'a str,
    extra: Option<i64>,
    why: String,
}

#[derive(Serialize)]
struct Failure {
    preference: u32,
    reason: String,
    conflict: Vec<explain::Conflict>,
}

impl<'a> Explanation<'a> {
    pub fn new(compiled: &'a Compiled<'a>, retry: &Retry, policy: &'a Policy<'a>) -> Self {
        let mut solver = Solver::new(&compiled.network);
        let lists = policy.candidate_paths().iter().flat_map(|path| {
            compiled
                .lists_in_use(policy, path, &mut solver)
                .into_iter()
                .map(move |list| List::new(compiled, retry, policy, path, &list))
        });
        let lists = lists.collect();
        let routing = policy.routing().filter(|_| !policy.is_return);
        let has_path = |preference| policy.candidate_paths().iter().any(|path| path.preference == preference);
        let candidates = routing
            .into_iter()
            .flat_map(|routing| routing.candidates.iter().map(move |candidate| (routing, candidate)));
        let failures =
            candidates.filter(|(_, candidate)| !has_path(candidate.preference)).map(|(routing, candidate)| {
                let alone = Routing { candidates: vec![candidate.clone()], ..routing.clone() };
                let problem =
                    retry.with(policy, &alone, None, true).err().flatten().or(policy.paths.as_ref().err().cloned());
                let reason = problem
                    .map_or("it gave way to a path that it is kept apart from".into(), |problem| problem.summary());
                Failure {
                    preference: candidate.preference,
                    reason,
                    conflict: explain::conflict(compiled, retry, policy, routing, candidate),
                }
            });
        let [headend, endpoint] = policy.ends(compiled.topology);
        let details = format!("{}, color {}", policy.dataplane, policy.color);
        let heading = format!("{}  {}", paint(BOLD, policies::ends(compiled, policy)), paint(DIM, details));
        Self { headend, endpoint, heading, lists, failures: failures.collect() }
    }

    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "\n{}", self.heading)?;
        let is_plain = self.lists.len() + self.failures.len() == 1;
        let preference = |preference| if is_plain { String::new() } else { format!("preference {preference}: ") };
        for list in &self.lists {
            let estimated = if list.estimated { ", as the router is expected to compute it" } else { "" };
            writeln!(
                out,
                "{}{}  {}{estimated}\n",
                preference(list.preference),
                paint(CYAN, &list.path),
                paint(DIM, metrics(list.metrics))
            )?;
            list.write(out)?;
        }
        for Failure { preference: own, reason, conflict } in &self.failures {
            writeln!(out, "{}{} {reason}\n", preference(*own), paint(RED, "unsatisfiable:"))?;
            let row = |term: &explain::Conflict| {
                let remedy = match (&term.nearest, term.is_enough_to_lift) {
                    (Some(nearest), _) => nearest.clone(),
                    (None, true) => "leaving it out".into(),
                    (None, false) => "nothing alone: there is a second conflict".into(),
                };
                [term.field.clone(), term.value.clone(), remedy]
            };
            write_table(out, ["In conflict", "Value", "What would work"], conflict.iter().map(row))?;
        }
        Ok(())
    }
}

impl<'a> List<'a> {
    fn new(
        compiled: &'a Compiled<'a>,
        retry: &Retry,
        policy: &Policy,
        path: &CandidatePath,
        list: &SegmentList,
    ) -> Self {
        let (topology, route, metric) = (compiled.topology, &list.route, path.candidate.constraints.metric);
        let hop = |(id, share): (EdgeId, f64)| {
            let (edge, end) = (&topology[id], topology.near_end(id));
            let (from, to, link) = (&*topology[edge.tail].name, &*topology[edge.head].name, &*topology[edge.link].name);
            Hop { from, to, link, share, igp: end.igp, te: end.te, delay_us: end.delay.map(|delay| delay.0) }
        };
        let closing = policy
            .tails
            .iter()
            .map(|tail| if tail.decaps { "it delivers the packet" } else { "it takes the packet to the endpoint" });
        let reasons = explain::reasons(compiled, policy, path, route).into_iter().chain(closing.map(String::from));
        let sids = policies::sids(topology, policy, route).zip(reasons).map(|((sid, kind, what), why)| Reason {
            sid,
            what: format!("{kind} {what}"),
            why,
        });
        let loser = |Rival { service, winner, extra }| {
            let why = match &extra {
                Ok(0) => format!("the same {metric}, but no fewer segments, or a later name"),
                Ok(extra @ 1..) => format!("{} more {metric}", metric.amount(extra.unsigned_abs())),
                Ok(extra) => {
                    format!("{} less {metric}, but the margin or the lock decides", metric.amount(extra.unsigned_abs()))
                }
                Err(reason) => String::clone(reason),
            };
            Loser { service: &topology[service].name, lost_to: &topology[winner].name, extra: extra.ok(), why }
        };
        let is_active = policy
            .candidate_paths()
            .iter()
            .find(|other| std::ptr::eq(other.candidate, path.candidate))
            .is_some_and(|first| first.preference == path.preference);
        Self {
            preference: path.preference,
            weight: list.weight,
            estimated: matches!(path.candidate.source, Source::Delegated(_)),
            path: walk(&compiled.network, route),
            metrics: route.metrics,
            hops: compiled.network.shares(route).map(hop).collect(),
            sids: sids.collect(),
            rivals: if is_active {
                explain::rivals(compiled, retry, policy, path, route).into_iter().map(loser).collect()
            } else {
                Vec::new()
            },
        }
    }

    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let hop = |hop: &Hop| {
            let delay = hop.delay_us.map_or("unknown".into(), |micros| Delay(micros).to_string());
            [
                format!("{} → {}", hop.from, hop.to),
                hop.link.into(),
                share(hop.share),
                hop.igp.to_string(),
                hop.te.to_string(),
                delay,
            ]
        };
        write_table(out, ["Hop", "Link", "Share", "IGP", "TE", "Delay"], self.hops.iter().map(hop))?;
        write_table(
            out,
            ["SID", "Is", "Why"],
            self.sids.iter().map(|one| [one.sid.to_string(), one.what.clone(), one.why.clone()]),
        )?;
        write_table(
            out,
            ["Instance", "Lost to", "By"],
            self.rivals.iter().map(|one| [one.service.into(), one.lost_to.into(), one.why.clone()]),
        )
    }
}

pub fn write(
    out: &mut impl Write,
    compiled: &Compiled,
    intent: &Intent,
    explanations: &[Explanation],
) -> io::Result<()> {
    writeln!(out, "{}  {}", paint(BOLD, &intent.name), policies::traffic(compiled, intent))?;
    let description = intent.description.as_deref().map(|text| text.split_whitespace().join(" "));
    description.iter().try_for_each(|text| writeln!(out, "{}", paint(DIM, super::problems::printable(text))))?;
    policies::write_exception(out, compiled, intent, "")?;
    explanations.iter().try_for_each(|explanation| explanation.write(out))
}
