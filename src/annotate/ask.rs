//! A pipeline's question: adds its inputs, has the model look at them, and says where each stands.

use std::collections::{BTreeSet, HashMap};

use anyhow::{Context, Result};
use serde_json::Value;
use tokio_util::sync::CancellationToken;

use super::{
    add::{Adder, Ids, one_record},
    export::result_line,
    files::{Record, Records},
    guess::{Guesser, bulk},
    ids::ItemId,
    item::Item,
    settle::Settler,
    task::Task,
};
use crate::agent::RunError;

/// An input's item as it stands.
pub struct Queued {
    pub item: Item,
    /// Why the model gave nothing for it. The item is queued all the same.
    pub failure: Option<String>,
}

impl Queued {
    /// The item's line in an export, with the model's failure if there was one.
    pub fn line(&self, task: &Task) -> Value {
        let mut line = result_line(task.spec(), &self.item);
        if self.item.state.removed {
            line["result"] = Value::Null;
        }
        if let Some(failure) = &self.failure {
            line["model_error"] = failure.as_str().into();
        }
        line
    }
}

/// Returns an item for each of the records, in their order.
pub async fn ask(task: &Task, records: Records, ids: Ids) -> Result<Vec<Queued>> {
    let items = Adder::new(task).add_and_load(records, ids).await?;

    let waiting: BTreeSet<ItemId> = items
        .iter()
        .filter(|item| waits_for_model(item))
        .map(|item| item.id)
        .collect();
    if waiting.is_empty() || !task.has_model() {
        let unchanged = items.into_iter().map(|item| Queued {
            item,
            failure: None,
        });
        return Ok(unchanged.collect());
    }

    // Spawned, so that what is paid for is stored even if the caller hangs up.
    let failures = tokio::spawn(ask_model(task.clone(), waiting)).await??;
    Settler::new(task).refit_if_stale().await?;

    let mut queued = Vec::new();
    for item in items {
        let item = task.item(item.id).await?;
        let failure = failures.message_for(&item);
        queued.push(Queued { item, failure });
    }
    Ok(queued)
}

pub async fn ask_one(task: &Task, record: Record) -> Result<Queued> {
    let mut queued = ask(task, one_record(record), Ids::Usual).await?;
    let queued = queued.pop().context("the item is gone from the store")?;

    task.require_present(&queued.item)?;
    Ok(queued)
}

/// A result that has been given out is not put at risk by a late guess.
fn waits_for_model(item: &Item) -> bool {
    item.state.needs_model && item.state.result.is_none()
}

async fn ask_model(task: Task, items: BTreeSet<ItemId>) -> Result<Failures> {
    let mut guesser = match Guesser::new(&task).await {
        Ok(guesser) => guesser,
        Err(error) => {
            return Ok(Failures {
                by_item: HashMap::new(),
                fatal: Some(error.into()),
            });
        }
    };

    guesser.waits_for_others = true;

    let items = items.into_iter().collect();
    let concurrency = bulk::DEFAULT_CONCURRENCY.into();
    let never_stop = CancellationToken::new();
    let report = bulk::guess_each(&guesser, items, concurrency, &never_stop, |_| {}).await?;

    Ok(Failures {
        fatal: report.fatal().cloned(),
        by_item: report.failed.into_iter().collect(),
    })
}

/// Where the model gave nothing.
struct Failures {
    /// By the id that users see.
    by_item: HashMap<String, RunError>,
    /// One that stopped the asking.
    fatal: Option<RunError>,
}

impl Failures {
    fn message_for(&self, item: &Item) -> Option<String> {
        if let Some(own) = self.by_item.get(&item.name) {
            return Some(own.message.clone());
        }

        let fatal = self.fatal.as_ref()?;
        waits_for_model(item).then(|| fatal.for_unsent().message)
    }
}
