//! Keeps an edition's snapshot in step with the IGP, and its metrics with the loads.

use std::time::Instant;

use itertools::Itertools;

use super::{Edition, Event, Watcher};
use crate::deploy::{self, Fleet};
use crate::diagnostic::{Code, Diagnostic, has_errors, noted, some_of};
use crate::import::{self, Options};
use crate::platform::refresh_metrics;
use crate::topology::spec::TopologyFile;
use crate::topology::{self, Topology};
use crate::workspace::{Checkout, Sources, Workspace};

impl Watcher<'_> {
    /// Where no good snapshot can be had, the one before stays.
    pub(super) fn collect(&mut self, edition: &mut Edition, fleet: &Fleet) {
        let (mut sources, mut problems) = (Sources::default(), Vec::new());
        // What is wrong with the settings or the inventory is told when the whole revision is loaded.
        let Some(workspace) =
            edition.files(self.files).ok().and_then(|files| Workspace::open(files, &mut sources, &mut Vec::new()))
        else {
            return;
        };
        let inventory = workspace.inventory(None, &mut sources, &mut Vec::new());
        let Some(path) = workspace.settings.topology.first().filter(|_| inventory.is_whole) else { return };
        let routers = deploy::surveyable(inventory.routers.iter());
        let (Ok(Some(text)), Ok(routers)) = (workspace.files.read_own(path, import::MARK), routers) else {
            let message =
                format!("not collecting: that needs an FRR or IOS XR router, and {} to be segue's own", path.display());
            return self.log.stand([Event::info("network", message)]);
        };
        let previous = sources.decode::<TopologyFile>(path, text, &mut Vec::new());
        let options = Options { previous: previous.first().map(|file| &file.value), ..Options::default() };
        let database = fleet.survey(&routers, &mut problems);
        let snapshot = database.and_then(|database| import::snapshot(database, &options, &mut problems));
        if let Some(text) = noted(snapshot, &mut problems) {
            let (before, mut faults) = (topology::build(previous, false, &mut Vec::new()), Vec::new());
            let now = topology::build(sources.decode(path, text.clone(), &mut faults), false, &mut faults);
            let (had, has) = (before.edges().len() as u64, now.edges().len() as u64);
            let has_collapsed = had.saturating_sub(has) > workspace.settings.max_removal.of(had);
            edition.is_in_doubt = has_collapsed && !edition.is_in_doubt;
            if edition.is_in_doubt {
                let message = format!(
                    "{} of {} links have gone at once, which is believed when it is seen again",
                    (had - has) / 2,
                    had / 2
                );
                problems.push(Diagnostic::new(Code::Import, message));
            } else if faults.is_empty() {
                edition.refresh(&workspace.files, path, text);
            }
            problems.extend(faults);
        }
        self.log.stand(Event::of_problems(&problems, &sources));
    }

    /// Whether there are new results.
    pub(super) fn refresh_metrics(&mut self, edition: &mut Edition, checkout: &mut Checkout) -> bool {
        let Checkout { workspace, model, inventory, sources, problems } = checkout;
        if problems.iter().any(|problem| problem.code.is_fatal()) {
            return false;
        }
        let (compiled, mut faults) = (model.compile(&mut Vec::new()), Vec::new());
        let rates = workspace.rates(model, sources, &mut faults);
        let text = refresh_metrics(workspace, model, &compiled, inventory, &rates, &mut faults).file.to_text();
        self.log.stand(Event::of_problems(&faults, sources));
        let path = &workspace.settings.te.file;
        let is_new = !has_errors(&faults) && sources.text(path) != Some(&text);
        if is_new {
            edition.refresh(&workspace.files, path, text);
        }
        is_new
    }

    /// Anything that goes down or comes up may be about to do so again, and so starts the hold afresh.
    pub(super) fn notice(&mut self, edition: &mut Edition, now: &Topology) {
        let changes = edition.topology.as_ref().map(|before| topology::changes(before, now)).unwrap_or_default();
        let changes = changes.into_iter().filter(|change| change.change != "changed").collect_vec();
        if !changes.is_empty() {
            edition.held_until = Some(Instant::now() + self.options.hold);
            let words = changes
                .iter()
                .map(|change| format!("{} {}: {}", change.kind, change.name, change.change))
                .collect_vec();
            self.log.tell(Event::info("network", some_of(&words, 20)).with("changes", changes));
        }
        edition.held_until.take_if(|until| *until <= Instant::now());
    }
}
