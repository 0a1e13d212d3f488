//! Parts of an answer, picked by field name.
//!
//! When a task gains fields, people are asked for those alone. Such an answer is stored with the
//! settled values around it. These functions take the two apart, and join them again.

use serde_json::{Map, Value};

use crate::{
    schema::{is_within, join},
    text::json::same,
};

/// An answer to some fields would change others too. It holds their names.
#[derive(Debug, thiserror::Error)]
#[error("this would also change {}", .0.join(", "))]
pub struct ChangesOtherFields(Vec<String>);

/// `value` with the `asked` fields alone. With none, it is a whole answer and stays so.
pub fn asked_part(value: &Value, asked: &[String]) -> Value {
    if asked.is_empty() {
        return value.clone();
    }

    keep_asked(value, "", asked)
}

fn keep_asked(value: &Value, name: &str, asked: &[String]) -> Value {
    if asked.iter().any(|field| is_within(name, field)) {
        return value.clone();
    }

    match value {
        Value::Array(rows) => rows
            .iter()
            .map(|row| keep_asked(row, name, asked))
            .collect(),
        Value::Object(fields) => {
            let mut kept = Map::new();
            for (key, value) in fields {
                let name = join(name, key);
                if asked.iter().any(|field| is_within(field, &name)) {
                    kept.insert(key.clone(), keep_asked(value, &name, asked));
                }
            }
            kept.into()
        }
        _ => Value::Null,
    }
}

/// `value` with the `fields` taken out.
pub fn without(value: &Value, fields: &[String]) -> Value {
    let mut rest = value.clone();
    for field in fields {
        remove_field(&mut rest, field);
    }
    rest
}

/// The settled rows or objects that the `asked` fields lie in, which tell what each is about.
pub fn context(value: &Value, asked: &[String]) -> Option<Value> {
    if asked.is_empty() {
        return None;
    }

    let mut context = without(value, asked);
    if let Value::Object(fields) = &mut context {
        fields.retain(|name, _| asked.iter().any(|field| is_within(field, name)));
        if fields.is_empty() {
            return None;
        }
    }

    Some(context)
}

/// Puts what was `given` into its `context`, row by row.
pub fn merge_into(context: &mut Value, given: Value) {
    match (context, given) {
        (Value::Object(context), Value::Object(given)) => {
            for (key, value) in given {
                merge_into(context.entry(key).or_insert(Value::Null), value);
            }
        }
        (Value::Array(context), Value::Array(given)) if context.len() == given.len() => {
            for (row, given) in context.iter_mut().zip(given) {
                // A row without any of the asked fields is given as null.
                if !given.is_null() {
                    merge_into(row, given);
                }
            }
        }
        (context, given) => *context = given,
    }
}

/// The whole answer that a form for the `asked` fields would give, if it opened with `start`.
pub fn complete(
    start: &Value,
    given: Value,
    asked: &[String],
) -> Result<Value, ChangesOtherFields> {
    let mut whole = start.clone();
    for field in asked.iter().filter(|field| given.get(field).is_some()) {
        remove_field(&mut whole, field);
    }

    merge_into(&mut whole, given);

    let before = without(start, asked);
    let after = without(&whole, asked);
    if same(&before, &after) {
        return Ok(whole);
    }

    let Value::Object(after) = after else {
        return Err(ChangesOtherFields(vec!["the rows".to_owned()]));
    };
    let changed = after
        .into_iter()
        .filter(|(name, value)| before.get(name).is_none_or(|old| !same(old, value)))
        .map(|(name, _)| name);
    Err(ChangesOtherFields(changed.collect()))
}

/// Takes the field `name` out of `value`, in every row.
fn remove_field(value: &mut Value, name: &str) {
    match value {
        Value::Array(rows) => {
            for row in rows {
                remove_field(row, name);
            }
        }
        Value::Object(fields) => {
            let was_here = fields.shift_remove(name).is_some();
            if !was_here
                && let Some((first, rest)) = name.split_once('.')
                && let Some(inner) = fields.get_mut(first)
            {
                remove_field(inner, rest);
            }
        }
        _ => {}
    }
}

/// Whether `value` has something in the field `wanted`, in any row.
pub fn has_field(value: &Value, wanted: &str) -> bool {
    has_field_within(value, "", wanted)
}

fn has_field_within(value: &Value, name: &str, wanted: &str) -> bool {
    if name == wanted {
        return !value.is_null();
    }

    match value {
        Value::Array(rows) => rows.iter().any(|row| has_field_within(row, name, wanted)),
        Value::Object(fields) => fields
            .iter()
            .any(|(key, value)| has_field_within(value, &join(name, key), wanted)),
        _ => false,
    }
}

/// Whether two names are of one field, or one lies inside the other.
pub fn overlap(a: &str, b: &str) -> bool {
    is_within(a, b) || is_within(b, a)
}
