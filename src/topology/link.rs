//! Links, their two ends, and what it costs to cross them.

use std::fmt;
use std::net::IpAddr;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Affinity, EdgeId, Label, LinkId, NodeId, Srv6Sid};
use crate::diagnostic::Origin;
use crate::name::Name;
use crate::units::{Bandwidth, Delay, Load};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Metric {
    Igp,
    Te,
    Delay,
    Hops,
}

impl Metric {
    /// With its unit, if it has one.
    pub fn amount(self, amount: u64) -> String {
        if self == Self::Delay { Delay(amount).to_string() } else { amount.to_string() }
    }
}

impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(["igp", "te", "delay", "hops"][*self as usize])
    }
}

pub struct Link {
    pub name: Name,
    pub origin: Origin,
    pub ends: [LinkEnd; 2],
    pub up: bool,
}

/// One end of a link, with the attributes that hold for traffic leaving it.
pub struct LinkEnd {
    pub node: NodeId,
    pub interface: Option<String>,
    pub address: Option<IpAddr>,
    pub label: Option<Label>,
    pub sid: Option<Srv6Sid>,
    pub igp: u32,
    pub te: u32,
    pub delay: Option<Delay>,
    pub bandwidth: Option<Bandwidth>,
    pub affinity: Affinity,
    pub srlgs: Vec<u32>,
    pub load: Option<Load>,
    pub handed: Handed,
}

/// The attributes that `te metrics` has set, and that are therefore segue's. A metric holds what the snapshot said.
#[derive(Clone, Copy, Default)]
pub struct Handed {
    pub igp: Option<u32>,
    pub te: Option<u32>,
    pub affinity: bool,
}

impl LinkEnd {
    pub fn utilization(&self) -> Option<f64> {
        match self.load? {
            Load::Share(share) => Some(share.0 as f64 / 10_000.0),
            Load::Rate(rate) => {
                self.bandwidth.filter(|capacity| capacity.0 > 0).map(|capacity| rate.0 as f64 / capacity.0 as f64)
            }
        }
    }

    pub fn metric(&self, metric: Metric) -> Option<u64> {
        match metric {
            Metric::Igp => Some(self.igp.into()),
            Metric::Te => Some(self.te.into()),
            Metric::Delay => self.delay.map(|delay| delay.0),
            Metric::Hops => Some(1),
        }
    }
}

/// One direction of a link that is up, between nodes that are up.
#[derive(Clone, Copy)]
pub struct Edge {
    pub tail: NodeId,
    pub head: NodeId,
    pub link: LinkId,
    /// The same link, the other way.
    pub reverse: EdgeId,
    pub(super) side: u8,
}

impl Edge {
    /// Which of its link's ends it leaves by.
    pub fn side(&self) -> usize {
        self.side.into()
    }
}
