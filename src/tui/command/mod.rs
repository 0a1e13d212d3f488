//! Commands: what the user asks for, with its argument in a type of its own.
//!
//! What is entered after a slash or in a dialog is read once, by [`Command::parse`]. A picker's
//! items hold finished commands. Either way the command reaches the screen in view as
//! `Effect::Run`, and no screen takes text apart again.

mod parse;

use std::path::PathBuf;

use serde_json::Value;

use super::action::Action;
use crate::{
    annotate::lead::Way,
    config::Effort,
    message::{Body, Pattern, SessionId},
    tools::Breakpoint,
};
pub use parse::{DEFAULT_EFFORT, NO_MODE};

/// An action together with its argument.
#[derive(Clone)]
pub enum Command {
    /// An action by itself, as its key gives it. One that needs an argument then asks for it.
    Action(Action),

    SetTheme(String),
    /// Tries this model, and saves it as the default.
    SetUpModel(String),
    /// Opens the form for a provider that is not set up yet.
    SetUpProvider,

    /// `None` is the agent as it is.
    SetMode(Option<String>),
    SetModel(String),
    /// `None` is the configured effort, or the model's own.
    SetEffort(Option<Effort>),
    SetAgent(String),
    NewSession {
        agent: String,
    },
    OpenSession(SessionRef),
    Rename(String),
    Delete {
        is_confirmed: bool,
    },
    Export(PathBuf),
    Import(PathBuf),
    /// Records a message without sending it.
    Inject(Box<Body>),
    Compact {
        focus: String,
    },

    Find(String),
    /// `None` shows everything.
    SetFilter(Option<Filter>),
    /// Replaces the text in the chat's input.
    SetInput(String),
    CopyText(String),
    /// Sends the selected message or call to a task.
    Label {
        task: String,
    },

    CallTool(Invocation),
    SendPrompt(Invocation),
    AttachResource(String),
    FireTrigger {
        name: String,
        event: Value,
    },
    RestartServer(String),
    SetTurnTools {
        names: Vec<String>,
        /// Whether they take the place of the agent's own tools.
        exclusive: bool,
    },
    ToggleBreakpoint(Box<Breakpoint>),
    ClearBreakpoints,

    DebugSession(SessionRef),
    Fork(ForkWith),

    OpenTask(String),
    /// A note on an item, or the reason for a ruling.
    Note(String),
    /// Gives this person's flagged answer its vote back.
    Restore {
        person: String,
    },
    /// The text of a filter for the table of items. Only the task can tell what it means.
    FilterItems(String),
    /// For the items that the table lists.
    Assign {
        person: String,
        way: Way,
    },
    ToggleExclusion {
        person: String,
    },
}

/// How the user named a stored session.
#[derive(Debug, Clone, PartialEq)]
pub enum SessionRef {
    /// Picked from a list.
    Id(SessionId),
    /// Entered. Only the store can tell which session that is, so a job resolves it.
    Prefix(IdPrefix),
}

/// The start of a session's id, or all of it. It is never empty.
#[derive(Debug, Clone, PartialEq)]
pub struct IdPrefix(String);

impl SessionRef {
    pub fn as_str(&self) -> &str {
        match self {
            Self::Id(id) => id.as_str(),
            Self::Prefix(IdPrefix(start)) => start,
        }
    }
}

/// A pattern that picks what is shown, with the text that it was read from.
#[derive(Clone)]
pub struct Filter {
    pub text: String,
    pub pattern: Box<Pattern>,
}

/// A tool or a named prompt, with the arguments for it.
#[derive(Debug, Clone, PartialEq)]
pub struct Invocation {
    pub name: String,
    pub arguments: Arguments,
}

/// The arguments of an [`Invocation`].
#[derive(Debug, Clone, PartialEq)]
pub enum Arguments {
    /// None were given.
    Missing,
    /// As entered. What they mean depends on a schema, which only a job can fetch.
    Words(Vec<String>),
    /// From a form.
    Json(Value),
}

/// What a fork in the debugger changes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ForkWith {
    RerunResult,
    WrittenResult,
    OtherPrompt,
    OtherModel,
    NoChange,
}
