//! The queries for stored sessions.

use anyhow::{Context, Result};

use super::SessionInfo;
use crate::{
    message::{Exchange, Message},
    store::{Cell, Db, Json, Row, Store, params},
    text::{excerpt, invalid, time},
};

const COLUMNS: &str = "id, title, agent, mode, model, parent, updated_at";
const MESSAGES: &str = "messages (session, position, body, words, created_at)";
/// How much of a message is searchable, in characters.
const SEARCHED: usize = 100_000;
const INPUTS_KEPT: i64 = 500;

pub(super) fn new_id() -> String {
    format!("{:010x}", fastrand::u64(..1 << 40))
}

fn info(row: &Row) -> SessionInfo {
    let optional = |column| row.optional_text(column).map(str::to_owned);
    let (id, title, agent) = (row.text(0), row.text(1), row.text(2));
    SessionInfo {
        id,
        title,
        agent,
        mode: optional(3),
        model: optional(4),
        parent: optional(5),
        updated_at: row.int(6),
    }
}

fn like(text: &str) -> String {
    text.to_lowercase().replace('!', "!!").replace('%', "!%").replace('_', "!_")
}

/// The latest sessions that have every word of `search` in their title or in some message.
pub async fn list(store: &Store, search: &str, limit: usize) -> Result<Vec<SessionInfo>> {
    let words: Vec<Cell> =
        search.split_whitespace().take(16).map(|word| (&format!("%{}%", like(word))).into()).collect();
    let has_word = |n| {
        format!(
            " AND (LOWER(title) LIKE ${n} ESCAPE '!' OR EXISTS \
             (SELECT 1 FROM messages WHERE session = sessions.id AND words LIKE ${n} ESCAPE '!'))"
        )
    };
    let filter: String = (1..=words.len()).map(has_word).collect();
    let sql =
        format!("SELECT {COLUMNS} FROM sessions WHERE 1 = 1{filter} ORDER BY updated_at DESC LIMIT {limit}");
    Ok(store.rows(&sql, &words).await?.iter().map(info).collect())
}

/// The session whose id starts with `id`, or the latest.
pub async fn find(store: &Store, id: Option<&str>) -> Result<SessionInfo> {
    let sql = format!(
        "SELECT {COLUMNS} FROM sessions WHERE id LIKE $1 ESCAPE '!' ORDER BY updated_at DESC LIMIT 2"
    );
    match (&store.rows(&sql, params![&format!("{}%", like(id.unwrap_or_default()))]).await?[..], id) {
        ([only], _) | ([only, ..], None) => Ok(info(only)),
        ([], None) => Err(invalid!("there is no session to resume yet")),
        ([], Some(id)) => Err(invalid!("no session `{id}`; `tandem session list` shows them")),
        (_, Some(id)) => Err(invalid!("several sessions start with `{id}`; give more of the id")),
    }
}

pub async fn messages(store: &Store, id: &str) -> Result<Vec<Message>> {
    let rows =
        store.rows("SELECT body FROM messages WHERE session = $1 ORDER BY position", params![id]).await?;
    rows.iter().map(|row| row.json(0)).collect()
}

fn message_row(session: &str, position: usize, message: &Message) -> Vec<Cell> {
    let words = excerpt(message.body.text(), SEARCHED).to_lowercase();
    params![session, position, Json(message), &words, time::now()].to_vec()
}

async fn save_info(db: &mut Db, info: &SessionInfo) -> Result<()> {
    let sql = format!(
        "INSERT INTO sessions ({COLUMNS}) VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (id) DO UPDATE SET \
         title = CASE WHEN sessions.title = '' THEN $2 ELSE sessions.title END, \
         agent = $3, mode = $4, model = $5, updated_at = $7"
    );
    let SessionInfo { id, title, agent, mode, model, parent, .. } = info;
    let row = params![id, title, agent, mode.as_deref(), model.as_deref(), parent.as_deref(), time::now()];
    db.execute(&sql, row).await.map(drop)
}

pub(super) async fn append(
    store: &Store,
    info: &SessionInfo,
    position: usize,
    message: &Message,
) -> Result<()> {
    let mut db = store.write().await?;
    save_info(&mut db, info).await?;
    let stored =
        db.int("SELECT MAX(position) + 1 FROM messages WHERE session = $1", params![&info.id]).await?;
    anyhow::ensure!(stored == position as i64, "this session was changed in another window; resume it again");
    db.insert(MESSAGES, &[message_row(&info.id, position, message)]).await?;
    db.commit().await.context("the message was not saved")
}

/// Stores a whole session at once.
pub(super) async fn insert(
    store: &Store,
    info: &SessionInfo,
    messages: &[Message],
    exchanges: &[(usize, Exchange)],
) -> Result<()> {
    let mut db = store.write().await?;
    save_info(&mut db, info).await?;
    let rows: Vec<_> = messages
        .iter()
        .enumerate()
        .map(|(position, message)| message_row(&info.id, position, message))
        .collect();
    db.insert(MESSAGES, &rows).await?;
    for (position, exchange) in exchanges {
        db.log_exchange(&info.id, *position, exchange).await?;
    }
    db.commit().await
}

pub async fn rename(store: &Store, id: &str, title: &str) -> Result<()> {
    store.execute("UPDATE sessions SET title = $2 WHERE id = $1", params![id, title]).await.map(drop)
}

pub async fn delete(store: &Store, id: &str) -> Result<()> {
    let mut db = store.write().await?;
    db.execute("DELETE FROM exchanges WHERE owner = $1", params![id]).await?;
    db.execute("DELETE FROM sessions WHERE id = $1", params![id]).await?;
    db.commit().await
}

/// What was typed in earlier chats, oldest first.
pub async fn inputs(store: &Store) -> Result<Vec<String>> {
    let rows = store.rows("SELECT text FROM inputs ORDER BY id", &[]).await?;
    Ok(rows.iter().map(|row| row.text(0)).collect())
}

pub async fn remember_input(store: &Store, text: &str) -> Result<()> {
    let mut db = store.write().await?;
    let id = db.int("INSERT INTO inputs (text) VALUES ($1) RETURNING id", params![text]).await?;
    db.execute("DELETE FROM inputs WHERE id <= $1", params![id - INPUTS_KEPT]).await?;
    db.commit().await
}
