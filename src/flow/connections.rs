//! Connections: after an agent has answered, its answer goes on to others.
//!
//! Each forwarded message is recorded as a step of the main session. A receiver's reply goes on
//! along the receiver's own connections, until nothing is left or a `condition` ends it.

use std::{cmp::Reverse, collections::VecDeque, time::Duration};

use serde_json::Value;

use super::{
    condition::{Candidate, Traffic},
    engine::{self, StepOutcome},
};
use crate::{
    agent::{Controls, RunError, RunResult, Session, SessionKind, archive},
    config::{Connection, Delivery},
    message::{Body, ErrorKind, Events, Prompt, SessionId, StepPath, StepRecord, StepState},
    text::{json::plain, time},
};

/// Ends a circle that no condition ends.
const MAX_FORWARDS_PER_TURN: usize = 100;

/// What became of one message at one connection.
enum Forwarding {
    /// Not forwarded, or forwarded only as context.
    Unanswered,
    Answered(Value),
    EndsTurn,
    /// The main agent failed to answer it, and has itself recorded why.
    MainFailed(RunError),
}

/// The agent's answer. If messages come back to it, its last one.
pub async fn answer(
    session: &mut Session,
    prompt: Option<Prompt>,
    events: &Events,
    controls: &Controls,
) -> RunResult {
    let first_answer = session.answer(prompt, events, controls).await?;

    let forwarder = Forwarder {
        main: session,
        events,
        controls,
        forwarded: 0,
    };
    forwarder.spread(first_answer).await
}

/// Forwards the messages of one turn.
struct Forwarder<'a> {
    /// The session that the person is in.
    main: &'a mut Session,
    events: &'a Events,
    controls: &'a Controls,
    forwarded: usize,
}

impl Forwarder<'_> {
    async fn spread(mut self, mut main_answer: Value) -> RunResult {
        let config = self.main.workspace.config.clone();
        let mut connections: Vec<&Connection> = config.connections.iter().collect();
        connections.sort_by_key(|connection| Reverse(connection.priority));

        let mut unsent = VecDeque::from([(self.main.info.agent.clone(), main_answer.clone())]);
        while let Some((sender, message)) = unsent.pop_front() {
            for connection in &connections {
                if connection.from != sender {
                    continue;
                }

                let reply = match self.offer(connection, &message).await {
                    Ok(Forwarding::Answered(reply)) => reply,
                    Ok(Forwarding::Unanswered) => continue,
                    Ok(Forwarding::EndsTurn) => return Ok(main_answer),
                    Ok(Forwarding::MainFailed(error)) => return Err(error),
                    Err(error) => return Err(self.main.record_failure(error, self.events).await),
                };

                if self.leads_to_main(connection) {
                    main_answer = reply.clone();
                }
                unsent.push_back((connection.to.clone(), reply));
            }
        }
        Ok(main_answer)
    }

    /// Forwards `message`, if the connection's conditions allow it.
    async fn offer(
        &mut self,
        connection: &Connection,
        message: &Value,
    ) -> Result<Forwarding, RunError> {
        let path = path_of(connection);
        let traffic = Traffic::on(&path, &self.main.messages);
        if traffic.is_stopped {
            return Ok(Forwarding::Unanswered);
        }

        let config = self.main.workspace.config.clone();
        let candidate = Candidate {
            config: &config,
            connection,
            path: &path,
            message,
            traffic: &traffic,
        };

        if let Some(exit) = &connection.exit
            && candidate.meets(exit).await?
        {
            let notice = format!("{path}: its exit condition holds, so the turn ends.");
            self.main.notify(notice, self.events).await?;
            return Ok(Forwarding::EndsTurn);
        }
        if let Some(stop) = &connection.stop
            && candidate.meets(stop).await?
        {
            self.record_stop(connection, &path).await?;
            return Ok(Forwarding::Unanswered);
        }
        if let Some(filter) = &connection.filter
            && !candidate.meets(filter).await?
        {
            return Ok(Forwarding::Unanswered);
        }

        self.count_forward()?;
        let path = path.numbered(traffic.messages + 1);
        self.forward(connection, &path, message).await
    }

    fn count_forward(&mut self) -> Result<(), RunError> {
        if self.forwarded == MAX_FORWARDS_PER_TURN {
            let message = format!(
                "stopped after {MAX_FORWARDS_PER_TURN} forwarded messages; \
                 give a connection a `stop` or an `exit`"
            );
            return Err(RunError::new(ErrorKind::Limit, message));
        }

        self.forwarded += 1;
        Ok(())
    }

    async fn record_stop(
        &mut self,
        connection: &Connection,
        path: &StepPath,
    ) -> anyhow::Result<()> {
        let record = StepRecord {
            step: path.to_string(),
            runner: connection.to.clone(),
            state: StepState::Stopped,
            started_at: time::now(),
            ..StepRecord::default()
        };
        engine::end_step(self.main, record, self.events).await
    }

    /// Delivers `message` as a recorded step.
    async fn forward(
        &mut self,
        connection: &Connection,
        path: &StepPath,
        message: &Value,
    ) -> Result<Forwarding, RunError> {
        engine::start_step(&self.main.info.id, path, &connection.to, self.events);
        let delay = connection.delay.map_or(Duration::ZERO, |span| span.0);
        self.controls
            .unless_cancelled(tokio::time::sleep(delay))
            .await?;

        let is_answered = connection.delivery == Delivery::Run;
        let is_for_main = self.leads_to_main(connection);
        let started_at = time::now();
        let mut outcome = self.deliver(connection, path, message).await?;
        outcome.duration_ms = time::since(started_at);

        let record = StepRecord {
            input: message.clone(),
            started_at,
            speaks: is_answered && !is_for_main,
            ..outcome.to_record(path, &connection.to)
        };
        engine::end_step(self.main, record, self.events).await?;

        match outcome.result {
            Ok(reply) if is_answered => Ok(Forwarding::Answered(reply)),
            Ok(_) => Ok(Forwarding::Unanswered),
            Err(error) if is_answered && is_for_main => Ok(Forwarding::MainFailed(error)),
            Err(error) => Err(error),
        }
    }

    async fn deliver(
        &mut self,
        connection: &Connection,
        path: &StepPath,
        message: &Value,
    ) -> anyhow::Result<StepOutcome> {
        if self.leads_to_main(connection) {
            // The main session's own usage is counted where its messages stand.
            let result = receive(self.main, connection, message, self.events, self.controls).await;
            return Ok(StepOutcome::new(result));
        }

        let mut receiver = self.session_of(&connection.to).await?;
        let start = receiver.messages.len();
        let events = self.events.within(path.as_str());

        let result = receive(&mut receiver, connection, message, &events, self.controls).await;
        Ok(StepOutcome::of_session(&receiver, start, result))
    }

    /// An agent keeps one conversation of its own for each main session.
    async fn session_of(&self, agent: &str) -> anyhow::Result<Session> {
        let workspace = &self.main.workspace;
        let caller = self.main.caller(self.events)?;
        let mut session = Session::blank(workspace, agent, SessionKind::Step).working_for(&caller);

        session.info.id = SessionId::derived_from(&format!("{} {agent}", self.main.info.id));
        session.messages = archive::messages(&workspace.store, &session.info.id).await?;
        Ok(session)
    }

    fn leads_to_main(&self, connection: &Connection) -> bool {
        connection.to == self.main.info.agent
    }
}

/// The receiver's reply, or null if the message is only context for it.
async fn receive(
    receiver: &mut Session,
    connection: &Connection,
    message: &Value,
    events: &Events,
    controls: &Controls,
) -> RunResult {
    let prompt = Prompt {
        text: format!("{}: {}", connection.from, plain(message)),
        attachments: Vec::new(),
    };

    match connection.delivery {
        Delivery::Run => receiver.answer(Some(prompt), events, controls).await,
        Delivery::Context => {
            receiver.record(Body::User(prompt), events).await?;
            Ok(Value::Null)
        }
    }
}

/// What the connection's steps are called in the record, like `writer → editor`.
fn path_of(connection: &Connection) -> StepPath {
    let Connection { from, to, .. } = connection;
    let name = match connection.delivery {
        Delivery::Run => format!("{from} → {to}"),
        Delivery::Context => format!("{from} → {to} (context)"),
    };
    StepPath::default().child(name)
}
