//! `export --answers`, and importing answers that the store may have seen before.

use serde_json::{Value, json};

use crate::support::*;

const LABELS: &str = "labels = ['a', 'b']\n";

fn label(label: &str) -> Value {
    json!({"label": label})
}

/// Exports in each format, into the same store and into a new one, and expects the same state in both.
#[track_caller]
fn comes_back(project: &Project, flags: &str) {
    let state = |project: &Project| {
        (
            project.export(),
            project.ok(&format!("task export t {flags}")),
        )
    };
    let before = state(project);

    for file in ["out.jsonl", "out.csv", "out.xlsx"] {
        project.ok(&format!("task export t {flags} -o {file}"));
        let import = format!("task import t {} --json", project.path(file).display());
        assert_eq!(project.json(&import)["imported"], 0, "{file}");

        let other = Project::new("");
        other
            .write("t.toml", project.read("t.toml"))
            .write("t.csv", project.read("t.csv"));
        other.ok("task add t.toml t.csv");
        other.ok(&import);
        assert_eq!(
            [state(project), state(&other)],
            [before.clone(), before.clone()],
            "{file}"
        );
    }
}

/// Both items were answered before `ripe` and `rows.size` came. Only the first has been since.
fn grown_task() -> Project {
    let project = Project::new("");
    project.task("schema = '{label: enum[a, b], rows: list[{name: str}]}'", 2);
    for item in ["1", "2"] {
        project.answer(
            item,
            "first",
            &json!({"label": "a", "rows": [{"name": "x"}, {"name": "y"}]}),
        );
    }

    let schema = "{kind: enum[a, b], rows: list[{name: str, size: int}], ripe: bool}";
    project.task(
        &format!("schema = '{schema}'\nfields.kind.was = 'label'"),
        2,
    );
    let rows = json!([{"name": "x", "size": 1}, {"name": "y", "size": 2}]);
    project.answer("1", "second", &json!({"ripe": true, "rows": rows}));
    project
}

#[test]
fn an_answer_to_new_fields_is_exported_without_what_others_gave() {
    let lines = grown_task().run("task export t --answers").lines();

    assert_eq!([&lines[0]["version"], &lines[1]["version"]], [1, 2]);
    assert_eq!(
        lines[0]["answer"],
        json!({"kind": "a", "rows": [{"name": "x"}, {"name": "y"}]})
    );
    assert_eq!(
        lines[1]["answer"],
        json!({"rows": [{"size": 1}, {"size": 2}], "ripe": true})
    );
}

#[test]
fn answers_under_several_versions_come_back() {
    comes_back(&grown_task(), "--answers");
}

#[test]
fn whoever_lacks_a_field_is_asked_for_it_in_the_new_store_too() {
    let project = grown_task();
    project.ok("task export t --answers -o out.jsonl");
    project.ok("task add t.toml t.csv --db new.db");
    project.ok("task import t out.jsonl --db new.db");

    let next = project.json("task next t --as first --db new.db");
    assert_eq!(
        (&next["id"], &next["fields"]),
        (&json!("2"), &json!(["rows.size", "ripe"]))
    );
}

#[test]
fn fields_with_the_names_of_the_exports_columns_come_back() {
    let project = Project::new("");
    project.task(
        "schema = '{answer: str, model: str, at: str, note: str, version: int, kind: str}'",
        1,
    );
    let answer = json!({"answer": "=1", "model": "m", "at": "home", "note": "", "version": 9, "kind": "skip"});
    project.answer("1", "@first", &answer);
    project.import(&[
        json!({"item": 1, "model": "m", "answer": answer, "at": "2025-01-31T14:30:00Z"}),
    ]);

    comes_back(&project, "--answers");
}

#[test]
fn a_blind_answer_comes_back_as_blind() {
    let project = Project::new("");
    project.task(&format!("{LABELS}humans = 2\nblind = 1"), 1);
    project.import(&[json!({"item": 1, "model": "m", "label": "a"})]);
    for (person, given) in [("first", "a"), ("second", "b")] {
        project.ok(&format!("task next t --as {person}"));
        project.answer("1", person, &label(given));
    }

    assert_eq!(project.standings(), [r#"agreed {"label":"a"}"#]);
    comes_back(&project, "--answers");
}

#[test]
fn with_all_come_rulings_gold_checks_skips_notes_and_flags() {
    let mock = Mock::new(|request| {
        Reply::text(json!({"ok": request.last().contains("\"a\""), "reason": "so"}))
    });
    let project = Project::new(&mock.config());
    project.task(&format!("{LABELS}workflow = 'checker'\ngold = 0"), 6);
    for (item, given) in [("1", "a"), ("2", "b"), ("3", "b"), ("4", "b")] {
        project.answer(item, "first", &label(given));
    }
    project.ok("task restore t 3 first --as reviewer --why 'b is right'");
    project.ok(r#"task correct t 4 '{"label": "a"}' --as reviewer --why 'read it again'"#);
    project
        .write("gold.csv", "item,label\n6,b\n")
        .ok("task import t gold.csv --gold");

    let mut screen = Screen::open(&project, "annotate t --as second");
    screen
        .see("item 5")
        .press("^x ^t")
        .send("unclear")
        .press("^k")
        .see("1 skipped")
        .quit();

    has(
        project.run("task export t --answers").err,
        "of 6 items are left out; --all includes them",
    );
    has(
        project.ok("task export t --answers --all"),
        r#""note":"unclear""#,
    );
    comes_back(&project, "--answers --all");
}

#[test]
fn an_old_file_undoes_no_later_answer() {
    let project = Project::new("");
    project
        .task(LABELS, 1)
        .write("plain.csv", "item,annotator,label\n1,first,a\n")
        .ok("task import t plain.csv");
    project.ok("task export t --answers -o export.csv");
    project.answer("1", "first", &label("b"));

    for file in ["plain.csv", "export.csv"] {
        has(
            project.run(&format!("task import t {file}")).expect(0).err,
            "the store has a later one",
        );
        assert_eq!(project.standings(), [r#"agreed {"label":"b"}"#]);
    }
}

#[test]
fn a_rows_time_says_whether_it_is_older_than_the_stored_answer() {
    let project = Project::new("");
    let import = |given: &str, year: u16| {
        let at = format!("{year}-01-31T14:30:00Z");
        project.import(&[json!({"item": 1, "annotator": "first", "label": given, "at": at})]);
        project.export()[0]["result"]["label"].take()
    };

    project.task(LABELS, 1);
    assert_eq!(
        [
            import("a", 2021),
            import("b", 2020),
            import("b", 2022),
            import("a", 2023)
        ],
        ["a", "a", "b", "a"]
    );
}

#[test]
fn an_export_that_was_corrected_by_hand_is_taken() {
    let project = Project::new("");
    project.task(LABELS, 1).answer("1", "first", &label("a"));
    let corrected = project
        .ok("task export t --answers")
        .replace(r#""label":"a""#, r#""label":"b""#);

    project
        .write("corrected.jsonl", corrected)
        .ok("task import t corrected.jsonl");
    assert_eq!(project.standings(), [r#"agreed {"label":"b"}"#]);
}

#[test]
fn a_file_from_before_a_rename_changes_nothing() {
    let project = Project::new("");
    project.task(LABELS, 1).answer("1", "first", &label("a"));
    project.ok("task export t --answers -o old.jsonl");

    project.task(
        "schema = '{kind: enum[a, b]}'\nfields.kind = { was = 'label', renamed = { a = 'b', b = 'a' } }",
        1,
    );
    assert_eq!(
        project.json("task import t old.jsonl --json"),
        json!({"imported": 0, "known": 1})
    );
    assert_eq!(project.standings(), [r#"agreed {"kind":"b"}"#]);
}

const SHIFTED: &str =
    "labels = ['none', 'low']\nfields.label.renamed = { low = 'none', mid = 'low' }";

/// A line of an export in which `low` is what [`SHIFTED`] calls `none`.
fn from_before_the_shift() -> Value {
    let project = Project::new("");
    project
        .task("labels = ['low', 'mid']", 1)
        .answer("1", "first", &label("low"));
    project.json("task export t --answers")
}

#[test]
fn an_export_from_before_a_rename_is_carried_where_the_store_knows_its_version() {
    let project = Project::new("");
    project
        .task("labels = ['low', 'mid']", 1)
        .task(SHIFTED, 1)
        .import(&[from_before_the_shift()]);
    assert_eq!(project.standings(), [r#"agreed {"label":"none"}"#]);
}

#[test]
fn and_refused_where_it_does_not() {
    let project = Project::new("");
    project
        .task(SHIFTED, 1)
        .write("old.jsonl", from_before_the_shift().to_string());
    has(
        project.refused("task import t old.jsonl"),
        "old.jsonl:1: this was exported under another schema",
    );
}

#[test]
fn a_file_of_ones_own_may_say_who_saw_the_guess_and_who_ruled() {
    let project = Project::new("");
    project
        .task(&format!("{LABELS}workflow = 'peer'\nhumans = 2"), 2)
        .import(&[
            json!({"item": 1, "model": "m", "label": "a"}),
            json!({"item": 1, "annotator": "first", "label": "a", "saw_guess": true}),
            json!({"item": 1, "annotator": "second", "answer": label("b")}),
            json!({"item": 2, "annotator": "reviewer", "answer": label("b"), "kind": "ruling"}),
        ]);
    assert_eq!(
        project.standings(),
        ["disputed", r#"corrected {"label":"b"}"#]
    );
}

#[test]
fn its_columns_that_mean_something_else_are_named_and_left_out() {
    let project = Project::new("");
    project.task(LABELS, 1).write(
        "own.csv",
        "item,annotator,answer,kind,fields,at\n1,first,a,gold,wheat,home\n",
    );

    has(
        project.run("task import t own.csv").expect(0).err,
        "no fields of the schema: at, fields, kind",
    );
    assert_eq!(project.export()[0].get("gold"), None);
}

#[test]
fn names_that_look_like_guarded_formulas_come_back() {
    let project = Project::new("");
    let names =
        ["=x", "'=x", "''=x"].map(|name| json!({"item": 1, "annotator": name, "label": "a"}));
    comes_back(project.task(LABELS, 1).import(&names), "--answers");
}
