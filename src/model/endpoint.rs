//! Sends one request over HTTP and feeds the reply to a decoder.

use std::time::Duration;

use anyhow::Result;
use indexmap::IndexMap;
use reqwest::{
    Client, Response, Url,
    header::{HeaderMap, HeaderName, HeaderValue},
};
use serde_json::{Value, json};
use tokio::{
    sync::OnceCell,
    time::{Instant, timeout_at},
};

use super::{Cause, Failure, apis, decoder::Decoder, failure::provider_words, wire};
use crate::{
    config::{Api, Provider},
    message::Exchange,
    text::{invalid, time},
    web,
};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(300);
const LARGEST_ERROR_BODY: usize = 64 * 1024;
const LARGEST_JSON_BODY: usize = 64 << 20;
const HIDDEN: &str = "[hidden]";

pub struct Endpoint {
    provider: String,
    key_variable: Option<String>,
    url: Url,
    headers: HeaderMap,
    logged_headers: IndexMap<String, String>,
    secrets: Vec<String>,
    timeout: Duration,
    /// Made on first use, since loading TLS roots is slow.
    client: OnceCell<Client>,
}

impl Endpoint {
    pub fn new(name: &str, provider: &Provider, model: &str) -> Result<Self> {
        let wire = apis::wire(provider.api.unwrap_or(Api::OpenaiChat));
        let base = provider.base_url.as_deref().unwrap_or_default().replace("{model}", model);
        let mut url =
            Url::parse(&base).map_err(|error| invalid!("providers.{name}.base_url is not a URL: {error}"))?;
        wire.locate(&mut url, model);
        let in_query =
            url.query_pairs().filter(|(name, _)| looks_secret(name)).map(|(_, value)| value.into_owned());
        let mut endpoint = Self {
            provider: name.to_owned(),
            key_variable: provider.api_key_env.clone(),
            secrets: in_query.chain(url.password().map(str::to_owned)).collect(),
            url,
            headers: HeaderMap::new(),
            logged_headers: IndexMap::new(),
            timeout: provider.timeout.map_or(DEFAULT_TIMEOUT, |span| span.0),
            client: OnceCell::new(),
        };
        for (header, value) in [("content-type", "application/json")].iter().chain(wire.headers()) {
            endpoint.set_header(header, value, value)?;
        }
        if let Some(variable) = &provider.api_key_env {
            let (header, prefix) =
                provider.api_key_header.as_deref().map_or(wire.key_header(), |header| (header, ""));
            endpoint.set_secret_header(header, prefix, variable)?;
        }
        for (header, variable) in &provider.headers_env {
            endpoint.set_secret_header(header, "", variable)?;
        }
        for (header, value) in &provider.headers {
            let secret = looks_secret(header);
            endpoint.secrets.extend(value.split(' ').next_back().filter(|_| secret).map(str::to_owned));
            endpoint.set_header(header, value, if secret { HIDDEN } else { value })?;
        }
        Ok(endpoint)
    }

    fn set_secret_header(&mut self, header: &str, prefix: &str, variable: &str) -> Result<()> {
        let secret = std::env::var(variable).unwrap_or_default().trim().to_owned();
        if secret.is_empty() {
            return Err(invalid!(
                "the provider `{}` needs a key: set the variable {variable}",
                self.provider
            ));
        }
        self.set_header(header, &format!("{prefix}{secret}"), &format!("{prefix}${variable}"))?;
        self.secrets.push(secret);
        Ok(())
    }

    fn set_header(&mut self, header: &str, value: &str, logged: &str) -> Result<()> {
        let (Ok(name), Ok(value)) = (HeaderName::try_from(header), HeaderValue::try_from(value)) else {
            return Err(invalid!(
                "the header `{header}` of `{}` has a character that HTTP forbids",
                self.provider
            ));
        };
        self.logged_headers.insert(name.to_string(), logged.to_owned());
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

    fn shown_url(&self) -> String {
        let mut url = self.url.clone();
        let _ = url.set_password(None);
        self.without_secrets(url.to_string())
    }

    pub async fn send(&self, exchange: &mut Exchange, decoder: &mut Decoder) -> Result<(), Failure> {
        exchange.url = self.shown_url();
        exchange.headers = self.logged_headers.clone();
        let request = self
            .client()
            .await?
            .post(self.url.clone())
            .headers(self.headers.clone())
            .body(exchange.request.to_string());
        let mut deadline = Instant::now() + self.timeout;
        let sent = timeout_at(deadline, request.send()).await.map_err(|_| self.stalled())?;
        let mut response = sent.map_err(|error| self.broken(error))?;
        exchange.status = Some(response.status().as_u16());
        if !response.status().is_success() {
            let mut body = Vec::new();
            while body.len() < LARGEST_ERROR_BODY
                && let Ok(Ok(Some(chunk))) = timeout_at(deadline, response.chunk()).await
            {
                body.extend(chunk);
            }
            decoder.keep(&body);
            return Err(self.refused(&response, &String::from_utf8_lossy(&body)));
        }
        loop {
            // A whole reply is not held up by a server that leaves the connection open.
            let patience =
                if decoder.has_ended() { Instant::now() + Duration::from_millis(50) } else { deadline };
            match timeout_at(patience, response.chunk()).await {
                Ok(Ok(Some(chunk))) => {
                    if decoder.feed(&chunk)? {
                        deadline = Instant::now() + self.timeout;
                    }
                }
                Ok(Ok(None)) => return Ok(()),
                _ if decoder.is_complete() => return Ok(()),
                Ok(Err(error)) => return Err(self.broken(error)),
                Err(_) => return Err(self.stalled()),
            }
        }
    }

    async fn client(&self) -> Result<&Client, Failure> {
        self.client
            .get_or_try_init(|| async { web::client(&self.url).build() })
            .await
            .map_err(|error| self.broken(error))
    }

    /// Asks a route beside the one for replies, with `body` if there is one.
    async fn ask_beside(&self, route: &str, body: Option<Value>) -> Result<Value, Failure> {
        let (mut url, path) = (self.url.clone(), self.url.path());
        let base = ["/chat/completions", "/responses", "/messages", "/models/"]
            .iter()
            .find_map(|own| path.rfind(own));
        url.set_path(&format!("{}/{route}", &path[..base.unwrap_or(0)]));
        url.set_query(self.url.query().filter(|query| *query != "alt=sse"));
        let request = match body {
            Some(body) => self.client().await?.post(url).body(body.to_string()),
            None => self.client().await?.get(url),
        };
        let mut response = request
            .headers(self.headers.clone())
            .timeout(self.timeout)
            .send()
            .await
            .map_err(|error| self.broken(error))?;
        let mut bytes = Vec::new();
        while bytes.len() < LARGEST_JSON_BODY
            && let Some(chunk) = response.chunk().await.map_err(|error| self.broken(error))?
        {
            bytes.extend(chunk);
        }
        match response.status().is_success() {
            true => Ok(serde_json::from_slice(&bytes).unwrap_or_default()),
            false => {
                Err(self
                    .refused(&response, &self.without_secrets(String::from_utf8_lossy(&bytes).into_owned())))
            }
        }
    }

    pub async fn models(&self) -> Option<Vec<String>> {
        let listed = self.ask_beside("models", None).await.ok()?;
        let name = |model: &Value| {
            Some(model.get("id").or(model.get("name"))?.as_str()?.trim_start_matches("models/").to_owned())
        };
        Some(listed.get("data").or(listed.get("models"))?.as_array()?.iter().filter_map(name).collect())
    }

    pub async fn embed(&self, model: &str, texts: &[String]) -> Result<Vec<Vec<f32>>, Failure> {
        let reply = self.ask_beside("embeddings", Some(json!({"model": model, "input": texts}))).await?;
        let mut entries: Vec<&Value> = wire::list(&reply["data"]).iter().collect();
        entries.sort_by_key(|entry| wire::number(&entry["index"]));
        let vector = |entry: &Value| {
            wire::list(&entry["embedding"]).iter().map(|part| part.as_f64().unwrap_or(0.0) as f32).collect()
        };
        let vectors: Vec<Vec<f32>> = entries.into_iter().map(vector).collect();
        if vectors.len() != texts.len() || vectors.iter().any(Vec::is_empty) {
            return Err(Failure::new(Cause::Reply, "the provider gave no embedding for a text")
                .advise("Check embedding_model."));
        }
        Ok(vectors)
    }

    fn stalled(&self) -> Failure {
        let words = format!("nothing of the reply came for {}", time::brief(self.timeout.as_millis() as u64));
        Failure::new(Cause::Outage, words)
            .advise(format!("Try again, or raise providers.{}.timeout.", self.provider))
    }

    fn broken(&self, error: reqwest::Error) -> Failure {
        let (never_connected, reason) = (error.is_connect() || error.is_builder(), web::reason(error));
        if never_connected {
            let advice = format!("Start the server, or check providers.{}.base_url.", self.provider);
            Failure::new(Cause::Setup, format!("cannot connect to {}: {reason}", self.shown_url()))
                .advise(advice)
        } else {
            Failure::new(Cause::Outage, format!("the connection broke: {reason}")).advise("Try again.")
        }
    }

    fn refused(&self, response: &Response, body: &str) -> Failure {
        let (status, said, provider) = (response.status(), provider_words(body), &self.provider);
        let about_key = matches!(status.as_u16(), 401 | 403) || (status == 400 && said.contains("API key"));
        let (cause, advice) = match (status.as_u16(), &self.key_variable) {
            (_, Some(variable)) if about_key => (Cause::Setup, format!("Check the key in {variable}.")),
            (_, None) if about_key => {
                (Cause::Setup, format!("Name the key's variable in providers.{provider}.api_key_env."))
            }
            (402, _) => (Cause::Setup, "Add credit to the account.".to_owned()),
            (300..=399 | 404 | 405, _) => (
                Cause::Setup,
                format!("Check the model's name, that the server has it, and providers.{provider}.base_url."),
            ),
            (429, _) => (
                Cause::RateLimit,
                "This is a rate limit: wait and try again, or send fewer requests at once.".to_owned(),
            ),
            (408 | 409 | 500.., _) => {
                (Cause::Outage, "The provider is in trouble; try again later.".to_owned())
            }
            _ => (Cause::Rejected, "Check the model's name and parameters.".to_owned()),
        };
        let retry_after = retry_after(response.headers());
        let asked = retry_after
            .map_or(String::new(), |wait| format!(" (retry after {})", time::brief(wait.as_millis() as u64)));
        Failure {
            retry_after,
            ..Failure::new(cause, format!("HTTP {}{asked}: {said}", status.as_u16())).advise(advice)
        }
    }
}

fn looks_secret(name: &str) -> bool {
    ["key", "auth", "token", "secret", "cookie", "password"]
        .iter()
        .any(|word| name.to_lowercase().contains(word))
}

fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let header = |name| headers.get(name)?.to_str().ok();
    let milliseconds = header("retry-after-ms").and_then(|text| text.parse::<f64>().ok());
    let seconds = milliseconds.map(|ms| ms / 1000.0).or_else(|| {
        let text = header("retry-after")?;
        let until = || Some(jiff::fmt::rfc2822::parse(text).ok()?.timestamp().as_millisecond() - time::now());
        text.parse().ok().or_else(|| Some(until()?.max(0) as f64 / 1000.0))
    });
    Duration::try_from_secs_f64(seconds?).ok()
}
