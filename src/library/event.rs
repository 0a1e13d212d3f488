//! [`Event`] and [`Events`]: the public form of what happens in a turn.

use serde_json::Value;
use tokio::sync::mpsc::UnboundedReceiver;

use super::error::Error;
use crate::{agent::RunError, message};

/// Something that happened in a turn of an [`Agent`](crate::Agent). [`Events`] reads them.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// The next piece of the reply, as it streams in.
    Text(String),
    /// The next piece of the model's reasoning, if its provider shows that.
    Reasoning(String),
    /// The model calls a tool.
    #[non_exhaustive]
    ToolCall {
        /// The call's id, which its [`Event::ToolResult`] has too.
        id: String,
        /// The tool's name.
        name: String,
        /// The arguments, as the model gave them.
        arguments: Value,
    },
    /// A tool call has ended.
    #[non_exhaustive]
    ToolResult {
        /// The id of its [`Event::ToolCall`].
        id: String,
        /// Whether the tool ran and succeeded.
        ok: bool,
        /// What the model is told: the tool's output, or why it failed.
        output: String,
    },
    /// How many tokens one request to the model used. A turn may make several.
    #[non_exhaustive]
    Usage {
        /// The tokens that were sent, including those that the provider had cached.
        input_tokens: u64,
        /// The tokens that the model wrote, including its reasoning.
        output_tokens: u64,
    },
    /// Any other event, as the JSON object that `tandem run --json` prints for it.
    Other(Value),
    /// The turn failed. [`Event::Done`] follows.
    Error(Error),
    /// A turn's last event, with its output. That is null if the turn failed.
    Done(Value),
}

impl Event {
    /// An event that is only for the screen has no public form.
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

/// A reader of an agent's events, from [`Agent::events`](crate::Agent::events).
///
/// Events wait in memory until they are read. So a slow reader misses none, and does not hold the
/// agent up.
#[derive(Debug)]
pub struct Events {
    pub(super) receiver: UnboundedReceiver<Event>,
}

impl Events {
    /// Waits for the next event. Returns `None` once the agent is dropped and all are read.
    ///
    /// The end of a turn is not the end of the events: to read one turn, stop at [`Event::Done`].
    pub async fn next(&mut self) -> Option<Event> {
        self.receiver.recv().await
    }

    /// Like [`Events::next`], but blocks the thread while it waits.
    ///
    /// # Panics
    ///
    /// If it is called from async code.
    pub fn blocking_next(&mut self) -> Option<Event> {
        self.receiver.blocking_recv()
    }
}
