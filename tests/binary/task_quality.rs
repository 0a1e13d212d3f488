//! Gold, weights, figures, examples and the audit.

use std::ops::RangeInclusive;

use serde_json::{Value, json};

use crate::support::*;

/// An item's right label.
fn truth(item: usize) -> &'static str {
    ["a", "b"][item % 2]
}

fn wrong_label(item: usize) -> &'static str {
    truth(item + 1)
}

fn import_truth_as_gold(project: &Project, items: RangeInclusive<usize>) {
    project.import_gold(items.map(|item| (item, truth(item))));
}

/// How many of the exported items have the right label.
fn count_right(items: &[Value]) -> usize {
    let is_right = |item: &&Value| {
        let number = item["id"].as_str().unwrap().parse().unwrap();
        item["result"]["label"] == truth(number)
    };
    items.iter().filter(is_right).count()
}

/// The export of 60 items without gold. The model is always right, and two people are each wrong
/// about four times in ten, as 30 other items with gold show.
fn results_with_a_better_model(settings: &str) -> Vec<Value> {
    let mut answers = Vec::new();
    for item in 1..=90 {
        let first = if item % 5 < 2 {
            wrong_label(item)
        } else {
            truth(item)
        };
        let second = if item % 7 < 3 {
            wrong_label(item)
        } else {
            truth(item)
        };
        answers.push(json!({"item": item, "model": "good", "label": truth(item)}));
        answers.push(json!({"item": item, "annotator": "first", "label": first}));
        answers.push(json!({"item": item, "annotator": "second", "label": second}));
    }

    let project = Project::with_task(&format!("{LABELS}workflow = 'peer'\n{settings}"), 90);
    project.import(&answers);
    import_truth_as_gold(&project, 1..=30);
    project.export().split_off(30)
}

#[test]
fn in_a_plain_vote_two_people_outvote_a_better_model() {
    let results = results_with_a_better_model("");

    // Both people are wrong on ten.
    assert_eq!(count_right(&results), 50);
    assert_eq!(results[10]["confidence"], Value::Null);
}

#[test]
fn with_weights_a_better_model_outweighs_two_people() {
    let results = results_with_a_better_model("consensus = 'weighted'");

    assert_eq!(count_right(&results), 60);
    assert!(
        results[10]["confidence"].as_f64().unwrap() > 0.8,
        "{}",
        results[10]
    );
}

/// Answers every item that `person` is offered, with what `answer_to` makes of the offer.
fn work_through(project: &Project, person: &str, answer_to: impl Fn(&Value) -> Value) {
    while let offer @ Value::Object(_) = project.next_item(person) {
        project.answer(offer["id"].as_str().unwrap(), person, &answer_to(&offer));
    }
}

/// Five items with right guesses. The last three have gold, and are shown with a planted error.
/// `stamp` has accepted all that was shown, and `careful` has answered rightly.
fn with_planted_errors() -> Project {
    let mock = Mock::new(|request| Reply::text(label(truth(request.item_number()))));
    let project = Project::with_model(&mock, "");
    project.task(&format!("{LABELS}humans = 2\ngold = 1\nplanted = 1"), 5);
    project.ok("task guess t");
    import_truth_as_gold(&project, 3..=5);

    work_through(&project, "stamp", |offer| offer["guess"].clone());
    work_through(&project, "careful", |offer| {
        label(truth(offer["id"].as_str().unwrap().parse().unwrap()))
    });
    project
}

fn hits_on_gold<'a>(status: &'a Value, name: &str) -> &'a Value {
    let sources = elements(&status["sources"]);
    let source = sources
        .iter()
        .find(|source| source["name"] == name)
        .unwrap();
    &source["gold"]["hits"]
}

#[test]
fn planted_errors_catch_a_rubber_stamp() {
    let project = with_planted_errors();

    let status = project.task_status();

    assert_eq!(hits_on_gold(&status, "stamp"), 0);
    assert_eq!(hits_on_gold(&status, "careful"), 3);
    assert_eq!(status["planted_caught"]["hits"], 3);
    assert_eq!(status["planted_caught"]["of"], 6);
    has(project.ok("task status t"), "Planted errors caught");
    has(
        project.ok("task audit t 3"),
        "shown, with a planted error in `label`",
    );
}

#[test]
fn planted_errors_never_vote_and_cost_the_model_nothing() {
    let project = with_planted_errors();

    let status = project.task_status();

    assert_eq!(count_right(&project.export()), 5);
    assert_eq!(hits_on_gold(&status, "mock:m"), 3);
    assert_eq!(status["usage"]["input_tokens"], 5 * 9);
}

/// Three settled items, in a task that shows the model one example: two apples `a`, a whale `b`.
fn settled_with_examples(mock: &Mock) -> Project {
    let project = Project::with_model(mock, "");
    project.task(&format!("{LABELS}examples = 1"), 0);
    project.write(
        "items.csv",
        "id,text\n1,red apple\n2,blue whale\n3,green apple\n",
    );
    project.write(
        "answers.csv",
        "item,annotator,label\n1,first,a\n2,first,b\n3,first,a\n",
    );

    project.ok("task add t items.csv");
    project.ok("task import t answers.csv");
    project
}

#[test]
fn eval_scores_another_model_and_wording_and_stores_no_guess() {
    let mock = Mock::saying(label("a"));
    let project = settled_with_examples(&mock);

    let scores = project.json("task eval t --model mock:other --instructions 'New words.' --json");

    assert_eq!(scores["model"], "mock:other");
    assert_eq!(scores["items"], 3);
    assert_eq!(scores["fields"]["label"]["hits"], 2);
    assert!(mock.last().first().starts_with("New words."));
    assert_eq!(project.task_status()["guessed"], 0);
}

#[test]
fn in_eval_no_item_is_its_own_example() {
    let mock = Mock::saying(label("a"));

    settled_with_examples(&mock).ok("task eval t --concurrency 1");

    let messages = mock.requests()[0].messages();
    assert_eq!(messages[1..], ["red apple"]);
    has(&messages[0], "green apple");
    lacks(&messages[0], "red apple");
}

/// One item. The model guessed `a`, a person accepted that, and a reviewer corrected it to `b`.
fn corrected_item(mock: &Mock) -> Project {
    let project = Project::with_model(mock, "");
    project.task(LABELS, 1).ok("task guess t");
    project.next_item("first");
    project.answer("1", "first", &label("a"));

    project.ok(r#"task correct t 1 '{"label": "b"}' --as reviewer --why 'read it again'"#);
    project
}

#[test]
fn the_audit_has_the_request_what_was_shown_and_the_reason() {
    let mock = Mock::saying(label("a"));

    let entries = corrected_item(&mock).json("task audit t 1 --json")["entries"].take();

    assert_eq!(entries[0]["requests"][0]["request"], mock.last().body);
    assert_eq!(entries[1]["shown"]["guess"], label("a"));
    assert_eq!(entries[2]["why"], "read it again");
}

#[test]
fn a_correction_outlasts_deriving_the_results_again() {
    let project = corrected_item(&Mock::saying(label("a")));

    project.ok("task derive t");

    assert_eq!(project.standings(), [corrected("b")]);
}

#[test]
fn a_correction_must_fit_the_schema() {
    let project = Project::with_task(LABELS, 1);

    let refusal = project.refused(r#"task correct t 1 '{"label": "z"}' --as reviewer --why no"#);

    has(refusal, "must be one of");
    assert_eq!(project.standings(), ["pending"]);
}

#[test]
fn a_list_of_free_texts_has_no_alpha() {
    let project = Project::with_task("schema = '{names: list[str]}'\nworkflow = 'humans-only'", 2);
    for (person, own) in [("first", "Ana"), ("second", "Bo")] {
        project.answer("1", person, &json!({"names": [own]}));
        project.answer("2", person, &json!({"names": ["Cy", "Di"]}));
    }

    let status = project.task_status();

    assert_eq!(
        status["fields"]["names"].get("alpha"),
        Some(&Value::Null),
        "{status}"
    );
}

/// Two items, of which the first has the gold label `a`.
fn with_one_gold_item() -> Project {
    let project = Project::with_task(HUMANS_ONLY, 2);
    project
        .write("gold.csv", "id,label\n1,a\n")
        .ok("task import t gold.csv --gold");
    project
}

#[test]
fn gold_scores_a_persons_first_answer() {
    let project = with_one_gold_item();

    project.answer("1", "first", &label("b"));
    project.answer("1", "first", &label("a"));

    has(project.ok("task status t"), " 0% of 1 (0–");
}

#[test]
fn gold_is_marked_in_exports() {
    let project = with_one_gold_item();
    project.answer("1", "first", &label("a"));

    let csv = project.ok("task export t --format csv");

    assert_eq!(
        csv,
        "id,text,status,gold,label\n1,item 1,agreed,true,a\n2,item 2,pending,,\n"
    );
}
