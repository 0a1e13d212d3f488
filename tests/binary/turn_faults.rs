//! Turns and teams in which a part fails.

mod panics;

use serde_json::Value;

use crate::support::*;

const DEAD_SERVER: &str = "[mcp.dead]\ncommand = ['sh', '-c', 'exit 3']\n";
const SERVER_IS_DOWN: &str = "the MCP server `dead` is down";
const FLOW_WITH_DEAD_TOOL: &str =
    "[flows.weak]\nsteps = [{ name = 'look', tool = 'dead__look' }]\n";

/// A project whose team `both` has the members `weak`, which `config` declares, and `sound`.
fn team_with(mock: &Mock, config: &str) -> Project {
    let team = "[agents.sound]\n[teams.both]\nmembers = ['weak', 'sound']\n";
    Project::new(&format!("{}{DEAD_SERVER}{team}{config}", mock.config()))
}

/// The error event of a run that ends with `exit_code`.
#[track_caller]
fn error_of(project: &Project, arguments: &str, exit_code: i32) -> Value {
    let ran = project
        .run(&format!("run --json {arguments}"))
        .expect(exit_code);
    ran.events("error").remove(0)
}

/// Checks that `weak` fails with `reason`, that this is recorded, and that `sound` still answers.
#[track_caller]
fn only_weak_fails(project: &Project, reason: &str) {
    let ran = project.run("run --json --agent both hi").expect(0);

    let done = ran.events("done").remove(0);
    has(&done["output"]["weak"]["error"], reason);
    has(&done["output"]["sound"]["output"], "hi");

    let session = done["session"].as_str().unwrap();
    let record = project.ok(&format!("session show {session}"));
    has(&record, "### weak (failed");
    has(&record, reason);
}

#[test]
fn a_dead_server_fails_only_the_member_that_calls_it() {
    let project = team_with(&Mock::echo(), FLOW_WITH_DEAD_TOOL);

    only_weak_fails(&project, SERVER_IS_DOWN);
}

#[test]
fn a_dead_server_in_a_flow_is_a_tool_error_and_is_recorded() {
    let project = team_with(&Mock::echo(), FLOW_WITH_DEAD_TOOL);

    let error = error_of(&project, "--agent weak hi", 1);

    assert_eq!(error["kind"], "tool");
    has(
        project.ok("session show"),
        &format!("Error: look: {SERVER_IS_DOWN}"),
    );
}

#[test]
fn a_dead_server_leaves_the_other_steps_of_a_flow_to_run() {
    let flow = "[flows.weak]\n\
        steps = [{ name = 'look', tool = 'dead__look' }, { name = 'say', agent = 'sound' }]";
    let project = team_with(&Mock::echo(), flow);

    project.run("run --agent weak hi").expect(1);

    has(project.ok("session show"), "### say (done");
}

#[test]
fn a_member_goes_on_without_the_tools_of_a_dead_server() {
    let project = team_with(&Mock::echo(), "[agents.weak]\ntools = ['dead__*']");

    let ran = project.run("run --json --agent both hi").expect(0);

    has(&ran.events("notice")[0]["text"], SERVER_IS_DOWN);
    assert_eq!(
        ran.events("done")[0]["output"]["weak"]["error"],
        Value::Null
    );
}

#[test]
fn a_dead_servers_prompt_is_a_tool_error() {
    let project = team_with(&Mock::echo(), "[agents.weak]");

    let error = error_of(&project, "--agent both --prompt dead__greet", 1);

    assert_eq!(error["kind"], "tool");
    has(&error["message"], SERVER_IS_DOWN);
}

#[test]
fn a_mention_of_a_dead_servers_resource_is_a_tool_error() {
    let project = team_with(&Mock::echo(), "[agents.weak]");

    let error = error_of(&project, "--agent both 'See @dead:notes://today'", 1);

    assert_eq!(error["kind"], "tool");
    has(&error["message"], SERVER_IS_DOWN);
}

const AGENT_WITH_LOST_FILE: &str =
    "[agents.weak]\nresources = ['notes']\n[resources.notes]\npaths = ['lost.md']";

#[test]
fn an_unreadable_resource_fails_only_the_member_that_has_it() {
    let project = team_with(&Mock::echo(), AGENT_WITH_LOST_FILE);

    only_weak_fails(&project, "the resource `notes`");
}

#[test]
fn an_unreadable_resource_is_an_input_error() {
    let project = team_with(&Mock::echo(), AGENT_WITH_LOST_FILE);

    assert_eq!(error_of(&project, "--agent weak hi", 2)["kind"], "input");
}

/// `weak` answers from a knowledge base, and the provider refuses to embed its question.
fn team_with_failing_embeddings() -> Project {
    let mock = Mock::on(Api::Chat, |request| {
        if request.body["input"].is_array() {
            Reply::error(400, "no vectors today")
        } else {
            Reply::text(request.last())
        }
    });
    let project = team_with(&mock, "[agents.weak]\nknowledge = ['default']");

    let config = project.read("config.toml");
    project.write(
        "config.toml",
        format!("embedding_model = 'mock:e'\n{config}"),
    );
    project
}

#[test]
fn a_failing_embedding_model_fails_only_the_member_that_needs_it() {
    only_weak_fails(&team_with_failing_embeddings(), "no vectors today");
}

#[test]
fn a_failing_embedding_model_is_a_provider_error() {
    let project = team_with_failing_embeddings();

    assert_eq!(error_of(&project, "--agent weak hi", 1)["kind"], "provider");
}

#[test]
fn a_failing_error_hook_of_a_turn_is_reported() {
    let mock = Mock::new(|_| Reply::error(400, "no luck"));
    let hook = "[[hooks]]\non = 'error'\ncommand = ['sh', '-c', 'echo no pager >&2; exit 1']";
    let project = Project::new(&(mock.config() + hook));

    let ran = project.run("run --json hi").expect(1);

    has(&ran.events("notice")[0]["text"], "hook failed: no pager");
    has(&ran.events("error")[0]["message"], "no luck");
}

#[test]
fn a_failure_to_answer_a_forwarded_message_runs_the_error_hook_once() {
    let mock = Mock::new(|request| {
        if request.last().starts_with("editor:") {
            Reply::error(400, "no luck")
        } else {
            Reply::text("fine")
        }
    });
    let config = "[agents.writer]\n[agents.editor]\n\
        [[connections]]\nfrom = 'writer'\nto = 'editor'\n\
        [[connections]]\nfrom = 'editor'\nto = 'writer'\n\
        [[hooks]]\non = 'error'\ncommand = ['sh', '-c', 'echo told >> hook.log']";
    let project = Project::new(&(mock.config() + config));

    project.run("run --agent writer hi").expect(1);

    assert_eq!(project.read("hook.log"), "told\n");
}

#[test]
fn a_trigger_attaches_its_resources_when_its_input_only_speaks_of_them() {
    let mock = Mock::echo();
    let config = "[resources.notes]\ntext = 'out of toner'\n\
        [triggers.daily]\nresources = ['notes']\ninput = 'Sum up the resources.'\nrun = 'default'";
    let project = Project::new(&(mock.config() + config));

    project.ok("trigger daily");

    has(mock.last().last(), "out of toner");
}

#[test]
fn the_log_has_a_flows_steps_and_the_kind_of_its_error() {
    let mut project = team_with(&Mock::echo(), FLOW_WITH_DEAD_TOOL);
    let log = project.path("tandem.log");
    project.set("TANDEM_LOG", log.display());

    project.run("run --agent weak 'my secret'").expect(1);

    let log = project.read("tandem.log");
    for part in [
        "turn started",
        "step started",
        "step ended",
        "turn ended",
        "error=Tool",
    ] {
        has(&log, part);
    }
    lacks(&log, "my secret");
}
