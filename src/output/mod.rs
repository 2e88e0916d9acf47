//! Results and problems, as text for people and as JSON for programs.

pub mod effects;
pub mod json;
pub mod markdown;
pub mod plan;
pub mod policies;
pub mod problems;
pub mod progress;

use std::fmt::{self, Display};

use anstyle::{AnsiColor, Style};

pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const GREEN: Style = AnsiColor::Green.on_default();
pub const RED: Style = AnsiColor::Red.on_default();
pub const CYAN: Style = AnsiColor::Cyan.on_default();

/// Text is always styled. The stream that it goes to strips the styles where they are not wanted.
pub fn paint(style: Style, text: impl Display) -> impl Display {
    Painted(style, text)
}

struct Painted<T>(Style, T);

impl<T: Display> Display for Painted<T> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", self.0)?;
        self.1.fmt(f)?;
        write!(f, "{:#}", self.0)
    }
}
