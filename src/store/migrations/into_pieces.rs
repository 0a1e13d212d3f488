//! The part of format 6 that SQL cannot do: moving the long texts of a store into pieces.
//!
//! The JSON is moved as text and never parsed into values, so every byte of it stays.

use anyhow::Result;
use indexmap::IndexMap;
use serde_json::value::RawValue;

use crate::store::{Db, Json, params, pieces::SHORTEST_SPLIT};

pub(super) async fn run(db: &mut Db) -> Result<()> {
    move_exchanges(db).await?;
    move_column(db, "messages", "body").await?;
    move_column(db, "sessions", "brief").await
}

/// Reads one exchange at a time, since one may hold many images.
async fn move_exchanges(db: &mut Db) -> Result<()> {
    let next = "SELECT id, body FROM exchanges WHERE id > $1 ORDER BY id LIMIT 1";
    let mut id: i64 = 0;
    let mut moved = 0;

    while let Some(row) = db.row(next, params![id]).await? {
        id = row.get("id")?;
        move_exchange(db, id, &row.get::<String>("body")?).await?;

        db.note_growth("pieces", moved, moved + 1).await?;
        moved += 1;
    }
    Ok(())
}

async fn move_exchange(db: &mut Db, id: i64, body: &str) -> Result<()> {
    // One damaged row must not lock the user out of the rest. It is reported when it is read.
    let Ok(mut fields) = serde_json::from_str::<IndexMap<String, &RawValue>>(body) else {
        return Ok(());
    };
    let Some(request) = fields.shift_remove("request") else {
        return Ok(());
    };
    let Some(response) = fields.shift_remove("response") else {
        return Ok(());
    };

    let request = db.store_json_text(request.get().to_owned()).await?;
    let response = db.store_json_text(response.get().to_owned()).await?;

    let sql = "UPDATE exchanges SET body = $2, request = $3, response = $4 WHERE id = $1";
    db.execute(sql, params![id, Json(fields), &request, &response])
        .await?;
    Ok(())
}

async fn move_column(db: &mut Db, table: &str, column: &str) -> Result<()> {
    // Each engine's own name for where a row is. It holds until that row is changed.
    let place = if db.is_postgres() { "ctid" } else { "rowid" };
    let place_type = if db.is_postgres() { "tid" } else { "INTEGER" };
    let is_there = format!("{place} = CAST($1 AS {place_type})");

    let long_rows = format!(
        "SELECT CAST({place} AS TEXT) FROM {table} WHERE LENGTH({column}) >= {SHORTEST_SPLIT}"
    );
    let read = format!("SELECT {column} FROM {table} WHERE {is_there}");
    let write = format!("UPDATE {table} SET {column} = $2 WHERE {is_there}");

    for row in db.values::<String>(&long_rows, &[]).await? {
        let json = db.value(&read, params![&row]).await?;
        let stored = db.store_json_text(json).await?;
        db.execute(&write, params![&row, &stored]).await?;
    }
    Ok(())
}
