use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use itertools::Itertools;

use crate::frr::await_isis;
use crate::lab::{Lab, eventually};
use crate::support::watching::Watching;

#[test]
#[ignore = "needs the lab"]
fn the_intents_of_a_new_workspace_work_in_the_lab() {
    let lab = Lab::new(&["ams"]);
    lab.ok("init .new");
    for file in ["segue.yaml", "intents/example.yaml"] {
        lab.write(file, lab.read(&format!(".new/{file}")));
    }
    lab.ok("apply --yes");
    lab.expect("ams-host 10.4.0.9 protocol=tcp port=443", "ams fra [fw-fra] fra-host");
}

#[test]
#[ignore = "needs the lab"]
fn a_push_moves_packets_a_bad_one_does_not_and_a_revert_moves_them_back() {
    let lab = Lab::new(&["zrh"]);
    lab.ok("init .new --ci gitlab");
    let pipeline: serde_json::Value =
        serde_saphyr::from_str(&lab.read(".new/.gitlab-ci.yml").replace("!reference", "")).unwrap();
    let script =
        |job: &str| pipeline[job]["script"].as_array().unwrap().iter().map(|line| line.as_str().unwrap()).join("\n");
    let web = |via: &str| [format!("name: web, match: {{src: 10.12.0.0/16, dst: 10.1.0.0/24}}, via: {via}")];
    lab.intents(&web("fw-fra")).ok("lock");
    lab.push();
    let programs = Path::new(env!("CARGO_BIN_EXE_segue")).parent().unwrap().display();
    let hook = format!(
        "#!/bin/sh -e\nread -r CI_MERGE_REQUEST_DIFF_BASE_SHA _\nunset GIT_DIR\nPATH={programs}:$PATH CI_PROJECT_DIR=$PWD/job\n\
         rm -rf job\ngit clone -q . job\ncd job\n{}\ncat plan.md\n{}\n",
        script("plan"),
        script("apply")
    );
    lab.write(".origin/hooks/post-receive", hook);
    std::fs::set_permissions(lab.path(".origin/hooks/post-receive"), PermissionsExt::from_mode(0o755)).unwrap();
    let (probe, by_fra) = ("zrh-host 10.1.0.9", "zrh fra [fw-fra] ams ams-host");
    let by_mil = "zrh mil [fw-mil] zrh fra ams ams-host";

    lab.push().complains("applied: zrh");
    lab.expect(probe, by_fra);
    // As in a browser: one file changes, and the lock stays as it was.
    lab.intents(&web("fw-mil")).push().complains("via: fw-fra → fw-mil");
    lab.expect(probe, by_mil);
    lab.intents(&web("fw-nowhere")).push().complains("E0111");
    lab.expect(probe, by_mil);
    lab.git("revert --no-edit HEAD HEAD~1");
    lab.git("push -q").complains("applied: zrh");
    lab.expect(probe, by_fra);
}

#[test]
#[ignore = "needs the lab"]
fn watch_follows_firewalls_as_they_are_withdrawn_and_mends_a_hand_edit() {
    let lab = Lab::new(&["osl"]);
    await_isis(&lab);
    let guards = [("cph", "fc00:0:21:f001::"), ("hel", "fc00:0:22:f001::")];
    let services = guards.map(|(node, sid)| format!("{{name: guard-{node}, type: guard, sid: '{sid}', label: 14901}}"));
    lab.write("network/local.yaml", format!("services: [{}]", services.join(", ")));
    lab.write("segue.yaml", "topology: [network/collected.yaml, network/local.yaml]");
    lab.intents(&["name: web, from: osl, match: {dst: 10.24.1.0/24}, via: guard"]).push();
    let routes = guards.map(|(node, sid)| lab.exec(node, &format!("ip -6 route show {sid}/64")).trim().to_owned());
    let set = |guard: usize, verb: &str| {
        let (node, sid) = guards[guard];
        lab.exec(node, &format!("ip -6 route {verb} {}", routes[guard]));
        let is_announced = || lab.vtysh("osl", &["show isis mpls-te database json"]).contains(sid);
        eventually("IS-IS spread the news", || is_announced() == (verb == "add"));
    };
    let (probe, by_hel) = ("osl-host 10.24.1.9", "osl cph hel [guard-hel] sto sto-host");

    let mut watching = Watching::start(&lab, "");
    let log = watching.round();
    assert!(log.contains("applied: osl"), "{log}");
    lab.expect_soon(probe, "osl cph [guard-cph] sto sto-host");
    let log = watching.after(|| set(0, "del"));
    assert!(log.contains("service guard-cph: down") && log.contains("applied: osl"), "{log}");
    lab.expect_soon(probe, by_hel);

    let running = lab.vtysh("osl", &["show running-config"]);
    let route = running.lines().find(|line| line.contains(" color ") && line.starts_with("ip route")).unwrap();
    let log = watching.after(|| lab.vtysh("osl", &["configure", &format!("no {route}")]));
    assert!(log.contains("applied: osl"), "{log}");
    lab.expect_soon(probe, by_hel);

    let log = watching.after(|| set(1, "del"));
    assert!(log.contains("E0211"), "{log}");
    lab.expect_soon(probe, "osl");
    watching.stop();
    (0..2).for_each(|guard| set(guard, "add"));
    lab.ok("topology collect");
    lab.clear();
}
