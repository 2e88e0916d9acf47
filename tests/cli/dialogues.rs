//! Applies over real SSH, to stand-ins.

use crate::support::stand_in::StandIn;
use crate::support::{Workspace, fixtures};

const KINDS: [&str; 3] = ["iosxr", "junos", "i2rs-calls"];

fn three(kind: &str) -> (Workspace, [StandIn; 3]) {
    let far = if kind == "iosxr" { "junos" } else { kind };
    let (workspace, routers) = (fixtures::workspace(kind), [kind, kind, far].map(StandIn::start));
    workspace.stand_ins(&[("zrh", kind, &routers[0]), ("vie", kind, &routers[1]), ("lon", far, &routers[2])]);
    (workspace, routers)
}

#[test]
fn apply_change_and_removal_converge() {
    for kind in KINDS {
        let (workspace, [zrh, ..]) = three(kind);
        workspace.ok("apply --yes");
        assert!(zrh.device().print().contains("segue") && zrh.device().trial.is_none() && !zrh.device().is_locked);
        workspace.ok("plan --live --exit-code");
        workspace.edit("intents/test.yaml", "[firewall, ids]", "[ids, firewall]");
        workspace.run("plan --live --exit-code").status(2);
        workspace.ok("apply --yes");
        workspace.ok("pull");
        workspace.ok("plan --exit-code");
        workspace.intents(&[""; 0]).ok("apply --yes --allow-removal");
        assert!(!zrh.device().print().contains("segue"), "{kind}");
    }
}

#[test]
fn no_secret_is_saved_and_a_banner_does_not_end_the_configuration() {
    let xr = "username a\n secret 10 hunter2\n!\nbanner motd ~\n\nend\nRP/0/RP0/CPU0:stand-in#\n~\nsegment-routing\n traffic-eng\n  pcc\n   pce address ipv4 10.0.0.1\n    password encrypted hunter2\n";
    let junos = "set system root-authentication encrypted-password hunter2\nset routing-options static route 0.0.0.0/0 bfd-liveness-detection authentication key-chain x\nset snmp community hunter2\n";
    for (kind, preamble) in [("iosxr", xr), ("junos", junos)] {
        let (workspace, [zrh, ..]) = three(kind);
        zrh.device().preamble = preamble.into();
        workspace.ok("apply --yes");
        workspace.ok("pull");
        let state = workspace.read("network/state/zrh.cfg");
        assert!(state.contains("segue-chain") && !state.contains("hunter2"), "{state}");
    }
}

#[test]
fn a_junos_plan_only_reads() {
    let (workspace, [zrh, ..]) = three("junos");
    workspace.ok("plan --live");
    let heard = zrh.device().heard.clone();
    assert!(heard.len() == 2 && heard[1].contains(r#"<get-configuration database="committed""#), "{heard:?}");
}

#[test]
fn each_failed_route_is_reported_by_its_intent() {
    let (workspace, [zrh, ..]) = three("i2rs-calls");
    zrh.device().faults.refuse = Some("192.0.2.".into());
    workspace
        .run("apply --yes")
        .status(1)
        .complains("a route of `sinkhole`: it is malformed")
        .complains("a route of `discarded`");
    assert!(!zrh.device().print().contains("segue"));
}

#[test]
fn ios_xr_says_why_a_commit_failed_and_never_reuses_a_label() {
    let (workspace, [zrh, ..]) = three("iosxr");
    zrh.device().faults.refuse = Some("commit".into());
    workspace.run("apply --yes").status(1).complains("zrh: the commit failed: the stand-in was told to refuse");
    zrh.device().faults.refuse = None;
    workspace.ok("apply --yes");
}

#[test]
fn state_of_a_later_version_is_refused() {
    for kind in KINDS {
        let (workspace, _routers) = three(kind);
        workspace.ok("pull");
        workspace
            .edit("network/state/zrh.cfg", "version 1", "version 2")
            .run("plan")
            .status(1)
            .complains("is version 2");
    }
}
