//! Google's Gemini API.

use reqwest::Url;
use serde_json::{Map, Value, json};

use super::{
    Cause, Failure, Request,
    draft::Draft,
    wire::{self, Wire, list, number, text},
};
use crate::{
    config::Provider,
    message::{Body, Reply, ToolSpec, Usage},
};

/// What Google documents for a call that Gemini did not sign, such as another model's.
const UNSIGNED: &str = "skip_thought_signature_validator";

pub struct Gemini;

impl Wire for Gemini {
    fn name(&self) -> &'static str {
        "gemini"
    }

    fn locate(&self, url: &mut Url, model: &str) {
        wire::extend_path(
            url,
            &format!("models/{}:streamGenerateContent", model.trim_start_matches("models/")),
        );
        url.query_pairs_mut().append_pair("alt", "sse");
    }

    fn key_header(&self) -> (&'static str, &'static str) {
        ("x-goog-api-key", "")
    }

    fn body(&self, request: &Request, _: &str, _: &Provider) -> Value {
        let mut turns = Vec::new();
        for message in &request.messages {
            let (role, parts) = match message {
                Body::User(prompt) => {
                    let media = prompt
                        .media()
                        .map(|file| json!({"inlineData": {"mimeType": file.media_type, "data": file.data}}));
                    ("user", media.chain([json!({"text": prompt.full_text()})]).collect())
                }
                Body::Assistant(reply) => ("model", model_parts(reply)),
                Body::Tool(result) => {
                    let response = json!({if result.is_ok() { "output" } else { "error" }: result.output});
                    (
                        "user",
                        vec![
                            json!({"functionResponse": {"id": result.id, "name": result.name, "response": response}}),
                        ],
                    )
                }
                _ => continue,
            };
            wire::push_turn(&mut turns, role, "parts", parts);
        }
        let mut body = json!({"contents": turns});
        if !request.system.is_empty() {
            body["systemInstruction"] = json!({"parts": [{"text": request.system}]});
        }
        let tool = |spec: &ToolSpec| json!({"name": spec.name, "description": spec.description, "parametersJsonSchema": spec.parameters});
        if !request.tools.is_empty() {
            body["tools"] =
                json!([{"functionDeclarations": request.tools.iter().map(tool).collect::<Value>()}]);
        }
        if let Some(name) = wire::forced(request) {
            body["toolConfig"] =
                json!({"functionCallingConfig": {"mode": "ANY", "allowedFunctionNames": [name]}});
        }
        let mut settings: Map<String, Value> = request
            .parameters
            .iter()
            .map(|(name, value)| (setting_name(name).to_owned(), value.clone()))
            .collect();
        if let Some(schema) = &request.output {
            settings.insert("responseMimeType".into(), "application/json".into());
            settings.insert("responseJsonSchema".into(), schema.clone());
        }
        if !settings.is_empty() {
            body["generationConfig"] = settings.into();
        }
        body
    }

    fn read(&self, event: &Value, draft: &mut Draft) {
        let (candidate, usage) = (&event["candidates"][0], &event["usageMetadata"]);
        list(&candidate["content"]["parts"]).iter().for_each(|part| read_part(part, draft));
        if usage.get("promptTokenCount").is_some() {
            let thoughts = number(&usage["thoughtsTokenCount"]);
            draft.reply.usage = Some(Usage {
                input_tokens: number(&usage["promptTokenCount"]),
                output_tokens: number(&usage["candidatesTokenCount"]).saturating_add(thoughts),
                cached_tokens: number(&usage["cachedContentTokenCount"]),
                reasoning_tokens: thoughts,
                cost: None,
            });
        }
        match text(candidate.get("finishReason").unwrap_or(&event["promptFeedback"]["blockReason"])) {
            "" => return,
            "STOP" => {}
            "MAX_TOKENS" => draft.reply.cut_off = true,
            reason => {
                let words = format!("the reply was stopped: {reason} {}", text(&candidate["finishMessage"]));
                draft.failure = Some(Failure::new(Cause::Reply, words.trim()));
            }
        }
        draft.stopped = true;
    }
}

fn setting_name(common: &str) -> &str {
    match common {
        "max_tokens" => "maxOutputTokens",
        "top_p" => "topP",
        "top_k" => "topK",
        "stop" => "stopSequences",
        other => other,
    }
}

/// A signature goes back on the part that it came with: a call, by its position, or the text.
fn model_parts(reply: &Reply) -> Vec<Value> {
    let signed = |mut part: Value, call: Option<usize>| {
        match reply.signed.iter().find(|signed| signed["call"] == json!(call)) {
            Some(signed) => part["thoughtSignature"] = signed["signature"].clone(),
            None if call == Some(0) => part["thoughtSignature"] = UNSIGNED.into(),
            None => {}
        }
        part
    };
    let said = (!reply.text.is_empty()).then(|| signed(json!({"text": reply.text}), None));
    let calls = reply.calls.iter().enumerate().map(|(position, call)| {
        signed(json!({"functionCall": {"id": call.id, "name": call.name, "args": wire::sendable_arguments(call)}}), Some(position))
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
