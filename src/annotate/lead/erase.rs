//! Deletes a task, so that its text is gone from the store's files too.

use anyhow::{Context, Result};

use crate::{
    agent::archive,
    annotate::{tables::tasks, task::Task},
};

/// Deletes its versions, its items with their records, and the requests behind its guesses.
pub async fn erase(task: &Task) -> Result<()> {
    let mut db = task.write_alone().await?;
    tasks::erase(&mut db, task.id).await?;
    archive::delete_guesses(&mut db, &task.caller()).await?;
    db.commit().await?;

    tracing::info!(task = task.name, "deleted a task");
    let cleaned = task.workspace.store.vacuum().await;
    cleaned.context("the task is deleted, but traces of its text may stay in the store's files")
}
