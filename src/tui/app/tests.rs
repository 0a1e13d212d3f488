//! Arbitrary keys, text and window sizes on every screen, over the demo project and its real jobs.

use std::{path::Path, time::Duration};

use crossterm::event::{KeyCode, KeyModifiers};
use proptest::prelude::*;
use ratatui::{Terminal, backend::TestBackend};
use serde_json::Value;

use super::*;
use crate::{
    agent::{Session, Workspace},
    annotate::{Act, Task, files},
    store::Store,
    text::toml_file::TomlFile,
    tui::{
        action::TABLE,
        jobs::{Job, Jobs, Lookup, Sequel, TaskJob, Update},
        keymap::Key,
    },
};

#[derive(Debug, Clone)]
enum Gesture {
    Key(String),
    Paste(String),
    Click(u16, u16),
    Resize(u16, u16),
}

fn gesture() -> impl Strategy<Value = Gesture> {
    let bound: Vec<String> = TABLE
        .iter()
        .flat_map(|row| row.keys.split_whitespace())
        .map(str::to_owned)
        .collect();
    let text = prop_oneof![
        any::<String>(),
        "([語👩‍🔬\u{301}\u{200b}\t\n\r\x1b\0 `*#|>-]|word){0,40}",
        "send a note|week 30|show code|/(tools|only x|context|inject |break tool)"
    ];
    prop_oneof![
        12 => prop::sample::select(bound).prop_map(Gesture::Key),
        6 => "enter|tab|up|down|esc|[0-9é]".prop_map(Gesture::Key),
        3 => text.prop_map(Gesture::Paste),
        1 => (0..90u16, 0..30u16).prop_map(|(column, row)| Gesture::Click(column, row)),
        2 => prop_oneof![(0..12u16, 0..8u16), (12..200u16, 3..50u16)].prop_map(|(width, height)| Gesture::Resize(width, height)),
    ]
}

async fn demo(folder: &Path) -> (Workspace, Task) {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/demo");
    let mut file = TomlFile::read(&source.join("config.toml")).unwrap();
    file.text += &crate::config::BUILT_IN_TOOLS
        .map(|name| format!("[tools.{name}]\napproval = 'deny'\n"))
        .concat();
    let config = Config::from_files(vec![file], Default::default()).unwrap();
    let workspace = Workspace::on(
        Store::open(folder.join("t.db").to_str().unwrap())
            .await
            .unwrap(),
        config,
    );
    let task = Task::open(&workspace, source.join("flu.toml").to_str().unwrap())
        .await
        .unwrap();
    task.add(
        files::open(
            &source.join("flu.csv"),
            &Default::default(),
            &mut Vec::new(),
        )
        .unwrap(),
        None,
    )
    .await
    .unwrap();
    task.record(
        task.item_named("week-8").await.unwrap().id,
        "first",
        Act::Flag { raised: true },
    )
    .await
    .unwrap();
    (workspace, task)
}

async fn play(first: &str, gestures: Vec<Gesture>) {
    let (folder, (sender, mut updates)) = (
        tempfile::tempdir().unwrap(),
        tokio::sync::mpsc::unbounded_channel(),
    );
    let (workspace, task) = demo(folder.path()).await;
    let mut app = App::new(
        workspace.config.clone(),
        crate::tui::look(&workspace.config).unwrap(),
        Screen::Chat,
        None,
    );
    let (mut jobs, mut terminal) = (
        Jobs::new(workspace.clone(), "tester".into(), sender),
        Terminal::new(TestBackend::new(80, 24)).unwrap(),
    );
    jobs.work_on(task);
    let mut effects = app.update(jobs.adopt(
        Session::new(&workspace, None).unwrap(),
        None,
        Sequel::Send("week 30".into()),
    ));
    for gesture in first
        .split(' ')
        .map(|key| Gesture::Key(key.to_owned()))
        .chain(gestures)
    {
        loop {
            // Only jobs are carried out, and none that writes a file.
            for effect in std::mem::take(&mut effects) {
                match effect {
                    Effect::Start(Job::Lookup(Lookup::Export(..))) => {}
                    Effect::Start(job) => jobs.start(job),
                    _ => {}
                }
            }
            effects = match tokio::time::timeout(Duration::from_millis(2), updates.recv()).await {
                Ok(Some(Update::Report(report))) => app.update(report),
                Ok(Some(Update::Loaded {
                    session,
                    replaces,
                    sequel,
                })) => app.update(jobs.adopt(*session, replaces, sequel)),
                _ => break,
            };
        }
        let event = match gesture {
            Gesture::Key(name) => {
                Event::Key(Key::parse(&name).map_or(KeyCode::Char('é').into(), Key::event))
            }
            Gesture::Paste(text) => Event::Paste(text),
            Gesture::Click(column, row) => Event::Mouse(crossterm::event::MouseEvent {
                kind: MouseEventKind::Down(MouseButton::Left),
                column,
                row,
                modifiers: KeyModifiers::NONE,
            }),
            Gesture::Resize(width, height) => {
                terminal.backend_mut().resize(width, height);
                Event::Resize(width, height)
            }
        };
        effects = app.take_burst(vec![event]);
        let frame = terminal.draw(|frame| app.draw(frame)).unwrap();
        assert!(
            frame
                .buffer
                .content()
                .iter()
                .all(|cell| !cell.symbol().contains(char::is_control))
        );
        effects.extend(app.take_held());
    }
}

/// Sends `keys` in one burst to the first of three guessed items. Returns each label that is stored, with
/// whether its item had been drawn by then. No clock runs here, so no save is slow.
async fn answers_to_burst(keys: &str) -> Vec<(Value, bool)> {
    let folder = tempfile::tempdir().unwrap();
    let (workspace, _) = demo(folder.path()).await;
    let file = folder.path().join("t.toml");
    std::fs::write(&file, "labels = ['a', 'b']").unwrap();
    let task = Task::open(&workspace, file.to_str().unwrap())
        .await
        .unwrap();

    let record = |value| Ok(files::Record::given(value, ""));
    task.add((1..=3).map(|id| record(json!({"id": id}))), None)
        .await
        .unwrap();
    task.import(
        (1..=3).map(|id| record(json!({"item": id, "model": "m", "label": "a"}))),
        false,
    )
    .await
    .unwrap();

    let (sender, mut updates) = tokio::sync::mpsc::unbounded_channel();
    let look = crate::tui::look(&workspace.config).unwrap();
    let mut app = App::new(workspace.config.clone(), look, Screen::Annotate, None);
    let mut jobs = Jobs::new(workspace, "tester".into(), sender);
    jobs.work_on(task);

    let mut terminal = Terminal::new(TestBackend::new(80, 24)).unwrap();
    let mut burst = Some(
        keys.split(' ')
            .map(|key| Event::Key(Key::parse(key).unwrap().event()))
            .collect(),
    );
    let mut answers = Vec::new();
    loop {
        terminal.draw(|frame| app.draw(frame)).unwrap();
        let shown = terminal.backend().to_string();

        let effects = if app.has_keys_to_take() {
            app.take_held()
        } else if let Some(burst) = burst.take_if(|_| shown.contains("Item 1")) {
            app.take_burst(burst)
        } else if burst.is_none() && !app.holds_keys() {
            return answers;
        } else {
            let Some(Update::Report(report)) = updates.recv().await else {
                panic!()
            };
            app.update(report)
        };

        for effect in effects {
            let Effect::Start(job) = effect else { continue };
            if let Job::Task(TaskJob::Submit(_, act, _)) = &job {
                let is_drawn = shown.contains(&format!("Item {}", answers.len() + 1));
                answers.push((act.value().unwrap()["label"].clone(), is_drawn));
            }
            jobs.start(job);
        }
    }
}

#[tokio::test]
async fn keys_typed_during_a_quick_save_go_to_the_next_item_once_it_is_drawn() {
    let answers = answers_to_burst("2 enter 1 enter 2 enter").await;
    assert_eq!(answers, ["b", "a", "b"].map(|label| (json!(label), true)));
}

#[tokio::test]
async fn a_waiting_enter_accepts_no_guess_and_takes_the_keys_behind_it_along() {
    assert_eq!(
        answers_to_burst("enter tab enter 2 enter").await,
        [(json!("a"), true)]
    );
}

proptest! {
    #![proptest_config(crate::seeded(40))]

    #[test]
    fn no_input_breaks_a_screen(first in "f2|f2 tab|f3|f3 f6|f3 f4|f4 up|f4 t", gestures in prop::collection::vec(gesture(), 60)) {
        tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(play(&first, gestures));
    }
}
