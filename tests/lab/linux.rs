use crate::lab::Lab;

const CHAIN: &str = "name: web, match: {src: 10.12.1.0/24, dst: 10.1.0.0/24}, via: [firewall, ids]";
const WEB: &str = "zrh-host 10.1.0.9 from=10.12.1.5";
const CHAINED: &str = "zrh fra [fw-fra] ber [ids-ber] ams ams-host";
const DIRECT: &str = "zrh fra ams ams-host";
const TENANT: &str =
    "name: blue, match: {vrf: blue, src: 172.16.11.0/24, dst: 172.16.12.0/24}, qos: {min_bandwidth: 200M}";

#[test]
#[ignore = "needs the lab"]
fn a_chain_visits_the_firewall_and_then_the_ids_and_other_traffic_does_not() {
    let lab = Lab::new(&["zrh"]);
    lab.expect(WEB, DIRECT);
    for dataplane in ["srv6", "sr-mpls"] {
        lab.apply(&[&format!("{CHAIN}, dataplane: {dataplane}")]);
        lab.expect(WEB, CHAINED);
        lab.expect("zrh-host 10.1.0.9 from=10.12.2.5", DIRECT);
        lab.expect("zrh-host 10.1.1.9 from=10.12.1.5", DIRECT);
    }
    lab.apply(&[&CHAIN.replace("firewall, ids", "ids, firewall")]);
    lab.expect(WEB, "zrh par [ids-par] fra [fw-fra] ams ams-host");
}

#[test]
#[ignore = "needs the lab"]
fn a_labelled_packet_of_any_id_resolves_its_next_hop() {
    let lab = Lab::new(&["zrh"]);
    lab.apply(&[&format!("{CHAIN}, dataplane: sr-mpls")]);
    // Two labels leave fra. Without `arp_announce`, its ARP request would take this ID for a sender in 127/8.
    lab.exec("zrh-host", "nft 'table ip id { chain out { type filter hook output priority 0; ip id set 0x7f00; }; }'");
    lab.exec("fra", "ip -4 neighbour flush all");
    lab.expect(WEB, CHAINED);
    lab.exec("zrh-host", "nft delete table ip id");
}

#[test]
#[ignore = "needs the lab"]
fn a_tenant_avoids_the_slow_link_and_arrives_in_its_vrf() {
    let lab = Lab::new(&["vie"]);
    lab.apply(&[&TENANT.replace("200M", "100M")]);
    lab.expect("vie-blue 172.16.12.5", "vie zrh zrh-blue");
    for dataplane in ["srv6", "sr-mpls"] {
        lab.apply(&[&format!("{TENANT}, dataplane: {dataplane}")]);
        lab.expect("vie-blue 172.16.12.5", "vie mil zrh zrh-blue");
    }
    // The same addresses in the global table are not the tenant's.
    lab.expect("vie-host 172.16.12.5 from=172.16.11.2", "vie");
}

#[test]
#[ignore = "needs the lab"]
fn traffic_follows_a_firewall_that_moves() {
    let lab = Lab::new(&["zrh"]);
    // The lab has an appliance at each of the two routers. This topology knows of one at a time.
    lab.edit("network/topology.yaml", "  - {name: fw-mil", "  # {name: fw-mil");
    let intent = "name: web, match: {src: 10.12.1.0/24, dst: 10.11.0.0/24}, via: fw-fra, qos: {min_bandwidth: 1G}";
    lab.apply(&[intent]);
    lab.expect("zrh-host 10.11.0.9 from=10.12.1.5", "zrh fra [fw-fra] prg vie vie-host");
    lab.edit("network/topology.yaml", "node: fra, sid: \"fc00:0:4:f001::\"", "node: mil, sid: \"fc00:0:8:f001::\"");
    lab.apply(&[intent]);
    lab.expect("zrh-host 10.11.0.9 from=10.12.1.5", "zrh mil [fw-mil] vie vie-host");
}

#[test]
#[ignore = "needs the lab"]
fn labels_are_right_across_srgbs_and_at_the_headend() {
    let lab = Lab::new(&["fra", "lis"]);
    lab.apply(&[
        "name: swapped, from: lis, match: {dst: [10.9.0.0/24, '2001:db8:9::/64']}, dataplane: sr-mpls",
        "name: popped, from: lis, match: {dst: 10.6.0.0/24}, affinity: {exclude_any: satellite}, dataplane: sr-mpls",
        "name: local, from: fra, match: {dst: 10.2.0.0/24}, via: fw-fra, dataplane: sr-mpls",
    ]);
    lab.expect("lis-host 10.9.0.9", "lis mad par par-host");
    lab.expect("lis-host 2001:db8:9::9", "lis mad par par-host");
    lab.expect("lis-host 10.6.0.9", "lis mad par lon lon-host");
    lab.expect("fra-host 10.2.0.9", "fra [fw-fra] ber ber-host");
}

#[test]
#[ignore = "needs the lab"]
fn removal_and_drift_converge_and_foreign_objects_survive() {
    let lab = Lab::new(&["zrh"]);
    let snapshot =
        || lab.exec("zrh", "for f in -4 -6; do ip $f rule; ip $f route show table all; done; nft list ruleset");
    let foreign = [
        "route ADD 192.0.2.0/24 via 10.254.0.18",
        "route ADD 10.1.0.0/24 dev eth2 table 7",
        "rule ADD pref 30000 table 7 fwmark 1",
    ];
    lab.exec("zrh", &foreign.map(|line| format!("ip {}", line.replace("ADD", "add"))).join(";"));
    let before = snapshot();

    let others = "name: v6, from: zrh, match: {dst: '2001:db8:1::/64', dscp: ef}";
    lab.apply(&[CHAIN, others]);
    lab.ok("plan --live --exit-code").prints("No changes");
    lab.ok("pull");
    lab.ok("plan --exit-code").prints("No changes");

    lab.exec(
        "zrh",
        "ip route replace 10.1.0.0/24 table 1556231667 proto 211 metric 10 via 10.254.0.18; nft flush table inet segue",
    );
    lab.run("plan --live --exit-code").status(2).prints("- route 10.1.0.0/24 metric 10 via 10.254.0.18");
    lab.apply(&[CHAIN, others]);
    lab.expect(WEB, CHAINED);

    lab.apply(&[CHAIN]);
    lab.apply(&[]);
    assert_eq!(snapshot(), before);
    lab.ok("plan --live --exit-code");
    lab.exec("zrh", &foreign.map(|line| format!("ip {}", line.replace("ADD", "del"))).join(";"));
}

#[test]
#[ignore = "needs the lab"]
fn an_unknown_or_changed_host_key_is_refused() {
    let lab = Lab::new(&["zrh"]);
    lab.intents(&[CHAIN]);
    let key = |file: &str| std::fs::read_to_string(crate::lab::folder().join(file)).unwrap().trim().to_owned();
    lab.edit("known_hosts", &key("host_key.pub"), &key("id_ed25519.pub"))
        .run("apply --yes")
        .status(1)
        .complains("has changed");
    lab.write("known_hosts", "").run("apply --yes").status(1).complains("is unknown");
    lab.expect(WEB, DIRECT);
}

#[test]
#[ignore = "needs the lab"]
fn the_example_applies_and_its_saved_state_is_what_routers_print() {
    let lab = Lab::new(&["lis", "mad", "vie", "zrh"]);
    lab.copy(&["segue.yaml", "intents"]).run("apply").status(1).complains("--yes");
    lab.ok("apply --yes");
    lab.expect("zrh-host 10.1.0.9 protocol=tcp port=443", CHAINED);
    lab.ok("pull");
    assert_eq!(
        lab.read("network/state/lis.cfg"),
        std::fs::read_to_string(crate::support::root().join("network/state/lis.cfg")).unwrap()
    );
}

#[test]
#[ignore = "needs the lab"]
fn ports_exceptions_and_blocks_select_packets_exactly() {
    let lab = Lab::new(&["zrh"]);
    lab.apply(&[
        "name: web, via: [firewall, ids], match: {src: 10.12.1.0/24, except_src: 10.12.1.7, dst: 10.1.0.10-10.1.0.20,
             except_dst: 10.1.0.15, protocol: tcp, dst_port: [443, 8000-65535]}",
        "name: flow, kind: block, priority: 1, match: {src: 10.12.1.66, protocol: tcp, dst_port: 443}",
    ]);
    for (to, from, protocol, port, path) in [
        (10, 5, "tcp", 443, CHAINED),
        (20, 6, "tcp", 8000, CHAINED),
        (10, 8, "tcp", 65535, CHAINED),
        (10, 5, "tcp", 7999, DIRECT),
        (10, 5, "udp", 443, DIRECT),
        (21, 5, "tcp", 443, DIRECT),
        (15, 5, "tcp", 443, DIRECT),
        (10, 7, "tcp", 443, DIRECT),
        (10, 66, "tcp", 443, "zrh"),
        (10, 66, "tcp", 8000, CHAINED),
    ] {
        lab.expect(&format!("zrh-host 10.1.0.{to} from=10.12.1.{from} protocol={protocol} port={port}"), path);
    }
    // Dropping selectors makes a rule that the kernel takes for the old ones.
    lab.apply(&["name: web, via: [firewall, ids], from: zrh, match: {dst: 10.1.0.10-10.1.0.20}"]);
    lab.expect("zrh-host 10.1.0.15 from=10.12.1.7", CHAINED);
}

#[test]
#[ignore = "needs the lab"]
fn a_dscp_is_matched_on_all_six_bits_in_both_families() {
    let lab = Lab::new(&["zrh"]);
    lab.apply(&[
        "name: voice, from: zrh, match: {dst: [10.1.0.0/16, '2001:db8:1::/48'], dscp: ef}, via: [firewall, ids]",
    ]);
    for to in ["10.1.0.9", "2001:db8:1::9"] {
        lab.expect(&format!("zrh-host {to} dscp=46"), CHAINED);
        // AF13 has the same three low bits as EF, which are all that a rule's `tos` could see.
        lab.expect(&format!("zrh-host {to} dscp=14"), DIRECT);
    }
}

#[test]
#[ignore = "needs the lab"]
fn micro_sids_travel_in_one_carrier_and_in_two() {
    let lab = Lab::new(&["zrh"]);
    let topology = lab.read("network/topology.yaml").replace("      end: ", "      format: usid\n      # ");
    lab.write("network/topology.yaml", topology);
    let tour = |nodes: &str| {
        let via = nodes.split(' ').map(|node| format!("{{node: {node}}}")).collect::<Vec<_>>().join(", ");
        lab.apply(&[&format!("name: tour, from: zrh, match: {{dst: 10.1.0.0/24}}, via: [{via}]")]);
        lab.expect(WEB, &format!("zrh {nodes} ams ams-host"));
        lab.exec("zrh", "ip route show table all proto 211")
    };
    assert!(tour("par bru").contains("segs 1 [ fc00:0:9:3:1:e004:: ]"));
    assert!(tour("mil vie prg ber fra par lon").contains("segs 2 [ fc00:0:8:11:10:2:4:9 fc00:0:6:1:e004:: ]"));
}

#[test]
#[ignore = "needs the lab"]
fn with_no_firewall_the_traffic_is_dropped_unless_it_is_best_effort() {
    let lab = Lab::new(&["zrh"]);
    lab.overlay("services: [{name: fw-fra, up: false}, {name: fw-mil, up: false}]");
    lab.intents(&[CHAIN]).run("apply --yes --keep-going").status(1).complains("E0211");
    lab.expect(WEB, "zrh");
    lab.intents(&[format!("{CHAIN}, on_failure: best-effort")])
        .run("apply --yes --keep-going")
        .status(1)
        .complains("E0409");
    lab.run("apply --yes --keep-going --allow-removal").status(1).prints("applied: zrh");
    lab.expect(WEB, DIRECT);
}

#[test]
#[ignore = "needs the lab"]
fn flows_are_spread_over_instances_and_replies_retrace_their_path() {
    let lab = Lab::new(&["ams", "zrh"]);
    lab.apply(&[
        "name: spread, from: zrh, match: {dst: [10.10.0.0/24, '2001:db8:10::/64']}, via: {spread: firewall}",
        &format!("{CHAIN}, symmetric: true"),
    ]);
    lab.expect("ams-host 10.12.1.5 from=10.1.0.9", "ams ber [ids-ber] fra [fw-fra] zrh zrh-host");
    for network in ["10.10.0.", "2001:db8:10::"] {
        let mut unused = vec!["fra>fw-fra 10", "mil>fw-mil 10"];
        // The kernel seeds its hash at random. Thirty flows all take one side once in 500 million runs.
        for host in 10..40 {
            let wires = lab.trace(&format!("zrh-host {network}{host}"));
            assert!(
                wires.contains("prg>prg-host 10") && wires.iter().filter(|wire| wire.contains(">fw-")).count() == 1,
                "{wires:?}"
            );
            unused.retain(|wire| !wires.contains(*wire));
            if unused.is_empty() {
                break;
            }
        }
        assert_eq!(unused, [""; 0]);
    }
}

#[test]
#[ignore = "needs the lab"]
fn a_default_route_does_not_tunnel_its_own_tunnel() {
    let lab = Lab::new(&["zrh"]);
    lab.apply(&["name: all, from: zrh, to: ams, match: {dst: '::/0'}, via: [firewall, ids]"]);
    lab.expect("zrh-host 2001:db8:1::9", CHAINED);
}

#[test]
#[ignore = "needs the lab"]
fn a_route_intent_yields_to_longer_prefixes_and_falls_to_its_backup() {
    let lab = Lab::new(&["zrh"]);
    let next_hops = "[{address: 10.254.0.34, interface: eth3}, {address: 10.254.0.18, interface: eth1, backup: true}]";
    let route =
        |name, dst| format!("name: {name}, kind: route, from: zrh, match: {{dst: {dst}}}, next_hops: {next_hops}");
    lab.apply(&[&route("wide", "10.0.0.0/13"), &route("narrow", "10.4.1.0/24")]);
    lab.expect("zrh-host 10.4.1.9", "zrh par fra fra-host");
    lab.expect("zrh-host 10.4.2.9", "zrh fra fra-host");
    lab.exec("zrh", "ip route flush table all proto 211 metric 10");
    lab.expect("zrh-host 10.4.1.9", "zrh fra fra-host");
}

#[test]
#[ignore = "needs the lab"]
fn packets_do_what_whatif_says_when_a_link_fails() {
    let lab = Lab::new(&["zrh"]);
    let to_ber =
        |name: &str, host: u8, rest: &str| format!("name: {name}, from: zrh, match: {{dst: 10.2.0.{host}}}, {rest}");
    let pinned = "candidates: {preference: 1, explicit: {segments: [fra, ber-fra]}}, dataplane: sr-mpls";
    lab.apply(&[
        &to_ber("free", 5, "via: fw-fra"),
        &to_ber("bound", 3, "qos: {max_hops: 2}"),
        &to_ber("pinned", 4, pinned),
    ]);
    let verdicts = lab.ok("whatif --link ber-fra --format json").json()["failures"][0]["policies"].take();
    let verdicts = verdicts
        .as_array()
        .unwrap()
        .iter()
        .map(|one| format!("{} {} {}", one["intent"], one["fate"], one["paths"]).replace('"', ""));
    let expected = [
        "bound violating [zrh → {fra, vie} → {ams, prg} → ber]",
        "free fine [zrh → fra [fw-fra] → {ams, prg} → ber]",
        "pinned dropped []",
    ];
    assert_eq!(verdicts.collect::<Vec<_>>(), expected);

    let _cut = lab.cut("ber", "fra");
    lab.expect("zrh-host 10.2.0.4", "zrh fra");
    for (probe, allowed) in [("zrh-host 10.2.0.5", "fra>fw-fra"), ("zrh-host 10.2.0.3", "zrh>vie vie>prg")] {
        let allowed = format!("zrh-host>zrh zrh>fra fra>ams fra>prg ams>ber prg>ber ber>ber-host {allowed}");
        let wires = lab.trace(probe);
        let is_foreseen = |wire: &String| allowed.split(' ').any(|one| wire.starts_with(&format!("{one} ")));
        assert!(wires.contains("ber>ber-host 10") && wires.iter().all(is_foreseen), "{wires:?}");
    }
}
