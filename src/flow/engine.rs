//! Runs steps and records them. A step that the record shows as done, on the same input, is not run again.

use std::collections::HashMap;

use anyhow::Result;
use futures_util::future::BoxFuture;
use serde_json::Value;
use tokio_util::sync::CancellationToken;

use crate::{
    agent::{Controls, RunError, RunResult, Session, Workspace},
    config::Profile,
    message::{
        Attachment, Body, ErrorKind, Event, Events, SessionId, StepRecord, StepState, Usage,
    },
    text::{json, time},
    tools::Caller,
};

pub struct Run<'a> {
    pub workspace: Workspace,
    pub caller: Caller,
    pub controls: &'a Controls,
    pub events: &'a Events,
    session: tokio::sync::Mutex<&'a mut Session>,
    done: HashMap<String, StepRecord>,
}

/// Where a step stands, and what it gets from those around it.
#[derive(Clone, Default)]
pub struct Scope {
    pub path: String,
    pub shared: Profile,
    pub history: Vec<Body>,
    pub attachments: Vec<Attachment>,
    pub speaks: bool,
    pub cancel: CancellationToken,
    /// Also hears the step's own events.
    pub tap: Option<Events>,
}

impl Scope {
    pub fn top(controls: &Controls) -> Self {
        Self {
            cancel: controls.cancel.clone(),
            ..Self::default()
        }
    }

    pub fn inner(&self, name: impl std::fmt::Display) -> Self {
        let path = if self.path.is_empty() {
            name.to_string()
        } else {
            format!("{}/{name}", self.path)
        };
        Self {
            path,
            tap: None,
            speaks: false,
            ..self.clone()
        }
    }
}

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
pub struct Worked {
    pub ending: RunResult,
    pub session: Option<SessionId>,
    pub usage: Usage,
    pub duration_ms: u64,
}

impl From<RunResult> for Worked {
    fn from(ending: RunResult) -> Self {
        Self {
            ending,
            session: None,
            usage: Usage::default(),
            duration_ms: 0,
        }
    }
}

impl Worked {
    /// `from` is how many messages the session had before.
    pub fn by(session: &Session, from: usize, ending: RunResult) -> Self {
        Self {
            session: Some(session.info.id.clone()),
            usage: session.usage_since(from),
            ..ending.into()
        }
    }
}

impl<'a> Run<'a> {
    /// Takes up the steps that were recorded from position `since` on.
    pub fn new(
        session: &'a mut Session,
        since: usize,
        events: &'a Events,
        controls: &'a Controls,
    ) -> Result<Self> {
        let done = session.messages[since..]
            .iter()
            .filter_map(|message| match &message.body {
                Body::Step(step) if step.state == StepState::Done => {
                    Some((step.step.clone(), StepRecord::clone(step)))
                }
                _ => None,
            });
        Ok(Self {
            done: done.collect(),
            workspace: session.workspace.clone(),
            caller: session.caller(events)?,
            session: session.into(),
            events,
            controls,
        })
    }

    pub async fn record(&self, body: Body) -> Result<()> {
        self.session.lock().await.record(body, self.events).await
    }

    pub async fn notify(&self, text: String) -> Result<()> {
        self.session.lock().await.notify(text, self.events).await
    }

    pub fn group<'s>(
        &'s self,
        name: &'s str,
        scope: Scope,
        input: Value,
    ) -> BoxFuture<'s, RunResult> {
        match self.workspace.config.teams.get(name) {
            Some(team) => Box::pin(self.team(team, scope, input)),
            None => Box::pin(self.flow(name, scope, input)),
        }
    }

    pub async fn step(&self, scope: &Scope, runner: Runner<'_>, input: &Value) -> Worked {
        self.recorded(
            scope,
            runner.name(),
            input,
            self.work(scope, runner, input, None),
        )
        .await
    }

    /// Announces `work`, and stores how it ended before anything builds on that.
    pub async fn recorded(
        &self,
        scope: &Scope,
        runner: &str,
        input: &Value,
        work: impl Future<Output = Worked>,
    ) -> Worked {
        if let Some(known) = self
            .done
            .get(&scope.path)
            .filter(|known| known.runner == runner && json::same(&known.input, input))
        {
            return Worked {
                duration_ms: known.duration_ms,
                ..Ok(known.output.clone()).into()
            };
        }
        if scope.cancel.is_cancelled() {
            return Err(RunError::cancelled()).into();
        }
        self.events.emit(Event::StepStarted {
            step: scope.path.clone(),
            runner: runner.to_owned(),
        });
        let started_at = time::now();
        let mut worked = work.await;
        worked.duration_ms = time::since(started_at);
        let record = StepRecord {
            input: input.clone(),
            started_at,
            speaks: scope.speaks,
            ..record_of(&scope.path, runner, &worked)
        };
        if let Err(error) = self.conclude(record).await {
            worked.ending = Err(error.into());
        }
        worked
    }

    pub async fn conclude(&self, record: StepRecord) -> Result<()> {
        conclude(*self.session.lock().await, record, self.events).await
    }
}

pub fn record_of(path: &str, runner: &str, worked: &Worked) -> StepRecord {
    let (state, output, error) = match worked.ending.clone() {
        Ok(output) => (StepState::Done, output, None),
        Err(error) => (
            if error.kind == ErrorKind::Waiting {
                StepState::Waiting
            } else {
                StepState::Failed
            },
            Value::Null,
            Some(error.message),
        ),
    };
    let Worked {
        usage, duration_ms, ..
    } = *worked;
    StepRecord {
        step: path.to_owned(),
        runner: runner.to_owned(),
        state,
        output,
        error,
        session: worked.session.clone(),
        usage,
        duration_ms,
        ..StepRecord::default()
    }
}

pub async fn conclude(session: &mut Session, record: StepRecord, events: &Events) -> Result<()> {
    let StepRecord {
        step,
        state,
        output,
        error,
        duration_ms,
        ..
    } = record.clone();
    session.record(Body::Step(Box::new(record)), events).await?;
    events.emit(Event::StepEnded {
        step,
        state,
        output,
        error,
        duration_ms,
    });
    Ok(())
}

/// All the values, or the error that matters most: waiting counts only if nothing failed.
pub fn gathered<T>(outcomes: Vec<Result<T, RunError>>) -> Result<Vec<T>, RunError> {
    let worst = outcomes
        .iter()
        .filter_map(|outcome| outcome.as_ref().err())
        .min_by_key(|error| error.kind == ErrorKind::Waiting)
        .cloned();
    worst.map_or_else(|| outcomes.into_iter().collect(), Err)
}
