//! A library user's tool, hook or provider panics.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use serde::Deserialize;
use serde_json::{Value, json};
use tandem::{
    Agent, Error, Event, HookPoint, Provider, Reply, Request, Role, Tandem, blocking,
    schemars::JsonSchema,
};

use crate::support::{Project, has};

/// Calls the tools that follow the word `call`, panics at the word `crash`, fails at the word
/// `fail`, and otherwise repeats what it was told. It panics too if `crash` is in its instructions,
/// or if it is asked for a summary.
struct Scripted;

impl Provider for Scripted {
    async fn complete(&self, request: Request, reply: &mut Reply) -> Result<(), String> {
        let last = request.messages.last().unwrap();
        let must_crash = last.text == "crash"
            || request.system.contains("crash")
            || request.system.starts_with("Summarise");
        assert!(!must_crash, "the wire melted");

        match last.text.split_once(' ') {
            _ if last.text == "fail" => return Err("no luck".into()),
            Some(("call", tools)) if last.role == Role::User => {
                for tool in tools.split(' ') {
                    reply.call(tool, json!({"message": "call explode"}));
                }
            }
            _ => reply.text(&format!("heard {}", last.text)),
        }
        Ok(())
    }
}

#[derive(Deserialize, JsonSchema)]
struct NoArguments {}

async fn explode(_: Arc<()>, _: NoArguments) -> Result<String, String> {
    tokio::task::yield_now().await;
    panic!("the fuse was short")
}

async fn never_end(_: Arc<()>, _: NoArguments) -> Result<String, String> {
    std::future::pending().await
}

async fn succeed(_: Arc<()>, _: NoArguments) -> Result<String, String> {
    Ok("fine".into())
}

struct Fixture {
    // Dropped first, while its store's folder is still there.
    tandem: blocking::Tandem,
    project: Project,
}

impl Fixture {
    fn new(config: &str) -> Self {
        let project = Project::new("");
        let builder = Tandem::builder()
            .config_text(config)
            .store(project.store())
            .provider("own", Scripted)
            .model("own:m");

        let tandem = blocking::Tandem::open(builder).unwrap();
        Self { tandem, project }
    }

    fn agent(&self, name: &str) -> Agent {
        let agent = self.tandem.agent(name).unwrap();
        agent
            .tool("explode", "Panics", explode)
            .tool("never_end", "Waits", never_end)
            .tool("succeed", "Works", succeed)
    }

    fn record_of(&self, agent: &Agent) -> String {
        self.project
            .ok(&format!("session show {}", agent.session_id()))
    }

    /// Runs a turn that must fail. Checks that its error is recorded, and that `Done` follows it.
    #[track_caller]
    fn error_of(&self, agent: &mut Agent, prompt: &str) -> Error {
        let mut reader = agent.events();
        let error = self.tandem.run(agent, prompt).unwrap_err();

        let mut events = std::iter::from_fn(|| reader.blocking_next());
        let emitted = events.find(|event| matches!(event, Event::Error(_) | Event::Done(_)));
        assert_eq!(emitted, Some(Event::Error(error.clone())));
        assert_eq!(events.next(), Some(Event::Done(Value::Null)));

        has(self.record_of(agent), &format!("Error: {error}"));
        error
    }

    #[track_caller]
    fn assert_goes_on(&self, agent: &mut Agent) {
        has(self.tandem.run(agent, "again").unwrap(), "again");
    }
}

/// Adds a hook that panics the first time that it runs.
fn with_panicking_hook(agent: Agent, point: HookPoint) -> Agent {
    let is_first = Arc::new(AtomicBool::new(true));

    agent.hook(point, move |payload| {
        let must_panic = is_first.swap(false, Ordering::SeqCst);
        async move {
            assert!(!must_panic, "the hook bent");
            Ok(payload)
        }
    })
}

#[track_caller]
fn assert_stopped(error: &Error, culprit: &str, message: &str) {
    assert!(matches!(error, Error::Stopped(_)), "{error:?}");
    has(error, culprit);
    has(error, &format!("panicked: {message}"));
}

#[track_caller]
fn assert_provider_panicked(error: &Error) {
    assert!(matches!(error, Error::Provider(_)), "{error:?}");
    has(error, "own:m");
    has(error, "panicked: the wire melted");
}

#[test]
fn a_panic_in_a_tool_ends_the_turn_and_not_the_session() {
    let fixture = Fixture::new("");
    let mut agent = fixture.agent("default");

    let error = fixture.error_of(&mut agent, "call explode");

    assert_stopped(&error, "the tool `explode`", "the fuse was short");
    fixture.assert_goes_on(&mut agent);
}

#[test]
fn a_panic_in_a_tool_gives_every_call_of_its_round_a_result() {
    let fixture = Fixture::new("");
    let mut agent = fixture.agent("default");

    fixture.error_of(&mut agent, "call succeed never_end explode");

    let record = fixture.record_of(&agent);
    has(&record, "`succeed` done");
    has(&record, "`never_end` cancelled");
    has(&record, "`explode` failed");
}

#[test]
fn a_panic_in_a_hook_ends_the_turn_and_not_the_session() {
    for (point, culprit) in [
        (HookPoint::BeforeRequest, "before_request"),
        (HookPoint::AfterRequest, "after_request"),
        (HookPoint::BeforeCall, "hook"),
        (HookPoint::AfterCall, "hook"),
        (HookPoint::AfterTurn, "after_turn"),
    ] {
        let fixture = Fixture::new("");
        let mut agent = with_panicking_hook(fixture.agent("default"), point);

        let error = fixture.error_of(&mut agent, "call succeed");

        assert_stopped(&error, culprit, "the hook bent");
        fixture.assert_goes_on(&mut agent);
    }
}

#[test]
fn a_panic_in_a_before_turn_hook_leaves_the_prompt_unsent() {
    let fixture = Fixture::new("");
    let mut agent = with_panicking_hook(fixture.agent("default"), HookPoint::BeforeTurn);

    let error = fixture.tandem.run(&mut agent, "first").unwrap_err();

    assert_stopped(&error, "before_turn", "the hook bent");
    assert_eq!(
        fixture.tandem.run(&mut agent, "again").unwrap(),
        "heard again"
    );
}

#[test]
fn a_panic_in_the_error_hook_of_a_turn_is_told_with_the_first_error() {
    let fixture = Fixture::new("");
    let mut agent = with_panicking_hook(fixture.agent("default"), HookPoint::Error);

    let error = fixture.error_of(&mut agent, "fail");

    assert_stopped(&error, "the \"error\" hook", "the hook bent");
    has(&error, "no luck");
    fixture.assert_goes_on(&mut agent);
}

#[test]
fn a_panic_in_the_error_hook_of_a_call_ends_the_turn() {
    let fixture = Fixture::new("");
    let mut agent = with_panicking_hook(fixture.agent("default"), HookPoint::Error);

    let error = fixture.error_of(&mut agent, "call no_such_tool");

    assert_stopped(&error, "hook", "the hook bent");
}

#[test]
fn a_panic_in_a_timeout_hook_ends_the_turn() {
    let config = "[agents.default]\ntools = ['slow']\n\
        [tools.slow]\ncommand = ['sleep', '30']\ntimeout = '50ms'\napproval = 'allow'";
    let fixture = Fixture::new(config);
    let mut agent = with_panicking_hook(fixture.agent("default"), HookPoint::Timeout);

    let error = fixture.error_of(&mut agent, "call slow");

    assert_stopped(&error, "hook", "the hook bent");
}

#[test]
fn a_panic_in_a_provider_ends_the_turn_and_not_the_session() {
    let fixture = Fixture::new("");
    let mut agent = fixture.agent("default");

    let error = fixture.error_of(&mut agent, "crash");

    assert_provider_panicked(&error);
    fixture.assert_goes_on(&mut agent);
}

#[test]
fn a_panic_in_a_provider_ends_a_typed_call() {
    let error = Fixture::new("").tandem.cast::<u32>("crash").unwrap_err();

    assert_provider_panicked(&error);
}

#[test]
fn a_panic_in_a_provider_while_it_summarises_ends_the_turn() {
    let fixture = Fixture::new("[models.'own:m']\ncontext_window = 3000");
    let mut agent = fixture.agent("default");
    let long_prompt = "word ".repeat(300);

    let mut turns = (0..10).map(|_| fixture.tandem.run(&mut agent, &long_prompt));
    let error = turns.find_map(Result::err).unwrap();

    assert_provider_panicked(&error);
    has(
        fixture.record_of(&agent),
        "the earlier turns are summarised",
    );
}

#[test]
fn a_panic_in_a_delegated_agent_is_that_calls_failure() {
    let config = "[agents]\ndefault.tools = ['ask']\nhelper = {}\n[tools.ask]\nagent = 'helper'";
    let fixture = Fixture::new(config);
    let mut agent = fixture.agent("default");

    let answer = fixture.tandem.run(&mut agent, "call ask").unwrap();

    has(answer, "panicked: the fuse was short");
    has(fixture.record_of(&agent), "`ask` failed");
}

#[test]
fn a_panic_in_a_member_of_a_team_fails_only_that_member() {
    let config = "[agents]\nweak.instructions = 'crash'\nsound = {}\n\
        [teams.both]\nmembers = ['weak', 'sound']";
    let fixture = Fixture::new(config);

    let answer = fixture
        .tandem
        .run(&mut fixture.agent("both"), "hi")
        .unwrap();

    let members: Value = serde_json::from_str(&answer).unwrap();
    has(&members["weak"]["error"], "panicked: the wire melted");
    assert_eq!(members["sound"]["output"], "heard hi");
}

#[test]
fn a_panic_in_an_agent_of_a_flow_ends_the_flow() {
    let fixture = Fixture::new("[flows.f]\nsteps = [{ name = 'ask', agent = 'default' }]");
    let mut flow = fixture.agent("f");

    let error = fixture.error_of(&mut flow, "call explode");

    assert_stopped(&error, "ask: the tool `explode`", "the fuse was short");
    fixture.assert_goes_on(&mut flow);
}

#[test]
fn a_panic_in_a_hook_on_a_flows_own_tool_call_ends_the_flow() {
    let config = "[tools.say]\ncommand = ['echo', 'again']\napproval = 'allow'\n\
        [flows.f]\nsteps = [{ name = 'speak', tool = 'say', input = {} }]";
    let fixture = Fixture::new(config);
    let mut flow = with_panicking_hook(fixture.agent("f"), HookPoint::BeforeCall);

    let error = fixture.error_of(&mut flow, "go");

    assert_stopped(&error, "speak: the tool `say`", "the hook bent");
    fixture.assert_goes_on(&mut flow);
}
