//! Named prompts, and resources.

use crate::support::*;

const REVIEW: &str = r#"
[prompts.review]
description = "Reviews a text"
arguments = "{text: str, tone: 'kind' | 'blunt'}"
defaults = { tone = "kind" }
messages = [{ user = "Be {{ tone }}." }, { assistant = "I will." }]
text = "Review: {{ text }}"
"#;

/// Each run of the first processor adds a line to the file `runs`.
const NOTES: &str = r#"
[agents.default]
resources = ["notes"]
[resources.notes]
paths = ["notes/**/*.md"]
processors = [
  { command = ["sh", "-c", "echo >> runs; tr a-z A-Z"] },
  { command = ["false"], optional = true },
  { template = "{{ name }} says {{ text }}" },
]
"#;

#[test]
fn a_prompt_has_turns_and_defaults_and_its_arguments_are_no_templates() {
    let mock = Mock::echo();
    let project = Project::with_model(&mock, REVIEW);

    project.ok("run --prompt review 'text={{ 7 * 7 }}'");

    assert_eq!(
        mock.last().messages(),
        ["Be kind.", "I will.", "Review: {{ 7 * 7 }}"]
    );
}

#[test]
fn a_prompt_that_lacks_an_argument_is_refused() {
    let refusal = Project::new(REVIEW).refused("prompt show review tone=blunt");

    has(refusal, "`text` needs a value");
}

#[test]
fn a_prompt_is_completed_and_a_form_asks_for_the_rest() {
    let mock = Mock::echo();
    let project = Project::with_model(&mock, REVIEW);
    let mut screen = Screen::open(&project, "");

    screen.write("/rev").see("Reviews a text");
    screen.press("Tab").write("tone=b").see("tone=blunt");
    screen.press("Enter").see("type to replace");
    screen.press("mine ^s").see("Echo 0: Review: mine");

    assert_eq!(mock.last().first(), "Be blunt.");
}

#[test]
fn a_group_gathers_resources_of_every_kind() {
    let mock = Mock::echo();
    let site = Mock::new(|_| Reply::raw(200, "content-type: text/html\r\n", "<p>online</p>"));
    let config = r#"
        [agents.default]
        resources = ["all"]
        [resources]
        all = { group = ["rule", "notes", "today", "page", "logo"] }
        rule = { text = "Be exact." }
        notes = { paths = ["notes/*.md"] }
        today = { command = ["echo", "Tuesday"] }
        page = { url = "SITE" }
        logo = { image = "logo.png" }
    "#;
    let project = Project::with_model(&mock, &config.replace("SITE", &site.url));
    project
        .write("notes/a.md", "buy milk")
        .write("logo.png", b"\x89PNG");

    project.ok("run hi");

    for part in ["Be exact.", "buy milk", "Tuesday", "online", "image/png"] {
        has(mock.last().body, part);
    }
}

#[test]
fn a_resource_is_attached_when_a_message_names_it() {
    let mock = Mock::new(|request| Reply::text(format!("Reply {}", request.number)));
    let project = Project::with_model(&mock, "[resources]\nextra = { text = 'on request' }");
    let mut screen = Screen::open(&project, "");

    screen.turn("one", "Reply 0");
    lacks(mock.last().body, "on request");

    screen.turn("two @extra", "Reply 1");
    has(mock.last().body, "on request");
}

#[test]
fn the_files_that_match_pass_through_the_processors() {
    let mock = Mock::echo();
    let project = Project::with_model(&mock, NOTES);
    project
        .write("notes/deep/a.md", "old")
        .write("notes/b.txt", "left out");

    project.ok("run hi");

    has(mock.last().first(), "notes/deep/a.md says OLD");
    lacks(mock.last().body.to_string().to_lowercase(), "left out");
}

#[test]
fn a_file_is_processed_again_only_when_it_has_changed() {
    let mock = Mock::echo();
    let project = Project::with_model(&mock, NOTES);
    project.write("notes/a.md", "old");
    let mut screen = Screen::open(&project, "");
    screen.turn("one", "Echo 0").turn("two", "Echo 1");

    project.write("notes/a.md", "new");
    screen.turn("three", "Echo 2");

    has(mock.last().first(), "says NEW");
    assert_eq!(project.read("runs").lines().count(), 2);
}

#[test]
fn a_processor_that_fails_fails_its_resource() {
    let config = r#"
        [resources]
        broken = { text = "x", processors = [{ command = ["false"] }] }
    "#;

    has(
        Project::new(config).refused("resource show broken"),
        "a processor failed",
    );
}
