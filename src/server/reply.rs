//! What the HTTP routes share: secrets, bodies and errors.

use axum::{
    body::{Body, Bytes},
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
};
use serde_json::{Value, json};

use crate::{
    agent::RunError,
    message::ErrorKind,
    text::{digest, invalid, json},
};

pub struct Refusal(pub StatusCode, pub String);

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let mut response = reply(self.0, &json!({"error": {"message": self.1}}));
        if self.0 == StatusCode::TOO_MANY_REQUESTS {
            response.headers_mut().insert(header::RETRY_AFTER, 1.into());
        }
        response
    }
}

impl From<anyhow::Error> for Refusal {
    fn from(error: anyhow::Error) -> Self {
        let error = RunError::from(error);
        Self(status_of(error.kind), error.message)
    }
}

pub fn status_of(kind: ErrorKind) -> StatusCode {
    match kind {
        ErrorKind::Waiting => StatusCode::ACCEPTED,
        ErrorKind::Input => StatusCode::BAD_REQUEST,
        ErrorKind::Provider
        | ErrorKind::Unreachable
        | ErrorKind::Refused
        | ErrorKind::InvalidOutput => StatusCode::BAD_GATEWAY,
        ErrorKind::Store | ErrorKind::System | ErrorKind::Cancelled => {
            StatusCode::INTERNAL_SERVER_ERROR
        }
        _ => StatusCode::UNPROCESSABLE_ENTITY,
    }
}

pub fn reply(status: StatusCode, value: &Value) -> Response {
    (
        status,
        [(header::CONTENT_TYPE, "application/json")],
        format!("{value}\n"),
    )
        .into_response()
}

pub fn not_found(problem: impl std::fmt::Display) -> Refusal {
    Refusal(StatusCode::NOT_FOUND, problem.to_string())
}

pub fn secret(variable: &str, purpose: &str) -> anyhow::Result<String> {
    let value = std::env::var(variable)
        .ok()
        .map(|value| value.trim().to_owned())
        .filter(|value| !value.is_empty());
    value.ok_or_else(|| {
        invalid!("set the variable {variable} to a long random text: it is {purpose}")
    })
}

/// Digests are compared, so the time it takes tells nothing about the secret.
pub fn is_same_secret(given: &str, wanted: &str) -> bool {
    digest(given) == digest(wanted)
}

pub fn has_bearer(headers: &HeaderMap, wanted: &str) -> bool {
    let given = headers
        .get(header::AUTHORIZATION)
        .and_then(|value| value.to_str().ok()?.split_once(' '));
    given.is_some_and(|(scheme, token)| {
        scheme.eq_ignore_ascii_case("bearer") && is_same_secret(token.trim(), wanted)
    })
}

pub async fn bytes(body: Body, most: usize) -> Result<Bytes, Refusal> {
    match tokio::time::timeout(
        std::time::Duration::from_secs(30),
        axum::body::to_bytes(body, most),
    )
    .await
    {
        Ok(read) => read.map_err(|_| {
            Refusal(
                StatusCode::PAYLOAD_TOO_LARGE,
                format!("the body is over {most} bytes (server.max_body)"),
            )
        }),
        Err(_) => Err(Refusal(
            StatusCode::REQUEST_TIMEOUT,
            "the body took too long to arrive".into(),
        )),
    }
}

pub async fn value(body: Body, most: usize) -> Result<Value, Refusal> {
    let text = String::from_utf8(bytes(body, most).await?.into())
        .map_err(|_| invalid!("the body is not UTF-8"))?;
    Ok(json::parse(&text, "the body")?)
}

pub async fn listen(address: std::net::SocketAddr) -> anyhow::Result<tokio::net::TcpListener> {
    tokio::net::TcpListener::bind(address)
        .await
        .map_err(|error| {
            invalid!("cannot listen on {address}: {error}; choose another with --address")
        })
}
