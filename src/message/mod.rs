//! What a conversation is made of, and the events that announce it.
//!
//! A session's record is a list of [`Message`]s. Each has a [`Body`]: a user's [`Prompt`], a
//! model's [`Reply`], a [`ToolResult`], a [`StepRecord`] or a note. Whatever runs reports its
//! progress as [`Event`]s, and a [`Pattern`] picks messages out for hooks, views and filters.

mod attachment;
mod event;
mod exchange;
mod pattern;
mod reply;
mod session_id;
mod step;
mod tool;
mod usage;
mod waiting;

use serde::{Deserialize, Serialize};

pub use attachment::Attachment;
pub use event::{ErrorKind, Event, Events, SeenNotices};
pub use exchange::Exchange;
pub use pattern::{Pattern, Role, Subject};
pub use reply::{Part, Reply, Slot};
pub use session_id::SessionId;
pub use step::{StepPath, StepRecord, StepState};
pub use tool::{Approver, Outcome, ToolCall, ToolResult, ToolSpec};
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

impl Message {
    /// A message of no agent's, for working something out. It is never stored.
    pub fn unattributed(body: Body) -> Self {
        Self {
            agent: String::new(),
            mode: None,
            body,
        }
    }
}

/// What a message says.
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

/// A person's choice to keep a message in the context whatever happens, or to leave it out.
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
            Self::Step(step) => match &step.error {
                Some(error) => error,
                None => step.output.as_str().unwrap_or_default(),
            },
            Self::Shortened { .. } | Self::Mark { .. } => "",
        }
    }

    /// The session that did the work of a call or a step.
    pub fn inner_session(&self) -> Option<&SessionId> {
        match self {
            Self::Tool(result) => result.session.as_ref(),
            Self::Step(step) => step.session.as_ref(),
            _ => None,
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

/// What a user sends.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Prompt {
    pub text: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub attachments: Vec<Attachment>,
}

impl Prompt {
    /// The text with its text attachments, which every API takes the same way.
    pub fn full_text(&self) -> String {
        let mut text = self.text.clone();
        for file in self.attachments.iter().filter(|file| file.is_text()) {
            text += &format!("\n\n<file name={:?}>\n{}\n</file>", file.name, file.data);
        }
        text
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
