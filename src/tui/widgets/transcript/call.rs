//! A tool call as the transcript follows it, from the model's request to its result.

use std::time::Instant;

use serde_json::Value;

use crate::message::{ToolCall, ToolResult};

/// A tool call, and how far it has got.
pub struct TrackedCall {
    pub call: ToolCall,
    pub state: CallState,
    /// What the tool last said of its progress.
    pub progress: String,
}

/// How far a tool call has got.
pub enum CallState {
    Queued,
    /// It is held for the user's approval or answer.
    WaitingForUser,
    /// It has run since then.
    Running(Instant),
    Ended(ToolResult),
    /// Its turn ended before a result could be recorded.
    Abandoned,
}

impl TrackedCall {
    pub fn new(call: ToolCall) -> Self {
        Self {
            call,
            state: CallState::Queued,
            progress: String::new(),
        }
    }

    pub fn is_running(&self) -> bool {
        matches!(self.state, CallState::Running(_))
    }

    pub fn result(&self) -> Option<&ToolResult> {
        match &self.state {
            CallState::Ended(result) => Some(result),
            _ => None,
        }
    }

    /// The arguments that ran, which the user may have edited.
    pub fn arguments(&self) -> Value {
        self.result()
            .and_then(|result| result.edited_arguments.clone())
            .unwrap_or_else(|| self.call.shown_arguments())
    }
}
