//! Importing answers as other tools, and people with spreadsheets, write them.

mod finding_items;
mod label_studio;
mod values;

use serde_json::{Value, json};

use crate::support::*;

const TAGS: &str = "schema = '{tags: set[enum[late, leak]]}'";

/// What an import into a task with the items 1 and 2 has stored, and what it said. `file` is the
/// file's name and any flags.
#[track_caller]
fn import(settings: &str, file: &str, content: impl ToString) -> (Vec<String>, String) {
    let project = Project::with_task(settings, 2);
    project.write(file.split(' ').next().unwrap(), content.to_string());

    let said = project.notices(&format!("task import t {file}"));
    (stored_answers(&project), said)
}

#[track_caller]
fn refusal(settings: &str, file: &str, content: impl ToString) -> String {
    let project = Project::with_task(settings, 2);
    project.write(file.split(' ').next().unwrap(), content.to_string());
    project.refused(&format!("task import t {file}"))
}

/// Each as `ITEM SOURCE ANSWER`.
fn stored_answers(project: &Project) -> Vec<String> {
    let describe = |line: &Value| {
        let source = line
            .get("annotator")
            .unwrap_or(&line["model"])
            .as_str()
            .unwrap();
        format!(
            "{} {source} {}",
            line["item"].as_str().unwrap(),
            line["answer"]
        )
    };
    project
        .json_lines("task export t --answers")
        .iter()
        .map(describe)
        .collect()
}

#[test]
fn doccanos_unlabelled_examples_are_no_answers() {
    let file = r#"{"id": 91, "text": "item 2", "label": ["late"], "Comments": []}
                  {"id": 92, "text": "item 1", "label": [], "Comments": []}"#;

    let (answers, said) = import(TAGS, "d.jsonl --as ana", file);

    assert_eq!(answers, [r#"2 ana {"tags":["late"]}"#]);
    has(said, "Left out 1 example without a label");
}

#[test]
fn prodigys_choices_and_verdicts_are_read() {
    let file = r#"{"text": "item 1", "accept": ["b"], "answer": "accept", "_annotator_id": "ana"}
                  {"text": "item 2", "label": "b", "answer": "reject", "_annotator_id": "ana"}
                  {"text": "item 2", "label": "b", "answer": "ignore", "_annotator_id": "bo"}"#;
    let lines: Vec<&str> = file.lines().collect();

    assert_eq!(
        import(LABELS, "p.jsonl", lines[0]).0,
        [r#"1 ana {"label":"b"}"#]
    );
    assert_eq!(
        import(LABELS, "p.jsonl", lines[1..].join("\n")).0,
        [r#"2 ana {"label":"a"}"#]
    );
    assert_eq!(import(LABELS, "p.jsonl", file).0.len(), 2);
}

#[test]
fn prodigys_verdicts_on_one_item_make_one_set() {
    let verdict = |label| json!({"text": "item 1", "label": label, "answer": "accept"});

    let (answers, _) = import(
        TAGS,
        "p.jsonl --as ana",
        format!("{}\n{}", verdict("late"), verdict("leak")),
    );

    assert_eq!(answers, [r#"1 ana {"tags":["late","leak"]}"#]);
}

#[test]
fn mechanical_turks_forms_are_read_without_the_rejected() {
    let columns = [
        ("Answer.label", "b"),
        ("Answer.tone.label", "b"),
        ("Answer.tone.a,Answer.tone.b", "false,true"),
        (
            "Answer.taskAnswers",
            r#""[{""tone"": {""a"": false, ""b"": true}}]""#,
        ),
    ];

    for (heading, cells) in columns {
        let file = format!(
            "WorkerId,AssignmentStatus,Input.text,{heading},Approve,Reject\n\
             W1,Approved,item 2,{cells}\nW2,Rejected,item 2,{cells}\n"
        );
        assert_eq!(
            import(LABELS, "m.csv", file).0,
            [r#"2 W1 {"label":"b"}"#],
            "{heading}"
        );
    }
}

#[test]
fn a_wide_table_has_a_column_for_each_person() {
    let (answers, said) = import(
        LABELS,
        "w.csv --wide",
        "id,text,ana,label_bo,why\n1,item 1,a,b,eh\n2,item 2,,b,\n",
    );

    assert_eq!(
        answers,
        [
            r#"1 ana {"label":"a"}"#,
            r#"1 bo {"label":"b"}"#,
            r#"2 bo {"label":"b"}"#
        ]
    );
    has_all(said, &["each of: ana, bo", "1 blank answer", "text, why"]);
}

#[test]
fn an_items_own_text_is_no_persons_summary() {
    let project = Project::with_task("schema = '{summary: str}'", 0);
    project
        .write("a.csv", "id,review\n1,long\n")
        .ok("task add t a.csv");

    project
        .write("w.csv", "id,review,ana\n1,long,short\n")
        .ok("task import t w.csv --wide");

    assert_eq!(stored_answers(&project), [r#"1 ana {"summary":"short"}"#]);
}

#[test]
fn a_column_for_each_label_is_one_field() {
    let (answers, _) = import(TAGS, "a.csv --as ana", "id,late,leak\n1,0,1\n2,0,0\n");

    assert_eq!(
        answers,
        [r#"1 ana {"tags":["leak"]}"#, r#"2 ana {"tags":[]}"#]
    );
}

#[test]
fn a_number_is_the_label_that_spells_it() {
    let file = r#"[{"item": 1, "label": 2}, {"item": 2, "label": 2.0}]"#;

    let (answers, _) = import("labels = ['1', '2']", "a.json --as ana", file);

    assert_eq!(
        answers,
        [r#"1 ana {"label":"2"}"#, r#"2 ana {"label":"2"}"#]
    );
}

#[test]
fn a_blank_row_is_no_answer_and_needs_no_name() {
    let (answers, said) = import(TAGS, "a.csv", "id,annotator,tags\n1,ana,[]\n2,,\n");

    assert_eq!(answers, [r#"1 ana {"tags":[]}"#]);
    has(said, "Left out 1 blank answer (a.csv:3)");
}

#[test]
fn a_file_without_ids_finds_its_items_by_content() {
    let (answers, _) = import(
        LABELS,
        "a.csv --as ana",
        "Text,label,when\nItem  2,b,noon\n",
    );

    assert_eq!(answers, [r#"2 ana {"label":"b"}"#]);
    has(
        refusal(LABELS, "a.csv --as ana", "text,label\nitem 3,b\n"),
        "no item has this content",
    );
}

#[test]
fn content_that_two_items_have_is_refused() {
    let project = Project::with_task(LABELS, 1);
    project
        .write("twin.csv", "id,text\n9,item 1\n")
        .ok("task add t twin.csv");
    project.write("a.csv", "text,label\nitem 1,a\n");

    has(
        project.refused("task import t a.csv --as ana"),
        "the items `1` and `9` both have this content",
    );
}

#[test]
fn a_file_of_which_no_column_matches_is_refused() {
    let optional = "schema = { type = 'object', properties = { tone = { type = 'string' } } }";

    let refusal = refusal(optional, "a.csv", "item,annotator,mood\n1,ana,calm\n");

    has(
        refusal,
        "no column (mood) matches a field of the answer (tone)",
    );
}

#[test]
fn a_refusal_quotes_the_bad_value() {
    let refusal = refusal(
        "schema = '{count: int}'",
        "a.csv",
        "item,annotator,count\n1,ana,few\n",
    );

    has(
        refusal,
        r#"a.csv:2: `count` must be a whole number (not "few")"#,
    );
}

#[test]
fn a_row_that_a_later_one_replaces_is_counted() {
    let (answers, said) = import(LABELS, "a.csv", "item,annotator,label\n1,ana,a\n1,ana,b\n");

    assert_eq!(answers, [r#"1 ana {"label":"b"}"#]);
    has(said, "Left out 1 answer, since the file has a later one");
}

#[test]
fn an_items_own_columns_are_not_taken_for_an_imports() {
    for column in ["answer", "result", "model", "item"] {
        let project = Project::with_task(LABELS, 0);
        project.write("a.csv", format!("id,{column},label\n1,2,a\n2,b,b\n"));
        project.ok("task add t a.csv");

        project.ok("task import t a.csv --as ana");
        project.ok("task export t -o out.csv");
        project.ok("task import t out.csv --as bo");

        assert_eq!(project.standings(), [agreed("a"), agreed("b")], "{column}");
        assert_eq!(project.task_status()["answers"], 4, "{column}");
    }
}

#[test]
fn the_workers_of_one_hit_answer_one_item() {
    let project = Project::with_task(LABELS, 0);
    project.write(
        "m.csv",
        "HITId,WorkerId,Input.text,Answer.label\nH1,W1,x,a\nH1,W2,x,b\n",
    );

    has(project.notices("task add t m.csv --dry-run"), "--id HITId");
    project.ok("task add t m.csv --id HITId");
    project.ok("task import t m.csv --id HITId");

    assert_eq!(
        project.export()[0]["input"],
        json!({"HITId": "H1", "text": "x"})
    );
    assert_eq!(project.standings(), ["disputed"]);
}

#[test]
fn spans_from_doccano_and_prodigy_have_their_own_text() {
    let project = Project::with_task("schema = '{names: list[{start: int, text: str}]}'", 0);
    let text = "😀 Oslo Lima";
    let one_span = |start: u8| {
        let spans = json!([{"start": start, "end": start + 4}]);
        json!({"text": text, "spans": spans, "answer": "accept", "_view_id": "ner"})
    };
    project.write("p.jsonl", format!("{}\n{}", one_span(2), one_span(7)));
    project.write(
        "d.jsonl",
        json!({"text": text, "label": [[3, 7, "X"], [8, 12, "X"]]}).to_string(),
    );
    project.ok("task add t p.jsonl");

    project.ok("task import t p.jsonl");
    project.ok("task import t d.jsonl --as ana");

    let names = json!({"names": [{"start": 2, "text": "Oslo"}, {"start": 7, "text": "Lima"}]});
    assert_eq!(
        values_at(&project.json_lines("task export t --answers"), "/answer"),
        [names.clone(), names]
    );
}

#[test]
fn a_pivot_table_from_pandas_is_a_wide_one() {
    let file = ",label,label\nwho,ana,bo\nid,,\n1,a,b\n";

    let (answers, _) = import(LABELS, "w.csv --wide --header 1-3", file);

    assert_eq!(answers, [r#"1 ana {"label":"a"}"#, r#"1 bo {"label":"b"}"#]);
}
