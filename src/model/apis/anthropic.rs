//! Anthropic's Messages API.

use reqwest::Url;
use serde_json::{Value, json};

use super::{
    Adapter, KeyHeader, Target,
    common::{BLANK, cache_mark, cached_system, push_turn, text_part, with_strict},
    extend_path,
};
use crate::{
    config::Effort,
    message::{Attachment, Body, Part, Prompt, Reply, ToolResult, ToolSpec},
    model::{
        Cause, Failure, Request, Reuse,
        draft::Draft,
        history::calls::sendable_arguments,
        json::{self, list, number, text},
        quirks::Quirk,
    },
    schema::dialect::Dialect,
};

/// The API refuses a smaller budget for thinking.
const SMALLEST_BUDGET: u64 = 1024;
/// The API looks back only 20 blocks for the previous request's cache mark. So that turn is marked
/// again, beside the latest.
const MARKED_TURNS: usize = 2;

/// The adapter for `api = "anthropic"`.
pub struct Anthropic;

impl Adapter for Anthropic {
    fn name(&self) -> &'static str {
        "anthropic"
    }

    fn add_reply_path(&self, url: &mut Url, _model: &str) {
        self.add_root_path(url);
        extend_path(url, "messages");
    }

    fn add_root_path(&self, url: &mut Url) {
        if !url.path().trim_end_matches('/').ends_with("/v1") {
            extend_path(url, "v1");
        }
    }

    fn history_key(&self) -> &'static str {
        "messages"
    }

    fn key_header(&self) -> KeyHeader<'static> {
        KeyHeader::bare("x-api-key")
    }

    fn headers(&self) -> &'static [(&'static str, &'static str)] {
        // Later versions refuse `temperature` on every model.
        &[("anthropic-version", "2023-06-01")]
    }

    fn model_list_query(&self) -> &'static [(&'static str, &'static str)] {
        &[("limit", "1000")]
    }

    fn schema_dialect(&self) -> Dialect {
        Dialect::Anthropic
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
        if let Some(name) = request.forced_tool() {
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

        json::merge(&mut body, &request.parameters);
        if let Some(stop) = json::remove(&mut body, "stop") {
            body["stop_sequences"] = json::into_list(stop);
        }
        if let Some(effort) = request.effort {
            set_effort(&mut body, effort, target);
        }
        body
    }

    fn finish_body(&self, body: &mut Value, _target: &Target) {
        // A budget cannot be switched on in the middle of a turn that began without thinking.
        let has_budget = body["thinking"]["type"] == "enabled";
        if has_budget && began_without_thinking(list(&body["messages"])) {
            json::remove(body, "thinking");
        }
    }

    fn read(&self, event: &Value, draft: &mut Draft) {
        let index = event["index"].as_u64();

        match text(&event["type"]) {
            "message_start" => read_usage(&event["message"]["usage"], draft),
            "content_block_start" => open_block(&event["content_block"], index, draft),
            "content_block_delta" => extend_block(&event["delta"], index, draft),
            "content_block_stop" => draft.is_thinking = false,
            "message_delta" => {
                read_usage(&event["usage"], draft);
                read_stop_reason(&event["delta"]["stop_reason"], draft);
            }
            "message_stop" => draft.ended = true,
            // A reply that is not streamed.
            "message" => {
                for block in list(&event["content"]) {
                    open_block(block, None, draft);
                }
                read_usage(&event["usage"], draft);
                read_stop_reason(&event["stop_reason"], draft);
            }
            _ => {}
        }
    }
}

fn turns(request: &Request) -> Vec<Value> {
    let mut turns = Vec::new();

    for message in &request.messages {
        let (role, blocks) = match message {
            Body::User(prompt) => ("user", user_blocks(prompt)),
            Body::Assistant(reply) => ("assistant", assistant_blocks(reply)),
            Body::Tool(result) => ("user", vec![result_block(result)]),
            _ => continue,
        };
        push_turn(&mut turns, role, "content", blocks);
    }
    turns
}

fn tool(spec: &ToolSpec) -> Value {
    let tool = json!({
        "name": spec.name,
        "description": spec.description,
        "input_schema": spec.parameters,
    });
    with_strict(tool, spec.strict)
}

/// The API refuses a text block that is blank.
fn text_block(text: &str) -> Option<Value> {
    (!text.trim().is_empty()).then(|| text_part(text))
}

fn media_block(file: &Attachment) -> Value {
    json!({
        "type": if file.is_pdf() { "document" } else { "image" },
        "source": {
            "type": "base64",
            "media_type": file.media_type,
            "data": file.data,
        },
    })
}

fn user_blocks(prompt: &Prompt) -> Vec<Value> {
    let mut blocks: Vec<Value> = prompt.media().map(media_block).collect();
    blocks.extend(text_block(&prompt.full_text()));

    if blocks.is_empty() {
        blocks.push(text_part(BLANK));
    }
    blocks
}

fn result_block(result: &ToolResult) -> Value {
    let content = if !result.media.is_empty() {
        let mut blocks = Vec::from_iter(text_block(&result.output));
        blocks.extend(result.media.iter().map(media_block));
        blocks.into()
    } else if result.output.trim().is_empty() {
        json!(BLANK)
    } else {
        json!(result.output)
    };

    json!({
        "type": "tool_result",
        "tool_use_id": result.id,
        "content": content,
        "is_error": !result.is_ok(),
    })
}

fn assistant_blocks(reply: &Reply) -> Vec<Value> {
    reply
        .parts()
        .into_iter()
        .filter_map(assistant_block)
        .collect()
}

fn assistant_block(part: Part) -> Option<Value> {
    match part {
        Part::Signed(block) if is_thinking(block) && block["signature"] != "" => {
            Some(block.clone())
        }
        Part::Signed(_) => None,
        Part::Text { text, .. } => text_block(text),
        Part::Call(call) => Some(json!({
            "type": "tool_use",
            "id": call.id,
            "name": call.name,
            "input": sendable_arguments(call),
        })),
    }
}

fn is_thinking(block: &Value) -> bool {
    matches!(text(&block["type"]), "thinking" | "redacted_thinking")
}

/// A mark caches all that precedes it: the tools, then the system prompt, then the messages.
fn mark_for_cache(body: &mut Value, request: &Request) {
    let shared = match &request.reuse {
        Reuse::Nothing => return,
        Reuse::Instructions(shared) => shared,
        Reuse::Conversation => &request.system,
    };
    if body["system"].is_string() {
        body["system"] = cached_system(&request.system, shared);
    }

    if request.reuse == Reuse::Conversation
        && let Some(turns) = body["messages"].as_array_mut()
    {
        let user_turns = turns.iter_mut().filter(|turn| turn["role"] == "user");
        for turn in user_turns.rev().take(MARKED_TURNS) {
            if let Value::Array(blocks) = &mut turn["content"]
                && let Some(last) = blocks.last_mut()
            {
                last["cache_control"] = cache_mark();
            }
        }
    }
}

fn set_effort(body: &mut Value, effort: Effort, target: &Target) {
    if !target.thinks_by_budget() {
        json::set_within(body, "output_config", "effort", json!(effort));
        if body["thinking"].is_null() {
            body["thinking"] = json!({"type": "adaptive"});
        }
        return;
    }

    // The budget comes out of `max_tokens`, of which a quarter is left for the answer.
    let largest_budget = number(&body["max_tokens"]) / 4 * 3;
    let budget = effort.budget().min(largest_budget);
    if budget >= SMALLEST_BUDGET {
        body["thinking"] = json!({"type": "enabled", "budget_tokens": budget});
    }
}

/// Whether the user's latest message has a reply already, and that has no thinking.
fn began_without_thinking(turns: &[Value]) -> bool {
    let is_prompt =
        |turn: &Value| turn["role"] == "user" && turn["content"][0]["type"] != "tool_result";
    let Some(prompt) = turns.iter().rposition(is_prompt) else {
        return false;
    };

    let first_reply = turns.get(prompt + 1);
    first_reply.is_some_and(|reply| !is_thinking(&reply["content"][0]))
}

fn open_block(block: &Value, index: Option<u64>, draft: &mut Draft) {
    draft.is_thinking = is_thinking(block);

    match text(&block["type"]) {
        "text" => {
            draft.open_text(None);
            draft.push_text(text(&block["text"]));
        }
        "thinking" => {
            let thinking = text(&block["thinking"]);
            draft.flush_text();
            draft.push_reasoning(thinking);
            draft.push_signed(json!({
                "type": "thinking",
                "thinking": thinking,
                "signature": text(&block["signature"]),
            }));
        }
        "redacted_thinking" => draft.push_signed(block.clone()),
        "tool_use" => {
            // In a stream the input is empty here, and follows in pieces.
            let arguments = match &block["input"] {
                input @ Value::Object(fields) if !fields.is_empty() => input.to_string(),
                _ => String::new(),
            };
            draft.open_call(index, text(&block["id"]), text(&block["name"]), arguments);
        }
        _ => {}
    }
}

fn extend_block(delta: &Value, index: Option<u64>, draft: &mut Draft) {
    draft.push_text(text(&delta["text"]));
    draft.push_reasoning(text(&delta["thinking"]));

    if let Some(block) = draft.reply.signed.last_mut() {
        for key in ["thinking", "signature"] {
            if let Some(Value::String(so_far)) = block.get_mut(key) {
                so_far.push_str(text(&delta[key]));
            }
        }
    }

    if let Some(call) = draft.call_at(index) {
        call.arguments.push_str(text(&delta["partial_json"]));
    }
}

fn read_stop_reason(reason: &Value, draft: &mut Draft) {
    draft.stopped = !reason.is_null();

    match text(reason) {
        "max_tokens" | "model_context_window_exceeded" => draft.reply.cut_off = true,
        "refusal" => {
            draft.failure = Some(Failure::new(
                Cause::Moderation,
                "the model refused to go on",
            ));
        }
        _ => {}
    }
}

/// Counts are running totals, and a later event may leave some out.
fn read_usage(reported: &Value, draft: &mut Draft) {
    if !reported.is_object() {
        return;
    }

    let cache_read = number(&reported["cache_read_input_tokens"]);
    let cache_write = number(&reported["cache_creation_input_tokens"]);
    let input = number(&reported["input_tokens"])
        .saturating_add(cache_read)
        .saturating_add(cache_write);
    let reasoning = number(&reported["output_tokens_details"]["thinking_tokens"]);

    let usage = draft.reply.usage.get_or_insert_default();
    usage.input_tokens = usage.input_tokens.max(input);
    usage.cached_tokens = usage.cached_tokens.max(cache_read);
    usage.cache_write_tokens = usage.cache_write_tokens.max(cache_write);
    usage.reasoning_tokens = usage.reasoning_tokens.max(reasoning);

    usage.output_tokens = reported["output_tokens"]
        .as_u64()
        .unwrap_or(usage.output_tokens);
    usage.cost = reported["cost"].as_f64().or(usage.cost);
}
