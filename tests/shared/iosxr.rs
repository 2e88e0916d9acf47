use itertools::Itertools;

use crate::support::models::Model;
use crate::support::models::cli::Cli;
use crate::support::{files_below, fixtures};
use crate::{read, reference};

#[test]
#[ignore = "needs ../shared"]
fn with_each_sample_segue_adds_and_removes_its_own_objects_and_nothing_else() {
    let samples =
        files_below(&reference("iosxr/samples")).into_iter().filter(|path| path.to_str().unwrap().contains("cfg"));
    let samples = samples.filter(|path| path.extension().unwrap() != "xml").collect_vec();
    assert_eq!(samples.len(), 13);
    let workspace = fixtures::workspace("iosxr");
    workspace.edit("network/inventory.yaml", ", manage: [te_metrics, affinities]", "");
    for path in samples {
        let (sample, mut own) = (read(&path), Cli::new(false));
        own.run_all(&workspace.intents(&fixtures::intents("iosxr")).plan_zrh(&sample)[0]);
        assert!(own.print().lines().count() > 300);
        let state = format!("{}\n{}", sample.trim_end().trim_end_matches("\nend"), own.print());
        assert_eq!(workspace.plan_zrh(&state)[0], [""; 0], "{}", path.display());
        // The model holds only what segue added, and refuses to remove anything else.
        own.run_all(&workspace.intents(&[""; 0]).plan_zrh(&state)[0]);
        let left = own.print();
        let is_shared = |line: &&str| {
            ["segment-routing", "traffic-eng", "segment-lists", "srv6", "sid-format usid-f3216", "!", "end"]
                .contains(line)
        };
        assert_eq!(left.lines().map(str::trim).find(|line| !is_shared(line)), None, "{}", path.display());
    }
}
