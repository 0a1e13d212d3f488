//! The chat screen: turns, approval and modes.

use serde_json::json;

use crate::support::*;

fn asking_for_weather() -> (Mock, Project) {
    let mock = Mock::calling(&[weather_in("Lyon")]);
    let project = Project::with_model(&mock, WEATHER);
    (mock, project)
}

#[test]
fn an_empty_chat_shows_where_to_begin() {
    let (_mock, project) = asking_for_weather();

    let mut screen = Screen::open(&project, "chat");

    screen.see("mock:m");
    insta::assert_snapshot!("empty", screen.snapshot());
}

#[test]
fn a_call_runs_only_once_it_is_approved() {
    let (mock, project) = asking_for_weather();
    let mut screen = Screen::open(&project, "chat");

    screen.send("Will I get wet?");
    screen.see("$ echo 'drizzle in Lyon'");
    insta::assert_snapshot!("approval", screen.snapshot());
    assert_eq!(mock.request_count(), 1);

    screen.press("y").see("Tool said: drizzle in Lyon").idle();
    insta::assert_snapshot!("answered", screen.snapshot());
}

#[test]
fn a_resumed_chat_shows_its_messages_calls_and_usage() {
    let (_mock, project) = asking_for_weather();
    let mut screen = Screen::open(&project, "chat");
    screen.send("Will I get wet?").see("Run weather?");
    screen.press("y").see("Tool said").idle().quit();

    let mut resumed = Screen::open(&project, "chat --resume");

    resumed.see("Will I get wet?").see("✓ done");
    resumed.see("26 tokens").reacts();
}

#[test]
fn a_call_can_be_edited_before_it_runs() {
    let (_mock, project) = asking_for_weather();
    let mut screen = Screen::open(&project, "chat");
    screen.send("one").see("Run weather?");

    screen.press("e Oslo Enter").see("was Lyon");
    insta::assert_snapshot!("editing", screen.snapshot());
    screen.press("Enter");

    screen.see("Tool said: drizzle in Oslo").see("edited, done");
    screen.idle();
}

#[test]
fn a_call_can_be_refused() {
    let (_mock, project) = asking_for_weather();
    let mut screen = Screen::open(&project, "chat");

    screen.send("one").see("Run weather?").press("n");

    screen.see("Tool said: The user refused");
}

#[test]
fn an_approval_holds_for_one_call() {
    let (_mock, project) = asking_for_weather();
    let mut screen = Screen::open(&project, "chat");
    screen.send("one").see("Run weather?");
    screen.press("y").see("Tool said").idle();

    screen.send("two").see("Run weather?");
}

#[test]
fn typing_is_queued_and_never_answers_an_approval() {
    let mock = Mock::new(|request| match request.last().as_str() {
        "first" => Reply::calls(&[weather_in("Lyon")]),
        last => Reply::text(format!("Heard {last}")),
    });
    let project = Project::with_model(&mock, WEATHER);
    let mut screen = Screen::open(&project, "chat");
    screen.send("first").see("Run weather?");

    screen.press("a n y").see("send or clear the input");
    screen.press("Enter").see("queued: any");
    screen.press("y").see("Heard any");

    let expected = [
        "first",
        "",
        "drizzle in Lyon",
        "Heard drizzle in Lyon",
        "any",
    ];
    assert_eq!(mock.last().messages(), expected);
}

#[test]
fn escape_stops_a_tool_with_its_children_and_the_session_goes_on() {
    let mock = Mock::first_then(|| Reply::call("slow", json!({})), "Still here");
    let config = r#"
        [agents.default]
        tools = ["slow"]
        [tools.slow]
        approval = "allow"
        command = ["sh", "-c", "sleep 600 & echo $! > pid; wait"]
    "#;
    let project = Project::with_model(&mock, config);
    let mut screen = Screen::open(&project, "chat");
    screen.send("go").see("● running");
    wait_until("the tool has a child", || {
        project.read("pid").ends_with('\n')
    });

    screen.press("Esc").see("⊘ cancelled").idle();

    wait_until("the child has ended", || !is_running(&project.read("pid")));
    screen.send("again").see("Still here");
    has_each(&mock.last().tool_results(), &["Stopped while running"]);
}

#[test]
fn a_providers_failure_ends_only_the_turn() {
    let mock = Mock::first_then(|| Reply::error(404, "no such model"), "Back");
    let project = Project::with_model(&mock, "");
    let mut screen = Screen::open(&project, "chat");

    screen.turn("one", "no such model");
    screen.see("Check the model's name");

    screen.send("two").see("Back");
}

#[test]
fn continue_takes_up_a_failed_turn() {
    let mock = Mock::first_then(|| Reply::error(400, "no luck"), "Mended");
    let project = Project::with_model(&mock, "");
    let mut screen = Screen::open(&project, "");
    screen.turn("go", "no luck");

    screen.turn("/continue", "Mended");

    assert_eq!(mock.request_count(), 2);
}

#[test]
fn continue_leaves_an_answered_turn_alone() {
    let mock = Mock::echo();
    let project = Project::with_model(&mock, "");
    let mut screen = Screen::open(&project, "");
    screen.turn("go", "Echo 0");

    screen.send("/continue").see("The last turn is answered");

    // A request for `/continue` would have taken the number 1.
    screen.turn("next", "Echo 1: next");
    assert_eq!(mock.request_count(), 2);
}

/// A chat in the mode `terse`. Of its agent's tools, `weather` and `look`, only the second is
/// read-only.
fn terse_chat(mock: &Mock) -> (Project, Screen) {
    let config = r#"
        [tools.look]
        command = ["true"]
        read_only = true
        [modes.terse]
        instructions = "In {{ mode }}, be brief."
        model = "mock:small"
        parameters.temperature = 0
    "#;
    let project = Project::with_model(mock, &format!("{WEATHER}{config}"));

    let mut screen = Screen::open(&project, "chat --mode terse");
    screen.see("terse mode · mock:small");
    (project, screen)
}

#[test]
fn a_mode_brings_its_instructions_model_and_parameters() {
    let mock = Mock::echo();
    let (_project, mut screen) = terse_chat(&mock);

    screen.turn("hi", "Echo 0");

    let request = mock.last();
    assert_eq!(request.first(), "In terse, be brief.");
    assert_eq!(request.chat["model"], "small");
    assert_eq!(request.chat["temperature"], 0);
}

#[test]
fn the_ask_mode_offers_no_tool() {
    let mock = Mock::echo();
    let (_project, mut screen) = terse_chat(&mock);
    screen.turn("one", "Echo 0");
    assert_eq!(mock.last().tools(), ["weather", "look"]);

    screen.press("BackTab").see("Mode: ask");
    screen.turn("two", "Echo 1");

    assert!(mock.last().tools().is_empty());
}

#[test]
fn the_plan_mode_offers_only_tools_that_read() {
    let mock = Mock::echo();
    let (_project, mut screen) = terse_chat(&mock);

    screen.send("/mode plan").see("· plan mode");
    screen.turn("hi", "Echo 0");

    assert_eq!(mock.last().tools(), ["look"]);
}

#[test]
fn leaving_the_last_mode_gives_the_agent_its_tools_and_model_back() {
    let mock = Mock::echo();
    let (_project, mut screen) = terse_chat(&mock);
    screen.turn("one", "Echo 0");
    screen.send("/mode plan").see("Mode: plan");
    screen.turn("two", "Echo 1");

    screen.press("BackTab").see("Left the plan mode");
    screen.turn("three", "Echo 2");

    assert_eq!(mock.last().tools(), ["weather", "look"]);
    assert_eq!(mock.last().chat["model"], "m");
}

#[test]
fn the_model_switches_modes_where_it_may() {
    let mock = Mock::calling(&[("switch_mode", json!({"mode": "plan"}))]);
    let project = Project::with_model(&mock, "[agents.default]\nswitch_to = ['plan']");

    Screen::open(&project, "chat")
        .send("go")
        .see("Mode: plan")
        .see("Tool said");

    has(mock.last().first(), "Change nothing yet");
}
