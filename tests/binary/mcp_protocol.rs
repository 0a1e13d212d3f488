//! The revisions and transports of MCP, and servers that stop.

use std::{
    convert::Infallible,
    sync::{
        Mutex,
        atomic::{AtomicUsize, Ordering},
    },
};

use axum::{body::Body, http::Method, response::Response};
use serde_json::{Value, json};
use tokio::sync::mpsc;

use crate::support::{site::*, *};

fn discovery() -> Value {
    json!({"supportedVersions": ["2026-07-28"], "capabilities": {"tools": {}}})
}

fn question() -> Value {
    let schema =
        json!({"type": "object", "properties": {"crop": {"type": "string", "default": "kale"}}});
    let request = json!({"method": "elicitation/create", "params": {"message": "Which?", "requestedSchema": schema}});
    json!({"resultType": "input_required", "requestState": "asked", "inputRequests": {"q": request}})
}

#[test]
fn a_program_of_the_newest_revision_alone_can_ask_a_question() {
    let project = Project::with_server("", "");
    project.script(
        "initialize",
        r#"refuse '{"code": -32601, "message": "no such method"}'"#,
    );
    project.can("server/discover", discovery());
    project.script(
        "t",
        &format!(
            "case $line in *asked*) say \"$(field crop)\" ;; *) answer '{}' ;; esac",
            question()
        ),
    );

    assert_eq!(project.ok("tool call s__t --accept-defaults"), "kale\n");
    let heard = project.read("heard.log");
    has(
        heard.lines().last().unwrap(),
        r#""io.modelcontextprotocol/protocolVersion":"2026-07-28""#,
    );
}

/// Beside an odd tool it has `t`, which takes its `bed` from a header and asks for a crop.
fn newest_server(visit: &Visit) -> Response {
    let request = visit.json();
    if visit.header("mcp-protocol-version") != "2026-07-28"
        || request["method"] != visit.header("mcp-method")
    {
        return status(400);
    }

    let schema =
        json!({"type": "object", "properties": {"bed": {"type": "string", "x-mcp-header": "Bed"}}});
    let crop = &request["params"]["inputResponses"]["q"]["content"]["crop"];
    visit.answer(match visit.header("mcp-method") {
        "server/discover" => discovery(),
        "tools/list" => json!({"tools": [{"name": "odd"}, {"name": "t", "inputSchema": schema}]}),
        _ if request["params"]["requestState"] != "asked" => question(),
        _ => json!({"structuredContent": [visit.header("mcp-param-bed"), crop]}),
    })
}

#[test]
fn an_address_of_the_newest_revision_alone_gets_its_headers_and_its_answer() {
    let site = Site::new(newest_server);
    let project = Project::new(&site.config());
    assert_eq!(
        project.ok("tool call s__t bed=north --accept-defaults"),
        "[\"north\",\"kale\"]\n"
    );
}

#[test]
fn an_address_of_both_revisions_keeps_to_the_old_one_if_it_has_sessions() {
    let revision = |session_header: &'static str, settings: &str| {
        let site = Site::new(move |visit| match visit.header("mcp-method") {
            "" => with_header(visit.answer_as_server(""), session_header, "1"),
            _ => newest_server(visit),
        });
        Project::new(&(site.config() + settings)).json("check --start --json")["servers"][0]["revision"]
            .take()
    };

    assert_eq!(revision("mcp-session-id", ""), "2025-11-25");
    assert_eq!(revision("x-no-session", ""), "2026-07-28");
    assert_eq!(
        revision("mcp-session-id", "revision = '2026-07-28'"),
        "2026-07-28"
    );
}

#[test]
fn an_older_address_works_behind_a_redirect() {
    let site = Site::new(|visit| match visit.url.path() {
        "/mcp" => with_header(status(307), "location", "/mcp/"),
        _ => visit.answer_as_server("sown"),
    });
    assert_eq!(Project::new(&site.config()).ok("tool call s__t"), "sown\n");
}

#[test]
fn a_redirect_to_another_origin_is_not_followed() {
    let other = Site::new(|visit| visit.answer_as_server("sown"));
    let target = other.origin.clone();
    let site = Site::new(move |_| with_header(status(307), "location", &target));
    has(
        Project::new(&site.config())
            .run("tool call s__t")
            .expect(1)
            .err,
        "HTTP 307",
    );
}

#[test]
fn a_session_that_the_server_forgot_is_opened_anew() {
    let sessions = AtomicUsize::new(0);
    let site = Site::new(move |visit| match visit.json()["method"].as_str() {
        Some("initialize") => {
            let session = sessions.fetch_add(1, Ordering::Relaxed).to_string();
            with_header(visit.answer_as_server(""), "mcp-session-id", &session)
        }
        Some("tools/call") if visit.header("mcp-session-id") == "0" => {
            let error = json!({"code": -32000, "message": "No valid session ID"});
            json_response(400, json!({"jsonrpc": "2.0", "id": null, "error": error}))
        }
        _ => visit.answer_as_server("sown"),
    });
    assert_eq!(Project::new(&site.config()).ok("tool call s__t"), "sown\n");
}

fn sse_server() -> Site {
    let stream = Mutex::new(mpsc::unbounded_channel().0);
    Site::new(move |visit| match (&visit.method, visit.url.path()) {
        (&Method::GET, "/mcp") => {
            let (sender, mut events) = mpsc::unbounded_channel();
            sender
                .send(Ok::<_, Infallible>(
                    "event: endpoint\ndata: /messages\n\n".to_owned(),
                ))
                .unwrap();
            *stream.lock().unwrap() = sender;
            let body = Body::from_stream(futures_util::stream::poll_fn(move |task| {
                events.poll_recv(task)
            }));
            with_header(body, "content-type", "text/event-stream")
        }
        (&Method::POST, "/messages") => {
            if let Some(result) = old_result(&visit.json(), visit.header("x-plot")) {
                let answer = json!({"jsonrpc": "2.0", "id": visit.json()["id"], "result": result});
                stream
                    .lock()
                    .unwrap()
                    .send(Ok(format!("data: {answer}\n\n")))
                    .unwrap();
            }
            status(202)
        }
        _ => status(405),
    })
}

#[test]
fn an_sse_server_works_whether_or_not_its_entry_says_so() {
    let site = sse_server();
    let mut project = Project::new("mcp_files = ['.mcp.json']");
    project.set("ORIGIN", &site.origin);
    for kind in [json!("sse"), Value::Null] {
        let entry =
            json!({"type": kind, "url": "${ORIGIN}/mcp", "headers": {"X-Plot": "${PLOT:-north}"}});
        project.write(".mcp.json", json!({"mcpServers": {"s": entry}}).to_string());
        assert_eq!(project.ok("tool call s__t"), "north\n");
    }
}

/// A model that calls `s__t` this many times, one after the other.
fn calling_in_turn(times: usize) -> Mock {
    Mock::new(move |request| {
        if request.number < times {
            Reply::calls(&[("s__t", json!({}))])
        } else {
            Reply::text(request.last())
        }
    })
}

#[test]
fn a_crashed_server_restarts_and_its_call_is_not_repeated() {
    let mock = calling_in_turn(2);
    let project = Project::with_server(&mock.config(), "");
    project.script(
        "t",
        "if [ -f crashed ]; then say sown; else touch crashed; sleep 600 & exit 7; fi",
    );

    let ran = project.run("run go").expect(0);
    has(ran.out, "sown");
    has(
        ran.err,
        "the MCP server `s` had stopped (exit code 7), and was restarted",
    );
    has(mock.requests()[1].last(), "may have been carried out");
    assert_eq!(project.read("heard.log").matches("tools/call").count(), 2);
}

#[test]
fn a_server_that_keeps_crashing_is_left_alone() {
    let mock = calling_in_turn(7);
    let project = Project::with_server(&mock.config(), "");
    has(
        project.script("t", "exit 1").ok("run go"),
        "it stopped 5 times within a minute",
    );
    assert_eq!(project.starts(), 5);
}
