//! What each API is sent. The mock refuses what is invalid; these tests ask for what must be there.

use serde_json::{Value, json};

use crate::support::*;

const KEY_VARIABLES: [&str; 4] = [
    "OPENAI_API_KEY",
    "ANTHROPIC_API_KEY",
    "GEMINI_API_KEY",
    "OPENROUTER_API_KEY",
];

/// A tool whose name and schema no provider takes as they are.
const ODD_TOOL: &str = r#"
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

/// The body that a command would send.
fn dry_run(config: &str, command: &str) -> Value {
    let mut project = Project::new(config);
    for variable in KEY_VARIABLES {
        project.set(variable, "unused");
    }

    project.json(&format!("{command} --dry-run"))
}

#[test]
fn a_chat_asks_anthropic_to_cache_its_instructions_and_messages() {
    let config = "agents.default.instructions = 'Be brief.'";

    let body = dry_run(config, "run hi --model anthropic:claude-opus-5-5");

    assert!(body["system"][0]["cache_control"].is_object(), "{body}");
    assert!(
        body["messages"][0]["content"][0]["cache_control"].is_object(),
        "{body}"
    );
}

#[test]
fn a_chat_asks_openrouter_to_cache_for_anthropics_models() {
    let body = dry_run("", "run hi --model openrouter:anthropic/claude-opus-5.5");

    assert!(body["cache_control"].is_object(), "{body}");
}

#[test]
fn a_tasks_instructions_are_cached_apart_from_each_items_examples() {
    let mock = Mock::on(Api::Anthropic, |_| Reply::text(label("a")));
    let project = Project::with_model(&mock, "");
    project.task(&format!("{LABELS}examples = 1\nmax_humans = 1"), 3);
    project.answer("1", "ann", &label("b"));

    project.ok("task guess t");

    let requests = mock.requests();
    let body = &requests
        .iter()
        .find(|request| request.item_number() == 3)
        .unwrap()
        .body;
    has(&body["system"][0], "cache_control");
    has(&body["system"][0], "JSON Schema");
    has(&body["system"][1], "item 1");
    lacks(&body["messages"], "cache_control");
}

#[test]
fn max_tokens_comes_from_the_models_name() {
    let opus = dry_run("", "run hi --model anthropic:claude-opus-5-5");
    let haiku = dry_run("", "run hi --model anthropic:claude-haiku-4-5");

    assert_eq!(opus["max_tokens"], 128_000);
    assert_eq!(haiku["max_tokens"], 64_000);
}

#[test]
fn max_tokens_comes_from_the_configuration() {
    let config = "models.'anthropic:claude-haiku-4-5'.max_tokens = 500";

    let body = dry_run(config, "run hi --model anthropic:claude-haiku-4-5");

    assert_eq!(body["max_tokens"], 500);
}

#[test]
fn max_tokens_comes_from_the_list_of_models() {
    let listing = json!({"id": "m", "max_tokens": 77_000});
    let mock = Mock::on(Api::Anthropic, |_| Reply::text("ok")).listing(200, listing);

    Project::with_model(&mock, "").ok("run hi");

    assert_eq!(mock.last().body["max_tokens"], 77_000);
}

#[test]
fn a_max_tokens_that_is_too_high_is_lowered_to_what_the_error_says() {
    let mock = Mock::on(Api::Anthropic, |request| {
        let asked = request.body["max_tokens"].as_u64().unwrap();
        if asked <= 4096 {
            return Reply::text("ok");
        }
        Reply::error(
            400,
            &format!("max_tokens: {asked} > 4096, which is the maximum allowed"),
        )
    });

    assert_eq!(Project::with_model(&mock, "").ok("run hi"), "ok\n");
    assert_eq!(mock.request_count(), 2);
    assert_eq!(mock.last().body["max_tokens"], 4096);
}

#[test]
fn openai_uses_responses_with_chats_names_translated() {
    let config = r#"
        [agents.default]
        tools = ["read_file"]
        parameters = { max_tokens = 99, reasoning_effort = "low", verbosity = "low", seed = 1 }
    "#;

    let body = dry_run(config, "run hi --model openai:gpt-6-sol");

    assert!(body["input"].is_array(), "{body}");
    assert_eq!(body["max_output_tokens"], 99);
    assert_eq!(body["reasoning"], json!({"effort": "low"}));
    assert_eq!(body["text"], json!({"verbosity": "low"}));
    assert_eq!(body.get("seed"), None);
}

#[test]
fn openai_stays_on_chat_for_a_base_url_for_logprobs_and_for_a_seed() {
    let cases = [
        (
            "providers.openai.base_url = 'https://api.openai.com/v1'",
            "run hi",
        ),
        ("", "classify hi --labels a,b"),
        ("agents.default.parameters.seed = 1", "run hi"),
    ];

    for (config, command) in cases {
        let body = dry_run(&format!("model = 'openai:gpt-6-sol'\n{config}"), command);

        assert!(body["messages"].is_array(), "{config} {command}");
    }
}

#[test]
fn an_odd_schema_is_sent_to_every_api_and_calls_are_checked_against_the_original() {
    for api in Api::ALL {
        let mock = Mock::on(api, |request| {
            if request.follows_tool() {
                return Reply::text("ok");
            }
            let tool = request.tools()[0];
            Reply::calls(&[(tool, json!({})), (tool, json!({"$top": "a"}))])
        });

        Project::with_model(&mock, ODD_TOOL).ok("run go");

        let results = mock.last().tool_results();
        has(&results[0], "invalid arguments");
        assert_eq!(results[1], "found", "{api:?}");
    }
}

#[test]
fn a_schema_that_cannot_be_sent_exactly_is_not_sent_as_strict() {
    let config = format!("{ODD_TOOL}strict = true");

    for model in ["openai:gpt-6-sol", "anthropic:claude-opus-5-5"] {
        let body = dry_run(&config, &format!("run hi --model {model}"));

        has(&body["tools"][0]["name"], "1st");
        assert_ne!(body["tools"][0]["strict"], true, "{model}");
    }
}

#[test]
fn a_tool_that_is_refused_all_the_same_is_simplified_and_then_left_out() {
    let mock = Mock::new(|request| {
        let Some(index) = request.tools().iter().position(|name| *name == "weather") else {
            return Reply::text("ok");
        };
        Reply::error(
            400,
            &format!("tools.{index}.custom.input_schema: JSON schema is invalid"),
        )
    });

    let notices = Project::with_model(&mock, WEATHER).notices("run go --tool read_file");

    has(notices, "The tool `weather` was refused, so it is left out");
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
            if request.body.to_string().contains(key) {
                return Reply::error(400, &format!("{key}: Extra inputs are not permitted"));
            }
            Reply::text("ok")
        });

        assert_eq!(Project::with_model(&mock, "").ok("run go"), "ok\n");
        assert_eq!(mock.request_count(), 2, "{key}");
    }
}

#[test]
fn a_model_without_a_system_role_gets_its_instructions_from_the_user() {
    let mock = Mock::new(|request| match request.roles()[0] {
        "system" => Reply::error(400, "System role not supported"),
        _ => Reply::text(request.last()),
    });
    let project = Project::with_model(&mock, "[agents.default]\ninstructions = 'Be brief.'");

    assert_eq!(project.ok("run hi"), "Be brief.\n\nhi\n");
}

#[test]
fn a_refused_image_fails_its_own_turn_and_no_later_one() {
    let mock = Mock::on(Api::Chat, |request| {
        if request.body.to_string().contains("image_url") {
            return Reply::error(500, "image input is not supported");
        }
        Reply::text("ok")
    });
    let project = Project::with_model(&mock, "");
    project.write("a.png", b"\x89PNG pixel").ok("run hello");

    has(
        project.fails("run @a.png --resume"),
        "cannot take this image",
    );
    has(
        project.notices("run again --resume"),
        "the model did not see them",
    );
}

#[test]
fn effort_is_sent_in_each_apis_terms() {
    let high = |model| dry_run("", &format!("run hi --effort high --model {model}"));
    let gemini = |model| high(model)["generationConfig"]["thinkingConfig"].take();

    assert_eq!(high("openai:gpt-6-sol")["reasoning"]["effort"], "high");
    assert_eq!(high("ollama:qwen3")["reasoning_effort"], "high");
    assert_eq!(
        high("anthropic:claude-opus-5-5")["output_config"]["effort"],
        "high"
    );
    assert_eq!(
        high("anthropic:claude-haiku-4-5")["thinking"]["budget_tokens"],
        24_576
    );
    assert_eq!(gemini("gemini:gemini-3.8-flash")["thinkingLevel"], "high");
    assert_eq!(gemini("gemini:gemini-2.5-pro")["thinkingBudget"], 24_576);
}

#[test]
fn an_effort_that_is_refused_is_dropped_with_a_notice() {
    let mock = Mock::on(Api::Chat, |request| {
        match request.body.get("reasoning_effort") {
            Some(_) => Reply::error(400, "\"m\" does not support thinking"),
            None => Reply::text("ok"),
        }
    });

    let notices = Project::with_model(&mock, "").notices("run go --effort low");

    has(notices, "The effort was refused");
}

#[test]
fn azures_address_and_key_header_go_with_custom_headers_and_fields() {
    let mock = Mock::echo();
    let config = r#"
        [providers.azure]
        api = "openai-chat"
        base_url = "MOCK/openai/deployments/{model}?api-version=2024-10-21"
        api_key_env = "AZURE_KEY"
        api_key_header = "api-key"
        headers = { x-team = "flu" }
        extra = { seed = 7 }
    "#;
    let mut project = Project::new(&config.replace("MOCK", &mock.url));

    project
        .set("AZURE_KEY", "azure-key")
        .ok("run hi --model azure:big");

    let request = mock.last();
    has(
        &request.head,
        "post /openai/deployments/big/chat/completions?api-version=2024-10-21 ",
    );
    has(&request.head, "api-key: azure-key");
    has(&request.head, "x-team: flu");
    assert_eq!(request.body["seed"], 7);
}
