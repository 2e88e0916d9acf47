//! Why a candidate has no path, and how to say that to its operator.

use itertools::Itertools;

use super::admission::{Account, Shortfall};
use super::pair::{Direction, Pair};
use crate::diagnostic::{Code, Diagnostic};
use crate::intent::{Candidate, Via};
use crate::path::disjoint::Inseparable;
use crate::path::{Bound, Flaw, Unmet};
use crate::topology::{Metric, Topology};

#[derive(Clone)]
pub enum Failure {
    Path(Unmet),
    /// The list at this position is not valid.
    Explicit(usize, Flaw),
    Admission {
        shortfall: Shortfall,
        is_proven: bool,
    },
    Inseparable(Inseparable),
    /// The return path failed, through this chain.
    Return(Box<Failure>, Vec<Via>),
    NoRoundTripFound,
    Undiagnosed,
}

/// A path that was wanted.
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    topology: &'a Topology,
    pair: &'a Pair<'a>,
    candidate: &'a Candidate,
    direction: &'a Direction,
    via: &'a [Via],
    noun: &'static str,
}

impl<'a> Wanted<'a> {
    pub fn new(topology: &'a Topology, pair: &'a Pair, candidate: &'a Candidate) -> Self {
        Self { topology, pair, candidate, direction: &pair.forth, via: &candidate.constraints.via, noun: "path" }
    }

    fn ends(&self) -> String {
        format!("from {} to {}", self.topology[self.direction.from].name, self.topology[self.direction.to].name)
    }

    fn no_path(&self) -> String {
        let through = self.via.iter().map(|via| via.name(self.topology)).join(", ");
        format!("no {} {}{}{through}", self.noun, self.ends(), if through.is_empty() { "" } else { " via " })
    }

    fn problem(&self, code: Code, field: impl Into<std::borrow::Cow<'static, str>>, message: String) -> Diagnostic {
        Diagnostic::new(code, message).at(self.candidate.origin.field(field))
    }

    pub fn explain(self, failure: &Failure) -> Diagnostic {
        match failure {
            Failure::Path(unmet) => self.unmet(unmet),
            Failure::Explicit(list, flaw) => {
                let field =
                    format!("explicit.{list}.segments.{}", flaw.step.map(|step| step.to_string()).unwrap_or_default());
                self.problem(Code::Explicit, field, format!("this segment list {} is not valid", self.ends()))
                    .label(&flaw.reason)
            }
            Failure::Admission { shortfall, is_proven } => self.admission(shortfall, *is_proven),
            Failure::Inseparable(why) => self.inseparable(*why),
            Failure::Return(failure, via) => {
                let direction = self.pair.back.as_ref().unwrap_or(self.direction);
                Wanted { direction, via, noun: "return path", ..self }.explain(failure)
            }
            Failure::NoRoundTripFound => {
                let message =
                    format!("a path {} with a return path through the same instances was not found", self.ends());
                self.problem(Code::NoPath, "symmetric", message).help("name the instances in `via`")
            }
            Failure::Undiagnosed => {
                self.problem(Code::NoPath, "name", format!("{} meets the constraints", self.no_path()))
            }
        }
    }

    fn unmet(&self, unmet: &Unmet) -> Diagnostic {
        let (no_path, dataplane) = (self.no_path(), self.direction.dataplane);
        match unmet {
            Unmet::Absent(item) => {
                let (name, field) = (self.via[*item].name(self.topology), format!("via.{item}"));
                let label = match self.via[*item] {
                    Via::Waypoint(_) => format!("{name} is overloaded"),
                    _ => format!(
                        "no instance of {name} is up, with an {dataplane} SID, on a node that carries transit traffic"
                    ),
                };
                self.problem(Code::NoService, field, format!("there is {no_path}")).label(label)
            }
            Unmet::Disconnected(Some(field)) => self
                .problem(Code::NoPath, *field, format!("{no_path} meets `{field}`"))
                .help(format!("without `{field}`, the two would be joined")),
            Unmet::Disconnected(None) => self
                .problem(Code::NoPath, "name", format!("there is {no_path}"))
                .label(format!("no links that are up, carry {dataplane} and meet the constraints join them")),
            Unmet::Bound(bound) => self.bound(bound),
            Unmet::TooDeep => {
                let message = format!(
                    "{no_path} fits {}'s MSD of {}",
                    self.topology[self.direction.from].name, self.direction.msd
                );
                self.problem(Code::Depth, "name", message).label("every valid segment list is deeper")
            }
            Unmet::BoundsTogether => {
                self.problem(Code::Bound, "qos", format!("{no_path} meets both max_delay and max_hops"))
            }
            Unmet::NoSids => self
                .problem(Code::NoPath, "name", format!("{no_path} can be written as {dataplane} SIDs"))
                .label("every list could also take an equal-cost path that breaks a constraint")
                .help("add the missing node or adjacency SIDs to the topology, or loosen a constraint"),
        }
    }

    fn bound(&self, bound: &Bound) -> Diagnostic {
        let key = if bound.metric == Metric::Delay { "max_delay" } else { "max_hops" };
        let show = |amount| bound.metric.amount(amount);
        let by = bound.walk.iter().map(|node| &self.topology[*node].name).join(" ");
        let help = match bound.without {
            Some((field, best)) => format!("without `{field}` it would be {}", show(best)),
            None => format!("raise `{key}` to {} or more", show(bound.best)),
        };
        self.problem(Code::Bound, format!("qos.{key}"), format!("{} meets {key} {}", self.no_path(), show(bound.most)))
            .label(format!("the best is {}, by {by}", show(bound.best)))
            .help(help)
    }

    fn admission(&self, shortfall: &Shortfall, is_proven: bool) -> Diagnostic {
        let (topology, amount) = (self.topology, self.candidate.constraints.reserve.unwrap_or_default());
        let message = match is_proven {
            true => format!("{} has {amount} left to reserve", self.no_path()),
            false => format!("a {} {} with {amount} left to reserve was not found", self.noun, self.ends()),
        };
        let account = match &shortfall.account {
            Account::Service(service) => topology[*service].name.to_string(),
            Account::Edge(None, edge) => topology[topology[*edge].link].name.to_string(),
            Account::Edge(Some(slice), edge) => format!("the slice {slice} on {}", topology[topology[*edge].link].name),
        };
        self.problem(Code::Admission, "qos.reserve", message)
            .label(format!("on the best path, {account} has {} left", shortfall.left))
    }

    fn inseparable(&self, why: Inseparable) -> Diagnostic {
        let (routing, ends) = (self.pair.routing, self.ends());
        let (field, paths) = match (&routing.disjoint, routing.protect) {
            (Some((group, kind)), None) => ("disjoint", format!("{kind}-disjoint paths for the group `{group}`")),
            (Some((group, kind)), Some(_)) => {
                ("disjoint", format!("protected, {kind}-disjoint paths for the group `{group}`"))
            }
            (None, kind) => ("protect", format!("two {}-disjoint paths {ends}", kind.iter().join(""))),
        };
        // Under a reservation the search for each single path is not exhaustive.
        let is_proven = why == Inseparable::Impossible && self.candidate.constraints.reserve.is_none();
        self.problem(
            Code::Disjoint,
            field,
            format!("{paths} {}", if is_proven { "are impossible" } else { "were not found" }),
        )
    }
}
