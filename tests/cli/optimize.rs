use itertools::Itertools;
use serde_json::{Value, json};

use crate::support::{Workspace, loads};

const OPTIMIZE: &str = "te optimize --demands matrix.csv --format json";

/// The example's network, with traffic between all of its routers.
fn busy() -> (Workspace, Vec<(String, String, f64)>) {
    let workspace = Workspace::network();
    let names = "ams ber bru fra lis lon mad mil par prg vie zrh".split(' ').map(String::from);
    let demands = names
        .clone()
        .cartesian_product(names)
        .zip(1..)
        .map(|((from, to), n)| (from, to, f64::from(n * 7919 % 100) * 1e7));
    let demands = demands.collect_vec();
    let rows = demands.iter().map(|(from, to, rate)| format!("{from}_{to},{from},{to},{rate}bps\n"));
    workspace.write("matrix.csv", format!("name,from,to,rate\n{}", rows.format("")));
    workspace.edit("network/topology.yaml", "bandwidth: 100M", "bandwidth: 5G");
    (workspace, demands)
}

fn after(result: &Value) -> f64 {
    result["after"].as_f64().unwrap()
}

#[test]
fn the_written_intents_give_the_peak_and_none_is_needless() {
    for defaults in
        ["{}", "{dataplane: sr-mpls, optimize: delay, affinity: {exclude_any: satellite}, qos: {max_hops: 5}}"]
    {
        let (workspace, demands) = busy();
        let before = loads::peak(&workspace, &demands);
        let result =
            workspace.write("segue.yaml", format!("defaults: {defaults}")).ok(&format!("{OPTIMIZE} --write")).json();
        assert!(
            (before - result["before"].as_f64().unwrap()).abs() < 1e-5 && after(&result) < before * 0.9,
            "{result}"
        );
        assert!((loads::peak(&workspace, &demands) - after(&result)).abs() < 1e-5);
        workspace.ok("check");
        assert_eq!(workspace.ok(&format!("{OPTIMIZE} --write")).json(), result);
        let alone = workspace.command(OPTIMIZE).env("RAYON_NUM_THREADS", "1").output().unwrap();
        assert_eq!(crate::support::Run::from(alone).json(), result);

        let written = workspace.read("intents/te-detours.yaml");
        let intents = written.split("  - name").collect_vec();
        for gone in 1..intents.len() {
            workspace
                .write("intents/te-detours.yaml", [&intents[..gone], &intents[gone + 1..]].concat().join("  - name"));
            assert!(loads::peak(&workspace, &demands) > after(&result), "{}", intents[gone]);
        }
    }
}

#[test]
fn it_keeps_to_its_caps_and_to_the_msds() {
    let (workspace, _) = busy();
    let run = |flags: &str| workspace.ok(&format!("{OPTIMIZE} {flags}")).json();
    let longest = |result: &Value| {
        result["detours"].as_array().unwrap().iter().map(|detour| detour["via"].as_array().unwrap().len()).max()
    };
    let [free, two, none] = ["", "--max-policies 2", "--max-policies 0"].map(run);
    assert!(
        after(&free) < after(&two)
            && after(&two) < after(&none)
            && two["policies"] == 2
            && none["after"] == none["before"]
    );
    assert_eq!([longest(&run("--max-waypoints 1")), longest(&run("--max-waypoints 0"))], [Some(1), None]);
    let enough = run(&format!("--target {:.2}", after(&free) + 0.1));
    assert!(after(&enough) < after(&free) + 0.11 && enough["policies"].as_u64() < free["policies"].as_u64());
    workspace.edit("network/topology.yaml", "      msd: 6", "      msd: 2");
    assert_eq!(longest(&run("--write")), Some(1));
}

#[test]
fn existing_intents_keep_their_traffic_and_their_load_counts() {
    let workspace = Workspace::network();
    workspace.overlay("links: {name: vie-zrh, up: false}").write("matrix.csv", "big,vie,mil,9G\nsmall,vie,mad,3G");
    let run = || workspace.ok(&format!("{OPTIMIZE} --write")).json();
    assert!(run()["detours"].to_string().contains("big"));
    workspace.intents(&[
        "name: all, match: {src: 10.11.0.0/16, dst: 10.8.0.0/16}, priority: -5",
        "name: kept, from: vie, to: mil, qos: {reserve: 500M}",
    ]);
    let result = run();
    assert_eq!((&result["before"], &result["after"], &result["policies"]), (&json!(1.25), &json!(0.95), &json!(1)));
    assert!(workspace.read("intents/te-detours.yaml").contains("priority: -6"));

    workspace
        .write("intents/te-detours.yaml", "intents: []")
        .run(&format!("{OPTIMIZE} --write"))
        .status(1)
        .complains("not written by segue");
    workspace
        .write("segue.yaml", "defaults: {via: firewall}")
        .run(OPTIMIZE)
        .status(1)
        .complains("cannot keep to a default `via`");
}

#[test]
fn demands_are_read_as_spreadsheets_save_them() {
    let workspace = Workspace::network();
    let read = |text: &str| workspace.write("matrix.csv", text).run(OPTIMIZE);
    let clean = read("name,from,to,rate\na,vie,mil,7.5G\nb,vie,mad,4G\n").status(0).stdout;
    for text in [
        "\u{feff}Busy hour, März\r\n\r\nName;From;To;Rate\r\na;vie;mil;7,5 Gbps\r\nb ; vie ; mad ; 4G\r\n;;;\r\n",
        "sep=,\nfrom,to,note,name,rate (Mbps)\nvie,mil,\"x, y\",a,7500\n# b is new\nvie,mad,,b,4000.0000000001",
        "a\tvie\tmil\t7,5G\rb\tvie\tmad\t4G",
        "name,from,to,rate\n\"a\",\"vie\",\"mil\",\"7,5G\"\nb,vie,mad,4G,\nc,vie,vie,1G\nd,vie,ams,0",
    ] {
        assert_eq!(read(text).status(0).stdout, clean, "{text}");
    }
    for (text, cause) in [
        ("name,from,to,rate\na,vie,mil,7,5G", "a decimal comma needs quotes"),
        ("name;from;to;rate\na;vie;mil;7,500G", "the comma could mean either"),
        ("name,from,to,rate\n\na,vie,mil,7500", "matrix.csv:3:1"),
        ("a,vie,mli,1G", "did you mean `mil`?"),
        ("a,vie,mil,-1G", "is not a rate"),
        ("name,from,to,rate\na,vie,,1G", "this row has no `to`"),
        ("DEMANDS 1\nlabel src dest bw\nd 0 1 5", "no node has the `source_id` 0"),
        ("name,from,to,rate\n", "matrix.csv has no demands"),
        ("", "this is not a table of demands"),
    ] {
        read(text).status(1).complains(cause);
    }
}
