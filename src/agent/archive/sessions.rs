//! The table `sessions`: what is known of each session apart from its messages.

use anyhow::Result;

use crate::{
    agent::info::{SessionInfo, SessionKind},
    config::Effort,
    message::SessionId,
    store::{Cell, Db, FromCell, Store, params},
    text::{invalid, time},
};

const COLUMNS: &str = "id, title, agent, mode, model, parent, updated_at, kind, brief, effort";
const MOST_SEARCH_WORDS: usize = 16;

impl FromCell for SessionKind {
    const EXPECTED: &'static str = "a kind of session";

    fn from_cell(cell: &Cell) -> Option<Self> {
        let word = String::from_cell(cell)?;
        Self::ALL.into_iter().find(|kind| kind.word() == word)
    }
}

impl FromCell for Effort {
    const EXPECTED: &'static str = "an effort";

    fn from_cell(cell: &Cell) -> Option<Self> {
        String::from_cell(cell)?.parse().ok()
    }
}

/// The latest sessions that have every word of `search` in their title or in some message.
pub async fn list(
    store: &Store,
    kinds: &[SessionKind],
    search: &str,
    limit: usize,
) -> Result<Vec<SessionInfo>> {
    let kinds: Vec<&str> = kinds.iter().map(|kind| kind.word()).collect();
    let mut clauses = format!("WHERE kind IN ('{}')", kinds.join("', '"));
    let mut patterns = Vec::new();

    for word in search.split_whitespace().take(MOST_SEARCH_WORDS) {
        patterns.push(Cell::from(&format!("%{}%", escape_for_like(word))));
        let matches = format!("LIKE ${} ESCAPE '!'", patterns.len());
        clauses += &format!(
            " AND (LOWER(title) {matches} OR EXISTS \
             (SELECT 1 FROM messages WHERE session = sessions.id AND words {matches}))"
        );
    }

    clauses += &format!(" ORDER BY updated_at DESC LIMIT {limit}");
    select(store, &clauses, &patterns).await
}

pub async fn get(store: &Store, id: &SessionId) -> Result<Option<SessionInfo>> {
    Ok(select(store, "WHERE id = $1", params![id]).await?.pop())
}

/// The session whose id starts with `id_start`, or else the latest of these kinds.
pub async fn find(
    store: &Store,
    id_start: Option<&str>,
    kinds: &[SessionKind],
) -> Result<SessionInfo> {
    let Some(start) = id_start else {
        let latest = list(store, kinds, "", 1).await?.pop();
        return latest.ok_or_else(|| invalid!("there is no session yet"));
    };

    if let Some(exact) = get(store, &SessionId::from_whole(start)).await? {
        return Ok(exact);
    }

    let pattern = format!("{}%", escape_for_like(start));
    let mut found = select(
        store,
        "WHERE id LIKE $1 ESCAPE '!' LIMIT 2",
        params![&pattern],
    )
    .await?;
    if found.len() > 1 {
        return Err(invalid!(
            "several sessions start with `{start}`; give more of the id"
        ));
    }

    match found.pop() {
        Some(only) if !start.is_empty() => Ok(only),
        _ => Err(invalid!(
            "no session `{start}`; `tandem session list` shows them"
        )),
    }
}

/// The latest typed call that `maker` made.
pub async fn latest_call(store: &Store, maker: &str) -> Result<Option<SessionId>> {
    let sql = "SELECT id FROM sessions WHERE kind = $1 AND agent = $2 \
               ORDER BY updated_at DESC LIMIT 1";
    let mut db = store.read().await?;
    db.optional_value(sql, params![SessionKind::Call.word(), maker])
        .await
}

pub async fn rename(store: &Store, id: &SessionId, title: &str) -> Result<()> {
    let sql = "UPDATE sessions SET title = $2 WHERE id = $1";
    store.execute(sql, params![id, title]).await?;
    Ok(())
}

/// Whether a session is stored. If so, nobody else can delete it until this transaction ends.
pub(super) async fn hold(db: &mut Db, id: &SessionId) -> Result<bool> {
    let sql = "UPDATE sessions SET title = title WHERE id = $1";
    Ok(db.execute(sql, params![id]).await? > 0)
}

/// Adds a session or updates it. A title that it has stays, since another window may have set it.
pub(super) async fn save(db: &mut Db, info: &SessionInfo) -> Result<()> {
    let output_spec = db.store_json(&info.output_spec).await?;

    let sql = format!(
        "INSERT INTO sessions ({COLUMNS}) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) \
         ON CONFLICT (id) DO UPDATE SET \
         title = CASE WHEN sessions.title = '' THEN $2 ELSE sessions.title END, \
         agent = $3, mode = $4, model = $5, updated_at = $7, brief = $9, effort = $10"
    );
    let values = params![
        &info.id,
        &info.title,
        &info.agent,
        info.mode.as_deref(),
        info.model.as_deref(),
        info.parent.as_ref().map(SessionId::as_str),
        time::now(),
        info.kind.word(),
        &output_spec,
        info.effort.map(Effort::word),
    ];

    db.execute(&sql, values).await?;
    Ok(())
}

async fn select(store: &Store, clauses: &str, params: &[Cell]) -> Result<Vec<SessionInfo>> {
    let mut db = store.read().await?;
    let rows = db
        .rows(&format!("SELECT {COLUMNS} FROM sessions {clauses}"), params)
        .await?;

    let stored_specs: Result<_, _> = rows.iter().map(|row| row.get("brief")).collect();
    let output_specs = db.load_all_json(stored_specs?).await?;

    let mut sessions = Vec::new();
    for (row, output_spec) in rows.iter().zip(output_specs) {
        sessions.push(SessionInfo {
            id: row.get("id")?,
            title: row.get("title")?,
            agent: row.get("agent")?,
            mode: row.get("mode")?,
            model: row.get("model")?,
            effort: row.get("effort")?,
            parent: row.get("parent")?,
            updated_at: row.get("updated_at")?,
            kind: row.get("kind")?,
            output_spec,
        });
    }
    Ok(sessions)
}

/// `text` in lower case, as a `LIKE` pattern whose escape is `!`.
fn escape_for_like(text: &str) -> String {
    text.to_lowercase()
        .replace('!', "!!")
        .replace('%', "!%")
        .replace('_', "!_")
}
