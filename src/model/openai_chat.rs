//! Chat Completions, as OpenAI, Azure, Ollama, OpenRouter, llama.cpp and vLLM serve it.

use reqwest::Url;
use serde_json::{Value, json};

use super::{
    Cause, Failure, Request,
    draft::Draft,
    wire::{self, Wire, list, number, text},
};
use crate::{
    config::Provider,
    message::{Body, Prompt, Reply, ToolCall, ToolSpec, Usage},
    text::json::plain,
};

pub struct OpenaiChat;

impl Wire for OpenaiChat {
    fn name(&self) -> &'static str {
        "openai-chat"
    }

    fn locate(&self, url: &mut Url, _: &str) {
        wire::extend_path(url, "chat/completions");
    }

    fn body(&self, request: &Request, model: &str, provider: &Provider) -> Value {
        let system =
            (!request.system.is_empty()).then(|| json!({"role": "system", "content": request.system}));
        let messages: Vec<Value> =
            system.into_iter().chain(request.messages.iter().filter_map(message)).collect();
        let mut body = json!({"model": model, "messages": messages, "stream": true, "stream_options": {"include_usage": true}});
        if !request.tools.is_empty() {
            body["tools"] = request.tools.iter().map(tool).collect();
        }
        if let Some(schema) = &request.output {
            body["response_format"] = json!({"type": "json_schema", "json_schema": wire::strictly(json!({"name": "answer", "schema": schema}), request.strict)});
        }
        if let Some(name) = wire::forced(request) {
            body["tool_choice"] = json!({"type": "function", "function": {"name": name}});
        }
        wire::merge(&mut body, &request.parameters);
        // OpenAI's reasoning models refuse the old name, and many other servers know only that.
        let url = provider.base_url.as_deref().unwrap_or_default();
        if url.contains("api.openai.com") || url.contains(".azure.com") {
            wire::rename(&mut body, "max_tokens", "max_completion_tokens");
        }
        body
    }

    fn read(&self, event: &Value, draft: &mut Draft) {
        if let Some(usage) =
            [&event["usage"], &event["x_groq"]["usage"]].into_iter().find(|usage| usage.is_object())
        {
            draft.reply.usage = Some(Usage {
                input_tokens: number(&usage["prompt_tokens"]),
                output_tokens: number(&usage["completion_tokens"]),
                cached_tokens: number(&usage["prompt_tokens_details"]["cached_tokens"]),
                reasoning_tokens: number(&usage["completion_tokens_details"]["reasoning_tokens"]),
                cost: None,
            });
        }
        let choice = &event["choices"][0];
        let delta = choice.get("delta").unwrap_or(&choice["message"]);
        if draft.reply.logprobs.is_empty() {
            let likely = list(&choice["logprobs"]["content"][0]["top_logprobs"]).iter();
            draft.reply.logprobs = likely
                .filter_map(|entry| Some((text(&entry["token"]).to_owned(), entry["logprob"].as_f64()?)))
                .collect();
        }
        read_reasoning(delta, draft);
        draft.text(text(&delta["content"]));
        draft.text(text(&delta["refusal"]));
        for part in list(&delta["content"]) {
            list(&part["thinking"]).iter().for_each(|thought| draft.reasoning(text(&thought["text"])));
            draft.text(text(&part["text"]));
        }
        list(&delta["tool_calls"]).iter().for_each(|call| read_call(call, draft));
        if !choice["error"].is_null() {
            draft.fail(choice);
        }
        match text(&choice["finish_reason"]) {
            "" => return,
            "length" => draft.reply.cut_off = true,
            "content_filter" => {
                draft.failure =
                    Some(Failure::new(Cause::Reply, "the provider's content filter stopped the reply"))
            }
            _ => {}
        }
        draft.stopped = true;
    }
}

fn message(body: &Body) -> Option<Value> {
    match body {
        Body::User(prompt) => Some(json!({"role": "user", "content": content(prompt)})),
        Body::Assistant(reply) => Some(assistant(reply)),
        Body::Tool(result) => {
            Some(json!({"role": "tool", "tool_call_id": result.id, "content": result.output}))
        }
        _ => None,
    }
}

fn content(prompt: &Prompt) -> Value {
    if prompt.media().next().is_none() {
        return prompt.full_text().into();
    }
    let media = prompt.media().map(|file| match file.is_pdf() {
        true => json!({"type": "file", "file": {"filename": file.name, "file_data": file.data_url()}}),
        false => json!({"type": "image_url", "image_url": {"url": file.data_url()}}),
    });
    [json!({"type": "text", "text": prompt.full_text()})].into_iter().chain(media).collect()
}

fn assistant(reply: &Reply) -> Value {
    let mut message = json!({"role": "assistant", "content": reply.text});
    let call = |call: &ToolCall| {
        let function = json!({"name": call.name, "arguments": wire::sendable_arguments(call).to_string()});
        json!({"id": call.id, "type": "function", "function": function})
    };
    if !reply.calls.is_empty() {
        message["tool_calls"] = reply.calls.iter().map(call).collect();
    }
    let (markers, details): (Vec<&Value>, Vec<&Value>) =
        reply.signed.iter().partition(|part| part.is_string());
    if !details.is_empty() {
        message["reasoning_details"] = json!(details);
    }
    // DeepSeek wants the reasoning behind a call back, under the name that it used.
    if !markers.is_empty() && !reply.calls.is_empty() {
        message["reasoning_content"] = json!(reply.reasoning);
    }
    message
}

fn tool(spec: &ToolSpec) -> Value {
    let function = json!({"name": spec.name, "description": spec.description, "parameters": spec.parameters});
    json!({"type": "function", "function": wire::strictly(function, spec.strict)})
}

fn read_reasoning(delta: &Value, draft: &mut Draft) {
    let named = text(&delta["reasoning_content"]);
    if !named.is_empty() && draft.reply.signed.is_empty() {
        draft.reply.signed.push("reasoning_content".into());
    }
    draft.reasoning(if named.is_empty() { text(&delta["reasoning"]) } else { named });
    // OpenRouter sends each signed block in pieces.
    for piece in list(&delta["reasoning_details"]).iter().filter_map(Value::as_object) {
        let continues = |last: &&mut Value| {
            ["type", "index"].iter().all(|key| last.get(key) == piece.get(*key))
                && last.is_object()
                && last["data"].is_null()
        };
        let Some(last) = draft.reply.signed.last_mut().filter(continues) else {
            draft.reply.signed.push(piece.clone().into());
            continue;
        };
        for (key, value) in piece.iter().filter(|(_, value)| !value.is_null()) {
            let grows = matches!(key.as_str(), "text" | "summary" | "signature");
            last[key] =
                if grows { format!("{}{}", text(&last[key]), text(value)).into() } else { value.clone() };
        }
    }
}

/// Servers leave out or repeat ids, indexes and names, so a new call is told by whichever is there.
fn read_call(delta: &Value, draft: &mut Draft) {
    let (index, id, name) = (delta["index"].as_u64(), text(&delta["id"]), text(&delta["function"]["name"]));
    let arguments =
        Some(&delta["function"]["arguments"]).filter(|value| !value.is_null()).map(plain).unwrap_or_default();
    let calls = &mut draft.reply.calls;
    let position = match index {
        Some(_) => draft.call_indexes.iter().rposition(|known| *known == index),
        None => calls.iter().rposition(|call| !id.is_empty() && call.id == id).or(calls.len().checked_sub(1)),
    };
    let continues = |call: &&mut ToolCall| {
        let another_id = !id.is_empty() && !call.id.is_empty() && call.id != id;
        let named_again = !name.is_empty() && !call.name.is_empty();
        let whole = || serde_json::from_str::<Value>(&call.arguments).is_ok();
        let starts_over = named_again && (name != call.name || (!arguments.is_empty() && whole()));
        !(starts_over || (another_id && (named_again || index.is_none())))
    };
    match position.and_then(|position| calls.get_mut(position)).filter(continues) {
        None if id.is_empty() && name.is_empty() && arguments.is_empty() => {}
        None => draft.open_call(index, id, name, arguments),
        Some(call) => {
            call.arguments.push_str(&arguments);
            for (known, given) in [(&mut call.id, id), (&mut call.name, name)] {
                if known.is_empty() {
                    known.push_str(given);
                }
            }
        }
    }
}
