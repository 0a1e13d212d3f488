//! Asking a model.
//!
//! A [`Request`] is the same for every provider. [`Model::complete`] takes it through these steps:
//!
//! 1. `structured` chooses how to ask for a value, if the request wants one.
//! 2. `prepare` builds the body. `history` makes the messages valid, `prompted` puts tools into
//!    text for a model that has no tool calls, and an adapter from `apis` writes the JSON.
//! 3. `attempt` sends the body once, to an HTTP `endpoint`, a `replay` file or a library user's
//!    `custom` provider. It records the exchange, whatever comes of it.
//! 4. `decoder` cuts the response into events. The adapter reads each into the `draft`, which
//!    streams the text and ends as the reply.
//!
//! When an attempt fails, `diagnosis` finds the [`Cause`] in the provider's error. `retry` repeats
//! the request if the cause is transient. Otherwise `refusal` looks for something to leave out or
//! change, notes it in the model's `quirks`, and the request goes back to step 2. If that finds
//! nothing, it may go back to step 1. These loops are in `complete`.
//!
//! Beside that path, `listing` and `known` give a model's limits, and `embedding` gives vectors.

mod apis;
mod attempt;
mod complete;
mod custom;
mod decoder;
mod diagnosis;
mod draft;
mod embedding;
mod endpoint;
mod failure;
mod history;
mod json;
mod known;
mod listing;
mod prepare;
mod prompted;
mod quirks;
mod refusal;
mod replay;
mod request;
mod retry;
mod structured;
#[cfg(test)]
mod tests;
mod think_tag;
mod truncation;
mod usage;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use anyhow::Result;
pub use custom::Custom;
use endpoint::Endpoint;
pub use failure::{Cause, Failure, Overflow};
pub use listing::{Listed, list};
use replay::Recording;
pub use request::{BYTES_PER_TOKEN, Request, Reuse, estimate_tokens};
use serde_json::Value;
use tokio::{sync::OnceCell, time::Instant};

use crate::config::{Api, Config, ModelLimits, Price, Provider};

/// The hosts that report what each reply cost.
const HOSTS_THAT_REPORT_COST: [&str; 3] = ["openrouter.ai", "api.x.ai", "api.perplexity.ai"];

/// One model of one provider. Its clones share a connection pool and all that has been learned.
#[derive(Clone)]
pub struct Model(Arc<Inner>);

struct Inner {
    /// `provider:model`.
    name: String,
    /// What the provider calls it: the part of `name` after the colon.
    id: String,
    provider: Provider,
    price: Option<Price>,
    limits: ModelLimits,
    source: Source,
    /// Shared by concurrent requests, so that one rate limit slows them all.
    resume_at: Mutex<Instant>,
    listed_sizes: OnceCell<known::Sizes>,
    learned: Mutex<Learned>,
}

/// What the provider's refusals have shown.
#[derive(Default)]
struct Learned {
    /// The methods of asking for a value that it refused, each for one schema.
    refused_methods: Vec<(structured::OutputMethod, Value)>,
    quirks: quirks::LastingQuirks,
    window: Option<u64>,
}

/// Where the replies come from.
enum Source {
    Http(Box<Endpoint>),
    Replay(Recording),
    Custom(Custom),
}

impl Model {
    /// Prepares `provider:model`. Nothing is sent yet, but a replay provider's file is read.
    pub fn new(config: &Config, name: &str) -> Result<Self> {
        Self::with_custom_providers(config, name, &HashMap::new())
    }

    /// Like [`Self::new`], where a program has given providers of its `own`.
    pub fn with_custom_providers(
        config: &Config,
        name: &str,
        own: &HashMap<String, Custom>,
    ) -> Result<Self> {
        let (provider_name, provider, id) = config.provider_of(name)?;

        let source = if let Some(custom) = own.get(provider_name) {
            Source::Custom(custom.clone())
        } else if provider.api == Some(Api::Replay)
            && let Some(file) = &provider.recording
        {
            let path = config.path_at(&["providers", provider_name, "recording"], file);
            Source::Replay(Recording::read(&path)?)
        } else {
            Source::Http(Box::new(Endpoint::new(provider_name, provider, id)?))
        };

        Ok(Self(Arc::new(Inner {
            name: name.to_owned(),
            id: id.to_owned(),
            provider: provider.clone(),
            price: config.prices.get(name).copied(),
            limits: config.models.get(name).copied().unwrap_or_default(),
            source,
            resume_at: Mutex::new(Instant::now()),
            listed_sizes: OnceCell::new(),
            learned: Mutex::default(),
        })))
    }

    /// `provider:model`.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Whether its replies will have a cost: by a price, or by the provider's own report.
    pub fn has_cost(&self) -> bool {
        let provider = &self.0.provider;
        let reports_cost = self.provider_name() == "openrouter"
            || HOSTS_THAT_REPORT_COST
                .iter()
                .any(|host| provider.is_at(host));

        self.0.price.is_some() || reports_cost
    }

    fn provider_name(&self) -> &str {
        self.name().split(':').next().unwrap_or_default()
    }

    fn api(&self) -> Api {
        self.0.provider.api.unwrap_or(Api::OpenaiChat)
    }

    /// Its server, unless it is a recording or a library user's code.
    fn endpoint(&self) -> Option<&Endpoint> {
        match &self.0.source {
            Source::Http(endpoint) => Some(endpoint),
            Source::Replay(_) | Source::Custom(_) => None,
        }
    }

    /// Names the model in a failure, hides its key, and adds the advice that fits.
    fn explain(&self, mut failure: Failure) -> Failure {
        failure.message = format!("{}: {}", self.name(), self.without_secrets(failure.message));

        if failure.advice.is_none() {
            let key_variable = self.0.provider.api_key_env.as_deref();
            failure.advice = failure.cause.advice(self.provider_name(), key_variable);
        }
        failure
    }

    fn without_secrets(&self, text: String) -> String {
        match self.endpoint() {
            Some(endpoint) => endpoint.without_secrets(text),
            None => text,
        }
    }
}
