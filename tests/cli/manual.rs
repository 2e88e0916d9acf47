//! Runs the manual's examples, and keeps the schemas current.
//!
//! A `yaml` block starts with a comment that names its file. A `console` block holds `segue` and `git` commands, and
//! what they print. Each section of a page starts afresh from the example's network; the README has the whole example.

use std::fs;
use std::path::Path;

use itertools::Itertools;
use serde_json::Value;

use crate::support::{Workspace, expect_file, files_below, root};

#[track_caller]
fn assert_fits_schema(path: &str, text: &str) {
    let kind = match path {
        "segue.yaml" => "settings",
        _ if path.starts_with("intents") => "intents",
        _ if path.contains("inventory") => "inventory",
        _ => "topology",
    };
    let schema: Value =
        serde_json::from_slice(&fs::read(root().join(format!("schemas/{kind}.json"))).unwrap()).unwrap();
    let (validator, document) =
        (jsonschema::validator_for(&schema).unwrap(), serde_saphyr::from_str::<Value>(text).unwrap());
    assert_eq!(
        validator.iter_errors(&document).map(|error| error.to_string()).collect_vec(),
        [""; 0],
        "{path}:\n{text}"
    );
}

/// The section, with each console block as the commands print it now.
fn run_section(page: &Path, section: &str) -> String {
    let workspace = if page.ends_with("README.md") { Workspace::example() } else { Workspace::network() };
    let mut is_unchecked = false;
    let blocks = section.split("```").enumerate().map(|(position, block)| {
        match block.split_once('\n').filter(|_| position % 2 == 1) {
            Some(("yaml", text)) => {
                let path = text
                    .lines()
                    .next()
                    .unwrap()
                    .strip_prefix("# ")
                    .unwrap_or_else(|| panic!("no file name in:\n{text}"));
                assert_fits_schema(path, text);
                workspace.write(path, text);
                if path.contains("inventory") {
                    workspace.ok("check");
                }
                is_unchecked = true;
                block.to_owned()
            }
            Some(("csv", text)) => {
                let (path, rows) = text.strip_prefix("# ").and_then(|text| text.split_once('\n')).unwrap();
                workspace.write(path, rows);
                block.to_owned()
            }
            Some(("console", text)) => {
                is_unchecked = false;
                let printed = text.lines().filter_map(|line| line.strip_prefix("$ ")).map(|line| {
                    let run = match line.split_once(' ').unwrap() {
                        ("segue", arguments) => workspace.run(arguments),
                        ("git", arguments) => workspace.git(arguments),
                        _ => panic!("cannot run {line}"),
                    };
                    assert!(run.codes().len() <= 1, "an example shows one problem at most:\n{}", run.stderr);
                    format!("$ {line}\n{}{}", run.stdout, run.stderr).trim_end().to_owned() + "\n"
                });
                format!("console\n{}", printed.collect::<String>())
            }
            _ => block.to_owned(),
        }
    });
    let section = blocks.collect_vec().join("```");
    if is_unchecked {
        workspace.ok("compile");
    }
    section
}

#[test]
fn the_examples_work_and_print_what_the_manual_says() {
    for page in files_below(&root().join("docs"))
        .into_iter()
        .filter(|file| file.extension().is_some_and(|it| it == "md"))
        .chain([root().join("README.md")])
    {
        let text = fs::read_to_string(&page).unwrap();
        expect_file(&page, &text.split("\n## ").map(|section| run_section(&page, section)).join("\n## "));
    }
}

#[test]
fn the_schemas_are_current() {
    let workspace = Workspace::empty();
    workspace.ok("schema --out generated");
    for file in files_below(&workspace.path("generated")) {
        expect_file(&root().join("schemas").join(file.file_name().unwrap()), &fs::read_to_string(&file).unwrap());
    }
}

#[test]
fn the_example_fits_the_schemas() {
    let files = ["segue.yaml", "network", "intents"].into_iter().flat_map(|path| files_below(&root().join(path)));
    let files = files.filter(|file| file.extension().is_some_and(|extension| extension == "yaml")).collect_vec();
    assert!(files.len() >= 6);
    for file in files {
        assert_fits_schema(file.strip_prefix(root()).unwrap().to_str().unwrap(), &fs::read_to_string(&file).unwrap());
    }
}

#[test]
fn the_schemas_refuse_what_segue_refuses() {
    let validator = jsonschema::validator_for(&Workspace::empty().ok("schema intents").json()).unwrap();
    for intent in ["{name: a, form: zrh}", "{from: zrh}", "{name: a, optimize: speed}", "{name: a, qos: {reserve: 10}}"]
    {
        assert!(
            !validator.is_valid(&serde_saphyr::from_str::<Value>(&format!("intents: [{intent}]")).unwrap()),
            "{intent}"
        );
    }
}
