use clap::Args;
use rayon::prelude::*;
use serde_json::json;

use super::app::{App, Status, Stop};
use crate::diagnostic::{Code, Diagnostic};
use crate::output::explain::{self, Explanation};
use crate::policy::{Policy, Retry};

/// Say why an intent has the path that it has, or why it has none
#[derive(Args)]
#[command(after_help = "Examples:\n  segue explain web\n  segue explain mesh --from zrh --to ams")]
pub struct Explain {
    /// The intent
    name: String,
    /// Only its policies from this headend
    #[arg(long, value_name = "NODE")]
    from: Option<String>,
    /// Only its policies to this endpoint
    #[arg(long, value_name = "NODE")]
    to: Option<String>,
}

impl Explain {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let (_, model) = app.open()?;
        let compiled = app.compile_as_it_stands(&model)?;
        let intent = app.need(model.intent(&self.name))?;
        let from = app.need(self.from.map(|name| model.topology.node(&name)).transpose())?;
        let to = app.need(self.to.map(|name| model.topology.node(&name)).transpose())?;
        let is_wanted = |policy: &&Policy| {
            from.is_none_or(|from| from == policy.headend) && to.is_none_or(|to| to == policy.endpoint)
        };
        let (policies, retry) = (compiled.policies_of(intent).par_iter().filter(is_wanted), Retry::new(&compiled));
        let explanations: Vec<_> = policies.map(|policy| Explanation::new(&compiled, &retry, policy)).collect();
        if explanations.is_empty() && from.or(to).is_some() {
            let problem =
                Diagnostic::new(Code::UnknownName, format!("`{}` has no policy with those ends", intent.name));
            return app.need(Err(problem.help("leave out `--from` and `--to` to see them all")));
        }
        if app.wants_json() {
            let reason = intent.ends.failure.as_ref().map(Diagnostic::summary);
            app.print_json(&json!({"version": 1, "intent": intent.name, "reason": reason, "policies": explanations}))?;
        } else {
            app.print(|out| explain::write(out, &compiled, intent, &explanations))?;
        }
        if compiled.meets(intent) { Ok(Status::Done) } else { Err(Stop) }
    }
}
