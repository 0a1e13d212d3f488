//! Choosing a model and its effort, and what its replies cost.

use serde_json::{Value, json};

use crate::support::*;

fn naming_itself(listed: Value) -> Mock {
    Mock::new(|request| Reply::text(format!("I am {}", request.chat["model"]))).listing(200, listed)
}

fn two_providers() -> (String, [Mock; 2]) {
    let near = naming_itself(json!({"data": [{"id": "small"}, {"id": "text-embedding-9"}]}));
    let far =
        naming_itself(json!({"models": [{"name": "models/huge", "inputTokenLimit": 2_000_000}]}));
    (
        near.provider("near", Api::Chat) + &far.provider("far", Api::Gemini),
        [near, far],
    )
}

fn reporting(api: Api, event: Value) -> Mock {
    Mock::on(api, move |_| {
        Reply::raw(200, "", Reply::event(event.clone()))
    })
}

#[test]
fn one_picker_offers_every_providers_models() {
    let (providers, _mocks) = two_providers();
    let project = Project::new(&format!("model = 'near:small'\n{providers}"));

    let mut screen = Screen::open(&project, "");
    screen
        .send("/model")
        .see("2.0M context")
        .send("huge")
        .see("· far:huge");
    screen.send("hi").see("I am \"huge\"");
}

#[test]
fn the_command_line_lists_them_and_names_a_provider_that_fails() {
    let (providers, _mocks) = two_providers();
    let locked = Mock::echo().listing(401, json!({"error": {"message": "who are you?"}}));
    let project = Project::new(&(providers + &locked.provider("locked", Api::Chat)));

    let ran = project.run("models --json").expect(1);

    let expected = [("near:small", Value::Null), ("far:huge", json!(2_000_000))];
    assert_eq!(
        ran.lines(),
        expected.map(|(model, window)| json!({"model": model, "context_window": window}))
    );
    has(ran.err, "locked: HTTP 401: who are you?");
}

#[test]
fn the_set_up_offers_the_same_models_and_saves_the_choice() {
    let (providers, _mocks) = two_providers();
    let project = Project::new(&providers);

    Screen::open(&project, "")
        .see("near:small")
        .see("far:huge")
        .send("huge")
        .see("Saved in")
        .quit();

    assert_eq!(project.ok("run hi"), "I am \"huge\"\n");
}

#[test]
fn the_set_up_saves_nothing_with_a_key_that_is_refused_even_if_the_list_is_public() {
    let mock =
        Mock::new(|_| Reply::error(401, "bad key")).listing(200, json!({"data": [{"id": "m"}]}));
    let mut project = Project::new(
        &(mock.provider("mock", Api::Chat) + "api_key_env = 'MOCK_KEY'\nmodels = ['m']"),
    );
    project.set("MOCK_KEY", "wrong");

    Screen::open(&project, "")
        .see("mock:m")
        .press("Enter")
        .see("Not saved")
        .see("MOCK_KEY");

    lacks(project.read("config.toml"), "mock:m");
}

#[test]
fn a_resumed_session_keeps_the_model_that_it_began_with() {
    let (providers, _mocks) = two_providers();
    let project = Project::new(&format!("model = 'near:small'\n{providers}"));

    project.ok("run hi --model far:huge");

    assert_eq!(project.ok("run again --resume"), "I am \"huge\"\n");
}

#[test]
fn an_agent_without_a_model_of_its_own_works_with_its_callers() {
    let mock = Mock::new(|request| match request.last().as_str() {
        "delegate" => Reply::calls(&[("helper", json!({"message": "help"}))]),
        _ => Reply::text("ok"),
    });
    let agents =
        "[agents]\ndefault.tools = ['helper']\nhelper = {}\n[tools]\nhelper.agent = 'helper'";
    let project = Project::new(&(mock.config() + agents));
    project.ok("run hi --model mock:chosen");

    project.ok("run delegate --resume");

    let models: Vec<Value> = mock
        .requests()
        .iter()
        .map(|request| request.chat["model"].clone())
        .collect();
    assert_eq!(models, ["chosen"; 4]);
}

#[test]
fn the_effort_outlasts_a_switch_of_mode_and_a_restart() {
    let mock = Mock::on(Api::Chat, |request| {
        Reply::text(format!("At {}", request.body["reasoning_effort"]))
    });
    let project = Project::new(&mock.config());

    let mut screen = Screen::open(&project, "");
    screen
        .send("/effort high")
        .see("high effort")
        .send("/mode plan")
        .see("plan mode");
    screen.send("hi").see("At \"high\"").idle().quit();

    assert_eq!(project.ok("run again --resume"), "At \"high\"\n");
    assert_eq!(
        project.ok("run again --resume --effort low"),
        "At \"low\"\n"
    );
    assert_eq!(project.ok("run afresh"), "At null\n");
}

#[test]
fn a_reported_cost_comes_before_a_price_and_hidden_reasoning_is_counted() {
    let usage =
        json!({"prompt_tokens": 10, "completion_tokens": 2, "total_tokens": 42, "cost": 0.25});
    let choice = json!({"delta": {"content": "ok"}, "finish_reason": "stop"});
    let mock = reporting(Api::Chat, json!({"choices": [choice], "usage": usage}));
    let project = Project::new(&(mock.config() + "[prices.'mock:m']\ninput = 1"));

    let usage = project
        .run("run hi --json")
        .expect(0)
        .events("usage")
        .remove(0);

    assert_eq!(
        [&usage["cost"], &usage["output_tokens"]],
        [&json!(0.25), &json!(32)]
    );
}

#[test]
fn writing_to_the_cache_costs_more() {
    let usage = json!({"input_tokens": 0, "cache_creation_input_tokens": 400, "output_tokens": 0});
    let content = json!([{"type": "text", "text": "ok"}]);
    let mock = reporting(
        Api::Anthropic,
        json!({"type": "message", "content": content, "stop_reason": "end_turn", "usage": usage}),
    );
    let project = Project::new(&(mock.config() + "[prices.'mock:m']\ninput = 1000"));

    let usage = project
        .run("run hi --json")
        .expect(0)
        .events("usage")
        .remove(0);

    assert_eq!(
        [&usage["cost"], &usage["cache_write_tokens"]],
        [&json!(0.5), &json!(400)]
    );
}

#[test]
fn a_missing_price_is_named() {
    let project = Project::new(&Mock::echo().config());

    Screen::open(&project, "")
        .send("hi")
        .see("Echo 0")
        .idle()
        .send("/usage")
        .see("add [prices.\"mock:m\"]");
}
