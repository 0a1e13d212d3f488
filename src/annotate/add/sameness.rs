//! Whether two inputs are one item, though they came from files of different kinds.

use std::collections::HashMap;

use serde_json::Value;

use crate::text::{digest, fold, json};

/// The length of an id that is made from a hash of the item.
const HASHED_ID_LENGTH: usize = 16;

/// The id of an item that has none. That of a table's row is the same whatever its line ends.
pub fn hashed_id(input: &Value, is_text: bool) -> String {
    let has_return = |cell: &Value| cell.as_str().is_some_and(|text| text.contains('\r'));
    let cells = input
        .as_object()
        .filter(|cells| is_text && cells.values().any(has_return));

    let canonical = match cells {
        Some(cells) => {
            let plain_cell =
                |(name, cell)| (String::clone(name), with_line_feeds(&json::plain(cell)));
            json::canonical(&cells.iter().map(plain_cell).collect())
        }
        None => json::canonical(input),
    };
    digest(&canonical)[..HASHED_ID_LENGTH].to_owned()
}

/// Both are JSON. A table's cells are all text, so an item may come with `7` and then with `"7"`.
pub fn is_same_input(a: &str, b: &str) -> bool {
    a == b || differing_columns(a, b).is_some_and(|columns| columns.is_empty())
}

/// As [`is_same_input`], but a change of line ends is one too, since it moves offsets.
pub fn is_unchanged(a: &str, b: &str) -> bool {
    let returns = |input: &str| input.matches(r"\r").count();
    is_same_input(a, b) && returns(a) == returns(b)
}

/// Each column in which two inputs differ, with its two values. `None` if they have no columns.
pub fn differing_columns(a: &str, b: &str) -> Option<Vec<(String, [Value; 2])>> {
    let a = by_folded_name(a)?;
    let b = by_folded_name(b)?;
    let cell = |cells: &HashMap<String, Value>, name| cells.get(name).cloned().unwrap_or_default();

    let names = a
        .keys()
        .chain(b.keys().filter(|name| !a.contains_key(*name)));
    let columns = names.map(|name| (name.clone(), [cell(&a, name), cell(&b, name)]));
    Some(columns.filter(|(_, [a, b])| !is_same_cell(a, b)).collect())
}

fn by_folded_name(input: &str) -> Option<HashMap<String, Value>> {
    let Ok(Value::Object(columns)) = serde_json::from_str(input) else {
        return None;
    };

    let mut cells = HashMap::new();
    for (heading, value) in columns {
        // Of two headings that fold alike, neither may be lost.
        let name = Some(fold(&heading)).filter(|name| !cells.contains_key(name));
        cells.insert(name.unwrap_or(heading), value);
    }
    Some(cells)
}

fn is_same_cell(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::String(a), Value::String(b)) => with_line_feeds(a) == with_line_feeds(b),
        (Value::String(text), Value::Null) | (Value::Null, Value::String(text)) => text.is_empty(),
        (Value::String(text), Value::Bool(truth)) | (Value::Bool(truth), Value::String(text)) => {
            text.eq_ignore_ascii_case(&truth.to_string())
        }
        (Value::String(text), value) | (value, Value::String(text)) => {
            serde_json::from_str(text).is_ok_and(|parsed| json::same(&parsed, value))
        }
        _ => json::same(a, b),
    }
}

fn with_line_feeds(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}
