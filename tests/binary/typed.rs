//! Typed calls: `cast`, `extract` and `fn`.

use std::sync::Barrier;

use serde_json::{Value, json};

use crate::support::*;

#[test]
fn cast_prints_the_value_and_passes_its_instructions_on() {
    let mock = Mock::saying(json!({"value": 7}));

    let output = Project::with_model(&mock, "").ok("cast 'a week' --type int -i 'In days.'");

    assert_eq!(output, "7\n");
    has(mock.last().first(), "In days.");
}

#[test]
fn extract_reads_a_pipe_and_finds_the_list_in_an_untidy_reply() {
    let mock = Mock::saying(r#"Here: {"value": ["Lyon", "Oslo",]}"#);

    let ran = Project::with_model(&mock, "").pipe("Lyon and Oslo", "extract");

    assert_eq!(ran.expect(0).out, "[\"Lyon\",\"Oslo\"]\n");
}

#[test]
fn a_typed_call_is_recorded_and_opens_in_the_debugger() {
    let project = Project::with_model(&Mock::saying(json!({"value": 7})), "");

    project.ok("cast 'a week' --type int");

    Screen::open(&project, "debug")
        .see("› a week")
        .see("✓ request mock:m");
}

#[test]
fn an_unknown_type_is_refused() {
    let project = Project::with_model(&Mock::echo(), "");

    has(
        project.refused("cast x --type 'list[itn]'"),
        "unknown type `itn`",
    );
}

#[test]
fn a_dry_run_shows_the_strict_schema_and_sends_nothing() {
    let mock = Mock::on(Api::Chat, |_| Reply::text("unasked"));

    let body = Project::with_model(&mock, "").json("cast x --type '{a: int?}' --dry-run");

    assert_eq!(body["response_format"]["json_schema"]["strict"], true);
    assert_eq!(mock.request_count(), 0);
}

#[test]
fn an_answer_that_fails_a_check_is_retried_with_the_reason() {
    let mock = Mock::new(|request| {
        let title = ["", "bad", "good"][request.number];
        Reply::text(json!({"todos": [{"title": title}]}))
    });
    let project = Project::with_model(&mock, "");
    project.write("check.sh", "grep -q good || { echo be good; exit 1; }");
    let checks = "--ensure 'todos[*].title' --validator 'sh check.sh'";

    let value = project.json(&format!(
        "cast x --type '{{todos: list[{{title: str}}]}}' {checks}"
    ));

    assert_eq!(value, json!({"todos": [{"title": "good"}]}));
    has(
        mock.requests()[1].last(),
        "`todos[0].title` must not be empty",
    );
    has(mock.requests()[2].last(), "be good");
}

#[test]
fn an_answer_that_never_fits_prints_no_value() {
    let mock = Mock::saying(json!({"name": "Ana"}));

    let ran = Project::with_model(&mock, "")
        .run("cast x --type '{age: int}'")
        .expect(1);

    assert_eq!(ran.out, "");
    has(ran.err, "in 3 tries");
}

/// How a request asks for a value of a type.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    Native,
    Tool,
    Prompt,
}

impl Way {
    fn of(request: &Request) -> Self {
        if request.chat.get("response_format").is_some() {
            Self::Native
        } else if request.chat.get("tool_choice").is_some() {
            Self::Tool
        } else {
            Self::Prompt
        }
    }
}

/// How many requests two items cost with that `structured` setting, where the server takes one way.
fn requests_for_two_items(setting: &str, accepted: Way) -> usize {
    let mock = Mock::new(move |request| match Way::of(request) {
        way if way != accepted => Reply::error(400, "unsupported"),
        Way::Tool => Reply::call("answer", json!({"n": 1})),
        _ => Reply::text(json!({"n": 1})),
    });
    let project = Project::with_model(&mock, &format!("structured = '{setting}'"));
    project.write("two.txt", "a\nb\n");

    let lines = project.json_lines("cast --type '{n: int}' --map two.txt --concurrency 1");
    assert_eq!(values_at(&lines, "/value/n"), [1, 1]);
    mock.request_count()
}

#[test]
fn a_server_that_rejects_one_way_is_asked_the_next_from_then_on() {
    assert_eq!(requests_for_two_items("native", Way::Tool), 3);
    assert_eq!(requests_for_two_items("native", Way::Prompt), 4);
}

#[test]
fn the_configured_way_is_tried_first() {
    assert_eq!(requests_for_two_items("tool", Way::Tool), 2);
    assert_eq!(requests_for_two_items("prompt", Way::Prompt), 2);
}

/// Has the function `pack`. The model looks up the weather first, and knows no Atlantis.
fn with_function() -> (Mock, Project) {
    let mock = Mock::new(|request| {
        if request.last().contains("Atlantis") {
            Reply::text(json!({"value": null, "error": "no_such_place", "message": "it sank"}))
        } else if request.follows_tool() {
            Reply::text(json!({"value": ["umbrella"], "error": null, "message": ""}))
        } else {
            Reply::calls(&[weather_in("Lyon")])
        }
    });
    let function = r#"
        [functions.pack]
        instructions = "Travel light."
        prompt = "Pack for {{ city }}, {{ days or 1 }} days"
        parameters = "{city: str, days: int?}"
        returns = "list[str]"
        tools = ["weather"]
        history = true
        errors.no_such_place = "It does not exist"
    "#;

    let project = Project::with_model(&mock, &(allowed_weather() + function));
    (mock, project)
}

#[test]
fn a_function_uses_its_tools_and_returns_its_type() {
    let (mock, project) = with_function();

    let value = project.json("fn pack city=Lyon days=3");

    assert_eq!(value, json!(["umbrella"]));
    assert_eq!(mock.last().tool_results(), ["drizzle in Lyon"]);
}

#[test]
fn a_function_with_history_is_shown_its_earlier_calls() {
    let (mock, project) = with_function();
    project.ok("fn pack city=Lyon days=3");

    project.ok("fn pack Oslo");

    let messages = mock.last().messages();
    assert_eq!(messages[1], "Pack for Lyon, 3 days");
    has(messages.concat(), "Pack for Oslo, 1 days");
}

#[test]
fn a_function_raises_an_error_that_it_declares() {
    let (_mock, project) = with_function();

    let ran = project.run("fn pack Atlantis").expect(1);

    assert_eq!(ran.out, "");
    assert_eq!(ran.err, "error: no_such_place: it sank\n");
}

#[test]
fn a_function_refuses_an_argument_of_the_wrong_type() {
    let (_mock, project) = with_function();

    has(
        project.refused("fn pack city=Lyon days=many"),
        "`days` must be a whole number",
    );
}

#[test]
fn map_keeps_the_order_and_one_failure_loses_nothing() {
    let both_under_way = Barrier::new(2);
    let mock = Mock::new(move |request| {
        if request.last() == "bad" {
            return Reply::error(400, "no");
        }
        both_under_way.wait();
        Reply::text(request.last().len())
    });
    let project = Project::with_model(&mock, "");
    project.write("in.csv", "id,text\na,one\nb,bad\nc,three\n");

    let lines = project
        .run("cast --type int --map in.csv")
        .expect(1)
        .lines();

    assert_eq!(lines[0], json!({"id": "a", "input": "one", "value": 3}));
    has(&lines[1]["error"], "HTTP 400");
    assert_eq!(lines[2], json!({"id": "c", "input": "three", "value": 5}));
}

/// A `field` event, as `PATH DELTA DONE` in JSON.
fn describe_field(event: &Value) -> String {
    format!("{} {} {}", event["path"], event["delta"], event["done"])
}

#[test]
fn fields_stream_as_events() {
    let mock = Mock::new(|_| {
        let pieces = [r#"{"title": "Ri"#, r#"ver", "tags": ["a""#, r#", "b"]}"#];
        Reply::stream(
            pieces
                .map(Reply::text_delta)
                .into_iter()
                .chain([Reply::ending()]),
        )
    });
    let project = Project::with_model(&mock, "");

    let ran = project
        .run("cast x --type '{title: str, tags: list[str]}' --stream")
        .expect(0);

    let expected = [
        r#""title" "Ri" false"#,
        r#""title" "ver" true"#,
        r#""tags[0]" "a" false"#,
        r#""tags[0]" "" true"#,
        r#""tags[1]" "b" false"#,
        r#""tags[1]" "" true"#,
        r#""tags" "" true"#,
        r#""" "" true"#,
    ];
    assert_eq!(
        ran.events("field")
            .iter()
            .map(describe_field)
            .collect::<Vec<_>>(),
        expected
    );
    assert_eq!(
        ran.event("done")["output"],
        json!({"title": "River", "tags": ["a", "b"]})
    );
}

#[test]
fn fields_fill_a_form_while_they_stream() {
    let mock = Mock::new(|_| Reply::hanging(r#"{"title": "Half a ti"#));
    let config = "[agents.default]\noutput = '{title: str, tags: list[str]}'";
    let project = Project::with_model(&mock, config);

    Screen::open(&project, "")
        .send("go")
        .see("title  Half a ti")
        .see("tags   0 rows");
}
