//! The request log: every request to a model, with its raw reply.
//!
//! A request holds the whole conversation so far, so all of a session's requests together are far
//! larger than the session. List them by their summaries, and read them one at a time.

use anyhow::{Context, Result};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::{Db, Json, StoredJson, params};
use crate::message::{Exchange, SessionId};

/// The id of one exchange in the log.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ExchangeId(i64);

/// An exchange without its request and its reply.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ExchangeSummary {
    pub model: String,
    pub api: String,
    pub url: String,
    pub headers: IndexMap<String, String>,
    pub status: Option<u16>,
    pub error: Option<String>,
    pub started_at: i64,
    pub duration_ms: u64,
}

impl From<&Exchange> for ExchangeSummary {
    fn from(exchange: &Exchange) -> Self {
        // Every field is named, so that a new one cannot be forgotten here.
        let Exchange {
            model,
            api,
            url,
            headers,
            request: _,
            status,
            response: _,
            error,
            started_at,
            duration_ms,
        } = exchange;

        Self {
            model: model.clone(),
            api: api.clone(),
            url: url.clone(),
            headers: headers.clone(),
            status: *status,
            error: error.clone(),
            started_at: *started_at,
            duration_ms: *duration_ms,
        }
    }
}

/// One line of a session's request log.
#[derive(Debug, Clone)]
pub struct LoggedExchange {
    pub id: ExchangeId,
    /// How many of the session's messages came before it.
    pub position: usize,
    pub summary: ExchangeSummary,
}

impl Db {
    /// `position` is how many of the session's messages came before it.
    pub async fn log_exchange(
        &mut self,
        session: &SessionId,
        position: usize,
        exchange: &Exchange,
    ) -> Result<()> {
        let request = self.store_json(&exchange.request).await?;
        let response = self.store_json(&exchange.response).await?;
        let summary = ExchangeSummary::from(exchange);

        let sql = "INSERT INTO exchanges (owner, position, body, request, response) \
                   VALUES ($1, $2, $3, $4, $5)";
        self.execute(
            sql,
            params![session, position, Json(summary), &request, &response],
        )
        .await?;
        Ok(())
    }

    /// A session's exchanges, in order.
    pub async fn list_exchanges(&mut self, session: &SessionId) -> Result<Vec<LoggedExchange>> {
        let sql = "SELECT id, position, body FROM exchanges WHERE owner = $1 ORDER BY id";
        let mut exchanges = Vec::new();

        for row in self.rows(sql, params![session]).await? {
            exchanges.push(LoggedExchange {
                id: ExchangeId(row.get("id")?),
                position: row.get("position")?,
                summary: row.json("body")?,
            });
        }
        Ok(exchanges)
    }

    /// One whole exchange, with its request exactly as it was sent.
    pub async fn exchange(&mut self, id: ExchangeId) -> Result<Exchange> {
        let sql = "SELECT body, request, response FROM exchanges WHERE id = $1";
        let row = self.row(sql, params![id.0]).await?;
        let row = row.context("the request was deleted with its session")?;

        // A row that a Tandem of an earlier format wrote has everything in `body`.
        let mut exchange: Exchange = row.json("body")?;
        if let Some(request) = row.get::<Option<StoredJson>>("request")? {
            exchange.request = self.load_json(request).await?;
        }
        if let Some(response) = row.get::<Option<StoredJson>>("response")? {
            exchange.response = self.load_json(response).await?;
        }
        Ok(exchange)
    }

    /// All of a short session's exchanges, such as a guess's, whole and in order.
    pub async fn exchanges(&mut self, session: &SessionId) -> Result<Vec<Exchange>> {
        let mut exchanges = Vec::new();
        for logged in self.list_exchanges(session).await? {
            exchanges.push(self.exchange(logged.id).await?);
        }
        Ok(exchanges)
    }

    /// Gives `to` the exchanges behind the first `message_count` messages of `from`.
    pub async fn copy_exchanges(
        &mut self,
        from: &SessionId,
        to: &SessionId,
        message_count: usize,
    ) -> Result<()> {
        self.hold_off_sweeps().await?;

        let sql = "INSERT INTO exchanges (owner, position, body, request, response) \
                   SELECT $1, position, body, request, response FROM exchanges \
                   WHERE owner = $2 AND position < $3 ORDER BY id";
        self.execute(sql, params![to, from, message_count]).await?;
        Ok(())
    }

    pub async fn delete_exchanges(&mut self, session: &SessionId) -> Result<()> {
        self.execute("DELETE FROM exchanges WHERE owner = $1", params![session])
            .await?;
        Ok(())
    }
}
