//! Projections of short histories, each written as a line of words.

use super::*;

const CHAT: &str = "u1 a1 u2 c2 r2 a2 u3";
/// The position of `c2` in [`CHAT`].
const CALL_POSITION: usize = 3;

/// A message for each word: `u` is the user's, `a` a reply, `c` a reply that calls, and `r` that
/// call's result. Then come the messages in `more`.
fn history(script: &str, more: &[Body]) -> Vec<Message> {
    let call = ToolCall {
        id: "1".into(),
        ..ToolCall::default()
    };

    let body = |word: &str| match &word[..1] {
        "u" => Body::user(word),
        "a" => Body::assistant(word),
        "c" => Body::Assistant(Reply {
            text: word.into(),
            calls: vec![call.clone()],
            ..Reply::default()
        }),
        _ => Body::Tool(ToolResult::new(&call, Outcome::Done, word)),
    };

    let bodies = script.split(' ').map(body).chain(more.iter().cloned());
    bodies.map(Message::unattributed).collect()
}

/// The last word of each message that a model is sent.
fn seen(messages: &[Message], window: Window) -> String {
    let bodies = project(messages, window);
    let last_words = bodies
        .iter()
        .filter_map(|body| body.text().split_whitespace().last());
    last_words.collect::<Vec<_>>().join(" ")
}

fn last_messages(count: usize) -> Window {
    Window {
        messages: Some(count),
        tokens: None,
    }
}

fn mark_call(mark: Option<Mark>) -> Body {
    Body::Mark {
        position: CALL_POSITION,
        mark,
    }
}

#[test]
fn a_window_of_messages_keeps_whole_turns() {
    for (count, expected) in [(0, "u3"), (4, "u3"), (5, "u2 c2 r2 a2 u3"), (7, CHAT)] {
        assert_eq!(seen(&history(CHAT, &[]), last_messages(count)), expected);
    }
}

#[test]
fn a_window_of_tokens_keeps_whole_turns() {
    let window = Window {
        messages: None,
        tokens: Some(6),
    };

    assert_eq!(seen(&history(CHAT, &[]), window), "u2 c2 r2 a2 u3");
}

#[test]
fn an_excluded_call_takes_its_result_with_it() {
    let messages = history(CHAT, &[mark_call(Some(Mark::Excluded))]);

    assert_eq!(seen(&messages, Window::default()), "u1 a1 u2 a2 u3");
}

#[test]
fn a_pinned_call_stays_with_its_result() {
    let messages = history(CHAT, &[mark_call(Some(Mark::Pinned))]);

    assert_eq!(seen(&messages, last_messages(1)), "out.) c2 r2 u3");
}

#[test]
fn a_mark_can_be_taken_back() {
    let messages = history(CHAT, &[mark_call(Some(Mark::Pinned)), mark_call(None)]);

    assert_eq!(seen(&messages, last_messages(1)), "u3");
}

#[test]
fn a_summary_stands_for_all_but_the_pinned() {
    let pin = Body::Mark {
        position: 0,
        mark: Some(Mark::Pinned),
    };

    let summary = Body::Summary {
        text: "gist".into(),
        before: 6,
        usage: None,
    };

    let messages = history(CHAT, &[pin, summary]);

    assert_eq!(seen(&messages, Window::default()), "gist u1 u3");
}

#[test]
fn a_call_left_open_by_a_crash_is_sent_with_a_result() {
    let messages = history("u1 c1 u2 c2 r2", &[]);

    assert_eq!(seen(&messages, Window::default()), "u1 c1 effect. u2 c2 r2");
}

#[test]
fn only_the_latest_replys_open_calls_are_missing_a_result() {
    assert_eq!(missing_results(&history("u1 c1 r1 c2", &[])).len(), 1);
}
