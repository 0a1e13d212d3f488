//! The one stream that everything which runs emits.

use std::sync::Arc;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Message, Usage};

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
    ApprovalNeeded {
        id: String,
        name: String,
        arguments: Value,
        parameters: Value,
        preview: String,
    },
    ToolStarted {
        id: String,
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
    Error {
        kind: ErrorKind,
        message: String,
    },
    Done {
        session: String,
        output: Value,
    },
    /// A finished message, for the record.
    #[serde(skip)]
    Message(Box<Message>),
    /// A finished request, for the record.
    #[serde(skip)]
    Exchange(Box<Exchange>),
}

impl Event {
    /// Whether the event repeats, whole, what other events have told in parts.
    pub fn is_for_the_record(&self) -> bool {
        matches!(self, Self::Message(_) | Self::Exchange(_))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ErrorKind {
    Provider,
    Limit,
    Cancelled,
    Input,
    Store,
}

/// One request to a model and its raw reply, without keys.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Exchange {
    pub model: String,
    pub api: String,
    pub url: String,
    /// A secret stands as the name of its variable.
    pub headers: IndexMap<String, String>,
    pub request: Value,
    pub status: Option<u16>,
    pub response: String,
    pub error: Option<String>,
    pub started_at: i64,
    pub duration_ms: u64,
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
        (Self::new(move |event| drop(sender.send(event))), receiver)
    }

    pub fn emit(&self, event: Event) {
        (self.0)(event);
    }
}
