//! A schema's bounds, pattern and format, in words for a person who fills in a form.

use serde_json::Value;

use super::keywords::{Keywords, type_of};
use crate::text::json::plain;

/// zod bounds every integer by what JavaScript can count, which tells a person nothing. So a bound
/// of this size or more is not shown.
const HUGE_BOUND: f64 = 9e15;

/// Such as "1 to 5" or "not empty, matching ^a". `None` if the schema has no limits.
pub fn in_words(schema: &Keywords) -> Option<String> {
    let limits = [
        range(schema, ["minimum", "maximum"], ""),
        bound(schema, "exclusiveMinimum").map(|low| format!("above {low}")),
        bound(schema, "exclusiveMaximum").map(|high| format!("below {high}")),
        range(schema, ["minLength", "maxLength"], " characters"),
        range(schema, ["minItems", "maxItems"], " entries"),
        format_or_pattern(schema),
    ];

    let limits: Vec<String> = limits.into_iter().flatten().collect();
    if limits.is_empty() {
        return None;
    }
    Some(limits.join(", "))
}

/// A value of the keyword `format`, with an example where its name is not enough.
pub fn format_in_words(format: &str) -> String {
    match format {
        "date" => "a date like 2025-01-31".to_owned(),
        "time" => "a time like 14:30:00Z".to_owned(),
        "date-time" => "a moment like 2025-01-31T14:30:00Z".to_owned(),
        "duration" => "a duration like PT1H30M".to_owned(),
        other => format!("a valid {other}"),
    }
}

fn bound<'a>(schema: &'a Keywords, keyword: &str) -> Option<&'a Value> {
    let bound = schema.get(keyword)?;
    (bound.as_f64()?.abs() < HUGE_BOUND).then_some(bound)
}

/// `unit` follows the number, and is empty unless a length is meant.
fn range(schema: &Keywords, [lowest, highest]: [&str; 2], unit: &str) -> Option<String> {
    match (bound(schema, lowest), bound(schema, highest)) {
        (Some(low), Some(high)) => Some(format!("{low} to {high}{unit}")),
        (Some(low), None) if low == 1 && !unit.is_empty() => Some("not empty".to_owned()),
        (Some(low), None) => Some(format!("at least {low}{unit}")),
        (None, Some(high)) => Some(format!("at most {high}{unit}")),
        (None, None) => None,
    }
}

fn format_or_pattern(schema: &Keywords) -> Option<String> {
    if type_of(schema) == Some("string")
        && let Some(format) = schema.get("format")
    {
        return Some(format_in_words(&plain(format)));
    }

    let pattern = schema.get("pattern")?;
    Some(format!("matching {}", plain(pattern)))
}
