//! What a lead does to many items at once, and can undo: remove, revert, assign and exclude.
//!
//! Each adds an entry to every item that it concerns, in one transaction, and the items are derived
//! again. `selection` finds those items, and [`words`] says what was done.
//! Only `erase` takes anything out of the store.

mod erase;
mod exclusion;
mod selection;
pub mod words;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use anyhow::Result;

pub use self::{erase::erase, exclusion::Excluded, selection::Selection};
use super::{
    entry::EntryBody,
    ids::{AdditionId, ItemId},
    item::Item,
    settle::Settler,
    spec::Workflow,
    tables::{
        entries::{self, NewEntry},
        items, leases, people,
    },
    task::Task,
};
use crate::{
    store::{BATCH, Db},
    text::invalid,
};

/// Whether a decision is made, or taken back.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Way {
    Do,
    Undo,
}

impl Way {
    pub fn undoing_if(is_undo: bool) -> Self {
        if is_undo { Self::Undo } else { Self::Do }
    }

    fn is_undo(self) -> bool {
        self == Self::Undo
    }
}

/// What came of a decision about some items.
#[derive(Debug, Default)]
pub struct Outcome {
    pub changed: usize,
    /// Items for which there was nothing to do.
    pub unchanged: usize,
    /// Items on which another person has lost their place.
    pub displaced: usize,
    /// For [`Selection::LastAdd`], the file that was added.
    pub file: Option<String>,
}

/// One person's decisions about a task.
#[derive(Clone, Copy)]
pub struct Lead<'a> {
    task: &'a Task,
    name: &'a str,
}

impl<'a> Lead<'a> {
    pub fn new(task: &'a Task, name: &'a str) -> Self {
        Self { task, name }
    }

    pub async fn remove(self, selection: &Selection, way: Way) -> Result<Outcome> {
        let selection = match (selection, way) {
            (Selection::Where(filter), Way::Undo) => &Selection::Where(filter.for_removed()),
            _ => selection,
        };

        let undone = way.is_undo();
        let entries_for = |item: &Item| {
            let is_needed = item.state.removed == undone;
            Vec::from_iter(is_needed.then_some(EntryBody::Remove { undone }))
        };
        self.decide(selection, entries_for).await
    }

    /// Keeps a place on each item for `person`. Where that would make more places than the task has
    /// for an item, the person who has had one longest loses it.
    pub async fn assign(self, selection: &Selection, person: &str, way: Way) -> Result<Outcome> {
        if way == Way::Do {
            self.require_assignable(person).await?;
        }

        let entry = |person: &str, undone| EntryBody::Assign {
            person: person.to_owned(),
            undone,
        };
        let displaced = AtomicUsize::new(0);
        let entries_for = |item: &Item| {
            let assignees = item.assignees();
            let is_assigned = assignees.contains(person);
            if way.is_undo() {
                return Vec::from_iter(is_assigned.then(|| entry(person, true)));
            }
            if is_assigned || item.has_answer_by(person) || item.state.removed {
                return Vec::new();
            }

            let too_many = (assignees.len() + 1).saturating_sub(self.task.spec().max_humans());
            displaced.fetch_add(too_many.min(1), Relaxed);
            let replaced = assignees
                .iter()
                .take(too_many)
                .map(|other| entry(other, true));
            replaced.chain([entry(person, false)]).collect()
        };

        let outcome = self.decide(selection, entries_for).await?;
        Ok(Outcome {
            displaced: displaced.into_inner(),
            ..outcome
        })
    }

    async fn require_assignable(self, person: &str) -> Result<()> {
        let task = &self.task.name;
        if self.task.spec().workflow == Workflow::ModelOnly {
            return Err(invalid!("the task `{task}` is model-only, and asks nobody"));
        }

        let standing = people::standing(&mut self.task.read().await?, self.task.id, person).await?;
        if standing.is_excluded {
            return Err(invalid!(
                "`{person}` is excluded from `{task}`; `tandem task exclude --undo` changes that"
            ));
        }
        Ok(())
    }

    /// Gives each item the content that it had before its last update that still stands.
    pub async fn revert(self, selection: &Selection) -> Result<Outcome> {
        Settler::new(self.task).refit_if_stale().await?;
        let mut db = self.task.write_alone().await?;
        let (ids, file) = selection.updated_items(&mut db, self.task).await?;

        let mut changed = 0;
        for id in &ids {
            let item = items::get(&mut db, *id).await?;

            if let Some(old_input) = item.earlier_input() {
                self.update(&mut db, &item, &old_input.to_string(), None)
                    .await?;
                changed += 1;
            }
        }

        db.commit().await?;
        Ok(Outcome {
            changed,
            unchanged: ids.len() - changed,
            file,
            ..Outcome::default()
        })
    }

    /// Gives a locked item the content `input`, which is JSON.
    pub(super) async fn update(
        self,
        db: &mut Db,
        item: &Item,
        input: &str,
        addition: Option<AdditionId>,
    ) -> Result<()> {
        items::set_input(db, item.id, input).await?;
        leases::drop_drafts(db, item.id).await?;

        let update = EntryBody::Update {
            old_input: item.input.clone(),
            addition,
        };
        Settler::new(self.task)
            .append(db, item.id, self.name, &update)
            .await
    }

    async fn decide(
        self,
        selection: &Selection,
        entries_for: impl Fn(&Item) -> Vec<EntryBody>,
    ) -> Result<Outcome> {
        Settler::new(self.task).refit_if_stale().await?;
        let mut db = self.task.write_alone().await?;

        let (ids, file) = selection.items(&mut db, self.task).await?;
        let changed = self.add_entries(&mut db, &ids, entries_for).await?;
        db.commit().await?;

        Ok(Outcome {
            changed,
            unchanged: ids.len() - changed,
            file,
            ..Outcome::default()
        })
    }

    /// Returns how many of the items got an entry.
    async fn add_entries(
        self,
        db: &mut Db,
        ids: &[ItemId],
        entries_for: impl Fn(&Item) -> Vec<EntryBody>,
    ) -> Result<usize> {
        let mut changed = 0;

        for batch in ids.chunks(BATCH) {
            let items = items::get_all(db, batch).await?;
            let mut bodies: Vec<_> = items
                .iter()
                .map(|item| (item.id, entries_for(item)))
                .collect();
            bodies.retain(|(_, bodies)| !bodies.is_empty());

            let mut new = Vec::new();
            for (item, bodies) in &bodies {
                new.extend(
                    bodies
                        .iter()
                        .map(|body| NewEntry::new(*item, self.name, body)),
                );
            }
            Settler::new(self.task).append_all(db, &new).await?;

            entries::note_growth(db, changed, changed + bodies.len()).await?;
            changed += bodies.len();
        }

        tracing::info!(task = self.task.name, changed, "a lead changed items");
        Ok(changed)
    }
}
