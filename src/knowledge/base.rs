//! Knowledge bases: documents in the store, found by their terms and, if they have any, vectors.
//!
//! Indexing and ranking run off the runtime, a batch at a time, so a cancel ends them soon.

use anyhow::Result;
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::{
    ranking::{self, PassageId, Scores},
    sql::{self, NewDocument, NewPassage, StoredVector},
    words::{self, Terms},
};
use crate::{
    store::Store,
    text::{digest, json},
    work,
};

const DOCUMENTS_INDEXED_AT_ONCE: usize = 64;
const PASSAGES_LOADED_AT_ONCE: usize = 200;
/// A score is given with five decimals.
const SCORE_PRECISION: f64 = 1e5;

/// A text to be searched, cut into passages.
#[derive(Clone)]
pub struct Document {
    /// Where it comes from. A base has one document from each source.
    pub source: String,
    pub metadata: Value,
    pub passages: Vec<String>,
}

/// What is worked out from a document before it is stored.
struct Index {
    fingerprint: String,
    /// Of each passage.
    terms: Vec<Terms>,
}

impl Document {
    pub fn new(source: String, text: &str, metadata: Value) -> Self {
        Self {
            source,
            metadata,
            passages: words::passages(text),
        }
    }

    /// Changes whenever the document has to be stored again.
    fn fingerprint(&self, model: Option<&str>) -> String {
        digest(&json!([self.passages, self.metadata, model]).to_string())
    }

    fn index(&self, model: Option<&str>) -> Index {
        let passages = self.passages.iter();
        Index {
            fingerprint: self.fingerprint(model),
            terms: passages.map(|passage| words::terms(passage)).collect(),
        }
    }
}

/// A passage that a search found.
#[derive(Debug, Clone, Serialize)]
pub struct Hit {
    pub source: String,
    pub text: String,
    pub metadata: Value,
    pub score: f64,
}

/// One knowledge base in a store.
pub struct Base<'a> {
    pub store: &'a Store,
    pub name: &'a str,
    /// The embedding model, if there is one.
    pub model: Option<&'a str>,
}

impl Base<'_> {
    /// Whether `document` is stored just as it is.
    pub async fn has(&self, document: &Document) -> Result<bool> {
        let mut db = self.store.read().await?;
        let Some(stored) = sql::fingerprint(&mut db, self.name, &document.source).await? else {
            return Ok(false);
        };

        let document = document.clone();
        let model = self.model.map(str::to_owned);
        Ok(work::blocking(move || document.fingerprint(model.as_deref()) == stored).await?)
    }

    /// Stores all of them or none, each in the place of an earlier one from its source. `vectors`
    /// has one for each passage, or none.
    pub async fn add(&self, documents: &[Document], vectors: Vec<Vec<f32>>) -> Result<()> {
        let mut db = self.store.write().await?;
        let mut vectors = vectors.into_iter();

        for batch in documents.chunks(DOCUMENTS_INDEXED_AT_ONCE) {
            let indexes = self.index(batch.to_vec()).await?;

            for (document, index) in batch.iter().zip(indexes) {
                let new = NewDocument {
                    base: self.name,
                    source: &document.source,
                    metadata: &document.metadata,
                    fingerprint: &index.fingerprint,
                    model: self.model,
                };
                let id = sql::replace_document(&mut db, new).await?;

                for (text, terms) in document.passages.iter().zip(&index.terms) {
                    let passage = NewPassage {
                        text,
                        terms,
                        vector: vectors.next(),
                    };
                    sql::insert_passage(&mut db, id, passage).await?;
                }
            }
        }
        db.commit().await
    }

    async fn index(&self, documents: Vec<Document>) -> Result<Vec<Index>> {
        let model = self.model.map(str::to_owned);
        let index = move |document: Document| document.index(model.as_deref());

        Ok(work::blocking(|| documents.into_iter().map(index).collect()).await?)
    }

    /// Returns whether there was a document from `source`.
    pub async fn remove(&self, source: &str) -> Result<bool> {
        sql::delete_document(self.store, self.name, source).await
    }

    /// Each document's source with its metadata, in order.
    pub async fn sources(&self) -> Result<Vec<(String, Value)>> {
        let mut db = self.store.read().await?;
        sql::sources(&mut db, self.name).await
    }

    /// The best passages of the documents whose metadata has all of `filter`.
    pub async fn search(
        &self,
        query: &str,
        vector: Option<&[f32]>,
        filter: &Map<String, Value>,
        limit: usize,
    ) -> Result<Vec<Hit>> {
        let mut rankings = vec![self.score_by_terms(query).await?];
        if let Some(vector) = vector {
            rankings.push(self.score_by_vector(vector).await?);
        }
        let ranked = work::blocking(|| ranking::fuse(rankings)).await?;

        let mut hits = Vec::new();
        for batch in ranked.chunks(PASSAGES_LOADED_AT_ONCE) {
            let loaded = self.load(batch).await?.into_iter();
            hits.extend(loaded.filter(|hit| has_all(&hit.metadata, filter)));

            if hits.len() >= limit {
                break;
            }
        }
        hits.truncate(limit);
        Ok(hits)
    }

    async fn score_by_terms(&self, query: &str) -> Result<Scores> {
        let query = query.to_owned();
        let terms = work::blocking(move || words::query_terms(&query)).await?;

        let mut db = self.store.read().await?;
        let totals = sql::totals(&mut db, self.name).await?;
        let mut by_term = Vec::new();
        for term in &terms {
            by_term.push(sql::occurrences(&mut db, self.name, term).await?);
        }

        Ok(work::blocking(move || ranking::bm25(totals, &by_term)).await?)
    }

    /// Every vector of the base is compared, a page at a time.
    async fn score_by_vector(&self, query: &[f32]) -> Result<Scores> {
        let mut db = self.store.read().await?;
        let mut scores = Scores::new();
        let mut after = 0;

        loop {
            let page = sql::vectors_after(&mut db, self.name, self.model, after).await?;
            let Some(last) = page.last() else {
                return Ok(scores);
            };
            after = last.passage;

            let query = query.to_vec();
            scores.extend(work::blocking(move || similarities(&page, &query)).await??);
        }
    }

    /// In the order of `ranked`, without any passage that has been deleted since.
    async fn load(&self, ranked: &[(PassageId, f64)]) -> Result<Vec<Hit>> {
        let ids: Vec<PassageId> = ranked.iter().map(|(id, _)| *id).collect();
        let mut db = self.store.read().await?;
        let mut passages = sql::passages(&mut db, &ids).await?;

        let mut hits = Vec::new();
        for (id, score) in ranked {
            if let Some(passage) = passages.remove(id) {
                hits.push(Hit {
                    source: passage.source,
                    text: passage.text,
                    metadata: passage.metadata,
                    score: (score * SCORE_PRECISION).round() / SCORE_PRECISION,
                });
            }
        }
        Ok(hits)
    }
}

fn similarities(vectors: &[StoredVector], query: &[f32]) -> Result<Scores> {
    let mut scores = Scores::new();
    for vector in vectors {
        if let Some(similarity) = ranking::similarity(&vector.decode()?, query) {
            scores.insert(vector.passage, similarity);
        }
    }
    Ok(scores)
}

/// Values are compared as text, so that `7` finds `"7"`.
fn has_all(metadata: &Value, filter: &Map<String, Value>) -> bool {
    filter
        .iter()
        .all(|(key, wanted)| json::plain(&metadata[key]) == json::plain(wanted))
}
