//! The events that wait for one trigger.

use std::sync::Arc;

use serde_json::Value;
use tokio::sync::{
    mpsc::{self, error::TrySendError},
    oneshot,
};

use crate::{
    agent::{RunError, RunResult},
    message::ErrorKind,
};

/// Hears how each firing ended, by the trigger's name.
pub type Reporter = Arc<dyn Fn(&str, &RunResult) + Send + Sync>;

/// An event that waits for its trigger's worker.
pub struct QueuedEvent {
    pub event: Value,
    /// Told when the event's run has ended.
    pub done: Option<oneshot::Sender<()>>,
}

/// The end of a trigger's queue that its sources put events into.
#[derive(Clone)]
pub struct Queue {
    pub trigger: String,
    sender: mpsc::Sender<QueuedEvent>,
    reporter: Reporter,
}

impl Queue {
    /// Also returns the end that the worker takes events from.
    pub fn new(
        trigger: &str,
        capacity: usize,
        reporter: Reporter,
    ) -> (Self, mpsc::Receiver<QueuedEvent>) {
        let (sender, receiver) = mpsc::channel(capacity);
        let trigger = trigger.to_owned();

        (
            Self {
                trigger,
                sender,
                reporter,
            },
            receiver,
        )
    }

    /// Returns whether there was room. An event without room is dropped, and that is reported.
    pub fn offer(&self, event: Value) -> bool {
        match self.sender.try_send(QueuedEvent { event, done: None }) {
            Ok(()) => true,
            Err(TrySendError::Closed(_)) => false,
            Err(TrySendError::Full(_)) => {
                let waiting = self.sender.max_capacity();
                self.report_error(
                    ErrorKind::Limit,
                    format!("an event was dropped, as {waiting} were waiting; raise its `queue`"),
                );
                false
            }
        }
    }

    /// Waits for room, and then for the run. Returns whether it ran.
    pub async fn send_and_wait(&self, event: Value) -> bool {
        let (done, has_run) = oneshot::channel();
        let queued = QueuedEvent {
            event,
            done: Some(done),
        };

        self.sender.send(queued).await.is_ok() && has_run.await.is_ok()
    }

    pub fn report(&self, result: &RunResult) {
        (self.reporter)(&self.trigger, result);
    }

    /// Reports a failure outside any run, such as that of a source.
    pub fn report_error(&self, kind: ErrorKind, message: String) {
        tracing::warn!(
            trigger = self.trigger,
            ?kind,
            "a trigger failed outside a run"
        );
        self.report(&Err(RunError::new(kind, message)));
    }
}
