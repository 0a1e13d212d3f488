//! Standard output and standard error.
//!
//! Results go to standard output, and remarks to standard error. What goes to a terminal is made
//! safe for it; what goes to a pipe is exact.

use std::{
    fmt::Display,
    io::{self, IsTerminal, Write},
};

use indicatif::{ProgressBar, ProgressStyle};
use unicode_width::UnicodeWidthStr;

use crate::text::{excerpt, safe};

/// A longer cell of a table is cut.
const MAX_CELL_LENGTH: usize = 100;
const COLUMN_GAP: usize = 2;

/// How a command prints its result. A command computes the result, and then matches on this.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// For programs, with `--json`.
    Json,
    /// For people.
    Text,
}

pub fn print(text: &str) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    if stdout.is_terminal() {
        stdout.write_all(safe::clean(text).as_bytes())?;
    } else {
        stdout.write_all(text.as_bytes())?;
    }
    stdout.flush()
}

pub fn line(text: impl Display) -> io::Result<()> {
    print(&format!("{text}\n"))
}

/// Prints progress, a warning or an error on standard error.
pub fn note(text: impl Display) {
    // If this cannot be written, there is nowhere left to say so.
    let _ = writeln!(io::stderr(), "{}", safe::clean(&text.to_string()));
}

pub fn notes(texts: &[String]) {
    for text in texts {
        note(text);
    }
}

/// Prints rows in aligned columns. The first row decides how many there are.
pub fn table(rows: &[Vec<String>]) -> io::Result<()> {
    let shown_cell = |cell: &String| excerpt(&safe::clean(cell), MAX_CELL_LENGTH);
    let rows: Vec<Vec<String>> = rows
        .iter()
        .map(|row| row.iter().map(shown_cell).collect())
        .collect();
    let widths = column_widths(&rows);

    for row in &rows {
        let mut text = String::new();
        for (cell, width) in row.iter().zip(&widths) {
            text.push_str(cell);
            text.push_str(&" ".repeat(width - cell.width() + COLUMN_GAP));
        }
        line(text.trim_end())?;
    }
    Ok(())
}

fn column_widths(rows: &[Vec<String>]) -> Vec<usize> {
    let mut widths = vec![0; rows.first().map_or(0, Vec::len)];
    for row in rows {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.width().max(*width);
        }
    }
    widths
}

/// Drawn only where standard error is a terminal.
pub fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {msg} ({eta} left)");
    ProgressBar::new(0).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

/// Whether `error` only says that the reader of standard output has gone.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let Some(error) = error.downcast_ref::<io::Error>() else {
        return false;
    };

    // The CSV writer wraps the system's error in its own.
    let csv_error = error
        .get_ref()
        .and_then(|inner| inner.downcast_ref::<csv::Error>());
    let kind = match csv_error.map(csv::Error::kind) {
        Some(csv::ErrorKind::Io(inner)) => inner.kind(),
        _ => error.kind(),
    };
    kind == io::ErrorKind::BrokenPipe
}
