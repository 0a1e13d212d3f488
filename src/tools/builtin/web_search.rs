//! `web_search`: asks a SearXNG server.

use std::fmt::Display;

use anyhow::{Context, Result};
use reqwest::Url;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};

use super::BuiltIn;
use crate::{
    config::{Approval, Config},
    tools::{Caller, Output},
    web,
};

const MAX_RESULTS: usize = 8;

/// Searches with the server at `web_search.url`.
pub struct WebSearch {
    server: String,
}

/// What to search for.
#[derive(Deserialize, JsonSchema)]
pub struct Arguments {
    #[schemars(length(min = 1))]
    query: String,
}

impl WebSearch {
    /// The configured address may or may not end in `/search`.
    fn url(&self, query: &str) -> Result<Url> {
        let mut url = Url::parse(&self.server).context("web_search.url is not a URL")?;
        let base = url.path().trim_end_matches('/').trim_end_matches("/search");
        url.set_path(&format!("{base}/search"));

        url.query_pairs_mut()
            .append_pair("q", query)
            .append_pair("format", "json");
        Ok(url)
    }
}

impl BuiltIn for WebSearch {
    type Arguments = Arguments;

    const APPROVAL: Approval = Approval::Allow;

    fn new(config: &Config) -> Option<Self> {
        let server = config.web_search.as_ref()?.url.clone();
        Some(Self { server })
    }

    fn description(&self) -> String {
        "Searches the web.".to_owned()
    }

    fn is_read_only(&self) -> bool {
        true
    }

    async fn run(&self, arguments: Arguments, caller: &Caller) -> Result<Output> {
        let url = self.url(&arguments.query)?;
        let timeout = caller.timeout.unwrap_or(web::DEFAULT_TIMEOUT);

        Ok(match web::get_configured(url.as_str(), timeout).await {
            Ok(page) => match results(&page.bytes) {
                Some(results) => Output::success(results.to_string()),
                None => failure("the reply has no results"),
            },
            Err(error) => Output {
                timed_out: error.is_timeout(),
                ..failure(error)
            },
        })
    }
}

/// `None` unless `reply` is JSON with a list of results.
fn results(reply: &[u8]) -> Option<Value> {
    let reply: Value = serde_json::from_slice(reply).ok()?;
    let results = reply["results"].as_array()?;

    Some(results.iter().take(MAX_RESULTS).map(shorten).collect())
}

fn shorten(result: &Value) -> Value {
    json!({"title": result["title"], "url": result["url"], "text": result["content"]})
}

fn failure(reason: impl Display) -> Output {
    Output::failure(format!(
        "the search failed: {reason}; check web_search.url, and that the server allows the json \
         format"
    ))
}
