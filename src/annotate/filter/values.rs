//! Looks for a filter's words and values in JSON. Those are folded, so case does not matter.

use serde_json::{Number, Value};

use crate::text::{
    fold,
    json::{plain, same},
};

/// Whether any text or number in `value` has `word` in it. The names of columns do not count.
pub fn mentions(value: &Value, word: &str) -> bool {
    match value {
        Value::Null => false,
        Value::String(text) => fold(text).contains(word),
        Value::Array(entries) => entries.iter().any(|entry| mentions(entry, word)),
        Value::Object(members) => members.values().any(|member| mentions(member, word)),
        other => other.to_string().contains(word),
    }
}

/// Whether what `path` names in `value` is `wanted`, in any row of a list. Nothing is the same as
/// an empty text.
pub fn has_at(value: &Value, path: &str, wanted: &str) -> bool {
    match value {
        Value::Array(rows) if !rows.is_empty() => rows.iter().any(|row| has_at(row, path, wanted)),
        Value::Array(_) | Value::Null => wanted.is_empty(),
        _ if path.is_empty() => equals(value, wanted),
        _ => match step(value, path) {
            Some((inner, rest)) => has_at(inner, rest, wanted),
            None => wanted.is_empty(),
        },
    }
}

/// The member that `path` begins with, and the rest of the path. A name may have a dot in it.
fn step<'a, 'p>(value: &'a Value, path: &'p str) -> Option<(&'a Value, &'p str)> {
    let member = |name: &str| {
        let members = value.as_object()?;
        let similar = || members.iter().find(|(other, _)| fold(other) == fold(name));
        members.get(name).or_else(|| Some(similar()?.1))
    };

    if let Some(whole) = member(path) {
        return Some((whole, ""));
    }
    let (first, rest) = path.split_once('.')?;
    Some((member(first)?, rest))
}

fn equals(value: &Value, wanted: &str) -> bool {
    let is_same_number = |number: Number| same(value, &number.into());
    fold(&plain(value)) == wanted || wanted.parse().is_ok_and(is_same_number)
}

/// Letters that the JSON of whatever [equals](has_at) `value` is sure to have.
pub fn sure_letters(value: &str) -> Option<String> {
    // A number can be written in several ways.
    if value.parse::<Number>().is_ok() {
        return None;
    }
    longest_ascii_run(value)
}

/// Only these are written in JSON as they are, and have their case changed by every store.
pub fn longest_ascii_run(word: &str) -> Option<String> {
    let runs = word.split(|letter: char| !letter.is_ascii_alphanumeric());
    let longest = runs.max_by_key(|run| run.len())?;
    (!longest.is_empty()).then(|| longest.to_owned())
}
