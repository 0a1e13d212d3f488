//! Keeps the model guessing ahead of the person at the screen.

use std::sync::Arc;

use anyhow::Result;
use tokio::{
    sync::mpsc::{self, UnboundedReceiver, UnboundedSender, WeakUnboundedSender},
    task::JoinSet,
};

use super::messages::TaskJob;
use crate::annotate::{Task, guess::Lookahead, queue::Subset, spec::Workflow};

/// The lookahead of the open task, and those of earlier tasks that are still finishing.
pub struct Guessing {
    /// News goes through the worker's own queue, so that a guess is never reported before its item.
    jobs: WeakUnboundedSender<TaskJob>,
    /// Tells the open task's lookahead that the person has moved. Dropping it ends the lookahead.
    moves: Option<UnboundedSender<()>>,
    running: JoinSet<()>,
}

impl Guessing {
    pub fn new(jobs: WeakUnboundedSender<TaskJob>) -> Self {
        Self {
            jobs,
            moves: None,
            running: JoinSet::new(),
        }
    }

    pub fn start(&mut self, task: &Task, person: &str, subset: Option<Arc<Subset>>) {
        let workflow = task.spec().workflow;
        if matches!(workflow, Workflow::HumansOnly | Workflow::ModelOnly) {
            return;
        }

        let (sender, moves) = mpsc::unbounded_channel();
        self.moves = Some(sender);

        let lookahead = Lookahead::new(task, person, subset);
        let jobs = self.jobs.clone();
        self.running.spawn(async move {
            if let Err(error) = look_ahead(lookahead, moves, &jobs).await {
                send(&jobs, TaskJob::GuessingStopped(format!("{error:#}")));
            }
        });
    }

    /// The person has come to another item.
    pub fn note_move(&mut self) {
        let Some(moves) = &self.moves else {
            return;
        };

        let has_stopped = moves.send(()).is_err();
        if has_stopped {
            self.moves = None;
        }
    }

    /// Starts no more requests. Those under way are finished and stored.
    pub fn stop(&mut self) {
        self.moves = None;
    }

    pub async fn wait_until_finished(&mut self) {
        while self.running.join_next().await.is_some() {}
    }
}

async fn look_ahead(
    lookahead: Result<Lookahead>,
    moves: UnboundedReceiver<()>,
    jobs: &WeakUnboundedSender<TaskJob>,
) -> Result<()> {
    let on_finished = |item| send(jobs, TaskJob::Guessed(item));
    lookahead?.run(moves, on_finished).await
}

fn send(jobs: &WeakUnboundedSender<TaskJob>, job: TaskJob) {
    if let Some(jobs) = jobs.upgrade() {
        // It fails only once the screen has closed, and then nobody needs the news.
        drop(jobs.send(job));
    }
}
