//! Deleting a session, so that its text is gone from the store's files too.

use anyhow::{Context, Result};

use super::{inputs, messages};
use crate::{
    agent::info::SessionKind,
    message::SessionId,
    store::{Db, Store, params},
};

/// Deletes a session and those that worked for it. Its branches stay, with the text they share.
pub async fn delete(store: &Store, id: &SessionId) -> Result<()> {
    let mut db = store.write().await?;

    // A session that cannot be read must still be possible to delete.
    let messages = messages::read_all(&mut db, id).await.unwrap_or_default();
    inputs::forget(&mut db, id, &messages).await?;

    delete_with_steps(&mut db, id).await?;
    db.sweep_pieces().await?;
    db.commit().await?;

    store.vacuum().await.context(
        "the session is deleted, but traces of its text may stay in the store's files \
         until another is deleted",
    )
}

async fn delete_with_steps(db: &mut Db, id: &SessionId) -> Result<()> {
    let steps_of = "SELECT id FROM sessions WHERE parent = $1 AND kind = $2";
    let mut pending = vec![id.clone()];

    while let Some(id) = pending.pop() {
        let steps = db
            .values(steps_of, params![&id, SessionKind::Step.word()])
            .await?;
        pending.extend::<Vec<SessionId>>(steps);

        db.delete_exchanges(&id).await?;
        db.execute("DELETE FROM sessions WHERE id = $1", params![&id])
            .await?;
    }
    Ok(())
}
