//! Webhooks: a `POST` to `/hooks/NAME` queues its body as an event of the trigger `NAME`.

use std::{collections::HashMap, net::SocketAddr, sync::Arc};

use anyhow::Result;
use axum::{
    Router,
    body::Body,
    extract::{Path, State},
    http::{HeaderMap, StatusCode},
    middleware,
    response::Response,
    routing::post,
};
use indexmap::IndexMap;
use serde_json::{Value, json};
use tokio::task::JoinSet;

use super::{
    auth, listen,
    queue::Queue,
    reply::{self, HttpError},
};
use crate::config::{Config, Webhook};

/// One trigger's webhook.
struct Endpoint {
    /// Whether a sender signs the body with the secret, instead of sending the secret itself.
    is_signed: bool,
    secret: String,
    queue: Queue,
    max_body: usize,
}

/// By the trigger's name.
type Endpoints = HashMap<String, Endpoint>;

/// Listens only if some trigger has a webhook, and then returns where.
pub async fn start(
    config: &Config,
    queues: &IndexMap<String, Queue>,
    address: SocketAddr,
    tasks: &mut JoinSet<()>,
) -> Result<Option<SocketAddr>> {
    let endpoints = endpoints(config, queues)?;
    if endpoints.is_empty() {
        return Ok(None);
    }

    let routes = Router::new()
        .route("/hooks/{name}", post(receive))
        .layer(middleware::from_fn(listen::supervise))
        .with_state(Arc::new(endpoints));
    let listener = listen::bind(address).await?;
    let address = listener.local_addr()?;

    tasks.spawn(async move {
        if let Err(error) = axum::serve(listener, routes).await {
            tracing::warn!(%error, "the webhooks have stopped");
        }
    });
    Ok(Some(address))
}

fn endpoints(config: &Config, queues: &IndexMap<String, Queue>) -> Result<Endpoints> {
    let mut endpoints = Endpoints::new();

    for (name, queue) in queues {
        let trigger = config.triggers.get(name);
        let Some(webhook) = trigger.and_then(|trigger| trigger.webhook.as_ref()) else {
            continue;
        };

        let purpose = format!("the secret of the webhook `{name}`");
        let endpoint = Endpoint {
            is_signed: matches!(webhook, Webhook::HmacEnv(_)),
            secret: auth::secret_from_env(webhook.variable(), &purpose)?,
            queue: queue.clone(),
            max_body: config.server.max_body,
        };
        endpoints.insert(name.clone(), endpoint);
    }
    Ok(endpoints)
}

async fn receive(
    State(endpoints): State<Arc<Endpoints>>,
    Path(name): Path<String>,
    headers: HeaderMap,
    body: Body,
) -> Result<Response, HttpError> {
    let Some(endpoint) = endpoints.get(&name) else {
        return Err(reply::not_found("no such webhook"));
    };
    let body = reply::bytes(body, endpoint.max_body).await?;

    let is_genuine = if endpoint.is_signed {
        auth::has_signature(&headers, &endpoint.secret, &body)
    } else {
        auth::has_bearer(&headers, &endpoint.secret)
    };
    if !is_genuine {
        let message = "the secret or the signature is wrong";
        return Err(HttpError::new(StatusCode::UNAUTHORIZED, message));
    }

    let is_queued = endpoint.queue.offer(json_or_text(&body));
    if !is_queued {
        let message = "the trigger's queue is full; try again";
        return Err(HttpError::new(StatusCode::TOO_MANY_REQUESTS, message));
    }
    Ok(reply::reply(StatusCode::ACCEPTED, &json!({"queued": true})))
}

fn json_or_text(body: &[u8]) -> Value {
    serde_json::from_slice(body).unwrap_or_else(|_| String::from_utf8_lossy(body).into())
}
