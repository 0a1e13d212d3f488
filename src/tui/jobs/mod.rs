//! Everything slow that the screen asks for runs here, off the draw loop, and reports back.

mod lookup;
mod models;
mod request_texts;
mod restart;
mod session;
mod task;

use std::collections::HashMap;

use anyhow::Result;
use tokio::{sync::mpsc::UnboundedSender, task::JoinSet};

pub use lookup::{Branch, Lookup, ServerRow, Source, ToolRow};
pub use models::{Choice, Tried};
pub use request_texts::RequestTexts;
pub use session::{SessionJob, SessionReport, Work};
pub use task::{Destination, NameTaken, TaskJob, TaskReport};

use super::action::Offer;
use crate::{
    agent::{Session, SessionInfo, Workspace, archive, timeline::Timeline},
    annotate::Task,
    message::{Message, SessionId, ToolResult},
    store::ExchangeId,
    tools::Policy,
};

/// Enough messages to fill a tall window.
const GLIMPSED: usize = 60;

pub enum Job {
    /// Opens a session, in the place of the open one that it `replaces`.
    Open {
        source: Source,
        replaces: Option<SessionId>,
        sequel: Sequel,
    },
    Session(SessionId, SessionJob),
    CloseSession(SessionId),
    RememberInput(SessionId, String),
    Task(TaskJob),
    Lookup(Lookup),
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
    Loaded {
        session: Box<Session>,
        replaces: Option<SessionId>,
        sequel: Sequel,
    },
    Report(Report),
}

/// What reaches the app.
pub enum Report {
    Opened(Box<Opened>),
    /// A session's id and its latest messages, to show while the rest is read. `Opened` or `Failed` follows.
    Glimpse(String, Vec<Message>),
    Session(SessionId, SessionReport),
    Inputs(Vec<String>),
    Task(TaskReport),
    /// The answer to a picker's query.
    Found(String, Vec<Offer>),
    /// Opens a picker with this title.
    Choices(&'static str, Vec<Offer>),
    Tools(Vec<ToolRow>, Vec<ServerRow>, Policy),
    SetUp(Box<Choice>, Tried),
    Timeline(Box<Timeline>),
    RequestTexts(ExchangeId, Box<RequestTexts>),
    /// The session behind a guess.
    Debug(SessionId),
    /// A call's id, and the result of running it again.
    Rerun(String, Box<ToolResult>),
    Nothing,
    Said(String),
    Warning(String),
    Failed(String),
}

pub struct Opened {
    pub info: SessionInfo,
    pub messages: Vec<Message>,
    pub policy: Policy,
    pub replaces: Option<SessionId>,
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
    sessions: HashMap<SessionId, session::Handle>,
    annotator: UnboundedSender<TaskJob>,
    /// What is worth waiting for at the end.
    writers: JoinSet<()>,
    readers: JoinSet<()>,
}

impl Jobs {
    pub fn new(workspace: Workspace, person: String, updates: UnboundedSender<Update>) -> Self {
        let (reporter, mut writers) = (Reporter(updates), JoinSet::new());
        let listener = reporter.clone();
        workspace.listen(move |notice| listener.send(Report::Warning(notice)));

        let annotator = task::spawn(&mut writers, workspace.clone(), person, reporter.clone());
        Self {
            workspace,
            reporter,
            sessions: HashMap::new(),
            annotator,
            writers,
            readers: JoinSet::new(),
        }
    }

    pub fn work_on(&mut self, task: Task) {
        self.start(Job::Task(TaskJob::Begin(task)));
    }

    /// Gives a session a task of its own, unless it is open already.
    pub fn adopt(
        &mut self,
        session: Session,
        replaces: Option<SessionId>,
        sequel: Sequel,
    ) -> Report {
        let opened = Opened {
            info: session.info.clone(),
            messages: session.messages.clone(),
            policy: session.policy.clone(),
            replaces,
            sequel,
        };
        if !self.sessions.contains_key(&opened.info.id) {
            self.sessions.insert(
                opened.info.id.clone(),
                session::spawn(&mut self.writers, session, self.reporter.clone()),
            );
        }
        Report::Opened(Box::new(opened))
    }

    pub fn reconfigure(&mut self, workspace: Workspace) {
        self.sessions
            .values_mut()
            .for_each(|handle| handle.send(SessionJob::Reconfigure(workspace.clone())));
        self.start(Job::Task(TaskJob::Reconfigure(workspace.clone())));
        self.workspace = workspace;
    }

    pub fn start(&mut self, job: Job) {
        while self
            .readers
            .try_join_next()
            .or_else(|| self.writers.try_join_next())
            .is_some()
        {}
        let (workspace, reporter) = (self.workspace.clone(), self.reporter.clone());
        match job {
            Job::Session(id, job) => {
                if let Some(handle) = self.sessions.get_mut(&id) {
                    handle.send(job);
                }
            }
            Job::CloseSession(id) => drop(self.sessions.remove(&id)),
            Job::Task(job) => drop(self.annotator.send(job)),
            Job::Open {
                source,
                replaces,
                sequel,
            } => self.read(async move {
                if let Source::Stored(id) = &source {
                    let latest = archive::latest_messages(
                        &workspace.store,
                        &SessionId::from_whole(id),
                        GLIMPSED,
                    )
                    .await?;
                    reporter.send(Report::Glimpse(id.clone(), latest));
                }
                Ok(Update::Loaded {
                    session: Box::new(source.open(&workspace).await?),
                    replaces,
                    sequel,
                })
            }),
            Job::Lookup(lookup) => {
                let say = move |words| reporter.send(Report::Said(words));
                self.read(async move { Ok(Update::Report(lookup.perform(&workspace, say).await?)) })
            }
            Job::RememberInput(session, text) => {
                self.writers.spawn(async move {
                    reporter
                        .failure(archive::remember_input(&workspace.store, &session, &text).await)
                });
            }
        }
    }

    fn read(&mut self, job: impl Future<Output = Result<Update>> + Send + 'static) {
        let reporter = self.reporter.clone();
        self.readers.spawn(async move {
            reporter.failure(job.await.map(|update| drop(reporter.0.send(update))))
        });
    }

    /// Cancels every turn, and returns what is still writing.
    pub fn stop(self) -> JoinSet<()> {
        self.writers
    }
}
