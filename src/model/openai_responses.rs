//! OpenAI's Responses API, used without server-side state.

use reqwest::Url;
use serde_json::{Value, json};

use super::{
    Cause, Failure, Request,
    draft::Draft,
    wire::{self, Wire, list, number, text},
};
use crate::{
    config::Provider,
    message::{Body, ToolSpec, Usage},
};

pub struct OpenaiResponses;

impl Wire for OpenaiResponses {
    fn name(&self) -> &'static str {
        "openai-responses"
    }

    fn locate(&self, url: &mut Url, _: &str) {
        wire::extend_path(url, "responses");
    }

    fn body(&self, request: &Request, model: &str, _: &Provider) -> Value {
        let input: Vec<Value> = request.messages.iter().flat_map(items).collect();
        // With nothing stored on the server, reasoning must come back encrypted to be sent again.
        let mut body = json!({"model": model, "input": input, "stream": true, "store": false, "include": ["reasoning.encrypted_content"]});
        if !request.system.is_empty() {
            body["instructions"] = json!(request.system);
        }
        let tool = |spec: &ToolSpec| json!({"type": "function", "name": spec.name, "description": spec.description, "parameters": spec.parameters, "strict": spec.strict});
        if !request.tools.is_empty() {
            body["tools"] = request.tools.iter().map(tool).collect();
        }
        if let Some(schema) = &request.output {
            body["text"] = json!({"format": {"type": "json_schema", "name": "answer", "schema": schema, "strict": request.strict}});
        }
        if let Some(name) = wire::forced(request) {
            body["tool_choice"] = json!({"type": "function", "name": name});
        }
        wire::merge(&mut body, &request.parameters);
        wire::rename(&mut body, "max_tokens", "max_output_tokens");
        body
    }

    fn read(&self, event: &Value, draft: &mut Draft) {
        let (index, delta, item) = (event["output_index"].as_u64(), text(&event["delta"]), &event["item"]);
        match text(&event["type"]).trim_start_matches("response.") {
            "output_text.delta" | "refusal.delta" => draft.text(delta),
            "reasoning_summary_text.delta" | "reasoning_text.delta" => draft.reasoning(delta),
            "reasoning_summary_part.added" if number(&event["summary_index"]) > 0 => draft.reasoning("\n\n"),
            "function_call_arguments.delta" => {
                draft.call_at(index).into_iter().for_each(|call| call.arguments.push_str(delta))
            }
            "output_item.added" if item["type"] == "function_call" => read_item(item, index, draft),
            "output_item.done" => read_item(item, index, draft),
            "completed" | "incomplete" | "failed" => end(&event["response"], draft),
            _ if event["object"] == "response" => end(event, draft),
            _ => {}
        }
    }
}

fn items(body: &Body) -> Vec<Value> {
    match body {
        Body::User(prompt) => {
            let media = prompt.media().map(|file| match file.is_pdf() {
                true => json!({"type": "input_file", "filename": file.name, "file_data": file.data_url()}),
                false => json!({"type": "input_image", "image_url": file.data_url(), "detail": "auto"}),
            });
            let content: Vec<Value> = [json!({"type": "input_text", "text": prompt.full_text()})]
                .into_iter()
                .chain(media)
                .collect();
            vec![json!({"type": "message", "role": "user", "content": content})]
        }
        Body::Assistant(reply) => {
            let said = json!({"type": "message", "role": "assistant", "content": [{"type": "output_text", "text": reply.text}]});
            let calls = reply.calls.iter().map(|call| {
                let arguments = wire::sendable_arguments(call).to_string();
                json!({"type": "function_call", "call_id": call.id, "name": call.name, "arguments": arguments})
            });
            reply
                .signed
                .iter()
                .cloned()
                .chain((!reply.text.is_empty()).then_some(said))
                .chain(calls)
                .collect()
        }
        Body::Tool(result) => {
            vec![json!({"type": "function_call_output", "call_id": result.id, "output": result.output})]
        }
        _ => Vec::new(),
    }
}

fn read_item(item: &Value, index: Option<u64>, draft: &mut Draft) {
    let (id, arguments) = (text(&item["call_id"]), text(&item["arguments"]));
    match text(&item["type"]) {
        "reasoning" if item["encrypted_content"].is_string() => draft.reply.signed.push(item.clone()),
        "function_call" => match draft.call_at(index).filter(|call| index.is_some() || call.id == id) {
            Some(call) if !arguments.is_empty() => arguments.clone_into(&mut call.arguments),
            Some(_) => {}
            None => draft.open_call(index, id, text(&item["name"]), arguments.to_owned()),
        },
        _ => {}
    }
}

fn end(response: &Value, draft: &mut Draft) {
    // A server that sent no deltas gives the whole reply here.
    if draft.reply.text.is_empty() && draft.reply.calls.is_empty() {
        draft.reply.signed.clear();
        for item in list(&response["output"]) {
            read_item(item, None, draft);
            let said = list(&item["content"]).iter().filter(|part| part["type"] == "output_text");
            said.for_each(|part| draft.text(text(&part["text"])));
        }
    }
    let usage = &response["usage"];
    draft.reply.usage = usage.is_object().then(|| Usage {
        input_tokens: number(&usage["input_tokens"]),
        output_tokens: number(&usage["output_tokens"]),
        cached_tokens: number(&usage["input_tokens_details"]["cached_tokens"]),
        reasoning_tokens: number(&usage["output_tokens_details"]["reasoning_tokens"]),
        cost: None,
    });
    match text(&response["incomplete_details"]["reason"]) {
        _ if !response["error"].is_null() => draft.fail(response),
        "" => {}
        "max_output_tokens" => draft.reply.cut_off = true,
        reason => {
            draft.failure = Some(Failure::new(Cause::Reply, format!("the reply was stopped: {reason}")))
        }
    }
    draft.ended = true;
}
