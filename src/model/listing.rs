//! A provider's list of models, and what it shows: each model's limits, and whether the key works.

use std::time::Duration;

use anyhow::Result;
use indexmap::IndexMap;
use serde_json::Value;

use super::{
    Cause, Failure, Model, Request, apis, json,
    known::{self, Sizes},
};
use crate::{
    config::{Api, Config},
    message::{Body, Events},
    text::lock,
};

const LISTING_TIMEOUT: Duration = Duration::from_secs(10);
/// A turn waits for this lookup, so it is given less.
const LOOKUP_TIMEOUT: Duration = Duration::from_secs(3);
/// The reply limit of the request that tries a key.
const TRIAL_TOKENS: u64 = 16;
/// Where each server puts the window in a model's entry.
const WINDOW_POINTERS: [&str; 7] = [
    "/max_input_tokens",
    "/inputTokenLimit",
    "/context_length",
    "/context_window",
    "/max_context_length",
    "/max_model_len",
    "/meta/n_ctx",
];
/// Parts of the names of models that cannot chat.
const NOT_FOR_CHAT: [&str; 9] = [
    "embed",
    "whisper",
    "tts",
    "dall-e",
    "moderation",
    "transcribe",
    "realtime",
    "gpt-image",
    "sora-",
];
/// Stands for the model where only the provider matters.
const ANY_MODEL: &str = "any";

/// A model that a provider offers.
#[derive(Debug, Clone)]
pub struct Listed {
    /// `provider:model`.
    pub name: String,
    /// How many tokens it can take in, where that is known.
    pub window: Option<u64>,
}

/// The chat models of `provider`: those that the configuration names, then those that its server
/// lists.
pub async fn list(config: &Config, provider: &str) -> Result<Vec<Listed>> {
    let any_model = Model::new(config, &format!("{provider}:{ANY_MODEL}"))?;
    let named = any_model.0.provider.models.iter();
    let mut models: IndexMap<String, Sizes> =
        named.map(|id| (id.clone(), Sizes::default())).collect();

    match any_model.fetch_list(LISTING_TIMEOUT).await {
        Ok(listed) => models.extend(listed),
        // Not every server has a list.
        Err(failure) if failure.cause == Cause::NotFound && !models.is_empty() => {}
        Err(failure) => return Err(any_model.explain_listing(failure).into()),
    }

    let mut listed = Vec::new();
    for (id, sizes) in models {
        let name = format!("{provider}:{id}");
        let limits = config.models.get(&name).copied().unwrap_or_default();
        let configured = limits.context_window.map(u64::from);

        let window = configured.or(sizes.window).or(known::sizes(&id).window);
        listed.push(Listed { name, window });
    }
    Ok(listed)
}

impl Model {
    /// Its limits: as configured, as its server has stated them, or as its name suggests.
    pub(super) fn sizes(&self) -> Sizes {
        let configured = self.0.limits;
        let listed = self.0.listed_sizes.get().copied().unwrap_or_default();
        let by_name = known::sizes(&self.0.id);

        let configured_window = configured.context_window.map(u64::from);
        let stated_window = configured_window.or(listed.window).or(by_name.window);
        let window_in_error = lock(&self.0.learned).window;

        let configured_reply = configured.max_tokens.map(u64::from);
        Sizes {
            window: [stated_window, window_in_error].into_iter().flatten().min(),
            longest_reply: configured_reply
                .or(listed.longest_reply)
                .or(by_name.longest_reply),
        }
    }

    /// How many tokens it can take in, as far as that is known without asking.
    pub fn window(&self) -> Option<u64> {
        self.sizes().window
    }

    /// Keeps the window that an overflow states.
    pub(super) fn learn_window(&self, failure: &Failure) {
        if let Cause::Overflow(overflow) = failure.cause
            && let Some(window) = overflow.window
        {
            tracing::info!(
                model = self.name(),
                window,
                "learned the window from an overflow"
            );
            lock(&self.0.learned).window = Some(window);
        }
    }

    /// Asks the server, once. Without an answer, a request's own errors will tell.
    pub(super) async fn look_up_sizes(&self) {
        self.0.listed_sizes.get_or_init(|| self.fetch_sizes()).await;
    }

    async fn fetch_sizes(&self) -> Sizes {
        if let Some(sizes) = self.fetch_own_entry().await {
            return sizes;
        }

        let listed = match self.fetch_list(LOOKUP_TIMEOUT).await {
            Ok(listed) => listed,
            Err(Failure { cause, .. }) => {
                tracing::warn!(
                    model = self.name(),
                    ?cause,
                    "cannot look up the model's limits"
                );
                return Sizes::default();
            }
        };

        let entry = match listed.as_slice() {
            // llama.cpp serves its one model under any name.
            [only] => Some(only),
            several => several.iter().find(|(id, _)| *id == self.0.id),
        };
        entry.map(|(_, sizes)| *sizes).unwrap_or_default()
    }

    /// Anthropic's API has a route for one model.
    async fn fetch_own_entry(&self) -> Option<Sizes> {
        if self.api() != Api::Anthropic {
            return None;
        }

        // Other servers of that API lack the route. On any failure, the list is tried next.
        let route = format!("models/{}", self.0.id);
        let entry = self
            .endpoint()?
            .get(&route, &[], LOOKUP_TIMEOUT)
            .await
            .ok()?;

        let sizes = read_sizes(&entry);
        (sizes != Sizes::default()).then_some(sizes)
    }

    /// The id and the limits of each chat model that the server lists.
    async fn fetch_list(&self, timeout: Duration) -> Result<Vec<(String, Sizes)>, Failure> {
        let Some(endpoint) = self.endpoint() else {
            return Ok(Vec::new());
        };

        let query = apis::adapter(self.api()).model_list_query();
        let response = endpoint.get("models", query, timeout).await?;

        let places = [&response["data"], &response["models"], &response];
        let Some(entries) = places.into_iter().find_map(Value::as_array) else {
            return Ok(Vec::new());
        };
        Ok(entries.iter().filter_map(read_chat_model).collect())
    }

    /// Like [`Self::explain`], but names only the provider.
    fn explain_listing(&self, failure: Failure) -> Failure {
        let provider = self.provider_name();
        let message = format!("{provider}: {}", failure.message);

        let mut explained = self.explain(failure);
        explained.message = message;
        if explained.cause == Cause::NotFound {
            explained.advice = Some(format!(
                "It lists no models there; name them in providers.{provider}.models."
            ));
        }
        explained
    }

    /// Checks that the provider takes the key and has the model. Only a failure that every
    /// request would meet counts.
    pub async fn try_key(&self) -> Result<(), Failure> {
        let provider = &self.0.provider;
        let has_key = provider.api_key_env.is_some() || !provider.headers_env.is_empty();
        let endpoint = match self.endpoint() {
            Some(endpoint) if has_key => endpoint,
            _ => return Ok(()),
        };

        // The list shows both for free, unless anyone may read it.
        match self.fetch_list(LISTING_TIMEOUT).await {
            Ok(listed) => {
                let has_model = listed.iter().any(|(id, _)| *id == self.0.id);
                if has_model && !endpoint.is_public("models", LISTING_TIMEOUT).await {
                    return Ok(());
                }
            }
            Err(failure) if failure.cause.is_fatal() && failure.cause != Cause::NotFound => {
                return Err(self.explain(failure));
            }
            // The server may have no list, and still give replies.
            Err(_) => {}
        }

        self.try_short_request().await
    }

    async fn try_short_request(&self) -> Result<(), Failure> {
        let mut request = Request {
            messages: vec![Body::user("Say ok.")],
            ..Request::default()
        };
        request
            .parameters
            .insert("max_tokens".into(), TRIAL_TOKENS.into());

        let events = Events::unheard();
        match tokio::time::timeout(LISTING_TIMEOUT, self.complete(&request, &events)).await {
            Ok(Err(failure)) if failure.cause.is_fatal() => Err(failure),
            _ => Ok(()),
        }
    }
}

fn read_chat_model(entry: &Value) -> Option<(String, Sizes)> {
    let id = entry.get("id").or(entry.get("name"))?.as_str()?;
    let id = id.trim_start_matches("models/");

    // Only Google lists what each model can do.
    let generates = match entry.get("supportedGenerationMethods") {
        Some(methods) => json::list(methods)
            .iter()
            .any(|name| name == "generateContent"),
        None => true,
    };
    if !generates || NOT_FOR_CHAT.iter().any(|part| id.contains(part)) {
        return None;
    }

    Some((id.to_owned(), read_sizes(entry)))
}

fn read_sizes(entry: &Value) -> Sizes {
    let size_at = |pointer: &str| entry.pointer(pointer)?.as_u64().filter(|size| *size > 0);

    Sizes {
        window: WINDOW_POINTERS.into_iter().find_map(size_at),
        longest_reply: size_at("/max_tokens"),
    }
}
