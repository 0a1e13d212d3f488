//! `task ask`, and the model behind it.

use serde_json::json;

use crate::support::*;

const MODEL_ONLY: &str = "schema = '{n: int}'\nworkflow = 'model-only'";
const ASK: &str = r#"task ask t '{"id": "x", "text": "seven"}'"#;

fn saying_seven() -> Mock {
    Mock::new(|_| Reply::text(json!({"n": 7})))
}

#[test]
fn a_model_only_task_answers_at_once_and_pays_once_however_many_ask() {
    let mock = saying_seven();
    let project = Project::new(&mock.config());
    project.task(MODEL_ONLY, 0);

    let askers: Vec<_> = (0..4).map(|_| project.spawn(ASK)).collect();
    for asker in askers {
        assert_eq!(Ran::of(asker).expect(0).out, "{\"n\":7}\n");
    }
    assert_eq!(mock.requests().len(), 1);
}

#[test]
fn a_file_is_asked_about_and_the_other_items_are_not() {
    let mock = saying_seven();
    let project = Project::new(&mock.config());
    project
        .task(MODEL_ONLY, 5)
        .write("new.csv", "id,text\nx,a\ny,b\nx,a\n");

    let lines = project.run("task ask t --file new.csv").expect(0).lines();
    assert_eq!(
        lines
            .iter()
            .map(|line| &line["result"]["n"])
            .collect::<Vec<_>>(),
        [7, 7, 7]
    );
    assert_eq!(mock.requests().len(), 2);
}

#[test]
fn the_form_is_filled_when_a_person_arrives() {
    let project = Project::new(&saying_seven().config());
    project.task("schema = '{n: int}'", 0).run(ASK).expect(75);

    assert_eq!(project.json("task next t")["guess"], json!({"n": 7}));
}

#[test]
fn an_item_that_the_model_fails_on_stays_queued_and_is_asked_about_again() {
    let project = Project::new(&Mock::new(|_| Reply::error(400, "too odd")).config());
    has(
        project.task(MODEL_ONLY, 0).run(ASK).expect(75).err,
        "too odd",
    );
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
        has(project.task(MODEL_ONLY, 0).run(ASK).expect(75).err, reason);
        assert_eq!(project.standings(), ["pending"]);
    }
}

#[test]
fn the_route_asks_the_model_and_names_its_failure() {
    let mock = Mock::new(|request| match request.last().as_str() {
        "seven" => Reply::text(json!({"n": 7})),
        _ => Reply::error(400, "too odd"),
    });
    let mut project = Project::new(&mock.config());
    project.set("TANDEM_API_KEY", "key").task(MODEL_ONLY, 0);

    let server = Daemon::start(&project, "serve");
    let ask = |text: &str| {
        server.ask(
            "POST /v1/tasks/t/ask",
            "authorization: Bearer key\r\n",
            &json!({"text": text}).to_string(),
        )
    };
    let (status, line) = ask("seven");
    assert_eq!((status, &line["result"]), (200, &json!({"n": 7})));

    let (status, line) = ask("other");
    assert_eq!(status, 202);
    has(&line["model_error"], "too odd");
}

#[test]
fn the_mcp_tool_asks_the_model() {
    let mut project = Project::new(&saying_seven().config());
    let env = json!({"TANDEM_CONFIG": "config.toml", "TANDEM_DB": project.store()});
    let servers =
        json!({"mcpServers": {"own": {"command": binary(), "args": ["mcp"], "env": env}}});
    project
        .task(MODEL_ONLY, 0)
        .write("servers.json", servers.to_string());
    project.write("client.toml", "mcp_files = ['servers.json']");

    let call = r#"tool call own__ask '{"task": "t", "input": {"text": "seven"}}'"#;
    assert_eq!(
        project.set("TANDEM_CONFIG", "client.toml").json(call)["result"],
        json!({"n": 7})
    );
}
