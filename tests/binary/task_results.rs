//! What becomes a result, as a pipeline sees it.

use serde_json::{Value, json};

use crate::support::*;

const LABELS: &str = "labels = ['a', 'b']\n";

fn label(label: &str) -> Value {
    json!({"label": label})
}

#[test]
fn the_only_persons_list_is_exported_to_the_letter() {
    let project = Project::new("");
    let steps = json!({"steps": ["boil", "stir", "add pasta", "stir", "drain"]});
    project.task("schema = '{steps: list[str]}'", 1).import(&[
        json!({"item": 1, "model": "m", "steps": ["drain", "add pasta", "salt", "boil"]}),
        json!({"item": 1, "annotator": "first", "answer": steps}),
    ]);

    assert_eq!(project.export()[0]["result"], steps);
}

#[test]
fn a_correction_and_an_accepted_guess_go_to_a_third_person() {
    let project = Project::new("");
    project
        .task(&format!("{LABELS}humans = 2\nmax_humans = 3"), 1)
        .import(&[json!({"item": 1, "model": "m", "label": "a"})]);
    project.answer("1", "careful", &label("b"));

    assert_eq!(project.answer("1", "hasty", &label("a")), "pending");
    has(
        project.ok("task audit t 1"),
        "why: the votes on `label` are tied",
    );
    assert_eq!(project.json("task next t --as third")["id"], "1");
    project.answer("1", "third", &label("b"));
    assert_eq!(project.standings(), [r#"agreed {"label":"b"}"#]);
}

#[test]
fn lists_that_people_filled_differently_reach_the_reviewer_with_the_reason() {
    let project = Project::new("");
    project.task(
        "schema = '{names: list[str]}'\nworkflow = 'humans-only'\nhumans = 3",
        1,
    );
    for name in ["John Smith", "Smith", "John"] {
        project.answer("1", name, &json!({"names": [name]}));
    }

    let mut screen = Screen::open(&project, "annotate t");
    screen
        .see("1 disputed")
        .press("F6")
        .see("people put different rows into `names`");
    screen
        .press("Enter")
        .see("This field is tied")
        .press("1 Enter")
        .see("Nothing to review");
    assert_eq!(
        project.standings(),
        [r#"corrected {"names":["John Smith"]}"#]
    );
}

/// Sixty items, on which the model is always right and the one person wrong on every third.
fn careless_person(workflow: &str) -> Project {
    let project = Project::new("");
    let answers = |item: usize| {
        let given = ["a", "b"][(item + usize::from(item.is_multiple_of(3))) % 2];
        let truth = ["a", "b"][item % 2];
        [
            json!({"item": item, "model": "m", "label": truth}),
            json!({"item": item, "annotator": "first", "label": given}),
        ]
    };

    project.task(
        &format!("{LABELS}workflow = '{workflow}'\nconsensus = 'weighted'"),
        60,
    );
    project.import(&(1..=60).flat_map(answers).collect::<Vec<_>>());
    project
}

fn add_gold(project: &Project) {
    let rows: String = (1..=30)
        .map(|item| format!("{item},{}\n", ["a", "b"][item % 2]))
        .collect();
    project
        .write("gold.csv", format!("item,label\n{rows}"))
        .ok("task import t gold.csv --gold");
}

#[test]
fn weights_overrule_a_person_once_gold_proves_them_and_status_counts_it() {
    let project = careless_person("peer");
    let before = project.json("task status t --json");
    assert_eq!([&before["disputed"], &before["overruled"]], [20, 0]);

    add_gold(&project);
    let after = project.json("task status t --json");
    assert_eq!(
        [
            &after["disputed"],
            &after["overruled"],
            &after["sources"][1]["overruled"]
        ],
        [0, 10, 10]
    );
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
    let project = careless_person("prefill");
    add_gold(&project);

    assert_eq!(project.standings()[32], r#"agreed {"label":"a"}"#);
    assert_eq!(project.json("task status t --json")["overruled"], 0);
}

#[test]
fn imported_answers_in_a_prefill_task_are_not_counted_as_blind() {
    let status = careless_person("prefill").json("task status t --json");
    assert_eq!(
        [
            &status["prefilled_agreement"]["of"],
            &status["blind_agreement"]["of"]
        ],
        [60, 0]
    );
}

#[test]
fn a_peer_item_is_left_to_the_people_once_the_model_has_failed() {
    let project = Project::new(&Mock::new(|_| Reply::error(400, "too odd")).config());
    project.task(&format!("{LABELS}workflow = 'peer'"), 1);
    assert_eq!(project.answer("1", "first", &label("b")), "pending");

    project.run("task guess t").expect(1);
    assert_eq!(project.standings(), [r#"agreed {"label":"b"}"#]);
}

#[test]
fn two_unflagged_answers_of_three_decide() {
    let mock = Mock::new(|request| {
        Reply::text(json!({"ok": request.last().contains("\"a\""), "reason": "so"}))
    });
    let project = Project::new(&mock.config());
    project.task(&format!("{LABELS}workflow = 'checker'\nhumans = 3"), 1);

    let statuses = [("first", "a"), ("second", "a"), ("third", "b")]
        .map(|(person, given)| project.answer("1", person, &label(given)));
    assert_eq!(statuses, ["pending", "pending", "agreed"]);
}

#[test]
fn a_ruling_on_a_gold_item_mends_the_gold() {
    let project = Project::new("");
    project.task(&format!("{LABELS}gold = 1\nplanted = 1"), 2);
    project
        .write("gold.csv", "item,label\n1,a\n")
        .ok("task import t gold.csv --gold");
    project.ok("task next t --as first");
    project.answer("1", "first", &label("b"));

    project.ok(r#"task correct t 1 '{"label": "b"}' --as reviewer --why 'the gold was wrong'"#);
    project.ok("task import t gold.csv --gold");

    let status = project.json("task status t --json");
    assert_eq!(
        [
            &status["sources"][0]["gold"]["hits"],
            &status["planted_caught"]["of"]
        ],
        [1, 0]
    );
    assert_eq!(
        project.json("task next t --as second")["guess"],
        label("a"),
        "the planted error"
    );
    assert_eq!(project.standings()[0], r#"corrected {"label":"b"}"#);
}

#[test]
fn derive_runs_a_program_that_failed_again() {
    let project = Project::new("");
    project.task(
        &format!("{LABELS}consensus = 'program'\nprogram = ['cat', 'verdict.json']"),
        1,
    );
    assert_eq!(project.answer("1", "first", &label("a")), "disputed");
    has(
        project.ok("task derive t"),
        "1 (`task derive` runs it again): cat: verdict.json",
    );

    project
        .write("verdict.json", label("b").to_string())
        .ok("task derive t");
    assert_eq!(project.standings(), [r#"agreed {"label":"b"}"#]);
    assert_eq!(
        project
            .ok("task audit t 1")
            .matches("verdict by cat")
            .count(),
        2
    );
}
