//! The columns of an export that is a table, and how a line fills them.

use std::iter::successors;

use indexmap::IndexSet;
use serde_json::Value;

use super::answer_lines::{ANSWER_KEYS, RECORD_KEYS};
use crate::{
    annotate::{definition::Definition, item::Item, spec::Method},
    schema::ShapeKind,
};

/// The columns of a table of results that say how an item stands.
pub const STATE_COLUMNS: [&str; 6] = [
    "status",
    "confidence",
    "flagged",
    "gold",
    "self_ruled",
    "removed",
];

/// What a task's items have, so that a table of results gets just the columns that it needs.
#[derive(Default)]
pub struct ResultSurvey {
    input_columns: IndexSet<String>,
    /// Whether any input is a single value, and so has no columns.
    has_bare_input: bool,
    has_flagged: bool,
    has_gold: bool,
    has_self_ruled: bool,
    has_removed: bool,
}

impl ResultSurvey {
    pub fn add(&mut self, item: &Item) {
        self.has_flagged |= item.state.flagged;
        self.has_gold |= item.state.gold;
        self.has_self_ruled |= item.state.self_ruled;
        self.has_removed |= item.state.removed;

        let Value::Object(columns) = &item.input else {
            self.has_bare_input = true;
            return;
        };

        for (heading, value) in columns {
            if !item.is_id_column(heading, value) {
                self.input_columns.insert(heading.clone());
            }
        }
    }
}

/// A table's columns, from left to right.
pub struct TableColumns {
    columns: Vec<Column>,
}

impl TableColumns {
    pub fn of_answers() -> Self {
        Self::of_keys(&ANSWER_KEYS)
    }

    pub fn of_record() -> Self {
        Self::of_keys(&[&ANSWER_KEYS[..], &RECORD_KEYS].concat())
    }

    fn of_keys(keys: &[&str]) -> Self {
        let keys = keys.iter().copied().chain(["confidence"]);
        Self {
            columns: keys.map(Column::top_level).collect(),
        }
    }

    pub fn of_results(definition: &Definition, survey: &ResultSurvey) -> Self {
        let mut columns = vec![Column::top_level("id")];
        if survey.has_bare_input {
            columns.push(Column::top_level("input"));
        }

        for heading in &survey.input_columns {
            columns.push(Column::inside("input", heading));
        }

        columns.push(Column::top_level("status"));
        if definition.spec.consensus == Method::Weighted {
            columns.push(Column::top_level("confidence"));
        }
        if survey.has_flagged {
            columns.push(Column::top_level("flagged"));
        }
        if survey.has_gold {
            columns.push(Column::top_level("gold"));
        }

        if let ShapeKind::Object(fields) = &definition.schema.shape.kind {
            for field in fields {
                columns.push(Column::inside("result", &field.name));
            }
        } else {
            columns.push(Column::top_level("result"));
        }

        if survey.has_self_ruled {
            columns.push(Column::top_level("self_ruled"));
        }
        if survey.has_removed {
            columns.push(Column::top_level("removed"));
        }

        spell_out_shared_headings(&mut columns);
        spell_out_lookalikes(&mut columns);
        Self { columns }
    }

    pub fn headings(&self) -> Vec<String> {
        headings_of(&self.columns)
    }

    /// For a format that keeps the types of its cells.
    pub fn values(&self, line: &Value) -> Vec<Value> {
        self.columns
            .iter()
            .map(|column| column.value(line))
            .collect()
    }

    /// For a format that is read back as text. An answer is JSON there, so that it keeps its type.
    pub fn cells(&self, line: &Value) -> Vec<Value> {
        let cell = |column: &Column| match line.get("answer") {
            Some(answer) if column.keys == ["answer"] => answer.to_string().into(),
            _ => column.value(line),
        };
        self.columns.iter().map(cell).collect()
    }
}

struct Column {
    heading: String,
    /// The keys that lead to its cell in a line.
    keys: Vec<String>,
}

impl Column {
    fn top_level(key: &str) -> Self {
        Self {
            heading: key.to_owned(),
            keys: vec![key.to_owned()],
        }
    }

    fn inside(parent: &str, key: &str) -> Self {
        Self {
            heading: key.to_owned(),
            keys: vec![parent.to_owned(), key.to_owned()],
        }
    }

    fn spell_out(&mut self) {
        self.heading = self.keys.join(".");
    }

    fn value(&self, line: &Value) -> Value {
        let Some(value) = self.keys.iter().try_fold(line, |value, key| value.get(key)) else {
            return Value::Null;
        };

        if self.keys == ["input"] && value.is_object() {
            // Its parts have columns of their own.
            Value::Null
        } else {
            value.clone()
        }
    }
}

/// Columns that would share a heading are named by all their keys, like `input.label`. That name
/// may be another column's, so this goes on until none is shared.
fn spell_out_shared_headings(columns: &mut [Column]) {
    loop {
        let before = headings_of(columns);
        for column in columns.iter_mut() {
            let sharers = before.iter().filter(|other| **other == column.heading);
            if sharers.count() > 1 {
                column.spell_out();
            }
        }

        if headings_of(columns) == before {
            return;
        }
    }
}

/// An input's column that only looks spelt out would be read back under another name.
fn spell_out_lookalikes(columns: &mut [Column]) {
    let headings = headings_of(columns);
    let spelt = SpeltHeadings::among(headings.iter());

    for column in columns {
        if column.keys[0] == "input" && spelt.own_name(&column.heading).is_some() {
            column.spell_out();
        }
    }
}

fn headings_of(columns: &[Column]) -> Vec<String> {
    let headings = columns.iter().map(|column| column.heading.clone());
    headings.collect()
}

/// Tells which of the input's headings in a table of results have been spelt out.
pub struct SpeltHeadings<'a> {
    /// The names that an input's column cannot have as its heading.
    taken: Vec<&'a str>,
}

impl<'a> SpeltHeadings<'a> {
    pub fn among(headings: impl Iterator<Item = &'a String>) -> Self {
        let mut taken = Vec::new();
        let mut is_past_input = false;

        for heading in headings.map(String::as_str) {
            is_past_input |= heading == "status";

            match heading.strip_prefix("result.") {
                Some(field) if is_past_input => taken.extend([heading, field]),
                _ if matches!(heading, "id" | "input") => taken.push(heading),
                _ if is_past_input && (heading == "result" || STATE_COLUMNS.contains(&heading)) => {
                    taken.push(heading);
                }
                _ => {}
            }
        }
        Self { taken }
    }

    /// The name in the input of the column that has `heading`, if that is spelt out.
    pub fn own_name<'h>(&self, heading: &'h str) -> Option<&'h str> {
        let own = heading.strip_prefix("input.")?;
        let mut shorter = successors(Some(own), |name| name.strip_prefix("input."));
        shorter
            .any(|name| self.taken.contains(&name))
            .then_some(own)
    }
}
