//! The Rust library, as another crate sees it.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::json;
use tandem::{Answer, Error, Event, HookPoint, Tandem, blocking, schemars::JsonSchema};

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

fn open(project: &Project) -> blocking::Tandem {
    blocking::Tandem::open(
        Tandem::builder()
            .config_file(project.path("config.toml"))
            .store(project.store()),
    )
    .unwrap()
}

#[test]
fn typed_calls_give_rust_values_and_typed_errors() {
    let mock = Mock::new(|request| match request.messages()[1].as_str() {
        "one" => Reply::text(json!({"name": "Wien"})),
        "many" => Reply::text(json!({"value": [{"name": "Wien"}]})),
        "grr" => Reply::text("0"),
        "down" => Reply::error(401, "no"),
        _ => Reply::text("nonsense"),
    });
    let project = Project::new(&mock.config());
    let (tandem, vienna) = (open(&project), || City {
        name: "Wien".into(),
    });
    assert_eq!(
        (tandem.cast("one"), tandem.extract("many")),
        (Ok(vienna()), Ok(vec![vienna()]))
    );
    has(&mock.last().messages()[0], "As its people write it.");
    assert_eq!(tandem.classify("grr"), Ok(Mood::Cross));
    has(&mock.last().messages()[0], "Glad: Pleased with things.");
    assert!(matches!(
        (tandem.cast::<City>("else"), tandem.cast::<City>("down")),
        (Err(Error::Misfit(_)), Err(Error::Provider(_)))
    ));
    assert!(matches!(
        tandem.classify::<City>("x"),
        Err(Error::Invalid(_))
    ));
}

#[test]
fn an_agent_has_rust_tools_hooks_and_several_readers() {
    let mock = Mock::calling(&[
        ("greet", json!({"name": "Wien"})),
        ("greet", json!({"name": "Mordor"})),
    ]);
    let project = Project::new(&mock.config());
    let tandem = open(&project);
    let mut agent = tandem
        .agent("default")
        .unwrap()
        .instructions("Be warm.")
        .context("Servus")
        .tool(
            "greet",
            "Greets a city",
            async |word: Arc<&str>, city: City| Ok::<_, Error>(format!("{word}, {}", city.name)),
        )
        .hook(HookPoint::BeforeCall, async |call| {
            if call["arguments"]["name"] == "Mordor" {
                Err("not there".into())
            } else {
                Ok(call)
            }
        });
    let readers = [agent.events(), agent.events()];
    assert_eq!(
        tandem.run(&mut agent, "go").unwrap(),
        "Tool said: vetoed by a hook: not there"
    );
    has(
        project.ok(&format!("session show {}", agent.session_id())),
        "Servus, Wien",
    );
    drop(agent);
    let [first, second] = readers
        .map(|mut reader| std::iter::from_fn(move || reader.blocking_next()).collect::<Vec<_>>());
    assert!(
        first == second
            && matches!(first.last(), Some(Event::Done(_)))
            && first
                .iter()
                .any(|event| matches!(event, Event::ToolResult { ok: true, .. }))
    );
}

#[test]
fn ask_asks_the_model() {
    let project = Project::new(&Mock::new(|_| Reply::text(json!({"name": "Wien"}))).config());
    project.task("schema = '{name: str}'\nworkflow = 'model-only'", 0);

    let answer = open(&project).ask::<City>("t", json!({"id": "a"})).unwrap();
    assert_eq!(
        answer,
        Answer::Settled(City {
            name: "Wien".into()
        })
    );
}

#[test]
fn ask_is_pending_until_people_have_answered() {
    let project = Project::new("");
    project.task("schema = '{name: str}'\nworkflow = 'humans-only'", 0);
    let ask = || open(&project).ask::<City>("t", json!({"id": "a"})).unwrap();
    assert_eq!(ask(), Answer::Pending);
    project.ok(r#"task answer t a '{"name": "Wien"}'"#);
    assert_eq!(
        ask(),
        Answer::Settled(City {
            name: "Wien".into()
        })
    );
}

#[test]
fn teams_within_teams_run_on_an_ordinary_threads_stack() {
    let teams: String = (1..=6)
        .map(|level| {
            format!(
                "[teams.t{level}]\nrun = 'chain'\nmembers = ['t{}']\n",
                level - 1
            )
        })
        .collect();
    let flow = "[flows.f]\nsteps = [{ name = 'all', team = 't6', for_each = '[input]' }]\n";
    let project = Project::new(&format!(
        "{}[agents.t0]\n{teams}{flow}",
        Mock::echo().config()
    ));
    let tandem = open(&project);
    assert_eq!(
        tandem.run(&mut tandem.agent("f").unwrap(), "hi").unwrap(),
        r#"["Echo 0: hi"]"#
    );
}
