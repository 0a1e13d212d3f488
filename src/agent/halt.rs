//! How a run ends.

use serde_json::Value;

use crate::{
    message::{ErrorKind, Event, Events},
    model::Failure,
};

/// The final text, or a value where a schema asks for one.
pub type Ending = Result<Value, Halt>;

#[derive(Debug, Clone, PartialEq)]
pub struct Halt {
    pub kind: ErrorKind,
    pub message: String,
}

impl Halt {
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
        }
    }

    pub fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "cancelled by the user")
    }

    pub fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub fn veto(message: String) -> Self {
        Self::new(ErrorKind::Veto, message)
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

impl From<anyhow::Error> for Halt {
    fn from(error: anyhow::Error) -> Self {
        error.downcast::<Failure>().map_or_else(
            |error| Self::new(ErrorKind::of(&error), format!("{error:#}")),
            Self::from,
        )
    }
}

impl From<Failure> for Halt {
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
pub fn finish(session: Option<&str>, ending: Ending, events: &Events) -> Ending {
    if let Err(Halt { kind, message }) = ending.clone() {
        events.emit(Event::Error { kind, message });
    }
    events.emit(Event::Done {
        session: session.map(str::to_owned),
        output: ending.clone().unwrap_or_default(),
    });
    ending
}
