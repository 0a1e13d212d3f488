//! The debugger, breakpoints, the tool browser and replay.

use serde_json::json;

use crate::support::*;

const READER: &str = "[agents.default]\ntools = ['read']\n[tools.read]\ndescription = 'Reads a note'\ncommand = ['cat', '{{ name }}']\nparameters = '{name: str}'\napproval = 'allow'\n";

fn reading(name: &str) -> (Mock, Project) {
    let mock = Mock::calling(&[("read", json!({"name": name}))]);
    let project = Project::new(&(mock.config() + READER));
    project.write("plan.txt", "buy milk");
    (mock, project)
}

#[test]
fn a_failed_call_is_edited_run_again_forked_exported_and_replayed() {
    let (mock, project) = reading("plam.txt");
    let mut screen = Screen::open(&project, "chat");
    screen
        .send("What is the plan?")
        .see("✗ failed")
        .see("Tool said")
        .idle();
    screen
        .press("F4")
        .see("exit code 1")
        .see("approved by the configuration");
    insta::assert_snapshot!("failed_call", screen.snapshot());
    screen
        .press("e")
        .see("Run read again")
        .press("plan.txt Enter Enter")
        .see("+buy milk")
        .see("-(failed)");
    screen
        .press("f")
        .see("with the result of the re-run")
        .press("Enter")
        .see("· branch")
        .see("✓ read (edited) {\"name\":\"plan.txt\"}");
    screen
        .press("F2")
        .see("Tool said: buy milk")
        .idle()
        .press("F4 x ^u")
        .send("fixed.json")
        .see("Wrote fixed.json")
        .quit();
    has(
        &mock.last().chat["messages"][1]["tool_calls"][0]["function"]["arguments"],
        "plan.txt",
    );
    has(project.read("fixed.json"), "plam.txt");

    let asked = mock.requests().len();
    assert_eq!(
        project.ok("session replay fixed.json --live"),
        "Tool said: buy milk\n"
    );
    project
        .write("plan.txt", "buy oats")
        .ok("session replay fixed.json");
    has(
        project
            .run("session replay fixed.json --live")
            .expect(1)
            .out,
        "-buy milk\n+buy oats",
    );
    project.write("config.toml", READER.replace("name", "path"));
    has(
        project.run("session replay fixed.json").expect(1).out,
        "`path` needs a value",
    );
    assert_eq!(mock.requests().len(), asked);
}

#[test]
fn a_request_shows_its_body_its_stream_its_diff_and_its_curl() {
    let mock = Mock::on(Api::Chat, |request| {
        if request.number == 0 {
            Reply::error(503, "busy")
        } else {
            Reply::text(format!("answer {}", request.number))
        }
    });
    let mut project = Project::new(&(mock.config() + "api_key_env = 'MOCK_KEY'"));
    project.set("MOCK_KEY", "sk-very-secret").ok("run first");
    project.ok("run \"it's $second\" --resume");
    let mut screen = Screen::open(&project, "debug");
    screen
        .see("✗ request mock:m HTTP 503")
        .see("✓ retry mock:m 9 → 4 tokens")
        .press("Tab")
        .see("\"model\": \"m\"")
        .press("Tab")
        .see("data: {");
    screen
        .press("Tab")
        .see("+++ this request")
        .press("Tab")
        .see("\"$MOCK_KEY\"")
        .press("c")
        .see("Copied")
        .press("/")
        .send("errors")
        .lose("✓ retry");
    assert_eq!(
        project
            .run("session timeline --only errors --json")
            .lines()
            .len(),
        1
    );

    let sent = mock.last().body;
    project.write("curl", "#!/bin/sh\nprintf '%s\\n' \"$@\"");
    let printed = Ran::of(
        project
            .program("sh")
            .args([
                "-c",
                &project.ok("session curl").replacen("curl", "sh ./curl", 1),
            ])
            .spawn()
            .unwrap(),
    )
    .out;
    has(&printed, "authorization: Bearer sk-very-secret\n");
    has(&printed, &sent.to_string());
}

#[test]
fn breakpoints_stop_before_and_after_a_call() {
    let (mock, project) = reading("plan.txt");
    let mut screen = Screen::open(&project, "chat");
    screen
        .send("/break tool:re*")
        .see("break tool:re*")
        .send("one")
        .see("Stopped before read")
        .press("F4")
        .see("Stopped before read")
        .see("not ended");
    screen
        .press("s")
        .send("made up")
        .lose("Stopped before")
        .see("✓ read")
        .press("F2")
        .see("by hand, done")
        .see("Tool said: made up")
        .idle();
    screen
        .send("/break clear")
        .send("/break after milk")
        .send("two")
        .see("Stopped after read")
        .press("s")
        .send(" and tea")
        .see("Tool said: buy milk and tea")
        .idle();
    screen
        .send("/break clear")
        .send("/pause")
        .send("three")
        .see("Stopped before read")
        .press("t")
        .idle()
        .see("· paused");
    screen
        .send("four")
        .see("Stopped before read")
        .press("y")
        .idle()
        .lose("· paused");
    assert_eq!(mock.requests().len(), 8);
}

#[test]
fn bad_arguments_are_shown_at_their_path_and_mended_at_a_stop() {
    let mock = Mock::calling(&[("read", json!({"name": 7}))]);
    let project = Project::new(&(mock.config() + READER));
    project.write("plan.txt", "buy milk").ok("run one");
    let mut screen = Screen::open(&project, "debug");
    screen
        .see("fault      `name` must be text")
        .press("Tab")
        .see("\"type\": \"object\"")
        .press("b Enter F2")
        .send("two")
        .see("Stopped before read");
    screen.press("e plan.txt ^s").see("Tool said: buy milk");
}

#[test]
fn a_fork_takes_another_prompt_model_or_result() {
    let (mock, project) = reading("plan.txt");
    project.ok("run original");
    for (keys, text, expected) in [
        ("Up f prompt Enter", " changed", "original changed"),
        ("f model Enter", "big", "\"model\":\"big\""),
        ("Up f write Enter", "!", "buy milk!"),
    ] {
        let asked = mock.requests().len();
        let first = project
            .json("session list --json")
            .as_array()
            .unwrap()
            .last()
            .unwrap()["id"]
            .clone();
        let mut screen = Screen::open(&project, &format!("debug {first}"));
        screen.see("✓ read").press(keys).send(text).see("· branch");
        eventually(
            || {
                mock.requests()[asked..]
                    .iter()
                    .any(|request| request.chat.to_string().contains(expected))
            },
            || expected.to_owned(),
        );
    }
}

#[test]
fn the_browser_switches_and_calls_tools() {
    let (mock, project) = reading("plan.txt");
    let mut screen = Screen::open(&project, "chat");
    screen
        .send("/tools")
        .see("[x] read")
        .see("From config.toml:")
        .see("[ ] cmd");
    insta::assert_snapshot!("browser", screen.snapshot());
    screen
        .press("Enter")
        .see("type to replace")
        .press("plan.txt ^s")
        .see("buy milk")
        .idle()
        .send("/call read plan.txt")
        .idle();
    assert!(mock.requests().is_empty());
    screen
        .send("/tools")
        .see("[x] read")
        .press("Space Down Space Esc")
        .send("hi")
        .see("Tool said");
    assert_eq!(mock.requests()[0].tools(), ["cmd"]);
    assert_eq!(
        mock.requests()[0].messages()[1..],
        [
            "",
            "buy milk",
            "",
            "buy milk",
            "(No reply followed these results.)",
            "hi"
        ]
    );
}

#[test]
fn a_call_goes_to_a_task_and_a_guess_opens_in_the_debugger() {
    let mock = Mock::new(|request| match request.chat.get("response_format") {
        Some(_) => Reply::text(json!({"label": "right"})),
        None if request.follows_tool() => Reply::text("Done."),
        None => Reply::calls(&[("read", json!({"name": "t.toml"}))]),
    });
    let project = Project::new(&(mock.config() + READER));
    let mut screen = Screen::open(project.task("labels = ['right', 'wrong']", 0), "chat");
    screen
        .send("Look it up")
        .see("Done.")
        .idle()
        .press("Tab Up a")
        .see("› t")
        .press("Enter")
        .see("Sent to the task t");
    screen
        .press("F3")
        .see("› t")
        .press("Enter")
        .see("Look it up")
        .see("The model's guess")
        .press("F4")
        .see("✓ request mock:m")
        .see("{\"label\":\"right\"}");
    assert_eq!(project.export()[0]["input"]["tool"], "read");
    project.ok(&format!(
        "session label {} t",
        project.json("session list --json")[0]["id"]
    ));
    assert_eq!(project.export()[1]["input"]["message"], "Done.");
}
