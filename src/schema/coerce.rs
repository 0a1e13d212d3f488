//! Reads what a person entered, or a table's cell, as the value that a shape expects.

use indexmap::IndexMap;
use serde_json::{Number, Value};

use super::shape::{Choice, Field, Shape, ShapeKind};
use crate::text::{Invalid, fold, json::plain, suggest};

/// What may stand between several options in one cell.
const OPTION_SEPARATORS: [char; 3] = [',', ';', '|'];
/// The hyphen, and the minus sign that spreadsheets and word processors write.
const MINUS_SIGNS: [char; 2] = ['-', '−'];

/// Text that cannot be what the shape wants stays text, so that validation names it.
pub fn from_text(shape: &Shape, text: &str) -> Value {
    let value = match &shape.kind {
        ShapeKind::Text => None,
        ShapeKind::Number => read_number(text),
        ShapeKind::One(choices) => read_choice(choices, text),
        ShapeKind::Many(choices) => read_choices(choices, text),
        ShapeKind::Const(fixed) => (plain(fixed) == text.trim()).then(|| fixed.clone()),
        _ => match serde_json::from_str(text) {
            Ok(value) if shape.holds(&value) => Some(value),
            _ => None,
        },
    };
    value.unwrap_or_else(|| text.into())
}

/// Also reads what JSON does not allow, such as `+1`, `007`, `.5` and `3.`.
pub fn read_number(text: &str) -> Option<Value> {
    let text = text.trim();
    let (sign, digits) = match text.strip_prefix(MINUS_SIGNS) {
        Some(digits) => ("-", digits),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };

    let starts_with_digit = |text: &str| text.starts_with(|first: char| first.is_ascii_digit());
    let is_bare_fraction = digits.starts_with('.') && digits != ".";
    if !starts_with_digit(digits) && !is_bare_fraction {
        return None;
    }

    let digits = digits.trim_start_matches('0');
    let digits = digits.strip_suffix('.').unwrap_or(digits);
    let zero = if starts_with_digit(digits) { "" } else { "0" };

    let number: Number = format!("{sign}{zero}{digits}").parse().ok()?;
    Some(number.into())
}

/// The option with exactly that value, or else the only one whose value or label folds to it.
pub fn read_choice(choices: &[Choice], text: &str) -> Option<Value> {
    if let Some(exact) = choices.iter().find(|choice| plain(&choice.value) == text) {
        return Some(exact.value.clone());
    }

    let folded = fold(text);
    let similar: Vec<&Choice> = choices
        .iter()
        .filter(|choice| fold(&plain(&choice.value)) == folded || fold(&choice.label) == folded)
        .collect();
    match similar[..] {
        [only] => Some(only.value.clone()),
        _ => None,
    }
}

/// A JSON list, one option, or several options with separators between them.
fn read_choices(choices: &[Choice], text: &str) -> Option<Value> {
    if let Ok(list @ Value::Array(_)) = serde_json::from_str(text) {
        return Some(list);
    }
    // Tried before splitting, since an option may have a separator in it.
    if let Some(only) = read_choice(choices, text) {
        return Some(Value::Array(vec![only]));
    }

    text.split(OPTION_SEPARATORS)
        .map(|part| read_choice(choices, part))
        .collect()
}

/// Arguments that were entered as one JSON object, or as `name=value` words. The words without a
/// name go to the main field, if there is one.
pub fn from_words(shape: &Shape, words: &[String]) -> Result<Value, Invalid> {
    let line = words.join(" ");
    if line.trim_start().starts_with('{') {
        return serde_json::from_str(&line)
            .map_err(|error| Invalid(format!("the arguments are not valid JSON: {error}")));
    }

    let fields = fields_of(shape);
    let mut texts = IndexMap::<&str, (&Field, Vec<&str>)>::new();
    for word in words {
        let (field, text) = assign_word(fields, word)?;
        let (_, parts) = texts.entry(&field.name).or_insert((field, Vec::new()));
        parts.push(text);
    }

    let arguments = texts
        .into_iter()
        .map(|(name, (field, parts))| (name, from_text(&field.shape, &parts.join(" "))));
    Ok(arguments.collect())
}

fn fields_of(shape: &Shape) -> &[Field] {
    match &shape.kind {
        ShapeKind::Object(fields) => fields,
        _ => &[],
    }
}

/// The field that `word` is for, and its text.
fn assign_word<'a>(fields: &'a [Field], word: &'a str) -> Result<(&'a Field, &'a str), Invalid> {
    if let Some((name, text)) = word.split_once('=') {
        if let Some(field) = fields.iter().find(|field| field.name == name) {
            return Ok((field, text));
        }
        // A misspelt name must not pass as part of the main field's text.
        if looks_like_name(name) {
            return Err(unknown_argument(fields, word));
        }
    }

    match main_field(fields) {
        Some(field) => Ok((field, word)),
        None => Err(unknown_argument(fields, word)),
    }
}

/// The only field, or the only one that has to be given.
fn main_field(fields: &[Field]) -> Option<&Field> {
    if let [only] = fields {
        return Some(only);
    }

    let needed: Vec<&Field> = fields
        .iter()
        .filter(|field| field.required && field.shape.default.is_none())
        .collect();
    match needed[..] {
        [only] => Some(only),
        _ => None,
    }
}

fn looks_like_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || c == '_')
}

fn unknown_argument(fields: &[Field], word: &str) -> Invalid {
    let name = word.split_once('=').map_or(word, |(name, _)| name);
    let suggestion = suggest(name, fields.iter().map(|field| &field.name));
    Invalid(format!(
        "`{name}` is no argument here, given as NAME=VALUE{suggestion}"
    ))
}

/// `arguments` with its default for each field that is left out.
pub fn with_defaults(shape: &Shape, mut arguments: Value) -> Value {
    if let Value::Object(given) = &mut arguments {
        for field in fields_of(shape) {
            if let Some(default) = &field.shape.default {
                given.entry(&field.name).or_insert_with(|| default.clone());
            }
        }
    }
    arguments
}

/// `arguments` as a template reads them: a field that is left out has its default, or is null.
pub fn for_template(shape: &Shape, arguments: Value) -> Value {
    let mut arguments = with_defaults(shape, arguments);

    if let Value::Object(given) = &mut arguments {
        for field in fields_of(shape) {
            given.entry(&field.name).or_insert(Value::Null);
        }
    }
    arguments
}
