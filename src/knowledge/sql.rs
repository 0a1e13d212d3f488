//! All the SQL of knowledge bases: the tables `documents`, `passages` and `terms`.
//!
//! Deleting a document deletes its passages, and their terms with them.

use std::collections::HashMap;

use anyhow::Result;
use base64::prelude::*;
use serde_json::Value;

use super::{
    ranking::{Occurrence, PassageId, Totals},
    words::Terms,
};
use crate::store::{Cell, Db, Json, Row, RowError, Store, params};

/// A document that is to be stored.
pub struct NewDocument<'a> {
    pub base: &'a str,
    pub source: &'a str,
    pub metadata: &'a Value,
    pub fingerprint: &'a str,
    /// What made its vectors.
    pub model: Option<&'a str>,
}

/// A passage that is to be stored.
pub struct NewPassage<'a> {
    pub text: &'a str,
    pub terms: &'a Terms,
    pub vector: Option<Vec<f32>>,
}

/// A stored passage, with what its document says of it.
pub struct Passage {
    pub source: String,
    pub text: String,
    pub metadata: Value,
}

/// A passage's vector as it is stored: little-endian 32-bit floats, in base 64.
pub struct StoredVector {
    pub passage: PassageId,
    encoded: String,
}

impl StoredVector {
    pub fn decode(&self) -> Result<Vec<f32>> {
        let bytes = BASE64_STANDARD.decode(&self.encoded)?;
        let (parts, _) = bytes.as_chunks();

        Ok(parts.iter().copied().map(f32::from_le_bytes).collect())
    }
}

fn encode_vector(vector: Vec<f32>) -> String {
    let bytes: Vec<u8> = vector.into_iter().flat_map(f32::to_le_bytes).collect();
    BASE64_STANDARD.encode(bytes)
}

const DELETE_DOCUMENT: &str = "DELETE FROM documents WHERE base = $1 AND source = $2";

/// The fingerprint of the document from `source`, if there is one.
pub async fn fingerprint(db: &mut Db, base: &str, source: &str) -> Result<Option<String>> {
    let sql = "SELECT fingerprint FROM documents WHERE base = $1 AND source = $2";
    db.optional_value(sql, params![base, source]).await
}

/// Returns whether there was one.
pub async fn delete_document(store: &Store, base: &str, source: &str) -> Result<bool> {
    let deleted = store
        .execute(DELETE_DOCUMENT, params![base, source])
        .await?;
    Ok(deleted > 0)
}

/// Stores it in the place of an earlier one from its source, and returns its id.
pub async fn replace_document(db: &mut Db, document: NewDocument<'_>) -> Result<i64> {
    let NewDocument { base, source, .. } = document;
    db.execute(DELETE_DOCUMENT, params![base, source]).await?;

    let sql = "INSERT INTO documents (base, source, metadata, fingerprint, model) \
               VALUES ($1, $2, $3, $4, $5) RETURNING id";
    let metadata = Json(document.metadata);
    let row = params![base, source, metadata, document.fingerprint, document.model];
    db.value(sql, row).await
}

pub async fn insert_passage(db: &mut Db, document: i64, passage: NewPassage<'_>) -> Result<()> {
    let length: usize = passage.terms.values().sum();
    let vector = passage.vector.map(encode_vector);

    let sql = "INSERT INTO passages (document, body, length, vector) \
               VALUES ($1, $2, $3, $4) RETURNING id";
    let row = params![document, Json(passage.text), length, vector.as_deref()];
    let id: PassageId = db.value(sql, row).await?;

    let rows: Vec<Vec<Cell>> = passage
        .terms
        .iter()
        .map(|(term, times)| params![term, id, *times].to_vec())
        .collect();
    db.insert("terms (term, passage, times)", &rows).await
}

/// Each document's source with its metadata, in order.
pub async fn sources(db: &mut Db, base: &str) -> Result<Vec<(String, Value)>> {
    let sql = "SELECT source, metadata FROM documents WHERE base = $1 ORDER BY source";
    let rows = db.rows(sql, params![base]).await?;

    let read = |row: &Row| Ok((row.get("source")?, row.json("metadata")?));
    rows.iter().map(read).collect()
}

pub async fn totals(db: &mut Db, base: &str) -> Result<Totals> {
    let sql = "SELECT COUNT(*) AS passages, CAST(COALESCE(SUM(p.length), 0) AS BIGINT) AS terms \
               FROM passages p JOIN documents d ON d.id = p.document WHERE d.base = $1";
    let row = db.row(sql, params![base]).await?;
    let row = row.ok_or(RowError::NoRow)?;

    Ok(Totals {
        passages: row.get("passages")?,
        terms: row.get("terms")?,
    })
}

pub async fn occurrences(db: &mut Db, base: &str, term: &str) -> Result<Vec<Occurrence>> {
    let sql = "SELECT p.id, t.times, p.length \
               FROM passages p JOIN documents d ON d.id = p.document \
               JOIN terms t ON t.passage = p.id WHERE d.base = $1 AND t.term = $2";

    let mut occurrences = Vec::new();
    for row in db.rows(sql, params![base, term]).await? {
        occurrences.push(Occurrence {
            passage: row.get("id")?,
            times: row.get("times")?,
            passage_length: row.get("length")?,
        });
    }
    Ok(occurrences)
}

/// The next page of the vectors that `model` made, in the order of their passages.
pub async fn vectors_after(
    db: &mut Db,
    base: &str,
    model: Option<&str>,
    after: PassageId,
) -> Result<Vec<StoredVector>> {
    let sql = "SELECT p.id, p.vector FROM passages p JOIN documents d ON d.id = p.document \
               WHERE d.base = $1 AND d.model = $2 AND p.id > $3 AND p.vector IS NOT NULL \
               ORDER BY p.id LIMIT 1000";

    let mut vectors = Vec::new();
    for row in db.rows(sql, params![base, model, after]).await? {
        vectors.push(StoredVector {
            passage: row.get("id")?,
            encoded: row.get("vector")?,
        });
    }
    Ok(vectors)
}

/// Those of a short list of passages that still exist.
pub async fn passages(db: &mut Db, ids: &[PassageId]) -> Result<HashMap<PassageId, Passage>> {
    let sql = "SELECT p.id, d.source, p.body, d.metadata \
               FROM passages p JOIN documents d ON d.id = p.document WHERE p.id IN";
    let ids = ids.iter().copied().map(Cell::from).collect();

    let mut passages = HashMap::new();
    for row in db.rows_in(sql, ids).await? {
        let passage = Passage {
            source: row.get("source")?,
            text: row.json("body")?,
            metadata: row.json("metadata")?,
        };
        passages.insert(row.get("id")?, passage);
    }
    Ok(passages)
}
