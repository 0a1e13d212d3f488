//! Task files that change, move, or share a name.

use serde_json::{Value, json};

use crate::support::*;

const SHOP: &str = r#"
instructions = "Who should answer?"
labels = ["a", "b"]
workflow = "humans-only"
"#;

const AUDIT: &str = r#"
instructions = "Who caused it?"
labels = ["a", "b"]
workflow = "humans-only"
"#;

/// The task `t` is stored from `shop/t.toml`.
fn with_shop() -> Project {
    let project = Project::new("");
    project
        .write("shop/t.toml", SHOP)
        .ok("task status shop/t.toml");
    project
}

#[test]
fn a_second_file_of_that_name_is_refused_with_the_mend() {
    let project = with_shop();
    project.write("audit/t.toml", AUDIT);

    let refusal = project.refused("task ask audit/t.toml 1");

    has(&refusal, "shop/t.toml");
    has(&refusal, "Rename this file");
    assert_eq!(project.notices("task status shop/t.toml"), "");
}

#[test]
fn a_second_file_is_refused_under_its_bare_name_too() {
    let project = with_shop();
    project.write("t.toml", AUDIT);

    has(project.refused("task ask t 1"), "cannot share results");
}

#[test]
fn a_copy_is_no_new_version_even_with_a_program_or_other_line_ends() {
    let task = r#"
        instructions = '''
        One.
        Two.'''
        labels = ["a", "b"]
        consensus = "program"
        program = ["true"]
    "#;
    let project = Project::new("");
    project
        .write("one/t.toml", task)
        .ok("task status one/t.toml");

    project.write("two/t.toml", task.replace('\n', "\r\n"));

    assert_eq!(project.notices("task status two/t.toml"), "");
}

#[test]
fn a_copy_may_bring_the_change_that_the_first_file_has_too() {
    let project = with_shop();

    project
        .write("shop/t.toml", AUDIT)
        .write("copy/t.toml", AUDIT);

    has(
        project.notices("task status copy/t.toml"),
        "now at version 2",
    );
}

#[test]
fn a_task_follows_its_file_to_another_folder() {
    let project = with_shop();

    std::fs::rename(project.path("shop"), project.path("moved")).unwrap();
    assert_eq!(project.notices("task status moved/t.toml"), "");

    project.write("audit/t.toml", AUDIT);
    has(project.refused("task status audit/t.toml"), "moved/t.toml");
}

/// Stores the next version of the task, whose one item is `1`.
fn change_to(project: &Project, schema: &str, rules: &str) {
    project.task(&format!("schema = '{schema}'\n{rules}"), 1);
}

/// One item, which `first` has answered.
fn answered(schema: &str, rules: &str, answer: Value) -> Project {
    let project = Project::new("");
    change_to(&project, schema, rules);
    project.answer("1", "first", &answer);
    project
}

#[test]
fn a_new_option_or_optional_field_keeps_the_result() {
    let project = answered("{label: enum[a, b]}", "", label("a"));

    change_to(&project, "{label: enum[a, b, c], note: str?}", "");

    assert_eq!(project.standings(), [agreed("a")]);
}

#[test]
fn a_change_that_would_lose_an_answer_is_refused() {
    let project = answered("{label: enum[a, b]}", "", label("a"));

    project.write("t.toml", "schema = '{kind: enum[apple, b]}'");

    has(
        project.refused("task status t.toml"),
        "would affect 1 answer",
    );
}

const LABEL_TO_KIND: &str = "fields.kind = { was = 'label', renamed = { a = 'apple' } }";

#[test]
fn a_rename_carries_the_result_and_leaves_the_record_as_it_was() {
    let project = answered("{label: enum[a, b]}", "", label("a"));

    change_to(&project, "{kind: enum[apple, b]}", LABEL_TO_KIND);

    assert_eq!(project.standings(), [r#"agreed {"kind":"apple"}"#]);
    assert_eq!(
        project.json("task audit t 1 --json")["entries"][0]["value"],
        label("a")
    );
}

#[test]
fn a_person_is_asked_only_for_a_new_required_field() {
    let workflow = "workflow = 'humans-only'";
    let rules = format!("{workflow}\n{LABEL_TO_KIND}");
    let project = answered("{label: enum[a, b]}", workflow, label("a"));
    change_to(&project, "{kind: enum[apple, b]}", &rules);

    change_to(&project, "{kind: enum[apple, b], ripe: bool}", &rules);
    assert_eq!(project.next_item("first")["fields"], json!(["ripe"]));

    let mut screen = Screen::open(&project, "annotate t --as first");
    lacks(screen.see("New fields only").see("ripe").text(), "apple");
    screen.press("1 Enter").see("1 of 1 settled");
    assert_eq!(
        project.standings(),
        [r#"agreed {"kind":"apple","ripe":true}"#]
    );
}

#[test]
fn a_rename_of_options_is_not_applied_again_when_its_field_is_renamed() {
    let swap = "renamed = { a = 'b', b = 'a' }";
    let project = answered("{label: enum[a, b]}", "", label("a"));

    change_to(
        &project,
        "{label: enum[a, b]}",
        &format!("fields.label.{swap}"),
    );
    change_to(
        &project,
        "{kind: enum[a, b]}",
        &format!("fields.kind = {{ was = 'label', {swap} }}"),
    );

    assert_eq!(project.standings(), [r#"agreed {"kind":"b"}"#]);
}

#[test]
fn a_rename_that_comes_back_into_the_file_is_not_applied_again() {
    let swap = "fields = { x.was = 'y', y.was = 'x', n.renamed = { low = 'mid', mid = 'high' } }";
    let answer = json!({"x": 1, "y": 2, "n": "low"});
    let project = answered("{x: int, y: int, n: enum[low, mid]}", "", answer);

    for rules in [swap, "", swap] {
        change_to(&project, "{x: int, y: int, n: enum[mid, high]}", rules);
    }

    assert_eq!(project.standings(), [r#"agreed {"x":2,"y":1,"n":"mid"}"#]);
}

#[test]
fn a_rename_that_was_undone_can_be_made_again() {
    let project = answered("{a: int}", "", json!({"a": 1}));

    change_to(&project, "{b: int}", "fields.b.was = 'a'");
    change_to(&project, "{a: int}", "fields.a.was = 'b'");
    change_to(&project, "{b: int}", "fields.b.was = 'a'");

    assert_eq!(project.standings(), [r#"agreed {"b":1}"#]);
}

#[test]
fn options_that_become_one_are_not_repeated() {
    let project = answered(
        "{tags: list[enum[a, b, c]]}",
        "",
        json!({"tags": ["a", "c", "b"]}),
    );

    change_to(
        &project,
        "{tags: list[enum[b, c]]}",
        "fields.tags.renamed.a = 'b'",
    );

    assert_eq!(project.standings(), [r#"agreed {"tags":["b","c"]}"#]);
}

/// A task with the fields `a` and `b` refuses to become `task`, and keeps its result.
#[track_caller]
fn assert_change_refused(task: &str, reason: &str) {
    let answer = json!({"a": 1, "b": 2});
    let project = answered("{a: int, b: int}", "", answer.clone());

    project.write("t.toml", task);

    has(project.refused("task status t.toml"), reason);
    assert_eq!(project.json("task export t")["result"], answer);
}

#[test]
fn a_rename_that_would_put_two_fields_into_one_is_refused() {
    let task = "schema = '{b: int}'\nfields.b.was = 'a'";

    assert_change_refused(task, "t.toml:2: `b` exists already");
}

#[test]
fn a_rename_that_would_put_one_field_into_two_is_refused() {
    let task = "schema = '{b: int, c: int, d: int}'\nfields = { c.was = 'a', d.was = 'a' }";

    assert_change_refused(task, "was `a` too");
}

/// One item that was settled before its rows got the required field `size`.
fn with_new_field_in_rows(rules: &str) -> Project {
    let answer = json!({"kind": "a", "rows": [{"name": "x"}]});
    let project = answered("{kind: str, rows: list[{name: str}]}", rules, answer);

    change_to(
        &project,
        "{kind: str, rows: list[{name: str, size: int}]}",
        rules,
    );
    project
}

#[test]
fn a_script_gets_the_settled_rows_and_gives_only_what_is_new_in_them() {
    for rules in ["", "fields.rows.whole = true"] {
        let project = with_new_field_in_rows(rules);
        assert_eq!(
            project.next_item("second")["settled"]["rows"],
            json!([{"name": "x"}])
        );

        project.answer("1", "second", &json!({"rows": [{"size": 3}]}));

        assert_eq!(
            project.standings(),
            [r#"agreed {"kind":"a","rows":[{"name":"x","size":3}]}"#]
        );
    }
}

#[test]
fn a_change_to_a_field_that_was_not_asked_for_is_refused_rather_than_dropped() {
    let project = with_new_field_in_rows("");
    let refusal = |answer| project.refused(&format!("task answer t 1 '{answer}' --as second"));

    has(
        refusal(json!({"kind": "b", "rows": [{"size": 3}]})),
        "would also change kind",
    );
    has(
        refusal(json!({"rows": [{"name": "y", "size": 3}]})),
        "would also change rows",
    );
}

#[test]
fn a_peer_does_not_fill_a_new_optional_field_by_itself() {
    let project = answered("{a: int}", "workflow = 'peer'", json!({"a": 1}));
    change_to(&project, "{a: int, b: int?}", "workflow = 'peer'");

    project.import(&[json!({"item": 1, "model": "m", "a": 1, "b": 5})]);

    assert_eq!(project.standings(), [r#"agreed {"a":1}"#]);
}

#[test]
fn a_guess_that_was_seen_gets_no_vote_when_the_workflow_changes() {
    let project = Project::with_task(&format!("{LABELS}humans = 2"), 1);
    project.import(&[
        json!({"item": 1, "model": "m", "label": "b"}),
        json!({"item": 1, "annotator": "first", "label": "a"}),
        json!({"item": 1, "annotator": "second", "label": "b"}),
    ]);

    project.task(&format!("{LABELS}humans = 2\nworkflow = 'peer'"), 1);

    assert_eq!(project.standings(), ["disputed"]);
}
