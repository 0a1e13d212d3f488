//! Prints a run's events: as JSON lines, or as the reply with remarks on standard error.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use super::{Exit, output};
use crate::{
    agent::{Controls, RunResult},
    message::{Body, Event, Events, StepState},
    text::{excerpt, json::plain, time},
};

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Json,
    /// Text as it comes.
    Streaming,
    /// Only the final output, since it may yet be refused or rewritten.
    Final,
    /// Only the remarks.
    Quiet,
}

pub struct Printer {
    style: Style,
    mid_line: AtomicBool,
    closed: AtomicBool,
    controls: Controls,
}

impl Printer {
    /// If standard output closes, the run is cancelled.
    pub fn new(style: Style, controls: &Controls) -> (Arc<Self>, Events) {
        let printer = Arc::new(Self {
            style,
            mid_line: false.into(),
            closed: false.into(),
            controls: controls.clone(),
        });
        let reader = printer.clone();
        let events = Events::new(move |event| {
            if !reader.closed.load(Relaxed) && reader.print(&event).is_err() {
                reader.closed.store(true, Relaxed);
                reader.controls.cancel.cancel();
            }
        });
        (printer, events)
    }

    pub fn exit(&self, ending: &RunResult) -> Exit {
        if self.closed.load(Relaxed) {
            Exit::Done
        } else {
            Exit::of(ending)
        }
    }

    fn print(&self, event: &Event) -> std::io::Result<()> {
        let (mut said, remark) = (None, remark(event));
        match event {
            _ if self.style == Style::Json => return event.line().map_or(Ok(()), output::line),
            Event::Text { text } if self.style == Style::Streaming => {
                self.mid_line.store(!text.ends_with('\n'), Relaxed);
                return output::print(text);
            }
            Event::Done { output, .. } => {
                said = (self.style == Style::Final && !output.is_null()).then(|| plain(output))
            }
            Event::Message(message) => match &message.body {
                Body::Step(step) if step.speaks && step.state == StepState::Done => {
                    said = Some(format!("{}: {}", step.runner, plain(&step.output)))
                }
                Body::Assistant(_) => {}
                _ => return Ok(()),
            },
            _ if remark.is_none() => return Ok(()),
            _ => {}
        }
        if self.mid_line.swap(false, Relaxed) {
            output::print("\n")?;
        }
        remark.into_iter().for_each(output::note);
        said.map_or(Ok(()), output::line)
    }
}

fn remark(event: &Event) -> Option<String> {
    Some(match event {
        Event::ToolCall {
            name, arguments, ..
        } => {
            format!("→ {name} {}", excerpt(&arguments.to_string(), 200))
        }
        Event::ToolResult {
            name, ok, output, ..
        } => {
            format!(
                "{} {name}: {}",
                if *ok { "✓" } else { "✗" },
                excerpt(output, 200)
            )
        }
        Event::Retry {
            wait_ms: 0,
            message,
        }
        | Event::Delay { message }
        | Event::Notice { text: message } => message.clone(),
        Event::Retry { wait_ms, message } => {
            format!(
                "{message}; trying again in {}",
                time::short_duration(*wait_ms)
            )
        }
        Event::StepEnded {
            step,
            state,
            duration_ms,
            ..
        } => {
            format!(
                "{step}: {} ({})",
                state.word(),
                time::short_duration(*duration_ms)
            )
        }
        Event::Error {
            kind: crate::message::ErrorKind::Waiting,
            message,
        } => message.clone(),
        Event::Error { message, .. } => format!("error: {message}"),
        Event::Within { step, event } => format!("{step}: {}", remark(event)?),
        _ => return None,
    })
}
