//! HTTP clients, and pages as text.

pub mod address;
pub mod route;

use std::time::Duration;

use reqwest::{Client, ClientBuilder, Response, Url, header};

use crate::text::{count, time};

pub const DEFAULT_BYTES: usize = 2 << 20;
pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
const REDIRECTS: usize = 8;

/// It follows no redirect, which could carry a key to an address that nobody configured.
pub fn client(url: &Url) -> ClientBuilder {
    let builder = Client::builder()
        .redirect(reqwest::redirect::Policy::none())
        .user_agent(concat!("tandem/", env!("CARGO_PKG_VERSION")))
        .connect_timeout(Duration::from_secs(20));
    let builder = if route::is_local(url) {
        builder.no_proxy()
    } else {
        builder
    };
    // Loading TLS roots is slow, and plain HTTP needs none.
    if url.scheme() == "http" {
        builder.tls_certs_only([])
    } else {
        builder
    }
}

/// An error's first cause, without the URL, which may hold a key.
pub fn reason(error: reqwest::Error) -> String {
    first_cause(&error.without_url())
}

/// [`reason`], and the proxy or the certificate that may be to blame.
pub fn reason_with_advice(error: &reqwest::Error) -> String {
    let reason = std::error::Error::source(error)
        .map_or_else(|| "the request failed".to_owned(), first_cause);
    let url = error.url().filter(|_| error.is_connect());
    match url.and_then(|url| route::advice(url, &reason)) {
        Some(advice) => format!("{reason}. {}", advice.trim_end_matches('.')),
        None => reason,
    }
}

pub fn first_cause(error: &dyn std::error::Error) -> String {
    std::iter::successors(Some(error), |&error| error.source())
        .last()
        .unwrap_or(error)
        .to_string()
}

/// Fetches an address that the configuration names, which may therefore be private.
pub async fn get_configured(url: &str) -> Result<Page, String> {
    let host = Url::parse(url)
        .ok()
        .and_then(|url| url.host_str().map(str::to_owned));
    Fetch {
        most_bytes: DEFAULT_BYTES,
        timeout: DEFAULT_TIMEOUT,
        private_hosts: host.as_slice(),
    }
    .get(url)
    .await
}

pub struct Fetch<'a> {
    pub most_bytes: usize,
    pub timeout: Duration,
    /// The hosts that may have a private address, each as `host` or `host:port`.
    pub private_hosts: &'a [String],
}

pub struct Page {
    pub media_type: String,
    pub bytes: Vec<u8>,
    pub is_cut: bool,
}

impl Fetch<'_> {
    pub async fn get(&self, url: &str) -> Result<Page, String> {
        let url = Url::parse(url).map_err(|error| format!("not a URL: {error}"))?;
        tokio::time::timeout(self.timeout, self.follow(url))
            .await
            .map_err(|_| time::timed_out(self.timeout))?
    }

    async fn follow(&self, mut url: Url) -> Result<Page, String> {
        for _ in 0..=REDIRECTS {
            let request = self.checked_client(&url).await?.get(url.clone());
            let response = request
                .send()
                .await
                .map_err(|error| reason_with_advice(&error))?;
            let location = response
                .headers()
                .get(header::LOCATION)
                .and_then(|location| url.join(location.to_str().ok()?).ok());
            match (response.status(), location) {
                (status, Some(next)) if status.is_redirection() => url = next,
                (status, _) if status.is_success() => return self.read(response).await,
                (status, _) => return Err(format!("HTTP {status}")),
            }
        }
        Err(format!("more than {}", count(REDIRECTS, "redirect")))
    }

    /// The client connects to the addresses that were checked, so a name cannot change its answer in between.
    async fn checked_client(&self, url: &Url) -> Result<Client, String> {
        let (Some(host), Some(port), "http" | "https") =
            (url.host_str(), url.port_or_known_default(), url.scheme())
        else {
            return Err("only http and https addresses are fetched".to_owned());
        };
        if self
            .private_hosts
            .iter()
            .any(|allowed| *allowed == host || *allowed == format!("{host}:{port}"))
        {
            return client(url).build().map_err(reason);
        }
        let found = tokio::net::lookup_host((host.trim_matches(['[', ']']), port)).await;
        let found: Vec<_> = found
            .map_err(|error| format!("cannot find {host}: {error}"))?
            .collect();
        if !found.iter().all(|address| address::is_public(address.ip())) {
            return Err(format!(
                "{host}:{port} is a private address; fetch_url.allowed_hosts can allow it"
            ));
        }
        client(url)
            .no_proxy()
            .resolve_to_addrs(host, &found)
            .build()
            .map_err(reason)
    }

    async fn read(&self, mut response: Response) -> Result<Page, String> {
        let media_type = response
            .headers()
            .get(header::CONTENT_TYPE)
            .and_then(|value| value.to_str().ok())
            .unwrap_or_default()
            .to_lowercase();
        let mut bytes = Vec::new();
        while bytes.len() <= self.most_bytes
            && let Some(chunk) = response.chunk().await.map_err(reason)?
        {
            bytes.extend(chunk);
        }
        let is_cut = bytes.len() > self.most_bytes;
        bytes.truncate(self.most_bytes);
        Ok(Page {
            media_type,
            bytes,
            is_cut,
        })
    }
}

impl Page {
    pub fn text(&self) -> Result<String, String> {
        let charset =
            self.media_type.split("charset=").nth(1).and_then(|label| {
                encoding_rs::Encoding::for_label(label.trim_matches('"').as_bytes())
            });
        let text = charset.unwrap_or(encoding_rs::UTF_8).decode(&self.bytes).0;
        let text = match () {
            _ if text.contains('\0') || text.starts_with("%PDF") => {
                return Err(format!("this is not text, but {}", self.media_type));
            }
            _ if self.media_type.contains("html") => html_as_text(&text)?,
            _ => text.into_owned(),
        };
        Ok(if self.is_cut {
            format!("{text}\n[cut at {} bytes]", self.bytes.len())
        } else {
            text
        })
    }
}

pub fn html_as_text(html: &str) -> Result<String, crate::text::Invalid> {
    let converter = html2text::config::plain()
        .raw_mode(true)
        .allow_width_overflow();
    converter
        .string_from_read(html.as_bytes(), 2000)
        .map_err(|error| crate::text::Invalid(format!("the page cannot be read: {error}")))
}
