use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use itertools::Itertools;

use crate::support::models::{Model, rib::Ribs};
use crate::support::{Run, Workspace, fixtures};
use crate::{reference, yanglint};

const MODULES: &str = "netconf/yang/ietf";

/// A real netconfd behind a real OpenSSH server, both on the loopback.
pub struct Netconfd {
    pub port: u16,
    processes: [Child; 2],
}

impl Netconfd {
    /// Its files go into the workspace, along with the key `id_ed25519` and its known host.
    pub fn start(workspace: &Workspace) -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let folder = workspace.path("").display().to_string();
        for key in ["id_ed25519", "host_key"] {
            Run::from(
                Command::new("ssh-keygen")
                    .args(["-q", "-t", "ed25519", "-N", "", "-f"])
                    .arg(workspace.path(key))
                    .output()
                    .unwrap(),
            )
            .status(0);
        }
        let known = std::fs::read_to_string(workspace.path(".ssh/known_hosts")).unwrap_or_default();
        workspace.write(".ssh/known_hosts", format!("{known}[127.0.0.1]:{port} {}", workspace.read("host_key.pub")));
        workspace.write("startup.xml", r#"<config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"/>"#);
        let settings = format!(
            "ListenAddress 127.0.0.1:{port}\nHostKey {folder}host_key\nAuthorizedKeysFile {folder}id_ed25519.pub\nStrictModes no\nUsePAM no\nPidFile none\n\
             PasswordAuthentication no\nSubsystem netconf /usr/sbin/netconf-subsystem --ncxserver-sockname={port}@{folder}ncx.sock\n"
        );
        workspace.write("sshd_config", settings);
        std::fs::create_dir_all("/run/sshd").unwrap();
        let spawn = |program: &str, arguments: String| {
            let mut command = Command::new(program);
            command
                .args(arguments.split(' '))
                .env("HOME", &folder)
                .current_dir(&folder)
                .stdin(Stdio::null())
                .stdout(Stdio::null())
                .spawn()
                .unwrap()
        };
        let modules = format!(
            "--modpath={}:/usr/share/yuma/modules --module=iana-if-type --module=ietf-interfaces --module=ietf-i2rs-rib",
            reference(MODULES).display()
        );
        let server = format!(
            "--port={port} --ncxserver-sockname={folder}ncx.sock --superuser=root --target=candidate --startup={folder}startup.xml {modules}"
        );
        let processes =
            [spawn("/usr/sbin/netconfd", server), spawn("/usr/sbin/sshd", format!("-D -f {folder}sshd_config"))];
        let is_ready = |_| {
            std::thread::sleep(Duration::from_millis(100));
            workspace.path("ncx.sock").exists() && TcpStream::connect(("127.0.0.1", port)).is_ok()
        };
        let server = Self { port, processes };
        assert!((0..300).any(is_ready));
        server
    }

    pub fn entry(&self, name: &str) -> String {
        format!(
            "  - {{name: {name}, platform: i2rs, host: 127.0.0.1, port: {}, user: root, identity_file: id_ed25519}}\n",
            self.port
        )
    }
}

impl Drop for Netconfd {
    fn drop(&mut self) {
        for process in &mut self.processes {
            _ = process.kill().and_then(|()| process.wait());
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn apply_change_and_removal_work_against_netconfd() {
    let workspace = fixtures::workspace("i2rs");
    let server = Netconfd::start(&workspace);
    workspace.write("network/inventory.yaml", format!("routers:\n{}", server.entry("zrh")));
    let held = || {
        workspace.ok("apply --yes");
        workspace.ok("plan --live --exit-code");
        workspace.ok("pull");
        workspace.ok("plan --exit-code");
        workspace.read("network/state/zrh.cfg")
    };
    let labels = |state: &str| {
        state
            .lines()
            .filter_map(|line| line.trim().strip_prefix("<label>")?.strip_suffix("</label>"))
            .sorted()
            .join(" ")
    };
    let state = held();
    assert!(
        state.contains("<src-ipv4-prefix>10.12.0.0/16<")
            && state.contains("discard")
            && state.contains("2001:db8:dead::/48")
    );
    assert_eq!(labels(&state), "15901 15902 16001 16002 16004");
    workspace.intents(&fixtures::intents("i2rs")[1..2]).edit("intents/test.yaml", "[firewall, ids]", "firewall");
    let state = held();
    assert_eq!((labels(&state).as_str(), state.matches("<route-list>").count()), ("15901 16002 16004", 1));

    workspace.intents(&["name: bad, kind: route, from: zrh, match: {dst: 192.0.2.0/24}, next_hops: {address: 10.0.0.1, interface: absent0}"]);
    workspace.run("apply --yes").status(1).complains("a route of `bad`");
    workspace.ok("pull");
    assert_eq!(workspace.read("network/state/zrh.cfg"), state);
    workspace.intents(&[""; 0]);
    assert!(!held().contains("rib-list"));
}

#[test]
#[ignore = "needs ../shared"]
fn the_calls_and_the_configuration_are_valid_by_the_yang() {
    let (workspace, mut router) = (fixtures::workspace("i2rs-calls"), Ribs::default());
    // An interface's name must exist in the agent's own data, which yanglint does not have.
    let all =
        fixtures::intents("i2rs-calls").iter().map(|intent| intent.replace(", interface: eth1", "")).collect_vec();
    let changed = all[1..]
        .iter()
        .map(|intent| intent.replace("10.254.0.18", "10.254.0.16").replace("ence: 30", "ence: 40"))
        .collect_vec();
    let mut calls = Vec::new();
    for intents in [all, changed, Vec::new()] {
        let [commands, _] = workspace.intents(&intents).plan_zrh(&router.print());
        router.run_all(&commands);
        calls.extend(commands);
    }
    for name in [
        "rib-add",
        "rib-delete",
        "nh-add",
        "nh-delete",
        "route-add",
        "route-update",
        "route-delete",
        "updated-nexthop",
        "updated-route-attr",
    ] {
        assert!(calls.iter().any(|call| call.contains(&format!("<{name}"))), "{name}");
    }
    let files = calls
        .iter()
        .enumerate()
        .map(|(n, call)| workspace.write(format!("{n}.xml"), call).path(format!("{n}.xml")))
        .collect_vec();
    yanglint(MODULES, "rpc", &files);

    let workspace = fixtures::workspace("i2rs");
    workspace.ok("render --out built");
    yanglint(MODULES, "config", &[workspace.write("rib.xml", workspace.read("built/zrh.cfg")).path("rib.xml")]);
}
