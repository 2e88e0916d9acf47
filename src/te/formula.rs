//! The arithmetic of load-aware metrics. Every result is rounded to the nearest whole number.

use super::TeSettings;
use crate::units::Bandwidth;

const GREATEST_IGP_METRIC: f64 = 16_777_214.0;

impl TeSettings {
    /// What a link costs at this utilisation.
    pub(super) fn te(&self, igp: u32, utilization: f64) -> u32 {
        (f64::from(igp) / (1.0 - utilization).max(0.0)).round().min(self.max_metric.0.into()) as u32
    }

    pub(super) fn smoothed(&self, te: u32, previous: Option<u32>) -> u32 {
        let blend = |previous: u32| self.alpha.0 * f64::from(te) + (1.0 - self.alpha.0) * f64::from(previous);
        previous.map_or(te, |previous| blend(previous).round() as u32)
    }

    /// What the routers get: the new value, unless it is too near to the one that they have.
    pub(super) fn held_back(&self, new: u32, old: u32) -> u32 {
        if f64::from(new.abs_diff(old)) > self.threshold.0 * f64::from(old) { new } else { old }
    }

    /// One less than the greatest, which would take the link out of the IGP.
    pub(super) fn igp(&self, bandwidth: Bandwidth) -> u32 {
        (self.reference_bandwidth.0 as f64 / bandwidth.0.max(1) as f64).round().clamp(1.0, GREATEST_IGP_METRIC) as u32
    }

    /// Over a path's links, each with its IGP metric and its utilisation by all other traffic.
    pub(super) fn margin(&self, links: impl Iterator<Item = (f64, f64)>) -> u32 {
        let cost = |igp: f64, utilization: f64| (igp / (1.0 - utilization).max(0.0)).min(self.max_metric.0.into());
        let room: f64 = links.map(|(igp, others)| cost(igp, self.target.0) - cost(igp, others)).sum();
        room.round().clamp(0.0, self.max_metric.0.into()) as u32
    }
}
