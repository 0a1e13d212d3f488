//! The wire log: every request to a model, with its raw reply.

use anyhow::Result;

use super::{Db, Json, params};
use crate::message::Exchange;

impl Db {
    /// `owner` is a session's id.
    pub async fn log_exchange(
        &mut self,
        owner: &str,
        position: usize,
        exchange: &Exchange,
    ) -> Result<()> {
        let sql = "INSERT INTO exchanges (owner, position, body) VALUES ($1, $2, $3)";
        self.execute(sql, params![owner, position, Json(exchange)])
            .await
            .map(drop)
    }

    /// Each exchange, in order, with the number of messages that came before it.
    pub async fn exchanges(&mut self, owner: &str) -> Result<Vec<(usize, Exchange)>> {
        self.latest_exchanges(owner, i32::MAX as usize).await
    }

    pub async fn latest_exchanges(
        &mut self,
        owner: &str,
        most: usize,
    ) -> Result<Vec<(usize, Exchange)>> {
        let rows = self
            .rows(
                "SELECT position, body FROM exchanges WHERE owner = $1 ORDER BY id DESC LIMIT $2",
                params![owner, most],
            )
            .await?;
        rows.iter()
            .rev()
            .map(|row| Ok((row.count(0), row.json(1)?)))
            .collect()
    }
}
