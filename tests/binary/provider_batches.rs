//! A provider's errors in a batch of items: which fail one item, and which stop the batch.

use serde_json::{Value, json};

use crate::support::*;

const ITEMS: usize = 12;
const CAST: &str = "cast --type '{n: int}' --map lines.txt --concurrency 1";

/// Has `lines.txt`, with [`ITEMS`] lines.
fn with_lines(mock: &Mock) -> Project {
    let lines: String = (0..ITEMS)
        .map(|number| format!("item {number}\n"))
        .collect();

    let project = Project::with_model(mock, "");
    project.write("lines.txt", lines);
    project
}

#[test]
fn a_403_about_logprobs_falls_back_once_for_the_whole_batch() {
    let mock = Mock::on(Api::Chat, |request| match request.body.get("logprobs") {
        Some(_) => Reply::error(
            403,
            "You are not allowed to request logprobs from this model",
        ),
        None => Reply::text(json!({"value": 1})),
    });

    let lines =
        with_lines(&mock).json_lines("classify --labels a,b --map lines.txt --concurrency 1");

    assert_eq!(
        lines[ITEMS - 1]["value"],
        json!({"label": "b", "probabilities": null})
    );
    assert_eq!(mock.request_count(), ITEMS + 1);
}

#[test]
fn moderation_fails_its_own_items_however_many_stand_together() {
    let mock = Mock::new(|request| match request.number {
        ..8 => Reply::error(403, "Your input was flagged by moderation"),
        _ => Reply::text(json!({"n": 1})),
    });

    let lines = with_lines(&mock).run(CAST).expect(1).lines();

    assert_eq!(
        lines
            .iter()
            .filter(|line| line["error"].is_string())
            .count(),
        8
    );
    assert_eq!(mock.request_count(), ITEMS);
}

#[test]
fn no_credit_stops_a_batch_at_once_and_the_rest_say_that_they_were_not_sent() {
    let mock = Mock::new(|_| Reply::error(429, "You exceeded your current quota"));

    let ran = with_lines(&mock).run(CAST).expect(1);

    let lines = ran.lines();
    assert_eq!(mock.request_count(), 1);
    assert_eq!(lines[0]["sent"], Value::Null);
    assert_eq!(values_at(&lines[1..], "/sent"), [false; ITEMS - 1]);
    has(&lines[ITEMS - 1]["error"], "not sent");
    has(ran.err, "11 of them not sent");
}

#[test]
fn a_run_of_refusals_that_differ_only_in_their_ids_stops_a_batch() {
    let mock = Mock::new(|request| {
        Reply::error(403, &format!("no (request req_0000000{})", request.number))
    });

    let error = with_lines(&mock).fails(CAST);

    has(error, "5 in a row failed the same way");
    assert_eq!(mock.request_count(), 5);
}

#[test]
fn different_refusals_do_not_stop_a_batch() {
    let mock = Mock::new(|request| Reply::error(403, &format!("no to {}", request.last())));

    with_lines(&mock).run(CAST).expect(1);

    assert_eq!(mock.request_count(), ITEMS);
}

#[test]
fn items_that_stopped_the_guessing_come_last_the_next_time() {
    let mock = Mock::new(|request| match request.item_number() {
        ..=5 => Reply::error(403, "no"),
        _ => Reply::text(label("a")),
    });
    let project = Project::with_model(&mock, "");
    project.task(LABELS, 8);

    let first = project.run("task guess t --concurrency 1").expect(1);
    let second = project.run("task guess t --concurrency 1").expect(1);

    has(first.err, "3 items not sent");
    has(second.out, "Guessed 3 items");
}

/// Runs a command on three lines of 9,000 words each, with a model that reports `tokens_read`.
fn run_on_long_lines(command: &str, tokens_read: usize) -> Finished {
    let mock = Mock::new(move |_| {
        Reply::stream([
            Reply::text_delta(json!({"n": 1})),
            Reply::ending_with("stop", tokens_read),
        ])
    });
    let line = "many plain words ".repeat(3000) + "\n";

    let project = Project::with_model(&mock, "");
    project
        .write("lines.txt", line.repeat(3))
        .run(command)
        .expect(0)
}

fn warnings_of_dropped_input(text: &str) -> usize {
    text.matches("OLLAMA_CONTEXT_LENGTH").count()
}

#[test]
fn input_that_a_server_drops_in_silence_gets_one_warning_and_marks_each_line() {
    let ran = run_on_long_lines(CAST, 4096);

    assert_eq!(warnings_of_dropped_input(&ran.err), 1);
    assert_eq!(warnings_of_dropped_input(&ran.out), 3);
}

#[test]
fn in_a_chat_the_warning_of_dropped_input_stays_out_of_the_answer() {
    let ran = run_on_long_lines("run @lines.txt", 4096);

    assert_eq!(warnings_of_dropped_input(&ran.err), 1);
    assert_eq!(warnings_of_dropped_input(&ran.out), 0);
}

#[test]
fn input_that_is_read_whole_gets_no_warning() {
    let ran = run_on_long_lines(CAST, 9000);

    assert_eq!(warnings_of_dropped_input(&ran.err), 0);
    assert_eq!(warnings_of_dropped_input(&ran.out), 0);
}
