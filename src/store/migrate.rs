//! Brings a store up to this release's format. A released migration is never edited.

use std::time::Duration;

use anyhow::Result;

use super::{Db, Store, params};
use crate::text::invalid;

const MIGRATIONS: [&str; 5] = [
    include_str!("migrations/1_sessions.sql"),
    include_str!("migrations/2_annotation.sql"),
    include_str!("migrations/3_knowledge.sql"),
    include_str!("migrations/4_results.sql"),
    include_str!("migrations/5_effort.sql"),
];

/// Returns whether the store was of an earlier format.
pub(super) async fn run(store: &Store) -> Result<bool> {
    let mut reader = store.read().await?;
    if version(&mut reader).await? == MIGRATIONS.len() {
        return Ok(false);
    }
    if !reader.is_postgres() {
        use_write_ahead_log(&mut reader).await?;
    }
    drop(reader);

    let mut db = store.write().await?;
    let serial = if db.is_postgres() {
        "BIGSERIAL PRIMARY KEY"
    } else {
        "INTEGER PRIMARY KEY"
    };
    if db.is_postgres() {
        db.script("SELECT pg_advisory_xact_lock(7462636)").await?;
    }
    // Another process may have migrated while this one waited for the lock.
    let done = version(&mut db).await?;
    db.script("CREATE TABLE IF NOT EXISTS migrations (version BIGINT PRIMARY KEY)")
        .await?;
    for (index, sql) in MIGRATIONS.iter().enumerate().skip(done) {
        db.script(&sql.replace("{serial}", serial)).await?;
        db.execute(
            "INSERT INTO migrations (version) VALUES ($1)",
            params![index + 1],
        )
        .await?;
    }
    db.commit().await?;
    Ok(done > 0)
}

async fn version(db: &mut Db) -> Result<usize> {
    let exists = if db.is_postgres() {
        "SELECT COUNT(*) FROM pg_tables WHERE tablename = 'migrations' AND schemaname = current_schema()"
    } else {
        "SELECT COUNT(*) FROM sqlite_master WHERE name = 'migrations'"
    };
    if db.int(exists, &[]).await? == 0 {
        return Ok(0);
    }
    match usize::try_from(db.int("SELECT MAX(version) FROM migrations", &[]).await?)? {
        version if version <= MIGRATIONS.len() => Ok(version),
        version => Err(invalid!(
            "a newer Tandem wrote it (format {version}), and it is untouched; upgrade Tandem"
        )),
    }
}

/// Switching the journal does not wait for a lock as other statements do.
async fn use_write_ahead_log(db: &mut Db) -> Result<()> {
    for _ in 0..200 {
        if db.script("PRAGMA journal_mode = WAL").await.is_ok() {
            return Ok(());
        }
        tokio::time::sleep(Duration::from_millis(fastrand::u64(5..25))).await;
    }
    db.script("PRAGMA journal_mode = WAL").await
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_newer_store_is_refused() {
        let (store, _folder) = Store::scratch().await;
        run(&store).await.unwrap();
        store
            .execute("INSERT INTO migrations (version) VALUES (99)", &[])
            .await
            .unwrap();
        assert!(
            run(&store)
                .await
                .unwrap_err()
                .to_string()
                .contains("format 99")
        );
    }
}
