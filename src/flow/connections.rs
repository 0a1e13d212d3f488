//! Connections: after an agent has answered, its answer goes on to others.

use std::{collections::VecDeque, time::Duration};

use futures_util::future::BoxFuture;
use serde_json::{Value, json};

use super::{
    as_prompt,
    engine::{self, Worked},
};
use crate::{
    agent::{Controls, RunError, RunResult, Session, SessionKind, archive},
    config::{Condition, Config, Connection, Delivery},
    message::{
        Body, ErrorKind, Event, Events, Prompt, Role, SessionId, StepRecord, StepState, Subject,
        Usage,
    },
    text::{json::plain, template, time},
};

/// Ends a circle that no condition ends.
const MOST_IN_A_TURN: usize = 100;

/// What a connection has forwarded in this session, as the record has it.
#[derive(Default)]
struct Counts {
    messages: usize,
    usage: Usage,
    since: Option<i64>,
    is_stopped: bool,
}

/// What became of one message at one connection.
enum Passage {
    /// Not forwarded, or forwarded only as context.
    Unanswered,
    Answered(Value),
    EndsTurn,
}

fn label(connection: &Connection) -> String {
    format!(
        "{} → {}{}",
        connection.from,
        connection.to,
        if connection.delivery == Delivery::Context {
            " (context)"
        } else {
            ""
        }
    )
}

fn counts(session: &Session, connection: &Connection) -> Counts {
    let (mut counts, label) = (Counts::default(), label(connection));
    for message in &session.messages {
        let Body::Step(step) = &message.body else {
            continue;
        };
        if step.step.split(" #").next() == Some(&label) {
            counts.is_stopped |= step.state == StepState::Stopped;
            counts.messages += usize::from(step.state != StepState::Stopped);
            counts.usage += step.usage;
            counts.since.get_or_insert(step.started_at);
        }
    }
    counts
}

/// The agent's answer. If messages come back to it, its last one.
pub async fn answer(
    session: &mut Session,
    prompt: Option<Prompt>,
    events: &Events,
    controls: &Controls,
) -> RunResult {
    let (config, mut output) = (
        session.workspace.config.clone(),
        session.answer(prompt, events, controls).await?,
    );
    let mut connections: Vec<&Connection> = config.connections.iter().collect();
    connections.sort_by_key(|connection| std::cmp::Reverse(connection.priority));
    let (mut said, mut forwarded) = (
        VecDeque::from([(session.info.agent.clone(), output.clone())]),
        0,
    );
    while let Some((from, message)) = said.pop_front() {
        for connection in connections
            .iter()
            .filter(|connection| connection.from == from)
        {
            let (counts, label) = (counts(session, connection), label(connection));
            let case = Case {
                config: &config,
                connection,
                message: &message,
                counts: &counts,
            };
            let step = async {
                if counts.is_stopped {
                    return Ok(Passage::Unanswered);
                } else if case.meets(&connection.exit, false).await? {
                    session
                        .notify(
                            format!("{label}: its exit condition holds, so the turn ends."),
                            events,
                        )
                        .await?;
                    return Ok(Passage::EndsTurn);
                } else if case.meets(&connection.stop, false).await? {
                    let record = StepRecord {
                        step: label.clone(),
                        runner: connection.to.clone(),
                        state: StepState::Stopped,
                        started_at: time::now(),
                        ..StepRecord::default()
                    };
                    engine::conclude(session, record, events).await?;
                    return Ok(Passage::Unanswered);
                } else if !case.meets(&connection.filter, true).await? {
                    return Ok(Passage::Unanswered);
                } else if forwarded == MOST_IN_A_TURN {
                    return Err(RunError::new(
                        ErrorKind::Limit,
                        format!(
                            "stopped after {MOST_IN_A_TURN} forwarded messages; give a connection a `stop` or an `exit`"
                        ),
                    ));
                }
                forwarded += 1;
                deliver(
                    session,
                    connection,
                    format!("{label} #{}", counts.messages + 1),
                    &message,
                    events,
                    controls,
                )
                .await
                .map(|reply| reply.map_or(Passage::Unanswered, Passage::Answered))
            };
            match step.await {
                Ok(Passage::EndsTurn) => return Ok(output),
                Ok(Passage::Unanswered) => {}
                Ok(Passage::Answered(reply)) => {
                    if connection.to == session.info.agent {
                        output = reply.clone();
                    }
                    said.push_back((connection.to.clone(), reply));
                }
                Err(error) => {
                    let is_recorded = connection.to == session.info.agent
                        && !matches!(error.kind, ErrorKind::Limit | ErrorKind::Input);
                    return session.conclude(Err(error), !is_recorded, events).await;
                }
            }
        }
    }
    Ok(output)
}

/// The receiver's reply, if it was run.
async fn deliver(
    main: &mut Session,
    connection: &Connection,
    path: String,
    message: &Value,
    events: &Events,
    controls: &Controls,
) -> Result<Option<Value>, RunError> {
    events.emit(Event::StepStarted {
        step: path.clone(),
        runner: connection.to.clone(),
    });
    let delay = tokio::time::sleep(connection.delay.map_or(Duration::ZERO, |span| span.0));
    controls
        .cancel
        .run_until_cancelled(delay)
        .await
        .ok_or_else(RunError::cancelled)?;
    let (started_at, runs) = (time::now(), connection.delivery == Delivery::Run);
    let mut own = if connection.to == main.info.agent {
        None
    } else {
        Some(session_of(main, &connection.to, events).await?)
    };
    let (receiver, heard) = match &mut own {
        Some(own) => (own, events.within(&path)),
        None => (&mut *main, events.clone()),
    };
    let (before, prompt) = (
        receiver.messages.len(),
        as_prompt(&format!("{}: {}", connection.from, plain(message)).into()),
    );
    let ending = match runs {
        true => receiver.answer(Some(prompt), &heard, controls).await,
        false => receiver
            .record(Body::User(prompt), &heard)
            .await
            .map(|()| Value::Null)
            .map_err(RunError::from),
    };
    // The main session's own messages are counted where they stand.
    let mut worked = own.as_ref().map_or_else(
        || ending.clone().into(),
        |own| Worked::by(own, before, ending.clone()),
    );
    worked.duration_ms = time::since(started_at);
    let record = StepRecord {
        input: message.clone(),
        started_at,
        speaks: runs && own.is_some(),
        ..engine::record_of(&path, &connection.to, &worked)
    };
    engine::conclude(main, record, events).await?;
    ending.map(|reply| runs.then_some(reply))
}

/// An agent keeps one conversation of its own for each main session.
async fn session_of(main: &Session, agent: &str, events: &Events) -> anyhow::Result<Session> {
    let id = SessionId::derived_from(&format!("{} {agent}", main.info.id));
    let mut session = Session::blank(&main.workspace, agent, SessionKind::Step)
        .working_for(&main.caller(events)?);
    session.messages = archive::messages(&main.workspace.store, &id).await?;
    session.info.id = id;
    Ok(session)
}

struct Case<'a> {
    config: &'a Config,
    connection: &'a Connection,
    message: &'a Value,
    counts: &'a Counts,
}

impl Case<'_> {
    async fn meets(
        &self,
        condition: &Option<Condition>,
        otherwise: bool,
    ) -> Result<bool, RunError> {
        let Some(condition) = condition else {
            return Ok(otherwise);
        };
        self.holds(condition).await.map_err(|problem| {
            RunError::input(format!(
                "a condition of {} failed: {problem}",
                label(self.connection)
            ))
        })
    }

    fn holds<'s>(&'s self, condition: &'s Condition) -> BoxFuture<'s, Result<bool, String>> {
        Box::pin(async move {
            let (
                Counts {
                    messages,
                    usage,
                    since,
                    ..
                },
                Connection { from, to, .. },
            ) = (self.counts, self.connection);
            let (text, elapsed, cost) = (
                plain(self.message),
                Duration::from_millis(since.map_or(0, time::since)),
                usage.cost.unwrap_or(0.0),
            );
            let values = json!({"text": text, "output": self.message, "from": from, "to": to, "messages": messages,
                "seconds": elapsed.as_secs_f64(), "tokens": usage.tokens(), "cost": cost});
            let mut holds = condition.matches.as_ref().is_none_or(|pattern| {
                pattern.matches(&Subject::new(Role::Assistant, from, None, &text))
            }) && condition.messages.is_none_or(|least| *messages >= least)
                && condition.time.is_none_or(|least| elapsed >= least.0)
                && condition.tokens.is_none_or(|least| usage.tokens() >= least)
                && condition.cost.is_none_or(|least| cost >= least)
                && condition
                    .template
                    .as_ref()
                    .map_or(Ok(true), |source| template::holds(source, &values))?;
            if holds && !condition.program.is_empty() {
                let finished = self
                    .config
                    .process(&["connections"], &condition.program)
                    .run(&format!("{values}\n"))
                    .await;
                holds = finished
                    .exit_code
                    .ok_or_else(|| finished.problem.unwrap_or_default())?
                    == 0;
            }
            for part in &condition.and {
                holds = holds && self.holds(part).await?;
            }
            let mut any = condition.or.is_empty();
            for part in &condition.or {
                any = any || (holds && self.holds(part).await?);
            }
            Ok(holds && any)
        })
    }
}
