//! Which item a row is about, where its id or its content alone would mislead.

use super::*;

#[test]
fn content_under_another_name_is_not_overruled_by_an_id() {
    let file = "id,sentence,label\n1,item 2,a\n";

    has(
        refusal(LABELS, "a.csv --as ana", file),
        "a.csv:2: the id is `1`, but the row has the content of the item `2`",
    );
    assert_eq!(
        import(LABELS, "a.csv --as ana --id id", file).0,
        [r#"1 ana {"label":"a"}"#]
    );
    assert_eq!(
        import(LABELS, "a.csv --as ana --no-id", file).0,
        [r#"2 ana {"label":"a"}"#]
    );
}

#[test]
fn a_comment_that_happens_to_be_an_items_text_changes_nothing() {
    let file = "id,why,label\n1,item 2,a\n2,a close call,b\n";

    let (answers, _) = import(LABELS, "a.csv --as ana", file);

    assert_eq!(
        answers,
        [r#"1 ana {"label":"a"}"#, r#"2 ana {"label":"b"}"#]
    );
}

#[test]
fn an_older_doccano_export_goes_by_its_content() {
    let spans = "schema = '{names: list[{text: str}]}'";
    let labelled = r#"{"id": 1, "data": "item 2", "label": ["b"]}"#;
    let marked = r#"{"id": 1, "data": "item 2", "label": [[0, 4, "X"]]}"#;

    assert_eq!(
        import(LABELS, "d.jsonl --as ana", labelled).0,
        [r#"2 ana {"label":"b"}"#]
    );
    assert_eq!(
        import(spans, "d.jsonl --as ana", marked).0,
        [r#"2 ana {"names":[{"text":"item"}]}"#]
    );
}

#[test]
fn doccanos_csv_keeps_its_comments_and_is_not_trusted_for_its_ids() {
    let project = Project::with_task(LABELS, 2);
    project.write("d.csv", "id,text,label,Comments\n1,item 1,a,sarcasm?\n");
    project.write("other.csv", "id,text,label,Comments\n2,unheard of,a,\n");

    project.ok("task import t d.csv --as ana");

    has(project.ok("task audit t 1"), "sarcasm?");
    has(
        project.refused("task import t other.csv --as ana"),
        "the task's item `2` has other content",
    );
}

#[test]
fn of_texts_that_differ_only_in_case_the_exact_one_is_meant() {
    let project = Project::with_task(LABELS, 0);
    project.write("items.csv", "id,text\n1,Great\n2,great\n");
    project.write("a.csv", "text,label\ngreat,b\nGreat,a\n");
    project.write("neither.csv", "text,label\nGREAT,a\n");
    project.ok("task add t items.csv");

    project.ok("task import t a.csv --as ana");

    assert_eq!(project.standings(), [agreed("a"), agreed("b")]);
    has(
        project.refused("task import t neither.csv --as ana"),
        "both have this content",
    );
}

/// Has two items from the same `source`.
fn with_reviews() -> Project {
    let project = Project::with_task(LABELS, 0);
    project.write(
        "items.csv",
        "id,review,source\n1,Good,the web\n2,Bad,the web\n",
    );
    project.ok("task add t items.csv");
    project
}

#[test]
fn a_column_that_all_items_share_does_not_vouch_for_an_id() {
    let project = with_reviews();
    project.write("a.csv", "id,text,source,label\n2,Good,the web,a\n");
    project.write("d.csv", "id,text,source,label,Comments\n1,Bad,the web,b,\n");

    has(
        project.refused("task import t a.csv --as ana"),
        "the id is `2`, but the row has the content of the item `1`",
    );
    project.ok("task import t a.csv --as ana --no-id");
    project.ok("task import t d.csv --as ana");

    assert_eq!(project.standings(), [agreed("a"), agreed("b")]);
}

#[test]
fn a_comment_beside_the_items_columns_hides_no_item() {
    let project = with_reviews();
    project.write("a.csv", "id,source,label,why\n1,the web,a,clear enough\n");
    project.write("b.csv", "review,label,why\nBad,b,clear enough\n");

    project.ok("task import t a.csv --as ana");
    project.ok("task import t b.csv --as ana");

    assert_eq!(project.standings(), [agreed("a"), agreed("b")]);
}

#[test]
fn one_comment_among_blank_ones_is_no_items_text() {
    let (answers, _) = import(LABELS, "a.csv --as ana", "id,why,label\n1,item 2,a\n2,,b\n");

    assert_eq!(
        answers,
        [r#"1 ana {"label":"a"}"#, r#"2 ana {"label":"b"}"#]
    );
}

#[test]
fn content_to_the_letter_comes_before_an_id_with_the_same_in_another_case() {
    let project = Project::with_task(LABELS, 0);
    project.write("items.csv", "id,text\n1,US\n2,us\n3,Oslo\n");
    project.write("a.csv", "id,text,label\n2,US,a\n3,OSLO,b\n");
    project.ok("task add t items.csv");

    project.ok("task import t a.csv --as ana");

    assert_eq!(project.standings(), [&agreed("a"), "pending", &agreed("b")]);
}
