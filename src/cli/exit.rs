//! The program's exit codes.

use crate::{agent::RunResult, message::ErrorKind};

/// How a command ends when it has already said all there is to say.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    Failed = 1,
    /// The arguments, the configuration or the input are wrong.
    Invalid = 2,
    /// People have yet to answer. The number is `EX_TEMPFAIL`: try again later.
    Waiting = 75,
}

impl Exit {
    pub fn of_run(result: &RunResult) -> Self {
        match result {
            Ok(_) => Self::Done,
            Err(error) => Self::of_error(error.kind),
        }
    }

    /// For the error that ends a command. Its kind goes to the log.
    pub fn of_error(kind: ErrorKind) -> Self {
        tracing::warn!(?kind, "the command ends with an error");

        match kind {
            ErrorKind::Input => Self::Invalid,
            ErrorKind::Waiting => Self::Waiting,
            _ => Self::Failed,
        }
    }

    pub fn failed_if(has_failed: bool) -> Self {
        if has_failed { Self::Failed } else { Self::Done }
    }

    pub fn code(self) -> u8 {
        self as u8
    }
}
