//! What the commands that concern routers share.

use std::num::NonZeroUsize;

use clap::Args;
use itertools::Itertools;

use super::app::{App, Stop};
use crate::deploy::Fleet;
use crate::platform::Config;
use crate::units::Wait;
use crate::workspace::{Inventory, Router, Workspace};

#[derive(Args)]
pub struct Selection {
    /// Only these routers, by name or group
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    routers: Vec<String>,
}

#[derive(Args)]
pub struct Concurrency {
    /// How many routers to talk to at once
    #[arg(long, value_name = "N", default_value = "128")]
    concurrency: NonZeroUsize,
}

#[derive(Args)]
pub struct Safety {
    /// Apply even if it removes more than `max_removal` allows
    #[arg(long)]
    pub allow_removal: bool,
    /// How long a router waits for the confirmation before it rolls itself back
    #[arg(long, value_name = "TIME", default_value = "5m")]
    pub timer: Wait,
}

impl Selection {
    pub fn includes(&self, router: &Router) -> bool {
        self.routers.is_empty() || router.names().any(|name| self.routers.iter().any(|wanted| **name == *wanted))
    }

    /// A mistyped name must not pass for a run that had nothing to do.
    pub fn check(&self, app: &mut App, inventory: &Inventory) {
        let unknown = self.routers.iter().filter(|_| inventory.is_whole).filter_map(|name| inventory.unknown(name));
        app.problems.extend(unknown.map(|problem| problem.about("--routers")));
    }

    pub fn narrow<'a>(&self, app: &mut App, inventory: &Inventory, mut configs: Vec<Config<'a>>) -> Vec<Config<'a>> {
        self.check(app, inventory);
        configs.retain(|config| self.includes(config.router));
        configs
    }
}

impl Concurrency {
    pub fn at_once(&self) -> usize {
        self.concurrency.get()
    }

    pub fn fleet<'a>(&self, app: &mut App, workspace: &'a Workspace) -> Result<Fleet<'a>, Stop> {
        app.need(Fleet::new(&workspace.files, self.at_once()))
    }
}

pub fn live_states(app: &mut App, fleet: &Fleet, configs: &[Config]) -> Result<Vec<String>, Stop> {
    let results = fleet.read(&configs.iter().map(|config| config.router).collect_vec());
    let states = results.into_iter().map(|result| app.keep(result)).collect_vec();
    states.into_iter().collect::<Option<_>>().ok_or(Stop)
}
