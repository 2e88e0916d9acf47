//! A scratch workspace whose routers are the lab's.

use std::collections::BTreeSet;
use std::ops::Deref;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use itertools::Itertools;

use crate::support::{Run, Workspace, root};

pub const FRR: [&str; 4] = ["cph", "hel", "osl", "sto"];

pub struct Lab {
    workspace: Workspace,
    routers: &'static [&'static str],
}

pub fn folder() -> PathBuf {
    std::env::var_os("SEGUE_LAB").expect("run these with `tests/lab/lab test`").into()
}

fn script<'a>(arguments: impl IntoIterator<Item = &'a str>) -> Run {
    Command::new(root().join("tests/lab/lab")).args(arguments).output().unwrap().into()
}

impl Lab {
    /// Only these routers are in the inventory, since each one read takes a second under emulation.
    pub fn new(routers: &'static [&'static str]) -> Self {
        let (workspace, folder) = (Workspace::network(), folder());
        let ports = std::fs::read_to_string(folder.join("ports")).unwrap();
        let ports = ports.split_whitespace().tuples().filter(|(name, _)| routers.contains(name));
        let entries = ports
            .map(|(name, port)| {
                format!(
                    "  - {{name: {name}, port: {port}{}}}\n",
                    if FRR.contains(&name) { ", platform: frr" } else { "" }
                )
            })
            .join("");
        let defaults =
            "platform: linux, host: 127.0.0.1, user: root, identity_file: id_ed25519, known_hosts: known_hosts";
        workspace.write("network/inventory.yaml", format!("defaults: {{{defaults}}}\nrouters:\n{entries}"));
        for file in ["id_ed25519", "known_hosts"] {
            workspace.write(file, std::fs::read(folder.join(file)).unwrap());
        }
        if routers.iter().any(|router| FRR.contains(router)) {
            workspace.overlay(&std::fs::read_to_string(root().join("tests/lab/frr/network/topology.yaml")).unwrap());
        }
        Self { workspace, routers }
    }

    pub fn port(&self, router: &str) -> u16 {
        let ports = std::fs::read_to_string(folder().join("ports")).unwrap();
        ports.split_whitespace().skip_while(|word| *word != router).nth(1).unwrap().parse().unwrap()
    }

    /// Sends packets for as long as `during` takes, and gives the wires that they crossed.
    pub fn stream(&self, probe: &str, during: impl FnOnce()) -> String {
        script(["guest", "start_stream"].into_iter().chain(probe.split(' '))).status(0);
        during();
        script(["guest", "stop_stream"]).status(0).stdout
    }

    /// Brings the deadline of every rollback timer forward to now. Says whether none was left.
    pub fn expire_timers(&self) -> bool {
        script(["guest", "expire_timers"]).status(0).stdout.is_empty()
    }

    /// The link carries nothing, and the underlay routes round it, until the result is dropped.
    pub fn cut(&self, a: &str, b: &str) -> impl Drop {
        struct Cut;
        impl Drop for Cut {
            fn drop(&mut self) {
                script(["converge"]).status(0);
            }
        }
        script(["converge", a, b]).status(0);
        Cut
    }

    #[track_caller]
    pub fn apply(&self, intents: &[&str]) {
        self.intents(intents).ok("apply --yes --allow-removal");
    }

    #[track_caller]
    pub fn clear(&self) {
        self.apply(&[]);
    }

    #[track_caller]
    pub fn exec(&self, namespace: &str, command: &str) -> String {
        script(["exec", namespace, "bash", "-ec", command]).status(0).stdout
    }

    #[track_caller]
    pub fn vtysh(&self, router: &str, commands: &[&str]) -> String {
        script(["ssh", router, &format!("vtysh -c '{}'", commands.join("' -c '"))]).status(0).stdout
    }

    /// Sends ten packets, and checks that all of them crossed the wires of `path`, and none any other wire.
    #[track_caller]
    pub fn expect(&self, probe: &str, path: &str) {
        assert_eq!(self.trace(probe), wires(probe, path), "{probe}");
    }

    /// The same, where a busy routing daemon may not yet have told the kernel.
    #[track_caller]
    pub fn expect_soon(&self, probe: &str, path: &str) {
        eventually(&format!("packets took {path}"), || self.trace(probe) == wires(probe, path));
    }

    #[track_caller]
    pub fn trace(&self, probe: &str) -> BTreeSet<String> {
        script(["trace"].into_iter().chain(probe.split(' '))).status(0).stdout.lines().map(String::from).collect()
    }
}

/// A service is a detour from the router before it.
fn wires(probe: &str, path: &str) -> BTreeSet<String> {
    let mut at = probe.split(' ').next().unwrap();
    let wire = |stop| match str::strip_prefix(stop, '[') {
        Some(service) => format!("{at}>{} 10", service.trim_end_matches(']')),
        None => format!("{}>{stop} 10", std::mem::replace(&mut at, stop)),
    };
    path.split(' ').map(wire).collect()
}

#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !holds() {
        assert!(Instant::now() < deadline, "it never came true that {what}");
        std::thread::sleep(Duration::from_millis(300));
    }
}

impl Deref for Lab {
    type Target = Workspace;

    fn deref(&self) -> &Workspace {
        &self.workspace
    }
}

impl Drop for Lab {
    fn drop(&mut self) {
        script(["guest", "wipe"].into_iter().chain(self.routers.iter().copied()));
    }
}
