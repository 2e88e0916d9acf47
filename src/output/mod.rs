//! Results and problems, as text for people and as JSON for programs.

pub mod effects;
pub mod explain;
pub mod json;
pub mod lock;
pub mod markdown;
pub mod plan;
pub mod policies;
pub mod problems;
pub mod progress;
pub mod te;
pub mod trace;
pub mod whatif;

use std::fmt::{self, Display};
use std::io::{self, Write};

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

/// Columns under their heads, and a blank line; or nothing, with no rows. Only the last column may be styled.
fn write_table<const N: usize>(
    out: &mut impl Write,
    heads: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> io::Result<()> {
    let rows: Vec<_> = [heads.map(String::from)].into_iter().chain(rows).collect();
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or_default());
    for (position, row) in rows.iter().enumerate().filter(|_| rows.len() > 1) {
        let cells = row.iter().zip(widths).enumerate();
        let line: String = cells
            .map(|(column, (cell, width))| if column + 1 < N { format!("{cell:width$}  ") } else { cell.clone() })
            .collect();
        writeln!(out, "{}", paint(if position == 0 { BOLD } else { Style::new() }, line.trim_end()))?;
    }
    if rows.len() > 1 { writeln!(out) } else { Ok(()) }
}

fn share(part: f64) -> String {
    format!("{}%", (1000.0 * part).round() / 10.0)
}
