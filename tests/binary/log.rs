//! The log that `TANDEM_LOG` asks for.

use std::os::unix::fs::PermissionsExt;

use serde_json::json;

use crate::support::*;

const KEY: &str = "sk-0123456789abcdef";

/// Runs a turn that is refused once, with the key in the refusal, and then calls a tool.
fn logged_turn() -> Project {
    let mock = Mock::new(|request| match request.number {
        0 => Reply::error(500, &format!("no luck with {KEY}")),
        1 => Reply::calls(&[("weather", json!({"city": "Reykjavik"}))]),
        _ => Reply::text("Bring an umbrella"),
    });
    let config = format!(
        "{}api_key_env = 'MOCK_KEY'\n{WEATHER}approval = 'allow'",
        mock.config()
    );

    let mut project = Project::new(&config);
    project.set("MOCK_KEY", KEY).set("TANDEM_LOG", "tandem.log");
    project.ok("run 'Is it wet outside?'");
    project
}

#[test]
fn the_log_tells_what_happened() {
    let log = logged_turn().read("tandem.log");

    for fact in ["started", "status=500", "weather"] {
        has(&log, fact);
    }
}

#[test]
fn the_log_holds_no_key_and_nothing_that_was_said() {
    let log = logged_turn().read("tandem.log");

    has(&log, "weather");
    for secret in [KEY, "wet outside", "Reykjavik", "drizzle", "umbrella"] {
        lacks(&log, secret);
    }
}

#[test]
fn the_log_says_which_hook_failed() {
    let mock = Mock::echo();
    let hooks = "[[hooks]]\non = 'before_turn'\ncommand = ['true']\n\
                 [[hooks]]\non = 'before_turn'\ncommand = ['false']";
    let mut project = Project::new(&(mock.config() + hooks));
    project.set("TANDEM_LOG", "tandem.log");

    project.run("run hello");

    has(
        project.read("tandem.log"),
        r#"a hook failed hook=2 point=BeforeTurn cause="exit code 1""#,
    );
}

#[test]
fn the_log_is_for_its_owner_alone() {
    let log = logged_turn().path("tandem.log").metadata().unwrap();

    assert_eq!(log.permissions().mode() & 0o777, 0o600);
}

#[test]
fn the_log_is_not_written_into_a_store() {
    let mut project = Project::new("");
    project.ok("session list --db work.db");
    project.set("TANDEM_LOG", "work.db");

    has(
        project.refused("session list"),
        "work.db belongs to a store",
    );
}

#[test]
fn a_log_that_cannot_be_written_is_an_error() {
    let mut project = Project::new("");
    project.set("TANDEM_LOG", "missing/tandem.log");

    has(
        project.refused("session list"),
        "TANDEM_LOG: cannot write missing/tandem.log",
    );
}
