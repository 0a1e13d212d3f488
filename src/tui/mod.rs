//! The screen. This file is the loop that joins the terminal, the app and the jobs.

mod action;
mod app;
mod chrome;
mod jobs;
mod keymap;
mod layer;
mod screens;
mod terminal;
mod theme;
mod widgets;

use std::{
    collections::VecDeque,
    io::IsTerminal,
    time::{Duration, Instant},
};

use anyhow::Result;
use tokio::{
    signal::unix::{SignalKind, signal},
    sync::mpsc,
};

use crate::{
    agent::Session,
    annotate::Task,
    config::Config,
    text::{count, invalid},
};
use action::Action;
use app::App;
use jobs::{Job, Jobs, Sequel, Source, Update};
use keymap::Keymap;
use layer::{Effect, Effects, Look};
use terminal::Terminal;
use theme::{Depth, Theme};

/// How often a running clock is redrawn.
const TICK: Duration = Duration::from_millis(100);

/// What the screen opens on.
pub struct Start {
    pub session: Session,
    /// The id of a stored session that takes the place of `session` once it is read.
    pub resumed: Option<String>,
    /// Sent as the first message.
    pub prompt: Option<String>,
    pub task: Option<Task>,
    pub person: String,
    pub screen: Screen,
    /// The session that the debugger opens on.
    pub debugged: Option<crate::message::SessionId>,
    /// Stays in the top bar.
    pub banner: Option<String>,
    pub warning: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Screen {
    Chat,
    Annotate,
    Debug,
}

/// Whether the configuration's theme and keys can be used.
pub fn check(config: &Config) -> Result<()> {
    look(config).map(drop)
}

fn look(config: &Config) -> Result<Look> {
    Ok(Look {
        theme: Theme::load(config, None, Depth::of_terminal())?,
        keymap: Keymap::new(config)?,
    })
}

/// `news` is what happens behind the screen, each with whether it went well.
pub async fn run(start: Start, mut news: mpsc::UnboundedReceiver<(bool, String)>) -> Result<()> {
    if !std::io::stdout().is_terminal() {
        return Err(invalid!(
            "the screen needs a terminal; in a script, use `tandem run` or `tandem task`"
        ));
    }
    let workspace = start.session.workspace.clone();
    let (sender, mut updates) = mpsc::unbounded_channel();
    let (mut terminated, mut hung_up, mut interrupted) = (
        signal(SignalKind::terminate())?,
        signal(SignalKind::hangup())?,
        signal(SignalKind::interrupt())?,
    );
    let mut app = App::new(
        workspace.config.clone(),
        look(&workspace.config)?,
        start.screen,
        start.banner,
    );
    let terminal = Terminal::take(workspace.config.mouse.unwrap_or(true), Depth::of_terminal())?;
    let mut jobs = Jobs::new(workspace, start.person, sender.clone());
    let sequel = start.prompt.map_or(Sequel::Wait, Sequel::Send);
    let mut opening = Vec::new();
    if let Some(id) = start.resumed {
        jobs.start(Job::Open {
            source: Source::Stored(id),
            replaces: None,
            sequel: Sequel::Wait,
        });
        // Its glimpse belongs in the first frame.
        if let Some(Update::Report(report)) = updates.recv().await {
            opening = app.update(report);
        }
    }
    opening.extend(app.update(jobs.adopt(start.session, None, sequel)));
    opening.extend(start.warning.map(Effect::Warn));
    opening.extend(
        start
            .debugged
            .into_iter()
            .flat_map(|id| app.update(jobs::Report::Debug(id))),
    );
    if let Some(task) = start.task {
        jobs.work_on(task);
    }
    terminal::read_input(move |events, receipt| drop(sender.send(Update::Input(events, receipt))));

    let mut running = Running {
        app,
        jobs,
        terminal,
        has_quit: false,
    };
    running.perform(opening).await;
    while !running.has_quit {
        running.terminal.draw(|frame| running.app.draw(frame))?;
        if running.app.has_keys_to_take() {
            let effects = running.app.take_held();
            running.perform(effects).await;
            continue;
        }

        let deadline = running.app.deadline();
        tokio::select! {
            () = sleep_until(deadline) => running.app.give_up_waiting(),
            Some(first) = updates.recv() => {
                // After the process was stopped, the reply and the deadline are both there.
                if deadline.is_some_and(|deadline| deadline <= Instant::now()) {
                    running.app.give_up_waiting();
                }
                running.take(first).await;
                // Everything that is waiting is taken before the one draw.
                for _ in 0..updates.len() {
                    if let Ok(update) = updates.try_recv() {
                        running.take(update).await;
                    }
                }
            }
            Some((went_well, text)) = news.recv() => running.perform(vec![if went_well { Effect::Say(text) } else { Effect::Warn(text) }]).await,
            () = tokio::time::sleep(TICK), if running.app.is_animated() => {}
            _ = terminated.recv() => break,
            _ = hung_up.recv() => break,
            _ = interrupted.recv() => break,
        }
    }
    let Running {
        jobs,
        terminal,
        has_quit,
        ..
    } = running;
    drop(terminal);
    finish(jobs, has_quit).await;
    Ok(())
}

async fn sleep_until(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => tokio::time::sleep_until(deadline.into()).await,
        None => std::future::pending().await,
    }
}

/// Lets cancelled turns be recorded, and guesses that are already paid for be stored.
async fn finish(jobs: Jobs, is_patient: bool) {
    let mut left = jobs.stop();
    let mut wait = async |seconds| {
        let all = async { while left.join_next().await.is_some() {} };
        tokio::select! {
            _ = tokio::time::timeout(Duration::from_secs(seconds), all) => {}
            _ = tokio::signal::ctrl_c() => {}
        }
        left.len()
    };
    let unfinished = wait(2).await;
    if unfinished > 0 && is_patient {
        eprintln!(
            "Waiting for {} to finish; Ctrl+C leaves now.",
            count(unfinished, "job")
        );
        wait(60).await;
    }
}

struct Running {
    app: App,
    jobs: Jobs,
    terminal: Terminal,
    has_quit: bool,
}

impl Running {
    async fn take(&mut self, update: Update) {
        let (effects, receipt) = match update {
            _ if self.has_quit => return,
            Update::Input(events, receipt) => (self.app.take_burst(events), Some(receipt)),
            Update::Loaded {
                session,
                replaces,
                sequel,
            } => (
                self.app.update(self.jobs.adopt(*session, replaces, sequel)),
                None,
            ),
            Update::Report(report) => (self.app.update(report), None),
        };
        self.perform(effects).await;
        drop(receipt);
    }

    /// Carries out what the app cannot do by itself.
    async fn perform(&mut self, effects: Effects) {
        let mut pending = VecDeque::from(self.app.absorb(effects));
        while let Some(effect) = pending.pop_front() {
            let outcome = match effect {
                Effect::Start(job) => {
                    self.jobs.start(job);
                    continue;
                }
                Effect::Copy(text) => {
                    let said = Effect::Say(format!(
                        "Copied {}.",
                        count(text.chars().count(), "character")
                    ));
                    self.terminal.copy(&text).map(|()| said).map_err(Into::into)
                }
                Effect::EditOutside(text) => self
                    .terminal
                    .edit(&text)
                    .await
                    .map(|text| Effect::Do(Action::Editor, Some(text))),
                Effect::Save(settings, warning) => self.save(&settings, warning),
                other => {
                    self.has_quit |= matches!(other, Effect::Quit);
                    continue;
                }
            };
            pending.extend(self.app.absorb(vec![
                outcome.unwrap_or_else(|error| Effect::Warn(format!("{error:#}"))),
            ]));
        }
    }

    fn save(&mut self, settings: &serde_json::Value, warning: Option<String>) -> Result<Effect> {
        self.jobs.reconfigure(
            self.jobs
                .workspace
                .reconfigured(self.jobs.workspace.config.save(settings)?),
        );
        let config = self.jobs.workspace.config.clone();
        self.app.reconfigure(config.clone());

        let saved = format!("Saved in {}", config.locations.user_file.display());
        Ok(match warning {
            Some(warning) => Effect::Warn(format!("{saved}, but {warning}")),
            None => Effect::Say(saved),
        })
    }
}
