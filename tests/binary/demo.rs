//! `tandem demo`.

use crate::support::*;

#[test]
fn the_demo_runs_both_jobs_with_nothing_set_up_and_leaves_no_file() {
    let project = Project::bare();
    let mut screen = Screen::open(&project, "demo");

    // The chat opens with a turn.
    screen.see("model-labelled samples");
    screen.see("correct this model's guesses.").idle();
    insta::assert_snapshot!("chat", screen.snapshot());

    // It answers with code, and with a call that needs approval.
    screen.send("show code").see("+9%").see("│ import json\n");
    screen.idle();
    screen.send("send a note").see("Run send_note?");
    screen.press("y").see("The note went out");

    // The annotator accepts one guess, and corrects the next.
    screen.press("F3").see("from “Activity is climbing”");
    insta::assert_snapshot!("annotator", screen.snapshot());
    screen.press("Enter").see("Detections kept");
    screen.see("The model's guess");
    screen.press("1").see("was stable");
    screen.press("Enter").see("2 of 8 settled").quit();

    let left_in_home: Vec<_> = std::fs::read_dir(project.path("")).unwrap().collect();
    assert!(left_in_home.is_empty(), "{left_in_home:?}");
}
