//! Reads a provider's error and finds its cause.
//!
//! Providers share neither codes nor statuses: no credit is a 400, a 402 or a 429. So the cause is
//! found from the status together with `phrases` in the message and the codes. `delay` reads how
//! long the provider asks to wait, and `overflow` the sizes that an overflow states.

pub mod delay;
mod overflow;
mod phrases;
#[cfg(test)]
mod tests;

pub use overflow::numbers;
use serde_json::Value;

use super::{Cause, Failure, Overflow};
use crate::text::excerpt;

const LONGEST_MESSAGE: usize = 1000;
/// An overflow whose sizes are yet to be read.
const OVERFLOW: Cause = Cause::Overflow(Overflow {
    window: None,
    sent: None,
});

/// The causes that servers give under any status. The first that fits wins.
const NAMED_CAUSES: [(&[&str], Cause); 13] = [
    // Such an error may quote the answer's schema, whose fields can have any name.
    (phrases::ANSWER_SCHEMA, Cause::Rejected),
    (phrases::MALFORMED_CALL, Cause::MalformedCall),
    (phrases::LOGPROBS, Cause::Logprobs),
    (phrases::OVERFLOW, OVERFLOW),
    (phrases::STALE_REASONING, Cause::StaleReasoning),
    (phrases::MISSING_REASONING, Cause::MissingReasoning),
    (phrases::NEEDS_RESPONSES, Cause::NeedsResponses),
    (phrases::TOOL_SCHEMA, Cause::ToolSchema),
    (phrases::NO_TOOLS, Cause::NoTools),
    (phrases::SYSTEM_ROLE, Cause::SystemRole),
    (phrases::ROLE_ORDER, Cause::RoleOrder),
    (phrases::MODERATION, Cause::Moderation),
    (phrases::MEDIA, Cause::Media),
];

/// The status that a word in an error's type or code stands for.
const STATUS_BY_WORD: [(&str, u16); 4] = [
    ("rate_limit", 429),
    ("authentication", 401),
    ("not_found", 404),
    ("invalid_", 400),
];

/// The failure that a response with an error's `status` stands for.
pub fn of_response(status: u16, body: &str) -> Failure {
    diagnose(Some(status), body)
}

/// The failure that an error inside a stream stands for.
pub fn of_event(event: &str) -> Failure {
    diagnose(None, event)
}

fn diagnose(status: Option<u16>, body: &str) -> Failure {
    // A body that is not JSON, such as a proxy's page, has no fields and is itself the message.
    let parsed: Value = serde_json::from_str(body).unwrap_or_default();
    let error = error_in(&parsed);
    let message = message_in(error, body);
    let retry_after = delay::in_body(error, &message);

    let codes = ["type", "code", "status", "details"].map(|key| error[key].to_string());
    let clues = Clues {
        status: status.or_else(|| status_in(error)),
        text: format!("{message} {}", codes.join(" ")).to_lowercase(),
        asks_to_wait: retry_after.is_some() || error["status"] == "RESOURCE_EXHAUSTED",
    };
    let cause = match clues.cause() {
        Cause::Overflow(_) => Cause::Overflow(overflow::read(error, &message)),
        other => other,
    };

    Failure {
        retry_after,
        provider_message: message.as_str().into(),
        ..Failure::new(cause, message)
    }
}

/// The error, wherever its API keeps it.
fn error_in(body: &Value) -> &Value {
    let places = ["/error", "/0/error", "/response/error"];

    match places.iter().find_map(|place| body.pointer(place)) {
        None | Some(Value::Null) => body,
        Some(error) => error,
    }
}

fn message_in(error: &Value, body: &str) -> String {
    let places = [error, &error["message"], &error["detail"]];
    let message = places.into_iter().find_map(Value::as_str).unwrap_or(body);

    // OpenRouter wraps the error of the provider behind it.
    match error["metadata"]["raw"].as_str() {
        Some(upstream) => excerpt(&format!("{message}: {upstream}"), LONGEST_MESSAGE),
        None => excerpt(message, LONGEST_MESSAGE),
    }
}

/// An error inside a stream may name the status that it would have had.
fn status_in(error: &Value) -> Option<u16> {
    for key in ["code", "status_code", "status"] {
        if let Some(status @ 400..600) = error[key].as_u64() {
            return Some(status as u16);
        }
    }

    let kind = format!("{} {}", error["type"], error["code"]);
    let (_, status) = STATUS_BY_WORD
        .iter()
        .find(|(word, _)| kind.contains(word))?;
    Some(*status)
}

/// All that an error gives away about its cause.
struct Clues {
    status: Option<u16>,
    /// The message and the codes, in lower case.
    text: String,
    asks_to_wait: bool,
}

impl Clues {
    fn has_any(&self, phrases: &[&str]) -> bool {
        phrases.iter().any(|phrase| self.text.contains(phrase))
    }

    fn cause(&self) -> Cause {
        // Google words its limit for a minute as OpenAI words an empty account.
        let is_over_quota = self.text.contains("exceeded your current quota") && !self.asks_to_wait;
        if self.has_any(phrases::NO_CREDIT) || is_over_quota {
            return Cause::Credit;
        }

        match self.status {
            Some(401) => Cause::Key,
            Some(402) => Cause::Credit,
            Some(413) => OVERFLOW,
            Some(429) if self.has_any(phrases::DAILY_QUOTA) => Cause::DailyQuota,
            Some(429) if self.text.contains("request too large") => OVERFLOW,
            Some(429) => Cause::RateLimit,
            Some(408 | 409 | 500..) | None => self.named_cause().unwrap_or(Cause::Outage),
            Some(status) => self
                .named_cause()
                .unwrap_or_else(|| self.cause_of_refusal(status)),
        }
    }

    fn named_cause(&self) -> Option<Cause> {
        let (_, cause) = NAMED_CAUSES
            .iter()
            .find(|(phrases, _)| self.has_any(phrases))?;
        Some(*cause)
    }

    /// For a status that blames the request, where weaker clues are enough.
    fn cause_of_refusal(&self, status: u16) -> Cause {
        let lacks_model = self.has_any(phrases::NO_MODEL);

        match status {
            400 | 403 if self.has_any(phrases::BAD_KEY) => Cause::Key,
            400 | 403 | 451 if self.has_any(phrases::NO_ACCESS) && !lacks_model => Cause::Access,
            403 if lacks_model => Cause::Access,
            403 => Cause::Forbidden,
            404 if self.text.contains("requested parameters") => Cause::Parameter,
            ..=399 | 404 | 405 => Cause::NotFound,
            _ => self.cause_of_bad_request(),
        }
    }

    fn cause_of_bad_request(&self) -> Cause {
        if self.has_any(phrases::NO_MODEL) {
            Cause::NotFound
        } else if self.text.starts_with("tools.") {
            Cause::ToolSchema
        } else if self.reads_like_overflow() {
            OVERFLOW
        } else if self.has_any(phrases::MEDIA_IN_REFUSAL) {
            Cause::Media
        } else if self.has_any(phrases::PARAMETER) {
            Cause::Parameter
        } else {
            Cause::Rejected
        }
    }

    /// For the many servers whose own phrase is not known.
    fn reads_like_overflow(&self) -> bool {
        let is_about_input = self.has_any(&["prompt", "input", "message", "context"]);
        let is_about_size = self.has_any(&["token", "length"]);
        let is_too_much =
            self.has_any(&["exceed", "too long", "too large", "too many", "less than"]);
        let is_about_other_limit = self.has_any(&["max_tokens", "max_output", "base64"]);

        is_about_input && is_about_size && is_too_much && !is_about_other_limit
    }
}
