//! A provider's list of models, and the sizes that it gives for each.

use std::time::Duration;

use anyhow::Result;
use serde_json::Value;

use super::{
    Cause, Failure, Model, Request, Source,
    known::{self, Sizes},
    wire,
};
use crate::{
    config::{Api, Config},
    message::{Body, Events},
    text::lock,
};

const LISTING_TIMEOUT: Duration = Duration::from_secs(10);
/// A turn waits for this lookup, so it is given less.
const LOOKUP_TIMEOUT: Duration = Duration::from_secs(3);
/// What each server calls the window.
const WINDOWS: [&str; 7] = [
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

#[derive(Debug, Clone)]
pub struct Listed {
    /// `provider:model`.
    pub name: String,
    pub window: Option<u64>,
}

/// The chat models of `provider`: those that the configuration names, then those that its server lists.
pub async fn list(config: &Config, provider: &str) -> Result<Vec<Listed>> {
    let any = Model::new(config, &format!("{provider}:{ANY_MODEL}"))?;
    let mut sizes: indexmap::IndexMap<String, Sizes> = any
        .0
        .provider
        .models
        .iter()
        .map(|id| (id.clone(), Sizes::default()))
        .collect();

    match any.listing(LISTING_TIMEOUT).await {
        Ok(listed) => sizes.extend(listed),
        // Not every server has a list.
        Err(failure) if failure.cause == Cause::NotFound && !sizes.is_empty() => {}
        Err(failure) => return Err(any.explain_listing(failure).into()),
    }

    let listed = |(id, sizes): (String, Sizes)| {
        let name = format!("{provider}:{id}");
        let configured = config
            .models
            .get(&name)
            .and_then(|limits| limits.context_window);
        let window = configured
            .map(u64::from)
            .or(sizes.window)
            .or(known::sizes(&id).window);
        Listed { name, window }
    };
    Ok(sizes.into_iter().map(listed).collect())
}

impl Model {
    /// Its limits: as configured, as its server has stated them, or as its name suggests.
    pub(super) fn sizes(&self) -> Sizes {
        let configured = self.0.limits;
        let refused_at = lock(&self.0.learned).window;
        let listed = self.0.listed_sizes.get().copied().unwrap_or_default();
        let named = known::sizes(&self.0.id);

        let window = configured
            .context_window
            .map(u64::from)
            .or(listed.window)
            .or(named.window);
        Sizes {
            window: window.into_iter().chain(refused_at).min(),
            longest_reply: configured
                .max_tokens
                .map(u64::from)
                .or(listed.longest_reply)
                .or(named.longest_reply),
        }
    }

    /// How many tokens it can take in, as far as that is known without asking.
    pub fn window(&self) -> Option<u64> {
        self.sizes().window
    }

    pub(super) fn learn_window(&self, failure: &Failure) {
        if let Cause::Overflow(overflow) = failure.cause {
            let mut learned = lock(&self.0.learned);
            learned.window = overflow.window.or(learned.window);
        }
    }

    /// Asks the server once. Without an answer, a request's own errors will tell.
    pub(super) async fn look_up_sizes(&self) {
        let look_up = async || {
            if self.api() == Api::Anthropic
                && let Source::Http(endpoint) = &self.0.source
                && let Ok(entry) = endpoint
                    .get(&format!("models/{}", self.0.id), &[], LOOKUP_TIMEOUT)
                    .await
                && sizes_of(&entry) != Sizes::default()
            {
                return sizes_of(&entry);
            }

            let listed = self.listing(LOOKUP_TIMEOUT).await.unwrap_or_default();
            match &listed[..] {
                // llama.cpp serves its one model under any name.
                [(_, only)] => *only,
                _ => listed
                    .iter()
                    .find(|(id, _)| *id == self.0.id)
                    .map(|(_, sizes)| *sizes)
                    .unwrap_or_default(),
            }
        };
        self.0.listed_sizes.get_or_init(look_up).await;
    }

    async fn listing(&self, timeout: Duration) -> Result<Vec<(String, Sizes)>, Failure> {
        let Source::Http(endpoint) = &self.0.source else {
            return Ok(Vec::new());
        };
        let whole_list: &[_] = match self.api() {
            Api::Anthropic => &[("limit", "1000")],
            Api::Gemini => &[("pageSize", "1000")],
            _ => &[],
        };
        let listed = endpoint.get("models", whole_list, timeout).await?;

        let entries = [&listed["data"], &listed["models"], &listed]
            .into_iter()
            .find_map(Value::as_array);
        Ok(entries
            .into_iter()
            .flatten()
            .filter_map(chat_model)
            .collect())
    }

    fn explain_listing(&self, failure: Failure) -> Failure {
        let provider = self.provider_name();
        let words = format!("{provider}: {}", failure.words);
        let mut explained = Failure {
            words,
            ..self.explain(failure)
        };
        if explained.cause == Cause::NotFound {
            explained.advice = Some(format!(
                "It lists no models there; name them in providers.{provider}.models."
            ));
        }
        explained
    }

    /// Whether the provider takes the key and has the model. Its list shows that for free, if it needs the key.
    pub async fn try_key(&self) -> Result<(), Failure> {
        let provider = &self.0.provider;
        let has_key = provider.api_key_env.is_some() || !provider.headers_env.is_empty();
        let (Source::Http(endpoint), true) = (&self.0.source, has_key) else {
            return Ok(());
        };

        match self.listing(LISTING_TIMEOUT).await {
            Ok(listed) => {
                let has_model = listed.iter().any(|(id, _)| *id == self.0.id);
                if has_model && !endpoint.is_public("models", LISTING_TIMEOUT).await {
                    return Ok(());
                }
            }
            Err(failure) if failure.cause.is_fatal() && failure.cause != Cause::NotFound => {
                return Err(self.explain(failure));
            }
            Err(_) => {}
        }

        let mut request = Request {
            messages: vec![Body::user("Say ok.")],
            ..Request::default()
        };
        request.parameters.insert("max_tokens".into(), 16.into());
        match tokio::time::timeout(LISTING_TIMEOUT, self.complete(&request, &Events::unheard()))
            .await
        {
            Ok(Err(failure)) if failure.cause.is_fatal() => Err(failure),
            _ => Ok(()),
        }
    }
}

fn chat_model(entry: &Value) -> Option<(String, Sizes)> {
    let id = entry
        .get("id")
        .or(entry.get("name"))?
        .as_str()?
        .trim_start_matches("models/");

    let methods = entry.get("supportedGenerationMethods").map(wire::list);
    let generates =
        methods.is_none_or(|methods| methods.iter().any(|method| method == "generateContent"));
    let chats = generates && !NOT_FOR_CHAT.iter().any(|part| id.contains(part));
    chats.then(|| (id.to_owned(), sizes_of(entry)))
}

fn sizes_of(entry: &Value) -> Sizes {
    let size = |place: &str| entry.pointer(place)?.as_u64().filter(|size| *size > 0);
    Sizes {
        window: WINDOWS.into_iter().find_map(size),
        longest_reply: size("/max_tokens"),
    }
}
