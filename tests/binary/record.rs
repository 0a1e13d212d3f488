//! What the store keeps of a session, and how much room that takes.

use serde_json::{Value, json};

use crate::support::*;

/// Each call prints 2 kB that no other does.
const NOISY_TOOL: &str = r#"
[agents.default]
tools = ["noise"]
limits.rounds = 1000
[tools.noise]
approval = "allow"
command = ["sh", "-c", "head -c 1500 /dev/urandom | base64"]
"#;

/// Text in lower case that nothing else in a store resembles.
fn noise(seed: u64, length: usize) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..length).map(|_| random.lowercase()).collect()
}

/// Calls the tool this many times, and then answers.
fn calling_for(rounds: usize) -> Mock {
    Mock::new(move |request| {
        if request.messages().len() > 2 * rounds {
            Reply::text("ok")
        } else {
            Reply::calls(&[("noise", json!({}))])
        }
    })
}

/// A project whose store is a file, whichever engine the other tests run on.
fn on_file(config: &str) -> Project {
    let mut project = Project::new(config);
    project.set("TANDEM_DB", "store.db");
    project
}

fn store_bytes(project: &Project) -> String {
    project.read("store.db") + &project.read("store.db-wal")
}

fn store_size(project: &Project) -> u64 {
    project.path("store.db").metadata().unwrap().len()
}

/// How many bytes a command adds to the store.
fn growth(project: &Project, command: &str) -> u64 {
    project.ok("session list");
    let before = store_size(project);

    project.ok(command);
    store_size(project) - before
}

fn latest_id(project: &Project) -> String {
    let sessions = project.json("session list --json");
    sessions[0]["id"].as_str().unwrap().to_owned()
}

/// The body of each request of a session, as text.
fn exported_requests(project: &Project, id: &str) -> Vec<String> {
    let file = project.json(&format!("session export {id}"));
    let exchanges = file["exchanges"].as_array().unwrap();
    exchanges
        .iter()
        .map(|exchange| exchange["request"].to_string())
        .collect()
}

fn sent_requests(mock: &Mock) -> Vec<String> {
    mock.requests()
        .iter()
        .map(|request| request.body.to_string())
        .collect()
}

/// A project with one session of a few rounds.
fn after_rounds(rounds: usize) -> (Mock, Project) {
    let mock = calling_for(rounds);
    let project = Project::new(&(mock.config() + NOISY_TOOL));
    project.ok("run go");
    (mock, project)
}

#[test]
fn four_times_the_rounds_take_about_four_times_the_room() {
    let room_for = |rounds| {
        let mock = calling_for(rounds);
        growth(&on_file(&(mock.config() + NOISY_TOOL)), "run go")
    };

    let short = room_for(15);
    let long = room_for(60);

    assert!(long < 5 * short, "{short} bytes, and then {long}");
}

#[test]
fn an_image_is_stored_once_however_often_it_is_sent() {
    let mock = calling_for(3);
    let project = on_file(&(mock.config() + NOISY_TOOL));
    project.write(
        "scan.png",
        [b"\x89PNG", noise(1, 600_000).as_bytes()].concat(),
    );

    let room = growth(&project, "run 'Read @scan.png'");

    // In base 64, one copy is 800 kB.
    assert!(sent_requests(&mock)[3].len() > 800_000);
    assert!(room < 1_100_000, "{room} bytes");
}

#[test]
fn a_tasks_instructions_are_not_stored_with_each_guess() {
    let mock = Mock::new(|_| Reply::text(r#"{"label": "a"}"#));
    let project = on_file(&mock.config());
    project.task("labels = ['a', 'b']", 40);
    project.write(
        "t.toml",
        format!("instructions = '{}'\nlabels = ['a', 'b']", noise(2, 30_000)),
    );

    let room = growth(&project, "task guess t.toml");

    assert_eq!(mock.requests().len(), 40);
    assert!(room < 40 * 12_000, "{room} bytes");
}

#[test]
fn every_request_comes_back_as_it_was_sent() {
    let (mock, project) = after_rounds(5);

    assert_eq!(
        exported_requests(&project, &latest_id(&project)),
        sent_requests(&mock)
    );
}

#[test]
fn curl_gives_the_request_that_is_asked_for() {
    let (mock, project) = after_rounds(3);

    let command = project.ok("session curl --request 2");

    let words = shlex::split(&command).unwrap();
    assert_eq!(words.last(), sent_requests(&mock).get(1));
}

#[test]
fn an_export_is_laid_out_as_one_json_value() {
    let (_mock, project) = after_rounds(1);

    let file = project.ok("session export");

    let parsed: Value = serde_json::from_str(&file).unwrap();
    assert_eq!(file, format!("{parsed:#}\n"));
}

#[test]
fn an_imported_session_has_the_same_requests() {
    let (mock, project) = after_rounds(2);
    project.ok("session export -o case.json");

    let imported = project.ok("session import case.json");

    assert_eq!(
        exported_requests(&project, imported.trim()),
        sent_requests(&mock)
    );
}

#[test]
fn a_branch_keeps_its_requests_when_its_parent_is_deleted() {
    let (mock, project) = after_rounds(3);
    let parent = latest_id(&project);
    let branch = project.ok("session fork --at 4");

    project.ok(&format!("session delete {parent}"));

    assert_eq!(
        exported_requests(&project, branch.trim()),
        sent_requests(&mock)[..2]
    );
}

#[test]
fn a_branch_keeps_a_teams_work_until_it_is_deleted_too() {
    let mock = Mock::echo();
    let team = "[agents.a]\ninstructions = 'Mind the otters.'\n[teams.pair]\nmembers = ['a']";
    let project = on_file(&(mock.config() + team));
    project.ok("run hello --agent pair");
    let parent = latest_id(&project);
    let branch = project.ok("session fork");
    let timeline = project.ok(&format!("session timeline {branch}"));

    project.ok(&format!("session delete {parent}"));
    assert_eq!(project.ok(&format!("session timeline {branch}")), timeline);
    has(store_bytes(&project), "Mind the otters.");

    project.ok(&format!("session delete {branch}"));
    assert!(!store_bytes(&project).contains("Mind the otters."));
}

#[test]
fn the_inputs_of_a_deleted_chat_cannot_be_recalled() {
    let mock = Mock::echo();
    let project = Project::new(&mock.config());
    let mut screen = Screen::open(&project, "chat");
    screen.send("about otters").see("Echo 0").idle();
    screen.send("/new").see_gone("Echo 0");
    screen.send("about taxes").see("Echo 1").idle();

    screen
        .send("/delete")
        .see("Type yes")
        .send("yes")
        .see_gone("taxes");

    // The history is empty until the session is gone.
    let is_at_oldest = || screen.press("Up").text().contains("│ about otters");
    eventually(is_at_oldest, || "the history never came back".to_owned());
    screen.press("Down").see("│ /new");
    screen.press("Down").see("Write a message");
}

#[test]
fn a_chat_that_was_deleted_elsewhere_says_so() {
    let mock = Mock::echo();
    let project = Project::new(&mock.config());
    let mut screen = Screen::open(&project, "chat");
    screen.send("hello").see("Echo 0").idle();

    project.ok(&format!("session delete {}", latest_id(&project)));

    screen.send("again").see("was deleted elsewhere");
}

#[test]
fn a_call_whose_result_cannot_be_recorded_stops_showing_as_running() {
    let mock = Mock::calling(&[("weather", json!({"city": "Lyon"}))]);
    let project = Project::new(&(mock.config() + WEATHER));
    let mut screen = Screen::open(&project, "chat");
    screen.send("Will I get wet?").see("Run weather?");

    project.ok(&format!("session delete {}", latest_id(&project)));

    screen
        .press("y")
        .see("was deleted elsewhere")
        .see("⊘ no result");
}

#[test]
fn a_turn_under_way_does_not_write_a_deleted_session_back() {
    let (paused, rest) = PausedReply::new("Thinking");
    let mock = Mock::new(move |_| paused.take().unwrap());
    let project = on_file(&mock.config());
    let running = project.spawn("run 'Mind the otters.'");
    mock.wait_for_requests(1);

    project.ok(&format!("session delete {}", latest_id(&project)));
    rest.send(Reply::ending()).unwrap();
    drop(rest);

    has(Finished::of(running).expect(2).err, "was deleted elsewhere");
    assert!(!store_bytes(&project).contains("Mind the otters."));
}

#[test]
fn a_teams_next_member_does_not_start_in_a_deleted_session() {
    let (paused, rest) = PausedReply::new("Thinking");
    let mock = Mock::new(move |_| paused.take().unwrap_or_else(|| Reply::text("Noted")));
    let team = "[agents.a]\n[agents.b]\n[teams.pair]\nmembers = ['a', 'b']\nrun = 'sequential'";
    let project = on_file(&(mock.config() + team));
    let running = project.spawn("run --agent pair 'Mind the otters.'");
    mock.wait_for_requests(1);

    project.ok(&format!("session delete {}", latest_id(&project)));
    rest.send(Reply::ending()).unwrap();
    drop(rest);

    Finished::of(running).expect(2);
    assert_eq!(mock.request_count(), 1);
    assert!(!store_bytes(&project).contains("Mind the otters."));
}

#[test]
fn a_branch_without_the_first_prompt_does_not_keep_it_as_its_title() {
    let mock = Mock::saying("Noted");
    let project = on_file(&mock.config());
    project.ok("run 'Mind the otters.'");
    let parent = latest_id(&project);
    project.ok("session fork --at 0");

    project.ok(&format!("session delete {parent}"));

    assert!(!store_bytes(&project).contains("Mind the otters."));
}

#[test]
fn deleting_a_session_leaves_a_tasks_audit_whole() {
    let mock = Mock::new(|_| Reply::text(r#"{"label": "a"}"#));
    let project = Project::new(&mock.config());
    project.task("labels = ['a', 'b']", 1);
    project.write(
        "t.toml",
        format!("instructions = '{}'\nlabels = ['a', 'b']", noise(3, 3000)),
    );
    project.ok("task guess t.toml");
    project.ok("run hello");

    project.ok(&format!("session delete {}", latest_id(&project)));

    has(project.ok("task audit t 1 --json"), &noise(3, 3000));
}

#[test]
fn deleting_a_session_erases_its_text_and_frees_its_room() {
    let mock = Mock::echo();
    let project = on_file(&mock.config());
    project.ok("run 'another chat'");
    let size_before = store_size(&project);
    let secret = noise(4, 40);
    project
        .pipe(&format!("{secret} {}", noise(5, 200_000)), "run -")
        .expect(0);
    has(store_bytes(&project), &secret);

    project.ok(&format!("session delete {}", latest_id(&project)));

    assert!(!store_bytes(&project).contains(&secret));
    assert!(store_size(&project) <= size_before);
}

#[test]
fn deleting_a_chat_on_the_screen_erases_it_and_its_inputs_at_once() {
    let mock = Mock::echo();
    let project = on_file(&mock.config());
    let secret = noise(6, 20);
    let mut screen = Screen::open(&project, "chat");
    screen.send(&secret).see("Echo 0").idle();
    screen.send(&format!("/rename {}", &secret[..15]));
    has(store_bytes(&project), &secret);

    screen.send("/delete").see("Type yes").send("yes");

    let is_erased = || !store_bytes(&project).contains(&secret[..15]);
    eventually(is_erased, || screen.text());
}

#[test]
fn a_session_is_shown_without_reading_its_requests() {
    let (_mock, project) = after_rounds(1);
    sql(project.store(), "UPDATE exchanges SET request = 'not JSON'");

    has(project.ok("session show"), "ok");
    has(project.ok("session timeline"), "request");
    has(project.run("session curl").expect(1).err, "damaged");
}

#[test]
fn migrating_moves_long_texts_into_pieces_and_changes_no_byte() {
    let project = on_file("");
    project.write("store.db", include_bytes!("../fixtures/format-3.db"));
    let long = noise(7, 50_000);
    let request = format!(r#"{{"z":1.50,"a":123456789012345678901234567890,"text":"é\n{long}"}}"#);
    let message = json!({"agent": "default", "body": {"user": {"text": long}}});
    let rows = format!(
        r#"INSERT INTO sessions VALUES ('old', '', 'default', NULL, NULL, NULL, 1, 'chat', 'null');
           INSERT INTO messages VALUES ('old', 0, '{message}', '', 1);
           WITH RECURSIVE counted (n) AS (SELECT 1 UNION SELECT n + 1 FROM counted LIMIT 20)
           INSERT INTO exchanges (owner, position, body)
           SELECT 'old', 1, '{{"request":{request},"response":"data: x"}}' FROM counted"#
    );
    sql(&project.path("store.db").to_string_lossy(), &rows);
    let size_before = store_size(&project);

    assert_eq!(exported_requests(&project, "old"), vec![request; 20]);
    has(project.ok("session show old"), &long);
    assert!(store_size(&project) < size_before - 900_000);
}
