//! Adds items to a task: all of a file, or none of it.
//!
//! Records are read and checked a batch at a time, as `candidates`, so memory stays flat. An item
//! that the task has already is passed over. `message` makes an item from part of a session.

mod candidates;
mod message;

use std::collections::HashMap;

use anyhow::Result;
use futures_util::future::join;
use serde_json::Value;

use self::candidates::{Candidate, CandidateReader};
use super::{
    files::{Record, Records},
    item::Item,
    settle::Settler,
    tables::{
        items::{self, NewItem},
        totals::{self, Total},
    },
    task::Task,
};
use crate::{
    agent::archive,
    message::SessionId,
    store::Db,
    text::{fold, invalid, json},
};

/// How many of the records were new to the task, and how many it had already.
#[derive(Debug, Default, PartialEq)]
pub struct Added {
    pub new: usize,
    pub known: usize,
}

/// Adds items to a task.
#[derive(Clone, Copy)]
pub struct Adder<'a> {
    task: &'a Task,
}

impl<'a> Adder<'a> {
    pub fn new(task: &'a Task) -> Self {
        Self { task }
    }

    /// Without an `id_column`, an item's id is its `id`, or else a hash of its content.
    pub async fn add(self, records: Records, id_column: Option<&str>) -> Result<Added> {
        self.add_batches(records, id_column, |_| {}).await
    }

    /// Adds what is new, and returns each record's item as it stands.
    pub async fn add_and_load(
        self,
        records: Records,
        id_column: Option<&str>,
    ) -> Result<Vec<Item>> {
        let mut names = Vec::new();
        let keep_name = |name: &str| names.push(name.to_owned());
        self.add_batches(records, id_column, keep_name).await?;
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
        let added = self.add(one_record(record), None).await?;
        Ok(added.new > 0)
    }

    /// `on_name` is told the id that users see of each record's item.
    async fn add_batches(
        self,
        records: Records,
        id_column: Option<&str>,
        mut on_name: impl FnMut(&str),
    ) -> Result<Added> {
        let task = self.task;
        let state = task.definition.decide(&Item::default(), None).state;
        let reader = CandidateReader::new(records, id_column, &task.spec().show);

        let mut db = task.write().await?;
        items::lock_for_adding(&mut db, task.id).await?;

        let mut added = Added::default();
        let mut next = reader.next_batch().await?;
        while let Some((batch, reader)) = next {
            for candidate in &batch {
                on_name(&candidate.name);
            }
            let new = self.new_items(&mut db, &batch).await?;

            // The next batch is read while the store works on this one.
            let inserting = items::insert(&mut db, task.id, &state, &new);
            let (read, inserted) = join(reader.next_batch(), inserting).await;
            inserted?;

            items::note_growth(&mut db, added.new, added.new + new.len()).await?;
            added.new += new.len();
            added.known += batch.len() - new.len();
            next = read?;
        }

        totals::add(&mut db, task.id, None, &[(Total::Items, added.new as i64)]).await?;
        db.commit().await?;
        tracing::info!(task = task.name, added.new, added.known, "added items");
        Ok(added)
    }

    /// The candidates that the task does not have yet, each once.
    async fn new_items<'b>(self, db: &mut Db, batch: &'b [Candidate]) -> Result<Vec<NewItem<'b>>> {
        let names: Vec<&str> = batch.iter().map(|candidate| &*candidate.name).collect();
        let stored = items::inputs_by_name(db, self.task.id, &names).await?;
        let mut inputs: HashMap<&str, &str> = stored
            .iter()
            .map(|(name, input)| (name.as_str(), input.as_str()))
            .collect();

        let mut new = Vec::new();
        for Candidate { name, input, place } in batch {
            match inputs.insert(name, input) {
                None => new.push(NewItem { name, input }),
                Some(earlier) if is_same_input(earlier, input) => {}
                Some(_) => {
                    return Err(invalid!(
                        "{place}: the id `{name}` already belongs to an item with other content; \
                         give this one another id. Nothing was added"
                    ));
                }
            }
        }
        Ok(new)
    }
}

pub fn one_record(record: Record) -> Records {
    Box::new(std::iter::once(Ok(record)))
}

/// A table's cells are all text, so the same item may come once with `7` and once with `"7"`.
fn is_same_input(a: &str, b: &str) -> bool {
    if a == b {
        return true;
    }

    as_cells(a).is_some_and(|cells| Some(cells) == as_cells(b))
}

/// An input as a table would have it. `None` unless it is an object.
fn as_cells(input: &str) -> Option<HashMap<String, String>> {
    let Ok(Value::Object(columns)) = serde_json::from_str(input) else {
        return None;
    };

    let mut cells = HashMap::new();
    for (heading, value) in columns {
        let text = match value {
            Value::String(text) => text,
            other => json::canonical(&other),
        };
        cells.insert(fold(&heading), text);
    }

    Some(cells)
}
