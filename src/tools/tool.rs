//! What a tool is: what it is given for a call, and what it gives back.

use std::{sync::Arc, time::Duration};

use futures_util::future::BoxFuture;
use serde_json::{Map, Value};

use super::Policy;
use crate::{
    config::Effort,
    message::{
        Attachment, Body, Event, Events, Outcome, Question, Responder, SessionId, ToolResult,
        ToolSpec, Usage,
    },
    process::Finished,
    text::{json, time},
};

/// Something that a model can call. `plan` and `run` get only arguments that fit its schema.
pub trait Tool: Send + Sync {
    fn spec(&self) -> ToolSpec;

    /// What a call would do, or why it cannot be made. It changes nothing.
    fn plan<'a>(&'a self, _arguments: &'a Value) -> BoxFuture<'a, anyhow::Result<Plan>> {
        Box::pin(async { Ok(Plan::default()) })
    }

    /// What the tool's server has to tell a model about all of its tools.
    fn server_instructions(&self) -> Option<&str> {
        None
    }

    /// Dropping the future stops the call.
    fn run<'a>(&'a self, arguments: Value, caller: &'a Caller) -> BoxFuture<'a, Output>;
}

/// What a tool says about a call before it runs, for the gate and for the person who approves it.
#[derive(Debug, Default)]
pub struct Plan {
    /// What will run. Without it, the person is shown the arguments.
    pub preview: Option<String>,
    /// Why this call needs approval, whatever was approved before.
    pub risks: Vec<String>,
    /// Why it needs approval until `scope` is approved for the session.
    pub unlisted: Option<String>,
    /// What an approval for the session covers, where that is less than the whole tool.
    pub scope: Option<String>,
    /// Whether it reaches outside the allowed roots, which a call by hand may not.
    pub leaves_roots: bool,
}

impl Plan {
    pub fn showing(preview: impl Into<String>) -> Self {
        Self {
            preview: Some(preview.into()),
            ..Self::default()
        }
    }

    pub(super) fn preview_or(&self, arguments: &Value) -> String {
        let preview = self.preview.clone();
        preview.unwrap_or_else(|| json::pretty(arguments))
    }
}

/// What came of running a tool.
#[derive(Debug, Default)]
pub struct Output {
    /// What the model is told.
    pub text: String,
    /// Images and PDFs.
    pub media: Vec<Attachment>,
    pub failed: bool,
    /// This alone fires the `timeout` hook.
    pub timed_out: bool,
    pub stderr: String,
    pub exit_code: Option<i32>,
    /// What passed between Tandem and an MCP server meanwhile.
    pub traffic: Vec<String>,
    /// The session of the agent that served as the tool.
    pub session: Option<SessionId>,
    /// What that agent used.
    pub usage: Option<Usage>,
}

impl Output {
    pub fn success(text: impl Into<String>) -> Self {
        Self {
            text: text.into(),
            ..Self::default()
        }
    }

    /// `reason` is worded for the model.
    pub fn failure(reason: impl Into<String>) -> Self {
        Self {
            failed: true,
            ..Self::success(reason)
        }
    }

    pub(super) fn write_into(self, result: &mut ToolResult) {
        result.outcome = if self.failed {
            Outcome::Failed
        } else {
            Outcome::Done
        };
        result.output = self.text;
        result.media = self.media;
        result.stderr = self.stderr;
        result.exit_code = self.exit_code;
        result.traffic = self.traffic;
        result.session = self.session;
        result.usage = self.usage;
    }
}

impl From<Finished> for Output {
    fn from(finished: Finished) -> Self {
        let output = match finished.text() {
            Ok(text) => Self::success(text),
            Err(failed) => Self::failure(failed.to_string()),
        };

        Self {
            timed_out: finished.timed_out(),
            stderr: finished.stderr,
            exit_code: finished.exit_code,
            ..output
        }
    }
}

/// A call took longer than this timeout.
#[derive(Debug, thiserror::Error)]
#[error("{}", time::timed_out(*.0))]
pub struct TimedOut(pub Duration);

impl From<TimedOut> for Output {
    fn from(error: TimedOut) -> Self {
        Self {
            timed_out: true,
            ..Self::failure(error.to_string())
        }
    }
}

/// Who makes a call, and where its events go.
#[derive(Clone)]
pub struct Caller {
    pub events: Events,
    pub policy: Policy,
    pub session: SessionId,
    /// Whether the store had that session when the call began.
    pub is_stored: bool,
    pub agent: String,
    pub mode: Option<String>,
    /// The model that was chosen for the session.
    pub model: Option<String>,
    /// The effort that was chosen for the session.
    pub effort: Option<Effort>,
    pub values: Map<String, Value>,
    pub history: Arc<Vec<Body>>,
    /// How many agents stand above it.
    pub depth: usize,
    /// Whether a person made the call by hand, which approves it.
    pub is_by_hand: bool,
    /// `dispatch` sets it for each call.
    pub call_id: String,
    /// The tool's `timeout` setting. `dispatch` sets it for each call.
    pub timeout: Option<Duration>,
}

impl Caller {
    /// Tells whoever watches how the call is getting on.
    pub fn progress(&self, message: String) {
        self.events.emit(Event::ToolProgress {
            id: self.call_id.clone(),
            message,
        });
    }
}

/// Asks the person for a value of `schema`. `None` if nobody is there, or they decline.
pub async fn ask(events: &Events, from: &str, message: &str, schema: Value) -> Option<Value> {
    let (responder, answer) = Responder::new();
    events.emit(Event::Question(Box::new(Question {
        from: from.to_owned(),
        message: message.to_owned(),
        schema,
        responder,
    })));

    answer.await.ok()
}
