//! Keeps a panic in one run from ending the server, or leaving its client without an answer.

use crate::{agent::RunError, message::ErrorKind, work};

/// Awaits `run`, and turns a panic in it into its error.
pub async fn as_error<T>(run: impl Future<Output = Result<T, RunError>>) -> Result<T, RunError> {
    // A run's future is large, and the box keeps it from being copied into each wrapper.
    match work::catch_panic(Box::pin(run)).await {
        Ok(result) => result,
        Err(panic) => Err(RunError::new(
            ErrorKind::System,
            format!("the run failed: {panic}"),
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_panic_becomes_a_system_error() {
        let error = as_error::<()>(async { panic!("lost") }).await.unwrap_err();

        assert_eq!(error.kind, ErrorKind::System);
        assert_eq!(error.message, "the run failed: it panicked: lost");
    }
}
