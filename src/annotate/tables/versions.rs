//! The table `task_versions`: each task file that a task has had, and what that one changed.

use std::path::PathBuf;

use anyhow::Result;

use crate::{
    annotate::{changes::Changes, ids::TaskId, spec::Spec},
    store::{Db, Json, Row, params},
    text::time,
};

/// A task's row, with its latest version.
pub struct StoredTask {
    pub id: TaskId,
    pub file: Option<PathBuf>,
    pub has_old_results: bool,
    pub version: i64,
    pub spec: Spec,
    /// What each version changed, from version 1 on.
    pub changes: Vec<Changes>,
}

/// One version of a task.
pub struct StoredVersion {
    pub number: i64,
    pub spec: Spec,
    pub changes: Changes,
}

pub async fn latest(db: &mut Db, task_name: &str) -> Result<Option<StoredTask>> {
    let sql = "SELECT t.id, v.version, v.spec, v.changes, t.file, t.has_old_results \
               FROM tasks t JOIN task_versions v ON v.task = t.id \
               WHERE t.name = $1 ORDER BY v.version";
    let rows = db.rows(sql, params![task_name]).await?;
    let Some(latest) = rows.last() else {
        return Ok(None);
    };

    let changes = rows.iter().map(|row| row.json("changes"));
    Ok(Some(StoredTask {
        id: latest.get("id")?,
        file: latest.get::<Option<String>>("file")?.map(PathBuf::from),
        has_old_results: latest.get("has_old_results")?,
        version: latest.get("version")?,
        spec: latest.json("spec")?,
        changes: changes.collect::<Result<_, _>>()?,
    }))
}

/// Every version, from the first.
pub async fn all(db: &mut Db, task: TaskId) -> Result<Vec<StoredVersion>> {
    let sql = "SELECT version, spec, changes FROM task_versions WHERE task = $1 ORDER BY version";
    let rows = db.rows(sql, params![task]).await?;
    rows.iter().map(read_version).collect()
}

fn read_version(row: &Row) -> Result<StoredVersion> {
    Ok(StoredVersion {
        number: row.get("version")?,
        spec: row.json("spec")?,
        changes: row.json("changes")?,
    })
}

pub async fn insert(
    db: &mut Db,
    task: TaskId,
    version: i64,
    spec: &Spec,
    changes: &Changes,
) -> Result<()> {
    let sql = "INSERT INTO task_versions (task, version, spec, changes, created_at) \
               VALUES ($1, $2, $3, $4, $5)";
    let values = params![task, version, Json(spec), Json(changes), time::now()];
    db.execute(sql, values).await?;
    Ok(())
}

pub async fn set_spec(db: &mut Db, task: TaskId, version: i64, spec: &Spec) -> Result<()> {
    let sql = "UPDATE task_versions SET spec = $3 WHERE task = $1 AND version = $2";
    db.execute(sql, params![task, version, Json(spec)]).await?;
    Ok(())
}

pub async fn set_changes(db: &mut Db, task: TaskId, version: i64, changes: &Changes) -> Result<()> {
    let sql = "UPDATE task_versions SET changes = $3 WHERE task = $1 AND version = $2";
    db.execute(sql, params![task, version, Json(changes)])
        .await?;
    Ok(())
}
