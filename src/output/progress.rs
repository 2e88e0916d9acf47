//! What each router is doing: live lines on a terminal, and plain ones anywhere else.

use std::io::{IsTerminal, Write};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

pub struct Progress {
    /// Padded to one width.
    names: Vec<String>,
    screen: MultiProgress,
    lines: Mutex<Vec<Option<ProgressBar>>>,
}

impl Progress {
    pub fn new(names: &[&str]) -> Self {
        let width = names.iter().map(|name| name.len()).max().unwrap_or_default();
        let names: Vec<_> = names.iter().map(|name| format!("{name:width$}")).collect();
        Self { lines: Mutex::new(vec![None; names.len()]), names, screen: MultiProgress::new() }
    }

    /// A router's last word stays on the screen.
    pub fn show(&self, position: usize, doing: &str, is_last: bool) {
        let text = format!("{}  {doing}", self.names[position]);
        let print = || _ = std::io::stderr().write_all(format!("{text}\n").as_bytes());
        if !std::io::stderr().is_terminal() || self.screen.is_hidden() {
            return print();
        }
        let line = &mut self.lines.lock().unwrap_or_else(PoisonError::into_inner)[position];
        if is_last {
            line.take().iter().for_each(ProgressBar::finish_and_clear);
            return self.screen.suspend(print);
        }
        let spinner = || {
            let style = ProgressStyle::with_template("{msg} {spinner} {elapsed}");
            let bar = self.screen.add(ProgressBar::new_spinner());
            bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
            bar.enable_steady_tick(Duration::from_millis(250));
            bar
        };
        line.get_or_insert_with(spinner).set_message(text.clone());
    }
}
