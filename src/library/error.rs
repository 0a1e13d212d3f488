//! [`Error`]: the public form of every failure.

use crate::{agent::RunError, message::ErrorKind};

/// Why a call to the library failed.
///
/// Decide by the variant. Its text is for people: it says what happened and what to do about it,
/// and its wording may change.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The arguments, the configuration or the input are wrong.
    #[error("{0}")]
    Invalid(String),
    /// The model's provider could not be reached or refused the request, even after any retries.
    #[error("{0}")]
    Provider(String),
    /// The model replied, but nothing that it gave fitted the type that was asked for.
    #[error("{0}")]
    Misfit(String),
    /// The model answered a function call with one of the errors that the function declares. The
    /// text is the error's name, a colon, and the model's reason.
    #[error("{0}")]
    Raised(String),
    /// The turn was ended early, by a hook's veto, a configured limit or a failed tool call.
    #[error("{0}")]
    Stopped(String),
    /// A step of a flow waits for people to answer. Call [`Agent::resume`](crate::Agent::resume)
    /// once they have.
    #[error("{0}")]
    Waiting(String),
    /// The database failed, or something else on this computer did, such as reading a file.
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
