//! Knowledge bases together with the embedding model, which their own floor cannot call.

use anyhow::Result;
use serde_json::{Map, Value};

use super::Workspace;
use crate::knowledge::base::{Base, Document, Hit};

/// How many texts are embedded in one request.
const EMBEDDING_BATCH: usize = 32;

impl Workspace {
    pub fn base<'a>(&'a self, name: &'a str) -> Base<'a> {
        Base {
            store: &self.store,
            name,
            model: self.config.embedding_model.as_deref(),
        }
    }

    /// Adds documents to a base. Returns how many of them were new or changed.
    pub async fn index(&self, base: &str, documents: Vec<Document>) -> Result<usize> {
        let base = self.base(base);

        let mut changed = Vec::new();
        let mut passages = Vec::new();
        for document in documents {
            if !base.has(&document).await? {
                passages.extend_from_slice(&document.passages);
                changed.push(document);
            }
        }

        let vectors = self.embed(&passages).await?;
        base.add(&changed, vectors).await?;
        Ok(changed.len())
    }

    /// The best passages of all `bases` together, the best first.
    pub async fn search(
        &self,
        bases: &[String],
        query: &str,
        filter: &Map<String, Value>,
        limit: usize,
    ) -> Result<Vec<Hit>> {
        let vector = self.embed(&[query.to_owned()]).await?.pop();

        let mut hits = Vec::new();
        for name in bases {
            let base = self.base(name);
            hits.extend(base.search(query, vector.as_deref(), filter, limit).await?);
        }

        hits.sort_by(|a, b| b.score.total_cmp(&a.score));
        hits.truncate(limit);
        Ok(hits)
    }

    /// No vectors at all where no embedding model is set.
    async fn embed(&self, texts: &[String]) -> Result<Vec<Vec<f32>>> {
        let Some(name) = &self.config.embedding_model else {
            return Ok(Vec::new());
        };

        let mut vectors = Vec::new();
        for batch in texts.chunks(EMBEDDING_BATCH) {
            vectors.extend(self.model(name)?.embed(batch).await?);
        }
        Ok(vectors)
    }
}
