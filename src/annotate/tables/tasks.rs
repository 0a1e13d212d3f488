//! The table `tasks`: each task's name, present version, file and fitted weights.

use std::path::Path;

use anyhow::Result;
use serde::{Serialize, de::DeserializeOwned};

use crate::{
    annotate::ids::TaskId,
    store::{Db, Json, params},
};

/// The tables that have a column `task`, each before those that it refers to.
const OWNED_TABLES: [&str; 9] = [
    "leases",
    "seats",
    "assignments",
    "exclusions",
    "tallies",
    "entries",
    "items",
    "additions",
    "task_versions",
];

pub async fn names(db: &mut Db) -> Result<Vec<String>> {
    let sql = "SELECT name FROM tasks WHERE version > 0 ORDER BY name";
    db.values(sql, &[]).await
}

/// Deletes all that belongs to the task. Its row stays, with no name and no version, so that a
/// process that still has the task open never writes into a new one with the same id.
pub async fn erase(db: &mut Db, task: TaskId) -> Result<()> {
    let sql = "DELETE FROM claims WHERE item IN (SELECT id FROM items WHERE task = $1)";
    db.execute(sql, params![task]).await?;

    for table in OWNED_TABLES {
        db.execute(
            &format!("DELETE FROM {table} WHERE task = $1"),
            params![task],
        )
        .await?;
    }

    // No file has a slash in its name, so no task can have this one.
    let sql = "UPDATE tasks SET name = $2, version = 0, weights = NULL, file = NULL WHERE id = $1";
    db.execute(sql, params![task, &format!("/{task}")]).await?;
    Ok(())
}

/// Makes the task's row, or locks it against another process that is doing the same.
pub async fn insert_or_lock(db: &mut Db, name: &str) -> Result<TaskId> {
    let sql = "INSERT INTO tasks (name, version) VALUES ($1, 0) \
               ON CONFLICT (name) DO UPDATE SET name = $1 RETURNING id";
    db.value(sql, params![name]).await
}

/// Keeps every other transaction off the task until this one ends.
pub async fn lock(db: &mut Db, task: TaskId) -> Result<()> {
    let sql = "UPDATE tasks SET version = version WHERE id = $1";
    db.execute(sql, params![task]).await?;
    Ok(())
}

/// The task's version, which then stays the same until the transaction ends.
pub async fn hold_version(db: &mut Db, task: TaskId) -> Result<Option<i64>> {
    let lock = db.locking("FOR SHARE");
    let sql = format!("SELECT version FROM tasks WHERE id = $1 {lock}");
    db.optional_value(&sql, params![task]).await
}

/// Also marks the weights as stale.
pub async fn set_version(db: &mut Db, task: TaskId, version: i64) -> Result<()> {
    let sql = "UPDATE tasks SET version = $2, weighed_at = -1 WHERE id = $1";
    db.execute(sql, params![task, version]).await?;
    Ok(())
}

pub async fn set_file(db: &mut Db, task: TaskId, file: &Path) -> Result<()> {
    let sql = "UPDATE tasks SET file = $2 WHERE id = $1";
    let file = file.to_string_lossy();
    db.execute(sql, params![task, &*file]).await?;
    Ok(())
}

pub async fn mark_upgraded(db: &mut Db, task: TaskId) -> Result<()> {
    let sql = "UPDATE tasks SET has_old_results = 0 WHERE id = $1";
    db.execute(sql, params![task]).await?;
    Ok(())
}

/// `None` until weights have been fitted.
pub async fn weights<W: DeserializeOwned>(db: &mut Db, task: TaskId) -> Result<Option<W>> {
    let sql = "SELECT weights FROM tasks WHERE id = $1";
    match db.row(sql, params![task]).await? {
        Some(row) => Ok(row.json("weights")?),
        None => Ok(None),
    }
}

/// `entries` is how many entries the task had when they were fitted.
pub async fn set_weights(
    db: &mut Db,
    task: TaskId,
    weights: &impl Serialize,
    entries: usize,
) -> Result<()> {
    let sql = "UPDATE tasks SET weights = $2, weighed_at = $3 WHERE id = $1";
    db.execute(sql, params![task, Json(weights), entries])
        .await?;
    Ok(())
}

/// Whether the record or the version has changed since the weights were fitted.
pub async fn has_stale_weights(db: &mut Db, task: TaskId) -> Result<bool> {
    let sql = "SELECT COUNT(*) AS stale FROM tasks \
               WHERE id = $1 AND weighed_at <> (SELECT COUNT(*) FROM entries WHERE task = $1)";
    db.value(sql, params![task]).await
}
