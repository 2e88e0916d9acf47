use std::io::Write;
use std::path::PathBuf;

use clap::Args;

use super::KeepGoing;
use super::app::{App, Status, Stop};
use super::routers::Selection;
use crate::diagnostic::counted;
use crate::output::{BOLD, json, paint};
use crate::workspace::write_atomically;

/// Print the configuration that segue should own on each router
#[derive(Args)]
#[command(after_help = "Examples:\n  segue render\n  segue render --out build")]
pub struct Render {
    /// Write ROUTER.cfg for each router into DIR
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    failures: KeepGoing,
}

impl Render {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let (workspace, model) = app.open()?;
        let inventory = app.inventory(&workspace, &model);
        let (_, configs) = app.build(&workspace, &model, &inventory, &self.selection)?;
        app.gate(self.failures.keep_going)?;
        if let Some(folder) = &self.out {
            for config in &configs {
                app.need(write_atomically(&folder.join(format!("{}.cfg", config.router.name)), &config.text))?;
            }
            app.note(format_args!("wrote {} to {}", counted(configs.len(), "file"), folder.display()));
        }
        if app.wants_json() {
            app.print_json(&json::configs(&configs))?;
        } else if self.out.is_none() {
            app.print(|out| {
                configs.iter().filter(|config| !config.text.is_empty()).try_for_each(|config| {
                    let heading = format!("=== {} ({})", config.router.name, config.router.platform);
                    writeln!(out, "{}\n{}", paint(BOLD, heading), config.text)
                })
            })?;
        }
        Ok(Status::Done)
    }
}
