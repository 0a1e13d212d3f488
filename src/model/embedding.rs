//! Turns texts into vectors, through OpenAI's embeddings route.

use std::time::Instant;

use anyhow::Result;
use serde_json::{Value, json};

use super::{Cause, Failure, Model, endpoint::Endpoint, json, retry::Restart};
use crate::{config::Api, message::Events, text::invalid};

impl Model {
    /// One vector for each text.
    pub async fn embed(&self, texts: &[String]) -> Result<Vec<Vec<f32>>> {
        let has_route = matches!(self.api(), Api::OpenaiChat | Api::OpenaiResponses);
        let endpoint = match self.endpoint() {
            Some(endpoint) if has_route => endpoint,
            _ => {
                let name = self.name();
                return Err(invalid!(
                    "`{name}` cannot embed: embedding_model needs a provider with an OpenAI API"
                ));
            }
        };

        let attempt = |_retries| self.embed_once(endpoint, texts);
        let events = Events::unheard();
        Ok(self.with_retries(attempt, Restart::Always, &events).await?)
    }

    async fn embed_once(
        &self,
        endpoint: &Endpoint,
        texts: &[String],
    ) -> Result<Vec<Vec<f32>>, Failure> {
        let started = Instant::now();
        let body = json!({"model": self.0.id, "input": texts});
        let response = endpoint.post("embeddings", &body).await;
        let outcome = response.and_then(|response| read_vectors(&response, texts.len()));

        let cause = outcome.as_ref().err().map(|failure| failure.cause);
        tracing::info!(
            model = self.name(),
            texts = texts.len(),
            duration_ms = started.elapsed().as_millis() as u64,
            cause = cause.map(tracing::field::debug),
            "request for embeddings ended"
        );
        outcome.map_err(|failure| self.explain(failure))
    }
}

fn read_vectors(response: &Value, expected: usize) -> Result<Vec<Vec<f32>>, Failure> {
    let mut entries: Vec<&Value> = json::list(&response["data"]).iter().collect();
    entries.sort_by_key(|entry| json::number(&entry["index"]));

    let vectors: Option<Vec<_>> = entries.into_iter().map(read_vector).collect();
    match vectors {
        Some(vectors) if vectors.len() == expected => Ok(vectors),
        _ => {
            let failure = Failure::new(
                Cause::UnusableReply,
                "the provider gave no embedding for a text",
            );
            Err(failure.with_advice("Check embedding_model."))
        }
    }
}

fn read_vector(entry: &Value) -> Option<Vec<f32>> {
    let numbers = json::list(&entry["embedding"]);
    if numbers.is_empty() {
        return None;
    }

    numbers
        .iter()
        .map(|number| Some(number.as_f64()? as f32))
        .collect()
}
