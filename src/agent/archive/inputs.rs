//! The table `inputs`: what was entered in the chat, for the input's history.

use anyhow::Result;

use crate::{
    message::{Body, Message, SessionId},
    store::{Db, Store, params},
};

const INPUTS_KEPT: i64 = 500;

/// Oldest first.
pub async fn inputs(store: &Store) -> Result<Vec<String>> {
    let mut db = store.read().await?;
    db.values("SELECT text FROM inputs ORDER BY id", &[]).await
}

pub async fn remember_input(store: &Store, session: &SessionId, text: &str) -> Result<()> {
    let mut db = store.write().await?;

    let insert = "INSERT INTO inputs (text, session) VALUES ($1, $2) RETURNING id";
    let id: i64 = db.value(insert, params![text, session]).await?;

    db.execute(
        "DELETE FROM inputs WHERE id <= $1",
        params![id - INPUTS_KEPT],
    )
    .await?;
    db.commit().await
}

/// Forgets what was entered in a session. Its prompts are also looked for by their text, since an
/// input from before format 6 names no session, and one that began a branch names the parent.
pub(super) async fn forget(db: &mut Db, session: &SessionId, messages: &[Message]) -> Result<()> {
    db.execute("DELETE FROM inputs WHERE session = $1", params![session])
        .await?;

    for message in messages {
        if let Body::User(prompt) = &message.body {
            db.execute("DELETE FROM inputs WHERE text = $1", params![&prompt.text])
                .await?;
        }
    }
    Ok(())
}
