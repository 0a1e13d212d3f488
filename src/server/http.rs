//! `tandem serve`: the routes, their key, and a clean end.

use std::{net::SocketAddr, sync::Arc};

use anyhow::Result;
use axum::{
    Router,
    extract::{Request, State},
    http::StatusCode,
    middleware::{self, Next},
    response::Response,
    routing::{get, post},
};
use tokio::sync::Semaphore;

use super::{
    openapi,
    reply::{self, Refusal},
    runs,
    shared::Shared,
    tasks,
};
use crate::agent::Workspace;

/// Serves until `stop`, and then until the open runs have ended.
pub async fn serve(
    workspace: Workspace,
    address: SocketAddr,
    ready: impl FnOnce(SocketAddr),
    stop: impl Future<Output = ()> + Send + 'static,
) -> Result<()> {
    let settings = workspace.config.server.clone();
    let key = reply::secret(&settings.api_key_env, "the key that clients must send")?.into();
    let shared = Shared {
        workspace,
        places: Arc::new(Semaphore::new(settings.max_runs.into())),
        key,
    };
    let routes = Router::new()
        .route("/v1/run/{name}", post(runs::run))
        .route("/v1/functions/{name}", post(runs::function))
        .route("/v1/tasks/{name}/items", post(tasks::add))
        .route("/v1/tasks/{name}/ask", post(tasks::ask))
        .route("/v1/tasks/{name}/status", get(tasks::status))
        .route("/v1/tasks/{name}/results", get(tasks::results))
        .route(
            "/openapi.json",
            get(async |State(shared): State<Shared>| {
                reply::reply(StatusCode::OK, &openapi::document(&shared.workspace.config))
            }),
        )
        .fallback(async || reply::not_found("no such route; /openapi.json lists them"))
        .layer(middleware::from_fn_with_state(shared.clone(), require_key))
        .with_state(shared.clone());
    let listener = reply::listen(address).await?;
    ready(listener.local_addr()?);
    axum::serve(listener, routes)
        .with_graceful_shutdown(stop)
        .await?;
    drop(shared.places.acquire_many(settings.max_runs.into()).await?);
    Ok(())
}

async fn require_key(
    State(shared): State<Shared>,
    request: Request,
    next: Next,
) -> Result<Response, Refusal> {
    if !reply::has_bearer(request.headers(), &shared.key) {
        return Err(Refusal(
            StatusCode::UNAUTHORIZED,
            "send the server's key as `Authorization: Bearer KEY`".into(),
        ));
    }
    Ok(next.run(request).await)
}
