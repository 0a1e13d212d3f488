//! Reads typed text, or a table's cell, as the value that a shape expects.

use indexmap::IndexMap;
use serde_json::{Number, Value};

use super::{Choice, Kind, Shape};
use crate::text::{fold, json::plain, suggest};

/// Text that cannot be what the shape wants stays text, so that validation names it.
pub fn from_text(shape: &Shape, text: &str) -> Value {
    let parsed = || serde_json::from_str::<Value>(text).ok();
    let value = match &shape.kind {
        Kind::Text => None,
        Kind::Number => number(text),
        Kind::One(choices) => choice(choices, text),
        Kind::Const(fixed) => (plain(fixed) == text.trim()).then(|| fixed.clone()),
        Kind::Many(choices) => parsed().filter(Value::is_array).or_else(|| {
            let whole = choice(choices, text).map(|only| Value::Array(vec![only]));
            whole.or_else(|| {
                text.split([',', ';', '|'])
                    .map(|part| choice(choices, part))
                    .collect()
            })
        }),
        _ => parsed().filter(|value| shape.holds(value)),
    };
    value.unwrap_or_else(|| text.into())
}

fn number(text: &str) -> Option<Value> {
    let text = text.trim();
    let (sign, digits) = match text.strip_prefix(['-', '−']) {
        Some(digits) => ("-", digits),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    if !digits.starts_with(|c: char| c.is_ascii_digit() || c == '.') || digits == "." {
        return None;
    }
    let digits = digits.trim_start_matches('0');
    let zero = if digits.starts_with(|c: char| c.is_ascii_digit()) {
        ""
    } else {
        "0"
    };
    let number = format!("{sign}{zero}{}", digits.strip_suffix('.').unwrap_or(digits));
    number.parse::<Number>().ok().map(Value::Number)
}

fn choice(choices: &[Choice], text: &str) -> Option<Value> {
    let exact = choices.iter().find(|choice| plain(&choice.value) == text);
    let spelled = |choice: &&Choice| {
        [plain(&choice.value), choice.label.clone()]
            .iter()
            .any(|name| fold(name) == fold(text))
    };
    let loose: Vec<&Choice> = choices.iter().filter(spelled).collect();
    exact
        .or(if let [only] = loose[..] {
            Some(only)
        } else {
            None
        })
        .map(|choice| choice.value.clone())
}

/// Arguments typed as one JSON object, or as `name=value` words. A lone field needs no name.
pub fn from_words(shape: &Shape, words: &[String]) -> Result<Value, crate::text::Invalid> {
    bridge_from_words(shape, words).map_err(crate::text::Invalid)
}

// BRIDGE: fold this into `from_words`.
fn bridge_from_words(shape: &Shape, words: &[String]) -> Result<Value, String> {
    let fields = if let Kind::Object(fields) = &shape.kind {
        &fields[..]
    } else {
        &[]
    };
    let named = |word: &'_ String| {
        word.split_once('=').and_then(|(name, text)| {
            Some((
                fields.iter().find(|field| field.name == name)?,
                text.to_owned(),
            ))
        })
    };
    let line = words.join(" ");
    if line.trim_start().starts_with('{') {
        return serde_json::from_str(&line)
            .map_err(|error| format!("the arguments are not valid JSON: {error}"));
    }
    let mut wanted = fields
        .iter()
        .filter(|field| fields.len() == 1 || (field.required && field.shape.default.is_none()));
    let lone = wanted.next().filter(|_| wanted.next().is_none());
    let mut texts = IndexMap::<&String, (&Shape, String)>::new();
    for word in words {
        let looks_named = word.split_once('=').is_some_and(|(name, _)| {
            !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_')
        });
        let (field, text) = named(word)
            .or_else(|| lone.filter(|_| !looks_named).zip(Some(word.clone())))
            .ok_or_else(|| {
                let name = word.split('=').next().unwrap_or_default();
                format!(
                    "`{name}` is no argument here, given as NAME=VALUE{}",
                    suggest(name, fields.iter().map(|field| &field.name))
                )
            })?;
        // Words without a name go on with the lone field's text.
        texts
            .entry(&field.name)
            .and_modify(|(_, before)| *before += &format!(" {text}"))
            .or_insert((&field.shape, text));
    }
    Ok(texts
        .into_iter()
        .map(|(name, (shape, text))| (name.clone(), from_text(shape, &text)))
        .collect())
}

/// `arguments` with a default for each field that is left out.
pub fn with_defaults(shape: &Shape, mut arguments: Value) -> Value {
    if let (Kind::Object(fields), Value::Object(given)) = (&shape.kind, &mut arguments) {
        for (field, default) in fields
            .iter()
            .filter_map(|field| Some((field, field.shape.default.clone()?)))
        {
            given.entry(&field.name).or_insert(default);
        }
    }
    arguments
}

/// `arguments` as a template reads them: a field that is left out is there, as null.
pub fn for_template(shape: &Shape, arguments: Value) -> Value {
    let mut arguments = with_defaults(shape, arguments);
    if let (Kind::Object(fields), Value::Object(given)) = (&shape.kind, &mut arguments) {
        for field in fields {
            given.entry(&field.name).or_insert(Value::Null);
        }
    }
    arguments
}
