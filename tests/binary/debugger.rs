//! The debugger, breakpoints, the tool browser and replay.

use serde_json::{Value, json};

use crate::support::*;

const READER: &str = r#"
[agents.default]
tools = ["read"]
[tools.read]
description = "Reads a note"
command = ["cat", "{{ name }}"]
parameters = "{name: str}"
approval = "allow"
"#;

/// The model calls `read` with this name. The only note is `plan.txt`.
fn reading(name: impl Into<Value>) -> (Mock, Project) {
    let mock = Mock::calling(&[("read", json!({"name": name.into()}))]);
    let project = Project::with_model(&mock, READER);
    project.write("plan.txt", "buy milk");
    (mock, project)
}

#[test]
fn a_failed_call_is_edited_run_again_forked_exported_and_replayed() {
    let (mock, project) = reading("plam.txt");
    let mut screen = Screen::open(&project, "chat");
    screen.turn("What is the plan?", "Tool said");
    screen.see("✗ failed");

    // The debugger opens on the failure.
    screen.press("F4").see("approved by the configuration");
    screen.see("exit code 1");
    insta::assert_snapshot!("failed_call", screen.snapshot());

    // It runs again with the right name, and shows the difference.
    screen.press("e").see("Run read again");
    screen.press("plan.txt Enter Enter").see("+buy milk");
    screen.see("-(failed)");

    // A fork goes on from that result.
    screen.press("f").see("with the result of the re-run");
    screen.press("Enter").see("· branch");
    screen.see(r#"✓ read (edited) {"name":"plan.txt"}"#);
    screen.press("F2").see("Tool said: buy milk").idle();
    let call = &mock.last().chat["messages"][1]["tool_calls"][0];
    has(&call["function"]["arguments"], "plan.txt");

    // The export keeps what the model had asked for, and replays what was run.
    screen.press("F4 x ^u").send("fixed.json");
    screen.see("Wrote fixed.json").quit();
    has(project.read("fixed.json"), "plam.txt");
    let replayed = project.ok("session replay fixed.json --live");
    assert_eq!(replayed, "Tool said: buy milk\n");
}

/// Has `saved.json`: a session of two requests, in which `read` gave `buy milk`.
fn with_saved_session() -> (Mock, Project) {
    let (mock, project) = reading("plan.txt");
    project.ok("run go");
    project.ok("session export -o saved.json");
    (mock, project)
}

#[test]
fn a_replay_asks_no_model_and_runs_no_tool() {
    let (mock, project) = with_saved_session();
    project.write("plan.txt", "buy oats");

    let output = project.ok("session replay saved.json");

    assert_eq!(output, "Tool said: buy milk\n");
    assert_eq!(mock.request_count(), 2);
}

#[test]
fn a_live_replay_fails_with_the_diff_of_a_result_that_changed() {
    let (mock, project) = with_saved_session();
    project.write("plan.txt", "buy oats");

    let ran = project.run("session replay saved.json --live").expect(1);

    has(ran.out, "-buy milk\n+buy oats");
    assert_eq!(mock.request_count(), 2);
}

#[test]
fn a_replay_fails_when_a_call_no_longer_fits_its_tool() {
    let (_mock, project) = with_saved_session();
    project.write("config.toml", READER.replace("name", "path"));

    let ran = project.run("session replay saved.json").expect(1);

    has(ran.out, "`path` needs a value");
}

/// Two turns with a key. The first request failed, and was retried.
fn with_retried_request() -> (Mock, Project) {
    let mock = Mock::on(Api::Chat, |request| match request.number {
        0 => Reply::error(503, "busy"),
        number => Reply::text(format!("answer {number}")),
    });
    let mut project = Project::with_model(&mock, "api_key_env = 'MOCK_KEY'");
    project.set("MOCK_KEY", "sk-very-secret");

    project.ok("run first");
    project.ok(r#"run "it's $second" --resume"#);
    (mock, project)
}

#[test]
fn a_request_shows_its_body_its_stream_its_diff_and_its_curl() {
    let (_mock, project) = with_retried_request();
    let mut screen = Screen::open(&project, "debug");
    screen.see("✗ request mock:m HTTP 503");
    screen.see("✓ retry mock:m 9 → 4 tokens");

    screen.press("Tab").see(r#""model": "m""#);
    screen.press("Tab").see("data: {");
    screen.press("Tab").see("+++ this request");
    screen.press("Tab").see(r#""$MOCK_KEY""#);
    screen.press("c").see("Copied");
}

#[test]
fn the_timeline_can_be_filtered_to_its_errors() {
    let (_mock, project) = with_retried_request();
    let mut screen = Screen::open(&project, "debug");

    screen.see("✓ retry").press("/").send("errors");

    screen.see_gone("✓ retry").see("✗ request mock:m HTTP 503");
    assert_eq!(
        project
            .json_lines("session timeline --only errors --json")
            .len(),
        1
    );
}

#[test]
fn the_curl_command_has_the_same_body_and_takes_the_key_from_its_variable() {
    let (mock, project) = with_retried_request();
    project.write("print-arguments", r#"printf '%s\n' "$@""#);

    let command = project
        .ok("session curl")
        .replacen("curl", "sh print-arguments", 1);
    let arguments = project.run_program("sh", &["-c", &command]).expect(0).out;

    has(&arguments, "authorization: Bearer sk-very-secret\n");
    has(&arguments, &mock.last().body.to_string());
}

#[test]
fn at_a_stop_before_a_call_its_result_can_be_written_by_hand() {
    let (mock, project) = reading("plan.txt");
    let mut screen = Screen::open(&project, "chat");
    screen.send("/break tool:re*").see("· break tool:re*");
    screen.send("go").see("Stopped before read");
    screen.press("F4").see("not ended");
    screen.see("Stopped before read");

    screen.press("s").send("made up").see_gone("Stopped before");
    screen.see("✓ read");

    screen.press("F2").see("by hand, done");
    screen.see("Tool said: made up").idle();
    assert_eq!(mock.request_count(), 2);
}

#[test]
fn at_a_stop_after_a_call_its_result_can_be_edited() {
    let (mock, project) = reading("plan.txt");
    let mut screen = Screen::open(&project, "chat");
    screen.send("/break after milk").send("go");
    screen.see("Stopped after read");

    screen.press("s").send(" and tea");

    screen.see("Tool said: buy milk and tea").idle();
    assert_eq!(mock.request_count(), 2);
}

#[test]
fn a_cleared_breakpoint_stops_nothing() {
    let (_mock, project) = reading("plan.txt");
    let mut screen = Screen::open(&project, "chat");
    screen.send("/break tool:re*").see("· break tool:re*");

    screen.send("/break clear").see_gone("· break tool:re*");

    screen.turn("go", "Tool said: buy milk");
}

#[test]
fn a_pause_outlasts_a_step_and_ends_on_resuming() {
    let (mock, project) = reading("plan.txt");
    let mut screen = Screen::open(&project, "chat");
    screen.send("/pause").send("one").see("Stopped before read");

    screen.press("t").see("Tool said: buy milk").idle();
    screen.see("· paused");

    project.write("plan.txt", "buy oats");
    screen.send("two").see("Stopped before read");
    screen.press("y").see("Tool said: buy oats").idle();
    screen.see_gone("· paused");
    assert_eq!(mock.request_count(), 4);
}

#[test]
fn bad_arguments_are_shown_at_their_path_and_mended_at_a_stop() {
    let (_mock, project) = reading(7);
    project.ok("run one");

    let mut screen = Screen::open(&project, "debug");
    screen.see("fault      `name` must be text");
    screen.press("Tab").see(r#""type": "object""#);

    screen.press("b Enter F2").send("two");
    screen.see("Stopped before read");
    screen.press("e plan.txt ^s").see("Tool said: buy milk");
}

/// Forks the session `original` with `keys` and `input`. Returns the branch's first request.
fn fork(keys: &str, input: &str) -> Request {
    let (mock, project) = reading("plan.txt");
    project.ok("run original");
    let before = mock.request_count();

    let mut screen = Screen::open(&project, &format!("debug {}", project.sessions()[0]["id"]));
    screen.see("✓ read").press(keys).send(input).see("· branch");

    wait_until("the branch asks the model", || {
        mock.request_count() > before
    });
    mock.requests().remove(before)
}

#[test]
fn a_fork_takes_another_prompt() {
    let request = fork("Up f prompt Enter", " changed");

    assert_eq!(request.messages(), ["original changed"]);
}

#[test]
fn a_fork_takes_another_model() {
    let request = fork("f model Enter", "big");

    assert_eq!(request.chat["model"], "big");
}

#[test]
fn a_fork_takes_another_result() {
    let request = fork("Up f write Enter", "!");

    assert_eq!(request.tool_results(), ["buy milk!"]);
}

#[test]
fn the_browser_shows_each_tool_and_switches_it() {
    let (mock, project) = reading("plan.txt");
    let mut screen = Screen::open(&project, "chat");
    screen.send("/tools").see("[x] read");
    screen.see("From config.toml:").see("[ ] cmd");
    insta::assert_snapshot!("browser", screen.snapshot());

    screen.press("Space").see("[ ] read ");
    screen.press("Down Space").see("[x] cmd");
    screen.press("Esc").turn("hi", "Tool said");

    assert_eq!(mock.requests()[0].tools(), ["cmd"]);
}

#[test]
fn calls_by_hand_ask_no_model_and_reach_it_with_the_next_message() {
    let (mock, project) = reading("plan.txt");
    project.write("chore.txt", "feed the cat");
    let mut screen = Screen::open(&project, "chat");

    screen.send("/tools").see("[x] read").press("Enter");
    screen.see("type to replace");
    screen.press("plan.txt ^s").see("buy milk").idle();
    screen.turn("/call read chore.txt", "feed the cat");
    screen.turn("hi", "Tool said");

    let expected = [
        "",
        "buy milk",
        "",
        "feed the cat",
        "(No reply followed these results.)",
        "hi",
    ];
    assert_eq!(mock.requests()[0].messages()[1..], expected);
}

/// Has an empty task. The model reads a file and says `Done.`, and its guess is always `right`.
fn with_task_to_label() -> Project {
    let mock = Mock::new(|request| match request.chat.get("response_format") {
        Some(_) => Reply::text(label("right")),
        None if request.follows_tool() => Reply::text("Done."),
        None => Reply::call("read", json!({"name": "t.toml"})),
    });

    let project = Project::with_model(&mock, READER);
    project.task("labels = ['right', 'wrong']", 0);
    project
}

#[test]
fn a_call_goes_to_a_task_and_its_guess_opens_in_the_debugger() {
    let project = with_task_to_label();
    let mut screen = Screen::open(&project, "chat");
    screen.turn("Look it up", "Done.");

    screen.press("Tab Up a").see("› t").press("Enter");
    screen.see("Sent to the task t");
    assert_eq!(project.export()[0]["input"]["tool"], "read");

    screen.press("F3").see("› t").press("Enter");
    screen.see("The model's guess").see("Look it up");
    screen.press("F4").see("✓ request mock:m");
    screen.see(r#"{"label":"right"}"#);
}

#[test]
fn session_label_sends_the_last_message_to_a_task() {
    let project = with_task_to_label();
    project.ok("run 'Look it up'");

    project.ok(&format!("session label {} t", project.sessions()[0]["id"]));

    assert_eq!(values_at(&project.export(), "/input/message"), ["Done."]);
}
