//! Each open session has a worker: a task that owns it, and takes one job at a time.

use anyhow::Result;
use serde_json::Value;
use tokio::{
    sync::mpsc::{self, UnboundedSender},
    task::JoinSet,
};
use tokio_util::sync::DropGuard;

use super::{Report, Reporter, guarded};
use crate::{
    agent::{Controls, RunError, RunResult, Session, SessionInfo, TurnTools, Workspace, archive},
    config::Effort,
    flow,
    message::{Body, ErrorKind, Event, Events},
    schema::{Schema, coerce},
    text::json,
    tui::command::{Arguments, Invocation},
    work,
};

/// What a session's worker can be asked for.
pub enum SessionJob {
    /// Keeps the session busy until [`SessionReport::Idle`].
    Run {
        activity: Activity,
        controls: Controls,
    },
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

/// What keeps a session busy, and can be cancelled.
pub enum Activity {
    Send(String),
    /// Goes on from the history as it stands.
    Continue,
    Compact {
        focus: String,
    },
    CallTool(Invocation),
    SendPrompt(Invocation),
}

/// What an [`Invocation`] names.
#[derive(Debug, Clone, Copy)]
pub enum Invoked {
    Tool,
    Prompt,
}

/// What a session's worker tells the chat.
pub enum SessionReport {
    Event(Event),
    /// Follows every job.
    Info(SessionInfo),
    /// Follows every activity, however it ends.
    Idle {
        went_well: bool,
        /// A message that never reached the record.
        unsent: Option<String>,
    },
    /// The body of the next request, as JSON.
    Context(String),
    /// A form must give the arguments that are lacking.
    NeedsArguments {
        invoked: Invoked,
        name: String,
        schema: Schema,
        given: Value,
    },
}

/// The way to a session's worker. Dropping it cancels the turn and ends the worker.
pub struct Handle {
    jobs: UnboundedSender<SessionJob>,
    cancel_on_drop: Option<DropGuard>,
}

impl Handle {
    pub fn send(&mut self, job: SessionJob) {
        if let SessionJob::Run { controls, .. } = &job {
            self.cancel_on_drop = Some(controls.cancel.clone().drop_guard());
        }
        if self.jobs.send(job).is_err() {
            tracing::warn!("a session's worker ended before its handle");
        }
    }
}

pub(super) fn spawn(tasks: &mut JoinSet<()>, session: Session, reporter: Reporter) -> Handle {
    let (jobs, mut queue) = mpsc::unbounded_channel();
    let mut worker = Worker::new(session, reporter);

    tasks.spawn(async move {
        while let Some(job) = queue.recv().await {
            let outcome = guarded(worker.perform(job)).await;
            worker.reporter.failure(outcome);
            worker.report(SessionReport::Info(worker.session.info.clone()));
        }
    });

    Handle {
        jobs,
        cancel_on_drop: None,
    }
}

struct Worker {
    session: Session,
    reporter: Reporter,
    events: Events,
}

impl Worker {
    fn new(session: Session, reporter: Reporter) -> Self {
        let id = session.info.id.clone();
        let forwarder = reporter.clone();
        let events = Events::new(move |event| {
            forwarder.send(Report::Session {
                id: id.clone(),
                report: SessionReport::Event(event),
            });
        });

        Self {
            session,
            reporter,
            events,
        }
    }

    fn report(&self, report: SessionReport) {
        let id = self.session.info.id.clone();
        self.reporter.send(Report::Session { id, report });
    }

    async fn perform(&mut self, job: SessionJob) -> Result<()> {
        let session = &mut self.session;
        let events = &self.events;

        match job {
            SessionJob::Run { activity, controls } => self.run(activity, &controls).await,
            SessionJob::SetMode(mode) => session.set_mode(mode.as_deref(), events).await?,
            SessionJob::SetModel(name) => session.set_model(&name, events).await?,
            SessionJob::SetEffort(effort) => session.set_effort(effort, events).await?,
            SessionJob::SetAgent(name) => session.set_agent(&name, events).await?,
            SessionJob::SetTurnTools(tools) => session.turn_tools = Some(tools),
            SessionJob::Rename(title) => session.rename(&title).await?,
            SessionJob::Record(body) => session.record(body, events).await?,
            SessionJob::ShowContext => self.show_context().await?,
            SessionJob::Delete => {
                let store = &session.workspace.store;
                let deleted = archive::delete(store, &session.info.id).await;
                let inputs = archive::inputs(store).await?;
                self.reporter.send(Report::InputHistory(inputs));
                deleted?;
            }
            SessionJob::Reconfigure(workspace) => session.workspace = workspace,
        }
        Ok(())
    }

    async fn show_context(&mut self) -> Result<()> {
        let request = self.session.next_request(None).await?;
        let text = work::blocking(move || json::pretty(&request)).await?;

        self.report(SessionReport::Context(text));
        Ok(())
    }

    async fn run(&mut self, activity: Activity, controls: &Controls) {
        let length_before = self.session.messages.len();

        self.session.retry_writes_until = Some(controls.cancel.clone());
        let outcome = work::catch_panic(self.carry_out(&activity, controls)).await;
        self.session.retry_writes_until = None;

        let added = self.session.messages.get(length_before..).unwrap_or(&[]);
        let is_sent = added
            .iter()
            .any(|message| matches!(message.body, Body::User(_)));
        let is_error_in_transcript = added
            .last()
            .is_some_and(|last| matches!(last.body, Body::Error(_) | Body::Notice(_)));

        let unsent = match activity {
            Activity::Send(text) if !is_sent => Some(text),
            _ => None,
        };
        let went_well = matches!(outcome, Ok(Ok(_)));
        self.report(SessionReport::Idle { went_well, unsent });

        let failure = match outcome {
            Ok(Ok(_)) => return,
            Ok(Err(error)) if is_error_in_transcript && error.kind != ErrorKind::Store => return,
            Ok(Err(error)) => error.message,
            Err(panicked) => format!("the turn could not finish: {panicked}"),
        };
        self.reporter.send(Report::Failed(failure));
    }

    async fn carry_out(&mut self, activity: &Activity, controls: &Controls) -> RunResult {
        match activity {
            Activity::Send(text) => self.send(text, controls).await,
            Activity::Continue => self.go_on(controls).await,
            Activity::Compact { focus } => {
                self.session.compact(focus, &self.events, controls).await
            }
            Activity::CallTool(invocation) => self.call_tool(invocation, controls).await,
            Activity::SendPrompt(invocation) => self.send_prompt(invocation, controls).await,
        }
    }

    async fn send(&mut self, text: &str, controls: &Controls) -> RunResult {
        let prompt = unless_cancelled(self.session.workspace.prompt(text), controls).await??;
        flow::turn(&mut self.session, Some(prompt), &self.events, controls).await
    }

    async fn go_on(&mut self, controls: &Controls) -> RunResult {
        if !flow::can_go_on(&self.session) {
            return Err(RunError::input(
                "The last turn is answered; write a message to go on.",
            ));
        }
        flow::turn(&mut self.session, None, &self.events, controls).await
    }

    async fn call_tool(&mut self, invocation: &Invocation, controls: &Controls) -> RunResult {
        let name = &invocation.name;
        let schema = unless_cancelled(self.session.tool_schema(name), controls).await??;
        let Some(arguments) = self.arguments(Invoked::Tool, invocation, schema)? else {
            return Ok(Value::Null);
        };

        let call = self
            .session
            .call_tool(name, &arguments, true, &self.events, controls);
        Ok(call.await?.output.into())
    }

    async fn send_prompt(&mut self, invocation: &Invocation, controls: &Controls) -> RunResult {
        let workspace = self.session.workspace.clone();
        let name = &invocation.name;

        let prompt = unless_cancelled(workspace.find_prompt(name), controls).await??;
        let schema = Schema::new(prompt.arguments).map_err(input_error)?;
        let Some(arguments) = self.arguments(Invoked::Prompt, invocation, schema)? else {
            return Ok(Value::Null);
        };

        let messages =
            unless_cancelled(workspace.render_prompt(name, arguments), controls).await??;
        flow::turn_after(&mut self.session, messages, &self.events, controls).await
    }

    /// The arguments if they are complete. Otherwise the screen is asked for a form.
    fn arguments(
        &self,
        invoked: Invoked,
        invocation: &Invocation,
        schema: Schema,
    ) -> Result<Option<Value>, RunError> {
        let shape = &schema.shape;
        let given = match &invocation.arguments {
            Arguments::Missing => coerce::from_words(shape, &[]).map_err(input_error)?,
            Arguments::Words(words) => coerce::from_words(shape, words).map_err(input_error)?,
            Arguments::Json(value) => value.clone(),
        };
        let given = coerce::with_defaults(shape, given);

        // Someone who gave no arguments is shown those that there are, even if all are optional.
        let should_offer_form =
            invocation.arguments == Arguments::Missing && !shape.fields().is_empty();
        if schema.fits(&given) && !should_offer_form {
            return Ok(Some(given));
        }

        self.report(SessionReport::NeedsArguments {
            invoked,
            name: invocation.name.clone(),
            schema,
            given,
        });
        Ok(None)
    }
}

/// A server that hangs must not hold up Esc.
async fn unless_cancelled<T>(
    future: impl Future<Output = T>,
    controls: &Controls,
) -> Result<T, RunError> {
    let outcome = controls.cancel.run_until_cancelled(future).await;
    outcome.ok_or_else(RunError::cancelled)
}

fn input_error(error: impl std::fmt::Display) -> RunError {
    RunError::input(error.to_string())
}
