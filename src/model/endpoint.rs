//! Sends one request over HTTP and feeds the reply to a decoder.

use std::{
    sync::atomic::{AtomicBool, Ordering},
    time::Duration,
};

use anyhow::Result;
use indexmap::IndexMap;
use reqwest::{
    Client, RequestBuilder, Response, StatusCode, Url,
    header::{HeaderMap, HeaderName, HeaderValue},
};
use serde_json::Value;
use tokio::{
    sync::OnceCell,
    time::{Instant, timeout_at},
};

use super::{
    Cause, Failure, apis,
    decoder::{Decoder, Progress},
    diagnosis, wire,
};
use crate::{
    config::{Api, Provider},
    message::Exchange,
    text::{invalid, time},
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
const HIDDEN: &str = "[hidden]";

pub struct Endpoint {
    provider: String,
    model: String,
    api: Api,
    base: Url,
    headers: HeaderMap,
    logged_headers: IndexMap<String, String>,
    secrets: Vec<String>,
    timeout: Duration,
    /// Made on first use, since loading TLS roots is slow.
    client: OnceCell<Client>,
    /// Once it has, a failed connection is an outage and not a wrong address.
    has_answered: AtomicBool,
}

impl Endpoint {
    pub fn new(name: &str, provider: &Provider, model: &str) -> Result<Self> {
        let api = provider.api.unwrap_or(Api::OpenaiChat);
        let wire = apis::wire(api);
        let base = provider
            .base_url
            .as_deref()
            .unwrap_or_default()
            .replace("{model}", model);
        let url = Url::parse(&base)
            .map_err(|error| invalid!("providers.{name}.base_url is not a URL: {error}"))?;
        let in_query = url
            .query_pairs()
            .filter(|(name, _)| looks_secret(name))
            .map(|(_, value)| value.into_owned());
        let mut endpoint = Self {
            provider: name.to_owned(),
            model: model.to_owned(),
            api,
            secrets: in_query.chain(url.password().map(str::to_owned)).collect(),
            base: url,
            headers: HeaderMap::new(),
            logged_headers: IndexMap::new(),
            timeout: provider.timeout.map_or(DEFAULT_TIMEOUT, |span| span.0),
            client: OnceCell::new(),
            has_answered: AtomicBool::new(false),
        };
        for (header, value) in [("content-type", "application/json")]
            .iter()
            .chain(wire.headers())
        {
            endpoint.set_header(header, value, value)?;
        }
        if let Some(variable) = &provider.api_key_env {
            let (header, prefix) = provider
                .api_key_header
                .as_deref()
                .map_or(wire.key_header(), |header| (header, ""));
            endpoint.set_secret_header(header, prefix, variable)?;
        }
        for (header, variable) in &provider.headers_env {
            endpoint.set_secret_header(header, "", variable)?;
        }
        for (header, value) in &provider.headers {
            let secret = looks_secret(header);
            endpoint.secrets.extend(
                value
                    .split(' ')
                    .next_back()
                    .filter(|_| secret)
                    .map(str::to_owned),
            );
            endpoint.set_header(header, value, if secret { HIDDEN } else { value })?;
        }
        Ok(endpoint)
    }

    fn set_secret_header(&mut self, header: &str, prefix: &str, variable: &str) -> Result<()> {
        let secret = std::env::var(variable)
            .unwrap_or_default()
            .trim()
            .to_owned();
        if secret.is_empty() {
            return Err(invalid!(
                "the provider `{}` needs a key: set the variable {variable}",
                self.provider
            ));
        }
        self.set_header(
            header,
            &format!("{prefix}{secret}"),
            &format!("{prefix}${variable}"),
        )?;
        self.secrets.push(secret);
        Ok(())
    }

    fn set_header(&mut self, header: &str, value: &str, logged: &str) -> Result<()> {
        let (Ok(name), Ok(value)) = (HeaderName::try_from(header), HeaderValue::try_from(value))
        else {
            return Err(invalid!(
                "the header `{header}` of `{}` has a character that HTTP forbids",
                self.provider
            ));
        };
        self.logged_headers
            .insert(name.to_string(), logged.to_owned());
        self.headers.insert(name, value);
        Ok(())
    }

    /// Providers echo a bad key in their errors. A placeholder key like `none` is left, being a word too.
    pub fn without_secrets(&self, text: String) -> String {
        self.secrets
            .iter()
            .filter(|secret| secret.len() >= 8)
            .fold(text, |text, secret| text.replace(secret, HIDDEN))
    }

    fn shown(&self, url: &Url) -> String {
        let mut url = url.clone();
        let _ = url.set_password(None);
        self.without_secrets(url.to_string())
    }

    /// Asks for a reply, on the API that `decoder` reads.
    pub async fn send(
        &self,
        exchange: &mut Exchange,
        decoder: &mut Decoder,
    ) -> Result<(), Failure> {
        let mut url = self.base.clone();
        apis::wire(decoder.api).locate(&mut url, &self.model);
        exchange.url = self.shown(&url);
        exchange.headers = self.logged_headers.clone();

        let request = self
            .client()
            .await?
            .post(url)
            .body(exchange.request.to_string());
        let mut response = self.begin(request, self.timeout).await?;
        exchange.status = Some(response.status().as_u16());

        if !response.status().is_success() {
            let body = self
                .read_body(&mut response, LARGEST_ERROR_BODY, self.timeout)
                .await
                .unwrap_or_default();
            decoder.keep(&body);
            return Err(self.refused(&response, &body));
        }
        self.stream(response, decoder).await
    }

    async fn stream(&self, mut response: Response, decoder: &mut Decoder) -> Result<(), Failure> {
        let mut grew_at = Instant::now();
        let mut lived_at = grew_at;
        loop {
            let end_of_thinking = after(grew_at, self.timeout.saturating_mul(TIMEOUTS_OF_THINKING));
            let deadline = if decoder.has_ended() {
                Instant::now() + WAIT_AFTER_END
            } else if decoder.is_complete() {
                Instant::now() + WAIT_FOR_USAGE
            } else {
                after(lived_at, self.timeout).min(end_of_thinking)
            };

            match timeout_at(deadline, response.chunk()).await {
                Ok(Ok(Some(chunk))) => match decoder.feed(&chunk)? {
                    Progress::Grew => {
                        grew_at = Instant::now();
                        lived_at = grew_at;
                    }
                    Progress::Thinking => lived_at = Instant::now(),
                    Progress::None => {}
                },
                Ok(Ok(None)) => return Ok(()),
                _ if decoder.is_complete() => return Ok(()),
                Ok(Err(error)) => return Err(self.broken(error)),
                // After so long a wait, it is for the user to decide on another.
                Err(_) if deadline == end_of_thinking => {
                    return Err(Failure {
                        cause: Cause::Reply,
                        ..self.stalled(deadline - grew_at)
                    });
                }
                Err(_) => return Err(self.stalled(self.timeout)),
            }
        }
    }

    /// Reads a route beside the one for replies.
    pub async fn get(
        &self,
        route: &str,
        query: &[(&str, &str)],
        timeout: Duration,
    ) -> Result<Value, Failure> {
        let mut url = self.beside(route);
        for (name, value) in query {
            url.query_pairs_mut().append_pair(name, value);
        }
        self.json(self.client().await?.get(url), timeout).await
    }

    /// Whether a route answers anyone, so that its answer says nothing about the key.
    pub async fn is_public(&self, route: &str, timeout: Duration) -> bool {
        let Ok(client) = self.client().await else {
            return false;
        };
        let response = client.get(self.beside(route)).timeout(timeout).send().await;
        response.is_ok_and(|response| response.status().is_success())
    }

    pub async fn post(&self, route: &str, body: &Value) -> Result<Value, Failure> {
        let request = self
            .client()
            .await?
            .post(self.beside(route))
            .body(body.to_string());
        self.json(request, self.timeout).await
    }

    fn beside(&self, route: &str) -> Url {
        let mut url = self.base.clone();
        apis::wire(self.api).locate_root(&mut url);
        wire::extend_path(&mut url, route);
        url
    }

    async fn json(&self, request: RequestBuilder, timeout: Duration) -> Result<Value, Failure> {
        let mut response = self.begin(request, timeout).await?;
        let body = self
            .read_body(&mut response, LARGEST_JSON_BODY, timeout)
            .await?;

        if !response.status().is_success() {
            return Err(self.refused(&response, &body));
        }
        Ok(serde_json::from_slice(&body).unwrap_or_default())
    }

    async fn client(&self) -> Result<&Client, Failure> {
        let build = || async { web::client(&self.base).build() };
        self.client
            .get_or_try_init(build)
            .await
            .map_err(|error| self.broken(error))
    }

    async fn begin(&self, request: RequestBuilder, timeout: Duration) -> Result<Response, Failure> {
        let sending = request.headers(self.headers.clone()).send();
        let sent = tokio::time::timeout(timeout, sending)
            .await
            .map_err(|_| self.stalled(timeout))?;
        let response = sent.map_err(|error| self.broken(error))?;

        self.has_answered.store(true, Ordering::Relaxed);
        Ok(response)
    }

    async fn read_body(
        &self,
        response: &mut Response,
        most: usize,
        timeout: Duration,
    ) -> Result<Vec<u8>, Failure> {
        let read = async {
            let mut body = Vec::new();
            while body.len() < most
                && let Some(chunk) = response.chunk().await.map_err(|error| self.broken(error))?
            {
                body.extend(chunk);
            }
            Ok(body)
        };
        tokio::time::timeout(timeout, read)
            .await
            .map_err(|_| self.stalled(timeout))?
    }

    fn stalled(&self, waited: Duration) -> Failure {
        let words = format!(
            "nothing of the reply came for {}",
            time::short_duration(waited.as_millis() as u64)
        );
        Failure::new(Cause::Outage, words).advise(format!(
            "Try again, or raise providers.{}.timeout.",
            self.provider
        ))
    }

    fn broken(&self, error: reqwest::Error) -> Failure {
        let has_connected = !error.is_connect() && !error.is_builder();
        let reason = web::reason(error);
        if has_connected {
            let advice = match web::route::proxy(&self.base) {
                Some(proxy) => format!("Try again, or check {proxy}."),
                None => "Try again.".to_owned(),
            };
            return Failure::new(Cause::Outage, format!("the connection broke: {reason}"))
                .advise(advice);
        }

        let cause = if self.has_answered.load(Ordering::Relaxed) {
            Cause::Outage
        } else {
            Cause::Unreachable
        };
        let words = format!("cannot connect to {}: {reason}", self.shown(&self.base));
        let advice = web::route::advice(&self.base, &reason);
        Failure {
            advice: advice.or_else(|| Cause::Unreachable.advice(&self.provider, None)),
            ..Failure::new(cause, words)
        }
    }

    fn refused(&self, response: &Response, body: &[u8]) -> Failure {
        let status = response.status();
        let body = self.without_secrets(String::from_utf8_lossy(body).into_owned());
        let mut failure = diagnosis::of_response(status.as_u16(), &body);

        failure.retry_after = failure
            .retry_after
            .max(diagnosis::in_headers(response.headers()));
        let wait = failure.retry_after.filter(|_| failure.cause.may_pass());
        let asked = wait.map(|wait| {
            format!(
                " (retry after {})",
                time::short_duration(wait.as_millis() as u64)
            )
        });
        failure.words = format!(
            "HTTP {}{}: {}",
            status.as_u16(),
            asked.unwrap_or_default(),
            failure.words
        );

        // Over plain HTTP, a proxy answers in the server's place.
        let may_be_the_proxys =
            self.base.scheme() == "http" && matches!(status.as_u16(), 407 | 502..=504);
        if let Some(proxy) = web::route::proxy(&self.base).filter(|_| may_be_the_proxys) {
            failure.advice = Some(format!("Check {proxy}, or add the host to NO_PROXY."));
        }
        if status == StatusCode::PROXY_AUTHENTICATION_REQUIRED {
            failure.cause = Cause::Unreachable;
        }
        failure
    }
}

/// A timeout may be longer than the clock can count.
fn after(start: Instant, wait: Duration) -> Instant {
    const A_YEAR: Duration = Duration::from_secs(365 * 24 * 3600);
    start + wait.min(A_YEAR)
}

fn looks_secret(name: &str) -> bool {
    ["key", "auth", "token", "secret", "cookie", "password"]
        .iter()
        .any(|word| name.to_lowercase().contains(word))
}
