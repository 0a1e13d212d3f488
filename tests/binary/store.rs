//! Copying stores, and opening those of other versions.

use serde_json::{Value, json};

use crate::support::*;

/// Each was made by a Tandem of that format. Every later one must open it, whole.
const FIXTURES: [(&str, &[u8]); 5] = [
    ("format_3", include_bytes!("../fixtures/format-3.db")),
    ("format_4", include_bytes!("../fixtures/format-4.db")),
    ("format_5", include_bytes!("../fixtures/format-5.db")),
    ("format_6", include_bytes!("../fixtures/format-6.db")),
    ("format_7", include_bytes!("../fixtures/format-7.db")),
];

/// All that the commands print of a fixture's task, session and knowledge base.
fn contents(project: &Project, store: &str) -> String {
    let sessions = project.json(&format!("session list week --json --db {store}"));
    let session = &sessions[0]["id"];

    let commands = [
        "task export flu",
        "task export flu --answers",
        "task audit flu week-2 --json",
        "task status flu --json",
        "kb search admissions --json",
        &format!("session show {session} --json"),
        &format!("session curl {session}"),
    ];
    commands
        .map(|command| project.ok(&format!("{command} --db {store}")))
        .concat()
}

/// A project whose own store is a copy of `old.db`, which holds `fixture`.
fn with_copy_of(fixture: &[u8]) -> Project {
    let project = Project::new("");
    project.write("old.db", fixture);
    project.ok(&format!("db copy old.db {}", project.store()));
    project
}

#[test]
fn a_store_of_each_format_opens_whole() {
    for (name, fixture) in FIXTURES {
        let project = Project::new("");
        project.write("old.db", fixture);

        insta::assert_snapshot!(name, contents(&project, "old.db"));
    }
}

#[test]
fn a_store_of_each_format_is_copied_whole_there_and_back() {
    for (name, fixture) in FIXTURES {
        let project = with_copy_of(fixture);

        project.ok("db copy backup.db");

        let original = contents(&project, "old.db");
        assert_eq!(contents(&project, project.store()), original, "{name}");
        assert_eq!(contents(&project, "backup.db"), original, "{name}");
    }
}

#[test]
fn work_goes_on_in_a_copy_of_each_format() {
    for (_, fixture) in FIXTURES {
        let project = with_copy_of(fixture);
        project.write("more.csv", "id,text\nnew,x\n");

        project.ok("task add flu more.csv");

        let mut screen = Screen::open(&project, "annotate flu --as first");
        screen.see("first · 2 answered").see("2 of 9 settled");
    }
}

#[test]
fn a_store_that_is_not_empty_is_not_copied_into() {
    let project = with_copy_of(FIXTURES[0].1);

    has(project.refused("db copy old.db"), "not empty");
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
fn each_task_says_once_that_its_results_were_derived_again() {
    let project = with_old_results();

    let first = project.run("task list").expect(0).err;
    let second = project.run("task status steps").expect(0).err;

    assert_eq!(
        first.matches("1 result changed (item 1)").count(),
        5,
        "{first}"
    );
    assert_eq!(second, "");
}

#[test]
fn the_audit_of_a_changed_result_says_why() {
    let project = with_old_results();
    let steps = json!({"steps": ["boil", "add pasta", "drain"]});
    let cases = [
        ("steps", "agreed", steps, "the order"),
        ("seen", "pending", Value::Null, "breaks no tie"),
        ("names", "disputed", Value::Null, "only where people agree"),
        ("peer", "pending", Value::Null, "until the model has voted"),
        ("swapped", "agreed", json!({"kind": "b"}), "only once"),
    ];

    for (task, status, result, why) in cases {
        let audit = project.json(&format!("task audit {task} 1 --json"));
        let revision = audit["entries"].as_array().unwrap().last().unwrap();

        assert_eq!(audit["status"], status);
        assert_eq!(audit["result"], result);
        assert_eq!(revision["old_status"], "agreed");
        has(&revision["why"], why);
    }
}

#[test]
fn the_screen_follows_the_new_results() {
    let project = with_old_results();

    let mut screen = Screen::open(&project, "annotate seen --as third");

    screen
        .see("was derived again")
        .see("0 of 2 settled")
        .see("Item 1");
}

#[test]
fn the_queue_follows_the_new_results() {
    let next = with_old_results().json("task next grown --as p");

    assert_eq!(next["fields"], json!(["ripe"]));
}

#[test]
fn the_status_counts_the_changed_results() {
    let status = with_old_results().json("task status seen --json");

    assert_eq!(status["revised"], 1);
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

/// A project on PostgreSQL, with a task of one item.
fn on_postgres() -> Project {
    let url = new_database(&std::env::var("TANDEM_TEST_POSTGRES").unwrap());
    let mut project = Project::new("");
    project.set("TANDEM_DB", url);
    project.task("labels = ['a', 'b']\nworkflow = 'humans-only'", 1);
    project
}

#[test]
#[ignore = "needs PostgreSQL"]
fn an_annotator_needs_only_the_url_and_the_tasks_name() {
    let project = on_postgres();
    let elsewhere = Project::bare();
    let command = format!("annotate t --db {}?sslmode=require", project.store());

    let mut screen = Screen::open(&elsewhere, &command);
    screen.see("item 1").press("2 Enter").see("1 of 1 settled");

    assert_eq!(project.standings(), [r#"agreed {"label":"b"}"#]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_server_whose_certificate_cannot_be_verified_is_refused() {
    let project = on_postgres();
    let command = format!("task list --db {}?sslmode=verify-full", project.store());

    has(project.run(&command).expect(1).err, "certificate");
}
