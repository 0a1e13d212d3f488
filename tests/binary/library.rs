//! The Rust library, as another crate sees it.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::json;
use tandem::{Answer, Error, Event, Events, HookPoint, Tandem, blocking, schemars::JsonSchema};

use crate::support::*;

#[derive(Debug, PartialEq, Deserialize, JsonSchema)]
struct City {
    /// As its people write it.
    name: String,
}

#[derive(Debug, PartialEq, Deserialize, JsonSchema)]
enum Mood {
    /// Pleased with things.
    Glad,
    Cross,
}

fn vienna() -> City {
    City {
        name: "Wien".into(),
    }
}

fn open(project: &Project) -> blocking::Tandem {
    let builder = Tandem::builder()
        .config_file(project.path("config.toml"))
        .store(project.store());
    blocking::Tandem::open(builder).unwrap()
}

#[test]
fn cast_gives_a_rust_value_and_shows_the_model_its_doc_comments() {
    let mock = Mock::saying(json!({"name": "Wien"}));
    let project = Project::with_model(&mock, "");

    assert_eq!(open(&project).cast("Vienna"), Ok(vienna()));
    has(mock.last().first(), "As its people write it.");
}

#[test]
fn extract_gives_a_list_of_rust_values() {
    let mock = Mock::saying(json!({"value": [{"name": "Wien"}]}));
    let project = Project::with_model(&mock, "");

    assert_eq!(open(&project).extract("Vienna"), Ok(vec![vienna()]));
    has(mock.last().first(), "As its people write it.");
}

#[test]
fn classify_gives_a_variant_and_shows_the_model_its_doc_comments() {
    let mock = Mock::saying("0");
    let project = Project::with_model(&mock, "");

    assert_eq!(open(&project).classify("grr"), Ok(Mood::Cross));
    has(mock.last().first(), "Glad: Pleased with things.");
}

#[test]
fn an_answer_that_never_fits_is_an_error_of_its_own() {
    let project = Project::with_model(&Mock::saying("nonsense"), "");

    let result = open(&project).cast::<City>("Vienna");

    assert!(matches!(result, Err(Error::Misfit(_))), "{result:?}");
}

#[test]
fn a_providers_failure_is_an_error_of_its_own() {
    let project = Project::with_model(&Mock::new(|_| Reply::error(401, "no")), "");

    let result = open(&project).cast::<City>("Vienna");

    assert!(matches!(result, Err(Error::Provider(_))), "{result:?}");
}

#[test]
fn classifying_into_a_struct_is_invalid() {
    let project = Project::with_model(&Mock::echo(), "");

    let result = open(&project).classify::<City>("Vienna");

    assert!(matches!(result, Err(Error::Invalid(_))), "{result:?}");
}

async fn greet(greeting: Arc<String>, city: City) -> Result<String, Error> {
    Ok(format!("{greeting}, {}", city.name))
}

/// An agent with the Rust tool `greet`.
fn greeter(tandem: &blocking::Tandem) -> tandem::Agent<String> {
    let agent = tandem.agent("default").unwrap().instructions("Be warm.");
    agent
        .context("Servus".to_owned())
        .tool("greet", "Greets a city", greet)
}

fn greeting(city: &str) -> (&'static str, serde_json::Value) {
    ("greet", json!({"name": city}))
}

#[test]
fn an_agent_calls_a_rust_tool_with_its_context_and_the_call_is_recorded() {
    let mock = Mock::calling(&[greeting("Wien")]);
    let project = Project::with_model(&mock, "");
    let tandem = open(&project);
    let mut agent = greeter(&tandem);

    let answer = tandem.run(&mut agent, "go").unwrap();

    assert_eq!(answer, "Tool said: Servus, Wien");
    has(mock.last().first(), "Be warm.");
    has(
        project.ok(&format!("session show {}", agent.session_id())),
        "Servus, Wien",
    );
}

#[test]
fn a_rust_hook_vetoes_one_call_and_lets_another_pass() {
    let mock = Mock::calling(&[greeting("Wien"), greeting("Mordor")]);
    let project = Project::with_model(&mock, "");
    let tandem = open(&project);
    let mut agent = greeter(&tandem).hook(HookPoint::BeforeCall, async |call| {
        if call["arguments"]["name"] == "Mordor" {
            Err("not there".into())
        } else {
            Ok(call)
        }
    });

    tandem.run(&mut agent, "go").unwrap();

    assert_eq!(
        mock.last().tool_results(),
        ["Servus, Wien", "vetoed by a hook: not there"]
    );
}

fn read_to_end(mut events: Events) -> Vec<Event> {
    std::iter::from_fn(|| events.blocking_next()).collect()
}

#[test]
fn every_reader_gets_all_of_an_agents_events() {
    let project = Project::with_model(&Mock::calling(&[greeting("Wien")]), "");
    let tandem = open(&project);
    let mut agent = greeter(&tandem);
    let readers = [agent.events(), agent.events()];

    tandem.run(&mut agent, "go").unwrap();
    drop(agent);

    let [first, second] = readers.map(read_to_end);
    assert_eq!(first, second);
    assert!(
        first
            .iter()
            .any(|event| matches!(event, Event::ToolResult { ok: true, .. }))
    );
    assert!(matches!(first.last(), Some(Event::Done(_))));
}

#[test]
fn ask_asks_the_model() {
    let project = Project::with_model(&Mock::saying(json!({"name": "Wien"})), "");
    project.task("schema = '{name: str}'\nworkflow = 'model-only'", 0);

    let answer = open(&project).ask("t", json!({"id": "a"})).unwrap();

    assert_eq!(answer, Answer::Settled(vienna()));
}

#[test]
fn ask_is_pending_until_people_have_answered() {
    let project = Project::with_task("schema = '{name: str}'\nworkflow = 'humans-only'", 0);
    let ask = || open(&project).ask::<City>("t", json!({"id": "a"})).unwrap();
    assert_eq!(ask(), Answer::Pending);

    project.answer("a", "first", &json!({"name": "Wien"}));

    assert_eq!(ask(), Answer::Settled(vienna()));
}

#[test]
fn teams_within_teams_run_on_an_ordinary_threads_stack() {
    let config = r#"
        [agents.t0]
        [teams]
        t1 = { run = "chain", members = ["t0"] }
        t2 = { run = "chain", members = ["t1"] }
        t3 = { run = "chain", members = ["t2"] }
        t4 = { run = "chain", members = ["t3"] }
        t5 = { run = "chain", members = ["t4"] }
        t6 = { run = "chain", members = ["t5"] }
        [flows.f]
        steps = [{ name = "all", team = "t6", for_each = "[input]" }]
    "#;
    let project = Project::with_model(&Mock::echo(), config);
    let tandem = open(&project);

    let answer = tandem.run(&mut tandem.agent("f").unwrap(), "hi").unwrap();

    assert_eq!(answer, r#"["Echo 0: hi"]"#);
}
