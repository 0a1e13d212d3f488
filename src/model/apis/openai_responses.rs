//! OpenAI's Responses API, used without server-side state.

use reqwest::Url;
use serde_json::{Value, json};

use super::{chat_parameters, openai_usage};
use crate::{
    message::{Attachment, Body, Part, Slot, ToolResult, ToolSpec},
    model::{
        Cause, Failure, Request,
        draft::Draft,
        known,
        quirks::Quirk,
        wire::{self, Target, Wire, list, number, text},
    },
};

pub struct OpenaiResponses;

impl Wire for OpenaiResponses {
    fn name(&self) -> &'static str {
        "openai-responses"
    }

    fn locate(&self, url: &mut Url, _: &str) {
        wire::extend_path(url, "responses");
    }

    fn keeps_order(&self) -> bool {
        true
    }

    fn takes_media_in(&self, _: &ToolResult) -> bool {
        true
    }

    fn body(&self, request: &Request, target: &Target) -> Value {
        let input: Vec<Value> = request.messages.iter().flat_map(items).collect();
        let mut body =
            json!({"model": target.model, "input": input, "stream": true, "store": false});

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
            let format = json!({"type": "json_schema", "name": "answer", "schema": schema, "strict": request.strict});
            body["text"] = json!({"format": format});
        }
        if let Some(name) = wire::forced(request) {
            body["tool_choice"] = json!({"type": "function", "name": name});
        }

        wire::merge(&mut body, &request.parameters);
        if let Some(effort) = request.effort {
            wire::set_within(&mut body, "reasoning", "effort", json!(effort));
        }
        body
    }

    fn finish(&self, body: &mut Value, target: &Target) {
        chat_parameters::translate(body);
        // Other servers take some of them on this API too.
        if target.provider.also_has_chat {
            chat_parameters::drop_chats_own(body);
        }
    }

    fn read(&self, event: &Value, draft: &mut Draft) {
        let (index, delta, item) = (
            event["output_index"].as_u64(),
            text(&event["delta"]),
            &event["item"],
        );
        match text(&event["type"]).trim_start_matches("response.") {
            "output_text.delta" => draft.text(delta),
            "refusal.delta" => draft.refusal(delta),
            "reasoning_summary_text.delta" | "reasoning_text.delta" => draft.reasoning(delta),
            "reasoning_summary_part.added" if number(&event["summary_index"]) > 0 => {
                draft.reasoning("\n\n")
            }
            "function_call_arguments.delta" => draft
                .call_at(index)
                .into_iter()
                .for_each(|call| call.arguments.push_str(delta)),
            "output_item.added" => open_item(item, index, draft),
            "output_item.done" => close_item(item, index, draft),
            "completed" | "incomplete" | "failed" => end(&event["response"], draft),
            _ if event["object"] == "response" => end(event, draft),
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

fn items(body: &Body) -> Vec<Value> {
    match body {
        Body::User(prompt) => {
            vec![
                json!({"type": "message", "role": "user", "content": content(&prompt.full_text(), prompt.media())}),
            ]
        }
        Body::Assistant(reply) => reply.parts().into_iter().filter_map(output_item).collect(),
        Body::Tool(result) => {
            let output = if result.media.is_empty() {
                json!(result.output)
            } else {
                content(&result.output, &result.media)
            };
            vec![json!({"type": "function_call_output", "call_id": result.id, "output": output})]
        }
        _ => Vec::new(),
    }
}

fn content<'a>(text: &str, media: impl IntoIterator<Item = &'a Attachment>) -> Value {
    let part = |file: &Attachment| {
        if file.is_pdf() {
            json!({"type": "input_file", "filename": file.name, "file_data": file.data_url()})
        } else {
            json!({"type": "input_image", "image_url": file.data_url(), "detail": "auto"})
        }
    };
    [json!({"type": "input_text", "text": text})]
        .into_iter()
        .chain(media.into_iter().map(part))
        .collect()
}

fn output_item(part: Part) -> Option<Value> {
    match part {
        // Its id would make the server look for an item that it never stored.
        Part::Signed(item) => Some(json!({
            "type": "reasoning",
            "summary": list(&item["summary"]),
            "encrypted_content": item.get("encrypted_content")?,
        })),
        Part::Text { text, phase } => {
            let content = json!([{"type": "output_text", "text": text}]);
            let mut message = json!({"type": "message", "role": "assistant", "content": content});
            if let Some(phase) = phase {
                message["phase"] = phase.into();
            }
            Some(message)
        }
        Part::Call(call) => {
            let arguments = wire::sendable_arguments(call).to_string();
            Some(
                json!({"type": "function_call", "call_id": call.id, "name": call.name, "arguments": arguments}),
            )
        }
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
        "reasoning" if item["encrypted_content"].is_string() => draft.sign(item.clone()),
        "message" => {
            draft.flush_text();
            if let (Some(Slot::Text { phase, .. }), Some(given)) =
                (draft.reply.order.last_mut(), item["phase"].as_str())
            {
                *phase = Some(given.to_owned());
            }
        }
        "function_call" => read_call(item, index, draft),
        _ => {}
    }
}

fn read_call(item: &Value, index: Option<u64>, draft: &mut Draft) {
    let id = text(&item["call_id"]);
    let arguments = text(&item["arguments"]);
    match draft
        .call_at(index)
        .filter(|call| index.is_some() || call.id == id)
    {
        Some(call) if !arguments.is_empty() => arguments.clone_into(&mut call.arguments),
        Some(_) => {}
        None => draft.open_call(index, id, text(&item["name"]), arguments.to_owned()),
    }
}

/// For a server that sent no deltas, and gives the whole reply at the end.
fn read_whole(output: &[Value], draft: &mut Draft) {
    draft.reply.signed.clear();
    draft.reply.order.clear();

    for item in output {
        open_item(item, None, draft);
        for part in list(&item["content"]) {
            match text(&part["type"]) {
                "output_text" => draft.text(text(&part["text"])),
                "refusal" => draft.refusal(text(&part["refusal"])),
                _ => {}
            }
        }
        close_item(item, None, draft);
    }
}

fn end(response: &Value, draft: &mut Draft) {
    draft.flush_text();
    if draft.reply.text.is_empty() && draft.reply.calls.is_empty() {
        read_whole(list(&response["output"]), draft);
    }
    let usage = &response["usage"];
    draft.reply.usage = usage
        .is_object()
        .then(|| openai_usage::read(usage, "input", "output"));

    match text(&response["incomplete_details"]["reason"]) {
        _ if !response["error"].is_null() => draft.fail(response),
        "" if response["status"] == "failed" => {
            draft.failure = Some(Failure::new(
                Cause::Outage,
                "the provider broke the reply off",
            ));
        }
        "" => {}
        "content_filter" => {
            draft.failure = Some(Failure::new(
                Cause::Moderation,
                "the reply was stopped: content_filter",
            ));
        }
        "max_output_tokens" => draft.reply.cut_off = true,
        reason => {
            draft.failure = Some(Failure::new(
                Cause::Reply,
                format!("the reply was stopped: {reason}"),
            ))
        }
    }
    draft.ended = true;
}
