//! What the debugger shows of one request. It is read only when one of these texts is wanted.

use anyhow::Result;

use super::{Report, guarded};
use crate::{
    agent::Workspace,
    message::Exchange,
    store::{ExchangeId, Store},
    text::{self, json},
    work,
};

/// A request and its reply, written out in each of the debugger's ways.
pub struct RequestTexts {
    pub body: String,
    pub stream: String,
    /// What changed since the request before it.
    pub diff: String,
    pub curl: String,
}

pub async fn read(
    workspace: Workspace,
    id: ExchangeId,
    previous: Option<ExchangeId>,
) -> Result<Report> {
    let texts = guarded(RequestTexts::load(&workspace.store, id, previous)).await;
    Ok(Report::RequestRead { id, texts })
}

impl RequestTexts {
    async fn load(store: &Store, id: ExchangeId, previous: Option<ExchangeId>) -> Result<Self> {
        let mut db = store.read().await?;
        let exchange = db.exchange(id).await?;
        let previous = match previous {
            Some(id) => Some(db.exchange(id).await?),
            None => None,
        };
        drop(db);

        Ok(work::blocking(move || Self::new(exchange, previous)).await?)
    }

    fn new(exchange: Exchange, previous: Option<Exchange>) -> Self {
        let body = json::pretty(&exchange.request);
        let curl = exchange.curl();

        let diff = match previous {
            Some(previous) => changes(&json::pretty(&previous.request), &body),
            None => "This is the first request.".to_owned(),
        };
        let stream = if exchange.response.is_empty() {
            "Nothing came back.".to_owned()
        } else {
            exchange.response
        };

        Self {
            body,
            stream,
            diff,
            curl,
        }
    }
}

fn changes(previous: &str, body: &str) -> String {
    if previous == body {
        return "The same as the previous request.".to_owned();
    }
    text::diff(previous, body, ["previous request", "this request"])
}
