//! The table `items`: each item's input, and the state that is derived from its record.

use std::collections::HashMap;

use anyhow::{Context, Result};
use serde_json::Value;

use super::{entries, id_list::id_list};
use crate::{
    annotate::{
        ids::{AdditionId, ItemId, TaskId},
        item::{Item, State},
        status::Status,
    },
    store::{Cell, Db, FromCell, Row, params},
};

pub(super) const COLUMNS: &str = "id, name, input, status, result, confidence, wanted, \
                                  asked_since, needs_model, gold, flagged, place, removed, \
                                  self_ruled";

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
    /// In the queue.
    pub place: i64,
}

/// What an item is compared by, when its id comes again.
pub struct KnownItem {
    pub id: ItemId,
    /// As JSON.
    pub input: String,
    pub is_removed: bool,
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
        removed: row.get("removed")?,
        self_ruled: row.get("self_ruled")?,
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
    let mut item = read_item(&row)?;
    item.set_record(entries);
    Ok(item)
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

/// A few items with their records, in the order added. The caller must have locked them.
pub async fn get_all(db: &mut Db, ids: &[ItemId]) -> Result<Vec<Item>> {
    let sql = format!("SELECT {COLUMNS} FROM items WHERE id IN");
    let rows = db
        .rows_in(&sql, ids.iter().copied().map(Cell::from).collect())
        .await?;
    read_all(db, rows, Load::WithEntries).await
}

/// The items in `rows`, in the order added.
pub(super) async fn read_all(db: &mut Db, rows: Vec<Row>, load: Load) -> Result<Vec<Item>> {
    let mut items: Vec<Item> = rows.iter().map(read_item).collect::<Result<_>>()?;
    drop(rows);
    items.sort_by_key(|item| item.id);

    if load == Load::WithEntries {
        let ids: Vec<ItemId> = items.iter().map(|item| item.id).collect();
        let records = entries::of_items(db, &ids).await?;
        for (item, record) in items.iter_mut().zip(records) {
            item.set_record(record);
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

/// Each of these `names` that the task has.
pub async fn by_name(
    db: &mut Db,
    task: TaskId,
    names: &[&str],
) -> Result<HashMap<String, KnownItem>> {
    let sql = format!("SELECT id, name, input, removed FROM items WHERE task = {task} AND name IN");
    let names = names.iter().map(|name| Cell::from(*name)).collect();

    let mut known = HashMap::new();
    for row in db.rows_in(&sql, names).await? {
        let item = KnownItem {
            id: row.get("id")?,
            input: row.get("input")?,
            is_removed: row.get("removed")?,
        };
        known.insert(row.get("name")?, item);
    }
    Ok(known)
}

/// The task's newest item, or an id below all if it has none.
pub async fn last_id(db: &mut Db, task: TaskId) -> Result<ItemId> {
    let sql = "SELECT id FROM items WHERE task = $1 ORDER BY id DESC LIMIT 1";
    let last = db.optional_value(sql, params![task]).await?;
    Ok(last.unwrap_or(ItemId::BEFORE_FIRST))
}

/// `state` is that of an item with an empty record.
pub async fn insert(
    db: &mut Db,
    task: TaskId,
    addition: Option<AdditionId>,
    state: &State,
    new: &[NewItem<'_>],
) -> Result<()> {
    let mut rows = Vec::with_capacity(new.len());
    for item in new {
        rows.push(vec![
            task.into(),
            item.name.into(),
            item.input.into(),
            item.place.into(),
            Cell::Int(addition.map(|id| id.0)),
            state.status.into(),
            state.wanted.into(),
            state.needs_model.into(),
        ]);
    }

    let into = "items (task, name, input, place, addition, status, wanted, needs_model)";
    db.insert(into, &rows).await
}

/// `input` is JSON.
pub async fn set_input(db: &mut Db, id: ItemId, input: &str) -> Result<()> {
    let sql = "UPDATE items SET input = $2 WHERE id = $1";
    db.execute(sql, params![id, input]).await?;
    Ok(())
}

/// See [`Db::note_growth`].
pub async fn note_growth(db: &mut Db, before: usize, after: usize) -> Result<()> {
    db.note_growth("items", before, after).await
}

/// Gives a few items one and the same state.
pub async fn set_state(db: &mut Db, ids: &[ItemId], state: &State) -> Result<()> {
    let result = state.result.as_ref().map(Value::to_string);
    let mut values = params![
        state.status,
        result.as_deref(),
        state.confidence,
        state.wanted,
        state.asked_since,
        state.needs_model,
        state.gold,
        state.flagged,
        state.place,
        state.removed,
        state.self_ruled
    ]
    .to_vec();

    let list = match ids {
        // One statement then serves every item.
        [only] => {
            values.push((*only).into());
            "$12".to_owned()
        }
        _ => id_list(ids),
    };
    let sql = format!(
        "UPDATE items SET status = $1, result = $2, confidence = $3, wanted = $4, \
         asked_since = $5, needs_model = $6, gold = $7, flagged = $8, place = $9, removed = $10, \
         self_ruled = $11 WHERE id IN ({list})"
    );

    db.execute(&sql, &values).await?;
    Ok(())
}

pub async fn disputed_or_flagged(db: &mut Db, task: TaskId) -> Result<Vec<ItemId>> {
    let sql = "SELECT id FROM items WHERE task = $1 AND status = 'disputed' AND removed = 0 UNION \
               SELECT id FROM items WHERE task = $1 AND flagged = 1 AND removed = 0 ORDER BY id";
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
         AND removed = 0 AND EXISTS (SELECT 1 FROM entries e WHERE e.item = i.id \
         AND e.outdated = 0 AND e.kind IN ('answer', 'ruling', 'gold')) \
         ORDER BY id DESC LIMIT {limit}"
    );

    let mut settled = Vec::new();
    for row in db.rows(&sql, params![task]).await? {
        settled.push((read_input(&row)?, row.json("result")?));
    }
    Ok(settled)
}
