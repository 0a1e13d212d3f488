//! Moments and spans, as stored and as shown.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp, tz::TimeZone};
use serde::{Deserialize, Serialize};

/// Milliseconds since 1970.
pub fn now() -> i64 {
    Timestamp::now().as_millisecond()
}

pub fn iso(moment: i64) -> String {
    Timestamp::from_millisecond(moment)
        .unwrap_or_default()
        .to_string()
}

/// Reads what [`iso`] writes, or the same with another offset.
pub fn parse(text: &str) -> Option<i64> {
    text.trim()
        .parse::<Timestamp>()
        .ok()
        .map(Timestamp::as_millisecond)
}

pub fn local(moment: i64) -> String {
    let moment = Timestamp::from_millisecond(moment).unwrap_or_default();
    moment
        .to_zoned_datetime(TimeZone::system())
        .strftime("%Y-%m-%d %H:%M")
        .to_string()
}

pub fn short_duration(milliseconds: u64) -> String {
    match milliseconds {
        0..1_000 => format!("{milliseconds} ms"),
        1_000..60_000 => format!("{:.1} s", milliseconds as f64 / 1000.0),
        _ => format!(
            "{} min {} s",
            milliseconds / 60_000,
            milliseconds / 1000 % 60
        ),
    }
}

/// A length of time written as `500ms`, `60s` or `15m`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Span(pub Duration);

impl Span {
    pub const fn seconds(seconds: u64) -> Self {
        Self(Duration::from_secs(seconds))
    }
}

impl TryFrom<String> for Span {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let year = SignedDuration::from_hours(24 * 365);
        match text.parse::<SignedDuration>() {
            Ok(span) if span.is_positive() && span <= year => Ok(Self(span.unsigned_abs())),
            _ => Err(format!(
                "`{text}` is not a length of time up to a year; write it like \"30s\" or \"15m\""
            )),
        }
    }
}

impl From<Span> for String {
    fn from(span: Span) -> Self {
        format!("{}ms", span.0.as_millis())
    }
}

pub fn timed_out(after: Duration) -> String {
    format!(
        "timed out after {}",
        short_duration(after.as_millis() as u64)
    )
}

/// Milliseconds from `moment` until now.
pub fn since(moment: i64) -> u64 {
    (now() - moment).try_into().unwrap_or(0)
}
