//! Tests across the folder, and the sample streams that they share.

mod attempts;
mod bodies;
mod refusals;
mod streams;

use serde_json::{Value, json};

use super::{
    Model,
    decoder::{CallForm, Decoder},
};
use crate::{
    config::{Api, Config},
    message::{Event, Events, Reply},
};

/// The model `p:m` on `api`, with further `settings` for its provider. It is never sent anything.
fn model(api: Api, settings: &str) -> Model {
    let api = json!(api);
    let text = format!("[providers.p]\napi = {api}\nbase_url = 'http://127.0.0.1:1'\n{settings}");

    Model::new(&Config::from_text(&text).unwrap(), "p:m").unwrap()
}

/// What came of a stream.
#[derive(Debug, PartialEq)]
struct Decoded {
    /// The reply, or the words of the failure.
    outcome: Result<Reply, FailureText>,
    /// The text that was streamed on the way.
    shown: String,
}

#[derive(Debug, PartialEq)]
struct FailureText(String);

fn decode_pieces(api: Api, call_form: CallForm, pieces: &[&[u8]]) -> Decoded {
    let (events, mut receiver) = Events::channel();
    let mut decoder = Decoder::new(api, events, call_form);

    let outcome = match pieces.iter().find_map(|piece| decoder.feed(piece).err()) {
        Some(failure) => Err(failure),
        None => decoder.finish(),
    };

    let mut shown = String::new();
    while let Ok(event) = receiver.try_recv() {
        if let Event::Text { text } = event {
            shown += &text;
        }
    }
    Decoded {
        outcome: outcome.map_err(|failure| FailureText(failure.message)),
        shown,
    }
}

fn decode(api: Api, stream: &str) -> Decoded {
    decode_pieces(api, CallForm::Native, &[stream.as_bytes()])
}

fn prompted_weather() -> CallForm {
    CallForm::Prompted(vec!["weather".to_owned()])
}

/// Decodes a reply that comes in these `pieces` of text, and may call `weather` in them.
fn decode_prompted(pieces: impl IntoIterator<Item = impl ToString>) -> Decoded {
    let as_delta = |piece: String| json!({"content": piece});
    let deltas: Vec<Value> = pieces
        .into_iter()
        .map(|piece| as_delta(piece.to_string()))
        .collect();

    let stream = chat_stream(&deltas, "stop");
    decode_pieces(Api::OpenaiChat, prompted_weather(), &[stream.as_bytes()])
}

/// Each call as its name and its arguments.
fn calls(reply: &Reply) -> Vec<String> {
    let calls = reply.calls.iter();
    calls
        .map(|call| format!("{} {}", call.name, call.shown_arguments()))
        .collect()
}

fn sse(events: &[Value]) -> String {
    events
        .iter()
        .map(|event| format!("data: {event}\n\n"))
        .collect()
}

fn chat_stream(deltas: &[Value], finish_reason: &str) -> String {
    let as_event = |delta| json!({"choices": [{"delta": delta}]});
    let mut events: Vec<Value> = deltas.iter().map(as_event).collect();

    events.push(json!({"choices": [{"delta": {}, "finish_reason": finish_reason}]}));
    sse(&events)
}

/// For each API, a stream with the same signed reasoning, text, call and usage.
fn samples() -> Vec<(Api, String)> {
    vec![
        (Api::OpenaiChat, chat_sample()),
        (Api::Anthropic, anthropic_sample()),
        (Api::OpenaiResponses, responses_sample()),
        (Api::Gemini, gemini_sample()),
    ]
}

fn chat_sample() -> String {
    let reasoning = json!({
        "reasoning": "hmm",
        "reasoning_details": [{"type": "reasoning.text", "text": "hmm", "signature": "SIGNED"}],
    });
    let call = json!({
        "tool_calls": [{
            "index": 0,
            "id": "c1",
            "function": {"name": "weather", "arguments": r#"{"city":"Århus"}"#},
        }],
    });
    let usage = json!({
        "choices": [],
        "usage": {
            "prompt_tokens": 9,
            "completion_tokens": 4,
            "prompt_tokens_details": {"cached_tokens": 2},
        },
    });

    let reply = chat_stream(&[reasoning, json!({"content": "雨 🌧"}), call], "tool_calls");
    format!(": hello\r\n\r\n{reply}{}data: [DONE]\n\n", sse(&[usage]))
}

fn anthropic_sample() -> String {
    fn start(index: u8, block: Value) -> Value {
        json!({"type": "content_block_start", "index": index, "content_block": block})
    }
    fn delta(index: u8, delta: Value) -> Value {
        json!({"type": "content_block_delta", "index": index, "delta": delta})
    }
    let usage = json!({"input_tokens": 7, "cache_read_input_tokens": 2, "output_tokens": 1});

    sse(&[
        json!({"type": "message_start", "message": {"usage": usage}}),
        start(0, json!({"type": "thinking", "thinking": ""})),
        delta(0, json!({"thinking": "hmm"})),
        delta(0, json!({"signature": "SIGNED"})),
        json!({"type": "ping"}),
        delta(1, json!({"text": "雨 🌧"})),
        start(
            2,
            json!({"type": "tool_use", "id": "c1", "name": "weather", "input": {}}),
        ),
        delta(2, json!({"partial_json": r#"{"city":"#})),
        delta(2, json!({"partial_json": r#""Århus"}"#})),
        json!({
            "type": "message_delta",
            "delta": {"stop_reason": "tool_use"},
            "usage": {"output_tokens": 4},
        }),
    ])
}

fn responses_sample() -> String {
    let usage = json!({
        "input_tokens": 9,
        "output_tokens": 4,
        "input_tokens_details": {"cached_tokens": 2},
    });

    sse(&[
        json!({"type": "response.reasoning_summary_text.delta", "delta": "hmm"}),
        json!({
            "type": "response.output_item.done",
            "item": {"type": "reasoning", "encrypted_content": "SIGNED"},
        }),
        json!({"type": "response.output_text.delta", "delta": "雨 🌧"}),
        json!({
            "type": "response.output_item.added",
            "output_index": 2,
            "item": {"type": "function_call", "call_id": "c1", "name": "weather"},
        }),
        json!({
            "type": "response.function_call_arguments.delta",
            "output_index": 2,
            "delta": r#"{"city":"Århus"}"#,
        }),
        json!({"type": "response.completed", "response": {"usage": usage}}),
    ])
}

fn gemini_sample() -> String {
    let call = json!({
        "functionCall": {"id": "c1", "name": "weather", "args": {"city": "Århus"}},
        "thoughtSignature": "SIGNED",
    });

    sse(&[
        json!({"candidates": [{"content": {"parts": [{"text": "hmm", "thought": true}]}}]}),
        json!({
            "candidates": [{
                "content": {"parts": [{"text": "雨 🌧"}, call]},
                "finishReason": "STOP",
            }],
            "usageMetadata": {
                "promptTokenCount": 9,
                "candidatesTokenCount": 3,
                "thoughtsTokenCount": 1,
                "cachedContentTokenCount": 2,
            },
        }),
    ])
}
