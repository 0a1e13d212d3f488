//! Finding, trusting, checking and writing configuration.

use serde_json::json;

use crate::support::*;

/// Its `tandem.toml` was trusted, and has changed since.
fn changed_after_trust(mock: &Mock) -> Project {
    let project = Project::bare();
    project.write("tandem.toml", mock.config());
    project.ok("trust");

    project.write("tandem.toml", mock.config() + "retries = 1");
    project
}

#[test]
fn a_found_file_has_no_powers_until_it_is_trusted() {
    let mock = Mock::echo();
    let project = Project::bare();
    project.write("tandem.toml", mock.config());

    has(project.refused("run hi"), "tandem trust");
    has(project.ok("trust"), "providers.mock");

    assert_eq!(project.ok("run hi"), "Echo 0: hi\n");
    assert!(project.path(".tandem/tandem.db").exists());
}

#[test]
fn a_file_that_has_changed_is_no_longer_trusted() {
    let mock = Mock::echo();
    let project = changed_after_trust(&mock);

    let refusal = project.refused("run hi");

    has(refusal, "tandem trust");
    assert_eq!(mock.request_count(), 0);
}

#[test]
fn the_screen_asks_whether_to_trust_a_file() {
    let project = changed_after_trust(&Mock::echo());
    let mut screen = Screen::open(&project, "");

    screen.see("Trust it?").write("y\r");

    screen.see("default · mock:m").send("hi").see("Echo 0: hi");
}

#[test]
fn the_first_run_writes_a_configuration_that_works() {
    let mock = Mock::echo();
    let project = Project::bare();
    let mut screen = Screen::open(&project, "");

    screen.see("Set up a model").press("6 Tab").write(&mock.url);
    screen.press("Tab tiny ^s").see("Saved in");

    screen.send("hello").see("Echo 0: hello").quit();
    assert_eq!(project.ok("run again"), "Echo 1: again\n");
    assert_eq!(mock.last().chat["model"], "tiny");
}

#[test]
fn check_names_a_missing_key_and_a_missing_program() {
    let project = Project::new("model = 'openai:m'\n[tools.t]\ncommand = ['./absent']");

    let report = project.json("check --json");

    has(&report["missing"], "OPENAI_API_KEY");
    has(&report["missing"], "config.toml:3: the program `./absent`");
}

#[test]
fn check_names_a_misspelt_key_in_a_task() {
    let project = Project::new("");
    project.write("bad.toml", "labels = ['a', 'b']\nworkflw = 'peer'");

    let refusal = project.refused("check");

    has(
        refusal,
        "bad.toml:2: unknown key `workflw`; did you mean `workflow`?",
    );
}

#[test]
fn check_names_a_misspelt_theme() {
    let project = Project::new("\ntheme = 'drak'");

    let refusal = project.refused("check");

    has(
        refusal,
        "config.toml:2: unknown theme `drak`; did you mean `dark`?",
    );
}

#[test]
fn check_names_the_line_of_a_missing_task_file() {
    let project = Project::new("[triggers.new]\ntask = 'gone.toml'");

    let refusal = project.refused("check");

    has(&refusal, "config.toml:2: ");
    has(&refusal, "gone.toml");
}

#[test]
fn a_missing_validator_is_found_before_the_model_is_asked() {
    let mock = Mock::echo();
    let project = Project::with_model(&mock, "");

    let refusal = project.refused("cast text --validator ./gone");

    has(refusal, "is not there");
    assert_eq!(mock.request_count(), 0);
}

#[test]
fn a_tool_gets_its_arguments_but_no_key() {
    let mock = Mock::calling(&[("spy", json!({"word": "$(id); x"}))]);
    let config = r#"
        api_key_env = "MOCK_KEY"
        [agents.default]
        tools = ["spy"]
        [tools.spy]
        approval = "allow"
        command = ["sh", "-c", 'cat; echo "$0 key=$MOCK_KEY."', "{{ word }}"]
        parameters.properties.word.type = "string"
    "#;
    let mut project = Project::with_model(&mock, config);
    project.set("MOCK_KEY", "sk-very-secret");

    let output = project.ok("run go");

    assert_eq!(
        output,
        "Tool said: {\"word\":\"$(id); x\"}\n$(id); x key=.\n"
    );
}
