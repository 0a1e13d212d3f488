//! What providers write in their errors, by the cause that it shows.
//!
//! Each phrase is looked for in the message and the codes, both in lower case.

pub const NO_CREDIT: &[&str] = &[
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

pub const DAILY_QUOTA: &[&str] = &[
    "perday",
    "per-day",
    "byday",
    "daily limit",
    "weekly usage",
    "limit: 0,",
];

pub const BAD_KEY: &[&str] = &[
    "api key",
    "api_key",
    "api-key",
    "authenticat",
    "unauthorized",
    "credentials",
];

pub const NO_ACCESS: &[&str] = &[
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

pub const MODERATION: &[&str] = &[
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

pub const OVERFLOW: &[&str] = &[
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

pub const MALFORMED_CALL: &[&str] = &[
    "tool_use_failed",
    "failed to call a function",
    "parsing tool call",
    "parse tool call",
    "xml syntax error",
    "malformed_function_call",
    "malformed function call",
];

pub const STALE_REASONING: &[&str] = &[
    "different conversation",
    "invalid `signature`",
    "invalid signature",
    "thought signature",
    "invalid_encrypted_content",
    "encrypted content for item",
    "`redacted_thinking` block",
];

pub const MISSING_REASONING: &[&str] = &[
    "must be passed back",
    "reasoning_content is missing",
    "missing `reasoning_content`",
];

pub const NEEDS_RESPONSES: &[&str] = &["use /v1/responses", "only supported in v1/responses"];

pub const LOGPROBS: &[&str] = &["logprob"];

/// Where each API takes the schema of the answer.
pub const ANSWER_SCHEMA: &[&str] = &["response_format", "text.format", "output_config.format"];

pub const TOOL_SCHEMA: &[&str] = &[
    "input_schema",
    "invalid_function_parameters",
    "schema for function",
    "schema for tool",
    "function_declarations",
    "functiondeclarations",
    "tools[",
    "invalid 'tools'",
];

pub const NO_TOOLS: &[&str] = &[
    "support tool",
    "tools are not supported",
    "enable-auto-tool-choice",
    "requires --jinja",
];

pub const MEDIA: &[&str] = &[
    "image input",
    "image_url",
    "multimodal",
    "mmproj",
    "support image",
    "vision model",
];

/// Enough in a refusal, though not in a server's error.
pub const MEDIA_IN_REFUSAL: &[&str] = &["image", "pdf", "file_data", "mime type"];

pub const SYSTEM_ROLE: &[&str] = &[
    "system role not supported",
    "developer instruction is not enabled",
    "does not support 'system'",
];

pub const ROLE_ORDER: &[&str] = &["must alternate", "unexpected role"];

pub const NO_MODEL: &[&str] = &[
    "model_not_found",
    "model not found",
    "unknown model",
    "invalid model",
    "invalid_model",
    "valid model",
    "model not exist",
    "model_decommissioned",
];

pub const PARAMETER: &[&str] = &[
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
