//! Scores a model, or a wording, against the settled results. Nothing that it guesses votes.

use anyhow::Result;
use futures_util::{StreamExt, stream};
use indexmap::IndexMap;
use serde::Serialize;

use super::{
    Task,
    consensus::{Ballot, VoterKind},
    guess::Guesser,
    quality::Rate,
};
use crate::{agent::Batch, message::Usage, text::invalid};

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

impl Task {
    pub async fn eval(
        &self,
        guesser: &Guesser,
        limit: usize,
        concurrency: usize,
        progress: impl Fn(usize, usize),
    ) -> Result<Scores> {
        self.refresh().await?;
        let mut items = Vec::new();
        self.each_item(false, |item| {
            items.extend((item.state.result.is_some() && items.len() < limit).then_some(item));
            Ok(())
        })
        .await?;
        if items.is_empty() {
            return Err(invalid!(
                "the task `{}` has no settled results to score against yet",
                self.name
            ));
        }
        let fields = self.voted_fields();
        let mut scores = Scores {
            model: guesser.model.name().to_owned(),
            items: items.len(),
            ..Scores::default()
        };
        let mut guesses = stream::iter(&items)
            .map(|item| async move { (item, guesser.guess(item).await) })
            .buffer_unordered(concurrency);
        let mut batch = Batch::default();
        while let Some((item, asked)) = guesses.next().await {
            let mut db = self.store().write().await?;
            scores.usage += asked.log(&mut db).await?.usage;
            db.commit().await?;
            let wrong = match asked.ending {
                Ok(guess) => {
                    batch.succeeded();
                    let ballot = |value| Ballot::new(VoterKind::Person, "", value);
                    self.differences(
                        &ballot(item.state.result.clone().unwrap_or_default()),
                        &ballot(guess),
                    )
                }
                Err(failure) => {
                    batch.failed(&failure);
                    if let Some(error) = batch.stopped_by() {
                        return Err(error.clone().into_error());
                    }
                    scores.failed += 1;
                    vec![String::new()]
                }
            };
            scores.exact.count(wrong.is_empty());
            for field in &fields {
                let overlaps = |name: &String| {
                    crate::schema::is_within(name, field) || crate::schema::is_within(field, name)
                };
                scores
                    .fields
                    .entry(field.clone())
                    .or_default()
                    .count(!wrong.iter().any(overlaps));
            }
            progress(scores.exact.of, items.len());
        }
        Ok(scores)
    }
}
