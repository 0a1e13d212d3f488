//! `export --answers`, and that what it writes comes back the same.

use serde_json::json;

use crate::support::*;

/// A new store with the same task and items, and no answers.
fn without_answers(project: &Project) -> Project {
    let other = Project::new("");
    other.write("t.toml", project.read("t.toml"));
    other.write("t.csv", project.read("t.csv"));

    other.ok("task add t.toml t.csv");
    other
}

/// Exports with `flags` in each format. Importing that changes nothing in the same store, and
/// gives a new store the same results and answers.
#[track_caller]
fn assert_round_trip(project: &Project, flags: &str) {
    let export = format!("task export t {flags}");
    let results = project.export();
    let answers = project.ok(&export);
    assert_ne!(answers, "");

    for file in ["out.jsonl", "out.csv", "out.xlsx"] {
        project.ok(&format!("{export} -o {file}"));
        let import = format!("task import t {} --json", project.path(file).display());
        let other = without_answers(project);

        assert_eq!(project.json(&import)["imported"], 0, "{file}");
        other.ok(&import);

        for store in [project, &other] {
            assert_eq!(store.export(), results, "{file}");
            assert_eq!(store.ok(&export), answers, "{file}");
        }
    }
}

/// Both items were answered before `ripe` and `rows.size` came. Only the first has been since.
fn grown_task() -> Project {
    let project = Project::with_task("schema = '{label: enum[a, b], rows: list[{name: str}]}'", 2);
    let old_answer = json!({"label": "a", "rows": [{"name": "x"}, {"name": "y"}]});
    project.answer("1", "first", &old_answer);
    project.answer("2", "first", &old_answer);

    let grown = r#"
        schema = "{kind: enum[a, b], rows: list[{name: str, size: int}], ripe: bool}"
        fields.kind.was = "label"
    "#;
    let rows = json!([{"name": "x", "size": 1}, {"name": "y", "size": 2}]);
    project.task(grown, 2);
    project.answer("1", "second", &json!({"ripe": true, "rows": rows}));
    project
}

#[test]
fn an_answer_to_new_fields_is_exported_without_what_others_gave() {
    let lines = grown_task().json_lines("task export t --answers");

    assert_eq!(lines[0]["version"], 1);
    assert_eq!(
        lines[0]["answer"],
        json!({"kind": "a", "rows": [{"name": "x"}, {"name": "y"}]})
    );
    assert_eq!(lines[1]["version"], 2);
    assert_eq!(
        lines[1]["answer"],
        json!({"rows": [{"size": 1}, {"size": 2}], "ripe": true})
    );
}

#[test]
fn answers_under_several_versions_come_back() {
    assert_round_trip(&grown_task(), "--answers");
}

#[test]
fn whoever_lacks_a_field_is_asked_for_it_in_the_new_store_too() {
    let project = grown_task();
    let other = without_answers(&project);

    other.import(&project.json_lines("task export t --answers"));

    let next = other.next_item("first");
    assert_eq!(next["id"], "2");
    assert_eq!(next["fields"], json!(["rows.size", "ripe"]));
}

#[test]
fn fields_with_the_names_of_the_exports_columns_come_back() {
    let schema =
        "schema = '{answer: str, model: str, at: str, note: str, version: int, kind: str}'";
    let answer = json!({
        "answer": "=1", "model": "m", "at": "home", "note": "", "version": 9, "kind": "skip",
    });
    let guess = json!({"item": 1, "model": "m", "answer": answer, "at": "2025-01-31T14:30:00Z"});
    let project = Project::with_task(schema, 1);
    project.answer("1", "@first", &answer);
    project.import(&[guess]);

    assert_round_trip(&project, "--answers");
}

#[test]
fn names_that_look_like_guarded_formulas_come_back() {
    let answers =
        ["=x", "'=x", "''=x"].map(|name| json!({"item": 1, "annotator": name, "label": "a"}));
    let project = Project::with_task(LABELS, 1);
    project.import(&answers);

    assert_round_trip(&project, "--answers");
}

#[test]
fn a_blind_answer_comes_back_as_blind() {
    let project = Project::with_task(&format!("{LABELS}humans = 2\nblind = 1"), 1);
    project.import(&[json!({"item": 1, "model": "m", "label": "a"})]);
    for (person, given) in [("first", "a"), ("second", "b")] {
        project.next_item(person);
        project.answer("1", person, &label(given));
    }

    assert_eq!(project.standings(), [agreed("a")]);
    assert_round_trip(&project, "--answers");
}

/// Six items, which have between them checks, rulings, a note, a flag, a skip and gold.
fn with_every_kind_of_entry() -> Project {
    let checker = Mock::new(|request| {
        Reply::text(json!({"ok": request.last().contains("\"a\""), "reason": "so"}))
    });
    let project = Project::with_model(&checker, "");
    project.task(&format!("{LABELS}workflow = 'checker'\ngold = 0"), 6);

    for (item, given) in [("1", "a"), ("2", "b"), ("3", "b"), ("4", "b")] {
        project.answer(item, "first", &label(given));
    }
    project.ok("task restore t 3 first --as reviewer --why 'b is right'");
    project.ok(r#"task correct t 4 '{"label": "a"}' --as reviewer --why 'read it again'"#);
    project.import_gold([(6, "b")]);

    let mut screen = Screen::open(&project, "annotate t --as second");
    screen.see("item 5").press("^x ^t").send("unclear");
    screen.press("^k").see("1 skipped").quit();
    project
}

#[test]
fn with_all_come_rulings_gold_checks_skips_notes_and_flags() {
    let project = with_every_kind_of_entry();

    let notice = project.notices("task export t --answers");
    let everything = project.ok("task export t --answers --all");

    has(notice, "of 6 items are left out; --all includes them");
    has(everything, r#""note":"unclear""#);
    assert_round_trip(&project, "--answers --all");
}
