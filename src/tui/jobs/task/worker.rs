//! Does the annotator's jobs, one at a time.
//!
//! Work begins only once this screen has the person's seat in the task. Where another screen has
//! it, the task waits as `awaiting_name` until the person has chosen a name.

use std::{sync::Arc, time::Duration};

use anyhow::{Context, Result};

use super::{
    guessing::Guessing,
    messages::{Destination, NameTaken, TaskJob, TaskReport},
};
use crate::{
    agent::Workspace,
    annotate::{
        EntryBody, Filter, ItemId, Task, open_task,
        queue::{Assignment, Queue, Subset},
        review::Review,
        seat::{Occupant, Seat},
        settle::Settler,
    },
    text::Invalid,
    tui::jobs::guarded,
    tui::jobs::{Report, Reporter},
    work::Panicked,
};

const RETRY_DELAY: Duration = Duration::from_secs(1);
/// A screen that was just closed may need this long to leave its seat.
const CLOSING_TIME: Duration = Duration::from_millis(200);

/// The state behind the annotator's screen.
pub struct Worker {
    workspace: Workspace,
    pub(super) person: String,
    pub(super) reporter: Reporter,
    guessing: Guessing,
    task: Option<Task>,
    /// Keeps the work to the `subset` of items that match it, unless it is empty.
    filter: String,
    subset: Option<Arc<Subset>>,
    awaiting_name: Option<AwaitingName>,
    pub(super) shown_item: Option<ItemId>,
}

/// What waits for the person to choose a name.
#[derive(Clone)]
struct AwaitingName {
    task: Task,
    /// An answer or a ruling that came after another screen had taken the name over.
    interrupted: Option<TaskJob>,
}

impl Worker {
    pub(super) fn new(
        workspace: Workspace,
        person: String,
        reporter: Reporter,
        guessing: Guessing,
    ) -> Self {
        Self {
            workspace,
            person,
            reporter,
            guessing,
            task: None,
            filter: String::new(),
            subset: None,
            awaiting_name: None,
            shown_item: None,
        }
    }

    /// A person's work is tried until the store takes it. Any other job is tried once.
    pub async fn perform_with_retries(&mut self, job: TaskJob) {
        while let Err(error) = guarded(self.perform(job.clone())).await {
            let message = format!("{error:#}");
            if job.is_background() {
                return self.reporter.send(Report::Failed(message));
            }
            let would_fail_again = error.is::<Invalid>() || error.is::<Panicked>();
            if !job.holds_work() || would_fail_again {
                return self.report(TaskReport::Refused(message));
            }

            tracing::warn!("a person's work waits for the store: {message}");
            self.report(TaskReport::Stalled(message));
            tokio::time::sleep(RETRY_DELAY).await;
        }
    }

    pub async fn finish(mut self) {
        self.leave_task().await;
        self.guessing.wait_until_finished().await;
    }

    async fn perform(&mut self, job: TaskJob) -> Result<()> {
        if job.needs_seat()
            && let Some(task) = self.task.clone()
            && let Some(occupant) = Seat::new(&task, &self.person).take().await?
        {
            return self.ask_for_name(task, Some(job), occupant).await;
        }

        match job {
            TaskJob::List => self.list_tasks().await,
            TaskJob::Open(name) => self.open(&name).await,
            TaskJob::Begin { task, filter } => {
                self.filter = filter;
                self.begin(task).await
            }
            TaskJob::Name(name) => self.continue_under_name(name).await,
            TaskJob::Reconfigure(workspace) => self.reconfigure(workspace).await,

            TaskJob::Go(destination) => self.go(destination).await,
            TaskJob::Submit(item, body, destination) => self.submit(item, &body, destination).await,
            TaskJob::Draft(item, value) => self.queue()?.save_draft(item, &value).await,
            TaskJob::Record(item, body) => {
                Settler::new(self.task()?)
                    .record(item, &self.person, &body)
                    .await
            }
            TaskJob::Rule {
                item,
                value,
                why,
                next,
            } => {
                self.review()?.correct(item, value, &why).await?;
                self.go(next).await
            }
            TaskJob::Restore { item, person, next } => self.restore(item, &person, next).await,

            TaskJob::Rows(wanted) => self.find_rows(wanted).await,
            TaskJob::Lead(job) => self.lead(job).await,

            TaskJob::Figures => self.report_figures().await,
            TaskJob::Audit(item, viewer) => self.report_audit(item, viewer).await,
            TaskJob::Debug(item) => self.debug_guess(item).await,
            TaskJob::Guessed(item) => self.report_guess(item).await,
            TaskJob::GuessingStopped(why) => {
                self.report(TaskReport::GuessingStopped(why));
                Ok(())
            }
        }
    }

    pub(super) fn task(&self) -> Result<&Task> {
        self.task.as_ref().context("no task is open")
    }

    pub(super) fn queue(&self) -> Result<Queue<'_>> {
        Ok(Queue::new(self.task()?, &self.person).within(self.subset.as_deref()))
    }

    fn review(&self) -> Result<Review<'_>> {
        Ok(Review::new(self.task()?, &self.person))
    }

    pub(super) fn report(&self, report: TaskReport) {
        self.reporter.send(Report::Task(report));
    }

    async fn list_tasks(&self) -> Result<()> {
        let names = Task::names(&self.workspace.store).await?;
        self.report(TaskReport::Names(names));
        Ok(())
    }

    async fn open(&mut self, name: &str) -> Result<()> {
        let task = open_task(&self.workspace, name).await?;
        if !task.notices.is_empty() {
            self.reporter.send(Report::Said(task.notices.join("\n")));
        }

        self.filter.clear();
        self.begin(task).await
    }

    async fn reconfigure(&mut self, workspace: Workspace) -> Result<()> {
        self.workspace = workspace;
        let Some(task) = &self.task else {
            return Ok(());
        };

        let reopened = open_task(&self.workspace, &task.name).await?;
        self.begin(reopened).await
    }

    async fn begin(&mut self, task: Task) -> Result<()> {
        self.leave_task().await;

        let seat = Seat::new(&task, &self.person);
        let mut occupant = seat.take().await?;
        if occupant.is_some() {
            tokio::time::sleep(CLOSING_TIME).await;
            occupant = seat.take().await?;
        }

        match occupant {
            Some(occupant) => self.ask_for_name(task, None, occupant).await,
            None => self.start_work(task, Destination::NextItem).await,
        }
    }

    async fn leave_task(&mut self) {
        self.guessing.stop();

        if let Some(task) = self.task.take() {
            let left = Seat::new(&task, &self.person).leave().await;
            self.reporter.failure(left);
        }
    }

    async fn ask_for_name(
        &mut self,
        task: Task,
        interrupted: Option<TaskJob>,
        occupant: Occupant,
    ) -> Result<()> {
        let taken = NameTaken {
            name: self.person.clone(),
            occupant,
            offer: Seat::new(&task, &self.person).unused_name().await?,
            has_interrupted: interrupted.is_some(),
        };

        self.awaiting_name = Some(AwaitingName { task, interrupted });
        self.report(TaskReport::NameTaken(taken));
        Ok(())
    }

    async fn continue_under_name(&mut self, name: String) -> Result<()> {
        let AwaitingName { task, interrupted } =
            self.awaiting_name.clone().context("no task is open")?;

        let seat = Seat::new(&task, &name);
        if name == self.person {
            seat.take_over().await?;
        }
        let occupant = seat.take().await?;
        self.person = name;
        if let Some(occupant) = occupant {
            return self.ask_for_name(task, interrupted, occupant).await;
        }

        // Whether the interrupted work should count under this name too is for the person to say.
        let first = match interrupted {
            Some(TaskJob::Submit(item, body, _)) => {
                if let Some(value) = body.value() {
                    Queue::new(&task, &self.person)
                        .save_draft(item, value)
                        .await?;
                }
                Destination::Item(item)
            }
            Some(TaskJob::Rule { item, .. }) => Destination::CaseFrom(item),
            _ => Destination::NextItem,
        };

        self.awaiting_name = None;
        self.start_work(task, first).await
    }

    /// For a task in which this screen has the person's seat.
    async fn start_work(&mut self, task: Task, first: Destination) -> Result<()> {
        let filter = Filter::parse(&self.filter, &task.definition)?;
        self.subset = Subset::of(&task, &filter).await?.map(Arc::new);
        self.task = Some(task.clone());

        let history = self.queue()?.history().await?;
        self.report(TaskReport::Begun {
            task: task.clone(),
            person: self.person.clone(),
            filter,
            history,
        });

        self.go(first).await?;
        self.guessing
            .start(&task, &self.person, self.subset.clone());
        Ok(())
    }

    async fn submit(&mut self, item: ItemId, body: &EntryBody, next: Destination) -> Result<()> {
        if next == Destination::NextItem {
            let assignment = self.queue()?.submit_and_next(item, body).await?;
            self.show_item(assignment).await;
            return Ok(());
        }

        self.queue()?.submit(item, body).await?;
        self.go(next).await
    }

    async fn restore(&mut self, id: ItemId, person: &str, next: Destination) -> Result<()> {
        let item = self.task()?.item(id).await?;
        let why = "restored on the review screen";

        self.review()?.restore(&item, person, why).await?;
        self.go(next).await
    }

    async fn go(&mut self, destination: Destination) -> Result<()> {
        let assignment = match destination {
            Destination::NextItem => self.queue()?.next().await?,
            Destination::Item(item) => Some(self.queue()?.revisit(item).await?),
            Destination::Row(item) => return self.show_row(item).await,
            Destination::SpotCheck(item) => return self.show_spot_check(item).await,
            _ => return self.show_case(destination).await,
        };

        self.show_item(assignment).await;
        Ok(())
    }

    async fn show_item(&mut self, assignment: Option<Assignment>) {
        self.shown_item = assignment.as_ref().map(|assignment| assignment.id);
        self.report(TaskReport::Item(assignment.map(Box::new)));
        if self.shown_item.is_none() {
            self.reporter.failure(self.report_exclusion().await);
        }
        self.guessing.note_move();

        // Not the job's failure, or an answer that is stored would be stored again.
        self.reporter.failure(self.report_progress().await);
    }

    async fn show_case(&mut self, destination: Destination) -> Result<()> {
        let review = self.review()?;
        let mut cases = review.cases().await?;
        if let Some(subset) = &self.subset {
            cases.retain(|case| subset.contains(*case));
        }
        let index = case_index(&cases, destination).unwrap_or(0);

        let mut numbered = None;
        if let Some(item) = cases.get(index) {
            let case = review.open_case(*item).await?;
            numbered = Some((Box::new(case), index + 1, cases.len()));
        }

        self.shown_item = None;
        self.report(TaskReport::Case(numbered));
        self.reporter.failure(self.report_progress().await);
        Ok(())
    }
}

/// Which of the `cases`, in the order of their ids, a destination means.
fn case_index(cases: &[ItemId], destination: Destination) -> Option<usize> {
    match destination {
        Destination::CaseAfter(item) => cases.iter().position(|case| *case > item),
        Destination::CaseFrom(item) => cases.iter().position(|case| *case >= item),
        Destination::CaseBefore(item) => cases.iter().rposition(|case| *case < item),
        _ => None,
    }
}
