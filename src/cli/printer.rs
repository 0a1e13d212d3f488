//! Prints a run's events: as JSON lines, or as the reply with remarks on standard error.

use std::{
    io,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use tokio_util::sync::CancellationToken;

use super::{Exit, output};
use crate::{
    agent::{Controls, RunResult},
    message::{Body, ErrorKind, Event, Events, StepState},
    text::{excerpt, json::plain, time},
};

/// How much of a call's arguments or output a remark shows.
const EXCERPT_LENGTH: usize = 200;

/// What a [`Printer`] puts on standard output.
#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// Every event, as a line of JSON.
    Json,
    /// Text as it comes.
    Streaming,
    /// Only the final output, since it may yet be refused or rewritten.
    Final,
    /// No reply, only the remarks.
    Quiet,
}

/// Prints the events of one run. If standard output fails, it cancels the run.
pub struct Printer {
    style: Style,
    /// Whether streamed text has left a line unfinished.
    is_mid_line: AtomicBool,
    /// Why standard output cannot be written.
    write_error: OnceLock<io::ErrorKind>,
    cancel: CancellationToken,
}

impl Printer {
    pub fn new(style: Style, controls: &Controls) -> Arc<Self> {
        Arc::new(Self {
            style,
            is_mid_line: AtomicBool::new(false),
            write_error: OnceLock::new(),
            cancel: controls.cancel.clone(),
        })
    }

    /// Where the run should send its events.
    pub fn events(self: &Arc<Self>) -> Events {
        let printer = self.clone();

        Events::new(move |event| {
            if printer.write_error.get().is_none()
                && let Err(error) = printer.print(&event)
            {
                printer.stop(&error);
            }
        })
    }

    pub fn exit(&self, result: &RunResult) -> Exit {
        match self.write_error.get() {
            None => Exit::of_run(result),
            // The reader has all that it wanted, as with `| head`.
            Some(io::ErrorKind::BrokenPipe) => Exit::Done,
            Some(_) => Exit::Failed,
        }
    }

    fn stop(&self, error: &io::Error) {
        let is_first = self.write_error.set(error.kind()).is_ok();
        if is_first && error.kind() != io::ErrorKind::BrokenPipe {
            output::note(format!("error: cannot write to standard output: {error}"));
        }

        self.cancel.cancel();
    }

    fn print(&self, event: &Event) -> io::Result<()> {
        if self.style == Style::Json {
            return match event.line() {
                Some(line) => output::line(line),
                None => Ok(()),
            };
        }

        match event {
            Event::Text { text } if self.style == Style::Streaming => {
                self.is_mid_line.store(!text.ends_with('\n'), Relaxed);
                output::print(text)?;
            }
            Event::Done { output: value, .. } => {
                self.end_line()?;
                if self.style == Style::Final && !value.is_null() {
                    output::line(plain(value))?;
                }
            }
            Event::Message(message) => self.print_message(&message.body)?,
            _ => {
                if let Some(remark) = remark(event) {
                    self.end_line()?;
                    output::note(remark);
                }
            }
        }
        Ok(())
    }

    fn print_message(&self, body: &Body) -> io::Result<()> {
        match body {
            Body::Step(step) if step.speaks && step.state == StepState::Done => {
                self.end_line()?;
                output::line(format!("{}: {}", step.runner, plain(&step.output)))
            }
            Body::Assistant(_) => self.end_line(),
            _ => Ok(()),
        }
    }

    fn end_line(&self) -> io::Result<()> {
        let was_mid_line = self.is_mid_line.swap(false, Relaxed);
        if was_mid_line {
            output::print("\n")?;
        }
        Ok(())
    }
}

/// The line on standard error for an event, if it has one.
fn remark(event: &Event) -> Option<String> {
    let remark = match event {
        Event::ToolCall {
            name, arguments, ..
        } => {
            let arguments = excerpt(&arguments.to_string(), EXCERPT_LENGTH);
            format!("→ {name} {arguments}")
        }
        Event::ToolResult {
            name, ok, output, ..
        } => {
            let sign = if *ok { "✓" } else { "✗" };
            format!("{sign} {name}: {}", excerpt(output, EXCERPT_LENGTH))
        }
        Event::Retry {
            wait_ms: 0,
            message,
        } => message.clone(),
        Event::Retry { wait_ms, message } => {
            let wait = time::short_duration(*wait_ms);
            format!("{message}; trying again in {wait}")
        }
        Event::Delay { message } => message.clone(),
        Event::Notice { text } => text.clone(),
        Event::StepEnded {
            step,
            state,
            duration_ms,
            ..
        } => {
            let duration = time::short_duration(*duration_ms);
            format!("{step}: {} ({duration})", state.word())
        }
        Event::Error {
            kind: ErrorKind::Waiting,
            message,
        } => message.clone(),
        Event::Error { message, .. } => format!("error: {message}"),
        Event::Within { step, event } => format!("{step}: {}", remark(event)?),
        _ => return None,
    };

    Some(remark)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::agent::RunError;

    fn exit_after(write_error: io::ErrorKind) -> Exit {
        let printer = Printer::new(Style::Streaming, &Controls::default());
        printer.stop(&write_error.into());
        printer.exit(&Err(RunError::cancelled()))
    }

    #[test]
    fn a_reader_that_leaves_is_no_failure() {
        assert_eq!(exit_after(io::ErrorKind::BrokenPipe), Exit::Done);
    }

    #[test]
    fn a_reply_that_is_lost_to_a_full_disk_is_a_failure() {
        assert_eq!(exit_after(io::ErrorKind::StorageFull), Exit::Failed);
    }
}
