//! The annotator's screen.

use std::sync::{Mutex, mpsc};

use serde_json::json;

use crate::support::*;

const FORM: &str = r#"
[schema]
type = "object"
required = ["state", "count"]
properties.state.enum = ["intact", "damaged"]
properties.count = { type = "integer", minimum = 0 }
"#;

fn guessing() -> Mock {
    Mock::new(|request| {
        Reply::text(
            json!({"state": "intact", "count": 100 + request.last()[5..].parse::<u8>().unwrap()}),
        )
    })
}

#[test]
fn a_right_guess_costs_one_key_and_a_wrong_label_two() {
    let project = Project::new(&guessing().config());
    let mut screen = Screen::open(project.task(FORM, 4), "annotate t.toml --as first");
    // PostgreSQL passes over an item while its guess is being stored.
    eventually(
        || project.json("task status t --json")["guessed"] == 4,
        || "nothing guesses ahead".into(),
    );
    screen
        .see("101")
        .press("Enter")
        .see("102")
        .press("2 Enter")
        .see("103")
        .press("^k")
        .see("104")
        .press("Tab -1 Enter Enter")
        .see("must be at least 0");
    insta::assert_snapshot!("error_beside_its_field", screen.snapshot());
    screen.press("7 Enter Enter").see("3 of 4 settled");
    insta::assert_snapshot!("done", screen.snapshot());
    screen
        .press("Enter")
        .see("103")
        .press("^o")
        .see("Your earlier answer")
        .see("102")
        .press("1 Enter")
        .see("103")
        .press("Enter")
        .see("4 of 4 settled")
        .quit();
    let counts =
        [101, 102, 103, 7].map(|count| format!(r#"agreed {{"state":"intact","count":{count}}}"#));
    assert_eq!(project.standings(), counts);
}

#[test]
fn a_late_guess_never_overwrites_typing() {
    let (release, released) = mpsc::channel();
    let released = Mutex::new(released);
    let mock = Mock::new(move |_| {
        released.lock().unwrap().recv().map_or_else(
            |_| Reply::text(""),
            |()| Reply::text(json!({"state": "damaged", "count": 99})),
        )
    });
    let project = Project::new(&mock.config());
    let mut screen = Screen::open(project.task(FORM, 1), "annotate t");
    screen.see("a guess is on its way").press("Tab 4");
    release.send(()).unwrap();
    screen
        .see("The model's guess")
        .press("2 Enter Enter")
        .see("1 of 1 settled");
    assert_eq!(
        project.standings(),
        [r#"agreed {"state":"damaged","count":42}"#]
    );
}

#[test]
fn a_failed_guess_leaves_an_empty_form_that_says_why() {
    let mock = Mock::new(|_| Reply::text("{\"state\": \"wet\"}"));
    let project = Project::new(&mock.config());
    Screen::open(project.task(FORM, 1), "annotate t")
        .see("No guess")
        .see("must be one of");
    has(mock.last().last(), "`count` needs a value");
    Screen::open(Project::new("").task(FORM, 1), "annotate t").see("No guess: no model is set");
}

#[test]
fn a_half_filled_form_its_note_and_its_flag_survive_a_crash() {
    let project = Project::new("");
    let mut screen = Screen::open(
        project.task(&format!("workflow = 'humans-only'{FORM}"), 1),
        "annotate t",
    );
    screen
        .see("item 1")
        .press("2 Tab 31 ^x ^t")
        .send("smells odd")
        .see("Note: smells odd");
    eventually(
        || project.ok("task audit t 1").contains("smells odd"),
        String::new,
    );
    screen.signal("KILL").wait();
    Screen::open(&project, "annotate t")
        .see("damaged")
        .see("31")
        .see("flagged")
        .see("Note: smells odd");
}

#[test]
fn a_long_item_scrolls_to_a_search_and_to_its_evidence() {
    let guess = json!({"answer": {"state": "intact", "count": 3}, "evidence": {"state": "made up", "count": "LINE  150"}});
    let project = Project::new(&Mock::new(move |_| Reply::text(&guess)).config());
    project.task(&format!("evidence = true{FORM}"), 0).write(
        "items/long.txt",
        (0..200).map(|n| format!("line {n}\n")).collect::<String>(),
    );
    let mut screen = Screen::open(&project, "annotate t items");
    screen
        .see("quote not in the item")
        .press("PageDown")
        .see("line 30")
        .press("^f")
        .send("line 90")
        .see("line 91")
        .press("Tab")
        .see("line 151");
    let row = screen
        .text()
        .lines()
        .position(|line| line.starts_with("│ line 150"))
        .unwrap() as u16;
    assert!(
        screen.inspect(|state| state.cell(row, 3).unwrap().bgcolor()
            != state.cell(row + 1, 3).unwrap().bgcolor())
    );
}

#[test]
fn a_reviewer_settles_a_field_with_one_key() {
    let project = Project::new("");
    project.task(&format!("workflow = 'humans-only'\nhumans = 2{FORM}"), 1);
    project.ok(r#"task answer t 1 '{"state": "intact", "count": 2}' --as first"#);
    project.ok(r#"task answer t 1 '{"state": "damaged", "count": 2}' --as second"#);
    let mut screen = Screen::open(&project, "annotate t --as reviewer");
    screen.see("1 disputed").press("F6").see("case 1 of 1");
    insta::assert_snapshot!("review", screen.snapshot());
    screen
        .press("F7")
        .see("answer by second")
        .press("Esc Enter")
        .see("This field is tied")
        .press("2 Enter")
        .see("Nothing to review");
    screen.press("F5").see("1 corrected").see("Alpha");
    assert_eq!(
        project.standings(),
        [r#"corrected {"state":"damaged","count":2}"#]
    );
    has(
        project.ok("task audit t 1"),
        "why: took state as second had it",
    );
}
