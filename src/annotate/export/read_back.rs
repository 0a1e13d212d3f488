//! Recognises an export of results, and gives back the items as they were.

use anyhow::Result;
use serde_json::{Map, Value};

use super::{
    columns::{STATE_COLUMNS, SpeltHeadings},
    formulas::unguard,
};
use crate::{
    annotate::{
        add::sameness::hashed_id,
        definition::Definition,
        files::{Cells, Notes, Record},
        status::Status,
    },
    schema::ShapeKind,
    text::{invalid, json::plain},
};

/// How the records of an export are laid out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OwnExport {
    /// Each has its `input` whole.
    Lines,
    /// The input's columns come before `status`, and this task's fields after it.
    Table,
    /// The same, from a task with other fields. Its results may be meant as input here, and stay.
    OtherTable,
}

impl OwnExport {
    /// `sample` is the first records of a file.
    pub fn recognise(sample: &[Record], definition: &Definition) -> Option<Self> {
        let first = sample.first()?;
        if !sample.iter().all(is_exported) {
            return None;
        }

        if is_line(first) {
            let fits = |record: &Record| {
                let result = &record.value["result"];
                result.is_null() || definition.schema.fits(result)
            };
            let shows_line = definition
                .spec
                .show
                .iter()
                .any(|name| name != "id" && first.has(name));
            return (sample.iter().all(fits) && !shows_line).then_some(Self::Lines);
        }

        Some(if has_fields_of(first, definition) {
            Self::Table
        } else {
            Self::OtherTable
        })
    }

    pub fn say_what_is_taken(self, notes: &Notes) {
        if self != Self::OtherTable {
            let note = "Took the items out of an export, without their status and result; \
                        --whole takes the rows whole.";
            notes.say(note.to_owned());
        }
    }

    pub fn item(self, mut record: Record) -> Result<Record> {
        if self == Self::OtherTable {
            return Ok(record);
        }
        if !is_exported(&record) {
            return Err(invalid!(
                "{}: the file began as an export of Tandem's, but this row is none; \
                 give --whole to take the rows as they are",
                record.place
            ));
        }

        let id = plain(&record.value["id"]);
        record.value = match self {
            Self::Lines => record.value["input"].take(),
            _ => input_of_row(&record, &id),
        };
        record.id = Some(id);
        Ok(record)
    }
}

/// An exported record's input, and its result: whole for a line, and else as its cells by field.
/// `None` unless it is a result of a task like this one.
pub fn input_and_result(record: &Record, definition: &Definition) -> Option<(Value, Value)> {
    if !is_exported(record) {
        return None;
    }
    if is_line(record) {
        return Some((
            record.value["input"].clone(),
            record.value["result"].clone(),
        ));
    }
    if !has_fields_of(record, definition) {
        return None;
    }

    let after_status = record
        .columns()
        .skip_while(|(heading, _)| *heading != "status");
    let results = after_status.filter_map(|(heading, cell)| {
        let name = match heading.strip_prefix("result.") {
            Some(field) => field,
            None if STATE_COLUMNS.contains(&heading.as_str()) => return None,
            None => heading,
        };
        Some((name.to_owned(), cell.clone()))
    });

    let input = input_of_row(record, &plain(&record.value["id"]));
    Some((input, results.collect()))
}

/// Whether the record begins with `id`, and has a status of Tandem's.
pub fn is_exported(record: &Record) -> bool {
    let begins_with_id = record
        .columns()
        .next()
        .is_some_and(|(name, _)| name == "id");
    begins_with_id
        && Status::ALL
            .iter()
            .any(|status| record.value["status"] == status.word())
}

/// Whether an exported record is a line of JSON, rather than a table's row.
pub fn is_line(record: &Record) -> bool {
    record.cells == Cells::Typed && record.has("input") && record.has("result")
}

/// Takes off the apostrophes with which a CSV export keeps a spreadsheet from reading formulas.
pub fn unguard_all(record: &mut Record) {
    let Value::Object(cells) = &mut record.value else {
        return;
    };
    if record.cells != Cells::Written {
        return;
    }

    let unguarded = |(heading, cell): (String, Value)| {
        (
            unguard(&heading).to_owned(),
            Value::from(unguard(&plain(&cell))),
        )
    };
    *cells = std::mem::take(cells).into_iter().map(unguarded).collect();
}

fn has_fields_of(record: &Record, definition: &Definition) -> bool {
    let fields: Vec<&str> = match &definition.schema.shape.kind {
        ShapeKind::Object(fields) => fields.iter().map(|field| field.name.as_str()).collect(),
        _ => vec!["result"],
    };

    let headings = record.columns().map(|(heading, _)| heading.as_str());
    let results = headings
        .skip_while(|heading| *heading != "status")
        .filter(|heading| !STATE_COLUMNS.contains(heading) || fields.contains(heading))
        .map(|heading| heading.strip_prefix("result.").unwrap_or(heading));

    let mut results: Vec<&str> = results.collect();
    results.retain(|heading| *heading != "status" || fields.contains(heading));
    fields.iter().all(|field| results.contains(field))
        && results.iter().all(|name| fields.contains(name))
}

/// The export has the id in a column of its own, whether or not the input had.
fn input_of_row(record: &Record, id: &str) -> Value {
    let cells = record
        .columns()
        .skip(1)
        .take_while(|(heading, _)| *heading != "status");

    let spelt = SpeltHeadings::among(record.columns().map(|(heading, _)| heading));
    let mut input = Map::new();
    for (heading, cell) in cells {
        let name = spelt.own_name(heading).unwrap_or(heading);
        input.insert(name.to_owned(), cell.clone());
    }

    let is_in_input = input.contains_key("id") || input.values().any(|cell| plain(cell) == id);
    let mut input = Value::Object(input);
    if let Some(bare) = input.get("input")
        && hashed_id(bare, record.is_text()) == id
    {
        return bare.clone();
    }

    if !is_in_input
        && hashed_id(&input, record.is_text()) != id
        && let Value::Object(columns) = &mut input
    {
        columns.shift_insert(0, "id".to_owned(), id.into());
    }
    input
}
