//! Chat Completions, as OpenAI, Azure, Ollama, OpenRouter, llama.cpp and vLLM serve it.

use reqwest::Url;
use serde_json::{Value, json};

use super::{
    chat_reasoning::{self, Echo},
    openai_usage,
};
use crate::{
    message::{Body, Prompt, Reply, ToolCall, ToolSpec},
    model::{
        Cause, Failure, Request, Reuse,
        draft::Draft,
        known,
        quirks::Quirk,
        wire::{self, Target, Wire, list, text},
    },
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

    fn body(&self, request: &Request, target: &Target) -> Value {
        let mut body =
            json!({"model": target.model, "messages": messages(request, target), "stream": true});
        if !target.quirks.has(Quirk::NoStreamOptions) {
            body["stream_options"] = json!({"include_usage": true});
        }
        if !request.tools.is_empty() {
            body["tools"] = request.tools.iter().map(tool).collect();
        }
        if let Some(schema) = &request.output {
            let format =
                wire::strictly(json!({"name": "answer", "schema": schema}), request.strict);
            body["response_format"] = json!({"type": "json_schema", "json_schema": format});
        }
        if let Some(name) = wire::forced(request) {
            body["tool_choice"] = json!({"type": "function", "function": {"name": name}});
        }
        if request.reuse == Reuse::Conversation && needs_cache_marks(target) {
            body["cache_control"] = json!({"type": "ephemeral"});
        }
        wire::merge(&mut body, &request.parameters);

        match request.effort {
            // OpenRouter refuses two forms that disagree.
            Some(effort) if body["reasoning"].is_object() => {
                body["reasoning"]["effort"] = json!(effort)
            }
            Some(effort) => body["reasoning_effort"] = json!(effort),
            None => {}
        }
        body
    }

    fn finish(&self, body: &mut Value, target: &Target) {
        // OpenAI's reasoning models refuse the old name, and many other servers know only that.
        let is_openais =
            target.provider.is_at("api.openai.com") || target.provider.is_at(".azure.com");
        if is_openais || target.quirks.has(Quirk::NewLimitName) {
            wire::rename(body, "max_tokens", "max_completion_tokens");
        }
    }

    fn read(&self, event: &Value, draft: &mut Draft) {
        let usages = [&event["usage"], &event["x_groq"]["usage"]];
        if let Some(usage) = usages.into_iter().find(|usage| usage.is_object()) {
            draft.reply.usage = Some(openai_usage::read(usage, "prompt", "completion"));
        }

        let choice = &event["choices"][0];
        let delta = choice.get("delta").unwrap_or(&choice["message"]);
        if draft.reply.logprobs.is_empty() {
            let likely = list(&choice["logprobs"]["content"][0]["top_logprobs"]).iter();
            draft.reply.logprobs = likely
                .filter_map(|entry| {
                    Some((text(&entry["token"]).to_owned(), entry["logprob"].as_f64()?))
                })
                .collect();
        }

        chat_reasoning::read(delta, draft);
        draft.text(text(&delta["content"]));
        draft.refusal(text(&delta["refusal"]));
        for part in list(&delta["content"]) {
            draft.text(text(&part["text"]));
        }
        for call in list(&delta["tool_calls"]) {
            let position = read_call(call, draft);
            chat_reasoning::read_extra(call, position, draft);
        }

        if !choice["error"].is_null() {
            draft.fail(choice);
        }
        stop(text(&choice["finish_reason"]), event, draft);
    }
}

fn stop(reason: &str, event: &Value, draft: &mut Draft) {
    draft.stopped |= !reason.is_empty();
    let (cause, words) = match reason.to_lowercase().as_str() {
        "length" | "max_tokens" | "model_length" | "model_context_window_exceeded" => {
            draft.reply.cut_off = true;
            return;
        }
        "content_filter" | "sensitive" => (
            Cause::Moderation,
            "the provider's content filter stopped the reply",
        ),
        reason if reason.contains("malformed") => {
            (Cause::MalformedCall, "the model's call was malformed")
        }
        // Where the event has an error, its own words are better.
        "error" | "abort" | "network_error" | "insufficient_system_resource"
            if event["error"].is_null() =>
        {
            (Cause::Outage, "the provider broke the reply off")
        }
        _ => return,
    };
    draft.failure.get_or_insert(Failure::new(cause, words));
}

/// Other models cache by themselves. Claude must be asked to, also through OpenRouter.
fn needs_cache_marks(target: &Target) -> bool {
    let is_routed =
        target.provider.is_at("openrouter.ai") || target.model.starts_with("anthropic/");
    is_routed && known::is_claude(target.model) && !target.quirks.has(Quirk::NoCacheMarks)
}

fn messages(request: &Request, target: &Target) -> Vec<Value> {
    let mut messages = Vec::new();
    if !request.system.is_empty() {
        let content = match &request.reuse {
            Reuse::Instructions(shared) if needs_cache_marks(target) => {
                wire::cached_system(&request.system, shared)
            }
            _ => json!(request.system),
        };
        messages.push(json!({"role": "system", "content": content}));
    }

    let echo = Echo::new(request, target);
    for turn in request
        .messages
        .chunk_by(|_, next| !matches!(next, Body::User(_)))
    {
        let is_tool_turn = turn.iter().any(|body| matches!(body, Body::Tool(_)));
        for body in turn {
            messages.push(match body {
                Body::User(prompt) => json!({"role": "user", "content": content(prompt)}),
                Body::Assistant(reply) => {
                    let mut message = assistant(reply);
                    echo.add_to(&mut message, reply, is_tool_turn);
                    message
                }
                Body::Tool(result) => {
                    json!({"role": "tool", "tool_call_id": result.id, "content": result.output})
                }
                _ => continue,
            });
        }
    }
    messages
}

fn content(prompt: &Prompt) -> Value {
    if prompt.media().next().is_none() {
        return prompt.full_text().into();
    }
    let media = prompt.media().map(|file| match file.is_pdf() {
        true => {
            json!({"type": "file", "file": {"filename": file.name, "file_data": file.data_url()}})
        }
        false => json!({"type": "image_url", "image_url": {"url": file.data_url()}}),
    });
    [json!({"type": "text", "text": prompt.full_text()})]
        .into_iter()
        .chain(media)
        .collect()
}

fn assistant(reply: &Reply) -> Value {
    let mut message = json!({"role": "assistant", "content": reply.text});
    let call = |call: &ToolCall| {
        let function =
            json!({"name": call.name, "arguments": wire::sendable_arguments(call).to_string()});
        json!({"id": call.id, "type": "function", "function": function})
    };
    if !reply.calls.is_empty() {
        message["tool_calls"] = reply.calls.iter().map(call).collect();
    }
    message
}

fn tool(spec: &ToolSpec) -> Value {
    let function =
        json!({"name": spec.name, "description": spec.description, "parameters": spec.parameters});
    json!({"type": "function", "function": wire::strictly(function, spec.strict)})
}

/// Servers leave out or repeat ids, indexes and names, so a new call is told by whichever is there.
/// Returns the position of the call that `delta` is part of.
fn read_call(delta: &Value, draft: &mut Draft) -> Option<usize> {
    let (index, id, name) = (
        delta["index"].as_u64(),
        text(&delta["id"]),
        text(&delta["function"]["name"]),
    );
    let arguments = Some(&delta["function"]["arguments"])
        .filter(|value| !value.is_null())
        .map(plain)
        .unwrap_or_default();
    let calls = &mut draft.reply.calls;
    let position = match index {
        Some(_) => draft.call_indexes.iter().rposition(|known| *known == index),
        None => calls
            .iter()
            .rposition(|call| !id.is_empty() && call.id == id)
            .or(calls.len().checked_sub(1)),
    };
    let continues = |call: &&mut ToolCall| {
        let another_id = !id.is_empty() && !call.id.is_empty() && call.id != id;
        let named_again = !name.is_empty() && !call.name.is_empty();
        let whole = || serde_json::from_str::<Value>(&call.arguments).is_ok();
        let starts_over = named_again && (name != call.name || (!arguments.is_empty() && whole()));
        !(starts_over || (another_id && (named_again || index.is_none())))
    };
    match position
        .and_then(|position| calls.get_mut(position))
        .filter(continues)
    {
        None if id.is_empty() && name.is_empty() && arguments.is_empty() => position,
        None => {
            draft.open_call(index, id, name, arguments);
            Some(draft.reply.calls.len() - 1)
        }
        Some(call) => {
            call.arguments.push_str(&arguments);
            for (known, given) in [(&mut call.id, id), (&mut call.name, name)] {
                if known.is_empty() {
                    known.push_str(given);
                }
            }
            position
        }
    }
}
