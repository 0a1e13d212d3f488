//! Which tools a model gets, and how they run.

use serde_json::{Value, json};

use crate::support::*;

const TOOLSETS: &str = r#"
[agents.default]
tools = ["basics", "net"]
[agents.online]
tools = ["net"]
capabilities = ["network"]
[toolsets]
basics = ["repo", "read_file"]
[tools]
log = { command = ["echo", "{{ n }} commits"], parameters = "{n: int}", approval = "allow" }
push = { command = ["true"], approval = "deny" }
repo = { subtools = ["log", "push"] }
read_file = { name = "open", description = "Opens it" }
net = { command = ["true"], requires = ["network"] }
"#;

/// The model calls `log` through its group.
fn with_toolsets() -> (Mock, Project) {
    let mock = Mock::calling(&[("repo", json!({"action": "log", "arguments": {"n": 2}}))]);
    let project = Project::with_model(&mock, TOOLSETS);
    (mock, project)
}

#[test]
fn an_agent_is_offered_its_sets_tools_as_they_are_renamed_and_described() {
    let (mock, project) = with_toolsets();

    project.ok("run go");

    assert_eq!(mock.last().tools(), ["open", "repo"]);
    assert_eq!(
        mock.last().chat["tools"][0]["function"]["description"],
        "Opens it"
    );
}

#[test]
fn a_tool_that_requires_a_capability_goes_to_an_agent_that_has_it() {
    let (mock, project) = with_toolsets();

    project.ok("run go --agent online");

    assert_eq!(mock.last().tools(), ["net"]);
    assert_eq!(
        project.json("tool list --agent online --json")[0]["name"],
        "net"
    );
}

#[test]
fn flags_add_a_tool_or_offer_it_alone() {
    let (mock, project) = with_toolsets();

    project.ok("run go --agent online --tool cmd");
    assert_eq!(mock.last().tools(), ["net", "cmd"]);

    project.ok("run go --only-tool log");
    assert_eq!(mock.last().tools(), ["log"]);
}

#[test]
fn with_only_holds_for_one_turn() {
    let (_mock, project) = with_toolsets();
    let mut screen = Screen::open(&project, "");

    screen.send("/with-only log");
    screen.turn("one", "Tool said: unknown tool");

    screen.turn("two", "Tool said: 2 commits");
}

#[test]
fn a_group_runs_the_tool_that_its_action_names() {
    let (_mock, project) = with_toolsets();

    assert_eq!(project.ok("run go"), "Tool said: 2 commits\n");
}

#[test]
fn a_denied_tool_stays_denied_in_its_group() {
    let error = Project::new(TOOLSETS).fails(r#"tool call repo '{"action": "push"}'"#);

    has(error, "denies");
}

#[test]
fn a_misspelt_tool_is_refused_with_the_nearest_name() {
    has(
        Project::new(TOOLSETS).refused("tool call lgo"),
        "did you mean `log`?",
    );
}

#[test]
fn fixed_arguments_and_values_never_reach_the_model() {
    let mock = Mock::calling(&[
        ("query", json!({"sql": "count", "tenant": "other"})),
        ("guarded", json!({})),
    ]);
    let config = r#"
        [agents.default]
        tools = ["*"]
        values = { tenant = "acme-42" }
        [tools.query]
        command = [
          "sh", "-c", "echo $0 $1 $2 > ran", "{{ sql }}", "{{ tenant }}", "{{ values.region }}",
        ]
        parameters = "{sql: str, tenant: str}"
        fixed = { tenant = "{{ values.tenant }}" }
        approval = "allow"
        [tools.guarded]
        command = ["echo", "{{ values.tenant }}"]
    "#;
    let project = Project::with_model(&mock, config);

    project.ok("run go --set region=north-7");

    assert_eq!(project.read("ran"), "count acme-42 north-7\n");
    assert_eq!(mock.last().tools(), ["query", "guarded"]);
    lacks(&mock.last().chat["tools"], "tenant");
    lacks(mock.last().body, "acme-42");
    lacks(mock.last().body, "north-7");
}

/// The model calls the tool `t`, which has these settings, once with each of `arguments`. Returns
/// the run, and the request that has the results.
fn call_tool(settings: &str, arguments: &[Value]) -> (Finished, Request) {
    let calls: Vec<_> = arguments
        .iter()
        .map(|arguments| ("t", arguments.clone()))
        .collect();
    let mock = Mock::calling(&calls);
    let config = r#"
        [agents.default]
        tools = ["t"]
        approval = "allow"
        [tools.t]
    "#;

    let ran = Project::with_model(&mock, &format!("{config}{settings}")).run("run go --json");
    (ran.expect(0), mock.last())
}

#[test]
fn calls_that_share_a_lock_run_one_at_a_time() {
    let settings = r#"
        command = ["sh", "-c", "mkdir busy && sleep 0.1 && rmdir busy && echo alone"]
        lock = "disk"
    "#;

    let (_, request) = call_tool(settings, &[json!({}), json!({})]);

    assert_eq!(request.tool_results(), ["alone", "alone"]);
}

#[test]
fn a_tools_stderr_is_its_progress_and_is_kept_when_it_times_out() {
    let settings = r#"
        command = ["sh", "-c", "echo halfway >&2; sleep 600"]
        timeout = "1s"
    "#;

    let (ran, request) = call_tool(settings, &[json!({})]);

    assert_eq!(ran.event("tool_progress")["message"], "halfway");
    assert_eq!(request.tool_results(), ["halfway\ntimed out after 1.0 s"]);
}

#[test]
fn the_model_gets_no_more_of_a_result_than_max_output() {
    let (_, request) = call_tool("command = ['seq', '1000']\nmax_output = 4", &[json!({})]);

    assert_eq!(
        request.tool_results(),
        ["1\n2\n\n[cut: this is the first 4 of 3892 bytes]"]
    );
}

const STRICT_TOOL: &str = r#"
command = ["cat"]
strict = true
parameters = { type = "object", properties.n.type = "integer" }
"#;

#[test]
fn a_strict_tool_drops_a_null_and_refuses_an_unknown_field() {
    let (_, request) = call_tool(STRICT_TOOL, &[json!({"n": null}), json!({"x": 1})]);

    assert_eq!(
        request.tool_results(),
        ["{}", "invalid arguments: `x` is not a field here"]
    );
}

#[test]
fn openais_strict_dialect_makes_every_field_required() {
    for api in [Api::Chat, Api::Responses] {
        let mock = Mock::on(api, |_| Reply::text("ok"));

        Project::with_model(&mock, &format!("[tools.t]{STRICT_TOOL}")).ok("run go --tool t");

        let function = &mock.last().chat["tools"][0]["function"];
        assert_eq!(function["strict"], true, "{api:?}");
        assert_eq!(function["parameters"]["required"], json!(["n"]), "{api:?}");
    }
}

/// On `run LINE` the model calls `cmd`, and otherwise `weather`. It then says `Reply N: RESULT`.
fn chat_with_commands() -> (Project, Screen) {
    let mock = Mock::new(|request| {
        if request.follows_tool() {
            return Reply::text(format!("Reply {}: {}", request.number, request.last()));
        }
        match request.last().strip_prefix("run ") {
            Some(line) => Reply::call("cmd", json!({"cmd": line})),
            None => Reply::calls(&[weather_in("Lyon")]),
        }
    });

    let project = Project::with_model(&mock, &WEATHER.replace(r#"["*"]"#, r#"["*", "cmd"]"#));
    let screen = Screen::open(&project, "");
    (project, screen)
}

#[test]
fn always_covers_a_commands_prefix_within_the_roots_and_nothing_else() {
    let (_project, mut screen) = chat_with_commands();
    screen.send("run echo one 1").see("cmd_not_allowed");
    screen.see("`cmd echo one`");
    screen.see("Ctrl+Y always").press("^y");
    screen.see("Reply 1: one 1").idle();

    // The same prefix runs unasked.
    screen.turn("run echo one 2", "Reply 3: one 2");

    // Another prefix asks again.
    screen.send("run echo two").see("Run cmd?");
    screen.press("n").see("Reply 5: The user refused").idle();

    // So does a path outside the roots, which cannot be allowed for good.
    screen.send("run echo one /").see("path_not_allowed");
    lacks(screen.text(), "Ctrl+Y always");
    screen.press("n").see("Reply 7: The user refused").idle();

    // And another tool.
    screen.send("rain?").see("Run weather?");
}

#[test]
fn never_refuses_a_tool_for_the_rest_of_the_session() {
    let (_project, mut screen) = chat_with_commands();
    screen.send("rain?").see("Run weather?");

    screen.press("^x").see("Reply 1:").idle();

    screen.send("rain?");
    screen.see("Reply 3: The user has refused this for the whole session");
}
