//! Everything slow that the screen asks for runs here, off the draw loop, and reports back.

mod session;
mod task;

use std::{collections::HashMap, path::PathBuf};

use anyhow::Result;
use tokio::{sync::mpsc::UnboundedSender, task::JoinSet};

pub use session::{SessionJob, SessionReport};
pub use task::{Destination, TaskJob, TaskReport};

use super::{action::Action, layer::Offer};
use crate::{
    agent::{Control, Session, SessionInfo, Workspace, archive, transcript::Transcript},
    annotate::Task,
    message::Message,
    model::Model,
    text::time,
};

pub enum Job {
    /// Opens a session, in the place of the open one that it `replaces`.
    Open {
        source: Source,
        replaces: Option<String>,
        sequel: Sequel,
    },
    Session(String, SessionJob),
    Control(String, Control),
    CloseSession(String),
    SearchSessions(String),
    /// Lists the models of this model's provider.
    ListModels(String),
    LoadInputs,
    RememberInput(String),
    Task(TaskJob),
}

pub enum Source {
    New { agent: String },
    Stored(String),
    File(PathBuf),
    Fork { of: String, length: usize },
}

/// What a session does once it is open.
#[derive(Debug, Clone, PartialEq)]
pub enum Sequel {
    Wait,
    Send(String),
    /// Asks the model to go on from the history as it stands.
    Continue,
}

/// What reaches the loop.
pub enum Update {
    Input(Vec<crossterm::event::Event>, std::sync::mpsc::Sender<()>),
    Loaded { session: Box<Session>, replaces: Option<String>, sequel: Sequel },
    Report(Report),
}

/// What reaches the app.
pub enum Report {
    Opened(Box<Opened>),
    Session(String, SessionReport),
    Inputs(Vec<String>),
    Task(TaskReport),
    /// The answer to a picker's query.
    Found(String, Vec<Offer>),
    Said(String),
    Failed(String),
}

pub struct Opened {
    pub info: SessionInfo,
    pub messages: Vec<Message>,
    pub replaces: Option<String>,
    pub sequel: Sequel,
}

#[derive(Clone)]
struct Reporter(UnboundedSender<Update>);

impl Reporter {
    /// Nobody listens once the screen has closed, and that is fine.
    fn send(&self, report: Report) {
        drop(self.0.send(Update::Report(report)));
    }

    fn failure(&self, outcome: Result<()>) {
        if let Err(error) = outcome {
            self.send(Report::Failed(format!("{error:#}")));
        }
    }
}

pub struct Jobs {
    pub workspace: Workspace,
    reporter: Reporter,
    sessions: HashMap<String, session::Handle>,
    annotator: UnboundedSender<TaskJob>,
    /// What is worth waiting for at the end.
    writers: JoinSet<()>,
    readers: JoinSet<()>,
}

impl Jobs {
    pub fn new(workspace: Workspace, person: String, updates: UnboundedSender<Update>) -> Self {
        let (reporter, mut writers) = (Reporter(updates), JoinSet::new());
        let annotator = task::spawn(&mut writers, workspace.clone(), person, reporter.clone());
        Self { workspace, reporter, sessions: HashMap::new(), annotator, writers, readers: JoinSet::new() }
    }

    pub fn work_on(&mut self, task: Task) {
        self.start(Job::Task(TaskJob::Begin(task)));
    }

    /// Gives a session a task of its own, unless it is open already.
    pub fn adopt(&mut self, session: Session, replaces: Option<String>, sequel: Sequel) -> Report {
        let opened =
            Opened { info: session.info.clone(), messages: session.messages.clone(), replaces, sequel };
        if !self.sessions.contains_key(&opened.info.id) {
            self.sessions.insert(
                opened.info.id.clone(),
                session::spawn(&mut self.writers, session, self.reporter.clone()),
            );
        }
        Report::Opened(Box::new(opened))
    }

    pub fn reconfigure(&mut self, workspace: Workspace) {
        self.sessions.values_mut().for_each(|handle| handle.send(SessionJob::Reconfigure(workspace.clone())));
        self.start(Job::Task(TaskJob::Reconfigure(workspace.clone())));
        self.workspace = workspace;
    }

    pub fn start(&mut self, job: Job) {
        while self.readers.try_join_next().or_else(|| self.writers.try_join_next()).is_some() {}
        let (workspace, reporter) = (self.workspace.clone(), self.reporter.clone());
        match job {
            Job::Session(id, job) => {
                if let Some(handle) = self.sessions.get_mut(&id) {
                    handle.send(job);
                }
            }
            Job::Control(id, control) => {
                if let Some(handle) = self.sessions.get(&id) {
                    handle.control(control);
                }
            }
            Job::CloseSession(id) => drop(self.sessions.remove(&id)),
            Job::Task(job) => drop(self.annotator.send(job)),
            Job::Open { source, replaces, sequel } => self.read(async move {
                Ok(Update::Loaded { session: Box::new(open(&workspace, source).await?), replaces, sequel })
            }),
            Job::SearchSessions(query) => self.read(async move {
                let offers = archive::list(&workspace.store, &query, 200).await?.iter().map(offer).collect();
                Ok(Update::Report(Report::Found(query, offers)))
            }),
            Job::ListModels(name) => self.read(async move {
                let names = Model::new(&workspace.config, &name)?.siblings().await;
                let offers = names.iter().map(|name| Offer::named(Action::Model, name, "")).collect();
                Ok(Update::Report(Report::Found(String::new(), offers)))
            }),
            Job::LoadInputs => self.read(async move {
                Ok(Update::Report(Report::Inputs(archive::inputs(&workspace.store).await?)))
            }),
            Job::RememberInput(text) => {
                self.writers.spawn(async move {
                    reporter.failure(archive::remember_input(&workspace.store, &text).await)
                });
            }
        }
    }

    fn read(&mut self, job: impl Future<Output = Result<Update>> + Send + 'static) {
        let reporter = self.reporter.clone();
        self.readers
            .spawn(async move { reporter.failure(job.await.map(|update| drop(reporter.0.send(update)))) });
    }

    /// Cancels every turn, and returns what is still writing.
    pub fn stop(self) -> JoinSet<()> {
        self.writers
    }
}

async fn open(workspace: &Workspace, source: Source) -> Result<Session> {
    match source {
        Source::New { agent } => Session::new(workspace, Some(&agent)),
        Source::Stored(id) => Session::resume(workspace, Some(&id)).await,
        Source::File(path) => {
            Session::resume(workspace, Some(&Transcript::read(&path)?.import(&workspace.store).await?)).await
        }
        Source::Fork { of, length } => Session::resume(workspace, Some(&of)).await?.fork(length).await,
    }
}

fn offer(info: &SessionInfo) -> Offer {
    let branch = if info.parent.is_some() { "  branch" } else { "" };
    Offer {
        label: info.title.clone(),
        detail: format!("{}  {}{branch}", time::local(info.updated_at), info.id),
        action: Action::Sessions,
        argument: Some(info.id.clone()),
    }
}
