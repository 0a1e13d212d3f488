//! The lines of `task export --answers`, which `task import` reads back.

use std::sync::Arc;

use indexmap::IndexMap;
use serde::Serialize;
use serde_json::{Value, json};

use crate::{
    annotate::{
        consensus::Ballot,
        definition::Definition,
        entry::{Entry, EntryBody, EntryKind},
        item::Item,
        partial,
        spec::Workflow,
        versions::history,
    },
    schema::Field,
    text::time,
};

/// The keys of an answer's line, in the order of a table's columns.
pub const ANSWER_KEYS: [&str; 12] = [
    "item",
    "annotator",
    "model",
    "answer",
    "at",
    "note",
    "version",
    "schema",
    "fields",
    "context",
    "lacks",
    "saw_guess",
];
/// The further keys of `--all`.
pub const RECORD_KEYS: [&str; 4] = ["kind", "about", "flagged", "why"];

/// Writes an item's entries as lines, in today's names.
pub struct AnswerLines {
    definition: Arc<Definition>,
    fields: IndexMap<String, Field>,
    fingerprint: String,
}

impl AnswerLines {
    pub fn new(definition: Arc<Definition>) -> Self {
        Self {
            fields: definition.schema.shape.fields(),
            fingerprint: history::fingerprint(&definition.spec),
            definition,
        }
    }

    /// The latest guess, and each person's standing answers.
    pub fn answers(&self, item: &Item) -> Vec<Value> {
        let guess = item.last_entry(EntryKind::Guess);

        let mut lines = Vec::new();
        for entry in guess.into_iter().chain(item.answers()) {
            if self.is_only_for_dropped_fields(entry) {
                continue;
            }

            let mut line = self.entry_line(item, entry);
            if let Some(note) = item.note_by(&entry.source) {
                line["note"] = note.into();
            }
            lines.push(line);
        }
        lines
    }

    /// All that still counts, in the order of the record.
    pub fn record(&self, item: &Item) -> Vec<Value> {
        let mut lines = Vec::new();
        for entry in item.current_entries() {
            if self.is_only_for_dropped_fields(entry) {
                continue;
            }

            let mut line = self.entry_line(item, entry);
            line["kind"] = entry.kind().word().into();
            lines.push(line);
        }
        lines
    }

    /// Whether the item's status may rest on more than [`Self::answers`] gives.
    pub fn needs_record(&self, item: &Item) -> bool {
        let is_peer = self.definition.spec.workflow == Workflow::Peer;

        item.entries.iter().any(|entry| match entry.kind() {
            EntryKind::Ruling | EntryKind::Gold | EntryKind::Check => true,
            EntryKind::Flag => item.state.flagged,
            EntryKind::Failure => is_peer && item.state.needs_model,
            _ => false,
        })
    }

    fn is_only_for_dropped_fields(&self, entry: &Entry) -> bool {
        let asked = self
            .definition
            .carry_names(entry.body.asked_fields(), entry.version);
        !asked.is_empty() && !asked.iter().any(|name| self.fields.contains_key(name))
    }

    fn entry_line(&self, item: &Item, entry: &Entry) -> Value {
        let mut line = json!({"item": item.name});
        match entry.kind() {
            EntryKind::Gold => {}
            EntryKind::Guess | EntryKind::Failure | EntryKind::Check => {
                line["model"] = json!(entry.source);
            }
            _ => line["annotator"] = json!(entry.source),
        }

        let ballot = self.definition.ballot(entry);
        if let Some(ballot) = &ballot {
            line["answer"] = partial::asked_part(&ballot.value, &ballot.asked_fields);
        }

        line["at"] = time::iso(entry.given_at()).into();
        line["version"] = entry.given_under().into();
        line["schema"] = self.fingerprint.as_str().into();

        if let Some(ballot) = &ballot {
            self.add_scope(&mut line, ballot);
        }

        self.add_about(&mut line, item, entry);
        self.add_details(&mut line, item, entry);
        line
    }

    /// Says which fields a ballot speaks for, where that is not all of them.
    fn add_scope(&self, line: &mut Value, ballot: &Ballot) {
        let is_field = |name: &&String| self.fields.contains_key(*name);

        let asked: Vec<&String> = ballot.asked_fields.iter().filter(is_field).collect();
        set_unless_empty(line, "fields", &asked);
        if let Some(context) = partial::context(&ballot.value, &ballot.asked_fields) {
            line["context"] = context;
        }

        let lacks: Vec<&String> = ballot.silent.iter().filter(is_field).collect();
        set_unless_empty(line, "lacks", &lacks);
    }

    /// Names the answer that a check or a restoring is about, since ids mean nothing elsewhere.
    fn add_about(&self, line: &mut Value, item: &Item, entry: &Entry) {
        if let Some(id) = entry.body.about()
            && let Some(answer) = item.entries.iter().find(|other| other.id == id)
        {
            let fields = self
                .definition
                .carry_names(answer.body.asked_fields(), answer.version);
            line["about"] = json!(answer.source);
            set_unless_empty(line, "fields", &fields);
        }
    }

    fn add_details(&self, line: &mut Value, item: &Item, entry: &Entry) {
        match &entry.body {
            EntryBody::Answer { .. } => {
                let saw_guess = self.has_seen_guess(item, &entry.source);
                let import_assumes = self.definition.spec.workflow == Workflow::Prefill;
                if saw_guess != import_assumes {
                    line["saw_guess"] = saw_guess.into();
                }
            }
            EntryBody::Guess {
                sureness: Some(sureness),
                ..
            } => line["confidence"] = json!(sureness),
            EntryBody::Check {
                flagged, reason, ..
            } => {
                line["flagged"] = json!(flagged);
                line["why"] = json!(reason);
            }
            EntryBody::Restore { why, .. } | EntryBody::Ruling { why, .. } => {
                line["why"] = json!(why);
            }
            EntryBody::Failure { reason, .. } => line["why"] = json!(reason),
            EntryBody::Note { text } => line["note"] = json!(text),
            _ => {}
        }
    }

    /// Whether the person saw the guess with any of their answers.
    fn has_seen_guess(&self, item: &Item, person: &str) -> bool {
        item.entries
            .iter()
            .any(|entry| entry.source == person && self.definition.saw_guess(entry))
    }
}

fn set_unless_empty(line: &mut Value, key: &str, names: &[impl Serialize]) {
    if !names.is_empty() {
        line[key] = json!(names);
    }
}
