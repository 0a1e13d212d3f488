//! Arbitrary keys, text and window sizes on every screen, over the demo project and its real jobs.

use std::{path::Path, time::Duration};

use proptest::prelude::*;
use ratatui::{Terminal, backend::TestBackend};

use super::*;
use crate::{
    agent::{Session, Workspace},
    annotate::{Act, Task, files},
    store::Store,
    text::toml_file::TomlFile,
    tui::{
        action::TABLE,
        jobs::{Job, Jobs, Lookup, Sequel, Update},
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
    let bound: Vec<String> =
        TABLE.iter().flat_map(|row| row.keys.split_whitespace()).map(str::to_owned).collect();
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
    file.text +=
        &crate::config::BUILT_IN_TOOLS.map(|name| format!("[tools.{name}]\napproval = 'deny'\n")).concat();
    let config = Config::from_files(vec![file], Default::default()).unwrap();
    let workspace = Workspace::on(Store::open(folder.join("t.db").to_str().unwrap()).await.unwrap(), config);
    let task = Task::open(&workspace, source.join("flu.toml").to_str().unwrap()).await.unwrap();
    task.add(files::open(&source.join("flu.csv"), &Default::default(), &mut Vec::new()).unwrap(), None)
        .await
        .unwrap();
    task.record(task.item_named("week-8").await.unwrap().id, "first", Act::Flag { raised: true })
        .await
        .unwrap();
    (workspace, task)
}

async fn play(first: &str, gestures: Vec<Gesture>) {
    let (folder, (sender, mut updates)) =
        (tempfile::tempdir().unwrap(), tokio::sync::mpsc::unbounded_channel());
    let (workspace, task) = demo(folder.path()).await;
    let mut app =
        App::new(workspace.config.clone(), crate::tui::look(&workspace.config).unwrap(), Screen::Chat, None);
    let (mut jobs, mut terminal) = (
        Jobs::new(workspace.clone(), "tester".into(), sender),
        Terminal::new(TestBackend::new(80, 24)).unwrap(),
    );
    jobs.work_on(task);
    let mut effects =
        app.update(jobs.adopt(Session::new(&workspace, None).unwrap(), None, Sequel::Send("week 30".into())));
    for gesture in first.split(' ').map(|key| Gesture::Key(key.to_owned())).chain(gestures) {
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
                Ok(Some(Update::Loaded { session, replaces, sequel })) => {
                    app.update(jobs.adopt(*session, replaces, sequel))
                }
                _ => break,
            };
        }
        let event = match gesture {
            Gesture::Key(name) => Event::Key(Key::parse(&name).map_or(KeyCode::Char('é').into(), Key::event)),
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
        assert!(frame.buffer.content().iter().all(|cell| !cell.symbol().contains(char::is_control)));
    }
}

proptest! {
    #![proptest_config(crate::seeded(40))]

    #[test]
    fn no_input_breaks_a_screen(first in "f2|f2 tab|f3|f3 f6|f3 f4|f4 up|f4 t", gestures in prop::collection::vec(gesture(), 60)) {
        tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(play(&first, gestures));
    }
}
