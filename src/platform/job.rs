//! Rendering: a job for each router, and what every platform does with one.

use std::fmt::Display;

use itertools::Itertools;
use rayon::prelude::*;
use serde::Serialize;

use super::coloring::Coloring;
use super::templates::Templates;
use super::{links, of};
use crate::diagnostic::{Code, Diagnostic, noted, some_of};
use crate::intent::Intent;
use crate::policy::Compiled;
use crate::topology::Node;
use crate::workspace::{Inventory, Managed, Router, Workspace};

/// One router to render.
pub struct Job<'a> {
    pub(super) compiled: &'a Compiled<'a>,
    pub(super) router: &'a Router,
    pub(super) inventory: &'a Inventory,
    pub(super) coloring: &'a Coloring<'a>,
    templates: &'a Templates,
}

impl<'a> Job<'a> {
    pub(super) fn node(&self) -> &'a Node {
        &self.compiled.topology[self.router.node]
    }

    pub(super) fn cannot(&self, intent: &Intent, field: &'static str, what: impl Display) -> Diagnostic {
        cannot(self.router, intent, field, what)
    }

    /// For what the platform should be able to do, though no source confirms it.
    pub(super) fn unproven(&self, intent: &Intent, field: &'static str, what: impl Display) -> Diagnostic {
        let message = format!("on {}, it is unconfirmed {what}", self.router.platform);
        Diagnostic::new(Code::Unproven, message).at(intent.origin.field(field))
    }

    pub(super) fn refuse_circuits(&self, problems: &mut Vec<Diagnostic>) {
        let circuits = self.compiled.policies_at(self.router.node).filter(|policy| policy.intent.circuit().is_some());
        problems.extend(circuits.map(|policy| self.cannot(policy.intent, "kind", "end a layer 2 circuit")));
    }

    pub(super) fn refuse_managing(&self, what: &[Managed], problems: &mut Vec<Diagnostic>) {
        if what.iter().any(|what| self.router.manages(*what)) {
            let message = format!(
                "{} ({}) has no such link attribute for segue to manage",
                self.router.name, self.router.platform
            );
            problems.push(
                Diagnostic::new(Code::Unsupported, message).at(self.router.origin.field("manage")).help("remove it"),
            );
        }
    }

    pub(super) fn template(&self, name: &str, variables: &impl Serialize, problems: &mut Vec<Diagnostic>) -> String {
        noted(self.templates.render(name, variables), problems).unwrap_or_default()
    }
}

pub(super) fn cannot(router: &Router, intent: &Intent, field: &'static str, what: impl Display) -> Diagnostic {
    let message = format!("{} ({}) cannot {what}", router.name, router.platform);
    Diagnostic::new(Code::Unsupported, message)
        .at(intent.origin.field(field))
        .label(format!("`{field}` of `{}`", intent.name))
}

/// What one router should hold.
pub struct Config<'a> {
    pub router: &'a Router,
    pub text: String,
}

/// A configuration for every router of the inventory, even an empty one: what it holds may have to go.
pub fn render_all<'a>(
    workspace: &Workspace,
    compiled: &Compiled,
    inventory: &'a Inventory,
    problems: &mut Vec<Diagnostic>,
) -> Vec<Config<'a>> {
    let Some(templates) = &noted(Templates::new(workspace.templates(problems)), problems) else { return Vec::new() };
    let policies =
        compiled.policies.iter().filter(|policy| policy.paths.is_ok()).map(|policy| (policy.headend, policy.intent));
    let headends = policies.chain(compiled.steerings.iter().map(|steering| (steering.headend, steering.intent)));
    let missing = headends.filter(|(node, _)| inventory.is_whole && inventory.router(*node).is_none()).into_group_map();
    for (node, intents) in missing.into_iter().sorted_by_key(|entry| entry.0) {
        let names = intents.iter().map(|intent| &intent.name).unique().collect_vec();
        let message = format!("{} is not in the inventory", compiled.topology[node].name);
        let problem = Diagnostic::new(Code::NoRouter, message).at(intents[0].origin.field("from"));
        problems.push(problem.label(format!("it is a headend of {}", some_of(&names, 3))));
    }
    links::check_handed(compiled.topology, inventory, problems);
    let coloring = &Coloring::new(compiled, inventory, problems);
    let render = |router| {
        let mut problems = Vec::new();
        (
            Config {
                router,
                text: of(router).render(&Job { compiled, router, inventory, coloring, templates }, &mut problems),
            },
            problems,
        )
    };
    let (configs, found): (Vec<_>, Vec<_>) = inventory.routers.par_iter().map(render).unzip();
    problems.extend(found.into_iter().flatten());
    configs
}
