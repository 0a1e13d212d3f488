//! What a reviewer sees and decides.

use anyhow::Result;
use serde_json::Value;

use super::{
    Act, Item, ItemId, Task,
    consensus::{Ballot, VoterKind},
};
use crate::{store::params, text::invalid};

/// A disputed or flagged item, with everything that was said about it.
#[derive(Debug, Clone)]
pub struct Case {
    pub item: Item,
    pub columns: Vec<(String, String)>,
    pub sides: Vec<Side>,
    /// The merged answer, to start the ruling from.
    pub proposal: Value,
    pub tied: Vec<String>,
    /// The fields on which the sides do not all agree.
    pub differing: Vec<String>,
    pub remarks: Vec<String>,
}

#[derive(Debug, Clone)]
pub struct Side {
    pub ballot: Ballot,
    /// Whether the model's flag has taken its vote away.
    pub flagged: bool,
}

impl Task {
    /// The items that wait for a reviewer.
    pub async fn cases(&self) -> Result<Vec<ItemId>> {
        self.refresh().await?;
        let sql = "SELECT id FROM items WHERE task = $1 AND status = 'disputed' \
                   UNION SELECT id FROM items WHERE task = $1 AND flagged = 1 ORDER BY id";
        Ok(self
            .store()
            .rows(sql, params![self.id])
            .await?
            .iter()
            .map(|row| row.int(0))
            .collect())
    }

    /// A reviewer who has seen other people's answers is not asked for one afterwards.
    pub async fn open_case(&self, id: ItemId, reviewer: &str) -> Result<Case> {
        let case = self.case(id).await?;
        let has_had_it = ["answer", "skip"]
            .iter()
            .any(|kind| case.item.latest_by(reviewer, kind).is_some());
        if case.item.state.wanted > 0 && !has_had_it {
            self.submit(id, reviewer, Act::Skip {}, false).await?;
        }
        Ok(case)
    }

    async fn case(&self, id: ItemId) -> Result<Case> {
        let mut db = self.store().read().await?;
        let (item, weights) = (
            self.item_in(&mut db, id).await?,
            self.weights(&mut db).await?,
        );
        let standing = self.standing(&item, weights.as_ref());
        let answers = self.answer_ballots(&item).into_iter();
        let mut sides: Vec<Side> = answers
            .map(|(entry, ballot)| Side {
                ballot,
                flagged: item.check_of(entry.id).flatten().is_some(),
            })
            .collect();
        let others = self
            .ballots(&item)
            .into_iter()
            .filter(|ballot| ballot.voter.kind != VoterKind::Person);
        sides.extend(others.map(|ballot| Side {
            ballot,
            flagged: false,
        }));

        let why_tied = standing
            .reason
            .is_tied_list()
            .then(|| format!("Tied, as {}.", standing.reason));
        let differing = sides
            .windows(2)
            .flat_map(|pair| self.differences(&pair[0].ballot, &pair[1].ballot))
            .collect();
        let remark = |entry: &super::Entry| match &entry.act {
            Act::Note { text } if item.latest_by(&entry.source, "note") == Some(entry) => {
                Some(format!("{} notes: {text}", entry.source))
            }
            Act::Flag { raised: true } if item.latest_by(&entry.source, "flag") == Some(entry) => {
                Some(format!("{} flagged it", entry.source))
            }
            Act::Answer { .. } => Some(format!(
                "The model flags {}: {}",
                entry.source,
                item.check_of(entry.id)??
            )),
            Act::Verdict {
                problem: Some(problem),
                ..
            } if self.verdict(&item) == Some(entry) => {
                Some(format!("{} failed: {problem}", entry.source))
            }
            _ => None,
        };
        let first_side = || sides.first().map(|side| side.ballot.value.clone());
        Ok(Case {
            columns: self.columns(&item),
            proposal: standing
                .state
                .result
                .or(standing.proposal)
                .or_else(first_side)
                .unwrap_or_else(|| self.schema.shape.blank()),
            tied: standing.tied,
            differing,
            remarks: why_tied
                .into_iter()
                .chain(item.entries.iter().filter_map(remark))
                .collect(),
            sides,
            item,
        })
    }

    pub async fn correct(&self, id: ItemId, reviewer: &str, value: Value, why: &str) -> Result<()> {
        self.schema
            .check(&value)
            .map_err(|problem| invalid!("the ruling does not fit the task's schema: {problem}"))?;
        self.record(
            id,
            reviewer,
            Act::Ruling {
                value,
                why: why.to_owned(),
            },
        )
        .await
    }

    /// Gives back the vote of `person`'s answer, which the model flagged.
    pub async fn restore(
        &self,
        item: &Item,
        person: &str,
        reviewer: &str,
        why: &str,
    ) -> Result<()> {
        let flagged = item
            .answers()
            .filter(|answer| answer.source == person)
            .find(|answer| item.check_of(answer.id).flatten().is_some());
        let answer = flagged.ok_or_else(|| {
            invalid!(
                "`{person}` has no flagged answer to `{}`; see `tandem task audit`",
                item.name
            )
        })?;
        self.record(
            item.id,
            reviewer,
            Act::Restore {
                answer: answer.id,
                why: why.to_owned(),
            },
        )
        .await
    }
}
