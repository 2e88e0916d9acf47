use crate::lab::{Lab, eventually};

pub const TOUR: &str = "name: tour, from: osl, match: {dst: 10.24.1.0/24}, via: {node: hel}";
const PROBE: &str = "osl-host 10.24.1.9";

pub fn await_isis(lab: &Lab) {
    let has_all = |router| {
        let labels = lab.exec(router, "ip -M route");
        (21..=24).filter(|index| labels.contains(&format!("160{index}"))).count() >= 3
    };
    eventually("IS-IS converged", || {
        crate::lab::FRR.into_iter().all(has_all) && lab.trace(PROBE).contains("sto>sto-host 10")
    });
}

#[test]
#[ignore = "needs the lab"]
fn a_policy_carries_packets_and_change_drift_and_removal_converge() {
    let lab = Lab::new(&["osl"]);
    await_isis(&lab);
    lab.vtysh(
        "osl",
        &[
            "configure",
            "ip route 192.0.2.0/24 10.254.1.1",
            "segment-routing",
            "traffic-eng",
            "segment-list theirs",
            "index 1 mpls label 16021",
        ],
    );
    let running = || lab.vtysh("osl", &["show running-config"]);
    let before = running();
    lab.expect(PROBE, "osl sto sto-host");

    lab.apply(&[&format!("{TOUR}, on_failure: drop")]);
    lab.expect_soon(PROBE, "osl cph hel sto sto-host");
    lab.expect("osl-host 10.24.2.9", "osl sto sto-host");
    lab.ok("plan --live --exit-code");

    let changed = "name: tour, from: osl, match: {dst: 10.24.1.0/24}, avoid: {links: osl-sto}, binding_sid: 1111";
    lab.apply(&[changed]);
    lab.expect_soon(PROBE, "osl cph sto sto-host");

    let list = running()
        .lines()
        .find_map(|line| line.trim().strip_prefix("segment-list segue").map(|rest| format!("segment-list segue{rest}")))
        .unwrap();
    lab.vtysh(
        "osl",
        &[
            "configure",
            "segment-routing",
            "traffic-eng",
            &list,
            "index 10 mpls label 16022",
            "index 15 mpls label 16021",
        ],
    );
    lab.run("plan --live --exit-code").status(2).prints("-  index 15 mpls label 16021");
    lab.apply(&[changed]);
    lab.expect_soon(PROBE, "osl cph sto sto-host");

    lab.apply(&["name: tour, from: osl, match: {dst: 10.24.1.0/24}, protect: link, color: 7, binding_sid: 1111"]);
    lab.expect_soon(PROBE, "osl sto sto-host");
    lab.clear();
    assert_eq!(running(), before);
    lab.vtysh(
        "osl",
        &[
            "configure",
            "no ip route 192.0.2.0/24 10.254.1.1",
            "segment-routing",
            "traffic-eng",
            "no segment-list theirs",
        ],
    );
}

#[test]
#[ignore = "needs the lab"]
fn routes_blocks_and_te_metrics_read_back_as_they_were_written() {
    let lab = Lab::new(&["osl"]);
    await_isis(&lab);
    lab.edit("network/inventory.yaml", "platform: frr", "platform: frr, manage: te_metrics").edit(
        "network/local.yaml",
        "igp: 10}",
        "igp: 10, te: 77}",
    );
    let route = "name: r, kind: route, from: osl, match: {dst: 10.24.3.0/24}, preference: 20, next_hops:";
    let others = [
        "name: b, kind: block, from: osl, match: {dst: 10.24.4.0/24}",
        "name: v6, kind: route, from: osl, next_hops: discard, match: {src: '2001:db8:a::/48', dst: '2001:db8:b::/48'}",
    ];
    lab.apply(&[
        &format!(
            "{route} [{{address: 10.254.1.3, interface: eth2, labels: [16022]}}, {{address: 10.254.1.1, backup: true}}]"
        ),
        others[0],
        others[1],
    ]);
    lab.expect_soon("osl-host 10.24.3.9", "osl cph hel sto sto-host");
    lab.expect_soon("osl-host 10.24.4.9", "osl");
    eventually("sto heard of the TE metric", || {
        lab.vtysh("sto", &["show isis mpls-te database detail"]).contains("TE Metric: 77")
    });
    let derive = |reference: &str| {
        let settings =
            "topology: [network/topology.yaml, network/local.yaml]\nte: {igp_metrics: true, capacity_affinities: true";
        lab.write("segue.yaml", format!("{settings}, reference_bandwidth: {reference}}}")).ok("te metrics");
    };
    lab.edit("network/local.yaml", "10.254.1.0/31", "10.254.1.0/31, bandwidth: 40G, load: 50%");
    lab.write("network/topology.yaml", "");
    derive("1T");
    lab.ok("apply --yes");
    eventually("sto heard of the derived metrics", || {
        let database = lab.vtysh("sto", &["show isis mpls-te database detail"]);
        ["TE Metric: 50", "Metric: 25", "Admin Group: 0xf90"].iter().all(|line| database.contains(line))
    });
    derive("400G");
    lab.apply(&[&format!("{route} {{address: 10.254.1.3, interface: eth2}}")]);
    lab.ok("plan --live --exit-code");
    lab.expect_soon("osl-host 10.24.3.9", "osl cph sto sto-host");
    lab.clear();
    assert!(!lab.vtysh("osl", &["show running-config"]).contains(" route "));
}
