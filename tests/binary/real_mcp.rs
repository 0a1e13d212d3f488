//! Against the official servers, SDK and conformance suite, whose `node_modules` is at
//! `TANDEM_TEST_NODE`.

use serde_json::json;

use crate::support::*;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

fn installed(path: &str) -> String {
    format!("{}/{path}", std::env::var("TANDEM_TEST_NODE").unwrap())
}

/// Has the "everything" server as `all`.
fn with_everything_server(model: &str) -> Project {
    let server = installed(".bin/mcp-server-everything");
    Project::new(&format!(
        r#"{model}
        [agents.default]
        tools = ["all__*"]
        [mcp.all]
        command = ['{server}']
        approval = "allow"
        "#
    ))
}

/// Has the filesystem server as `files`. Its folder has `note.txt`.
fn with_filesystem_server(model: &str) -> Project {
    let server = installed(".bin/mcp-server-filesystem");
    let project = Project::new(&format!(
        r#"{model}
        [agents.default]
        tools = ["files__*"]
        [mcp.files]
        command = ['{server}', "root"]
        approval = "allow"
        "#
    ));

    project.write("root/note.txt", "inside");
    project
}

#[test]
#[ignore = "needs the real MCP servers"]
fn the_everything_server_gives_texts_and_images() {
    let project = with_everything_server("");

    has(project.ok("tool call all__get-sum a=2.5 b=3"), "5.5");
    has(
        project.ok("tool call all__get-tiny-image"),
        "[image image/png]",
    );
}

#[test]
#[ignore = "needs the real MCP servers"]
fn the_everything_server_reports_progress() {
    let call = "tool call all__trigger-long-running-operation duration=0.4 steps=2";

    has(with_everything_server("").notices(call), "1 of 2");
}

#[test]
#[ignore = "needs the real MCP servers"]
fn the_everything_server_gives_prompts() {
    let project = with_everything_server("");

    has(project.ok("prompt show all__args-prompt city=Lyon"), "Lyon");
}

#[test]
#[ignore = "needs the real MCP servers"]
fn the_everything_server_gives_resources() {
    let project = with_everything_server("");
    let first = project.json("resource list --json")[0]["name"].take();

    let text = project.ok(&format!("resource show {first}"));

    assert!(text.len() > 100, "{text}");
}

#[test]
#[ignore = "needs the real MCP servers"]
fn elicitation_is_answered_in_the_form() {
    let mock = Mock::calling(&[("all__trigger-elicitation-request", json!({}))]);
    let project = with_everything_server(&mock.config());
    let mut screen = Screen::open(&project, "");

    screen.send("go").see("all asks");
    screen.press("Tester ^s").see("26 tokens");

    has(mock.last().last(), "Tester");
}

#[test]
#[ignore = "needs the real MCP servers"]
fn in_the_plan_mode_the_filesystem_server_reads_and_cannot_write() {
    let mock = Mock::calling(&[("files__read_text_file", json!({"path": "note.txt"}))]);

    let output = with_filesystem_server(&mock.config()).ok("run go --mode plan");

    assert_eq!(output, "Tool said: inside\n");
    assert!(!mock.last().tools().contains(&"files__write_file"));
}

#[test]
#[ignore = "needs the real MCP servers"]
fn the_filesystem_servers_refusal_fails_the_call() {
    let project = with_filesystem_server("");

    has(
        project.fails("tool call files__read_text_file ../config.toml"),
        "denied",
    );
}

/// That server binds every interface, so this needs a network namespace of its own.
#[test]
#[ignore = "needs the real MCP servers"]
fn the_everything_server_works_over_http() {
    let config = r#"
        [mcp.all]
        url = "http://127.0.0.1:3001/mcp"
        headers = { x-team = "flu" }
    "#;
    let script = r#"
        ip link set lo up
        env -i PATH="$PATH" PORT=3001 "$0" streamableHttp >/dev/null 2>&1 &
        for try in $(seq 100); do
            "$1" --db store.db tool call all__echo hello 2>/dev/null && break
            sleep 0.1
        done
        kill $!
    "#;
    let server = installed(".bin/mcp-server-everything");
    let arguments = [
        "-rn",
        "sh",
        "-c",
        script,
        &server,
        env!("CARGO_BIN_EXE_tandem"),
    ];

    let ran = Project::new(config).run_program("unshare", &arguments);

    assert_eq!(ran.expect(0).out, "Echo: hello\n");
}

fn conformance_suite(arguments: &[&str]) -> Finished {
    Project::new("").run_program(&installed(".bin/conformance"), arguments)
}

#[track_caller]
fn assert_passes(scenario: &str) {
    let client = format!("sh {FIXTURES}/conformance-client.sh {}", binary());

    let ran =
        conformance_suite(&["client", "--command", &client, "--scenario", scenario]).expect(0);

    has(ran.out + &ran.err, "OVERALL: PASSED");
}

#[test]
#[ignore = "needs the conformance suite"]
fn the_core_conformance_scenarios_pass() {
    assert_passes("initialize");
    assert_passes("tools_call");
    assert_passes("elicitation-sep1034-client-defaults");
    assert_passes("sse-retry");
}

#[test]
#[ignore = "needs the conformance suite"]
fn every_auth_scenario_with_a_browser_passes_and_the_manual_has_the_score() {
    let list = conformance_suite(&["list"]).out;
    let all: Vec<&str> = list
        .split_whitespace()
        .filter(|word| word.starts_with("auth/"))
        .collect();
    let mut with_browser = all.clone();
    with_browser.retain(|name| !name.starts_with("auth/client-credentials"));
    assert!(!with_browser.is_empty(), "{list}");

    for scenario in &with_browser {
        assert_passes(scenario);
    }

    let score = format!("{} of {}", with_browser.len(), all.len());
    has(include_str!("../../docs/mcp.md"), &score);
}

#[test]
#[ignore = "needs the official SDK"]
fn a_server_of_the_newest_revision_alone_asks_its_question() {
    let config = format!("[mcp.new]\ncommand = ['node', '{FIXTURES}/sdk-server.cjs']");
    let mut project = Project::new(&config);
    project.set("NODE_PATH", installed(""));

    has(project.ok("check --start"), "revision 2026-07-28");
    assert_eq!(
        project.ok("tool call new__sow --accept-defaults"),
        "Sown: kale\n"
    );
}

#[test]
#[ignore = "needs the official SDK"]
fn the_official_client_lists_and_calls_what_tandem_offers() {
    let mut project = Project::example("automation");
    project.ok("task status triage.toml");
    project.set("NODE_PATH", installed(""));
    let client = format!("{FIXTURES}/sdk-client.cjs");

    let ran = project.run_program("node", &[&client, env!("CARGO_BIN_EXE_tandem")]);

    let seen = json!({
        "tools": ["shout", "run_default", "fn_urgency", "ask"],
        "results": ["hey!", "A small repair is needed.", "low", "pending"],
        "prompt": "Sum up rain in 5 words.",
        "resource": "The printer on the second floor is out of toner.\n",
    });
    assert_eq!(ran.expect(0).lines(), [seen]);
}
