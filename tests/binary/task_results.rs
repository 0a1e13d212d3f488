//! What becomes a result, as a pipeline sees it.

use serde_json::json;

use crate::support::*;

#[test]
fn the_only_persons_list_is_exported_to_the_letter() {
    let project = Project::with_task("schema = '{steps: list[str]}'", 1);
    let steps = json!({"steps": ["boil", "stir", "add pasta", "stir", "drain"]});

    project.import(&[
        json!({"item": 1, "model": "m", "steps": ["drain", "add pasta", "salt", "boil"]}),
        json!({"item": 1, "annotator": "first", "answer": steps}),
    ]);

    assert_eq!(project.export()[0]["result"], steps);
}

#[test]
fn a_correction_and_an_accepted_guess_go_to_a_third_person() {
    let project = Project::with_task(&format!("{LABELS}humans = 2\nmax_humans = 3"), 1);
    project.import(&[json!({"item": 1, "model": "m", "label": "a"})]);
    project.answer("1", "careful", &label("b"));

    assert_eq!(project.answer("1", "hasty", &label("a")), "pending");
    has(
        project.ok("task audit t 1"),
        "why: the votes on `label` are tied",
    );

    assert_eq!(project.next_item("third")["id"], "1");
    project.answer("1", "third", &label("b"));
    assert_eq!(project.standings(), [agreed("b")]);
}

#[test]
fn lists_that_people_filled_differently_reach_the_reviewer_with_the_reason() {
    let settings = "schema = '{names: list[str]}'\nworkflow = 'humans-only'\nhumans = 3";
    let project = Project::with_task(settings, 1);
    for name in ["John Smith", "Smith", "John"] {
        project.answer("1", name, &json!({"names": [name]}));
    }

    let mut screen = Screen::open(&project, "annotate t");
    screen.see("1 disputed").press("F6");
    screen.see("people put different rows into `names`");
    screen.press("Enter").see("This field is tied");
    screen.press("1 Enter").see("Nothing to review");

    assert_eq!(
        project.standings(),
        [r#"corrected {"names":["John Smith"]}"#]
    );
}

/// An item's right label.
fn truth(item: usize) -> &'static str {
    ["a", "b"][item % 2]
}

/// Sixty items, on which the model is always right and the one person wrong on every third.
fn with_careless_person(workflow: &str) -> Project {
    let mut answers = Vec::new();
    for item in 1..=60_usize {
        let given = if item.is_multiple_of(3) {
            truth(item + 1)
        } else {
            truth(item)
        };
        answers.push(json!({"item": item, "model": "m", "label": truth(item)}));
        answers.push(json!({"item": item, "annotator": "first", "label": given}));
    }

    let settings = format!("{LABELS}workflow = '{workflow}'\nconsensus = 'weighted'");
    let project = Project::with_task(&settings, 60);
    project.import(&answers);
    project
}

fn add_gold_for_the_first_half(project: &Project) {
    project.import_gold((1..=30).map(|item| (item, truth(item))));
}

#[test]
fn weights_overrule_nobody_without_gold() {
    let status = with_careless_person("peer").task_status();

    assert_eq!(status["disputed"], 20);
    assert_eq!(status["overruled"], 0);
}

#[test]
fn weights_overrule_a_person_once_gold_proves_them_and_status_counts_it() {
    let project = with_careless_person("peer");

    add_gold_for_the_first_half(&project);

    let status = project.task_status();
    assert_eq!(status["disputed"], 0);
    assert_eq!(status["overruled"], 10);
    assert_eq!(status["sources"][1]["overruled"], 10);
    has(
        project.ok("task status t"),
        "Answers overruled by weights  10",
    );
    has(
        project.ok("task audit t 33"),
        "why: proven weights overrule first",
    );
}

#[test]
fn no_gold_lets_a_guess_that_was_seen_overrule_a_correction() {
    let project = with_careless_person("prefill");

    add_gold_for_the_first_half(&project);

    // Item 33 keeps the person's wrong label.
    assert_eq!(project.standings()[32], agreed("a"));
    assert_eq!(project.task_status()["overruled"], 0);
}

#[test]
fn imported_answers_in_a_prefill_task_are_not_counted_as_blind() {
    let status = with_careless_person("prefill").task_status();

    assert_eq!(status["prefilled_agreement"]["of"], 60);
    assert_eq!(status["blind_agreement"]["of"], 0);
}

#[test]
fn a_peer_item_is_left_to_the_people_once_the_model_has_failed() {
    let project = Project::with_model(&Mock::new(|_| Reply::error(400, "too odd")), "");
    project.task(&format!("{LABELS}workflow = 'peer'"), 1);
    assert_eq!(project.answer("1", "first", &label("b")), "pending");

    project.run("task guess t").expect(1);

    assert_eq!(project.standings(), [agreed("b")]);
}

#[test]
fn two_unflagged_answers_of_three_decide() {
    let flagging_all_but_a = Mock::new(|request| {
        Reply::text(json!({"ok": request.last().contains("\"a\""), "reason": "so"}))
    });
    let project = Project::with_model(&flagging_all_but_a, "");
    project.task(&format!("{LABELS}workflow = 'checker'\nhumans = 3"), 1);

    assert_eq!(project.answer("1", "first", &label("a")), "pending");
    assert_eq!(project.answer("1", "second", &label("a")), "pending");
    assert_eq!(project.answer("1", "third", &label("b")), "agreed");
}

#[test]
fn a_ruling_on_a_gold_item_mends_the_gold_and_an_old_file_does_not_undo_it() {
    let project = Project::with_task(&format!("{LABELS}gold = 1\nplanted = 1"), 2);
    project.import_gold([(1, "a")]);
    project.next_item("first");
    project.answer("1", "first", &label("b"));

    project.ok(r#"task correct t 1 '{"label": "b"}' --as reviewer --why 'the gold was wrong'"#);
    project.import_gold([(1, "a")]);

    let status = project.task_status();
    assert_eq!(status["sources"][0]["gold"]["hits"], 1);
    assert_eq!(status["planted_caught"]["of"], 0);
    assert_eq!(
        project.next_item("second")["guess"],
        label("a"),
        "the planted error"
    );
    assert_eq!(project.standings()[0], corrected("b"));
}

#[test]
fn derive_runs_a_program_that_failed_again() {
    let settings = format!("{LABELS}consensus = 'program'\nprogram = ['cat', 'verdict.json']");
    let project = Project::with_task(&settings, 1);
    assert_eq!(project.answer("1", "first", &label("a")), "disputed");
    has(
        project.ok("task derive t"),
        "1 (`task derive` runs it again): cat: verdict.json",
    );

    project.write("verdict.json", label("b").to_string());
    project.ok("task derive t");

    assert_eq!(project.standings(), [agreed("b")]);
    assert_eq!(
        project
            .ok("task audit t 1")
            .matches("verdict by cat")
            .count(),
        2
    );
}

#[test]
fn a_program_decides_only_where_it_is_trusted() {
    // It settles on `b` once anybody has said so.
    let settings = r#"
        max_humans = 3
        consensus = "program"
        program = ["sh", "-c", 'grep -q "\"b\"" && echo "{\"label\": \"b\"}" || echo null']
    "#;
    let mut project = Project::with_task(&format!("{HUMANS_ONLY}{settings}"), 1);
    assert_eq!(project.answer("1", "first", &label("a")), "pending");

    // Another person has the task only from the store.
    project.set("HOME", project.path("another home").display());
    let answer = r#"task answer t 1 '{"label": "b"}' --as second"#;
    has(project.refused(answer), "tandem trust --task t");

    project.ok("trust --task t");
    project.ok(answer);
    assert_eq!(project.standings(), [agreed("b")]);
}
