//! Running totals, kept in the transactions that change them.

use anyhow::Result;

use super::{Item, ItemId, Status, Task};
use crate::store::{Db, params};

const SHARDS: i64 = 32;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Progress {
    pub items: usize,
    pub settled: usize,
    pub disputed: usize,
    pub answered: usize,
    pub skipped: usize,
}

fn of_status(status: Status) -> Option<String> {
    match status {
        Status::Pending => None,
        Status::Disputed => Some("disputed".to_owned()),
        Status::Agreed | Status::Corrected => Some("settled".to_owned()),
    }
}

impl Task {
    /// Adds each amount to the total of that name.
    pub(super) async fn tally(
        &self,
        db: &mut Db,
        item: ItemId,
        changes: &[(String, i64)],
    ) -> Result<()> {
        let shard = if db.is_postgres() { item % SHARDS } else { 0 };
        let rows: Vec<_> = changes
            .iter()
            .map(|(name, amount)| params![self.id, name, shard, *amount].to_vec())
            .collect();
        let adding = "ON CONFLICT (task, name, shard) DO UPDATE SET amount = tallies.amount + excluded.amount";
        db.insert_or("tallies (task, name, shard, amount)", &rows, adding)
            .await
    }

    /// Counts what the last `new` entries of `item`, and its move to `status`, have changed.
    pub(super) async fn tally_changes(
        &self,
        db: &mut Db,
        item: &Item,
        new: usize,
        status: Status,
    ) -> Result<()> {
        let standing = |entries: &[super::Entry], person: &str| {
            let did = |kind| {
                entries
                    .iter()
                    .any(|entry| entry.source == person && entry.act.kind() == kind)
            };
            [("answer", "answered"), ("skip", "skipped")]
                .into_iter()
                .find(|(kind, _)| did(*kind))
                .map(|(_, name)| format!("{name} {person}"))
        };
        let (earlier, later) = item
            .entries
            .split_at(item.entries.len().saturating_sub(new));
        let people: std::collections::BTreeSet<&str> =
            later.iter().map(|entry| &*entry.source).collect();
        let moves = people
            .into_iter()
            .map(|person| (standing(earlier, person), standing(&item.entries, person)));
        let moves = moves
            .chain([(of_status(item.state.status), of_status(status))])
            .filter(|(from, to)| from != to);
        let mut changes: Vec<(String, i64)> = moves
            .flat_map(|(from, to)| [from.zip(Some(-1)), to.zip(Some(1))])
            .flatten()
            .collect();
        // One order for every transaction, so that two never wait for each other.
        changes.sort();
        self.tally(db, item.id, &changes).await
    }

    pub async fn progress(&self, person: &str) -> Result<Progress> {
        self.progress_in(&mut self.store().read().await?, person)
            .await
    }

    pub(super) async fn progress_in(&self, db: &mut Db, person: &str) -> Result<Progress> {
        let names = [
            "items".to_owned(),
            "settled".to_owned(),
            "disputed".to_owned(),
            format!("answered {person}"),
            format!("skipped {person}"),
        ];
        let rows = db
            .rows_in(
                &format!(
                    "SELECT name, amount FROM tallies WHERE task = {} AND name IN",
                    self.id
                ),
                names.iter().map(Into::into).collect(),
            )
            .await?;
        let total = |name: String| {
            rows.iter()
                .filter(|row| row.optional_text(0) == Some(&name))
                .map(|row| row.int(1))
                .sum::<i64>()
                .try_into()
                .unwrap_or(0)
        };
        let [items, settled, disputed, answered, skipped] = names.map(total);
        Ok(Progress {
            items,
            settled,
            disputed,
            answered,
            skipped,
        })
    }
}
