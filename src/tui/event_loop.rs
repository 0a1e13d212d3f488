//! The loop that joins the terminal, the app and the jobs.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use anyhow::Result;
use tokio::{
    signal::unix::{Signal, SignalKind, signal},
    sync::mpsc::{self, UnboundedReceiver},
    task::JoinSet,
};

use super::{
    Start,
    app::App,
    command::{Command, SessionRef},
    jobs::{Job, Jobs, OnOpen, OpenRequest, Opened, Report, SessionSource, Update},
    layer::{Effect, Effects, Preferences},
    terminal::{self, Terminal},
    theme::ColourDepth,
};
use crate::text::count;

/// How often a running clock is redrawn.
const TICK: Duration = Duration::from_millis(100);
/// How long unfinished jobs are waited for at the end, without a word.
const QUIET_WAIT: Duration = Duration::from_secs(2);
/// How much longer they are waited for, if it was the user who quit.
const LONG_WAIT: Duration = Duration::from_secs(60);

/// Owns the terminal for as long as the screen is up.
pub struct EventLoop {
    app: App,
    jobs: Jobs,
    terminal: Terminal,
    updates: UnboundedReceiver<Update>,
    signals: StopSignals,
    has_quit: bool,
}

/// What happened behind the screen, such as a trigger's run.
pub enum News {
    Done(String),
    Failed(String),
}

impl EventLoop {
    /// Takes the terminal over, and opens what `start` names.
    pub async fn start(start: Start) -> Result<Self> {
        let workspace = start.session.workspace.clone();
        let signals = StopSignals::listen()?;
        let prefs = Preferences::load(&workspace.config)?;
        let uses_mouse = workspace.config.mouse.unwrap_or(true);
        let (sender, updates) = mpsc::unbounded_channel();

        let mut this = Self {
            app: App::new(&start.session, prefs, start.screen, start.banner),
            terminal: Terminal::take(uses_mouse, ColourDepth::of_terminal())?,
            jobs: Jobs::new(workspace, start.person, sender.clone()),
            updates,
            signals,
            has_quit: false,
        };

        if let Some(id) = start.resumed {
            this.resume(SessionRef::Id(id)).await;
        }
        let on_open = start.prompt.map_or(OnOpen::Wait, OnOpen::Send);
        let opened = Box::new(Opened::first(&start.session, on_open));
        let session = Box::new(start.session);
        this.take(Update::Loaded { session, opened }).await;
        this.jobs.start(Job::LoadInputHistory);

        if let Some(warning) = start.warning {
            this.perform(vec![Effect::Warn(warning)]).await;
        }
        if let Some(session) = start.debugged {
            this.take(Update::Report(Report::Debug(session))).await;
        }
        if let Some(task) = start.task {
            this.jobs.work_on(task, start.filter);
        }

        terminal::read_input(move |events, receipt| {
            // This fails only once the loop has ended.
            let _ = sender.send(Update::Input { events, receipt });
        });
        Ok(this)
    }

    /// Starts to read a stored session, and waits for its preview, which the first frame shows.
    async fn resume(&mut self, session: SessionRef) {
        let request = OpenRequest::new(SessionSource::Stored(session));
        self.jobs.start(Job::Open(request));

        while let Some(update) = self.updates.recv().await {
            let is_awaited = matches!(
                update,
                Update::Report(Report::Preview { .. } | Report::OpenFailed { .. })
            );
            self.take(update).await;
            if is_awaited {
                return;
            }
        }
    }

    pub async fn run(mut self, mut news: UnboundedReceiver<News>) -> Result<()> {
        while !self.has_quit {
            self.terminal.draw(|frame| self.app.draw(frame))?;
            if self.app.has_keys_to_take() {
                let effects = self.app.take_held();
                self.perform(effects).await;
                continue;
            }

            tokio::select! {
                () = sleep_until(self.app.deadline()) => self.app.pass_deadlines(Instant::now()),
                Some(first) = self.updates.recv() => self.take_all(first).await,
                Some(news) = news.recv() => {
                    let effect = match news {
                        News::Done(text) => Effect::Say(text),
                        News::Failed(text) => Effect::Warn(text),
                    };
                    self.perform(vec![effect]).await;
                }
                () = tokio::time::sleep(TICK), if self.app.is_animated() => {}
                () = self.signals.received() => break,
            }
        }

        drop(self.terminal);
        finish(self.jobs.stop(), self.has_quit).await;
        Ok(())
    }

    /// Takes `first` and all that waits behind it, so that they cost one draw.
    async fn take_all(&mut self, first: Update) {
        // After the process was stopped, a reply and its deadline are both there.
        self.app.pass_deadlines(Instant::now());
        self.take(first).await;

        for _ in 0..self.updates.len() {
            if let Ok(update) = self.updates.try_recv() {
                self.take(update).await;
            }
        }
    }

    async fn take(&mut self, update: Update) {
        if self.has_quit {
            return;
        }

        if let Update::Input { events, receipt } = update {
            let effects = self.app.take_burst(events);
            self.perform(effects).await;
            drop(receipt);
        } else if let Some(report) = self.jobs.receive(update) {
            let effects = self.app.update(report);
            self.perform(effects).await;
        }
    }

    /// Carries out what the app cannot do by itself.
    async fn perform(&mut self, effects: Effects) {
        let mut pending = VecDeque::from(self.app.apply(effects));

        while let Some(effect) = pending.pop_front() {
            if let Some(next) = self.perform_one(effect).await {
                pending.extend(self.app.apply(vec![next]));
            }
        }
    }

    /// Returns the effect that follows from it, if any.
    async fn perform_one(&mut self, effect: Effect) -> Option<Effect> {
        match effect {
            Effect::Start(job) => self.jobs.start(job),
            Effect::Quit => self.has_quit = true,
            Effect::Copy(text) => return Some(self.copy(&text)),
            // The editor has the terminal, so the loop is meant to wait for it.
            Effect::EditOutside(text) => {
                let edited = self.terminal.edit(&text).await;
                return Some(Effect::run_or_warn(edited.map(Command::SetInput)));
            }
            // The app has carried out every other kind.
            _ => {}
        }
        None
    }

    fn copy(&mut self, text: &str) -> Effect {
        let length = count(text.chars().count(), "character");
        match self.terminal.copy(text) {
            Ok(()) => Effect::Say(format!("Copied {length}.")),
            Err(error) => Effect::Warn(error.to_string()),
        }
    }
}

/// The signals that end the program.
struct StopSignals {
    terminate: Signal,
    hangup: Signal,
    interrupt: Signal,
}

impl StopSignals {
    fn listen() -> std::io::Result<Self> {
        Ok(Self {
            terminate: signal(SignalKind::terminate())?,
            hangup: signal(SignalKind::hangup())?,
            interrupt: signal(SignalKind::interrupt())?,
        })
    }

    async fn received(&mut self) {
        tokio::select! {
            _ = self.terminate.recv() => {}
            _ = self.hangup.recv() => {}
            _ = self.interrupt.recv() => {}
        }
    }
}

async fn sleep_until(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => tokio::time::sleep_until(deadline.into()).await,
        None => std::future::pending().await,
    }
}

/// Lets cancelled turns be recorded, and guesses that are already paid for be stored.
async fn finish(mut writers: JoinSet<()>, user_has_quit: bool) {
    wait_for(&mut writers, QUIET_WAIT).await;

    if user_has_quit && !writers.is_empty() {
        let unfinished = count(writers.len(), "job");
        eprintln!("Waiting for {unfinished} to finish; Ctrl+C leaves now.");
        wait_for(&mut writers, LONG_WAIT).await;
    }
}

/// Waits until all have ended, the time is up, or Ctrl+C is pressed.
async fn wait_for(writers: &mut JoinSet<()>, timeout: Duration) {
    let all_ended = async {
        while let Some(outcome) = writers.join_next().await {
            if let Err(error) = outcome {
                eprintln!("A job did not finish: {error}");
            }
        }
    };

    tokio::select! {
        _ = tokio::time::timeout(timeout, all_ended) => {}
        _ = tokio::signal::ctrl_c() => {}
    }
}
