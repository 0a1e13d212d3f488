//! What Tandem does with a provider's errors: advice, retries, and when a batch stops.

use std::{
    io::{Read, Write},
    net::TcpListener,
    time::Duration,
};

use serde_json::{Value, json};

use crate::support::*;

const CAST: &str = "cast --type '{n: int}' --map lines.txt --concurrency 1";

fn with_lines(mock: &Mock) -> Project {
    let project = Project::new(&mock.config());
    project.write(
        "lines.txt",
        (0..12).map(|n| format!("item {n}\n")).collect::<String>(),
    );
    project
}

fn failed(ran: &Ran) -> Vec<Value> {
    ran.lines()
        .into_iter()
        .filter(|line| line["error"].is_string())
        .collect()
}

/// Fails with `first`, and then answers.
fn once(api: Api, first: fn() -> Reply) -> Mock {
    Mock::on(api, move |request| {
        if request.number == 0 {
            first()
        } else {
            Reply::text("ok")
        }
    })
}

#[test]
fn the_advice_fits_the_cause() {
    for (status, message, advice) in [
        (400, "Your credit balance is too low", "Add credit"),
        (400, "Unsupported value: 'temperature'", "`parameters`"),
        (
            400,
            "To use function tools, use /v1/responses",
            "api = \"openai-responses\"",
        ),
        (400, "m does not support tools", "tool_calling = \"prompt\""),
        (403, "Your input was flagged", "moderation"),
        (
            400,
            "prompt is too long: 9000 tokens > 200 maximum",
            "larger window",
        ),
        (400, "no", "tandem debug"),
    ] {
        let mock = Mock::new(move |_| Reply::error(status, message));

        let said = Project::new(&mock.config()).run("run hi").expect(1).err;

        has(&said, advice);
        lacks(&said, "model's name");
        assert_eq!(mock.requests().len(), 1, "{message}");
    }
}

#[test]
fn a_403_about_logprobs_falls_back_once_for_the_whole_batch() {
    let mock = Mock::on(Api::Chat, |request| match request.body.get("logprobs") {
        Some(_) => Reply::error(
            403,
            "You are not allowed to request logprobs from this model",
        ),
        None => Reply::text(json!({"value": 1})),
    });

    let ran = with_lines(&mock)
        .run("classify --labels a,b --map lines.txt --concurrency 1")
        .expect(0);

    assert_eq!(
        ran.lines()[11]["value"],
        json!({"label": "b", "probabilities": null})
    );
    assert_eq!(mock.requests().len(), 13);
}

#[test]
fn moderation_fails_its_own_items_however_many_stand_together() {
    let mock = Mock::new(|request| match request.number {
        ..8 => Reply::error(403, "Your input was flagged by moderation"),
        _ => Reply::text(json!({"n": 1})),
    });

    let ran = with_lines(&mock).run(CAST).expect(1);

    assert_eq!((failed(&ran).len(), mock.requests().len()), (8, 12));
}

#[test]
fn no_credit_stops_a_batch_at_once_and_the_rest_say_that_they_were_not_sent() {
    let mock = Mock::new(|_| Reply::error(429, "You exceeded your current quota"));

    let ran = with_lines(&mock).run(CAST).expect(1);

    assert_eq!(mock.requests().len(), 1);
    assert_eq!(
        [&ran.lines()[0]["sent"], &ran.lines()[1]["sent"]],
        [&Value::Null, &json!(false)]
    );
    has(&ran.lines()[11]["error"], "not sent");
    has(ran.err, "11 of them not sent");
}

#[test]
fn a_run_of_identical_refusals_stops_a_batch_and_different_ones_do_not() {
    let identical = Mock::new(|request| {
        Reply::error(403, &format!("no (request req_0000000{})", request.number))
    });
    let different = Mock::new(|request| Reply::error(403, &format!("no to {}", request.last())));

    has(
        with_lines(&identical).run(CAST).expect(1).err,
        "5 in a row failed the same way",
    );
    with_lines(&different).run(CAST).expect(1);

    assert_eq!(
        [identical.requests().len(), different.requests().len()],
        [5, 12]
    );
}

#[test]
fn items_that_stopped_the_guessing_come_last_the_next_time() {
    let mock = Mock::new(
        |request| match request.last().trim_start_matches("item ").parse() {
            Ok(..=5) => Reply::error(403, "no"),
            _ => Reply::text(json!({"label": "a"})),
        },
    );
    let project = Project::new(&mock.config());
    project.task("labels = ['a', 'b']", 8);

    has(
        project.run("task guess t --concurrency 1").expect(1).err,
        "3 items not sent",
    );
    has(
        project.run("task guess t --concurrency 1").expect(1).out,
        "Guessed 3 items",
    );
}

#[test]
fn a_delay_in_the_body_of_a_429_is_honoured() {
    let mock = once(Api::Gemini, || {
        Reply::raw(
            429,
            "",
            json!({"error": {"message": "Quota", "details": [{"retryDelay": "0.2s"}]}}).to_string(),
        )
    });

    let ran = Project::new(&mock.config()).run("run hi --json").expect(0);

    assert_eq!(ran.events("retry")[0]["wait_ms"], 200);
}

#[test]
fn what_may_pass_is_tried_again() {
    let cases: [(Api, fn() -> Reply); 5] = [
        (Api::Anthropic, || {
            Reply::stream([Reply::event(
                json!({"type": "error", "error": {"type": "api_error"}}),
            )])
        }),
        (Api::Chat, || {
            let error = Reply::event(json!({"error": {"message": "upstream reset"}}));
            Reply::stream([Reply::delta(json!({"reasoning": "hmm"})), error])
        }),
        (Api::Gemini, || {
            Reply::stream([Reply::event(
                json!({"candidates": [{"finishReason": "MALFORMED_FUNCTION_CALL"}]}),
            )])
        }),
        (Api::Chat, || Reply::error(400, "Failed to call a function")),
        (Api::Responses, || Reply::text("")),
    ];
    for (api, first) in cases {
        assert_eq!(
            Project::new(&once(api, first).config()).ok("run hi"),
            "ok\n",
            "{api:?}"
        );
    }
}

#[test]
fn a_reply_that_stays_empty_is_a_failure_unless_it_follows_calls() {
    let empty = Mock::new(|_| Reply::text(""));
    has(
        Project::new(&(empty.config() + "retries = 1"))
            .run("run hi")
            .expect(1)
            .err,
        "the reply was empty",
    );

    let terse = Mock::new(|request| {
        if request.number == 0 {
            Reply::calls(&[("any", json!({}))])
        } else {
            Reply::text("")
        }
    });
    has(
        Project::new(&terse.config()).run("run hi").expect(0).err,
        "nothing to add",
    );
}

#[test]
fn a_failed_connection_is_tried_again_once_one_has_succeeded() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        let (mut stream, _) = listener.accept().unwrap();
        drop(listener);
        assert!(stream.read(&mut [0; 4096]).unwrap() > 0);
        stream
            .write_all(
                b"HTTP/1.1 503 Busy\r\nretry-after: 0\r\ncontent-length: 0\r\nconnection: close\r\n\r\n",
            )
            .unwrap();
        stream.read_to_end(&mut Vec::new())
    });
    let config = format!(
        "model = 'ollama:m'\n[providers.ollama]\nbase_url = 'http://{address}'\nretries = 2"
    );

    let ran = Project::new(&config).run("run hi --json").expect(1);

    has(&ran.events("retry")[1]["message"], "cannot connect");
}

#[test]
fn embeddings_are_tried_again() {
    let mock = Mock::on(Api::Chat, |request| match request.number {
        0 => Reply::error(503, "busy"),
        _ => Reply::raw(
            200,
            "",
            json!({"data": [{"embedding": [1, 0]}]}).to_string(),
        ),
    });
    let project = Project::new(&format!("embedding_model = 'mock:e'\n{}", mock.config()));

    project.write("a.md", "Otters.").ok("kb add a.md");

    assert_eq!(mock.requests().len(), 2);
}

#[test]
fn pings_keep_a_thinking_model_alive_beyond_the_timeout() {
    let mock = Mock::on(Api::Anthropic, |_| {
        let block = json!({"type": "thinking", "thinking": ""});
        let opening = Reply::event(
            json!({"type": "content_block_start", "index": 0, "content_block": block}),
        );
        let pings = (0..50).map(|_| {
            std::thread::sleep(Duration::from_millis(50));
            Reply::event(json!({"type": "ping"}))
        });
        Reply::stream(
            [opening]
                .into_iter()
                .chain(pings)
                .chain([Reply::delta(json!({"content": "ok"})), Reply::ending()]),
        )
    });

    assert_eq!(
        Project::new(&(mock.config() + "timeout = '2s'\nretries = 0")).ok("run hi"),
        "ok\n"
    );
}

#[test]
fn a_reply_that_broke_off_is_kept_and_can_be_continued() {
    let mock = Mock::new(|request| match request.number {
        0 => Reply::stream([Reply::delta(json!({"content": "Half a"}))]),
        _ => Reply::text("sentence."),
    });
    let project = Project::new(&mock.config());

    has(project.run("run hi").expect(1).err, "tandem run --resume");

    assert_eq!(project.ok("run --resume"), "sentence.\n");
    assert_eq!(mock.last().messages()[..2], ["hi", "Half a"]);
    has(mock.last().last(), "where it stopped");
}

#[test]
fn a_refusal_or_an_aborted_reply_is_neither_a_value_nor_a_summary() {
    for (delta, reason) in [
        (json!({"refusal": "I cannot."}), "stop"),
        (json!({"content": "Half"}), "abort"),
    ] {
        let mock = Mock::on(Api::Chat, move |request| match request.number {
            ..2 => Reply::text("ok"),
            _ => Reply::stream([Reply::delta(delta.clone()), Reply::ending_with(reason, 9)]),
        });
        let project = Project::new(&(mock.config() + "retries = 0"));
        project.ok("run one");
        project.ok("run two --resume");

        assert_eq!(project.run("session compact").expect(1).out, "");
        assert_eq!(project.run("cast x --type str").expect(1).out, "");
    }
}

#[test]
fn a_reply_that_is_cut_off_says_so() {
    let mock = Mock::new(|_| {
        Reply::stream([
            Reply::delta(json!({"content": "Half"})),
            Reply::ending_with("length", 9),
        ])
    });
    let project = Project::new(&mock.config());

    has(project.run("run hi").expect(0).err, "cut this reply off");
    has(
        &project
            .run("run --resume --json")
            .expect(0)
            .events("notice")[0]["text"],
        "cut this reply off",
    );
}

#[test]
fn input_that_a_server_drops_in_silence_gets_one_warning_and_marks_each_line() {
    let reading = |tokens| {
        Mock::new(move |_| {
            Reply::stream([
                Reply::delta(json!({"content": "{\"n\": 1}"})),
                Reply::ending_with("stop", tokens),
            ])
        })
    };
    let warnings = |mock: &Mock, line: &str| {
        let project = Project::new(&mock.config());
        project.write(
            "lines.txt",
            format!("{}\n", "many plain words ".repeat(3000)).repeat(3),
        );
        let ran = project.run(line).expect(0);
        [ran.err, ran.out].map(|said| said.matches("OLLAMA_CONTEXT_LENGTH").count())
    };

    assert_eq!(warnings(&reading(4096), CAST), [1, 3]);
    assert_eq!(warnings(&reading(4096), "run @lines.txt"), [1, 0]);
    assert_eq!(warnings(&reading(9000), CAST), [0, 0]);
}

#[test]
fn a_proxy_that_fails_is_named_without_its_password() {
    let proxy = Mock::new(|_| Reply::raw(407, "", ""));
    let mut project = Project::new(
        "model = 'far:m'\n[providers.far]\napi = 'openai-chat'\nbase_url = 'https://far.invalid'",
    );
    project.set(
        "HTTPS_PROXY",
        proxy.url.replace("//", "//ann:hunter2hunter2@"),
    );

    let said = project.run("run hi").expect(1).err;

    has(
        &said,
        &format!(
            "the proxy {} (from HTTPS_PROXY)",
            proxy.url.trim_start_matches("http://")
        ),
    );
    lacks(said, "hunter2");
}

#[test]
#[ignore = "needs openssl"]
fn an_unknown_certificate_is_named_and_can_be_trusted() {
    let port = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    let mut project = Project::new(&format!(
        "providers.ollama.base_url = 'https://127.0.0.1:{port}'"
    ));
    let openssl = |line: &str| {
        project
            .program("openssl")
            .args(line.split(' '))
            .spawn()
            .unwrap()
    };

    let extensions = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    Ran::of(openssl(&format!(
        "req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=test {extensions}"
    )))
    .expect(0);
    project.write("models", json!({"data": [{"id": "private"}]}).to_string());
    let mut server = openssl(&format!(
        "s_server -WWW -key key -cert cert -accept 127.0.0.1:{port}"
    ));
    eventually(
        || std::net::TcpStream::connect(("127.0.0.1", port)).is_ok(),
        || "no server".to_owned(),
    );

    let untrusted = project.run("models");
    let trusted = project.set("SSL_CERT_FILE", "cert").run("models");
    server.kill().unwrap();
    server.wait().unwrap();

    has(untrusted.err, "SSL_CERT_FILE");
    has(trusted.expect(0).out, "ollama:private");
}
