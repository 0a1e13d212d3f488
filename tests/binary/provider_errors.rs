//! What Tandem says of a provider's errors, and of replies that are not whole.

use std::net::TcpStream;

use serde_json::{Value, json};

use crate::support::*;

const KEY: &str = "sk-very-secret";

/// A run fails at its first request with this advice, and does not blame the model's name.
#[track_caller]
fn assert_advice(status: u16, message: &'static str, advice: &str) {
    let mock = Mock::new(move |_| Reply::error(status, message));

    let error = Project::with_model(&mock, "").fails("run hi");

    has(&error, advice);
    lacks(&error, "model's name");
    assert_eq!(mock.request_count(), 1);
}

#[test]
fn the_advice_fits_the_providers_message() {
    assert_advice(400, "Your credit balance is too low", "Add credit");
    assert_advice(400, "Unsupported value: 'temperature'", "`parameters`");
    assert_advice(
        400,
        "To use function tools, use /v1/responses",
        r#"api = "openai-responses""#,
    );
    assert_advice(
        400,
        "m does not support tools",
        r#"tool_calling = "prompt""#,
    );
    assert_advice(403, "Your input was flagged", "moderation");
    assert_advice(
        400,
        "prompt is too long: 9000 tokens > 200 maximum",
        "larger window",
    );
    assert_advice(400, "no", "tandem debug");
}

/// Its provider gets a key, answers every request with `status`, and repeats the key in its error.
fn failing_with(status: u16) -> (Mock, Project) {
    let mock = Mock::on(Api::Chat, move |_| {
        Reply::error(status, &format!("no luck for {KEY}"))
    });

    let mut project = Project::with_model(&mock, "api_key_env = 'MOCK_KEY'\nretries = 2");
    project.set("MOCK_KEY", KEY);
    (mock, project)
}

/// A run ends with the provider's message and `advice`, after so many requests.
#[track_caller]
fn assert_reported(status: u16, advice: &str, requests: usize) {
    let (mock, project) = failing_with(status);

    let ran = project.run("run hi --json").expect(1);

    has(&ran.event("error")["message"], advice);
    has(&ran.event("error")["message"], "no luck for");
    assert_eq!(ran.lines().last().unwrap()["type"], "done");
    assert_eq!(mock.request_count(), requests);
}

#[test]
fn a_refused_key_or_an_unknown_model_is_reported_at_once() {
    assert_reported(401, "Check the key in MOCK_KEY", 1);
    assert_reported(404, "Check the model's name", 1);
}

#[test]
fn a_rate_limit_or_a_busy_server_is_reported_after_the_retries() {
    assert_reported(429, "rate limit", 3);
    assert_reported(503, "try again later", 3);
}

#[test]
fn a_key_that_an_error_repeats_is_neither_shown_nor_stored() {
    for status in [401, 404, 429, 503] {
        let (mock, project) = failing_with(status);

        let ran = project.run("run hi --json").expect(1);

        let export = project.ok("session export");
        has(mock.last().head, &format!("authorization: bearer {KEY}"));
        has(&export, "Bearer $MOCK_KEY");
        for text in [
            ran.out,
            ran.err,
            export,
            project.read("store.db"),
            project.read("store.db-wal"),
        ] {
            lacks(text, KEY);
        }
    }
}

#[test]
fn a_local_server_that_is_not_running_is_named() {
    let config = format!(
        "[providers.ollama]\nbase_url = 'http://127.0.0.1:{}'",
        unused_port()
    );

    has(
        Project::new(&config).fails("run hi --model ollama:m"),
        "Start the server",
    );
}

#[test]
fn a_reply_that_broke_off_is_kept_and_can_be_continued() {
    let mock = Mock::first_then(|| Reply::broken_off("Half a"), "sentence.");
    let project = Project::with_model(&mock, "");

    has(project.fails("run hi"), "tandem run --resume");

    assert_eq!(project.ok("run --resume"), "sentence.\n");
    assert_eq!(mock.last().messages()[..2], ["hi", "Half a"]);
    has(mock.last().last(), "where it stopped");
}

/// A reply of `delta` that ends for `reason` is taken neither as a summary nor as a value.
#[track_caller]
fn assert_unusable(delta: Value, reason: &'static str) {
    let mock = Mock::on(Api::Chat, move |request| match request.number {
        ..2 => Reply::text("ok"),
        _ => Reply::stream([Reply::delta(delta.clone()), Reply::ending_with(reason, 9)]),
    });
    let project = Project::with_model(&mock, "retries = 0");
    project.ok("run one");
    project.ok("run two --resume");

    assert_eq!(project.run("session compact").expect(1).out, "");
    assert_eq!(project.run("cast x --type str").expect(1).out, "");
}

#[test]
fn a_refusal_is_neither_a_value_nor_a_summary() {
    assert_unusable(json!({"refusal": "I cannot."}), "stop");
}

#[test]
fn an_aborted_reply_is_neither_a_value_nor_a_summary() {
    assert_unusable(json!({"content": "Half"}), "abort");
}

#[test]
fn a_reply_that_is_cut_off_says_so() {
    let project = Project::with_model(&Mock::new(|_| Reply::cut_off("Half")), "");

    let notices = project.notices("run hi");
    let resumed = project.run("run --resume --json").expect(0);

    has(notices, "cut this reply off");
    has(&resumed.event("notice")["text"], "cut this reply off");
}

#[test]
fn a_password_in_the_address_is_hidden_when_it_is_quoted_back() {
    // `ann:hunter2hunter2` in base 64.
    let sent = "YW5uOmh1bnRlcjJodW50ZXIy";
    let mock = Mock::new(move |_| Reply::error(401, &format!("unknown: Basic {sent}")));
    let project = Project::new(&mock.config().replace("://", "://ann:hunter2hunter2@"));

    let error = project.fails("run hi");

    has(&error, "unknown: Basic");
    lacks(&error, sent);
}

#[test]
fn a_proxy_that_fails_is_named_without_its_password() {
    let proxy = Mock::new(|_| Reply::raw(407, "", ""));
    let address = proxy.url.trim_start_matches("http://");
    let config = r#"
        model = "far:m"
        [providers.far]
        api = "openai-chat"
        base_url = "https://far.invalid"
    "#;
    let mut project = Project::new(config);
    project.set(
        "HTTPS_PROXY",
        format!("http://ann:hunter2hunter2@{address}"),
    );

    let error = project.fails("run hi");

    has(&error, &format!("the proxy {address} (from HTTPS_PROXY)"));
    lacks(&error, "hunter2");
}

fn openssl(project: &Project, line: &str) -> std::process::Child {
    project
        .program("openssl")
        .args(line.split(' '))
        .spawn()
        .unwrap()
}

#[test]
#[ignore = "needs openssl"]
fn an_unknown_certificate_is_named_and_can_be_trusted() {
    let port = unused_port();
    let config = format!("providers.ollama.base_url = 'https://127.0.0.1:{port}'");
    let mut project = Project::new(&config);

    // A server with a certificate of its own making offers the project's files.
    let certify = "req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=test \
        -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    Finished::of(openssl(&project, certify)).expect(0);
    project.write("models", json!({"data": [{"id": "private"}]}).to_string());
    let serve = format!("s_server -WWW -key key -cert cert -accept 127.0.0.1:{port}");
    let mut server = openssl(&project, &serve);
    wait_until("the server listens", || {
        TcpStream::connect(("127.0.0.1", port)).is_ok()
    });

    let untrusted = project.run("models");
    let trusted = project.set("SSL_CERT_FILE", "cert").run("models");
    server.kill().unwrap();
    server.wait().unwrap();

    has(untrusted.err, "SSL_CERT_FILE");
    has(trusted.expect(0).out, "ollama:private");
}
