//! What has failed, in a network whose ids stay as they were.

use crate::topology::{EdgeId, LinkId, NodeId, ServiceId, Topology};

#[derive(Clone, Default)]
pub struct Outage {
    pub links: Vec<LinkId>,
    pub nodes: Vec<NodeId>,
    pub srlgs: Vec<u32>,
    pub services: Vec<ServiceId>,
}

impl Outage {
    pub fn takes(&self, topology: &Topology, edge: EdgeId) -> bool {
        let edge = &topology[edge];
        let shares_risk = |srlg: &u32| topology[edge.link].ends.iter().any(|end| end.srlgs.contains(srlg));
        self.links.contains(&edge.link)
            || self.nodes.iter().any(|node| [edge.tail, edge.head].contains(node))
            || self.srlgs.iter().any(shares_risk)
    }
}
