//! Guessing many items at once: all of a task, or just ahead of one person.

use std::{
    collections::{HashSet, VecDeque},
    time::Duration,
};

use anyhow::Result;
use tokio::{sync::mpsc::UnboundedReceiver, task::JoinSet};
use tokio_util::sync::CancellationToken;

use super::{Guesser, STORE_RETRY, Worked};
use crate::{
    agent::{Batch, RunError},
    annotate::ItemId,
    store::{StoreFailure, params},
};

/// Requests to the model at once, unless the user says otherwise.
pub const AT_ONCE: u16 = 8;
/// How many items ahead of a person are guessed. More would buy guesses that nobody may look at.
const AHEAD: usize = 32;
const AHEAD_AT_ONCE: usize = 6;

#[derive(Debug, Default)]
pub struct Report {
    pub total: usize,
    pub done: usize,
    /// Items that another process took.
    pub elsewhere: usize,
    pub failed: Vec<(String, RunError)>,
    batch: Batch,
}

impl Report {
    /// A failure that every other item would meet too.
    pub fn fatal(&self) -> Option<&RunError> {
        self.batch.stopped_by()
    }
}

impl Guesser {
    /// Once `stop` is cancelled no request starts, but those under way are finished and kept.
    pub async fn guess_all(
        &self,
        concurrency: usize,
        stop: &CancellationToken,
        progress: impl Fn(&Report),
    ) -> Result<Report> {
        self.guess_each(self.waiting().await?, concurrency, stop, progress)
            .await
    }

    /// [`Self::guess_all`] for some items.
    pub async fn guess_each(
        &self,
        mut waiting: VecDeque<ItemId>,
        concurrency: usize,
        stop: &CancellationToken,
        progress: impl Fn(&Report),
    ) -> Result<Report> {
        let (mut report, mut running) = (
            Report {
                total: waiting.len(),
                ..Report::default()
            },
            JoinSet::new(),
        );
        loop {
            progress(&report);
            while running.len() < concurrency
                && !stop.is_cancelled()
                && report.fatal().is_none()
                && let Some(id) = waiting.pop_front()
            {
                let guesser = self.clone();
                running.spawn(async move { guesser.work(id).await });
            }
            match running.join_next().await.transpose()?.transpose()? {
                None => return Ok(report),
                Some(Worked::Done) => {
                    report.done += 1;
                    report.batch.succeeded();
                }
                Some(Worked::Needless | Worked::Busy) => report.elsewhere += 1,
                Some(Worked::Failed { item, failure }) => {
                    report.batch.failed(&failure);
                    report.failed.push((item, failure));
                }
            }
        }
    }

    async fn waiting(&self) -> Result<VecDeque<ItemId>> {
        let mut ids = VecDeque::new();
        if self.again {
            let note = |item: crate::annotate::Item| {
                ids.extend(
                    (item.state.needs_model || self.task.has_outdated_guess(&item))
                        .then_some(item.id),
                );
                Ok(())
            };
            self.task.each_item(true, note).await?;
        } else {
            // Items that have failed come last, or a run of them would stop every later try too.
            let sql = "SELECT id FROM items WHERE task = $1 AND needs_model = 1 ORDER BY \
                (SELECT COUNT(*) FROM entries WHERE entries.item = items.id AND kind = 'failure'), id";
            ids.extend(
                self.task
                    .store()
                    .rows(sql, params![self.task.id])
                    .await?
                    .iter()
                    .map(|row| row.int(0)),
            );
        }
        Ok(ids)
    }

    /// Keeps ahead of `person`, looking again at each nudge, and each second while the store fails. When
    /// the nudges end, it finishes what is under way.
    pub async fn guess_ahead(
        mut self,
        person: &str,
        mut nudges: UnboundedReceiver<()>,
        report: impl Fn(ItemId, &Worked),
    ) -> Result<()> {
        self.outlasts_outages = true;
        let mut ahead = Ahead {
            needs_examples: true,
            ..Ahead::default()
        };

        loop {
            let is_store_down = match self.start_next(person, &mut ahead).await {
                Ok(()) => false,
                Err(error) if error.is::<StoreFailure>() => true,
                Err(error) => return Err(error),
            };

            tokio::select! {
                nudge = nudges.recv() => match nudge {
                    Some(()) => ahead.needs_examples = true,
                    None => break,
                },
                Some(finished) = ahead.running.join_next() => {
                    let (id, worked) = finished??;
                    ahead.note(id, &worked);
                    report(id, &worked);
                }
                () = tokio::time::sleep(STORE_RETRY), if is_store_down => {}
            }

            if let Some(failure) = ahead
                .batch
                .stopped_by()
                .filter(|_| ahead.running.is_empty())
            {
                return Err(failure.clone().into_error());
            }
        }

        while ahead.running.join_next().await.is_some() {}
        Ok(())
    }

    async fn start_next(&self, person: &str, ahead: &mut Ahead) -> Result<()> {
        if ahead.batch.stopped_by().is_some() {
            return Ok(());
        }
        if ahead.needs_examples {
            self.learn().await?;
            ahead.needs_examples = false;
        }

        for id in self.task.awaiting_model(person, AHEAD).await? {
            if ahead.running.len() < AHEAD_AT_ONCE && ahead.taken.insert(id) {
                ahead.running.spawn(self.clone().work_or_wait(id));
            }
        }
        Ok(())
    }

    /// An item that cannot be claimed now, because of another process or of the store, is tried later.
    async fn work_or_wait(self, id: ItemId) -> Result<(ItemId, Worked)> {
        let worked = match self.work(id).await {
            Err(error) if error.is::<StoreFailure>() => Worked::Busy,
            worked => worked?,
        };
        if matches!(worked, Worked::Busy) {
            tokio::time::sleep(Duration::from_millis(500)).await;
        }
        Ok((id, worked))
    }
}

/// The guessing that runs ahead of one person.
#[derive(Default)]
struct Ahead {
    running: JoinSet<Result<(ItemId, Worked)>>,
    taken: HashSet<ItemId>,
    batch: Batch,
    needs_examples: bool,
}

impl Ahead {
    fn note(&mut self, id: ItemId, worked: &Worked) {
        match worked {
            // A failed item stays taken: it is not paid for again in this sitting.
            Worked::Failed { failure, .. } => self.batch.failed(failure),
            Worked::Done => {
                self.batch.succeeded();
                self.taken.remove(&id);
            }
            Worked::Needless | Worked::Busy => drop(self.taken.remove(&id)),
        }
    }
}
