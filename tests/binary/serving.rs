//! `tandem serve`.

use serde_json::{Value, json};

use crate::support::*;

const KEY: &str = "open-sesame";
const KEY_HEADER: &str = "authorization: Bearer open-sesame\r\n";
const RUN: &str = "POST /v1/run/default";
const GO: &str = r#"{"input": "go"}"#;

fn with_key(mut project: Project) -> Project {
    project.set("TANDEM_API_KEY", KEY);
    project
}

/// The automation example, with its task `triage` in the store.
fn example() -> Project {
    let project = with_key(Project::example("automation"));
    project.ok("task status triage.toml");
    project
}

fn post(server: &Daemon, path: &str, body: Value) -> (u16, Value) {
    server.ask(&format!("POST /v1/{path}"), KEY_HEADER, &body.to_string())
}

#[track_caller]
fn post_ok(server: &Daemon, path: &str, body: Value) -> Value {
    let (status, reply) = post(server, path, body);
    assert_eq!(status, 200, "{reply}");
    reply
}

fn post_status(server: &Daemon, path: &str, body: Value) -> u16 {
    let (status, _) = post(server, path, body);
    status
}

#[track_caller]
fn get(server: &Daemon, path: &str) -> Value {
    let (status, reply) = server.ask(&format!("GET {path}"), KEY_HEADER, "");
    assert_eq!(status, 200, "{reply}");
    reply
}

#[test]
fn it_does_not_start_without_a_key() {
    let project = Project::example("automation");

    has(project.refused("serve"), "set the variable TANDEM_API_KEY");
}

#[test]
fn it_listens_on_loopback_and_only_to_those_with_the_key() {
    let project = example();

    let server = Daemon::start(&project, "serve");

    has(server.log(), "http://127.0.0.1:");
    assert_eq!(server.status_of("GET /openapi.json", "", ""), 401);
    assert_eq!(
        server.status_of(RUN, "authorization: Bearer open\r\n", ""),
        401
    );
}

#[test]
fn a_run_gives_its_output_whole_or_as_a_stream() {
    let project = example();
    let server = Daemon::start(&project, "serve");

    let whole = post_ok(&server, "run/default", json!({"input": "hi"}));
    let stream = post_ok(
        &server,
        "run/default",
        json!({"input": "hi", "stream": true}),
    );

    assert_eq!(whole["output"], "A small repair is needed.");
    has(
        stream.as_str().unwrap(),
        "data: {\"type\":\"text\",\"text\":\"A \"}\n\n",
    );
}

#[test]
fn a_function_takes_only_input_that_fits() {
    let project = example();
    let server = Daemon::start(&project, "serve");

    let reply = post_ok(
        &server,
        "functions/urgency",
        json!({"input": {"note": "toner"}}),
    );

    assert_eq!(reply["output"], "low");
    assert_eq!(
        post_status(&server, "functions/urgency", json!({"input": {}})),
        400
    );
}

#[test]
fn an_unknown_agent_or_a_tasks_file_name_is_not_found() {
    let project = example();
    let server = Daemon::start(&project, "serve");

    assert_eq!(post_status(&server, "run/nobody", json!({})), 404);
    assert_eq!(
        post_status(&server, "tasks/triage.toml/ask", json!({})),
        404
    );
}

#[test]
fn items_are_added_to_a_task_and_wait_for_people() {
    let project = example();
    let server = Daemon::start(&project, "serve");

    let report = post_ok(
        &server,
        "tasks/triage/items",
        json!([{"id": "a"}, {"id": "b"}]),
    );

    assert_eq!(report, json!({"added": 2, "known": 0}));
    assert_eq!(
        post_status(&server, "tasks/triage/ask", json!({"id": "a"})),
        202
    );
    assert_eq!(get(&server, "/v1/tasks/triage/status")["pending"], 2);
}

#[test]
fn a_tasks_results_come_in_pages() {
    let project = example();
    let server = Daemon::start(&project, "serve");
    post_ok(
        &server,
        "tasks/triage/items",
        json!([{"id": "a"}, {"id": "b"}]),
    );

    let first = get(&server, "/v1/tasks/triage/results");
    let second = get(
        &server,
        &format!("/v1/tasks/triage/results?after={}", first["next"]),
    );

    assert_eq!(values_at(elements(&first["items"]), "/id"), ["a", "b"]);
    assert_eq!(second, json!({"items": [], "next": null}));
}

#[test]
fn the_openapi_document_has_every_route_and_a_functions_parameters() {
    let project = example();
    let server = Daemon::start(&project, "serve");

    let paths = get(&server, "/openapi.json")["paths"].take();

    assert_eq!(paths.as_object().unwrap().len(), 6);
    has(
        &paths["/v1/functions/urgency"]["post"]["requestBody"],
        "\"note\"",
    );
}

#[test]
fn a_body_past_its_limit_is_refused() {
    let project = with_key(Project::with_model(
        &Mock::echo(),
        "[server]\nmax_body = 100",
    ));
    let server = Daemon::start(&project, "serve");

    assert_eq!(server.status_of(RUN, KEY_HEADER, &"x".repeat(101)), 413);
}

#[test]
fn a_call_that_needs_approval_is_refused() {
    let project = with_key(Project::with_model(
        &Mock::calling(&[weather_in("Lyon")]),
        WEATHER,
    ));
    let server = Daemon::start(&project, "serve");

    let reply = post_ok(&server, "run/default", json!({"input": "go"}));

    has(&reply["output"], "needs approval");
}

/// Allows one run at a time. A run waits for the file `gate`, and then says what is in it.
fn with_gated_runs() -> (Mock, Project) {
    let mock = Mock::calling(&[("wait", json!({}))]);
    let config = r#"
        [agents.default]
        tools = ["wait"]
        [tools.wait]
        approval = "allow"
        command = ["sh", "-c", "until [ -s gate ]; do sleep 0.05; done; cat gate"]
        [server]
        max_runs = 1
    "#;

    let project = with_key(Project::with_model(&mock, config));
    (mock, project)
}

#[test]
fn a_run_past_the_limit_is_turned_away() {
    let (mock, project) = with_gated_runs();
    let server = Daemon::start(&project, "serve");
    let open_run = server.open(RUN, KEY_HEADER, GO);
    mock.wait_for_requests(1);

    let status = server.status_of(RUN, KEY_HEADER, GO);
    project.write("gate", "open");

    let (first_status, _) = Daemon::reply(open_run);
    assert_eq!(status, 429);
    assert_eq!(first_status, 200);
}

#[test]
fn open_runs_finish_on_sigterm() {
    let (mock, project) = with_gated_runs();
    let mut server = Daemon::start(&project, "serve");
    let open_run = server.open(RUN, KEY_HEADER, GO);
    mock.wait_for_requests(1);

    server.terminate();
    server.see("Finishing the open runs");
    project.write("gate", "open");

    let (_, reply) = Daemon::reply(open_run);
    assert_eq!(reply["output"], "Tool said: open");
    assert_eq!(server.wait(), Some(0));
}
