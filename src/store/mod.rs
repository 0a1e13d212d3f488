//! Connecting and migrating. Each feature keeps its own queries, written once for both engines.

mod copy;
mod db;
mod exchanges;
mod migrate;
mod row;

use std::{path::Path, str::FromStr, time::Duration};

use anyhow::{Context, Result};
pub use db::{BATCH, Db, StoreFailure};
pub(crate) use row::params;
pub use row::{Cell, Json, Row};
use sqlx::{
    PgPool, SqlitePool,
    pool::PoolOptions,
    postgres::PgConnectOptions,
    sqlite::{SqliteConnectOptions, SqliteSynchronous},
};

use crate::text::invalid;

#[derive(Clone)]
pub struct Store {
    engine: Engine,
    /// Whether opening it brought it up from an earlier format.
    pub was_migrated: bool,
}

#[derive(Clone)]
enum Engine {
    /// SQLite has one writer, so writers queue here rather than poll its lock.
    Sqlite {
        writer: SqlitePool,
        readers: SqlitePool,
    },
    Postgres(PgPool),
}

impl Store {
    /// Opens, and if need be makes and migrates, the store at a path or a PostgreSQL URL.
    pub async fn open(address: &str) -> Result<Self> {
        let opened = async {
            let mut store = Self::connect(address)?;
            store.was_migrated = migrate::run(&store).await?;
            anyhow::Ok(store)
        };
        opened.await.with_context(|| {
            format!(
                "cannot open the store {} (choose another with --db)",
                describe(address)
            )
        })
    }

    fn connect(address: &str) -> Result<Self> {
        if address.starts_with("postgres://") || address.starts_with("postgresql://") {
            let options = PgConnectOptions::from_str(address)
                .map_err(|_| invalid!("the URL is not valid"))?;
            return Ok(Self::on(Engine::Postgres(
                pool(4, 10).connect_lazy_with(options),
            )));
        }
        if address.contains("://") {
            return Err(invalid!("give a file's path or a postgres:// URL"));
        }
        prepare_file(Path::new(address))?;
        let options = SqliteConnectOptions::new()
            .filename(address)
            .synchronous(SqliteSynchronous::Full)
            // Each batch of an import has a journal of its own, which need not reach the disk.
            .pragma("temp_store", "MEMORY")
            // In kB. Twice the default, so that an import spills fewer pages to the log.
            .pragma("cache_size", "-4000")
            .busy_timeout(Duration::from_secs(600));
        let connections = |size| {
            pool(size, 900)
                .test_before_acquire(false)
                .connect_lazy_with(options.clone())
        };
        Ok(Self::on(Engine::Sqlite {
            writer: connections(1),
            readers: connections(3),
        }))
    }

    fn on(engine: Engine) -> Self {
        Self {
            engine,
            was_migrated: false,
        }
    }

    pub async fn read(&self) -> Result<Db> {
        Ok(match &self.engine {
            Engine::Sqlite { readers, .. } => {
                Db::Sqlite(readers.acquire().await.map_err(db::plain)?)
            }
            Engine::Postgres(pool) => Db::Postgres(pool.acquire().await.map_err(db::plain)?),
        })
    }

    /// Begins a transaction. It is durable once committed, and undone if dropped.
    pub async fn write(&self) -> Result<Db> {
        Ok(match &self.engine {
            Engine::Sqlite { writer, .. } => Db::SqliteWrite(
                writer
                    .begin_with("BEGIN IMMEDIATE")
                    .await
                    .map_err(db::plain)?,
            ),
            Engine::Postgres(pool) => Db::PostgresWrite(pool.begin().await.map_err(db::plain)?),
        })
    }

    /// Reads the store as it is at this moment, and holds up no writer.
    async fn snapshot(&self) -> Result<Db> {
        Ok(match &self.engine {
            Engine::Sqlite { readers, .. } => Db::SqliteWrite(readers.begin().await?),
            Engine::Postgres(pool) => Db::PostgresWrite(
                pool.begin_with("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
                    .await?,
            ),
        })
    }

    /// Runs one statement as a transaction.
    pub async fn execute(&self, sql: &str, params: &[Cell]) -> Result<u64> {
        let mut db = self.write().await?;
        let changed = db.execute(sql, params).await?;
        db.commit().await?;
        Ok(changed)
    }

    pub async fn rows(&self, sql: &str, params: &[Cell]) -> Result<Vec<Row>> {
        self.read().await?.rows(sql, params).await
    }

    /// Closing folds SQLite's log into its file, so that the file alone is a whole copy.
    pub async fn close(&self) {
        match &self.engine {
            Engine::Sqlite { writer, readers } => {
                readers.close().await;
                writer.close().await;
            }
            Engine::Postgres(pool) => pool.close().await,
        }
    }

    /// An empty store: on the server that `TANDEM_TEST_POSTGRES` names, or else in a scratch file.
    #[cfg(test)]
    pub async fn scratch() -> (Self, tempfile::TempDir) {
        let folder = tempfile::tempdir().unwrap();
        let Ok(server) = std::env::var("TANDEM_TEST_POSTGRES") else {
            return (
                Self::open(folder.path().join("t.db").to_str().unwrap())
                    .await
                    .unwrap(),
                folder,
            );
        };
        let name = format!("test_{}", fastrand::u64(..));
        let mut admin = Self::connect(&format!("{server}/postgres"))
            .unwrap()
            .read()
            .await
            .unwrap();
        admin
            .script(&format!("CREATE DATABASE {name}"))
            .await
            .unwrap();
        (
            Self::open(&format!("{server}/{name}")).await.unwrap(),
            folder,
        )
    }
}

/// No idle or lifetime limits: their timers would wake an idle program.
fn pool<D: sqlx::Database>(size: u32, wait_seconds: u64) -> PoolOptions<D> {
    PoolOptions::new()
        .max_connections(size)
        .idle_timeout(None)
        .max_lifetime(None)
        .acquire_timeout(Duration::from_secs(wait_seconds))
}

/// A new store is readable by its owner alone: it holds whole conversations.
fn prepare_file(path: &Path) -> std::io::Result<()> {
    use std::os::unix::fs::OpenOptionsExt;
    if path.exists() {
        return Ok(());
    }
    if let Some(folder) = path.parent() {
        std::fs::create_dir_all(folder)?;
        if folder.ends_with(".tandem") {
            std::fs::write(folder.join(".gitignore"), "*\n")?;
        }
    }
    std::fs::OpenOptions::new()
        .append(true)
        .create(true)
        .mode(0o600)
        .open(path)
        .map(drop)
}

/// An address without its password.
pub fn describe(address: &str) -> String {
    match address.split_once("://") {
        Some((scheme, rest)) => {
            let rest = rest.rsplit('@').next().unwrap_or_default();
            format!("{scheme}://{}", rest.split('?').next().unwrap_or_default())
        }
        None => address.to_owned(),
    }
}
