//! Gets a router that computes its own path to do what was decided. The only levers are its margin and the metrics.

use super::TeSettings;
use super::metrics::Course;
use crate::intent::Constraints;
use crate::path::{Network, Route, Solver};
use crate::topology::{EdgeId, NodeId};
use crate::units::Margin;

pub struct Delegated<'c, 'a> {
    course: &'c mut Course<'a>,
    /// By the table.
    wanted: u32,
    /// What the router has; and `None` where segue has no say in it.
    had: Option<u32>,
}

impl<'c, 'a> Delegated<'c, 'a> {
    pub fn new(course: &'c mut Course<'a>, takes_margin: impl Fn(NodeId) -> bool) -> Option<Self> {
        let path = course.policy.candidate_paths().first().filter(|_| course.is_delegated())?;
        let has_say = path.candidate.constraints.margin == Margin::NONE && takes_margin(course.policy.headend);
        let had = if let Margin::Metric(had) = path.margin { Some(had).filter(|_| has_say) } else { None };
        Some(Self { wanted: course.margin, had, course })
    }

    /// What the router would choose.
    fn choice(&self, solver: &mut Solver, margin: u32) -> Option<Route> {
        let policy = self.course.policy;
        let own = &policy.candidate_paths().first()?.candidate.constraints;
        let constraints =
            Constraints { margin: self.had.map_or(own.margin, |_| Margin::Metric(margin)), ..own.clone() };
        solver.solve(&policy.request(&constraints), None).map(|solution| solution.route)
    }

    /// Finds a margin that has the effect, or else gives the route that the router would wrongly take.
    fn set_margin(
        &mut self,
        solver: &mut Solver,
        settings: &TeSettings,
        cost: impl Fn(&Route) -> u64,
    ) -> Option<Route> {
        let (had, now) = (self.had.unwrap_or_default(), &self.course.now);
        let usual = settings.held_back(self.wanted, had);
        let gap = cost(now).saturating_sub(cost(&self.choice(solver, 0)?)) as f64;
        let enough = (gap * (1.0 + settings.threshold.0)).ceil().min(settings.max_metric.0.into()) as u32;
        let stays = |margin: &u32, solver: &mut Solver| {
            self.choice(solver, *margin).is_some_and(|route| route.segments == now.segments)
        };
        let found = match &self.course.better {
            Some(better) if better.segments.len() >= now.segments.len() => Some(0),
            Some(_) => Some(usual),
            None => [usual, had, enough, 0].into_iter().find(|margin| stays(margin, solver)),
        };
        self.course.margin = found.unwrap_or(had);
        if found.is_none() { self.choice(solver, had) } else { None }
    }
}

/// A margin can hold a policy only to a shorter list. Where it cannot, the metrics that would lure the policy away
/// keep their old values, under which the router chose what it has.
pub fn steer(network: &Network, settings: &TeSettings, metrics: &mut [u32], mut policies: Vec<Delegated>) {
    let old = |edge: EdgeId| network.topology.near_end(edge).te;
    let mut is_settled = policies.is_empty();
    while !std::mem::replace(&mut is_settled, true) {
        let seen = metrics.to_vec();
        let mut solver = Solver::with_te(network, seen.iter().map(|metric| u64::from(*metric)).collect());
        for policy in &mut policies {
            let cost = |route: &Route| network.cost(route, |edge| seen[edge.index()].into());
            let Some(lure) = policy.set_margin(&mut solver, settings, cost) else { continue };
            let dearer = network.footprint(&policy.course.now).filter(|edge| seen[edge.index()] > old(*edge));
            let cheaper = network.footprint(&lure).filter(|edge| seen[edge.index()] < old(*edge));
            for edge in dearer.chain(cheaper) {
                (metrics[edge.index()], is_settled) = (old(edge), false);
            }
        }
    }
}
