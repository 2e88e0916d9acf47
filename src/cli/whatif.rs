use clap::{Args, ValueEnum};
use itertools::Itertools;

use super::app::{App, Status, Stop};
use crate::diagnostic::{Code, Diagnostic, counted};
use crate::explain::{Element, Fate, Impact, WhatIf};
use crate::output::whatif;
use crate::path::Outage;
use crate::topology::Topology;

/// Say what a failure does to each intent, before and after a recompile
///
/// What is named fails together. With nothing named, each link, node, SRLG and service fails in turn.
#[derive(Args)]
#[command(after_help = "Examples:\n  segue whatif\n  segue whatif --link fra-zrh --service fw-mil\n  \
                        segue whatif --each links,srlgs --fail-on dropped")]
pub struct Whatif {
    /// Fail these links
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    link: Vec<String>,
    /// Fail these nodes
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    node: Vec<String>,
    /// Fail every link of these SRLGs
    #[arg(long, value_name = "NUMBERS", value_delimiter = ',')]
    srlg: Vec<u32>,
    /// Fail these service instances, or all of these types
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    service: Vec<String>,
    /// Fail in turn only things of these kinds
    #[arg(long, value_enum, value_name = "KINDS", value_delimiter = ',', conflicts_with_all = ["link", "node", "srlg", "service"])]
    each: Vec<Element>,
    /// How many of the worst failures to list; JSON has all
    #[arg(long, value_name = "N", default_value_t = 10)]
    top: usize,
    /// Exit with status 1 if a policy comes to this or worse, other than by losing its own headend or endpoint
    #[arg(long, value_enum, value_name = "FATE")]
    fail_on: Option<Fate>,
}

impl Whatif {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let (_, model) = app.open()?;
        let (compiled, topology) = (app.compile_as_it_stands(&model)?, &model.topology);
        let outage = app.need(self.outage(topology))?;
        let (engine, is_named) = (WhatIf::new(&compiled), outage.is_some());
        let kinds = Element::value_variants().iter().filter(|kind| self.each.is_empty() || self.each.contains(kind));
        let impacts = outage.map_or_else(
            || engine.each(kinds.flat_map(|kind| kind.outages(topology)).collect()),
            |one| vec![engine.run(one)],
        );
        match impacts.first().filter(|_| is_named) {
            _ if app.wants_json() => app.print_raw(|out| whatif::write_json(out, &compiled, &impacts, is_named))?,
            Some(only) => app.print(|out| whatif::write_one(out, &compiled, only))?,
            None => app.print(|out| whatif::write_ranking(out, topology, &impacts, self.top))?,
        }
        match compiled.intents.iter().filter(|intent| !compiled.meets(intent)).count() {
            0 => {}
            unmet => app.note(format_args!(
                "Left out: {} with no path even now. `segue check` says why.",
                counted(unmet, "intent")
            )),
        }
        app.problems.extend(self.fail_on.and_then(|fate| gate(topology, &impacts, fate)));
        Ok(Status::Done)
    }

    fn outage(&self, topology: &Topology) -> Result<Option<Outage>, Diagnostic> {
        let known = topology.links().flat_map(|link| &topology[link].ends).flat_map(|end| &end.srlgs).sorted().dedup();
        if let Some(srlg) = self.srlg.iter().find(|srlg| !known.clone().contains(srlg)) {
            return Err(Diagnostic::unknown("SRLG", &srlg.to_string(), known.map(u32::to_string)));
        }
        let outage = Outage {
            links: self.link.iter().map(|name| topology.link(name)).try_collect()?,
            nodes: self.node.iter().map(|name| topology.node(name)).try_collect()?,
            srlgs: self.srlg.clone(),
            services: self.service.iter().map(|name| topology.instances(name)).flatten_ok().try_collect()?,
        };
        Ok((self.link.len() + self.node.len() + self.srlg.len() + self.service.len() > 0).then_some(outage))
    }
}

fn gate(topology: &Topology, impacts: &[Impact], least: Fate) -> Option<Diagnostic> {
    let mut harms = impacts.iter().filter_map(|impact| {
        let verdicts = impact.verdicts.iter().filter(|verdict| verdict.fate >= least && !verdict.has_lost_an_end);
        Some((impact, verdicts.max_by_key(|verdict| verdict.fate)?))
    });
    let ((impact, verdict), others) = (harms.next()?, harms.count());
    let (intent, failure) = (verdict.policy.intent, whatif::name(topology, &impact.outage));
    let others = if others > 0 {
        format!(", and {} would not do either", counted(others, "more failure"))
    } else {
        String::new()
    };
    let problem =
        Diagnostic::new(Code::Fragile, format!("`{}` does not withstand the loss of {failure}{others}", intent.name));
    Some(problem.at(intent.origin.field("name")).label(verdict.reason.clone().unwrap_or_default()))
}
