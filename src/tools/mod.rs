//! Tools, and the policy that decides whether a call may run.

mod builtin;
mod command;
mod dispatch;
pub mod hooks;
pub mod mcp;
mod policy;
mod registry;
mod toolbox;

use std::{sync::Arc, time::Duration};

use futures_util::future::BoxFuture;
use serde_json::{Map, Value};

pub use policy::{Breakpoint, Policy};
pub use registry::Registry;
pub use toolbox::{Entry, LookupError, Toolbox};

use crate::{
    config::Effort,
    message::{Attachment, Body, Event, Events, Question, Responder, SessionId, ToolSpec, Usage},
    process::Finished,
};

pub trait Tool: Send + Sync {
    fn spec(&self) -> ToolSpec;

    /// What a call with these valid arguments would do, or why it cannot be made.
    fn plan(&self, arguments: &Value) -> Result<Plan, String> {
        Ok(Plan::of(crate::text::json::pretty(arguments)))
    }

    /// What the tool's server has to tell a model about all of its tools.
    fn server_instructions(&self) -> Option<&str> {
        None
    }

    /// Dropping the future stops the call.
    fn run<'a>(&'a self, arguments: Value, caller: &'a Caller) -> BoxFuture<'a, Output>;
}

#[derive(Debug, Default)]
pub struct Plan {
    /// What will run, for the person who approves it.
    pub preview: String,
    /// Why this call needs approval, whatever was approved before.
    pub doubts: Vec<String>,
    /// Why it needs approval until `scope` is approved for the session.
    pub unlisted: Option<String>,
    /// What an approval for the session covers, where that is less than the whole tool.
    pub scope: Option<String>,
    /// Whether even typing the call does not approve it.
    pub leaves_roots: bool,
}

impl Plan {
    pub fn of(preview: String) -> Self {
        Self {
            preview,
            ..Self::default()
        }
    }
}

#[derive(Debug, Default)]
pub struct Output {
    pub text: String,
    /// Images and PDFs.
    pub media: Vec<Attachment>,
    pub failed: bool,
    pub timed_out: bool,
    pub stderr: String,
    pub exit_code: Option<i32>,
    pub traffic: Vec<String>,
    pub session: Option<SessionId>,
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
}

// BRIDGE: use `success` and `failure`.
impl From<Result<String, String>> for Output {
    fn from(outcome: Result<String, String>) -> Self {
        Self {
            failed: outcome.is_err(),
            text: outcome.unwrap_or_else(|problem| problem),
            ..Self::default()
        }
    }
}

impl From<Finished> for Output {
    fn from(finished: Finished) -> Self {
        let output = finished.text().map_err(String::from).into();
        Self {
            stderr: finished.stderr,
            exit_code: finished.exit_code,
            timed_out: finished.timed_out,
            ..output
        }
    }
}

/// Who makes a call, and where its news goes.
#[derive(Clone)]
pub struct Caller {
    pub events: Events,
    pub policy: Policy,
    pub session: SessionId,
    pub agent: String,
    pub mode: Option<String>,
    /// The model and the effort that were chosen for the session.
    pub model: Option<String>,
    pub effort: Option<Effort>,
    pub values: Map<String, Value>,
    pub history: Arc<Vec<Body>>,
    /// How many agents stand above it.
    pub depth: usize,
    /// Whether a person typed the call, which approves it.
    pub is_by_hand: bool,
    /// These two are set for each call.
    pub call_id: String,
    pub timeout: Option<Duration>,
}

impl Caller {
    pub fn progress(&self, message: String) {
        self.events.emit(Event::ToolProgress {
            id: self.call_id.clone(),
            message,
        });
    }
}

/// `None` if nobody is there, or the person declines.
async fn ask(events: &Events, from: &str, message: &str, schema: Value) -> Option<Value> {
    let (responder, answer) = Responder::new();
    events.emit(Event::Question(Box::new(Question {
        from: from.to_owned(),
        message: message.to_owned(),
        schema,
        responder,
    })));
    answer.await.ok()
}

fn text<'a>(arguments: &'a Value, name: &str) -> &'a str {
    arguments[name].as_str().unwrap_or_default()
}
