//! What keeps the screen from storing an answer that its person did not mean.

use serde_json::json;

use crate::support::*;

const LABELS: &str = "labels = ['a', 'b']\n";

fn guessed_task(items: usize) -> Project {
    let project = Project::new("");
    let guesses: Vec<_> = (1..=items)
        .map(|item| json!({"item": item, "model": "m", "label": "a"}))
        .collect();
    project.task(LABELS, items).import(&guesses);
    project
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
        [r#"agreed {"label":"a"}"#, "pending", "pending", "pending"]
    );
}

#[test]
fn enters_in_one_burst_accept_only_the_guess_that_was_shown() {
    let project = guessed_task(3);
    Screen::open(&project, "annotate t")
        .see("item 1")
        .write("\r\r\r")
        .see("item 2")
        .quit();

    assert_eq!(
        project.standings(),
        [r#"agreed {"label":"a"}"#, "pending", "pending"]
    );
}

#[test]
fn typing_picks_the_label_that_it_spells() {
    let project = Project::new("");
    project.task(
        "labels = ['0', '1', '10', '-1', 'unsure']\nworkflow = 'humans-only'",
        4,
    );

    let mut screen = Screen::open(&project, "annotate t");
    for (item, keys) in (1..).zip(["1", "1 0", "- 1", "5"]) {
        screen
            .see(&format!("item {item}"))
            .press(keys)
            .press("Enter");
    }
    screen.see("4 of 4 settled");
    let expected =
        ["1", "10", "-1", "unsure"].map(|label| format!(r#"agreed {{"label":"{label}"}}"#));
    assert_eq!(project.standings(), expected);
}

#[test]
fn so_it_does_in_review_where_the_answers_then_go_by_letters() {
    let project = Project::new("");
    project.task(
        "labels = ['0', '1', '2']\nworkflow = 'humans-only'\nhumans = 2",
        2,
    );
    for item in ["1", "2"] {
        project.answer(item, "first", &json!({"label": "0"}));
        project.answer(item, "second", &json!({"label": "1"}));
    }

    let mut screen = Screen::open(&project, "annotate t");
    screen
        .see("2 disputed")
        .press("F6")
        .see("a first")
        .press("2")
        .see("Nobody gave 2");
    screen
        .press("1 Enter")
        .see("item 2")
        .press("a Enter")
        .see("Nothing to review");
    assert_eq!(
        project.standings(),
        [r#"corrected {"label":"1"}"#, r#"corrected {"label":"0"}"#]
    );
}

#[test]
fn and_where_a_number_could_be_taken_for_an_answers_digit() {
    let project = Project::new("");
    project.task(
        "schema = '{stars: int}'\nworkflow = 'humans-only'\nhumans = 2",
        1,
    );
    project.answer("1", "first", &json!({"stars": 2}));
    project.answer("1", "second", &json!({"stars": 1}));

    Screen::open(&project, "annotate t")
        .see("1 disputed")
        .press("F6")
        .see("b second")
        .press("1 Enter")
        .see("Nothing");
    assert_eq!(project.standings(), [r#"corrected {"stars":1}"#]);
}

fn answers(project: &Project) -> Vec<String> {
    let lines = project.run("task export t --answers").lines();
    let people = lines.iter().filter(|line| line["annotator"].is_string());
    people
        .map(|line| format!("{} {}", line["annotator"], line["answer"]["label"]).replace('"', ""))
        .collect()
}

#[test]
fn a_second_screen_under_one_name_says_so_and_offers_another() {
    let project = Project::new("");
    project.task(&format!("{LABELS}workflow = 'humans-only'\nhumans = 2"), 1);
    let mut first = Screen::open(&project, "annotate t");
    first.see("item 1");

    let mut second = Screen::open(&project, "annotate t");
    second
        .see("“tester” is already at work")
        .see(&format!("process {}", first.pid()));
    second
        .press("Enter")
        .see("tester-2 · 0 answered")
        .see("item 1")
        .press("2 Enter")
        .see("1 answered");
    first.press("1 Enter").see("1 disputed");

    assert_eq!(answers(&project), ["tester-2 b", "tester a"]);
}

#[test]
fn a_screen_whose_name_was_taken_over_asks_before_it_stores() {
    let project = Project::new("");
    project.task(&format!("{LABELS}workflow = 'humans-only'\nhumans = 2"), 1);
    let mut first = Screen::open(&project, "annotate t");
    first.see("item 1");

    let mut second = Screen::open(&project, "annotate t");
    second
        .see("already at work")
        .send("tester")
        .see("item 1")
        .press("2 Enter")
        .see("1 answered");
    first
        .press("1 Enter")
        .see("already at work")
        .press("2 Enter")
        .see("Type a name with a letter");
    first
        .press("Enter")
        .send("Ana")
        .see("Ana · 0 answered")
        .see("● a");
    assert_eq!(answers(&project), ["tester b"]);

    first.press("Enter").see("1 answered");
    assert_eq!(answers(&project), ["tester b", "Ana a"]);
}

#[test]
fn a_name_is_free_once_its_screen_has_ended_in_any_way() {
    let project = guessed_task(1);
    Screen::open(&project, "annotate t").see("item 1").quit();
    Screen::open(&project, "annotate t")
        .see("item 1")
        .signal("KILL");
    Screen::open(&project, "annotate t").see("item 1");
}

#[test]
fn a_screen_on_another_machine_keeps_its_name_for_the_length_of_a_lease() {
    let project = guessed_task(1);
    let now = jiff::Timestamp::now().as_millisecond();
    sql(
        project.store(),
        &format!("INSERT INTO seats SELECT id, 'tester', 'elsewhere', 1, {now} FROM tasks"),
    );
    Screen::open(&project, "annotate t")
        .see("on elsewhere")
        .quit();

    sql(
        project.store(),
        "UPDATE seats SET active_at = active_at - 20 * 60 * 1000",
    );
    Screen::open(&project, "annotate t").see("item 1");
}
