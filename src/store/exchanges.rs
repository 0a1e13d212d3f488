//! The wire log, which sessions and guesses share.

use anyhow::Result;

use super::{Db, Json, params};
use crate::message::Exchange;

impl Db {
    /// `owner` is a session's id, or another feature's name for what made the request.
    pub async fn log_exchange(&mut self, owner: &str, position: usize, exchange: &Exchange) -> Result<()> {
        let sql = "INSERT INTO exchanges (owner, position, body) VALUES ($1, $2, $3)";
        self.execute(sql, params![owner, position, Json(exchange)]).await.map(drop)
    }

    /// Each exchange, in order, with the number of messages that came before it.
    pub async fn exchanges(&mut self, owner: &str) -> Result<Vec<(usize, Exchange)>> {
        let rows = self
            .rows("SELECT position, body FROM exchanges WHERE owner = $1 ORDER BY id", params![owner])
            .await?;
        rows.iter().map(|row| Ok((row.count(0), row.json(1)?))).collect()
    }
}
