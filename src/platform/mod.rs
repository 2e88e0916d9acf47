//! Everything that depends on the kind of router, behind one trait.

mod circuits;
mod coloring;
mod frr;
mod host;
mod i2rs;
mod iosxr;
mod junos;
mod links;
mod linux;
mod names;
mod policies;
mod steering;
mod templates;
mod tree;
mod weights;

use std::collections::BTreeSet;
use std::fmt::Display;
use std::time::Duration;

use coloring::Coloring;
use itertools::Itertools;
pub use links::refresh_metrics;
use rayon::prelude::*;
use serde::Serialize;
use templates::Templates;

use crate::diagnostic::{Code, Diagnostic, some_of};
use crate::import::Survey;
use crate::intent::Intent;
use crate::policy::Compiled;
use crate::topology::Node;
use crate::transport::Connection;
use crate::workspace::{Inventory, Managed, PlatformName, Router, Workspace};

pub trait Platform: Sync {
    /// All that segue should own on the router. What the platform cannot express goes to `problems`.
    fn render(&self, job: &Job, problems: &mut Vec<Diagnostic>) -> String;

    /// What takes a router from `current`, as it prints it, to `desired`, as it was rendered.
    fn diff(&self, router: &Router, current: &str, desired: &str) -> Result<Diff, Diagnostic>;

    fn open(&self, router: &Router, connection: Connection) -> Result<Box<dyn Session>, Diagnostic>;

    fn port(&self) -> u16 {
        22
    }

    /// Whether segue can set its links' metrics.
    fn has_link_attributes(&self) -> bool {
        false
    }

    /// Whether a path that the router computes can have a margin.
    fn has_margins(&self) -> bool {
        false
    }

    /// Whether a command only clears away what nothing uses. Those that cannot be undone wait until the confirmation.
    fn waits_for_confirmation(&self, _command: &str) -> bool {
        false
    }
}

/// One connection to one router. A change is `lock`, then `commit`, then `confirm` or `roll_back`.
pub trait Session: Send {
    /// As much of the router's state as planning needs, and no secret.
    fn read(&mut self) -> Result<String, Diagnostic>;

    /// What the router knows of the network.
    fn survey(&mut self) -> Result<Survey, Diagnostic> {
        Err(Diagnostic::new(Code::Unsupported, "segue cannot collect from this platform"))
    }

    /// Keeps other writers out until the change is settled.
    fn lock(&mut self, change: &Change) -> Result<(), Diagnostic>;

    /// Makes the change, which the router undoes by itself unless it is confirmed in time.
    fn commit(&mut self, change: &Change) -> Result<(), Diagnostic>;

    /// Those of the change's policies that are not up.
    fn down(&mut self, change: &Change) -> Result<Vec<String>, Diagnostic>;

    fn confirm(&mut self, change: &Change) -> Result<(), Diagnostic>;

    /// Undoes as much as was done, and gives up the lock.
    fn roll_back(&mut self, change: &Change) -> Result<(), Diagnostic>;
}

pub struct Change<'a> {
    pub diff: &'a Diff,
    pub timer: Duration,
    /// The git revision, in letters, digits and `-`.
    pub revision: &'a str,
    /// Letters and digits that no other run has.
    pub run: &'a str,
}

pub fn of(router: &Router) -> &'static dyn Platform {
    match router.platform {
        PlatformName::Linux => &linux::Linux,
        PlatformName::Frr => &frr::Frr,
        PlatformName::Iosxr => &iosxr::IosXr,
        PlatformName::Junos => &junos::Junos,
        PlatformName::I2rs => &i2rs::I2rs,
    }
}

/// One router to render.
pub struct Job<'a> {
    compiled: &'a Compiled<'a>,
    router: &'a Router,
    inventory: &'a Inventory,
    coloring: &'a Coloring<'a>,
    templates: &'a Templates,
}

impl<'a> Job<'a> {
    fn node(&self) -> &'a Node {
        &self.compiled.topology[self.router.node]
    }

    fn cannot(&self, intent: &Intent, field: &'static str, what: impl Display) -> Diagnostic {
        cannot(self.router, intent, field, what)
    }

    /// For what the platform should be able to do, though no source confirms it.
    fn unproven(&self, intent: &Intent, field: &'static str, what: impl Display) -> Diagnostic {
        let message = format!("on {}, it is unconfirmed {what}", self.router.platform);
        Diagnostic::new(Code::Unproven, message).at(intent.origin.field(field))
    }

    fn refuse_circuits(&self, problems: &mut Vec<Diagnostic>) {
        let circuits = self.compiled.policies_at(self.router.node).filter(|policy| policy.intent.circuit().is_some());
        problems.extend(circuits.map(|policy| self.cannot(policy.intent, "kind", "end a layer 2 circuit")));
    }

    fn refuse_managing(&self, what: &[Managed], problems: &mut Vec<Diagnostic>) {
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

    fn template(&self, name: &str, variables: &impl Serialize, problems: &mut Vec<Diagnostic>) -> String {
        noted(self.templates.render(name, variables), problems).unwrap_or_default()
    }
}

fn cannot(router: &Router, intent: &Intent, field: &'static str, what: impl Display) -> Diagnostic {
    let message = format!("{} ({}) cannot {what}", router.name, router.platform);
    Diagnostic::new(Code::Unsupported, message)
        .at(intent.origin.field(field))
        .label(format!("`{field}` of `{}`", intent.name))
}

fn noted<T>(result: Result<T, Diagnostic>, problems: &mut Vec<Diagnostic>) -> Option<T> {
    result.map_err(|problem| problems.push(problem)).ok()
}

/// An object of the operator's where one of segue's would go.
fn in_the_way(what: impl Display) -> Diagnostic {
    Diagnostic::new(Code::Foreign, format!("something that is not segue's is in the way: {what}"))
}

fn not_owned(template: &str, line: impl Display) -> Diagnostic {
    Diagnostic::new(Code::Template, format!("the template {template} wrote something that segue does not own: {line}"))
}

#[derive(Default)]
pub struct Diff {
    /// The lines to send, in an order that is safe at every step.
    pub commands: Vec<String>,
    /// The lines that take it back.
    pub undo: Vec<String>,
    /// The policies that it adds or changes, as the router's own status names them.
    pub policies: Vec<String>,
    /// The same change for a person: the parts that differ, before and after.
    pub sections: Vec<Section>,
    pub removal: Removal,
    /// Foreign objects that are in the way, or may be.
    pub problems: Vec<Diagnostic>,
}

/// How many policies and routes of segue's a router holds, and how many of those a change takes away.
#[derive(Default)]
pub struct Removal {
    pub held: usize,
    pub removed: usize,
}

impl Removal {
    fn of<K: Ord, I: IntoIterator<Item = K>>(have_and_want: [I; 2]) -> Self {
        let [have, want] = have_and_want.map(BTreeSet::from_iter);
        Self { held: have.len(), removed: have.difference(&want).count() }
    }
}

#[derive(PartialEq)]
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
