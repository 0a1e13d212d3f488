//! The record of an item: everything that was done to it, in order.

use anyhow::Result;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{ItemId, Status, Task};
use crate::{
    message::{SessionId, Usage},
    store::{Cell, Db, Json, Row, params},
    text::time,
};

pub(super) const COLUMNS: &str = "item, id, source, version, created_at, body, origin";
pub(super) const TABLE: &str =
    "entries (task, item, kind, source, version, body, created_at, origin)";

#[derive(Debug, Clone, PartialEq)]
pub struct Entry {
    pub id: i64,
    /// A person's name, or `provider:model`.
    pub source: String,
    /// The task's version at the time.
    pub version: i64,
    pub at: i64,
    pub act: Act,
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

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Act {
    Guess {
        value: Value,
        evidence: IndexMap<String, String>,
        /// The probability that the model gave it.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        sureness: Option<f64>,
        call: Option<Call>,
    },
    /// The model was asked and gave nothing usable.
    Failure {
        reason: String,
        call: Option<Call>,
    },
    /// `only` names the fields that were asked for, where that was not all of them.
    Answer {
        value: Value,
        only: Vec<String>,
        shown: Shown,
        duration_ms: Option<u64>,
    },
    /// The model's review of the answer with the entry id `answer`.
    Check {
        answer: i64,
        flagged: bool,
        reason: String,
        call: Option<Call>,
    },
    Restore {
        answer: i64,
        why: String,
    },
    Ruling {
        value: Value,
        why: String,
    },
    Gold {
        value: Value,
    },
    /// What the task's own program decided.
    Verdict {
        value: Option<Value>,
        problem: Option<String>,
    },
    Note {
        text: String,
    },
    Flag {
        raised: bool,
    },
    Skip {},
    /// A new release's rules changed the item's status or its result.
    Revision {
        old_status: Status,
        old_result: Option<Value>,
        why: String,
    },
}

/// What a request to a model cost, and the id of its session.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Call {
    pub log: SessionId,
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
}

impl Act {
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Guess { .. } => "guess",
            Self::Failure { .. } => "failure",
            Self::Answer { .. } => "answer",
            Self::Check { .. } => "check",
            Self::Restore { .. } => "restore",
            Self::Ruling { .. } => "ruling",
            Self::Gold { .. } => "gold",
            Self::Verdict { .. } => "verdict",
            Self::Note { .. } => "note",
            Self::Flag { .. } => "flag",
            Self::Skip {} => "skip",
            Self::Revision { .. } => "revision",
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
        )
    }

    /// The fields that an answer was asked for, where that was not all of them.
    pub fn only(&self) -> &[String] {
        if let Self::Answer { only, .. } = self {
            only
        } else {
            &[]
        }
    }

    pub fn value(&self) -> Option<&Value> {
        match self {
            Self::Guess { value, .. }
            | Self::Answer { value, .. }
            | Self::Ruling { value, .. }
            | Self::Gold { value } => Some(value),
            _ => None,
        }
    }

    pub fn call(&self) -> Option<&Call> {
        match self {
            Self::Guess { call, .. } | Self::Failure { call, .. } | Self::Check { call, .. } => {
                call.as_ref()
            }
            _ => None,
        }
    }
}

impl Entry {
    /// Reads [`COLUMNS`].
    pub(super) fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.int(1),
            source: row.text(2),
            version: row.int(3),
            at: row.int(4),
            act: row.json(5)?,
            origin: row.json(6)?,
        })
    }

    /// When it was given, which for an imported entry may be before it was stored.
    pub fn given_at(&self) -> i64 {
        self.origin
            .as_ref()
            .and_then(|origin| origin.at)
            .unwrap_or(self.at)
    }

    pub fn given_under(&self) -> i64 {
        self.origin
            .as_ref()
            .and_then(|origin| origin.version)
            .unwrap_or(self.version)
    }
}

impl Task {
    /// A row for [`TABLE`].
    pub(super) fn entry_row(&self, item: ItemId, source: &str, act: &Act) -> Vec<Cell> {
        self.row_with(item, source, act, Cell::Text(None))
    }

    pub(super) fn imported_row(
        &self,
        item: ItemId,
        source: &str,
        act: &Act,
        origin: &Origin,
    ) -> Vec<Cell> {
        self.row_with(item, source, act, Json(origin).into())
    }

    fn row_with(&self, item: ItemId, source: &str, act: &Act, origin: Cell) -> Vec<Cell> {
        params![
            self.id,
            item,
            act.kind(),
            source,
            self.version,
            Json(act),
            time::now(),
            origin
        ]
        .to_vec()
    }

    /// Adds to an item's record, and brings its status up to date in the same transaction.
    pub(super) async fn append(
        &self,
        db: &mut Db,
        item: ItemId,
        source: &str,
        act: &Act,
    ) -> Result<()> {
        self.lock(db, item).await?;
        db.insert(TABLE, &[self.entry_row(item, source, act)])
            .await?;
        self.update(db, item, 1).await
    }

    /// [`Self::append`] as a transaction of its own.
    pub async fn record(&self, item: ItemId, source: &str, act: Act) -> Result<()> {
        let mut db = self.write().await?;
        self.append(&mut db, item, source, &act).await?;
        db.commit().await
    }
}
