//! Turns texts into vectors.

use anyhow::Result;
use serde_json::{Value, json};

use super::{Cause, Failure, Model, Source, wire};
use crate::{config::Api, message::Events, text::invalid};

impl Model {
    /// One vector for each text.
    pub async fn embed(&self, texts: &[String]) -> Result<Vec<Vec<f32>>> {
        let (Source::Http(endpoint), Api::OpenaiChat | Api::OpenaiResponses) =
            (&self.0.source, self.api())
        else {
            let name = self.name();
            return Err(invalid!(
                "`{name}` cannot embed: embedding_model needs a provider with an OpenAI API"
            ));
        };

        let body = json!({"model": self.0.id, "input": texts});
        let attempt = async |_| {
            let reply = endpoint.post("embeddings", &body).await;
            reply
                .and_then(|reply| vectors(&reply, texts.len()))
                .map_err(|failure| self.explain(failure))
        };
        Ok(self.retrying(attempt, true, &Events::unheard()).await?)
    }
}

fn vectors(reply: &Value, expected: usize) -> Result<Vec<Vec<f32>>, Failure> {
    let mut entries: Vec<&Value> = wire::list(&reply["data"]).iter().collect();
    entries.sort_by_key(|entry| wire::number(&entry["index"]));

    let vector = |entry: &Value| {
        let parts = wire::list(&entry["embedding"]).iter();
        let vector: Vec<f32> = parts
            .map(|part| Some(part.as_f64()? as f32))
            .collect::<Option<_>>()?;
        Some(vector).filter(|vector| !vector.is_empty())
    };
    let vectors: Option<Vec<_>> = entries.into_iter().map(vector).collect();

    vectors
        .filter(|vectors| vectors.len() == expected)
        .ok_or_else(|| {
            Failure::new(Cause::Reply, "the provider gave no embedding for a text")
                .advise("Check embedding_model.")
        })
}
