//! The queries that find a person's next items, across `items`, `entries` and `leases`.
//!
//! Each follows an index and stops at its first hits, so it costs the same in a task of any size.

use anyhow::Result;

use super::id_list::id_list;
use crate::{
    annotate::ids::{ItemId, TaskId},
    store::{Db, params},
};

/// With `$2` a person: they have neither answered nor skipped the item `i`.
const UNSEEN: &str = "NOT EXISTS (SELECT 1 FROM entries e WHERE e.item = i.id AND e.source = $2 \
                      AND e.kind IN ('answer', 'skip') AND e.id >= i.asked_since \
                      AND e.outdated = 0)";
/// With `$3` the time: other people's leases leave a place on the item `i`. Those to whom it is
/// assigned have places of their own.
const HAS_ROOM: &str = "i.wanted > (SELECT COUNT(*) FROM leases l WHERE l.item = i.id \
                        AND l.person <> $2 AND l.expires_at > $3 AND NOT EXISTS \
                        (SELECT 1 FROM assignments a WHERE a.item = i.id AND a.person = l.person))";

/// What to do about an item that another transaction has locked. Only PostgreSQL has such items.
#[derive(Clone, Copy)]
pub enum IfLocked {
    Skip,
    Wait,
}

/// A search for a person's next item.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub task: TaskId,
    pub person: &'a str,
    pub now: i64,
    pub if_locked: IfLocked,
    /// The only items that may be found as open or assigned, of which there are a few.
    pub among: Option<&'a [ItemId]>,
}

/// With `$1` a task: the item `i` is one of its own, and `among` these few, if any are given.
fn in_task(among: Option<&[ItemId]>) -> String {
    match among {
        // The sum keeps the engine from going through the whole queue by its index.
        Some(ids) => format!("i.task + 0 = $1 AND i.id IN ({})", id_list(ids)),
        None => "i.task = $1".to_owned(),
    }
}

/// The first item that waits for the person. Their place on it is sure, so it needs no lock.
pub async fn first_assigned(db: &mut Db, search: &Search<'_>) -> Result<Option<ItemId>> {
    let among = search
        .among
        .map(|ids| format!("AND item IN ({})", id_list(ids)));
    let sql = format!(
        "SELECT item FROM assignments WHERE task = $1 AND person = $2 {} ORDER BY item LIMIT 1",
        among.unwrap_or_default()
    );
    db.optional_value(&sql, params![search.task, search.person])
        .await
}

/// Finds and locks an item on which the person has a lease already.
pub async fn first_held(db: &mut Db, search: &Search<'_>) -> Result<Option<ItemId>> {
    let query = format!(
        "SELECT i.id FROM leases m JOIN items i ON i.id = m.item \
         WHERE m.task = $1 AND m.person = $2 AND (i.gold = 1 OR {HAS_ROOM}) AND {UNSEEN} \
         ORDER BY i.id LIMIT 1"
    );
    lock_first(db, &query, search).await
}

/// Finds and locks the first item in the queue that wants the person.
pub async fn first_open(db: &mut Db, search: &Search<'_>) -> Result<Option<ItemId>> {
    let in_task = in_task(search.among);
    let query = format!(
        "SELECT i.id FROM items i WHERE {in_task} AND i.wanted > 0 AND {HAS_ROOM} \
         AND {UNSEEN} ORDER BY i.place, i.id LIMIT 1"
    );
    lock_first(db, &query, search).await
}

/// A gold item has room for everyone, so it needs no lock.
pub async fn first_gold(db: &mut Db, task: TaskId, person: &str) -> Result<Option<ItemId>> {
    let sql = format!(
        "SELECT i.id FROM items i WHERE i.task = $1 AND i.gold = 1 AND {UNSEEN} \
         ORDER BY i.id LIMIT 1"
    );
    db.optional_value(&sql, params![task, person]).await
}

/// Locks the first item that `query` finds and that still has room once it is locked.
async fn lock_first(db: &mut Db, query: &str, search: &Search<'_>) -> Result<Option<ItemId>> {
    let lock = db.locking(match search.if_locked {
        IfLocked::Skip => "FOR UPDATE OF i SKIP LOCKED",
        IfLocked::Wait => "FOR UPDATE OF i",
    });
    let sql = format!("{query} {lock}");
    let values = params![search.task, search.person, search.now];

    while let Some(item) = db.optional_value(&sql, values).await? {
        // PostgreSQL counted the leases before it got the lock.
        if !db.is_postgres() || has_room(db, item, search).await? {
            return Ok(Some(item));
        }
    }
    Ok(None)
}

async fn has_room(db: &mut Db, item: ItemId, search: &Search<'_>) -> Result<bool> {
    let sql = format!(
        "SELECT COUNT(*) AS has_room FROM items i WHERE i.id = $1 AND (i.gold = 1 OR {HAS_ROOM})"
    );
    db.value(&sql, params![item, search.person, search.now])
        .await
}

/// Of the items near a person, those that wait for the model. Near are the items that they hold,
/// the next `reach` of those that are assigned to them and of their queue, their next gold items,
/// and those of their last `reach` entries.
pub async fn needing_model_near(
    db: &mut Db,
    task: TaskId,
    person: &str,
    reach: usize,
    among: Option<&[ItemId]>,
) -> Result<Vec<ItemId>> {
    let in_task = in_task(among);
    let held = "leases l JOIN items i ON i.id = l.item WHERE l.task = $1 AND l.person = $2";
    let coming = format!(
        "items i WHERE {in_task} AND i.wanted > 0 AND {UNSEEN} \
         ORDER BY i.place, i.id LIMIT {reach}"
    );
    let assigned = format!(
        "assignments a JOIN items i ON i.id = a.item WHERE a.task = $1 AND a.person = $2 \
         ORDER BY a.item LIMIT {reach}"
    );
    let gold =
        format!("items i WHERE i.task = $1 AND i.gold = 1 AND {UNSEEN} ORDER BY i.id LIMIT 2");
    let recent = format!(
        "entries e JOIN items i ON i.id = e.item WHERE e.task = $1 AND e.source = $2 \
         ORDER BY e.id DESC LIMIT {reach}"
    );

    let mut found = Vec::new();
    for near in [held, &assigned, &coming, &gold, &recent] {
        let sql = format!("SELECT i.id, i.needs_model FROM {near}");
        for row in db.rows(&sql, params![task, person]).await? {
            if row.get("needs_model")? {
                found.push(row.get("id")?);
            }
        }
    }
    Ok(found)
}
