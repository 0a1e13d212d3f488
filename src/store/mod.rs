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

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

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
use crate::{
    text::{invalid, sqlite_file::LOG_SUFFIX},
    work,
};
pub(crate) use cell::params;

/// An open store. Its clones share their connections.
#[derive(Clone)]
pub struct Store {
    engine: Engine,
    /// For SQLite: the store's own file, with links followed.
    file: Option<PathBuf>,
    /// Set where the store may not be changed, so that this works on a copy of it.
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
        let opened = async { Self::connect(address).await?.migrated().await };
        opened.await.with_context(|| cannot_open(address))
    }

    /// [`Self::open`] for a store that is to be copied. A file of an earlier format stays as it is,
    /// so that an earlier Tandem can still open it.
    pub async fn open_as_source(address: &str) -> Result<Self> {
        let opened = async {
            let store = Self::connect(address).await?;
            store.or_copy_if_old(address).await?.migrated().await
        };
        opened.await.with_context(|| cannot_open(address))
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

        let file = path.canonicalize()?;
        if file::is_read_only(&file)? {
            let original = file.clone();
            let copy = work::blocking(move || TemporaryCopy::of(&original)).await??;
            return Ok(Self::on_copy(copy, address, file));
        }

        check_without_changing(&file).await?;
        let engine = Engine::sqlite(&file);
        Ok(Self {
            file: Some(file),
            ..Self::on(engine)
        })
    }

    fn on(engine: Engine) -> Self {
        Self {
            engine,
            file: None,
            stand_in: None,
            was_migrated: false,
        }
    }

    fn on_copy(copy: TemporaryCopy, address: &str, file: PathBuf) -> Self {
        let engine = Engine::sqlite(&copy.path());
        let stand_in = StandIn {
            original: address.to_owned(),
            refuses_writes: true,
            _copy: Arc::new(copy),
        };

        Self {
            file: Some(file),
            stand_in: Some(stand_in),
            ..Self::on(engine)
        }
    }

    /// The store itself, or a stand-in if it is a file that opening would migrate.
    async fn or_copy_if_old(self, address: &str) -> Result<Self> {
        let Some(file) = self.file.clone() else {
            return Ok(self);
        };
        if self.stand_in.is_some() {
            return Ok(self);
        }

        match self.copy_if_old().await {
            Ok(None) => Ok(self),
            Ok(Some(copy)) => {
                self.close().await;
                Ok(Self::on_copy(copy, address, file))
            }
            Err(error) => {
                self.close().await;
                Err(error)
            }
        }
    }

    async fn copy_if_old(&self) -> Result<Option<TemporaryCopy>> {
        let mut db = self.read().await?;
        if migrations::format(&mut db).await? == migrations::CURRENT_FORMAT {
            return Ok(None);
        }

        // Unlike a copy of the files, this is consistent while an earlier Tandem is writing.
        let copy = TemporaryCopy::empty()?;
        let path = copy.path().display().to_string();
        db.execute("VACUUM INTO $1", params![&path]).await?;
        Ok(Some(copy))
    }

    /// On a failure the store is closed, so that SQLite leaves no files beside it.
    async fn migrated(mut self) -> Result<Self> {
        if let Err(error) = self.migrate().await {
            self.close().await;
            return Err(error);
        }
        Ok(self)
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

        self.was_migrated = old_format > 0;
        if self.was_migrated {
            tracing::info!(old_format, "migrated the store");
        }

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

fn cannot_open(address: &str) -> String {
    let address = describe(address);
    format!("cannot open the store {address} (choose another with --db)")
}

/// Refuses a file that is not a store. A connection that may write would fold the log of another
/// program's database into it on closing, so a file with a log is first read by one that may not.
async fn check_without_changing(path: &Path) -> Result<()> {
    let log = file::with_suffix(path, LOG_SUFFIX);
    if !log.exists() {
        return Ok(());
    }

    let engine = Engine::sqlite_read_only(path);
    let format = async { migrations::format(&mut engine.read().await?).await }.await;
    engine.close().await;

    format?;
    Ok(())
}
