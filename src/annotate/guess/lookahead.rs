//! Guesses the items that one person is about to get, so that they need not wait for the model.

use std::{collections::HashSet, sync::Arc, time::Duration};

use anyhow::Result;
use tokio::{sync::mpsc::UnboundedReceiver, task::JoinSet};

use super::guesser::{GuessOutcome, Guesser, STORE_RETRY};
use crate::{
    agent::Batch,
    annotate::{ids::ItemId, queue::Subset, tables::queue, task::Task},
    store::StoreFailure,
};

/// How many items ahead of a person are guessed. More would buy guesses that nobody may look at.
const REACH: usize = 32;
const CONCURRENCY: usize = 6;
/// How long an item that could not be claimed is left alone.
const BUSY_DELAY: Duration = Duration::from_millis(500);

/// The guessing that runs ahead of one person.
pub struct Lookahead {
    guesser: Guesser,
    person: String,
    /// The only items that the person gets.
    subset: Option<Arc<Subset>>,
    running: JoinSet<Result<(ItemId, GuessOutcome)>>,
    /// The items that are being asked about, and those on which the model failed.
    started: HashSet<ItemId>,
    batch: Batch,
    has_stale_examples: bool,
}

impl Lookahead {
    pub fn new(task: &Task, person: &str, subset: Option<Arc<Subset>>) -> Result<Self> {
        let mut guesser = Guesser::without_examples(task)?;
        guesser.retries_store = true;

        Ok(Self {
            guesser,
            person: person.to_owned(),
            subset,
            running: JoinSet::new(),
            started: HashSet::new(),
            batch: Batch::default(),
            has_stale_examples: true,
        })
    }

    /// Looks for work at each of the person's `moves` to another item, and each second while the
    /// store fails. When the moves end, it finishes what is under way.
    pub async fn run(
        mut self,
        mut moves: UnboundedReceiver<()>,
        on_finished: impl Fn(ItemId),
    ) -> Result<()> {
        loop {
            let is_store_down = match self.start_more().await {
                Ok(()) => false,
                Err(error) if error.is::<StoreFailure>() => {
                    tracing::warn!("guessing ahead waits for the store: {error:#}");
                    true
                }
                Err(error) => return Err(error),
            };

            tokio::select! {
                moved = moves.recv() => match moved {
                    Some(()) => self.has_stale_examples = true,
                    None => break,
                },
                Some(finished) = self.running.join_next() => {
                    let (item, outcome) = finished??;
                    self.note_outcome(item, &outcome);
                    on_finished(item);
                }
                () = tokio::time::sleep(STORE_RETRY), if is_store_down => {}
            }

            if self.running.is_empty()
                && let Some(failure) = self.batch.stopped_by()
            {
                return Err(failure.clone().into_error());
            }
        }

        // The person has left, so only the log can be told.
        while let Some(finished) = self.running.join_next().await {
            if let Ok(Err(error)) = finished {
                tracing::warn!("a guess was not stored: {error:#}");
            }
        }
        Ok(())
    }

    async fn start_more(&mut self) -> Result<()> {
        if self.batch.stopped_by().is_some() {
            return Ok(());
        }
        if self.has_stale_examples {
            self.guesser.load_examples().await?;
            self.has_stale_examples = false;
        }

        let task = &self.guesser.task;
        let mut db = task.read().await?;
        let among = self.subset.as_ref().map(|subset| subset.current_part());
        for item in queue::needing_model_near(&mut db, task.id, &self.person, REACH, among).await? {
            if self.running.len() < CONCURRENCY && !self.started.contains(&item) {
                self.started.insert(item);
                self.running
                    .spawn(guess_or_pause(self.guesser.clone(), item));
            }
        }
        Ok(())
    }

    fn note_outcome(&mut self, item: ItemId, outcome: &GuessOutcome) {
        match outcome {
            // It stays among the started items, so that it is not paid for again in this sitting.
            GuessOutcome::Failed { failure, .. } => self.batch.failed(failure),
            GuessOutcome::Stored => {
                self.batch.succeeded();
                self.started.remove(&item);
            }
            GuessOutcome::NotNeeded | GuessOutcome::Busy => {
                self.started.remove(&item);
            }
        }
    }
}

/// An item that cannot be claimed now, because of another process or of the store, is tried later.
async fn guess_or_pause(guesser: Guesser, item: ItemId) -> Result<(ItemId, GuessOutcome)> {
    let outcome = match guesser.guess_and_store(item).await {
        Err(error) if error.is::<StoreFailure>() => {
            tracing::warn!(%item, "an item was not claimed: {error:#}");
            GuessOutcome::Busy
        }
        outcome => outcome?,
    };

    if matches!(outcome, GuessOutcome::Busy) {
        tokio::time::sleep(BUSY_DELAY).await;
    }

    Ok((item, outcome))
}
