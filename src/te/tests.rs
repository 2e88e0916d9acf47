use super::TeSettings;
use super::margin::Tracker;
use crate::intent::spec::SegmentSpec;
use crate::units::Bandwidth;

#[test]
fn the_formulas_give_the_values_worked_out_here() {
    let te = TeSettings::default();
    // 10 / 1, 10 / 0.5, 10 / 0.3, 25 / (1 - 204/255); and then a full link and an overfull one.
    assert_eq!([te.te(10, 0.0), te.te(10, 0.5), te.te(10, 0.7), te.te(25, 204.0 / 255.0)], [10, 20, 33, 125]);
    assert_eq!([te.te(10, 1.0), te.te(10, 1.5), te.te(16_000_000, 0.999)], [2_147_483_647; 3]);
    // 0.7 * 100 + 0.3 * 10, and back: 0.7 * 10 + 0.3 * 73.
    assert_eq!([te.smoothed(100, None), te.smoothed(100, Some(10)), te.smoothed(10, Some(73))], [100, 73, 29]);
    assert_eq!([110, 90, 111, 89].map(|new| te.held_back(new, 100)), [100, 100, 111, 89]);
    let [g25, g40] = ["25G", "40G"].map(|text| text.parse().unwrap());
    assert_eq!([g40, g25, Bandwidth(10u64.pow(16)), Bandwidth(0)].map(|one| te.igp(one)), [25, 40, 1, 16_777_214]);
    assert_eq!(te.capacity_names(Some(g40)).join(" "), "40G 100M+ 1G+ 10G+ 25G+ 40G+");
    // 10/0.3 - 10/0.9 = 22.2; that and 20/0.3 - 20/0.5 = 48.9; 10/0.3 - 10/0.1 is below 0.
    let paths: [&[_]; 4] = [&[(10.0, 0.1)], &[(10.0, 0.1), (20.0, 0.5)], &[(10.0, 0.9)], &[(10.0, 0.0), (1.0, 1.0)]];
    assert_eq!(paths.map(|links| te.margin(links.iter().copied())), [22, 49, 0, 0]);
}

/// The row of a list that is not on a TE path is in the command's tests, since there is then nothing to follow.
#[test]
fn the_margin_follows_every_row_of_the_table() {
    let list = |nodes: &str| -> Vec<_> {
        let node = |name: char| SegmentSpec { node: name.to_string().parse().ok(), ..SegmentSpec::default() };
        nodes.chars().map(node).collect()
    };
    let tracker = |preference, margin, base, next| Tracker { preference, margin, base: list(base), next: list(next) };
    let (formula, decayed, unchanged) = (50, 70, 100);
    for (row, previous, active, (margin, base, next)) in [
        ("the first", None, "ab", (formula, "ab", "")),
        ("another preference", Some((100, "a", "abc")), "abc", (formula, "abc", "")),
        ("longer than base and next", Some((200, "a", "ab")), "abc", (decayed, "ab", "abc")),
        ("equal to next", Some((200, "a", "ab")), "ab", (unchanged, "a", "ab")),
        ("as long as next", Some((200, "a", "ab")), "cd", (decayed, "a", "cd")),
        ("as long as base", Some((200, "ab", "abc")), "cd", (formula, "cd", "")),
        ("shorter than base", Some((200, "ab", "")), "a", (formula, "a", "")),
        ("longer than base, with no next", Some((200, "a", "")), "abc", (decayed, "a", "abc")),
        ("between base and next", Some((200, "a", "abc")), "ab", (formula, "ab", "")),
    ] {
        let previous = previous.map(|(preference, base, next)| tracker(preference, unchanged, base, next));
        assert!(
            Tracker::follow(previous, 200, list(active), formula, 0.7) == tracker(200, margin, base, next),
            "{row}"
        );
    }
}
