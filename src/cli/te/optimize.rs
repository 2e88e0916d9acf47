use std::path::{Path, PathBuf};

use clap::Args;

use crate::cli::app::{App, Status, Stop};
use crate::diagnostic::{Code, Diagnostic, counted};
use crate::intent::default_routing;
use crate::output;
use crate::te::optimize::{Goal, MARK, Matching, Optimum, Task, optimize, to_intents};
use crate::units::Ratio;
use crate::workspace::{Files, Workspace, write_atomically};

const FILE: &str = "te-detours.yaml";

/// Find the waypoints that bring the peak link utilisation lowest
#[derive(Args)]
#[command(after_help = "Examples:\n  segue te optimize --demands matrix.csv\n  \
                        segue te optimize --demands matrix.csv --target 80% --write")]
pub struct Optimize {
    /// The traffic matrix: CSV of `name,from,to,rate`, or REPETITA's demands
    #[arg(long, value_name = "FILE")]
    demands: PathBuf,
    /// The most waypoints in one detour
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = clap::value_parser!(u8).range(0..=8))]
    max_waypoints: u8,
    /// The most detours
    #[arg(long, value_name = "N")]
    max_policies: Option<usize>,
    /// A peak that is low enough, which may take far fewer detours than the lowest
    #[arg(long, value_name = "SHARE")]
    target: Option<Ratio>,
    /// The same seed gives the same result
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Save the detours as te-detours.yaml among the intents, in place of the last ones
    #[arg(long)]
    write: bool,
    /// The traffic that a written detour matches
    #[arg(long = "match", value_enum, value_name = "WHAT", default_value_t = Matching::Both, requires = "write")]
    matching: Matching,
}

impl Optimize {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let mut workspace = app.workspace()?;
        let path = workspace.settings.intents.join(FILE);
        if self.write {
            app.may_overwrite(&workspace.files, &path, MARK, "rename it")?;
        }
        // The last run's detours are what this one replaces.
        if matches!(workspace.files.read_own(&path, MARK), Ok(Some(_))) {
            workspace.files.replace(&path, String::new());
        }
        let model = workspace.model(&mut app.sources, &mut app.problems);
        let compiled = app.compile(&model)?;
        let demands = app.sources.demands(&Files::here(), &self.demands, &model.topology, &mut app.problems);
        let rates = workspace.rates(&model, &mut app.sources, &mut app.problems);
        let defaults =
            default_routing(workspace.settings.defaults.as_ref(), &model.slices, &model.topology, &mut app.problems);
        app.gate(true)?;
        // An export that came out empty must not take the detours away.
        if demands.is_empty() {
            let problem = Diagnostic::new(Code::BadValue, format!("{} has no demands", self.demands.display()));
            return app
                .need(Err(problem.help("check that the file is whole; to be rid of the detours, delete their file")));
        }
        let goal = Goal {
            target: self.target.map_or(0.0, |target| target.0),
            most_detours: self.max_policies.unwrap_or(usize::MAX),
            seed: self.seed,
        };
        let task = Task {
            compiled: &compiled,
            defaults: &defaults,
            demands: &demands,
            rates: &rates,
            most_waypoints: self.max_waypoints,
            goal,
        };
        let optimum = optimize(&task, &mut app.problems);
        let optimum = app.need(optimum)?;
        if self.write {
            let (text, names) = to_intents(&task, &optimum.detours, self.matching, &mut app.problems);
            write(app, &mut workspace, &path, text, &optimum, &names)?;
        }
        if app.wants_json() {
            app.print_json(&output::te::optimum_json(&model.topology, &optimum))?;
        } else {
            app.print(|out| output::te::write_optimum(out, &model.topology, &optimum))?;
        }
        Ok(Status::Done)
    }
}

/// Only intents that compile to the detours are written.
fn write(
    app: &mut App,
    workspace: &mut Workspace,
    path: &Path,
    text: String,
    optimum: &Optimum,
    names: &[String],
) -> Result<(), Stop> {
    workspace.files.replace(path, text.clone());
    let mut faults = Vec::new();
    let model = workspace.model(&mut app.sources, &mut faults);
    let compiled = model.compile(&mut faults);
    let is_known = |fault: &Diagnostic| app.problems.iter().any(|known| known.message == fault.message);
    if let Some(fault) = faults.into_iter().find(|fault| fault.code.is_error() && !is_known(fault)) {
        let fault = if fault.code == Code::Dataplane {
            fault.help("give the nodes SIDs; for a research graph, import it with `--synthesize`")
        } else {
            fault
        };
        return app.need(Err(fault.about("nothing was written")));
    }
    app.need(optimum.verify(&compiled, names))?;
    app.need(write_atomically(&workspace.files.locate(path), &text))?;
    app.note(format_args!("wrote {} to {}", counted(names.len(), "intent"), path.display()));
    Ok(())
}
