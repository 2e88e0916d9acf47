//! What every command does: load, compile and render, collect problems on the way, and print.

use std::io::{self, BufWriter, StdoutLock, Write};
use std::path::Path;
use std::process::ExitCode;

use anstream::{AutoStream, ColorChoice};

use super::routers::Selection;
use super::{Format, Options};
use crate::diagnostic::{Code, Diagnostic, counted, has_errors, noted};
use crate::output::{self, BOLD, paint};
use crate::platform::{self, Config};
use crate::policy::Compiled;
use crate::workspace::{Files, Inventory, Model, Sources, Workspace};

pub enum Status {
    Done,
    Changes,
}

/// The command cannot go on. The reasons are among the app's problems.
pub struct Stop;

pub struct App {
    options: Options,
    pub sources: Sources,
    /// Found, and not yet printed.
    pub problems: Vec<Diagnostic>,
    has_failed: bool,
    /// What follows the problems when they are printed.
    pub last_word: Option<String>,
}

impl App {
    pub(super) fn new(options: Options) -> Self {
        match options.color {
            clap::ColorChoice::Auto => {}
            clap::ColorChoice::Always => ColorChoice::Always.write_global(),
            clap::ColorChoice::Never => ColorChoice::Never.write_global(),
        }
        Self { options, sources: Sources::default(), problems: Vec::new(), has_failed: false, last_word: None }
    }

    pub(super) fn format(&self) -> Format {
        self.options.format
    }

    pub fn needs_lock(&self) -> bool {
        self.options.locked
    }

    pub fn directory(&self) -> &Path {
        &self.options.directory
    }

    pub fn wants_json(&self) -> bool {
        self.options.format == Format::Json
    }

    /// Whether an error has been reported.
    pub fn has_failed(&self) -> bool {
        self.has_failed
    }

    /// Stops the command for this problem.
    pub fn need<T>(&mut self, result: Result<T, Diagnostic>) -> Result<T, Stop> {
        self.keep(result).ok_or(Stop)
    }

    /// Notes this problem, and goes on.
    pub fn keep<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        noted(result, &mut self.problems)
    }

    pub fn is_in_workspace(&self) -> bool {
        Files::find(&self.options.directory).is_ok()
    }

    pub fn files(&mut self) -> Result<Files, Stop> {
        self.need(Files::find(&self.options.directory))
    }

    pub fn workspace(&mut self) -> Result<Workspace, Stop> {
        Workspace::open(self.files()?, &mut self.sources, &mut self.problems).ok_or(Stop)
    }

    pub fn open(&mut self) -> Result<(Workspace, Model), Stop> {
        let workspace = self.workspace()?;
        let model = workspace.model(&mut self.sources, &mut self.problems);
        Ok((workspace, model))
    }

    /// For a command that a broken intent should not stop.
    pub fn open_network(&mut self) -> Result<(Workspace, Model), Stop> {
        let workspace = self.workspace()?;
        let model = workspace.network(&mut self.sources, &mut self.problems);
        Ok((workspace, model))
    }

    pub fn inventory(&mut self, workspace: &Workspace, model: &Model) -> Inventory {
        workspace.inventory(Some(&model.topology), &mut self.sources, &mut self.problems)
    }

    /// Compiles the sound intents even when others are not, so that one run shows every problem.
    pub fn compile<'a>(&mut self, model: &'a Model) -> Result<Compiled<'a>, Stop> {
        let is_whole = !has_errors(&self.problems);
        let compiled = model.is_sound.then(|| model.compile(&mut self.problems)).ok_or(Stop)?;
        if self.options.locked && is_whole {
            self.keep(compiled.check_lock());
        }
        Ok(compiled)
    }

    /// For a question about the network as it is, in which an intent that cannot be met is a fact and no failure.
    pub fn compile_as_it_stands<'a>(&mut self, model: &'a Model) -> Result<Compiled<'a>, Stop> {
        let compiled = self.compile(model)?;
        self.problems.retain(|problem| problem.code.is_fatal());
        self.gate(false).map(|()| compiled)
    }

    /// Compiles, and renders the routers that were asked for.
    pub fn build<'a>(
        &mut self,
        workspace: &Workspace,
        model: &'a Model,
        inventory: &'a Inventory,
        selection: &Selection,
    ) -> Result<(Compiled<'a>, Vec<Config<'a>>), Stop> {
        let compiled = self.compile(model)?;
        let configs = platform::render_all(workspace, &compiled, inventory, &mut self.problems);
        Ok((compiled, selection.narrow(self, inventory, configs)))
    }

    /// The text that would be replaced. What a person wrote never is.
    pub fn may_overwrite(
        &mut self,
        files: &Files,
        path: &Path,
        mark: &str,
        help: &'static str,
    ) -> Result<String, Stop> {
        if let Some(text) = self.need(files.read_own(path, mark))? {
            return Ok(text);
        }
        let message = format!("{} was not written by segue, and would be overwritten", path.display());
        self.need(Err(Diagnostic::new(Code::File, message).help(help)))
    }

    /// Stops at any error, except that `keep_going` passes intents that the network cannot meet.
    pub fn gate(&mut self, keep_going: bool) -> Result<(), Stop> {
        let is_fatal = self.problems.iter().any(|problem| problem.code.is_fatal());
        if !is_fatal && (keep_going || !has_errors(&self.problems)) {
            return Ok(());
        }
        self.last_word = (!is_fatal).then(|| "To carry on with the intents that can be met, pass --keep-going.".into());
        Err(Stop)
    }

    /// Prints the problems so far, and a count of them.
    pub fn report(&mut self) {
        let diagnostics = std::mem::take(&mut self.problems);
        let problems = output::problems::locate(&diagnostics, &self.sources);
        let errors = problems.iter().filter(|problem| problem.diagnostic.code.is_error()).count();
        self.has_failed |= errors > 0;
        if AutoStream::choice(&io::stderr()) == ColorChoice::Never {
            _ = io::stderr().write_all(output::problems::text(&problems, false).as_bytes());
        } else {
            _ = anstream::stderr().write_all(output::problems::text(&problems, true).as_bytes());
        }
        if problems.len() > 1 {
            let counts =
                [(errors, "error"), (problems.len() - errors, "warning")].into_iter().filter(|count| count.0 > 0);
            self.note(paint(BOLD, counts.map(|(count, noun)| counted(count, noun)).collect::<Vec<_>>().join(", ")));
        }
        if !problems.is_empty() && std::env::var_os("GITHUB_ACTIONS").is_some_and(|value| value == "true") {
            let repository = Files::find(&self.options.directory).and_then(|files| files.repository());
            let folder = repository.map(|(_, folder)| folder).unwrap_or_default();
            _ = io::stderr()
                .write_all(problems.iter().map(|problem| problem.annotation(&folder)).collect::<String>().as_bytes());
        }
        if let Some(word) = self.last_word.take() {
            self.note(word);
        }
    }

    /// Progress and asides, which are no part of the result.
    pub fn note(&self, text: impl std::fmt::Display) {
        _ = writeln!(anstream::stderr(), "{text}");
    }

    /// Prints a result that has styles in it.
    pub fn print(&mut self, write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> Result<(), Stop> {
        let mut text = Vec::new();
        let result = write(&mut text).and_then(|()| match AutoStream::choice(&io::stdout()) {
            // Stripped in one piece: the stream would make a system call for every line.
            ColorChoice::Never => io::stdout().write_all(&anstream::adapter::strip_bytes(&text).into_vec()),
            _ => anstream::stdout().write_all(&text),
        });
        self.printed(result)
    }

    pub fn print_raw(&mut self, write: impl FnOnce(&mut BufWriter<StdoutLock>) -> io::Result<()>) -> Result<(), Stop> {
        let mut out = BufWriter::new(io::stdout().lock());
        self.printed(write(&mut out).and_then(|()| out.flush()))
    }

    pub fn print_text(&mut self, text: &str) -> Result<(), Stop> {
        self.print_raw(|out| out.write_all(text.as_bytes()))
    }

    pub fn print_json(&mut self, value: &serde_json::Value) -> Result<(), Stop> {
        self.print_raw(|out| writeln!(out, "{value:#}"))
    }

    /// A reader that has seen enough, such as `head`, is no failure.
    fn printed(&mut self, result: io::Result<()>) -> Result<(), Stop> {
        let result =
            result.or_else(|error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) });
        self.need(result.map_err(|error| Diagnostic::new(Code::File, format!("cannot write the result: {error}"))))
    }

    pub(super) fn finish(mut self, status: Result<Status, Stop>) -> ExitCode {
        self.report();
        match status {
            Ok(Status::Done) if !self.has_failed => ExitCode::SUCCESS,
            Ok(Status::Changes) if !self.has_failed => ExitCode::from(2),
            _ => ExitCode::FAILURE,
        }
    }
}
