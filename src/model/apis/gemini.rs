//! Google's Gemini API.

use reqwest::Url;
use serde_json::{Value, json};

use crate::{
    message::{Body, Prompt, Reply, ToolCall, ToolResult, ToolSpec, Usage},
    model::{
        Cause, Failure, Request,
        draft::Draft,
        wire::{self, BLANK, Target, UNSIGNED, Wire, list, number, text},
    },
};

pub struct Gemini;

impl Wire for Gemini {
    fn name(&self) -> &'static str {
        "gemini"
    }

    fn locate(&self, url: &mut Url, model: &str) {
        wire::extend_path(
            url,
            &format!(
                "models/{}:streamGenerateContent",
                model.trim_start_matches("models/")
            ),
        );
        url.query_pairs_mut().append_pair("alt", "sse");
    }

    fn key_header(&self) -> (&'static str, &'static str) {
        ("x-goog-api-key", "")
    }

    fn body(&self, request: &Request, target: &Target) -> Value {
        let mut turns = Vec::new();
        for message in &request.messages {
            let (role, parts) = match message {
                Body::User(prompt) => ("user", user_parts(prompt)),
                Body::Assistant(reply) => ("model", model_parts(reply)),
                Body::Tool(result) => ("user", vec![function_response(result)]),
                _ => continue,
            };
            wire::push_turn(&mut turns, role, "parts", parts);
        }

        let mut body = json!({"contents": turns});
        if !request.system.is_empty() {
            body["systemInstruction"] = json!({"parts": [{"text": request.system}]});
        }
        if !request.tools.is_empty() {
            let declarations: Value = request.tools.iter().map(declaration).collect();
            body["tools"] = json!([{"functionDeclarations": declarations}]);
        }
        if let Some(name) = wire::forced(request) {
            body["toolConfig"] =
                json!({"functionCallingConfig": {"mode": "ANY", "allowedFunctionNames": [name]}});
        }

        let settings = settings(request, target);
        if settings != json!({}) {
            body["generationConfig"] = settings;
        }
        body
    }

    fn restore_names(&self, calls: &mut [ToolCall], tools: &[String]) {
        for call in calls.iter_mut().filter(|call| !tools.contains(&call.name)) {
            if let Some(own) = tools.iter().find(|tool| sendable_name(tool) == call.name) {
                call.name.clone_from(own);
            }
        }
    }

    fn read(&self, event: &Value, draft: &mut Draft) {
        let (candidate, usage) = (&event["candidates"][0], &event["usageMetadata"]);
        list(&candidate["content"]["parts"])
            .iter()
            .for_each(|part| read_part(part, draft));
        if usage.get("promptTokenCount").is_some() {
            let thoughts = number(&usage["thoughtsTokenCount"]);
            draft.reply.usage = Some(Usage {
                input_tokens: number(&usage["promptTokenCount"]),
                output_tokens: number(&usage["candidatesTokenCount"]).saturating_add(thoughts),
                cached_tokens: number(&usage["cachedContentTokenCount"]),
                reasoning_tokens: thoughts,
                ..Usage::default()
            });
        }
        match text(
            candidate
                .get("finishReason")
                .unwrap_or(&event["promptFeedback"]["blockReason"]),
        ) {
            "" => return,
            "STOP" => {}
            "MAX_TOKENS" | "CONTINUATION" => draft.reply.cut_off = true,
            reason => {
                let words = format!(
                    "the reply was stopped: {reason} {}",
                    text(&candidate["finishMessage"])
                );
                draft.failure = Some(Failure::new(cause_of(reason, event), words.trim()));
            }
        }
        draft.stopped = true;
    }
}

fn cause_of(reason: &str, event: &Value) -> Cause {
    match reason {
        _ if event["promptFeedback"]["blockReason"].is_string() => Cause::Moderation,
        "MALFORMED_FUNCTION_CALL" | "MALFORMED_RESPONSE" | "UNEXPECTED_TOOL_CALL" => {
            Cause::MalformedCall
        }
        "SAFETY" | "RECITATION" | "BLOCKLIST" | "PROHIBITED_CONTENT" | "SPII" | "IMAGE_SAFETY" => {
            Cause::Moderation
        }
        "OTHER" => Cause::Outage,
        _ => Cause::Reply,
    }
}

fn settings(request: &Request, target: &Target) -> Value {
    let setting = |(name, value): (&String, &Value)| match name.as_str() {
        "max_tokens" | "max_completion_tokens" => ("maxOutputTokens".to_owned(), value.clone()),
        "top_p" => ("topP".to_owned(), value.clone()),
        "top_k" => ("topK".to_owned(), value.clone()),
        "stop" => ("stopSequences".to_owned(), wire::as_list(value.clone())),
        _ => (name.clone(), value.clone()),
    };
    let mut settings: Value = request.parameters.iter().map(setting).collect();

    if let Some(schema) = &request.output {
        settings["responseMimeType"] = "application/json".into();
        settings["responseJsonSchema"] = schema.clone();
    }
    if let Some(effort) = request.effort {
        let (key, value, rival) = if target.thinks_by_budget() {
            ("thinkingBudget", json!(effort.budget()), "thinkingLevel")
        } else {
            ("thinkingLevel", json!(effort), "thinkingBudget")
        };
        wire::set_within(&mut settings, "thinkingConfig", key, value);
        wire::take(&mut settings["thinkingConfig"], rival);
    }
    settings
}

/// A name must begin with a letter or an underscore.
fn sendable_name(name: &str) -> String {
    let begins_well = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_');
    if begins_well {
        name.to_owned()
    } else {
        format!("_{name}")
    }
}

fn declaration(spec: &ToolSpec) -> Value {
    json!({"name": sendable_name(&spec.name), "description": spec.description, "parametersJsonSchema": spec.parameters})
}

fn user_parts(prompt: &Prompt) -> Vec<Value> {
    let text = prompt.full_text();
    let said = json!({"text": if text.is_empty() { BLANK } else { &text }});

    let media = prompt
        .media()
        .map(|file| json!({"inlineData": {"mimeType": file.media_type, "data": file.data}}));
    media.chain([said]).collect()
}

fn function_response(result: &ToolResult) -> Value {
    let key = if result.is_ok() { "output" } else { "error" };
    let response = json!({"id": result.id, "name": sendable_name(&result.name), "response": {key: result.output}});
    json!({"functionResponse": response})
}

/// A signature goes back on the part that it came with: a call, by its position, or the text.
fn model_parts(reply: &Reply) -> Vec<Value> {
    let signed = |mut part: Value, call: Option<usize>| {
        match reply
            .signed
            .iter()
            .find(|signed| signed.get("call") == Some(&json!(call)))
        {
            Some(signed) => part["thoughtSignature"] = signed["signature"].clone(),
            None if call == Some(0) => part["thoughtSignature"] = UNSIGNED.into(),
            None => {}
        }
        part
    };
    let said = (!reply.text.is_empty()).then(|| signed(json!({"text": reply.text}), None));
    let calls = reply.calls.iter().enumerate().map(|(position, call)| {
        signed(json!({"functionCall": {"id": call.id, "name": sendable_name(&call.name), "args": wire::sendable_arguments(call)}}), Some(position))
    });
    said.into_iter().chain(calls).collect()
}

fn read_part(part: &Value, draft: &mut Draft) {
    let call = part.get("functionCall");
    if let Some(signature) = part.get("thoughtSignature") {
        draft
            .reply
            .signed
            .push(json!({"call": call.map(|_| draft.reply.calls.len()), "signature": signature}));
    }
    match call {
        Some(call) => {
            let arguments = call.get("args").map(Value::to_string).unwrap_or_default();
            draft.open_call(None, text(&call["id"]), text(&call["name"]), arguments);
        }
        None if part["thought"] == true => draft.reasoning(text(&part["text"])),
        None => draft.text(text(&part["text"])),
    }
}
