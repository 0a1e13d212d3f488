//! Reads typed text, or a table's cell, as the value that a shape expects.

use serde_json::{Number, Value};

use super::{Choice, Kind, Shape};
use crate::text::{fold, json::plain};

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
            whole.or_else(|| text.split([',', ';', '|']).map(|part| choice(choices, part)).collect())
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
    let zero = if digits.starts_with(|c: char| c.is_ascii_digit()) { "" } else { "0" };
    let number = format!("{sign}{zero}{}", digits.strip_suffix('.').unwrap_or(digits));
    number.parse::<Number>().ok().map(Value::Number)
}

fn choice(choices: &[Choice], text: &str) -> Option<Value> {
    let exact = choices.iter().find(|choice| plain(&choice.value) == text);
    let spelled = |choice: &&Choice| {
        [plain(&choice.value), choice.label.clone()].iter().any(|name| fold(name) == fold(text))
    };
    let loose: Vec<&Choice> = choices.iter().filter(spelled).collect();
    exact.or(if let [only] = loose[..] { Some(only) } else { None }).map(|choice| choice.value.clone())
}
