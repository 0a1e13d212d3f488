//! Workflows, the queue and guessing, from the command line.

use serde_json::{Value, json};

use crate::support::*;

const THREE_LABELS: &str = "labels = ['a', 'b', 'c']\n";

/// What people get to see of the model's guess.
#[derive(Clone, Copy)]
enum Guess {
    Shown,
    Hidden,
}

/// How one item stands once the model has guessed `a`, and people have given `answers` in turn.
#[track_caller]
fn standing_after(settings: &str, guess: Guess, answers: &[&str]) -> String {
    let project = Project::with_model(&Mock::saying(label("a")), "");
    project
        .task(&format!("{THREE_LABELS}{settings}"), 1)
        .ok("task guess t");

    let guess = match guess {
        Guess::Shown => label("a"),
        Guess::Hidden => Value::Null,
    };
    let offer = json!({"id": "1", "input": {"id": "1", "text": "item 1"}, "guess": guess});
    for (number, given) in answers.iter().enumerate() {
        let person = format!("p{number}");
        assert_eq!(project.next_item(&person), offer);
        project.answer("1", &person, &label(given));
    }

    assert_eq!(project.next_item("p0"), Value::Null);
    project.standings().remove(0)
}

#[test]
fn by_default_one_persons_answer_settles_an_item() {
    assert_eq!(standing_after("", Guess::Shown, &["b"]), agreed("b"));
}

#[test]
fn a_correction_waits_for_a_majority_where_more_people_may_be_asked() {
    let standing = |answers| standing_after("max_humans = 3", Guess::Shown, answers);

    assert_eq!(standing(&["b"]), "pending");
    assert_eq!(standing(&["b", "a"]), "pending");
    assert_eq!(standing(&["b", "a", "a"]), agreed("a"));
}

#[test]
fn a_tie_is_disputed_once_nobody_more_may_be_asked() {
    assert_eq!(
        standing_after("max_humans = 2", Guess::Shown, &["b", "c"]),
        "disputed"
    );
}

#[test]
fn an_item_waits_for_as_many_people_as_the_task_asks_for() {
    assert_eq!(
        standing_after("humans = 2", Guess::Shown, &["a"]),
        "pending"
    );
}

#[test]
fn a_blind_item_hides_its_guess() {
    assert_eq!(
        standing_after("blind = 1", Guess::Hidden, &["a"]),
        agreed("a")
    );
}

#[test]
fn a_peers_guess_is_hidden_and_votes() {
    assert_eq!(
        standing_after("workflow = 'peer'", Guess::Hidden, &["b"]),
        "disputed"
    );
}

#[test]
fn among_humans_only_a_third_person_breaks_a_tie() {
    let settings = "workflow = 'humans-only'\nhumans = 2\nmax_humans = 3";

    assert_eq!(
        standing_after(settings, Guess::Hidden, &["b", "c", "c"]),
        agreed("c")
    );
}

#[test]
fn in_a_model_only_task_the_guess_settles_an_item() {
    assert_eq!(
        standing_after("workflow = 'model-only'", Guess::Hidden, &[]),
        agreed("a")
    );
}

/// One item, whose only answer, `b`, the checker has flagged.
fn with_flagged_answer() -> Project {
    let checker = Mock::saying(json!({"ok": false, "reason": "it is plainly a"}));
    let project = Project::with_model(&checker, "");
    project.task(&format!("{THREE_LABELS}workflow = 'checker'"), 1);

    assert_eq!(project.answer("1", "first", &label("b")), "disputed");
    project
}

#[test]
fn a_reviewer_restores_a_flagged_answer_on_the_screen() {
    let project = with_flagged_answer();
    let mut screen = Screen::open(&project, "annotate t --as reviewer");
    screen.see("1 disputed").press("F6").see("it is plainly a");

    screen.press("^r").see("Nothing to review");

    assert_eq!(project.standings(), [agreed("b")]);
}

#[test]
fn restoring_holds_only_for_the_answer_that_was_restored() {
    let project = with_flagged_answer();
    let restore = "task restore t 1 first --as reviewer --why 'it is right'";
    assert_eq!(project.json(restore)["status"], "agreed");

    assert_eq!(project.answer("1", "first", &label("c")), "disputed");

    assert_eq!(project.json(restore)["status"], "agreed");
}

#[test]
fn a_lease_keeps_others_off_an_item() {
    let project = Project::with_task(LABELS, 2);

    assert_eq!(project.next_item("first")["id"], "1");
    assert_eq!(project.next_item("first")["id"], "1");
    assert_eq!(project.next_item("second")["id"], "2");
    assert_eq!(project.next_item("third"), Value::Null);
}

#[test]
fn a_lease_expires() {
    let project = Project::with_task(&format!("{LABELS}lease = '1ms'"), 1);

    assert_eq!(project.next_item("first")["id"], "1");

    wait_until("the lease expires", || {
        project.next_item("second")["id"] == "1"
    });
}

#[test]
fn a_guess_that_does_not_fit_is_retried_with_the_reason() {
    let mock = Mock::first_then(
        || Reply::text(label("z")),
        "```json\n{\"label\": \"a\"}\n```",
    );
    let project = Project::with_model(&mock, "");
    project.task(&format!("{THREE_LABELS}workflow = 'model-only'"), 1);

    project.ok("task guess t");

    has(mock.last().last(), "`label` must be one of: a, b, c");
    assert_eq!(mock.request_count(), 2);
    assert_eq!(project.standings(), [agreed("a")]);
}

#[test]
fn new_instructions_outdate_the_guesses_and_buy_none_until_asked() {
    let mock = Mock::saying(label("a"));
    let project = Project::with_model(&mock, "");
    project
        .task(&format!("{LABELS}workflow = 'model-only'"), 2)
        .ok("task guess t");

    project.write(
        "t.toml",
        project.read("t.toml").replace("Label it.", "Other words."),
    );
    project.ok("task guess t.toml");

    assert_eq!(mock.request_count(), 2);
    assert_eq!(project.task_status()["outdated_guesses"], 2);
    assert_eq!(project.json("task guess t --again --json")["guessed"], 2);
}

#[test]
fn guessing_resumes_after_a_kill() {
    let mock = Mock::new(|request| match request.number {
        2 => Reply::hanging("{"),
        _ => Reply::text(label("a")),
    });
    let project = Project::with_model(&mock, "");
    project.task(LABELS, 4);

    let child = project.spawn("task guess t --concurrency 1");
    mock.wait_for_requests(3);
    kill(child);

    assert_eq!(project.ok("task guess t"), "Guessed 2 items.\n");
    assert_eq!(mock.request_count(), 5);
}
