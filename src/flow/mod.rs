//! Agents together: teams, flows, connections, and what a trigger sets off. One small engine runs them all.

pub mod check;
mod connections;
mod engine;
mod graph;
mod plan;
mod team;
pub mod trigger;
mod work;

use serde_json::Value;

use crate::{
    agent::{self, Controls, RunError, RunResult, Session, context},
    config::TeamRun,
    message::{Body, Event, Events, Prompt, Reply},
    text::json,
};
use engine::{Run, Scope};

/// One turn of the session's agent, team or flow. Without `prompt` it goes on from the record. `Done` is always its last event.
pub async fn turn(
    session: &mut Session,
    prompt: Option<Prompt>,
    events: &Events,
    controls: &Controls,
) -> RunResult {
    let ending = if is_group(session) {
        run_group(session, prompt, events, controls).await
    } else {
        connections::answer(session, prompt, events, controls).await
    };
    agent::finish(
        Some(&session.info.id).filter(|_| !session.messages.is_empty()),
        ending,
        events,
    )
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
        Err(error) => agent::finish(None, Err(error.into()), events),
    }
}

/// Whether a turn without a prompt has anything to do.
pub fn can_go_on(session: &Session) -> bool {
    if is_group(session) {
        return true;
    }
    match context::project(&session.messages, Default::default()).last() {
        Some(Body::Assistant(reply)) => reply.is_unfinished(),
        last => last.is_some(),
    }
}

pub fn is_group(session: &Session) -> bool {
    let (config, name) = (&session.workspace.config, &session.info.agent);
    config.teams.contains_key(name) || config.flows.contains_key(name)
}

async fn run_group(
    session: &mut Session,
    prompt: Option<Prompt>,
    events: &Events,
    controls: &Controls,
) -> RunResult {
    let (config, name) = (session.workspace.config.clone(), session.info.agent.clone());
    if let Some(problem) = check::problems_within(&config, &name).into_iter().next() {
        return Err(RunError::input(problem));
    }
    if let Some(prompt) = prompt {
        graph::checked_input(&config, &name, prompt.text.as_str().into())?;
        session.record(Body::User(prompt), events).await?;
    }
    let asked = context::latest_prompt(&session.messages);
    let Some((asked, Body::User(prompt))) =
        asked.map(|position| (position, session.messages[position].body.clone()))
    else {
        return Err(RunError::input(
            "there is nothing to go on from; give a prompt",
        ));
    };
    let is_answered = session.messages[asked..]
        .iter()
        .any(|message| matches!(message.body, Body::Assistant(_)));
    let said = |body: &Body| match body {
        Body::Step(step) if step.speaks => {
            Body::assistant(format!("{}: {}", step.runner, json::plain(&step.output)))
        }
        other => other.clone(),
    };
    let earlier: Vec<Body> = session.messages[..asked]
        .iter()
        .map(|message| said(&message.body))
        .collect();
    let scope = Scope {
        history: context::spoken(earlier.iter()),
        attachments: prompt.attachments,
        ..Scope::top(controls)
    };

    let ending = Run::new(session, asked, events, controls)?
        .group(&name, scope, prompt.text.into())
        .await;
    let how = config.teams.get(&name).map(|team| team.run);
    if let Some(output) = ending
        .as_ref()
        .ok()
        .filter(|_| how != Some(TeamRun::Dialogue))
    {
        let text = if matches!(how, Some(TeamRun::Parallel | TeamRun::Sequential)) {
            team::markdown(output)
        } else {
            json::plain(output)
        };
        events.emit(Event::Text { text: text.clone() });
        if !is_answered {
            session
                .record(
                    Body::Assistant(Reply {
                        text,
                        ..Reply::default()
                    }),
                    events,
                )
                .await?;
        }
    }
    session.conclude(ending, true, events).await
}

/// A value as a message. Text stays as it is.
pub fn as_prompt(input: &Value) -> Prompt {
    Prompt {
        text: json::plain(input),
        attachments: Vec::new(),
    }
}
