use std::process::Command;

use itertools::Itertools;

use crate::support::stand_in::StandIn;
use crate::support::{Run, Workspace, files_below, fixtures, root};
use crate::{read, reference, yanglint};

const MODULES: &str = "netconf/yang/junos-24.4R1";

#[test]
#[ignore = "needs ../shared"]
fn every_kind_of_statement_is_valid_by_junipers_yang() {
    let workspace = fixtures::workspace("junos");
    workspace.write("network/te.yaml", "links: {name: fra-zrh, ends: {node: zrh, igp: 11}}").ok("render --out built");
    let mut rendered = files_below(&workspace.path("built"));
    // A circuit to another vendor has statements of its own.
    let mixed = fixtures::workspace("iosxr");
    mixed.ok("render --out built");
    rendered.push(mixed.path("built/lon.cfg"));

    let all = rendered.iter().map(read).join("");
    let template = read(root().join("templates/junos/config.j2"));
    let literals = template
        .lines()
        .filter(|line| line.starts_with("{{"))
        .flat_map(|line| line.split("}}").filter_map(|piece| piece.split("{").next()));
    assert_eq!(
        literals.filter(|literal| !all.contains(literal)).collect_vec(),
        [""; 0],
        "the fixtures must render every line of the template"
    );

    let converter = Command::new("python3")
        .arg(root().join("tests/shared/set_to_xml.py"))
        .arg(reference(MODULES))
        .args(&rendered)
        .output();
    Run::from(converter.unwrap()).status(0);
    yanglint(MODULES, "config", &rendered.iter().map(|path| path.with_extension("xml")).collect_vec());
}

fn with_stand_in() -> (Workspace, StandIn) {
    let (workspace, zrh) = (Workspace::network(), StandIn::start("junos"));
    workspace.stand_ins(&[("zrh", "junos", &zrh)]).intents(&fixtures::intents("junos")[..1]);
    (workspace, zrh)
}

#[test]
#[ignore = "needs ../shared"]
fn every_sample_reply_is_read_rightly() {
    let cases = [
        ("commit-check-ok-with-warnings.xml", "<commit-configuration><log>", None),
        (
            "commit-error-xnm.xml",
            "<confirmed/>",
            Some("interface-range 'axp' is not defined; interface-ranges expansion failed"),
        ),
        ("commit-error.xml", "<confirmed/>", Some("Missing mandatory statement: 'root-authentication' (system)")),
        ("get-config-rfc-compliant.xml", "<get-commit-information", None),
        ("get-configuration-text.xml", "<get-configuration", Some("braces do not pair up")),
        ("get-configuration-xml.xml", "<get-configuration", Some("no configuration as text")),
        ("hello.txt", "", None),
        ("load-set-error-with-ok-rfc-compliant.xml", "<load-configuration", Some("syntax error (foobar)")),
        ("load-text-syntax-error.xml", "<load-configuration", Some("syntax error (system1)")),
        ("load-warning-statement-not-found.xml", "<commit-configuration><log>", None),
        ("lock-error-database-modified.xml", "<lock>", Some("configuration database modified")),
        ("validate-unclosed-element.txt", "<commit-configuration><log>", None),
    ];
    assert_eq!(files_below(&reference("junos/samples/netconf")).len(), cases.len());
    for (file, request, failure) in cases {
        let ((workspace, zrh), reply) = (with_stand_in(), read(reference("junos/samples/netconf").join(file)));
        if request.is_empty() {
            zrh.device().faults.hello = Some(reply)
        } else {
            zrh.device().faults.canned = Some((request.into(), reply))
        }
        workspace.run("apply --yes").status(failure.is_some().into()).complains(failure.unwrap_or("applied"));
        assert_eq!(zrh.device().print().is_empty(), failure.is_some(), "{file}");
        assert!(
            request != "<lock>" || !zrh.device().heard.concat().contains("discard"),
            "those edits are someone else's"
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_sample_configuration_is_read_and_left_alone() {
    let (workspace, _) = with_stand_in();
    let samples = files_below(&reference("junos/samples/config"));
    assert_eq!(samples.len(), 8);
    for path in samples {
        let [commands, _] = workspace.plan_zrh(&read(&path));
        assert!(
            commands.len() > 3
                && commands
                    .iter()
                    .all(|line| line.starts_with("set groups segue ") || line == "set apply-groups segue")
        );
    }
}
