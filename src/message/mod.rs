//! What a conversation is made of, and the events that announce it.

mod attachment;
mod event;
mod pattern;
mod reply;
mod session_id;
mod step;
mod usage;
mod waiting;

pub use attachment::Attachment;
pub use event::{ErrorKind, Event, Events, Exchange, SeenNotices};
pub use pattern::{Pattern, Role, Subject};
pub use reply::{Part, Reply, Slot, ToolCall};
use serde::{Deserialize, Serialize};
use serde_json::Value;
pub use session_id::SessionId;
pub use step::{StepRecord, StepState};
pub use usage::Usage;
pub use waiting::{Decision, Hold, HoldReason, Question, Responder};

/// One entry in a session's record.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Message {
    pub agent: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mode: Option<String>,
    pub body: Body,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Body {
    User(Prompt),
    Assistant(Reply),
    Tool(ToolResult),
    /// What a member of a team, a step of a flow or a connection did.
    Step(Box<StepRecord>),
    /// For people only; a model never sees it.
    Notice(String),
    /// Why a turn ended early. A model never sees it.
    Error(String),
    /// Stands in, for the model, for the messages before position `before`.
    Summary {
        text: String,
        before: usize,
        #[serde(default)]
        usage: Option<Usage>,
    },
    /// From here on, a model is sent at most `bytes` of each tool result before position `before`.
    Shortened {
        before: usize,
        bytes: usize,
    },
    /// Changes how the message at `position` enters the context.
    Mark {
        position: usize,
        mark: Option<Mark>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mark {
    Pinned,
    Excluded,
}

impl Body {
    pub fn user(text: impl Into<String>) -> Self {
        Self::User(Prompt {
            text: text.into(),
            attachments: Vec::new(),
        })
    }

    pub fn assistant(text: impl Into<String>) -> Self {
        Self::Assistant(Reply {
            text: text.into(),
            ..Reply::default()
        })
    }

    pub fn text(&self) -> &str {
        match self {
            Self::User(Prompt { text, .. }) | Self::Assistant(Reply { text, .. }) => text,
            Self::Tool(result) => &result.output,
            Self::Notice(text) | Self::Error(text) | Self::Summary { text, .. } => text,
            Self::Step(step) => step
                .error
                .as_deref()
                .or(step.output.as_str())
                .unwrap_or_default(),
            Self::Shortened { .. } | Self::Mark { .. } => "",
        }
    }

    pub fn usage(&self) -> Usage {
        match self {
            Self::Assistant(Reply { usage, .. })
            | Self::Summary { usage, .. }
            | Self::Tool(ToolResult { usage, .. }) => usage.unwrap_or_default(),
            Self::Step(step) => step.usage,
            _ => Usage::default(),
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Prompt {
    pub text: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub attachments: Vec<Attachment>,
}

impl Prompt {
    /// The text with its text attachments, which every API takes the same way.
    pub fn full_text(&self) -> String {
        let files = self.attachments.iter().filter(|file| file.is_text());
        files.fold(self.text.clone(), |text, file| {
            format!(
                "{text}\n\n<file name={:?}>\n{}\n</file>",
                file.name, file.data
            )
        })
    }

    /// Moves the text attachments into the text, and keeps the media.
    pub fn inline_text_files(&mut self) {
        self.text = self.full_text();
        self.attachments.retain(|file| !file.is_text());
    }

    pub fn media(&self) -> impl Iterator<Item = &Attachment> {
        self.attachments.iter().filter(|file| !file.is_text())
    }
}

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
