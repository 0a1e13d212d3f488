//! Copies a whole store, from one moment of it, into an empty one on either engine.
//!
//! A copy that is cut short must not pass for a store. So its tables are made in the transaction
//! that fills them, and a new file gets its name only when it is whole.

use std::{fs, path::Path};

use anyhow::{Context, Result};

use super::{Cell, Db, Row, Store, address::Address, describe, engine::Engine, file, migrations};
use crate::text::{
    invalid, links,
    sqlite_file::{JOURNAL_SUFFIX, LOG_SUFFIX, is_kept_beside_a_store},
};

const ROWS_AT_ONCE: usize = 250;
/// What a new file's name ends in until the copy is whole.
const PARTIAL_SUFFIX: &str = ".tandem-partial";

/// A table that is copied. Claims and seats are not, since they belong to running processes.
struct Table {
    name: &'static str,
    key: Key,
    /// Those that are not in the key.
    columns: &'static str,
}

enum Key {
    /// The column `id`, which the engine counts up.
    Serial,
    Columns(&'static str),
}

/// Parents come before the tables that refer to them.
const TABLES: [Table; 17] = [
    Table {
        name: "sessions",
        key: Key::Columns("id"),
        columns: "title, agent, mode, model, parent, updated_at, kind, brief, effort",
    },
    Table {
        name: "messages",
        key: Key::Columns("session, position"),
        columns: "body, words, created_at",
    },
    Table {
        name: "inputs",
        key: Key::Serial,
        columns: "text, session",
    },
    Table {
        name: "exchanges",
        key: Key::Serial,
        columns: "owner, position, body, request, response",
    },
    Table {
        name: "pieces",
        key: Key::Serial,
        columns: "hash, is_list, body",
    },
    Table {
        name: "tasks",
        key: Key::Serial,
        columns: "name, version, weights, weighed_at, file, has_old_results",
    },
    Table {
        name: "task_versions",
        key: Key::Columns("task, version"),
        columns: "spec, changes, created_at",
    },
    Table {
        name: "items",
        key: Key::Serial,
        columns: "task, name, input, status, result, confidence, wanted, asked_since, \
                  needs_model, gold, flagged, place, addition, removed, self_ruled",
    },
    Table {
        name: "entries",
        key: Key::Serial,
        columns: "task, item, kind, source, version, body, created_at, origin, outdated",
    },
    Table {
        name: "leases",
        key: Key::Columns("item, person"),
        columns: "task, started_at, expires_at, shown, draft",
    },
    Table {
        name: "tallies",
        key: Key::Columns("task, name, shard"),
        columns: "amount",
    },
    Table {
        name: "additions",
        key: Key::Serial,
        columns: "task, file",
    },
    Table {
        name: "exclusions",
        key: Key::Columns("task, person"),
        columns: "",
    },
    Table {
        name: "assignments",
        key: Key::Columns("task, person, item"),
        columns: "",
    },
    Table {
        name: "documents",
        key: Key::Serial,
        columns: "base, source, metadata, fingerprint, model",
    },
    Table {
        name: "passages",
        key: Key::Serial,
        columns: "document, body, length, vector",
    },
    Table {
        name: "terms",
        key: Key::Columns("term, passage"),
        columns: "times",
    },
];

/// The columns that hold fractions, and may be null.
const REAL_COLUMNS: [&str; 1] = ["confidence"];
/// The columns that hold whole numbers, and may be null.
const INTEGER_COLUMNS: [&str; 1] = ["addition"];

/// How many rows of each table were copied.
pub type RowCounts = Vec<(&'static str, usize)>;

impl Store {
    /// If it fails, the target stays as it was.
    pub async fn copy_to(&self, target: &str) -> Result<RowCounts> {
        let copied = async {
            if target.ends_with('/') && !target.contains("://") {
                return Err(invalid!("that is a folder; give a file's name"));
            }

            match Address::parse(target)? {
                Address::File(path) if is_kept_beside_a_store(path) => {
                    Err(invalid!("that is part of a store; choose another name"))
                }
                Address::File(path) if path.exists() && !path.is_file() => {
                    Err(invalid!("that is not a plain file; give a file's name"))
                }
                Address::File(path) if is_missing_or_empty(path) => {
                    self.copy_to_new_file(path).await
                }
                _ => self.copy_into(Self::connect(target).await?).await,
            }
        };

        copied
            .await
            .with_context(|| format!("cannot copy to {}", describe(target)))
    }

    async fn copy_to_new_file(&self, path: &Path) -> Result<RowCounts> {
        let path = links::target(path)?;
        let partial = file::with_suffix(&path, PARTIAL_SUFFIX);

        let is_in_the_way =
            |source: &Path| file::overlap(source, &path) || file::overlap(source, &partial);
        if self.file.as_deref().is_some_and(is_in_the_way) {
            return Err(invalid!(
                "its files would replace the source's; choose another name"
            ));
        }

        let _lock = start_partial_file(&partial)?;
        match self.copy_into(Self::on(Engine::sqlite(&partial))).await {
            Ok(counts) => {
                rename_durably(&partial, &path)?;
                Ok(counts)
            }
            Err(error) => {
                if let Err(cause) = fs::remove_file(&partial) {
                    tracing::warn!("a partial copy was left behind: {cause}");
                }
                Err(error)
            }
        }
    }

    async fn copy_into(&self, target: Self) -> Result<RowCounts> {
        let copied = async {
            let mut from = self.engine.snapshot().await?;
            let mut to = target.write().await?;

            migrations::run(&mut to).await?;
            let counts = copy_tables(&mut from, &mut to).await?;
            to.commit().await?;

            target.engine.use_write_ahead_log().await?;
            Ok(counts)
        };

        let copied = copied.await;
        target.close().await;
        copied
    }
}

/// Makes an empty file, in the place of what a killed copy may have left. It is locked for as long
/// as the result is kept.
fn start_partial_file(path: &Path) -> Result<fs::File> {
    let in_use = "another copy to it is under way";

    if let Ok(leftover) = path.symlink_metadata() {
        if leftover.is_file() {
            fs::File::open(path)?.try_lock().context(in_use)?;
        }
        // SQLite discards the leftover's journal, once it finds the file empty.
        fs::remove_file(path)?;
    }

    let file = file::create(path)?;
    file.try_lock().context(in_use)?;
    Ok(file)
}

fn is_missing_or_empty(path: &Path) -> bool {
    match path.metadata() {
        Ok(metadata) => metadata.len() == 0,
        Err(_) => true,
    }
}

fn rename_durably(from: &Path, to: &Path) -> Result<()> {
    // The log of a store that once had this name would be read as part of the new one.
    for suffix in [LOG_SUFFIX, JOURNAL_SUFFIX] {
        let stale = file::with_suffix(to, suffix);
        if stale.exists() {
            fs::remove_file(stale)?;
        }
    }

    fs::rename(from, to)?;
    if let Some(folder) = to.parent() {
        fs::File::open(folder)?.sync_all()?;
    }
    Ok(())
}

async fn copy_tables(from: &mut Db, to: &mut Db) -> Result<RowCounts> {
    for Table { name, .. } in &TABLES {
        let any_row = to
            .row(&format!("SELECT 1 FROM {name} LIMIT 1"), &[])
            .await?;
        if any_row.is_some() {
            return Err(invalid!(
                "the target store is not empty; give a new file, or an empty database"
            ));
        }
    }

    let mut counts = Vec::new();
    for table in &TABLES {
        counts.push((table.name, table.copy_rows(from, to).await?));
        table.continue_ids(to).await?;
    }
    Ok(counts)
}

impl Table {
    fn key_columns(&self) -> &'static str {
        match self.key {
            Key::Serial => "id",
            Key::Columns(columns) => columns,
        }
    }

    fn all_columns(&self) -> String {
        if self.columns.is_empty() {
            return self.key_columns().to_owned();
        }
        format!("{}, {}", self.key_columns(), self.columns)
    }

    /// Copies a page at a time, in the order of the key. Returns how many rows there were.
    async fn copy_rows(&self, from: &mut Db, to: &mut Db) -> Result<usize> {
        let into = format!("{} ({})", self.name, self.all_columns());
        let mut last_key = Vec::new();
        let mut count = 0;

        loop {
            let rows = self.page_after(from, &last_key).await?;
            let Some(last) = rows.last() else {
                return Ok(count);
            };

            last_key.clear();
            for column in self.key_columns().split(", ") {
                last_key.push(last.cell(column)?.clone());
            }

            count += rows.len();
            let rows: Vec<Vec<Cell>> = rows.into_iter().map(with_typed_nulls).collect();
            to.insert(&into, &rows).await?;
        }
    }

    async fn page_after(&self, db: &mut Db, last_key: &[Cell]) -> Result<Vec<Row>> {
        let key = self.key_columns();
        let mut sql = format!("SELECT {} FROM {}", self.all_columns(), self.name);

        if !last_key.is_empty() {
            sql += &format!(" WHERE ({key}) > {}", db.placeholders(1, last_key.len()));
        }
        sql += &format!(" ORDER BY {key} LIMIT {ROWS_AT_ONCE}");

        db.rows(&sql, last_key).await
    }

    /// PostgreSQL does not notice ids that it did not give out itself.
    async fn continue_ids(&self, db: &mut Db) -> Result<()> {
        if db.is_postgres() && matches!(self.key, Key::Serial) {
            let table = self.name;
            let sequence = format!("pg_get_serial_sequence('{table}', 'id')");
            db.script(&format!("SELECT setval({sequence}, MAX(id)) FROM {table}"))
                .await?;
        }
        Ok(())
    }
}

/// SQLite's null has no type and is read as text, but PostgreSQL wants the column's.
fn with_typed_nulls(mut row: Row) -> Vec<Cell> {
    for (column, cell) in row.columns.iter().zip(&mut row.cells) {
        if cell.is_null() && REAL_COLUMNS.contains(&column.as_str()) {
            *cell = Cell::Real(None);
        } else if cell.is_null() && INTEGER_COLUMNS.contains(&column.as_str()) {
            *cell = Cell::Int(None);
        }
    }
    row.cells
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn every_column_is_copied() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("t.db");
        let store = Store::open(path.to_str().unwrap()).await.unwrap();
        let sql = "SELECT t.name || ': ' || GROUP_CONCAT(c.name, ', ') \
                   FROM sqlite_master t, pragma_table_info(t.name) c \
                   WHERE t.type = 'table' AND t.name NOT IN ('migrations', 'claims', 'seats') \
                   GROUP BY t.name ORDER BY t.name";

        let stored: Vec<String> = store.read().await.unwrap().values(sql, &[]).await.unwrap();

        let mut listed = TABLES.map(|table| format!("{}: {}", table.name, table.all_columns()));
        listed.sort();
        assert_eq!(stored, listed);
    }
}
