//! How far a task has come, from running totals.
//!
//! The totals change in the transactions that change an item, so reading them costs the same in a
//! task of any size.

use std::collections::BTreeSet;

use anyhow::Result;

use super::{
    entry::{Entry, EntryKind},
    ids::TaskId,
    item::{Item, State},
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

/// What the last `new_entries` of `item`, and its move to `state`, add to the totals.
pub fn changed_totals<'a>(
    item: &'a Item,
    new_entries: usize,
    state: &State,
) -> Vec<(Total<'a>, i64)> {
    // A person's totals count their work, even where it is set aside.
    let record = item.record();
    let (old, new) = record.split_at(record.len().saturating_sub(new_entries));
    let people: BTreeSet<&str> = new.iter().map(|entry| entry.source.as_str()).collect();

    let presence = |state: &State| (!state.removed).then_some(Total::Items);
    let mut moves = vec![
        (presence(&item.state), presence(state)),
        (total_of_status(&item.state), total_of_status(state)),
    ];
    for person in people {
        moves.push((
            total_of_person(old, person),
            total_of_person(&record, person),
        ));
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

/// The total that an item counts in for its status.
fn total_of_status(state: &State) -> Option<Total<'static>> {
    match state.status {
        _ if state.removed => None,
        Status::Pending => None,
        Status::Disputed => Some(Total::Disputed),
        Status::Agreed | Status::Corrected => Some(Total::Settled),
    }
}

/// The person's total that an item with these entries counts in.
fn total_of_person<'a>(entries: &[&Entry], person: &'a str) -> Option<Total<'a>> {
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
