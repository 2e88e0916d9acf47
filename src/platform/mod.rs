//! Everything that depends on the kind of router, behind one trait.

mod linux;
mod templates;

use itertools::Itertools;
use rayon::prelude::*;
pub use templates::Templates;

use crate::diagnostic::{Code, Diagnostic, some_of};
use crate::intent::Intent;
use crate::policy::Compiled;
use crate::transport::Connection;
use crate::workspace::{Inventory, PlatformName, Router};

pub trait Platform: Sync {
    /// All that segue should own on the router. What the platform cannot express goes to `problems`.
    fn render(&self, job: &Job, problems: &mut Vec<Diagnostic>) -> String;

    /// What takes a router from `current`, as it prints it, to `desired`, as it was rendered.
    fn diff(&self, current: &str, desired: &str) -> Result<Diff, Diagnostic>;

    /// As much of the router's state as planning needs, and no secret.
    fn read(&self, connection: &Connection) -> Result<String, Diagnostic>;

    fn commit(&self, connection: &Connection, commands: &[String]) -> Result<(), Diagnostic>;
}

pub fn of(router: &Router) -> &'static dyn Platform {
    match router.platform {
        PlatformName::Linux => &linux::Linux,
    }
}

/// One router to render.
pub struct Job<'a> {
    pub compiled: &'a Compiled<'a>,
    pub router: &'a Router,
    pub templates: &'a Templates,
}

impl Job<'_> {
    fn cannot(&self, intent: &Intent, field: &'static str, what: impl std::fmt::Display) -> Diagnostic {
        let message = format!("{} ({}) cannot {what}", self.router.name, self.router.platform);
        Diagnostic::new(Code::Unsupported, message)
            .at(intent.origin.field(field))
            .label(format!("`{field}` of `{}`", intent.name))
    }
}

#[derive(Default)]
pub struct Diff {
    /// The lines to send, in an order that is safe at every step.
    pub commands: Vec<String>,
    /// The same change for a person: the parts that differ, before and after.
    pub sections: Vec<Section>,
    /// Foreign objects that are in the way, or may be.
    pub problems: Vec<Diagnostic>,
}

pub struct Section {
    pub title: String,
    pub before: Vec<String>,
    pub after: Vec<String>,
}

/// What one router should hold.
pub struct Config<'a> {
    pub router: &'a Router,
    pub text: String,
}

/// A configuration for every router of the inventory, even an empty one: what it holds may have to go.
pub fn render_all<'a>(
    compiled: &Compiled,
    inventory: &'a Inventory,
    templates: &Templates,
    problems: &mut Vec<Diagnostic>,
) -> Vec<Config<'a>> {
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
    let render = |router| {
        let mut problems = Vec::new();
        (Config { router, text: of(router).render(&Job { compiled, router, templates }, &mut problems) }, problems)
    };
    let (configs, found): (Vec<_>, Vec<_>) = inventory.routers.par_iter().map(render).unzip();
    problems.extend(found.into_iter().flatten());
    configs
}
