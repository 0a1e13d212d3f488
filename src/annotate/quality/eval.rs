//! Scores a model, or a wording, against the settled results. Nothing that it guesses votes.

use anyhow::Result;
use futures_util::{StreamExt, stream};
use indexmap::IndexMap;
use serde::Serialize;
use serde_json::Value;

use super::statistics::Rate;
use crate::{
    agent::Batch,
    annotate::{
        consensus::{Ballot, VoterKind},
        guess::Guesser,
        item::Item,
        partial::overlap,
        scan::Scan,
        settle::Settler,
        task::Task,
    },
    message::Usage,
    text::invalid,
};

/// The field name of an answer as a whole.
const WHOLE_ANSWER: &str = "";

/// How often a model's guesses equal the settled results.
#[derive(Debug, Default, Serialize)]
pub struct Scores {
    pub model: String,
    pub items: usize,
    /// Items without a usable reply, which count as wrong in every field.
    pub failed: usize,
    /// Whole answers.
    pub exact: Rate,
    pub fields: IndexMap<String, Rate>,
    pub usage: Usage,
}

impl Scores {
    fn count(&mut self, wrong_fields: &[String]) {
        self.exact.count(wrong_fields.is_empty());

        for (field, rate) in &mut self.fields {
            let is_wrong = wrong_fields.iter().any(|wrong| overlap(wrong, field));
            rate.count(!is_wrong);
        }
    }
}

/// Scores the first `limit` settled items. `on_progress` is told how many are done, of how many.
pub async fn evaluate(
    guesser: &Guesser,
    limit: usize,
    concurrency: usize,
    on_progress: impl Fn(usize, usize),
) -> Result<Scores> {
    let task = &guesser.task;
    let items = settled_items(task, limit).await?;
    let fields = task.definition.voted_fields().into_iter();
    let mut scores = Scores {
        model: guesser.model.name().to_owned(),
        items: items.len(),
        fields: fields.map(|name| (name, Rate::default())).collect(),
        ..Scores::default()
    };

    let mut batch = Batch::default();
    let mut replies = stream::iter(&items)
        .map(|item| async move { (item, guesser.guess(item).await) })
        .buffer_unordered(concurrency);

    while let Some((item, reply)) = replies.next().await {
        let mut db = task.write_at_any_version().await?;
        scores.usage += reply.save_session(&mut db).await?.usage;
        db.commit().await?;

        match reply.result {
            Ok(guess) => {
                batch.succeeded();
                scores.count(&wrong_fields(task, item, guess));
            }
            Err(failure) => {
                batch.failed(&failure);
                scores.failed += 1;
                scores.count(&[WHOLE_ANSWER.to_owned()]);
            }
        }

        if let Some(fatal) = batch.stopped_by() {
            return Err(fatal.clone().into_error());
        }
        on_progress(scores.exact.of, items.len());
    }
    Ok(scores)
}

/// At least one item.
async fn settled_items(task: &Task, limit: usize) -> Result<Vec<Item>> {
    Settler::new(task).refit_if_stale().await?;

    let mut settled = Vec::new();
    let keep_if_settled = |item: Item| {
        if item.state.result.is_some() && settled.len() < limit {
            settled.push(item);
        }
        Ok(())
    };
    let mut db = task.read().await?;
    Scan::without_entries(task.id)
        .visit(&mut db, keep_if_settled)
        .await?;

    if settled.is_empty() {
        return Err(invalid!(
            "the task `{}` has no settled results to score against yet",
            task.name
        ));
    }
    Ok(settled)
}

fn wrong_fields(task: &Task, item: &Item, guess: Value) -> Vec<String> {
    let ballot = |value| Ballot::new(VoterKind::Person, "", value);
    let result = item.state.result.clone().unwrap_or_default();

    task.definition.differences(&ballot(result), &ballot(guess))
}
