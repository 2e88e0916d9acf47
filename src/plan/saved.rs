//! A plan in a file, to be reviewed now and applied later.

use serde::{Deserialize, Serialize};

use super::RouterPlan;
use crate::diagnostic::{Code, Diagnostic};
use crate::platform::Config;
use crate::workspace::{Inventory, PlatformName, Router};

const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
pub struct SavedPlan {
    version: u64,
    pub revision: String,
    pub intents: usize,
    routers: Vec<SavedRouter>,
}

#[derive(Serialize, Deserialize)]
struct SavedRouter {
    name: String,
    platform: PlatformName,
    /// So that a plan for one network is not applied to another that has the same names.
    host: Option<String>,
    port: Option<u32>,
    config: String,
    commands: Vec<String>,
    undo: Vec<String>,
}

fn place(router: &Router) -> (Option<String>, Option<u32>) {
    (router.access.host.clone(), router.access.port.map(|port| port.0))
}

impl SavedPlan {
    pub fn new(plans: &[RouterPlan], revision: String, intents: usize) -> Self {
        let save = |RouterPlan { config, diff }: &RouterPlan| {
            let (host, port) = place(config.router);
            SavedRouter {
                name: config.router.name.to_string(),
                platform: config.router.platform,
                host,
                port,
                config: config.text.clone(),
                commands: diff.commands.clone(),
                undo: diff.undo.clone(),
            }
        };
        Self { version: VERSION, revision, intents, routers: plans.iter().map(save).collect() }
    }

    pub fn to_text(&self) -> String {
        format!("{:#}\n", serde_json::json!(self))
    }

    pub fn parse(text: &str) -> Result<Self, Diagnostic> {
        let bad = |why: String| {
            Diagnostic::new(Code::BadValue, format!("it is not a saved plan: {why}"))
                .help("make one with `segue plan --out FILE`")
        };
        let value: serde_json::Value = serde_json::from_str(text).map_err(|error| bad(error.to_string()))?;
        if let Some(version) = value["version"].as_u64().filter(|version| *version > VERSION) {
            return Err(Diagnostic::new(Code::Version, format!("it is a plan of version {version}")));
        }
        let plan: Self = serde_json::from_value(value).map_err(|error| bad(error.to_string()))?;
        // The revision goes into commands.
        let is_plain =
            plan.revision.len() <= 64 && plan.revision.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
        if !is_plain || plan.version != VERSION {
            Err(bad("its `version` or its `revision` is not valid".into()))
        } else if !plan.routers.is_sorted_by(|a, b| a.name < b.name) {
            Err(bad("its routers are repeated, or out of order".into()))
        } else {
            Ok(plan)
        }
    }

    pub fn configs<'a>(&self, inventory: &'a Inventory) -> Result<Vec<Config<'a>>, Diagnostic> {
        let config = |saved: &SavedRouter| {
            let router = inventory.named(&saved.name);
            let is_same = |router: &&Router| {
                router.platform == saved.platform && place(router) == (saved.host.clone(), saved.port)
            };
            let message = || format!("{} is not in the inventory as it was when the plan was made", saved.name);
            let router = router.filter(is_same).ok_or_else(|| Diagnostic::new(Code::Stale, message()))?;
            Ok(Config { router, text: saved.config.clone() })
        };
        self.routers.iter().map(config).collect()
    }

    /// A router must need exactly what was saved, or else have had it already, as a canary has.
    pub fn check(&self, plan: &RouterPlan) -> Result<(), Diagnostic> {
        let name = &plan.config.router.name;
        let saved = self.routers.binary_search_by(|saved| saved.name.as_str().cmp(name)).map(|at| &self.routers[at]);
        let is_same = |saved: &SavedRouter| saved.commands == plan.diff.commands && saved.undo == plan.diff.undo;
        if !plan.is_changed() || saved.is_ok_and(is_same) { Ok(()) } else { Err(stale().about(name)) }
    }
}

pub fn stale() -> Diagnostic {
    Diagnostic::new(Code::Stale, "it has changed since the plan was made")
}
