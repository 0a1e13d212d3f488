//! Against the official servers, SDK and conformance suite, whose `node_modules` is at `TANDEM_TEST_NODE`.

use serde_json::json;

use crate::support::*;

fn installed(path: &str) -> String {
    format!("{}/{path}", std::env::var("TANDEM_TEST_NODE").unwrap())
}

fn everything(model: &str) -> Project {
    Project::new(&format!(
        "{model}[agents.default]\ntools = ['all__*']\n[mcp.all]\ncommand = ['{}']\napproval = 'allow'",
        installed(".bin/mcp-server-everything")
    ))
}

#[test]
#[ignore = "needs the real MCP servers"]
fn the_everything_server_gives_tools_progress_prompts_and_resources() {
    let project = everything("");
    has(project.ok("tool call all__get-sum a=2.5 b=3"), "5.5");
    has(
        project
            .run("tool call all__trigger-long-running-operation duration=0.4 steps=2")
            .expect(0)
            .err,
        "1 of 2",
    );
    has(
        project.ok("tool call all__get-tiny-image"),
        "[image image/png]",
    );
    has(project.ok("prompt show all__args-prompt city=Lyon"), "Lyon");
    let first = project.json("resource list --json")[0]["name"].clone();
    assert!(project.ok(&format!("resource show {first}")).len() > 100);
}

#[test]
#[ignore = "needs the real MCP servers"]
fn elicitation_is_answered_in_the_form() {
    let mock = Mock::calling(&[("all__trigger-elicitation-request", json!({}))]);
    Screen::open(&everything(&mock.config()), "")
        .send("go")
        .see("all asks")
        .press("Tester ^s")
        .see("26 tokens");
    has(mock.last().last(), "Tester");
}

#[test]
#[ignore = "needs the real MCP servers"]
fn the_filesystem_server_reads_and_refuses() {
    let mock = Mock::calling(&[("files__read_text_file", json!({"path": "note.txt"}))]);
    let server = format!(
        "[agents.default]\ntools = ['files__*']\n[mcp.files]\ncommand = ['{}', 'root']\napproval = 'allow'",
        installed(".bin/mcp-server-filesystem")
    );
    let project = Project::new(&(mock.config() + &server));
    assert_eq!(
        project
            .write("root/note.txt", "inside")
            .ok("run go --mode plan"),
        "Tool said: inside\n"
    );
    assert!(!mock.last().tools().contains(&"files__write_file"));
    has(
        project
            .run("tool call files__read_text_file ../config.toml")
            .expect(1)
            .err,
        "denied",
    );
}

/// That server binds every interface, so this needs a network namespace of its own.
#[test]
#[ignore = "needs the real MCP servers"]
fn the_everything_server_works_over_http() {
    let project =
        Project::new("[mcp.all]\nurl = 'http://127.0.0.1:3001/mcp'\nheaders = { x-team = 'flu' }");
    let script = r#"ip link set lo up; env -i PATH="$PATH" PORT=3001 "$0" streamableHttp >/dev/null 2>&1 &
        for try in $(seq 100); do "$1" --db store.db tool call all__echo hello 2>/dev/null && break; sleep 0.1; done; kill $!"#;
    let inside = [
        "-rn",
        "sh",
        "-c",
        script,
        &installed(".bin/mcp-server-everything"),
        env!("CARGO_BIN_EXE_tandem"),
    ];
    assert_eq!(
        Ran::of(project.program("unshare").args(inside).spawn().unwrap())
            .expect(0)
            .out,
        "Echo: hello\n"
    );
}

/// The suite's report on Tandem in one scenario.
fn conformance(scenario: &str) -> Ran {
    let client = format!(
        "sh {}/tests/fixtures/conformance-client.sh {}",
        env!("CARGO_MANIFEST_DIR"),
        binary()
    );
    let project = Project::new("");
    let mut suite = project.program(&installed(".bin/conformance"));
    Ran::of(
        suite
            .args(["client", "--command", &client, "--scenario", scenario])
            .spawn()
            .unwrap(),
    )
}

#[test]
#[ignore = "needs the conformance suite"]
fn the_core_conformance_scenarios_pass() {
    for scenario in [
        "initialize",
        "tools_call",
        "elicitation-sep1034-client-defaults",
        "sse-retry",
    ] {
        let ran = conformance(scenario).expect(0);
        has(ran.out + &ran.err, "OVERALL: PASSED");
    }
}

#[test]
#[ignore = "needs the conformance suite"]
fn every_auth_scenario_with_a_browser_passes_and_the_manual_has_the_score() {
    let project = Project::new("");
    let list = Ran::of(
        project
            .program(&installed(".bin/conformance"))
            .arg("list")
            .spawn()
            .unwrap(),
    )
    .out;
    let all: Vec<&str> = list
        .split_whitespace()
        .filter(|word| word.starts_with("auth/"))
        .collect();
    let with_browser: Vec<_> = all
        .iter()
        .filter(|name| !name.starts_with("auth/client-credentials"))
        .collect();

    for scenario in &with_browser {
        let ran = conformance(scenario).expect(0);
        has(ran.out + &ran.err, "OVERALL: PASSED");
    }
    has(
        include_str!("../../docs/mcp.md"),
        &format!("{} of {}", with_browser.len(), all.len()),
    );
}

#[test]
#[ignore = "needs the official SDK"]
fn a_server_of_the_newest_revision_alone_asks_its_question() {
    let server = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/sdk-server.cjs");
    let mut project = Project::new(&format!("[mcp.new]\ncommand = ['node', '{server}']"));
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
    let client = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/sdk-client.cjs");
    let ran = Ran::of(
        project
            .set("NODE_PATH", installed(""))
            .program("node")
            .args([client, env!("CARGO_BIN_EXE_tandem")])
            .spawn()
            .unwrap(),
    )
    .expect(0);
    let seen = json!({
        "tools": ["shout", "run_default", "fn_urgency", "ask"],
        "results": ["hey!", "A small repair is needed.", "low", "pending"],
        "prompt": "Sum up rain in 5 words.",
        "resource": "The printer on the second floor is out of toner.\n",
    });
    assert_eq!(ran.lines(), [seen]);
}
