//! The app with its real jobs, over the demo project, drawn into a buffer.

mod any_input;
mod bursts;
mod waits;

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use crossterm::event::Event;
use ratatui::{Terminal, backend::TestBackend};
use tempfile::TempDir;
use tokio::sync::mpsc::{self, UnboundedReceiver};

use super::App;
use crate::{
    agent::{Session, Workspace},
    config::{BUILT_IN_TOOLS, Config},
    store::Store,
    text::toml_file::TomlFile,
    tui::{
        Screen,
        jobs::{Job, Jobs, OnOpen, Opened, Report, Update},
        keymap::Key,
        layer::{Effect, Effects, Preferences},
    },
};

/// Only ends a test that would hang.
const TIMEOUT: Duration = Duration::from_secs(40);

fn demo_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("examples/demo")
        .join(name)
}

fn key(name: &str) -> Event {
    Event::Key(Key::parse(name).unwrap().event())
}

/// Stands in for the loop, so that a test decides when jobs start and report. No clock runs.
struct Harness {
    app: App,
    jobs: Jobs,
    workspace: Workspace,
    updates: UnboundedReceiver<Update>,
    terminal: Terminal<TestBackend>,
    /// The jobs that the app has asked for, and that have not been started.
    asked: Vec<Job>,
    folder: TempDir,
}

impl Harness {
    async fn new(screen: Screen, on_open: OnOpen) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut file = TomlFile::read(&demo_file("config.toml")).unwrap();
        for name in BUILT_IN_TOOLS {
            file.text += &format!("[tools.{name}]\napproval = 'deny'\n");
        }

        let config = Config::from_files(vec![file], Default::default()).unwrap();
        let store = Store::open(folder.path().join("t.db").to_str().unwrap())
            .await
            .unwrap();
        let workspace = Workspace::with_store(store, config);
        let prefs = Preferences::load(&workspace.config).unwrap();
        let session = Box::new(Session::new(&workspace, None).unwrap());
        let (sender, updates) = mpsc::unbounded_channel();

        let mut harness = Self {
            app: App::new(&session, prefs, screen, None),
            jobs: Jobs::new(workspace.clone(), "tester".into(), sender),
            workspace,
            updates,
            terminal: Terminal::new(TestBackend::new(80, 24)).unwrap(),
            asked: Vec::new(),
            folder,
        };
        let opened = Box::new(Opened::first(&session, on_open));
        harness.take(Update::Loaded { session, opened });
        harness
    }

    fn note_jobs(&mut self, effects: Effects) {
        for effect in effects {
            if let Effect::Start(job) = effect {
                self.asked.push(job);
            }
        }
    }

    /// Starts the jobs that were asked for, but none that writes a file.
    fn start_jobs(&mut self) {
        for job in self.asked.drain(..) {
            if !matches!(job, Job::Export { .. } | Job::SaveSettings { .. }) {
                self.jobs.start(job);
            }
        }
    }

    fn take(&mut self, update: Update) {
        let report = self.jobs.receive(update).unwrap();
        self.report(report);
    }

    fn report(&mut self, report: Report) {
        let effects = self.app.update(report);
        self.note_jobs(effects);
    }

    async fn take_next(&mut self) {
        let Ok(Some(update)) = tokio::time::timeout(TIMEOUT, self.updates.recv()).await else {
            panic!("no job reported, on:\n{}", self.draw());
        };
        self.take(update);
    }

    fn take_held(&mut self) {
        let effects = self.app.take_held();
        self.note_jobs(effects);
    }

    fn send(&mut self, events: Vec<Event>) {
        let effects = self.app.take_burst(events);
        self.note_jobs(effects);
    }

    /// Presses keys by name, in one burst.
    fn press(&mut self, keys: &str) {
        self.send(keys.split(' ').map(key).collect());
    }

    fn paste(&mut self, text: &str) {
        self.send(vec![Event::Paste(text.to_owned())]);
    }

    fn draw(&mut self) -> String {
        self.terminal.draw(|frame| self.app.draw(frame)).unwrap();

        // The test backend cannot print a screen that has no columns.
        let backend = self.terminal.backend();
        if backend.buffer().area.is_empty() {
            return String::new();
        }
        backend.to_string()
    }

    fn shows(&mut self, text: &str) -> bool {
        self.draw().contains(text)
    }

    /// Runs jobs until `text` is on the screen.
    async fn run_until(&mut self, text: &str) {
        while !self.shows(text) {
            self.start_jobs();
            self.take_next().await;
        }
    }
}
