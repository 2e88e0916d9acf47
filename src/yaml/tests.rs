use itertools::Itertools;
use proptest::prelude::*;
use serde::Deserialize;

use super::*;
use crate::diagnostic::{Diagnostic, FileId};

#[derive(Deserialize)]
struct File {
    items: Items<Item>,
}

#[derive(Debug, Default, Deserialize, PartialEq)]
struct Item {
    name: String,
    count: Option<u32>,
    up: Option<bool>,
    tags: Option<Vec<String>>,
}

fn read(text: &str) -> (Vec<Located<Item>>, Vec<Diagnostic>) {
    let (tree, problem) = Tree::parse(FileId(0), text.into());
    let mut problems = Vec::from_iter(problem);
    let files = decode::<File>(&tree, &mut problems);
    (files.into_iter().flat_map(|file| file.value.items.list).collect(), problems)
}

fn only(text: &str) -> Item {
    let (mut items, problems) = read(text);
    assert_eq!(problems, []);
    items.pop().unwrap().value
}

fn remedy(text: &str) -> String {
    read(text).1.into_iter().exactly_one().unwrap().help.to_string()
}

#[test]
fn scalars_are_what_the_field_says() {
    let item = only("items: {name: no, count: 010, up: no, tags: [65000:10, on, 010, 49.0010, 'it''s', \"a\\tb\"]}");
    assert_eq!((item.name.as_str(), item.count, item.up), ("no", Some(10), Some(false)));
    assert_eq!(item.tags.unwrap(), ["65000:10", "on", "010", "49.0010", "it's", "a\tb"]);
}

#[test]
fn an_unquoted_sid_is_read_as_meant_or_explained() {
    assert_eq!(only("items:\n- name: a\n  tags:\n  - fc00:1::\n  - b").tags.unwrap(), ["fc00:1::", "b"]);
    assert_eq!(only("items:\n- name: a\n  tags: [fc00:1::, fc00:2::]").tags.unwrap(), ["fc00:1::", "fc00:2::"]);
    for text in ["items:\n- name: fc00:1::\n", "items:\n- {name: fc00:1::, count: 1}"] {
        assert_eq!(remedy(text), "an address that ends in `::` needs quotes: \"fc00:1::\"");
    }
}

#[test]
fn reports_every_problem_and_keeps_what_is_sound() {
    let (items, problems) = read(
        "items:
           - {name: a, cuont: 1, up: maybe, count: -1}
           - {count: 1}
           - {name: [x]}
           - {name: b, name: c, tags: }
           - {name: d}",
    );
    assert_eq!(
        items.iter().map(|item| (item.name.as_str(), item.damaged)).collect_vec(),
        [("a", true), ("b", true), ("d", false)]
    );
    let codes = problems.iter().map(|problem| problem.code.id()).join(" ");
    assert_eq!(codes, "E0103 E0105 E0105 E0104 E0105 E0106 E0105");
    assert_eq!(problems[0].help, "did you mean `count`?");
}

#[test]
fn merge_keys_yield_to_the_mapping_and_then_to_earlier_merges() {
    let item = only("items:\n- &a {name: a, count: 1}\n- &b {name: b, count: 2, up: true}\n- {<<: [*a, *b], name: c}");
    assert_eq!(item, Item { name: "c".into(), count: Some(1), up: Some(true), tags: None });
}

#[test]
fn every_document_is_read() {
    assert_eq!(read("items: {name: a}\n---\n---\nitems: {name: b}").0.len(), 2);
}

#[test]
fn a_later_version_gives_one_error() {
    assert_eq!(remedy("version: 2\nnovel: 1"), "upgrade segue, or write `version: 1`");
}

#[test]
fn refuses_bombs_loops_and_tags() {
    let levels = (1..12).map(|n| format!("k{n}: &a{n} [{}]", format!("*a{},", n - 1).repeat(9))).join("\n");
    for (text, code) in [
        (format!("k0: &a0 [x]\n{levels}"), "E0108"),
        (format!("{}{}", "[".repeat(100), "]".repeat(100)), "E0108"),
        ("items: &a [*a]".into(), "E0102"),
        ("items: {name: !not a}".into(), "E0102"),
    ] {
        assert_eq!(read(&text).1.iter().map(|problem| problem.code.id()).collect_vec(), [code]);
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(3000))]

    #[test]
    fn any_text_gives_items_or_a_problem(
        text in "items:( |\n|\n  |- |name: |tags: |a::|&x |\\*x|<<: |é|\\[|\\]|\\{|\\}|, |\"|\\||---){0,14}"
    ) {
        let (items, problems) = read(&text);
        prop_assert!(!problems.is_empty() || items.iter().all(|item| !item.damaged));
    }
}
