//! Removing, updating, excluding and deleting, and taking them back.

use super::*;

#[test]
fn a_removed_item_is_nowhere_until_that_is_undone() {
    let project = under_way();
    let before = project.export();

    assert_eq!(
        project.ok("task remove t --where -status:disputed"),
        "Removed 2 items.\n"
    );
    assert_eq!(values_at(&project.export(), "/id"), ["1"]);
    assert_eq!(project.next_item("bo"), Value::Null);
    assert_eq!(counts(&project), [1, 0]);

    project.ok("task remove t --where -status:disputed --undo");
    assert_eq!(project.export(), before);
    assert_eq!(counts(&project), [3, 1]);
}

#[test]
fn the_audit_says_who_removed_an_item() {
    let project = under_way();

    project.ok("task remove t 2 --as lead");

    has_all(
        project.ok("task audit t 2"),
        &["2: agreed, removed", "remove by lead"],
    );
    assert_eq!(ids_where(&project, "status:removed"), ["2"]);
}

#[test]
fn a_pipeline_gets_no_result_for_a_removed_item() {
    let project = under_way();

    project.ok("task remove t 2");

    has(
        project.refused(r#"task ask t '{"id": "2", "text": "item 2"}'"#),
        "is removed",
    );
}

#[test]
fn a_misread_file_is_removed_and_added_again() {
    let project = Project::with_task(LABELS, 1);
    project.write("a.csv", b"id,text\n7,caf\xe9\n");
    project.ok("task add t a.csv --encoding windows-1251");

    assert_eq!(
        project.ok("task remove t --last-add"),
        "Removed 1 item from a.csv.\n"
    );
    assert_eq!(
        project.ok("task add t a.csv --encoding latin1"),
        "Added 1 item to t.\n"
    );

    assert_eq!(
        values_at(&project.export(), "/input/text"),
        ["item 1", "café"]
    );
    assert_eq!(counts(&project), [2, 0]);
}

#[test]
fn adding_a_removed_item_again_leaves_it_removed() {
    let project = Project::with_task(LABELS, 2);
    project.ok("task remove t 1");

    has(project.notices("task add t t.csv"), "1 removed item");

    assert_eq!(counts(&project), [1, 0]);
}

#[test]
fn an_update_asks_again_and_a_revert_brings_the_answers_back() {
    let project = under_way();
    let before = project.export();

    assert_eq!(
        update(&project, "1,item 1\n2,mended\n"),
        "Added 0 items to t; updated 1; 1 there already.\n"
    );
    assert_eq!(project.standings(), ["disputed", "pending", "pending"]);
    assert_eq!(
        project.next_item("ana"),
        json!({"id": "2", "input": {"id": "2", "text": "mended"}, "guess": null})
    );
    has(
        project.ok("task audit t 2"),
        "does not count: it was given for other content",
    );

    project.answer("2", "bo", &label("a"));
    project.ok("task revert t --last-add");
    assert_eq!(project.export(), before);
    assert_eq!(counts(&project), [3, 1]);
    has(project.ok("task audit t 2"), "reverts an update");
}

#[test]
fn an_answer_to_the_content_from_before_an_update_does_not_count() {
    let project = Project::with_task(HUMANS_ONLY, 1);
    project.next_item("ana");
    update(&project, "1,mended\n");

    has(
        project.notices(&format!("task answer t 1 '{}' --as ana", label("a"))),
        "does not count",
    );

    assert_eq!(project.next_item("ana")["input"]["text"], "mended");
    assert_eq!(project.answer("1", "ana", &label("b")), "agreed");
}

#[test]
fn an_old_file_brings_back_no_answer_from_before_an_update() {
    let project = under_way();
    update(&project, "2,mended\n");

    project.ok("task import t lines.jsonl");

    assert_eq!(project.standings()[1], "pending");
}

#[test]
fn an_excluded_persons_answers_stop_counting_until_that_is_undone() {
    let project = under_way();

    project.ok("task exclude t spam");
    assert_eq!(project.standings()[0], agreed("a"));
    assert_eq!(counts(&project), [3, 2]);
    lacks(project.ok("task export t --answers --all"), "spam");
    has(
        project.ok("task audit t 1"),
        "does not count: this person is excluded",
    );

    project.ok("task exclude t spam --undo");
    assert_eq!(project.standings()[0], "disputed");
}

#[test]
fn what_an_excluded_person_sends_later_is_kept_without_a_vote() {
    let project = under_way();
    project.ok("task exclude t spam");

    assert_eq!(project.next_item("spam"), Value::Null);
    project.answer("3", "spam", &label("b"));
    project.import(&[json!({"item": 2, "annotator": "spam", "label": "a"})]);
    assert_eq!(project.standings(), [&agreed("a"), &agreed("b"), "pending"]);

    project.ok("task exclude t spam --undo");
    assert_eq!(project.standings(), ["disputed", "disputed", &agreed("b")]);
}

#[test]
fn a_misspelt_name_excludes_nobody() {
    has(
        under_way().refused("task exclude t spamm"),
        "did you mean `spam`?",
    );
}

#[test]
fn an_exclusion_has_the_tasks_program_decide_again() {
    let program =
        r#"["sh", "-c", "grep -q spam && echo '{\"label\": \"b\"}' || echo '{\"label\": \"a\"}'"]"#;
    let project = Project::with_task(
        &format!("{HUMANS_ONLY}consensus = 'program'\nprogram = {program}"),
        1,
    );
    project.answer("1", "ana", &label("a"));
    project.answer("1", "spam", &label("b"));

    project.ok("task exclude t spam");

    assert_eq!(project.standings(), [agreed("a")]);
}

#[test]
fn a_task_is_deleted_only_when_that_is_confirmed_and_then_wholly() {
    let mock = Mock::new(|_| Reply::text(label("a")));
    let project = Project::with_model(&mock, "");
    project.task(LABELS, 2).ok("task guess t");
    project
        .write("other.toml", LABELS)
        .write("o.csv", "text\nstays\n")
        .ok("task add other.toml o.csv");

    has(project.refused("task delete t"), "add --yes");
    project.ok("task delete t --yes");

    assert_eq!(project.ok("task list"), "other\n");
    project.ok("db copy rest.db");
    lacks(
        project.read("rest.db") + &project.read("store.db"),
        "item 2",
    );
    assert_eq!(project.ok("task add t.toml t.csv"), "Added 2 items to t.\n");
}

#[test]
fn a_screen_on_a_deleted_task_writes_nothing_into_its_successor() {
    let project = Project::with_task(HUMANS_ONLY, 1);
    let mut screen = Screen::open(&project, "annotate t");
    screen.see("item 1").press("1").idle();

    project.ok("task delete t --yes");
    project.ok("task add t.toml t.csv");

    screen.press("Enter").see("has been deleted");
    assert_eq!(project.standings(), ["pending"]);
}

#[test]
fn each_revert_goes_one_update_further_back() {
    let project = under_way();
    let before = project.export();
    update(&project, "2,second\n");
    update(&project, "2,third\n");

    project.ok("task revert t 2");
    project.ok("task revert t 2");

    has(project.ok("task revert t 2"), "0 items");
    assert_eq!(project.export(), before);
}

#[test]
fn undoing_an_exclusion_brings_the_persons_assignments_back() {
    let project = under_way();
    project.ok("task assign t 3 --to spam");

    project.ok("task exclude t spam");
    assert!(ids_where(&project, "for:spam").is_empty());

    project.ok("task exclude t spam --undo");
    assert_eq!(project.task_status()["assigned"], json!({"spam": 1}));
    assert_eq!(project.next_item("bo"), Value::Null);
}

#[test]
fn no_change_to_the_schema_loses_what_an_undoing_would_bring_back() {
    let project = under_way();
    project.ok("task exclude t spam");
    project.ok("task remove t 2");

    project.write("t.toml", "labels = ['a', 'c']");

    has(
        project.refused("task status t.toml"),
        "would affect 2 answers",
    );
}

#[test]
fn a_slip_in_a_filter_does_not_remove_everything() {
    let project = under_way();

    has(
        project.refused("task remove t --where -by:Ana"),
        "no item has `by:Ana`",
    );
    has(
        project.refused("task remove t --where -input.txet=x"),
        "no item has `input.txet`",
    );
    has(
        project.refused(r#"task remove t --where '""'"#),
        "nothing in them",
    );
    assert_eq!(
        project.ok("task remove t --where -by:ana"),
        "Removed 1 item.\n"
    );
}
