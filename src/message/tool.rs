//! A tool as a model is told of it, a call of it, and the call's result.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Attachment, SessionId, Usage};

/// A model's request to run a tool.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ToolCall {
    pub id: String,
    pub name: String,
    /// As the model wrote them, which may not be JSON.
    pub arguments: String,
}

impl ToolCall {
    pub fn parse_arguments(&self) -> serde_json::Result<Value> {
        if self.arguments.trim().is_empty() {
            return Ok(Value::Object(Default::default()));
        }
        serde_json::from_str(&self.arguments)
    }

    /// The arguments as JSON, or as a string where they are not JSON.
    pub fn shown_arguments(&self) -> Value {
        self.parse_arguments()
            .unwrap_or_else(|_| self.arguments.as_str().into())
    }
}

/// What came of a [`ToolCall`] with the same `id`, and all that the debugger shows of it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ToolResult {
    pub id: String,
    pub name: String,
    pub outcome: Outcome,
    /// What the model is told.
    pub output: String,
    /// Images and PDFs that the model is shown beside `output`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub media: Vec<Attachment>,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub stderr: String,
    pub exit_code: Option<i32>,
    pub duration_ms: Option<u64>,
    pub approved_by: Option<Approver>,
    /// The arguments that ran, where a person or a hook changed them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edited_arguments: Option<Value>,
    /// Whether a person wrote the output.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub by_hand: bool,
    pub started_at: i64,
    /// The tool's schema at the time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parameters: Option<Value>,
    /// How many bytes of `output` a model is sent, where that is not all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cap: Option<usize>,
    /// What passed between Tandem and an MCP server meanwhile.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub traffic: Vec<String>,
    /// The session of the agent that served as the tool, and what it used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub session: Option<SessionId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub usage: Option<Usage>,
}

impl ToolResult {
    pub fn new(call: &ToolCall, outcome: Outcome, output: impl Into<String>) -> Self {
        Self {
            id: call.id.clone(),
            name: call.name.clone(),
            outcome,
            output: output.into(),
            ..Self::default()
        }
    }

    pub fn is_ok(&self) -> bool {
        self.outcome == Outcome::Done
    }
}

/// How a tool call ended.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    #[default]
    Done,
    Failed,
    /// An unknown tool, or arguments that do not fit.
    Invalid,
    Refused,
    Cancelled,
}

impl Outcome {
    pub fn word(self) -> &'static str {
        match self {
            Self::Done => "done",
            Self::Failed => "failed",
            Self::Invalid => "invalid",
            Self::Refused => "refused",
            Self::Cancelled => "cancelled",
        }
    }
}

/// Who allowed a call to run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Approver {
    Configuration,
    Person,
    /// A person, earlier, for the rest of the session.
    Session,
}

/// What a model is told about a tool.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ToolSpec {
    pub name: String,
    pub description: String,
    pub parameters: Value,
    /// Whether the provider is asked to hold calls to the schema.
    pub strict: bool,
}

impl ToolSpec {
    pub fn new(name: &str, description: &str, parameters: Value) -> Self {
        Self {
            name: name.to_owned(),
            description: description.to_owned(),
            parameters,
            strict: false,
        }
    }
}
