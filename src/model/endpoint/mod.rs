//! A provider's HTTP server: sends it a request, and feeds the response to a decoder.
//!
//! `headers` gathers the headers and the secrets among them. `failures` says what went wrong
//! with a connection or a response.

mod failures;
mod headers;

use std::{
    sync::atomic::{AtomicBool, Ordering},
    time::Duration,
};

use anyhow::Result;
use headers::Headers;
use reqwest::{Client, RequestBuilder, Response, Url};
use serde_json::Value;
use tokio::{
    sync::OnceCell,
    time::{Instant, timeout_at},
};

use super::{
    Cause, Failure, apis,
    decoder::{Decoder, Progress},
};
use crate::{
    config::{Api, Provider},
    message::Exchange,
    text::invalid,
    web,
};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(300);
/// For how many timeouts on end keep-alives alone may show that a model is still thinking.
const TIMEOUTS_OF_THINKING: u32 = 10;
/// A whole reply is not held up by a server that leaves the connection open.
const WAIT_AFTER_END: Duration = Duration::from_millis(50);
/// Usage may come after the model has stopped.
const WAIT_FOR_USAGE: Duration = Duration::from_secs(5);
const LARGEST_ERROR_BODY: usize = 64 * 1024;
const LARGEST_JSON_BODY: usize = 64 << 20;

/// Where one model is reached, and with which key.
pub struct Endpoint {
    provider_name: String,
    model: String,
    api: Api,
    base_url: Url,
    headers: Headers,
    /// How long the server may send nothing of the reply.
    timeout: Duration,
    /// Made on first use, since loading TLS roots is slow.
    client: OnceCell<Client>,
    /// Once it has, a failed connection is an outage and not a wrong address.
    has_answered: AtomicBool,
}

impl Endpoint {
    pub fn new(name: &str, provider: &Provider, model: &str) -> Result<Self> {
        let api = provider.api.unwrap_or(Api::OpenaiChat);
        let base_url = provider.base_url.as_deref().unwrap_or_default();
        let base_url = Url::parse(&base_url.replace("{model}", model))
            .map_err(|error| invalid!("providers.{name}.base_url is not a URL: {error}"))?;

        Ok(Self {
            provider_name: name.to_owned(),
            model: model.to_owned(),
            api,
            headers: Headers::new(name, provider, apis::adapter(api), &base_url)?,
            base_url,
            timeout: provider.timeout.map_or(DEFAULT_TIMEOUT, |span| span.0),
            client: OnceCell::new(),
            has_answered: AtomicBool::new(false),
        })
    }

    /// Providers echo a bad key in their errors.
    pub fn without_secrets(&self, text: String) -> String {
        self.headers.hide_secrets(text)
    }

    fn url_without_secrets(&self, url: &Url) -> String {
        let mut url = url.clone();
        // This fails only for a URL that cannot have a password.
        let _ = url.set_password(None);

        self.without_secrets(url.to_string())
    }

    /// The URL at which `api` gives replies. It is noted in `exchange`, with the headers.
    pub fn address(&self, api: Api, exchange: &mut Exchange) -> Url {
        let mut url = self.base_url.clone();
        apis::adapter(api).add_reply_path(&mut url, &self.model);

        exchange.url = self.url_without_secrets(&url);
        exchange.headers = self.headers.recorded.clone();
        url
    }

    /// Asks for a reply, and notes the response's status in `exchange`.
    pub async fn send(
        &self,
        url: Url,
        body: String,
        exchange: &mut Exchange,
        decoder: &mut Decoder,
    ) -> Result<(), Failure> {
        let request = self.client().await?.post(url).body(body);
        let mut response = self.start(request, self.timeout).await?;
        exchange.status = Some(response.status().as_u16());

        if response.status().is_success() {
            return self.stream(response, decoder).await;
        }

        // If the body breaks off, the status still says more than that would.
        let reading = self.read_body(&mut response, LARGEST_ERROR_BODY, self.timeout);
        let body = reading.await.unwrap_or_default();
        decoder.keep(&body);
        Err(self.refusal(&response, &body))
    }

    async fn stream(&self, mut response: Response, decoder: &mut Decoder) -> Result<(), Failure> {
        let longest_thinking = self.timeout.saturating_mul(TIMEOUTS_OF_THINKING);
        let mut last_growth = Instant::now();
        let mut last_sign_of_life = last_growth;

        loop {
            let end_of_thinking = deadline_after(last_growth, longest_thinking);
            let deadline = if decoder.has_ended() {
                Instant::now() + WAIT_AFTER_END
            } else if decoder.is_complete() {
                Instant::now() + WAIT_FOR_USAGE
            } else {
                deadline_after(last_sign_of_life, self.timeout).min(end_of_thinking)
            };

            let chunk = match timeout_at(deadline, response.chunk()).await {
                Ok(Ok(Some(chunk))) => chunk,
                Ok(Ok(None)) => return Ok(()),
                _ if decoder.is_complete() => return Ok(()),
                Ok(Err(error)) => return Err(self.connection_failure(error)),
                Err(_) if deadline == end_of_thinking => {
                    let mut failure = self.timeout_failure(deadline - last_growth);
                    // No retry: after so long a wait, it is for the user to decide on another.
                    failure.cause = Cause::UnusableReply;
                    return Err(failure);
                }
                Err(_) => return Err(self.timeout_failure(self.timeout)),
            };

            match decoder.feed(&chunk)? {
                Progress::Grew => {
                    last_growth = Instant::now();
                    last_sign_of_life = last_growth;
                }
                Progress::Thinking => last_sign_of_life = Instant::now(),
                Progress::None => {}
            }
        }
    }

    /// Reads the JSON of a route beside the one for replies.
    pub async fn get(
        &self,
        route: &str,
        query: &[(&str, &str)],
        timeout: Duration,
    ) -> Result<Value, Failure> {
        let mut url = self.route_url(route);
        for (name, value) in query {
            url.query_pairs_mut().append_pair(name, value);
        }

        let request = self.client().await?.get(url);
        self.read_json(request, timeout).await
    }

    /// Sends JSON to a route beside the one for replies, and reads JSON back.
    pub async fn post(&self, route: &str, body: &Value) -> Result<Value, Failure> {
        let request = self.client().await?.post(self.route_url(route));
        self.read_json(request.body(body.to_string()), self.timeout)
            .await
    }

    /// Whether a route answers anyone, so that its answer says nothing about the key.
    pub async fn is_public(&self, route: &str, timeout: Duration) -> bool {
        let Ok(client) = self.client().await else {
            return false;
        };

        let response = client
            .get(self.route_url(route))
            .timeout(timeout)
            .send()
            .await;
        response.is_ok_and(|response| response.status().is_success())
    }

    fn route_url(&self, route: &str) -> Url {
        let mut url = self.base_url.clone();
        apis::adapter(self.api).add_root_path(&mut url);
        apis::extend_path(&mut url, route);
        url
    }

    async fn read_json(
        &self,
        request: RequestBuilder,
        timeout: Duration,
    ) -> Result<Value, Failure> {
        let mut response = self.start(request, timeout).await?;
        let body = self
            .read_body(&mut response, LARGEST_JSON_BODY, timeout)
            .await?;

        if !response.status().is_success() {
            return Err(self.refusal(&response, &body));
        }

        // Each caller deals with an answer that lacks what it looks for, and so with null.
        Ok(serde_json::from_slice(&body).unwrap_or_else(|_| {
            tracing::warn!(provider = self.provider_name, "a response is not JSON");
            Value::Null
        }))
    }

    async fn client(&self) -> Result<&Client, Failure> {
        let build = || async { web::client(&self.base_url).build() };
        let client = self.client.get_or_try_init(build).await;

        client.map_err(|error| self.connection_failure(error))
    }

    /// Sends `request` with the provider's headers, and waits for those of the response.
    async fn start(&self, request: RequestBuilder, timeout: Duration) -> Result<Response, Failure> {
        let sending = request.headers(self.headers.sent.clone()).send();
        let response = tokio::time::timeout(timeout, sending)
            .await
            .map_err(|_| self.timeout_failure(timeout))?
            .map_err(|error| self.connection_failure(error))?;

        self.has_answered.store(true, Ordering::Relaxed);
        Ok(response)
    }

    /// Reads until the body ends, or has reached `limit` bytes.
    async fn read_body(
        &self,
        response: &mut Response,
        limit: usize,
        timeout: Duration,
    ) -> Result<Vec<u8>, Failure> {
        let reading = async {
            let mut body = Vec::new();
            while body.len() < limit
                && let Some(chunk) = response.chunk().await?
            {
                body.extend(chunk);
            }
            Ok(body)
        };

        tokio::time::timeout(timeout, reading)
            .await
            .map_err(|_| self.timeout_failure(timeout))?
            .map_err(|error| self.connection_failure(error))
    }
}

/// A timeout may be longer than the clock can count.
fn deadline_after(start: Instant, wait: Duration) -> Instant {
    const YEAR: Duration = Duration::from_secs(365 * 24 * 3600);
    start + wait.min(YEAR)
}
