//! The table `additions`: each file that added or updated items.

use anyhow::Result;

use crate::{
    annotate::ids::{AdditionId, ItemId, TaskId},
    store::{Db, params},
};

/// One `task add`.
pub struct Addition {
    pub id: AdditionId,
    pub file: String,
}

pub async fn insert(db: &mut Db, task: TaskId, file: &str) -> Result<AdditionId> {
    let sql = "INSERT INTO additions (task, file) VALUES ($1, $2) RETURNING id";
    db.value(sql, params![task, file]).await
}

pub async fn delete(db: &mut Db, id: AdditionId) -> Result<()> {
    db.execute("DELETE FROM additions WHERE id = $1", params![id])
        .await?;
    Ok(())
}

pub async fn last(db: &mut Db, task: TaskId) -> Result<Option<Addition>> {
    let sql = "SELECT id, file FROM additions WHERE task = $1 ORDER BY id DESC LIMIT 1";
    let Some(row) = db.row(sql, params![task]).await? else {
        return Ok(None);
    };

    Ok(Some(Addition {
        id: row.get("id")?,
        file: row.get("file")?,
    }))
}

/// The items that an addition brought, in order.
pub async fn items(db: &mut Db, task: TaskId, id: AdditionId) -> Result<Vec<ItemId>> {
    let sql = "SELECT id FROM items WHERE task = $1 AND addition = $2 ORDER BY id";
    db.values(sql, params![task, id]).await
}

/// For an item that was removed, and that an addition has brought back.
pub async fn adopt(db: &mut Db, id: AdditionId, item: ItemId) -> Result<()> {
    let sql = "UPDATE items SET addition = $1 WHERE id = $2";
    db.execute(sql, params![id, item]).await?;
    Ok(())
}
