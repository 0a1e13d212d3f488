//! What comes back from jobs.

use std::sync::Arc;

use anyhow::Result;
use crossterm::event::Event;
use tokio::sync::mpsc::UnboundedSender;

use super::{
    AfterSave, CallKey, CheckedTimeline, CompletionQuery, ModelSetup, Opened, OpeningId,
    RequestTexts, Rerun, SessionReport, SetupOutcome, TaskReport, ToolListing,
};
use crate::{
    agent::Session,
    config::Config,
    message::{Message, SessionId},
    store::ExchangeId,
    tui::{
        menu::{Listing, MenuItem},
        terminal::Receipt,
        theme::Theme,
    },
};

/// What wakes the loop.
pub enum Update {
    Input {
        events: Vec<Event>,
        receipt: Receipt,
    },
    /// A session has been read. It needs a worker before the app hears of it.
    Loaded {
        session: Box<Session>,
        opened: Box<Opened>,
    },
    /// The configuration has changed. The workers need it before the app hears of it.
    Saved {
        config: Box<Config>,
        after: AfterSave,
    },
    Report(Report),
}

/// What reaches the app.
pub enum Report {
    /// A session's latest messages, to show while the rest is read. `Opened` or `OpenFailed`
    /// always follows, for the same `opening`.
    Preview {
        opening: OpeningId,
        messages: Vec<Message>,
    },
    Opened(Box<Opened>),
    OpenFailed {
        opening: OpeningId,
        error: anyhow::Error,
    },
    Session {
        id: SessionId,
        report: SessionReport,
    },
    Task(TaskReport),
    InputHistory(Vec<String>),
    Completions {
        query: CompletionQuery,
        names: Vec<String>,
    },

    /// For a picker that is open.
    Listed {
        listing: Listing,
        items: Vec<MenuItem>,
    },
    /// Opens a picker.
    Menu {
        title: &'static str,
        items: Vec<MenuItem>,
    },
    Tools(ToolListing),

    ModelTried {
        setup: Box<ModelSetup>,
        outcome: SetupOutcome,
    },
    ThemeLoaded {
        name: String,
        theme: Box<Theme>,
    },
    Saved {
        config: Arc<Config>,
        after: AfterSave,
    },

    /// Shows this session in the debugger.
    Debug(SessionId),
    Timeline {
        session: SessionId,
        loaded: Result<Box<CheckedTimeline>>,
    },
    RequestRead {
        id: ExchangeId,
        texts: Result<RequestTexts>,
    },
    Rerun {
        call: CallKey,
        rerun: Box<Rerun>,
    },

    /// A job has ended, and there is nothing to show for it.
    Done,
    Said(String),
    Warning(String),
    Failed(String),
}

/// A job's way back to the loop.
#[derive(Clone)]
pub(super) struct Reporter(UnboundedSender<Update>);

impl Reporter {
    pub fn new(updates: UnboundedSender<Update>) -> Self {
        Self(updates)
    }

    pub fn send(&self, report: Report) {
        self.send_update(Update::Report(report));
    }

    pub fn send_update(&self, update: Update) {
        // Nobody listens once the screen has closed, and that is fine.
        let _ = self.0.send(update);
    }

    /// Reports `outcome` if it is a failure.
    pub fn failure(&self, outcome: Result<()>) {
        if let Err(error) = outcome {
            self.send(Report::Failed(format!("{error:#}")));
        }
    }
}
