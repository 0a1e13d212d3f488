//! What each API is sent. The mock refuses what is invalid; these tests ask for what must be there.

use serde_json::{Value, json};

use crate::support::*;

const PIXEL: &[u8] = b"\x89PNG pixel";

fn with_weather(mock: &Mock) -> Project {
    Project::new(&format!(
        "{}{WEATHER}approval = 'allow'\nread_only = true\n",
        mock.config()
    ))
}

fn raw_stream(events: &[Value]) -> Reply {
    Reply::raw(
        200,
        "",
        events.iter().cloned().map(Reply::event).collect::<String>(),
    )
}

fn claude(blocks: &[Value]) -> Reply {
    let start = |(index, block)| json!({"type": "content_block_start", "index": index, "content_block": block});
    let mut events: Vec<Value> = blocks.iter().enumerate().map(start).collect();
    events.push(json!({"type": "message_delta", "delta": {"stop_reason": "end_turn"}}));
    raw_stream(&events)
}

fn thinking_blocks(mock: &Mock) -> usize {
    mock.last()
        .body
        .to_string()
        .matches("\"signature\"")
        .count()
}

fn dry_run(config: &str, line: &str) -> Value {
    let mut project = Project::new(config);
    for variable in [
        "OPENAI_API_KEY",
        "ANTHROPIC_API_KEY",
        "GEMINI_API_KEY",
        "OPENROUTER_API_KEY",
    ] {
        project.set(variable, "unused");
    }
    project.json(&format!("{line} --dry-run"))
}

#[test]
fn thinking_goes_back_exactly_while_it_is_valid() {
    let mock = Mock::on(Api::Anthropic, |_| Reply::text("ok"));
    let project = with_weather(&mock);
    project.ok("run one");

    project.ok("run two --resume");
    assert_eq!(thinking_blocks(&mock), 1);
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
    let project = Project::new(&mock.config());
    project.ok("run one");

    assert_eq!(project.ok("run two --resume"), "ok\n");
    assert_eq!(thinking_blocks(&mock), 0);
    project.ok("run three --resume");
    assert_eq!((thinking_blocks(&mock), mock.requests().len()), (1, 4));
}

#[test]
fn interleaved_blocks_go_back_in_their_order() {
    let blocks = [
        json!({"type": "thinking", "thinking": "first", "signature": "a"}),
        json!({"type": "text", "text": "Looking."}),
        json!({"type": "redacted_thinking", "data": "b"}),
        json!({"type": "tool_use", "id": "c1", "name": "weather", "input": {"city": "Lyon"}}),
        json!({"type": "text", "text": "One moment."}),
    ];
    let sent = blocks.clone();
    let mock = Mock::on(Api::Anthropic, move |request| {
        if request.number == 0 {
            claude(&sent)
        } else {
            Reply::text("ok")
        }
    });

    with_weather(&mock).ok("run go");

    assert_eq!(mock.last().body["messages"][1]["content"], json!(blocks));
}

#[test]
fn a_chat_asks_for_its_conversation_to_be_cached() {
    let body = dry_run(
        "model = 'anthropic:claude-opus-5-5'\nagents.default.instructions = 'Be brief.'",
        "run hi",
    );
    assert!(body["system"][0]["cache_control"].is_object());
    assert!(body["messages"][0]["content"][0]["cache_control"].is_object());

    let routed = dry_run("model = 'openrouter:anthropic/claude-opus-5.5'", "run hi");
    assert!(routed["cache_control"].is_object());
}

#[test]
fn a_tasks_instructions_are_cached_apart_from_each_items_examples() {
    let mock = Mock::on(Api::Anthropic, |_| Reply::text(json!({"label": "a"})));
    let project = Project::new(&mock.config());
    project.task("labels = ['a', 'b']\nexamples = 1\nmax_humans = 1", 3);
    project.answer("1", "ann", &json!({"label": "b"}));

    project.ok("task guess t");

    let request = mock
        .requests()
        .into_iter()
        .find(|request| request.last() == "item 3")
        .unwrap();
    let system = &request.body["system"];
    has(&system[0], "cache_control");
    has(&system[0], "JSON Schema");
    has(&system[1], "item 1");
    lacks(&request.body["messages"], "cache_control");
}

#[test]
fn max_tokens_comes_from_the_name_the_list_or_the_configuration() {
    let most = |more: &str, model: &str| {
        dry_run(more, &format!("run hi --model anthropic:{model}"))["max_tokens"].take()
    };
    assert_eq!(most("", "claude-opus-5-5"), 128_000);
    assert_eq!(most("", "claude-haiku-4-5"), 64_000);
    assert_eq!(
        most(
            "models.'anthropic:claude-haiku-4-5'.max_tokens = 500",
            "claude-haiku-4-5"
        ),
        500
    );

    let mock = Mock::on(Api::Anthropic, |_| Reply::text("ok"))
        .listing(200, json!({"id": "m", "max_tokens": 77_000}));
    Project::new(&mock.config()).ok("run hi");
    assert_eq!(mock.last().body["max_tokens"], 77_000);
}

#[test]
fn a_max_tokens_that_is_too_high_is_lowered_to_what_the_error_says() {
    let mock = Mock::on(Api::Anthropic, |request| {
        match request.body["max_tokens"].as_u64().unwrap() {
            most @ 4097.. => Reply::error(
                400,
                &format!("max_tokens: {most} > 4096, which is the maximum allowed"),
            ),
            _ => Reply::text("ok"),
        }
    });

    assert_eq!(Project::new(&mock.config()).ok("run hi"), "ok\n");
    assert_eq!(
        (mock.requests().len(), &mock.last().body["max_tokens"]),
        (2, &json!(4096))
    );
}

#[test]
fn openai_uses_responses_with_chats_names_translated() {
    let parameters = "{ max_tokens = 99, reasoning_effort = 'low', verbosity = 'low', seed = 1 }";
    let config = format!(
        "model = 'openai:gpt-6-sol'\n{}",
        WEATHER.replacen("tools =", &format!("parameters = {parameters}\ntools ="), 1)
    );

    let body = dry_run(&config, "run hi");

    assert_eq!(body["max_output_tokens"], 99);
    assert_eq!(
        (&body["reasoning"], &body["text"]),
        (&json!({"effort": "low"}), &json!({"verbosity": "low"}))
    );
    assert!(body["input"].is_array() && body["seed"].is_null());
}

#[test]
fn openai_stays_on_chat_for_a_base_url_for_logprobs_and_for_a_seed() {
    for (config, line) in [
        (
            "providers.openai.base_url = 'https://api.openai.com/v1'",
            "run hi",
        ),
        ("", "classify hi --labels a,b"),
        ("agents.default.parameters.seed = 1", "run hi"),
    ] {
        let body = dry_run(&format!("model = 'openai:gpt-6-sol'\n{config}"), line);
        assert!(body["messages"].is_array(), "{config} {line}");
    }
}

#[test]
fn each_message_goes_back_with_its_phase() {
    let message = |phase, said| json!({"type": "message", "role": "assistant", "content": [{"type": "output_text", "text": said}], "phase": phase});
    let output = [
        message("commentary", "Looking. "),
        message("final_answer", "Found."),
    ];
    let whole = json!({"type": "response.completed", "response": {"output": output}});
    let mock = Mock::on(Api::Responses, move |_| {
        raw_stream(std::slice::from_ref(&whole))
    });
    let project = Project::new(&mock.config());

    project.ok("run one");
    project.ok("run two --resume");

    assert_eq!(mock.last().body["input"].as_array().unwrap()[1..3], output);
}

#[test]
fn reasoning_goes_back_under_its_own_name_for_the_whole_tool_turn() {
    for name in ["reasoning_content", "reasoning"] {
        let mock = Mock::on(Api::Chat, move |request| {
            let thought = Reply::delta(json!({name: format!("thought {}", request.number)}));
            let rest = match request.number {
                0 => Reply::call_deltas(&[("weather", json!({"city": "Lyon"}))]),
                _ => Reply::delta(json!({"content": "ok"})),
            };
            Reply::stream([thought, rest, Reply::ending()])
        });
        let project = with_weather(&mock);

        project.ok("run one");
        project.ok("run two --resume");

        let messages = &mock.last().body["messages"];
        assert_eq!(
            [&messages[1][name], &messages[3][name]],
            ["thought 0", "thought 1"]
        );
    }
}

#[test]
fn a_server_that_wants_reasoning_on_another_models_calls_gets_some() {
    let mock = Mock::on(Api::Chat, |request| match &request.body["messages"][1] {
        Value::Null => Reply::calls(&[("weather", json!({"city": "Lyon"}))]),
        reply if reply["reasoning_content"].is_null() => {
            Reply::error(400, "The `reasoning_content` must be passed back")
        }
        _ => Reply::text("ok"),
    });

    assert_eq!(with_weather(&mock).ok("run go"), "ok\n");
}

#[test]
fn googles_extra_content_goes_back_on_its_call() {
    let extra = json!({"google": {"thought_signature": "c2ln"}});
    let call = json!({"id": "c1", "function": {"name": "weather", "arguments": "{}"}, "extra_content": extra});
    let mock = Mock::on(Api::Chat, move |request| match request.number {
        0 => Reply::stream([Reply::delta(json!({"tool_calls": [call]})), Reply::ending()]),
        _ => Reply::text("ok"),
    });

    with_weather(&mock).ok("run go");

    assert_eq!(
        mock.last().body["messages"][1]["tool_calls"][0]["extra_content"],
        extra
    );
}

#[test]
fn a_leading_think_block_is_reasoning() {
    let mock = Mock::new(|_| Reply::text("<think>Apple?</think>\n\npear"));

    let ran = Project::new(&mock.config()).run("run go --json").expect(0);

    assert_eq!(
        [
            &ran.events("reasoning")[0]["text"],
            &ran.events("done")[0]["output"]
        ],
        ["Apple?", "pear"]
    );
}

const ODD_TOOLS: &str = r#"
[agents.default]
tools = ["*"]
[tools.1st]
command = ["echo", "found"]
approval = "allow"
parameters.anyOf = [
    { properties = { bed = { type = "array" } }, required = ["bed"] },
    { properties = { "$top" = { type = "string", pattern = "(?=a)" } }, required = ["$top"] },
]
"#;

#[test]
fn an_odd_schema_is_sent_to_every_api_and_calls_are_checked_against_the_original() {
    for api in Api::ALL {
        let mock = Mock::on(api, |request| match request.number {
            0 => Reply::calls(&[
                (request.tools()[0], json!({})),
                (request.tools()[0], json!({"$top": "a"})),
            ]),
            _ => Reply::text("ok"),
        });

        Project::new(&(mock.config() + ODD_TOOLS)).ok("run go");

        let results = mock.last().messages();
        has(&results[2], "invalid arguments");
        assert_eq!(results[3], "found", "{api:?}");
    }
}

#[test]
fn a_schema_that_cannot_be_sent_exactly_is_not_sent_as_strict() {
    for model in ["openai:gpt-6-sol", "anthropic:claude-opus-5-5"] {
        let body = dry_run(
            &format!("{ODD_TOOLS}strict = true"),
            &format!("run hi --model {model}"),
        );
        assert_ne!(body["tools"][0]["strict"], true, "{model}");
    }
}

#[test]
fn a_tool_that_is_refused_all_the_same_is_simplified_and_then_left_out() {
    let mock =
        Mock::new(
            |request| match request.tools().iter().position(|name| *name == "weather") {
                Some(index) => Reply::error(
                    400,
                    &format!("tools.{index}.custom.input_schema: JSON schema is invalid"),
                ),
                None => Reply::text("ok"),
            },
        );

    let ran = with_weather(&mock).run("run go --tool read_file").expect(0);

    has(ran.err, "The tool `weather` was refused, so it is left out");
    has(
        &mock.requests()[1].chat["tools"],
        "must fit this JSON Schema",
    );
    assert_eq!(mock.last().tools(), ["read_file"]);
}

#[test]
fn what_tandem_added_and_a_server_refuses_is_taken_back() {
    for (api, key) in [
        (Api::Chat, "stream_options"),
        (Api::Anthropic, "cache_control"),
    ] {
        let mock = Mock::on(api, move |request| {
            match request.body.to_string().contains(key) {
                true => Reply::error(400, &format!("{key}: Extra inputs are not permitted")),
                false => Reply::text("ok"),
            }
        });

        assert_eq!(Project::new(&mock.config()).ok("run go"), "ok\n");
    }
}

#[test]
fn a_model_without_a_system_role_gets_its_instructions_from_the_user() {
    let mock = Mock::new(|request| match request.roles()[0] {
        "system" => Reply::error(400, "System role not supported"),
        _ => Reply::text(request.last()),
    });
    let project = Project::new(&(mock.config() + "[agents.default]\ninstructions = 'Be brief.'"));

    assert_eq!(project.ok("run hi"), "Be brief.\n\nhi\n");
}

#[test]
fn a_refused_image_fails_its_own_turn_and_no_later_one() {
    let mock = Mock::on(Api::Chat, |request| {
        match request.body.to_string().contains("image_url") {
            true => Reply::error(500, "image input is not supported"),
            false => Reply::text("ok"),
        }
    });
    let project = Project::new(&mock.config());
    project.write("a.png", PIXEL).ok("run hello");

    has(
        project.run("run @a.png --resume").expect(1).err,
        "cannot take this image",
    );
    has(
        project.run("run again --resume").expect(0).err,
        "the model did not see them",
    );
}

#[test]
fn effort_is_sent_in_each_apis_terms() {
    for (model, place, expected) in [
        ("openai:gpt-6-sol", "/reasoning/effort", json!("high")),
        ("ollama:qwen3", "/reasoning_effort", json!("high")),
        (
            "anthropic:claude-opus-5-5",
            "/output_config/effort",
            json!("high"),
        ),
        (
            "anthropic:claude-haiku-4-5",
            "/thinking/budget_tokens",
            json!(24_576),
        ),
        (
            "gemini:gemini-3.8-flash",
            "/generationConfig/thinkingConfig/thinkingLevel",
            json!("high"),
        ),
        (
            "gemini:gemini-2.5-pro",
            "/generationConfig/thinkingConfig/thinkingBudget",
            json!(24_576),
        ),
    ] {
        let body = dry_run("", &format!("run hi --effort high --model {model}"));
        assert_eq!(body.pointer(place), Some(&expected), "{model}");
    }
}

#[test]
fn an_effort_that_is_refused_is_dropped_with_a_notice() {
    let mock = Mock::on(Api::Chat, |request| {
        match request.body.get("reasoning_effort") {
            Some(_) => Reply::error(400, "\"m\" does not support thinking"),
            None => Reply::text("ok"),
        }
    });

    has(
        Project::new(&mock.config())
            .run("run go --effort low")
            .expect(0)
            .err,
        "The effort was refused",
    );
}
