//! Mechanical Turk's results: a row for each assignment, with columns `Input.…` and `Answer.…`.

use serde_json::{Map, Value};

use super::{Controls, Submission, controls_of, person};
use crate::annotate::files::{Notes, Record, Remark};

/// The column that has the whole form as JSON, where the form has no fixed fields.
const WHOLE_FORM: &str = "taskAnswers";
/// The keys under which a classifier keeps its choice.
const CHOICE_KEYS: [&str; 2] = ["label", "labels"];
/// The key under which a checkbox says whether it is ticked.
const TICK_KEY: &str = "on";
/// What stands in the cell of a field that a worker left empty.
const NOTHING: &str = "{}";

const REJECTED: Remark = Remark {
    noun: "assignment",
    sentence: "Left out {} that the requester rejected",
};

pub fn is_assignment(record: &Record) -> bool {
    record.has("WorkerId")
        && record
            .columns()
            .any(|(name, _)| name.starts_with("Answer."))
}

pub fn input(record: &Record) -> Controls {
    columns_under(record, "Input.")
}

/// Whether a column is the same for all the assignments of a HIT, which is its word for an item.
pub fn is_of_hit(column: &str) -> bool {
    column == "HITId" || column.starts_with("Input.")
}

/// The columns that a HIT was made from, and the one that has its id.
pub fn item_of_hit(mut record: Record, id_column: &str) -> Record {
    let id = record
        .value
        .get(id_column)
        .map(|id| (id_column.to_owned(), id.clone()));
    record.value = id.into_iter().chain(input(&record)).collect();
    record
}

fn columns_under(record: &Record, prefix: &str) -> Controls {
    let own_name = |(name, cell): (&String, &Value)| {
        Some((name.strip_prefix(prefix)?.to_owned(), cell.clone()))
    };
    record.columns().filter_map(own_name).collect()
}

pub fn submission(record: &Record, notes: &Notes) -> Option<Submission> {
    let row = &record.value;
    let is_marked = row["Reject"]
        .as_str()
        .is_some_and(|why| !why.trim().is_empty());
    if is_marked || row["AssignmentStatus"] == "Rejected" {
        notes.count(REJECTED, &record.place);
        return None;
    }

    let mut cells = columns_under(record, "Answer.");
    if let Some(form) = cells.get(WHOLE_FORM).and_then(Value::as_str)
        && let Ok([form]) = serde_json::from_str::<[Value; 1]>(form)
    {
        cells.shift_remove(WHOLE_FORM);
        cells.extend(controls_of(&form));
    }

    for cell in cells.values_mut().filter(|cell| **cell == NOTHING) {
        *cell = "".into();
    }

    let mut controls = nest(cells);
    for value in controls.values_mut() {
        *value = unwrap(value.take());
    }
    Some(Submission {
        author: person(&row["WorkerId"]),
        controls,
        ..Submission::default()
    })
}

/// Makes the columns `tone.calm` and `tone.angry` one control `tone`, as the form had them.
fn nest(cells: Controls) -> Controls {
    let mut controls = Controls::new();

    for (name, cell) in cells {
        let Some((control, key)) = name.split_once('.') else {
            controls.insert(name, cell);
            continue;
        };

        let empty = || Value::Object(Map::new());
        match controls.entry(control.to_owned()).or_insert_with(empty) {
            Value::Object(parts) => drop(parts.insert(key.to_owned(), cell)),
            _ => drop(controls.insert(name, cell)),
        }
    }
    controls
}

fn unwrap(mut value: Value) -> Value {
    let keys = value
        .as_object()
        .map(|parts| Vec::from_iter(parts.keys().cloned()));

    match keys.as_deref() {
        Some([only]) if only == TICK_KEY || CHOICE_KEYS.contains(&only.as_str()) => {
            value[only].take()
        }
        _ => value,
    }
}
