//! The columns of an export that is a table, and how a line fills them.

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
        Self { columns }
    }

    pub fn headings(&self) -> Vec<String> {
        self.columns
            .iter()
            .map(|column| column.heading.clone())
            .collect()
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

/// Columns that would share a heading are named by all their keys, like `input.label`.
fn spell_out_shared_headings(columns: &mut [Column]) {
    let headings: Vec<String> = columns
        .iter()
        .map(|column| column.heading.clone())
        .collect();

    for column in columns {
        let sharers = headings.iter().filter(|other| **other == column.heading);
        if sharers.count() > 1 {
            column.heading = column.keys.join(".");
        }
    }
}
