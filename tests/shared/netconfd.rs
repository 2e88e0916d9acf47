use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::i2rs::MODULES;
use crate::reference;
use crate::support::{Run, Workspace};

/// A real netconfd behind a real OpenSSH server, both on the loopback.
pub struct Netconfd {
    pub port: u16,
    processes: [Child; 2],
    home: Workspace,
}

impl Netconfd {
    /// Its host key becomes known to the client.
    pub fn start(client: &Workspace) -> Self {
        let workspace = Workspace::empty();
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
        let known = std::fs::read_to_string(client.path(".ssh/known_hosts")).unwrap_or_default();
        client.write(".ssh/known_hosts", format!("{known}[127.0.0.1]:{port} {}", workspace.read("host_key.pub")));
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
        let is_ready = (0..300).any(is_ready);
        let server = Self { port, processes, home: workspace };
        assert!(is_ready);
        server
    }

    pub fn entry(&self, name: &str) -> String {
        format!(
            "  - {{name: {name}, platform: i2rs, host: 127.0.0.1, port: {}, user: root, identity_file: {}}}\n",
            self.port,
            self.home.path("id_ed25519").display()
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
