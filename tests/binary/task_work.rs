//! Workflows, the queue and guessing, from the command line.

use serde_json::{Value, json};

use crate::support::*;

const LABELS: &str = "labels = ['a', 'b', 'c']\n";

fn answer(project: &Project, person: &str, label: &str) -> Value {
    project.json(&format!(
        r#"task answer t.toml 1 '{{"label": "{label}"}}' --as {person}"#
    ))["status"]
        .take()
}

fn guessing_a() -> Mock {
    Mock::new(|_| Reply::text(json!({"label": "a"})))
}

#[test]
fn each_workflow_settles_as_documented() {
    for (settings, answers, shown, expected) in [
        ("", "b", true, r#"agreed {"label":"b"}"#),
        ("max_humans = 3", "b", true, "pending"),
        ("max_humans = 3", "b a", true, "pending"),
        ("max_humans = 3", "b a a", true, r#"agreed {"label":"a"}"#),
        ("max_humans = 2", "b c", true, "disputed"),
        ("humans = 2", "a", true, "pending"),
        ("blind = 1", "a", false, r#"agreed {"label":"a"}"#),
        ("workflow = 'peer'", "b", false, "disputed"),
        (
            "workflow = 'humans-only'\nhumans = 2\nmax_humans = 3",
            "b c c",
            false,
            r#"agreed {"label":"c"}"#,
        ),
        (
            "workflow = 'model-only'",
            "",
            false,
            r#"agreed {"label":"a"}"#,
        ),
    ] {
        let project = Project::new(&guessing_a().config());
        project
            .task(&format!("{LABELS}{settings}"), 1)
            .ok("task guess t");
        for (number, label) in answers.split_whitespace().enumerate() {
            let next = project.json(&format!("task next t --as p{number}"));
            assert_eq!(
                next,
                json!({"id": "1", "input": {"id": "1", "text": "item 1"}, "guess": shown.then(|| json!({"label": "a"}))}),
                "{settings}"
            );
            answer(&project, &format!("p{number}"), label);
        }
        assert_eq!(
            (project.standings(), project.json("task next t --as p0")),
            (vec![expected.to_owned()], Value::Null),
            "{settings}"
        );
    }
}

#[test]
fn a_flagged_answer_has_no_vote_until_it_is_restored() {
    let mock = Mock::new(|_| Reply::text(json!({"ok": false, "reason": "it is plainly a"})));
    let project = Project::new(&mock.config());
    project.task(&format!("{LABELS}workflow = 'checker'"), 1);
    assert_eq!(answer(&project, "first", "b"), "disputed");
    Screen::open(&project, "annotate t --as reviewer")
        .see("1 disputed")
        .press("F6")
        .see("it is plainly a")
        .press("^r")
        .see("Nothing to review");
    assert_eq!(project.standings(), [r#"agreed {"label":"b"}"#]);
    assert_eq!(answer(&project, "first", "c"), "disputed");
    assert_eq!(
        project.json("task restore t 1 first --as reviewer --why 'c is right'")["status"],
        "agreed"
    );
}

#[test]
fn a_lease_keeps_others_off_until_it_expires() {
    let project = Project::new("");
    project.task(LABELS, 2);
    let next = |person: &str| project.json(&format!("task next t.toml --as {person}"))["id"].take();
    assert_eq!(
        [next("first"), next("first"), next("second"), next("third")],
        [json!("1"), json!("1"), json!("2"), Value::Null]
    );
    project.task(&format!("{LABELS}lease = '1ms'"), 2);
    assert_eq!(next("first"), "1");
    eventually(|| next("third") == "1", || "the lease never expired".into());
}

#[test]
fn a_guess_is_retried_with_the_reason_and_never_bought_twice() {
    let mock =
        Mock::new(
            |request| match (request.messages()[1].as_str(), request.messages().len()) {
                ("item 2", 2) => Reply::text(json!({"label": "z"})),
                ("item 3", _) if request.number < 4 => Reply::error(400, "too odd"),
                _ => Reply::text("```json\n{\"label\": \"a\"}\n```"),
            },
        );
    let project = Project::new(&mock.config());
    project
        .task(&format!("{LABELS}workflow = 'model-only'"), 2)
        .ok("task guess t --concurrency 1");
    has(mock.last().last(), "`label` must be one of: a, b, c");
    project
        .write(
            "t.toml",
            format!("instructions = 'Other words.'\n{LABELS}workflow = 'model-only'"),
        )
        .ok("task guess t.toml");
    assert_eq!(
        (
            mock.requests().len(),
            &project.json("task status t --json")["outdated_guesses"]
        ),
        (3, &json!(2))
    );
    assert_eq!(project.json("task guess t --again --json")["guessed"], 2);
}

#[test]
fn guessing_resumes_after_a_kill() {
    let mock = Mock::new(|request| {
        if request.number == 2 {
            Reply::hanging("{")
        } else {
            Reply::text(json!({"label": "a"}))
        }
    });
    let project = Project::new(&mock.config());
    let mut child = project
        .task(LABELS, 4)
        .spawn("task guess t --concurrency 1");
    eventually(|| mock.requests().len() == 3, String::new);
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(
        (project.ok("task guess t").as_str(), mock.requests().len()),
        ("Guessed 2 items.\n", 5)
    );
}

#[test]
fn ask_queues_once_and_answers_when_people_have() {
    let project = Project::new("");
    project.task(&format!("{LABELS}workflow = 'humans-only'"), 0);
    for input in [r#"{"text": "x", "n": 1}"#, r#"{"n": 1, "text": "x"}"#] {
        assert_eq!(
            project.run(&format!("task ask t '{input}'")).expect(75).out,
            ""
        );
    }
    let id = project.json("task next t --as first")["id"].take();
    project.ok(&format!(
        r#"task answer t {id} '{{"label": "b"}}' --as first"#
    ));
    assert_eq!(
        project.json(r#"task ask t '{"text": "x", "n": 1}'"#),
        json!({"label": "b"})
    );
    let both = project
        .pipe(
            "{\"text\": \"x\", \"n\": 1}\n{\"text\": \"y\"}\n",
            "task ask t --file -",
        )
        .expect(75)
        .lines();
    assert_eq!(
        (
            &both[0]["result"],
            &both[1]["status"],
            project.export().len()
        ),
        (&json!({"label": "b"}), &json!("pending"), 2)
    );
}

#[test]
fn the_example_pipeline_waits_for_people_and_then_reports() {
    let mut project = Project::new("");
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/pipeline");
    project.set("TANDEM", env!("CARGO_BIN_EXE_tandem"));
    let run = || {
        Ran::of(
            project
                .program("sh")
                .arg(format!("{folder}/route.sh"))
                .spawn()
                .unwrap(),
        )
    };
    run().expect(75);
    while let Value::String(id) = project.json("task next tickets --as first")["id"].take() {
        project.ok(&format!(
            r#"task answer tickets {id} '{{"label": "billing"}}' --as first"#
        ));
    }
    assert_eq!(
        run()
            .expect(0)
            .out
            .matches(r#"{"label":"billing"}"#)
            .count(),
        3
    );
}

#[test]
fn a_program_decides_only_where_it_is_trusted() {
    let mut project = Project::new("");
    let program =
        r#"program = ['sh', '-c', 'grep -q "\"c\"" && echo "{\"label\": \"c\"}" || echo null']"#;
    project.task(
        &format!(
            "{LABELS}workflow = 'humans-only'\nmax_humans = 3\nconsensus = 'program'\n{program}"
        ),
        1,
    );
    assert_eq!(answer(&project, "first", "a"), "pending");
    let elsewhere = project.path("another home");
    let by_name = r#"task answer t 1 '{"label": "c"}' --as second"#;
    has(
        project.set("HOME", elsewhere.display()).refused(by_name),
        "tandem trust --task t",
    );
    project.ok("trust --task t");
    project.ok(by_name);
    assert_eq!(project.standings(), [r#"agreed {"label":"c"}"#]);
}

#[test]
fn the_schema_can_change_without_losing_an_answer() {
    let project = Project::new("");
    let task = |fields: &str, required: &str| {
        format!(
            "workflow = 'humans-only'\nschema = {{ type = 'object', properties = {{ {fields} }}, required = [{required}] }}\n"
        )
    };
    project.task(&task("label.enum = ['a', 'b']", "'label'"), 1);
    answer(&project, "first", "a");

    project.write(
        "t.toml",
        task(
            "label.enum = ['a', 'b', 'c'], note.type = 'string'",
            "'label'",
        ),
    );
    assert_eq!(project.standings(), [r#"agreed {"label":"a"}"#]);
    project.write("t.toml", task("kind.enum = ['apple', 'b']", "'kind'"));
    has(
        project.refused("task status t.toml"),
        "would affect 1 answer",
    );
    let renames = "fields.kind = { was = 'label', renamed = { a = 'apple' } }";
    project.write(
        "t.toml",
        task("kind.enum = ['apple', 'b']", "'kind'") + renames,
    );
    assert_eq!(project.standings(), [r#"agreed {"kind":"apple"}"#]);

    project.write(
        "t.toml",
        task(
            "kind.enum = ['apple', 'b'], ripe.type = 'boolean'",
            "'kind', 'ripe'",
        ) + renames,
    );
    assert_eq!(
        project.json("task next t.toml --as first")["fields"],
        json!(["ripe"])
    );
    let mut screen = Screen::open(&project, "annotate t --as first");
    lacks(screen.see("New fields only").text(), "apple");
    screen.press("1 Enter").see("1 of 1 settled");
    assert_eq!(
        project.standings(),
        [r#"agreed {"kind":"apple","ripe":true}"#]
    );
    assert_eq!(
        project.json("task audit t 1 --json")["entries"][0]["value"],
        json!({"label": "a"})
    );
}
