//! The annotator's I/O.
//!
//! The screen sends jobs and gets reports, which are the `messages`. One `worker` takes the jobs in
//! order, so an answer is stored before the next item is shown. It has the jobs that only show
//! something in `reporting`, and those of the `table` of items there. Beside it, the model is
//! `guessing` ahead of the person.

mod guessing;
mod messages;
mod reporting;
mod table;
mod worker;

use tokio::{
    sync::mpsc::{self, UnboundedReceiver, UnboundedSender},
    task::JoinSet,
};

pub use self::messages::{
    Destination, FoundRows, LeadJob, NameTaken, RowsWanted, TaskJob, TaskReport, Viewer,
};
use self::{guessing::Guessing, worker::Worker};
use super::Reporter;
use crate::agent::Workspace;

/// How many waiting jobs are taken up together.
const JOBS_AT_ONCE: usize = 256;

/// Starts the worker. It ends once the sender is dropped and every job is done.
pub fn spawn(
    tasks: &mut JoinSet<()>,
    workspace: Workspace,
    person: String,
    reporter: Reporter,
) -> UnboundedSender<TaskJob> {
    let (sender, jobs) = mpsc::unbounded_channel();
    let guessing = Guessing::new(sender.downgrade());
    let worker = Worker::new(workspace, person, reporter, guessing);

    tasks.spawn(run(worker, jobs));
    sender
}

async fn run(mut worker: Worker, mut jobs: UnboundedReceiver<TaskJob>) {
    let mut waiting = Vec::new();

    while jobs.recv_many(&mut waiting, JOBS_AT_ONCE).await > 0 {
        let mut batch = waiting.drain(..).peekable();
        while let Some(job) = batch.next() {
            // Of drafts that came while the disk was busy, only the last matters.
            let is_replaced = batch.peek().is_some_and(|next| next.replaces(&job));
            if !is_replaced {
                worker.perform_with_retries(job).await;
            }
        }
    }

    worker.finish().await;
}
