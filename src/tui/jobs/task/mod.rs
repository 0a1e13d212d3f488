//! The annotator's worker. It takes jobs in order, so an answer is stored before the next item is shown.

mod naming;

use std::time::Duration;

use anyhow::{Context, Result};
use serde_json::Value;
use tokio::{
    sync::mpsc::{self, UnboundedSender, WeakUnboundedSender},
    task::JoinSet,
};

use super::{Report, Reporter};
use crate::{
    agent::Workspace,
    annotate::{
        Act, Guess, ItemId, Progress, Shown, Task, audit::Audit, guess::Guesser, quality::Figures,
        queue::Assignment, review::Case, spec::Workflow,
    },
    text::Invalid,
};
pub use naming::NameTaken;
use naming::Unseated;

const RETRY: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub enum TaskJob {
    List,
    Open(String),
    Begin(Task),
    /// The name to go on under, after [`TaskReport::NameTaken`]. The same name takes over.
    Name(String),
    Reconfigure(Workspace),
    Go(Destination),
    /// Stores an answer or a skip.
    Submit(ItemId, Act, Destination),
    Rule {
        item: ItemId,
        value: Value,
        why: String,
    },
    Restore {
        item: ItemId,
        person: String,
    },
    Record(ItemId, Act),
    Draft(ItemId, Value),
    Figures,
    Audit(ItemId),
    /// Finds the session behind an item's guess.
    Debug(ItemId),
    /// From the guesser: the model is done with this item.
    Guessed(ItemId),
    GuessingStopped(String),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Destination {
    NextItem,
    Item(ItemId),
    CaseAfter(ItemId),
    CaseBefore(ItemId),
}

pub enum TaskReport {
    Names(Vec<String>),
    Begun {
        task: Task,
        person: String,
        history: Vec<(ItemId, bool)>,
    },
    NameTaken(NameTaken),
    /// `None` when nothing is left.
    Item(Option<Box<Assignment>>),
    /// With its number, and how many there are.
    Case(Option<(Box<Case>, usize, usize)>),
    Progress(Progress),
    Guess(ItemId, Guess, Shown),
    GuessingStopped(String),
    Figures(Box<Figures>),
    Audit(Box<Audit>),
    /// The store failed, and the job is being tried again.
    Stalled(String),
    Refused(String),
}

impl TaskReport {
    pub fn ends_wait(&self) -> bool {
        matches!(
            self,
            Self::Item(_) | Self::Case(_) | Self::NameTaken(_) | Self::Refused(_)
        )
    }
}

pub fn spawn(
    tasks: &mut JoinSet<()>,
    workspace: Workspace,
    person: String,
    reporter: Reporter,
) -> UnboundedSender<TaskJob> {
    let (sender, mut waiting) = mpsc::unbounded_channel();
    let mut worker = Worker {
        workspace,
        person,
        reporter,
        own: sender.downgrade(),
        task: None,
        unseated: None,
        current: None,
        nudges: None,
        guessers: JoinSet::new(),
    };
    tasks.spawn(async move {
        let mut jobs = Vec::new();
        while waiting.recv_many(&mut jobs, 256).await > 0 {
            // Of drafts that came while the disk was busy, only the last matters.
            jobs.dedup_by(|later, earlier| match (later, earlier) {
                (TaskJob::Draft(a, new), TaskJob::Draft(b, old)) if a == b => {
                    std::mem::swap(old, new);
                    true
                }
                _ => false,
            });
            for job in jobs.drain(..) {
                worker.persist(job).await;
            }
        }
        worker.leave_task().await;
        while worker.guessers.join_next().await.is_some() {}
    });
    sender
}

struct Worker {
    workspace: Workspace,
    person: String,
    reporter: Reporter,
    own: WeakUnboundedSender<TaskJob>,
    task: Option<Task>,
    unseated: Option<Unseated>,
    /// The item on the screen.
    current: Option<ItemId>,
    nudges: Option<UnboundedSender<()>>,
    guessers: JoinSet<()>,
}

impl Worker {
    fn report(&self, report: TaskReport) {
        self.reporter.send(Report::Task(report));
    }

    /// A person's work is tried until the store takes it.
    async fn persist(&mut self, job: TaskJob) {
        let is_work = matches!(
            job,
            TaskJob::Submit(..) | TaskJob::Rule { .. } | TaskJob::Record(..)
        );
        while let Err(error) = self.perform(job.clone()).await {
            let message = format!("{error:#}");
            match job {
                _ if is_work && !error.is::<Invalid>() => self.report(TaskReport::Stalled(message)),
                TaskJob::Draft(..) | TaskJob::Guessed(_) => {
                    return self.reporter.send(Report::Failed(message));
                }
                _ => return self.report(TaskReport::Refused(message)),
            }
            tokio::time::sleep(RETRY).await;
        }
    }

    async fn perform(&mut self, job: TaskJob) -> Result<()> {
        let (task, person) = (
            self.task.clone().context("no task is open"),
            self.person.clone(),
        );
        if let (TaskJob::Submit(..) | TaskJob::Rule { .. }, Ok(task)) = (&job, &task)
            && let Some(occupant) = task.take_seat(&person).await?
        {
            return self
                .ask_for_name(
                    Unseated {
                        task: task.clone(),
                        work: Some(job),
                    },
                    occupant,
                )
                .await;
        }

        match job {
            TaskJob::Name(name) => self.go_on_as(name).await?,
            TaskJob::List => {
                self.report(TaskReport::Names(Task::names(&self.workspace.store).await?))
            }
            TaskJob::Open(name) => {
                let task = Task::open(&self.workspace, &name).await?;
                if !task.notices.is_empty() {
                    self.reporter.send(Report::Said(task.notices.join("\n")));
                }
                self.begin(task).await?;
            }
            TaskJob::Begin(task) => self.begin(task).await?,
            TaskJob::Reconfigure(workspace) => {
                self.workspace = workspace;
                if let Ok(task) = task {
                    self.begin(Task::open(&self.workspace, &task.name).await?)
                        .await?;
                }
            }
            TaskJob::Go(destination) => self.go(&task?, destination).await?,
            TaskJob::Submit(item, act, Destination::NextItem) => {
                let task = task?;
                self.show(&task, task.submit(item, &person, act, true).await?)
                    .await;
            }
            TaskJob::Submit(item, act, destination) => {
                let task = task?;
                task.submit(item, &person, act, false).await?;
                self.go(&task, destination).await?;
            }
            TaskJob::Rule { item, value, why } => {
                let task = task?;
                task.correct(item, &person, value, &why).await?;
                self.go(&task, Destination::CaseAfter(item)).await?;
            }
            TaskJob::Restore {
                item,
                person: flagged,
            } => {
                let task = task?;
                task.restore(
                    &task.item(item).await?,
                    &flagged,
                    &person,
                    "restored on the review screen",
                )
                .await?;
                self.go(&task, Destination::CaseAfter(item - 1)).await?;
            }
            TaskJob::Record(item, act) => task?.record(item, &person, act).await?,
            TaskJob::Draft(item, value) => task?.save_draft(item, &person, &value).await?,
            TaskJob::Figures => self.report(TaskReport::Figures(Box::new(task?.figures().await?))),
            TaskJob::Audit(item) => {
                let task = task?;
                self.report(TaskReport::Audit(Box::new(
                    task.audit(task.item(item).await?).await?,
                )));
            }
            TaskJob::Debug(item) => {
                let item = task?.item(item).await?;
                let call = item.entries.iter().rev().find_map(|entry| entry.act.call());
                self.reporter.send(call.map_or(
                    Report::Failed("No model was asked about this item here.".into()),
                    |call| Report::Debug(call.log.clone()),
                ));
            }
            TaskJob::Guessed(item) if self.current == Some(item) => {
                let task = task?;
                let (guess, shown) = task.present(&task.item(item).await?);
                self.report(TaskReport::Guess(item, guess, shown));
            }
            TaskJob::Guessed(_) if self.current.is_none() => {
                self.report(TaskReport::Progress(task?.progress(&person).await?))
            }
            TaskJob::Guessed(_) => {}
            TaskJob::GuessingStopped(why) => self.report(TaskReport::GuessingStopped(why)),
        }
        Ok(())
    }

    async fn leave_task(&mut self) {
        self.nudges = None;
        if let Some(task) = self.task.take() {
            self.reporter.failure(task.leave_seat(&self.person).await);
        }
    }

    async fn begin(&mut self, task: Task) -> Result<()> {
        self.leave_task().await;
        if let Some(occupant) = self.wait_for_seat(&task).await? {
            return self
                .ask_for_name(Unseated { task, work: None }, occupant)
                .await;
        }
        self.sit_down(task, Destination::NextItem).await
    }

    /// Starts work on `task`, once the person's name is theirs.
    async fn sit_down(&mut self, task: Task, first: Destination) -> Result<()> {
        self.task = Some(task.clone());
        self.report(TaskReport::Begun {
            task: task.clone(),
            person: self.person.clone(),
            history: task.history(&self.person).await?,
        });
        self.go(&task, first).await?;

        if !matches!(
            task.spec.workflow,
            Workflow::HumansOnly | Workflow::ModelOnly
        ) {
            let (nudges, nudged) = mpsc::unbounded_channel();
            let (task, person, own) = (task.clone(), self.person.clone(), self.own.clone());
            // Through this worker's own queue, so that a guess is never reported before its item.
            let tell = move |job| {
                if let Some(sender) = own.upgrade() {
                    drop(sender.send(job));
                }
            };
            self.nudges = Some(nudges);
            self.guessers.spawn(async move {
                let guessing = async {
                    Guesser::without_examples(&task)?
                        .guess_ahead(&person, nudged, |item, _| tell(TaskJob::Guessed(item)))
                        .await
                };
                if let Err(error) = guessing.await {
                    tell(TaskJob::GuessingStopped(format!("{error:#}")));
                }
            });
        }
        Ok(())
    }

    async fn go(&mut self, task: &Task, destination: Destination) -> Result<()> {
        let (cases, index) = match destination {
            Destination::NextItem => {
                self.show(task, task.next(&self.person).await?).await;
                return Ok(());
            }
            Destination::Item(item) => {
                self.show(task, Some(task.revisit(item, &self.person).await?))
                    .await;
                return Ok(());
            }
            Destination::CaseAfter(item) => {
                let cases = task.cases().await?;
                let index = cases.iter().position(|case| *case > item).unwrap_or(0);
                (cases, index)
            }
            Destination::CaseBefore(item) => {
                let cases = task.cases().await?;
                let index = cases.iter().rposition(|case| *case < item).unwrap_or(0);
                (cases, index)
            }
        };
        let case = match cases.get(index) {
            Some(item) => Some((
                Box::new(task.open_case(*item, &self.person).await?),
                index + 1,
                cases.len(),
            )),
            None => None,
        };
        self.current = None;
        self.report(TaskReport::Case(case));
        self.report_progress(task).await;
        Ok(())
    }

    async fn show(&mut self, task: &Task, assignment: Option<Assignment>) {
        self.current = assignment.as_ref().map(|assignment| assignment.id);
        self.report(TaskReport::Item(assignment.map(Box::new)));
        self.nudges.take_if(|nudges| nudges.send(()).is_err());
        self.report_progress(task).await;
    }

    async fn report_progress(&self, task: &Task) {
        self.reporter.failure(
            task.progress(&self.person)
                .await
                .map(|progress| self.report(TaskReport::Progress(progress))),
        );
    }
}
