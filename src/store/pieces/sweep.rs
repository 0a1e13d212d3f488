//! Deletes the pieces that no text needs.
//!
//! Pieces have no counts of their users, which every guess of a task would have to lock. A sweep
//! instead marks all that can be reached from the record, and deletes the rest.

use std::collections::{HashMap, HashSet};

use anyhow::Result;

use super::{HASH_MARK, PieceHash, StoredJson, read_piece};
use crate::store::{BATCH, Cell, Db};

/// Each table and column that holds a [`StoredJson`].
pub(super) const COLUMNS: [(&str, &str); 4] = [
    ("sessions", "brief"),
    ("messages", "body"),
    ("exchanges", "request"),
    ("exchanges", "response"),
];

/// The key of the PostgreSQL lock that writers of pieces share, and a sweep takes alone.
const LOCK: i64 = 7_462_637;

impl Db {
    /// Keeps the pieces that this transaction finds from being swept before it names them.
    pub(in crate::store) async fn hold_off_sweeps(&mut self) -> Result<()> {
        if self.is_postgres() {
            self.script(&format!("SELECT pg_advisory_xact_lock_shared({LOCK})"))
                .await?;
        }
        Ok(())
    }

    /// Call it in the transaction that deleted some texts. It reads the whole record.
    pub async fn sweep_pieces(&mut self) -> Result<()> {
        if self.is_postgres() {
            self.script(&format!("SELECT pg_advisory_xact_lock({LOCK})"))
                .await?;
        }

        let needed = self.needed_pieces().await?;

        let mut unneeded_ids = Vec::new();
        self.scan("SELECT id, hash FROM pieces", |row| {
            if !needed.contains(&row.get("hash")?) {
                unneeded_ids.push(Cell::from(row.get::<i64>("id")?));
            }
            Ok(())
        })
        .await?;

        for ids in unneeded_ids.chunks(BATCH) {
            self.rows_in("DELETE FROM pieces WHERE id IN", ids.to_vec())
                .await?;
        }
        Ok(())
    }

    async fn needed_pieces(&mut self) -> Result<HashSet<PieceHash>> {
        let mut lists = HashMap::<PieceHash, _>::new();
        self.scan(
            "SELECT hash, is_list, body FROM pieces WHERE is_list = 1",
            |row| {
                lists.insert(row.get("hash")?, read_piece(&row)?);
                Ok(())
            },
        )
        .await?;

        let mut pending = Vec::new();
        for (table, column) in COLUMNS {
            let sql = format!("SELECT {column} FROM {table} WHERE {column} LIKE '{HASH_MARK}%'");
            self.scan(&sql, |row| {
                pending.extend(row.get::<StoredJson>(column)?.root());
                Ok(())
            })
            .await?;
        }

        let mut needed = HashSet::new();
        while let Some(hash) = pending.pop() {
            needed.insert(hash);
            if let Some(list) = lists.remove(&hash) {
                pending.extend(list.parts());
            }
        }
        Ok(needed)
    }
}
