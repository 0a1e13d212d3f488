//! How long a provider asks to be left alone.

use std::{sync::LazyLock, time::Duration};

use regex::Regex;
use reqwest::header::HeaderMap;
use serde_json::Value;

use crate::text::time;

const AMOUNT: &str = r"(\d+(?:\.\d+)?) ?(ms|milli|s|m|h)[a-z]*";

static PART: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(AMOUNT).ok());
static SENTENCE: LazyLock<Option<Regex>> =
    LazyLock::new(|| Regex::new(&format!("(?:try again|retry) (?:in|after) (?:{AMOUNT} ?)+")).ok());

pub fn in_headers(headers: &HeaderMap) -> Option<Duration> {
    let header = |name| headers.get(name)?.to_str().ok();
    if let Some(milliseconds) = header("retry-after-ms").and_then(|text| text.parse::<f64>().ok()) {
        return seconds(milliseconds / 1000.0);
    }

    let text = header("retry-after")?;
    if let Ok(number) = text.parse() {
        return seconds(number);
    }
    let until = jiff::fmt::rfc2822::parse(text)
        .ok()?
        .timestamp()
        .as_millisecond();
    seconds((until - time::now()).max(0) as f64 / 1000.0)
}

/// The longest that the error's fields, or its `words`, ask for.
pub fn in_body(error: &Value, words: &str) -> Option<Duration> {
    let details = error["details"].as_array().into_iter().flatten();
    let googles = details.filter_map(|detail| span(detail["retryDelay"].as_str()?));

    let fields = [
        &error["retry_after"],
        &error["metadata"]["retry_after_seconds"],
    ];
    let numbers = fields
        .into_iter()
        .filter_map(|field| seconds(field.as_f64()?));

    let words = words.to_lowercase();
    let sentence = SENTENCE.as_ref().and_then(|sentence| sentence.find(&words));
    let said = sentence.and_then(|sentence| span(sentence.as_str()));

    googles.chain(numbers).chain(said).max()
}

/// Reads `20ms`, `1m30.5s` or `7 seconds`.
fn span(text: &str) -> Option<Duration> {
    let mut total = None;
    for part in PART.as_ref()?.captures_iter(text) {
        let unit = match &part[2] {
            "ms" | "milli" => 0.001,
            "m" => 60.0,
            "h" => 3600.0,
            _ => 1.0,
        };
        *total.get_or_insert(0.0) += part[1].parse::<f64>().ok()? * unit;
    }
    seconds(total?)
}

fn seconds(number: f64) -> Option<Duration> {
    Duration::try_from_secs_f64(number).ok()
}
