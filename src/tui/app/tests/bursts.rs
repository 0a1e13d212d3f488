//! Keys that are pressed faster than the annotator can show items.

use serde_json::{Value, json};

use super::Harness;
use crate::{
    annotate::{
        self, Task,
        add::Adder,
        files::{Notes, Record},
        import::{ImportOptions, Importer},
    },
    tui::{
        Screen,
        jobs::{Job, OnOpen, TaskJob},
    },
};

/// Three items, each guessed to be `a`.
async fn guessed_task(harness: &Harness) -> Task {
    let file = harness.folder.path().join("t.toml");
    std::fs::write(&file, "labels = ['a', 'b']").unwrap();
    let task = annotate::open_task(&harness.workspace, file.to_str().unwrap())
        .await
        .unwrap();

    let records =
        |line: fn(u8) -> Value| Box::new((1..=3).map(move |id| Ok(Record::given(line(id), ""))));
    let items = records(|id| json!({"id": id}));
    let guesses = records(|id| json!({"item": id, "model": "m", "label": "a"}));
    Adder::new(&task).add(items).await.unwrap();
    Importer::new(&task, &Notes::default())
        .import(guesses, &ImportOptions::default())
        .await
        .unwrap();
    task
}

/// Sends `keys` in one burst to the first item, and returns each label that is stored. Each item
/// must have been drawn before it is answered.
async fn answers_to_burst(keys: &str) -> Vec<Value> {
    let mut harness = Harness::new(Screen::Annotate, OnOpen::Wait).await;
    let task = guessed_task(&harness).await;
    harness.jobs.work_on(task, String::new());

    harness.run_until("Item 1").await;
    let mut drawn = harness.draw();
    harness.press(keys);

    let mut answers = Vec::new();
    loop {
        for job in &harness.asked {
            if let Job::Task(TaskJob::Submit(_, body, _)) = job {
                answers.push(body.value().unwrap()["label"].clone());
                assert!(
                    drawn.contains(&format!("Item {}", answers.len())),
                    "{drawn}"
                );
            }
        }
        harness.start_jobs();
        drawn = harness.draw();

        if harness.app.has_keys_to_take() {
            harness.take_held();
        } else if harness.app.holds_keys() {
            harness.take_next().await;
        } else {
            return answers;
        }
    }
}

#[tokio::test]
async fn keys_pressed_during_a_quick_save_go_to_the_next_item_once_it_is_drawn() {
    assert_eq!(
        answers_to_burst("2 enter 1 enter 2 enter").await,
        ["b", "a", "b"]
    );
}

#[tokio::test]
async fn a_waiting_enter_accepts_no_guess_and_takes_the_keys_behind_it_along() {
    assert_eq!(answers_to_burst("enter tab enter 2 enter").await, ["a"]);
}
