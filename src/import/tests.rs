use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

const SAMPLES: [&str; 5] = [
    include_str!("../../tests/fixtures/import/bgp-ls.json"),
    include_str!("../../tests/fixtures/import/ted.json"),
    include_str!("../../tests/fixtures/import/isis.txt"),
    include_str!("../../tests/fixtures/import/map.graphml"),
    include_str!("../../tests/fixtures/import/pair.graph"),
];
const JUNK: [&str; 12] =
    ["", "0", "255", "-1", "18446744073709551615", "1e999", "null", "é", "\n", "0xffffffffffffffff", "NaN", "  "];

proptest! {
    #![proptest_config(seeded(3000))]

    /// Whole words are swapped, so that most of the mangled files still parse and reach the later stages.
    #[test]
    fn no_mangled_input_causes_a_panic(
        sample in prop::sample::select(&SAMPLES[..]),
        edits in prop::collection::vec(any::<(prop::sample::Index, prop::sample::Index, bool)>(), 1..5),
        synthesize in prop::bool::weighted(0.2),
    ) {
        let words: Vec<_> = sample.as_bytes().chunk_by(|a, b| a.is_ascii_alphanumeric() && b.is_ascii_alphanumeric()).collect();
        let mut mangled = words.clone();
        for (at, with, is_junk) in edits {
            mangled[at.index(words.len())] = if is_junk { with.get(&JUNK).as_bytes() } else { words[with.index(words.len())] };
        }
        let mut database = Database::default();
        if database.read(&String::from_utf8_lossy(&mangled.concat()), None).is_ok()
            && let Ok(text) = snapshot(database, &Options { synthesize, ..Options::default() }, &mut Vec::new())
        {
            prop_assert!(serde_saphyr::from_str::<serde_json::Value>(&text).is_ok(), "{text}");
        }
    }
}

#[test]
fn a_linux_load_is_the_rate_between_two_readings() {
    let reading = |time, bytes| {
        let link = r#""ifindex":2,"ifname":"eth1","addr_info":[{"local":"10.0.0.1"}]"#;
        format!("{time} 9.9\n[{{{link},\"stats64\":{{\"tx\":{{\"bytes\":{bytes}}}}}}}]\n")
    };
    let ports = interfaces::of_linux(&(reading("10.0", 1000) + &reading("12.0", 251_000))).unwrap();
    assert_eq!((&*ports[0].name, ports[0].load), ("eth1", Some(1_000_000)));
}
