//! The table `items`: each item's input, and the state that is derived from its record.

use std::collections::HashMap;

use anyhow::{Context, Result};
use serde_json::Value;

use super::entries;
use crate::{
    annotate::{
        ids::{ItemId, TaskId},
        item::{Item, State},
        status::Status,
    },
    store::{Cell, Db, FromCell, Row, params},
};

const COLUMNS: &str = "id, name, input, status, result, confidence, wanted, asked_since, \
                       needs_model, gold, flagged, place";
const PAGE_SIZE: usize = 500;

/// Whether items are read with their records.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Load {
    WithEntries,
    WithoutEntries,
}

/// An item that is about to be stored.
pub struct NewItem<'a> {
    /// The id that users see.
    pub name: &'a str,
    /// As JSON.
    pub input: &'a str,
}

impl From<Status> for Cell {
    fn from(status: Status) -> Self {
        status.word().into()
    }
}

impl FromCell for Status {
    const EXPECTED: &'static str = "an item's status";

    fn from_cell(cell: &Cell) -> Option<Self> {
        let word = String::from_cell(cell)?;
        Self::ALL.into_iter().find(|status| status.word() == word)
    }
}

fn read_item(row: &Row) -> Result<Item> {
    // JSON's null can be a result, which is not the same as having none.
    let result = match row.get::<Option<String>>("result")? {
        Some(_) => Some(row.json("result")?),
        None => None,
    };
    let state = State {
        status: row.get("status")?,
        result,
        confidence: row.get("confidence")?,
        wanted: row.get("wanted")?,
        asked_since: row.get("asked_since")?,
        needs_model: row.get("needs_model")?,
        gold: row.get("gold")?,
        flagged: row.get("flagged")?,
        place: row.get("place")?,
    };

    Ok(Item {
        state,
        ..read_input(row)?
    })
}

/// An item without its state.
fn read_input(row: &Row) -> Result<Item> {
    Ok(Item {
        id: row.get("id")?,
        name: row.get("name")?,
        input: row.json("input")?,
        ..Item::default()
    })
}

/// An item with its record.
pub async fn get(db: &mut Db, id: ItemId) -> Result<Item> {
    let sql = format!("SELECT {COLUMNS} FROM items WHERE id = $1");
    let row = db.row(&sql, params![id]).await?;
    let entries = entries::of_item(db, id).await?;

    let row = row.context("the item is gone from the store")?;
    Ok(Item {
        entries,
        ..read_item(&row)?
    })
}

/// Finds an item by the id that users see. In a transaction, that also locks it.
pub async fn find(db: &mut Db, task: TaskId, name: &str) -> Result<Option<ItemId>> {
    let lock = db.locking("FOR UPDATE");
    let sql = format!("SELECT id FROM items WHERE task = $1 AND name = $2 {lock}");
    db.optional_value(&sql, params![task, name]).await
}

/// Keeps other transactions from changing an item until this one ends.
pub async fn lock(db: &mut Db, id: ItemId) -> Result<()> {
    if db.is_postgres() {
        let sql = "SELECT id FROM items WHERE id = $1 FOR UPDATE";
        db.rows(sql, params![id]).await?;
    }
    Ok(())
}

/// The next items in the order added, and none at the end. In a transaction, they are locked.
pub async fn page(db: &mut Db, task: TaskId, after: ItemId, load: Load) -> Result<Vec<Item>> {
    let lock = db.locking("FOR UPDATE");
    let sql = format!(
        "SELECT {COLUMNS} FROM items WHERE task = $1 AND id > $2 \
         ORDER BY id LIMIT {PAGE_SIZE} {lock}"
    );
    let rows = db.rows(&sql, params![task, after]).await?;
    let mut items: Vec<Item> = rows.iter().map(read_item).collect::<Result<_>>()?;
    drop(rows);

    if load == Load::WithEntries
        && let Some(last) = items.last()
    {
        for row in entries::rows_in_range(db, after, last.id).await? {
            // The range also holds the items of other tasks.
            let owner: ItemId = row.get("item")?;
            if let Ok(index) = items.binary_search_by_key(&owner, |item| item.id) {
                items[index].entries.push(entries::read_entry(&row)?);
            }
        }
    }
    Ok(items)
}

/// Keeps other transactions from adding items to the task until this one ends.
pub async fn lock_for_adding(db: &mut Db, task: TaskId) -> Result<()> {
    if db.is_postgres() {
        let sql = "SELECT 1 FROM pg_advisory_xact_lock($1)";
        db.rows(sql, params![task]).await?;
    }
    Ok(())
}

/// The input, as JSON, of each of these `names` that the task has.
pub async fn inputs_by_name(
    db: &mut Db,
    task: TaskId,
    names: &[&str],
) -> Result<HashMap<String, String>> {
    let sql = format!("SELECT name, input FROM items WHERE task = {task} AND name IN");
    let names = names.iter().map(|name| Cell::from(*name)).collect();

    let mut inputs = HashMap::new();
    for row in db.rows_in(&sql, names).await? {
        inputs.insert(row.get("name")?, row.get("input")?);
    }
    Ok(inputs)
}

/// `state` is that of an item with an empty record.
pub async fn insert(db: &mut Db, task: TaskId, state: &State, new: &[NewItem<'_>]) -> Result<()> {
    let mut rows = Vec::with_capacity(new.len());
    for item in new {
        rows.push(vec![
            task.into(),
            item.name.into(),
            item.input.into(),
            state.status.into(),
            state.wanted.into(),
            state.needs_model.into(),
        ]);
    }

    let into = "items (task, name, input, status, wanted, needs_model)";
    db.insert(into, &rows).await
}

/// See [`Db::note_growth`].
pub async fn note_growth(db: &mut Db, before: usize, after: usize) -> Result<()> {
    db.note_growth("items", before, after).await
}

pub async fn set_state(db: &mut Db, id: ItemId, state: &State) -> Result<()> {
    let sql = "UPDATE items SET status = $2, result = $3, confidence = $4, wanted = $5, \
               asked_since = $6, needs_model = $7, gold = $8, flagged = $9, place = $10 \
               WHERE id = $1";
    let result = state.result.as_ref().map(Value::to_string);
    let values = params![
        id,
        state.status,
        result.as_deref(),
        state.confidence,
        state.wanted,
        state.asked_since,
        state.needs_model,
        state.gold,
        state.flagged,
        state.place
    ];

    db.execute(sql, values).await?;
    Ok(())
}

pub async fn disputed_or_flagged(db: &mut Db, task: TaskId) -> Result<Vec<ItemId>> {
    let sql = "SELECT id FROM items WHERE task = $1 AND status = 'disputed' \
               UNION SELECT id FROM items WHERE task = $1 AND flagged = 1 ORDER BY id";
    db.values(sql, params![task]).await
}

/// The items that wait for the model. Those on which it has failed come last, or a run of them
/// would stop every later try too.
pub async fn needing_model(db: &mut Db, task: TaskId) -> Result<Vec<ItemId>> {
    let sql = "SELECT id FROM items WHERE task = $1 AND needs_model = 1 ORDER BY \
               (SELECT COUNT(*) FROM entries WHERE entries.item = items.id AND kind = 'failure'), \
               id";
    db.values(sql, params![task]).await
}

/// The newest items whose result rests on more than a guess. Each comes without its state and its
/// record, and with its result beside it.
pub async fn settled_by_people(
    db: &mut Db,
    task: TaskId,
    limit: usize,
) -> Result<Vec<(Item, Value)>> {
    let sql = format!(
        "SELECT id, name, input, result FROM items i WHERE task = $1 AND result IS NOT NULL \
         AND EXISTS (SELECT 1 FROM entries e WHERE e.item = i.id \
         AND e.kind IN ('answer', 'ruling', 'gold')) ORDER BY id DESC LIMIT {limit}"
    );

    let mut settled = Vec::new();
    for row in db.rows(&sql, params![task]).await? {
        settled.push((read_input(&row)?, row.json("result")?));
    }
    Ok(settled)
}
