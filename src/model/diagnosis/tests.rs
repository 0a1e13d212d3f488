//! Errors in the words of real providers, and what is read from them.

use std::time::Duration;

use serde_json::{Value, json};

use super::*;

fn with_error(status: u16, error: Value) -> Failure {
    of_response(status, &json!({"error": error}).to_string())
}

fn with_message(status: u16, message: &str) -> Failure {
    with_error(status, json!({"message": message}))
}

#[track_caller]
fn assert_cause(cause: Cause, status: u16, message: &str) {
    assert_eq!(with_message(status, message).cause, cause, "{message}");
}

#[test]
fn a_bad_key_is_found_in_a_400() {
    assert_cause(
        Cause::Key,
        400,
        "API key not valid. Please pass a valid API key.",
    );
}

#[test]
fn an_empty_account_is_found_under_any_status() {
    let over_quota = "You exceeded your current quota, please check your plan and billing details.";
    let low_balance = "Your credit balance is too low to access the Anthropic API.";

    assert_cause(Cause::Credit, 400, low_balance);
    assert_cause(Cause::Credit, 429, over_quota);
    assert_cause(Cause::Credit, 429, "Your prepayment credits are depleted.");
    assert_cause(Cause::Credit, 403, "user quota is not enough");
}

#[test]
fn a_rate_limit_may_speak_of_billing_or_tokens() {
    for message in [
        "Rate limit reached. Upgrade at the billing page.",
        "Too many tokens, please wait before trying again.",
    ] {
        assert_cause(Cause::RateLimit, 429, message);
    }
}

#[test]
fn moderation_is_found_in_a_400_or_a_403() {
    for (status, message) in [
        (
            403,
            "m requires moderation. Your input was flagged for \"violence\".",
        ),
        (403, "Your input was flagged. No credits were charged."),
        (400, "Output blocked by content filtering policy"),
    ] {
        assert_cause(Cause::Moderation, status, message);
    }
}

#[test]
fn a_403_is_told_apart_by_its_message() {
    for (cause, message) in [
        (Cause::Access, "Country, region, or territory not supported"),
        (
            Cause::Logprobs,
            "You are not allowed to request logprobs from this model",
        ),
        (Cause::Forbidden, "<html>Blocked</html>"),
    ] {
        assert_cause(cause, 403, message);
    }
}

#[test]
fn a_404_may_be_about_what_the_model_cannot_do() {
    for (cause, message) in [
        (Cause::NoTools, "No endpoints found that support tool use"),
        (Cause::Media, "No endpoints found that support image input"),
    ] {
        assert_cause(cause, 404, message);
    }
}

#[test]
fn a_500_is_an_outage_unless_it_clearly_blames_the_request() {
    for (cause, message) in [
        (Cause::Media, "image input is not supported"),
        (Cause::MalformedCall, "error parsing tool call: raw='{'"),
        (
            Cause::RoleOrder,
            "Conversation roles must alternate user/assistant",
        ),
        (Cause::Outage, "cannot pull the worker's image"),
    ] {
        assert_cause(cause, 500, message);
    }
}

#[test]
fn a_400_is_told_apart_by_its_message() {
    for (cause, message) in [
        (Cause::NotFound, "x/y is not a valid model ID"),
        (
            Cause::NeedsResponses,
            "Function tools are not supported. To use them, use /v1/responses.",
        ),
        (
            Cause::StaleReasoning,
            "messages.1.content.0: Invalid `signature` in `thinking` block.",
        ),
        (
            Cause::MissingReasoning,
            "The `reasoning_content` in the thinking mode must be passed back.",
        ),
        (
            Cause::ToolSchema,
            "Invalid schema for function 'image': array schema missing items.",
        ),
        (
            Cause::Rejected,
            "Invalid schema for response_format 'answer': missing 'flagged'.",
        ),
        (
            Cause::Parameter,
            "Unsupported value: 'temperature' does not support 0.2.",
        ),
        (Cause::Rejected, "not now"),
    ] {
        assert_cause(cause, 400, message);
    }
}

#[test]
fn an_overflow_gives_the_window_and_the_size_in_any_providers_words() {
    let overflow = Cause::Overflow(Overflow {
        window: Some(8192),
        sent: Some(9000),
    });

    for message in [
        "This model's maximum context length is 8192 tokens. However, your messages resulted in \
         9000 tokens.",
        "Input tokens exceed the configured limit of 8,192 tokens. Your messages resulted in \
         9,000 tokens. Please reduce the length of the messages.",
        "prompt is too long: 9000 tokens > 8192 maximum",
        "The input token count (9000) exceeds the maximum number of tokens allowed (8192).",
        "request (9000 tokens) exceeds the available context size (8192 tokens), try increasing it",
        "The input (9000 tokens) is longer than the model's context length (8192 tokens).",
        "Prompt contains 9000 tokens and 0 draft tokens, too large for model with 8192 maximum \
         context length",
        "This model's maximum prompt length is 8192 but the request contains 9000 tokens.",
        "prompt token count of 9000 exceeds the limit of 8192",
        "length of prompt_tokens (9000) must be less than max_seq_len (8192).",
        "Input length 9000 exceeds the maximum allowed input length of 8192 tokens.",
        "Your request exceeded model token limit: 8192 (requested: 9000)",
        "Request too large for gpt-4o on tokens per min (TPM): Limit 8192, Requested 9000.",
    ] {
        assert_cause(overflow, 400, message);
    }
}

#[test]
fn an_overflow_may_give_the_window_as_a_range() {
    let overflow = Cause::Overflow(Overflow {
        window: Some(8192),
        sent: None,
    });

    assert_cause(overflow, 400, "Range of input length should be [1, 8192]");
}

fn over_googles_quota(quota: &str) -> Failure {
    let error = json!({
        "message": "You exceeded your current quota",
        "details": [{"violations": [{"quotaId": quota}]}, {"retryDelay": "7s"}],
    });
    with_error(429, error)
}

#[test]
fn googles_quota_for_a_minute_is_a_rate_limit_with_its_delay() {
    let failure = over_googles_quota("RequestsPerMinute");

    assert_eq!(failure.cause, Cause::RateLimit);
    assert_eq!(failure.retry_after, Some(Duration::from_secs(7)));
}

#[test]
fn googles_quota_for_a_day_is_no_rate_limit() {
    let failure = over_googles_quota("RequestsPerDayPerProject");

    assert_eq!(failure.cause, Cause::DailyQuota);
}

#[test]
fn a_delay_is_read_from_a_sentence() {
    for (message, milliseconds) in [
        ("Please try again in 11.25s. Visit the docs.", 11_250),
        ("Please try again in 250ms.", 250),
        ("Please try again in 1m30s", 90_000),
        ("Please retry after 6 seconds.", 6000),
    ] {
        let delay = with_message(429, message).retry_after;
        assert_eq!(
            delay,
            Some(Duration::from_millis(milliseconds)),
            "{message}"
        );
    }
}

#[test]
fn an_error_inside_a_stream_is_an_outage_unless_it_blames_the_request() {
    for (cause, error) in [
        (
            Cause::Outage,
            json!({"type": "api_error", "message": "Internal error"}),
        ),
        (Cause::Outage, json!({"message": "upstream reset"})),
        (Cause::Rejected, json!({"code": 400, "message": "no"})),
        (
            Cause::Credit,
            json!({"code": "insufficient_quota", "message": "no"}),
        ),
    ] {
        let event = json!({"error": error}).to_string();
        assert_eq!(of_event(&event).cause, cause, "{event}");
    }
}
