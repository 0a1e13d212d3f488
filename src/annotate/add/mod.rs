//! Adds items to a task: all of a file, or none of it.
//!
//! Records are read and checked a batch at a time, as `candidates`, so memory stays flat. `intake`
//! stores them, and passes over what the task has already, by the rules of `sameness`.
//!
//! A lead's `from_file` does more. It has `unpack` take the items out of an export, keeps a
//! `survey` of what it took, and can update items. `message` makes an item from part of a session.

mod candidates;
#[cfg(feature = "program")]
mod from_file;
mod intake;
mod message;
pub(super) mod sameness;
mod survey;
mod unpack;

use anyhow::Result;

pub use self::{candidates::Ids, intake::Added, survey::HeldAnswers, unpack::Unpacking};
use self::{
    candidates::{Candidate, CandidateReader},
    intake::{Intake, RepeatedId},
};
use super::{
    files::{Record, Records},
    item::Item,
    other_tools::label_studio,
    settle::Settler,
    task::Task,
};
use crate::{agent::archive, message::SessionId};
#[cfg(feature = "program")]
pub use from_file::{FileAdd, FileAdded};

/// Adds items to a task.
#[derive(Clone, Copy)]
pub struct Adder<'a> {
    task: &'a Task,
}

impl<'a> Adder<'a> {
    pub fn new(task: &'a Task) -> Self {
        Self { task }
    }

    pub async fn add(self, records: Records) -> Result<Added> {
        self.add_batches(records, Ids::Usual, |_| {}).await
    }

    /// Adds what is new, and returns each record's item as it stands.
    pub async fn add_and_load(self, records: Records, ids: Ids) -> Result<Vec<Item>> {
        let mut names = Vec::new();
        let keep_name = |candidate: &Candidate| names.push(candidate.name.clone());
        self.add_batches(records, ids, keep_name).await?;
        Settler::new(self.task).refit_if_stale().await?;

        let mut items = Vec::new();
        for name in names {
            items.push(self.task.item_named(&name).await?);
        }
        Ok(items)
    }

    /// Adds a session's message, or the one of its calls that has the id `call`. Returns whether
    /// the item is new.
    pub async fn add_message(
        self,
        session: &SessionId,
        position: usize,
        call: Option<&str>,
    ) -> Result<bool> {
        let messages = archive::messages(&self.task.workspace.store, session).await?;
        let item = message::as_item(session, &messages, position, call)?;

        let record = Record::given(item, "the message");
        let added = self.add(one_record(record)).await?;
        Ok(added.new > 0)
    }

    async fn add_batches(
        self,
        records: Records,
        ids: Ids,
        on_candidate: impl FnMut(&Candidate),
    ) -> Result<Added> {
        // A program's input is taken as it is, unless it is beyond doubt a task of Label Studio.
        let as_item = |record: Record| {
            if label_studio::is_task_with_answers(&record) {
                label_studio::item_of_task(record)
            } else {
                record
            }
        };
        let records = Box::new(records.map(move |record| record.map(as_item)));
        let reader = CandidateReader::new(records, ids, &self.task.spec().show);

        let mut db = self.task.write().await?;
        let intake = Intake::begin(&mut db, self.task, None).await?;
        let added = intake.take_all(&mut db, reader, on_candidate).await;
        let added = added.map_err(|error| match error.downcast_ref::<RepeatedId>() {
            Some(repeat) => repeat.refusal(),
            None => error,
        })?;

        db.commit().await?;
        Ok(added)
    }
}

pub fn one_record(record: Record) -> Records {
    Box::new(std::iter::once(Ok(record)))
}
