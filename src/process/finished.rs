//! What came of running a program.

use std::{io, process::ExitStatus, sync::Arc, time::Duration};

use crate::text::time;

/// What a program wrote, and how it ended.
#[derive(Debug)]
pub struct Finished {
    pub stdout: String,
    pub stderr: String,
    pub exit_code: Option<i32>,
    /// Why it counts as failed.
    pub failure: Option<FailureCause>,
}

/// Why a program counts as failed.
#[derive(Debug, Clone, thiserror::Error)]
pub enum FailureCause {
    #[error("cannot start `{program}`: {cause}")]
    CannotStart {
        program: String,
        cause: Arc<io::Error>,
    },
    #[error("exit code {0}")]
    ExitCode(i32),
    #[error("ended by {0}")]
    Signal(ExitStatus),
    #[error("lost track of the program: {0}")]
    Lost(Arc<io::Error>),
    #[error("{}", time::timed_out(*.0))]
    TimedOut(Duration),
}

/// All that a failed program wrote, and how it ended.
#[derive(Debug, thiserror::Error)]
#[error("{output}{cause}")]
pub struct ProgramFailed {
    /// Its stdout and then its stderr, each with a line end unless it is empty.
    output: String,
    pub cause: FailureCause,
}

impl Finished {
    pub(super) fn new(stdout: String, stderr: String, failure: Option<FailureCause>) -> Self {
        let exit_code = match failure {
            None => Some(0),
            Some(FailureCause::ExitCode(code)) => Some(code),
            Some(_) => None,
        };

        Self {
            stdout,
            stderr,
            exit_code,

            failure,
        }
    }

    pub fn timed_out(&self) -> bool {
        matches!(self.failure, Some(FailureCause::TimedOut(_)))
    }

    /// Its stdout, if it succeeded.
    pub fn text(&self) -> Result<String, ProgramFailed> {
        let Some(cause) = self.failure.clone() else {
            return Ok(self.stdout.clone());
        };

        let output = [&self.stdout, &self.stderr]
            .into_iter()
            .filter(|stream| !stream.is_empty())
            .map(|stream| format!("{stream}\n"))
            .collect();
        Err(ProgramFailed { output, cause })
    }
}

impl FailureCause {
    /// `None` for a program that succeeded.
    pub(super) fn of_exit(status: ExitStatus) -> Option<Self> {
        match status.code() {
            Some(0) => None,
            Some(code) => Some(Self::ExitCode(code)),
            None => Some(Self::Signal(status)),
        }
    }
}
