//! How long a provider asks to wait before the next request. What cannot be read asks for nothing.

use std::{sync::LazyLock, time::Duration};

use regex::Regex;
use reqwest::header::HeaderMap;
use serde_json::Value;

use crate::{model::json, text::time};

/// A number and its unit.
const AMOUNT_PATTERN: &str = r"(\d+(?:\.\d+)?) ?(ms|milli|s|m|h)[a-z]*";

// The patterns are fixed, and the tests would fail if one did not compile.
static AMOUNT: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(AMOUNT_PATTERN).ok());
static SENTENCE: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let pattern = format!("(?:try again|retry) (?:in|after) (?:{AMOUNT_PATTERN} ?)+");
    Regex::new(&pattern).ok()
});

pub fn in_headers(headers: &HeaderMap) -> Option<Duration> {
    let header = |name| headers.get(name)?.to_str().ok();

    if let Some(text) = header("retry-after-ms")
        && let Ok(milliseconds) = text.parse::<f64>()
    {
        return from_seconds(milliseconds / 1000.0);
    }

    // This one holds either seconds or a date.
    let text = header("retry-after")?;
    if let Ok(seconds) = text.parse() {
        return from_seconds(seconds);
    }

    let date = jiff::fmt::rfc2822::parse(text).ok()?;
    let milliseconds = date.timestamp().as_millisecond() - time::now();
    from_seconds(milliseconds.max(0) as f64 / 1000.0)
}

/// The longest that the error's fields, or its `message`, ask for.
pub fn in_body(error: &Value, message: &str) -> Option<Duration> {
    let mut delays = Vec::new();

    for detail in json::list(&error["details"]) {
        delays.extend(detail["retryDelay"].as_str().and_then(parse_duration));
    }
    for field in [
        &error["retry_after"],
        &error["metadata"]["retry_after_seconds"],
    ] {
        delays.extend(field.as_f64().and_then(from_seconds));
    }
    delays.extend(in_sentence(message));

    delays.into_iter().max()
}

fn in_sentence(message: &str) -> Option<Duration> {
    let message = message.to_lowercase();
    let sentence = SENTENCE.as_ref()?.find(&message)?;

    parse_duration(sentence.as_str())
}

/// Reads `20ms`, `1m30.5s` or `7 seconds`.
fn parse_duration(text: &str) -> Option<Duration> {
    let mut total = None;

    for amount in AMOUNT.as_ref()?.captures_iter(text) {
        let number: f64 = amount[1].parse().ok()?;
        let seconds_per_unit = match &amount[2] {
            "ms" | "milli" => 0.001,
            "m" => 60.0,
            "h" => 3600.0,
            _ => 1.0,
        };
        total = Some(total.unwrap_or(0.0) + number * seconds_per_unit);
    }
    from_seconds(total?)
}

fn from_seconds(seconds: f64) -> Option<Duration> {
    Duration::try_from_secs_f64(seconds).ok()
}
