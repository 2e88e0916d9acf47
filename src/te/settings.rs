//! `te` in `segue.yaml`.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;

use crate::units::{Bandwidth, Ratio};
use crate::yaml::Whole;

/// The constants of `segue te metrics`.
#[derive(Deserialize, JsonSchema)]
#[serde(default)]
pub struct TeSettings {
    /// Where the results are kept. Default: `network/te.yaml`.
    pub file: PathBuf,
    /// A CSV file of what each policy carries: `name,from,to,rate`, by intent. Default: its `qos.reserve`.
    pub rates: Option<PathBuf>,
    /// The weight of a new measurement against the old. Default: 0.7.
    pub alpha: Ratio,
    /// The utilisation above which a link is congested. Default: 70%.
    pub target: Ratio,
    /// What is left of a margin each time that a list grows. Default: 0.7.
    pub margin_decay: Ratio,
    /// A change that is no greater than this share is held back. Default: 10%.
    pub threshold: Ratio,
    /// The metric of a full link. Default: 2147483647.
    pub max_metric: Whole<1, 2_147_483_647>,
    /// Whether to derive IGP metrics from bandwidth. Default: false.
    pub igp_metrics: bool,
    /// The bandwidth whose IGP metric is 1. Default: `1T`.
    pub reference_bandwidth: Bandwidth,
    /// Whether to derive affinities from bandwidth. Default: false.
    pub capacity_affinities: bool,
    /// The bandwidths that have affinities. Default: `[100M, 1G, 10G, 25G, 40G, 100G, 400G]`.
    pub capacities: Vec<Bandwidth>,
}

impl Default for TeSettings {
    fn default() -> Self {
        Self {
            file: "network/te.yaml".into(),
            rates: None,
            alpha: Ratio(0.7),
            target: Ratio(0.7),
            margin_decay: Ratio(0.7),
            threshold: Ratio(0.1),
            max_metric: Whole(2_147_483_647),
            igp_metrics: false,
            reference_bandwidth: Bandwidth(1_000_000_000_000),
            capacity_affinities: false,
            capacities: [100, 1000, 10_000, 25_000, 40_000, 100_000, 400_000]
                .map(|mbps| Bandwidth(mbps * 1_000_000))
                .into(),
        }
    }
}
