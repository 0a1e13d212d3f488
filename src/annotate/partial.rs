//! Splits an answer to new fields alone from the settled values around it, and joins the two again.

use serde_json::{Map, Value};

use crate::{
    schema::{is_within, join},
    text::json::same,
};

/// `value` with the `asked` fields alone. With none, it is a whole answer and stays so.
pub fn given(value: &Value, asked: &[String]) -> Value {
    fn keep(value: &Value, name: &str, asked: &[String]) -> Value {
        match value {
            _ if asked.iter().any(|field| is_within(name, field)) => value.clone(),
            Value::Array(rows) => rows.iter().map(|row| keep(row, name, asked)).collect(),
            Value::Object(fields) => {
                let mut kept = Map::new();
                for (key, value) in fields {
                    let name = join(name, key);
                    if asked.iter().any(|field| is_within(field, &name)) {
                        kept.insert(key.clone(), keep(value, &name, asked));
                    }
                }
                kept.into()
            }
            _ => Value::Null,
        }
    }
    if asked.is_empty() {
        value.clone()
    } else {
        keep(value, "", asked)
    }
}

/// The settled rows or objects that the `asked` fields lie in, which tell what each was asked about.
pub fn context(value: &Value, asked: &[String]) -> Option<Value> {
    let mut context = value.clone();
    for field in asked {
        strip(&mut context, field);
    }

    if let Value::Object(fields) = &mut context {
        fields.retain(|name, _| asked.iter().any(|field| is_within(field, name)));
    }
    let is_empty = asked.is_empty() || context.as_object().is_some_and(Map::is_empty);
    (!is_empty).then_some(context)
}

/// Puts what was `given` into its `context`, row by row.
pub fn lay_over(context: &mut Value, given: Value) {
    match (context, given) {
        (Value::Object(context), Value::Object(given)) => {
            for (key, value) in given {
                lay_over(context.entry(key).or_insert(Value::Null), value);
            }
        }
        (Value::Array(context), Value::Array(given)) if context.len() == given.len() => {
            // A row without any of the asked fields is given as null.
            for (context, given) in context
                .iter_mut()
                .zip(given)
                .filter(|(_, given)| !given.is_null())
            {
                lay_over(context, given);
            }
        }
        (context, given) => *context = given,
    }
}

/// The answer that a form for the `asked` fields would give, or else the fields outside those that
/// `given` would change.
pub fn complete(start: &Value, given: Value, asked: &[String]) -> Result<Value, Vec<String>> {
    let mut whole = start.clone();
    for field in asked.iter().filter(|field| given.get(field).is_some()) {
        strip(&mut whole, field);
    }
    lay_over(&mut whole, given);

    let unasked = |value: &Value| {
        let mut rest = value.clone();
        asked.iter().for_each(|field| strip(&mut rest, field));
        rest
    };
    let before = unasked(start);

    match unasked(&whole) {
        after if same(&before, &after) => Ok(whole),
        Value::Object(mut after) => {
            after.retain(|name, value| before.get(name).is_none_or(|old| !same(old, value)));
            Err(after.into_iter().map(|(name, _)| name).collect())
        }
        _ => Err(vec!["the rows".to_owned()]),
    }
}

/// Takes the field `name` out of `value`, in every row.
pub fn strip(value: &mut Value, name: &str) {
    match value {
        Value::Array(rows) => rows.iter_mut().for_each(|row| strip(row, name)),
        Value::Object(fields) => {
            if fields.shift_remove(name).is_none()
                && let Some((first, rest)) = name.split_once('.')
                && let Some(inner) = fields.get_mut(first)
            {
                strip(inner, rest);
            }
        }
        _ => {}
    }
}
