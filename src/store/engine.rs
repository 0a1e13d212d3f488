//! The connections to SQLite or PostgreSQL, and all that the two do differently outside of a query.

use std::{path::Path, str::FromStr, time::Duration};

use anyhow::{Result, ensure};
use sqlx::{
    PgPool, SqlitePool,
    pool::PoolOptions,
    postgres::PgConnectOptions,
    sqlite::{SqliteConnectOptions, SqliteSynchronous},
};

use super::{Db, StoreFailure};
use crate::text::invalid;

const POSTGRES_CONNECTIONS: u32 = 4;
const POSTGRES_TIMEOUT: Duration = Duration::from_secs(10);

const SQLITE_READERS: u32 = 3;
/// How long to wait for another process's write, which may be a large import.
const SQLITE_LOCK_TIMEOUT: Duration = Duration::from_secs(600);
/// How long to wait for this process's own writer, which may itself be waiting for the lock.
const SQLITE_QUEUE_TIMEOUT: Duration = Duration::from_secs(900);
/// How long emptying the write-ahead log waits for the readers of it.
const CHECKPOINT_TIMEOUT: Duration = Duration::from_secs(5);
const JOURNAL_SWITCH_TRIES: usize = 200;

/// Pools of connections, which are made when they are first needed.
#[derive(Clone)]
pub(super) enum Engine {
    /// SQLite has one writer, so writers queue here rather than poll its lock.
    Sqlite {
        writer: SqlitePool,
        readers: SqlitePool,
    },
    Postgres(PgPool),
}

impl Engine {
    pub fn postgres(url: &str) -> Result<Self> {
        // The parser's own error may quote the password.
        let options =
            PgConnectOptions::from_str(url).map_err(|_| invalid!("the URL is not valid"))?;
        let pool = pool(POSTGRES_CONNECTIONS, POSTGRES_TIMEOUT).connect_lazy_with(options);
        Ok(Self::Postgres(pool))
    }

    pub fn sqlite(path: &Path) -> Self {
        Self::sqlite_with(sqlite_options(path))
    }

    pub fn sqlite_read_only(path: &Path) -> Self {
        Self::sqlite_with(sqlite_options(path).read_only(true))
    }

    fn sqlite_with(options: SqliteConnectOptions) -> Self {
        let connections = |size| {
            pool(size, SQLITE_QUEUE_TIMEOUT)
                .test_before_acquire(false)
                .connect_lazy_with(options.clone())
        };

        Self::Sqlite {
            writer: connections(1),
            readers: connections(SQLITE_READERS),
        }
    }

    pub async fn read(&self) -> Result<Db> {
        let db = match self {
            Self::Sqlite { readers, .. } => readers.acquire().await.map(Db::Sqlite),
            Self::Postgres(pool) => pool.acquire().await.map(Db::Postgres),
        };
        Ok(db.map_err(StoreFailure)?)
    }

    pub async fn write(&self) -> Result<Db> {
        let db = match self {
            Self::Sqlite { writer, .. } => writer
                .begin_with("BEGIN IMMEDIATE")
                .await
                .map(Db::SqliteTransaction),
            Self::Postgres(pool) => pool.begin().await.map(Db::PostgresTransaction),
        };
        Ok(db.map_err(StoreFailure)?)
    }

    /// Reads the store as it is at this moment, and holds up no writer.
    pub async fn snapshot(&self) -> Result<Db> {
        let db = match self {
            Self::Sqlite { readers, .. } => readers.begin().await.map(Db::SqliteTransaction),
            Self::Postgres(pool) => {
                let begin = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";
                pool.begin_with(begin).await.map(Db::PostgresTransaction)
            }
        };
        Ok(db.map_err(StoreFailure)?)
    }

    /// Lets readers of a SQLite file go on beside its writer. The file remembers this.
    pub async fn use_write_ahead_log(&self) -> Result<()> {
        if matches!(self, Self::Postgres(_)) {
            return Ok(());
        }

        // Switching the journal does not wait for a lock as other statements do.
        let switch = "PRAGMA journal_mode = WAL";
        let mut db = self.read().await?;
        for _ in 1..JOURNAL_SWITCH_TRIES {
            if db.script(switch).await.is_ok() {
                return Ok(());
            }
            tokio::time::sleep(Duration::from_millis(fastrand::u64(5..25))).await;
        }
        db.script(switch).await
    }

    /// Frees the room of deleted rows.
    pub async fn vacuum(&self) -> Result<()> {
        match self {
            Self::Sqlite { writer, .. } => rewrite_file(writer).await,
            // `VACUUM FULL` would lock a whole team out for as long as it takes.
            Self::Postgres(_) => {
                let mut db = self.read().await?;
                db.script("VACUUM sessions, messages, exchanges, pieces, inputs")
                    .await
            }
        }
    }

    pub async fn close(&self) {
        match self {
            Self::Sqlite { writer, readers } => {
                readers.close().await;
                writer.close().await;
            }
            Self::Postgres(pool) => pool.close().await,
        }
    }
}

fn sqlite_options(path: &Path) -> SqliteConnectOptions {
    SqliteConnectOptions::new()
        .filename(path)
        .synchronous(SqliteSynchronous::Full)
        // Each batch of an import has a journal of its own, which need not reach the disk.
        .pragma("temp_store", "MEMORY")
        // In kB. Twice the default, so that an import spills fewer pages to the log.
        .pragma("cache_size", "-4000")
        .busy_timeout(SQLITE_LOCK_TIMEOUT)
}

/// No idle or lifetime limits: their timers would wake an idle program.
fn pool<D: sqlx::Database>(size: u32, timeout: Duration) -> PoolOptions<D> {
    PoolOptions::new()
        .max_connections(size)
        .idle_timeout(None)
        .max_lifetime(None)
        .acquire_timeout(timeout)
}

/// Writes a SQLite file anew, and empties its log. Nothing less removes every trace of deleted
/// text: pages keep stale copies of the rows that were moved out of them.
async fn rewrite_file(writer: &SqlitePool) -> Result<()> {
    let mut connection = writer.acquire().await.map_err(StoreFailure)?;
    // The settings below must not reach the next user of the connection.
    connection.close_on_drop();
    let mut db = Db::Sqlite(connection);

    // The new copy may be larger than memory.
    db.script("PRAGMA temp_store = FILE; VACUUM").await?;

    let timeout_ms = CHECKPOINT_TIMEOUT.as_millis();
    db.script(&format!("PRAGMA busy_timeout = {timeout_ms}"))
        .await?;
    for row in db.rows("PRAGMA wal_checkpoint(TRUNCATE)", &[]).await? {
        let is_busy: bool = row.get("busy")?;
        ensure!(
            !is_busy,
            "another process is still reading the store; they go when the last one closes it"
        );
    }
    Ok(())
}
