//! One connection or transaction, on either engine.

use std::sync::Arc;

use anyhow::Result;
use futures_util::TryStreamExt;
use sqlx::{
    AssertSqlSafe, Column as _, Postgres, Row as _, Sqlite, Transaction, TypeInfo, ValueRef,
    pool::PoolConnection,
};

use super::{Cell, FromCell, Row, RowError};

/// Rows in one `INSERT`, which keeps well under both engines' limits on parameters.
pub const BATCH: usize = 250;

/// Runs SQL that is written once for both engines, with the parameters `$1`, `$2`, …
pub enum Db {
    Sqlite(PoolConnection<Sqlite>),
    SqliteTransaction(Transaction<'static, Sqlite>),
    Postgres(PoolConnection<Postgres>),
    PostgresTransaction(Transaction<'static, Postgres>),
}

/// A failure of the database itself, which may pass.
#[derive(Debug, thiserror::Error)]
#[error("the store says: {}", engine_message(.0))]
pub struct StoreFailure(pub(super) sqlx::Error);

/// The engine's own words, without the wrapping that repeats them.
fn engine_message(error: &sqlx::Error) -> String {
    match error.as_database_error() {
        Some(error) => error.message().to_owned(),
        None => error.to_string(),
    }
}

/// Compiles `$body` once for each engine, since sqlx gives each types of its own.
macro_rules! on_engine {
    ($db:expr, |$connection:ident| $body:expr) => {
        match $db {
            Db::Sqlite(held) => on_engine!(@ held, $connection, $body),
            Db::SqliteTransaction(held) => on_engine!(@ held, $connection, $body),
            Db::Postgres(held) => on_engine!(@ held, $connection, $body),
            Db::PostgresTransaction(held) => on_engine!(@ held, $connection, $body),
        }
    };
    (@ $held:ident, $connection:ident, $body:expr) => {{
        let $connection = &mut **$held;
        $body
    }};
}

/// A query with its parameters. SQL is only ever put together from the program's own text and row
/// ids; values travel as parameters.
macro_rules! query {
    ($sql:expr, $params:expr) => {{
        let mut query = sqlx::query(AssertSqlSafe($sql));
        for cell in $params {
            query = match cell {
                Cell::Int(number) => query.bind(*number),
                Cell::Real(number) => query.bind(*number),
                Cell::Text(text) => query.bind(text.as_deref()),
            };
        }
        query
    }};
}

/// An engine's row as a [`Row`]. `$names` keeps the names of the columns for the rows after it.
macro_rules! read_row {
    ($row:expr, $names:expr) => {{
        let columns: &Arc<[String]> = $names.get_or_insert_with(|| {
            let columns = $row.columns().iter();
            columns.map(|column| column.name().to_owned()).collect()
        });

        let mut cells = Vec::with_capacity(columns.len());
        for index in 0..columns.len() {
            cells.push(match $row.try_get_raw(index)?.type_info().name() {
                "INTEGER" | "INT8" => Cell::Int($row.try_get_unchecked(index)?),
                "INT4" => {
                    let number: Option<i32> = $row.try_get_unchecked(index)?;
                    Cell::Int(number.map(i64::from))
                }
                "REAL" | "FLOAT8" => Cell::Real($row.try_get_unchecked(index)?),
                _ => Cell::Text($row.try_get_unchecked(index)?),
            });
        }

        Row {
            columns: columns.clone(),
            cells,
        }
    }};
}

impl Db {
    /// Returns how many rows changed.
    pub async fn execute(&mut self, sql: &str, params: &[Cell]) -> Result<u64> {
        on_engine!(self, |connection| {
            let outcome = query!(sql, params).execute(connection).await;
            Ok(outcome.map_err(StoreFailure)?.rows_affected())
        })
    }

    pub async fn rows(&mut self, sql: &str, params: &[Cell]) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        let mut keep = |row| {
            rows.push(row);
            Ok(())
        };

        self.visit_rows(sql, params, &mut keep).await?;
        Ok(rows)
    }

    /// Hands over each row as it comes, for a result that may be too large to hold.
    pub(super) async fn scan(
        &mut self,
        sql: &str,
        mut visit: impl FnMut(Row) -> Result<()> + Send,
    ) -> Result<()> {
        self.visit_rows(sql, &[], &mut visit).await
    }

    async fn visit_rows(
        &mut self,
        sql: &str,
        params: &[Cell],
        visit: &mut (dyn FnMut(Row) -> Result<()> + Send),
    ) -> Result<()> {
        let mut names = None;

        on_engine!(self, |connection| {
            let mut rows = query!(sql, params).fetch(connection);
            while let Some(row) = rows.try_next().await.map_err(StoreFailure)? {
                visit(read_row!(row, names))?;
            }
        });
        Ok(())
    }

    pub async fn row(&mut self, sql: &str, params: &[Cell]) -> Result<Option<Row>> {
        Ok(self.rows(sql, params).await?.into_iter().next())
    }

    /// The value of a query that gives one row of one column, as `COUNT` and `RETURNING id` do.
    pub async fn value<T: FromCell>(&mut self, sql: &str, params: &[Cell]) -> Result<T> {
        let row = self.row(sql, params).await?.ok_or(RowError::NoRow)?;
        Ok(row.only_value()?)
    }

    /// The values of a query that selects one column.
    pub async fn values<T: FromCell>(&mut self, sql: &str, params: &[Cell]) -> Result<Vec<T>> {
        let rows = self.rows(sql, params).await?;
        Ok(rows.iter().map(Row::only_value).collect::<Result<_, _>>()?)
    }

    /// The value of a query that selects one column, and may give no row.
    pub async fn optional_value<T: FromCell>(
        &mut self,
        sql: &str,
        params: &[Cell],
    ) -> Result<Option<T>> {
        Ok(self.values(sql, params).await?.into_iter().next())
    }

    /// Runs `sql`, which ends in `IN` and has no parameters of its own, for a short list of values.
    pub async fn rows_in(&mut self, sql: &str, values: Vec<Cell>) -> Result<Vec<Row>> {
        if values.is_empty() {
            return Ok(Vec::new());
        }

        let list = self.placeholders(1, values.len());
        self.rows(&format!("{sql} {list}"), &values).await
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
            let sql = format!(
                "INSERT INTO {into} VALUES {} {on_conflict}",
                tuples.join(",")
            );

            on_engine!(&mut *self, |connection| {
                let query = query!(&*sql, batch.iter().flatten());
                query.execute(connection).await.map_err(StoreFailure)?;
            });
        }
        Ok(())
    }

    /// A list of `count` parameters in brackets, of which the first has the number `first`.
    pub(super) fn placeholders(&self, first: usize, count: usize) -> String {
        let list: Vec<String> = if self.is_postgres() {
            (first..first + count)
                .map(|number| format!("${number}"))
                .collect()
        } else {
            // SQLite finds a numbered parameter by a linear search, which long lists cannot afford.
            vec!["?".to_owned(); count]
        };

        format!("({})", list.join(","))
    }

    /// For a transaction that has taken its count of new rows from `before` to `after`. PostgreSQL
    /// keeps the plans that it made for a small table until that is analysed, which would make a
    /// long import quadratic.
    pub async fn note_growth(&mut self, table: &str, before: usize, after: usize) -> Result<()> {
        let magnitude = |rows: usize| rows.max(BATCH).ilog(4);

        if self.is_postgres() && magnitude(after) > magnitude(before) {
            self.script(&format!("ANALYZE (SKIP_LOCKED) {table}"))
                .await?;
        }
        Ok(())
    }

    /// Runs any number of statements, which have no parameters.
    pub(super) async fn script(&mut self, sql: &str) -> Result<()> {
        on_engine!(self, |connection| {
            let script = sqlx::raw_sql(AssertSqlSafe(sql));
            script.execute(connection).await.map_err(StoreFailure)?;
        });
        Ok(())
    }

    pub async fn commit(self) -> Result<()> {
        let outcome = match self {
            Self::SqliteTransaction(transaction) => transaction.commit().await,
            Self::PostgresTransaction(transaction) => transaction.commit().await,
            Self::Sqlite(_) | Self::Postgres(_) => Ok(()),
        };

        Ok(outcome.map_err(StoreFailure)?)
    }

    pub fn is_postgres(&self) -> bool {
        matches!(self, Self::Postgres(_) | Self::PostgresTransaction(_))
    }

    /// A row-locking `clause` where the engine needs one. A SQLite transaction already holds the
    /// whole file.
    pub fn locking(&self, clause: &'static str) -> &'static str {
        match self {
            Self::PostgresTransaction(_) => clause,
            _ => "",
        }
    }
}
