//! The one stream that everything which runs emits.

use std::{collections::HashSet, sync::Arc};

use serde::Serialize;
use serde_json::Value;

use super::{Approver, Exchange, Hold, Message, Question, SessionId, StepState, Usage};

/// Serialized, these are the lines of `--json`.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Event {
    Text {
        text: String,
    },
    Reasoning {
        text: String,
    },
    ToolCall {
        id: String,
        name: String,
        arguments: Value,
    },
    /// With the arguments that run.
    ToolStarted {
        id: String,
        arguments: Value,
        approved_by: Approver,
    },
    ToolProgress {
        id: String,
        message: String,
    },
    /// Part of a structured reply: more of a text, or with `done` a whole `value`.
    Field {
        path: String,
        delta: String,
        done: bool,
        #[serde(skip_serializing_if = "Option::is_none")]
        value: Option<Value>,
    },
    StepStarted {
        step: String,
        runner: String,
    },
    StepEnded {
        step: String,
        state: StepState,
        output: Value,
        error: Option<String>,
        duration_ms: u64,
    },
    Notice {
        text: String,
    },
    ToolResult {
        id: String,
        name: String,
        ok: bool,
        output: String,
    },
    Usage(Usage),
    Retry {
        wait_ms: u64,
        message: String,
    },
    /// Something other than the model is slow.
    Delay {
        message: String,
    },
    Error {
        kind: ErrorKind,
        message: String,
    },
    Done {
        session: Option<SessionId>,
        output: Value,
    },
    /// A finished message, for the record.
    #[serde(skip)]
    Message(Box<Message>),
    /// A finished request, for the record.
    #[serde(skip)]
    Exchange(Box<Exchange>),
    /// The store failed, and is being tried again.
    #[serde(skip)]
    Stalled(String),
    #[serde(skip)]
    Held(Box<Hold>),
    #[serde(skip)]
    Question(Box<Question>),
    /// An event of a step, or of an agent that serves as a tool.
    #[serde(skip)]
    Within {
        step: String,
        event: Box<Event>,
    },
}

impl Event {
    /// Its line in `--json`, if it has one.
    pub fn line(&self) -> Option<Value> {
        let Self::Within { step, event } = self else {
            return serde_json::to_value(self).ok();
        };

        let mut line = event.line()?;
        line["step"] = step.as_str().into();
        Some(line)
    }
}

/// Why a run ended early. The exit code, and whether a team or a batch goes on, depend on it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ErrorKind {
    /// A request to a model failed.
    Provider,
    /// The key, the credit, the address or the model's name is wrong, so every request would fail.
    #[serde(rename = "provider")]
    Unreachable,
    /// The provider refuses what this input says, or its size. Other inputs may pass.
    #[serde(rename = "provider")]
    Refused,
    /// No reply fitted the schema and the checks.
    #[serde(rename = "misfit")]
    InvalidOutput,
    /// The model raised an error that its function declares.
    Raised,
    /// A tool, an MCP server or a program failed, or a tool or a hook panicked.
    Tool,
    /// A hook refused.
    Veto,
    Limit,
    /// People have yet to answer.
    Waiting,
    Cancelled,
    /// The arguments, the configuration or the input are wrong.
    Input,
    /// The database failed, so nothing more can be recorded.
    Store,
    /// Anything else that failed on this machine, such as reading a file.
    System,
}

/// Tells a new notice from one that differs from an earlier one only in its numbers.
#[derive(Default)]
pub struct SeenNotices(HashSet<String>);

impl SeenNotices {
    pub fn is_new(&mut self, text: &str) -> bool {
        let without_digits = text.replace(|c: char| c.is_ascii_digit(), "");
        self.0.insert(without_digits)
    }
}

/// Where events go.
#[derive(Clone)]
pub struct Events(Arc<dyn Fn(Event) + Send + Sync>);

impl Events {
    pub fn new(reader: impl Fn(Event) + Send + Sync + 'static) -> Self {
        Self(Arc::new(reader))
    }

    pub fn channel() -> (Self, tokio::sync::mpsc::UnboundedReceiver<Event>) {
        let (sender, receiver) = tokio::sync::mpsc::unbounded_channel();
        // Sending fails only once the reader has left, and then nobody wants the event.
        let events = Self::new(move |event| drop(sender.send(event)));
        (events, receiver)
    }

    pub fn unheard() -> Self {
        Self::new(drop)
    }

    /// Events for a part of this run, which has a record and an end of its own.
    pub fn within(&self, name: &str) -> Self {
        let outer = self.clone();
        let name = name.to_owned();

        Self::new(move |event| match event {
            Event::Done { .. } | Event::Error { .. } | Event::Message(_) | Event::Exchange(_) => {}
            Event::Held(_) | Event::Question(_) => outer.emit(event),
            Event::Within { step, event } => outer.emit(Event::Within {
                step: format!("{name}/{step}"),
                event,
            }),
            event => outer.emit(Event::Within {
                step: name.clone(),
                event: Box::new(event),
            }),
        })
    }

    pub fn emit(&self, event: Event) {
        (self.0)(event);
    }
}
