//! The revisions and transports of MCP, and servers that stop.

use std::{
    convert::Infallible,
    sync::{
        Mutex,
        atomic::{AtomicUsize, Ordering},
    },
};

use axum::{body::Body, http::Method, response::Response};
use futures_util::StreamExt;
use serde_json::{Value, json};
use tokio::sync::mpsc;

use crate::support::{site::*, *};

const OLD_REVISION: &str = "2025-11-25";
const NEWEST_REVISION: &str = "2026-07-28";

fn discovery() -> Value {
    json!({"supportedVersions": [NEWEST_REVISION], "capabilities": {"tools": {}}})
}

/// A call's result that asks for a crop, which is `kale` by default.
fn question() -> Value {
    let crop = json!({"type": "string", "default": "kale"});
    let schema = json!({"type": "object", "properties": {"crop": crop}});
    let request = json!({
        "method": "elicitation/create",
        "params": {"message": "Which?", "requestedSchema": schema},
    });
    json!({
        "resultType": "input_required",
        "requestState": "asked",
        "inputRequests": {"q": request},
    })
}

#[test]
fn a_program_of_the_newest_revision_alone_can_ask_a_question() {
    let project = Project::with_server("", "");
    project.script(
        "initialize",
        r#"refuse '{"code": -32601, "message": "no such method"}'"#,
    );
    project.set_result("server/discover", discovery());
    let question = question();
    let tool =
        format!(r#"case $line in *asked*) say "$(field crop)" ;; *) answer '{question}' ;; esac"#);
    project.script("t", &tool);

    let output = project.ok("tool call s__t --accept-defaults");

    assert_eq!(output, "kale\n");
    let revision = format!(r#""io.modelcontextprotocol/protocolVersion":"{NEWEST_REVISION}""#);
    has(project.read("heard.log").lines().last().unwrap(), &revision);
}

/// Beside an odd tool it has `t`, which takes its `bed` from a header and asks for a crop.
fn newest_server(visit: &HttpRequest) -> Response {
    let request = visit.json();
    let method = visit.header("mcp-method");
    if visit.header("mcp-protocol-version") != NEWEST_REVISION || request["method"] != method {
        return status(400);
    }

    let bed = json!({"type": "string", "x-mcp-header": "Bed"});
    let schema = json!({"type": "object", "properties": {"bed": bed}});
    let crop = &request["params"]["inputResponses"]["q"]["content"]["crop"];
    visit.answer(match method {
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

    let output = project.ok("tool call s__t bed=north --accept-defaults");

    assert_eq!(output, "[\"north\",\"kale\"]\n");
}

/// The revision that Tandem speaks with a server of both, whose old side sends `header`.
fn chosen_revision(header: &'static str, settings: &str) -> Value {
    let site = Site::new(move |visit| match visit.header("mcp-method") {
        "" => with_header(visit.answer_as_server(""), header, "1"),
        _ => newest_server(visit),
    });

    let mut report = Project::new(&(site.config() + settings)).json("check --start --json");
    report["servers"][0]["revision"].take()
}

#[test]
fn an_address_of_both_revisions_keeps_to_the_old_one_if_it_has_sessions() {
    assert_eq!(chosen_revision("mcp-session-id", ""), OLD_REVISION);
}

#[test]
fn an_address_of_both_revisions_takes_the_newest_if_it_has_no_sessions() {
    assert_eq!(chosen_revision("x-no-session", ""), NEWEST_REVISION);
}

#[test]
fn the_configuration_can_choose_the_revision() {
    let settings = format!("revision = '{NEWEST_REVISION}'");

    assert_eq!(
        chosen_revision("mcp-session-id", &settings),
        NEWEST_REVISION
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
        Project::new(&site.config()).fails("tool call s__t"),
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
        _ => visit.answer_as_server(&format!("session {}", visit.header("mcp-session-id"))),
    });

    assert_eq!(
        Project::new(&site.config()).ok("tool call s__t"),
        "session 1\n"
    );
}

/// A server on the transport of 2024, which sends every answer through one stream of events. Its
/// tool tells the header `x-plot`.
#[derive(Default)]
struct SseServer {
    stream: Mutex<Option<mpsc::UnboundedSender<String>>>,
}

impl SseServer {
    fn respond(&self, visit: &HttpRequest) -> Response {
        match (&visit.method, visit.url.path()) {
            (&Method::GET, "/mcp") => self.open_stream(),
            (&Method::POST, "/messages") => self.take_message(visit),
            _ => status(405),
        }
    }

    fn open_stream(&self) -> Response {
        let (sender, mut receiver) = mpsc::unbounded_channel();
        *self.stream.lock().unwrap() = Some(sender);
        self.send("event: endpoint\ndata: /messages\n\n".to_owned());

        let events = futures_util::stream::poll_fn(move |context| receiver.poll_recv(context));
        let body = Body::from_stream(events.map(Ok::<_, Infallible>));
        with_header(body, "content-type", "text/event-stream")
    }

    fn take_message(&self, visit: &HttpRequest) -> Response {
        if let Some(result) = old_result(&visit.json(), visit.header("x-plot")) {
            self.send(format!("data: {}\n\n", visit.rpc_result(result)));
        }
        status(202)
    }

    fn send(&self, event: String) {
        let stream = self.stream.lock().unwrap();
        stream.as_ref().unwrap().send(event).unwrap();
    }
}

#[test]
fn an_sse_server_works_whether_or_not_its_entry_says_so() {
    let server = SseServer::default();
    let site = Site::new(move |visit| server.respond(visit));
    let mut project = Project::new("mcp_files = ['.mcp.json']");
    project.set("ORIGIN", &site.origin);

    for transport in [json!("sse"), Value::Null] {
        let headers = json!({"X-Plot": "${PLOT:-north}"});
        let entry = json!({"type": transport, "url": "${ORIGIN}/mcp", "headers": headers});
        project.write(".mcp.json", json!({"mcpServers": {"s": entry}}).to_string());

        assert_eq!(project.ok("tool call s__t"), "north\n");
    }
}

/// A model that calls `s__t` this many times, one after the other, and then says the last result.
fn calling_in_turn(times: usize) -> Mock {
    Mock::new(move |request| {
        if request.number < times {
            Reply::call("s__t", json!({}))
        } else {
            Reply::text(request.last())
        }
    })
}

#[test]
fn a_crashed_server_restarts_and_its_call_is_not_repeated() {
    let mock = calling_in_turn(2);
    let project = Project::with_server(&mock.config(), "");
    let crash_once = "if [ -f crashed ]; then say sown; else touch crashed; sleep 600 & exit 7; fi";
    project.script("t", crash_once);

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
    let project = Project::with_server(&calling_in_turn(7).config(), "");
    project.script("t", "exit 1");

    let output = project.ok("run go");

    has(output, "it stopped 5 times within a minute");
    assert_eq!(project.starts(), 5);
}
