//! The table `entries`: the record. Rows are only ever added, and only `outdated` is derived.

use anyhow::Result;

use super::id_list::id_list;
use crate::{
    annotate::{
        entry::{Entry, EntryBody, EntryKind, Origin},
        ids::{EntryId, ItemId, TaskId},
    },
    store::{Cell, Db, Json, Row, params},
    text::time,
};

const COLUMNS: &str = "item, id, source, version, created_at, body, origin";

/// An entry that is about to be stored.
pub struct NewEntry<'a> {
    pub item: ItemId,
    pub source: &'a str,
    pub body: &'a EntryBody,
    pub origin: Option<&'a Origin>,
}

impl<'a> NewEntry<'a> {
    /// One that was not imported.
    pub fn new(item: ItemId, source: &'a str, body: &'a EntryBody) -> Self {
        Self {
            item,
            source,
            body,
            origin: None,
        }
    }

    fn cells(&self, task: TaskId, version: i64) -> Vec<Cell> {
        let origin = match self.origin {
            Some(origin) => Json(origin).into(),
            None => Cell::Text(None),
        };

        vec![
            task.into(),
            self.item.into(),
            self.body.kind().word().into(),
            self.source.into(),
            version.into(),
            Json(self.body).into(),
            time::now().into(),
            origin,
        ]
    }
}

/// `version` is the version of the task in whose names the entries are written.
pub async fn insert(db: &mut Db, task: TaskId, version: i64, new: &[NewEntry<'_>]) -> Result<()> {
    let into = "entries (task, item, kind, source, version, body, created_at, origin)";
    let rows: Vec<_> = new.iter().map(|entry| entry.cells(task, version)).collect();
    db.insert(into, &rows).await
}

/// See [`Db::note_growth`].
pub async fn note_growth(db: &mut Db, before: usize, after: usize) -> Result<()> {
    db.note_growth("entries", before, after).await
}

/// An item's record, oldest first.
pub(super) async fn of_item(db: &mut Db, item: ItemId) -> Result<Vec<Entry>> {
    let sql = format!("SELECT {COLUMNS} FROM entries WHERE item = $1 ORDER BY id");
    let rows = db.rows(&sql, params![item]).await?;
    rows.iter().map(read_entry).collect()
}

/// The record of each of a few `items`, which are in the order added.
pub(super) async fn of_items(db: &mut Db, items: &[ItemId]) -> Result<Vec<Vec<Entry>>> {
    let (Some(first), Some(last)) = (items.first(), items.last()) else {
        return Ok(Vec::new());
    };

    // A range is quicker to look up, but also holds whatever lies between the items.
    let is_dense = last.0 - first.0 < 2 * items.len() as i64;
    let rows = if is_dense {
        let sql = format!("SELECT {COLUMNS} FROM entries WHERE item >= $1 AND item <= $2");
        db.rows(&sql, params![*first, *last]).await?
    } else {
        let sql = format!("SELECT {COLUMNS} FROM entries WHERE item IN");
        db.rows_in(&sql, items.iter().copied().map(Cell::from).collect())
            .await?
    };

    let mut records = vec![Vec::new(); items.len()];
    for row in rows {
        if let Ok(index) = items.binary_search(&row.get("item")?) {
            records[index].push(read_entry(&row)?);
        }
    }
    for record in &mut records {
        record.sort_by_key(|entry| entry.id);
    }
    Ok(records)
}

pub async fn count(db: &mut Db, task: TaskId) -> Result<usize> {
    let sql = "SELECT COUNT(*) FROM entries WHERE task = $1";
    db.value(sql, params![task]).await
}

/// As [`Item::last_update`](crate::annotate::Item::last_update), without reading the item.
pub async fn last_update(db: &mut Db, item: ItemId) -> Result<EntryId> {
    let sql = "SELECT id FROM entries WHERE item = $1 AND kind = 'update' ORDER BY id DESC LIMIT 1";
    Ok(db
        .optional_value(sql, params![item])
        .await?
        .unwrap_or_default())
}

/// Marks those of an item's entries that were given for other content, for the queue's queries.
pub async fn set_outdated(db: &mut Db, item: ItemId, outdated: &[EntryId]) -> Result<()> {
    let list = id_list(outdated);
    let sql = format!(
        "UPDATE entries SET outdated = CASE WHEN id IN ({list}) THEN 1 ELSE 0 END WHERE item = $1"
    );

    db.execute(&sql, params![item]).await?;
    Ok(())
}

fn read_entry(row: &Row) -> Result<Entry> {
    Ok(Entry {
        id: row.get("id")?,
        source: row.get("source")?,
        version: row.get("version")?,
        at: row.get("created_at")?,
        body: row.json("body")?,
        origin: row.json("origin")?,
    })
}

/// The item and the kind of each of a person's last answers and skips, newest first.
pub async fn last_answers_and_skips(
    db: &mut Db,
    task: TaskId,
    person: &str,
    limit: usize,
) -> Result<Vec<(ItemId, EntryKind)>> {
    let sql = format!(
        "SELECT item, kind FROM entries WHERE task = $1 AND source = $2 \
         AND kind IN ('answer', 'skip') AND outdated = 0 \
         AND (SELECT removed FROM items WHERE items.id = item) = 0 ORDER BY id DESC LIMIT {limit}"
    );

    let mut found = Vec::new();
    for row in db.rows(&sql, params![task, person]).await? {
        let kind = if row.get::<String>("kind")? == EntryKind::Answer.word() {
            EntryKind::Answer
        } else {
            EntryKind::Skip
        };
        found.push((row.get("item")?, kind));
    }
    Ok(found)
}
