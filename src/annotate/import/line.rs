//! An entry as a file has it.

use super::columns;
use crate::annotate::{Act, Entry, entry::Origin};

pub struct Line {
    pub item: String,
    pub source: String,
    pub act: Act,
    pub origin: Origin,
    /// The answer that a check or a restoring is about.
    pub about: Option<About>,
    /// Why its value cannot be stored.
    pub problem: Option<String>,
    /// Whether it is the note on an answer's row, rather than a row of its own.
    pub is_attached: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct About {
    pub person: String,
    pub fields: Vec<String>,
}

impl Line {
    pub fn new(item: &str, source: &str, act: Act, origin: Origin) -> Self {
        Self {
            item: item.to_owned(),
            source: source.to_owned(),
            act,
            origin,
            about: None,
            problem: None,
            is_attached: false,
        }
    }

    /// Whether the lines before it must be stored before it can be.
    pub fn builds_on_record(&self) -> bool {
        self.about.is_some() || !self.act.only().is_empty()
    }

    pub fn is_before(&self, entry: &Entry) -> bool {
        self.origin.at.is_some_and(|at| at < entry.given_at())
    }

    pub fn set_answer(&mut self, id: i64) {
        if let Act::Check { answer, .. } | Act::Restore { answer, .. } = &mut self.act {
            *answer = id;
        }
    }

    pub fn refusal(&self, problem: impl std::fmt::Display) -> anyhow::Error {
        columns::refusal(&self.origin.place, problem)
    }
}
