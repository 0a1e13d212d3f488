//! Guessing many items at once: all of a task, or just ahead of one person.

use std::{
    collections::{HashSet, VecDeque},
    time::Duration,
};

use anyhow::Result;
use tokio::{sync::mpsc::UnboundedReceiver, task::JoinSet};
use tokio_util::sync::CancellationToken;

use super::{Guesser, Worked};
use crate::{agent::Halt, annotate::ItemId, store::params};

/// How many items ahead of a person are guessed. More would buy guesses that nobody may look at.
const AHEAD: usize = 32;
const AHEAD_AT_ONCE: usize = 6;

#[derive(Debug, Default)]
pub struct Report {
    pub total: usize,
    pub done: usize,
    /// Items that another process took.
    pub elsewhere: usize,
    pub failed: Vec<(String, Halt)>,
}

impl Report {
    /// A failure that every other item would meet too.
    pub fn fatal(&self) -> Option<&Halt> {
        self.failed.iter().map(|(_, failure)| failure).find(|failure| failure.is_fatal())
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
        let mut waiting = self.waiting().await?;
        let (mut report, mut running) =
            (Report { total: waiting.len(), ..Report::default() }, JoinSet::new());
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
                Some(Worked::Done) => report.done += 1,
                Some(Worked::Needless | Worked::Busy) => report.elsewhere += 1,
                Some(Worked::Failed { item, failure }) => report.failed.push((item, failure)),
            }
        }
    }

    async fn waiting(&self) -> Result<VecDeque<ItemId>> {
        let mut ids = VecDeque::new();
        if self.again {
            let note = |item: crate::annotate::Item| {
                ids.extend(
                    (item.state.needs_model || self.task.has_outdated_guess(&item)).then_some(item.id),
                );
                Ok(())
            };
            self.task.each_item(true, note).await?;
        } else {
            let sql = "SELECT id FROM items WHERE task = $1 AND needs_model = 1 ORDER BY id";
            ids.extend(
                self.task.store().rows(sql, params![self.task.id]).await?.iter().map(|row| row.int(0)),
            );
        }
        Ok(ids)
    }

    /// Keeps ahead of `person`, looking again at each nudge. When the nudges end, it finishes what is under way.
    pub async fn guess_ahead(
        &self,
        person: &str,
        mut nudges: UnboundedReceiver<()>,
        report: impl Fn(ItemId, &Worked),
    ) -> Result<()> {
        let (mut running, mut taken, mut halted) = (JoinSet::new(), HashSet::new(), None);
        loop {
            if halted.is_none() {
                for id in self.task.awaiting_model(person, AHEAD).await? {
                    if running.len() < AHEAD_AT_ONCE && taken.insert(id) {
                        running.spawn(self.clone().work_or_wait(id));
                    }
                }
            }
            tokio::select! {
                nudge = nudges.recv() => match nudge {
                    Some(()) => self.learn().await?,
                    None => break,
                },
                Some(finished) = running.join_next() => {
                    let (id, worked) = finished??;
                    match &worked {
                        Worked::Failed { failure, .. } if failure.is_fatal() => halted = Some(failure.clone()),
                        // A failed item stays taken: it is not paid for again in this sitting.
                        Worked::Failed { .. } => {}
                        _ => drop(taken.remove(&id)),
                    }
                    report(id, &worked);
                }
            }
            if let Some(failure) = halted.as_ref().filter(|_| running.is_empty()) {
                return Err(failure.clone().into_error());
            }
        }
        while running.join_next().await.is_some() {}
        Ok(())
    }

    async fn work_or_wait(self, id: ItemId) -> Result<(ItemId, Worked)> {
        let worked = self.work(id).await?;
        if matches!(worked, Worked::Busy) {
            tokio::time::sleep(Duration::from_millis(500)).await;
        }
        Ok((id, worked))
    }
}
