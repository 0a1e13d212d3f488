//! Checks that a request comes from someone who knows a secret.

use anyhow::Result;
use axum::http::{HeaderMap, header};
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use crate::text::{digest, hex, invalid};

/// Where GitHub, and the services that follow it, put a body's signature.
const SIGNATURE_HEADER: &str = "x-hub-signature-256";

/// Reads a secret from the environment. `purpose` is for the error, if it is not set.
pub fn secret_from_env(variable: &str, purpose: &str) -> Result<String> {
    match std::env::var(variable) {
        Ok(value) if !value.trim().is_empty() => Ok(value.trim().to_owned()),
        _ => Err(invalid!(
            "set the variable {variable} to a long random text: it is {purpose}"
        )),
    }
}

/// Whether the request has `Authorization: Bearer SECRET`.
pub fn has_bearer(headers: &HeaderMap, secret: &str) -> bool {
    let authorization = header_text(headers, header::AUTHORIZATION.as_str());
    let Some((scheme, token)) = authorization.and_then(|text| text.split_once(' ')) else {
        return false;
    };

    scheme.eq_ignore_ascii_case("bearer") && is_same_secret(token.trim(), secret)
}

/// Whether the request has the HMAC-SHA256 of its body under `secret`.
pub fn has_signature(headers: &HeaderMap, secret: &str, body: &[u8]) -> bool {
    let Some(signature) = header_text(headers, SIGNATURE_HEADER) else {
        return false;
    };
    // HMAC takes a key of any length, so this does not fail.
    let Ok(mac) = Hmac::<Sha256>::new_from_slice(secret.as_bytes()) else {
        return false;
    };

    let given = signature.trim_start_matches("sha256=").to_lowercase();
    let expected = hex(&mac.chain_update(body).finalize().into_bytes());
    is_same_secret(&given, &expected)
}

/// A header that is not text counts as missing.
fn header_text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

/// Digests are compared, so the time it takes tells nothing about the secret.
fn is_same_secret(given: &str, expected: &str) -> bool {
    digest(given) == digest(expected)
}
