//! `task ask`, and the model or the people behind it.

use serde_json::{Value, json};

use crate::support::*;

const MODEL_ONLY: &str = "schema = '{n: int}'\nworkflow = 'model-only'";
const ASK: &str = r#"task ask t '{"id": "x", "text": "seven"}'"#;

fn saying_seven() -> Mock {
    Mock::saying(json!({"n": 7}))
}

fn model_only_task(mock: &Mock, items: usize) -> Project {
    let project = Project::with_model(mock, "");
    project.task(MODEL_ONLY, items);
    project
}

#[test]
fn a_model_only_task_answers_at_once_and_pays_once_however_many_ask() {
    let mock = saying_seven();
    let project = model_only_task(&mock, 0);

    let askers = [ASK; 4].map(|ask| project.spawn(ask));

    for asker in askers {
        assert_eq!(Finished::of(asker).expect(0).out, "{\"n\":7}\n");
    }
    assert_eq!(mock.request_count(), 1);
}

#[test]
fn a_file_is_asked_about_and_the_other_items_are_not() {
    let mock = saying_seven();
    let project = model_only_task(&mock, 5);
    project.write("new.csv", "id,text\nx,a\ny,b\nx,a\n");

    let lines = project.json_lines("task ask t --file new.csv");

    assert_eq!(values_at(&lines, "/result/n"), [7, 7, 7]);
    assert_eq!(mock.request_count(), 2);
}

#[test]
fn the_form_is_filled_when_a_person_arrives() {
    let project = Project::with_model(&saying_seven(), "");
    project.task("schema = '{n: int}'", 0);

    project.run(ASK).expect(PENDING_EXIT);

    assert_eq!(project.next_item("first")["guess"], json!({"n": 7}));
}

#[test]
fn an_item_that_the_model_fails_on_stays_queued_and_is_asked_about_again() {
    let project = model_only_task(&Mock::new(|_| Reply::error(400, "too odd")), 0);

    has(project.run(ASK).expect(PENDING_EXIT).err, "too odd");
    assert_eq!(project.standings(), ["pending"]);

    project.write("config.toml", saying_seven().config());
    assert_eq!(project.json(ASK), json!({"n": 7}));
}

#[test]
fn without_a_model_that_works_the_item_is_queued_all_the_same() {
    for (config, reason) in [
        ("", "set a model up"),
        ("model = 'openai:any'", "OPENAI_API_KEY"),
    ] {
        let project = Project::new(config);
        project.task(MODEL_ONLY, 0);

        let ran = project.run(ASK).expect(PENDING_EXIT);

        has(ran.err, reason);
        assert_eq!(project.standings(), ["pending"]);
    }
}

#[test]
fn an_input_is_queued_once_whatever_the_order_of_its_keys() {
    let project = Project::with_task(HUMANS_ONLY, 0);

    let first = project
        .run(r#"task ask t '{"text": "x", "n": 1}'"#)
        .expect(PENDING_EXIT);
    let second = project
        .run(r#"task ask t '{"n": 1, "text": "x"}'"#)
        .expect(PENDING_EXIT);

    assert_eq!(first.out + &second.out, "");
    assert_eq!(project.standings(), ["pending"]);
}

/// The input `{"text": "x"}` was asked about, and a person has answered `b`.
fn answered_question() -> Project {
    let project = Project::with_task(HUMANS_ONLY, 0);
    project
        .run(r#"task ask t '{"text": "x"}'"#)
        .expect(PENDING_EXIT);

    let item = project.next_item("first");
    project.answer(item["id"].as_str().unwrap(), "first", &label("b"));
    project
}

#[test]
fn asking_again_gives_what_people_have_answered() {
    let project = answered_question();

    assert_eq!(project.json(r#"task ask t '{"text": "x"}'"#), label("b"));
}

#[test]
fn a_file_gets_a_line_for_each_item_and_is_pending_while_one_is() {
    let project = answered_question();
    let inputs = format!("{}\n{}\n", json!({"text": "x"}), json!({"text": "y"}));

    let lines = project
        .pipe(&inputs, "task ask t --file -")
        .expect(PENDING_EXIT)
        .lines();

    assert_eq!(lines[0]["result"], label("b"));
    assert_eq!(lines[1]["status"], "pending");
    assert_eq!(project.export().len(), 2);
}

#[test]
fn the_example_pipeline_waits_for_people_and_then_reports() {
    const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/pipeline/route.sh");
    let mut project = Project::new("");
    project.set("TANDEM", env!("CARGO_BIN_EXE_tandem"));
    project.run_program("sh", &[SCRIPT]).expect(PENDING_EXIT);

    while let Some(id) = project.json("task next tickets --as first")["id"].as_str() {
        project.ok(&format!(
            "task answer tickets {id} '{}' --as first",
            label("billing")
        ));
    }

    let report = project.run_program("sh", &[SCRIPT]).expect(0).out;
    assert_eq!(report.matches(r#"{"label":"billing"}"#).count(), 3);
}

/// The status and the body that `tandem serve` gives for one question.
fn ask_over_http(mock: &Mock) -> (u16, Value) {
    let mut project = model_only_task(mock, 0);
    project.set("TANDEM_API_KEY", "key");

    let server = Daemon::start(&project, "serve");
    server.ask(
        "POST /v1/tasks/t/ask",
        "authorization: Bearer key\r\n",
        r#"{"text": "seven"}"#,
    )
}

#[test]
fn the_route_asks_the_model() {
    let (status, line) = ask_over_http(&saying_seven());

    assert_eq!(status, 200);
    assert_eq!(line["result"], json!({"n": 7}));
}

#[test]
fn the_route_names_the_models_failure() {
    let (status, line) = ask_over_http(&Mock::new(|_| Reply::error(400, "too odd")));

    assert_eq!(status, 202);
    has(&line["model_error"], "too odd");
}

#[test]
fn the_mcp_tool_asks_the_model() {
    let mut project = model_only_task(&saying_seven(), 0);
    let env = json!({"TANDEM_CONFIG": "config.toml", "TANDEM_DB": project.store()});
    let server = json!({"command": binary(), "args": ["mcp"], "env": env});
    project.write(
        "servers.json",
        json!({"mcpServers": {"own": server}}).to_string(),
    );
    project.write("client.toml", "mcp_files = ['servers.json']");
    project.set("TANDEM_CONFIG", "client.toml");

    let line = project.json(r#"tool call own__ask '{"task": "t", "input": {"text": "seven"}}'"#);

    assert_eq!(line["result"], json!({"n": 7}));
}
