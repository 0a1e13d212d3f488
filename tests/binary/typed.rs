//! `cast`, `extract`, `classify` and `fn`.

use serde_json::{Value, json};

use crate::support::*;

fn saying(replies: &'static [&'static str]) -> (Mock, Project) {
    let mock = Mock::new(|request| Reply::text(replies[request.number.min(replies.len() - 1)]));
    let project = Project::new(&mock.config());
    (mock, project)
}

fn digit(chances: [f64; 2]) -> Reply {
    let likely = json!([{"token": "0", "logprob": chances[0].ln()}, {"token": " 1", "logprob": chances[1].ln()}, {"token": "The", "logprob": -9}]);
    let choice = json!({"delta": {"content": u8::from(chances[1] > chances[0]).to_string()}, "logprobs": {"content": [{"top_logprobs": likely}]}, "finish_reason": "length"});
    Reply::stream([format!("data: {}\n\n", json!({"choices": [choice]}))])
}

#[test]
fn a_value_is_printed_recorded_and_open_in_the_debugger() {
    let (mock, project) = saying(&[r#"{"value": 7}"#, r#"Here: {"value": ["Lyon", "Oslo",]}"#]);
    assert_eq!(project.ok("cast 'a week' --type int -i 'In days.'"), "7\n");
    has(&mock.last().messages()[0], "In days.");
    assert_eq!(
        project.pipe("Lyon and Oslo", "extract").out,
        "[\"Lyon\",\"Oslo\"]\n"
    );
    Screen::open(&project, "debug")
        .see("› Lyon and Oslo")
        .see("✓ request mock:m");
    has(
        project.refused("cast x --type 'list[itn]'"),
        "unknown type `itn`",
    );
}

#[test]
fn a_dry_run_shows_the_strict_schema_and_sends_nothing() {
    let mock = Mock::on(Api::Chat, |_| Reply::text("unasked"));

    let body = Project::new(&mock.config()).json("cast x --type '{a: int?}' --dry-run");

    assert_eq!(body["response_format"]["json_schema"]["strict"], true);
    assert_eq!(mock.requests().len(), 0);
}

#[test]
fn checks_are_retried_with_their_reason_and_a_failure_prints_no_value() {
    let (mock, project) = saying(&[
        r#"{"todos": [{"title": ""}]}"#,
        r#"{"todos": [{"title": "bad"}]}"#,
        r#"{"todos": [{"title": "good"}]}"#,
    ]);
    let line = r#"cast x --type '{todos: list[{title: str}]}' --ensure 'todos[*].title' --validator "sh -c 'grep -q good || { echo be good; exit 1; }'""#;
    assert_eq!(project.json(line), json!({"todos": [{"title": "good"}]}));
    has(
        &mock.last().messages()[3],
        "`todos[0].title` must not be empty",
    );
    has(mock.last().last(), "be good");
    let failed = project.run("cast x --type '{age: int}'").expect(1);
    assert!(
        failed.out.is_empty() && failed.err.contains("in 3 tries"),
        "{failed:?}"
    );
}

#[test]
fn a_server_that_rejects_one_way_is_asked_the_next() {
    let way = |body: &Value| {
        ["response_format", "tool_choice"]
            .into_iter()
            .find(|key| body.get(key).is_some())
            .unwrap_or("prompt")
    };
    for (setting, takes, tried) in [
        ("native", "tool_choice", 2),
        ("native", "prompt", 3),
        ("tool", "tool_choice", 1),
        ("prompt", "prompt", 1),
    ] {
        let mock = Mock::new(move |request| match way(&request.chat) {
            other if other != takes => Reply::error(400, "unsupported"),
            "tool_choice" => Reply::calls(&[("answer", json!({"n": 1}))]),
            _ => Reply::text(json!({"n": 1})),
        });
        let project = Project::new(&format!("{}structured = '{setting}'", mock.config()));
        let lines = project
            .write("two.txt", "a\nb\n")
            .run("cast --type '{n: int}' --map two.txt --concurrency 1")
            .expect(0)
            .lines();
        assert_eq!(
            (&lines[1]["value"], mock.requests().len()),
            (&json!({"n": 1}), tried + 1),
            "{setting} {takes}"
        );
    }
}

#[test]
fn classify_asks_for_one_token_and_reports_probabilities() {
    let mock = Mock::on(Api::Chat, |request| match request.last().as_str() {
        "both" => Reply::text("[1, 0, 1]"),
        "wordy" => Reply::text("The"),
        _ if request.body["max_tokens"] == 1 => digit([0.2, 0.6]),
        _ => Reply::text(json!({"value": 0})),
    });
    let project = Project::new(&(mock.config() + "logit_bias = 'openai'"));
    let classify = |rest: &str| {
        project.json(&format!(
            "classify {rest} --labels ham --label 'spam=Unasked, and selling'"
        ))
    };
    assert_eq!(
        classify("'Buy now'"),
        json!({"label": "spam", "probabilities": {"ham": 0.25, "spam": 0.75}})
    );
    assert_eq!(
        mock.last().body["logit_bias"],
        json!({"15": 100, "16": 100})
    );
    has(
        &mock.last().messages()[0],
        "0. ham\n1. spam: Unasked, and selling",
    );
    assert_eq!(
        classify("wordy"),
        json!({"label": "ham", "probabilities": null})
    );
    assert_eq!(
        classify("both --several"),
        json!({"labels": ["ham", "spam"]})
    );
}

#[test]
fn the_least_sure_items_come_first() {
    let mock = Mock::on(Api::Chat, |request| {
        digit(
            [[0.9, 0.1], [0.45, 0.55], [0.3, 0.7]]
                [request.last()[5..].parse::<usize>().unwrap() - 1],
        )
    });
    let project = Project::new(&mock.config());
    project
        .task("labels = ['a', 'b']\norder = 'least-sure'", 3)
        .ok("task guess t");
    let next = |person: &str| project.json(&format!("task next t --as {person}"));
    assert_eq!(
        ["p", "q", "r"]
            .map(next)
            .map(|next| format!("{} {}", next["id"], next["guess"]["label"])),
        [r#""2" "b""#, r#""3" "b""#, r#""1" "a""#]
    );
}

#[test]
fn a_function_has_parameters_tools_history_and_errors() {
    let mock = Mock::new(|request| match request.last().as_str() {
        "Pack for Atlantis, 1 days" => {
            Reply::text(json!({"value": null, "error": "no_such_place", "message": "it sank"}))
        }
        _ if request.follows_tool() => {
            Reply::text(json!({"value": ["umbrella"], "error": null, "message": ""}))
        }
        _ => Reply::calls(&[("weather", json!({"city": "Lyon"}))]),
    });
    let function = "approval = 'allow'\n[functions.pack]\ninstructions = 'Travel light.'\nprompt = 'Pack for {{ city }}, {{ days or 1 }} days'\n\
        parameters = '{city: str, days: int?}'\nreturns = 'list[str]'\ntools = ['weather']\nhistory = true\nerrors.no_such_place = 'It does not exist'";
    let project = Project::new(&format!("{}{WEATHER}{function}", mock.config()));
    assert_eq!(
        project.json("fn pack city=Lyon days=3"),
        json!(["umbrella"])
    );
    let raised = project.run("fn pack Atlantis").expect(1);
    assert_eq!(
        (&*raised.out, &*raised.err, &*mock.last().messages()[1]),
        (
            "",
            "error: no_such_place: it sank\n",
            "Pack for Lyon, 3 days"
        )
    );
    has(
        project.refused("fn pack city=Lyon days=many"),
        "`days` must be a whole number",
    );
}

#[test]
fn map_keeps_the_order_and_one_failure_loses_nothing() {
    let gate = std::sync::Barrier::new(2);
    let mock = Mock::new(move |request| match request.last().as_str() {
        "bad" => Reply::error(400, "no"),
        text => {
            // The first and the last are under way together.
            gate.wait();
            Reply::text(text.len())
        }
    });
    let project = Project::new(&mock.config());
    let lines = project
        .write("in.csv", "id,text\na,one\nb,bad\nc,three\n")
        .run("cast --type int --map in.csv")
        .expect(1)
        .lines();
    assert_eq!(
        [&lines[0], &lines[2]],
        [
            &json!({"id": "a", "input": "one", "value": 3}),
            &json!({"id": "c", "input": "three", "value": 5})
        ]
    );
    has(&lines[1]["error"], "HTTP 400");
}

#[test]
fn fields_stream_as_events_and_fill_a_live_form() {
    let pieces = [r#"{"title": "Ri"#, r#"ver", "tags": ["a""#, r#", "b"]}"#]
        .map(|piece| Reply::delta(json!({"content": piece})));
    let mock = Mock::new(move |request| {
        if request.number == 0 {
            Reply::stream(pieces.clone().into_iter().chain([Reply::ending()]))
        } else {
            Reply::hanging(r#"{"title": "Half a ti"#)
        }
    });
    let project = Project::new(
        &(mock.config() + "[agents.default]\noutput = '{title: str, tags: list[str]}'"),
    );
    let ran = project
        .run("cast x --type '{title: str, tags: list[str]}' --stream")
        .expect(0);
    let fields: Vec<String> = ran
        .events("field")
        .iter()
        .map(|field| {
            format!("{} {} {}", field["path"], field["delta"], field["done"]).replace('"', "")
        })
        .collect();
    assert_eq!(
        fields,
        [
            "title Ri false",
            "title ver true",
            "tags[0] a false",
            "tags[0]  true",
            "tags[1] b false",
            "tags[1]  true",
            "tags  true",
            "  true"
        ]
    );
    assert_eq!(
        ran.events("done")[0]["output"],
        json!({"title": "River", "tags": ["a", "b"]})
    );
    Screen::open(&project, "")
        .send("go")
        .see("title  Half a ti")
        .see("tags   0 rows");
}
