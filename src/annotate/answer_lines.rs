//! The lines of `task export --answers`, which `task import` reads back.

use serde_json::{Value, json};

use super::{Act, Definition, Entry, Item, partial, spec::Workflow};
use crate::text::time;

/// The keys of an answer's line, as a table's columns.
pub const COLUMNS: [&str; 11] = [
    "item",
    "annotator",
    "model",
    "answer",
    "at",
    "note",
    "version",
    "fields",
    "context",
    "lacks",
    "saw_guess",
];
/// The further keys of `--all`.
pub const RECORD_COLUMNS: [&str; 4] = ["kind", "about", "flagged", "why"];

impl Definition {
    /// The latest guess, and each person's standing answers.
    pub(super) fn answer_lines(&self, item: &Item) -> Vec<Value> {
        let line = |entry: &Entry| {
            let mut line = self.entry_line(item, entry);
            if let Some(note) = item.note_by(&entry.source) {
                line["note"] = note.into();
            }
            line
        };
        item.latest("guess").into_iter().chain(item.answers()).map(line).collect()
    }

    /// All that still counts, in the order of the record.
    pub(super) fn record_lines(&self, item: &Item) -> Vec<Value> {
        let line = |entry: &Entry| {
            let mut line = self.entry_line(item, entry);
            line["kind"] = entry.act.kind().into();
            line
        };
        item.current_entries().into_iter().map(line).collect()
    }

    /// Whether the item's status may rest on more than [`Self::answer_lines`] gives.
    pub(super) fn needs_record_lines(&self, item: &Item) -> bool {
        item.entries.iter().any(|entry| match entry.act {
            Act::Ruling { .. } | Act::Gold { .. } | Act::Check { .. } => true,
            Act::Flag { .. } => item.state.flagged,
            Act::Failure { .. } => self.spec.workflow == Workflow::Peer && item.state.needs_model,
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

        let ballot = self.ballot(entry);
        if let Some(ballot) = &ballot {
            line["answer"] = partial::given(&ballot.value, &ballot.only);
        }
        line["at"] = time::iso(entry.given_at()).into();
        line["version"] = entry.given_under().into();

        if let Some(ballot) = &ballot {
            let known = self.schema.shape.fields();
            let lacks: Vec<&String> = ballot.silent.iter().filter(|name| known.contains_key(*name)).collect();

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
                set_list(line, "fields", &self.carry_names(answer.act.only(), answer.version));
            }
        };

        match &entry.act {
            Act::Answer { .. } => {
                let mut own = item.entries.iter().filter(|other| other.source == entry.source);
                let saw_guess = own.any(|answer| self.saw_guess(answer));
                if saw_guess != (self.spec.workflow == Workflow::Prefill) {
                    line["saw_guess"] = saw_guess.into();
                }
            }
            Act::Check { answer, flagged, reason, .. } => {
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
