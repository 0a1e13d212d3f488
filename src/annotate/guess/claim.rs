//! Makes sure that only one process at a time asks the model about an item.

use std::time::Duration;

use anyhow::Result;

use crate::{
    annotate::{ItemId, Task},
    process::Holder,
    store::{Db, params},
    text::time,
};

/// How long the claim of a process on another machine outlives that process.
const LIFE: Duration = Duration::from_secs(60);

fn expiry() -> i64 {
    time::now() + LIFE.as_millis() as i64
}

/// A claim that a killed process on this machine left behind is taken over at once.
pub async fn take(task: &Task, item: ItemId) -> Result<bool> {
    let mut db = task.write().await?;
    task.lock(&mut db, item).await?;
    let held = db
        .row(
            "SELECT host, process FROM claims WHERE item = $1 AND expires_at > $2",
            params![item, time::now()],
        )
        .await?;
    if held.is_some_and(|row| {
        !Holder {
            host: row.text(0),
            process: row.int(1),
        }
        .has_ended()
    }) {
        return Ok(false);
    }
    let sql = "INSERT INTO claims (item, host, process, expires_at) VALUES ($1, $2, $3, $4) \
               ON CONFLICT (item) DO UPDATE SET host = $2, process = $3, expires_at = $4";
    let Holder { host, process } = Holder::this_process();
    db.execute(sql, params![item, &host, process, expiry()])
        .await?;
    db.commit().await?;
    Ok(true)
}

/// Renews a claim until it is dropped.
pub async fn keep(task: Task, item: ItemId) {
    loop {
        tokio::time::sleep(LIFE / 3).await;
        // A store that is failing will say so when the guess is written.
        let _ = task
            .store()
            .execute(
                "UPDATE claims SET expires_at = $2 WHERE item = $1",
                params![item, expiry()],
            )
            .await;
    }
}

pub async fn give_up(db: &mut Db, item: ItemId) -> Result<()> {
    db.execute("DELETE FROM claims WHERE item = $1", params![item])
        .await
        .map(drop)
}
