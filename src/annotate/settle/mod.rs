//! Appends to an item's record, and stores what consensus derives from it.
//!
//! An item's state and the task's totals change in the transaction that adds an entry. Under
//! `weighted`, a result also depends on every other item, so [`Settler::refit_if_stale`] derives
//! them all again before results are read. Under `program`, the task's own [`program`] decides.
//! `store` writes all that is derived.

pub(super) mod program;
mod store;

use std::sync::Arc;

use anyhow::Result;

use self::store::Change;
use super::{
    consensus::{Observations, Reason, Weights},
    definition::Definition,
    entry::{EntryBody, EntryKind},
    ids::ItemId,
    item::{Item, State},
    scan::Scan,
    spec::Method,
    tables::{
        entries::{self, NewEntry},
        items, people, tasks,
    },
    task::Task,
};
use crate::{store::Db, work};

/// The source of the entries that Tandem adds by itself.
pub(super) const OWN_SOURCE: &str = "Tandem";

/// Keeps the stored state of a task's items in step with their records.
#[derive(Clone, Copy)]
pub struct Settler<'a> {
    task: &'a Task,
}

impl<'a> Settler<'a> {
    pub fn new(task: &'a Task) -> Self {
        Self { task }
    }

    /// Adds an entry and brings its item up to date, in a transaction of its own.
    pub async fn record(self, item: ItemId, source: &str, body: &EntryBody) -> Result<()> {
        let mut db = self.task.write().await?;
        self.append(&mut db, item, source, body).await?;
        db.commit().await
    }

    /// Adds an entry and brings its item up to date.
    pub(super) async fn append(
        self,
        db: &mut Db,
        item: ItemId,
        source: &str,
        body: &EntryBody,
    ) -> Result<()> {
        items::lock(db, item).await?;
        self.insert_entry(db, item, source, body).await?;

        let mut new_entries = 1;
        if matches!(body.kind(), EntryKind::Answer | EntryKind::Flag)
            && people::standing(db, self.task.id, source)
                .await?
                .is_excluded
        {
            new_entries += self.mark_excluded(db, item, source).await?;
        }
        self.load_and_settle(db, item, new_entries).await
    }

    /// For a locked item to which an excluded person has added something. Has its record say that
    /// they are excluded, and returns how many entries that took.
    pub(super) async fn mark_excluded(
        self,
        db: &mut Db,
        id: ItemId,
        person: &str,
    ) -> Result<usize> {
        if items::get(db, id).await?.excludes(person) {
            return Ok(0);
        }

        let exclusion = EntryBody::Exclude {
            person: person.to_owned(),
            undone: false,
        };
        self.insert_entry(db, id, OWN_SOURCE, &exclusion).await?;
        Ok(1)
    }

    /// Adds a lead's entries to a few items of a locked task, and brings those up to date.
    pub(super) async fn append_all(self, db: &mut Db, new: &[NewEntry<'_>]) -> Result<()> {
        entries::insert(db, self.task.id, self.task.version(), new).await?;

        let mut ids: Vec<ItemId> = new.iter().map(|entry| entry.item).collect();
        ids.dedup();
        let weights = self.weights(db).await?;

        // A lead's entries count in nobody's totals.
        let new_entries = 0;
        let mut changes = Vec::new();
        for item in items::get_all(db, &ids).await? {
            changes.push(self.decide(db, item, new_entries, weights.as_ref()).await?);
        }
        store::write(db, self.task.id, &changes).await
    }

    /// Adds an entry to a locked item, which the caller must then settle.
    pub(super) async fn insert_entry(
        self,
        db: &mut Db,
        item: ItemId,
        source: &str,
        body: &EntryBody,
    ) -> Result<()> {
        let entry = NewEntry::new(item, source, body);
        entries::insert(db, self.task.id, self.task.version(), &[entry]).await
    }

    /// [`Self::settle`] for an item that has yet to be read.
    pub(super) async fn load_and_settle(
        self,
        db: &mut Db,
        id: ItemId,
        new_entries: usize,
    ) -> Result<()> {
        let item = items::get(db, id).await?;
        let weights = self.weights(db).await?;
        self.settle(db, item, new_entries, weights.as_ref()).await
    }

    /// Brings a locked item's state up to date. The totals do not yet count its last `new_entries`.
    pub(super) async fn settle(
        self,
        db: &mut Db,
        item: Item,
        new_entries: usize,
        weights: Option<&Weights>,
    ) -> Result<()> {
        let change = self.decide(db, item, new_entries, weights).await?;
        store::write(db, self.task.id, &[change]).await
    }

    /// Runs the task's program, where the item waits for that.
    async fn decide(
        self,
        db: &mut Db,
        mut item: Item,
        mut new_entries: usize,
        weights: Option<&Weights>,
    ) -> Result<Change> {
        let definition = &self.task.definition;
        let mut decision = definition.decide(&item, weights);

        if decision.reason == Reason::AwaitsProgram && !decision.state.removed {
            let verdict = program::run(self.task, &item).await?;
            item = self.add_verdict(db, item.id, &verdict).await?;
            new_entries += 1;
            decision = definition.decide(&item, weights);
        }

        Ok(Change {
            item,
            new_entries,
            state: decision.state,
        })
    }

    /// [`Self::settle`] with a state that the caller has derived.
    pub(super) async fn store_state(
        self,
        db: &mut Db,
        item: Item,
        new_entries: usize,
        state: State,
    ) -> Result<()> {
        let change = Change {
            item,
            new_entries,
            state,
        };
        store::write(db, self.task.id, &[change]).await
    }

    /// Fits the weights again if the record has grown. They depend on every answer, so that is done
    /// before results are read, and not at each answer.
    pub async fn refit_if_stale(self) -> Result<()> {
        if !self.is_weighted() {
            return Ok(());
        }

        let is_stale = tasks::has_stale_weights(&mut self.task.read().await?, self.task.id).await?;
        if is_stale {
            self.derive_again().await?;
        }
        Ok(())
    }

    /// Derives every item's status and result from the record alone, in a transaction of its own.
    /// A program that failed gets another try.
    pub async fn derive_again(self) -> Result<()> {
        let mut db = self.task.write_alone().await?;
        self.derive_all(&mut db).await?;
        db.commit().await
    }

    /// [`Self::derive_again`] in a transaction that has locked the task.
    pub(super) async fn derive_all(self, db: &mut Db) -> Result<()> {
        tracing::debug!(task = self.task.name, "deriving every item");
        let weights = self.fit_weights(db).await?;

        let mut scan = Scan::with_entries(self.task.id);
        while let Some(page) = scan.next_page(db).await? {
            for item in page {
                let item = self.retry_program(db, item).await?;
                self.settle(db, item, 0, weights.as_ref()).await?;
            }
        }
        Ok(())
    }

    fn is_weighted(self) -> bool {
        self.task.spec().consensus == Method::Weighted
    }

    /// The weights as they were last fitted. `None` unless the task is `weighted`.
    pub(super) async fn weights(self, db: &mut Db) -> Result<Option<Weights>> {
        if !self.is_weighted() {
            return Ok(None);
        }

        let stored: Option<Weights> = tasks::weights(db, self.task.id).await?;
        Ok(Some(stored.unwrap_or_default()))
    }

    /// Fits and stores the weights. `None` unless the task is `weighted`.
    pub(super) async fn fit_weights(self, db: &mut Db) -> Result<Option<Weights>> {
        if !self.is_weighted() {
            return Ok(None);
        }

        let empty = Sample {
            definition: self.task.definition.clone(),
            observations: Observations::default(),
        };
        let scan = Scan::with_entries(self.task.id);
        let sample = scan.fold(db, empty, Sample::add).await?;

        let observations = sample.observations;
        let weights = work::blocking(move || observations.fit()).await?;
        let entries = entries::count(db, self.task.id).await?;
        tasks::set_weights(db, self.task.id, &weights, entries).await?;
        Ok(Some(weights))
    }

    /// Returns the item with any new verdict in its record.
    async fn retry_program(self, db: &mut Db, item: Item) -> Result<Item> {
        let Some(problem) = program::failure(&self.task.definition, &item) else {
            return Ok(item);
        };
        let verdict = program::run(self.task, &item).await?;

        // The same failure again would only lengthen the record.
        if program::problem_in(&verdict) == Some(problem) {
            return Ok(item);
        }

        self.add_verdict(db, item.id, &verdict).await
    }

    /// Returns the item with the verdict in its record.
    async fn add_verdict(self, db: &mut Db, id: ItemId, verdict: &EntryBody) -> Result<Item> {
        let program = self.task.spec().program.first().map_or("", String::as_str);
        self.insert_entry(db, id, program, verdict).await?;
        items::get(db, id).await
    }
}

/// The votes that weights are fitted to.
struct Sample {
    definition: Arc<Definition>,
    observations: Observations,
}

impl Sample {
    fn add(&mut self, item: &Item) -> Result<()> {
        let votes = self.definition.counted_ballots(item);
        self.observations
            .add(self.definition.merge_unweighted(&votes).polls);
        Ok(())
    }
}
