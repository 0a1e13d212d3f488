//! An item, and what can be read from its record without the rules of consensus.

use serde::Serialize;
use serde_json::Value;

use super::{
    entry::{Entry, EntryBody, EntryKind},
    ids::{EntryId, ItemId},
    status::Status,
};
use crate::text::json::plain;

/// One thing to be answered.
#[derive(Debug, Clone, Default)]
pub struct Item {
    pub id: ItemId,
    /// The id that users see.
    pub name: String,
    pub input: Value,
    pub state: State,
    /// The entries of its record that count, oldest first.
    pub entries: Vec<Entry>,
    /// The others: see [`standing`](super::standing).
    pub set_aside: Vec<(Entry, SetAside)>,
}

/// Why an entry does not count.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum SetAside {
    /// It was given for other content.
    Outdated,
    /// Its source is excluded.
    Excluded,
}

/// What is derived from an item's record and stored beside it.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct State {
    pub status: Status,
    pub result: Option<Value>,
    pub confidence: Option<f64>,
    /// How many more people to ask now, beside those to whom it is assigned.
    pub wanted: usize,
    /// An answer or a skip with a lower id than this came before a new field, and excuses nobody.
    pub asked_since: EntryId,
    pub needs_model: bool,
    pub gold: bool,
    pub flagged: bool,
    /// Items with a lower one are handed out first. It is 0 in the order added.
    pub place: i64,
    /// A removed item keeps its status and its result, but neither is used.
    pub removed: bool,
    /// Whether its result is the ruling of one of its own annotators.
    pub self_ruled: bool,
}

impl Item {
    pub fn last_entry(&self, kind: EntryKind) -> Option<&Entry> {
        self.entries.iter().rfind(|entry| entry.kind() == kind)
    }

    pub fn last_entry_by(&self, source: &str, kind: EntryKind) -> Option<&Entry> {
        self.entries
            .iter()
            .rfind(|entry| entry.kind() == kind && entry.source == source)
    }

    pub fn has_entry(&self, kind: EntryKind) -> bool {
        self.last_entry(kind).is_some()
    }

    /// Whether no later entry of the same kind has the same source.
    pub fn is_last_from_its_source(&self, entry: &Entry) -> bool {
        let last = self.last_entry_by(&entry.source, entry.kind());
        last.is_some_and(|last| last.id == entry.id)
    }

    /// Whether the person has answered it since it last gained a field.
    pub fn has_answer_by(&self, person: &str) -> bool {
        let answer = self.last_entry_by(person, EntryKind::Answer);
        answer.is_some_and(|answer| answer.id >= self.state.asked_since)
    }

    /// Each person's last note, unless they have emptied it, after their name.
    pub fn notes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.entries.iter().filter_map(|entry| match &entry.body {
            EntryBody::Note { text } if !text.is_empty() && self.is_last_from_its_source(entry) => {
                Some((entry.source.as_str(), text.as_str()))
            }
            _ => None,
        })
    }

    /// Whether it waits for anyone's answer.
    pub fn wants_people(&self) -> bool {
        self.state.wanted > 0 || !self.assignees().is_empty()
    }

    pub fn note_by(&self, person: &str) -> Option<&str> {
        match &self.last_entry_by(person, EntryKind::Note)?.body {
            EntryBody::Note { text } => Some(text),
            _ => None,
        }
    }

    /// The answers that no later whole answer from the same person replaces.
    pub fn answers(&self) -> impl Iterator<Item = &Entry> {
        self.entries
            .iter()
            .enumerate()
            .filter(|(index, entry)| {
                let mut later = self.entries.iter().skip(index + 1);
                entry.kind() == EntryKind::Answer && !later.any(|later| replaces(later, entry))
            })
            .map(|(_, entry)| entry)
    }

    /// The later of a reviewer's ruling and a gold answer.
    pub fn ruling(&self) -> Option<&Entry> {
        self.entries
            .iter()
            .rfind(|entry| matches!(entry.kind(), EntryKind::Ruling | EntryKind::Gold))
    }

    /// What people and the model are scored against: the gold answer, or a ruling that mended it.
    pub fn gold(&self) -> Option<&Entry> {
        if !self.has_entry(EntryKind::Gold) {
            return None;
        }
        self.ruling()
    }

    /// Whether a person's flag, or the model's on an answer, waits for a reviewer.
    pub fn is_flagged(&self) -> bool {
        let ruling = self.last_entry(EntryKind::Ruling);
        let is_unreviewed = |entry: &&Entry| ruling.is_none_or(|ruling| entry.id > ruling.id);

        let is_raised_flag = |entry: &Entry| {
            entry.body == EntryBody::Flag { raised: true } && self.is_last_from_its_source(entry)
        };
        let has_objection = |answer: &Entry| self.objection_to(answer.id).is_some();

        self.entries
            .iter()
            .filter(is_unreviewed)
            .any(is_raised_flag)
            || self.answers().filter(is_unreviewed).any(has_objection)
    }

    /// Whether the model has checked an answer, or a reviewer has restored it.
    pub fn is_checked(&self, answer: EntryId) -> bool {
        self.last_entry_about(answer).is_some()
    }

    /// Why the model flagged an answer, unless a reviewer has restored it since.
    pub fn objection_to(&self, answer: EntryId) -> Option<&str> {
        match &self.last_entry_about(answer)?.body {
            EntryBody::Check {
                flagged: true,
                reason,
                ..
            } => Some(reason),
            _ => None,
        }
    }

    fn last_entry_about(&self, answer: EntryId) -> Option<&Entry> {
        self.entries
            .iter()
            .rfind(|entry| entry.body.about() == Some(answer))
    }

    /// The entries whose values still count.
    pub(super) fn counting_entries(&self) -> impl Iterator<Item = &Entry> {
        let others = [EntryKind::Guess, EntryKind::Ruling, EntryKind::Gold]
            .into_iter()
            .filter_map(|kind| self.last_entry(kind));
        self.answers().chain(others)
    }

    /// The entries that nothing later has replaced, in order, without those that are derived.
    pub(super) fn current_entries(&self) -> Vec<&Entry> {
        let answers: Vec<EntryId> = self.answers().map(|answer| answer.id).collect();

        self.entries
            .iter()
            .filter(|entry| self.is_current(entry, &answers))
            .collect()
    }

    fn is_current(&self, entry: &Entry, standing_answers: &[EntryId]) -> bool {
        let is_last_of_its_kind = || {
            let last = self.last_entry(entry.kind());
            last.is_some_and(|last| last.id == entry.id)
        };

        match &entry.body {
            EntryBody::Answer { .. } => standing_answers.contains(&entry.id),
            EntryBody::Check { answer, .. } | EntryBody::Restore { answer, .. } => {
                standing_answers.contains(answer)
            }
            EntryBody::Guess { .. } | EntryBody::Ruling { .. } | EntryBody::Gold { .. } => {
                is_last_of_its_kind()
            }
            EntryBody::Failure { .. } => self.state.needs_model && is_last_of_its_kind(),
            EntryBody::Note { .. } | EntryBody::Flag { raised: true } | EntryBody::Skip {} => {
                self.is_last_from_its_source(entry)
            }
            EntryBody::Flag { raised: false }
            | EntryBody::Verdict { .. }
            | EntryBody::Revision { .. }
            | EntryBody::Update { .. }
            | EntryBody::Remove { .. }
            | EntryBody::Exclude { .. }
            | EntryBody::Assign { .. } => false,
        }
    }

    /// Whether a column of the input only repeats the id that users see.
    pub(super) fn is_id_column(&self, heading: &str, value: &Value) -> bool {
        heading.eq_ignore_ascii_case("id") && plain(value) == self.name
    }

    /// The headings and texts that people and the model see. `show` is the task's setting.
    pub(super) fn shown_columns(&self, show: &[String]) -> Vec<(String, String)> {
        let Value::Object(columns) = &self.input else {
            return vec![(String::new(), readable(&self.input))];
        };

        let mut shown: Vec<_> = show
            .iter()
            .filter_map(|heading| columns.get_key_value(heading))
            .collect();
        if shown.is_empty() {
            shown = columns
                .iter()
                .filter(|(heading, value)| columns.len() == 1 || !self.is_id_column(heading, value))
                .collect();
        }

        shown
            .into_iter()
            .map(|(heading, value)| (heading.clone(), readable(value)))
            .collect()
    }

    /// [`Self::shown_columns`] as one text.
    pub(super) fn shown_text(&self, show: &[String]) -> String {
        let columns = self.shown_columns(show);
        if let [(_, only)] = &columns[..] {
            return only.clone();
        }

        let lines: Vec<String> = columns
            .iter()
            .map(|(heading, text)| format!("{heading}: {text}"))
            .collect();
        lines.join("\n")
    }
}

fn replaces(later: &Entry, answer: &Entry) -> bool {
    let is_whole_answer = later.kind() == EntryKind::Answer && later.body.asked_fields().is_empty();
    is_whole_answer && later.source == answer.source
}

fn readable(value: &Value) -> String {
    if value.is_object() || value.is_array() {
        format!("{value:#}")
    } else {
        plain(value)
    }
}
