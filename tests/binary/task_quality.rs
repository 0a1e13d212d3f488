//! Gold, weights, figures, examples and the audit.

use serde_json::{Value, json};

use crate::support::*;

const LABELS: &str = "labels = ['a', 'b']\n";

fn truth(item: usize) -> &'static str {
    ["a", "b"][item % 2]
}

fn rows(header: &str, items: impl Iterator<Item = usize>, row: impl Fn(usize) -> String) -> String {
    items.fold(format!("{header}\n"), |file, item| file + &row(item) + "\n")
}

#[test]
fn a_model_that_is_better_than_the_people_outweighs_them() {
    let right = |settings: &str| {
        let project = Project::new("");
        let answers = |item: usize| {
            let person = |name: &str, errs: bool| {
                format!("{item},{name},,{}", truth(item + usize::from(errs)))
            };
            format!(
                "{item},,good,{}\n{}\n{}",
                truth(item),
                person("first", item % 5 < 2),
                person("second", item % 7 < 3)
            )
        };
        project.task(&format!("{LABELS}workflow = 'peer'\n{settings}"), 90);
        project
            .write(
                "answers.csv",
                rows("item,annotator,model,label", 1..=90, answers),
            )
            .ok("task import t answers.csv");
        project
            .write(
                "gold.csv",
                rows("item,label", 1..=30, |item| {
                    format!("{item},{}", truth(item))
                }),
            )
            .ok("task import t gold.csv --gold");
        let results = project.export();
        (
            results
                .iter()
                .zip(1..)
                .skip(30)
                .filter(|(row, item)| row["result"]["label"] == truth(*item))
                .count(),
            results[40]["confidence"].as_f64(),
        )
    };
    let ((voted, none), (weighed, confidence)) = (right(""), right("consensus = 'weighted'"));
    assert!(
        voted < 55 && weighed == 60 && none.is_none() && confidence.unwrap() > 0.8,
        "{voted} {weighed} {confidence:?}"
    );
}

#[test]
fn planted_errors_catch_a_rubber_stamp_and_never_vote() {
    let mock = Mock::new(|request| {
        Reply::text(json!({"label": truth(request.last()[5..].parse().unwrap())}))
    });
    let project = Project::new(&mock.config());
    project
        .task(&format!("{LABELS}humans = 2\ngold = 1\nplanted = 1"), 5)
        .ok("task guess t");
    project
        .write(
            "gold.csv",
            rows("item,label", 3..=5, |item| {
                format!("{item},{}", truth(item))
            }),
        )
        .ok("task import t gold.csv --gold");
    for person in ["stamp", "careful"] {
        while let next @ Value::Object(_) = project.json(&format!("task next t --as {person}")) {
            let id = next["id"].as_str().unwrap();
            let answer = if person == "stamp" {
                next["guess"].clone()
            } else {
                json!({"label": truth(id.parse().unwrap())})
            };
            project.ok(&format!("task answer t {id} '{answer}' --as {person}"));
        }
    }
    let status = project.json("task status t --json");
    let on_gold = |name: &str| {
        status["sources"]
            .as_array()
            .unwrap()
            .iter()
            .find(|source| source["name"] == name)
            .unwrap()["gold"]["hits"]
            .clone()
    };
    assert_eq!(
        [on_gold("stamp"), on_gold("careful"), on_gold("mock:m")],
        [0, 3, 3]
    );
    assert_eq!(
        (
            &status["planted_caught"]["hits"],
            &status["planted_caught"]["of"],
            &status["usage"]["input_tokens"]
        ),
        (&json!(3), &json!(6), &json!(45))
    );
    assert!(
        project
            .export()
            .iter()
            .zip(1..)
            .all(|(row, item)| row["result"]["label"] == truth(item))
    );
    has(project.ok("task status t"), "Planted errors caught");
    has(
        project.ok("task audit t 3"),
        "shown, with a planted error in `label`",
    );
}

#[test]
fn eval_scores_a_wording_and_no_item_is_its_own_example() {
    let mock = Mock::new(|_| Reply::text(json!({"label": "a"})));
    let project = Project::new(&mock.config());
    project
        .task(&format!("{LABELS}examples = 1"), 0)
        .write(
            "items.csv",
            "id,text\n1,red apple\n2,blue whale\n3,green apple\n",
        )
        .ok("task add t items.csv");
    project
        .write(
            "answers.csv",
            "item,annotator,label\n1,first,a\n2,first,b\n3,first,a\n",
        )
        .ok("task import t answers.csv");
    let scores = project
        .json("task eval t --model mock:other --instructions 'New words.' --concurrency 1 --json");
    assert_eq!(
        (
            &scores["model"],
            &scores["fields"]["label"]["hits"],
            &scores["items"]
        ),
        (&json!("mock:other"), &json!(2), &json!(3))
    );
    let [system, item] = &mock.requests()[0].messages()[..] else {
        panic!()
    };
    assert!(
        item == "red apple"
            && system.starts_with("New words.")
            && system.contains("green apple")
            && !system.contains("red apple"),
        "{system}"
    );
    assert_eq!(project.json("task status t --json")["guessed"], 0);
}

#[test]
fn the_audit_has_every_step_and_results_derive_from_it() {
    let mock = Mock::new(|_| Reply::text(json!({"label": "a"})));
    let project = Project::new(&mock.config());
    project.task(LABELS, 1).ok("task guess t");
    project.ok("task next t --as first");
    project.ok(r#"task answer t 1 '{"label": "a"}' --as first"#);
    has(
        project.refused(r#"task correct t 1 '{"label": "z"}' --as reviewer --why no"#),
        "must be one of",
    );
    project.ok(r#"task correct t 1 '{"label": "b"}' --as reviewer --why 'read it again'"#);
    let entries = project.json("task audit t 1 --json")["entries"].take();
    assert_eq!(entries[0]["requests"][0]["request"], mock.last().body);
    assert_eq!(
        (&entries[1]["shown"]["guess"], &entries[2]["why"]),
        (&json!({"label": "a"}), &json!("read it again"))
    );
    project.ok("task derive t");
    assert_eq!(project.standings(), [r#"corrected {"label":"b"}"#]);
}

#[test]
fn a_list_of_free_texts_has_no_alpha() {
    let project = Project::new("");
    project.task("schema = '{names: list[str]}'\nworkflow = 'humans-only'", 2);
    for (person, own) in [("first", "Ana"), ("second", "Bo")] {
        project.answer("1", person, &json!({"names": [own]}));
        project.answer("2", person, &json!({"names": ["Cy", "Di"]}));
    }
    assert_eq!(
        project.json("task status t --json")["fields"]["names"]["alpha"],
        Value::Null
    );
}

#[test]
fn gold_scores_a_persons_first_answer_and_is_marked_in_exports() {
    let project = Project::new("");
    project
        .task(&format!("{LABELS}workflow = 'humans-only'"), 2)
        .write("gold.csv", "id,label\n1,a\n")
        .ok("task import t gold.csv --gold");
    for label in ["b", "a"] {
        project.ok(&format!(
            r#"task answer t 1 '{{"label": "{label}"}}' --as first"#
        ));
    }
    has(project.ok("task status t"), "0% of 1 (0–");
    assert_eq!(
        project.ok("task export t --format csv"),
        "id,text,status,gold,label\n1,item 1,agreed,true,a\n2,item 2,pending,,\n"
    );
}
