//! Anthropic's Messages API.

use reqwest::Url;
use serde_json::{Value, json};

use super::{
    Cause, Failure, Request,
    draft::Draft,
    wire::{self, Wire, list, text},
};
use crate::{
    config::Provider,
    message::{Body, Prompt, Reply, ToolCall, ToolSpec},
};

/// The API insists on a limit.
const DEFAULT_MAX_TOKENS: u32 = 8192;

pub struct Anthropic;

impl Wire for Anthropic {
    fn name(&self) -> &'static str {
        "anthropic"
    }

    fn locate(&self, url: &mut Url, _: &str) {
        let versioned = url.path().trim_end_matches('/').ends_with("/v1");
        wire::extend_path(url, if versioned { "messages" } else { "v1/messages" });
    }

    fn key_header(&self) -> (&'static str, &'static str) {
        ("x-api-key", "")
    }

    fn headers(&self) -> &'static [(&'static str, &'static str)] {
        &[("anthropic-version", "2023-06-01")]
    }

    fn body(&self, request: &Request, model: &str, _: &Provider) -> Value {
        let mut turns = Vec::new();
        for message in &request.messages {
            let (role, blocks) = match message {
                Body::User(prompt) => ("user", user(prompt)),
                Body::Assistant(reply) => ("assistant", assistant(reply)),
                Body::Tool(result) => {
                    let block = json!({"type": "tool_result", "tool_use_id": result.id, "content": result.output, "is_error": !result.is_ok()});
                    ("user", vec![block])
                }
                _ => continue,
            };
            wire::push_turn(&mut turns, role, "content", blocks);
        }
        let mut body =
            json!({"model": model, "max_tokens": DEFAULT_MAX_TOKENS, "stream": true, "messages": turns});
        if !request.system.is_empty() {
            body["system"] = json!(request.system);
        }
        let tool = |spec: &ToolSpec| {
            wire::strictly(
                json!({"name": spec.name, "description": spec.description, "input_schema": spec.parameters}),
                spec.strict,
            )
        };
        if let Some(name) = wire::forced(request) {
            body["tool_choice"] = json!({"type": "tool", "name": name});
        }
        if !request.tools.is_empty() {
            body["tools"] = request.tools.iter().map(tool).collect();
        }
        if let Some(schema) = &request.output {
            body["output_config"] = json!({"format": {"type": "json_schema", "schema": schema}});
        }
        wire::merge(&mut body, &request.parameters);
        wire::rename(&mut body, "stop", "stop_sequences");
        body
    }

    fn read(&self, event: &Value, draft: &mut Draft) {
        let index = event["index"].as_u64();
        match text(&event["type"]) {
            "message_start" => read_usage(&event["message"]["usage"], draft),
            "content_block_start" => open_block(&event["content_block"], index, draft),
            "content_block_delta" => extend_block(&event["delta"], index, draft),
            "message_delta" => stop(&event["delta"], &event["usage"], draft),
            "message_stop" => draft.ended = true,
            "message" => {
                list(&event["content"]).iter().for_each(|block| open_block(block, None, draft));
                stop(event, &event["usage"], draft);
            }
            _ => {}
        }
    }
}

/// The API refuses a text block that is blank.
fn text_block(text: &str) -> Option<Value> {
    (!text.trim().is_empty()).then(|| json!({"type": "text", "text": text}))
}

fn user(prompt: &Prompt) -> Vec<Value> {
    let media = prompt.media().map(|file| {
        let source = json!({"type": "base64", "media_type": file.media_type, "data": file.data});
        json!({"type": if file.is_pdf() { "document" } else { "image" }, "source": source})
    });
    media.chain(text_block(&prompt.full_text())).collect()
}

fn assistant(reply: &Reply) -> Vec<Value> {
    let signed = reply.signed.iter().filter(|block| block["signature"] != "").cloned();
    let call = |call: &ToolCall| json!({"type": "tool_use", "id": call.id, "name": call.name, "input": wire::sendable_arguments(call)});
    signed.chain(text_block(&reply.text)).chain(reply.calls.iter().map(call)).collect()
}

fn open_block(block: &Value, index: Option<u64>, draft: &mut Draft) {
    match text(&block["type"]) {
        "text" => draft.text(text(&block["text"])),
        "thinking" => {
            let (thinking, signature) = (text(&block["thinking"]), text(&block["signature"]));
            draft.reasoning(thinking);
            draft
                .reply
                .signed
                .push(json!({"type": "thinking", "thinking": thinking, "signature": signature}));
        }
        "redacted_thinking" => draft.reply.signed.push(block.clone()),
        "tool_use" => {
            let given = block["input"].as_object().is_some_and(|input| !input.is_empty());
            let arguments = if given { block["input"].to_string() } else { String::new() };
            draft.open_call(index, text(&block["id"]), text(&block["name"]), arguments);
        }
        _ => {}
    }
}

fn extend_block(delta: &Value, index: Option<u64>, draft: &mut Draft) {
    draft.text(text(&delta["text"]));
    draft.reasoning(text(&delta["thinking"]));
    for key in ["thinking", "signature"] {
        if let Some(Value::String(so_far)) =
            draft.reply.signed.last_mut().and_then(|block| block.get_mut(key))
        {
            so_far.push_str(text(&delta[key]));
        }
    }
    if let Some(call) = draft.call_at(index) {
        call.arguments.push_str(text(&delta["partial_json"]));
    }
}

fn stop(ending: &Value, usage: &Value, draft: &mut Draft) {
    read_usage(usage, draft);
    draft.stopped = !ending["stop_reason"].is_null();
    match text(&ending["stop_reason"]) {
        "max_tokens" | "model_context_window_exceeded" => draft.reply.cut_off = true,
        "refusal" => draft.failure = Some(Failure::new(Cause::Reply, "the model refused to go on")),
        _ => {}
    }
}

/// Counts are running totals, and a later event may leave some out.
fn read_usage(reported: &Value, draft: &mut Draft) {
    if !reported.is_object() {
        return;
    }
    let usage = draft.reply.usage.get_or_insert_default();
    let inputs = ["input_tokens", "cache_read_input_tokens", "cache_creation_input_tokens"];
    let input = inputs.iter().map(|key| wire::number(&reported[key])).fold(0, u64::saturating_add);
    usage.input_tokens = usage.input_tokens.max(input);
    usage.cached_tokens = usage.cached_tokens.max(wire::number(&reported["cache_read_input_tokens"]));
    usage.output_tokens = reported["output_tokens"].as_u64().unwrap_or(usage.output_tokens);
}
