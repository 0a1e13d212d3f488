//! The entries of an item's record: everything that was done to it, in order.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{
    ids::{AdditionId, EntryId},
    status::Status,
};
use crate::message::{SessionId, Usage};

/// One thing that was done to an item. It never changes once it is stored.
#[derive(Debug, Clone, PartialEq)]
pub struct Entry {
    pub id: EntryId,
    /// A person's name, or `provider:model`.
    pub source: String,
    /// The task's version at the time.
    pub version: i64,
    /// When it was stored.
    pub at: i64,
    pub body: EntryBody,
    pub origin: Option<Origin>,
}

/// Where an imported entry came from, and what its file said of it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Origin {
    /// `file:line`.
    pub place: String,
    /// When it was given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at: Option<i64>,
    /// The version that it was given under. Its value has the names of the entry's own version.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub version: Option<i64>,
    /// The fields that did not exist then.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub lacks: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub saw_guess: Option<bool>,
}

/// What an entry says.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EntryBody {
    /// The model's answer.
    Guess {
        value: Value,
        /// The model's quote from the item, for each field.
        evidence: IndexMap<String, String>,
        /// The probability that the model gave it.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        sureness: Option<f64>,
        call: Option<ModelCall>,
    },
    /// The model was asked and gave nothing usable.
    Failure {
        reason: String,
        call: Option<ModelCall>,
    },
    /// A person's answer.
    Answer {
        value: Value,
        /// The fields that were asked for, where that was not all of them.
        #[serde(rename = "only")]
        asked_fields: Vec<String>,
        shown: Shown,
        duration_ms: Option<u64>,
    },
    /// The model's review of an answer. A flagged answer loses its vote.
    Check {
        answer: EntryId,
        flagged: bool,
        reason: String,
        call: Option<ModelCall>,
    },
    /// A reviewer gives a flagged answer its vote back.
    Restore { answer: EntryId, why: String },
    /// A reviewer's answer, which outranks every vote.
    Ruling { value: Value, why: String },
    /// An answer that is known to be right.
    Gold { value: Value },
    /// What the task's own program decided.
    Verdict {
        value: Option<Value>,
        problem: Option<String>,
    },
    /// A person's remark on the item.
    Note { text: String },
    /// A person asks for a reviewer, or takes that back.
    Flag { raised: bool },
    /// A person passes the item over.
    Skip {},
    /// A new release's rules changed the item's status or its result.
    Revision {
        old_status: Status,
        old_result: Option<Value>,
        why: String,
    },
    /// A lead replaces the item's content.
    Update {
        old_input: Value,
        /// The `task add` that did so. Without one, this reverts the update before it.
        addition: Option<AdditionId>,
    },
    /// A lead takes the item out of the queue, the figures and the exports.
    Remove { undone: bool },
    /// A lead stops a person's answers from counting.
    Exclude { person: String, undone: bool },
    /// A lead keeps a place on the item for a person.
    Assign { person: String, undone: bool },
}

/// The variants of [`EntryBody`], without their content.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum EntryKind {
    Guess,
    Failure,
    Answer,
    Check,
    Restore,
    Ruling,
    Gold,
    Verdict,
    Note,
    Flag,
    Skip,
    Revision,
    Update,
    Remove,
    Exclude,
    Assign,
}

/// The typed call behind an entry: the session that records it, and what it cost.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ModelCall {
    #[serde(rename = "log")]
    pub session: SessionId,
    pub usage: Usage,
}

/// What a person had before them.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Shown {
    pub guess: Option<Value>,
    /// Whether the guess was hidden on purpose.
    pub blind: bool,
    /// The field in which `guess` was made wrong on purpose.
    pub planted: Option<String>,
    /// The item's last update when its form was opened, which says what content that had.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_update: Option<EntryId>,
}

impl Entry {
    pub fn kind(&self) -> EntryKind {
        self.body.kind()
    }

    /// When it was given, which for an imported entry may be before it was stored.
    pub fn given_at(&self) -> i64 {
        let stated = self.origin.as_ref().and_then(|origin| origin.at);
        stated.unwrap_or(self.at)
    }

    /// The task's version when it was given, here or where it was imported from.
    pub fn given_under(&self) -> i64 {
        let stated = self.origin.as_ref().and_then(|origin| origin.version);
        stated.unwrap_or(self.version)
    }
}

impl EntryBody {
    pub fn kind(&self) -> EntryKind {
        match self {
            Self::Guess { .. } => EntryKind::Guess,
            Self::Failure { .. } => EntryKind::Failure,
            Self::Answer { .. } => EntryKind::Answer,
            Self::Check { .. } => EntryKind::Check,
            Self::Restore { .. } => EntryKind::Restore,
            Self::Ruling { .. } => EntryKind::Ruling,
            Self::Gold { .. } => EntryKind::Gold,
            Self::Verdict { .. } => EntryKind::Verdict,
            Self::Note { .. } => EntryKind::Note,
            Self::Flag { .. } => EntryKind::Flag,
            Self::Skip {} => EntryKind::Skip,
            Self::Revision { .. } => EntryKind::Revision,
            Self::Update { .. } => EntryKind::Update,
            Self::Remove { .. } => EntryKind::Remove,
            Self::Exclude { .. } => EntryKind::Exclude,
            Self::Assign { .. } => EntryKind::Assign,
        }
    }

    /// Whether a result that was decided before this may no longer hold.
    pub fn bears_on_result(&self) -> bool {
        !matches!(
            self,
            Self::Note { .. }
                | Self::Flag { .. }
                | Self::Skip {}
                | Self::Failure { .. }
                | Self::Revision { .. }
                | Self::Remove { .. }
                | Self::Assign { .. }
        )
    }

    /// The fields that an answer was asked for, where that was not all of them.
    pub fn asked_fields(&self) -> &[String] {
        match self {
            Self::Answer { asked_fields, .. } => asked_fields,
            _ => &[],
        }
    }

    /// The answer that it holds, whoever gave that.
    pub fn value(&self) -> Option<&Value> {
        match self {
            Self::Guess { value, .. }
            | Self::Answer { value, .. }
            | Self::Ruling { value, .. }
            | Self::Gold { value } => Some(value),
            _ => None,
        }
    }

    /// The answer that a check or a restoring is about.
    pub fn about(&self) -> Option<EntryId> {
        match self {
            Self::Check { answer, .. } | Self::Restore { answer, .. } => Some(*answer),
            _ => None,
        }
    }

    pub fn call(&self) -> Option<&ModelCall> {
        match self {
            Self::Guess { call, .. } | Self::Failure { call, .. } | Self::Check { call, .. } => {
                call.as_ref()
            }
            _ => None,
        }
    }
}

impl EntryKind {
    /// Its name in the store, in exports and in the audit.
    pub fn word(self) -> &'static str {
        match self {
            Self::Guess => "guess",
            Self::Failure => "failure",
            Self::Answer => "answer",
            Self::Check => "check",
            Self::Restore => "restore",
            Self::Ruling => "ruling",
            Self::Gold => "gold",
            Self::Verdict => "verdict",
            Self::Note => "note",
            Self::Flag => "flag",
            Self::Skip => "skip",
            Self::Revision => "revision",
            Self::Update => "update",
            Self::Remove => "remove",
            Self::Exclude => "exclude",
            Self::Assign => "assign",
        }
    }
}
