//! The table `messages`. A session's messages are only ever added to.

use anyhow::{Context, Result};

use super::sessions;
use crate::{
    agent::info::{SessionInfo, SessionKind},
    message::{Exchange, Message, SessionId},
    store::{Cell, Db, Store, StoredJson, params},
    text::{excerpt, invalid, time},
};

const TABLE: &str = "messages (session, position, body, words, created_at)";
/// How much of a message is searchable, in characters.
const SEARCHED_CHARACTERS: usize = 100_000;

pub async fn messages(store: &Store, id: &SessionId) -> Result<Vec<Message>> {
    read_all(&mut store.read().await?, id).await
}

pub(super) async fn read_all(db: &mut Db, id: &SessionId) -> Result<Vec<Message>> {
    let sql = "SELECT body FROM messages WHERE session = $1 ORDER BY position";
    let stored = db.values(sql, params![id]).await?;
    db.load_all_json(stored).await
}

/// The last `count` messages, oldest first.
pub async fn latest_messages(store: &Store, id: &SessionId, count: usize) -> Result<Vec<Message>> {
    let sql = "SELECT body FROM messages WHERE session = $1 ORDER BY position DESC LIMIT $2";
    let mut db = store.read().await?;
    let mut stored = db.values(sql, params![id, count]).await?;

    stored.reverse();
    db.load_all_json(stored).await
}

/// Stores the message that comes at `position`. It may be called again after a failure.
/// `owner` is a session that must still be there, since deleting it deletes this one.
pub async fn append(
    store: &Store,
    info: &SessionInfo,
    owner: Option<&SessionId>,
    position: usize,
    message: &Message,
) -> Result<()> {
    let mut db = store.write().await?;

    if position == 0
        && let Some(owner) = owner
        && !sessions::hold(&mut db, owner).await?
    {
        return Err(deleted_elsewhere());
    }

    sessions::save(&mut db, info).await?;
    let body = db.store_json(message).await?;

    let sql = "SELECT COALESCE(MAX(position) + 1, 0) FROM messages WHERE session = $1";
    let stored_count: usize = db.value(sql, params![&info.id]).await?;

    // A commit whose answer was lost may have gone through.
    if stored_count == position + 1 && body_at(&mut db, &info.id, position).await? == body {
        return Ok(());
    }
    if stored_count == 0 && position > 0 {
        return Err(deleted_elsewhere());
    }
    if stored_count != position {
        return Err(invalid!(
            "this session was changed in another window; resume it again"
        ));
    }

    db.insert(TABLE, &[cells(info, position, message, &body)])
        .await?;
    db.commit().await.context("the message was not saved")
}

/// Stores a request that came after `position` messages. It holds those messages, so it must not
/// outlast them.
pub async fn append_exchange(
    store: &Store,
    id: &SessionId,
    position: usize,
    exchange: &Exchange,
) -> Result<()> {
    let mut db = store.write().await?;

    // A session is stored with its first message.
    let is_stored = sessions::hold(&mut db, id).await?;
    if !is_stored && position > 0 {
        return Err(deleted_elsewhere());
    }

    db.log_exchange(id, position, exchange).await?;
    db.commit().await
}

fn deleted_elsewhere() -> anyhow::Error {
    invalid!("this session was deleted elsewhere; start a new one")
}

/// Stores a whole session at once. Each exchange comes with the number of messages before it.
pub async fn insert(
    db: &mut Db,
    info: &SessionInfo,
    messages: &[Message],
    exchanges: &[(usize, Exchange)],
) -> Result<()> {
    sessions::save(db, info).await?;

    let mut rows = Vec::new();
    for (position, message) in messages.iter().enumerate() {
        let body = db.store_json(message).await?;
        rows.push(cells(info, position, message, &body));
    }
    db.insert(TABLE, &rows).await?;

    for (position, exchange) in exchanges {
        db.log_exchange(&info.id, *position, exchange).await?;
    }
    Ok(())
}

async fn body_at(db: &mut Db, id: &SessionId, position: usize) -> Result<StoredJson> {
    let sql = "SELECT body FROM messages WHERE session = $1 AND position = $2";
    db.value(sql, params![id, position]).await
}

fn cells(info: &SessionInfo, position: usize, message: &Message, body: &StoredJson) -> Vec<Cell> {
    let words = match info.kind {
        SessionKind::Chat | SessionKind::Call => {
            excerpt(message.body.text(), SEARCHED_CHARACTERS).to_lowercase()
        }
        // These are never listed, so never searched.
        SessionKind::Step | SessionKind::Guess => String::new(),
    };

    params![&info.id, position, body, &words, time::now()].to_vec()
}
