//! The MCP client, against a server with awkward habits and against Tandem's own.

use serde_json::json;

use crate::support::*;

const ODD_SERVER: &str = r#"
[agents.default]
tools = ["odd__*"]
[mcp.odd]
command = ["sh", "server.sh"]
approval = "allow"
"#;

/// A server that writes down its process id, and never answers.
const MUTE_SERVER: &str = r#"
[agents.default]
tools = ["mute__*"]
[mcp.mute]
command = ["sh", "-c", "echo $$ > pid; sleep 600"]
"#;

/// `model` comes before the server's table, and `settings` at its end.
fn with_odd_server(model: &str, settings: &str) -> Project {
    let project = Project::new(&format!("{model}{ODD_SERVER}{settings}"));
    project.write("server.sh", include_str!("../fixtures/mcp-server.sh"));
    project
}

#[test]
fn every_page_of_tools_is_listed_and_the_servers_stderr_is_not_shown() {
    let project = with_odd_server("", "");

    let ran = project.run("tool list --agent default --json").expect(0);

    let names = values_at(elements(&ran.lines()[0]), "/name");
    assert_eq!(names[1..], ["odd__grow", "odd__hang", "odd__die"]);
    assert_eq!(ran.err, "");
}

#[test]
fn a_tool_with_a_dot_in_its_name_is_called_under_a_plain_one() {
    let project = with_odd_server("", "");

    let tools = project.json("tool list --agent default --json");

    let name = tools[0]["name"].as_str().unwrap();
    assert!(name.starts_with("odd__say_hello_"), "{name}");
    assert_eq!(project.ok(&format!("tool call {name}")), "hello\n");
}

#[test]
fn a_servers_child_ends_with_tandem() {
    let project = with_odd_server("", "");

    project.ok("tool call odd__grow");

    wait_until("the child has ended", || {
        !is_running(&project.read("helper.pid"))
    });
}

#[test]
fn a_changed_list_of_tools_is_taken_up_within_the_turn() {
    let mock = Mock::calling(&[("odd__grow", json!({}))]);

    with_odd_server(&mock.config(), "").ok("run go");

    lacks(mock.requests()[0].tools().join(" "), "odd__extra");
    has(mock.requests()[1].tools().join(" "), "odd__extra");
}

#[test]
fn a_cancelled_call_is_reported_to_the_server() {
    let mock = Mock::calling(&[("odd__hang", json!({}))]);
    let project = with_odd_server(&mock.config(), "");
    let mut screen = Screen::open(&project, "");

    screen.send("go").see("still working");
    screen.press("Esc").see("⊘ cancelled").idle();

    wait_until("the server is told", || {
        project
            .read("heard.log")
            .contains("notifications/cancelled")
    });
}

#[test]
fn the_debugger_shows_a_calls_messages_and_the_servers_stderr_stays_off_the_screen() {
    let mock = Mock::calling(&[("odd__grow", json!({}))]);
    let project = with_odd_server(&mock.config(), "");
    let mut screen = Screen::open(&project, "");
    screen.turn("go", "Tool said: grown");

    screen.press("F4").see("✓ odd__grow");
    screen.press("Up Tab Tab").see("tools/call");

    lacks(screen.raw(), "chatter");
}

#[test]
fn a_server_that_dies_is_reported_and_can_be_restarted() {
    let mock = Mock::calling(&[("odd__die", json!({}))]);
    let project = with_odd_server(&mock.config(), "");
    let mut screen = Screen::open(&project, "");

    screen.turn("go", "Tool said: the MCP server odd is down");
    screen.see("its last stderr: chatter");

    screen.send("/mcp").see("odd  running").see("tools/list");
    screen.press("Enter").see("odd is running");
    screen.send("/call odd__grow").see("grown");
}

#[test]
fn a_server_that_hangs_holds_up_neither_the_first_frame_nor_escape() {
    let project = Project::with_model(&Mock::echo(), MUTE_SERVER);
    let mut screen = Screen::open(&project, "");
    wait_until("the server has started", || {
        project.read("pid").ends_with('\n')
    });

    screen.send("hi").see("Waiting for the MCP server `mute`");
    screen.press("Esc").see("Cancelled.").reacts().quit();

    wait_until("the server has ended", || !is_running(&project.read("pid")));
}

#[test]
fn a_turn_goes_on_without_a_server_whose_start_times_out() {
    let project = Project::with_model(&Mock::echo(), &format!("{MUTE_SERVER}timeout = '200ms'"));

    let ran = project.run("run hi").expect(0);

    assert_eq!(ran.out, "Echo 0: hi\n");
    has(ran.err, "its start timed out");
}

#[test]
fn a_tool_of_no_configured_server_is_unknown() {
    let project = Project::new(&format!("{MUTE_SERVER}timeout = '200ms'"));

    has(project.refused("tool call odd__hang"), "unknown tool");
}

#[test]
fn a_call_that_hangs_times_out() {
    let project = with_odd_server("", "timeout = '1s'");

    has(
        project.fails("tool call odd__hang"),
        "timed out after 1.0 s",
    );
}

/// A client of `tandem mcp`, which is its server `own` and offers the automation example.
fn own_client() -> Project {
    let mut project = Project::example("automation");
    project.ok("task status triage.toml");

    let server = json!({
        "command": env!("CARGO_BIN_EXE_tandem"),
        "args": ["mcp"],
        "env": {"TANDEM_CONFIG": "config.toml", "TANDEM_DB": "${INNER_DB}"},
    });
    project.write(
        "servers.json",
        json!({"mcpServers": {"own": server}}).to_string(),
    );
    project.write(
        "client.toml",
        format!("mcp_files = ['servers.json']\n{}", Mock::echo().config()),
    );

    let store = project.store().to_owned();
    project
        .set("TANDEM_CONFIG", "client.toml")
        .set("INNER_DB", store);
    project
}

#[test]
fn tandem_offers_its_tools_agents_and_functions_as_tools() {
    let project = own_client();

    assert_eq!(project.ok("tool call own__shout hey"), "hey!\n");
    assert_eq!(
        project.ok("tool call own__run_default hi"),
        "A small repair is needed.\n"
    );
    assert_eq!(project.ok("tool call own__fn_urgency toner"), "low\n");
}

#[test]
fn tandem_offers_its_tasks_through_ask() {
    let question = json!({"task": "triage", "input": {"text": "x"}});

    let answer = own_client().json(&format!("tool call own__ask '{question}'"));

    assert_eq!(answer["status"], "pending");
}

#[test]
fn tandem_offers_its_prompts() {
    let output = own_client().ok("run --prompt own__summary topic=rain");

    has(output, "Sum up rain in 20 words.");
}

#[test]
fn tandem_offers_its_resources() {
    let project = own_client();

    has(project.ok("resource list"), "own:tandem://resources/notes");
    has(
        project.ok("run 'See @own:tandem://resources/notes'"),
        "out of toner",
    );
}
