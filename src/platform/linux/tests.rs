use itertools::Itertools;
use proptest::prelude::*;

use super::route::Route;
use super::rule::Rule;
use super::state::State;
use super::*;
use crate::ranges::Family;

const TABLE: &str = "table 1000000001";

/// The kernel's rules for adding and deleting, as the lab shows them.
fn run(state: &mut State, command: &str) {
    if let Some(nft) = command.strip_prefix("nft '").map(|rest| rest.trim_end_matches('\'').to_owned()) {
        match nft.starts_with("delete") {
            true => state.marks.clear(),
            false if state.marks.contains(&nft) => {}
            false => state.marks.push(nft),
        }
        return;
    }
    let words = command.split(' ').collect_vec();
    let (family, rest) = (if words[1] == "-4" { Family::Ipv4 } else { Family::Ipv6 }, words[4..].iter().copied());
    if words[2] == "rule" {
        let rule = Rule::parse(family, rest).unwrap();
        match (words[3], state.rules.iter().position(|held| rule.is_mistaken_for(held))) {
            ("add", None) => state.rules.push(rule),
            ("del", Some(first)) => _ = state.rules.remove(first),
            _ => panic!("the kernel would refuse: {command}"),
        }
    } else {
        let route = Route::parse(family, rest).unwrap();
        match (words[3], state.routes.iter().position(|held| held.key == route.key)) {
            ("replace", Some(first)) => state.routes[first] = route,
            ("replace", None) => state.routes.push(route),
            ("del", Some(first)) => _ = state.routes.remove(first),
            _ => panic!("the kernel would refuse: {command}"),
        }
    }
}

fn config() -> impl Strategy<Value = String> {
    let table = |id: u32| {
        let rule = ("(20996|20998)", r"( from 10\.1\.0\.0/16)?( to 10\.4\.0\.0/16)?( ipproto 6( dport 80)?)?");
        let routes = prop::collection::btree_map(
            r"10\.4\.[01]\.0/24 metric (10|20)",
            "(encap mpls 1600[12] )?dev eth[12]",
            1..3,
        );
        prop::option::of((rule, routes)).prop_map(move |table| {
            let Some(((priority, selectors), routes)) = table else { return String::new() };
            let routes = routes
                .iter()
                .map(|(key, hop)| format!("ip -4 route replace {key} table {id} proto 211 {hop}\n"))
                .join("");
            format!("{routes}ip -4 rule add priority {priority}{selectors} table {id} protocol 211\n")
        })
    };
    let marks = "(nft 'add table inet segue'\n(nft 'add rule inet segue classify th dport 0 meta mark set meta mark \\| 0x[12]'\n)?)?";
    (table(1_000_000_001), table(1_000_000_002), marks).prop_map(|(a, b, marks)| marks + &a + &b)
}

proptest! {
    #![proptest_config(crate::testing::seeded(500))]

    #[test]
    fn any_state_plus_its_plan_plans_empty_and_no_kept_table_is_ever_without_a_rule(before in config(), after in config()) {
        let (mut state, desired) = (State::read(&before).unwrap(), State::rendered(&after).unwrap());
        let kept = desired.rules.iter().map(|rule| rule.table).filter(|id| state.rules.iter().any(|r| r.table == *id)).collect_vec();
        for command in diff::diff(&state, &desired).commands {
            run(&mut state, &command);
            prop_assert!(kept.iter().all(|id| state.rules.iter().any(|rule| rule.table == *id)), "after {}", command);
            prop_assert!(state.rules.iter().all(|rule| state.routes.iter().any(|route| route.key.table == rule.table)));
        }
        prop_assert_eq!(diff::diff(&state, &desired).commands, Vec::<String>::new());
        diff::diff_texts(&before, &after).unwrap().undo.iter().for_each(|command| run(&mut state, command));
        prop_assert_eq!(diff::diff(&state, &State::read(&before).unwrap()).commands, Vec::<String>::new());
    }

    #[test]
    fn no_listing_panics(text in "((ip|-4|route|rule|add|encap|seg6|mode|segs|\\[|nexthop|via|default|0:|table|inet|segue|\\{|\\}|\\$|nft|from|::)[ \n]){0,12}") {
        if let Err(problem) = State::read(&text) {
            prop_assert_eq!(problem.code.id(), "E0304");
        }
    }
}

fn commands(current: &str, desired: &str) -> Vec<String> {
    diff::diff_texts(current, desired).unwrap().commands
}

#[test]
fn a_listing_and_a_command_compare_by_meaning() {
    let listing = format!(
        "$ ip -N -6 rule show
20998:\tfrom all to 2001:db8::1 fwmark 0x6e000000/0x7f000000 ipproto ipproto-17 dport 53 lookup 1000000001 proto 211
$ ip -N -6 route show table all
6 default dev lo {TABLE} proto 211 metric 1000000 pref medium
2001:db8::1 {TABLE} proto 211 metric 10 pref medium
\tnexthop  encap seg6 mode encap segs 1 [ fc00::2 ] via fe80::1 dev eth2 weight 1 linkdown
\tnexthop  encap seg6 mode encap segs 2 [ fc00::1 fc00::2 ] via fe80::1 dev eth1 weight 2"
    );
    let rendered = format!(
        "ip -6 route replace 2001:db8::1/128 {TABLE} proto 211 metric 10 \
         nexthop encap seg6 mode encap segs fc00:0::1,FC00::2 via fe80::1 dev eth1 weight 2 \
         nexthop encap seg6 mode encap segs fc00::2 via fe80::1 dev eth2 weight 1
ip -6 route replace blackhole ::/0 {TABLE} proto 211 metric 1000000
ip -6 rule add priority 20998 to 2001:db8::1/128 ipproto udp dport 53 fwmark 0x6e000000/0x7f000000 {TABLE} protocol 211"
    );
    assert_eq!(commands(&listing, &rendered), [""; 0]);
    assert_eq!(
        commands(&listing.replace("fc00::1 fc00::2", "fc00::2 fc00::1"), &rendered).len(),
        1,
        "segment order counts"
    );
}

#[test]
fn the_two_families_have_separate_rules() {
    let rule = |family| format!("ip -{family} rule add priority 998 {TABLE} protocol 211");
    assert_eq!(commands(&rule(4), &format!("{}\n{}", rule(4), rule(6))), [rule(6)]);
}

#[test]
fn a_rule_that_is_there_twice_loses_one() {
    let rule = format!("ip -4 rule add priority 998 {TABLE} protocol 211\n");
    assert_eq!(commands(&rule.repeat(2), &rule), [rule.trim().replace("add", "del")]);
}

#[test]
fn foreign_objects_are_left_alone_and_named_when_in_the_way() {
    let foreign = format!(
        "100:\tfrom 10.1.0.0/16 lookup 5\n101:\tfrom 10.2.0.0/16 lookup 5 proto 211
10.9.0.0/16 dev eth1 table 5 proto 211\n10.4.0.0/16 dev eth1 {TABLE} proto 4"
    );
    assert_eq!(commands(&foreign, ""), [""; 0]);
    let diff =
        diff::diff_texts(&foreign, &format!("ip -4 rule add priority 998 from 10.1.2.0/24 {TABLE} protocol 211"))
            .unwrap();
    assert_eq!(diff.problems.iter().map(|problem| problem.code.id()).collect_vec(), ["E0305", "W0302"]);
}

#[test]
fn a_template_may_write_only_what_segue_owns() {
    for line in [
        "ip -4 route replace default via 10.0.0.1",
        "reboot",
        "nft 'flush ruleset'",
        "nft 'add table inet segue ; flush ruleset'",
    ] {
        assert_eq!(diff::diff_texts("", line).err().map(|problem| problem.code.id()), Some("E0303"), "{line}");
    }
}
