//! The queries for stored sessions.

use anyhow::{Context, Result};

use super::{SessionInfo, SessionKind};
use crate::{
    config::Effort,
    message::{Exchange, Message},
    store::{Cell, Db, Json, Row, Store, params},
    text::{excerpt, invalid, time},
};

const COLUMNS: &str = "id, title, agent, mode, model, parent, updated_at, kind, brief, effort";
const MESSAGES: &str = "messages (session, position, body, words, created_at)";
/// How much of a message is searchable, in characters.
const SEARCHED: usize = 100_000;
const INPUTS_KEPT: i64 = 500;

pub(super) fn new_id() -> String {
    format!("{:014x}", fastrand::u64(..1 << 56))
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
        kind: SessionKind::ALL
            .into_iter()
            .find(|kind| Some(kind.word()) == row.optional_text(7))
            .unwrap_or_default(),
        brief: row.json(8).unwrap_or_default(),
        effort: row.optional_text(9).and_then(|word| word.parse().ok()),
    }
}

fn like(text: &str) -> String {
    text.to_lowercase()
        .replace('!', "!!")
        .replace('%', "!%")
        .replace('_', "!_")
}

fn of_kinds(kinds: &[SessionKind]) -> String {
    format!(
        "kind IN ('{}')",
        kinds
            .iter()
            .map(|kind| kind.word())
            .collect::<Vec<_>>()
            .join("', '")
    )
}

/// The latest sessions that have every word of `search` in their title or in some message.
pub async fn list(
    store: &Store,
    kinds: &[SessionKind],
    search: &str,
    limit: usize,
) -> Result<Vec<SessionInfo>> {
    let words: Vec<Cell> = search
        .split_whitespace()
        .take(16)
        .map(|word| (&format!("%{}%", like(word))).into())
        .collect();
    let has_word = |n| {
        format!(
            " AND (LOWER(title) LIKE ${n} ESCAPE '!' OR EXISTS \
             (SELECT 1 FROM messages WHERE session = sessions.id AND words LIKE ${n} ESCAPE '!'))"
        )
    };
    let filter: String = (1..=words.len()).map(has_word).collect();
    let sql = format!(
        "SELECT {COLUMNS} FROM sessions WHERE {}{filter} ORDER BY updated_at DESC LIMIT {limit}",
        of_kinds(kinds)
    );
    Ok(store.rows(&sql, &words).await?.iter().map(info).collect())
}

pub async fn get(store: &Store, id: &str) -> Result<Option<SessionInfo>> {
    Ok(store
        .rows(
            &format!("SELECT {COLUMNS} FROM sessions WHERE id = $1"),
            params![id],
        )
        .await?
        .first()
        .map(info))
}

/// The session whose id starts with `id`, or the latest of these kinds.
pub async fn find(store: &Store, id: Option<&str>, kinds: &[SessionKind]) -> Result<SessionInfo> {
    let Some(id) = id else {
        return list(store, kinds, "", 1)
            .await?
            .pop()
            .ok_or_else(|| invalid!("there is no session yet"));
    };
    if let Some(exact) = get(store, id).await? {
        return Ok(exact);
    }
    let sql = format!("SELECT {COLUMNS} FROM sessions WHERE id LIKE $1 ESCAPE '!' LIMIT 2");
    match &store.rows(&sql, params![&format!("{}%", like(id))]).await?[..] {
        [only] if !id.is_empty() => Ok(info(only)),
        [] | [_] => Err(invalid!(
            "no session `{id}`; `tandem session list` shows them"
        )),
        _ => Err(invalid!(
            "several sessions start with `{id}`; give more of the id"
        )),
    }
}

pub(super) async fn latest_call(store: &Store, maker: &str) -> Result<Option<String>> {
    let sql = "SELECT id FROM sessions WHERE kind = 'call' AND agent = $1 ORDER BY updated_at DESC LIMIT 1";
    Ok(store
        .rows(sql, params![maker])
        .await?
        .first()
        .map(|row| row.text(0)))
}

pub async fn messages(store: &Store, id: &str) -> Result<Vec<Message>> {
    let rows = store
        .rows(
            "SELECT body FROM messages WHERE session = $1 ORDER BY position",
            params![id],
        )
        .await?;
    rows.iter().map(|row| row.json(0)).collect()
}

/// The last `count` messages, oldest first.
pub async fn latest_messages(store: &Store, id: &str, count: usize) -> Result<Vec<Message>> {
    let sql = "SELECT body FROM messages WHERE session = $1 ORDER BY position DESC LIMIT $2";
    store
        .rows(sql, params![id, count])
        .await?
        .iter()
        .rev()
        .map(|row| row.json(0))
        .collect()
}

fn message_row(session: &str, position: usize, message: &Message) -> Vec<Cell> {
    let words = excerpt(message.body.text(), SEARCHED).to_lowercase();
    params![session, position, Json(message), &words, time::now()].to_vec()
}

async fn save_info(db: &mut Db, info: &SessionInfo) -> Result<()> {
    let sql = format!(
        "INSERT INTO sessions ({COLUMNS}) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) ON CONFLICT (id) DO UPDATE SET \
         title = CASE WHEN sessions.title = '' THEN $2 ELSE sessions.title END, \
         agent = $3, mode = $4, model = $5, updated_at = $7, brief = $9, effort = $10"
    );
    let SessionInfo {
        id,
        title,
        agent,
        mode,
        model,
        parent,
        ..
    } = info;
    let row = params![
        id,
        title,
        agent,
        mode.as_deref(),
        model.as_deref(),
        parent.as_deref(),
        time::now(),
        info.kind.word(),
        Json(&info.brief),
        info.effort.map(Effort::word)
    ];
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
    let stored = db
        .int(
            "SELECT MAX(position) + 1 FROM messages WHERE session = $1",
            params![&info.id],
        )
        .await?;
    if stored != position as i64 {
        // A commit whose answer was lost may have gone through.
        let sql =
            "SELECT COUNT(*) FROM messages WHERE session = $1 AND position = $2 AND body = $3";
        let is_there = stored == position as i64 + 1
            && db
                .int(sql, params![&info.id, position, Json(message)])
                .await?
                == 1;
        return if is_there {
            Ok(())
        } else {
            Err(invalid!(
                "this session was changed in another window; resume it again"
            ))
        };
    }
    db.insert(MESSAGES, &[message_row(&info.id, position, message)])
        .await?;
    db.commit().await.context("the message was not saved")
}

/// Stores a whole session at once.
pub(super) async fn insert(
    db: &mut Db,
    info: &SessionInfo,
    messages: &[Message],
    exchanges: &[(usize, Exchange)],
) -> Result<()> {
    save_info(db, info).await?;
    let rows: Vec<_> = messages
        .iter()
        .enumerate()
        .map(|(position, message)| message_row(&info.id, position, message))
        .collect();
    db.insert(MESSAGES, &rows).await?;
    for (position, exchange) in exchanges {
        db.log_exchange(&info.id, *position, exchange).await?;
    }
    Ok(())
}

pub async fn rename(store: &Store, id: &str, title: &str) -> Result<()> {
    store
        .execute(
            "UPDATE sessions SET title = $2 WHERE id = $1",
            params![id, title],
        )
        .await
        .map(drop)
}

/// With the sessions that worked for it. Its branches stay.
pub async fn delete(store: &Store, id: &str) -> Result<()> {
    let (mut db, mut ids) = (store.write().await?, vec![id.to_owned()]);
    while let Some(id) = ids.pop() {
        ids.extend(
            db.rows(
                "SELECT id FROM sessions WHERE parent = $1 AND kind = 'step'",
                params![&id],
            )
            .await?
            .iter()
            .map(|row| row.text(0)),
        );
        db.execute("DELETE FROM exchanges WHERE owner = $1", params![&id])
            .await?;
        db.execute("DELETE FROM sessions WHERE id = $1", params![&id])
            .await?;
    }
    db.commit().await
}

/// What was typed in earlier chats, oldest first.
pub async fn inputs(store: &Store) -> Result<Vec<String>> {
    let rows = store
        .rows("SELECT text FROM inputs ORDER BY id", &[])
        .await?;
    Ok(rows.iter().map(|row| row.text(0)).collect())
}

pub async fn remember_input(store: &Store, text: &str) -> Result<()> {
    let mut db = store.write().await?;
    let id = db
        .int(
            "INSERT INTO inputs (text) VALUES ($1) RETURNING id",
            params![text],
        )
        .await?;
    db.execute(
        "DELETE FROM inputs WHERE id <= $1",
        params![id - INPUTS_KEPT],
    )
    .await?;
    db.commit().await
}
