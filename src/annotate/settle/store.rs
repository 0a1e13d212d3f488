//! Writes what is derived from items' records: their states, the totals, and what the queue reads.

use anyhow::Result;

use crate::{
    annotate::{
        entry::EntryKind,
        ids::{EntryId, ItemId, TaskId},
        item::{Item, SetAside, State},
        progress,
        tables::{entries, items, people, totals},
    },
    store::Db,
};

/// An item as it is stored, and the state that it should have.
pub struct Change {
    pub item: Item,
    /// How many of its last entries the totals do not count yet.
    pub new_entries: usize,
    pub state: State,
}

/// The `changes` are few, and their items are locked.
pub async fn write(db: &mut Db, task: TaskId, changes: &[Change]) -> Result<()> {
    write_totals(db, task, changes).await?;
    write_states(db, changes).await?;
    write_assignees(db, task, changes).await?;

    for Change { item, .. } in changes {
        if item.has_entry(EntryKind::Update) {
            let outdated = item.set_aside_as(SetAside::Outdated);
            let ids: Vec<EntryId> = outdated.map(|entry| entry.id).collect();
            entries::set_outdated(db, item.id, &ids).await?;
        }
    }
    Ok(())
}

async fn write_totals(db: &mut Db, task: TaskId, changes: &[Change]) -> Result<()> {
    let amounts: Vec<_> = changes
        .iter()
        .flat_map(|change| {
            progress::changed_totals(&change.item, change.new_entries, &change.state)
        })
        .collect();

    let first = changes.first().map(|change| change.item.id);
    totals::add(db, task, first, &amounts).await
}

/// Neighbours that come to one state, as those of a new file do, share a statement.
async fn write_states(db: &mut Db, changes: &[Change]) -> Result<()> {
    let changed: Vec<&Change> = changes
        .iter()
        .filter(|change| change.state != change.item.state)
        .collect();

    for run in changed.chunk_by(|a, b| a.state == b.state) {
        let ids: Vec<ItemId> = run.iter().map(|change| change.item.id).collect();
        items::set_state(db, &ids, &run[0].state).await?;
    }
    Ok(())
}

async fn write_assignees(db: &mut Db, task: TaskId, changes: &[Change]) -> Result<()> {
    let mut assignees = Vec::new();

    for Change { item, state, .. } in changes {
        if item.has_entry(EntryKind::Assign) {
            let people = item.assignees().into_iter().filter(|_| !state.removed);
            assignees.push((item.id, people.collect()));
        }
    }
    people::set_assignees(db, task, &assignees).await
}
