//! How a run ends, and how any error is given its [`ErrorKind`].

use std::fmt::Display;

use serde_json::Value;

use crate::{
    message::{ErrorKind, Event, Events, SessionId},
    model::Failure,
    process::ProgramFailed,
    store::{RowError, StoreFailure},
    text::Invalid,
    tools::{LookupError, hooks::Veto, mcp::ServerError},
};

/// The final text, or a value where a schema asks for one.
pub type RunResult = Result<Value, RunError>;

/// Why a run ended early.
///
/// It is sent as an event and shared by the steps that wait for a run, so it holds its cause as a
/// kind and words. [`ErrorKind::of`] finds the kind while the cause still has its type.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct RunError {
    pub kind: ErrorKind,
    /// With the words of each of its causes.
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

    pub fn input(problem: impl Display) -> Self {
        Self::new(ErrorKind::Input, format!("{problem:#}"))
    }

    /// A tool, a hook or an MCP server failed.
    pub fn tool(problem: impl Display) -> Self {
        Self::new(ErrorKind::Tool, format!("{problem:#}"))
    }

    /// The same error, with the name of the member or step that it came from. Waiting and
    /// cancelling are about the whole run, and stay as they are.
    pub fn within(&self, name: &str) -> Self {
        match self.kind {
            ErrorKind::Waiting | ErrorKind::Cancelled => self.clone(),
            kind => Self::new(kind, format!("{name}: {self}")),
        }
    }

    /// Whether every other request of a batch would end the same way.
    pub fn is_fatal(&self) -> bool {
        matches!(
            self.kind,
            ErrorKind::Unreachable | ErrorKind::Input | ErrorKind::Store | ErrorKind::System
        )
    }

    /// What an item is told that was never sent, because this stopped its batch.
    pub fn for_unsent(&self) -> Self {
        let message = format!("not sent, because the batch stopped: {self}");
        Self::new(self.kind, message)
    }

    /// `RunError::from` gives the same kind back.
    pub fn into_error(self) -> anyhow::Error {
        // Code outside runs knows a user's mistake by this type.
        if self.kind == ErrorKind::Input {
            return Invalid(self.message).into();
        }
        anyhow::Error::new(self)
    }
}

impl From<anyhow::Error> for RunError {
    fn from(error: anyhow::Error) -> Self {
        Self::new(ErrorKind::of(&error), format!("{error:#}"))
    }
}

impl From<Invalid> for RunError {
    fn from(problem: Invalid) -> Self {
        Self::input(problem)
    }
}

impl From<Veto> for RunError {
    fn from(veto: Veto) -> Self {
        Self::new(ErrorKind::Veto, veto.to_string())
    }
}

impl From<Failure> for RunError {
    fn from(failure: Failure) -> Self {
        Self::new(kind_of_failure(&failure), failure.to_string())
    }
}

// This is not beside the type, whose floor is below those of the errors that it tells apart.
impl ErrorKind {
    /// Goes by the types in the error's chain, never by its words.
    pub fn of(error: &anyhow::Error) -> Self {
        if let Some(known) = find::<RunError>(error) {
            return known.kind;
        }
        if find::<Invalid>(error).is_some() {
            return Self::Input;
        }
        if let Some(failure) = find::<Failure>(error) {
            return kind_of_failure(failure);
        }
        if find::<StoreFailure>(error).is_some() || find::<RowError>(error).is_some() {
            return Self::Store;
        }
        if let Some(server_error) = find::<ServerError>(error) {
            // A server that refuses a prompt or a resource was asked for the wrong thing.
            return if server_error.is_refusal() {
                Self::Input
            } else {
                Self::Tool
            };
        }
        if find::<ProgramFailed>(error).is_some() {
            return Self::Tool;
        }

        match find::<LookupError>(error) {
            Some(LookupError::ServerDown(_)) => Self::Tool,
            Some(LookupError::Unknown { .. } | LookupError::Misdeclared(_)) => Self::Input,
            None => Self::System,
        }
    }
}

/// Looks at the context that was added to `error`, and at each of its sources.
fn find<T: std::error::Error + Send + Sync + 'static>(error: &anyhow::Error) -> Option<&T> {
    let among_sources = || error.chain().find_map(|source| source.downcast_ref());
    error.downcast_ref().or_else(among_sources)
}

fn kind_of_failure(failure: &Failure) -> ErrorKind {
    if failure.cause.is_fatal() {
        ErrorKind::Unreachable
    } else if failure.cause.is_about_input() {
        ErrorKind::Refused
    } else {
        ErrorKind::Provider
    }
}

/// Emits a run's last events.
pub fn emit_end(session: Option<&SessionId>, result: RunResult, events: &Events) -> RunResult {
    let output = match &result {
        Ok(output) => output.clone(),
        Err(error) => {
            events.emit(Event::Error {
                kind: error.kind,
                message: error.message.clone(),
            });
            Value::Null
        }
    };

    events.emit(Event::Done {
        session: session.cloned(),
        output,
    });
    result
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        model::Cause,
        process::{FailureCause, Finished},
    };

    /// An error that has another as its source.
    #[derive(Debug, thiserror::Error)]
    #[error("outer")]
    struct Outer(#[source] RowError);

    fn kind_under_context(error: impl Into<anyhow::Error>) -> ErrorKind {
        RunError::from(error.into().context("while testing")).kind
    }

    #[test]
    fn a_damaged_row_is_the_stores_fault_however_deep_it_lies() {
        assert_eq!(kind_under_context(RowError::NoRow), ErrorKind::Store);
        assert_eq!(kind_under_context(Outer(RowError::NoRow)), ErrorKind::Store);
    }

    #[test]
    fn a_dead_server_is_a_tools_fault() {
        let down = LookupError::ServerDown("down".into());

        assert_eq!(kind_under_context(down), ErrorKind::Tool);
    }

    #[test]
    fn a_failing_program_is_a_tools_fault() {
        let finished = Finished {
            stdout: String::new(),
            stderr: String::new(),
            exit_code: Some(1),
            failure: Some(FailureCause::ExitCode(1)),
        };

        let failed = finished.text().unwrap_err();

        assert_eq!(kind_under_context(failed), ErrorKind::Tool);
    }

    #[test]
    fn a_models_failure_keeps_its_kind_and_the_context_added_to_it() {
        let failure = anyhow::Error::new(Failure::new(Cause::Key, "no key"));

        let error = RunError::from(failure.context("embedding"));

        assert_eq!(error.kind, ErrorKind::Unreachable);
        assert!(error.message.starts_with("embedding: no key"), "{error}");
    }

    #[test]
    fn any_other_error_is_the_systems() {
        let error = std::io::Error::other("the store says: no");

        assert_eq!(kind_under_context(error), ErrorKind::System);
    }

    #[test]
    fn an_error_comes_back_from_anyhow_as_it_was() {
        for kind in [ErrorKind::Input, ErrorKind::Tool, ErrorKind::Cancelled] {
            let error = RunError::new(kind, "why");

            assert_eq!(RunError::from(error.clone().into_error()), error);
        }
    }
}
