//! Everything slow that the screen asks for runs here, off the draw loop, and reports back.
//!
//! `job` lists what can be asked for, and `report` what comes back. [`Jobs::start`] sends each job
//! to its function. Most run once, in a task of their own. An open session (`session`) and the
//! annotator (`task`) each have a worker instead, which takes its jobs in order.
//!
//! A failure or a panic becomes [`Report::Failed`]. Where a screen waits for a job, the job's own
//! report carries the failure, so that the wait ends either way.

mod completions;
mod debugging;
mod job;
mod models;
mod opening;
mod report;
mod request_texts;
mod restart;
mod session;
mod settings;
mod stored;
mod task;
mod tools;

use std::{collections::HashMap, sync::Arc};

use anyhow::Result;
use tokio::{
    sync::{Mutex, mpsc::UnboundedSender},
    task::JoinSet,
};

pub use completions::{CompletionQuery, CompletionSource};
pub use debugging::{CallKey, CheckedTimeline, Rerun, RerunRequest};
pub use job::Job;
pub use models::{ModelList, ModelSetup, SetupOutcome};
pub use opening::{Branch, OnOpen, OpenRequest, Opened, OpeningId, SessionSource};
pub use report::{Report, Update};
pub use request_texts::RequestTexts;
pub use session::{Activity, Invoked, SessionJob, SessionReport};
pub use settings::AfterSave;
pub use stored::MessageRef;
pub use task::{
    Destination, FoundRows, LeadJob, NameTaken, RowsWanted, TaskJob, TaskReport, Viewer,
};
pub use tools::{ServerStatus, ToolListing, ToolStatus};

use crate::{
    agent::{Session, Workspace},
    annotate::Task,
    message::SessionId,
    work,
};
use report::Reporter;

/// Starts jobs, and keeps the workers.
pub struct Jobs {
    workspace: Workspace,
    reporter: Reporter,
    sessions: HashMap<SessionId, session::Handle>,
    annotator: UnboundedSender<TaskJob>,
    latest_opening: OpeningId,
    /// Held while the configuration is saved, so that one save cannot undo another.
    saving: Arc<Mutex<()>>,
    /// What is worth waiting for at the end.
    writers: JoinSet<()>,
    /// What is dropped at the end.
    readers: JoinSet<()>,
}

impl Jobs {
    pub fn new(workspace: Workspace, person: String, updates: UnboundedSender<Update>) -> Self {
        let reporter = Reporter::new(updates);
        let listener = reporter.clone();
        workspace.listen(move |notice| listener.send(Report::Warning(notice)));

        let mut writers = JoinSet::new();
        let annotator = task::spawn(&mut writers, workspace.clone(), person, reporter.clone());

        Self {
            workspace,
            reporter,
            sessions: HashMap::new(),
            annotator,
            latest_opening: OpeningId::default(),
            saving: Arc::default(),
            writers,
            readers: JoinSet::new(),
        }
    }

    pub fn work_on(&mut self, task: Task, filter: String) {
        self.start(Job::Task(TaskJob::Begin { task, filter }));
    }

    pub fn start(&mut self, job: Job) {
        self.collect_ended();
        let workspace = self.workspace.clone();

        match job {
            Job::Open(request) => self.open(request),
            Job::Session { id, job } => self.send_to_session(&id, job),
            Job::CloseSession(id) => self.close_session(&id),
            Job::Task(job) => self.send_to_annotator(job),

            Job::LoadInputHistory => self.read(stored::input_history(workspace)),
            Job::RememberInput { session, text } => {
                self.write(stored::remember_input(workspace, session, text));
            }
            Job::SearchSessions { purpose, query } => {
                self.read(stored::search(workspace, purpose, query));
            }
            Job::Export { session, path } => self.write(stored::export(workspace, session, path)),
            Job::ListTasks => self.read(stored::list_tasks(workspace)),
            Job::Label { task, message } => self.read(stored::label(workspace, task, message)),
            Job::Complete(query) => self.read(completions::list(workspace, query)),

            Job::ListModels { provider, purpose } => {
                self.read(models::list(workspace, provider, purpose));
            }
            Job::TryModel(setup) => self.read(models::try_setup(workspace, setup)),
            Job::ListThemes => self.read(settings::list_themes(workspace)),
            Job::LoadTheme(name) => self.read(settings::load_theme(workspace, name)),
            Job::SaveSettings { settings, after } => self.save_settings(settings, after),

            Job::StartServers(info) => self.read(tools::start_servers(workspace, info)),
            Job::ListTools { info, policy } => self.read(tools::list(workspace, info, policy)),
            Job::ListServers(policy) => self.read(tools::list_servers(workspace, policy)),
            Job::RestartServer(name) => {
                self.read(restart::restart(workspace, name, self.reporter.clone()));
            }
            Job::ListPrompts => self.read(tools::list_prompts(workspace)),
            Job::ListResources => self.read(tools::list_resources(workspace)),
            Job::FireTrigger { name, event } => self.read(tools::fire(workspace, name, event)),

            Job::FindDebugged(session) => self.read(debugging::find(workspace, session)),
            Job::LoadTimeline(session) => self.read(debugging::timeline(workspace, session)),
            Job::ReadRequest { id, previous } => {
                self.read(request_texts::read(workspace, id, previous));
            }
            Job::Rerun(request) => self.read(debugging::rerun(workspace, request)),
        }
    }

    /// Keeps the part of a job's result that belongs here, and returns what is for the app.
    pub fn receive(&mut self, update: Update) -> Option<Report> {
        self.collect_ended();

        match update {
            Update::Input { .. } => None,
            Update::Report(report) => Some(report),
            Update::Loaded { session, opened } => {
                self.adopt(*session);
                Some(Report::Opened(opened))
            }
            Update::Saved { config, after } => {
                self.reconfigure(self.workspace.reconfigured(*config));
                let config = self.workspace.config.clone();
                Some(Report::Saved { config, after })
            }
        }
    }

    /// Cancels every turn, and returns what is still writing.
    pub fn stop(self) -> JoinSet<()> {
        self.writers
    }

    fn open(&mut self, request: OpenRequest) {
        self.latest_opening = self.latest_opening.next();

        self.readers.spawn(opening::open(
            self.workspace.clone(),
            request,
            self.latest_opening,
            self.reporter.clone(),
        ));
    }

    /// Gives a session a worker, unless it is open already.
    fn adopt(&mut self, session: Session) {
        let id = session.info.id.clone();
        tracing::debug!(session = %id, "opened on the screen");

        let spawn = || session::spawn(&mut self.writers, session, self.reporter.clone());
        self.sessions.entry(id).or_insert_with(spawn);
    }

    fn close_session(&mut self, id: &SessionId) {
        self.sessions.remove(id);
    }

    fn send_to_session(&mut self, id: &SessionId, job: SessionJob) {
        match self.sessions.get_mut(id) {
            Some(handle) => handle.send(job),
            None => tracing::warn!(session = %id, "a job came for a session that is closed"),
        }
    }

    fn send_to_annotator(&self, job: TaskJob) {
        if self.annotator.send(job).is_err() {
            let reason = "The annotator has stopped working; start Tandem again.";
            self.reporter
                .send(Report::Task(TaskReport::Refused(reason.into())));
        }
    }

    fn save_settings(&mut self, settings: serde_json::Value, after: AfterSave) {
        self.writers.spawn(settings::save(
            self.workspace.config.clone(),
            settings,
            after,
            self.saving.clone(),
            self.reporter.clone(),
        ));
    }

    fn reconfigure(&mut self, workspace: Workspace) {
        for handle in self.sessions.values_mut() {
            handle.send(SessionJob::Reconfigure(workspace.clone()));
        }
        self.send_to_annotator(TaskJob::Reconfigure(workspace.clone()));
        self.workspace = workspace;
    }

    fn read(&mut self, job: impl Future<Output = Result<Report>> + Send + 'static) {
        self.readers
            .spawn(run_and_report(job, self.reporter.clone()));
    }

    fn write(&mut self, job: impl Future<Output = Result<Report>> + Send + 'static) {
        self.writers
            .spawn(run_and_report(job, self.reporter.clone()));
    }

    /// Frees the tasks that have ended, and tells of any that a panic has ended.
    fn collect_ended(&mut self) {
        for tasks in [&mut self.readers, &mut self.writers] {
            while let Some(outcome) = tasks.try_join_next() {
                self.reporter.failure(outcome.map_err(anyhow::Error::from));
            }
        }
    }
}

async fn run_and_report(job: impl Future<Output = Result<Report>>, reporter: Reporter) {
    match guarded(job).await {
        // A report costs a draw.
        Ok(Report::Done) => {}
        Ok(report) => reporter.send(report),
        Err(error) => reporter.failure(Err(error)),
    }
}

/// Awaits `job`, and makes a panic in it one more way to fail.
async fn guarded<T>(job: impl Future<Output = Result<T>>) -> Result<T> {
    match work::catch_panic(job).await {
        Ok(outcome) => outcome,
        Err(panicked) => Err(anyhow::Error::new(panicked).context("a job could not finish")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_job_that_panics_is_reported() {
        let (sender, mut updates) = tokio::sync::mpsc::unbounded_channel();

        run_and_report(async { panic!("lost") }, Reporter::new(sender)).await;

        let Ok(Update::Report(Report::Failed(message))) = updates.try_recv() else {
            panic!("no failure was reported");
        };
        assert_eq!(message, "a job could not finish: it panicked: lost");
    }
}
