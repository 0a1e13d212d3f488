//! A function's `ensure`: paths like `todos[*].title`, which must hold something.

use serde_json::Value;

use super::problem::OutputProblem;
use crate::schema::{Path, Step};

/// What [`Path::parse`] makes of `[*]`.
const EVERY_ITEM: &str = "*]";

/// Every place that `path` names must hold something.
pub fn not_empty(root: &Value, path: &str) -> Result<(), OutputProblem> {
    for place in places(root, path) {
        if place.get(root).is_none_or(is_empty) {
            return Err(OutputProblem::Empty(place));
        }
    }
    Ok(())
}

fn places(root: &Value, path: &str) -> Vec<Path> {
    let mut places = vec![Path::default()];

    for step in Path::parse(path.trim_start_matches('$')).0 {
        places = if matches!(&step, Step::Key(key) if key == EVERY_ITEM) {
            places.iter().flat_map(|list| items(root, list)).collect()
        } else {
            places
                .iter()
                .map(|place| place.then(step.clone()))
                .collect()
        };
    }
    places
}

/// Where there is no list, this gives its first item, which is then reported as missing.
fn items(root: &Value, list: &Path) -> Vec<Path> {
    let length = list.get(root).and_then(Value::as_array).map_or(1, Vec::len);
    (0..length).map(|index| list.index(index)).collect()
}

fn is_empty(value: &Value) -> bool {
    match value {
        Value::Null => true,
        Value::String(text) => text.trim().is_empty(),
        Value::Array(items) => items.is_empty(),
        Value::Object(fields) => fields.is_empty(),
        Value::Bool(_) | Value::Number(_) => false,
    }
}
