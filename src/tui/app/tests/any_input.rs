//! Arbitrary keys, text and window sizes on every screen.

use std::time::{Duration, Instant};

use crossterm::event::{Event, KeyCode, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use proptest::prelude::*;

use super::{App, Harness, TIMEOUT, demo_file};
use crate::{
    annotate::{self, EntryBody, Task, add::Adder, files, settle::Settler},
    tui::{Screen, action::Action, jobs::OnOpen, keymap::Key},
};

/// How long jobs get to report between two gestures.
const PAUSE: Duration = Duration::from_millis(2);

#[derive(Debug, Clone)]
enum Gesture {
    Key(String),
    Paste(String),
    Click { column: u16, row: u16 },
    Resize { width: u16, height: u16 },
}

fn gesture() -> impl Strategy<Value = Gesture> {
    let bound_keys: Vec<String> = Action::ALL
        .iter()
        .flat_map(|action| action.info().keys.split_whitespace())
        .map(str::to_owned)
        .collect();
    let text = prop_oneof![
        any::<String>(),
        "([語👩‍🔬\u{301}\u{200b}\t\n\r\x1b\0 `*#|>-]|word){0,40}",
        "send a note|week 30|show code|/(tools|only x|context|inject |break tool)"
    ];
    let click = (0..90u16, 0..30u16).prop_map(|(column, row)| Gesture::Click { column, row });
    let size = prop_oneof![(0..12u16, 0..8u16), (12..200u16, 3..50u16)];

    prop_oneof![
        12 => prop::sample::select(bound_keys).prop_map(Gesture::Key),
        6 => "enter|tab|up|down|esc|[0-9é]".prop_map(Gesture::Key),
        3 => text.prop_map(Gesture::Paste),
        1 => click,
        2 => size.prop_map(|(width, height)| Gesture::Resize { width, height }),
    ]
}

/// The demo's task, with one item flagged.
async fn demo_task(harness: &Harness) -> Task {
    let file = demo_file("flu.toml");
    let task = annotate::open_task(&harness.workspace, file.to_str().unwrap())
        .await
        .unwrap();
    let items = files::open(
        &demo_file("flu.csv"),
        &Default::default(),
        &files::Notes::default(),
    )
    .unwrap();
    Adder::new(&task).add(items).await.unwrap();

    let item = task.item_named("week-8").await.unwrap();
    Settler::new(&task)
        .record(item.id, "first", &EntryBody::Flag { raised: true })
        .await
        .unwrap();
    task
}

async fn make(gesture: Gesture, harness: &mut Harness) {
    harness.start_jobs();
    while let Ok(Some(update)) = tokio::time::timeout(PAUSE, harness.updates.recv()).await {
        harness.take(update);
        harness.start_jobs();
    }

    let event = match gesture {
        Gesture::Key(name) => {
            Event::Key(Key::parse(&name).map_or(KeyCode::Char('é').into(), Key::event))
        }
        Gesture::Paste(text) => Event::Paste(text),
        Gesture::Click { column, row } => Event::Mouse(MouseEvent {
            kind: MouseEventKind::Down(MouseButton::Left),
            column,
            row,
            modifiers: KeyModifiers::NONE,
        }),
        Gesture::Resize { width, height } => {
            harness.terminal.backend_mut().resize(width, height);
            Event::Resize(width, height)
        }
    };
    harness.send(vec![event]);

    harness.draw();
    let cells = harness.terminal.backend().buffer().content();
    assert!(
        cells
            .iter()
            .all(|cell| !cell.symbol().contains(char::is_control))
    );
    harness.take_held();
}

/// Runs jobs until no key waits, and none would.
async fn take_all_keys(harness: &mut Harness) {
    let deadline = Instant::now() + TIMEOUT;
    let waits = |app: &App| app.holds_keys() || !app.held.is_empty() || app.deadline().is_some();

    while waits(&harness.app) {
        assert!(Instant::now() < deadline, "keys are held for ever");
        harness.start_jobs();
        if let Ok(Some(update)) = tokio::time::timeout(PAUSE, harness.updates.recv()).await {
            harness.take(update);
        }
        harness.draw();
        harness.take_held();
    }
}

async fn play(first_keys: &str, gestures: Vec<Gesture>) {
    let mut harness = Harness::new(Screen::Chat, OnOpen::Send("week 30".into())).await;
    let task = demo_task(&harness).await;
    harness.jobs.work_on(task, String::new());

    let first = first_keys
        .split(' ')
        .map(|key| Gesture::Key(key.to_owned()));
    for gesture in first.chain(gestures) {
        make(gesture, &mut harness).await;
    }

    // The screen must still react. Help opens over anything.
    take_all_keys(&mut harness).await;
    let pop_ups = harness.app.pop_ups.len();
    harness.press("f1");
    assert_eq!(harness.app.pop_ups.len(), pop_ups + 1);
}

proptest! {
    #![proptest_config(crate::seeded(40))]

    #[test]
    fn no_input_breaks_a_screen(
        first_keys in "f2|f2 tab|f3|f3 f6|f3 f4|f4 up|f4 t",
        gestures in prop::collection::vec(gesture(), 60),
    ) {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        runtime.block_on(play(&first_keys, gestures));
    }
}
