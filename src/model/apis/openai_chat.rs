//! Chat Completions, as OpenAI, Azure, Ollama, OpenRouter, llama.cpp and vLLM serve it.

use reqwest::Url;
use serde_json::{Value, json};

use super::{
    Adapter, Target,
    chat_reasoning::{self, ReasoningEcho},
    common::{cache_mark, cached_system, text_part, with_strict},
    extend_path, openai_usage,
};
use crate::{
    message::{Attachment, Body, Prompt, Reply, ToolCall, ToolSpec},
    model::{
        Cause, Failure, Request, Reuse,
        draft::Draft,
        history::calls::sendable_arguments,
        json::{self, list, text},
        known,
        quirks::Quirk,
    },
    text::json::plain,
};

/// The adapter for `api = "openai-chat"`.
pub struct OpenaiChat;

impl Adapter for OpenaiChat {
    fn name(&self) -> &'static str {
        "openai-chat"
    }

    fn add_reply_path(&self, url: &mut Url, _model: &str) {
        extend_path(url, "chat/completions");
    }

    fn history_key(&self) -> &'static str {
        "messages"
    }

    fn body(&self, request: &Request, target: &Target) -> Value {
        let mut body = json!({
            "model": target.model,
            "messages": messages(request, target),
            "stream": true,
        });

        if !target.quirks.has(Quirk::NoStreamOptions) {
            body["stream_options"] = json!({"include_usage": true});
        }
        if !request.tools.is_empty() {
            body["tools"] = request.tools.iter().map(tool).collect();
        }
        if let Some(schema) = &request.output {
            let format = with_strict(json!({"name": "answer", "schema": schema}), request.strict);
            body["response_format"] = json!({"type": "json_schema", "json_schema": format});
        }
        if let Some(name) = request.forced_tool() {
            body["tool_choice"] = json!({"type": "function", "function": {"name": name}});
        }
        if request.reuse == Reuse::Conversation && needs_cache_marks(target) {
            body["cache_control"] = cache_mark();
        }

        json::merge(&mut body, &request.parameters);
        if let Some(effort) = request.effort {
            // OpenRouter refuses two forms that disagree.
            if body["reasoning"].is_object() {
                body["reasoning"]["effort"] = json!(effort);
            } else {
                body["reasoning_effort"] = json!(effort);
            }
        }
        body
    }

    fn finish_body(&self, body: &mut Value, target: &Target) {
        let provider = target.provider;
        let is_openai = provider.is_at("api.openai.com") || provider.is_at(".azure.com");

        // OpenAI's reasoning models refuse the old name, and many other servers know only that.
        if is_openai || target.quirks.has(Quirk::NewLimitName) {
            json::rename(body, "max_tokens", "max_completion_tokens");
        }
    }

    fn read(&self, event: &Value, draft: &mut Draft) {
        let usages = [&event["usage"], &event["x_groq"]["usage"]];
        if let Some(usage) = usages.into_iter().find(|usage| usage.is_object()) {
            draft.reply.usage = Some(openai_usage::from_chat(usage));
        }

        let choice = &event["choices"][0];
        if draft.reply.logprobs.is_empty() {
            let candidates = list(&choice["logprobs"]["content"][0]["top_logprobs"]);
            draft.reply.logprobs = candidates.iter().filter_map(read_logprob).collect();
        }

        // A reply that is not streamed has `message` in place of `delta`.
        read_delta(choice.get("delta").unwrap_or(&choice["message"]), draft);

        if !choice["error"].is_null() {
            draft.fail(choice);
        }
        read_finish_reason(text(&choice["finish_reason"]), event, draft);
    }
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
        messages.push(system_message(request, target));
    }

    // A turn is a user's message and all that answers it.
    let turns = request
        .messages
        .chunk_by(|_, next| !matches!(next, Body::User(_)));
    let echo = ReasoningEcho::new(request, target);

    for turn in turns {
        let in_tool_turn = turn.iter().any(|body| matches!(body, Body::Tool(_)));

        for body in turn {
            let message = match body {
                Body::User(prompt) => json!({"role": "user", "content": user_content(prompt)}),
                Body::Assistant(reply) => {
                    let mut message = assistant_message(reply);
                    echo.add_to(&mut message, reply, in_tool_turn);
                    message
                }
                Body::Tool(result) => json!({
                    "role": "tool",
                    "tool_call_id": result.id,
                    "content": result.output,
                }),
                _ => continue,
            };
            messages.push(message);
        }
    }
    messages
}

fn system_message(request: &Request, target: &Target) -> Value {
    let content = match &request.reuse {
        Reuse::Instructions(shared) if needs_cache_marks(target) => {
            cached_system(&request.system, shared)
        }
        _ => json!(request.system),
    };

    json!({"role": "system", "content": content})
}

fn user_content(prompt: &Prompt) -> Value {
    if prompt.media().next().is_none() {
        return prompt.full_text().into();
    }

    let mut parts = vec![text_part(&prompt.full_text())];
    parts.extend(prompt.media().map(media_part));
    parts.into()
}

fn media_part(file: &Attachment) -> Value {
    if file.is_pdf() {
        json!({
            "type": "file",
            "file": {"filename": file.name, "file_data": file.data_url()},
        })
    } else {
        json!({"type": "image_url", "image_url": {"url": file.data_url()}})
    }
}

fn assistant_message(reply: &Reply) -> Value {
    let mut message = json!({"role": "assistant", "content": reply.text});
    if !reply.calls.is_empty() {
        message["tool_calls"] = reply.calls.iter().map(tool_call).collect();
    }
    message
}

fn tool_call(call: &ToolCall) -> Value {
    json!({
        "id": call.id,
        "type": "function",
        "function": {
            "name": call.name,
            "arguments": sendable_arguments(call).to_string(),
        },
    })
}

fn tool(spec: &ToolSpec) -> Value {
    let function = json!({
        "name": spec.name,
        "description": spec.description,
        "parameters": spec.parameters,
    });

    json!({"type": "function", "function": with_strict(function, spec.strict)})
}

fn read_logprob(candidate: &Value) -> Option<(String, f64)> {
    let logprob = candidate["logprob"].as_f64()?;
    Some((text(&candidate["token"]).to_owned(), logprob))
}

fn read_delta(delta: &Value, draft: &mut Draft) {
    chat_reasoning::read(delta, draft);

    // The content is a text or a list of parts.
    draft.push_text(text(&delta["content"]));
    draft.push_refusal(text(&delta["refusal"]));
    for part in list(&delta["content"]) {
        draft.push_text(text(&part["text"]));
    }

    for call in list(&delta["tool_calls"]) {
        let position = CallDelta::read(call).add_to(draft);
        chat_reasoning::read_extra(call, position, draft);
    }
}

fn read_finish_reason(reason: &str, event: &Value, draft: &mut Draft) {
    if reason.is_empty() {
        return;
    }
    draft.stopped = true;

    let failure = match reason.to_lowercase().as_str() {
        "length" | "max_tokens" | "model_length" | "model_context_window_exceeded" => {
            draft.reply.cut_off = true;
            return;
        }
        "content_filter" | "sensitive" => Failure::new(
            Cause::Moderation,
            "the provider's content filter stopped the reply",
        ),
        reason if reason.contains("malformed") => {
            Failure::new(Cause::MalformedCall, "the model's call was malformed")
        }
        // Where the event has an error, its own words are better.
        "error" | "abort" | "network_error" | "insufficient_system_resource"
            if event["error"].is_null() =>
        {
            Failure::new(Cause::Outage, "the provider broke the reply off")
        }
        _ => return,
    };
    draft.failure.get_or_insert(failure);
}

/// A piece of a tool call. Servers leave out or repeat ids, indexes and names, so a new call is
/// told by whichever is there.
struct CallDelta<'a> {
    index: Option<u64>,
    id: &'a str,
    name: &'a str,
    arguments: String,
}

impl<'a> CallDelta<'a> {
    fn read(delta: &'a Value) -> Self {
        let arguments = match &delta["function"]["arguments"] {
            Value::Null => String::new(),
            text_or_object => plain(text_or_object),
        };

        Self {
            index: delta["index"].as_u64(),
            id: text(&delta["id"]),
            name: text(&delta["function"]["name"]),
            arguments,
        }
    }

    /// Returns the position of the call that it has become part of.
    fn add_to(self, draft: &mut Draft) -> Option<usize> {
        if let Some(position) = self.likeliest_call(draft)
            && let Some(call) = draft.reply.calls.get_mut(position)
            && self.continues(call)
        {
            self.extend(call);
            return Some(position);
        }

        if self.id.is_empty() && self.name.is_empty() && self.arguments.is_empty() {
            return None;
        }
        let position = draft.reply.calls.len();
        draft.open_call(self.index, self.id, self.name, self.arguments);
        Some(position)
    }

    /// The position of the call with its index. Without an index: that with its id, or the last.
    fn likeliest_call(&self, draft: &Draft) -> Option<usize> {
        if self.index.is_some() {
            return draft.call_position(self.index);
        }

        let calls = &draft.reply.calls;
        let has_its_id = |call: &ToolCall| !self.id.is_empty() && call.id == self.id;
        calls
            .iter()
            .rposition(has_its_id)
            .or(calls.len().checked_sub(1))
    }

    fn continues(&self, call: &ToolCall) -> bool {
        let has_other_id = !self.id.is_empty() && !call.id.is_empty() && call.id != self.id;
        let is_named_again = !self.name.is_empty() && !call.name.is_empty();
        if !is_named_again {
            // Some servers give each piece an id of its own. The index holds those together.
            return !has_other_id || self.index.is_some();
        }
        if has_other_id || self.name != call.name {
            return false;
        }

        // More arguments after whole ones are a second call of the same tool.
        self.arguments.is_empty() || serde_json::from_str::<Value>(&call.arguments).is_err()
    }

    fn extend(&self, call: &mut ToolCall) {
        call.arguments.push_str(&self.arguments);

        if call.id.is_empty() {
            call.id.push_str(self.id);
        }
        if call.name.is_empty() {
            call.name.push_str(self.name);
        }
    }
}
