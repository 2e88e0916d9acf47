//! The command line: one file a command.

mod app;
mod apply;
mod base;
mod check;
mod compile;
mod explain;
mod init;
mod interrupt;
mod lock;
mod plan;
mod pull;
mod render;
mod report;
mod routers;
mod schema;
mod te;
mod topology;
mod trace;
mod watch;
mod whatif;

use std::path::PathBuf;
use std::process::ExitCode;

use app::{App, Status};
use clap::error::ErrorKind;
use clap::{Args, ColorChoice, CommandFactory, Parser, Subcommand, ValueEnum};

/// A GitOps intent compiler for Segment Routing networks
#[derive(Parser)]
#[command(
    version,
    max_term_width = 100,
    after_help = "Start with `segue init`, and then `segue plan`: it changes nothing."
)]
struct Cli {
    #[command(flatten)]
    options: Options,
    #[command(subcommand)]
    command: Command,
}

#[derive(Args)]
#[command(next_help_heading = "Global options")]
struct Options {
    /// Look for the workspace from DIR, rather than from the current folder
    #[arg(short = 'C', value_name = "DIR", global = true, default_value = ".", hide_default_value = true)]
    directory: PathBuf,
    /// How to print the result
    #[arg(long, value_enum, global = true, default_value_t = Format::Text)]
    format: Format,
    /// When to use colour; NO_COLOR turns `auto` off
    #[arg(long, value_enum, value_name = "WHEN", global = true, default_value_t = ColorChoice::Auto)]
    color: ColorChoice,
    /// Fail if segue.lock is missing, or if `segue lock` would change it
    #[arg(long, global = true)]
    locked: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Text,
    Json,
    /// For `plan`: a comment for a pull request
    Markdown,
}

#[derive(Args)]
struct KeepGoing {
    /// Report the intents that cannot be met, and carry on with the rest; the exit status is still 1
    #[arg(long)]
    keep_going: bool,
}

#[derive(Subcommand)]
enum Command {
    Init(init::Init),
    Check(check::Check),
    Compile(compile::Compile),
    Render(render::Render),
    #[command(visible_alias = "diff")]
    Plan(plan::Plan),
    Apply(apply::Apply),
    Pull(pull::Pull),
    Lock(lock::Lock),
    Watch(watch::Watch),
    Explain(explain::Explain),
    Trace(trace::Trace),
    Whatif(whatif::Whatif),
    Report(report::Report),
    #[command(subcommand)]
    Topology(topology::Topology),
    #[command(subcommand)]
    Te(te::Te),
    Schema(schema::Schema),
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  segue completions bash > ~/.local/share/bash-completion/completions/segue")]
    Completions {
        shell: clap_complete::Shell,
    },
}

impl Cli {
    fn checked(self) -> Result<Self, clap::Error> {
        if self.options.format == Format::Markdown && !matches!(self.command, Command::Plan(_)) {
            return Err(Self::command().error(ErrorKind::InvalidValue, "only `plan` has `--format markdown`"));
        }
        Ok(self)
    }
}

/// Runs the `segue` command with this process's arguments.
pub fn run() -> ExitCode {
    let Cli { options, command } = match Cli::try_parse().and_then(Cli::checked) {
        Ok(cli) => cli,
        Err(error) => {
            _ = error.print();
            // clap's own status for a usage error is 2, which here means that a plan has changes.
            return ExitCode::from(u8::from(error.use_stderr()));
        }
    };
    let mut app = App::new(options);
    let status = match command {
        Command::Init(command) => command.run(&mut app),
        Command::Lock(command) => command.run(&mut app),
        Command::Watch(command) => command.run(&mut app),
        Command::Check(command) => command.run(&mut app),
        Command::Compile(command) => command.run(&mut app),
        Command::Render(command) => command.run(&mut app),
        Command::Plan(command) => command.run(&mut app),
        Command::Apply(command) => command.run(&mut app),
        Command::Pull(command) => command.run(&mut app),
        Command::Topology(command) => command.run(&mut app),
        Command::Explain(command) => command.run(&mut app),
        Command::Trace(command) => command.run(&mut app),
        Command::Whatif(command) => command.run(&mut app),
        Command::Report(command) => command.run(&mut app),
        Command::Te(command) => command.run(&mut app),
        Command::Schema(command) => command.run(&mut app),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "segue", &mut script);
            app.print_raw(|out| std::io::Write::write_all(out, &script)).map(|()| Status::Done)
        }
    };
    app.finish(status)
}
