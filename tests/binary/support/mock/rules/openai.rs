use serde_json::Value;

use super::{Request, Verdict, list, models_signature, need, only_keys, text};

pub fn check_chat(body: &Value) -> Verdict {
    let model = text(&body["model"]);
    let has_tools = body.get("tools").is_some();
    need(
        !(model.starts_with("gpt-6") && has_tools),
        "To use function tools, use /v1/responses",
    )?;
    need(
        !has_tools || !list(&body["tools"]).is_empty(),
        "`tools` is empty",
    )?;

    for message in list(&body["messages"]) {
        let known = ["role", "content", "tool_calls", "tool_call_id"];
        let reasoning = [
            "reasoning",
            "reasoning_content",
            "reasoning_details",
            "extra_content",
        ];
        only_keys(message, &[known, reasoning].concat())?;

        let is_blank = message["content"] == "" && message.get("tool_calls").is_none();
        need(
            message["role"] != "assistant" || !is_blank,
            "a reply has neither content nor calls",
        )?;
        need(
            message["role"] != "tool" || message["content"].is_string(),
            "a tool's message is not text",
        )?;
    }
    Ok(())
}

pub fn check_responses(request: &Request) -> Verdict {
    let body = &request.body;
    let basic = [
        "model",
        "input",
        "instructions",
        "stream",
        "store",
        "include",
        "tools",
        "tool_choice",
    ];
    let settings = [
        "text",
        "reasoning",
        "max_output_tokens",
        "temperature",
        "top_p",
        "user",
        "metadata",
        "truncation",
    ];
    only_keys(body, &[basic, settings].concat())?;
    need(
        body["max_output_tokens"]
            .as_u64()
            .is_none_or(|most| most >= 16),
        "`max_output_tokens` is below 16",
    )?;

    for item in list(&body["input"]) {
        if item["type"] == "reasoning" {
            need(
                item.get("id").is_none(),
                "Items are not persisted when `store` is set to false",
            )?;
            need(
                item["summary"].is_array(),
                "a reasoning item has no `summary`",
            )?;
            need(
                item["encrypted_content"] == models_signature(request),
                "the reasoning is another model's",
            )?;
        }
        need(
            item["role"] != "user" || item.get("phase").is_none(),
            "a user's message has a `phase`",
        )?;
    }
    Ok(())
}
