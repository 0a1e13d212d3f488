//! Webhooks, at `/hooks/NAME`.

use std::{collections::HashMap, net::SocketAddr, sync::Arc};

use anyhow::Result;
use axum::{
    Router,
    body::Body,
    extract::{Path, State},
    http::{HeaderMap, StatusCode},
    response::Response,
    routing::post,
};
use hmac::{Hmac, KeyInit, Mac};
use indexmap::IndexMap;
use serde_json::{Value, json};
use tokio::task::JoinSet;

use super::{
    queue::Queue,
    reply::{self, Refusal},
};
use crate::{
    config::{Config, Webhook},
    text::hex,
};

struct Hook {
    is_signed: bool,
    secret: String,
    queue: Queue,
    most_bytes: usize,
}

/// Listens only if some trigger has a webhook.
pub async fn start(
    config: &Config,
    queues: &IndexMap<String, Queue>,
    address: SocketAddr,
    tasks: &mut JoinSet<()>,
) -> Result<Option<SocketAddr>> {
    let mut hooks = HashMap::new();
    for (name, webhook) in config
        .triggers
        .iter()
        .filter_map(|(name, trigger)| Some((name, trigger.webhook.as_ref()?)))
    {
        let secret = reply::secret(
            webhook.variable(),
            &format!("the secret of the webhook `{name}`"),
        )?;
        hooks.insert(
            name.clone(),
            Hook {
                is_signed: matches!(webhook, Webhook::HmacEnv(_)),
                secret,
                queue: queues[name].clone(),
                most_bytes: config.server.max_body,
            },
        );
    }
    if hooks.is_empty() {
        return Ok(None);
    }
    let (listener, routes) = (
        reply::listen(address).await?,
        Router::new()
            .route("/hooks/{name}", post(receive))
            .with_state(Arc::new(hooks)),
    );
    let address = listener.local_addr()?;
    tasks.spawn(async move { drop(axum::serve(listener, routes).await) });
    Ok(Some(address))
}

async fn receive(
    State(hooks): State<Arc<HashMap<String, Hook>>>,
    Path(name): Path<String>,
    headers: HeaderMap,
    body: Body,
) -> Result<Response, Refusal> {
    let hook = hooks
        .get(&name)
        .ok_or_else(|| reply::not_found("no such webhook"))?;
    let bytes = reply::bytes(body, hook.most_bytes).await?;
    let is_genuine = if hook.is_signed {
        has_signature(&headers, &hook.secret, &bytes)
    } else {
        reply::has_bearer(&headers, &hook.secret)
    };
    if !is_genuine {
        return Err(Refusal(
            StatusCode::UNAUTHORIZED,
            "the secret or the signature is wrong".into(),
        ));
    }
    match hook.queue.offer(
        serde_json::from_slice(&bytes)
            .unwrap_or_else(|_| Value::from(String::from_utf8_lossy(&bytes))),
    ) {
        true => Ok(reply::reply(StatusCode::ACCEPTED, &json!({"queued": true}))),
        false => Err(Refusal(
            StatusCode::TOO_MANY_REQUESTS,
            "the trigger's queue is full; try again".into(),
        )),
    }
}

fn has_signature(headers: &HeaderMap, secret: &str, body: &[u8]) -> bool {
    let wanted = Hmac::<sha2::Sha256>::new_from_slice(secret.as_bytes())
        .map(|mac| hex(&mac.chain_update(body).finalize().into_bytes()));
    let given = headers
        .get("x-hub-signature-256")
        .and_then(|value| value.to_str().ok());
    given.zip(wanted.ok()).is_some_and(|(given, wanted)| {
        reply::is_same_secret(&given.trim_start_matches("sha256=").to_lowercase(), &wanted)
    })
}
