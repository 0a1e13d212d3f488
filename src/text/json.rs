//! JSON as people type it, and JSON compared by meaning.

use anyhow::Result;
use serde_json::{Number, Value};

use super::invalid;

/// Parses `text`, which came from `source`: a file or an argument.
pub fn parse(text: &str, source: &str) -> Result<Value> {
    serde_json::from_str(text).map_err(|error| {
        invalid!(
            "{source}:{}:{}: not valid JSON: {}; mend it there",
            error.line(),
            error.column(),
            reason(&error)
        )
    })
}

/// Leaves room for the record's own nesting below serde's limit of 128, so that what is stored can be read back.
pub const DEEPEST: usize = 100;

/// A value has more levels than [`DEEPEST`].
#[derive(Debug, thiserror::Error)]
#[error("nests more than {DEEPEST} deep; flatten it")]
pub struct TooDeep;

// BRIDGE
impl From<TooDeep> for String {
    fn from(error: TooDeep) -> Self {
        error.to_string()
    }
}

pub fn check_depth(value: &Value) -> Result<(), TooDeep> {
    fn fits(value: &Value, room: usize) -> bool {
        match value {
            Value::Array(items) => room > 0 && items.iter().all(|item| fits(item, room - 1)),
            Value::Object(fields) => room > 0 && fields.values().all(|field| fits(field, room - 1)),
            _ => true,
        }
    }
    if fits(value, DEEPEST) {
        Ok(())
    } else {
        Err(TooDeep)
    }
}

/// Serde's message without its position.
pub fn reason(error: &serde_json::Error) -> String {
    let message = error.to_string();
    message
        .rsplit_once(" at line ")
        .map_or(message.as_str(), |(reason, _)| reason)
        .to_owned()
}

/// Each outermost `{…}` or `[…]` in prose, without trailing commas. One that never closes is left out.
pub fn bracketed(text: &str) -> Vec<String> {
    let (mut spans, mut span) = (Vec::new(), String::new());
    let (mut depth, mut quoted, mut escaped) = (0, false, false);
    for c in text.chars() {
        match c {
            _ if quoted => (quoted, escaped) = (escaped || c != '"', !escaped && c == '\\'),
            '{' | '[' => depth += 1,
            _ if depth == 0 => continue,
            '"' => quoted = true,
            '}' | ']' => {
                depth -= 1;
                span.truncate(
                    span.trim_end()
                        .strip_suffix(',')
                        .map_or(span.len(), str::len),
                );
            }
            _ => {}
        }
        span.push(c);
        if depth == 0 {
            spans.push(std::mem::take(&mut span));
        }
    }
    spans
}

/// A string as it is, anything else as JSON.
pub fn plain(value: &Value) -> String {
    value
        .as_str()
        .map_or_else(|| value.to_string(), str::to_owned)
}

pub fn pretty(value: &Value) -> String {
    format!("{value:#}")
}

/// Text that two values share exactly when they are equal, whatever their key order or trailing zeros.
pub fn canonical(value: &Value) -> String {
    match value {
        Value::Number(number) => canonical_number(number),
        Value::Array(items) => format!(
            "[{}]",
            items.iter().map(canonical).collect::<Vec<_>>().join(",")
        ),
        Value::Object(fields) => {
            let pair = |(name, value): (&String, &Value)| {
                format!("{}:{}", Value::from(&**name), canonical(value))
            };
            let mut pairs: Vec<String> = fields.iter().map(pair).collect();
            pairs.sort();
            format!("{{{}}}", pairs.join(","))
        }
        _ => value.to_string(),
    }
}

pub fn same(a: &Value, b: &Value) -> bool {
    a == b || canonical(a) == canonical(b)
}

fn canonical_number(number: &Number) -> String {
    let text = number.to_string();
    let text = match number.as_f64() {
        Some(real) if text.contains(['e', 'E']) => real.to_string(),
        _ if text.contains('.') && !text.contains(['e', 'E']) => {
            text.trim_end_matches('0').trim_end_matches('.').to_owned()
        }
        _ => text,
    };
    if text == "-0" { "0".to_owned() } else { text }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equality_is_by_meaning_and_exact() {
        let same_text = |a, b| same(&parse(a, "a").unwrap(), &parse(b, "b").unwrap());
        assert!(same_text(r#"{"a":1.50,"b":1e2}"#, r#"{"b":100.0,"a":1.5}"#));
        assert!(!same_text(
            "123456789012345678901234567890",
            "123456789012345678901234567891"
        ));
        assert!(!same_text("1", r#""1""#));
    }
}
