//! One thing that happened in a session.

use std::sync::Arc;

use crate::{
    agent::context,
    message::{
        Body, Message, Reply, Role, SessionId, StepRecord, StepState, Subject, ToolCall, ToolResult,
    },
    store::{ExchangeId, ExchangeSummary},
};

/// A message, a request, a tool call or a step.
pub struct Node {
    pub depth: usize,
    pub session: SessionId,
    /// All of that session's messages.
    pub messages: Arc<Vec<Message>>,
    /// The place among them of this message, or of the reply that made this call.
    pub position: usize,
    pub kind: NodeKind,
}

/// Which kind of thing a [`Node`] is.
pub enum NodeKind {
    /// A prompt, a notice, an error, or a reply that no request gave.
    Message,
    Request {
        id: ExchangeId,
        exchange: ExchangeSummary,
        previous: Option<ExchangeId>,
        is_retry: bool,
    },
    /// A tool call, by its index among its reply's calls.
    ToolCall(usize),
    Step,
}

impl Node {
    fn message(&self) -> Option<&Message> {
        self.messages.get(self.position)
    }

    pub fn body(&self) -> Option<&Body> {
        self.message().map(|message| &message.body)
    }

    /// A request that failed has none, though a retry's reply stands at its position.
    pub fn reply(&self) -> Option<&Reply> {
        match (&self.kind, self.body()?) {
            (NodeKind::Request { exchange, .. }, _) if exchange.error.is_some() => None,
            (_, Body::Assistant(reply)) => Some(reply),
            _ => None,
        }
    }

    /// The call, with its result once it has one.
    pub fn call(&self) -> Option<(&ToolCall, Option<&ToolResult>)> {
        let NodeKind::ToolCall(index) = self.kind else {
            return None;
        };

        let call = self.reply()?.calls.get(index)?;
        let result = context::result_of(call, &self.messages[self.position + 1..]);
        Some((call, result))
    }

    fn result(&self) -> Option<&ToolResult> {
        let (_, result) = self.call()?;
        result
    }

    pub fn step(&self) -> Option<&StepRecord> {
        match (&self.kind, self.body()?) {
            (NodeKind::Step, Body::Step(step)) => Some(step),
            _ => None,
        }
    }

    /// The session that did this call's or this step's work.
    pub(super) fn inner_session(&self) -> Option<&SessionId> {
        match self.kind {
            NodeKind::ToolCall(_) => self.result()?.session.as_ref(),
            NodeKind::Step => self.body()?.inner_session(),
            NodeKind::Message | NodeKind::Request { .. } => None,
        }
    }

    /// When it began and how long it took, in milliseconds.
    pub fn span(&self) -> Option<(i64, u64)> {
        match &self.kind {
            NodeKind::Request { exchange, .. } => Some((exchange.started_at, exchange.duration_ms)),
            NodeKind::ToolCall(_) => {
                let result = self.result()?;
                Some((result.started_at, result.duration_ms?))
            }
            NodeKind::Step => self.step().map(|step| (step.started_at, step.duration_ms)),
            NodeKind::Message => None,
        }
    }

    /// What a pattern sees of it.
    pub fn subject(&self) -> Subject<'_> {
        // A request that gave no message stands after the last one.
        let message = self.message().or(self.messages.last());
        let agent = message.map_or("", |message| &message.agent);
        let mode = message.and_then(|message| message.mode.as_deref());
        let text = self.body().map_or("", Body::text);
        let mut subject = Subject::new(Role::Assistant, agent, mode, text);

        if let NodeKind::Request { exchange, .. } = &self.kind {
            subject.error = exchange.error.is_some();
            subject.text = exchange.error.as_deref().unwrap_or(text);
            return subject;
        }

        if let Some((call, result)) = self.call() {
            subject.role = Role::Tool;
            subject.tool = Some(&call.name);
            subject.error = result.is_some_and(|result| !result.is_ok());
            subject.text = result.map_or("", |result| &result.output);
            return subject;
        }

        match self.body() {
            Some(Body::User(_)) => subject.role = Role::User,
            Some(Body::Assistant(_)) => {}
            Some(Body::Step(step)) => subject.error = step.state == StepState::Failed,
            other => {
                subject.role = Role::Notice;
                subject.error = matches!(other, Some(Body::Error(_)));
            }
        }
        subject
    }
}
