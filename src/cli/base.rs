//! The revision that `plan --base` compares with. Its errors do not stop the plan: the change may be what mends them.

use std::path::Path;

use rayon::prelude::*;

use super::app::App;
use crate::diagnostic::{Code, Diagnostic};
use crate::output::effects::Effects;
use crate::plan::{self, RouterPlan, Side};
use crate::platform::{self, Config};
use crate::policy::Compiled;
use crate::topology;
use crate::workspace::{Checkout, Files, SETTINGS_FILE, Workspace, short};

pub struct Base {
    pub revision: String,
    checkout: Checkout,
}

impl Base {
    pub fn load(files: Files) -> Self {
        let (revision, exists) =
            (files.commit().map(short).unwrap_or_default(), files.exists(Path::new(SETTINGS_FILE)));
        let mut checkout = Checkout::load(files);
        // Before there was a workspace there was nothing, which is no fault.
        checkout.problems.retain(|problem| exists && problem.code.is_error());
        if !checkout.model.is_sound {
            checkout.model.intents.clear();
        }
        Self { revision, checkout }
    }

    pub fn compile(&self) -> Compiled<'_> {
        self.checkout.model.compile(&mut Vec::new())
    }

    /// Plans each router as if it held what this revision renders for it.
    pub fn plan<'a>(&self, app: &mut App, compiled: &Compiled, configs: &'a [Config]) -> Vec<RouterPlan<'a>> {
        let Checkout { workspace, inventory, problems, .. } = &self.checkout;
        let mut faults = problems.clone();
        let old = platform::render_all(workspace, compiled, inventory, &mut faults);
        let of_router = |config: &'a Config| {
            let found = old.binary_search_by_key(&&config.router.name, |old| &old.router.name).ok().map(|at| &old[at]);
            match found.filter(|old| old.router.platform == config.router.platform).map_or("", |old| &old.text) {
                text if text == config.text => Ok(RouterPlan { config, diff: Default::default() }),
                text => RouterPlan::new(config, text),
            }
        };
        // What a real router lacks, or has in the way, cannot be told from two renderings.
        let plans: Vec<_> = configs.par_iter().map(of_router).collect();
        if let Some(fault) = faults.iter().find(|fault| fault.code.is_error()) {
            let message = format!("{} has errors of its own", self.revision);
            app.problems.push(Diagnostic::new(Code::Base, message).label(format!("the first: {}", fault.message)));
        }
        plans.into_iter().filter_map(|plan| app.keep(plan)).collect()
    }

    pub fn effects<'a>(
        &'a self,
        app: &App,
        workspace: &Workspace,
        old: &'a Compiled,
        new: &'a Compiled,
    ) -> Effects<'a> {
        let sides =
            [Side { compiled: old, sources: &self.checkout.sources }, Side { compiled: new, sources: &app.sources }];
        let is_same_network =
            self.checkout.workspace.network_texts(sides[0].sources).eq(workspace.network_texts(sides[1].sources));
        let network = if is_same_network { Vec::new() } else { topology::changes(old.topology, new.topology) };
        Effects { compiled: [old, new], network, intents: plan::effects(sides[0], sides[1], is_same_network) }
    }
}
