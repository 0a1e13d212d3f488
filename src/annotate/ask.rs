//! A pipeline's question: queues its inputs, has the model look at them, and says where each stands.

use anyhow::{Context, Result};
use tokio_util::sync::CancellationToken;

use super::{
    Item, ItemId, Task,
    files::Record,
    guess::{Guesser, run::AT_ONCE},
};
use crate::agent::RunError;

/// An input's item as it stands.
pub struct Queued {
    pub item: Item,
    /// Why the model gave nothing for it. The item is queued all the same.
    pub failure: Option<String>,
}

impl Task {
    pub async fn ask(
        &self,
        records: impl Iterator<Item = Result<Record>>,
        id_column: Option<&str>,
    ) -> Result<Vec<Queued>> {
        let items = self.queue(records, id_column).await?;

        let mut waiting: Vec<ItemId> = items
            .iter()
            .filter(|item| waits_for_model(item))
            .map(|item| item.id)
            .collect();
        waiting.sort_unstable();
        waiting.dedup();
        if waiting.is_empty() || !self.has_model() {
            return Ok(items
                .into_iter()
                .map(|item| Queued {
                    item,
                    failure: None,
                })
                .collect());
        }

        // On a task of its own, so that what is paid for is stored even if the caller hangs up.
        let failures = tokio::spawn(self.clone().ask_model(waiting)).await??;
        self.refresh().await?;

        let mut asked = Vec::new();
        for item in items {
            let item = self.item(item.id).await?;
            let failure = failures.of(&item);
            asked.push(Queued { item, failure });
        }
        Ok(asked)
    }

    pub async fn ask_one(&self, record: Record) -> Result<Queued> {
        let mut asked = self.ask(std::iter::once(Ok(record)), None).await?;
        asked.pop().context("the item is gone from the store")
    }

    /// [`Self::result_line`], with the model's failure if there was one.
    pub fn asked_line(&self, Queued { item, failure }: &Queued) -> serde_json::Value {
        let mut line = self.result_line(item);
        if let Some(failure) = failure {
            line["model_error"] = failure.as_str().into();
        }
        line
    }

    pub fn has_model(&self) -> bool {
        self.workspace
            .config
            .model_name(self.spec.model.as_deref())
            .is_ok()
    }

    async fn ask_model(self, items: Vec<ItemId>) -> Result<Failures> {
        let mut guesser = match Guesser::new(&self).await {
            Ok(guesser) => guesser,
            Err(error) => {
                return Ok(Failures {
                    of_all: Some(error.into()),
                    ..Failures::default()
                });
            }
        };
        guesser.waits_for_others = true;

        let report = guesser
            .guess_each(
                items.into(),
                AT_ONCE.into(),
                &CancellationToken::new(),
                |_| {},
            )
            .await?;
        Ok(Failures {
            of_all: report.fatal().cloned(),
            by_item: report.failed.into_iter().collect(),
        })
    }
}

/// A result that has been given out is not put at risk by a late guess.
fn waits_for_model(item: &Item) -> bool {
    item.state.needs_model && item.state.result.is_none()
}

#[derive(Default)]
struct Failures {
    by_item: std::collections::HashMap<String, RunError>,
    /// One that stopped the asking.
    of_all: Option<RunError>,
}

impl Failures {
    fn of(&self, item: &Item) -> Option<String> {
        if let Some(own) = self.by_item.get(&item.name) {
            return Some(own.message.clone());
        }
        self.of_all
            .as_ref()
            .filter(|_| waits_for_model(item))
            .map(|stop| stop.for_unsent().message)
    }
}
