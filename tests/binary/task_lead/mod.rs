//! What a lead can see, share out and take back.

mod undoing;

use serde_json::{Value, json};

use crate::support::*;

/// `ana` and `spam` dispute item 1, `ana` has answered 2 against the guess, and 3 has a note.
fn under_way() -> Project {
    let project = Project::with_task(LABELS, 3);
    project.import(&[
        json!({"item": 1, "annotator": "ana", "label": "a"}),
        json!({"item": 1, "annotator": "spam", "label": "b"}),
        json!({"item": 2, "model": "m", "label": "a"}),
        json!({"item": 2, "annotator": "ana", "label": "b"}),
        json!({"item": 3, "annotator": "ana", "kind": "note", "note": "Garbled"}),
    ]);
    project
}

#[track_caller]
fn ids_where(project: &Project, filter: &str) -> Vec<Value> {
    values_at(
        &project.json_lines(&format!("task items t --json --where '{filter}'")),
        "/id",
    )
}

/// The counts that are kept as items change, which must be those that are worked out afresh.
#[track_caller]
fn counts(project: &Project) -> [Value; 2] {
    let kept = &project.json("task list --counts --json")[0];
    let status = project.task_status();

    for key in ["items", "pending", "disputed"] {
        assert_eq!(kept[key], status[key], "{key}");
    }
    [kept["items"].clone(), kept["settled"].clone()]
}

fn update(project: &Project, rows: &str) -> String {
    project.write("new.csv", format!("id,text\n{rows}"));
    project.ok("task add t new.csv --update")
}

#[test]
fn the_table_has_a_row_for_each_item() {
    let expected = "\
Id  Text    Status    Result  People     Notes
1   item 1  disputed          ana, spam
2   item 2  agreed    b       ana
3   item 3  pending                      ana: Garbled
";
    assert_eq!(under_way().ok("task items t"), expected);
}

#[test]
fn each_kind_of_word_picks_its_items() {
    let project = under_way();
    let cases = [
        ("status:disputed", "1"),
        ("by:ana -by:spam", "2"),
        ("has:note", "3"),
        ("changed", "2"),
        ("label=B", "2"),
        ("input.text=\"Item 3\"", "3"),
        ("ITEM -\"m 1\" -2", "3"),
    ];

    for (filter, id) in cases {
        assert_eq!(ids_where(&project, filter), [id], "{filter}");
    }
    assert!(ids_where(&project, "text").is_empty());
}

#[test]
fn a_word_is_found_in_any_script_and_case() {
    let project = Project::with_task(LABELS, 1);
    project
        .write("a.csv", "id,text\n2,Чайник 100% CAFÉ\n")
        .ok("task add t a.csv");

    for word in ["чайник", "café", "100%"] {
        assert_eq!(ids_where(&project, word), ["2"], "{word}");
    }
}

#[test]
fn a_typo_in_a_filter_is_refused() {
    let project = under_way();

    has(
        project.refused("task remove t --where -lable=a"),
        "did you mean `label`?",
    );
    has(
        project.refused("task items t --where status:disputd"),
        "did you mean `disputed`?",
    );
    has(
        project.refused("task items t --where label=c"),
        "use one of: a, b",
    );
    has(
        project.refused("task remove t --where ''"),
        "the filter is empty",
    );
}

#[test]
fn one_filter_serves_guessing_the_queue_and_the_export() {
    let mock = Mock::new(|_| Reply::text(label("a")));
    let project = Project::with_model(&mock, "");
    project.task(LABELS, 3);

    has(project.ok("task guess t --where 2"), "Guessed 1 item");

    assert_eq!(project.json("task next t --where has:guess")["id"], "2");
    assert_eq!(
        project.json("task export t --answers --where 2")["model"],
        "mock:m"
    );
}

#[test]
fn an_assigned_item_waits_for_its_person_who_gets_it_first() {
    let project = Project::with_task(HUMANS_ONLY, 2);

    project.ok("task assign t --where 2 --to ana");

    assert_eq!(project.next_item("ana")["id"], "2");
    assert_eq!(project.next_item("bo")["id"], "1");
    assert_eq!(project.next_item("cy"), Value::Null);
    assert_eq!(ids_where(&project, "for:ana"), ["2"]);
}

#[test]
fn an_assigned_item_keeps_its_other_places_open() {
    let project = Project::with_task(&format!("{HUMANS_ONLY}humans = 2"), 1);
    project.ok("task assign t 1 --to ana");
    project.next_item("ana");

    assert_eq!(project.next_item("bo")["id"], "1");
    assert_eq!(project.next_item("cy"), Value::Null);
}

#[test]
fn a_later_assignment_or_an_undo_releases_the_person() {
    let project = Project::with_task(HUMANS_ONLY, 1);
    project.ok("task assign t 1 --to ana");

    project.ok("task assign t 1 --to bo");
    assert_eq!(project.next_item("ana"), Value::Null);

    project.ok("task assign t 1 --to bo --undo");
    assert_eq!(project.next_item("ana")["id"], "1");
}

#[test]
fn a_random_order_is_another_one_and_outlasts_deriving() {
    let order = |project: &Project, prefix: &str| -> Vec<Value> {
        (0..4)
            .map(|number| project.next_item(&format!("{prefix}{number}"))["id"].take())
            .collect()
    };
    let [first, second] =
        [(); 2].map(|()| Project::with_task(&format!("{HUMANS_ONLY}order = 'random'"), 40));

    second.ok("task derive t");

    let shuffled = order(&first, "a");
    assert_ne!(shuffled, ["1", "2", "3", "4"]);
    assert_eq!(shuffled, order(&second, "b"));
}

#[test]
fn a_ruling_by_one_of_the_items_own_annotators_is_marked() {
    let project = under_way();

    project.ok(&format!(
        "task correct t 1 '{}' --as ana --why mine",
        label("a")
    ));
    project.ok(&format!(
        "task correct t 2 '{}' --as lead --why theirs",
        label("a")
    ));

    assert_eq!(values_at(&project.export()[..1], "/self_ruled"), [true]);
    assert_eq!(project.task_status()["self_ruled"], 1);
    has(
        project.ok("task audit t 1"),
        "ruled by one of the item's own annotators",
    );
}

#[test]
fn an_annotators_audit_has_no_other_answer_while_the_item_is_open() {
    let project = under_way();

    lacks(project.ok("task audit t 1 --as ana --json"), "spam");

    project.ok(&format!("task correct t 1 '{}' --why so", label("a")));
    has(project.ok("task audit t 1 --as ana"), "answer by spam");
}

#[test]
fn an_annotators_audit_never_gives_gold_away() {
    let project = Project::with_task(HUMANS_ONLY, 1);
    project.import_gold([(1, "b")]);
    project.answer("1", "ana", &label("a"));

    let audit = project.ok("task audit t 1 --as ana --json");

    lacks(&audit, "gold");
    lacks(&audit, r#""b""#);
}

#[test]
fn a_field_is_dropped_by_saying_so() {
    let project = Project::with_task("schema = '{state: enum[a, b], count: int}'", 1);
    project.answer("1", "ana", &json!({"state": "a", "count": 1}));
    project.answer("1", "bo", &json!({"state": "a", "count": 2}));
    let without = "schema = '{state: enum[a, b]}'\n";

    has(
        project
            .write("t.toml", without)
            .refused("task status t.toml"),
        "`dropped = true`",
    );
    project.write("t.toml", format!("{without}fields.count.dropped = true"));

    assert_eq!(project.standings(), [r#"agreed {"state":"a"}"#]);
    has(project.ok("task audit t 1"), r#""count":2"#);
}

#[test]
fn a_field_that_comes_back_takes_the_same_answer_with_a_newer_time() {
    let with = "schema = '{state: enum[a, b], count: int}'";
    let without = "schema = '{state: enum[a, b]}'\nfields.count.dropped = true";
    let project = Project::with_task(with, 1);
    project.write("old.csv", "item,state,count\n1,a,2\n");
    project.write(
        "new.csv",
        "item,state,count,at\n1,a,2,2999-01-01T00:00:00Z\n",
    );
    project.ok("task import t old.csv --as ana");
    project.write("t.toml", without).ok("task status t.toml");
    project.write("t.toml", with).ok("task status t.toml");

    has(
        project.notices("task import t old.csv --as ana"),
        "a field is asked for anew",
    );
    assert_eq!(project.standings(), ["pending"]);

    project.ok("task import t new.csv --as ana");
    assert_eq!(project.standings(), [r#"agreed {"state":"a","count":2}"#]);
}

#[test]
fn a_leads_decisions_are_copied_with_the_store() {
    let project = under_way();
    project.ok("task exclude t spam");
    project.ok("task assign t 3 --to bo");

    project.ok("db copy copy.db");

    assert_eq!(project.ok("task next t --as cy --db copy.db"), "null\n");
    has(
        project.ok("task exclude t spam --db copy.db"),
        "excluded already",
    );
    has(
        project.ok("task remove t --last-add --db copy.db"),
        "Removed 3 items",
    );
}

#[test]
fn an_annotators_audit_has_no_hidden_column() {
    let project = Project::with_task(&format!("{HUMANS_ONLY}show = ['text']"), 0);
    project
        .write("a.csv", "id,text,truth\n1,x,secret\n")
        .ok("task add t a.csv");

    lacks(project.ok("task audit t 1 --as ana"), "secret");
}
