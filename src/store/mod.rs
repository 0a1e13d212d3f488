//! The database: a SQLite file or a PostgreSQL server, behind one interface.
//!
//! A [`Store`] gives out a [`Db`] to read with, or one that is a transaction. Each feature keeps
//! its own queries, written once for both engines, and reads their [`Row`]s by column name. Long
//! JSON goes through [`Db::store_json`], which keeps no passage twice. Opening a store runs the
//! [`migrations`] that it lacks.

mod address;
mod cell;
mod copy;
mod db;
mod engine;
mod exchanges;
mod file;
mod migrations;
mod pieces;
mod row;

use std::{path::Path, sync::Arc};

use anyhow::{Context, Result};

use self::{address::Address, engine::Engine, file::TemporaryCopy};
pub use self::{
    address::describe,
    cell::{Cell, FromCell, Json},
    db::{BATCH, Db, StoreFailure},
    exchanges::{ExchangeId, ExchangeSummary, LoggedExchange},
    pieces::StoredJson,
    row::{Row, RowError},
};
use crate::{text::invalid, work};
pub(crate) use cell::params;

/// An open store. Its clones share their connections.
#[derive(Clone)]
pub struct Store {
    engine: Engine,
    /// Set where the store is read-only, so that this works on a copy of it.
    stand_in: Option<StandIn>,
    /// Whether opening it brought it up from an earlier format.
    pub was_migrated: bool,
}

/// The copy that is opened in the place of a read-only store. Unlike that, it can be migrated.
#[derive(Clone)]
struct StandIn {
    original: String,
    /// Whether a write is refused, rather than made to the copy and lost with it.
    refuses_writes: bool,
    _copy: Arc<TemporaryCopy>,
}

impl Store {
    /// Opens, and if need be makes and migrates, the store at a path or a PostgreSQL URL.
    pub async fn open(address: &str) -> Result<Self> {
        let opened = async {
            let mut store = Self::connect(address).await?;
            if let Err(error) = store.migrate().await {
                store.close().await;
                return Err(error);
            }
            Ok(store)
        };

        let address = describe(address);
        opened
            .await
            .with_context(|| format!("cannot open the store {address} (choose another with --db)"))
    }

    /// For a command that changes nothing of the user's. On a read-only store it may then still
    /// derive what it shows: such writes go to a copy, and are dropped.
    pub fn for_reading(mut self) -> Self {
        if let Some(stand_in) = &mut self.stand_in {
            stand_in.refuses_writes = false;
        }
        self
    }

    async fn connect(address: &str) -> Result<Self> {
        let path = match Address::parse(address)? {
            Address::Postgres(url) => return Ok(Self::on(Engine::postgres(url)?)),
            Address::File(path) => path,
        };

        if !path.exists() {
            file::create(path)?;
        }
        file::check_size(path)?;

        if file::is_read_only(path)? {
            return Self::on_copy_of(address).await;
        }
        check_without_changing(path).await?;
        Ok(Self::on(Engine::sqlite(path)))
    }

    fn on(engine: Engine) -> Self {
        Self {
            engine,
            stand_in: None,
            was_migrated: false,
        }
    }

    async fn on_copy_of(address: &str) -> Result<Self> {
        let path = Path::new(address).to_owned();
        let copy = work::blocking(move || TemporaryCopy::of(&path)).await??;

        let mut store = Self::on(Engine::sqlite(&copy.path()));
        store.stand_in = Some(StandIn {
            original: address.to_owned(),
            refuses_writes: true,
            _copy: Arc::new(copy),
        });
        Ok(store)
    }

    async fn migrate(&mut self) -> Result<()> {
        let format = migrations::format(&mut self.read().await?).await?;
        if format == migrations::CURRENT_FORMAT {
            return Ok(());
        }

        self.engine.use_write_ahead_log().await?;
        let mut db = self.engine.write().await?;
        let old_format = migrations::run(&mut db).await?;
        db.commit().await?;
        tracing::info!(old_format, "migrated the store");

        self.was_migrated = old_format > 0;
        let is_worth_shrinking = self.was_migrated && self.stand_in.is_none();
        if is_worth_shrinking && let Err(error) = self.vacuum().await {
            // Later writes use the freed room all the same.
            tracing::warn!("the migrated store kept its size: {error:#}");
        }
        Ok(())
    }

    pub async fn read(&self) -> Result<Db> {
        self.engine.read().await
    }

    /// Begins a transaction. It is durable once committed, and undone if dropped.
    pub async fn write(&self) -> Result<Db> {
        if let Some(StandIn {
            original,
            refuses_writes: true,
            ..
        }) = &self.stand_in
        {
            return Err(invalid!(
                "the store {original} is read-only; make it and its folder writable, \
                 or work on a copy from `tandem db copy`"
            ));
        }
        self.engine.write().await
    }

    /// Runs one statement as a transaction, and returns how many rows changed.
    pub async fn execute(&self, sql: &str, params: &[Cell]) -> Result<u64> {
        let mut db = self.write().await?;
        let changed = db.execute(sql, params).await?;
        db.commit().await?;
        Ok(changed)
    }

    /// Frees the room of deleted rows. A SQLite file is written anew, so no trace of them stays.
    pub async fn vacuum(&self) -> Result<()> {
        self.engine.vacuum().await
    }

    /// Closing folds SQLite's log into its file, so that the file alone is a whole copy.
    pub async fn close(&self) {
        self.engine.close().await;
    }

    /// An empty store: on the server that `TANDEM_TEST_POSTGRES` names, or else in a scratch file.
    #[cfg(test)]
    pub async fn scratch() -> (Self, tempfile::TempDir) {
        let folder = tempfile::tempdir().unwrap();

        let address = match std::env::var("TANDEM_TEST_POSTGRES") {
            Ok(server) => {
                let name = format!("test_{}", fastrand::u64(..));
                let admin = Engine::postgres(&format!("{server}/postgres")).unwrap();
                let mut db = admin.read().await.unwrap();
                db.script(&format!("CREATE DATABASE {name}")).await.unwrap();
                format!("{server}/{name}")
            }
            Err(_) => folder.path().join("t.db").display().to_string(),
        };

        (Self::open(&address).await.unwrap(), folder)
    }
}

/// Refuses a file that is not a store. A connection that may write would fold the log of another
/// program's database into it on closing, so a file with a log is first read by one that may not.
async fn check_without_changing(path: &Path) -> Result<()> {
    let log = file::with_suffix(&path.canonicalize()?, file::LOG_SUFFIX);
    if !log.exists() {
        return Ok(());
    }

    let engine = Engine::sqlite_read_only(path);
    let format = async { migrations::format(&mut engine.read().await?).await }.await;
    engine.close().await;

    format?;
    Ok(())
}
