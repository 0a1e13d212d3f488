//! Stored sessions, branches, and what of them a model is sent.

use serde_json::json;

use crate::support::*;

/// A session of two turns, `about otters` and `and beavers`.
struct Stored {
    mock: Mock,
    project: Project,
    id: String,
}

impl Stored {
    fn new() -> Self {
        let mock = Mock::echo();
        let project = Project::with_model(&mock, "");
        let done = project
            .run("run 'about otters' --json")
            .expect(0)
            .event("done");
        project.ok("run 'and beavers' --resume");

        let id = done["session"].as_str().unwrap().to_owned();
        Self { mock, project, id }
    }
}

#[test]
fn a_session_is_resumed_by_the_start_of_its_id() {
    let Stored { mock, project, id } = Stored::new();
    project.ok("run 'about tax'");

    project.ok(&format!("run again --resume {}", &id[..6]));

    assert_eq!(mock.last().first(), "about otters");
}

#[test]
fn the_screen_opens_a_session_by_the_start_of_its_id_and_still_takes_keys() {
    let Stored { project, id, .. } = Stored::new();
    let mut screen = Screen::open(&project, "chat");

    screen.send(&format!("/sessions {}", &id[..6]));

    screen.see("Echo 1: and beavers").reacts();
}

#[test]
fn sessions_are_found_by_the_words_of_any_message() {
    let Stored { project, id, .. } = Stored::new();
    project.ok("run 'about tax'");

    let found = project.json("session list BEAVERS --json");

    assert_eq!(values_at(elements(&found), "/id"), [id]);
}

#[test]
fn a_session_is_exported_as_markdown() {
    let Stored { project, id, .. } = Stored::new();

    let markdown = project.ok(&format!("session export {id} --format markdown"));

    has(markdown, "## You\n\nand beavers");
}

#[test]
fn an_exported_session_is_imported_as_a_copy() {
    let Stored { project, id, .. } = Stored::new();
    project.ok(&format!("session export {id} -o saved.json"));

    let copy = project.ok("session import saved.json");

    assert_eq!(project.sessions().len(), 2);
    assert_eq!(
        project.ok(&format!("session show {copy}")),
        project.ok(&format!("session show {id}"))
    );
}

#[test]
fn a_fork_goes_on_from_an_earlier_message() {
    let Stored { mock, project, id } = Stored::new();

    let branch = project.ok(&format!("session fork {id} --at 2"));
    project.ok(&format!("run instead --resume {branch}"));

    assert_eq!(
        mock.last().messages(),
        ["about otters", "Echo 0: about otters", "instead"]
    );
}

#[test]
fn a_session_is_renamed() {
    let Stored { project, id, .. } = Stored::new();

    project.ok(&format!("session rename {id} Rodents"));

    has(project.ok("session list"), "Rodents");
}

#[test]
fn a_session_is_deleted() {
    let Stored { project, id, .. } = Stored::new();

    project.ok(&format!("session delete {id}"));

    has(project.refused(&format!("session show {id}")), "no session");
}

#[test]
fn an_exported_session_plays_back_without_its_model() {
    let mock = Mock::calling(&[weather_in("Lyon")]);
    let project = Project::with_model(&mock, &allowed_weather());
    let live = project.ok("run hi");
    project.ok("session export -o tape.json");

    let playback = r#"
        model = "tape:m"
        [providers.tape]
        api = "replay"
        recording = "tape.json"
    "#;
    project.write("config.toml", playback.to_owned() + &allowed_weather());

    assert_eq!(project.ok("run hi"), live);
    assert_eq!(mock.request_count(), 2);
}

#[test]
fn editing_and_regenerating_fork_and_keep_the_old_branch() {
    let mock = Mock::echo();
    let project = Project::with_model(&mock, "");
    let mut screen = Screen::open(&project, "chat");
    screen.turn("one", "Echo 0").turn("two", "Echo 1");

    // Each makes a branch without the reply that it replaces.
    screen.turn("/regenerate", "Echo 2: two").see_gone("Echo 1");
    screen.press("Tab Up e").see("starts a new branch");
    screen.turn(" and a half", "Echo 3: two and a half");
    assert_eq!(
        mock.last().messages(),
        ["one", "Echo 0: one", "two and a half"]
    );

    // A search for the first reply finds only the original.
    screen.press("^r").see("branch");
    screen.write("1:").see_gone("branch").see("› one");
    screen.press("Enter").see("Echo 1: two").reacts().quit();
    assert_eq!(project.sessions().len(), 3);
}

#[test]
fn a_session_runs_on_in_the_background() {
    let mock = Mock::new(|request| match request.last().as_str() {
        "slow" => Reply::call("wait", json!({})),
        last => Reply::text(format!("Heard {last}")),
    });
    let config = r#"
        [agents.default]
        tools = ["*"]
        [tools.wait]
        approval = "allow"
        command = ["sh", "-c", "until [ -s gate ]; do sleep 0.05; done; cat gate"]
    "#;
    let project = Project::with_model(&mock, config);
    let mut screen = Screen::open(&project, "chat");
    screen.send("slow").see("● running");

    screen.press("^n").see("● slow");
    screen.send("quick").see("Heard quick");
    project.write("gate", "open");

    screen
        .see_gone("● slow")
        .press("^t")
        .see("Heard open")
        .reacts();
}

/// A screen with two sessions open. It shows the second.
fn with_two_open_sessions() -> (Project, Screen) {
    let project = Project::with_model(&Mock::echo(), "");
    let mut screen = Screen::open(&project, "chat");

    screen.turn("one", "Echo 0: one");
    screen
        .press("^n")
        .see_gone("Echo 0")
        .turn("two", "Echo 1: two");
    (project, screen)
}

#[test]
fn a_new_title_shows_in_the_sessions_tab_and_in_its_export() {
    let (project, mut screen) = with_two_open_sessions();

    screen.press("^t").see("Echo 0: one");
    screen.send("/rename Gate").see("Gate │");
    screen.send("/export out.md").see("Wrote out.md");

    has(project.read("out.md"), "# Gate");
}

#[test]
fn deleting_on_the_screen_asks_first_and_goes_to_another_session() {
    let (project, mut screen) = with_two_open_sessions();

    screen.send("/delete").see("Type yes");
    screen.send("yes").see("Echo 0: one").reacts().quit();

    assert_eq!(values_at(&project.sessions(), "/title"), ["one"]);
}

/// Says `reply N`, and summarises as `GIST`.
fn numbering_its_replies() -> Mock {
    Mock::new(|request| {
        if request.asks_for_summary() {
            return Reply::text("GIST");
        }
        Reply::text(format!("reply {}", request.number))
    })
}

#[test]
fn an_excluded_message_is_stored_but_not_sent_and_an_injected_one_is_sent() {
    let mock = numbering_its_replies();
    let project = Project::with_model(&mock, "");
    let mut screen = Screen::open(&project, "chat");
    screen.turn("one", "reply 0");

    screen.send("/exclude").see("[left out");
    screen
        .send("/inject assistant: planted")
        .see_gone("/inject");
    screen.see("planted");
    screen.turn("two", "reply 1");

    assert_eq!(mock.last().messages(), ["one", "planted", "two"]);
    has(project.ok("session show"), "reply 0");
}

#[test]
fn compacting_keeps_a_pinned_message_and_the_latest_turn() {
    let mock = numbering_its_replies();
    let project = Project::with_model(&mock, "");
    let mut screen = Screen::open(&project, "chat");
    screen.turn("keep", "reply 0").press("Tab Up p");
    screen.see("[pinned").press("Esc");
    screen.turn("drop", "reply 1").turn("three", "reply 2");

    screen.turn("/compact", "Summary of the earlier");
    screen.send("/context").see("The next request").see("GIST");
    screen.press("Esc").turn("four", "reply 4");

    let messages = mock.last().messages();
    assert!(
        messages[0].ends_with("GIST\n\nkeep\n\nthree"),
        "{messages:?}"
    );
    assert_eq!(messages[1..], ["reply 2", "four"]);
    has(project.ok("session show"), "reply 1");
}

#[test]
fn usage_counts_every_turn_and_summary_and_outlives_the_screen() {
    let prices = "[prices.'mock:m']\ninput = 1000\noutput = 2000";
    let project = Project::with_model(&numbering_its_replies(), prices);
    let mut screen = Screen::open(&project, "chat");
    screen.turn("one", "reply 0").turn("two", "reply 1");
    screen.turn("/compact", "Summary of the earlier");
    screen.turn("three", "reply 3");

    screen.send("/usage");

    screen.see("Last turn: 9 tokens in, 4 out, $0.0170");
    screen.see("This session: 36 tokens in, 16 out, $0.0680");
    screen.quit();
    Screen::open(&project, "chat --resume").see("52 tokens");
}

#[test]
fn a_file_is_completed_and_attached() {
    let mock = Mock::saying("Read.");
    let project = Project::with_model(&mock, "");
    project.write("notes/plan.txt", "buy milk");
    let mut screen = Screen::open(&project, "chat");

    screen.write("see @no").see("notes/");
    screen.press("Tab").see("notes/plan.txt");
    screen.press("Tab Enter").see("Read.");

    has(
        mock.last().last(),
        "<file name=\"notes/plan.txt\">\nbuy milk",
    );
}

#[test]
fn after_a_crash_every_call_has_a_result() {
    let mock = Mock::first_then(|| Reply::calls(&[weather_in("Lyon")]), "Fine");
    let project = Project::with_model(&mock, WEATHER);
    Screen::open(&project, "chat")
        .send("go")
        .see("Run weather?")
        .signal("KILL")
        .wait();

    let mut screen = Screen::open(&project, "chat --resume");
    screen.see("⊘ cancelled").send("again").see("Fine");

    has_each(&mock.last().tool_results(), &["interrupted"]);
}
