//! What keeps the screen from storing an answer that its person did not mean.

use serde_json::{Value, json};

use crate::support::*;

/// Every item has the guess `a`.
fn guessed_task(items: usize) -> Project {
    let guess = |item| json!({"item": item, "model": "m", "label": "a"});
    let guesses: Vec<Value> = (1..=items).map(guess).collect();

    let project = Project::with_task(LABELS, items);
    project.import(&guesses);
    project
}

fn task_for_two(schema: &str, items: usize) -> Project {
    Project::with_task(
        &format!("{schema}\nworkflow = 'humans-only'\nhumans = 2"),
        items,
    )
}

/// Each person's answer, as `NAME LABEL`.
fn answers(project: &Project) -> Vec<String> {
    let describe = |line: &Value| {
        Some(format!(
            "{} {}",
            line["annotator"].as_str()?,
            line["answer"]["label"].as_str()?
        ))
    };
    project
        .json_lines("task export t --answers")
        .iter()
        .filter_map(describe)
        .collect()
}

#[test]
fn a_slow_save_says_so_and_drops_the_waiting_keys() {
    let project = guessed_task(4);
    let mut screen = Screen::open(&project, "annotate t");
    screen.see("item 1").see("0 of 4 settled");

    let colleague = HeldStore::new(project.store());
    screen.write("\r2\r").see("Still saving").press("2 Enter");
    drop(colleague);

    screen.see("item 2").see("Dropped 4 keys").quit();
    assert_eq!(
        project.standings(),
        [&agreed("a"), "pending", "pending", "pending"]
    );
}

#[test]
fn enters_in_one_burst_accept_only_the_guess_that_was_shown() {
    let project = guessed_task(3);
    let mut screen = Screen::open(&project, "annotate t");

    screen.see("item 1").write("\r\r\r").see("item 2").quit();

    assert_eq!(project.standings(), [&agreed("a"), "pending", "pending"]);
}

#[test]
fn typing_picks_the_label_that_it_spells() {
    let settings = "labels = ['0', '1', '10', '-1', 'unsure']\nworkflow = 'humans-only'";
    let project = Project::with_task(settings, 4);
    let mut screen = Screen::open(&project, "annotate t");

    screen.see("item 1").press("1 Enter");
    screen.see("item 2").press("1 0 Enter");
    screen.see("item 3").press("- 1 Enter");
    screen.see("item 4").press("5 Enter");
    screen.see("4 of 4 settled");

    assert_eq!(project.standings(), ["1", "10", "-1", "unsure"].map(agreed));
}

#[test]
fn in_review_a_digit_spells_a_label_and_answers_go_by_letters() {
    let project = task_for_two("labels = ['0', '1', '2']", 2);
    for item in ["1", "2"] {
        project.answer(item, "first", &label("0"));
        project.answer(item, "second", &label("1"));
    }
    let mut screen = Screen::open(&project, "annotate t");
    screen.see("2 disputed").press("F6").see("a first");

    screen.press("2").see("Nobody gave 2");
    screen.press("1 Enter").see("item 2");
    screen.press("a Enter").see("Nothing to review");

    assert_eq!(project.standings(), [corrected("1"), corrected("0")]);
}

#[test]
fn in_review_a_digit_spells_a_number_and_not_an_answers_place() {
    let project = task_for_two("schema = '{stars: int}'", 1);
    project.answer("1", "first", &json!({"stars": 2}));
    project.answer("1", "second", &json!({"stars": 1}));
    let mut screen = Screen::open(&project, "annotate t");
    screen.see("1 disputed").press("F6").see("b second");

    screen.press("1 Enter").see("Nothing to review");

    assert_eq!(project.standings(), [r#"corrected {"stars":1}"#]);
}

#[test]
fn a_second_screen_under_one_name_says_so_and_offers_another() {
    let project = task_for_two(LABELS, 1);
    let mut first = Screen::open(&project, "annotate t");
    first.see("item 1");

    let mut second = Screen::open(&project, "annotate t");
    second.see("“tester” is already at work");
    second.see(&format!("process {}", first.pid()));
    second.press("Enter").see("tester-2 · 0 answered");
    second.see("item 1");

    second.press("2 Enter").see("1 answered");
    first.press("1 Enter").see("1 disputed");
    assert_eq!(answers(&project), ["tester-2 b", "tester a"]);
}

#[test]
fn a_screen_whose_name_was_taken_over_asks_before_it_stores() {
    let project = task_for_two(LABELS, 1);
    let mut first = Screen::open(&project, "annotate t");
    first.see("item 1");

    // A second screen insists on the name.
    let mut second = Screen::open(&project, "annotate t");
    second.see("already at work").send("tester").see("item 1");
    second.press("2 Enter").see("1 answered");

    // The first must take another, and keeps its choice meanwhile.
    first.press("1 Enter").see("already at work");
    first.press("2 Enter").see("Type a name with a letter");
    first.press("Enter").send("Ana").see("Ana · 0 answered");
    first.see("● a");
    assert_eq!(answers(&project), ["tester b"]);

    first.press("Enter").see("1 answered");
    assert_eq!(answers(&project), ["tester b", "Ana a"]);
}

#[test]
fn a_name_is_free_once_its_screen_has_quit() {
    let project = guessed_task(1);

    Screen::open(&project, "annotate t").see("item 1").quit();

    Screen::open(&project, "annotate t").see("item 1");
}

#[test]
fn a_name_is_free_once_its_screen_was_killed() {
    let project = guessed_task(1);

    Screen::open(&project, "annotate t")
        .see("item 1")
        .signal("KILL");

    Screen::open(&project, "annotate t").see("item 1");
}

#[test]
fn a_screen_on_another_machine_keeps_its_name_for_the_length_of_a_lease() {
    let project = guessed_task(1);
    let now = jiff::Timestamp::now().as_millisecond();

    let sit_down =
        format!("INSERT INTO seats SELECT id, 'tester', 'elsewhere', 1, {now} FROM tasks");
    sql(project.store(), &sit_down);
    Screen::open(&project, "annotate t")
        .see("on elsewhere")
        .quit();

    sql(
        project.store(),
        "UPDATE seats SET active_at = active_at - 20 * 60 * 1000",
    );
    Screen::open(&project, "annotate t").see("item 1");
}
