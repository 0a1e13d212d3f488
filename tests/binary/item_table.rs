//! The table of items on the screen, and review of rows and of long texts.

use serde_json::json;

use crate::support::*;

/// The screen of `ana` on the table. She has answered item 1, and `bo` item 2.
fn on_the_table(project: &Project) -> Screen {
    project.answer("1", "ana", &label("a"));
    project.answer("2", "bo", &label("b"));

    let mut screen = Screen::open(project, "annotate t --as ana");
    screen.see("item 3").press("F8").see("› 1");
    screen
}

#[test]
fn enter_opens_ones_own_answer_and_comes_back_to_the_table() {
    let project = Project::with_task(HUMANS_ONLY, 3);
    let mut screen = on_the_table(&project);
    insta::assert_snapshot!("table", screen.snapshot());

    screen.press("Enter").see("Your earlier answer");
    screen.press("2 Enter").see("item 1  agreed   b");

    assert_eq!(project.standings()[0], agreed("b"));
}

#[test]
fn an_agreed_item_of_somebody_elses_is_spot_checked() {
    let project = Project::with_task(HUMANS_ONLY, 3);
    let mut screen = on_the_table(&project);

    screen.press("Down Enter").see("Item 2 · agreed");
    screen
        .press("^e")
        .see("Your ruling")
        .press("1 Enter")
        .see("ruled by ana");

    assert_eq!(project.standings()[1], corrected("a"));
}

#[test]
fn the_table_is_filtered_and_says_what_is_wrong_with_a_filter() {
    let project = Project::with_task(HUMANS_ONLY, 3);
    let mut screen = on_the_table(&project);

    screen.press("/").send("label=c").see("no such option");
    screen
        .press("/")
        .send("by:bo")
        .see("1 match · by:bo")
        .see("› 2");
}

#[test]
fn a_lead_removes_assigns_and_excludes_from_the_table() {
    let project = Project::with_task(HUMANS_ONLY, 3);
    let mut screen = on_the_table(&project);

    screen.press("d").see("Removed 1 item");
    screen.press("x").send("bo").see("Excluded bo");
    screen
        .press("a")
        .send("cy")
        .see("Assigned 2 items to cy")
        .see("bo (excluded), for cy");

    assert_eq!(project.standings(), ["pending", "pending"]);
}

#[test]
fn a_long_table_is_read_from_either_end() {
    let project = Project::with_task(HUMANS_ONLY, 2000);
    let mut screen = on_the_table(&project);

    screen.press("End").see("› 2000");
    screen.press("Up").see("› 1999");
    screen.press("Home").see("› 1 ");
}

#[test]
fn a_filter_keeps_the_work_to_its_items() {
    let project = Project::with_task(HUMANS_ONLY, 600);
    let mut screen = Screen::open(&project, "annotate t --where 59 --where -159");

    screen.see("item 59").press("1 Enter").see("item 259");
}

#[test]
fn review_takes_single_rows_from_several_people() {
    let project = Project::with_task("schema = '{names: list[str]}'\nhumans = 2", 1);
    project.answer("1", "ana", &json!({"names": ["Lima", "Oslo", "Bern"]}));
    project.answer("1", "bo", &json!({"names": ["Lima", "Quito"]}));
    let mut screen = Screen::open(&project, "annotate t --as lead");
    screen.see("Nothing more").press("F6").see("row 4");
    insta::assert_snapshot!("rows", screen.snapshot());

    // The rows are Lima, Quito, Oslo and Bern.
    screen
        .press("Down Down 2 1 2 Enter")
        .see("Nothing to review");

    assert_eq!(
        project.standings(),
        [r#"corrected {"names":["Lima","Quito","Oslo"]}"#]
    );
}

#[test]
fn review_marks_the_words_in_which_long_texts_differ() {
    let project = Project::with_task("schema = '{summary: str}'\nhumans = 2", 1);
    project.answer(
        "1",
        "ana",
        &json!({"summary": "The kettle leaks at the Lid."}),
    );
    project.answer(
        "1",
        "bo",
        &json!({"summary": "The kettle leaks at the Spout."}),
    );
    let mut screen = Screen::open(&project, "annotate t --as lead");

    screen.see("Nothing more").press("F6").see("Spout");

    let look_of = |word: &str| {
        let text = screen.text();
        let (row, line) = text
            .lines()
            .enumerate()
            .find(|(_, line)| line.contains(word))
            .unwrap();
        let column = line[..line.find(word).unwrap()].chars().count();
        screen.inspect(|cells| {
            let cell = cells.cell(row as u16, column as u16).unwrap();
            (cell.fgcolor(), cell.bgcolor(), cell.inverse())
        })
    };
    assert_ne!(look_of("Spout"), look_of("kettle"));
    assert_eq!(look_of("leaks"), look_of("kettle"));
}

#[test]
fn review_opens_a_tall_text_at_its_difference_and_scrolls_under_the_headings() {
    let project = Project::with_task("schema = '{summary: str}'\nhumans = 2", 1);
    let filler = "It leaks. ".repeat(70);
    let summary = |word| json!({"summary": format!("Start {filler}{word} {filler}End")});
    project.answer("1", "ana", &summary("Lid"));
    project.answer("1", "bo", &summary("Spout"));
    let mut screen = Screen::open(&project, "annotate t --as lead");

    screen.see("Nothing more").press("F6").see("Spout");
    has_all(screen.text(), &["? summary", "1 ana", "2 bo"]);
    lacks(screen.text(), "Start");
    lacks(screen.text(), "End");

    screen.write(&"\x1b[B".repeat(20)).see("End");
    screen.write(&"\x1b[A".repeat(20)).see("Start");
}

#[test]
fn review_names_whose_text_is_in_view_where_the_answers_are_listed() {
    let project = Project::with_task("schema = '{summary: str}'\nhumans = 5", 1);
    let filler = "It leaks. ".repeat(150);
    for person in ["ana", "bo", "cy", "di", "ed"] {
        let summary = format!("{filler}Seen by {person}. {filler}");
        project.answer("1", person, &json!({"summary": summary}));
    }
    let mut screen = Screen::open(&project, "annotate t --as lead");

    screen.see("Nothing more").press("F6").see("ana.");
    has(screen.text(), "? summary  1 ana");

    screen.write(&"\x1b[B".repeat(12)).see("? summary  2 bo");
}
