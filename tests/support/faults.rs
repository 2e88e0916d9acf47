//! The faults that every kind of router is put through. Each strikes at zrh, one of three routers.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, ChildStderr, Command, Stdio};

use super::relay::Relay;
use super::{Run, Workspace};

pub const HEADENDS: [&str; 3] = ["zrh", "vie", "lon"];
const STRANGE_KEY: &str = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEB";

pub trait Routers {
    fn workspace(&self) -> &Workspace;

    fn port_of_zrh(&self) -> u16;

    /// What each router says that it holds.
    fn states(&self) -> Vec<String>;

    /// Returns once no rollback timer is running.
    fn await_timers(&self);

    fn known_hosts(&self) -> &str {
        ".ssh/known_hosts"
    }

    fn has_timers(&self) -> bool {
        true
    }

    /// Three variants, which differ on every router.
    fn intents(&self, variant: usize) -> Vec<String> {
        HEADENDS.map(|headend| detour(headend, variant)).into()
    }
}

pub fn detour(headend: &str, variant: usize) -> String {
    let via = ["mad", "ber", "mil"][variant];
    format!("name: {headend}, from: {headend}, match: {{dst: 10.1.0.0/24}}, via: {{node: {via}}}, dataplane: sr-mpls")
}

/// A run that a test follows step by step.
pub struct Running {
    child: Child,
    stderr: BufReader<ChildStderr>,
    heard: String,
}

impl Running {
    /// Returns when zrh has reached the step.
    pub fn until(workspace: &Workspace, arguments: &str, step: &str) -> Self {
        let mut child = workspace.command(arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (mut stderr, mut heard) = (BufReader::new(child.stderr.take().unwrap()), String::new());
        while !heard.ends_with(&format!("zrh  {step}\n")) {
            assert!(stderr.read_line(&mut heard).unwrap() > 0, "it never came to {step}:\n{heard}");
        }
        Self { child, stderr, heard }
    }

    pub fn signal(&self, name: &str) {
        Command::new("sh").args(["-c", &format!("kill -{name} {}", self.child.id())]).status().unwrap();
    }

    pub fn finish(mut self) -> Run {
        self.stderr.read_to_string(&mut self.heard).unwrap();
        Run { stderr: self.heard, ..self.child.wait_with_output().unwrap().into() }
    }
}

/// Puts a relay in front of zrh for the length of `test`.
fn relayed(routers: &impl Routers, test: impl FnOnce(&Relay)) {
    let (workspace, port) = (routers.workspace(), routers.port_of_zrh());
    let relay = Relay::to(port);
    let move_port = |from: u16, to: u16| {
        workspace.edit("network/inventory.yaml", &format!("port: {from}"), &format!("port: {to}"));
        workspace.edit(routers.known_hosts(), &format!("]:{from} "), &format!("]:{to} "));
    };
    move_port(port, relay.port);
    test(&relay);
    move_port(relay.port, port);
}

/// Whatever is wrong before the first commit changes nothing anywhere.
pub fn refusals(routers: &impl Routers) {
    let workspace = routers.workspace();
    workspace.intents(&routers.intents(0)).ok("apply --yes");
    let before = routers.states();
    let refused = |arguments: &str, code: &str| {
        let run = workspace.run(arguments).status(1);
        assert!(run.codes().contains(&code) && !run.stderr.contains("committing"), "{}", run.stderr);
    };
    let with = |file: &str, text: String, code: &str| {
        let sound = workspace.read(file);
        workspace.write(file, text);
        refused("apply --yes", code);
        workspace.write(file, sound);
    };
    workspace.intents(&[""; 0]);
    refused("apply --yes", "E0409");
    workspace.intents(&routers.intents(1));
    refused("apply", "E0405");
    relayed(routers, |relay| {
        relay.cut();
        refused("apply --yes", "E0401");
    });
    let (host, known) = (format!("[127.0.0.1]:{} ", routers.port_of_zrh()), workspace.read(routers.known_hosts()));
    with(routers.known_hosts(), known.replace(&host, &format!("{host}{STRANGE_KEY}\n# ")), "E0402");
    let inventory = workspace.read("network/inventory.yaml").replace("user: root, identity_file", "identity_file");
    let inventory = inventory.replace("name: zrh,", "name: zrh, user: stranger, password_env: HOME,");
    with(
        "network/inventory.yaml",
        inventory.replace("defaults: {platform", "defaults: {user: root, platform"),
        "E0403",
    );
    assert_eq!(routers.states(), before);

    workspace.ok("plan --live --out plan.json");
    workspace.intents(&routers.intents(2)).ok("apply --yes --routers zrh");
    let edited = routers.states();
    assert!(edited[0] != before[0] && edited[1..] == before[1..]);
    refused("apply plan.json", "E0407");
    assert_eq!(routers.states(), edited);
    workspace.intents(&routers.intents(0)).ok("apply --yes");
}

/// The connection drops, or segue is killed, at each step in turn.
pub fn breaks(routers: &impl Routers) {
    let workspace = routers.workspace();
    let mut variants = (0..3).cycle();
    let mut next = || workspace.intents(&routers.intents(variants.next().unwrap()));
    next().ok("apply --yes");
    let mut before = routers.states();
    relayed(routers, |relay| {
        for step in ["locking", "committing", "verifying", "confirming"] {
            for is_killed in [false, true] {
                let mut running = Running::until(next(), "apply --yes", step);
                if is_killed {
                    running.child.kill().unwrap()
                } else {
                    relay.cut()
                }
                let run = running.finish();
                relay.mend();
                routers.await_timers();
                // On a busy machine the blow may land late, so the run's own words say how far it had got.
                if !run.stderr.contains("confirming") && routers.has_timers() {
                    assert_eq!(routers.states(), before, "{step}, killed: {is_killed}\n{}", run.stderr);
                }
                workspace.ok("apply --yes");
                let now = routers.states();
                assert!(now.iter().zip(&before).all(|(now, before)| now != before));
                before = now;
            }
        }
    });
    workspace.ok("plan --live --exit-code");
    workspace.intents(&routers.intents(0)).ok("apply --yes");
}
