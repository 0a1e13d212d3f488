//! Asking a model.
//!
//! A [`Request`] is the same for every provider. `prepare` fits it to one of the `apis`, `endpoint` sends it,
//! and `decoder` builds the reply. When that fails, `diagnosis` finds the cause, and `asking` decides whether
//! to repeat the request, mend it, or give up.

mod apis;
mod asking;
mod attempt;
mod custom;
mod decoder;
mod diagnosis;
mod draft;
mod embedding;
mod endpoint;
mod failure;
mod history;
mod known;
mod listing;
mod prepare;
mod prompted;
mod quirks;
mod replay;
mod request;
mod structured;
mod think_tag;
mod truncation;
mod wire;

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
pub use request::{BYTES_A_TOKEN, Request, Reuse, estimate_tokens};
use serde_json::Value;
use tokio::{sync::OnceCell, time::Instant};

use crate::{
    config::{Api, Config, ModelLimits, Price, Provider},
    text::invalid,
};

/// The hosts that report what each reply cost.
const REPORT_COST: [&str; 3] = ["openrouter.ai", "api.x.ai", "api.perplexity.ai"];

#[derive(Clone)]
pub struct Model(Arc<Inner>);

struct Inner {
    name: String,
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
    /// The ways of asking that it refused, each for a schema.
    refused_ways: Vec<(structured::Way, Value)>,
    quirks: quirks::Lasting,
    window: Option<u64>,
}

enum Source {
    Http(Box<Endpoint>),
    Replay(Recording),
    Custom(Custom),
}

impl Model {
    /// Prepares `provider:model`. Nothing is sent yet.
    pub fn new(config: &Config, name: &str) -> Result<Self> {
        Self::with_own(config, name, &HashMap::new())
    }

    /// Like [`Self::new`], where a program has given providers of its `own`.
    pub fn with_own(config: &Config, name: &str, own: &HashMap<String, Custom>) -> Result<Self> {
        let (provider_name, provider, id) = config
            .provider_of(name)
            .map_err(|problem| invalid!("{problem}"))?;

        let source = match (own.get(provider_name), provider.api, &provider.recording) {
            (Some(custom), ..) => Source::Custom(custom.clone()),
            (None, Some(Api::Replay), Some(file)) => {
                let path = config.path_at(&["providers", provider_name, "recording"], file);
                Source::Replay(Recording::read(&path)?)
            }
            _ => Source::Http(Box::new(Endpoint::new(provider_name, provider, id)?)),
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

    pub fn name(&self) -> &str {
        &self.0.name
    }

    fn provider_name(&self) -> &str {
        self.name().split(':').next().unwrap_or_default()
    }

    /// Whether its replies will have a cost: by a price, or by the provider's own report.
    pub fn has_cost(&self) -> bool {
        let reports_cost = REPORT_COST.iter().any(|host| self.0.provider.is_at(host));
        self.0.price.is_some() || reports_cost || self.provider_name() == "openrouter"
    }

    fn api(&self) -> Api {
        self.0.provider.api.unwrap_or(Api::OpenaiChat)
    }
}

#[cfg(test)]
mod tests;
