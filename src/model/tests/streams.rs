//! Reading replies from streams.

use proptest::prelude::*;

use super::*;

#[test]
fn every_api_gives_the_same_reply() {
    for (api, stream) in samples() {
        let reply = decode(api, &stream).outcome.unwrap();

        assert_eq!(reply.reasoning, "hmm", "{api:?}");
        assert_eq!(reply.text, "雨 🌧", "{api:?}");
        assert_eq!(calls(&reply), [r#"weather {"city":"Århus"}"#], "{api:?}");
    }
}

#[test]
fn every_api_gives_the_same_usage() {
    for (api, stream) in samples() {
        let usage = decode(api, &stream).outcome.unwrap().usage.unwrap();

        assert_eq!(usage.input_tokens, 9, "{api:?}");
        assert_eq!(usage.output_tokens, 4, "{api:?}");
        assert_eq!(usage.cached_tokens, 2, "{api:?}");
    }
}

#[test]
fn one_cut_at_any_byte_changes_nothing() {
    for (api, stream) in samples() {
        let whole = decode(api, &stream);

        for at in 0..stream.len() {
            let (first, second) = stream.as_bytes().split_at(at);
            let cut = decode_pieces(api, CallForm::Native, &[first, second]);
            assert_eq!(cut, whole, "{api:?} at {at}");
        }
    }
}

proptest! {
    #![proptest_config(crate::seeded(200))]

    #[test]
    fn many_cuts_change_nothing(
        (api, stream) in prop::sample::select(samples()),
        sizes in prop::collection::vec(1..40usize, 1..20),
    ) {
        let mut rest = stream.as_bytes();
        let mut pieces = Vec::new();
        for size in sizes.iter().cycle().take(stream.len()) {
            pieces.extend(rest.split_off(..rest.len().min(*size)));
        }

        prop_assert_eq!(decode_pieces(api, CallForm::Native, &pieces), decode(api, &stream));
    }

    #[test]
    fn a_damaged_stream_fails_or_gives_the_text_that_it_showed(
        (api, stream) in prop::sample::select(samples()),
        at: prop::sample::Index,
        junk: Vec<u8>,
        is_prompted: bool,
    ) {
        let call_form = if is_prompted { prompted_weather() } else { CallForm::Native };
        let (first, second) = stream.as_bytes().split_at(at.index(stream.len()));

        let decoded = decode_pieces(api, call_form, &[first, &junk, second]);
        if let Ok(reply) = decoded.outcome {
            prop_assert_eq!(reply.text, decoded.shown);
        }
    }

    #[test]
    fn prompted_text_is_shown_once_and_never_taken_back(
        words in prop::collection::vec("[<{`\"}> \n:é]|tool_call|name|weather|```json", 0..30),
    ) {
        let decoded = decode_prompted(words);

        prop_assert_eq!(decoded.outcome.unwrap().text, decoded.shown);
    }
}

/// A piece of a call on Chat Completions. What is `None` is sent as null.
fn piece(index: Option<u8>, id: Option<&str>, name: Option<&str>, arguments: &str) -> Value {
    json!({
        "tool_calls": [{
            "index": index,
            "id": id,
            "function": {"name": name, "arguments": arguments},
        }],
    })
}

#[track_caller]
fn assert_calls_f_and_g(pieces: &[Value]) {
    let stream = chat_stream(pieces, "tool_calls");
    let reply = decode(Api::OpenaiChat, &stream).outcome.unwrap();

    assert_eq!(calls(&reply), ["f {}", "g {}"]);
    assert_ne!(reply.calls[0].id, "");
    assert_ne!(reply.calls[0].id, reply.calls[1].id);
}

#[test]
fn calls_without_indexes_are_told_apart() {
    assert_calls_f_and_g(&[
        piece(None, Some("a"), Some("f"), "{"),
        piece(None, None, None, "}"),
        piece(None, Some("b"), Some("g"), "{}"),
    ]);
}

#[test]
fn calls_with_empty_ids_are_told_apart() {
    assert_calls_f_and_g(&[
        piece(Some(0), Some(""), Some("f"), "{"),
        piece(Some(1), Some(""), Some("g"), "{}"),
        piece(Some(0), Some(""), Some(""), "}"),
    ]);
}

#[test]
fn calls_with_the_same_index_are_told_apart() {
    assert_calls_f_and_g(&[
        piece(Some(0), Some("a"), Some("f"), "{}"),
        piece(Some(0), Some("b"), Some("g"), "{}"),
    ]);
}

#[test]
fn calls_with_a_late_name_and_the_same_id_are_told_apart() {
    assert_calls_f_and_g(&[
        piece(Some(0), Some("a"), None, "{"),
        piece(Some(0), None, Some("f"), "}"),
        piece(Some(1), Some("a"), Some("g"), ""),
    ]);
}

#[test]
fn a_call_that_the_token_limit_cut_off_stays_broken() {
    let stream = chat_stream(&[piece(Some(0), Some("a"), Some("f"), "{\"ci")], "length");
    let reply = decode(Api::OpenaiChat, &stream).outcome.unwrap();

    assert!(reply.cut_off);
    assert!(reply.calls[0].parse_arguments().is_err());
}

#[test]
fn an_error_inside_a_stream_is_reported_in_the_providers_words() {
    let message = "out of widgets";

    for (api, event) in [
        (Api::OpenaiChat, json!({"error": {"message": message}})),
        (
            Api::Anthropic,
            json!({"type": "error", "error": {"type": "api_error", "message": message}}),
        ),
        (
            Api::OpenaiResponses,
            json!({"type": "response.failed", "response": {"error": {"message": message}}}),
        ),
        (
            Api::Gemini,
            json!({"error": {"code": 400, "message": message}}),
        ),
    ] {
        let failure = decode(api, &sse(&[event])).outcome.unwrap_err();
        assert_eq!(failure.0, message, "{api:?}");
    }
}

#[test]
fn a_stream_that_just_ends_is_a_failure() {
    for (api, stream) in samples() {
        let first_event = stream.split_inclusive("}\n\n").next().unwrap();

        let failure = decode(api, first_event).outcome.unwrap_err();
        assert_eq!(
            failure.0, "the stream ended before the reply did",
            "{api:?}"
        );
    }
}

#[test]
fn prompted_calls_are_read_from_the_text_and_not_shown() {
    let call = r#"{"name": "weather", "arguments": {"city": "Lyon"}}"#;

    for text in [
        format!("Let me look.\n<tool_call>{call}</tool_call> It rains."),
        format!("Let me look.\n```json\n{call}\n```"),
        format!("Let me look.\n{call}"),
    ] {
        let decoded = decode_prompted(text.chars());
        let reply = decoded.outcome.unwrap();

        assert_eq!(calls(&reply), [r#"weather {"city":"Lyon"}"#], "{text}");
        assert_eq!(decoded.shown, "Let me look.", "{text}");
    }
}
