//! Reads a provider's error and finds its cause.
//!
//! Providers share neither codes nor statuses: no credit is a 400, a 402 or a 429. So the cause is found
//! from the status together with phrases in the message and the codes.

mod delay;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

pub use delay::in_headers;
use regex::Regex;
use serde_json::Value;

use super::{Cause, Failure, Overflow};
use crate::text::excerpt;

const NO_CREDIT: &[&str] = &[
    "insufficient_quota",
    "insufficient credit",
    "insufficient balance",
    "insufficient funds",
    "credit balance",
    "credit_balance",
    "credits are depleted",
    "have no credits",
    "quota is not enough",
    "budget has been exceeded",
    "arrearage",
    "余额不足",
    "out of credit",
    "all available credits",
    "billing_error",
    "billing_hard_limit",
    "billing_not_active",
    "spend_limit",
    "spending cap",
    "spending limit",
    "usage_limit_exceeded",
    "api usage limits",
    "key limit exceeded",
];
const DAILY_QUOTA: &[&str] = &[
    "perday",
    "per-day",
    "byday",
    "daily limit",
    "weekly usage",
    "limit: 0,",
];
const BAD_KEY: &[&str] = &[
    "api key",
    "api_key",
    "api-key",
    "authenticat",
    "unauthorized",
    "credentials",
];
const NO_ACCESS: &[&str] = &[
    "location is not supported",
    "territory",
    "must be verified",
    "your region",
    "access to model",
    "access to the model",
    "permission_denied",
    "permission_error",
    "model_not_found",
];
const MODERATION: &[&str] = &[
    "moderation",
    "flagged",
    "content_filter",
    "content filter",
    "content_policy",
    "content policy",
    "content management policy",
    "usage policy",
    "usage guidelines",
    "cyber_policy",
    "guardrail",
    "data_inspection_failed",
    "inappropriate content",
    "sensitive content",
    "content exists risk",
    "敏感内容",
];
const OVERFLOW: &[&str] = &[
    "context_length",
    "context length",
    "context window",
    "context size",
    "context limit",
    "context overflow",
    "prompt is too long",
    "prompt too long",
    "prompt exceeds",
    "maximum prompt length",
    "maximum model length",
    "input is too long",
    "input token count",
    "input token length",
    "range of input length",
    "model token limit",
    "reduce the length of the messages",
    "`inputs` tokens",
    "request too large",
    "request_too_large",
];
const MALFORMED_CALL: &[&str] = &[
    "tool_use_failed",
    "failed to call a function",
    "parsing tool call",
    "parse tool call",
    "xml syntax error",
    "malformed_function_call",
    "malformed function call",
];
const STALE_REASONING: &[&str] = &[
    "different conversation",
    "invalid `signature`",
    "invalid signature",
    "thought signature",
    "invalid_encrypted_content",
    "encrypted content for item",
    "`redacted_thinking` block",
];
const MISSING_REASONING: &[&str] = &[
    "must be passed back",
    "reasoning_content is missing",
    "missing `reasoning_content`",
];
const TOOL_SCHEMA: &[&str] = &[
    "input_schema",
    "invalid_function_parameters",
    "schema for function",
    "schema for tool",
    "function_declarations",
    "functiondeclarations",
    "tools[",
    "invalid 'tools'",
];
const NO_TOOLS: &[&str] = &[
    "support tool",
    "tools are not supported",
    "enable-auto-tool-choice",
    "requires --jinja",
];
const MEDIA: &[&str] = &[
    "image input",
    "image_url",
    "multimodal",
    "mmproj",
    "support image",
    "vision model",
];
/// Enough in a refusal, though not in a server's error.
const MEDIA_IN_REFUSAL: &[&str] = &["image", "pdf", "file_data", "mime type"];
const SYSTEM_ROLE: &[&str] = &[
    "system role not supported",
    "developer instruction is not enabled",
    "does not support 'system'",
];
const ROLE_ORDER: &[&str] = &["must alternate", "unexpected role"];
const NO_MODEL: &[&str] = &[
    "model_not_found",
    "model not found",
    "unknown model",
    "invalid model",
    "invalid_model",
    "valid model",
    "model not exist",
    "model_decommissioned",
];
const PARAMETER: &[&str] = &[
    "parameter",
    "unsupported",
    "unrecognized",
    "unknown name",
    "unknown field",
    "not permitted",
    "temperature",
    "top_p",
    "max_tokens",
    "max_output_tokens",
    "max_completion_tokens",
];

/// Where each provider's overflow error has the window, the surest first.
static WINDOWS: LazyLock<Vec<Regex>> = LazyLock::new(|| {
    let patterns = [
        r"(?:>|<=) ?(\d+)",
        r"(\d+) maximum context",
        r"(?:context|prompt|model) (?:length|size|window)(?: is| of|:)?(?: only)? \(?(\d+)",
        r"(?:tokens allowed|allowed input length|max_seq_len|limit)(?: is| of|:)? \(?(\d+)",
        r"\[1, (\d+)\]",
    ];
    patterns
        .iter()
        .filter_map(|pattern| Regex::new(pattern).ok())
        .collect()
});

/// The failure that a response with an error's `status` stands for.
pub fn of_response(status: u16, body: &str) -> Failure {
    diagnose(Some(status), body)
}

/// The failure that an error inside a stream stands for.
pub fn of_event(event: &str) -> Failure {
    diagnose(None, event)
}

fn diagnose(status: Option<u16>, body: &str) -> Failure {
    let parsed: Value = serde_json::from_str(body).unwrap_or_default();
    let error = ["/error", "/0/error", "/response/error"]
        .iter()
        .find_map(|place| parsed.pointer(place));
    let error = error.filter(|error| !error.is_null()).unwrap_or(&parsed);

    let words = words(error, body);
    let codes = ["type", "code", "status", "details"].map(|key| error[key].to_string());
    let retry_after = delay::in_body(error, &words);
    let clues = Clues {
        status: status.or_else(|| own_status(error)),
        text: format!("{words} {}", codes.join(" ")).to_lowercase(),
        asks_to_wait: retry_after.is_some() || error["status"] == "RESOURCE_EXHAUSTED",
    };

    let mut cause = clues.cause();
    if let Cause::Overflow(overflow) = &mut cause {
        *overflow = sizes(error, &words);
    }
    Failure {
        retry_after,
        ..Failure::new(cause, words)
    }
}

/// The message, wherever its API keeps it.
fn words(error: &Value, body: &str) -> String {
    let message = [error, &error["message"], &error["detail"]]
        .into_iter()
        .find_map(Value::as_str);
    let mut words = message.unwrap_or(body).to_owned();

    // OpenRouter wraps the error of the provider behind it.
    if let Some(upstream) = error["metadata"]["raw"].as_str() {
        words = format!("{words}: {upstream}");
    }
    excerpt(&words, 1000)
}

/// An error inside a stream may name the status that it would have had.
fn own_status(error: &Value) -> Option<u16> {
    let numbers = ["code", "status_code", "status"]
        .into_iter()
        .filter_map(|key| error[key].as_u64());
    let status = numbers
        .filter_map(|number| u16::try_from(number).ok())
        .find(|n| (400..600).contains(n));

    status.or_else(|| {
        let kind = format!("{} {}", error["type"], error["code"]);
        let known = [
            ("rate_limit", 429),
            ("authentication", 401),
            ("not_found", 404),
            ("invalid_", 400),
        ];
        known
            .into_iter()
            .find(|(word, _)| kind.contains(word))
            .map(|(_, status)| status)
    })
}

struct Clues {
    status: Option<u16>,
    /// The message and the codes, in lower case.
    text: String,
    asks_to_wait: bool,
}

impl Clues {
    fn has(&self, phrases: &[&str]) -> bool {
        phrases.iter().any(|phrase| self.text.contains(phrase))
    }

    fn cause(&self) -> Cause {
        // Google words its limit for a minute as OpenAI words an empty account.
        let is_over_quota = self.has(&["exceeded your current quota"]) && !self.asks_to_wait;
        if self.has(NO_CREDIT) || is_over_quota {
            return Cause::Credit;
        }

        match self.status {
            Some(401) => Cause::Key,
            Some(402) => Cause::Credit,
            Some(413) => Cause::Overflow(Overflow::default()),
            Some(429) if self.has(DAILY_QUOTA) => Cause::DailyQuota,
            Some(429) if self.has(&["request too large"]) => Cause::Overflow(Overflow::default()),
            Some(429) => Cause::RateLimit,
            Some(408 | 409 | 500..) | None => self.named_cause().unwrap_or(Cause::Outage),
            Some(status) => self.named_cause().unwrap_or_else(|| self.refusal(status)),
        }
    }

    /// The causes that servers give under any status.
    fn named_cause(&self) -> Option<Cause> {
        let causes = [
            (MALFORMED_CALL, Cause::MalformedCall),
            (&["logprob"], Cause::Logprobs),
            (OVERFLOW, Cause::Overflow(Overflow::default())),
            (STALE_REASONING, Cause::StaleReasoning),
            (MISSING_REASONING, Cause::MissingReasoning),
            (
                &["use /v1/responses", "only supported in v1/responses"],
                Cause::NeedsResponses,
            ),
            (TOOL_SCHEMA, Cause::ToolSchema),
            (NO_TOOLS, Cause::NoTools),
            (SYSTEM_ROLE, Cause::SystemRole),
            (ROLE_ORDER, Cause::RoleOrder),
            (MODERATION, Cause::Moderation),
            (MEDIA, Cause::Media),
        ];
        let is_about_answer = self.has(&["response_format", "text.format", "output_config.format"]);
        if is_about_answer {
            // It may quote the answer's schema, whose fields can have any name.
            return Some(Cause::Rejected);
        }
        causes
            .into_iter()
            .find(|(phrases, _)| self.has(phrases))
            .map(|(_, cause)| cause)
    }

    /// For the many servers whose own phrase is not known.
    fn reads_like_overflow(&self) -> bool {
        let is_about_input = self.has(&["prompt", "input", "message", "context"]);
        let is_about_size = self.has(&["token", "length"]);
        let is_too_much = self.has(&["exceed", "too long", "too large", "too many", "less than"]);
        is_about_input
            && is_about_size
            && is_too_much
            && !self.has(&["max_tokens", "max_output", "base64"])
    }

    fn refusal(&self, status: u16) -> Cause {
        match status {
            400 | 403 if self.has(BAD_KEY) => Cause::Key,
            400 | 403 | 451 if self.has(NO_ACCESS) && !self.has(NO_MODEL) => Cause::Access,
            403 if self.has(NO_MODEL) => Cause::Access,
            403 => Cause::Forbidden,
            404 if self.has(&["requested parameters"]) => Cause::Parameter,
            ..=399 | 404 | 405 => Cause::NotFound,
            _ if self.has(NO_MODEL) => Cause::NotFound,
            _ if self.text.starts_with("tools.") => Cause::ToolSchema,
            _ if self.reads_like_overflow() => Cause::Overflow(Overflow::default()),
            _ if self.has(MEDIA_IN_REFUSAL) => Cause::Media,
            _ if self.has(PARAMETER) => Cause::Parameter,
            _ => Cause::Rejected,
        }
    }
}

fn sizes(error: &Value, words: &str) -> Overflow {
    let words = without_thousands_marks(&words.to_lowercase());
    let stated = || {
        WINDOWS
            .iter()
            .find_map(|pattern| pattern.captures(&words)?[1].parse().ok())
    };
    let window = error["n_ctx"]
        .as_u64()
        .or_else(stated)
        .filter(|window| *window >= 100);

    let is_over = |number: &u64| window.is_some_and(|window| *number > window);
    let sent = error["n_prompt_tokens"]
        .as_u64()
        .or_else(|| numbers(&words).filter(is_over).min());
    Overflow { window, sent }
}

fn without_thousands_marks(text: &str) -> String {
    let is_mark = |at: usize| {
        let follows_digit = text[..at].ends_with(|c: char| c.is_ascii_digit());
        follows_digit
            && text[at + 1..]
                .bytes()
                .take_while(u8::is_ascii_digit)
                .count()
                == 3
    };
    text.char_indices()
        .filter(|(at, c)| *c != ',' || !is_mark(*at))
        .map(|(_, c)| c)
        .collect()
}

/// The whole numbers that stand as words of their own in `text`.
pub fn numbers(text: &str) -> impl Iterator<Item = u64> {
    text.split(|c: char| !c.is_alphanumeric() && c != '-')
        .filter_map(|word| word.parse().ok())
}
