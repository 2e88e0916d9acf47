//! `segue.yaml`.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;

use crate::intent::TenantSpec;
use crate::intent::spec::{IntentSpec, SliceSpec};
use crate::policy::ColorPool;
use crate::te::TeSettings;
use crate::units::Percent;
use crate::yaml::{Located, Version};

/// Where a workspace keeps its files, and what holds for all of its intents. Paths start at this file's folder.
#[derive(Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(title = "segue settings")]
pub struct Settings {
    #[serde(rename = "version")]
    _version: Option<Version>,
    /// Later files add to earlier ones and override them, by name. Default: `network/topology.yaml`.
    pub topology: Vec<PathBuf>,
    /// Default: `network/inventory.yaml`.
    pub inventory: PathBuf,
    /// Every `*.yaml` and `*.yml` below this folder. Default: `intents`.
    pub intents: PathBuf,
    /// The folder of saved router state. Default: `network/state`.
    pub state: PathBuf,
    /// A file here overrides the built-in template of the same path. Default: `templates`.
    pub templates: PathBuf,
    /// Intent fields that apply where an intent is silent.
    pub defaults: Option<Located<IntentSpec>>,
    /// Default: `[100000, 999999999]`.
    pub colors: ColorPool,
    /// The share of its policies and routes that one apply may remove without `--allow-removal`. Default: `50%`.
    pub max_removal: Percent,
    pub slices: Vec<Located<SliceSpec>>,
    pub tenants: Vec<Located<TenantSpec>>,
    pub te: TeSettings,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            _version: None,
            topology: vec!["network/topology.yaml".into()],
            inventory: "network/inventory.yaml".into(),
            intents: "intents".into(),
            state: "network/state".into(),
            templates: "templates".into(),
            defaults: None,
            colors: ColorPool::default(),
            max_removal: Percent(5000),
            slices: Vec::new(),
            tenants: Vec::new(),
            te: TeSettings::default(),
        }
    }
}
