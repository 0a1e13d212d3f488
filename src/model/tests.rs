use proptest::prelude::*;
use serde_json::{Value, json};

use super::{decoder::Decoder, *};
use crate::message::{
    Attachment, Body, Event, Events, Outcome, Prompt, Reply, ToolCall, ToolResult, ToolSpec,
};

fn sse(events: &[Value]) -> String {
    events
        .iter()
        .map(|event| format!("data: {event}\n\n"))
        .collect()
}

fn chat(deltas: &[Value], finish: &str) -> String {
    let chunks = deltas
        .iter()
        .map(|delta| json!({"choices": [{"delta": delta}]}));
    sse(&chunks
        .chain([json!({"choices": [{"delta": {}, "finish_reason": finish}]})])
        .collect::<Vec<_>>())
}

/// The reply, and the text that was streamed on the way.
fn decode(api: Api, pieces: &[&[u8]], prompted: bool) -> (Result<Reply, String>, String) {
    let (events, mut heard) = Events::channel();
    let mut decoder = Decoder::new(api, events, prompted.then(|| vec!["weather".to_owned()]));
    let reply = pieces
        .iter()
        .try_for_each(|piece| decoder.feed(piece).map(drop))
        .and_then(|()| decoder.finish());
    let text = std::iter::from_fn(|| heard.try_recv().ok()).filter_map(|event| {
        if let Event::Text { text } = event {
            Some(text)
        } else {
            None
        }
    });
    (reply.map_err(|failure| failure.words), text.collect())
}

fn read(api: Api, stream: &str) -> Result<Reply, String> {
    decode(api, &[stream.as_bytes()], false).0
}

fn calls(reply: &Reply) -> Vec<String> {
    reply
        .calls
        .iter()
        .map(|call| format!("{} {}", call.name, call.shown_arguments()))
        .collect()
}

/// For each API, a stream with signed reasoning, text and a call.
fn samples() -> Vec<(Api, String)> {
    let call = json!({"tool_calls": [{"index": 0, "id": "c1", "function": {"name": "weather", "arguments": "{\"city\":\"Århus\"}"}}]});
    let signed = json!({"reasoning": "hmm", "reasoning_details": [{"type": "reasoning.text", "text": "hmm", "signature": "SIGNED"}]});
    let usage = json!({"choices": [], "usage": {"prompt_tokens": 9, "completion_tokens": 4, "prompt_tokens_details": {"cached_tokens": 2}}});
    let openai = format!(
        ": hello\r\n\r\n{}{}data: [DONE]\n\n",
        chat(&[signed, json!({"content": "雨 🌧"}), call], "tool_calls"),
        sse(&[usage])
    );
    let delta = |index: u8, delta: Value| json!({"type": "content_block_delta", "index": index, "delta": delta});
    let anthropic = sse(&[
        json!({"type": "message_start", "message": {"usage": {"input_tokens": 7, "cache_read_input_tokens": 2, "output_tokens": 1}}}),
        json!({"type": "content_block_start", "index": 0, "content_block": {"type": "thinking", "thinking": ""}}),
        delta(0, json!({"thinking": "hmm"})),
        delta(0, json!({"signature": "SIGNED"})),
        json!({"type": "ping"}),
        delta(1, json!({"text": "雨 🌧"})),
        json!({"type": "content_block_start", "index": 2, "content_block": {"type": "tool_use", "id": "c1", "name": "weather", "input": {}}}),
        delta(2, json!({"partial_json": "{\"city\":"})),
        delta(2, json!({"partial_json": "\"Århus\"}"})),
        json!({"type": "message_delta", "delta": {"stop_reason": "tool_use"}, "usage": {"output_tokens": 4}}),
    ]);
    let responses = sse(&[
        json!({"type": "response.reasoning_summary_text.delta", "delta": "hmm"}),
        json!({"type": "response.output_item.done", "item": {"type": "reasoning", "encrypted_content": "SIGNED"}}),
        json!({"type": "response.output_text.delta", "delta": "雨 🌧"}),
        json!({"type": "response.output_item.added", "output_index": 2, "item": {"type": "function_call", "call_id": "c1", "name": "weather"}}),
        json!({"type": "response.function_call_arguments.delta", "output_index": 2, "delta": "{\"city\":\"Århus\"}"}),
        json!({"type": "response.completed", "response": {"usage": {"input_tokens": 9, "output_tokens": 4, "input_tokens_details": {"cached_tokens": 2}}}}),
    ]);
    let parts = json!([{"text": "雨 🌧"}, {"functionCall": {"id": "c1", "name": "weather", "args": {"city": "Århus"}}, "thoughtSignature": "SIGNED"}]);
    let gemini = sse(&[
        json!({"candidates": [{"content": {"parts": [{"text": "hmm", "thought": true}]}}]}),
        json!({"candidates": [{"content": {"parts": parts}, "finishReason": "STOP"}],
               "usageMetadata": {"promptTokenCount": 9, "candidatesTokenCount": 3, "thoughtsTokenCount": 1, "cachedContentTokenCount": 2}}),
    ]);
    vec![
        (Api::OpenaiChat, openai),
        (Api::Anthropic, anthropic),
        (Api::OpenaiResponses, responses),
        (Api::Gemini, gemini),
    ]
}

fn model(api: Api, more: &str) -> Model {
    let text = format!(
        "[providers.p]\napi = {}\nbase_url = 'http://127.0.0.1:1'\n{more}",
        json!(api)
    );
    Model::new(&Config::from_text(&text).unwrap(), "p:m").unwrap()
}

fn after(reply: Reply) -> Request {
    let result = Body::Tool(ToolResult::new(&reply.calls[0], Outcome::Done, "wet"));
    Request {
        messages: vec![Body::user("hi"), Body::Assistant(reply), result],
        tools: vec![ToolSpec::new("weather", "", json!({}))],
        ..Request::default()
    }
}

#[test]
fn every_api_gives_the_same_reply() {
    for (api, stream) in samples() {
        let reply = read(api, &stream).unwrap();
        let usage = reply.usage.unwrap();
        assert_eq!(
            (&*reply.reasoning, &*reply.text, calls(&reply)),
            (
                "hmm",
                "雨 🌧",
                vec![r#"weather {"city":"Århus"}"#.to_owned()]
            ),
            "{api:?}"
        );
        assert_eq!(
            (usage.input_tokens, usage.output_tokens, usage.cached_tokens),
            (9, 4, 2),
            "{api:?}"
        );
    }
}

#[test]
fn one_cut_at_any_byte_changes_nothing() {
    for (api, stream) in samples() {
        let whole = decode(api, &[stream.as_bytes()], false);
        for at in 0..stream.len() {
            let (first, second) = stream.as_bytes().split_at(at);
            assert_eq!(
                decode(api, &[first, second], false),
                whole,
                "{api:?} at {at}"
            );
        }
    }
}

proptest! {
    #![proptest_config(crate::seeded(200))]

    #[test]
    fn many_cuts_change_nothing(sample in 0..4usize, sizes in prop::collection::vec(1..40usize, 1..20)) {
        let (api, stream) = samples().swap_remove(sample);
        let (mut rest, mut pieces) = (stream.as_bytes(), Vec::new());
        for size in sizes.iter().cycle().take(stream.len()) {
            pieces.extend(rest.split_off(..(*size).min(rest.len())));
        }
        prop_assert_eq!(decode(api, &pieces, false), decode(api, &[stream.as_bytes()], false));
    }

    #[test]
    fn a_damaged_stream_never_panics(sample in 0..4usize, at: prop::sample::Index, junk: Vec<u8>, prompted: bool) {
        let (api, stream) = samples().swap_remove(sample);
        let (first, second) = stream.as_bytes().split_at(at.index(stream.len()));
        if let (Ok(reply), shown) = decode(api, &[first, &junk, second], prompted) {
            prop_assert_eq!(reply.text, shown);
        }
    }

    #[test]
    fn prompted_text_is_shown_once_and_never_taken_back(words in prop::collection::vec("[<{`\"}> \n:é]|tool_call|name|weather|```json", 0..30)) {
        let deltas: Vec<Value> = words.iter().map(|word| json!({"content": word})).collect();
        let (reply, shown) = decode(Api::OpenaiChat, &[chat(&deltas, "stop").as_bytes()], true);
        prop_assert_eq!(reply.unwrap().text, shown);
    }
}

#[test]
fn calls_are_told_apart_however_sloppy_their_deltas() {
    let call = |index: Value, id: Value, name: Value, arguments: &str| json!({"tool_calls": [{"index": index, "id": id, "function": {"name": name, "arguments": arguments}}]});
    let none = || Value::Null;
    let cases = [
        (
            "no index",
            vec![
                call(none(), json!("a"), json!("f"), "{"),
                call(none(), none(), none(), "}"),
                call(none(), json!("b"), json!("g"), "{}"),
            ],
        ),
        (
            "empty ids",
            vec![
                call(json!(0), json!(""), json!("f"), "{"),
                call(json!(1), json!(""), json!("g"), "{}"),
                call(json!(0), json!(""), json!(""), "}"),
            ],
        ),
        (
            "one index",
            vec![
                call(json!(0), json!("a"), json!("f"), "{}"),
                call(json!(0), json!("b"), json!("g"), "{}"),
            ],
        ),
        (
            "late name",
            vec![
                call(json!(0), json!("a"), none(), "{"),
                call(json!(0), none(), json!("f"), "}"),
                call(json!(1), json!("a"), json!("g"), ""),
            ],
        ),
    ];
    for (case, deltas) in cases {
        let reply = read(Api::OpenaiChat, &chat(&deltas, "tool_calls")).unwrap();
        assert_eq!(calls(&reply), ["f {}", "g {}"], "{case}");
        assert!(
            !reply.calls[0].id.is_empty() && reply.calls[0].id != reply.calls[1].id,
            "{case}"
        );
    }
    let cut = read(
        Api::OpenaiChat,
        &chat(&[call(json!(0), json!("a"), json!("f"), "{\"ci")], "length"),
    )
    .unwrap();
    assert!(cut.cut_off && cut.calls[0].parse_arguments().is_err());
}

#[test]
fn an_error_inside_a_stream_is_reported_in_the_providers_words() {
    for (api, event) in [
        (
            Api::OpenaiChat,
            json!({"error": {"message": "out of widgets"}}),
        ),
        (
            Api::Anthropic,
            json!({"type": "error", "error": {"type": "api_error", "message": "out of widgets"}}),
        ),
        (
            Api::OpenaiResponses,
            json!({"type": "response.failed", "response": {"error": {"message": "out of widgets"}}}),
        ),
        (
            Api::Gemini,
            json!({"error": {"code": 400, "message": "out of widgets"}}),
        ),
    ] {
        assert_eq!(
            read(api, &sse(&[event])),
            Err("out of widgets".to_owned()),
            "{api:?}"
        );
    }
}

#[test]
fn a_stream_that_just_ends_is_a_failure() {
    for (api, stream) in samples() {
        let first_event = stream.split_inclusive("}\n\n").next().unwrap();
        assert_eq!(
            read(api, first_event),
            Err("the stream ended before the reply did".to_owned()),
            "{api:?}"
        );
    }
}

#[test]
fn a_signature_goes_back_only_to_the_model_that_made_it() {
    for (api, stream) in samples() {
        let sent = |name: &str| {
            model(api, "")
                .body(&after(Reply {
                    model: name.into(),
                    ..read(api, &stream).unwrap()
                }))
                .to_string()
        };
        assert!(
            sent("p:m").contains("SIGNED") && !sent("other:m").contains("SIGNED"),
            "{api:?}"
        );
    }
}

#[test]
fn another_providers_call_ids_are_made_acceptable() {
    let call = ToolCall {
        id: "functions.weather:0|✗".into(),
        name: "weather".into(),
        arguments: "{\"broken".into(),
    };
    let body = model(Api::Anthropic, "").body(&after(Reply {
        calls: vec![call],
        model: "other:m".into(),
        ..Reply::default()
    }));
    let (call, result) = (
        &body["messages"][1]["content"][0],
        &body["messages"][2]["content"][0],
    );
    assert!(
        call["id"]
            .as_str()
            .unwrap()
            .chars()
            .all(|c| c.is_ascii_alphanumeric())
    );
    assert_eq!(
        (&call["id"], &call["input"]),
        (&result["tool_use_id"], &json!({}))
    );
}

#[test]
fn attachments_take_each_apis_form() {
    let attach = |name, bytes: &[u8]| Attachment::from_bytes(name, bytes.to_vec()).unwrap();
    let attachments = vec![
        attach("a.txt", b"words"),
        attach("b.png", b"\x89PNG"),
        attach("c.pdf", b"%PDF"),
    ];
    let request = Request {
        messages: vec![Body::User(Prompt {
            text: "Look".into(),
            attachments,
        })],
        ..Request::default()
    };
    let bodies = samples()
        .into_iter()
        .map(|(api, _)| format!("{api:?}: {}", model(api, "").body(&request)));
    insta::assert_snapshot!(bodies.collect::<Vec<_>>().join("\n"));
}

#[test]
fn prompted_calls_are_read_from_the_text_and_not_shown() {
    let call = r#"{"name": "weather", "arguments": {"city": "Lyon"}}"#;
    for text in [
        format!("Let me look.\n<tool_call>{call}</tool_call> It rains."),
        format!("Let me look.\n```json\n{call}\n```"),
        format!("Let me look.\n{call}"),
    ] {
        let deltas: Vec<Value> = text
            .chars()
            .map(|letter| json!({"content": letter}))
            .collect();
        let (reply, shown) = decode(Api::OpenaiChat, &[chat(&deltas, "stop").as_bytes()], true);
        let reply = reply.unwrap();
        assert_eq!(
            (calls(&reply), &*shown),
            (
                vec![r#"weather {"city":"Lyon"}"#.to_owned()],
                "Let me look."
            ),
            "{text}"
        );
        let body = model(Api::OpenaiChat, "tool_calling = 'prompt'").body(&after(reply));
        assert!(
            body["messages"][3]["content"]
                .as_str()
                .unwrap()
                .starts_with("<tool_result")
        );
    }
}
