//! `fetch_url` and `web_search`.

use futures_util::future::BoxFuture;
use reqwest::Url;
use serde_json::{Value, json};

use crate::{
    config::Config,
    message::ToolSpec,
    tools::{Caller, Output, Plan, Tool, text},
    web::{self, Fetch},
};

const RESULTS: usize = 8;

pub struct FetchUrl {
    allowed_hosts: Vec<String>,
    most_bytes: usize,
}

impl FetchUrl {
    pub fn new(config: &Config) -> Self {
        Self {
            allowed_hosts: config.fetch_url.allowed_hosts.clone(),
            most_bytes: config.fetch_url.max_bytes.unwrap_or(web::DEFAULT_BYTES),
        }
    }
}

impl Tool for FetchUrl {
    fn spec(&self) -> ToolSpec {
        super::spec(
            "Fetches a web page as text.",
            1,
            json!({"url": {"type": "string"}}),
        )
    }

    fn plan(&self, arguments: &Value) -> Result<Plan, String> {
        let url = Url::parse(text(arguments, "url"))
            .map_err(|error| format!("`url` is not a URL: {error}"))?;
        Ok(Plan::of(format!("GET {url}")))
    }

    fn run<'a>(&'a self, arguments: Value, caller: &'a Caller) -> BoxFuture<'a, Output> {
        let fetch = Fetch {
            most_bytes: self.most_bytes,
            timeout: caller.timeout.unwrap_or(web::DEFAULT_TIMEOUT),
            private_hosts: &self.allowed_hosts,
        };
        Box::pin(async move {
            fetch
                .get(text(&arguments, "url"))
                .await
                .and_then(|page| page.text())
                .into()
        })
    }
}

/// With the address of a SearXNG server.
pub struct Search(pub String);

impl Search {
    async fn search(&self, query: &str) -> Result<String, String> {
        let mut url =
            Url::parse(&self.0).map_err(|error| format!("web_search.url is not a URL: {error}"))?;
        url.set_path(&format!(
            "{}/search",
            url.path().trim_end_matches('/').trim_end_matches("/search")
        ));
        url.query_pairs_mut()
            .append_pair("q", query)
            .append_pair("format", "json");
        let advice = |problem: &str| {
            format!(
                "the search failed: {problem}; check web_search.url, and that the server allows the json format"
            )
        };
        let page = web::get_configured(url.as_str())
            .await
            .map_err(|problem| advice(&problem))?;
        let found: Value = serde_json::from_slice(&page.bytes).unwrap_or_default();
        let results = found["results"]
            .as_array()
            .ok_or_else(|| advice("the reply has no results"))?
            .iter()
            .take(RESULTS);
        Ok(results
            .map(|result| json!({"title": result["title"], "url": result["url"], "text": result["content"]}))
            .collect::<Value>()
            .to_string())
    }
}

impl Tool for Search {
    fn spec(&self) -> ToolSpec {
        super::spec(
            "Searches the web.",
            1,
            json!({"query": {"type": "string", "minLength": 1}}),
        )
    }

    fn run<'a>(&'a self, arguments: Value, _: &'a Caller) -> BoxFuture<'a, Output> {
        Box::pin(async move { self.search(text(&arguments, "query")).await.into() })
    }
}
