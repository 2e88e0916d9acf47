//! The example's network with vendors' routers in it. zrh is the one under test.

use super::{Workspace, root};

fn fixture(name: &str) -> String {
    std::fs::read_to_string(root().join(format!("tests/fixtures/{name}.yaml"))).unwrap()
}

/// Each intent's fields. `kind` is a platform, or `i2rs-calls`.
pub fn intents(kind: &str) -> Vec<String> {
    fixture(kind).lines().filter_map(|line| line.strip_prefix("  - {")?.strip_suffix('}')).map(String::from).collect()
}

/// The inventory's fields for a router of this kind.
pub fn platform(kind: &str) -> String {
    match kind {
        "i2rs-calls" => "platform: i2rs, rib_access: calls".into(),
        "junos" => "platform: junos, steering_prefix: 100.64.0.0/24".into(),
        _ => format!("platform: {kind}"),
    }
}

pub fn workspace(kind: &str) -> Workspace {
    let workspace = Workspace::network();
    let (own, other) = (platform(kind), if kind == "iosxr" { "junos" } else { "iosxr" });
    let manage = if matches!(kind, "iosxr" | "junos") { ", manage: [te_metrics, affinities]" } else { "" };
    let routers = format!(
        "[{{name: zrh, {own}{manage}}}, {{name: vie, {own}}}, {{name: lon, platform: {}}}]",
        if kind == "junos" { kind } else { other }
    );
    workspace
        .overlay(&fixture("network"))
        .write("network/inventory.yaml", format!("routers: {routers}\n"))
        .intents(&intents(kind));
    workspace
}

impl Workspace {
    /// zrh's commands and their undo, planned against this state.
    #[track_caller]
    pub fn plan_zrh(&self, state: &str) -> [Vec<String>; 2] {
        let plan = self.write("network/state/zrh.cfg", state).ok("plan --format json").json();
        let zrh = plan["routers"].as_array().unwrap().iter().find(|router| router["name"] == "zrh").unwrap();
        ["commands", "undo"].map(|key| serde_json::from_value(zrh[key].clone()).unwrap())
    }
}
