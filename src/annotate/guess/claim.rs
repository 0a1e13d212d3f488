//! Makes sure that only one process at a time asks the model about an item.

use std::time::Duration;

use anyhow::Result;
use rustix::process::{Pid, test_kill_process};

use crate::{
    annotate::{ItemId, Task},
    store::{Db, params},
    text::time,
};

/// How long the claim of a process on another machine outlives that process.
const LIFE: Duration = Duration::from_secs(60);

fn host() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}

fn expiry() -> i64 {
    time::now() + LIFE.as_millis() as i64
}

fn is_dead(process: i64) -> bool {
    let pid = i32::try_from(process).ok().and_then(Pid::from_raw);
    pid.is_none_or(|pid| test_kill_process(pid) == Err(rustix::io::Errno::SRCH))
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
    if held.is_some_and(|row| row.text(0) != host() || !is_dead(row.int(1))) {
        return Ok(false);
    }
    let sql = "INSERT INTO claims (item, host, process, expires_at) VALUES ($1, $2, $3, $4) \
               ON CONFLICT (item) DO UPDATE SET host = $2, process = $3, expires_at = $4";
    db.execute(sql, params![item, &host(), i64::from(std::process::id()), expiry()]).await?;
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
            .execute("UPDATE claims SET expires_at = $2 WHERE item = $1", params![item, expiry()])
            .await;
    }
}

pub async fn give_up(db: &mut Db, item: ItemId) -> Result<()> {
    db.execute("DELETE FROM claims WHERE item = $1", params![item]).await.map(drop)
}
