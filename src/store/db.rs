//! One connection or transaction, on either engine.

use anyhow::Result;
use sqlx::{
    AssertSqlSafe, Postgres, Row as _, Sqlite, Transaction, TypeInfo, ValueRef,
    pool::PoolConnection,
};

use super::{Cell, Row};

/// Rows in one `INSERT`, which keeps well under both engines' limits on parameters.
pub const BATCH: usize = 250;

pub enum Db {
    Sqlite(PoolConnection<Sqlite>),
    SqliteWrite(Transaction<'static, Sqlite>),
    Postgres(PoolConnection<Postgres>),
    PostgresWrite(Transaction<'static, Postgres>),
}

/// Compiles `$body` once for each engine.
macro_rules! on_engine {
    ($db:expr, |$connection:ident| $body:expr) => {
        match $db {
            Db::Sqlite(held) => on_engine!(@ held, $connection, $body),
            Db::SqliteWrite(held) => on_engine!(@ held, $connection, $body),
            Db::Postgres(held) => on_engine!(@ held, $connection, $body),
            Db::PostgresWrite(held) => on_engine!(@ held, $connection, $body),
        }
    };
    (@ $held:ident, $connection:ident, $body:expr) => {{
        let $connection = &mut **$held;
        $body
    }};
}

/// SQL is only ever put together from the program's own text and row ids; values travel as parameters.
macro_rules! bound {
    ($sql:expr, $params:expr) => {
        $params
            .into_iter()
            .fold(sqlx::query(AssertSqlSafe($sql)), |query, cell| match cell {
                Cell::Int(number) => query.bind(*number),
                Cell::Real(number) => query.bind(*number),
                Cell::Text(text) => query.bind(text.as_deref()),
            })
    };
}

macro_rules! cells {
    ($row:expr) => {
        (0..$row.len())
            .map(|column| {
                Ok(match $row.try_get_raw(column)?.type_info().name() {
                    "INTEGER" | "INT8" => Cell::Int($row.try_get_unchecked(column)?),
                    "INT4" => Cell::Int(
                        $row.try_get_unchecked::<Option<i32>, _>(column)?
                            .map(i64::from),
                    ),
                    "REAL" | "FLOAT8" => Cell::Real($row.try_get_unchecked(column)?),
                    _ => Cell::Text($row.try_get_unchecked(column)?),
                })
            })
            .collect::<sqlx::Result<_>>()
            .map(Row)
    };
}

impl Db {
    /// Returns how many rows changed.
    pub async fn execute(&mut self, sql: &str, params: &[Cell]) -> Result<u64> {
        on_engine!(self, |connection| Ok(bound!(sql, params)
            .execute(connection)
            .await
            .map_err(plain)?
            .rows_affected()))
    }

    pub async fn rows(&mut self, sql: &str, params: &[Cell]) -> Result<Vec<Row>> {
        on_engine!(self, |connection| {
            let rows = bound!(sql, params)
                .fetch_all(connection)
                .await
                .map_err(plain)?;
            Ok(rows
                .iter()
                .map(|row| cells!(row))
                .collect::<sqlx::Result<_>>()?)
        })
    }

    pub async fn row(&mut self, sql: &str, params: &[Cell]) -> Result<Option<Row>> {
        Ok(self.rows(sql, params).await?.into_iter().next())
    }

    /// The first column of the first row, or 0.
    pub async fn int(&mut self, sql: &str, params: &[Cell]) -> Result<i64> {
        Ok(self.row(sql, params).await?.map_or(0, |row| row.int(0)))
    }

    /// Inserts many rows `into` a `table (columns)`, in few statements.
    pub async fn insert(&mut self, into: &str, rows: &[Vec<Cell>]) -> Result<()> {
        self.insert_or(into, rows, "").await
    }

    /// [`Self::insert`] with an `ON CONFLICT` clause.
    pub async fn insert_or(
        &mut self,
        into: &str,
        rows: &[Vec<Cell>],
        on_conflict: &str,
    ) -> Result<()> {
        for batch in rows.chunks(BATCH) {
            let width = batch[0].len();
            let tuples: Vec<String> = (0..batch.len())
                .map(|row| self.placeholders(1 + row * width, width))
                .collect();
            let (sql, cells) = (
                format!(
                    "INSERT INTO {into} VALUES {} {on_conflict}",
                    tuples.join(",")
                ),
                batch.iter().flatten(),
            );
            on_engine!(&mut *self, |connection| bound!(&*sql, cells)
                .execute(connection)
                .await
                .map(drop)
                .map_err(plain))?;
        }
        Ok(())
    }

    /// Runs `sql`, which ends in `IN` and has no parameters of its own, for a short list of values.
    pub async fn rows_in(&mut self, sql: &str, values: Vec<Cell>) -> Result<Vec<Row>> {
        if values.is_empty() {
            return Ok(Vec::new());
        }
        self.rows(
            &format!("{sql} {}", self.placeholders(1, values.len())),
            &values,
        )
        .await
    }

    /// SQLite finds a numbered parameter by a linear search, which long statements cannot afford.
    pub(super) fn placeholders(&self, first: usize, count: usize) -> String {
        let one = |number| {
            if self.is_postgres() {
                format!("${number}")
            } else {
                "?".to_owned()
            }
        };
        format!(
            "({})",
            (first..first + count)
                .map(one)
                .collect::<Vec<_>>()
                .join(",")
        )
    }

    /// For a transaction that has taken its count of new rows from `before` to `after`. PostgreSQL keeps the plans
    /// that it made for a small table until that is analysed, which would make a long import quadratic.
    pub async fn note_growth(&mut self, table: &str, before: usize, after: usize) -> Result<()> {
        let magnitude = |rows: usize| rows.max(BATCH).ilog(4);
        if self.is_postgres() && magnitude(after) > magnitude(before) {
            self.script(&format!("ANALYZE (SKIP_LOCKED) {table}"))
                .await?;
        }
        Ok(())
    }

    pub(super) async fn script(&mut self, sql: &str) -> Result<()> {
        on_engine!(self, |connection| sqlx::raw_sql(AssertSqlSafe(sql))
            .execute(connection)
            .await
            .map(drop)
            .map_err(plain))
    }

    pub async fn commit(self) -> Result<()> {
        match self {
            Self::SqliteWrite(transaction) => transaction.commit().await.map_err(plain),
            Self::PostgresWrite(transaction) => transaction.commit().await.map_err(plain),
            Self::Sqlite(_) | Self::Postgres(_) => Ok(()),
        }
    }

    pub fn is_postgres(&self) -> bool {
        matches!(self, Self::Postgres(_) | Self::PostgresWrite(_))
    }

    /// A row-locking `clause` where the engine needs one. A SQLite transaction already holds the whole file.
    pub fn locking(&self, clause: &'static str) -> &'static str {
        if matches!(self, Self::PostgresWrite(_)) {
            clause
        } else {
            ""
        }
    }
}

/// A failure of the database itself, which may pass. It has the engine's own words, once.
#[derive(Debug, thiserror::Error)]
#[error("the store says: {0}")]
pub struct StoreFailure(String);

pub(super) fn plain(error: sqlx::Error) -> anyhow::Error {
    let words = error
        .as_database_error()
        .map_or_else(|| error.to_string(), |error| error.message().to_owned());
    StoreFailure(words).into()
}
