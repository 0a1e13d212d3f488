//! Records the steps of a team or a flow.
//!
//! A step that the record shows as done, on the same input, is not run again. That is how a run
//! goes on after a failure, or after waiting for people.

use std::collections::HashMap;

use anyhow::Result;
use serde_json::Value;
use tokio::sync::Mutex;
use tokio_util::sync::CancellationToken;

use crate::{
    agent::{Controls, RunError, RunResult, Session, Workspace},
    config::Profile,
    message::{
        Attachment, Body, ErrorKind, Event, Events, SessionId, StepPath, StepRecord, StepState,
        Usage,
    },
    text::{json, time},
    tools::Caller,
};

/// What all the steps of one turn share.
pub struct Engine<'s> {
    pub workspace: Workspace,
    pub caller: Caller,
    pub controls: &'s Controls,
    pub events: &'s Events,
    /// Steps run side by side, and record one at a time.
    session: Mutex<&'s mut Session>,
    /// The steps that an earlier run of this turn finished.
    finished: HashMap<StepPath, StepRecord>,
}

/// Where a step stands, and what it gets from those around it.
#[derive(Clone, Default)]
pub struct Scope {
    pub path: StepPath,
    /// The settings of the teams around it.
    pub shared: Profile,
    pub history: Vec<Body>,
    pub attachments: Vec<Attachment>,
    /// Whether its output is part of the conversation.
    pub speaks: bool,
    pub cancel: CancellationToken,
    /// Also gets the step's own events.
    pub listener: Option<Events>,
}

impl Scope {
    pub fn child(&self, name: impl std::fmt::Display) -> Self {
        Self {
            path: self.path.child(name),
            listener: None,
            speaks: false,
            ..self.clone()
        }
    }
}

/// What does a step's work, by its name.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Runner<'a> {
    /// An agent, a team or a flow.
    Named(&'a str),
    Function(&'a str),
    Tool(&'a str),
    Task(&'a str),
}

impl<'a> Runner<'a> {
    pub fn name(self) -> &'a str {
        let (Self::Named(name) | Self::Function(name) | Self::Tool(name) | Self::Task(name)) = self;
        name
    }
}

/// How a step ended, with the session that did its work.
pub struct StepOutcome {
    pub result: RunResult,
    pub session: Option<SessionId>,
    pub usage: Usage,
    pub duration_ms: u64,
}

impl StepOutcome {
    /// For work that had no session of its own.
    pub fn new(result: RunResult) -> Self {
        Self {
            result,
            session: None,
            usage: Usage::default(),
            duration_ms: 0,
        }
    }

    /// For work that `session` did, from its message at `start` on.
    pub fn of_session(session: &Session, start: usize, result: RunResult) -> Self {
        Self {
            session: Some(session.info.id.clone()),
            usage: session.usage_since(start),
            ..Self::new(result)
        }
    }

    pub fn to_record(&self, path: &StepPath, runner: &str) -> StepRecord {
        let mut record = StepRecord {
            step: path.to_string(),
            runner: runner.to_owned(),
            session: self.session.clone(),
            usage: self.usage,
            duration_ms: self.duration_ms,
            ..StepRecord::default()
        };

        match &self.result {
            Ok(output) => record.output = output.clone(),
            Err(error) => {
                record.error = Some(error.message.clone());
                record.state = match error.kind {
                    ErrorKind::Waiting => StepState::Waiting,
                    _ => StepState::Failed,
                };
            }
        }
        record
    }
}

impl<'s> Engine<'s> {
    /// Takes up the steps that were recorded from position `since` on.
    pub fn new(
        session: &'s mut Session,
        since: usize,
        events: &'s Events,
        controls: &'s Controls,
    ) -> Result<Self> {
        let mut finished = HashMap::new();
        for message in session.messages.iter().skip(since) {
            if let Body::Step(step) = &message.body
                && step.state == StepState::Done
            {
                finished.insert(step.path(), StepRecord::clone(step));
            }
        }

        Ok(Self {
            workspace: session.workspace.clone(),
            caller: session.caller(events)?,
            session: Mutex::new(session),
            events,
            controls,
            finished,
        })
    }

    pub async fn record(&self, body: Body) -> Result<()> {
        self.session.lock().await.record(body, self.events).await
    }

    pub async fn notify(&self, text: String) -> Result<()> {
        self.session.lock().await.notify(text, self.events).await
    }

    pub async fn record_step(&self, record: StepRecord) -> Result<()> {
        end_step(*self.session.lock().await, record, self.events).await
    }

    /// Announces `work`, and stores how it ended before anything builds on that.
    pub async fn run_recorded(
        &self,
        scope: &Scope,
        runner: &str,
        input: &Value,
        work: impl Future<Output = StepOutcome>,
    ) -> StepOutcome {
        if let Some(earlier) = self.earlier_outcome(&scope.path, runner, input) {
            return earlier;
        }
        if scope.cancel.is_cancelled() {
            return StepOutcome::new(Err(RunError::cancelled()));
        }

        start_step(&self.caller.session, &scope.path, runner, self.events);
        let started_at = time::now();
        let mut outcome = work.await;
        outcome.duration_ms = time::since(started_at);

        let record = StepRecord {
            input: input.clone(),
            started_at,
            speaks: scope.speaks,
            ..outcome.to_record(&scope.path, runner)
        };

        if let Err(error) = self.record_step(record).await {
            outcome.result = Err(error.into());
        }
        outcome
    }

    fn earlier_outcome(&self, path: &StepPath, runner: &str, input: &Value) -> Option<StepOutcome> {
        let earlier = self.finished.get(path)?;
        if earlier.runner != runner || !json::same(&earlier.input, input) {
            return None;
        }

        tracing::debug!(session = %self.caller.session, step = %path, "step already done");
        Some(StepOutcome {
            duration_ms: earlier.duration_ms,
            ..StepOutcome::new(Ok(earlier.output.clone()))
        })
    }
}

pub fn start_step(session: &SessionId, path: &StepPath, runner: &str, events: &Events) {
    tracing::info!(%session, step = %path, runner, "step started");
    events.emit(Event::StepStarted {
        step: path.to_string(),
        runner: runner.to_owned(),
    });
}

/// Stores how a step ended, then announces it.
pub async fn end_step(session: &mut Session, record: StepRecord, events: &Events) -> Result<()> {
    tracing::info!(
        session = %session.info.id,
        step = record.step,
        state = ?record.state,
        duration_ms = record.duration_ms,
        "step ended"
    );
    let ended = Event::StepEnded {
        step: record.step.clone(),
        state: record.state,
        output: record.output.clone(),
        error: record.error.clone(),
        duration_ms: record.duration_ms,
    };

    session.record(Body::Step(Box::new(record)), events).await?;
    events.emit(ended);
    Ok(())
}

/// All the values, or else the first error. Waiting for people counts only if nothing failed.
pub fn all_or_worst<T>(
    results: impl IntoIterator<Item = Result<T, RunError>>,
) -> Result<Vec<T>, RunError> {
    let mut values = Vec::new();
    let mut first_waiting = None;

    for result in results {
        match result {
            Ok(value) => values.push(value),
            Err(error) if error.kind != ErrorKind::Waiting => return Err(error),
            Err(waiting) => first_waiting = first_waiting.or(Some(waiting)),
        }
    }

    match first_waiting {
        Some(waiting) => Err(waiting),
        None => Ok(values),
    }
}
