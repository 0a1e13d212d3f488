//! How far a task has come, from running totals.
//!
//! The totals change in the transactions that change an item, so reading them costs the same in a
//! task of any size.

use std::collections::BTreeSet;

use anyhow::Result;

use super::{
    entry::{Entry, EntryKind},
    ids::TaskId,
    item::Item,
    status::Status,
    tables::totals::{self, Total},
};
use crate::store::Db;

/// Counts of a task's items, and of those that one person has had.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Progress {
    pub items: usize,
    pub settled: usize,
    pub disputed: usize,
    pub answered: usize,
    pub skipped: usize,
}

impl Progress {
    pub(super) async fn read(db: &mut Db, task: TaskId, person: &str) -> Result<Self> {
        let wanted = [
            Total::Items,
            Total::Settled,
            Total::Disputed,
            Total::AnsweredBy(person),
            Total::SkippedBy(person),
        ];
        let [items, settled, disputed, answered, skipped] = totals::read(db, task, wanted).await?;

        Ok(Self {
            items,
            settled,
            disputed,
            answered,
            skipped,
        })
    }
}

/// Counts what the last `new_entries` of `item`, and its move to `status`, have changed.
pub async fn update_totals(
    db: &mut Db,
    task: TaskId,
    item: &Item,
    new_entries: usize,
    status: Status,
) -> Result<()> {
    let amounts = changed_totals(item, new_entries, status);
    totals::add(db, task, Some(item.id), &amounts).await
}

fn changed_totals(item: &Item, new_entries: usize, status: Status) -> Vec<(Total<'_>, i64)> {
    let first_new = item.entries.len().saturating_sub(new_entries);
    let (old, new) = item.entries.split_at(first_new);
    let people: BTreeSet<&str> = new.iter().map(|entry| entry.source.as_str()).collect();

    let mut moves = vec![(total_of_status(item.state.status), total_of_status(status))];
    for person in people {
        let before = total_of_person(old, person);
        let after = total_of_person(&item.entries, person);
        moves.push((before, after));
    }

    let mut amounts = Vec::new();
    for (before, after) in moves {
        if before != after {
            amounts.extend(before.map(|total| (total, -1)));
            amounts.extend(after.map(|total| (total, 1)));
        }
    }
    amounts
}

/// The total that an item with this status counts in.
fn total_of_status(status: Status) -> Option<Total<'static>> {
    match status {
        Status::Pending => None,
        Status::Disputed => Some(Total::Disputed),
        Status::Agreed | Status::Corrected => Some(Total::Settled),
    }
}

/// The person's total that an item with these entries counts in.
fn total_of_person<'a>(entries: &[Entry], person: &'a str) -> Option<Total<'a>> {
    let has_given = |kind| {
        entries
            .iter()
            .any(|entry| entry.source == person && entry.kind() == kind)
    };

    if has_given(EntryKind::Answer) {
        Some(Total::AnsweredBy(person))
    } else if has_given(EntryKind::Skip) {
        Some(Total::SkippedBy(person))
    } else {
        None
    }
}
