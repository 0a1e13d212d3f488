//! Standard output and error. What goes to a terminal is made safe for it; what goes to a pipe is exact.

use std::{
    fmt::Display,
    io::{self, IsTerminal, Read, Write},
};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use tokio::signal::unix::{SignalKind, signal};
use unicode_width::UnicodeWidthStr;

use crate::text::{decode, excerpt, safe};

pub fn print(text: &str) -> io::Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(
        if out.is_terminal() {
            safe::clean(text)
        } else {
            text.into()
        }
        .as_bytes(),
    )?;
    out.flush()
}

pub fn line(text: impl Display) -> io::Result<()> {
    print(&format!("{text}\n"))
}

/// Progress, a warning or an error. If it cannot be written, there is nowhere left to say so.
pub fn note(text: impl Display) {
    let _ = writeln!(io::stderr(), "{}", safe::clean(&text.to_string()));
}

pub fn table(rows: &[Vec<String>]) -> io::Result<()> {
    let rows: Vec<Vec<String>> = rows
        .iter()
        .map(|row| {
            row.iter()
                .map(|cell| excerpt(&safe::clean(cell), 100))
                .collect()
        })
        .collect();
    let widest = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.width())
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(widest).collect();
    rows.iter().try_for_each(|row| {
        let cells = row
            .iter()
            .zip(&widths)
            .map(|(cell, width)| format!("{cell}{}", " ".repeat(width + 2 - cell.width())));
        line(cells.collect::<String>().trim_end())
    })
}

/// Drawn only where standard error is a terminal.
pub fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {msg} ({eta} left)");
    ProgressBar::new(0).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let inner = |error: &io::Error| match error
        .get_ref()
        .and_then(|inner| inner.downcast_ref::<csv::Error>())
        .map(csv::Error::kind)
    {
        Some(csv::ErrorKind::Io(inner)) => inner.kind(),
        _ => error.kind(),
    };
    error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| inner(error) == io::ErrorKind::BrokenPipe)
}

/// All of standard input, unless that is a terminal.
pub fn piped_text() -> Result<Option<String>> {
    let mut bytes = Vec::new();
    if !io::stdin().is_terminal() {
        io::stdin().read_to_end(&mut bytes)?;
    }
    Ok(Some(decode::from_bytes(bytes, "standard input", None)?)
        .filter(|text| !text.trim().is_empty()))
}

/// Controls that an interruption cancels.
pub fn interruptible() -> Result<crate::agent::Controls> {
    let (controls, interruption) = (crate::agent::Controls::default(), interruption()?);
    let cancel = controls.cancel.clone();
    tokio::spawn(async move {
        interruption.await;
        cancel.cancel();
    });
    Ok(controls)
}

/// `NAME=VALUE`, where the value is JSON if it can be.
pub fn pair(text: &str) -> Result<(String, serde_json::Value), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE")?;
    Ok((
        name.to_owned(),
        serde_json::from_str(value).unwrap_or_else(|_| value.into()),
    ))
}

/// Listens from now on, and resolves at Ctrl+C, SIGTERM or a hang-up.
pub fn interruption() -> Result<impl Future<Output = ()> + use<>> {
    let (mut interrupt, mut terminate, mut hang_up) = (
        signal(SignalKind::interrupt())?,
        signal(SignalKind::terminate())?,
        signal(SignalKind::hangup())?,
    );
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
            _ = hang_up.recv() => {}
        }
    })
}
