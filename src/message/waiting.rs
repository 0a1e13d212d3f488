//! What a run asks a person. A reader that drops the event says that nobody is there.

use std::sync::{Arc, Mutex};

use serde_json::Value;
use tokio::sync::oneshot;

use crate::text::lock;

/// A call that waits for a decision.
#[derive(Debug, Clone, PartialEq)]
pub struct Hold {
    pub id: String,
    pub name: String,
    pub arguments: Value,
    pub parameters: Value,
    /// What will run or, after the call, its output.
    pub preview: String,
    pub reason: HoldReason,
    pub responder: Responder<Decision>,
}

/// Why a call waits: for approval, or at a breakpoint.
#[derive(Debug, Clone, PartialEq)]
pub enum HoldReason {
    /// `scope` is what an answer for the whole session would cover, if one may be given.
    Approval {
        scope: Option<String>,
    },
    BreakBefore,
    BreakAfter,
}

/// A person's answer to a [`Hold`].
#[derive(Debug, Clone, PartialEq)]
pub enum Decision {
    Run,
    RunWith(Value),
    /// Also for the rest of the session.
    Always,
    Refuse,
    Never,
    /// Gives this as the call's output.
    Supply(String),
}

/// A tool's question, to be answered with a value of `schema`.
#[derive(Debug, Clone, PartialEq)]
pub struct Question {
    pub from: String,
    pub message: String,
    pub schema: Value,
    pub responder: Responder<Value>,
}

/// Takes one answer, from whichever copy gives it first.
#[derive(Debug)]
pub struct Responder<T>(Arc<Mutex<Option<oneshot::Sender<T>>>>);

impl<T> Responder<T> {
    pub fn new() -> (Self, oneshot::Receiver<T>) {
        let (sender, receiver) = oneshot::channel();
        (Self(Arc::new(Mutex::new(Some(sender)))), receiver)
    }

    pub fn answer(&self, answer: T) {
        if let Some(sender) = lock(&self.0).take() {
            // This fails only if the run has ended, and no answer is needed any more.
            drop(sender.send(answer));
        }
    }

    pub fn decline(&self) {
        lock(&self.0).take();
    }

    pub fn is_open(&self) -> bool {
        lock(&self.0)
            .as_ref()
            .is_some_and(|sender| !sender.is_closed())
    }
}

impl<T> Clone for Responder<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> PartialEq for Responder<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}
