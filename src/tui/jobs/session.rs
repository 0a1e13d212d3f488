//! Each open session lives in a task of its own, which takes one job at a time.

use std::{io::Write, path::PathBuf};

use anyhow::{Context, Result};
use serde_json::Value;
use tokio::{
    sync::mpsc::{self, UnboundedSender},
    task::JoinSet,
};

use super::{Report, Reporter};
use crate::{
    agent::{
        Control, Controls, Ending, Session, SessionInfo, Workspace, archive, mention, transcript::Transcript,
    },
    message::{Body, ErrorKind, Event, Events},
};

pub enum SessionJob {
    /// Sends a message, or with none goes on from the history.
    Turn(Option<String>),
    Compact(String),
    SetMode(Option<String>),
    SetModel(String),
    SetAgent(String),
    Rename(String),
    Record(Body),
    ShowContext,
    Export(PathBuf),
    Delete,
    Reconfigure(Workspace),
}

pub enum SessionReport {
    Event(Event),
    Info(SessionInfo),
    /// A turn is over. `unsent` is a message that never reached the record.
    Idle {
        went_well: bool,
        unsent: Option<String>,
    },
    Context(Value),
}

/// Dropping it cancels the turn and ends the task.
pub struct Handle {
    jobs: UnboundedSender<(SessionJob, Controls)>,
    controls: Option<UnboundedSender<Control>>,
}

impl Handle {
    pub fn send(&mut self, job: SessionJob) {
        // Each turn has its own controls, so that a late Esc cannot cancel the next one.
        let (sender, controls) = Controls::new(true);
        if matches!(job, SessionJob::Turn(_) | SessionJob::Compact(_)) {
            self.controls = Some(sender);
        }
        drop(self.jobs.send((job, controls)));
    }

    pub fn control(&self, control: Control) {
        if let Some(sender) = &self.controls {
            drop(sender.send(control));
        }
    }
}

pub fn spawn(tasks: &mut JoinSet<()>, session: Session, reporter: Reporter) -> Handle {
    let (jobs, mut waiting) = mpsc::unbounded_channel();
    let (id, forward) = (session.info.id.clone(), reporter.clone());
    let events =
        Events::new(move |event| forward.send(Report::Session(id.clone(), SessionReport::Event(event))));
    let mut actor = Actor { session, reporter, events };
    tasks.spawn(async move {
        while let Some((job, controls)) = waiting.recv().await {
            let outcome = actor.perform(job, controls).await;
            actor.reporter.failure(outcome);
            actor.report(SessionReport::Info(actor.session.info.clone()));
        }
    });
    Handle { jobs, controls: None }
}

struct Actor {
    session: Session,
    reporter: Reporter,
    events: Events,
}

impl Actor {
    fn report(&self, report: SessionReport) {
        self.reporter.send(Report::Session(self.session.info.id.clone(), report));
    }

    async fn perform(&mut self, job: SessionJob, mut controls: Controls) -> Result<()> {
        let (session, events) = (&mut self.session, &self.events);
        match job {
            SessionJob::Turn(text) => {
                let before = session.messages.len();
                let ending = match text.as_deref().map(mention::prompt).transpose() {
                    Ok(prompt) => session.turn(prompt, events, &mut controls).await,
                    Err(error) => Ending::Failed(ErrorKind::Input, format!("{error:#}")),
                };
                let is_recorded =
                    session.messages[before..].iter().any(|message| matches!(message.body, Body::User(_)));
                self.end_turn(ending, text.filter(|_| !is_recorded));
            }
            SessionJob::Compact(focus) => {
                let ending = session.compact(&focus, events, &mut controls).await;
                self.end_turn(ending, None);
            }
            SessionJob::SetMode(mode) => session.set_mode(mode.as_deref(), events).await?,
            SessionJob::SetModel(name) => session.set_model(&name, events).await?,
            SessionJob::SetAgent(name) => session.set_agent(&name, events).await?,
            SessionJob::Rename(title) => session.rename(&title).await?,
            SessionJob::Record(body) => session.record(body, events).await?,
            SessionJob::ShowContext => {
                let request = session.next_request()?;
                self.report(SessionReport::Context(request));
            }
            SessionJob::Export(path) => {
                let transcript = Transcript::load(&session.workspace.store, Some(&session.info.id)).await?;
                let is_json = path.extension().is_some_and(|extension| extension == "json");
                let text = if is_json { transcript.json()? } else { transcript.markdown() };
                std::fs::File::create_new(&path)
                    .and_then(|mut file| file.write_all(text.as_bytes()))
                    .with_context(|| format!("cannot write {}; choose another name", path.display()))?;
                self.reporter.send(Report::Said(format!("Wrote {}", path.display())));
            }
            SessionJob::Delete => archive::delete(&session.workspace.store, &session.info.id).await?,
            SessionJob::Reconfigure(workspace) => session.reconfigure(workspace),
        }
        Ok(())
    }

    fn end_turn(&self, ending: Ending, unsent: Option<String>) {
        self.report(SessionReport::Idle { went_well: matches!(ending, Ending::Answered(_)), unsent });
        // Other failures are in the record, and so on the screen already.
        if let Ending::Failed(ErrorKind::Input | ErrorKind::Store, message) = ending {
            self.reporter.send(Report::Failed(message));
        }
    }
}
