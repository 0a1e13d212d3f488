//! Values that another tool writes in a way of its own.

use super::*;

fn prodigy_choice(options: [(Value, &str); 2], chosen: usize) -> Value {
    let accept = [options[chosen].0.clone()];
    let options = options.map(|(id, text)| json!({"id": id, "text": text}));
    json!({"text": "item 1", "options": options, "accept": accept, "answer": "accept"})
}

#[test]
fn prodigys_option_is_its_text_where_that_is_a_label() {
    let file = prodigy_choice([(json!(0), "1"), (json!(1), "2")], 1);

    let (labelled, _) = import("labels = ['1', '2']", "p.jsonl --as ana", &file);
    let (rated, _) = import("schema = '{stars: int}'", "p.jsonl --as ana", &file);

    assert_eq!(labelled, [r#"1 ana {"label":"2"}"#]);
    assert_eq!(rated, [r#"1 ana {"stars":2}"#]);
}

#[test]
fn prodigys_option_may_have_an_emoji_beside_its_label() {
    let file = prodigy_choice([(json!(0), "👍 yes"), (json!(1), "👎 no")], 0);

    let (answers, _) = import("schema = '{good: bool}'", "p.jsonl --as ana", file);

    assert_eq!(answers, [r#"1 ana {"good":true}"#]);
}

#[test]
fn prodigys_option_is_its_id_where_only_that_is_a_label() {
    let file = prodigy_choice([(json!("a"), "Calm"), (json!("b"), "Angry")], 1);

    let (answers, _) = import(LABELS, "p.jsonl --as ana", file);

    assert_eq!(answers, [r#"1 ana {"label":"b"}"#]);
}

#[test]
fn mechanical_turks_empty_braces_are_an_empty_field() {
    let schema = "schema = '{ok: bool, why: str, tags: set[enum[late, leak]]}'";
    let file = "WorkerId,Input.text,Answer.ok,Answer.why,Answer.tags\nW1,item 1,yes,fine,{}\n";

    let (answers, _) = import(schema, "m.csv", file);

    assert_eq!(answers, [r#"1 W1 {"ok":true,"why":"fine","tags":[]}"#]);
}

#[test]
fn a_file_with_nothing_to_take_says_what_it_had() {
    let file = "WorkerId,Input.text,Answer.label,Reject\nW1,item 1,a,Too fast\n";

    has(
        refusal(LABELS, "m.csv", file),
        "the file has no answers. Left out 1 assignment that the requester rejected",
    );
}

#[test]
fn a_time_that_cannot_be_read_gets_a_warning_of_its_own() {
    let file = "item,annotator,label,at\n1,ana,a,3/25/2024 10:00\n2,ana,a,\n";

    let (_, said) = import(LABELS, "a.csv", file);

    has(&said, "could not read the time in `at` of 1 row");
    lacks(&said, "no fields of the schema");
}

#[test]
fn a_number_with_a_comma_is_refused_with_its_mend() {
    let file = "item,annotator,price\n1,ana,\"1,234\"\n";

    has(
        refusal("schema = '{price: float}'", "a.csv", file),
        "write a number without a comma",
    );
}

#[test]
fn prodigys_numbers_in_place_of_texts_get_a_warning() {
    let file = prodigy_choice([(json!(0), "1 star"), (json!(1), "2 stars")], 1);

    let (_, said) = import("schema = '{stars: int}'", "p.jsonl --as ana", file);

    has_all(said, &["Warning", "0 for “1 star”, 1 for “2 stars”"]);
}

#[test]
fn spans_under_doccanos_earliest_key_are_read() {
    let file = r#"{"id": 9, "text": "item 2", "labels": [[0, 4, "X"]]}"#;

    let (answers, _) = import("schema = '{names: list[str]}'", "d.jsonl --as ana", file);

    assert_eq!(answers, [r#"2 ana {"names":["item"]}"#]);
}

#[test]
fn a_date_alone_tells_that_a_row_is_older() {
    let project = Project::with_task(LABELS, 1);
    project.answer("1", "ana", &label("a"));
    project.write("a.csv", "item,annotator,label,at\n1,ana,b,2025-01-31\n");

    project.ok("task import t a.csv");

    assert_eq!(project.standings(), [agreed("a")]);
}

#[test]
fn an_items_own_time_is_not_its_answers() {
    let project = Project::with_task(LABELS, 0);
    project.write("items.csv", "id,text,at\n1,x,2020-01-31T10:00:00Z\n");
    project.write("a.csv", "id,text,at,label\n1,x,2020-01-31T10:00:00Z,b\n");
    project.ok("task add t items.csv");
    project.answer("1", "ana", &label("a"));

    project.ok("task import t a.csv --as ana");

    assert_eq!(project.standings(), [agreed("b")]);
}

#[test]
fn a_slip_in_map_is_refused() {
    let file = "id,label,fixed\n1,a,b\n";

    has(
        refusal(LABELS, "a.csv --as ana --map fixd=label", file),
        "the file has no `fixd`",
    );
}
