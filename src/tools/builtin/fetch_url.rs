//! `fetch_url`: a web page as text.

use anyhow::{Context, Result};
use reqwest::Url;
use schemars::JsonSchema;
use serde::Deserialize;

use super::BuiltIn;
use crate::{
    config::{Approval, Config},
    tools::{Caller, Output, Plan},
    web::{self, Fetch, FetchError},
};

/// Fetches from the public internet, and from the private hosts that the configuration allows.
pub struct FetchUrl {
    allowed_hosts: Vec<String>,
    max_bytes: usize,
}

/// What to fetch.
#[derive(Deserialize, JsonSchema)]
pub struct Arguments {
    url: String,
}

impl FetchUrl {
    async fn text(&self, url: &str, caller: &Caller) -> Result<String, FetchError> {
        let fetch = Fetch {
            max_bytes: self.max_bytes,
            timeout: caller.timeout.unwrap_or(web::DEFAULT_TIMEOUT),
            private_hosts: &self.allowed_hosts,
        };

        fetch.get(url).await?.into_text().await
    }
}

impl BuiltIn for FetchUrl {
    type Arguments = Arguments;

    const APPROVAL: Approval = Approval::Ask;

    fn new(config: &Config) -> Option<Self> {
        Some(Self {
            allowed_hosts: config.fetch_url.allowed_hosts.clone(),
            max_bytes: config.fetch_url.max_bytes.unwrap_or(web::DEFAULT_BYTES),
        })
    }

    fn description(&self) -> String {
        "Fetches a web page as text.".to_owned()
    }

    fn is_read_only(&self) -> bool {
        true
    }

    async fn plan(&self, arguments: Arguments) -> Result<Plan> {
        let url = Url::parse(&arguments.url).context("`url` is not a URL")?;
        Ok(Plan::showing(format!("GET {url}")))
    }

    async fn run(&self, arguments: Arguments, caller: &Caller) -> Result<Output> {
        Ok(match self.text(&arguments.url, caller).await {
            Ok(text) => Output::success(text),
            Err(error) => Output {
                timed_out: error.is_timeout(),
                ..Output::failure(error.to_string())
            },
        })
    }
}
