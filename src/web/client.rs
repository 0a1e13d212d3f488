//! The settings that every HTTP client shares, and words for its errors.

use std::{error::Error, time::Duration};

use reqwest::{Client, ClientBuilder, Url, redirect};

use super::route;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(20);

/// It follows no redirect, which could carry a key to an address that nobody configured.
pub fn client(url: &Url) -> ClientBuilder {
    let mut builder = Client::builder()
        .redirect(redirect::Policy::none())
        .user_agent(concat!("tandem/", env!("CARGO_PKG_VERSION")))
        .connect_timeout(CONNECT_TIMEOUT);

    if route::is_local(url) {
        builder = builder.no_proxy();
    }
    // Loading TLS roots is slow, and plain HTTP needs none.
    if url.scheme() == "http" {
        builder = builder.tls_certs_only([]);
    }
    builder
}

/// An error's first cause, without the URL, which may hold a key.
pub fn reason(error: reqwest::Error) -> String {
    first_cause(&error.without_url())
}

/// [`reason`], and the proxy or the certificate that may be to blame.
pub fn reason_with_advice(error: &reqwest::Error) -> String {
    let reason = match error.source() {
        Some(source) => first_cause(source),
        None => "the request failed".to_owned(),
    };

    if error.is_connect()
        && let Some(url) = error.url()
        && let Some(advice) = route::advice(url, &reason)
    {
        return format!("{reason}. {}", advice.trim_end_matches('.'));
    }
    reason
}

/// The text of the innermost of an error's sources.
pub fn first_cause(mut error: &dyn Error) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    error.to_string()
}
