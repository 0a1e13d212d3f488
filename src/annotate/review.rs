//! What a reviewer sees and decides.

use anyhow::Result;
use serde_json::Value;

use super::{
    consensus::{Ballot, VoterKind},
    definition::Definition,
    entry::{Entry, EntryBody, EntryKind},
    ids::ItemId,
    item::Item,
    queue::Queue,
    settle::Settler,
    tables::items,
    task::Task,
};
use crate::text::invalid;

/// A disputed or flagged item, with everything that was said about it.
#[derive(Debug, Clone)]
pub struct Case {
    pub item: Item,
    /// The headings and texts to show.
    pub columns: Vec<(String, String)>,
    pub sides: Vec<Side>,
    /// The merged answer, to start the ruling from.
    pub proposal: Value,
    pub tied: Vec<String>,
    /// The fields on which the sides do not all agree.
    pub differing: Vec<String>,
    pub remarks: Vec<String>,
}

/// One answer in a case: a person's, an earlier ruling, or the guess.
#[derive(Debug, Clone)]
pub struct Side {
    pub ballot: Ballot,
    /// Whether the model's flag has taken its vote away.
    pub flagged: bool,
}

/// One reviewer's work on a task.
#[derive(Clone, Copy)]
pub struct Review<'a> {
    task: &'a Task,
    reviewer: &'a str,
}

impl<'a> Review<'a> {
    pub fn new(task: &'a Task, reviewer: &'a str) -> Self {
        Self { task, reviewer }
    }

    /// The items that wait for a reviewer.
    pub async fn cases(self) -> Result<Vec<ItemId>> {
        Settler::new(self.task).refit_if_stale().await?;
        items::disputed_or_flagged(&mut self.task.read().await?, self.task.id).await
    }

    /// A reviewer who has seen other people's answers is not asked for one afterwards.
    pub async fn open_case(self, id: ItemId) -> Result<Case> {
        let mut case = self.read_case(id).await?;

        let has_given = |kind| case.item.last_entry_by(self.reviewer, kind).is_some();
        let has_had_it = has_given(EntryKind::Answer) || has_given(EntryKind::Skip);
        let may_be_asked = case.item.wants_people() || case.item.state.gold;
        if may_be_asked && !has_had_it && !case.sides.is_empty() {
            let queue = Queue::new(self.task, self.reviewer);
            queue.submit(id, &EntryBody::Skip {}).await?;
            case.remarks
                .push("You have seen these answers, so you will not be asked for one.".to_owned());
        }
        Ok(case)
    }

    /// Stores a ruling, which outranks every vote.
    pub async fn correct(self, id: ItemId, value: Value, why: &str) -> Result<()> {
        if let Err(problem) = self.task.schema().check(&value) {
            return Err(invalid!(
                "the ruling does not fit the task's schema: {problem}"
            ));
        }

        let why = why.to_owned();
        self.record(id, &EntryBody::Ruling { value, why }).await
    }

    /// Gives back the vote of `person`'s answer, which the model flagged.
    pub async fn restore(self, item: &Item, person: &str, why: &str) -> Result<()> {
        let flagged = item
            .answers()
            .find(|answer| answer.source == person && item.objection_to(answer.id).is_some());
        let Some(answer) = flagged else {
            return Err(invalid!(
                "`{person}` has no flagged answer to `{}`; see `tandem task audit`",
                item.name
            ));
        };

        let restore = EntryBody::Restore {
            answer: answer.id,
            why: why.to_owned(),
        };

        self.record(item.id, &restore).await
    }

    async fn record(self, id: ItemId, body: &EntryBody) -> Result<()> {
        Settler::new(self.task)
            .record(id, self.reviewer, body)
            .await
    }

    async fn read_case(self, id: ItemId) -> Result<Case> {
        let mut db = self.task.read().await?;
        let item = items::get(&mut db, id).await?;
        let weights = Settler::new(self.task).weights(&mut db).await?;

        let definition = &self.task.definition;
        let decision = definition.decide(&item, weights.as_ref());
        let sides = sides(definition, &item);
        let differing = sides
            .windows(2)
            .flat_map(|pair| definition.differences(&pair[0].ballot, &pair[1].ballot))
            .collect();

        let mut remarks = Vec::new();
        if decision.reason.is_tied_list() {
            remarks.push(format!("Tied, as {}.", decision.reason));
        }

        for entry in &item.entries {
            remarks.extend(remark(definition, &item, entry));
        }

        let merged = decision.state.result.or(decision.proposal);
        let proposal = merged
            .or_else(|| sides.first().map(|side| side.ballot.value.clone()))
            .unwrap_or_else(|| definition.schema.shape.blank());

        Ok(Case {
            columns: item.shown_columns(&definition.spec.show),
            item,
            sides,
            proposal,
            tied: decision.tied,
            differing,
            remarks,
        })
    }
}

/// People's answers, flagged or not, and then the other ballots.
fn sides(definition: &Definition, item: &Item) -> Vec<Side> {
    let mut sides = Vec::new();
    for (entry, ballot) in definition.answer_ballots(item) {
        let flagged = item.objection_to(entry.id).is_some();
        sides.push(Side { ballot, flagged });
    }

    for ballot in definition.ballots(item) {
        if ballot.voter.kind != VoterKind::Person {
            sides.push(Side {
                ballot,
                flagged: false,
            });
        }
    }
    sides
}

/// What a reviewer should know of an entry, apart from its value.
fn remark(definition: &Definition, item: &Item, entry: &Entry) -> Option<String> {
    let source = &entry.source;

    match &entry.body {
        EntryBody::Ruling { .. } if item.state.self_ruled && item.ruling() == Some(entry) => {
            Some(format!("{source} ruled on it, after answering it"))
        }
        EntryBody::Note { text } if item.is_last_from_its_source(entry) => {
            Some(format!("{source} notes: {text}"))
        }
        EntryBody::Flag { raised: true } if item.is_last_from_its_source(entry) => {
            Some(format!("{source} flagged it"))
        }
        EntryBody::Answer { .. } => {
            let objection = item.objection_to(entry.id)?;
            Some(format!("The model flags {source}: {objection}"))
        }
        EntryBody::Verdict {
            problem: Some(problem),
            ..
        } if definition.verdict(item) == Some(entry) => Some(format!("{source} failed: {problem}")),
        _ => None,
    }
}
