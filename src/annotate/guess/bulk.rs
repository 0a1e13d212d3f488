//! Guesses many items, several at a time.

use anyhow::Result;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use super::guesser::{GuessOutcome, Guesser};
use crate::{
    agent::{Batch, RunError},
    annotate::{filter::Filter, ids::ItemId, scan::Scan, tables::items},
};

/// Requests to the model at once, unless the user says otherwise.
pub const DEFAULT_CONCURRENCY: u16 = 8;

/// How far the guessing of many items has come.
#[derive(Debug, Default)]
pub struct GuessReport {
    pub total: usize,
    pub stored: usize,
    /// Items that another process took.
    pub elsewhere: usize,
    /// Each with the id that users see.
    pub failed: Vec<(String, RunError)>,
    batch: Batch,
}

impl GuessReport {
    /// A failure that every other item would meet too.
    pub fn fatal(&self) -> Option<&RunError> {
        self.batch.stopped_by()
    }

    /// How many items have had their turn.
    pub fn finished(&self) -> usize {
        self.stored + self.elsewhere + self.failed.len()
    }

    pub fn left(&self) -> usize {
        self.total - self.finished()
    }

    fn add(&mut self, outcome: GuessOutcome) {
        match outcome {
            GuessOutcome::Stored => {
                self.stored += 1;
                self.batch.succeeded();
            }
            GuessOutcome::NotNeeded | GuessOutcome::Busy => self.elsewhere += 1,
            GuessOutcome::Failed { item, failure } => {
                self.batch.failed(&failure);
                self.failed.push((item, failure));
            }
        }
    }
}

/// [`guess_each`] for all the items that match the `filter` and wait for the model.
pub async fn guess_all(
    guesser: &Guesser,
    filter: &Filter,
    concurrency: usize,
    stop: &CancellationToken,
    on_progress: impl Fn(&GuessReport),
) -> Result<GuessReport> {
    let waiting = waiting_items(guesser, filter).await?;
    guess_each(guesser, waiting, concurrency, stop, on_progress).await
}

/// Once `stop` is cancelled no request starts, but those under way are finished and kept.
pub async fn guess_each(
    guesser: &Guesser,
    items: Vec<ItemId>,
    concurrency: usize,
    stop: &CancellationToken,
    on_progress: impl Fn(&GuessReport),
) -> Result<GuessReport> {
    tracing::info!(task = guesser.task.name, items = items.len(), "guessing");
    let mut report = GuessReport {
        total: items.len(),
        ..GuessReport::default()
    };
    let mut waiting = items.into_iter();
    let mut running = JoinSet::new();

    loop {
        on_progress(&report);

        while running.len() < concurrency
            && !stop.is_cancelled()
            && report.fatal().is_none()
            && let Some(item) = waiting.next()
        {
            let guesser = guesser.clone();
            running.spawn(async move { guesser.guess_and_store(item).await });
        }

        let Some(finished) = running.join_next().await else {
            return Ok(report);
        };
        report.add(finished??);
    }
}

async fn waiting_items(guesser: &Guesser, filter: &Filter) -> Result<Vec<ItemId>> {
    let task = &guesser.task;
    let mut db = task.read().await?;
    if !guesser.renews_outdated && filter.is_empty() {
        return items::needing_model(&mut db, task.id).await;
    }

    // Only an item's record tells whether its guess is outdated.
    let scan = Scan::with_entries(task.id).matching(filter);
    scan.ids(&mut db, |item| guesser.needs_guess(item)).await
}
