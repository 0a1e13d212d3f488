//! The lines of `task export --answers`, which `task import` reads back.

use indexmap::IndexMap;
use serde_json::{Value, json};

use super::{Act, Definition, Entry, Item, history, partial, spec::Workflow};
use crate::{schema::Field, text::time};

/// The keys of an answer's line, as a table's columns.
pub const COLUMNS: [&str; 12] = [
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
pub const RECORD_COLUMNS: [&str; 4] = ["kind", "about", "flagged", "why"];

pub struct AnswerLines<'a> {
    task: &'a Definition,
    fields: IndexMap<String, Field>,
    fingerprint: String,
}

impl<'a> AnswerLines<'a> {
    pub fn new(task: &'a Definition) -> Self {
        Self {
            task,
            fields: task.schema.shape.fields(),
            fingerprint: history::fingerprint(&task.spec),
        }
    }

    /// The latest guess, and each person's standing answers.
    pub fn answers(&self, item: &Item) -> Vec<Value> {
        let line = |entry: &Entry| {
            let mut line = self.entry_line(item, entry);
            if let Some(note) = item.note_by(&entry.source) {
                line["note"] = note.into();
            }
            line
        };
        item.latest("guess")
            .into_iter()
            .chain(item.answers())
            .map(line)
            .collect()
    }

    /// All that still counts, in the order of the record.
    pub fn record(&self, item: &Item) -> Vec<Value> {
        let line = |entry: &Entry| {
            let mut line = self.entry_line(item, entry);
            line["kind"] = entry.act.kind().into();
            line
        };
        item.current_entries().into_iter().map(line).collect()
    }

    /// Whether the item's status may rest on more than [`Self::answers`] gives.
    pub fn needs_record(&self, item: &Item) -> bool {
        item.entries.iter().any(|entry| match entry.act {
            Act::Ruling { .. } | Act::Gold { .. } | Act::Check { .. } => true,
            Act::Flag { .. } => item.state.flagged,
            Act::Failure { .. } => {
                self.task.spec.workflow == Workflow::Peer && item.state.needs_model
            }
            _ => false,
        })
    }

    fn entry_line(&self, item: &Item, entry: &Entry) -> Value {
        let mut line = json!({"item": item.name});
        match entry.act {
            Act::Gold { .. } => {}
            Act::Guess { .. } | Act::Failure { .. } | Act::Check { .. } => {
                line["model"] = json!(entry.source)
            }
            _ => line["annotator"] = json!(entry.source),
        }

        let ballot = self.task.ballot(entry);
        if let Some(ballot) = &ballot {
            line["answer"] = partial::given(&ballot.value, &ballot.only);
        }
        line["at"] = time::iso(entry.given_at()).into();
        line["version"] = entry.given_under().into();
        line["schema"] = self.fingerprint.as_str().into();

        if let Some(ballot) = &ballot {
            let lacks: Vec<&String> = ballot
                .silent
                .iter()
                .filter(|name| self.fields.contains_key(*name))
                .collect();

            set_list(&mut line, "fields", &ballot.only);
            if let Some(context) = partial::context(&ballot.value, &ballot.only) {
                line["context"] = context;
            }
            set_list(&mut line, "lacks", &lacks);
        }

        self.add_details(&mut line, item, entry);
        line
    }

    fn add_details(&self, line: &mut Value, item: &Item, entry: &Entry) {
        let mut name_answer = |id: &i64| {
            if let Some(answer) = item.entries.iter().find(|entry| entry.id == *id) {
                line["about"] = json!(answer.source);
                set_list(
                    line,
                    "fields",
                    &self.task.carry_names(answer.act.only(), answer.version),
                );
            }
        };

        match &entry.act {
            Act::Answer { .. } => {
                let mut own = item
                    .entries
                    .iter()
                    .filter(|other| other.source == entry.source);
                let saw_guess = own.any(|answer| self.task.saw_guess(answer));
                if saw_guess != (self.task.spec.workflow == Workflow::Prefill) {
                    line["saw_guess"] = saw_guess.into();
                }
            }
            Act::Check {
                answer,
                flagged,
                reason,
                ..
            } => {
                name_answer(answer);
                line["flagged"] = json!(flagged);
                line["why"] = json!(reason);
            }
            Act::Restore { answer, why } => {
                name_answer(answer);
                line["why"] = json!(why);
            }
            Act::Ruling { why, .. } | Act::Failure { reason: why, .. } => line["why"] = json!(why),
            Act::Note { text } => line["note"] = json!(text),
            _ => {}
        }
    }
}

fn set_list(line: &mut Value, key: &str, names: &[impl serde::Serialize]) {
    if !names.is_empty() {
        line[key] = json!(names);
    }
}
