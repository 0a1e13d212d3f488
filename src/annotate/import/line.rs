//! An entry as a file has it.

use std::fmt::Display;

use super::columns;
use crate::annotate::{
    entry::{Entry, EntryBody, EntryKind, Origin},
    ids::EntryId,
};

/// An entry that has been read, but not compared with the record yet.
pub struct Line {
    pub source: String,
    pub body: EntryBody,
    pub origin: Origin,
    /// The answer that a check or a restoring is about.
    pub about: Option<About>,
    /// Why its value cannot be stored.
    pub problem: Option<String>,
    /// Whether it is the note on an answer's row, rather than a row of its own.
    pub is_attached: bool,
}

/// How a file names an answer, since an entry's id means nothing in another store.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct About {
    pub person: String,
    /// The fields that the answer was asked for, where that was not all of them.
    pub fields: Vec<String>,
}

impl Line {
    pub fn new(source: &str, body: EntryBody, origin: Origin) -> Self {
        Self {
            source: source.to_owned(),
            body,
            origin,
            about: None,
            problem: None,
            is_attached: false,
        }
    }

    pub fn is_by_person(&self) -> bool {
        use EntryKind::{Check, Failure, Gold, Guess};
        !matches!(self.body.kind(), Guess | Failure | Check | Gold)
    }

    /// Whether the lines before it must be stored before it can be.
    pub fn builds_on_record(&self) -> bool {
        self.about.is_some() || !self.body.asked_fields().is_empty()
    }

    /// A line without a time is neither before nor after any entry.
    pub fn is_before(&self, entry: &Entry) -> bool {
        self.origin.at.is_some_and(|at| at < entry.given_at())
    }

    pub fn is_after(&self, entry: &Entry) -> bool {
        self.origin.at.is_some_and(|at| at > entry.given_at())
    }

    pub fn set_checked_answer(&mut self, id: EntryId) {
        if let EntryBody::Check { answer, .. } | EntryBody::Restore { answer, .. } = &mut self.body
        {
            *answer = id;
        }
    }

    pub fn refusal(&self, problem: impl Display) -> anyhow::Error {
        columns::refusal(&self.origin.place, problem)
    }
}
