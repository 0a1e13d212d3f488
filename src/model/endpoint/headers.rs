//! The headers that a provider is sent, and the secrets that must not reach the record.

use anyhow::Result;
use base64::{Engine, prelude::BASE64_STANDARD};
use indexmap::IndexMap;
use percent_encoding::percent_decode_str;
use reqwest::{
    Url,
    header::{HeaderMap, HeaderName, HeaderValue},
};

use crate::{
    config::Provider,
    model::apis::{Adapter, KeyHeader},
    text::invalid,
};

const HIDDEN: &str = "[hidden]";
/// A placeholder key like `none` is not hidden, being an ordinary word too.
const SHORTEST_SECRET: usize = 8;
/// A header or a part of a query with one of these in its name is taken to be secret.
const SECRET_WORDS: [&str; 6] = ["key", "auth", "token", "secret", "cookie", "password"];

/// The headers of every request to one provider.
pub struct Headers {
    pub sent: HeaderMap,
    /// The same for the record, where a secret is hidden or stands as its variable's name.
    pub recorded: IndexMap<String, String>,
    secrets: Vec<String>,
    provider_name: String,
}

impl Headers {
    /// Reads the keys from the environment. A later header replaces an earlier one of its name.
    pub fn new(
        provider_name: &str,
        provider: &Provider,
        adapter: &dyn Adapter,
        base_url: &Url,
    ) -> Result<Self> {
        let mut headers = Self {
            sent: HeaderMap::new(),
            recorded: IndexMap::new(),
            secrets: secrets_in(base_url),
            provider_name: provider_name.to_owned(),
        };

        headers.set_literal("content-type", "application/json")?;
        for (name, value) in adapter.headers() {
            headers.set_literal(name, value)?;
        }

        if let Some(variable) = &provider.api_key_env {
            let header = match &provider.api_key_header {
                Some(name) => KeyHeader::bare(name),
                None => adapter.key_header(),
            };
            headers.set_from_variable(header, variable)?;
        }
        for (name, variable) in &provider.headers_env {
            headers.set_from_variable(KeyHeader::bare(name), variable)?;
        }

        for (name, value) in &provider.headers {
            headers.set_literal(name, value)?;
        }
        Ok(headers)
    }

    pub fn hide_secrets(&self, mut text: String) -> String {
        for secret in &self.secrets {
            if secret.len() >= SHORTEST_SECRET {
                text = text.replace(secret, HIDDEN);
            }
        }
        text
    }

    fn set_literal(&mut self, name: &str, value: &str) -> Result<()> {
        if !looks_secret(name) {
            return self.set(name, value, value);
        }

        // The secret follows any scheme, such as `Bearer`.
        let secret = value.rsplit(' ').next().unwrap_or(value);
        self.secrets.push(secret.to_owned());
        self.set(name, value, HIDDEN)
    }

    fn set_from_variable(&mut self, header: KeyHeader, variable: &str) -> Result<()> {
        // A variable that is unset, or is not text, is reported as an empty one is.
        let value = std::env::var(variable).unwrap_or_default();
        let secret = value.trim();
        if secret.is_empty() {
            let provider = &self.provider_name;
            return Err(invalid!(
                "the provider `{provider}` needs a key: set the variable {variable}"
            ));
        }

        let KeyHeader { name, prefix } = header;
        self.secrets.push(secret.to_owned());
        self.set(
            name,
            &format!("{prefix}{secret}"),
            &format!("{prefix}${variable}"),
        )
    }

    fn set(&mut self, name: &str, value: &str, recorded: &str) -> Result<()> {
        let forbidden = || {
            let provider = &self.provider_name;
            invalid!("the header `{name}` of `{provider}` has a character that HTTP forbids")
        };
        let name = HeaderName::try_from(name).map_err(|_| forbidden())?;
        let value = HeaderValue::try_from(value).map_err(|_| forbidden())?;

        self.recorded.insert(name.to_string(), recorded.to_owned());
        self.sent.insert(name, value);
        Ok(())
    }
}

fn secrets_in(url: &Url) -> Vec<String> {
    let in_query = url
        .query_pairs()
        .filter(|(name, _)| looks_secret(name))
        .map(|(_, value)| value.into_owned());

    let mut secrets: Vec<String> = in_query.collect();
    if let Some(password) = url.password() {
        // It is sent in this form, which a server may quote back.
        let credentials = format!("{}:{password}", url.username());
        let decoded: Vec<u8> = percent_decode_str(&credentials).collect();
        secrets.push(BASE64_STANDARD.encode(decoded));
        secrets.push(password.to_owned());
    }
    secrets
}

fn looks_secret(name: &str) -> bool {
    let name = name.to_lowercase();
    SECRET_WORDS.iter().any(|word| name.contains(word))
}
