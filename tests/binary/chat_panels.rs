//! How the chat draws calls: views, filters and folding.

use serde_json::json;

use crate::support::*;

const VIEWS: &str = r#"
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

const COUNTER: &str = r#"
[agents.default]
tools = ["*"]
[tools.seq]
command = ["seq", "9101", "9110"]
approval = "allow"
"#;

/// The last line of the counter's output, which its folded panel hides.
const LAST_LINE: &str = "9110";

/// A press of the left button on the first panel.
const CLICK: &str = "\x1b[<0;10;6M";

/// A tall chat in which the model has called each of `tools`.
fn after_calls(config: &str, tools: &[&'static str]) -> (Project, Screen) {
    let calls: Vec<_> = tools.iter().map(|name| (*name, json!({}))).collect();
    let mock = Mock::first_then(move || Reply::calls(&calls), "All in.");
    let project = Project::with_model(&mock, config);

    let mut screen = Screen::open(&project, "chat");
    screen.resize(80, 36).turn("go", "All in.");
    (project, screen)
}

fn with_views() -> (Project, Screen) {
    after_calls(VIEWS, &["city", "rows", "broken", "noise", "fails"])
}

fn with_folded_panel() -> (Project, Screen) {
    let (project, mut screen) = after_calls(COUNTER, &["seq"]);
    lacks(screen.see("4 lines folded").text(), LAST_LINE);
    (project, screen)
}

#[test]
fn views_draw_the_results_that_they_match() {
    let (_project, screen) = with_views();

    insta::assert_snapshot!("views", screen.snapshot());
}

#[test]
fn a_pattern_filters_the_messages() {
    let (_project, mut screen) = with_views();

    screen
        .send("/only errors")
        .see_gone("12 °C")
        .see("exit code 1");
    screen.send("/only tool:city").see("12 °C");
    screen.see_gone("exit code 1");
}

#[test]
fn why_names_the_view_that_drew_a_message() {
    let (_project, mut screen) = with_views();
    screen.send("/only tool:city").see_gone("exit code 1");

    screen.press("Tab w");

    screen.see("Drawn as template by the view “forecast” (config.toml:");
}

#[test]
fn a_key_unfolds_and_folds_a_panel() {
    let (_project, mut screen) = with_folded_panel();

    screen.press("Tab Up Enter").see(LAST_LINE);
    screen.press("Enter Esc").see_gone(LAST_LINE).reacts();
}

#[test]
fn a_click_unfolds_and_folds_a_panel() {
    let (_project, mut screen) = with_folded_panel();

    screen.write(CLICK).see(LAST_LINE);
    screen.write(CLICK).see_gone(LAST_LINE);
}

#[test]
fn a_search_unfolds_the_panel_with_its_match() {
    let (_project, mut screen) = with_folded_panel();

    screen.send("/find 9109").see(LAST_LINE);
}
