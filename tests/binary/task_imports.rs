//! Importing answers: from files of one's own, and those that the store may have seen before.

use serde_json::{Value, json};

use crate::support::*;

const BEFORE_THE_SHIFT: &str = "labels = ['low', 'mid']";
const SHIFTED: &str = r#"
labels = ["none", "low"]
fields.label.renamed = { low = "none", mid = "low" }
"#;

/// One item, to which `first` has answered `a`.
fn answered_task() -> Project {
    let project = Project::with_task(LABELS, 1);
    project.answer("1", "first", &label("a"));
    project
}

#[test]
fn an_old_file_undoes_no_later_answer() {
    let project = Project::with_task(LABELS, 1);
    project
        .write("plain.csv", "item,annotator,label\n1,first,a\n")
        .ok("task import t plain.csv");
    project.ok("task export t --answers -o export.csv");
    project.answer("1", "first", &label("b"));

    for file in ["plain.csv", "export.csv"] {
        let notice = project.notices(&format!("task import t {file}"));

        has(notice, "the store has a later one");
        assert_eq!(project.standings(), [agreed("b")]);
    }
}

#[test]
fn a_rows_time_says_whether_it_is_older_than_the_stored_answer() {
    let project = Project::with_task(LABELS, 1);
    let result_after = |given: &str, year: u16| {
        let at = format!("{year}-01-31T14:30:00Z");
        project.import(&[json!({"item": 1, "annotator": "first", "label": given, "at": at})]);
        project.export()[0]["result"]["label"].take()
    };

    assert_eq!(result_after("a", 2021), "a");
    assert_eq!(result_after("b", 2020), "a");
    assert_eq!(result_after("b", 2022), "b");
    assert_eq!(result_after("a", 2023), "a");
}

#[test]
fn an_export_that_was_corrected_by_hand_is_taken() {
    let project = answered_task();
    let mut line = project.json("task export t --answers");

    line["answer"] = label("b");
    project.import(&[line]);

    assert_eq!(project.standings(), [agreed("b")]);
}

#[test]
fn a_file_from_before_a_rename_changes_nothing() {
    let project = answered_task();
    project.ok("task export t --answers -o old.jsonl");
    let renamed = r#"
        schema = "{kind: enum[a, b]}"
        fields.kind = { was = "label", renamed = { a = "b", b = "a" } }
    "#;
    project.task(renamed, 1);

    let report = project.json("task import t old.jsonl --json");

    assert_eq!(report, json!({"imported": 0, "known": 1}));
    assert_eq!(project.standings(), [r#"agreed {"kind":"b"}"#]);
}

/// A line of an export in which `low` is what [`SHIFTED`] calls `none`.
fn line_from_before_the_shift() -> Value {
    let project = Project::with_task(BEFORE_THE_SHIFT, 1);
    project.answer("1", "first", &label("low"));
    project.json("task export t --answers")
}

#[test]
fn an_export_from_before_a_rename_is_carried_where_the_store_knows_its_version() {
    let project = Project::with_task(BEFORE_THE_SHIFT, 1);
    project.task(SHIFTED, 1);

    project.import(&[line_from_before_the_shift()]);

    assert_eq!(project.standings(), [agreed("none")]);
}

#[test]
fn an_export_from_before_a_rename_is_refused_where_the_store_does_not_know_its_version() {
    let project = Project::with_task(SHIFTED, 1);
    project.write("old.jsonl", line_from_before_the_shift().to_string());

    let refusal = project.refused("task import t old.jsonl");

    has(
        refusal,
        "old.jsonl:1: this was exported under another schema",
    );
}

#[test]
fn a_file_of_ones_own_may_say_who_saw_the_guess_and_who_ruled() {
    let project = Project::with_task(&format!("{LABELS}workflow = 'peer'\nhumans = 2"), 2);

    project.import(&[
        json!({"item": 1, "model": "m", "label": "a"}),
        json!({"item": 1, "annotator": "first", "label": "a", "saw_guess": true}),
        json!({"item": 1, "annotator": "second", "answer": label("b")}),
        json!({"item": 2, "annotator": "reviewer", "answer": label("b"), "kind": "ruling"}),
    ]);

    assert_eq!(project.standings(), ["disputed", &corrected("b")]);
}

#[test]
fn columns_of_ones_own_that_mean_something_else_are_named_and_left_out() {
    let project = Project::with_task(LABELS, 1);
    project.write(
        "own.csv",
        "item,annotator,answer,kind,fields,at\n1,first,a,gold,wheat,home\n",
    );

    let notice = project.notices("task import t own.csv");

    has(notice, "no fields of the schema: at, fields, kind");
    assert_eq!(project.standings(), [agreed("a")]);
    assert_eq!(project.export()[0].get("gold"), None);
}

#[test]
fn a_file_with_one_bad_answer_is_not_imported_at_all() {
    let project = answered_task();
    project.write("bad.csv", "item,annotator,label\n1,second,a\n1,third,z\n");

    let refusal = project.refused("task import t bad.csv");

    has(refusal, "bad.csv:3: `label` must be one of");
    assert_eq!(project.task_status()["answers"], 1);
}

fn label_studio_choice(person: u8, label: &str) -> Value {
    let result =
        json!({"from_name": "sentiment", "type": "choices", "value": {"choices": [label]}});
    json!({"completed_by": person, "result": [result]})
}

#[test]
fn label_studios_choices_come_in_and_every_answer_goes_out() {
    let choices = [(1, "a"), (2, "b"), (3, "b")].map(|(by, label)| label_studio_choice(by, label));
    let file = json!([{"id": 5, "data": {"text": "x"}, "annotations": choices}]);
    let project = Project::with_task(HUMANS_ONLY, 0);
    project.write("ls.json", file.to_string());

    project.ok("task add t ls.json");
    project.ok("task import t ls.json");
    assert_eq!(project.standings(), [agreed("b")]);

    project.ok("task export t --answers -o answers.csv");
    let report = project.json("task import t answers.csv --json");
    assert_eq!(report, json!({"imported": 0, "known": 3}));
}
