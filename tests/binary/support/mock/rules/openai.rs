//! What OpenAI's two APIs refuse: Chat Completions, and Responses.

use serde_json::Value;

use super::{Request, Verdict, list, model_signature, only_keys, require, text};

const LEAST_OUTPUT_TOKENS: u64 = 16;
const CHAT_MESSAGE_KEYS: &[&str] = &[
    "role",
    "content",
    "tool_calls",
    "tool_call_id",
    "reasoning",
    "reasoning_content",
    "reasoning_details",
    "extra_content",
];
const RESPONSES_BODY_KEYS: &[&str] = &[
    "model",
    "input",
    "instructions",
    "stream",
    "store",
    "include",
    "tools",
    "tool_choice",
    "text",
    "reasoning",
    "max_output_tokens",
    "temperature",
    "top_p",
    "user",
    "metadata",
    "truncation",
];

pub fn check_chat(body: &Value) -> Verdict {
    if let Some(tools) = body.get("tools") {
        let takes_tools = !text(&body["model"]).starts_with("gpt-6");
        require(takes_tools, "To use function tools, use /v1/responses")?;
        require(!list(tools).is_empty(), "`tools` is empty")?;
    }

    for message in list(&body["messages"]) {
        only_keys(message, CHAT_MESSAGE_KEYS)?;

        let is_blank = message["content"] == "" && message.get("tool_calls").is_none();
        match text(&message["role"]) {
            "assistant" => require(!is_blank, "a reply has neither content nor calls")?,
            "tool" => require(
                message["content"].is_string(),
                "a tool's message is not text",
            )?,
            _ => {}
        }
    }
    Ok(())
}

pub fn check_responses(request: &Request) -> Verdict {
    let body = &request.body;
    only_keys(body, RESPONSES_BODY_KEYS)?;
    if let Some(limit) = body["max_output_tokens"].as_u64() {
        require(
            limit >= LEAST_OUTPUT_TOKENS,
            "`max_output_tokens` is below 16",
        )?;
    }

    for item in list(&body["input"]) {
        if item["type"] == "reasoning" {
            check_reasoning(item, request)?;
        }
        if item["role"] == "user" {
            require(
                item.get("phase").is_none(),
                "a user's message has a `phase`",
            )?;
        }
    }
    Ok(())
}

fn check_reasoning(item: &Value, request: &Request) -> Verdict {
    require(
        item.get("id").is_none(),
        "Items are not persisted when `store` is set to false",
    )?;
    require(
        item["summary"].is_array(),
        "a reasoning item has no `summary`",
    )?;

    let is_this_models = item["encrypted_content"] == model_signature(request);
    require(is_this_models, "the reasoning is another model's")
}
