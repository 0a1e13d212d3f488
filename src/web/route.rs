//! What stands between Tandem and a server, a proxy or a certificate, for errors that name it.

use hyper_util::client::proxy::matcher::Matcher;
use reqwest::Url;

/// Whether `url` is this machine, which is never reached through a proxy.
pub fn is_local(url: &Url) -> bool {
    matches!(url.host_str(), Some("127.0.0.1" | "localhost" | "[::1]"))
}

/// The proxy that the environment sets for `url`, with its variable and without its password.
pub fn proxy(url: &Url) -> Option<String> {
    if is_local(url) {
        return None;
    }

    let intercept = Matcher::from_env().intercept(&url.as_str().parse().ok()?)?;
    let address = intercept.uri();
    let port = address
        .port()
        .map(|port| format!(":{port}"))
        .unwrap_or_default();

    let own = format!("{}_proxy", url.scheme());
    let variables = [
        own.to_uppercase(),
        own,
        "ALL_PROXY".to_owned(),
        "all_proxy".to_owned(),
    ];
    let is_set = |name: &String| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    let variable = variables.into_iter().find(is_set)?;

    Some(format!(
        "the proxy {}{port} (from {variable})",
        address.host()?
    ))
}

/// What to do about a refused certificate, if `reason` is that. TLS errors reach us only as text.
pub fn certificate_advice(reason: &str) -> Option<String> {
    if !reason.to_lowercase().contains("certificate") {
        return None;
    }

    let is_set = |name: &&str| std::env::var_os(name).is_some();
    let advice = match ["SSL_CERT_FILE", "SSL_CERT_DIR"].into_iter().find(is_set) {
        Some(variable) => {
            format!("Check that {variable} holds the certificate of the server's authority.")
        }
        None => "For a private authority, or a proxy that opens TLS, put its certificate in a PEM \
                 file and name that in SSL_CERT_FILE."
            .to_owned(),
    };
    Some(advice)
}

/// What to do about a connection to `url` that failed for `reason`, if the route may be to blame.
pub fn advice(url: &Url, reason: &str) -> Option<String> {
    match (proxy(url), certificate_advice(reason)) {
        (None, advice) => advice,
        (Some(proxy), Some(advice)) => Some(format!("It went through {proxy}. {advice}")),
        (Some(proxy), None) => Some(format!("Check {proxy}, or add the host to NO_PROXY.")),
    }
}
