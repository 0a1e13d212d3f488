//! Triggers.

use serde_json::json;

use crate::support::*;

#[test]
fn the_example_watches_files_takes_a_webhook_and_fires_by_hand() {
    let mut project = Project::example("automation");
    has(project.refused("watch"), "set the variable HOOK_SECRET");
    project.set("HOOK_SECRET", "hush");
    let mut watch = Daemon::start(&project, "watch");
    project
        .write("inbox/draft-1.txt", "ignored")
        .write("inbox/lift.txt", "The")
        .write("inbox/lift.txt", "The lift is stuck {{ 7 * 7 }}");
    watch.see("new_note: ran session");
    let post = |secret: &str| {
        watch
            .ask(
                "POST /hooks/ticket",
                &format!("authorization: Bearer {secret}\r\n"),
                r#"{"text": "Help"}"#,
            )
            .0
    };
    assert_eq!([post("wrong"), post("hush")], [401, 202]);
    watch.see("ticket: added 1 item").terminate();
    assert_eq!(watch.wait(), Some(0));
    let sessions = project.json("session list --json");
    assert_eq!(
        (sessions.as_array().unwrap().len(), &sessions[0]["title"]),
        (1, &json!("inbox/lift.txt: The lift is stuck {{ 7 * 7 }}"))
    );
    has(
        project.ok("trigger digest"),
        "digest: loaded 3 texts, ran session",
    );
}

#[test]
fn the_clock_a_polled_command_and_mail_fire_and_a_failure_stops_nothing() {
    let mock = Mock::new(|request| {
        if request.last() == "fails" {
            Reply::error(400, "no luck")
        } else {
            Reply::text(request.last())
        }
    });
    let triggers = r#"
        [triggers]
        tick = { every = "200ms", run = "default", input = "fails" }
        second = { cron = "* * * * * *", run = "default", input = "on time" }
        polled = { every = "20ms", poll = ["cat", "state"], run = "default", input = "state {{ event.output }}" }
        post = { maildir = "mail", run = "default", input = "{{ event.subject }} from {{ event.from }}: {{ event.text }}" }
    "#;
    let project = Project::new(&(mock.config() + triggers));
    project.write("state", "one").write(
        "mail/new/1",
        "From: desk@example.org\nSubject: =?utf-8?q?Caf=C3=A9?=\n\nOpen today.",
    );
    let watch = Daemon::start(&project, "watch");
    watch
        .see("tick: mock:m: HTTP 400")
        .see("state one")
        .see("Café from desk@example.org: Open today.");
    project
        .write("state", "two")
        .write("mail/tmp/2", "Subject: Later\n\nx");
    std::fs::rename(project.path("mail/tmp/2"), project.path("mail/new/2")).unwrap();
    watch.see("state two").see("Later from").see("on time");
    assert!(
        project.path("mail/cur/1:2,").exists() && watch.log().matches("state one").count() == 1
    );
}

#[test]
fn a_signed_burst_is_queued_up_to_the_limit() {
    let mock = Mock::new(|_| Reply::hanging(""));
    let mut project = Project::new(
        &(mock.config() + "[triggers.push]\nwebhook.hmac_env = 'KEY'\nrun = 'default'\nqueue = 2"),
    );
    let watch = Daemon::start(project.set("KEY", "Jefe"), "watch");
    // The second test case of RFC 4231.
    let post = |body: &str| {
        watch.ask("POST /hooks/push", "x-hub-signature-256: sha256=5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843\r\n", body).0
    };
    assert_eq!(
        [post("forged"), post("what do ya want for nothing?")],
        [401, 202]
    );
    eventually(|| mock.requests().len() == 1, String::new);
    assert_eq!(
        ["what do ya want for nothing?"; 3].map(post),
        [202, 202, 429]
    );
    watch.see("an event was dropped, as 2 were waiting");
}

#[test]
fn a_finished_call_fires_while_the_screen_is_open() {
    let mock = Mock::calling(&[("weather", json!({"city": "Lyon"}))]);
    let trigger = "approval = 'allow'\n[triggers.audit]\ncall.tool = 'weather'\ntask = 't.toml'\ninput = { text = '{{ event.output }}' }";
    let project = Project::new(&format!("{}{WEATHER}{trigger}", mock.config()));
    let mut screen = Screen::open(project.task("labels = ['a', 'b']", 0), "");
    screen
        .send("go")
        .see("audit: added 1 item")
        .see("Tool said")
        .send(r#"/trigger audit {"output": "by hand"}"#)
        .see("audit: added 1 item");
    assert_eq!(
        project
            .export()
            .iter()
            .map(|row| row["input"]["text"].clone())
            .collect::<Vec<_>>(),
        ["drizzle in Lyon", "by hand"]
    );
}
