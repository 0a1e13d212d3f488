//! What both HTTP servers do around their routes: take a port, and see every request answered.

use std::{net::SocketAddr, time::Instant};

use anyhow::Result;
use axum::{
    extract::Request,
    middleware::Next,
    response::{IntoResponse, Response},
};
use tokio::net::TcpListener;

use super::{panics, reply::HttpError};
use crate::text::invalid;

pub async fn bind(address: SocketAddr) -> Result<TcpListener> {
    TcpListener::bind(address).await.map_err(|error| {
        invalid!("cannot listen on {address}: {error}; choose another with --address")
    })
}

/// The outermost middleware. It answers for a route that panics, and logs every request.
pub async fn supervise(request: Request, next: Next) -> Response {
    let method = request.method().clone();
    // The query is left out, since it may hold a secret.
    let route = request.uri().path().to_owned();
    let started = Instant::now();

    let response = match panics::as_error(async { Ok(next.run(request).await) }).await {
        Ok(response) => response,
        Err(error) => HttpError::from(error).into_response(),
    };

    let status = response.status().as_u16();
    let duration_ms = started.elapsed().as_millis();
    tracing::info!(%method, route, status, duration_ms, "answered a request");
    response
}
