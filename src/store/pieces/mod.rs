//! Stores long JSON so that no passage is kept twice.
//!
//! Consecutive requests share nearly all their bytes, and so do a task's guesses. So a long text is
//! cut into pieces ([`tree`]), each piece is stored under its hash, and the text's own column holds
//! only the hash of the tree's root. Writing goes down from the root, and stops wherever a piece is
//! stored already: a request that adds one message to the last adds a few rows. Pieces are only
//! ever added, until [`sweep`] finds those that nothing names.

mod sweep;
mod tree;

use std::collections::HashSet;

use anyhow::{Context, Result};
use serde::{Serialize, de::DeserializeOwned};

use self::tree::{Piece, PieceHash, Pieces};
use super::{BATCH, Cell, Db, FromCell, Row, params};
use crate::work;

/// Shorter JSON stays in its own column, in bytes.
pub(super) const SHORTEST_SPLIT: usize = 512;
/// Longer JSON is cut on a thread of its own, in bytes.
const LONGEST_SPLIT_IN_PLACE: usize = 64 * 1024;
/// What a column starts with if it names a piece. No JSON does.
const HASH_MARK: char = '#';

/// The content of a column that may hold long JSON.
#[derive(Debug, Clone, PartialEq)]
pub enum StoredJson {
    Inline(String),
    InPieces(PieceHash),
}

impl StoredJson {
    fn root(&self) -> Option<PieceHash> {
        match self {
            Self::Inline(_) => None,
            Self::InPieces(root) => Some(*root),
        }
    }
}

impl From<&StoredJson> for Cell {
    fn from(stored: &StoredJson) -> Self {
        match stored {
            StoredJson::Inline(json) => json.into(),
            StoredJson::InPieces(root) => Self::Text(Some(format!("{HASH_MARK}{root}"))),
        }
    }
}

impl FromCell for StoredJson {
    const EXPECTED: &'static str = "JSON or a hash";

    fn from_cell(cell: &Cell) -> Option<Self> {
        let text = String::from_cell(cell)?;
        match text.strip_prefix(HASH_MARK) {
            Some(hash) => PieceHash::parse(hash).map(Self::InPieces),
            None => Some(Self::Inline(text)),
        }
    }
}

impl From<&PieceHash> for Cell {
    fn from(hash: &PieceHash) -> Self {
        Self::Text(Some(hash.to_string()))
    }
}

impl FromCell for PieceHash {
    const EXPECTED: &'static str = "a hash";

    fn from_cell(cell: &Cell) -> Option<Self> {
        Self::parse(&String::from_cell(cell)?)
    }
}

impl Db {
    /// Returns what to put in the value's column, within this same transaction. That column must
    /// be among [`sweep::COLUMNS`].
    pub async fn store_json(&mut self, value: &impl Serialize) -> Result<StoredJson> {
        self.store_json_text(serde_json::to_string(value)?).await
    }

    pub(super) async fn store_json_text(&mut self, json: String) -> Result<StoredJson> {
        if json.len() < SHORTEST_SPLIT {
            return Ok(StoredJson::Inline(json));
        }

        let is_quick = json.len() <= LONGEST_SPLIT_IN_PLACE;
        let split = move || {
            let mut pieces = Pieces::default();
            let root = pieces.split(&json);
            (pieces, root)
        };
        let (pieces, root) = if is_quick {
            split()
        } else {
            work::blocking(split).await?
        };

        self.hold_off_sweeps().await?;
        self.insert_new_pieces(pieces, root).await?;
        Ok(StoredJson::InPieces(root))
    }

    pub async fn load_json<T: DeserializeOwned + Send + 'static>(
        &mut self,
        stored: StoredJson,
    ) -> Result<T> {
        let mut values = self.load_all_json(vec![stored]).await?;
        values.pop().context("a stored value was not read")
    }

    /// Reads many values in a few queries.
    pub async fn load_all_json<T: DeserializeOwned + Send + 'static>(
        &mut self,
        stored: Vec<StoredJson>,
    ) -> Result<Vec<T>> {
        let roots = stored.iter().filter_map(StoredJson::root).collect();
        let pieces = self.load_pieces(roots).await?;

        work::blocking(move || {
            stored
                .into_iter()
                .map(|stored| parse(stored, &pieces))
                .collect()
        })
        .await?
    }

    /// Goes down the tree a level at a time. A piece that is stored has all its parts stored too.
    async fn insert_new_pieces(&mut self, mut pieces: Pieces, root: PieceHash) -> Result<()> {
        let mut level = vec![root];

        while !level.is_empty() {
            let mut stored = HashSet::<PieceHash>::new();
            for row in self.piece_rows("hash", &level).await? {
                stored.insert(row.get("hash")?);
            }

            let mut rows = Vec::new();
            let mut next_level = Vec::new();
            for hash in level.iter().filter(|hash| !stored.contains(hash)) {
                // A piece that occurs twice in the text is there to be taken only once.
                if let Some(piece) = pieces.0.remove(hash) {
                    next_level.extend(piece.parts());
                    rows.push(piece_cells(hash, &piece));
                }
            }

            self.insert("pieces (hash, is_list, body)", &rows).await?;
            level = next_level;
        }
        Ok(())
    }

    async fn load_pieces(&mut self, roots: Vec<PieceHash>) -> Result<Pieces> {
        let mut pieces = Pieces::default();
        let mut asked = HashSet::new();
        let mut level = roots;

        while !level.is_empty() {
            level.retain(|hash| asked.insert(*hash));
            let rows = self.piece_rows("is_list, body", &level).await?;

            level.clear();
            for row in rows {
                let piece = read_piece(&row)?;
                level.extend(piece.parts());
                pieces.add(piece);
            }
        }
        Ok(pieces)
    }

    async fn piece_rows(&mut self, columns: &str, hashes: &[PieceHash]) -> Result<Vec<Row>> {
        let sql = format!("SELECT {columns} FROM pieces WHERE hash IN");
        let mut rows = Vec::new();

        for batch in hashes.chunks(BATCH) {
            let hashes = batch.iter().map(Cell::from).collect();
            rows.extend(self.rows_in(&sql, hashes).await?);
        }
        Ok(rows)
    }
}

fn parse<T: DeserializeOwned>(stored: StoredJson, pieces: &Pieces) -> Result<T> {
    let json = match stored {
        StoredJson::Inline(json) => json,
        StoredJson::InPieces(root) => pieces.join(root).context(
            "the store lacks part of a text: it is damaged, or the text was just deleted",
        )?,
    };

    serde_json::from_str(&json).context("the store holds a damaged value")
}

fn piece_cells(hash: &PieceHash, piece: &Piece) -> Vec<Cell> {
    match piece {
        Piece::Text(text) => params![hash, false, text].to_vec(),
        Piece::List(parts) => {
            let parts: Vec<String> = parts.iter().map(PieceHash::to_string).collect();
            params![hash, true, &parts.join(" ")].to_vec()
        }
    }
}

fn read_piece(row: &Row) -> Result<Piece> {
    let body: String = row.get("body")?;
    let is_list: bool = row.get("is_list")?;
    if !is_list {
        return Ok(Piece::Text(body));
    }

    let parts: Option<Vec<PieceHash>> = body.split(' ').map(PieceHash::parse).collect();
    parts
        .map(Piece::List)
        .context("the store holds a damaged list of pieces")
}

#[cfg(test)]
mod tests {
    use crate::store::Store;

    fn long_text() -> String {
        (0..3000).map(|number| format!("{number} \0é")).collect()
    }

    #[tokio::test]
    async fn a_value_that_is_stored_twice_adds_no_piece() {
        let (store, _folder) = Store::scratch().await;
        let mut db = store.write().await.unwrap();
        let count = "SELECT COUNT(*) FROM pieces";

        db.store_json(&long_text()).await.unwrap();
        let after_first: usize = db.value(count, &[]).await.unwrap();
        let stored = db.store_json(&long_text()).await.unwrap();

        assert!(after_first > 1);
        assert_eq!(db.value::<usize>(count, &[]).await.unwrap(), after_first);
        assert_eq!(db.load_json::<String>(stored).await.unwrap(), long_text());
    }

    #[tokio::test]
    async fn a_changed_piece_is_an_error_rather_than_other_text() {
        let (store, _folder) = Store::scratch().await;
        let mut db = store.write().await.unwrap();
        let stored = db.store_json(&long_text()).await.unwrap();

        let damage = "UPDATE pieces SET body = REPLACE(body, '1234 ', '4321 ') WHERE is_list = 0";
        db.execute(damage, &[]).await.unwrap();

        let error = db.load_json::<String>(stored).await.unwrap_err();
        assert!(error.to_string().contains("damaged"), "{error}");
    }
}
