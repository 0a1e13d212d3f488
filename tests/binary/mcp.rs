//! The MCP client, against a scripted server and against Tandem's own.

use serde_json::json;

use crate::support::*;

fn scripted(model: &str, more: &str) -> Project {
    let project = Project::new(&format!(
        "{model}[agents.default]\ntools = ['odd__*']\n[mcp.odd]\ncommand = ['sh', 'server.sh']\napproval = 'allow'\n{more}"
    ));
    project.write("server.sh", include_str!("../fixtures/mcp-server.sh"));
    project
}

#[test]
fn pages_are_followed_names_are_mapped_and_nothing_is_left_running() {
    let project = scripted("", "");
    let ran = project.run("tool list --agent default --json").expect(0);
    let names: Vec<String> = ran.lines()[0]
        .as_array()
        .unwrap()
        .iter()
        .map(|tool| tool["name"].as_str().unwrap().to_owned())
        .collect();
    assert!(
        names.len() == 4 && names[0].starts_with("odd__say_hello_") && ran.err.is_empty(),
        "{names:?} {ran:?}"
    );
    assert_eq!(project.ok(&format!("tool call {}", names[0])), "hello\n");
    eventually(
        || !is_running(&project.read("helper.pid")),
        || "the server's child lives on".into(),
    );
}

#[test]
fn a_changed_list_is_taken_up_and_a_cancelled_call_is_reported_to_the_server() {
    let mock = Mock::new(|request| {
        Reply::calls(&[(["odd__grow", "odd__hang"][request.number], json!({}))])
    });
    let project = scripted(&mock.config(), "");
    let mut screen = Screen::open(&project, "");
    screen
        .send("go")
        .see("still working")
        .press("Esc")
        .see("⊘ cancelled");
    assert!(
        mock.last().tools().contains(&"odd__extra")
            && !mock.requests()[0].tools().contains(&"odd__extra")
    );
    eventually(
        || {
            project
                .read("heard.log")
                .contains("notifications/cancelled")
        },
        String::new,
    );
    screen
        .idle()
        .press("F4")
        .see("odd__grow")
        .press("Up Up Tab Tab")
        .see("tools/call");
    lacks(screen.raw(), "chatter");
}

#[test]
fn a_server_that_dies_is_reported_and_can_be_restarted() {
    let mock = Mock::calling(&[("odd__die", json!({}))]);
    let project = scripted(&mock.config(), "");
    let mut screen = Screen::open(&project, "");
    screen
        .send("go")
        .see("Tool said: the MCP server odd is down")
        .see("its last stderr: chatter")
        .idle()
        .send("/mcp")
        .see("odd  running")
        .see("tools/list")
        .press("Enter")
        .see("odd is running");
    screen.send("/call odd__grow").see("grown");
}

#[test]
fn a_server_that_hangs_delays_neither_the_first_frame_nor_escape() {
    let config = Mock::echo().config()
        + "[agents.default]\ntools = ['mute__*']\n[mcp.mute]\ncommand = ['sh', '-c', 'echo $$ > pid; sleep 600']\n";
    let project = Project::new(&config);
    let mut screen = Screen::open(&project, "");
    screen
        .send("hi")
        .see("Waiting for the MCP server `mute`")
        .press("Esc")
        .see("Cancelled.")
        .quit();
    eventually(
        || !is_running(&project.read("pid")),
        || "the server lives on".into(),
    );
    let ran = project
        .write("config.toml", config + "timeout = '200ms'")
        .run("run hi")
        .expect(0);
    has(ran.err, "its start timed out");
    has(
        project.run("tool call odd__hang").expect(2).err,
        "unknown tool",
    );
    has(
        scripted("", "timeout = '1s'")
            .run("tool call odd__hang")
            .expect(1)
            .err,
        "timed out after 1.0 s",
    );
}

#[test]
fn tandem_is_its_own_client_through_an_mcp_servers_file() {
    let mut project = Project::example("automation");
    let server = json!({"command": env!("CARGO_BIN_EXE_tandem"), "args": ["mcp"], "env": {"TANDEM_CONFIG": "config.toml", "TANDEM_DB": "${INNER_DB}"}});
    let (mock, store) = (Mock::echo(), project.store().to_owned());
    project
        .write(
            "servers.json",
            json!({"mcpServers": {"own": server}}).to_string(),
        )
        .write(
            "client.toml",
            format!("mcp_files = ['servers.json']\n{}", mock.config()),
        );
    project.ok("task status triage.toml");
    project
        .set("TANDEM_CONFIG", "client.toml")
        .set("INNER_DB", store);
    assert_eq!(project.ok("tool call own__shout hey"), "hey!\n");
    assert_eq!(
        project.ok("tool call own__run_default hi")
            + &project.ok("tool call own__fn_urgency toner"),
        "A small repair is needed.\nlow\n"
    );
    assert_eq!(
        project.json(r#"tool call own__ask '{"task": "triage", "input": {"text": "x"}}'"#)["status"],
        "pending"
    );
    has(
        project.ok("run --prompt own__summary topic=rain"),
        "Sum up rain in 20 words.",
    );
    has(project.ok("resource list"), "own:tandem://resources/notes");
    has(
        project.ok("run 'See @own:tandem://resources/notes'"),
        "out of toner",
    );
}
