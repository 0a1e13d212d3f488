//! Repeats a request whose failure is transient, with a growing wait.

use std::time::Duration;

use tokio::time::Instant;

use super::{Cause, Failure, Model};
use crate::{
    message::{Event, Events},
    text::lock,
};

const DEFAULT_MAX_RETRIES: u32 = 3;
const FIRST_BACKOFF: Duration = Duration::from_millis(500);
const MAX_DOUBLINGS: u32 = 6;
/// A provider that asks for a longer wait is reported instead of waited for.
const LONGEST_WAIT: Duration = Duration::from_secs(120);

/// When a reply that broke off may be asked for again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Restart {
    Always,
    UntilTextIsShown,
}

impl Model {
    pub(super) fn max_retries(&self) -> u32 {
        self.0.provider.retries.unwrap_or(DEFAULT_MAX_RETRIES)
    }

    /// Repeats `attempt` while its failure is transient. It is told how many came before it.
    pub(super) async fn with_retries<T, Attempt: Future<Output = Result<T, Failure>>>(
        &self,
        attempt: impl Fn(u32) -> Attempt,
        restart: Restart,
        events: &Events,
    ) -> Result<T, Failure> {
        let mut first_failure = None;
        let mut retries = 0;

        loop {
            self.wait_out_rate_limit().await;
            let failure = match attempt(retries).await {
                Ok(value) => return Ok(value),
                Err(failure) => failure,
            };

            let wait = failure.retry_after.unwrap_or_else(|| backoff(retries));
            let should_retry = failure.cause.is_transient()
                && (restart == Restart::Always || !failure.streamed)
                && retries < self.max_retries()
                && wait <= LONGEST_WAIT;
            if !should_retry {
                return Err(mention_first(failure, first_failure));
            }

            if failure.cause == Cause::RateLimit {
                self.pause_all_requests(wait);
            }
            retries += 1;
            self.announce_retry(&failure, retries, wait, events);

            first_failure.get_or_insert(failure);
            tokio::time::sleep(wait).await;
        }
    }

    async fn wait_out_rate_limit(&self) {
        let resume_at = *lock(&self.0.resume_at);
        if resume_at > Instant::now() {
            tokio::time::sleep_until(resume_at).await;
        }
    }

    fn pause_all_requests(&self, wait: Duration) {
        let mut resume_at = lock(&self.0.resume_at);
        *resume_at = (*resume_at).max(Instant::now() + wait);
    }

    fn announce_retry(&self, failure: &Failure, retry: u32, wait: Duration, events: &Events) {
        let wait_ms = wait.as_millis() as u64;

        tracing::info!(model = self.name(), retry, wait_ms, cause = ?failure.cause, "retrying");
        events.emit(Event::Retry {
            wait_ms,
            message: failure.message.clone(),
        });
    }
}

/// Doubles with each retry. It varies by a quarter, so that concurrent requests spread out.
fn backoff(retries: u32) -> Duration {
    let doubled = FIRST_BACKOFF * 2_u32.pow(retries.min(MAX_DOUBLINGS));
    let jitter = 0.75 + fastrand::f64() / 2.0;

    doubled.mul_f64(jitter)
}

/// A last failure with another cause must not hide how the trouble began.
fn mention_first(mut last: Failure, first: Option<Failure>) -> Failure {
    if let Some(first) = first
        && first.cause != last.cause
    {
        last.message = format!("{} (before that, {})", last.message, first.message);
    }
    last
}
