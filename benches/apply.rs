//! Times an apply to many slow stand-in routers: apply [SEGUE]. `run.py` runs it with a release build of segue.

#[path = "../tests/support/mod.rs"]
#[allow(unused_imports, reason = "the tests inside it are left out of a benchmark")]
mod support;

use std::process::Command;
use std::time::{Duration, Instant};

use itertools::Itertools;
use support::stand_in::StandIn;
use support::{Run, Workspace};

const ROUTERS: usize = 200;
const REPLY: Duration = Duration::from_millis(50);

fn main() {
    let segue = std::env::args().skip(1).find(|word| !word.starts_with('-'));
    let each = |item: &dyn Fn(usize) -> String| (0..ROUTERS).map(item).collect_vec();
    let nodes = each(&|n| format!("{{name: r{n}, router_id: 10.0.0.{}, mpls: {{index: {n}}}}}", n + 1)).join(", ");
    let links = each(&|n| format!("{{a: {{node: r{n}}}, b: {{node: r{}}}}}", (n + 1) % ROUTERS)).join(", ");
    let intents = each(&|n| format!("name: i{n}, from: r{n}, to: r{}, match: {{dst: 10.1.0.0/24}}", (n + 9) % ROUTERS));
    let names = each(&|n| format!("r{n}"));

    println!("\n| Stand-ins, at {REPLY:?} a reply | `apply` |\n|---|---|");
    for kind in ["iosxr", "junos"] {
        let (workspace, routers) = (Workspace::empty(), names.iter().map(|_| StandIn::start(kind)).collect_vec());
        routers.iter().for_each(|router| router.device().faults.delay = REPLY);
        workspace.write("network/topology.yaml", format!("nodes: [{nodes}]\nlinks: [{links}]")).intents(&intents);
        workspace.stand_ins(&names.iter().zip(&routers).map(|(name, router)| (&**name, kind, router)).collect_vec());
        let mut command = Command::new(segue.as_deref().unwrap_or(env!("CARGO_BIN_EXE_segue")));
        command.args(["apply", "--yes"]).current_dir(workspace.path("")).env("HOME", workspace.path(""));
        let start = Instant::now();
        Run::from(command.env("PASSWORD", support::stand_in::PASSWORD).output().unwrap()).status(0);
        println!("| {ROUTERS} {kind} | {:.1} s |", start.elapsed().as_secs_f64());
        assert!(routers.iter().all(|router| router.device().print().contains("segue")));
    }
}
