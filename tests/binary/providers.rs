//! `tandem run` against providers that work, and that fail.

use std::time::Duration;

use serde_json::json;

use crate::support::*;

#[test]
fn json_events_tell_the_whole_turn() {
    let mock = Mock::calling(&[("weather", json!({"city": "Lyon"}))]);
    let ran = Project::new(&format!("{}{WEATHER}approval = 'allow'", mock.config()))
        .run("run hi --json")
        .expect(0);
    let kinds: Vec<_> = ran
        .lines()
        .iter()
        .map(|event| event["type"].as_str().unwrap().to_owned())
        .collect();
    assert_eq!(
        kinds,
        [
            "usage",
            "tool_call",
            "tool_started",
            "tool_result",
            "text",
            "usage",
            "done"
        ]
    );
    assert_eq!(
        ran.events("tool_result"),
        [
            json!({"type": "tool_result", "id": "call_0", "name": "weather", "ok": true, "output": "drizzle in Lyon"})
        ]
    );
    assert_eq!(
        ran.events("done")[0]["output"],
        "Tool said: drizzle in Lyon"
    );
}

#[test]
fn the_prompt_may_come_from_a_pipe_which_attaches_nothing() {
    let project = Project::new(&Mock::echo().config());
    assert_eq!(project.pipe("piped\n", "run").out, "Echo 0: piped\n");
    assert_eq!(
        project.pipe("@config.toml", "run 'Sum up:'").out,
        "Echo 1: Sum up:\n\n@config.toml\n"
    );
    assert_eq!(
        project.run("run --json").expect(2).lines().pop().unwrap()["type"],
        "done"
    );
}

#[test]
fn calls_run_side_by_side_and_each_mistake_goes_back_to_the_model() {
    let calls = [
        ("meet", json!({"me": "a", "other": "b"})),
        ("meet", json!({"me": "b", "other": "a"})),
        ("wether", json!({})),
        ("weather", json!({"city": 1})),
        ("weather", json!({"city": "Lyon"})),
    ];
    let mock = Mock::calling(&calls);
    let meet = "[tools.meet]\napproval = 'allow'\nparameters.properties = { me = {}, other = {} }\n\
        command = ['sh', '-c', 'touch $0; until [ -e $1 ]; do sleep 0.02; done; echo met $1; exit 3', '{{ me }}', '{{ other }}']";
    Project::new(&format!("{}{WEATHER}{meet}", mock.config())).ok("run go");
    let expected = [
        "met b\nexit code 3",
        "met a\nexit code 3",
        "did you mean `weather`?",
        "`city` must be text",
        "needs approval",
    ];
    mock.last().messages()[2..]
        .iter()
        .zip(expected)
        .for_each(|(result, part)| has(result, part));
}

#[test]
fn each_failure_says_what_to_do_and_no_key_is_kept() {
    const KEY: &str = "sk-very-secret";
    for (status, advice, requests) in [
        (401, "Check the key in MOCK_KEY", 1),
        (404, "Check the model's name", 1),
        (429, "rate limit", 3),
        (503, "try again later", 3),
    ] {
        let mock = Mock::on(Api::Chat, move |_| {
            Reply::error(status, &format!("no luck for {KEY}"))
        });
        let mut project = Project::new(&(mock.config() + "api_key_env = 'MOCK_KEY'\nretries = 2"));
        let ran = project.set("MOCK_KEY", KEY).run("run hi --json").expect(1);
        has(&ran.events("error")[0]["message"], advice);
        has(&ran.events("error")[0]["message"], "no luck for");
        has(mock.last().head, &format!("authorization: bearer {KEY}"));
        assert_eq!(
            (mock.requests().len(), &ran.lines().pop().unwrap()["type"]),
            (requests, &json!("done"))
        );
        let export = project.ok("session export");
        has(&export, "Bearer $MOCK_KEY");
        lacks(format!("{ran:?}{export}{}", project.read("store.db")), KEY);
    }
    let closed = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    has(
        Project::new(&format!("[providers.ollama]\nbase_url = 'http://{closed}'"))
            .run("run hi --model ollama:m")
            .expect(1)
            .err,
        "Start the server",
    );
}

#[test]
fn a_retry_waits_as_long_as_it_is_told() {
    let mock = Mock::new(|request| {
        if request.number == 0 {
            Reply::raw(429, "retry-after: 0.123\r\n", "slow down")
        } else {
            Reply::text("ok")
        }
    });
    assert_eq!(
        Project::new(&mock.config())
            .run("run hi --json")
            .expect(0)
            .events("retry")[0]["wait_ms"],
        123
    );
}

#[test]
fn keep_alives_do_not_hold_off_the_timeout_for_ever() {
    let ping = || {
        std::thread::sleep(Duration::from_millis(20));
        format!(": ping\n\n{}", Reply::delta(json!({})))
    };
    let mock = Mock::new(move |_| Reply::stream(std::iter::repeat_with(ping)));
    has(
        Project::new(&(mock.config() + "timeout = '100ms'\nretries = 0"))
            .run("run hi")
            .expect(1)
            .err,
        "nothing of the reply came",
    );
}

#[test]
fn a_fallback_answers_when_the_model_fails() {
    let mock = Mock::new(|request| {
        if request.chat["model"] == "spare" {
            Reply::text("spared")
        } else {
            Reply::error(404, "gone")
        }
    });
    assert_eq!(
        Project::new(&format!(
            "fallback_models = ['mock:spare']\n{}",
            mock.config()
        ))
        .ok("run hi"),
        "spared\n"
    );
}

#[test]
fn azures_address_and_key_header_with_custom_headers_and_fields() {
    let mock = Mock::echo();
    let mut project = Project::new(&format!(
        "[providers.azure]\napi = 'openai-chat'\nbase_url = '{}/openai/deployments/{{model}}?api-version=2024-10-21'\n\
         api_key_env = 'K'\napi_key_header = 'api-key'\nheaders = {{ x-team = 'flu' }}\nextra = {{ seed = 7 }}",
        mock.url
    ));
    project.set("K", "azure-key").ok("run hi --model azure:big");
    for part in [
        "post /openai/deployments/big/chat/completions?api-version=2024-10-21 ",
        "api-key: azure-key",
        "x-team: flu",
    ] {
        has(mock.last().head, part);
    }
    assert_eq!(mock.last().body["seed"], 7);
}

#[test]
fn an_output_schema_gives_a_value_and_limits_stop_a_loop() {
    let mock = Mock::new(|request| {
        Reply::text(if request.number == 0 {
            "seven"
        } else {
            "{\"n\": 7}"
        })
    });
    let project = Project::new(
        &(mock.config() + "[modes.count]\noutput = { type = 'object', required = ['n'] }"),
    );
    assert_eq!(project.ok("run hi --mode count"), "{\"n\":7}\n");
    let endless = Mock::new(|_| Reply::calls(&[("nothing", json!({}))]));
    has(
        Project::new(&(endless.config() + "[agents.default]\nlimits.rounds = 3"))
            .run("run hi")
            .expect(1)
            .err,
        "stopped after 3 rounds",
    );
}

#[test]
fn a_closed_pipe_is_a_quiet_exit() {
    let mock = Mock::new(|_| {
        Reply::stream(std::iter::repeat(Reply::delta(
            json!({"content": "more\n"}),
        )))
    });
    let project = Project::new(&mock.config());
    project.task("labels = ['a', 'b']", 3000);
    for line in ["run hi", "task export t", "task export t --format csv"] {
        let mut child = project.spawn(line);
        drop(child.stdout.take());
        assert_eq!(Ran::of(child).expect(0).err, "", "{line}");
    }
}
