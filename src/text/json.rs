//! JSON as people write it, and JSON compared by meaning.

use anyhow::Result;
use serde_json::{Map, Number, Value};

use super::error::invalid;

/// How deep a value may nest. It leaves room for the record's own nesting below serde's limit of
/// 128, so that what is stored can be read back.
pub const MAX_DEPTH: usize = 100;

/// A value has more levels than [`MAX_DEPTH`].
#[derive(Debug, thiserror::Error)]
#[error("nests more than {MAX_DEPTH} deep; flatten it")]
pub struct TooDeep;

/// Parses `text`, which came from `source`: a file or an argument.
pub fn parse(text: &str, source: &str) -> Result<Value> {
    serde_json::from_str(text).map_err(|error| {
        let place = format!("{source}:{}:{}", error.line(), error.column());
        invalid!("{place}: not valid JSON: {}; mend it there", reason(&error))
    })
}

/// Serde's message without its position.
pub fn reason(error: &serde_json::Error) -> String {
    let message = error.to_string();
    match message.rsplit_once(" at line ") {
        Some((reason, _)) => reason.to_owned(),
        None => message,
    }
}

pub fn check_depth(value: &Value) -> Result<(), TooDeep> {
    if nests_within(value, MAX_DEPTH) {
        Ok(())
    } else {
        Err(TooDeep)
    }
}

fn nests_within(value: &Value, levels: usize) -> bool {
    let fits_below = |inner| nests_within(inner, levels - 1);
    match value {
        Value::Array(items) => levels > 0 && items.iter().all(fits_below),
        Value::Object(fields) => levels > 0 && fields.values().all(fits_below),
        _ => true,
    }
}

/// Each outermost `{…}` or `[…]` in prose, without trailing commas. One that never closes is left
/// out.
pub fn bracketed(text: &str) -> Vec<String> {
    let mut spans = Vec::new();
    let mut span = String::new();
    let mut depth = 0;

    let mut chars = text.chars();
    while let Some(next) = chars.next() {
        match next {
            '{' | '[' => depth += 1,
            _ if depth == 0 => continue,
            '}' | ']' => {
                depth -= 1;
                remove_trailing_comma(&mut span);
            }
            _ => {}
        }

        span.push(next);
        if next == '"' {
            copy_rest_of_string(&mut chars, &mut span);
        }
        if depth == 0 {
            spans.push(std::mem::take(&mut span));
        }
    }
    spans
}

fn remove_trailing_comma(text: &mut String) {
    if let Some(before_comma) = text.trim_end().strip_suffix(',') {
        text.truncate(before_comma.len());
    }
}

/// Copies up to and including the quotation mark that closes a JSON string.
fn copy_rest_of_string(chars: &mut std::str::Chars, copy: &mut String) {
    while let Some(next) = chars.next() {
        copy.push(next);
        match next {
            '"' => return,
            '\\' => copy.extend(chars.next()),
            _ => {}
        }
    }
}

/// The entries of a list. Any other value has none.
pub fn entries(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// A string as it is, and anything else as JSON.
pub fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        _ => value.to_string(),
    }
}

pub fn pretty(value: &Value) -> String {
    format!("{value:#}")
}

/// Whether two values are equal, whatever their key order or trailing zeros.
pub fn same(a: &Value, b: &Value) -> bool {
    a == b || canonical(a) == canonical(b)
}

/// Text that two values share exactly when they are the [`same`].
pub fn canonical(value: &Value) -> String {
    match value {
        Value::Number(number) => canonical_number(number),
        Value::Array(items) => {
            let items: Vec<String> = items.iter().map(canonical).collect();
            format!("[{}]", items.join(","))
        }
        Value::Object(fields) => canonical_object(fields),
        _ => value.to_string(),
    }
}

fn canonical_object(fields: &Map<String, Value>) -> String {
    let mut pairs: Vec<String> = fields
        .iter()
        .map(|(name, value)| format!("{}:{}", Value::from(name.as_str()), canonical(value)))
        .collect();

    pairs.sort();
    format!("{{{}}}", pairs.join(","))
}

/// Plain digits keep their full precision. A number with an exponent is read as a float.
fn canonical_number(number: &Number) -> String {
    let mut text = number.to_string();

    if text.contains(['e', 'E']) {
        if let Some(float) = number.as_f64() {
            text = float.to_string();
        }
    } else if text.contains('.') {
        text = text.trim_end_matches('0').trim_end_matches('.').to_owned();
    }

    if text == "-0" { "0".to_owned() } else { text }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn are_same(a: &str, b: &str) -> bool {
        same(&parse(a, "a").unwrap(), &parse(b, "b").unwrap())
    }

    #[test]
    fn key_order_and_the_spelling_of_numbers_do_not_matter() {
        assert!(are_same(r#"{"a":1.50,"b":1e2}"#, r#"{"b":100.0,"a":1.5}"#));
    }

    #[test]
    #[cfg(feature = "exact-numbers")]
    fn every_digit_matters() {
        let digits = "12345678901234567890123456789";
        assert!(!are_same(&format!("{digits}0"), &format!("{digits}1")));
    }

    #[test]
    fn a_number_is_not_its_text() {
        assert!(!are_same("1", r#""1""#));
    }

    #[test]
    fn brackets_inside_a_string_do_not_end_a_span() {
        let spans = bracketed(r#"say "{"a": "\"}", } or [1,] or {"#);
        assert_eq!(spans, [r#"{"a": "\"}"}"#, "[1]"]);
    }
}
