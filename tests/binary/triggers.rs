//! Triggers: what makes each kind fire, and what then runs.

use crate::support::*;

/// The automation example, with the secret of its webhook set.
fn example() -> Project {
    let mut project = Project::example("automation");
    project.set("HOOK_SECRET", "hush");
    project
}

#[test]
fn watch_does_not_start_without_a_webhooks_secret() {
    let project = Project::example("automation");

    has(project.refused("watch"), "set the variable HOOK_SECRET");
}

#[test]
fn a_file_that_matches_fires_once_with_its_last_content() {
    let project = example();
    let mut watch = Daemon::start(&project, "watch");

    project.write("inbox/draft-1.txt", "ignored");
    project.write("inbox/lift.txt", "The");
    project.write("inbox/lift.txt", "The lift is stuck {{ 7 * 7 }}");
    watch.see("new_note: ran session").terminate();

    assert_eq!(watch.wait(), Some(0));
    let titles = values_at(&project.sessions(), "/title");
    assert_eq!(titles, ["inbox/lift.txt: The lift is stuck {{ 7 * 7 }}"]);
}

#[test]
fn a_webhook_fires_only_with_its_secret() {
    let project = example();
    let watch = Daemon::start(&project, "watch");
    let post = |secret: &str| {
        let header = format!("authorization: Bearer {secret}\r\n");
        watch.status_of("POST /hooks/ticket", &header, r#"{"text": "Help"}"#)
    };

    assert_eq!(post("wrong"), 401);
    assert_eq!(post("hush"), 202);

    watch.see("ticket: added 1 item");
}

#[test]
fn a_trigger_fires_by_hand() {
    let project = example();
    project
        .write("inbox/draft-1.txt", "A draft")
        .write("inbox/lift.txt", "The lift is stuck");

    has(
        project.ok("trigger digest"),
        "digest: loaded 3 texts, ran session",
    );
}

/// Has the trigger `t`, which runs an agent that repeats its input, and that fails on `fails`.
fn with_trigger(settings: &str) -> Project {
    let mock = Mock::new(|request| match request.last().as_str() {
        "fails" => Reply::error(400, "no luck"),
        input => Reply::text(input),
    });
    Project::with_model(&mock, &format!("[triggers.t]\nrun = 'default'\n{settings}"))
}

#[test]
fn an_interval_fires_again_after_a_failure() {
    let project = with_trigger("every = '200ms'\ninput = 'fails'");

    let watch = Daemon::start(&project, "watch");

    wait_until("it has failed twice", || {
        watch.log().matches("t: mock:m: HTTP 400").count() >= 2
    });
}

#[test]
fn a_cron_schedule_fires() {
    let project = with_trigger("cron = '* * * * * *'\ninput = 'on time'");

    Daemon::start(&project, "watch").see("on time");
}

#[test]
fn a_polled_command_fires_only_when_its_output_changes() {
    let settings = r#"
        every = "20ms"
        poll = ["sh", "-c", "echo >> polls; cat state"]
        input = "state {{ event.output }}"
    "#;
    let project = with_trigger(settings);
    project.write("state", "one");
    let watch = Daemon::start(&project, "watch");
    watch.see("state one");
    wait_until("it has polled again", || {
        project.read("polls").lines().count() >= 3
    });

    project.write("state", "two");

    watch.see("state two");
    assert_eq!(watch.log().matches("state one").count(), 1);
}

#[test]
fn mail_fires_whether_it_was_waiting_or_comes_later_and_is_marked_as_seen() {
    let settings = r#"
        maildir = "mail"
        input = "{{ event.subject }} from {{ event.from }}: {{ event.text }}"
    "#;
    let waiting = "From: desk@example.org\nSubject: =?utf-8?q?Caf=C3=A9?=\n\nOpen today.";
    let project = with_trigger(settings);
    project.write("mail/new/1", waiting);

    let watch = Daemon::start(&project, "watch");
    watch.see("Café from desk@example.org: Open today.");

    project.write("mail/tmp/2", "Subject: Later\n\nx");
    std::fs::rename(project.path("mail/tmp/2"), project.path("mail/new/2")).unwrap();
    watch.see("Later from");
    assert!(project.path("mail/cur/1:2,").exists());
}

// The second test case of RFC 4231.
const HMAC_KEY: &str = "Jefe";
const SIGNED_BODY: &str = "what do ya want for nothing?";
const SIGNATURE: &str = "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843";

/// Has the signed webhook `push`, with room for two events. Its first run never ends.
fn with_signed_webhook() -> (Mock, Project) {
    let mock = Mock::new(|_| Reply::hanging(""));
    let config = r#"
        [triggers.push]
        webhook.hmac_env = "KEY"
        run = "default"
        queue = 2
    "#;

    let mut project = Project::with_model(&mock, config);
    project.set("KEY", HMAC_KEY);
    (mock, project)
}

fn push(watch: &Daemon, body: &str) -> u16 {
    let header = format!("x-hub-signature-256: sha256={SIGNATURE}\r\n");
    watch.status_of("POST /hooks/push", &header, body)
}

#[test]
fn a_signed_webhook_takes_only_the_body_that_was_signed() {
    let (mock, project) = with_signed_webhook();
    let watch = Daemon::start(&project, "watch");

    assert_eq!(push(&watch, "forged"), 401);
    assert_eq!(push(&watch, SIGNED_BODY), 202);

    mock.wait_for_requests(1);
    has(mock.last().last(), SIGNED_BODY);
}

#[test]
fn a_burst_is_queued_up_to_the_limit() {
    let (mock, project) = with_signed_webhook();
    let watch = Daemon::start(&project, "watch");
    assert_eq!(push(&watch, SIGNED_BODY), 202);
    mock.wait_for_requests(1);

    let statuses = [SIGNED_BODY; 3].map(|body| push(&watch, body));

    assert_eq!(statuses, [202, 202, 429]);
    watch.see("an event was dropped, as 2 were waiting");
}

/// The trigger `audit` adds the output of each call of `weather` to the task.
fn auditing_calls() -> Project {
    let trigger = r#"
        [triggers.audit]
        call.tool = "weather"
        task = "t.toml"
        input = { text = "{{ event.output }}" }
    "#;
    let mock = Mock::calling(&[weather_in("Lyon")]);

    let project = Project::with_model(&mock, &(allowed_weather() + trigger));
    project.task(LABELS, 0);
    project
}

#[test]
fn a_finished_call_fires_while_the_screen_is_open() {
    let project = auditing_calls();
    let mut screen = Screen::open(&project, "");

    screen.send("go").see("audit: added 1 item");
    screen.see("Tool said");

    assert_eq!(
        values_at(&project.export(), "/input/text"),
        ["drizzle in Lyon"]
    );
}

#[test]
fn a_trigger_fires_by_hand_from_the_screen() {
    let project = auditing_calls();
    let mut screen = Screen::open(&project, "");

    screen.send(r#"/trigger audit {"output": "by hand"}"#);
    screen.see("audit: added 1 item").reacts();

    assert_eq!(values_at(&project.export(), "/input/text"), ["by hand"]);
}
