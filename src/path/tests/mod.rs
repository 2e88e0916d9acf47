//! The solver against brute force, on small random networks.

mod oracle;

use std::collections::BTreeSet;

use itertools::Itertools;
use oracle::Oracle;
use proptest::prelude::*;

use super::distance::{Distances, Hierarchy, UNREACHABLE};
use super::{Network, Request, Segment, validate};
use crate::intent::{Disjointness, Intent, Step};
use crate::policy::{Compiled, Inputs, Lock, Policy, compile};
use crate::testing::scenario::{self, Scenario};
use crate::testing::{model, seeded};
use crate::topology::Topology;

fn compiled<'a>(topology: &'a Topology, intents: &'a [Intent]) -> Compiled<'a> {
    compile(topology, intents, Inputs::default(), &mut Vec::new())
}

fn request<'a>(policy: &'a Policy) -> Request<'a> {
    policy.request(&policy.intent.routing().unwrap().candidates[0].constraints)
}

/// Whether the policy got as far as a search.
fn was_searched(policy: &Policy) -> bool {
    policy.paths.as_ref().err().is_none_or(|problem| problem.code.id() >= "E0210")
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn the_answer_is_the_best_of_all_lists(seed: u64) {
        let scenario = Scenario::new(seed, 3, |_| String::new());
        let (topology, intents) = model(&scenario.topology(), &scenario.intents());
        for policy in compiled(&topology, &intents).policies.iter().filter(|policy| was_searched(policy)) {
            let request = request(policy);
            let oracle = Oracle::new(&topology, request);
            let expected = oracle.answer(oracle.lists()?);
            let actual = policy.candidate_paths().first().map(|path| &path.lists[0].route);
            let actual = actual.map(|route| (route.segments.to_vec(), route.metrics, route.pushed(&topology, policy.dataplane, policy.tails.first().copied())));
            prop_assert_eq!(actual, expected.map(|list| (list.segments, list.metrics, list.pushed)), "{} in\n{}", policy.intent.name, scenario);
        }
    }

    #[test]
    fn a_lock_changes_nothing_until_the_network_does_and_then_keeps_just_what_is_valid(seed: u64) {
        let extra = |number: usize| ["", ", protect: link", ", symmetric: true, priority: 1", ", disjoint: {group: g}", ", disjoint: {group: g}"][number].into();
        let scenario = Scenario::new(seed, 5, extra);
        let (topology, intents) = model(&scenario.topology(), &scenario.intents());
        let lock = Lock::of(&compiled(&topology, &intents), None);
        let inputs = Inputs { lock: Some(&lock), ..Inputs::default() };
        let again = compile(&topology, &intents, inputs, &mut Vec::new());
        prop_assert!(again.check_lock().is_ok() && again.policies.iter().all(|policy| ["ok", "broken"].contains(&policy.standing.word())), "{}", scenario);

        let (later, later_intents) = model(&scenario.topology().replace("igp: 2", "igp: 1").replace("te: 3", "te: 30"), &scenario.intents());
        let (held, fresh) = (compile(&later, &later_intents, inputs, &mut Vec::new()), compiled(&later, &later_intents));
        for (held, fresh) in held.policies.iter().zip(&fresh.policies) {
            prop_assert_eq!(held.paths.is_ok(), fresh.paths.is_ok(), "{}", scenario);
        }
        let (policy, before) = (&held.policies[0], &again.policies[0]);
        if let Some(old) = before.lists().next() {
            let valid = Oracle::new(&later, request(policy)).lists()?;
            let is_valid = valid.iter().any(|list| list.segments == old.route.segments.to_vec());
            prop_assert!(!is_valid || policy.lists().next().is_some_and(|list| list.route.segments == old.route.segments), "{}", scenario);
        }
    }

    #[test]
    fn a_written_list_is_accepted_exactly_when_it_is_valid(seed: u64) {
        let scenario = Scenario::new(seed, 2, |_| String::new());
        let (topology, intents) = model(&scenario.topology(), &scenario.intents());
        let network = Network::new(&topology);
        for policy in compiled(&topology, &intents).policies.iter().filter(|policy| was_searched(policy) && policy.intent.routing().unwrap().candidates[0].constraints.via.is_empty()) {
            let request = request(policy);
            let oracle = Oracle::new(&topology, request);
            let moves = topology.nodes().map(Segment::Node).chain(topology.edges().map(Segment::Adjacency));
            for segments in moves.clone().cartesian_product(moves).map(|(a, b)| vec![a, b]).filter(|list| list[1].end(&topology) == request.to) {
                let steps = segments.iter().map(|segment| match *segment {
                    Segment::Adjacency(edge) => Step::Link { link: topology[edge].link, from: Some(topology[edge].tail) },
                    other => Step::Node(other.end(&topology)),
                });
                match validate(&network, &request, &steps.collect_vec()) {
                    Ok(route) => prop_assert_eq!(oracle.judge(&route.segments).map(|list| list.metrics), Some(route.metrics), "{:?} in\n{}", segments, scenario),
                    Err(flaw) => prop_assert!(oracle.judge(&segments).is_none(), "{:?} {:?} in\n{}", segments, flaw, scenario),
                }
            }
        }
    }

    #[test]
    fn disjoint_paths_are_the_best_pair_of_all(seed: u64, kind in 0..3usize, is_group: bool) {
        let (word, kind) = [("link", Disjointness::Link), ("node", Disjointness::Node), ("srlg", Disjointness::Srlg)][kind];
        let field = if is_group { format!("disjoint: {{group: g, type: {word}}}") } else { format!("protect: {word}") };
        let scenario = Scenario::new(seed, 1 + usize::from(is_group), |_| format!(", {field}")).without_margins();
        let (topology, intents) = model(&scenario.topology(), &scenario.intents());
        let compiled = compiled(&topology, &intents);
        let [a, b] = [&compiled.policies[0], compiled.policies.last().unwrap()];
        if was_searched(a) && was_searched(b) {
            let oracles = [a, b].map(|policy| Oracle::new(&topology, request(policy)));
            let [first, second] = [oracles[0].lists()?, oracles[1].lists()?].map(|lists| lists.into_iter().unique_by(|list| (list.cost, list.shares.keys().copied().collect_vec())).collect_vec());
            let shared_ends = [a.headend, a.endpoint].into_iter().filter(|node| [b.headend, b.endpoint].contains(node)).collect_vec();
            let are_apart = |x: &oracle::List, y: &oracle::List| x.resources(&topology, kind, &shared_ends).is_disjoint(&y.resources(&topology, kind, &shared_ends));
            let rank = |x: &oracle::List, y: &oracle::List| if is_group { (x.cost + y.cost, 0) } else { (x.cost, y.cost) };
            let best = first.iter().cartesian_product(&second).filter(|(x, y)| are_apart(x, y)).map(|(x, y)| rank(x, y)).min();
            let routes = compiled.policies.iter().flat_map(Policy::candidate_paths).map(|path| &path.lists[0].route);
            let found = routes.zip(&oracles).map(|(route, oracle)| oracle.judge(&route.segments)).collect_vec();
            match found.as_slice() {
                [Some(x), Some(y)] => prop_assert!(are_apart(x, y) && Some(rank(x, y)) == best, "{:?} against {:?} in\n{}", rank(x, y), best, scenario),
                [_, _] => prop_assert!(false, "an invalid list in\n{}", scenario),
                _ => prop_assert_eq!(best, None, "{}", scenario),
            }
        }
    }

    #[test]
    fn reservations_never_exceed_a_link_and_each_takes_the_best_that_is_left(seed: u64) {
        let scenario = Scenario::new(seed, 5, |number| format!(", priority: -{number}")).with_reservations();
        let (topology, intents) = model(&scenario.topology(), &scenario.intents());
        let mut left = topology.edges().map(|edge| topology.near_end(edge).bandwidth.unwrap_or_default().0 as f64).collect_vec();
        for policy in compiled(&topology, &intents).policies.iter().filter(|policy| was_searched(policy)) {
            let request = request(policy);
            let (oracle, amount) = (Oracle::new(&topology, request), request.constraints.reserve.unwrap().0 as f64);
            let fits = |list: &oracle::List| list.shares.iter().all(|(edge, share)| share * amount <= left[edge.index()] + 10.0);
            let best = oracle.lists()?.into_iter().filter(fits).map(|list| list.cost).min();
            let found = policy.candidate_paths().first().map(|path| oracle.judge(&path.lists[0].route.segments).unwrap());
            prop_assert!(found.iter().all(fits));
            prop_assert_eq!(found.as_ref().map(|list| list.cost), best, "{} in\n{}", policy.intent.name, scenario);
            found.iter().flat_map(|list| &list.shares).for_each(|(edge, share)| left[edge.index()] -= share * amount);
        }
    }

    #[test]
    fn shuffling_the_input_changes_no_byte(seed: u64) {
        let extras = [", protect: link", ", disjoint: {group: g}", ", disjoint: {group: g}", "", "", ""];
        let scenario = Scenario::new(seed, 6, |number| extras[number].into());
        let [first, second] = [scenario.clone(), scenario.shuffled()].map(|scenario| {
            let (topology, intents) = model(&scenario.topology(), &scenario.intents());
            let mut json = Vec::new();
            crate::output::json::write_policies(&mut json, &compiled(&topology, &intents)).unwrap();
            String::from_utf8(json).unwrap()
        });
        prop_assert_eq!(first, second);
    }
}

/// Small networks eliminate whole. This one is dense enough to leave a core.
#[test]
fn distances_are_right_across_a_dense_core() {
    let mut dice = scenario::Dice(7);
    let nodes = (0..90).map(|n| format!("{{name: n{n}, overload: {}}}", n % 11 == 0)).join(",");
    let pairs =
        (0..90).array_combinations().filter(|[a, b]| if *b < 50 { (a + b) % 7 != 0 } else { (a * 31 + b) % 29 == 0 });
    let links = pairs
        .map(|[a, b]| {
            format!("{{a: {{node: n{a}, igp: {}}}, b: {{node: n{b}, igp: {}}}}}", 1 + dice.roll(99), 1 + dice.roll(99))
        })
        .join(",");
    let (topology, _) = model(&format!("{{nodes: [{nodes}], links: [{links}]}}"), "");
    let weights = topology
        .edges()
        .map(|edge| if edge.0 % 9 == 0 { UNREACHABLE } else { topology.near_end(edge).igp.into() })
        .collect_vec();
    let distances = Distances::new(&topology, &Hierarchy::new(&topology).into(), weights.clone());
    for target in topology.nodes() {
        let mut expected = topology.nodes().map(|node| if node == target { 0 } else { UNREACHABLE }).collect_vec();
        for (edge, weight) in topology.edges().map(|edge| topology[edge]).zip(&weights).cycle().take(12 * weights.len())
        {
            if edge.head == target || !topology[edge.head].overload {
                expected[edge.tail.index()] = expected[edge.tail.index()].min(expected[edge.head.index()] + weight);
            }
        }
        assert_eq!(distances.toward(&topology, target), expected);
    }
}

/// The property tests prove little if the networks are so poor that nothing can be met, or so kind that all is trivial.
#[test]
fn the_scenarios_reach_every_kind_of_outcome() {
    let mut seen = BTreeSet::new();
    for scenario in (0..300).map(|seed| Scenario::new(seed, 6, |_| String::new())) {
        let (topology, intents) = model(&scenario.topology(), &scenario.intents());
        for policy in &compiled(&topology, &intents).policies {
            seen.extend(policy.paths.as_ref().err().map(|problem| problem.code.id()));
            for route in policy.candidate_paths().iter().map(|path| &path.lists[0].route) {
                let pushed = route.pushed(&topology, policy.dataplane, policy.tails.first().copied());
                let kinds = [
                    ("adjacency", route.segments.iter().any(|segment| matches!(segment, Segment::Adjacency(_)))),
                    ("flex-algo", route.algorithm.0 == 128),
                    ("long", route.segments.len() > 3),
                    ("packed", pushed.len() < route.segments.len()),
                ];
                seen.extend(kinds.into_iter().filter(|kind| kind.1).map(|kind| kind.0));
            }
        }
    }
    assert_eq!(seen.into_iter().join(" "), "E0204 E0210 E0211 E0212 E0213 adjacency flex-algo long packed");
}
