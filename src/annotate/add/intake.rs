//! Stores candidates in one transaction, and decides what becomes of an id that is known.

use std::collections::{HashMap, HashSet};

use anyhow::Result;
use futures_util::future::join;

use super::{
    candidates::{Candidate, CandidateReader},
    sameness::{is_same_input, is_unchanged},
};
use crate::{
    annotate::{
        entry::EntryBody,
        ids::{AdditionId, ItemId},
        item::Item,
        lead::Lead,
        settle::Settler,
        tables::{
            additions,
            items::{self, KnownItem, NewItem},
            totals::{self, Total},
        },
        task::Task,
    },
    store::Db,
    text::invalid,
};

/// What became of the records.
#[derive(Debug, Default, PartialEq)]
pub struct Added {
    pub new: usize,
    /// Those that the task had already, or that the file had twice.
    pub known: usize,
    /// Of the known ones, those that the file had twice.
    pub repeated: usize,
    /// Of the known ones, those that are removed, and stay so.
    pub removed: usize,
    /// Those that replaced an item's content.
    pub updated: usize,
    /// Of the new ones, those that took the id of a removed item.
    pub brought_back: usize,
}

/// One file has the same id twice, with other content.
#[derive(Debug, thiserror::Error)]
#[error(
    "{place}: the id `{name}` comes a second time, with other content; give this one another id, \
     choose another column with --id, or give --no-id. Nothing was added"
)]
pub struct RepeatedId {
    pub name: String,
    pub place: String,
    /// The two inputs, as JSON.
    pub inputs: [String; 2],
    /// Whether an earlier record had the id of an item that the task had before.
    pub follows_known_id: bool,
}

impl RepeatedId {
    /// As an error that the user can mend.
    pub fn refusal(&self) -> anyhow::Error {
        invalid!("{self}")
    }
}

/// What a lead's add of a file may do beyond any other.
#[derive(Clone, Copy)]
pub struct ByLead<'a> {
    pub name: &'a str,
    pub addition: AdditionId,
    /// Whether a known id gets the new content.
    pub updates: bool,
}

/// One add, while it is under way.
pub struct Intake<'a> {
    task: &'a Task,
    by_lead: Option<ByLead<'a>>,
    /// Any later item is from this add.
    last_before: ItemId,
    /// The items from before it whose ids it has had.
    seen: HashSet<ItemId>,
    added: Added,
}

impl<'a> Intake<'a> {
    pub async fn begin(db: &mut Db, task: &'a Task, by_lead: Option<ByLead<'a>>) -> Result<Self> {
        items::lock_for_adding(db, task.id).await?;

        Ok(Self {
            task,
            by_lead,
            last_before: items::last_id(db, task.id).await?,
            seen: HashSet::new(),
            added: Added::default(),
        })
    }

    /// `on_candidate` is told of each. The caller commits.
    pub async fn take_all(
        mut self,
        db: &mut Db,
        reader: CandidateReader,
        mut on_candidate: impl FnMut(&Candidate),
    ) -> Result<Added> {
        let task = self.task;
        let state = task.definition.decide(&Item::default(), None).state;
        let addition = self.by_lead.map(|by_lead| by_lead.addition);
        let mut inserted = 0;

        let mut next = reader.next_batch().await?;
        while let Some((batch, reader)) = next {
            batch.iter().for_each(&mut on_candidate);
            let new = self.sort_out(db, &batch).await?;

            // The next batch is read while the store works on this one.
            let inserting = items::insert(db, task.id, addition, &state, &new);
            let (read, outcome) = join(reader.next_batch(), inserting).await;
            outcome?;

            items::note_growth(db, inserted, inserted + new.len()).await?;
            inserted += new.len();
            next = read?;
        }

        totals::add(db, task.id, None, &[(Total::Items, inserted as i64)]).await?;
        self.added.new += inserted;

        let Added { new, known, .. } = self.added;
        tracing::info!(task = task.name, new, known, "added items");
        Ok(self.added)
    }

    /// Deals with the candidates that the task has, and returns the others, each once.
    async fn sort_out<'b>(
        &mut self,
        db: &mut Db,
        batch: &'b [Candidate],
    ) -> Result<Vec<NewItem<'b>>> {
        let names: Vec<&str> = batch.iter().map(|candidate| &*candidate.name).collect();
        let stored = items::by_name(db, self.task.id, &names).await?;

        let mut earlier_inputs = HashMap::new();
        let mut new = Vec::new();
        for candidate in batch {
            let Candidate { name, input, .. } = candidate;

            if let Some(earlier) = earlier_inputs.insert(name, input) {
                self.take_repeat(candidate, earlier)?;
            } else if let Some(known) = stored.get(name) {
                self.take_known(db, candidate, known).await?;
            } else {
                let place = self.task.definition.first_place(name);
                new.push(NewItem { name, input, place });
            }
        }
        Ok(new)
    }

    fn take_repeat(&mut self, candidate: &Candidate, earlier: &str) -> Result<()> {
        let added = &mut self.added;
        if !is_same_input(earlier, &candidate.input) {
            let repeat = RepeatedId {
                name: candidate.name.clone(),
                place: candidate.place.clone(),
                inputs: [earlier.to_owned(), candidate.input.clone()],
                follows_known_id: !self.seen.is_empty(),
            };
            return Err(repeat.into());
        }

        added.known += 1;
        added.repeated += 1;
        Ok(())
    }

    async fn take_known(
        &mut self,
        db: &mut Db,
        candidate: &Candidate,
        known: &KnownItem,
    ) -> Result<()> {
        let is_from_this_file = known.id > self.last_before || !self.seen.insert(known.id);
        if is_from_this_file {
            return self.take_repeat(candidate, &known.input);
        }

        let updates = self.by_lead.is_some_and(|by_lead| by_lead.updates);
        let is_same = if updates { is_unchanged } else { is_same_input };
        if is_same(&known.input, &candidate.input) {
            self.added.known += 1;
            self.added.removed += usize::from(known.is_removed);
            return Ok(());
        }

        match self.by_lead {
            Some(by_lead) if updates || known.is_removed => {
                self.replace(db, by_lead, known.id, &candidate.input).await
            }
            _ => Err(invalid!(
                "{}: the id `{}` already belongs to an item with other content; give this one \
                 another id, or replace that with `tandem task add --update`. Nothing was added",
                candidate.place,
                candidate.name
            )),
        }
    }

    /// A removed item makes way for a new one of its id, as when a misread file is added again.
    async fn replace(
        &mut self,
        db: &mut Db,
        by_lead: ByLead<'_>,
        id: ItemId,
        input: &str,
    ) -> Result<()> {
        items::lock(db, id).await?;
        let item = items::get(db, id).await?;
        let lead = Lead::new(self.task, by_lead.name);
        lead.update(db, &item, input, Some(by_lead.addition))
            .await?;

        if !item.state.removed {
            self.added.updated += 1;
            return Ok(());
        }

        let undoing = EntryBody::Remove { undone: true };
        Settler::new(self.task)
            .append(db, id, by_lead.name, &undoing)
            .await?;
        additions::adopt(db, by_lead.addition, id).await?;

        self.added.new += 1;
        self.added.brought_back += 1;
        Ok(())
    }
}
