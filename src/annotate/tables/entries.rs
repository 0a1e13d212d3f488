//! The table `entries`: the record. Rows are only ever added.

use anyhow::Result;

use crate::{
    annotate::{
        entry::{Entry, EntryBody, EntryKind, Origin},
        ids::{ItemId, TaskId},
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

/// The unread entries of the items from just `after` one up to the `last`, in any task.
pub(super) async fn rows_in_range(db: &mut Db, after: ItemId, last: ItemId) -> Result<Vec<Row>> {
    let sql = format!("SELECT {COLUMNS} FROM entries WHERE item > $1 AND item <= $2 ORDER BY id");
    db.rows(&sql, params![after, last]).await
}

pub(super) fn read_entry(row: &Row) -> Result<Entry> {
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
         AND kind IN ('answer', 'skip') ORDER BY id DESC LIMIT {limit}"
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
