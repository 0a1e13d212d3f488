//! The table `tallies`: a task's running totals.
//!
//! A total is the sum of its shards. On PostgreSQL these keep transactions on different items from
//! waiting for each other.

use std::collections::BTreeMap;

use anyhow::Result;

use crate::{
    annotate::ids::{ItemId, TaskId},
    store::{Cell, Db},
};

const SHARDS: i64 = 32;

/// A count of some of a task's items.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Total<'a> {
    Items,
    Settled,
    Disputed,
    AnsweredBy(&'a str),
    /// Those that the person has skipped, and not answered.
    SkippedBy(&'a str),
}

impl Total<'_> {
    fn stored_name(self) -> String {
        match self {
            Self::Items => "items".to_owned(),
            Self::Settled => "settled".to_owned(),
            Self::Disputed => "disputed".to_owned(),
            Self::AnsweredBy(person) => format!("answered {person}"),
            Self::SkippedBy(person) => format!("skipped {person}"),
        }
    }
}

/// Adds each amount to its total. `item` is the one that they are about, which picks the shard.
pub async fn add(
    db: &mut Db,
    task: TaskId,
    item: Option<ItemId>,
    amounts: &[(Total<'_>, i64)],
) -> Result<()> {
    let shard = match item {
        Some(item) if db.is_postgres() => item.0 % SHARDS,
        _ => 0,
    };

    // One order for every transaction, so that two never wait for each other.
    let mut sums = BTreeMap::<String, i64>::new();
    for (total, amount) in amounts {
        *sums.entry(total.stored_name()).or_default() += amount;
    }

    let rows: Vec<Vec<Cell>> = sums
        .iter()
        .map(|(name, amount)| vec![task.into(), name.into(), shard.into(), (*amount).into()])
        .collect();
    let into = "tallies (task, name, shard, amount)";
    let on_conflict =
        "ON CONFLICT (task, name, shard) DO UPDATE SET amount = tallies.amount + excluded.amount";
    db.insert_or(into, &rows, on_conflict).await
}

/// The amount of each of the `totals`, in their order.
pub async fn read<const N: usize>(
    db: &mut Db,
    task: TaskId,
    totals: [Total<'_>; N],
) -> Result<[usize; N]> {
    let names = totals.map(Total::stored_name);
    let sql = format!("SELECT name, amount FROM tallies WHERE task = {task} AND name IN");
    let wanted = names.iter().map(Cell::from).collect();

    let mut sums = [0; N];
    for row in db.rows_in(&sql, wanted).await? {
        let name: String = row.get("name")?;
        if let Some(index) = names.iter().position(|wanted| *wanted == name) {
            sums[index] += row.get::<i64>("amount")?;
        }
    }

    Ok(sums.map(|sum: i64| sum.try_into().unwrap_or(0)))
}
