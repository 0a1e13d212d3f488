//! Google's Gemini API.
//!
//! A signature belongs to one part of a reply. A reply's `signed` holds each as
//! `{"call": POSITION, "signature": …}`, where a position of null stands for the text.

use reqwest::Url;
use serde_json::{Value, json};

use super::{
    Adapter, KeyHeader, Target,
    common::{BLANK, UNSIGNED, push_turn},
    extend_path,
};
use crate::{
    config::Effort,
    message::{Attachment, Body, Prompt, Reply, ToolCall, ToolResult, ToolSpec, Usage},
    model::{
        Cause, Failure, Request,
        draft::Draft,
        history::calls::sendable_arguments,
        json::{self, list, number, text},
    },
    schema::dialect::Dialect,
};

/// The adapter for `api = "gemini"`.
pub struct Gemini;

impl Adapter for Gemini {
    fn name(&self) -> &'static str {
        "gemini"
    }

    fn add_reply_path(&self, url: &mut Url, model: &str) {
        let model = model.trim_start_matches("models/");

        extend_path(url, &format!("models/{model}:streamGenerateContent"));
        url.query_pairs_mut().append_pair("alt", "sse");
    }

    fn history_key(&self) -> &'static str {
        "contents"
    }

    fn key_header(&self) -> KeyHeader<'static> {
        KeyHeader::bare("x-goog-api-key")
    }

    fn model_list_query(&self) -> &'static [(&'static str, &'static str)] {
        &[("pageSize", "1000")]
    }

    fn schema_dialect(&self) -> Dialect {
        Dialect::Gemini
    }

    fn body(&self, request: &Request, target: &Target) -> Value {
        let mut body = json!({"contents": turns(request)});

        if !request.system.is_empty() {
            body["systemInstruction"] = json!({"parts": [{"text": request.system}]});
        }
        if !request.tools.is_empty() {
            let declarations: Value = request.tools.iter().map(declaration).collect();
            body["tools"] = json!([{"functionDeclarations": declarations}]);
        }
        if let Some(name) = request.forced_tool() {
            body["toolConfig"] = json!({
                "functionCallingConfig": {"mode": "ANY", "allowedFunctionNames": [name]},
            });
        }

        let config = generation_config(request, target);
        if config != json!({}) {
            body["generationConfig"] = config;
        }
        body
    }

    fn restore_names(&self, calls: &mut [ToolCall], tools: &[String]) {
        for call in calls.iter_mut().filter(|call| !tools.contains(&call.name)) {
            if let Some(original) = tools.iter().find(|tool| sendable_name(tool) == call.name) {
                call.name.clone_from(original);
            }
        }
    }

    fn read(&self, event: &Value, draft: &mut Draft) {
        for part in list(&event["candidates"][0]["content"]["parts"]) {
            read_part(part, draft);
        }

        if let Some(usage) = read_usage(&event["usageMetadata"]) {
            draft.reply.usage = Some(usage);
        }
        read_finish_reason(event, draft);
    }
}

fn turns(request: &Request) -> Vec<Value> {
    let mut turns = Vec::new();

    for message in &request.messages {
        let (role, parts) = match message {
            Body::User(prompt) => ("user", user_parts(prompt)),
            Body::Assistant(reply) => ("model", model_parts(reply)),
            Body::Tool(result) => ("user", vec![result_part(result)]),
            _ => continue,
        };
        push_turn(&mut turns, role, "parts", parts);
    }
    turns
}

fn generation_config(request: &Request, target: &Target) -> Value {
    let mut config = json!({});

    // Parameters may be written as Chat Completions names them.
    for (name, value) in &request.parameters {
        let value = value.clone();
        match name.as_str() {
            "max_tokens" | "max_completion_tokens" => config["maxOutputTokens"] = value,
            "top_p" => config["topP"] = value,
            "top_k" => config["topK"] = value,
            "stop" => config["stopSequences"] = json::into_list(value),
            _ => config[name] = value,
        }
    }

    if let Some(schema) = &request.output {
        config["responseMimeType"] = "application/json".into();
        config["responseJsonSchema"] = schema.clone();
    }
    if let Some(effort) = request.effort {
        set_effort(&mut config, effort, target);
    }
    config
}

/// The API refuses a budget together with a level, so the other is taken out.
fn set_effort(config: &mut Value, effort: Effort, target: &Target) {
    if target.thinks_by_budget() {
        json::set_within(
            config,
            "thinkingConfig",
            "thinkingBudget",
            json!(effort.budget()),
        );
        json::remove(&mut config["thinkingConfig"], "thinkingLevel");
    } else {
        json::set_within(config, "thinkingConfig", "thinkingLevel", json!(effort));
        json::remove(&mut config["thinkingConfig"], "thinkingBudget");
    }
}

/// A name must begin with a letter or an underscore.
fn sendable_name(name: &str) -> String {
    if name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
        name.to_owned()
    } else {
        format!("_{name}")
    }
}

fn declaration(spec: &ToolSpec) -> Value {
    json!({
        "name": sendable_name(&spec.name),
        "description": spec.description,
        "parametersJsonSchema": spec.parameters,
    })
}

fn user_parts(prompt: &Prompt) -> Vec<Value> {
    let text = prompt.full_text();
    let text = if text.is_empty() { BLANK } else { &text };

    let mut parts: Vec<Value> = prompt.media().map(media_part).collect();
    parts.push(json!({"text": text}));
    parts
}

fn media_part(file: &Attachment) -> Value {
    json!({"inlineData": {"mimeType": file.media_type, "data": file.data}})
}

fn result_part(result: &ToolResult) -> Value {
    let key = if result.is_ok() { "output" } else { "error" };

    json!({
        "functionResponse": {
            "id": result.id,
            "name": sendable_name(&result.name),
            "response": {key: result.output},
        },
    })
}

fn model_parts(reply: &Reply) -> Vec<Value> {
    let mut parts = Vec::new();
    if !reply.text.is_empty() {
        parts.push(with_signature(json!({"text": reply.text}), reply, None));
    }

    for (position, call) in reply.calls.iter().enumerate() {
        let part = json!({
            "functionCall": {
                "id": call.id,
                "name": sendable_name(&call.name),
                "args": sendable_arguments(call),
            },
        });
        parts.push(with_signature(part, reply, Some(position)));
    }
    parts
}

/// Adds the signature that came with the part: the call at this position, or else the text.
fn with_signature(mut part: Value, reply: &Reply, call: Option<usize>) -> Value {
    let position = json!(call);
    let signed = reply
        .signed
        .iter()
        .find(|signed| signed.get("call") == Some(&position));

    if let Some(signed) = signed {
        part["thoughtSignature"] = signed["signature"].clone();
    } else if call == Some(0) {
        // The API refuses a reply whose first call has none.
        part["thoughtSignature"] = UNSIGNED.into();
    }
    part
}

fn read_part(part: &Value, draft: &mut Draft) {
    let call = part.get("functionCall");

    if let Some(signature) = part.get("thoughtSignature") {
        let position = call.is_some().then_some(draft.reply.calls.len());
        draft
            .reply
            .signed
            .push(json!({"call": position, "signature": signature}));
    }

    if let Some(call) = call {
        let arguments = call.get("args").map(Value::to_string).unwrap_or_default();
        draft.open_call(None, text(&call["id"]), text(&call["name"]), arguments);
    } else if part["thought"] == true {
        draft.push_reasoning(text(&part["text"]));
    } else {
        draft.push_text(text(&part["text"]));
    }
}

fn read_usage(reported: &Value) -> Option<Usage> {
    let input_tokens = number(reported.get("promptTokenCount")?);
    let reasoning_tokens = number(&reported["thoughtsTokenCount"]);

    Some(Usage {
        input_tokens,
        output_tokens: number(&reported["candidatesTokenCount"]).saturating_add(reasoning_tokens),
        cached_tokens: number(&reported["cachedContentTokenCount"]),
        reasoning_tokens,
        ..Usage::default()
    })
}

fn read_finish_reason(event: &Value, draft: &mut Draft) {
    // A prompt that was blocked has no candidate.
    let candidate = &event["candidates"][0];
    let block_reason = &event["promptFeedback"]["blockReason"];

    match text(candidate.get("finishReason").unwrap_or(block_reason)) {
        "" => return,
        "STOP" => {}
        "MAX_TOKENS" | "CONTINUATION" => draft.reply.cut_off = true,
        reason => {
            let cause = if block_reason.is_string() {
                Cause::Moderation
            } else {
                cause_of(reason)
            };
            let detail = text(&candidate["finishMessage"]);
            let message = format!("the reply was stopped: {reason} {detail}");
            draft.failure = Some(Failure::new(cause, message.trim()));
        }
    }
    draft.stopped = true;
}

fn cause_of(finish_reason: &str) -> Cause {
    match finish_reason {
        "MALFORMED_FUNCTION_CALL" | "MALFORMED_RESPONSE" | "UNEXPECTED_TOOL_CALL" => {
            Cause::MalformedCall
        }
        "SAFETY" | "RECITATION" | "BLOCKLIST" | "PROHIBITED_CONTENT" | "SPII" | "IMAGE_SAFETY" => {
            Cause::Moderation
        }
        "OTHER" => Cause::Outage,
        _ => Cause::UnusableReply,
    }
}
