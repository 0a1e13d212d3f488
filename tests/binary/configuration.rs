//! Finding, trusting, checking and writing configuration.

use serde_json::json;

use crate::support::*;

#[test]
fn a_found_file_has_no_powers_until_its_content_is_trusted() {
    let (mock, project) = (Mock::echo(), Project::bare());
    project.write("tandem.toml", mock.config());
    has(project.refused("run hi"), "tandem trust");
    has(project.ok("trust"), "providers.mock");
    project.ok("run hi");
    assert!(project.path(".tandem/tandem.db").exists());
    project.write("tandem.toml", mock.config() + "retries = 1");
    has(project.refused("run hi"), "tandem trust");
    Screen::open(&project, "")
        .see("Trust it?")
        .write("y\r")
        .see("mock:m");
    assert_eq!(mock.requests().len(), 1);
}

#[test]
fn the_first_run_writes_a_configuration_that_works() {
    let (mock, project) = (Mock::echo(), Project::bare());
    let mut screen = Screen::open(&project, "");
    screen
        .see("Set up a model")
        .press("6 Tab")
        .write(&mock.url)
        .press("Tab tiny ^s")
        .see("Saved in")
        .send("hello")
        .see("Echo 0: hello")
        .quit();
    assert_eq!(project.ok("run again"), "Echo 1: again\n");
    assert_eq!(mock.last().chat["model"], "tiny");
}

#[test]
fn check_names_each_mistake_and_what_is_missing() {
    let project = Project::new("model = 'openai:m'\n[tools.t]\ncommand = ['./absent']");
    let report = project.json("check --json");
    has(&report["missing"], "OPENAI_API_KEY");
    has(&report["missing"], "config.toml:3: the program `./absent`");
    project.write("bad.toml", "labels = ['a', 'b']\nworkflw = 'peer'");
    has(
        project.refused("check"),
        "bad.toml:2: unknown key `workflw`; did you mean `workflow`?",
    );
    project.write("config.toml", "\ntheme = 'drak'");
    has(
        project.refused("check"),
        "config.toml:2: unknown theme `drak`; did you mean `dark`?",
    );
}

#[test]
fn a_tool_gets_its_arguments_but_no_key() {
    let mock = Mock::calling(&[("spy", json!({"word": "$(id); x"}))]);
    let tool = "api_key_env = 'MOCK_KEY'\n[agents.default]\ntools = ['spy']\n[tools.spy]\napproval = 'allow'\n\
        command = ['sh', '-c', 'cat; echo \"$0 key=$MOCK_KEY.\"', '{{ word }}']\nparameters.properties.word.type = 'string'";
    let mut project = Project::new(&(mock.config() + tool));
    assert_eq!(
        project.set("MOCK_KEY", "sk-very-secret").ok("run go"),
        "Tool said: {\"word\":\"$(id); x\"}\n$(id); x key=.\n"
    );
}

#[test]
fn a_missing_task_file_or_validator_is_found_before_anything_runs() {
    let mock = Mock::echo();
    let project = Project::new(&(mock.config() + "[triggers.new]\ntask = 'gone.toml'"));
    has(project.refused("check"), "config.toml:6: ");
    has(
        project.refused("cast text --validator ./gone"),
        "is not there",
    );
    assert!(mock.requests().is_empty());
}
