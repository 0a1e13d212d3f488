//! Agents together: teams, flows, connections, and what a trigger sets off.
//!
//! Every turn starts at [`turn`]. A single agent answers, and then its `connections` pass the
//! answer on. A team or a flow, together called a group, is run as steps: `team` and `graph`
//! decide which steps run when, `runners` does each one's work in a session of its own, and the
//! `engine` records it. `check` finds a flow's mistakes before any of it runs.

pub mod check;
mod condition;
mod connections;
mod engine;
mod graph;
mod group;
mod plan;
mod runners;
mod step;
mod team;
pub mod trigger;

use serde_json::Value;

use crate::{
    agent::{self, Controls, RunResult, Session, context},
    config::Window,
    message::{Body, Events, Prompt},
    text::json,
};

/// One turn of the session's agent, team or flow. Without `prompt` it goes on from the record.
/// `Done` is always its last event.
pub async fn turn(
    session: &mut Session,
    prompt: Option<Prompt>,
    events: &Events,
    controls: &Controls,
) -> RunResult {
    let result = if is_group(session) {
        group::answer(session, prompt, events, controls).await
    } else {
        connections::answer(session, prompt, events, controls).await
    };

    let is_stored = !session.messages.is_empty();
    agent::emit_end(is_stored.then_some(&session.info.id), result, events)
}

/// A turn that starts from several messages, as a named prompt has.
pub async fn turn_after(
    session: &mut Session,
    mut messages: Vec<Body>,
    events: &Events,
    controls: &Controls,
) -> RunResult {
    let prompt = match messages.pop_if(|last| matches!(last, Body::User(_))) {
        Some(Body::User(prompt)) => Some(prompt),
        _ => None,
    };

    match session.record_all(messages, events).await {
        Ok(()) => turn(session, prompt, events, controls).await,
        Err(error) => agent::emit_end(None, Err(error.into()), events),
    }
}

/// Whether a turn without a prompt has anything to do.
pub fn can_go_on(session: &Session) -> bool {
    if is_group(session) {
        return true;
    }

    match context::project(&session.messages, Window::default()).last() {
        Some(Body::Assistant(reply)) => reply.is_unfinished(),
        Some(_) => true,
        None => false,
    }
}

/// Whether the session is with a team or a flow.
pub fn is_group(session: &Session) -> bool {
    let config = &session.workspace.config;
    let name = &session.info.agent;
    config.teams.contains_key(name) || config.flows.contains_key(name)
}

/// A value as a message. Text stays as it is.
pub fn as_prompt(input: &Value) -> Prompt {
    Prompt {
        text: json::plain(input),
        attachments: Vec::new(),
    }
}
