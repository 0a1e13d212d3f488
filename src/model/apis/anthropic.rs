//! Anthropic's Messages API.

use reqwest::Url;
use serde_json::{Value, json};

use crate::{
    config::Effort,
    message::{Attachment, Body, Part, Prompt, Reply, ToolResult, ToolSpec},
    model::{
        Cause, Failure, Request, Reuse,
        draft::Draft,
        quirks::Quirk,
        wire::{self, BLANK, Target, Wire, list, number, text},
    },
};

/// The API refuses a smaller budget for thinking.
const SMALLEST_BUDGET: u64 = 1024;

pub struct Anthropic;

impl Wire for Anthropic {
    fn name(&self) -> &'static str {
        "anthropic"
    }

    fn locate(&self, url: &mut Url, _: &str) {
        self.locate_root(url);
        wire::extend_path(url, "messages");
    }

    fn locate_root(&self, url: &mut Url) {
        if !url.path().trim_end_matches('/').ends_with("/v1") {
            wire::extend_path(url, "v1");
        }
    }

    fn key_header(&self) -> (&'static str, &'static str) {
        ("x-api-key", "")
    }

    fn headers(&self) -> &'static [(&'static str, &'static str)] {
        // Later versions refuse `temperature` on every model.
        &[("anthropic-version", "2023-06-01")]
    }

    fn keeps_order(&self) -> bool {
        true
    }

    fn takes_media_in(&self, result: &ToolResult) -> bool {
        result.is_ok()
    }

    fn body(&self, request: &Request, target: &Target) -> Value {
        let mut body = json!({
            "model": target.model,
            "max_tokens": target.reply_limit,
            "stream": true,
            "messages": turns(request),
        });
        if !request.system.trim().is_empty() {
            body["system"] = json!(request.system);
        }
        if let Some(name) = wire::forced(request) {
            body["tool_choice"] = json!({"type": "tool", "name": name});
        }
        if !request.tools.is_empty() {
            body["tools"] = request.tools.iter().map(tool).collect();
        }
        if let Some(schema) = &request.output {
            body["output_config"] = json!({"format": {"type": "json_schema", "schema": schema}});
        }
        if !target.quirks.has(Quirk::NoCacheMarks) {
            mark_for_cache(&mut body, request);
        }

        wire::merge(&mut body, &request.parameters);
        if let Some(stop) = wire::take(&mut body, "stop") {
            body["stop_sequences"] = wire::as_list(stop);
        }
        if let Some(effort) = request.effort {
            set_effort(&mut body, effort, target);
        }
        body
    }

    fn finish(&self, body: &mut Value, _: &Target) {
        // A budget cannot be switched on in the middle of a turn that began without thinking.
        if body["thinking"]["type"] == "enabled"
            && is_within_unthinking_turn(list(&body["messages"]))
        {
            wire::take(body, "thinking");
        }
    }

    fn read(&self, event: &Value, draft: &mut Draft) {
        let index = event["index"].as_u64();
        match text(&event["type"]) {
            "message_start" => read_usage(&event["message"]["usage"], draft),
            "content_block_start" => open_block(&event["content_block"], index, draft),
            "content_block_delta" => extend_block(&event["delta"], index, draft),
            "content_block_stop" => draft.is_thinking = false,
            "message_delta" => stop(&event["delta"], &event["usage"], draft),
            "message_stop" => draft.ended = true,
            "message" => {
                list(&event["content"])
                    .iter()
                    .for_each(|block| open_block(block, None, draft));
                stop(event, &event["usage"], draft);
            }
            _ => {}
        }
    }
}

fn turns(request: &Request) -> Vec<Value> {
    let mut turns = Vec::new();
    for message in &request.messages {
        let (role, blocks) = match message {
            Body::User(prompt) => ("user", user(prompt)),
            Body::Assistant(reply) => ("assistant", assistant(reply)),
            Body::Tool(result) => ("user", vec![tool_result(result)]),
            _ => continue,
        };
        wire::push_turn(&mut turns, role, "content", blocks);
    }
    turns
}

fn tool(spec: &ToolSpec) -> Value {
    let tool = json!({"name": spec.name, "description": spec.description, "input_schema": spec.parameters});
    wire::strictly(tool, spec.strict)
}

/// The API refuses a text block that is blank.
fn text_block(text: &str) -> Option<Value> {
    (!text.trim().is_empty()).then(|| json!({"type": "text", "text": text}))
}

fn media_block(file: &Attachment) -> Value {
    let source = json!({"type": "base64", "media_type": file.media_type, "data": file.data});
    json!({"type": if file.is_pdf() { "document" } else { "image" }, "source": source})
}

fn user(prompt: &Prompt) -> Vec<Value> {
    let mut blocks: Vec<Value> = prompt.media().map(media_block).collect();
    blocks.extend(text_block(&prompt.full_text()));
    if blocks.is_empty() {
        blocks.extend(text_block(BLANK));
    }
    blocks
}

fn tool_result(result: &ToolResult) -> Value {
    let content = if !result.media.is_empty() {
        text_block(&result.output)
            .into_iter()
            .chain(result.media.iter().map(media_block))
            .collect()
    } else if result.output.trim().is_empty() {
        json!(BLANK)
    } else {
        json!(result.output)
    };
    json!({"type": "tool_result", "tool_use_id": result.id, "content": content, "is_error": !result.is_ok()})
}

fn is_thinking(block: &Value) -> bool {
    matches!(text(&block["type"]), "thinking" | "redacted_thinking")
}

fn assistant(reply: &Reply) -> Vec<Value> {
    let block = |part: Part| match part {
        Part::Signed(block) => {
            (is_thinking(block) && block["signature"] != "").then(|| block.clone())
        }
        Part::Text { text, .. } => text_block(text),
        Part::Call(call) => Some(
            json!({"type": "tool_use", "id": call.id, "name": call.name, "input": wire::sendable_arguments(call)}),
        ),
    };
    reply.parts().into_iter().filter_map(block).collect()
}

/// A mark caches all that precedes it: the tools, then the system prompt, then the messages.
fn mark_for_cache(body: &mut Value, request: &Request) {
    let shared = match &request.reuse {
        Reuse::Nothing => return,
        Reuse::Instructions(shared) => shared,
        Reuse::Conversation => &request.system,
    };
    if body["system"].is_string() {
        body["system"] = wire::cached_system(&request.system, shared);
    }

    if request.reuse == Reuse::Conversation {
        // The API looks back only 20 blocks for the previous request's mark, so that is repeated.
        let turns = body["messages"].as_array_mut().into_iter().flatten();
        for turn in turns.rev().filter(|turn| turn["role"] == "user").take(2) {
            if let Some(block) = turn["content"]
                .as_array_mut()
                .and_then(|blocks| blocks.last_mut())
            {
                block["cache_control"] = json!({"type": "ephemeral"});
            }
        }
    }
}

fn set_effort(body: &mut Value, effort: Effort, target: &Target) {
    if !target.thinks_by_budget() {
        wire::set_within(body, "output_config", "effort", json!(effort));
        if body["thinking"].is_null() {
            body["thinking"] = json!({"type": "adaptive"});
        }
        return;
    }

    // The budget comes out of `max_tokens`, and the answer needs some too.
    let budget = effort.budget().min(number(&body["max_tokens"]) / 4 * 3);
    if budget >= SMALLEST_BUDGET {
        body["thinking"] = json!({"type": "enabled", "budget_tokens": budget});
    }
}

fn is_within_unthinking_turn(turns: &[Value]) -> bool {
    let is_prompt =
        |turn: &Value| turn["role"] == "user" && turn["content"][0]["type"] != "tool_result";
    let first_reply = turns
        .iter()
        .rposition(is_prompt)
        .and_then(|prompt| turns.get(prompt + 1));
    first_reply.is_some_and(|reply| !is_thinking(&reply["content"][0]))
}

fn open_block(block: &Value, index: Option<u64>, draft: &mut Draft) {
    draft.is_thinking = is_thinking(block);
    match text(&block["type"]) {
        "text" => {
            draft.open_text(None);
            draft.text(text(&block["text"]));
        }
        "thinking" => {
            let thinking = text(&block["thinking"]);
            draft.flush_text();
            draft.reasoning(thinking);
            draft.sign(
                json!({"type": "thinking", "thinking": thinking, "signature": text(&block["signature"])}),
            );
        }
        "redacted_thinking" => draft.sign(block.clone()),
        "tool_use" => {
            let given = block["input"]
                .as_object()
                .is_some_and(|input| !input.is_empty());
            let arguments = if given {
                block["input"].to_string()
            } else {
                String::new()
            };
            draft.open_call(index, text(&block["id"]), text(&block["name"]), arguments);
        }
        _ => {}
    }
}

fn extend_block(delta: &Value, index: Option<u64>, draft: &mut Draft) {
    draft.text(text(&delta["text"]));
    draft.reasoning(text(&delta["thinking"]));
    for key in ["thinking", "signature"] {
        if let Some(Value::String(so_far)) = draft
            .reply
            .signed
            .last_mut()
            .and_then(|block| block.get_mut(key))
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
        "refusal" => {
            draft.failure = Some(Failure::new(
                Cause::Moderation,
                "the model refused to go on",
            ))
        }
        _ => {}
    }
}

/// Counts are running totals, and a later event may leave some out.
fn read_usage(reported: &Value, draft: &mut Draft) {
    if !reported.is_object() {
        return;
    }
    let usage = draft.reply.usage.get_or_insert_default();
    let inputs = [
        "input_tokens",
        "cache_read_input_tokens",
        "cache_creation_input_tokens",
    ];
    let input = inputs
        .iter()
        .map(|key| number(&reported[key]))
        .fold(0, u64::saturating_add);
    usage.input_tokens = usage.input_tokens.max(input);
    usage.cached_tokens = usage
        .cached_tokens
        .max(number(&reported["cache_read_input_tokens"]));
    usage.cache_write_tokens = usage
        .cache_write_tokens
        .max(number(&reported["cache_creation_input_tokens"]));
    usage.reasoning_tokens = usage.reasoning_tokens.max(number(
        &reported["output_tokens_details"]["thinking_tokens"],
    ));
    usage.cost = reported["cost"].as_f64().or(usage.cost);
    usage.output_tokens = reported["output_tokens"]
        .as_u64()
        .unwrap_or(usage.output_tokens);
}
