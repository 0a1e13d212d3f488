use std::time::Duration;

use serde_json::{Value, json};

use super::*;

fn said(status: u16, message: &str) -> Failure {
    of_response(status, &json!({"error": {"message": message}}).to_string())
}

fn sent(status: u16, error: Value) -> Failure {
    of_response(status, &json!({"error": error}).to_string())
}

#[test]
fn each_error_has_its_cause() {
    for (status, message, cause) in [
        (
            400,
            "API key not valid. Please pass a valid API key.",
            Cause::Key,
        ),
        (
            400,
            "Your credit balance is too low to access the Anthropic API.",
            Cause::Credit,
        ),
        (
            429,
            "You exceeded your current quota, please check your plan and billing details.",
            Cause::Credit,
        ),
        (429, "Your prepayment credits are depleted.", Cause::Credit),
        (
            429,
            "Rate limit reached. Upgrade at the billing page.",
            Cause::RateLimit,
        ),
        (
            429,
            "Too many tokens, please wait before trying again.",
            Cause::RateLimit,
        ),
        (
            403,
            "Country, region, or territory not supported",
            Cause::Access,
        ),
        (
            403,
            "You are not allowed to request logprobs from this model",
            Cause::Logprobs,
        ),
        (
            403,
            "m requires moderation. Your input was flagged for \"violence\".",
            Cause::Moderation,
        ),
        (
            403,
            "Your input was flagged. No credits were charged.",
            Cause::Moderation,
        ),
        (403, "user quota is not enough", Cause::Credit),
        (403, "<html>Blocked</html>", Cause::Forbidden),
        (
            400,
            "Output blocked by content filtering policy",
            Cause::Moderation,
        ),
        (400, "x/y is not a valid model ID", Cause::NotFound),
        (
            404,
            "No endpoints found that support tool use",
            Cause::NoTools,
        ),
        (
            404,
            "No endpoints found that support image input",
            Cause::Media,
        ),
        (500, "image input is not supported", Cause::Media),
        (
            500,
            "error parsing tool call: raw='{'",
            Cause::MalformedCall,
        ),
        (
            500,
            "Conversation roles must alternate user/assistant",
            Cause::RoleOrder,
        ),
        (500, "cannot pull the worker's image", Cause::Outage),
        (
            400,
            "Function tools are not supported. To use them, use /v1/responses.",
            Cause::NeedsResponses,
        ),
        (
            400,
            "messages.1.content.0: Invalid `signature` in `thinking` block.",
            Cause::StaleReasoning,
        ),
        (
            400,
            "The `reasoning_content` in the thinking mode must be passed back.",
            Cause::MissingReasoning,
        ),
        (
            400,
            "Invalid schema for function 'image': array schema missing items.",
            Cause::ToolSchema,
        ),
        (
            400,
            "Invalid schema for response_format 'answer': missing 'flagged'.",
            Cause::Rejected,
        ),
        (
            400,
            "Unsupported value: 'temperature' does not support 0.2.",
            Cause::Parameter,
        ),
        (400, "not now", Cause::Rejected),
    ] {
        assert_eq!(said(status, message).cause, cause, "{message}");
    }
}

#[test]
fn an_overflow_gives_the_window_and_the_size_in_any_providers_words() {
    for message in [
        "This model's maximum context length is 8192 tokens. However, your messages resulted in 9000 tokens.",
        "Input tokens exceed the configured limit of 8,192 tokens. Your messages resulted in 9,000 tokens. \
         Please reduce the length of the messages.",
        "prompt is too long: 9000 tokens > 8192 maximum",
        "The input token count (9000) exceeds the maximum number of tokens allowed (8192).",
        "request (9000 tokens) exceeds the available context size (8192 tokens), try increasing it",
        "The input (9000 tokens) is longer than the model's context length (8192 tokens).",
        "Prompt contains 9000 tokens and 0 draft tokens, too large for model with 8192 maximum context length",
        "This model's maximum prompt length is 8192 but the request contains 9000 tokens.",
        "prompt token count of 9000 exceeds the limit of 8192",
        "length of prompt_tokens (9000) must be less than max_seq_len (8192).",
        "Input length 9000 exceeds the maximum allowed input length of 8192 tokens.",
        "Your request exceeded model token limit: 8192 (requested: 9000)",
        "Request too large for gpt-4o on tokens per min (TPM): Limit 8192, Requested 9000.",
    ] {
        let expected = Overflow {
            window: Some(8192),
            sent: Some(9000),
        };
        assert_eq!(
            said(400, message).cause,
            Cause::Overflow(expected),
            "{message}"
        );
    }
}

#[test]
fn googles_quota_for_a_minute_passes_and_that_for_a_day_does_not() {
    let quota = |id: &str| {
        let details = json!([{"violations": [{"quotaId": id}]}, {"retryDelay": "7s"}]);
        sent(
            429,
            json!({"message": "You exceeded your current quota", "details": details}),
        )
    };

    assert_eq!(quota("RequestsPerMinute").cause, Cause::RateLimit);
    assert_eq!(
        quota("RequestsPerMinute").retry_after,
        Some(Duration::from_secs(7))
    );
    assert_eq!(quota("RequestsPerDayPerProject").cause, Cause::DailyQuota);
}

#[test]
fn a_delay_is_read_from_a_sentence() {
    for (message, milliseconds) in [
        ("Please try again in 11.25s. Visit the docs.", 11_250),
        ("Please try again in 250ms.", 250),
        ("Please try again in 1m30s", 90_000),
        ("Please retry after 6 seconds.", 6000),
    ] {
        assert_eq!(
            said(429, message).retry_after,
            Some(Duration::from_millis(milliseconds)),
            "{message}"
        );
    }
}

#[test]
fn an_error_inside_a_stream_passes_unless_it_blames_the_request() {
    let cause = |error: Value| of_event(&json!({"error": error}).to_string()).cause;

    assert_eq!(
        cause(json!({"type": "api_error", "message": "Internal error"})),
        Cause::Outage
    );
    assert_eq!(cause(json!({"message": "upstream reset"})), Cause::Outage);
    assert_eq!(
        cause(json!({"code": 400, "message": "no"})),
        Cause::Rejected
    );
    assert_eq!(
        cause(json!({"code": "insufficient_quota", "message": "no"})),
        Cause::Credit
    );
}
