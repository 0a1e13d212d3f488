//! How a run ends.

use serde_json::Value;

use crate::{
    message::{ErrorKind, Event, Events, SessionId},
    model::Failure,
};

/// The final text, or a value where a schema asks for one.
pub type RunResult = Result<Value, RunError>;

#[derive(Debug, Clone, PartialEq)]
pub struct RunError {
    pub kind: ErrorKind,
    pub message: String,
}

impl RunError {
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
        }
    }

    pub fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "cancelled by the user")
    }

    pub fn input(problem: impl std::fmt::Display) -> Self {
        Self::new(ErrorKind::Input, format!("{problem:#}"))
    }

    pub fn veto(veto: crate::tools::hooks::Veto) -> Self {
        Self::new(ErrorKind::Veto, veto.to_string())
    }

    /// Whether every other request would end the same way.
    pub fn is_fatal(&self) -> bool {
        matches!(
            self.kind,
            ErrorKind::Unreachable | ErrorKind::Input | ErrorKind::Store
        )
    }

    /// What an item is told that was never sent, because this stopped its batch.
    pub fn for_unsent(&self) -> Self {
        Self::new(
            self.kind,
            format!("not sent, because the batch stopped: {}", self.message),
        )
    }

    pub fn into_error(self) -> anyhow::Error {
        if self.kind == ErrorKind::Input {
            crate::text::Invalid(self.message).into()
        } else {
            anyhow::Error::msg(self.message)
        }
    }
}

impl From<anyhow::Error> for RunError {
    fn from(error: anyhow::Error) -> Self {
        error.downcast::<Failure>().map_or_else(
            |error| Self::new(ErrorKind::of(&error), format!("{error:#}")),
            Self::from,
        )
    }
}

impl From<crate::text::Invalid> for RunError {
    fn from(problem: crate::text::Invalid) -> Self {
        Self::input(problem)
    }
}

impl From<Failure> for RunError {
    fn from(failure: Failure) -> Self {
        let kind = match failure.cause {
            cause if cause.is_fatal() => ErrorKind::Unreachable,
            cause if cause.is_about_input() => ErrorKind::Refused,
            _ => ErrorKind::Provider,
        };
        Self::new(kind, failure.to_string())
    }
}

/// Emits a run's last events.
pub fn finish(session: Option<&SessionId>, ending: RunResult, events: &Events) -> RunResult {
    if let Err(RunError { kind, message }) = ending.clone() {
        events.emit(Event::Error { kind, message });
    }
    events.emit(Event::Done {
        session: session.cloned(),
        output: ending.clone().unwrap_or_default(),
    });
    ending
}
