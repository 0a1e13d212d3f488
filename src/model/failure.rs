//! Why a request failed, and what to do about it.

use std::{fmt, time::Duration};

use serde_json::Value;

use crate::text::excerpt;

#[derive(Debug, Clone, thiserror::Error)]
pub struct Failure {
    pub cause: Cause,
    /// What happened, in the provider's own words where it gave any.
    pub words: String,
    pub advice: Option<String>,
    pub retry_after: Option<Duration>,
    /// Whether part of the reply had already been shown.
    pub streamed: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    /// The key, the address or the model's name is wrong, so every request would fail.
    Setup,
    /// The provider will not take this request.
    Rejected,
    RateLimit,
    /// A server error, a stall or a dropped connection.
    Outage,
    /// The reply itself carried an error.
    Reply,
}

impl Cause {
    pub fn may_pass(self) -> bool {
        matches!(self, Self::RateLimit | Self::Outage)
    }
}

impl Failure {
    pub fn new(cause: Cause, words: impl Into<String>) -> Self {
        Self { cause, words: words.into(), advice: None, retry_after: None, streamed: false }
    }

    pub fn advise(self, advice: impl Into<String>) -> Self {
        Self { advice: Some(advice.into()), ..self }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.advice {
            Some(advice) => write!(f, "{}. {advice}", self.words.trim_end_matches('.')),
            None => write!(f, "{}", self.words),
        }
    }
}

/// The message in an error body, wherever its API keeps it.
pub fn provider_words(body: &str) -> String {
    let parsed: Value = serde_json::from_str(body).unwrap_or_default();
    let places =
        ["/error/message", "/0/error/message", "/response/error/message", "/error", "/message", "/detail"];
    let message = places.iter().find_map(|place| parsed.pointer(place)?.as_str());
    let upstream = parsed.pointer("/error/metadata/raw").and_then(Value::as_str);
    excerpt(
        &[Some(message.unwrap_or(body)), upstream].into_iter().flatten().collect::<Vec<_>>().join(": "),
        1000,
    )
}
