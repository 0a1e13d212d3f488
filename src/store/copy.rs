//! Copies a whole store, from one moment of it, into an empty one on either engine.

use anyhow::Result;

use super::{Cell, Db, Store};
use crate::text::invalid;

const PAGE: usize = 250;

/// Each table, parents first, with how many of its first columns are its key.
const TABLES: [(&str, usize, &str); 13] = [
    (
        "sessions",
        1,
        "id, title, agent, mode, model, parent, updated_at, kind, brief, effort",
    ),
    ("messages", 2, "session, position, body, words, created_at"),
    ("inputs", 1, "id, text"),
    ("exchanges", 1, "id, owner, position, body"),
    (
        "tasks",
        1,
        "id, name, version, weights, weighed_at, file, has_old_results",
    ),
    (
        "task_versions",
        2,
        "task, version, spec, changes, created_at",
    ),
    (
        "items",
        1,
        "id, task, name, input, status, result, confidence, wanted, asked_since, needs_model, gold, flagged, place",
    ),
    (
        "entries",
        1,
        "id, task, item, kind, source, version, body, created_at, origin",
    ),
    (
        "leases",
        2,
        "item, person, task, started_at, expires_at, shown, draft",
    ),
    ("tallies", 3, "task, name, shard, amount"),
    (
        "documents",
        1,
        "id, base, source, metadata, fingerprint, model",
    ),
    ("passages", 1, "id, document, body, length, vector"),
    ("terms", 2, "term, passage, times"),
];

impl Store {
    /// Returns how many rows each table has. If it fails, `target` stays empty.
    pub async fn copy_to(&self, target: &Self) -> Result<Vec<(&'static str, usize)>> {
        let (mut from, mut to, mut counts) =
            (self.snapshot().await?, target.write().await?, Vec::new());
        for (table, ..) in TABLES {
            if to
                .row(&format!("SELECT 1 FROM {table} LIMIT 1"), &[])
                .await?
                .is_some()
            {
                return Err(invalid!(
                    "the target store is not empty; give a new file, or an empty database"
                ));
            }
        }
        for (table, key, columns) in TABLES {
            counts.push((
                table,
                copy_table(&mut from, &mut to, table, key, columns).await?,
            ));
            if to.is_postgres() && columns.starts_with("id,") && table != "sessions" {
                to.rows(
                    &format!("SELECT setval(pg_get_serial_sequence('{table}', 'id'), MAX(id)) FROM {table}"),
                    &[],
                )
                .await?;
            }
        }
        to.commit().await?;
        Ok(counts)
    }
}

async fn copy_table(
    from: &mut Db,
    to: &mut Db,
    table: &str,
    key: usize,
    columns: &str,
) -> Result<usize> {
    let order = columns.split(", ").take(key).collect::<Vec<_>>().join(", ");
    let real = columns
        .split(", ")
        .position(|column| column == "confidence");
    let (mut after, mut copied) = (Vec::<Cell>::new(), 0);
    loop {
        let beyond = if after.is_empty() {
            String::new()
        } else {
            format!("WHERE ({order}) > {}", from.placeholders(1, key))
        };
        let rows = from
            .rows(
                &format!("SELECT {columns} FROM {table} {beyond} ORDER BY {order} LIMIT {PAGE}"),
                &after,
            )
            .await?;
        let Some(last) = rows.last() else {
            return Ok(copied);
        };
        (after, copied) = (last.0[..key].to_vec(), copied + rows.len());
        // SQLite's null has no type, and PostgreSQL wants one.
        let typed = |mut row: super::Row| {
            real.into_iter()
                .for_each(|column| row.0[column] = Cell::Real(row.real(column)));
            row.0
        };
        to.insert(
            &format!("{table} ({columns})"),
            &rows.into_iter().map(typed).collect::<Vec<_>>(),
        )
        .await?;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn every_column_is_copied() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(folder.path().join("t.db").to_str().unwrap())
            .await
            .unwrap();
        let sql = "SELECT t.name || ': ' || GROUP_CONCAT(c.name, ', ') FROM sqlite_master t, pragma_table_info(t.name) c \
                   WHERE t.type = 'table' AND t.name NOT IN ('migrations', 'claims', 'seats') GROUP BY t.name ORDER BY t.name";
        let mut listed = TABLES.map(|(table, _, columns)| format!("{table}: {columns}"));
        listed.sort();
        assert_eq!(
            store
                .rows(sql, &[])
                .await
                .unwrap()
                .iter()
                .map(|row| row.text(0))
                .collect::<Vec<_>>(),
            listed
        );
    }
}
