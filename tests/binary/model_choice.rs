//! Choosing a model and its effort, and what its replies cost.

use serde_json::{Value, json};

use crate::support::*;

const SMALL_MODEL: &str = "model = 'near:small'\n";

fn naming_itself(listing: Value) -> Mock {
    let mock = Mock::new(|request| Reply::text(format!("I am {}", request.chat["model"])));
    mock.listing(200, listing)
}

/// The configuration of two providers, whose models are `near:small` and `far:huge`.
fn two_providers() -> String {
    let near = naming_itself(json!({"data": [{"id": "small"}, {"id": "text-embedding-9"}]}));
    let huge = json!({"name": "models/huge", "inputTokenLimit": 2_000_000});
    let far = naming_itself(json!({"models": [huge]}));

    near.provider("near", Api::Chat) + &far.provider("far", Api::Gemini)
}

#[test]
fn one_picker_offers_every_providers_models() {
    let project = Project::new(&format!("{SMALL_MODEL}{}", two_providers()));
    let mut screen = Screen::open(&project, "");

    screen.send("/model").see("2.0M context");
    screen.send("huge").see("· far:huge");

    screen.send("hi").see("I am \"huge\"");
}

#[test]
fn the_command_line_lists_the_models_and_names_a_provider_that_fails() {
    let locked = Mock::echo().listing(401, json!({"error": {"message": "who are you?"}}));
    let project = Project::new(&(two_providers() + &locked.provider("locked", Api::Chat)));

    let ran = project.run("models --json").expect(1);

    let expected = [
        json!({"model": "near:small", "context_window": null}),
        json!({"model": "far:huge", "context_window": 2_000_000}),
    ];
    assert_eq!(ran.lines(), expected);
    has(ran.err, "locked: HTTP 401: who are you?");
}

#[test]
fn the_set_up_offers_the_same_models_and_saves_the_choice() {
    let project = Project::new(&two_providers());
    let mut screen = Screen::open(&project, "");
    screen.see("near:small").see("far:huge");

    screen.send("huge").see("Saved in").quit();

    assert_eq!(project.ok("run hi"), "I am \"huge\"\n");
}

#[test]
fn the_set_up_saves_nothing_with_a_key_that_is_refused_even_if_the_list_is_public() {
    let mock =
        Mock::new(|_| Reply::error(401, "bad key")).listing(200, json!({"data": [{"id": "m"}]}));
    let config = mock.provider("mock", Api::Chat) + "api_key_env = 'MOCK_KEY'\nmodels = ['m']";
    let mut project = Project::new(&config);
    project.set("MOCK_KEY", "wrong");
    let mut screen = Screen::open(&project, "");

    screen.see("mock:m").press("Enter");

    screen.see("Not saved").see("MOCK_KEY");
    assert_eq!(project.read("config.toml"), config);
}

#[test]
fn a_resumed_session_keeps_the_model_that_it_began_with() {
    let project = Project::new(&format!("{SMALL_MODEL}{}", two_providers()));

    project.ok("run hi --model far:huge");

    assert_eq!(project.ok("run again --resume"), "I am \"huge\"\n");
}

#[test]
fn an_agent_without_a_model_of_its_own_works_with_its_callers() {
    let mock = Mock::new(|request| match request.last().as_str() {
        "delegate" => Reply::call("helper", json!({"message": "help"})),
        _ => Reply::text("ok"),
    });
    let config = r#"
        [agents]
        default.tools = ["helper"]
        helper = {}
        [tools]
        helper.agent = "helper"
    "#;
    let project = Project::with_model(&mock, config);
    project.ok("run hi --model mock:chosen");

    project.ok("run delegate --resume");

    let bodies: Vec<Value> = mock
        .requests()
        .into_iter()
        .map(|request| request.chat)
        .collect();
    assert_eq!(values_at(&bodies, "/model"), ["chosen"; 4]);
}

/// Its model says `At EFFORT`.
fn telling_its_effort() -> Project {
    let mock = Mock::on(Api::Chat, |request| {
        Reply::text(format!("At {}", request.body["reasoning_effort"]))
    });
    Project::with_model(&mock, "")
}

#[test]
fn the_effort_outlasts_a_switch_of_mode_and_a_restart() {
    let project = telling_its_effort();
    let mut screen = Screen::open(&project, "");
    screen.send("/effort high").see("high effort");

    screen.send("/mode plan").see("plan mode");
    screen.turn("hi", "At \"high\"").quit();

    assert_eq!(project.ok("run again --resume"), "At \"high\"\n");
}

#[test]
fn a_flag_overrides_a_sessions_effort() {
    let project = telling_its_effort();
    project.ok("run hi --effort high");

    assert_eq!(
        project.ok("run again --resume --effort low"),
        "At \"low\"\n"
    );
}

#[test]
fn a_new_session_does_not_inherit_the_effort() {
    let project = telling_its_effort();
    Screen::open(&project, "")
        .send("/effort high")
        .turn("hi", "At \"high\"")
        .quit();

    assert_eq!(project.ok("run afresh"), "At null\n");
}

/// The `usage` event for a reply that is this one event, where a token of input costs 0.001.
fn usage_of(api: Api, event: Value) -> Value {
    let mock = Mock::on(api, move |_| {
        Reply::raw(200, "", Reply::event(event.clone()))
    });
    let project = Project::with_model(&mock, "[prices.'mock:m']\ninput = 1000");

    project.run("run hi --json").expect(0).event("usage")
}

fn chat_reply_with(usage: Value) -> Value {
    json!({"choices": [{"delta": {"content": "ok"}, "finish_reason": "stop"}], "usage": usage})
}

#[test]
fn a_reported_cost_comes_before_a_price() {
    let reply = chat_reply_with(json!({"prompt_tokens": 10, "completion_tokens": 2, "cost": 0.25}));

    assert_eq!(usage_of(Api::Chat, reply)["cost"], 0.25);
}

#[test]
fn reasoning_that_only_the_total_shows_is_counted_as_output() {
    let usage = json!({"prompt_tokens": 10, "completion_tokens": 2, "total_tokens": 42});

    assert_eq!(
        usage_of(Api::Chat, chat_reply_with(usage))["output_tokens"],
        32
    );
}

#[test]
fn writing_to_the_cache_costs_more() {
    let reply = json!({
        "type": "message",
        "content": [{"type": "text", "text": "ok"}],
        "stop_reason": "end_turn",
        "usage": {"input_tokens": 0, "cache_creation_input_tokens": 400, "output_tokens": 0},
    });

    let usage = usage_of(Api::Anthropic, reply);

    assert_eq!(usage["cache_write_tokens"], 400);
    assert_eq!(usage["cost"], 0.5);
}

#[test]
fn a_missing_price_is_named() {
    let project = Project::with_model(&Mock::echo(), "");
    let mut screen = Screen::open(&project, "");

    screen.turn("hi", "Echo 0").send("/usage");

    screen.see("add [prices.\"mock:m\"]");
}
