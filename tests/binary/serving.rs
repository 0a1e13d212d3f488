//! `tandem serve`.

use serde_json::json;

use crate::support::*;

const KEY: &str = "authorization: Bearer open-sesame\r\n";

fn serve(project: &mut Project) -> Daemon<'_> {
    Daemon::start(project.set("TANDEM_API_KEY", "open-sesame"), "serve")
}

#[test]
fn the_example_serves_runs_functions_and_tasks_to_those_with_the_key() {
    let mut project = Project::example("automation");
    has(project.refused("serve"), "set the variable TANDEM_API_KEY");
    project.ok("task status triage.toml");
    let server = serve(&mut project);
    has(server.log(), "http://127.0.0.1:");
    for (request, headers) in [
        ("GET /openapi.json", ""),
        ("POST /v1/run/default", "authorization: Bearer open\r\n"),
    ] {
        assert_eq!(server.ask(request, headers, "").0, 401);
    }
    let post = |path: &str, body: serde_json::Value| {
        server.ask(&format!("POST /v1/{path}"), KEY, &body.to_string())
    };
    assert_eq!(
        post("run/default", json!({"input": "hi"})).1["output"],
        "A small repair is needed."
    );
    has(
        post("run/default", json!({"input": "hi", "stream": true}))
            .1
            .as_str()
            .unwrap(),
        "data: {\"type\":\"text\",\"text\":\"A \"}\n\n",
    );
    assert_eq!(
        post("functions/urgency", json!({"input": {"note": "toner"}})).1["output"],
        "low"
    );
    assert_eq!(
        [
            post("functions/urgency", json!({"input": {}})).0,
            post("run/nobody", json!({})).0,
            post("tasks/triage.toml/ask", json!({})).0
        ],
        [400, 404, 404]
    );

    assert_eq!(
        post("tasks/triage/items", json!([{"id": "a"}, {"id": "b"}])),
        (200, json!({"added": 2, "known": 0}))
    );
    assert_eq!(post("tasks/triage/ask", json!({"id": "a"})).0, 202);
    assert_eq!(
        server.ask("GET /v1/tasks/triage/status", KEY, "").1["pending"],
        2
    );
    let page = server.ask("GET /v1/tasks/triage/results", KEY, "").1;
    assert_eq!(
        (
            &page["items"][1]["id"],
            server
                .ask(
                    &format!("GET /v1/tasks/triage/results?after={}", page["next"]),
                    KEY,
                    ""
                )
                .1
        ),
        (&json!("b"), json!({"items": [], "next": null}))
    );
    let paths = server.ask("GET /openapi.json", KEY, "").1["paths"].take();
    assert_eq!(
        (
            paths.as_object().unwrap().len(),
            paths["/v1/functions/urgency"]["post"]["requestBody"]
                .to_string()
                .contains("\"note\"")
        ),
        (6, true)
    );
}

#[test]
fn limits_hold_approvals_are_refused_and_open_runs_finish_on_sigterm() {
    let mock = Mock::calling(&[("wait", json!({})), ("weather", json!({"city": "Lyon"}))]);
    let config = "[tools.wait]\napproval = 'allow'\ncommand = ['sh', '-c', 'until cat gate; do sleep 0.05; done']\n[server]\nmax_runs = 1\nmax_body = 100";
    let mut project = Project::new(&format!("{}{WEATHER}{config}", mock.config()));
    let gate = project.path("gate");
    let mut server = serve(&mut project);
    assert_eq!(
        server.ask("POST /v1/run/default", KEY, &"x".repeat(101)).0,
        413
    );
    let open = server.open("POST /v1/run/default", KEY, r#"{"input": "go"}"#);
    eventually(|| mock.requests().len() == 1, String::new);
    assert_eq!(
        server
            .ask("POST /v1/run/default", KEY, r#"{"input": "go"}"#)
            .0,
        429
    );
    server.terminate();
    server.see("Finishing the open runs");
    std::fs::write(gate, "").unwrap();
    has(&Daemon::reply(open).1["output"], "needs approval");
    assert_eq!(server.wait(), Some(0));
}
