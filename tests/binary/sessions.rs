//! Stored sessions, branches, and what of them a model is sent.

use serde_json::json;

use crate::support::*;

#[test]
fn sessions_are_listed_exported_imported_forked_and_deleted() {
    let mock = Mock::echo();
    let project = Project::new(&mock.config());
    let id = project.run("run 'about otters' --json").events("done")[0]["session"]
        .as_str()
        .unwrap()
        .to_owned();
    project.ok(&format!("run 'and beavers' --resume {}", &id[..6]));
    project.ok("run 'about tax'");
    assert_eq!(project.json("session list BEAVERS --json")[0]["id"], id);
    has(
        project.ok(&format!("session export {id} --format markdown")),
        "## You\n\nand beavers",
    );

    project.ok(&format!("session export {id} -o saved.json"));
    let copy = project.ok("session import saved.json");
    assert_eq!(
        project.ok(&format!("session show {copy}")),
        project.ok(&format!("session show {id}"))
    );
    let branch = project.ok(&format!("session fork {id} --at 2"));
    project.ok(&format!("run instead --resume {branch}"));
    assert_eq!(
        mock.last().messages(),
        ["about otters", "Echo 0: about otters", "instead"]
    );

    project.ok(&format!("session rename {id} Rodents"));
    has(project.ok("session list"), "Rodents");
    project.ok(&format!("session delete {id}"));
    has(project.refused(&format!("session show {id}")), "no session");
}

#[test]
fn an_exported_session_plays_back_without_its_model() {
    let mock = Mock::calling(&[("weather", json!({"city": "Lyon"}))]);
    let project = Project::new(&format!("{}{WEATHER}approval = 'allow'", mock.config()));
    let live = project.ok("run hi");
    project.ok("session export -o tape.json");
    project.write("config.toml", format!("model = 'tape:m'\n[providers.tape]\napi = 'replay'\nrecording = 'tape.json'\n{WEATHER}approval = 'allow'"));
    assert_eq!((project.ok("run hi"), mock.requests().len()), (live, 2));
}

#[test]
fn editing_and_regenerating_fork_and_keep_the_old_branch() {
    let mock = Mock::echo();
    let project = Project::new(&mock.config());
    let mut screen = Screen::open(&project, "chat");
    screen
        .send("one")
        .see("Echo 0")
        .idle()
        .send("two")
        .see("Echo 1")
        .idle();
    screen
        .send("/regenerate")
        .see("Echo 2: two")
        .lose("Echo 1")
        .idle();
    screen
        .press("Tab Up e")
        .see("starts a new branch")
        .send(" and a half")
        .see("Echo 3: two and a half")
        .idle();
    assert_eq!(
        mock.last().messages(),
        ["one", "Echo 0: one", "two and a half"]
    );
    screen
        .press("^r")
        .see("branch")
        .write("1:")
        .lose("branch")
        .see("› one")
        .press("Enter")
        .see("Echo 1: two")
        .quit();
    assert_eq!(
        project
            .json("session list --json")
            .as_array()
            .unwrap()
            .len(),
        3
    );
}

#[test]
fn a_session_runs_on_in_the_background() {
    let mock = Mock::new(|request| match request.last().as_str() {
        "slow" => Reply::calls(&[("wait", json!({}))]),
        last => Reply::text(format!("Heard {last}")),
    });
    let tool = "[agents.default]\ntools = ['*']\n[tools.wait]\napproval = 'allow'\ncommand = ['sh', '-c', 'until cat gate; do sleep 0.05; done']";
    let project = Project::new(&(mock.config() + tool));
    let mut screen = Screen::open(&project, "chat");
    screen
        .send("slow")
        .see("● running")
        .press("^n")
        .see("● slow")
        .send("quick")
        .see("Heard quick");
    project.write("gate", "open");
    screen
        .lose("● slow")
        .press("^t")
        .see("Heard open")
        .send("/rename Gate")
        .see("Gate │")
        .send("/export out.md")
        .see("Wrote out.md");
    has(project.read("out.md"), "# Gate");
    screen
        .send("/delete")
        .see("Type yes")
        .send("yes")
        .see("Heard quick")
        .quit();
    assert_eq!(
        project
            .json("session list --json")
            .as_array()
            .unwrap()
            .len(),
        1
    );
}

#[test]
fn the_context_is_a_projection_that_can_be_seen() {
    let mock = Mock::new(|request| {
        Reply::text(if request.messages()[0].starts_with("Summarise") {
            "GIST".into()
        } else {
            format!("reply {}", request.number)
        })
    });
    let project = Project::new(&(mock.config() + "[prices.'mock:m']\ninput = 1000\noutput = 2000"));
    let mut screen = Screen::open(&project, "chat");
    screen
        .send("keep")
        .see("reply 0")
        .idle()
        .press("Tab Up p")
        .see("[pinned")
        .press("Esc");
    screen
        .send("drop")
        .see("reply 1")
        .idle()
        .send("/exclude")
        .see("[left out")
        .send("/inject assistant: planted")
        .see("planted");
    screen.send("three").see("reply 2").idle();
    assert_eq!(
        mock.last().messages(),
        ["keep", "reply 0", "drop", "planted", "three"]
    );
    screen
        .send("/compact")
        .see("Summary of the earlier")
        .idle()
        .send("/context")
        .see("GIST")
        .press("Esc")
        .send("four")
        .see("reply 4")
        .idle();
    assert!(mock.last().messages()[0].ends_with("GIST\n\nkeep\n\nthree"));
    assert_eq!(mock.last().messages()[1..], ["reply 2", "four"]);
    screen
        .send("/usage")
        .see("Last turn: 9 tokens in, 4 out, $0.0170")
        .see("This session: 45 tokens in, 20 out, $0.0850")
        .quit();
    has(project.ok("session show"), "reply 1");
    Screen::open(&project, "chat --resume").see("65 tokens");
}

#[test]
fn a_file_is_completed_and_attached() {
    let mock = Mock::new(|_| Reply::text("Read."));
    let project = Project::new(&mock.config());
    project.write("notes/plan.txt", "buy milk");
    Screen::open(&project, "chat")
        .write("see @no")
        .see("notes/")
        .press("Tab")
        .see("notes/plan.txt")
        .press("Tab Enter")
        .see("Read.");
    has(
        mock.last().last(),
        "<file name=\"notes/plan.txt\">\nbuy milk",
    );
}

#[test]
fn after_a_crash_every_call_has_a_result() {
    let mock = Mock::new(|request| {
        if request.number == 0 {
            Reply::calls(&[("weather", json!({"city": "Lyon"}))])
        } else {
            Reply::text("Fine")
        }
    });
    let project = Project::new(&(mock.config() + WEATHER));
    Screen::open(&project, "chat")
        .send("go")
        .see("Run weather?")
        .signal("KILL")
        .wait();
    Screen::open(&project, "chat --resume")
        .see("⊘ cancelled")
        .send("again")
        .see("Fine");
    has(&mock.last().messages()[2], "interrupted");
}
