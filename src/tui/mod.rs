//! The terminal interface: the chat, the annotator and the debugger.
//!
//! One loop, in `event_loop`, runs all of it:
//!
//! ```text
//! terminal ─ input ─▶ app ─▶ screen or pop-up ─ effects ─▶ jobs
//!                      ▲                                     │
//!                      └────────────── reports ──────────────┘
//! ```
//!
//! 1. **Input.** `terminal` reads events on a thread. `app` looks each key up in the `keymap`,
//!    which gives an `Action`, and hands it to the top pop-up or to the screen in view.
//! 2. **Screens** (`screens`, built from `widgets`) change their own state and return `Effect`s.
//!    They do no I/O. A slash command, a picker or a dialog returns a `Command`, which is an action
//!    with a parsed argument, and `app` gives that back to the screen.
//! 3. **Effects** that only change the display are carried out by `app`, and the rest by the loop.
//!    Most of those start a `Job`.
//! 4. **Jobs** (`jobs`) do all that can be slow, each in a task. A job that something waits for
//!    always reports its end, even if it fails or panics.
//! 5. **Reports** come back through the same channel as input. `app` gives each to the screen that
//!    it concerns, which may return more effects. Then the loop draws, and waits again.

mod action;
mod app;
mod chrome;
mod command;
mod event_loop;
mod jobs;
mod keymap;
mod layer;
mod menu;
mod screens;
mod terminal;
mod theme;
mod widgets;

use std::io::IsTerminal;

use anyhow::Result;
use tokio::sync::mpsc::UnboundedReceiver;

use crate::{agent::Session, annotate::Task, config::Config, message::SessionId, text::invalid};
use event_loop::EventLoop;
pub use event_loop::News;
use layer::Preferences;
pub use widgets::wrap::pad;

/// What the screen opens on.
pub struct Start {
    pub session: Session,
    /// The id of a stored session that takes the place of `session` once it is read.
    pub resumed: Option<SessionId>,
    /// Sent as the first message.
    pub prompt: Option<String>,
    pub task: Option<Task>,
    /// Keeps the work on `task` to the items that match it, unless it is empty.
    pub filter: String,
    /// The name that answers are stored under.
    pub person: String,
    pub screen: Screen,
    /// The session that the debugger opens on.
    pub debugged: Option<SessionId>,
    /// Stays in the top bar.
    pub banner: Option<String>,
    pub warning: Option<String>,
}

/// One of the three screens.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Screen {
    Chat,
    Annotate,
    Debug,
}

/// Whether the configuration's theme and keys can be used.
pub fn check(config: &Config) -> Result<()> {
    Preferences::load(config)?;
    Ok(())
}

/// Runs until the user quits.
pub async fn run(start: Start, news: UnboundedReceiver<News>) -> Result<()> {
    if !std::io::stdout().is_terminal() {
        return Err(invalid!(
            "the screen needs a terminal; in a script, use `tandem run` or `tandem task`"
        ));
    }

    EventLoop::start(start).await?.run(news).await
}
