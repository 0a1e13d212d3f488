//! Knowledge bases: documents in the store, found by BM25 and, where there are vectors, by those too.

use std::collections::HashMap;

use anyhow::Result;
use base64::prelude::*;
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::words;
use crate::{
    store::{Cell, Json, Store, params},
    text::{digest, json},
};

/// BM25's usual settings, and reciprocal rank fusion's.
const SATURATION: f64 = 1.2;
const LENGTH_WEIGHT: f64 = 0.75;
const FUSION: f64 = 60.0;
const CANDIDATES: usize = 200;
const MOST_TERMS: usize = 64;

pub struct Document {
    pub source: String,
    pub metadata: Value,
    pub passages: Vec<String>,
}

impl Document {
    pub fn new(source: String, text: &str, metadata: Value) -> Self {
        Self {
            source,
            metadata,
            passages: words::passages(text),
        }
    }

    fn fingerprint(&self, model: Option<&str>) -> String {
        digest(&json!([self.passages, self.metadata, model]).to_string())
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Hit {
    pub source: String,
    pub text: String,
    pub metadata: Value,
    pub score: f64,
}

pub struct Base<'a> {
    pub store: &'a Store,
    pub name: &'a str,
    /// The embedding model, if there is one.
    pub model: Option<&'a str>,
}

impl Base<'_> {
    pub async fn has(&self, document: &Document) -> Result<bool> {
        let sql = "SELECT 1 FROM documents WHERE base = $1 AND source = $2 AND fingerprint = $3";
        Ok(!self
            .store
            .rows(
                sql,
                params![
                    self.name,
                    &document.source,
                    &document.fingerprint(self.model)
                ],
            )
            .await?
            .is_empty())
    }

    /// Stores all of them or none, each in the place of an earlier one from its source. `vectors` has one for each passage, or none.
    pub async fn add(&self, documents: &[Document], vectors: Vec<Vec<f32>>) -> Result<()> {
        let (mut db, mut vectors) = (self.store.write().await?, vectors.into_iter());
        for document in documents {
            db.execute(
                "DELETE FROM documents WHERE base = $1 AND source = $2",
                params![self.name, &document.source],
            )
            .await?;
            let sql = "INSERT INTO documents (base, source, metadata, fingerprint, model) VALUES ($1, $2, $3, $4, $5) RETURNING id";
            let id = db
                .int(
                    sql,
                    params![
                        self.name,
                        &document.source,
                        Json(&document.metadata),
                        &document.fingerprint(self.model),
                        self.model
                    ],
                )
                .await?;
            for text in &document.passages {
                let vector = vectors.next().map(|vector| {
                    BASE64_STANDARD.encode(
                        vector
                            .iter()
                            .flat_map(|part| part.to_le_bytes())
                            .collect::<Vec<_>>(),
                    )
                });
                let terms = words::terms(text);
                let sql = "INSERT INTO passages (document, body, length, vector) VALUES ($1, $2, $3, $4) RETURNING id";
                let passage = db
                    .int(
                        sql,
                        params![
                            id,
                            Json(text),
                            terms.values().sum::<usize>(),
                            vector.as_deref()
                        ],
                    )
                    .await?;
                let rows: Vec<Vec<Cell>> = terms
                    .iter()
                    .map(|(term, times)| params![term, passage, *times].to_vec())
                    .collect();
                db.insert("terms (term, passage, times)", &rows).await?;
            }
        }
        db.commit().await
    }

    pub async fn remove(&self, source: &str) -> Result<bool> {
        Ok(self
            .store
            .execute(
                "DELETE FROM documents WHERE base = $1 AND source = $2",
                params![self.name, source],
            )
            .await?
            > 0)
    }

    pub async fn sources(&self) -> Result<Vec<(String, Value)>> {
        let rows = self
            .store
            .rows(
                "SELECT source, metadata FROM documents WHERE base = $1 ORDER BY source",
                params![self.name],
            )
            .await?;
        rows.iter()
            .map(|row| Ok((row.text(0), row.json(1)?)))
            .collect()
    }

    /// The best passages of the documents whose metadata has all of `filter`.
    pub async fn search(
        &self,
        query: &str,
        vector: Option<&[f32]>,
        filter: &Map<String, Value>,
        limit: usize,
    ) -> Result<Vec<Hit>> {
        let mut rankings = vec![self.by_terms(query).await?];
        if let Some(vector) = vector {
            rankings.push(self.by_vector(vector).await?);
        }
        let mut fused = HashMap::<i64, f64>::new();
        for (rank, passage) in rankings
            .into_iter()
            .flat_map(|scores| best_first(scores).into_iter().enumerate())
        {
            *fused.entry(passage.0).or_default() += 1.0 / (FUSION + 1.0 + rank as f64);
        }
        let (mut db, mut hits) = (self.store.read().await?, Vec::new());
        for batch in best_first(fused).chunks(CANDIDATES) {
            let sql = "SELECT p.id, d.source, p.body, d.metadata FROM passages p JOIN documents d ON d.id = p.document WHERE p.id IN";
            let rows = db
                .rows_in(sql, batch.iter().map(|(id, _)| (*id).into()).collect())
                .await?;
            for (row, score) in batch
                .iter()
                .filter_map(|(id, score)| Some((rows.iter().find(|row| row.int(0) == *id)?, score)))
            {
                let hit = Hit {
                    source: row.text(1),
                    text: row.json(2)?,
                    metadata: row.json(3)?,
                    score: (score * 1e5).round() / 1e5,
                };
                if filter
                    .iter()
                    .all(|(key, wanted)| json::plain(&hit.metadata[key]) == json::plain(wanted))
                {
                    hits.push(hit);
                }
            }
            if hits.len() >= limit {
                break;
            }
        }
        hits.truncate(limit);
        Ok(hits)
    }

    async fn by_terms(&self, query: &str) -> Result<HashMap<i64, f64>> {
        let (mut db, joined) = (
            self.store.read().await?,
            "passages p JOIN documents d ON d.id = p.document",
        );
        let totals = db
            .row(
                &format!(
                    "SELECT COUNT(*), CAST(SUM(p.length) AS BIGINT) FROM {joined} WHERE d.base = $1"
                ),
                params![self.name],
            )
            .await?;
        let (passages, length) =
            totals.map_or((0.0, 0.0), |row| (row.int(0) as f64, row.int(1) as f64));
        let mut terms: Vec<String> = words::terms(query).into_keys().collect();
        terms.sort_by(|a, b| b.len().cmp(&a.len()).then(a.cmp(b)));
        let mut scores = HashMap::new();
        for term in terms.iter().take(MOST_TERMS) {
            let sql = format!(
                "SELECT p.id, t.times, p.length FROM {joined} JOIN terms t ON t.passage = p.id WHERE d.base = $1 AND t.term = $2"
            );
            let rows = db.rows(&sql, params![self.name, term]).await?;
            let rarity = ((passages + 1.0) / (rows.len() as f64 + 0.5)).ln();
            for row in rows {
                let (times, relative_length) =
                    (row.int(1) as f64, row.int(2) as f64 * passages / length);
                *scores.entry(row.int(0)).or_default() += rarity * times
                    / (times
                        + SATURATION * (1.0 - LENGTH_WEIGHT + LENGTH_WEIGHT * relative_length));
            }
        }
        Ok(scores)
    }

    /// Every vector of the base is compared, a page at a time.
    async fn by_vector(&self, query: &[f32]) -> Result<HashMap<i64, f64>> {
        let sql = "SELECT p.id, p.vector FROM passages p JOIN documents d ON d.id = p.document \
                   WHERE d.base = $1 AND d.model = $2 AND p.id > $3 ORDER BY p.id LIMIT 1000";
        let (mut scores, mut after) = (HashMap::new(), 0);
        loop {
            let rows = self
                .store
                .rows(sql, params![self.name, self.model, after])
                .await?;
            let Some(last) = rows.last() else {
                return Ok(scores);
            };
            after = last.int(0);
            for row in &rows {
                let bytes = BASE64_STANDARD.decode(row.text(1))?;
                let parts = || {
                    bytes
                        .as_chunks()
                        .0
                        .iter()
                        .map(|part| f32::from_le_bytes(*part))
                };
                let likeness = parts().zip(query).map(|(a, b)| a * b).sum::<f32>()
                    / parts().map(|a| a * a).sum::<f32>().sqrt();
                scores.extend((likeness > 0.0).then_some((row.int(0), likeness.into())));
            }
        }
    }
}

fn best_first(scores: HashMap<i64, f64>) -> Vec<(i64, f64)> {
    let mut ranked: Vec<_> = scores.into_iter().collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
    ranked
}
