use crate::frr::await_isis;
use crate::lab::{FRR, Lab, eventually};

#[test]
#[ignore = "needs the lab"]
fn packets_follow_what_is_collected_before_and_after_a_link_is_cut() {
    let lab = Lab::new(&FRR);
    await_isis(&lab);
    lab.write("segue.yaml", "topology: network/collected.yaml");
    let collect = |links: u64| {
        eventually("IS-IS had every link", || lab.ok("topology collect --format json").json()["links"] == links);
        lab.intents(&["name: tour, from: osl, match: {dst: 10.24.1.0/24}, via: {node: cph}"])
            .ok("apply --yes --routers osl");
    };
    collect(5);
    lab.expect_soon("osl-host 10.24.1.9", "osl cph sto sto-host");
    let before = lab.read("network/collected.yaml");
    assert!(before.contains("a: {node: cph, interface: eth3, address: 10.254.1.8,"), "{before}");

    let set = |state: &str| ["cph", "sto"].map(|router| lab.exec(router, &format!("ip link set eth3 {state}")));
    set("down");
    collect(4);
    lab.write("old.yaml", before)
        .ok("topology diff old.yaml")
        .prints("link cph-sto: down")
        .prints("intent tour: moved");
    // The way back through osl costs less than the way on through hel.
    lab.expect_soon("osl-host 10.24.1.9", "osl cph osl sto sto-host");
    lab.intents(&["name: tour, from: osl, match: {dst: 10.24.1.0/24}, avoid: {links: osl-sto}"])
        .ok("apply --yes --routers osl");
    lab.expect_soon("osl-host 10.24.1.9", "osl cph hel sto sto-host");
    set("up");
    collect(5);
    lab.clear();
}
