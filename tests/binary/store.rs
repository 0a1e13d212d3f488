//! Copying stores, and opening those of other versions.

use serde_json::{Value, json};

use crate::support::*;

/// Made by the release whose format has that number. Every later one must open each, whole.
const FIXTURES: [(&str, &[u8]); 3] = [
    ("format_3", include_bytes!("../fixtures/format-3.db")),
    ("format_4", include_bytes!("../fixtures/format-4.db")),
    ("format_5", include_bytes!("../fixtures/format-5.db")),
];

fn contents(project: &Project, store: &str) -> String {
    let read = |line: &str| project.ok(&format!("{line} --db {store}"));
    let session = serde_json::from_str::<serde_json::Value>(&read("session list week --json"))
        .unwrap()[0]["id"]
        .clone();
    let lines = [
        "task export flu",
        "task export flu --answers",
        "task audit flu week-2 --json",
        "task status flu --json",
        "kb search admissions --json",
    ];
    lines.map(read).concat()
        + &read(&format!("session show {session} --json"))
        + &read(&format!("session curl {session}"))
}

#[test]
fn a_released_store_opens_whole_and_is_copied_whole() {
    for (name, bytes) in FIXTURES {
        let project = Project::new("");
        let original = contents(project.write("old.db", bytes), "old.db");
        insta::assert_snapshot!(name, original);
        project.ok(&format!("db copy old.db {}", project.store()));
        project.ok("db copy backup.db");
        assert_eq!(
            [
                contents(&project, project.store()),
                contents(&project, "backup.db")
            ],
            [original.clone(), original]
        );
        has(project.refused("db copy backup.db"), "not empty");
        project
            .write("more.csv", "id,text\nnew,x\n")
            .ok("task add flu more.csv");
        Screen::open(&project, "annotate flu --as first")
            .see("first · 2 answered")
            .see("2 of 9 settled");
    }
}

#[test]
fn a_stored_sessions_effort_and_shortened_results_still_hold() {
    let mock = Mock::on(Api::Chat, |_| Reply::text("ok"));
    let project = Project::new(&mock.config());
    project.write("old.db", include_bytes!("../fixtures/format-5.db"));

    project.ok("run again --db old.db --resume");

    assert_eq!(mock.last().body["reasoning_effort"], "high");
    has(
        &mock.last().messages()[2],
        "[cut: this is the first 1000 of",
    );
}

/// Format 3, with a task for each way in which its rules gave a result that people had not.
fn with_old_results() -> Project {
    let mut project = Project::new("");
    project.write("old.db", include_bytes!("../fixtures/format-3-results.db"));
    project.set("TANDEM_DB", "old.db");
    project
}

#[test]
fn old_results_are_derived_again_once_and_each_audit_says_why() {
    let project = with_old_results();
    let said = project.run("task list").expect(0).err;
    assert_eq!(
        said.matches("1 result changed (item 1)").count(),
        5,
        "{said}"
    );

    for (task, status, result, why) in [
        (
            "steps",
            "agreed",
            json!({"steps": ["boil", "add pasta", "drain"]}),
            "the order",
        ),
        ("seen", "pending", Value::Null, "breaks no tie"),
        (
            "names",
            "disputed",
            Value::Null,
            "merges only where people agree",
        ),
        ("peer", "pending", Value::Null, "until the model has voted"),
        (
            "swapped",
            "agreed",
            json!({"kind": "b"}),
            "applied only once",
        ),
    ] {
        let ran = project.run(&format!("task audit {task} 1 --json"));
        let audit = &ran.lines()[0];
        let revision = audit["entries"].as_array().unwrap().last().unwrap();

        assert_eq!(
            (&audit["status"], &audit["result"], ran.err.as_str()),
            (&json!(status), &result, "")
        );
        assert_eq!(revision["old_status"], "agreed");
        has(&revision["why"], why);
    }
}

#[test]
fn the_queue_and_the_totals_follow_the_new_results() {
    let project = with_old_results();
    let mut screen = Screen::open(&project, "annotate seen --as third");
    screen
        .see("was derived again")
        .see("0 of 2 settled")
        .see("Item 1");

    assert_eq!(
        project.json("task next grown --as p")["fields"],
        json!(["ripe"])
    );
    assert_eq!(project.json("task status seen --json")["revised"], 1);
}

#[test]
fn an_answer_to_new_fields_as_the_first_release_exported_it_is_known() {
    let project = with_old_results();
    let at = project.run("task export grown --answers").lines()[1]["at"].take();
    let line =
        json!({"item": "1", "annotator": "q", "answer": {"label": "a", "ripe": true}, "at": at});

    project.write("old.jsonl", line.to_string());
    assert_eq!(
        project.json("task import grown old.jsonl --json"),
        json!({"imported": 0, "known": 1})
    );
}

#[test]
fn a_copy_of_an_old_store_is_derived_again_when_its_task_is_opened() {
    let target = Project::new("");
    with_old_results().ok(&format!("db copy old.db {}", target.store()));

    let ran = target.run("task export names").expect(0);
    has(&ran.err, "1 result changed");
    assert_eq!(ran.lines()[0]["status"], "disputed");
}

#[test]
fn a_newer_store_is_refused_untouched() {
    let project = Project::new("");
    project.ok("session list");
    sql(project.store(), "INSERT INTO migrations VALUES (99)");
    let before = project.read("store.db");
    has(project.refused("session list"), "a newer Tandem wrote it");
    assert_eq!(project.read("store.db"), before);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn an_annotator_needs_only_the_url_and_the_name_and_it_can_insist_on_tls() {
    let mut project = Project::new("");
    let url = new_database(&std::env::var("TANDEM_TEST_POSTGRES").unwrap());
    project
        .set("TANDEM_DB", &url)
        .task("labels = ['a', 'b']\nworkflow = 'humans-only'", 1);
    let elsewhere = Project::bare();
    Screen::open(
        &elsewhere,
        &format!("annotate t --db {url}?sslmode=require"),
    )
    .see("item 1")
    .press("2 Enter")
    .see("1 of 1 settled");
    assert_eq!(project.standings(), [r#"agreed {"label":"b"}"#]);
    has(
        elsewhere
            .run(&format!("task list --db {url}?sslmode=verify-full"))
            .expect(1)
            .err,
        "certificate",
    );
}
