//! Makes sure that only one process at a time asks the model about an item.

use std::time::Duration;

use anyhow::Result;

use crate::{
    annotate::{
        ids::ItemId,
        tables::{claims, items},
        task::Task,
    },
    process::Holder,
    text::time,
};

/// How long the claim of a process on another machine outlives that process.
const LIFETIME: Duration = Duration::from_secs(60);
const RENEW_EVERY: Duration = Duration::from_secs(20);

/// Returns whether this process got the claim. One that a killed process on the same machine left
/// behind is taken over at once.
pub async fn take(task: &Task, item: ItemId) -> Result<bool> {
    let mut db = task.write().await?;
    items::lock(&mut db, item).await?;

    let holder = claims::holder(&mut db, item, time::now()).await?;
    if holder.is_some_and(|holder| !holder.has_ended()) {
        return Ok(false);
    }

    claims::set(&mut db, item, &Holder::this_process(), expiry()).await?;
    db.commit().await?;
    Ok(true)
}

/// Renews a claim until the future is dropped.
pub async fn keep_renewing(task: Task, item: ItemId) {
    loop {
        tokio::time::sleep(RENEW_EVERY).await;

        // If the store goes on failing, the user is told when the guess is written.
        if let Err(error) = renew(&task, item).await {
            tracing::warn!(%item, "a claim was not renewed: {error:#}");
        }
    }
}

async fn renew(task: &Task, item: ItemId) -> Result<()> {
    let mut db = task.write_at_any_version().await?;
    claims::extend(&mut db, item, expiry()).await?;
    db.commit().await
}

fn expiry() -> i64 {
    time::now() + LIFETIME.as_millis() as i64
}
