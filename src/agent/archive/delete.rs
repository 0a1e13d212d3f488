//! Deleting a session, so that its text is gone from the store's files too.

use anyhow::{Context, Result};

use super::{inputs, messages};
use crate::{
    agent::info::SessionKind,
    message::SessionId,
    store::{Db, Store, params},
};

/// Deletes a session and those that worked for it. Its branches stay, with all that they show.
pub async fn delete(store: &Store, id: &SessionId) -> Result<()> {
    let mut db = store.write().await?;

    // A session that cannot be read must still be possible to delete.
    let messages = messages::read_all(&mut db, id).await.unwrap_or_default();
    inputs::forget(&mut db, id, &messages).await?;

    hand_steps_to_branches(&mut db, id).await?;
    delete_with_steps(&mut db, id).await?;
    db.sweep_pieces().await?;
    db.commit().await?;

    store
        .vacuum()
        .await
        .context("the session is deleted, but traces of its text may stay in the store's files")
}

/// Deletes the guesses that `maker` asked for, in the caller's transaction.
pub async fn delete_guesses(db: &mut Db, maker: &str) -> Result<()> {
    let guesses = "FROM sessions WHERE kind = $1 AND agent = $2";
    let values = params![SessionKind::Guess.word(), maker];

    let sql = format!("DELETE FROM exchanges WHERE owner IN (SELECT id {guesses})");
    db.execute(&sql, values).await?;
    db.execute(&format!("DELETE {guesses}"), values).await?;
    db.sweep_pieces().await
}

/// A branch has copies of its parent's messages, and those may name the parent's steps.
async fn hand_steps_to_branches(db: &mut Db, id: &SessionId) -> Result<()> {
    let mut steps = steps_of(db, id).await?;

    // A branch of a branch counts too, and the session between the two may be gone.
    let sql = "SELECT id FROM sessions WHERE kind = $1 AND parent IS NOT NULL AND id != $2";
    let branches: Vec<SessionId> = db
        .values(sql, params![SessionKind::Chat.word(), id])
        .await?;

    for branch in branches {
        if steps.is_empty() {
            break;
        }

        // A damaged branch shows no steps, and must not stand in the way.
        let messages = messages::read_all(db, &branch).await.unwrap_or_default();
        let named: Vec<&SessionId> = messages
            .iter()
            .filter_map(|message| message.body.inner_session())
            .collect();

        for step in steps.extract_if(.., |step| named.contains(&&*step)) {
            let sql = "UPDATE sessions SET parent = $1 WHERE id = $2";
            db.execute(sql, params![&branch, &step]).await?;
        }
    }
    Ok(())
}

async fn steps_of(db: &mut Db, id: &SessionId) -> Result<Vec<SessionId>> {
    let sql = "SELECT id FROM sessions WHERE parent = $1 AND kind = $2";
    db.values(sql, params![id, SessionKind::Step.word()]).await
}

async fn delete_with_steps(db: &mut Db, id: &SessionId) -> Result<()> {
    let mut pending = vec![id.clone()];

    while let Some(id) = pending.pop() {
        // This waits for whoever is adding a request or a step, so that the next lines see it.
        db.execute("DELETE FROM sessions WHERE id = $1", params![&id])
            .await?;
        db.delete_exchanges(&id).await?;
        pending.extend(steps_of(db, &id).await?);
    }
    Ok(())
}
