//! Copying stores, and opening those of other versions.

use crate::support::*;

/// Made by the release whose format has that number. Every later one must open each, whole.
const FIXTURES: [(&str, &[u8]); 1] = [("format_3", include_bytes!("../fixtures/format-3.db"))];

fn contents(project: &Project, store: &str) -> String {
    let read = |line: &str| project.ok(&format!("{line} --db {store}"));
    let session =
        serde_json::from_str::<serde_json::Value>(&read("session list week --json")).unwrap()[0]["id"]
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
            [contents(&project, project.store()), contents(&project, "backup.db")],
            [original.clone(), original]
        );
        has(project.refused("db copy backup.db"), "not empty");
        project.write("more.csv", "id,text\nnew,x\n").ok("task add flu more.csv");
        Screen::open(&project, "annotate flu --as first").see("first · 2 answered").see("2 of 9 settled");
    }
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
    project.set("TANDEM_DB", &url).task("labels = ['a', 'b']\nworkflow = 'humans-only'", 1);
    let elsewhere = Project::bare();
    Screen::open(&elsewhere, &format!("annotate t --db {url}?sslmode=require"))
        .see("item 1")
        .press("2 Enter")
        .see("1 of 1 settled");
    assert_eq!(project.standings(), [r#"agreed {"label":"b"}"#]);
    has(elsewhere.run(&format!("task list --db {url}?sslmode=verify-full")).expect(1).err, "certificate");
}
