use clap::Args;

use super::KeepGoing;
use super::app::{App, Status, Stop};
use crate::output::{json, policies};

/// Print each intent's paths, SID lists and metrics
///
/// An intent that cannot be met is printed as unsatisfiable beside the others, and the exit status is 1.
#[derive(Args)]
#[command(after_help = "Examples:\n  segue compile\n  segue compile --format json | jq '.policies[0]'")]
pub struct Compile {
    #[command(flatten)]
    _always: KeepGoing,
}

impl Compile {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let (_, model) = app.open()?;
        let compiled = app.compile(&model)?;
        app.gate(true)?;
        if app.wants_json() {
            app.print_raw(|out| json::write_policies(out, &compiled))?;
        } else {
            app.print(|out| policies::write_full(out, &compiled))?;
        }
        // The process is about to end, and freeing all this piece by piece takes a tenth of the run.
        std::mem::forget(compiled);
        std::mem::forget(model);
        Ok(Status::Done)
    }
}
