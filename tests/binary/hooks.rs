//! Hooks: programs that observe, rewrite or veto a turn's steps.

use serde_json::json;

use crate::support::*;

/// A hook that runs `script` at the point `on`, where `pattern` matches.
fn hook(on: &str, pattern: &str, script: &str) -> String {
    format!(
        r#"
        [[hooks]]
        on = "{on}"
        when = {{ {pattern} }}
        command = ["sh", "-c", '''{script}''']
        "#
    )
}

/// A script that prints `changes`.
fn printing(changes: serde_json::Value) -> String {
    format!("echo '{changes}' ")
}

/// The model asks for the weather in Lyon and in Oslo, and then says the last result.
fn with_two_calls(hooks: &str) -> (Mock, Project) {
    let mock = Mock::calling(&[weather_in("Lyon"), weather_in("Oslo")]);
    let project = Project::with_model(&mock, &(allowed_weather() + hooks));
    (mock, project)
}

#[test]
fn before_turn_rewrites_the_prompt() {
    let mock = Mock::echo();
    let project = Project::with_model(&mock, &hook("before_turn", "", "sed s/4111/XXXX/"));

    project.ok("run 'card 4111'");

    assert_eq!(mock.last().messages(), ["card XXXX"]);
}

#[test]
fn before_turn_vetoes_a_prompt_that_matches_and_no_other() {
    let mock = Mock::echo();
    let veto = hook(
        "before_turn",
        "words = ['forbidden']",
        "echo not today; exit 1",
    );
    let project = Project::with_model(&mock, &veto);

    has(
        project.fails("run forbidden"),
        "vetoed by a hook: not today",
    );
    assert_eq!(project.ok("run hi"), "Echo 0: hi\n");
}

#[test]
fn before_request_adds_instructions() {
    let mock = Mock::echo();
    let script = printing(json!({"system": "Added."}));

    Project::with_model(&mock, &hook("before_request", "", &script)).ok("run hi");

    assert_eq!(mock.last().messages(), ["Added.", "hi"]);
}

#[test]
fn before_call_rewrites_the_arguments_of_a_call_that_matches() {
    let script = printing(json!({"arguments": {"city": "Nice"}}));
    let (mock, project) = with_two_calls(&hook("before_call", "words = ['Lyon']", &script));

    project.ok("run go");

    assert_eq!(
        mock.last().tool_results(),
        ["drizzle in Nice", "drizzle in Oslo"]
    );
}

#[test]
fn before_call_vetoes_a_call_that_matches() {
    let veto = hook(
        "before_call",
        "words = ['Oslo']",
        "echo off limits >&2; exit 1",
    );
    let (mock, project) = with_two_calls(&veto);

    project.ok("run go");

    let expected = [
        "drizzle in Lyon",
        "vetoed by a hook: off limits exit code 1",
    ];
    assert_eq!(mock.last().tool_results(), expected);
}

#[test]
fn after_call_rewrites_a_result() {
    let rewrite = hook("after_call", "tool = 'weather'", "sed s/drizzle/sun/");
    let (mock, project) = with_two_calls(&rewrite);

    project.ok("run go");

    assert_eq!(mock.last().tool_results(), ["sun in Lyon", "sun in Oslo"]);
}

#[test]
fn after_request_rewrites_a_reply_and_after_turn_sees_the_new_one() {
    let censor = hook(
        "after_request",
        "words = ['Tool said']",
        &printing(json!({"text": "Censored"})),
    );
    let observe = hook("after_turn", "", "cat > turn.json");
    let (_mock, project) = with_two_calls(&(censor + &observe));

    assert_eq!(project.ok("run go"), "Censored\n");
    has(project.read("turn.json"), r#""output":"Censored""#);
}

#[test]
fn a_call_that_times_out_fires_the_timeout_hook_and_the_error_hook() {
    let mock = Mock::calling(&[("slow", json!({}))]);
    let tool = r#"
        [tools.slow]
        command = ["sleep", "600"]
        timeout = "50ms"
        approval = "allow"
    "#;
    let hooks =
        hook("timeout", "", "cat > timeout.json") + &hook("error", "", "cat >> errors.json");
    let project = Project::with_model(&mock, &format!("{tool}{hooks}"));

    assert_eq!(
        project.ok("run go --tool slow"),
        "Tool said: timed out after 50 ms\n"
    );

    has(project.read("timeout.json"), r#""tool":"slow""#);
    assert_eq!(project.read("errors.json").lines().count(), 1);
}

#[test]
fn a_vetoed_turn_fires_the_error_hook() {
    let hooks = hook("before_turn", "", "exit 1") + &hook("error", "", "cat >> errors.json");
    let project = Project::with_model(&Mock::echo(), &hooks);

    project.run("run hi").expect(1);

    assert_eq!(project.read("errors.json").lines().count(), 1);
}
