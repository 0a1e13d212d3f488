use serde_json::Value;
use tokio::sync::mpsc::UnboundedReceiver;

use super::Error;
use crate::{agent::RunError, message};

/// Something that happened in a turn.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// More of the reply.
    Text(String),
    /// More of the model's reasoning.
    Reasoning(String),
    /// The model calls a tool.
    #[non_exhaustive]
    ToolCall {
        /// Ties the call to its result.
        id: String,
        /// The tool's name.
        name: String,
        /// As the model gave them.
        arguments: Value,
    },
    /// A call has ended.
    #[non_exhaustive]
    ToolResult {
        /// The call's id.
        id: String,
        /// Whether it ran and succeeded.
        ok: bool,
        /// What the model is told.
        output: String,
    },
    /// What one reply used.
    #[non_exhaustive]
    Usage {
        /// Cached ones included.
        input_tokens: u64,
        /// Reasoning included.
        output_tokens: u64,
    },
    /// Any other event, as its line in `tandem run --json`.
    Other(Value),
    /// The turn failed. `Done` follows.
    Error(Error),
    /// A turn's last event, with its output.
    Done(Value),
}

impl Event {
    pub(super) fn of(event: message::Event) -> Option<Self> {
        use message::Event as Inner;
        Some(match event {
            Inner::Text { text } => Self::Text(text),
            Inner::Reasoning { text } => Self::Reasoning(text),
            Inner::ToolCall {
                id,
                name,
                arguments,
            } => Self::ToolCall {
                id,
                name,
                arguments,
            },
            Inner::ToolResult { id, ok, output, .. } => Self::ToolResult { id, ok, output },
            Inner::Usage(usage) => Self::Usage {
                input_tokens: usage.input_tokens,
                output_tokens: usage.output_tokens,
            },
            Inner::Error { kind, message } => Self::Error(Error::of(RunError { kind, message })),
            Inner::Done { output, .. } => Self::Done(output),
            other => Self::Other(other.line()?),
        })
    }
}

/// One reader's copy of an agent's events. It misses none, however slowly it reads.
#[derive(Debug)]
pub struct Events(pub(super) UnboundedReceiver<Event>);

impl Events {
    /// The next event, or `None` once the agent is dropped.
    pub async fn next(&mut self) -> Option<Event> {
        self.0.recv().await
    }

    /// [`Self::next`] for a thread outside any async runtime.
    pub fn blocking_next(&mut self) -> Option<Event> {
        self.0.blocking_recv()
    }
}
