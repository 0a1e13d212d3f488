//! OpenAI's Responses API, used without state on the server.

use reqwest::Url;
use serde_json::{Value, json};

use super::{Adapter, Target, chat_parameters, extend_path, openai_usage};
use crate::{
    message::{Attachment, Body, Part, Prompt, Slot, ToolResult, ToolSpec},
    model::{
        Cause, Failure, Request,
        draft::Draft,
        history::calls::sendable_arguments,
        json::{self, list, number, text},
        known,
        quirks::Quirk,
    },
};

/// The adapter for `api = "openai-responses"`.
pub struct OpenaiResponses;

impl Adapter for OpenaiResponses {
    fn name(&self) -> &'static str {
        "openai-responses"
    }

    fn add_reply_path(&self, url: &mut Url, _model: &str) {
        extend_path(url, "responses");
    }

    fn history_key(&self) -> &'static str {
        "input"
    }

    fn keeps_order(&self) -> bool {
        true
    }

    fn takes_media_in(&self, _result: &ToolResult) -> bool {
        true
    }

    fn body(&self, request: &Request, target: &Target) -> Value {
        let mut body = json!({
            "model": target.model,
            "input": input_items(&request.messages),
            "stream": true,
            "store": false,
        });

        // With nothing stored on the server, reasoning must come back encrypted to be sent again.
        if !known::is_older_gpt(target.model) && !target.quirks.has(Quirk::NoEncryptedReasoning) {
            body["include"] = json!(["reasoning.encrypted_content"]);
        }
        if !request.system.is_empty() {
            body["instructions"] = json!(request.system);
        }

        if !request.tools.is_empty() {
            body["tools"] = request.tools.iter().map(tool).collect();
        }
        if let Some(schema) = &request.output {
            body["text"] = json!({
                "format": {
                    "type": "json_schema",
                    "name": "answer",
                    "schema": schema,
                    "strict": request.strict,
                },
            });
        }
        if let Some(name) = request.forced_tool() {
            body["tool_choice"] = json!({"type": "function", "name": name});
        }

        json::merge(&mut body, &request.parameters);
        if let Some(effort) = request.effort {
            json::set_within(&mut body, "reasoning", "effort", json!(effort));
        }
        body
    }

    fn finish_body(&self, body: &mut Value, target: &Target) {
        chat_parameters::translate(body);

        // Only OpenAI's own service refuses these. Other servers take some on this API too.
        if target.provider.also_has_chat {
            chat_parameters::remove_untranslatable(body);
        }
    }

    fn read(&self, event: &Value, draft: &mut Draft) {
        let index = event["output_index"].as_u64();
        let delta = text(&event["delta"]);

        match text(&event["type"]).trim_start_matches("response.") {
            "output_text.delta" => draft.push_text(delta),
            "refusal.delta" => draft.push_refusal(delta),
            "reasoning_summary_text.delta" | "reasoning_text.delta" => draft.push_reasoning(delta),
            "reasoning_summary_part.added" if number(&event["summary_index"]) > 0 => {
                draft.push_reasoning("\n\n");
            }
            "function_call_arguments.delta" => {
                if let Some(call) = draft.call_at(index) {
                    call.arguments.push_str(delta);
                }
            }
            "output_item.added" => open_item(&event["item"], index, draft),
            "output_item.done" => close_item(&event["item"], index, draft),
            "completed" | "incomplete" | "failed" => read_end(&event["response"], draft),
            // A reply that is not streamed.
            _ if event["object"] == "response" => read_end(event, draft),
            _ => {}
        }
    }
}

fn tool(spec: &ToolSpec) -> Value {
    json!({
        "type": "function",
        "name": spec.name,
        "description": spec.description,
        "parameters": spec.parameters,
        "strict": spec.strict,
    })
}

fn input_items(messages: &[Body]) -> Vec<Value> {
    let mut items = Vec::new();

    for body in messages {
        match body {
            Body::User(prompt) => items.push(user_item(prompt)),
            Body::Assistant(reply) => {
                items.extend(reply.parts().into_iter().filter_map(reply_item))
            }
            Body::Tool(result) => items.push(result_item(result)),
            _ => {}
        }
    }
    items
}

fn user_item(prompt: &Prompt) -> Value {
    json!({
        "type": "message",
        "role": "user",
        "content": content(&prompt.full_text(), prompt.media()),
    })
}

fn result_item(result: &ToolResult) -> Value {
    let output = if result.media.is_empty() {
        json!(result.output)
    } else {
        content(&result.output, &result.media)
    };

    json!({
        "type": "function_call_output",
        "call_id": result.id,
        "output": output,
    })
}

fn content<'a>(text: &str, media: impl IntoIterator<Item = &'a Attachment>) -> Value {
    let mut parts = vec![json!({"type": "input_text", "text": text})];
    parts.extend(media.into_iter().map(media_part));
    parts.into()
}

fn media_part(file: &Attachment) -> Value {
    if file.is_pdf() {
        json!({
            "type": "input_file",
            "filename": file.name,
            "file_data": file.data_url(),
        })
    } else {
        json!({
            "type": "input_image",
            "image_url": file.data_url(),
            "detail": "auto",
        })
    }
}

fn reply_item(part: Part) -> Option<Value> {
    match part {
        // Its id would make the server look for an item that it never stored.
        Part::Signed(item) => Some(json!({
            "type": "reasoning",
            "summary": list(&item["summary"]),
            "encrypted_content": item.get("encrypted_content")?,
        })),
        Part::Text { text, phase } => {
            let mut message = json!({
                "type": "message",
                "role": "assistant",
                "content": [{"type": "output_text", "text": text}],
            });
            if let Some(phase) = phase {
                message["phase"] = phase.into();
            }
            Some(message)
        }
        Part::Call(call) => Some(json!({
            "type": "function_call",
            "call_id": call.id,
            "name": call.name,
            "arguments": sendable_arguments(call).to_string(),
        })),
    }
}

fn open_item(item: &Value, index: Option<u64>, draft: &mut Draft) {
    draft.is_thinking = item["type"] == "reasoning";

    match text(&item["type"]) {
        "message" => draft.open_text(item["phase"].as_str()),
        "function_call" => read_call(item, index, draft),
        _ => {}
    }
}

fn close_item(item: &Value, index: Option<u64>, draft: &mut Draft) {
    draft.is_thinking = false;

    match text(&item["type"]) {
        "reasoning" if item["encrypted_content"].is_string() => draft.push_signed(item.clone()),
        "message" => {
            draft.flush_text();
            if let Some(given) = item["phase"].as_str()
                && let Some(Slot::Text { phase, .. }) = draft.reply.order.last_mut()
            {
                *phase = Some(given.to_owned());
            }
        }
        "function_call" => read_call(item, index, draft),
        _ => {}
    }
}

/// A call's item comes twice, when it opens and when it is done.
fn read_call(item: &Value, index: Option<u64>, draft: &mut Draft) {
    let id = text(&item["call_id"]);
    let arguments = text(&item["arguments"]);

    match draft.call_at(index) {
        Some(call) if index.is_some() || call.id == id => {
            if !arguments.is_empty() {
                arguments.clone_into(&mut call.arguments);
            }
        }
        _ => draft.open_call(index, id, text(&item["name"]), arguments.to_owned()),
    }
}

fn read_end(response: &Value, draft: &mut Draft) {
    draft.flush_text();
    if draft.reply.text.is_empty() && draft.reply.calls.is_empty() {
        read_whole_output(list(&response["output"]), draft);
    }

    let usage = &response["usage"];
    draft.reply.usage = usage
        .is_object()
        .then(|| openai_usage::from_responses(usage));

    if response["error"].is_null() {
        read_status(response, draft);
    } else {
        draft.fail(response);
    }
    draft.ended = true;
}

/// For a server that sent no deltas, and gives the whole reply at the end.
fn read_whole_output(output: &[Value], draft: &mut Draft) {
    draft.reply.signed.clear();
    draft.reply.order.clear();

    for item in output {
        open_item(item, None, draft);
        for part in list(&item["content"]) {
            match text(&part["type"]) {
                "output_text" => draft.push_text(text(&part["text"])),
                "refusal" => draft.push_refusal(text(&part["refusal"])),
                _ => {}
            }
        }
        close_item(item, None, draft);
    }
}

fn read_status(response: &Value, draft: &mut Draft) {
    let reason = text(&response["incomplete_details"]["reason"]);
    let stopped = |cause| Failure::new(cause, format!("the reply was stopped: {reason}"));

    match reason {
        "" if response["status"] == "failed" => {
            draft.failure = Some(Failure::new(
                Cause::Outage,
                "the provider broke the reply off",
            ));
        }
        "" => {}
        "max_output_tokens" => draft.reply.cut_off = true,
        "content_filter" => draft.failure = Some(stopped(Cause::Moderation)),
        _ => draft.failure = Some(stopped(Cause::UnusableReply)),
    }
}
