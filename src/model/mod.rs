//! Asking a model: one file for each wire API, and the retries and logging that they share.

mod anthropic;
mod apis;
mod call_ids;
mod custom;
mod decoder;
mod draft;
mod endpoint;
mod failure;
mod gemini;
mod openai_chat;
mod openai_responses;
mod prompted;
mod replay;
mod structured;
mod wire;

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use anyhow::Result;
pub use custom::Custom;
use decoder::Decoder;
use endpoint::Endpoint;
pub use failure::{Cause, Failure};
use replay::Recording;
use serde_json::{Map, Value};
use tokio::time::Instant;

use crate::{
    config::{Api, Config, Price, Provider, ToolCalling},
    message::{Body, Event, Events, Exchange, Reply, ToolSpec, Usage},
    text::{invalid, time},
};

const DEFAULT_RETRIES: u32 = 3;
/// A longer Retry-After is reported instead of sat out.
const LONGEST_WAIT: Duration = Duration::from_secs(120);

#[derive(Debug, Clone, Default)]
pub struct Request {
    pub system: String,
    /// User, assistant and tool messages, each call followed by its result.
    pub messages: Vec<Body>,
    pub tools: Vec<ToolSpec>,
    pub parameters: Map<String, Value>,
    /// A JSON Schema that the provider should hold the reply to.
    pub output: Option<Value>,
    /// With this many options to choose from, the reply may be one digit instead.
    pub options: Option<usize>,
    /// Whether `output` is in the provider's strict dialect.
    pub strict: bool,
    /// Whether the one tool must be called, and its arguments are the reply.
    pub forced: bool,
    /// Whether a reply that breaks off may start again, because nobody reads it as it streams.
    pub restartable: bool,
}

#[derive(Clone)]
pub struct Model(Arc<Inner>);

struct Inner {
    name: String,
    id: String,
    provider: Provider,
    price: Option<Price>,
    source: Source,
    /// Shared by concurrent requests, so that one rate limit slows them all.
    resume_at: Mutex<Instant>,
    /// The ways of asking that the provider has rejected, each for a schema.
    rejected: Mutex<Vec<(structured::Way, Value)>>,
}

enum Source {
    Http(Box<Endpoint>),
    Replay(Recording),
    Custom(Custom),
}

impl Model {
    /// Prepares `provider:model`. Nothing is sent yet.
    pub fn new(config: &Config, name: &str) -> Result<Self> {
        Self::with_own(config, name, &Default::default())
    }

    /// Like [`Self::new`], where a program has given providers of its `own`.
    pub fn with_own(
        config: &Config,
        name: &str,
        own: &std::collections::HashMap<String, Custom>,
    ) -> Result<Self> {
        let (provider_name, provider, id) =
            config.provider_of(name).map_err(|problem| invalid!("{problem}"))?;
        let source = match (provider.api, &provider.recording) {
            _ if own.contains_key(provider_name) => Source::Custom(own[provider_name].clone()),
            (Some(Api::Replay), Some(file)) => Source::Replay(Recording::read(
                &config.path_at(&["providers", provider_name, "recording"], file),
            )?),
            _ => Source::Http(Box::new(Endpoint::new(provider_name, provider, id)?)),
        };
        Ok(Self(Arc::new(Inner {
            name: name.to_owned(),
            id: id.to_owned(),
            provider: provider.clone(),
            price: config.prices.get(name).copied(),
            source,
            resume_at: Mutex::new(Instant::now()),
            rejected: Mutex::default(),
        })))
    }

    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The names of the provider's models, where it lists them.
    pub async fn siblings(&self) -> Vec<String> {
        let Source::Http(endpoint) = &self.0.source else { return Vec::new() };
        let provider = self.name().split(':').next().unwrap_or_default();
        endpoint.models().await.into_iter().flatten().map(|id| format!("{provider}:{id}")).collect()
    }

    pub fn has_price(&self) -> bool {
        self.0.price.is_some()
    }

    /// One vector for each text.
    pub async fn embed(&self, texts: &[String]) -> Result<Vec<Vec<f32>>> {
        match (&self.0.source, self.api()) {
            (Source::Http(endpoint), Api::OpenaiChat | Api::OpenaiResponses) => {
                Ok(endpoint.embed(&self.0.id, texts).await?)
            }
            _ => Err(invalid!(
                "`{}` cannot embed: embedding_model needs a provider with an OpenAI API",
                self.name()
            )),
        }
    }

    fn api(&self) -> Api {
        self.0.provider.api.unwrap_or(Api::OpenaiChat)
    }

    fn is_prompted(&self, request: &Request) -> bool {
        let has_calls = || request.messages.iter().any(|body| matches!(body, Body::Tool(_)));
        self.0.provider.tool_calling == ToolCalling::Prompt && (!request.tools.is_empty() || has_calls())
    }

    /// Exactly what [`Self::complete`] would send.
    pub fn body(&self, request: &Request) -> Value {
        self.body_for(self.api(), &self.shaped(request, self.ways(request)[0]))
    }

    fn body_for(&self, api: Api, request: &Request) -> Value {
        let mut adapted = request.clone();
        call_ids::adapt(&mut adapted.messages, self.name());
        if self.is_prompted(request) {
            prompted::rewrite(&mut adapted);
        }
        let mut body = apis::wire(api).body(&adapted, &self.0.id, &self.0.provider);
        wire::merge(&mut body, &self.0.provider.extra);
        body
    }

    /// Tries again while the failure may pass.
    async fn persist(&self, request: &Request, events: &Events) -> Result<Reply, Failure> {
        let retries = self.0.provider.retries.unwrap_or(DEFAULT_RETRIES);
        let resume_at = || crate::text::lock(&self.0.resume_at);
        let mut attempt = 0;
        loop {
            let resume = *resume_at();
            if resume > Instant::now() {
                tokio::time::sleep_until(resume).await;
            }
            let failure = match self.attempt(request, events).await {
                Ok(reply) => return Ok(reply),
                Err(failure) => failure,
            };
            let backoff = Duration::from_millis(500 << attempt.min(6)).mul_f64(0.75 + fastrand::f64() / 2.0);
            let wait = failure.retry_after.unwrap_or(backoff);
            let can_restart = request.restartable || !failure.streamed;
            if attempt >= retries || !failure.cause.may_pass() || !can_restart || wait > LONGEST_WAIT {
                return Err(failure);
            }
            if failure.cause == Cause::RateLimit {
                let mut resume = resume_at();
                *resume = (*resume).max(Instant::now() + wait);
            }
            events.emit(Event::Retry { wait_ms: wait.as_millis() as u64, message: failure.words });
            tokio::time::sleep(wait).await;
            attempt += 1;
        }
    }

    async fn attempt(&self, request: &Request, events: &Events) -> Result<Reply, Failure> {
        let prompted_tools =
            self.is_prompted(request).then(|| request.tools.iter().map(|t| t.name.clone()).collect());
        let mut attempt = Attempt {
            model: self,
            events,
            decoder: Decoder::new(self.api(), events.clone(), prompted_tools)
                .reading_call_as_text(request.forced),
            exchange: Exchange {
                model: self.name().to_owned(),
                request: self.body_for(self.api(), request),
                started_at: time::now(),
                error: Some("cancelled".to_owned()),
                ..Exchange::default()
            },
        };
        let received = match &self.0.source {
            Source::Http(endpoint) => endpoint.send(&mut attempt.exchange, &mut attempt.decoder).await,
            Source::Custom(provider) => {
                custom::ask(provider, &self.0.id, request, &mut attempt.decoder).await
            }
            Source::Replay(recording) => {
                recording.play(request, |api| self.body_for(api, request), &mut attempt.decoder).await
            }
        };
        attempt.conclude(received)
    }

    fn priced(&self, usage: Usage) -> Usage {
        let cost = |price: Price| {
            let fresh = usage.input_tokens.saturating_sub(usage.cached_tokens) as f64 * price.input;
            let cached = usage.cached_tokens as f64 * price.cached.unwrap_or(price.input);
            (fresh + cached + usage.output_tokens as f64 * price.output) / 1e6
        };
        Usage { cost: self.0.price.map(cost), ..usage }
    }

    fn without_secrets(&self, text: String) -> String {
        match &self.0.source {
            Source::Http(endpoint) => endpoint.without_secrets(text),
            Source::Replay(_) | Source::Custom(_) => text,
        }
    }
}

/// One try. It is logged when dropped, so a cancelled request is recorded too.
struct Attempt<'a> {
    model: &'a Model,
    events: &'a Events,
    decoder: Decoder,
    exchange: Exchange,
}

impl Attempt<'_> {
    fn conclude(mut self, received: Result<(), Failure>) -> Result<Reply, Failure> {
        let outcome = received.and_then(|()| self.decoder.finish());
        let usage = self.decoder.usage().map(|usage| self.model.priced(usage));
        if let Some(usage) = usage {
            self.events.emit(Event::Usage(usage));
        }
        let outcome = outcome.map(|reply| Reply { model: self.model.name().to_owned(), usage, ..reply });
        let outcome = outcome.map_err(|failure| Failure {
            words: format!("{}: {}", self.model.name(), self.model.without_secrets(failure.words)),
            streamed: self.decoder.has_streamed(),
            ..failure
        });
        self.exchange.error = outcome.as_ref().err().map(|failure| failure.words.clone());
        outcome
    }
}

impl Drop for Attempt<'_> {
    fn drop(&mut self) {
        let mut exchange = std::mem::take(&mut self.exchange);
        exchange.api = apis::wire(self.decoder.api).name().to_owned();
        exchange.response = self.model.without_secrets(self.decoder.raw());
        exchange.duration_ms = (time::now() - exchange.started_at).try_into().unwrap_or(0);
        self.events.emit(Event::Exchange(Box::new(exchange)));
    }
}

#[cfg(test)]
mod tests;
