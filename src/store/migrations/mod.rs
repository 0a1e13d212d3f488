//! Brings a store up to this release's format. A released migration is never edited.
//!
//! A store's format is the number of migrations that it has had. All that it lacks run in one
//! transaction, so a failure leaves it as it was.

mod into_pieces;

use anyhow::Result;

use super::{Db, params};
use crate::text::invalid;

const SCRIPTS: [&str; 7] = [
    include_str!("1_sessions.sql"),
    include_str!("2_annotation.sql"),
    include_str!("3_knowledge.sql"),
    include_str!("4_results.sql"),
    include_str!("5_effort.sql"),
    include_str!("6_pieces.sql"),
    include_str!("7_lead.sql"),
];

/// The format that this release writes.
pub(super) const CURRENT_FORMAT: usize = SCRIPTS.len();
/// The first format that keeps long texts in pieces.
const PIECES_FORMAT: usize = 6;

/// Tables that a store of every format has.
const OWN_TABLES: [&str; 5] = ["migrations", "sessions", "messages", "exchanges", "inputs"];
/// The key of the PostgreSQL lock that lets one process migrate at a time.
const LOCK: i64 = 7_462_636;

/// Runs what the store lacks, in the transaction `db`. Returns the format that it had.
pub(super) async fn run(db: &mut Db) -> Result<usize> {
    if db.is_postgres() {
        db.script(&format!("SELECT pg_advisory_xact_lock({LOCK})"))
            .await?;
    }

    // Another process may have migrated while this one waited for the lock.
    let old_format = format(db).await?;
    let serial = if db.is_postgres() {
        "BIGSERIAL PRIMARY KEY"
    } else {
        "INTEGER PRIMARY KEY"
    };
    db.script("CREATE TABLE IF NOT EXISTS migrations (version BIGINT PRIMARY KEY)")
        .await?;

    for (format, script) in (1..).zip(SCRIPTS).skip(old_format) {
        db.script(&script.replace("{serial}", serial)).await?;
        if format == PIECES_FORMAT && old_format > 0 {
            into_pieces::run(db).await?;
        }
        db.execute(
            "INSERT INTO migrations (version) VALUES ($1)",
            params![format],
        )
        .await?;
    }
    Ok(old_format)
}

/// The store's format, or 0 for an empty database. It only reads, and refuses a database that is
/// another program's, or a newer Tandem's.
pub(super) async fn format(db: &mut Db) -> Result<usize> {
    let sql = if db.is_postgres() {
        "SELECT tablename::text FROM pg_tables WHERE schemaname = current_schema()"
    } else {
        "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')"
    };
    let tables: Vec<String> = db.values(sql, &[]).await?;
    let is_own = |table: &&String| OWN_TABLES.contains(&table.as_str());

    if tables.iter().filter(is_own).count() < OWN_TABLES.len() {
        // A server's database may be shared with other programs. A file is not.
        let foreign = tables
            .iter()
            .find(|table| !db.is_postgres() || is_own(table));
        return match foreign {
            Some(table) => Err(invalid!(
                "it is another program's database, with a table `{table}`, and is untouched"
            )),
            None if is_claimed(db).await? => Err(invalid!(
                "it is another program's database, and is untouched"
            )),
            None => Ok(0),
        };
    }

    let format = db.value("SELECT MAX(version) FROM migrations", &[]).await?;
    if format > CURRENT_FORMAT {
        return Err(invalid!(
            "a newer Tandem wrote it (format {format}), and it is untouched; upgrade Tandem"
        ));
    }
    Ok(format)
}

/// Whether a program has marked a SQLite file as its own, which Tandem never does.
async fn is_claimed(db: &mut Db) -> Result<bool> {
    if db.is_postgres() {
        return Ok(false);
    }

    let sql = "SELECT application_id != 0 OR user_version != 0 \
               FROM pragma_application_id, pragma_user_version";
    db.value(sql, &[]).await
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Store;

    #[tokio::test]
    async fn a_newer_store_is_refused() {
        let (store, _folder) = Store::scratch().await;
        let mut db = store.write().await.unwrap();
        db.execute("INSERT INTO migrations (version) VALUES (99)", &[])
            .await
            .unwrap();

        let error = run(&mut db).await.unwrap_err();

        assert!(error.to_string().contains("format 99"), "{error}");
    }
}
