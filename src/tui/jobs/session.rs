//! Each open session lives in a task of its own, which takes one job at a time.

use anyhow::Result;
use serde_json::Value;
use tokio::{
    sync::mpsc::{self, UnboundedSender},
    task::JoinSet,
};
use tokio_util::sync::DropGuard;

use super::{Report, Reporter};
use crate::{
    agent::{Controls, RunError, RunResult, Session, SessionInfo, TurnTools, Workspace, archive},
    config::Effort,
    flow,
    message::{Body, ErrorKind, Event, Events},
    schema::{Schema, coerce},
    tui::action::Action,
};

pub enum SessionJob {
    /// Keeps the session busy until `Idle` is reported.
    Work(Work, Controls),
    SetMode(Option<String>),
    SetModel(String),
    SetEffort(Option<Effort>),
    SetAgent(String),
    SetTurnTools(TurnTools),
    Rename(String),
    Record(Body),
    ShowContext,
    Delete,
    Reconfigure(Workspace),
}

pub enum Work {
    /// Sends a message, or with none goes on from the history.
    Turn(Option<String>),
    Compact(String),
    /// A tool's or a prompt's name, and its arguments as they were typed.
    Call(String, String),
    Prompt(String, String),
}

pub enum SessionReport {
    Event(Event),
    Info(SessionInfo),
    /// `unsent` is a message that never reached the record.
    Idle {
        went_well: bool,
        unsent: Option<String>,
    },
    Context(Value),
    /// A command lacks arguments, which a form must give.
    Form {
        action: Action,
        name: String,
        schema: Schema,
        given: Value,
    },
}

/// Dropping it cancels the turn and ends the task.
pub struct Handle {
    jobs: UnboundedSender<SessionJob>,
    working: Option<DropGuard>,
}

impl Handle {
    pub fn send(&mut self, job: SessionJob) {
        if let SessionJob::Work(_, controls) = &job {
            self.working = Some(controls.cancel.clone().drop_guard());
        }
        drop(self.jobs.send(job));
    }
}

pub fn spawn(tasks: &mut JoinSet<()>, session: Session, reporter: Reporter) -> Handle {
    let (jobs, mut waiting) = mpsc::unbounded_channel();
    let (id, forward) = (session.info.id.clone(), reporter.clone());
    let events = Events::new(move |event| {
        forward.send(Report::Session(id.clone(), SessionReport::Event(event)))
    });
    let mut actor = Actor {
        session,
        reporter,
        events,
    };
    tasks.spawn(async move {
        while let Some(job) = waiting.recv().await {
            let outcome = actor.perform(job).await;
            actor.reporter.failure(outcome);
            actor.report(SessionReport::Info(actor.session.info.clone()));
        }
    });
    Handle {
        jobs,
        working: None,
    }
}

struct Actor {
    session: Session,
    reporter: Reporter,
    events: Events,
}

impl Actor {
    fn report(&self, report: SessionReport) {
        self.reporter
            .send(Report::Session(self.session.info.id.clone(), report));
    }

    async fn perform(&mut self, job: SessionJob) -> Result<()> {
        let (session, events) = (&mut self.session, &self.events);
        match job {
            SessionJob::Work(work, controls) => {
                let before = session.messages.len();
                self.session.retry_writes_until = Some(controls.cancel.clone());
                let ending = self.work(&work, &controls).await;
                self.session.retry_writes_until = None;
                let added = &self.session.messages[before..];
                let is_sent = added
                    .iter()
                    .any(|message| matches!(message.body, Body::User(_)));
                let is_shown = added
                    .last()
                    .is_some_and(|last| matches!(last.body, Body::Error(_) | Body::Notice(_)));
                let unsent = if let (Work::Turn(text), false) = (work, is_sent) {
                    text
                } else {
                    None
                };
                self.report(SessionReport::Idle {
                    went_well: ending.is_ok(),
                    unsent,
                });
                if let Some(error) = ending
                    .err()
                    .filter(|error| !is_shown || error.kind == ErrorKind::Store)
                {
                    self.reporter.send(Report::Failed(error.message));
                }
            }
            SessionJob::SetMode(mode) => session.set_mode(mode.as_deref(), events).await?,
            SessionJob::SetModel(name) => session.set_model(&name, events).await?,
            SessionJob::SetEffort(effort) => session.set_effort(effort, events).await?,
            SessionJob::SetAgent(name) => session.set_agent(&name, events).await?,
            SessionJob::SetTurnTools(tools) => session.turn_tools = Some(tools),
            SessionJob::Rename(title) => session.rename(&title).await?,
            SessionJob::Record(body) => session.record(body, events).await?,
            SessionJob::ShowContext => {
                let request = session.next_request(None).await?;
                self.report(SessionReport::Context(request));
            }
            SessionJob::Delete => {
                archive::delete(&session.workspace.store, &session.info.id).await?
            }
            SessionJob::Reconfigure(workspace) => session.workspace = workspace,
        }
        Ok(())
    }

    async fn work(&mut self, work: &Work, controls: &Controls) -> RunResult {
        let (workspace, events) = (self.session.workspace.clone(), self.events.clone());
        // A server that hangs must not hold up Esc.
        let cancel = &controls.cancel;
        match work {
            Work::Turn(None) if !flow::can_go_on(&self.session) => Err(RunError::input(
                "The last turn is answered; write a message to go on.",
            )),
            Work::Turn(None) => flow::turn(&mut self.session, None, &events, controls).await,
            Work::Turn(Some(text)) => {
                let prompt = cancel
                    .run_until_cancelled(workspace.prompt(text))
                    .await
                    .ok_or_else(RunError::cancelled)??;
                flow::turn(&mut self.session, Some(prompt), &events, controls).await
            }
            Work::Compact(focus) => self.session.compact(focus, &events, controls).await,
            Work::Call(name, typed) => {
                let schema = cancel
                    .run_until_cancelled(self.session.tool_schema(name))
                    .await
                    .ok_or_else(RunError::cancelled)??;
                let Some(arguments) = self.arguments(Action::Call, name, schema, typed)? else {
                    return Ok(Value::Null);
                };
                Ok(self
                    .session
                    .call_tool(name, &arguments, true, &events, controls)
                    .await?
                    .output
                    .into())
            }
            Work::Prompt(name, typed) => {
                let listed = cancel
                    .run_until_cancelled(workspace.find_prompt(name))
                    .await
                    .ok_or_else(RunError::cancelled)??;
                let schema = Schema::new(listed.arguments).map_err(RunError::input)?;
                let Some(arguments) = self.arguments(Action::Prompts, name, schema, typed)? else {
                    return Ok(Value::Null);
                };
                let messages = cancel
                    .run_until_cancelled(workspace.render_prompt(name, arguments))
                    .await
                    .ok_or_else(RunError::cancelled)??;
                flow::turn_after(&mut self.session, messages, &events, controls).await
            }
        }
    }

    /// The arguments if they were typed whole; otherwise the screen is asked for a form.
    fn arguments(
        &self,
        action: Action,
        name: &str,
        schema: Schema,
        typed: &str,
    ) -> Result<Option<Value>, RunError> {
        let words = shlex::split(typed)
            .filter(|_| !typed.starts_with('{'))
            .unwrap_or_else(|| vec![typed.to_owned()]);
        let given = coerce::with_defaults(
            &schema.shape,
            coerce::from_words(&schema.shape, &words).map_err(RunError::input)?,
        );
        if schema.fits(&given) && (!typed.is_empty() || schema.shape.fields().is_empty()) {
            return Ok(Some(given));
        }
        self.report(SessionReport::Form {
            action,
            name: name.to_owned(),
            schema,
            given,
        });
        Ok(None)
    }
}
