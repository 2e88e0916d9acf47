use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::app::{App, Status, Stop};
use super::base::Base;
use crate::report;
use crate::workspace::{Files, write_atomically};

/// Write one HTML page with a map of the network and of each intent's paths
#[derive(Args)]
#[command(after_help = "Examples:\n  segue report\n  segue report --base origin/main --out review.html\n  \
                        segue report --dot web | dot -Tsvg > web.svg")]
pub struct Report {
    /// Where to write the page; `-` prints it
    #[arg(long, value_name = "FILE", default_value = "report.html")]
    out: PathBuf,
    /// Show what has changed since this git revision, with old and new paths together
    #[arg(long, value_name = "REV")]
    base: Option<String>,
    /// Print one intent's paths for Graphviz instead
    #[arg(long, value_name = "NAME", conflicts_with_all = ["out", "base"])]
    dot: Option<String>,
}

impl Report {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let (workspace, model) = app.open()?;
        let compiled = app.compile_as_it_stands(&model)?;
        if let Some(name) = &self.dot {
            let dot = report::dot(&compiled, app.need(model.intent(name))?);
            let printed = if app.wants_json() {
                app.print_json(&json!({"version": 1, "dot": dot}))
            } else {
                app.print_text(&dot)
            };
            return printed.map(|()| Status::Done);
        }
        let base = app.need(self.base.map(|revision| workspace.files.at(&revision)).transpose())?.map(Base::load);
        let old = base.as_ref().map(Base::compile);
        let effects = base.as_ref().zip(old.as_ref()).map(|(base, old)| base.effects(app, &workspace, old, &compiled));
        let page = report::page(
            &compiled,
            &workspace.revision(),
            base.as_ref().map(|base| &*base.revision).zip(effects.as_ref()),
        );
        if self.out.as_os_str() == "-" {
            return app.print_text(&page).map(|()| Status::Done);
        }
        app.may_overwrite(&Files::here(), &self.out, report::MARK, "name another file with `--out`")?;
        app.need(write_atomically(&self.out, &page))?;
        if app.wants_json() {
            app.print_json(&json!({"version": 1, "file": self.out.to_string_lossy()}))?;
        } else {
            app.print_text(&format!("wrote {}\n", self.out.display()))?;
        }
        Ok(Status::Done)
    }
}
