//! Adding to a session's record. A message is stored before anything else learns of it.

use std::time::Duration;

use anyhow::Result;

use super::Session;
use crate::{
    agent::archive,
    message::{Body, Event, Events, Exchange, Message},
    store::{Db, StoreFailure},
    text::{excerpt, time},
};

/// In characters.
const TITLE_LENGTH: usize = 60;
const RETRY_INTERVAL: Duration = Duration::from_secs(1);

impl Session {
    /// Stores a message, then announces it.
    pub async fn record(&mut self, body: Body, events: &Events) -> Result<()> {
        if let Body::User(prompt) = &body {
            self.set_default_title(&prompt.text);
        }

        self.info.updated_at = time::now();
        let message = Message {
            agent: self.info.agent.clone(),
            mode: self.info.mode.clone(),
            body,
        };

        if self.unsaved.is_none() {
            let position = self.messages.len();
            let store = &self.workspace.store;
            let owner = self.owner.as_ref();
            let write = || archive::append(store, &self.info, owner, position, &message);
            self.write_with_retries(write, events).await?;
        }

        if let Body::Tool(result) = &message.body {
            events.emit(Event::ToolResult {
                id: result.id.clone(),
                name: result.name.clone(),
                ok: result.is_ok(),
                output: result.output.clone(),
            });
        }
        events.emit(Event::Message(Box::new(message.clone())));
        self.messages.push(message);
        Ok(())
    }

    pub async fn record_all(
        &mut self,
        bodies: impl IntoIterator<Item = Body, IntoIter: Send>,
        events: &Events,
    ) -> Result<()> {
        for body in bodies {
            self.record(body, events).await?;
        }
        Ok(())
    }

    /// Shows a notice, and records it.
    pub async fn notify(&mut self, text: String, events: &Events) -> Result<()> {
        events.emit(Event::Notice { text: text.clone() });
        self.record(Body::Notice(text), events).await
    }

    /// Stores a request to a model, for the debugger.
    pub async fn log_exchange(&mut self, exchange: &Exchange, events: &Events) -> Result<()> {
        let position = self.messages.len();
        if let Some(unsaved) = &mut self.unsaved {
            unsaved.push((position, exchange.clone()));
            return Ok(());
        }

        let store = &self.workspace.store;
        let write = || archive::append_exchange(store, &self.info.id, position, exchange);
        self.write_with_retries(write, events).await
    }

    /// Titles the session with the start of `text`, unless it has a title.
    pub fn set_default_title(&mut self, text: &str) {
        if self.info.title.is_empty() {
            self.info.title = excerpt(text, TITLE_LENGTH);
        }
    }

    /// Keeps the session in memory until [`Self::save`] stores it within another transaction.
    pub fn deferred(self) -> Self {
        Self {
            unsaved: Some(Vec::new()),
            ..self
        }
    }

    pub async fn save(&self, db: &mut Db) -> Result<()> {
        let exchanges = self.unsaved.as_deref().unwrap_or_default();
        archive::insert(db, &self.info, &self.messages, exchanges).await
    }

    async fn write_with_retries<Write: Future<Output = Result<()>>>(
        &self,
        write: impl Fn() -> Write,
        events: &Events,
    ) -> Result<()> {
        let mut retries = 0;

        while let Err(error) = write().await {
            let cancel = match &self.retry_writes_until {
                Some(cancel) if error.is::<StoreFailure>() => cancel,
                _ => return Err(error),
            };

            let reason = format!("{error:#}");
            tracing::warn!(session = %self.info.id, retries, reason, "retrying a store write");
            if retries == 0 {
                events.emit(Event::Stalled(reason));
            }
            retries += 1;

            let pause = tokio::time::sleep(RETRY_INTERVAL);
            if cancel.run_until_cancelled(pause).await.is_none() {
                return Err(error);
            }
        }
        Ok(())
    }
}
