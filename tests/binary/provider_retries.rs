//! What is tried again, how long Tandem waits, and when it gives up.

use std::{
    io::{Read, Write},
    net::TcpListener,
    time::Duration,
};

use serde_json::{Value, json};

use crate::support::*;

/// Gives `first` to the first request, and then says `ok`.
fn failing_once(api: Api, first: fn() -> Reply) -> Mock {
    Mock::on(api, move |request| match request.number {
        0 => first(),
        _ => Reply::text("ok"),
    })
}

/// The wait that Tandem announces before its retry, in milliseconds.
fn announced_wait(mock: &Mock) -> Value {
    let ran = Project::with_model(mock, "").run("run hi --json").expect(0);
    ran.event("retry")["wait_ms"].take()
}

#[test]
fn a_retry_waits_as_long_as_a_header_says() {
    let mock = Mock::first_then(
        || Reply::raw(429, "retry-after: 0.123\r\n", "slow down"),
        "ok",
    );

    assert_eq!(announced_wait(&mock), 123);
}

#[test]
fn a_retry_waits_as_long_as_the_body_of_a_429_says() {
    let mock = failing_once(Api::Gemini, || {
        let error = json!({"message": "Quota", "details": [{"retryDelay": "0.2s"}]});
        Reply::json(429, &json!({"error": error}))
    });

    assert_eq!(announced_wait(&mock), 200);
}

#[track_caller]
fn assert_retried(api: Api, failure: fn() -> Reply) {
    let mock = failing_once(api, failure);

    assert_eq!(Project::with_model(&mock, "").ok("run hi"), "ok\n");
    assert_eq!(mock.request_count(), 2);
}

#[test]
fn an_error_event_in_place_of_a_reply_is_retried() {
    assert_retried(Api::Anthropic, || {
        Reply::stream([Reply::event(
            json!({"type": "error", "error": {"type": "api_error"}}),
        )])
    });
}

#[test]
fn an_error_after_nothing_but_reasoning_is_retried() {
    assert_retried(Api::Chat, || {
        let reasoning = Reply::delta(json!({"reasoning": "hmm"}));
        let error = Reply::event(json!({"error": {"message": "upstream reset"}}));
        Reply::stream([reasoning, error])
    });
}

#[test]
fn a_call_that_gemini_finds_malformed_is_retried() {
    assert_retried(Api::Gemini, || {
        let candidate = json!({"finishReason": "MALFORMED_FUNCTION_CALL"});
        Reply::stream([Reply::event(json!({"candidates": [candidate]}))])
    });
}

#[test]
fn a_call_that_a_server_fails_to_parse_is_retried() {
    assert_retried(Api::Chat, || Reply::error(400, "Failed to call a function"));
}

#[test]
fn an_empty_reply_is_retried() {
    assert_retried(Api::Responses, || Reply::text(""));
}

#[test]
fn a_reply_that_stays_empty_is_a_failure() {
    let project = Project::with_model(&Mock::saying(""), "retries = 1");

    has(project.fails("run hi"), "the reply was empty");
}

#[test]
fn an_empty_reply_after_calls_is_no_failure() {
    let mock = Mock::first_then(|| Reply::call("any", json!({})), "");

    has(
        Project::with_model(&mock, "").notices("run hi"),
        "nothing to add",
    );
}

/// Answers one request with 503, and takes no other connection.
fn answer_once_and_close(listener: TcpListener) {
    const BUSY: &str = "HTTP/1.1 503 Busy\r\n\
        retry-after: 0\r\ncontent-length: 0\r\nconnection: close\r\n\r\n";

    let (mut stream, _) = listener.accept().unwrap();
    drop(listener);

    assert!(stream.read(&mut [0; 4096]).unwrap() > 0);
    stream.write_all(BUSY.as_bytes()).unwrap();

    // This only keeps the connection until the client ends it, in whichever way.
    let _ = stream.read_to_end(&mut Vec::new());
}

#[test]
fn a_failed_connection_is_retried_once_one_has_succeeded() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || answer_once_and_close(listener));
    let config = format!("[providers.ollama]\nbase_url = 'http://{address}'\nretries = 2");

    let ran = Project::new(&config)
        .run("run hi --model ollama:m --json")
        .expect(1);

    has(&ran.events("retry")[1]["message"], "cannot connect");
}

#[test]
fn embeddings_are_retried() {
    let mock = Mock::on(Api::Chat, |request| match request.number {
        0 => Reply::error(503, "busy"),
        _ => Reply::json(200, &json!({"data": [{"embedding": [1, 0]}]})),
    });
    let project = Project::new(&format!("embedding_model = 'mock:e'\n{}", mock.config()));

    project.write("a.md", "Otters.").ok("kb add a.md");

    assert_eq!(mock.request_count(), 2);
}

/// Yields `piece` for ever, each time after `interval`.
fn every(interval: Duration, piece: String) -> impl Iterator<Item = String> {
    std::iter::repeat_with(move || {
        std::thread::sleep(interval);
        piece.clone()
    })
}

#[test]
fn pings_keep_a_thinking_model_alive_beyond_the_timeout() {
    let mock = Mock::on(Api::Anthropic, |_| {
        let block = json!({"type": "thinking", "thinking": ""});
        let start = json!({"type": "content_block_start", "index": 0, "content_block": block});
        let pings = every(
            Duration::from_millis(50),
            Reply::event(json!({"type": "ping"})),
        );

        let thinking = std::iter::once(Reply::event(start)).chain(pings.take(50));
        Reply::stream(thinking.chain([Reply::text_delta("ok"), Reply::ending()]))
    });
    let project = Project::with_model(&mock, "timeout = '2s'\nretries = 0");

    assert_eq!(project.ok("run hi"), "ok\n");
}

#[test]
fn keep_alives_do_not_hold_off_the_timeout_for_ever() {
    let mock = Mock::new(|_| {
        let keep_alive = format!(": ping\n\n{}", Reply::delta(json!({})));
        Reply::stream(every(Duration::from_millis(20), keep_alive))
    });
    let project = Project::with_model(&mock, "timeout = '100ms'\nretries = 0");

    has(project.fails("run hi"), "nothing of the reply came");
}

#[test]
fn a_fallback_answers_when_the_model_fails() {
    let mock = Mock::new(|request| match request.chat["model"].as_str() {
        Some("spare") => Reply::text("spared"),
        _ => Reply::error(404, "gone"),
    });
    let project = Project::new(&format!(
        "fallback_models = ['mock:spare']\n{}",
        mock.config()
    ));

    assert_eq!(project.ok("run hi"), "spared\n");
}
