//! Tandem's own exports, and reading them back.

use super::*;

/// Items with texts and ids that a guard, or its undoing, could change.
fn with_awkward_items() -> Project {
    let rows = [
        ("-Xk3", "=1+1"),
        ("b", "'=quoted"),
        ("c", "-5"),
        ("d", "a\r\n\"b\", c"),
    ];
    let lines =
        rows.map(|(id, text)| format!("{}\n", json!({"id": id, "text": text, "@label": "x"})));

    let project = with_file("a.jsonl", lines.concat());
    project.ok("task add t.toml a.jsonl");
    project.import(&[json!({"item": "-Xk3", "annotator": "@ann", "label": "a"})]);
    project
}

#[test]
fn each_export_reads_back_exactly() {
    let project = with_awkward_items();

    for file in [
        "out.csv",
        "raw.csv --raw",
        "out.xlsx",
        "out.parquet",
        "out.jsonl",
    ] {
        let name = file.split(' ').next().unwrap().replace('.', "-");
        project.write(&format!("{name}.toml"), HUMANS_ONLY);
        project.ok(&format!("task export t -o {file}"));

        project.ok(&format!("task add {name}.toml {file}"));
        project.ok(&format!("task import {name} {file} --as ana"));

        let copy = project.json_lines(&format!("task export {name}"));
        assert_eq!(copy, project.export(), "{file}");
    }
}

#[test]
fn each_export_of_answers_reads_back_as_known() {
    let project = with_awkward_items();

    for file in ["out.csv", "raw.csv --raw", "out.xlsx", "out.parquet"] {
        project.ok(&format!("task export t --answers --all -o {file}"));

        let report = project.json(&format!("task import t {file} --json"));

        assert_eq!(report, json!({"imported": 0, "known": 1}), "{file}");
    }
}

#[test]
fn a_guard_leaves_numbers_alone_and_raw_leaves_everything() {
    let project = with_awkward_items();

    has_all(
        project.ok("task export t --format csv"),
        &["'-Xk3,'=1+1,", "c,-5,"],
    );
    has(
        project.ok("task export t --format csv --raw"),
        "\n-Xk3,=1+1,",
    );
}

#[test]
fn a_parquet_export_keeps_every_value() {
    let inputs = [
        json!({"id": "a", "n": 1, "real": 1, "tags": ["x"], "mixed": 1, "ok": true}),
        json!({
            "id": "b", "n": 9_007_199_254_740_993_i64, "real": 0.5, "tags": [],
            "mixed": {"a": "1"}, "ok": null,
        }),
    ];
    let project = with_file("a.json", json!(inputs).to_string());
    project.ok("task add t.toml a.json");

    project.ok("task export t -o out.parquet");

    assert_eq!(
        project.ok("task add t out.parquet"),
        "Added 0 items to t; 2 there already.\n"
    );
}

#[test]
fn columns_that_look_spelt_out_read_back_exactly() {
    let inputs = [
        json!({"id": "1", "text": "a", "input.text": "b"}),
        json!({"id": "1", "input.status": "a"}),
        json!({"id": "1", "status": "a", "input.status": "b", "input.input.status": "c"}),
        json!({"id": "1", "label": "a", "input.label": "b", "result.label": "c"}),
    ];

    for input in inputs {
        let project = with_file("a.jsonl", input.to_string());
        project.ok("task add t.toml a.jsonl");

        for file in ["out.csv", "out.parquet"] {
            project.ok(&format!("task export t -o {file}"));

            let (copies, _) = add(file, std::fs::read(project.path(file)).unwrap());

            assert_eq!(copies, json!([input]), "{file}");
        }
    }
}

#[test]
fn another_tasks_export_is_not_said_to_hold_answers() {
    let (_, said) = add("a.csv", "id,result,status,tone\n1,won,agreed,calm\n");

    lacks(said, "task import");
}
