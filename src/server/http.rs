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
    auth, listen, openapi,
    reply::{self, HttpError},
    runs,
    state::ServerState,
    tasks,
};
use crate::agent::Workspace;

/// Serves until `stop`, and then until the open runs have ended. `on_ready` is told the address
/// once it takes connections.
pub async fn serve(
    workspace: Workspace,
    address: SocketAddr,
    on_ready: impl FnOnce(SocketAddr),
    stop: impl Future<Output = ()> + Send + 'static,
) -> Result<()> {
    let settings = workspace.config.server.clone();
    let api_key = auth::secret_from_env(&settings.api_key_env, "the key that clients must send")?;
    let run_permits = Arc::new(Semaphore::new(settings.max_runs.into()));
    let state = ServerState {
        workspace,
        run_permits: run_permits.clone(),
        api_key: api_key.into(),
    };

    let listener = listen::bind(address).await?;
    on_ready(listener.local_addr()?);
    axum::serve(listener, routes(state))
        .with_graceful_shutdown(stop)
        .await?;

    // A run whose client has left may still be storing its end.
    let _all_permits = run_permits.acquire_many(settings.max_runs.into()).await?;
    Ok(())
}

fn routes(state: ServerState) -> Router {
    Router::new()
        .route("/v1/run/{name}", post(runs::turn))
        .route("/v1/functions/{name}", post(runs::function))
        .route("/v1/tasks/{name}/items", post(tasks::add))
        .route("/v1/tasks/{name}/ask", post(tasks::ask))
        .route("/v1/tasks/{name}/status", get(tasks::status))
        .route("/v1/tasks/{name}/results", get(tasks::results))
        .route("/openapi.json", get(describe))
        .fallback(async || reply::not_found("no such route; /openapi.json lists them"))
        .layer(middleware::from_fn_with_state(state.clone(), require_key))
        .layer(middleware::from_fn(listen::supervise))
        .with_state(state)
}

async fn describe(State(state): State<ServerState>) -> Response {
    reply::reply(StatusCode::OK, &openapi::document(&state.workspace.config))
}

async fn require_key(
    State(state): State<ServerState>,
    request: Request,
    next: Next,
) -> Result<Response, HttpError> {
    if !auth::has_bearer(request.headers(), &state.api_key) {
        return Err(HttpError::new(
            StatusCode::UNAUTHORIZED,
            "send the server's key as `Authorization: Bearer KEY`",
        ));
    }

    Ok(next.run(request).await)
}
