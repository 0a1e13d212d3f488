//! The chat screen: turns, tool panels, approval, modes and views.

use serde_json::json;

use crate::support::*;

fn weather() -> (Mock, Project) {
    let mock = Mock::calling(&[("weather", json!({"city": "Lyon"}))]);
    let project = Project::new(&(mock.config() + WEATHER));
    (mock, project)
}

#[test]
fn a_call_runs_only_once_it_is_approved() {
    let (mock, project) = weather();
    let mut screen = Screen::open(&project, "chat");
    insta::assert_snapshot!("empty", screen.snapshot());
    screen
        .send("Will I get wet?")
        .see("$ echo 'drizzle in Lyon'");
    insta::assert_snapshot!("approval", screen.snapshot());
    assert_eq!(mock.requests().len(), 1);
    screen.press("y").see("Tool said: drizzle in Lyon").idle();
    insta::assert_snapshot!("answered", screen.snapshot());
    screen.quit();
    Screen::open(&project, "chat --resume")
        .see("Will I get wet?")
        .see("✓ done")
        .see("26 tokens");
}

#[test]
fn a_call_can_be_edited_or_refused() {
    let (_mock, project) = weather();
    let mut screen = Screen::open(&project, "chat");
    screen
        .send("one")
        .see("Run weather?")
        .press("e Oslo Enter")
        .see("was Lyon");
    insta::assert_snapshot!("editing", screen.snapshot());
    screen
        .press("Enter")
        .see("Tool said: drizzle in Oslo")
        .see("edited, done")
        .idle();
    screen
        .send("two")
        .see("Run weather?")
        .press("n")
        .see("Tool said: The user refused");
}

#[test]
fn typing_is_queued_and_never_answers_an_approval() {
    let mock = Mock::new(|request| match request.last().as_str() {
        "first" => Reply::calls(&[("weather", json!({"city": "Lyon"}))]),
        last => Reply::text(format!("Heard {last}")),
    });
    let project = Project::new(&(mock.config() + WEATHER));
    let mut screen = Screen::open(&project, "chat");
    screen
        .send("first")
        .see("Run weather?")
        .press("a n y")
        .see("send or clear the input")
        .press("Enter")
        .see("queued: any");
    screen.press("y").see("Heard any");
    assert_eq!(
        mock.last().messages(),
        [
            "first",
            "",
            "drizzle in Lyon",
            "Heard drizzle in Lyon",
            "any"
        ]
    );
}

#[test]
fn escape_stops_a_tool_with_its_children_and_the_session_goes_on() {
    let mock = Mock::new(|request| {
        if request.number == 0 {
            Reply::calls(&[("slow", json!({}))])
        } else {
            Reply::text("Still here")
        }
    });
    let tool = "[agents.default]\ntools = ['slow']\n[tools.slow]\napproval = 'allow'\ncommand = ['sh', '-c', 'sleep 600 & echo $! > pid; wait']";
    let project = Project::new(&(mock.config() + tool));
    let mut screen = Screen::open(&project, "chat");
    screen.send("go").see("● running");
    eventually(|| project.read("pid").ends_with('\n'), String::new);
    screen.press("Esc").see("⊘ cancelled");
    eventually(
        || !is_running(&project.read("pid")),
        || "the tool's child lives on".into(),
    );
    screen.idle().send("again").see("Still here");
    has(&mock.last().messages()[2], "Stopped while running");
}

#[test]
fn a_providers_failure_ends_only_the_turn() {
    let mock = Mock::new(|request| {
        if request.number == 0 {
            Reply::error(404, "no such model")
        } else {
            Reply::text("Back")
        }
    });
    Screen::open(&Project::new(&mock.config()), "chat")
        .send("one")
        .see("no such model")
        .see("Check the model's name")
        .idle()
        .send("two")
        .see("Back");
}

#[test]
fn a_mode_lies_over_the_agent_until_it_is_left() {
    let mock = Mock::echo();
    let modes = "[tools.look]\ncommand = ['true']\nread_only = true\n\
        [modes.terse]\ninstructions = 'In {{ mode }}, be brief.'\nmodel = 'mock:small'\nparameters.temperature = 0";
    let project = Project::new(&format!("{}{WEATHER}{modes}", mock.config()));
    let mut screen = Screen::open(&project, "chat --mode terse");
    screen
        .see("terse mode · mock:small")
        .send("a")
        .see("Echo 0")
        .idle();
    let request = mock.last();
    assert_eq!(
        (
            &request.messages()[0],
            &request.chat["model"],
            &request.chat["temperature"]
        ),
        (&"In terse, be brief.".into(), &json!("small"), &json!(0))
    );
    screen
        .press("BackTab")
        .see("Mode: ask")
        .send("b")
        .see("Echo 1")
        .idle();
    assert!(mock.last().tools().is_empty());
    screen
        .send("/mode plan")
        .see("Mode: plan")
        .send("c")
        .see("Echo 2")
        .idle();
    assert_eq!(mock.last().tools(), ["look"]);
    screen
        .press("BackTab")
        .see("Left the plan mode")
        .send("d")
        .see("Echo 3");
    assert_eq!(
        (mock.last().tools(), &mock.last().chat["model"]),
        (vec!["weather", "look"], &json!("m"))
    );
}

#[test]
fn the_model_switches_modes_where_it_may() {
    let mock = Mock::calling(&[("switch_mode", json!({"mode": "plan"}))]);
    let project = Project::new(&(mock.config() + "[agents.default]\nswitch_to = ['plan']"));
    Screen::open(&project, "chat")
        .send("go")
        .see("Mode: plan")
        .see("Tool said");
    has(&mock.last().messages()[0], "Change nothing yet");
}

#[test]
fn views_draw_messages_and_patterns_filter_them() {
    let mock = Mock::new(|request| match request.follows_tool() {
        true => Reply::text("All in."),
        false => Reply::calls(
            &["city", "rows", "broken", "noise", "fails"].map(|name| (name, json!({}))),
        ),
    });
    let config = r#"
        [agents.default]
        tools = ["*"]
        approval = "allow"
        [tools]
        city.command = ["echo", '{"city": "Lyon", "celsius": 12}']
        rows.command = ["echo", '[{"day": "Mon", "mm": 3}]']
        broken.command = ["echo", "plain words"]
        noise.command = ["echo", "never shown"]
        fails.command = ["false"]
        [[views]]
        name = "forecast"
        when = { json = { celsius = "$number" }, regex = '"(?<initial>L)' }
        show = "template"
        template = "{{ initial }}: {{ output.celsius }} °C"
        [[views]]
        when = { tool = "bro*" }
        show = "template"
        template = "{{ nothing.here }}"
        [[views]]
        when = { tool = "noise" }
        show = "hidden"
    "#;
    let project = Project::new(&(mock.config() + config));
    let mut screen = Screen::open(&project, "chat");
    screen.resize(80, 36).send("go").see("All in.").idle();
    insta::assert_snapshot!(screen.snapshot());
    screen
        .send("/only errors")
        .lose("12 °C")
        .see("exit code 1")
        .send("/only tool:city")
        .see("12 °C")
        .lose("exit code 1");
    screen
        .press("Tab w")
        .see("Drawn as template by the view “forecast” (config.toml:");
}

#[test]
fn a_panel_folds_by_key_and_by_mouse_and_search_opens_it() {
    let mock = Mock::new(|request| {
        if request.follows_tool() {
            Reply::text("Counted.")
        } else {
            Reply::calls(&[("seq", json!({}))])
        }
    });
    let project = Project::new(
        &(mock.config()
            + "[agents.default]\ntools = ['*']\n[tools.seq]\ncommand = ['seq', '101', '110']\napproval = 'allow'"),
    );
    let mut screen = Screen::open(&project, "chat");
    screen
        .send("go")
        .see("Counted.")
        .idle()
        .see("4 lines folded")
        .press("Tab Up Enter")
        .see("110")
        .press("Enter Esc")
        .lose("110");
    screen
        .write("\x1b[<0;10;6M")
        .see("110")
        .write("\x1b[<0;10;6M")
        .lose("110");
    screen.send("/find 109").see("110");
}

#[test]
fn the_demo_runs_both_jobs_with_nothing_set_up() {
    let project = Project::bare();
    let mut screen = Screen::open(&project, "demo");
    screen
        .see("model-labelled samples")
        .see("correct this model's guesses.")
        .idle();
    insta::assert_snapshot!("demo_chat", screen.snapshot());
    screen
        .send("show code")
        .see("+9%")
        .see("│ import json\n")
        .idle()
        .send("send a note")
        .see("Run send_note?")
        .press("y")
        .see("The note went out");
    screen.press("F3").see("from “Activity is climbing”");
    insta::assert_snapshot!("demo_annotator", screen.snapshot());
    screen
        .press("Enter")
        .see("Detections kept")
        .see("The model's guess")
        .press("1")
        .see("was stable")
        .press("Enter")
        .see("2 of 8 settled")
        .quit();
    assert_eq!(
        std::fs::read_dir(project.path("")).unwrap().count(),
        0,
        "the demo left files in the home folder"
    );
}

#[test]
fn continue_takes_up_a_failed_turn_and_leaves_an_answered_one() {
    let mock = Mock::new(|request| {
        if request.number == 0 {
            Reply::error(400, "no luck")
        } else {
            Reply::text("Mended")
        }
    });
    let project = Project::new(&mock.config());
    let mut screen = Screen::open(&project, "");
    screen
        .send("go")
        .see("no luck")
        .idle()
        .send("/continue")
        .see("Mended")
        .idle();
    screen.send("/continue").see("The last turn is answered");
    assert_eq!(mock.requests().len(), 2);
}
