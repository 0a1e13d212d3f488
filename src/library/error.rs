use crate::{agent::RunError, message::ErrorKind};

/// Why something did not work. Each text says what to do about it.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The arguments, the configuration or the input are wrong.
    #[error("{0}")]
    Invalid(String),
    /// The provider failed, after its retries.
    #[error("{0}")]
    Provider(String),
    /// No reply fitted the type.
    #[error("{0}")]
    Misfit(String),
    /// The model raised an error that the function declares. The text is `NAME: why`.
    #[error("{0}")]
    Raised(String),
    /// A hook, a limit or a failed tool call ended the turn.
    #[error("{0}")]
    Stopped(String),
    /// A flow waits for people. [`crate::Agent::resume`] goes on.
    #[error("{0}")]
    Waiting(String),
    /// The store, or the system, failed.
    #[error("{0}")]
    Store(String),
}

impl Error {
    pub(super) fn of(cause: impl Into<RunError>) -> Self {
        let RunError { kind, message } = cause.into();
        match kind {
            ErrorKind::Input => Self::Invalid(message),
            ErrorKind::Provider | ErrorKind::Unreachable | ErrorKind::Refused => {
                Self::Provider(message)
            }
            ErrorKind::InvalidOutput => Self::Misfit(message),
            ErrorKind::Raised => Self::Raised(message),
            ErrorKind::Tool | ErrorKind::Veto | ErrorKind::Limit | ErrorKind::Cancelled => {
                Self::Stopped(message)
            }
            ErrorKind::Waiting => Self::Waiting(message),
            ErrorKind::Store | ErrorKind::System => Self::Store(message),
        }
    }
}
