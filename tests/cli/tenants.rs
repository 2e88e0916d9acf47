use crate::support::Workspace;

const SETTINGS: &str = "
slices: [{name: gold}, {name: silver}]
tenants:
  - {name: blue, intents: ./intents/blue/, vrfs: blue, prefixes: 172.16.0.0/16, slices: gold, bandwidth: 1G}
  - {name: shop, intents: intents/blue/shop, prefixes: 10.12.0.0/16}
";
const OWN: &str = "match: {vrf: blue, src: 172.16.11.0/24, dst: 172.16.12.0/24}";

fn workspace() -> Workspace {
    let workspace = Workspace::network();
    workspace
        .write("segue.yaml", SETTINGS)
        .intents(&["name: core, from: zrh, to: ams, disjoint: {group: g}, priority: 9"]);
    workspace.write("intents/blue/shop/a.yaml", "intents: {name: shop, match: {src: 10.12.1.0/24}, to: ams}");
    workspace
}

#[test]
fn a_tenant_may_use_what_it_is_granted_and_nothing_else() {
    let workspace = workspace();
    let check =
        |fields: &str| workspace.write("intents/blue/a.yaml", format!("intents: {{name: a, {fields}}}")).run("check");
    check(&format!("{OWN}, slice: gold, qos: {{reserve: 1G}}")).status(0);
    for (fields, what) in [
        (OWN.replace("vrf: blue", "vrf: red"), "use VRF red"),
        (OWN.replace("vrf: blue", "vrf: blue, dst_vrf: red"), "use VRF red"),
        (OWN.replace("vrf: blue,", ""), "use the global table"),
        (OWN.replace("172.16.12.0/24", "172.16.0.0/15"), "match 172.17.0.0/16"),
        ("match: {vrf: blue, dscp: ef}".into(), "match any address"),
        (format!("{OWN}, candidates: {{preference: 1, slice: silver}}"), "use the slice `silver`"),
        (format!("{OWN}, symmetric: true, qos: {{reserve: 600M}}"), "reserve 1.2G in all: it has 1G"),
        (format!("{OWN}, priority: 1"), "have priority 1"),
        (format!("{OWN}, color: 7"), "choose a `color`"),
        (format!("{OWN}, disjoint: {{group: g}}"), "join `g`"),
        ("from: zrh, to: ams".into(), "have an intent with no `match`"),
        (
            "kind: route, from: zrh, match: {vrf: blue, dst: 172.16.1.0/24}, next_hops: 10.0.0.1".into(),
            "name interfaces",
        ),
    ] {
        check(&fields).status(1).complains(&format!("the tenant `blue` may not {what}"));
        assert_eq!(workspace.run("render --keep-going").status(1).stdout, "");
    }
}

#[test]
fn a_mistyped_folder_does_not_pass_in_silence() {
    let workspace = workspace();
    workspace.edit("segue.yaml", "./intents/blue/", "intents/bleu").ok("check").complains("there is no intents/bleu");
    workspace.edit("segue.yaml", "intents/bleu", "blue").run("check").status(1).complains("not below intents");
}
