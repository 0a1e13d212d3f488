//! One turn of a session with a team or a flow: its prompt, its steps, and its reply.

use std::time::Instant;

use super::{
    check,
    engine::{Engine, Scope},
    graph,
};
use crate::{
    agent::{Controls, RunError, RunResult, Session, context},
    message::{Body, Event, Events, Message, Prompt},
    text::json,
    work,
};

pub async fn answer(
    session: &mut Session,
    prompt: Option<Prompt>,
    events: &Events,
    controls: &Controls,
) -> RunResult {
    let started = Instant::now();
    tracing::info!(session = %session.info.id, agent = session.info.agent, "turn started");

    let result = run_turn(session, prompt, events, controls).await;

    tracing::info!(
        session = %session.info.id,
        agent = session.info.agent,
        error = result.as_ref().err().map(|error| debug(error.kind)),
        duration = ?started.elapsed(),
        "turn ended"
    );
    result
}

async fn run_turn(
    session: &mut Session,
    prompt: Option<Prompt>,
    events: &Events,
    controls: &Controls,
) -> RunResult {
    let name = session.info.agent.clone();
    check_flows(session).await?;

    if let Some(prompt) = prompt {
        graph::checked_input(
            &session.workspace.config,
            &name,
            prompt.text.as_str().into(),
        )?;
        session.record(Body::User(prompt), events).await?;
    }

    let Some((position, prompt)) = latest_prompt(&session.messages) else {
        return Err(RunError::input(
            "there is nothing to go on from; give a prompt",
        ));
    };

    let (earlier, this_turn) = session.messages.split_at(position);
    let is_answered = this_turn
        .iter()
        .any(|message| matches!(message.body, Body::Assistant(_)));
    let scope = Scope {
        history: conversation(earlier),
        attachments: prompt.attachments,
        cancel: controls.cancel.clone(),
        ..Scope::default()
    };

    let engine = Engine::new(session, position, events, controls)?;
    let output = match engine.run_group(&name, scope, prompt.text.into()).await {
        Ok(output) => output,
        Err(error) => return Err(session.record_failure(error, events).await),
    };

    if let Some(text) = output.reply_text() {
        events.emit(Event::Text { text: text.clone() });
        if !is_answered {
            session.record(Body::assistant(text), events).await?;
        }
    }
    Ok(output.into_value())
}

/// Fails with the first mistake in any flow that the session would reach.
async fn check_flows(session: &Session) -> Result<(), RunError> {
    let config = session.workspace.config.clone();
    let name = session.info.agent.clone();

    // Checking reads the files of the tasks that steps name.
    let checking = work::blocking(move || check::problems_within(&config, &name));
    let problems = checking.await.map_err(anyhow::Error::new)?;

    match problems.first() {
        Some(problem) => Err(RunError::input(problem)),
        None => Ok(()),
    }
}

fn latest_prompt(messages: &[Message]) -> Option<(usize, Prompt)> {
    let position = context::latest_prompt(messages)?;

    match &messages[position].body {
        Body::User(prompt) => Some((position, prompt.clone())),
        _ => None,
    }
}

/// What has been said, with the words of each member that spoke under its name.
fn conversation(messages: &[Message]) -> Vec<Body> {
    let mut bodies = Vec::new();
    for message in messages {
        bodies.push(match &message.body {
            Body::Step(step) if step.speaks => {
                Body::assistant(format!("{}: {}", step.runner, json::plain(&step.output)))
            }
            other => other.clone(),
        });
    }
    context::spoken(bodies.iter())
}
