//! What the unit tests share.

pub mod scenario;

use proptest::test_runner::{Config, RngSeed};

use crate::diagnostic::{Diagnostic, FileId};
use crate::intent::spec::IntentFile;
use crate::intent::{self, Intent};
use crate::topology::{self, Topology};
use crate::yaml::{self, Located, Tree};

/// The same cases on every run. `PROPTEST_CASES` asks for more.
pub fn seeded(cases: u32) -> Config {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |cases| cases.parse().unwrap());
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_global_rejects: cases,
        ..Config::default()
    }
}

fn documents<T: serde::de::DeserializeOwned>(text: &str, problems: &mut Vec<Diagnostic>) -> Vec<Located<T>> {
    let (tree, problem) = Tree::parse(FileId(0), text.into());
    problems.extend(problem);
    yaml::decode(&tree, problems)
}

/// A topology and intents that must have no errors.
pub fn model(topology: &str, intents: &str) -> (Topology, Vec<Intent>) {
    layered_model(&[topology], intents)
}

pub fn layered_model(topologies: &[&str], intents: &str) -> (Topology, Vec<Intent>) {
    let mut problems = Vec::new();
    let files = topologies.iter().flat_map(|text| documents(text, &mut problems)).collect();
    let topology = topology::build(files, false, &mut problems);
    let specs =
        documents::<IntentFile>(intents, &mut problems).into_iter().map(|file| file.value.intents.list).collect();
    let intents = intent::resolve(specs, None, &[], &topology, &mut problems);
    assert!(problems.iter().all(|problem| !problem.code.is_error()), "{problems:#?}");
    (topology, intents)
}
