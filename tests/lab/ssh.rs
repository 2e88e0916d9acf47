//! Ways of logging in, against OpenSSH.

use std::process::{Command, Stdio};

use crate::lab::{Lab, eventually};
use crate::support::Run;

#[test]
#[ignore = "needs the lab"]
fn an_encrypted_key_opens_by_its_passphrase_or_by_the_agent() {
    let lab = Lab::new(&["zrh"]);
    let shell = |script: &str| {
        let mut command = Command::new("sh");
        command.args(["-ec", script]).current_dir(lab.path("")).env("SSH_AUTH_SOCK", lab.path("agent"));
        Run::from(command.output().unwrap()).status(0)
    };
    let with = |variable: &str, value: &str| Run::from(lab.command("pull").env(variable, value).output().unwrap());
    shell(
        "chmod 600 id_ed25519; cp id_ed25519 plain; ssh-keygen -p -N 'open sesame' -f id_ed25519; ssh-keygen -H -f known_hosts",
    );
    lab.run("pull").status(1).complains("give `passphrase_env`, or add it to the agent");

    let socket = lab.path("agent").display().to_string();
    let mut agent = Command::new("ssh-agent").args(["-D", "-a", &socket]).stdout(Stdio::null()).spawn().unwrap();
    eventually("the agent started", || lab.path("agent").exists());
    shell("ssh-add plain");
    let named = with("SSH_AUTH_SOCK", &socket);
    lab.edit("network/inventory.yaml", "identity_file: id_ed25519,", "");
    let unnamed = with("SSH_AUTH_SOCK", &socket);
    agent.kill().and_then(|()| agent.wait()).unwrap();
    named.status(0);
    unnamed.status(0);

    lab.edit("network/inventory.yaml", "name: zrh,", "name: zrh, identity_file: id_ed25519, passphrase_env: PHRASE,");
    with("PHRASE", "open sesame").status(0);
    assert!(!with("PHRASE", "open barley").status(1).complains("check the passphrase").stderr.contains("barley"));
}

#[test]
#[ignore = "needs the lab"]
fn an_old_router_is_reached_through_a_jump_host_and_only_by_opting_in() {
    let lab = Lab::new(&["zrh"]);
    let old = "-o KexAlgorithms=diffie-hellman-group14-sha1 -o Ciphers=aes128-cbc -o MACs=hmac-sha1";
    lab.exec(
        "zrh",
        &format!("/usr/sbin/sshd -o ListenAddress=127.0.0.1:2022 -o PidFile=/run/old.pid {old} -f /etc/sshd_config"),
    );
    let (port, known) = (lab.port("zrh"), lab.read("known_hosts"));
    let jump = format!("port: 2022, jump: {{host: 127.0.0.1, port: {port}, user: root, identity_file: id_ed25519}}");
    lab.edit("network/inventory.yaml", &format!("port: {port}"), &jump);
    lab.run("pull").status(1).complains("legacy_algorithms: true");
    lab.edit("network/inventory.yaml", "port: 2022", "port: 2022, legacy_algorithms: true");
    assert_eq!(lab.run("pull").status(1).codes(), ["E0402"]);
    let key = known.lines().next().unwrap().split_once(' ').unwrap().1;
    lab.write("known_hosts", format!("[127.0.0.?]:* {key}\n"));
    lab.apply(&["name: web, from: zrh, match: {dst: 10.1.0.0/24}, via: fw-fra"]);
    lab.expect("zrh-host 10.1.0.9", "zrh fra [fw-fra] ams ams-host");
    lab.write("known_hosts", format!("[127.0.0.?]:* {key}\n@revoked * {key}\n"));
    lab.run("pull").status(1).complains("its jump host").complains("revoked");
    lab.exec("zrh", "kill $(cat /run/old.pid)");
}
