//! Moments and lengths of time, as they are stored and as they are shown.
//!
//! A moment is a number of milliseconds since 1970.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp, tz::TimeZone};
use serde::{Deserialize, Serialize};

use super::error::Invalid;

/// In milliseconds.
const SECOND: u64 = 1000;
const MINUTE: u64 = 60 * SECOND;

const LONGEST_SPAN: SignedDuration = SignedDuration::from_hours(24 * 365);

pub fn now() -> i64 {
    Timestamp::now().as_millisecond()
}

/// Milliseconds from `moment` until now, or 0 if it is still to come.
pub fn since(moment: i64) -> u64 {
    (now() - moment).try_into().unwrap_or(0)
}

/// `2025-01-31T14:30:00Z`.
pub fn iso(moment: i64) -> String {
    timestamp(moment).to_string()
}

/// Reads what [`iso`] writes, or the same with another offset. Without one, it is in UTC.
pub fn parse(text: &str) -> Option<i64> {
    let text = text.trim();
    let timestamp: Timestamp = text.parse().or_else(|_| format!("{text}Z").parse()).ok()?;
    Some(timestamp.as_millisecond())
}

/// `2025-01-31 15:30`, in the user's time zone.
pub fn local(moment: i64) -> String {
    let zoned = timestamp(moment).to_zoned_datetime(TimeZone::system());
    zoned.strftime("%Y-%m-%d %H:%M").to_string()
}

/// A moment beyond the year 9999 comes from no clock, and is shown as the start of 1970.
fn timestamp(moment: i64) -> Timestamp {
    Timestamp::from_millisecond(moment).unwrap_or_default()
}

/// `250 ms`, `1.5 s`, `2 min 5 s`.
pub fn short_duration(milliseconds: u64) -> String {
    match milliseconds {
        0..SECOND => format!("{milliseconds} ms"),
        SECOND..MINUTE => format!("{:.1} s", milliseconds as f64 / SECOND as f64),
        _ => {
            let minutes = milliseconds / MINUTE;
            let seconds = milliseconds % MINUTE / SECOND;
            format!("{minutes} min {seconds} s")
        }
    }
}

pub fn timed_out(after: Duration) -> String {
    let duration = short_duration(after.as_millis() as u64);
    format!("timed out after {duration}")
}

/// A length of time that is written as `500ms`, `60s` or `15m`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Span(pub Duration);

impl Span {
    pub const fn seconds(seconds: u64) -> Self {
        Self(Duration::from_secs(seconds))
    }
}

impl TryFrom<String> for Span {
    type Error = Invalid;

    fn try_from(text: String) -> Result<Self, Invalid> {
        match text.parse::<SignedDuration>() {
            Ok(span) if span.is_positive() && span <= LONGEST_SPAN => Ok(Self(span.unsigned_abs())),
            _ => Err(Invalid(format!(
                "`{text}` is not a length of time up to a year; write it like \"30s\" or \"15m\""
            ))),
        }
    }
}

impl From<Span> for String {
    fn from(span: Span) -> Self {
        format!("{}ms", span.0.as_millis())
    }
}
