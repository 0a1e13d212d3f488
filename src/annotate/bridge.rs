//! BRIDGE: names that other folders still call. Each body is what the call should become.

use std::ops::Deref;

use anyhow::Result;
use serde_json::Value;

use super::{
    Definition, Entry, EntryBody, Item, ItemId, Task,
    add::{Added, Adder},
    ask::{self, Queued},
    files::{Record, Records},
    find_task,
    guess::{GuessOutcome, Guesser},
    ids::EntryId,
    open_task,
    settle::Settler,
    upgrade_tasks,
};
use crate::{agent::Workspace, message::SessionId};

// BRIDGE: `task.spec` and `task.schema` are `task.spec()` and `task.schema()`.
impl Deref for Task {
    type Target = Definition;

    fn deref(&self) -> &Definition {
        &self.definition
    }
}

// BRIDGE: callers pass `Box::new(records)` instead.
fn boxed(records: impl Iterator<Item = Result<Record>>) -> Records {
    Box::new(Vec::from_iter(records).into_iter())
}

// BRIDGE
impl Task {
    pub async fn open(workspace: &Workspace, given: &str) -> Result<Self> {
        open_task(workspace, given).await
    }

    pub async fn named(workspace: &Workspace, name: &str) -> Result<Option<Self>> {
        find_task(workspace, name).await
    }

    pub async fn upgrade_all(workspace: &Workspace) -> Result<Vec<String>> {
        upgrade_tasks(workspace).await
    }

    pub async fn add(
        &self,
        records: impl Iterator<Item = Result<Record>>,
        id_column: Option<&str>,
    ) -> Result<Added> {
        Adder::new(self).add(boxed(records), id_column).await
    }

    pub async fn queue(
        &self,
        records: impl Iterator<Item = Result<Record>>,
        id_column: Option<&str>,
    ) -> Result<Vec<Item>> {
        Adder::new(self)
            .add_and_load(boxed(records), id_column)
            .await
    }

    pub async fn add_message(
        &self,
        session: &SessionId,
        position: usize,
        call: Option<&str>,
    ) -> Result<bool> {
        Adder::new(self).add_message(session, position, call).await
    }

    #[cfg(test)]
    pub async fn import(
        &self,
        records: impl Iterator<Item = Result<Record>>,
        _gold: bool,
    ) -> Result<super::import::Imported> {
        use super::import::{ImportAs, Importer};
        Importer::new(self)
            .import(boxed(records), ImportAs::Answers)
            .await
    }

    pub async fn record(&self, item: ItemId, source: &str, body: EntryBody) -> Result<()> {
        Settler::new(self).record(item, source, &body).await
    }

    pub async fn ask_one(&self, record: Record) -> Result<Queued> {
        ask::ask_one(self, record).await
    }

    pub fn asked_line(&self, queued: &Queued) -> Value {
        queued.line(self)
    }
}

// BRIDGE
impl Guesser {
    pub async fn work(&self, item: ItemId) -> Result<GuessOutcome> {
        self.guess_and_store(item).await
    }
}

// BRIDGE
impl Item {
    /// Becomes `last_entry(EntryKind::…)`.
    pub fn latest(&self, kind: &str) -> Option<&Entry> {
        self.entries
            .iter()
            .rfind(|entry| entry.kind().word() == kind)
    }

    /// `.is_none()` becomes `!is_checked(id)`, and `.flatten()` becomes `objection_to(id)`.
    pub fn check_of(&self, id: EntryId) -> Option<Option<&str>> {
        self.is_checked(id).then(|| self.objection_to(id))
    }
}

// BRIDGE: for `Destination::CaseAfter(0)`, where 0 is `ItemId::BEFORE_FIRST`.
impl From<i64> for ItemId {
    fn from(number: i64) -> Self {
        Self(number)
    }
}
