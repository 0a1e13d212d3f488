//! What a row says beside its answer: the columns that `task export --answers` writes.
//!
//! A file of the user's own may have columns of these names that mean something else. So a cell is
//! taken only where it has the export's form, and is otherwise left to be reported as ignored.

use anyhow::Result;
use serde::Deserialize;
use serde_json::Value;

use super::columns::Columns;
use crate::{
    annotate::entry::Origin,
    text::{fold, time},
};

/// The kinds of entry that a file can hold. The others are derived.
#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LineKind {
    Answer,
    Guess,
    Ruling,
    Gold,
    Check,
    Restore,
    Failure,
    Skip,
    Note,
    Flag,
}

impl LineKind {
    /// What the column `kind` says, if that fits the rest of the row.
    pub fn of(columns: &Columns) -> Option<Self> {
        let word = fold(columns.get("kind")?.as_str()?);
        let kind = Self::deserialize(Value::String(word)).ok()?;

        let has_annotator = columns.has("annotator");
        let has_model = columns.has("model");
        let has_its_source = match kind {
            Self::Gold => !has_annotator && !has_model,
            Self::Guess | Self::Check | Self::Failure => has_model && !has_annotator,
            _ => has_annotator && !has_model,
        };

        let may_be_null = columns.get("answer").is_some() && kind.has_answer();
        let has_its_answer = may_be_null || columns.has("answer") == kind.has_answer();

        (has_its_source && has_its_answer).then_some(kind)
    }

    pub fn has_answer(self) -> bool {
        matches!(self, Self::Answer | Self::Guess | Self::Ruling | Self::Gold)
    }
}

/// The cells of a row that are about its answer, each named as its column.
#[derive(Default)]
pub struct Details {
    pub kind: Option<LineKind>,
    pub at: Option<i64>,
    pub note: Option<String>,
    pub version: Option<i64>,
    /// Stands for the names that the answer is written in.
    pub schema: Option<String>,
    pub fields: Vec<String>,
    pub context: Option<Value>,
    pub lacks: Option<Vec<String>>,
    pub saw_guess: Option<bool>,
    pub about: Option<String>,
    pub flagged: bool,
    pub why: String,
    /// How sure a model was of its guess, from 0 to 1.
    pub confidence: Option<f64>,
}

impl Details {
    /// From a row whose answer is all in one column, or that has none.
    pub fn take_all(columns: &mut Columns) -> Result<Self> {
        let kind = LineKind::of(columns);
        let mut details = Self::take_basics(columns, |_| true);

        details.version = columns.take_if("version", |cell| cell.parse().ok());
        if details.version.is_some() {
            details.schema = columns.take_text("schema");
        }

        details.lacks = columns.take_if("lacks", |cell| serde_json::from_str(cell).ok());
        details.fields = columns
            .take_if("fields", |cell| serde_json::from_str(cell).ok())
            .unwrap_or_default();
        if !details.fields.is_empty() {
            details.context = columns.take_json("context", r#"{"rows": [{"name": "a"}]}"#)?;
        }

        if kind.is_some() {
            columns.take("kind");
            details.kind = kind;
            details.about = columns.take_name("about");
            details.flagged = columns.take_json("flagged", "true")?.unwrap_or_default();
            details.why = columns.take_text("why").unwrap_or_default();
        } else if details.schema.is_some()
            && let Some(word) = columns.take_text("kind")
        {
            return Err(columns.refusal(format!(
                "`{word}` is no `kind` that fits this row; \
                 write it as `task export --answers --all` does"
            )));
        }
        Ok(details)
    }

    /// From any row. A column that is not free belongs to a field of the answer.
    pub fn take_basics(columns: &mut Columns, is_free: impl Fn(&str) -> bool) -> Self {
        let mut details = Self::default();

        if is_free("at") {
            let start_of_day = |date: &str| time::parse(&format!("{}T00:00", date.trim()));
            details.at = columns.take_if("at", |cell| {
                time::parse(cell).or_else(|| start_of_day(cell))
            });
        }
        if is_free("note") {
            details.note = columns.take_text("note");
        }
        if is_free("saw_guess") {
            details.saw_guess =
                columns.take_if("saw_guess", |cell| cell.to_lowercase().parse().ok());
        }
        details
    }

    /// For an entry that was read at `place`.
    pub fn origin(&self, place: &str) -> Origin {
        Origin {
            place: place.to_owned(),
            at: self.at,
            version: self.version,
            lacks: Vec::new(),
            saw_guess: self.saw_guess,
        }
    }
}
