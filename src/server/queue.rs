//! The events that wait for one trigger.

use std::sync::Arc;

use serde_json::Value;
use tokio::sync::{mpsc, oneshot};

use crate::{
    agent::{RunError, RunResult},
    message::ErrorKind,
};

/// Hears how each firing ended, by the trigger's name.
pub type Reporter = Arc<dyn Fn(&str, &RunResult) + Send + Sync>;

#[derive(Clone)]
pub struct Queue {
    pub name: String,
    pub events: mpsc::Sender<(Value, Option<oneshot::Sender<()>>)>,
    pub report: Reporter,
}

impl Queue {
    /// Returns whether there was room. An event without room is dropped, and that is reported.
    pub fn offer(&self, event: Value) -> bool {
        let is_taken = self.events.try_send((event, None)).is_ok();
        if !is_taken && !self.events.is_closed() {
            self.fail(
                ErrorKind::Limit,
                format!(
                    "an event was dropped, as {} were waiting; raise its `queue`",
                    self.events.max_capacity()
                ),
            );
        }
        is_taken
    }

    /// Waits for room, and then for the run. Returns whether it ran.
    pub async fn fire(&self, event: Value) -> bool {
        let (done, ran) = oneshot::channel();
        self.events.send((event, Some(done))).await.is_ok() && ran.await.is_ok()
    }

    pub fn fail(&self, kind: ErrorKind, message: String) {
        (self.report)(&self.name, &Err(RunError::new(kind, message)));
    }
}
