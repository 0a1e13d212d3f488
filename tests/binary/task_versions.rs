//! Task files that change, move, or share a name.

use serde_json::json;

use crate::support::*;

const SHOP: &str =
    "instructions = 'Who should answer?'\nlabels = ['a', 'b']\nworkflow = 'humans-only'";
const AUDIT: &str =
    "instructions = 'Who caused it?'\nlabels = ['a', 'b']\nworkflow = 'humans-only'";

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
    let refusal = project
        .write("audit/t.toml", AUDIT)
        .refused("task ask audit/t.toml 1");

    has(&refusal, "shop/t.toml");
    has(&refusal, "Rename this file");
    assert_eq!(project.run("task status shop/t.toml").err, "");
}

#[test]
fn so_is_its_bare_name_in_its_own_folder() {
    has(
        with_shop().write("t.toml", AUDIT).refused("task ask t 1"),
        "cannot share results",
    );
}

#[test]
fn a_copy_is_no_new_version_even_with_a_program_or_other_line_ends() {
    let task = "instructions = '''\nOne.\nTwo.'''\nlabels = ['a', 'b']\nconsensus = 'program'\nprogram = ['true']";
    let project = Project::new("");
    project
        .write("one/t.toml", task)
        .ok("task status one/t.toml");

    let copy = project
        .write("two/t.toml", task.replace('\n', "\r\n"))
        .run("task status two/t.toml");
    assert_eq!(copy.expect(0).err, "");
}

#[test]
fn a_copy_may_bring_the_change_that_the_first_file_has_too() {
    let project = with_shop();
    project
        .write("shop/t.toml", AUDIT)
        .write("copy/t.toml", AUDIT);
    has(
        project.run("task status copy/t.toml").expect(0).err,
        "now at version 2",
    );
}

#[test]
fn a_task_follows_its_file_to_another_folder() {
    let project = with_shop();
    std::fs::rename(project.path("shop"), project.path("moved")).unwrap();
    assert_eq!(project.run("task status moved/t.toml").expect(0).err, "");

    has(
        project
            .write("audit/t.toml", AUDIT)
            .refused("task status audit/t.toml"),
        "moved/t.toml",
    );
}

/// Stores each of `versions` in turn, with `answer` given under the first, and returns the last result.
fn carried(answer: serde_json::Value, versions: &[(&str, &str)]) -> String {
    let project = Project::new("");
    for (number, (schema, rules)) in versions.iter().enumerate() {
        project.task(&format!("schema = '{schema}'\n{rules}"), 1);
        if number == 0 {
            project.answer("1", "first", &answer);
        }
    }
    project.export()[0]["result"].to_string()
}

#[test]
fn a_rename_of_options_is_not_applied_again_when_its_field_is_renamed() {
    let versions = [
        ("{label: enum[a, b]}", ""),
        (
            "{label: enum[a, b]}",
            "fields.label.renamed = { a = 'b', b = 'a' }",
        ),
        (
            "{kind: enum[a, b]}",
            "fields.kind = { was = 'label', renamed = { a = 'b', b = 'a' } }",
        ),
    ];
    assert_eq!(carried(json!({"label": "a"}), &versions), r#"{"kind":"b"}"#);
}

#[test]
fn a_rename_that_comes_back_into_the_file_is_not_applied_again() {
    let swap = "fields = { x.was = 'y', y.was = 'x', n.renamed = { low = 'mid', mid = 'high' } }";
    let later = "{x: int, y: int, n: enum[mid, high]}";
    let versions = [
        ("{x: int, y: int, n: enum[low, mid]}", ""),
        (later, swap),
        (later, ""),
        (later, swap),
    ];

    assert_eq!(
        carried(json!({"x": 1, "y": 2, "n": "low"}), &versions),
        r#"{"x":2,"y":1,"n":"mid"}"#
    );
}

#[test]
fn a_rename_that_was_undone_can_be_made_again() {
    let forth = ("{b: int}", "fields.b.was = 'a'");
    let versions = [
        ("{a: int}", ""),
        forth,
        ("{a: int}", "fields.a.was = 'b'"),
        forth,
    ];
    assert_eq!(carried(json!({"a": 1}), &versions), r#"{"b":1}"#);
}

#[test]
fn options_that_become_one_are_not_repeated() {
    let versions = [
        ("{tags: list[enum[a, b, c]]}", ""),
        ("{tags: list[enum[b, c]]}", "fields.tags.renamed.a = 'b'"),
    ];
    assert_eq!(
        carried(json!({"tags": ["a", "c", "b"]}), &versions),
        r#"{"tags":["b","c"]}"#
    );
}

#[test]
fn a_rename_that_would_put_two_fields_into_one_is_refused() {
    let project = Project::new("");
    project
        .task("schema = '{a: int, b: int}'", 1)
        .answer("1", "first", &json!({"a": 1, "b": 2}));
    let refusal = |task: &str| project.write("t.toml", task).refused("task status t.toml");

    has(
        refusal("schema = '{b: int}'\nfields.b.was = 'a'"),
        "t.toml:2: `b` exists already",
    );
    has(
        refusal("schema = '{b: int, c: int, d: int}'\nfields = { c.was = 'a', d.was = 'a' }"),
        "was `a` too",
    );
    assert_eq!(
        project.run("task export t").lines()[0]["result"],
        json!({"a": 1, "b": 2})
    );
}

/// One item that was settled before its rows got the required field `size`.
fn with_new_field_in_rows(rules: &str) -> Project {
    let project = Project::new("");
    project.task(
        &format!("schema = '{{kind: str, rows: list[{{name: str}}]}}'\n{rules}"),
        1,
    );
    project.answer("1", "first", &json!({"kind": "a", "rows": [{"name": "x"}]}));
    project.task(
        &format!("schema = '{{kind: str, rows: list[{{name: str, size: int}}]}}'\n{rules}"),
        1,
    );
    project
}

#[test]
fn a_script_gets_the_settled_rows_and_gives_only_what_is_new_in_them() {
    for rules in ["", "fields.rows.whole = true"] {
        let project = with_new_field_in_rows(rules);
        assert_eq!(
            project.json("task next t --as second")["settled"]["rows"],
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
    let refusal =
        |answer: &str| project.refused(&format!("task answer t 1 '{answer}' --as second"));

    has(
        refusal(r#"{"kind": "b", "rows": [{"size": 3}]}"#),
        "would also change kind",
    );
    has(
        refusal(r#"{"rows": [{"name": "y", "size": 3}]}"#),
        "would also change rows",
    );
}

#[test]
fn a_peer_does_not_fill_a_new_optional_field_by_itself() {
    let project = Project::new("");
    project
        .task("schema = '{a: int}'\nworkflow = 'peer'", 1)
        .answer("1", "first", &json!({"a": 1}));
    project.task("schema = '{a: int, b: int?}'\nworkflow = 'peer'", 1);
    project.import(&[json!({"item": 1, "model": "m", "a": 1, "b": 5})]);

    assert_eq!(project.standings(), [r#"agreed {"a":1}"#]);
}

#[test]
fn a_guess_that_was_seen_gets_no_vote_when_the_workflow_changes() {
    let project = Project::new("");
    project.task("labels = ['a', 'b']\nhumans = 2", 1).import(&[
        json!({"item": 1, "model": "m", "label": "b"}),
        json!({"item": 1, "annotator": "first", "label": "a"}),
        json!({"item": 1, "annotator": "second", "label": "b"}),
    ]);

    assert_eq!(
        project
            .task("labels = ['a', 'b']\nhumans = 2\nworkflow = 'peer'", 1)
            .standings(),
        ["disputed"]
    );
}
