//! The table `seats`: which screen works on a task under which name.

use anyhow::Result;

use crate::{
    annotate::ids::TaskId,
    process::Holder,
    store::{Db, params},
    text::time,
};

/// The screen that has a name.
#[derive(Debug, Clone)]
pub struct Occupant {
    pub holder: Holder,
    pub active_at: i64,
}

pub async fn occupant(db: &mut Db, task: TaskId, person: &str) -> Result<Option<Occupant>> {
    let sql = "SELECT host, process, active_at FROM seats WHERE task = $1 AND person = $2";
    let Some(row) = db.row(sql, params![task, person]).await? else {
        return Ok(None);
    };

    let holder = Holder {
        host: row.get("host")?,
        process: row.get("process")?,
    };

    Ok(Some(Occupant {
        holder,
        active_at: row.get("active_at")?,
    }))
}

/// Gives a free seat to `holder`. A taken one stays as it is, locked against other screens.
pub async fn insert_or_lock(
    db: &mut Db,
    task: TaskId,
    person: &str,
    holder: &Holder,
) -> Result<()> {
    upsert(db, task, person, holder, "person = excluded.person").await
}

/// Gives the seat to `holder`, whoever had it.
pub async fn set(db: &mut Db, task: TaskId, person: &str, holder: &Holder) -> Result<()> {
    let if_taken = "host = $3, process = $4, active_at = $5";
    upsert(db, task, person, holder, if_taken).await
}

/// `if_taken` says which columns to set where the name has a row already.
async fn upsert(
    db: &mut Db,
    task: TaskId,
    person: &str,
    holder: &Holder,
    if_taken: &'static str,
) -> Result<()> {
    let sql = format!(
        "INSERT INTO seats (task, person, host, process, active_at) VALUES ($1, $2, $3, $4, $5) \
         ON CONFLICT (task, person) DO UPDATE SET {if_taken}"
    );
    let values = params![task, person, &holder.host, holder.process, time::now()];

    db.execute(&sql, values).await?;
    Ok(())
}

/// Frees the seat if `holder` has it, and returns whether it did.
pub async fn delete(db: &mut Db, task: TaskId, person: &str, holder: &Holder) -> Result<bool> {
    let sql = "DELETE FROM seats WHERE task = $1 AND person = $2 AND host = $3 AND process = $4";
    let values = params![task, person, &holder.host, holder.process];
    Ok(db.execute(sql, values).await? > 0)
}

/// Whether a seat or an entry of the task has that name.
pub async fn is_name_used(db: &mut Db, task: TaskId, person: &str) -> Result<bool> {
    let sql = "SELECT 1 FROM seats WHERE task = $1 AND person = $2 \
               UNION ALL SELECT 1 FROM entries WHERE task = $1 AND source = $2 LIMIT 1";
    Ok(db.row(sql, params![task, person]).await?.is_some())
}
