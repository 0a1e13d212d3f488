//! A model's reasoning, and what of it goes back to each API.

use serde_json::{Value, json};

use crate::support::*;

/// These events, on whichever API.
fn raw_stream(events: Vec<Value>) -> Reply {
    Reply::raw(
        200,
        "",
        events.into_iter().map(Reply::event).collect::<String>(),
    )
}

fn anthropic_reply(blocks: &[Value]) -> Reply {
    let mut events = Vec::new();
    for (index, block) in blocks.iter().enumerate() {
        events.push(json!({"type": "content_block_start", "index": index, "content_block": block}));
    }

    events.push(json!({"type": "message_delta", "delta": {"stop_reason": "end_turn"}}));
    raw_stream(events)
}

/// How many signed blocks the latest request had.
fn thinking_blocks(mock: &Mock) -> usize {
    mock.last()
        .body
        .to_string()
        .matches("\"signature\"")
        .count()
}

#[test]
fn thinking_goes_back_exactly_while_it_is_valid() {
    let mock = Mock::on(Api::Anthropic, |_| Reply::text("ok"));
    let project = Project::with_model(&mock, WEATHER);
    project.ok("run one");

    project.ok("run two --resume");
    assert_eq!(thinking_blocks(&mock), 1);

    // Other tools make it another conversation, for one turn.
    project.ok("run three --resume --only-tool read_file");
    assert_eq!(thinking_blocks(&mock), 0);

    project.ok("run four --resume");
    assert_eq!(thinking_blocks(&mock), 2);
}

#[test]
fn thinking_that_is_refused_all_the_same_is_left_behind_for_good() {
    let mock = Mock::on(Api::Anthropic, |request| match request.number {
        1 => Reply::error(400, "Invalid `signature` in `thinking` block"),
        _ => Reply::text("ok"),
    });
    let project = Project::with_model(&mock, "");
    project.ok("run one");

    assert_eq!(project.ok("run two --resume"), "ok\n");
    assert_eq!(thinking_blocks(&mock), 0);

    project.ok("run three --resume");
    assert_eq!(thinking_blocks(&mock), 1);
    assert_eq!(mock.request_count(), 4);
}

#[test]
fn interleaved_blocks_go_back_in_their_order() {
    let blocks = json!([
        {"type": "thinking", "thinking": "first", "signature": "a"},
        {"type": "text", "text": "Looking."},
        {"type": "redacted_thinking", "data": "b"},
        {"type": "tool_use", "id": "c1", "name": "weather", "input": {"city": "Lyon"}},
        {"type": "text", "text": "One moment."},
    ]);
    let sent = blocks.clone();
    let mock = Mock::on(Api::Anthropic, move |request| match request.number {
        0 => anthropic_reply(elements(&sent)),
        _ => Reply::text("ok"),
    });

    Project::with_model(&mock, &allowed_weather()).ok("run go");

    assert_eq!(mock.last().body["messages"][1]["content"], blocks);
}

fn message_in_phase(phase: &str, text: &str) -> Value {
    let content = json!([{"type": "output_text", "text": text}]);
    json!({"type": "message", "role": "assistant", "content": content, "phase": phase})
}

#[test]
fn each_message_goes_back_with_its_phase() {
    let output = [
        message_in_phase("commentary", "Looking. "),
        message_in_phase("final_answer", "Found."),
    ];
    let response = json!({"type": "response.completed", "response": {"output": output}});
    let mock = Mock::on(Api::Responses, move |_| raw_stream(vec![response.clone()]));
    let project = Project::with_model(&mock, "");

    project.ok("run one");
    project.ok("run two --resume");

    assert_eq!(elements(&mock.last().body["input"])[1..3], output);
}

#[test]
fn reasoning_goes_back_under_its_own_name_for_the_whole_tool_turn() {
    for name in ["reasoning_content", "reasoning"] {
        let mock = Mock::on(Api::Chat, move |request| {
            let thought = Reply::delta(json!({name: format!("thought {}", request.number)}));
            let rest = match request.number {
                0 => Reply::call_deltas(&[weather_in("Lyon")]),
                _ => Reply::text_delta("ok"),
            };
            Reply::stream([thought, rest, Reply::ending()])
        });
        let project = Project::with_model(&mock, &allowed_weather());

        project.ok("run one");
        project.ok("run two --resume");

        let messages = &mock.last().body["messages"];
        assert_eq!(messages[1][name], "thought 0");
        assert_eq!(messages[3][name], "thought 1");
    }
}

#[test]
fn a_server_that_wants_reasoning_on_another_models_calls_gets_some() {
    let mock = Mock::on(Api::Chat, |request| match &request.body["messages"][1] {
        Value::Null => Reply::calls(&[weather_in("Lyon")]),
        reply if reply["reasoning_content"].is_null() => {
            Reply::error(400, "The `reasoning_content` must be passed back")
        }
        _ => Reply::text("ok"),
    });

    assert_eq!(
        Project::with_model(&mock, &allowed_weather()).ok("run go"),
        "ok\n"
    );
}

#[test]
fn googles_extra_content_goes_back_on_its_call() {
    let extra = json!({"google": {"thought_signature": "c2ln"}});
    let function = json!({"name": "weather", "arguments": "{}"});
    let call = json!({"id": "c1", "function": function, "extra_content": extra});
    let mock = Mock::on(Api::Chat, move |request| match request.number {
        0 => Reply::stream([Reply::delta(json!({"tool_calls": [call]})), Reply::ending()]),
        _ => Reply::text("ok"),
    });

    Project::with_model(&mock, &allowed_weather()).ok("run go");

    assert_eq!(
        mock.last().body["messages"][1]["tool_calls"][0]["extra_content"],
        extra
    );
}

#[test]
fn a_leading_think_block_is_reasoning() {
    let mock = Mock::saying("<think>Apple?</think>\n\npear");

    let ran = Project::with_model(&mock, "")
        .run("run go --json")
        .expect(0);

    assert_eq!(ran.event("reasoning")["text"], "Apple?");
    assert_eq!(ran.event("done")["output"], "pear");
}
