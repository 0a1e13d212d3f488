//! Reads a request's body, and makes replies and errors in JSON.

use std::{fmt::Display, time::Duration};

use axum::{
    body::{Body, Bytes},
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use serde_json::{Value, json};

use crate::{
    agent::RunError,
    message::ErrorKind,
    text::{invalid, json},
};

const BODY_TIMEOUT: Duration = Duration::from_secs(30);
const RETRY_AFTER_SECONDS: u16 = 1;

/// Why a request was not served. It is sent as `{"error": {"message": …}}`.
pub struct HttpError {
    status: StatusCode,
    message: String,
}

impl HttpError {
    pub fn new(status: StatusCode, message: impl Display) -> Self {
        let message = message.to_string();
        Self { status, message }
    }
}

impl IntoResponse for HttpError {
    fn into_response(self) -> Response {
        let mut response = reply(self.status, &json!({"error": {"message": self.message}}));

        if self.status == StatusCode::TOO_MANY_REQUESTS {
            let seconds = HeaderValue::from(RETRY_AFTER_SECONDS);
            response.headers_mut().insert(header::RETRY_AFTER, seconds);
        }
        response
    }
}

impl From<RunError> for HttpError {
    fn from(error: RunError) -> Self {
        Self::new(status_of(error.kind), error.message)
    }
}

impl From<anyhow::Error> for HttpError {
    fn from(error: anyhow::Error) -> Self {
        RunError::from(error).into()
    }
}

pub fn not_found(message: impl Display) -> HttpError {
    HttpError::new(StatusCode::NOT_FOUND, message)
}

pub fn status_of(kind: ErrorKind) -> StatusCode {
    match kind {
        ErrorKind::Waiting => StatusCode::ACCEPTED,
        ErrorKind::Input => StatusCode::BAD_REQUEST,
        ErrorKind::Raised | ErrorKind::Tool | ErrorKind::Veto | ErrorKind::Limit => {
            StatusCode::UNPROCESSABLE_ENTITY
        }
        ErrorKind::Store | ErrorKind::System | ErrorKind::Cancelled => {
            StatusCode::INTERNAL_SERVER_ERROR
        }
        ErrorKind::Provider
        | ErrorKind::Unreachable
        | ErrorKind::Refused
        | ErrorKind::InvalidOutput => StatusCode::BAD_GATEWAY,
    }
}

/// A response whose body is `value`.
pub fn reply(status: StatusCode, value: &Value) -> Response {
    let headers = [(header::CONTENT_TYPE, "application/json")];
    (status, headers, format!("{value}\n")).into_response()
}

/// Reads a request's whole body.
pub async fn bytes(body: Body, max_bytes: usize) -> Result<Bytes, HttpError> {
    let reading = axum::body::to_bytes(body, max_bytes);

    match tokio::time::timeout(BODY_TIMEOUT, reading).await {
        Ok(Ok(bytes)) => Ok(bytes),
        // The other cause is a broken connection, which no answer reaches.
        Ok(Err(_)) => Err(HttpError::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("the body is over {max_bytes} bytes (server.max_body)"),
        )),
        Err(_) => Err(HttpError::new(
            StatusCode::REQUEST_TIMEOUT,
            "the body took too long to arrive",
        )),
    }
}

/// Reads a request's body as JSON.
pub async fn value(body: Body, max_bytes: usize) -> Result<Value, HttpError> {
    let bytes = bytes(body, max_bytes).await?;
    let text = str::from_utf8(&bytes).map_err(|_| invalid!("the body is not UTF-8"))?;
    Ok(json::parse(text, "the body")?)
}
