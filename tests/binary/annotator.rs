//! The annotator's screen.

use serde_json::json;

use crate::support::*;

const FORM: &str = r#"
[schema]
type = "object"
required = ["state", "count"]
properties.state.enum = ["intact", "damaged"]
properties.count = { type = "integer", minimum = 0 }
"#;

fn intact(count: usize) -> String {
    format!("agreed {}", json!({"state": "intact", "count": count}))
}

#[test]
fn four_guesses_are_accepted_corrected_skipped_and_revisited() {
    let mock = Mock::new(|request| {
        Reply::text(json!({"state": "intact", "count": 100 + request.item_number()}))
    });
    let project = Project::with_model(&mock, "");
    project.task(FORM, 4);
    let mut screen = Screen::open(&project, "annotate t.toml --as first");
    // PostgreSQL passes over an item while its guess is being stored.
    wait_until("every item is guessed", || {
        project.task_status()["guessed"] == 4
    });

    // A right guess costs one key, a wrong label two, and a skip one.
    screen.see("101").press("Enter");
    screen.see("102").press("2 Enter");
    screen.see("103").press("^k");

    // A value that does not fit keeps the form open.
    screen.see("104").press("Tab -1 Enter Enter");
    screen.see("must be at least 0");
    insta::assert_snapshot!("error_beside_its_field", screen.snapshot());
    screen.press("7 Enter Enter").see("3 of 4 settled");
    insta::assert_snapshot!("done", screen.snapshot());

    // The skipped item comes back, and an earlier answer can be changed.
    screen.press("Enter").see("103");
    screen.press("^o").see("Your earlier answer").see("102");
    screen.press("1 Enter").see("103");
    screen.press("Enter").see("4 of 4 settled").quit();

    assert_eq!(project.standings(), [101, 102, 103, 7].map(intact));
}

#[test]
fn a_late_guess_never_overwrites_typing() {
    let (paused, rest) = PausedReply::new("");
    let mock = Mock::new(move |_| paused.take().unwrap());
    let project = Project::with_model(&mock, "");
    project.task(FORM, 1);
    let mut screen = Screen::open(&project, "annotate t");

    screen.see("a guess is on its way").press("Tab 4");
    let guess = json!({"state": "damaged", "count": 99});
    rest.send(Reply::text_delta(guess) + &Reply::ending())
        .unwrap();
    screen.see("The model's guess").press("2 Enter Enter");
    screen.see("1 of 1 settled");

    assert_eq!(
        project.standings(),
        [r#"agreed {"state":"damaged","count":42}"#]
    );
}

#[test]
fn a_failed_guess_leaves_an_empty_form_that_says_why() {
    let mock = Mock::saying(json!({"state": "wet"}));
    let project = Project::with_model(&mock, "");
    project.task(FORM, 1);

    let mut screen = Screen::open(&project, "annotate t");

    screen.see("No guess").see("must be one of");
    has(mock.last().last(), "`count` needs a value");
}

#[test]
fn without_a_model_the_form_says_why_it_has_no_guess() {
    let project = Project::with_task(FORM, 1);

    Screen::open(&project, "annotate t").see("No guess: no model is set");
}

#[test]
fn a_half_filled_form_its_note_and_its_flag_survive_a_crash() {
    let project = Project::with_task(&format!("workflow = 'humans-only'{FORM}"), 1);
    let mut screen = Screen::open(&project, "annotate t");
    screen.see("item 1").press("2 Tab 31 ^x ^t");
    screen.send("smells odd").see("Note: smells odd");
    wait_until("the note is stored", || {
        project.ok("task audit t 1").contains("smells odd")
    });

    screen.signal("KILL").wait();

    let mut screen = Screen::open(&project, "annotate t");
    screen.see("● damaged").see("31").see("flagged");
    screen.see("Note: smells odd");
}

/// One item of 200 lines. Its guess quotes line 150 for `count`, and nothing real for `state`.
fn long_item() -> Project {
    let mock = Mock::saying(json!({
        "answer": {"state": "intact", "count": 3},
        "evidence": {"state": "made up", "count": "LINE  150"},
    }));
    let lines: String = (0..200).map(|number| format!("line {number}\n")).collect();

    let project = Project::with_model(&mock, "");
    project.task(&format!("evidence = true{FORM}"), 0);
    project.write("items/long.txt", lines);
    project
}

#[test]
fn a_long_item_scrolls_by_pages_and_to_a_search() {
    let project = long_item();
    let mut screen = Screen::open(&project, "annotate t items");
    screen.see("quote not in the item");

    screen.press("PageDown").see("line 30");
    screen.press("^f").send("line 90").see("line 91");
}

#[test]
fn a_long_item_scrolls_to_a_fields_evidence_and_highlights_it() {
    let project = long_item();
    let mut screen = Screen::open(&project, "annotate t items");

    screen.see("quote not in the item").press("Tab");
    screen.see("line 151");

    let quoted = screen
        .text()
        .lines()
        .position(|row| row.starts_with("│ line 150"));
    let quoted = quoted.unwrap() as u16;
    let background = |row| screen.inspect(|state| state.cell(row, 3).unwrap().bgcolor());
    assert_ne!(background(quoted), background(quoted + 1));
}

#[test]
fn a_reviewer_settles_a_field_with_one_key() {
    let project = Project::with_task(&format!("workflow = 'humans-only'\nhumans = 2{FORM}"), 1);
    project.answer("1", "first", &json!({"state": "intact", "count": 2}));
    project.answer("1", "second", &json!({"state": "damaged", "count": 2}));

    // The reviewer opens the case, and reads its audit.
    let mut screen = Screen::open(&project, "annotate t --as reviewer");
    screen.see("1 disputed").press("F6").see("case 1 of 1");
    insta::assert_snapshot!("review", screen.snapshot());
    screen.press("F7").see("answer by second");

    // A tie must be decided.
    screen.press("Esc Enter").see("This field is tied");
    screen.press("2 Enter").see("Nothing to review");

    screen.press("F5").see("Alpha").see("1 corrected");
    assert_eq!(
        project.standings(),
        [r#"corrected {"state":"damaged","count":2}"#]
    );
    has(
        project.ok("task audit t 1"),
        "why: took state as second had it",
    );
}
