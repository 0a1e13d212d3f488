//! Fetches a page, within limits on its address, its size and the time that it takes.

use std::{
    io,
    net::SocketAddr,
    time::{Duration, Instant},
};

use encoding_rs::{Encoding, UTF_8};
use reqwest::{Client, Response, StatusCode, Url, header};
use tokio_util::sync::CancellationToken;

use super::{
    address,
    client::{client, first_cause, reason_with_advice},
    html::{self, HtmlError},
};
use crate::{
    text::time,
    work::{self, Panicked},
};

pub const DEFAULT_BYTES: usize = 2 << 20;
pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_REDIRECTS: usize = 8;

/// Why a page could not be had. No text of these holds the URL, which may have a key in it.
#[derive(Debug, thiserror::Error)]
pub enum FetchError {
    #[error("not a URL: {0}")]
    NotAUrl(<Url as std::str::FromStr>::Err),
    #[error("only http and https addresses are fetched")]
    NotHttp,
    #[error("cannot find {host}: {cause}")]
    UnknownHost { host: String, cause: io::Error },
    #[error("{host}:{port} is a private address; fetch_url.allowed_hosts can allow it")]
    PrivateAddress { host: String, port: u16 },
    #[error("{}", reason_with_advice(.0))]
    NoResponse(reqwest::Error),
    /// The client could not be built, or the body broke off.
    #[error("{}", first_cause(.0))]
    Transport(reqwest::Error),
    #[error("HTTP {0}")]
    Status(StatusCode),
    #[error("more than {MAX_REDIRECTS} redirects")]
    TooManyRedirects,
    #[error("{}", time::timed_out(*.0))]
    TimedOut(Duration),
    #[error("this is not text, but {media_type}")]
    NotText { media_type: String },
    #[error(transparent)]
    Html(#[from] HtmlError),
    #[error("the page cannot be read: {0}")]
    Panicked(Panicked),
}

impl FetchError {
    /// Whether time ran out, for the whole fetch or for making its connection.
    pub fn is_timeout(&self) -> bool {
        match self {
            Self::TimedOut(_) => true,
            Self::NoResponse(error) | Self::Transport(error) => error.is_timeout(),
            _ => false,
        }
    }

    fn transport(error: reqwest::Error) -> Self {
        Self::Transport(error.without_url())
    }
}

/// Fetches an address that the configuration names, which may therefore be private.
pub async fn get_configured(url: &str, timeout: Duration) -> Result<Page, FetchError> {
    let parsed = Url::parse(url).map_err(FetchError::NotAUrl)?;
    let host = parsed.host_str().map(str::to_owned);
    let fetch = Fetch {
        max_bytes: DEFAULT_BYTES,
        timeout,
        private_hosts: host.as_slice(),
    };

    fetch.get(url).await
}

/// The limits of one fetch.
pub struct Fetch<'a> {
    /// A longer page is cut.
    pub max_bytes: usize,
    /// For all of it: the redirects, the body, and [`Page::into_text`].
    pub timeout: Duration,
    /// The hosts that may have a private address, each as `host` or `host:port`.
    pub private_hosts: &'a [String],
}

/// The body of a successful response.
pub struct Page {
    pub bytes: Vec<u8>,
    pub is_cut: bool,
    /// The `Content-Type` header, in lower case.
    media_type: String,
    clock: Clock,
}

/// Keeps the time of one fetch.
#[derive(Clone, Copy)]
struct Clock {
    started: Instant,
    timeout: Duration,
}

impl Clock {
    /// Gives `work` whatever is left of the timeout.
    async fn limit<T>(self, work: impl Future<Output = T>) -> Result<T, FetchError> {
        let left = self.timeout.saturating_sub(self.started.elapsed());
        let outcome = tokio::time::timeout(left, work).await;

        outcome.map_err(|_| FetchError::TimedOut(self.timeout))
    }
}

impl Fetch<'_> {
    pub async fn get(&self, url: &str) -> Result<Page, FetchError> {
        let url = Url::parse(url).map_err(FetchError::NotAUrl)?;
        let clock = Clock {
            started: Instant::now(),
            timeout: self.timeout,
        };

        let response = clock.limit(self.follow_redirects(url)).await??;
        clock.limit(self.read(response, clock)).await?
    }

    /// The address of each step is checked anew.
    async fn follow_redirects(&self, mut url: Url) -> Result<Response, FetchError> {
        for _ in 0..=MAX_REDIRECTS {
            let request = self.checked_client(&url).await?.get(url.clone());
            let response = request.send().await.map_err(FetchError::NoResponse)?;

            let status = response.status();
            if status.is_success() {
                return Ok(response);
            }
            url = redirect_target(&url, &response).ok_or(FetchError::Status(status))?;
        }
        Err(FetchError::TooManyRedirects)
    }

    async fn checked_client(&self, url: &Url) -> Result<Client, FetchError> {
        let is_http = matches!(url.scheme(), "http" | "https");
        let host = url.host_str().ok_or(FetchError::NotHttp)?;
        let port = url.port_or_known_default().ok_or(FetchError::NotHttp)?;
        if !is_http {
            return Err(FetchError::NotHttp);
        }

        let mut builder = client(url);
        if !self.may_be_private(host, port) {
            // It connects to what was checked, so a name cannot change its answer in between.
            let addresses = public_addresses(host, port).await?;
            builder = builder.no_proxy().resolve_to_addrs(host, &addresses);
        }
        builder.build().map_err(FetchError::transport)
    }

    fn may_be_private(&self, host: &str, port: u16) -> bool {
        let with_port = format!("{host}:{port}");
        let allows = |allowed: &String| *allowed == host || *allowed == with_port;

        self.private_hosts.iter().any(allows)
    }

    async fn read(&self, mut response: Response, clock: Clock) -> Result<Page, FetchError> {
        let media_type = header_text(&response, header::CONTENT_TYPE);
        let media_type = media_type.unwrap_or_default().to_lowercase();

        let mut bytes = Vec::new();
        while bytes.len() <= self.max_bytes
            && let Some(chunk) = response.chunk().await.map_err(FetchError::transport)?
        {
            bytes.extend(chunk);
        }
        let is_cut = bytes.len() > self.max_bytes;
        bytes.truncate(self.max_bytes);

        Ok(Page {
            bytes,
            is_cut,
            media_type,
            clock,
        })
    }
}

/// A header that is not text counts as absent.
fn header_text(response: &Response, name: header::HeaderName) -> Option<&str> {
    response.headers().get(name)?.to_str().ok()
}

fn redirect_target(url: &Url, response: &Response) -> Option<Url> {
    if !response.status().is_redirection() {
        return None;
    }
    url.join(header_text(response, header::LOCATION)?).ok()
}

/// The addresses of `host`, if all of them are public.
async fn public_addresses(host: &str, port: u16) -> Result<Vec<SocketAddr>, FetchError> {
    let found = tokio::net::lookup_host((host.trim_matches(['[', ']']), port)).await;
    let host = host.to_owned();
    let addresses: Vec<SocketAddr> = match found {
        Ok(found) => found.collect(),
        Err(cause) => return Err(FetchError::UnknownHost { host, cause }),
    };

    if addresses.iter().all(|found| address::is_public(found.ip())) {
        Ok(addresses)
    } else {
        Err(FetchError::PrivateAddress { host, port })
    }
}

impl Page {
    /// Converts it off the runtime, in what is left of its fetch's timeout.
    pub async fn into_text(self) -> Result<String, FetchError> {
        let given_up = CancellationToken::new();
        let _on_drop = given_up.clone().drop_guard();

        let clock = self.clock;
        let converting = work::blocking(move || self.text(&given_up));
        clock
            .limit(converting)
            .await?
            .map_err(FetchError::Panicked)?
    }

    fn text(&self, given_up: &CancellationToken) -> Result<String, FetchError> {
        let (decoded, ..) = self.encoding().unwrap_or(UTF_8).decode(&self.bytes);
        if decoded.contains('\0') || decoded.starts_with("%PDF") {
            let media_type = self.media_type.clone();
            return Err(FetchError::NotText { media_type });
        }

        let mut text = if self.media_type.contains("html") {
            html::convert(&decoded, &|| given_up.is_cancelled())?
        } else {
            decoded.into_owned()
        };
        if self.is_cut {
            text += &format!("\n[cut at {} bytes]", self.bytes.len());
        }
        Ok(text)
    }

    fn encoding(&self) -> Option<&'static Encoding> {
        let label = self.media_type.split("charset=").nth(1)?;
        Encoding::for_label(label.trim_matches('"').as_bytes())
    }
}
