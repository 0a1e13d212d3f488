//! Turns the file of `--map` into the inputs of the calls.

use std::path::{Path, PathBuf};

use anyhow::Result;
use indexmap::IndexMap;
use serde_json::{Map, Value};

use super::caller::{Callee, Caller};
use crate::{
    annotate::files::{self, Notes, Record},
    cli::{output, task::Reading},
    schema::{Field, ShapeKind, coerce},
    text::decode,
    work,
};

/// What one call gets, and the id of the record that it came from.
pub struct BatchInput {
    pub id: Option<Value>,
    pub value: Value,
}

pub async fn read(caller: &Caller, file: PathBuf, reading: Reading) -> Result<Vec<BatchInput>> {
    let id_column = reading.id.clone().unwrap_or_else(|| "id".to_owned());
    let records = work::blocking(move || read_records(&file, &reading)).await??;
    let records = records.into_iter();

    match &caller.callee {
        Callee::BuiltIn { .. } => Ok(records.map(|record| as_text(record, &id_column)).collect()),
        Callee::Function(name) => {
            let parameters = caller.workspace.function_parameters(name)?.shape.fields();
            let inputs = records.map(|record| as_arguments(&record, &id_column, &parameters));
            Ok(inputs.collect())
        }
    }
}

/// In a `.txt` file, each line that is not blank is a record.
fn read_records(file: &Path, reading: &Reading) -> Result<Vec<Record>> {
    if file.extension().is_none_or(|extension| extension != "txt") {
        let notes = Notes::default();
        let records = files::open(file, &reading.options(), &notes)?.collect();

        output::notes(&notes.take());
        return records;
    }

    let text = decode::read(file)?;
    let lines = text.lines().filter(|line| !line.trim().is_empty());
    Ok(lines.map(|line| Record::given(line.into(), "")).collect())
}

/// The record without its id. If only one column is left, the input is that column's value.
fn as_text(record: Record, id_column: &str) -> BatchInput {
    let Value::Object(mut columns) = record.value else {
        return BatchInput {
            id: None,
            value: record.value,
        };
    };

    let id = columns.shift_remove(id_column);
    let value = match columns.values().next() {
        Some(only) if columns.len() == 1 => only.clone(),
        _ => Value::Object(columns),
    };
    BatchInput { id, value }
}

/// The columns that a function has parameters for.
fn as_arguments(
    record: &Record,
    id_column: &str,
    parameters: &IndexMap<String, Field>,
) -> BatchInput {
    // A record without columns, such as a line of text, can fill a function's only parameter.
    let is_only_argument = parameters.len() == 1 && !record.value.is_object();

    let mut arguments = Map::new();
    for (name, parameter) in parameters {
        let wants_number = matches!(parameter.shape.kind, ShapeKind::Number);
        let number = record
            .number_in(name)
            .filter(|_| wants_number)
            .map(Value::from);
        let cell = if is_only_argument {
            Some(&record.value)
        } else {
            number.as_ref().or(record.value.get(name))
        };
        if let Some(value) = cell.and_then(|cell| argument(record, cell, parameter)) {
            arguments.insert(name.clone(), value);
        }
    }

    BatchInput {
        id: record.value.get(id_column).cloned(),
        value: arguments.into(),
    }
}

/// Where a file has no types, a cell's text is read as the parameter's type. An empty cell of a
/// table leaves an optional parameter out.
fn argument(record: &Record, cell: &Value, parameter: &Field) -> Option<Value> {
    let Value::String(text) = cell else {
        return Some(cell.clone());
    };

    if record.is_text() && text.is_empty() && !parameter.required {
        None
    } else if record.is_text() || !record.value.is_object() {
        Some(coerce::from_text(&parameter.shape, text))
    } else {
        Some(cell.clone())
    }
}
