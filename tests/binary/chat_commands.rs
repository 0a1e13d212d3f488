//! The arguments of the chat's commands, and that no command leaves the screen deaf to keys.

use serde_json::Value;

use crate::support::*;

/// More messages than a session's preview has.
const LONG_SESSION: usize = 80;

fn project() -> (Mock, Project) {
    let mock = Mock::new(|request| Reply::text(format!("Heard {}", request.last())));
    let project = Project::new(&mock.config());
    (mock, project)
}

fn latest_id(project: &Project) -> String {
    let sessions = project.json("session list --json");
    sessions[0]["id"].as_str().unwrap().to_owned()
}

/// Stores a session with one turn, and returns its id.
fn store_session(project: &Project, prompt: &str) -> String {
    project.ok(&format!("run {prompt}"));
    latest_id(project)
}

/// Stores sessions until two ids start with the same digit, and returns that digit.
fn ambiguous_start(project: &Project) -> String {
    let mut starts = Vec::new();
    loop {
        let start = store_session(project, "again")[..1].to_owned();
        if starts.contains(&start) {
            return start;
        }
        starts.push(start);
    }
}

/// Stores a session whose last messages can be read and whose first cannot, and returns its id.
fn store_damaged_session(project: &Project) -> String {
    store_session(project, "beavers");
    project.ok("session export -o long.json");

    let mut file: Value = serde_json::from_str(&project.read("long.json")).unwrap();
    let turn = file["messages"].as_array().unwrap().clone();
    file["messages"] = turn.into_iter().cycle().take(LONG_SESSION).collect();
    project.write("long.json", file.to_string());
    project.ok("session import long.json");

    let sessions = "SELECT session FROM messages WHERE position = 70";
    let damage =
        format!("UPDATE messages SET body = '{{' WHERE position = 0 AND session IN ({sessions})");
    sql(project.store(), &damage);
    latest_id(project)
}

#[test]
fn the_start_of_an_id_opens_a_session_that_takes_the_next_message() {
    let (mock, project) = project();
    let id = store_session(&project, "beavers");
    let mut screen = Screen::open(&project, "chat");

    screen
        .send(&format!("/sessions {}", &id[..6]))
        .see("Heard beavers");
    screen.send("otters").see("Heard otters");

    assert_eq!(mock.last().roles(), ["user", "assistant", "user"]);
}

#[test]
fn an_unknown_id_is_named() {
    let (_mock, project) = project();
    let mut screen = Screen::open(&project, "chat");

    screen.send("/sessions zzz").see("no session `zzz`");

    screen.reacts();
}

#[test]
fn an_ambiguous_id_asks_for_more() {
    let (_mock, project) = project();
    let start = ambiguous_start(&project);
    let mut screen = Screen::open(&project, "chat");

    screen
        .send(&format!("/sessions {start}"))
        .see("give more of the id");

    screen.reacts();
}

#[test]
fn an_empty_id_is_refused() {
    let (_mock, project) = project();
    let mut screen = Screen::open(&project, "chat");
    screen.send("/sessions").see("Nothing found.");

    screen.press("Enter").see("no session is named");

    screen.reacts();
}

#[test]
fn a_session_that_fails_after_its_preview_gives_the_keys_back() {
    let (_mock, project) = project();
    let id = store_damaged_session(&project);
    let mut screen = Screen::open(&project, "chat");

    screen.send(&format!("/sessions {}", &id[..6])).see(" ! ");

    screen.see_gone("Heard beavers");
    screen.reacts();
}

#[test]
fn two_sessions_that_are_opened_at_once_both_arrive() {
    let (_mock, project) = project();
    let first = store_session(&project, "beavers");
    let second = store_session(&project, "otters");
    let mut screen = Screen::open(&project, "chat");

    let command = |id: &str| format!("\x1b[200~/sessions {}\x1b[201~\r", &id[..6]);
    screen.write(&(command(&first) + &command(&second)));

    screen.see("beavers").see("otters");
    screen.reacts();
}

#[test]
fn the_debugger_opens_a_session_by_the_start_of_its_id() {
    let (_mock, project) = project();
    let id = store_session(&project, "beavers");
    store_session(&project, "otters");
    let mut screen = Screen::open(&project, "chat");

    screen
        .press("F4 o")
        .see("otters")
        .write(&id[..6])
        .see_gone("otters");
    screen.press("Enter").see("Heard beavers");

    screen.press("F2").reacts();
}

#[test]
fn the_debugger_names_an_unknown_id() {
    let (_mock, project) = project();
    store_session(&project, "beavers");
    let mut screen = Screen::open(&project, "chat");

    screen
        .press("F4 o")
        .see("beavers")
        .write("zzz")
        .see("Nothing found.");
    screen.press("Enter").see("no session `zzz`");

    screen.press("F2").reacts();
}

#[test]
fn a_bad_argument_is_named() {
    let (_mock, project) = project();
    let mut screen = Screen::open(&project, "chat");

    screen.send("/effort huge").see("unknown effort `huge`");

    screen.reacts();
}

#[test]
fn a_mention_is_completed_from_the_folder() {
    let (_mock, project) = project();
    project.write("river notes.txt", "dams");
    let mut screen = Screen::open(&project, "chat");

    screen.write("@riv").see("river notes.txt");

    screen.press("Tab").see("@\"river notes.txt\"");
}
