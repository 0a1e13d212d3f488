//! How a person steers a running turn.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
};

use tokio_util::sync::CancellationToken;

use super::RunError;

/// What a person can do while a turn runs, apart from answering what it asks.
#[derive(Clone, Default)]
pub struct Controls {
    pub cancel: CancellationToken,
    /// Messages for a dialogue, which takes them in between its speakers.
    pub interjections: Arc<Mutex<VecDeque<String>>>,
}

impl Controls {
    /// Awaits `work`, or drops it once the person cancels.
    pub async fn unless_cancelled<T>(&self, work: impl Future<Output = T>) -> Result<T, RunError> {
        let outcome = self.cancel.run_until_cancelled(work).await;
        outcome.ok_or_else(RunError::cancelled)
    }
}
