//! Hands items to people and takes their answers.
//!
//! An item wants a number of people. Each who gets it takes a *lease* on one of those places, which
//! ends when they answer, skip or leave, or else expires. [`present`] says what they see of the
//! model's guess. On a gold item that may be a mistake, `planted` to test their attention. Gold and
//! blind items are each a `share` of all. `choose` has the order in which items are handed out, and
//! a `subset` keeps that to the items of a filter.

mod choose;
mod planted;
pub mod present;
mod share;
mod subset;

use anyhow::Result;
use indexmap::IndexMap;
use serde_json::Value;

use self::present::{Guess, present};
pub use self::subset::Subset;
use super::{
    entry::{Entry, EntryBody, EntryKind, Shown},
    ids::{EntryId, ItemId},
    item::Item,
    partial,
    progress::Progress,
    settle::Settler,
    spec::Workflow,
    tables::{
        entries, items,
        leases::{self, Lease},
        people,
        queue::IfLocked,
    },
    task::Task,
};
use crate::{
    store::Db,
    text::{invalid, time},
};

/// How many of a person's answers and skips they can go back through.
const HISTORY_LENGTH: usize = 1000;

/// An item as one person gets it. It holds nobody else's answer.
#[derive(Debug, Clone)]
pub struct Assignment {
    pub id: ItemId,
    /// The id that users see.
    pub name: String,
    pub input: Value,
    /// The headings and texts to show.
    pub columns: Vec<(String, String)>,
    pub guess: Guess,
    pub shown: Shown,
    /// The fields to fill in, where the rest are settled and given in `start`.
    pub asked_fields: Vec<String>,
    /// What the form opens with instead of the guess: the person's own answer, or what is settled.
    pub start: Option<Value>,
    /// A half-filled form from before.
    pub draft: Option<Value>,
    pub answered: bool,
    pub flagged: bool,
    pub note: String,
}

/// What a person is asked for, as in an [`Assignment`]. By default, a whole answer from nothing.
#[derive(Default)]
struct FormStart {
    asked_fields: Vec<String>,
    start: Option<Value>,
}

/// A task's queue, as one person sees it.
#[derive(Clone, Copy)]
pub struct Queue<'a> {
    task: &'a Task,
    person: &'a str,
    /// The only items to hand out, apart from gold.
    subset: Option<&'a Subset>,
}

impl<'a> Queue<'a> {
    pub fn new(task: &'a Task, person: &'a str) -> Self {
        Self {
            task,
            person,
            subset: None,
        }
    }

    pub fn within(self, subset: Option<&'a Subset>) -> Self {
        Self { subset, ..self }
    }

    /// An excluded person is handed nothing, and what they answer all the same does not count.
    pub async fn is_excluded(self) -> Result<bool> {
        let standing =
            people::standing(&mut self.task.read().await?, self.task.id, self.person).await?;
        Ok(standing.is_excluded)
    }

    /// Leases the next item: the one that the person holds already, or the first that wants them.
    pub async fn next(self) -> Result<Option<Assignment>> {
        let db = self.task.write().await?;
        self.lease_and_commit(db).await
    }

    /// Opens an item that the person has seen before, without taking anyone's place on it.
    pub async fn revisit(self, id: ItemId) -> Result<Assignment> {
        let mut db = self.task.read().await?;
        let draft = leases::draft(&mut db, id, self.person).await?;

        let assignment = self.assignment(&mut db, id).await?;
        Ok(Assignment {
            draft,
            ..assignment
        })
    }

    /// Keeps a half-filled form, and the lease with it.
    pub async fn save_draft(self, id: ItemId, draft: &Value) -> Result<()> {
        let mut db = self.task.write_at_any_version().await?;
        self.task.current(&mut db).await?;
        leases::set_draft(&mut db, &self.lease_from_now(id), draft).await?;
        db.commit().await
    }

    /// Stores an answer or a skip.
    pub async fn submit(self, id: ItemId, body: &EntryBody) -> Result<()> {
        self.begin_submit(id, body).await?.commit().await
    }

    /// Stores an answer or a skip, and leases the next item in the same transaction.
    pub async fn submit_and_next(self, id: ItemId, body: &EntryBody) -> Result<Option<Assignment>> {
        let db = self.begin_submit(id, body).await?;
        self.lease_and_commit(db).await
    }

    /// Stores an answer from a script, with what [`Self::next`] showed it. It may hold just the
    /// fields that are asked for.
    pub async fn answer(self, item: &Item, value: Value) -> Result<()> {
        if self.is_model_only() {
            return Err(invalid!(
                "the task `{}` is model-only; overrule the model with `tandem task correct`",
                self.task.name
            ));
        }

        let form_start = self.form_start(&mut self.task.read().await?, item).await?;
        let (value, asked_fields) = self.fill_in(value, form_start)?;

        let handover = leases::handover(&mut self.task.read().await?, item.id, self.person).await?;
        // A clock that was set back gives no duration.
        let duration_ms = handover
            .as_ref()
            .and_then(|handover| (time::now() - handover.at).try_into().ok());
        let shown = handover.and_then(|handover| handover.shown);

        let answer = EntryBody::Answer {
            value,
            asked_fields,
            shown: shown.unwrap_or_default(),
            duration_ms,
        };

        self.submit(item.id, &answer).await
    }

    /// The items that the person has had lately, oldest first, each with whether they answered it.
    pub async fn history(self) -> Result<Vec<(ItemId, bool)>> {
        let mut db = self.task.read().await?;
        let newest_first =
            entries::last_answers_and_skips(&mut db, self.task.id, self.person, HISTORY_LENGTH)
                .await?;

        let mut is_answered = IndexMap::<ItemId, bool>::new();
        for (item, kind) in newest_first.into_iter().rev() {
            *is_answered.entry(item).or_default() |= kind == EntryKind::Answer;
        }

        Ok(is_answered.into_iter().collect())
    }

    pub async fn progress(self) -> Result<Progress> {
        Progress::read(&mut self.task.read().await?, self.task.id, self.person).await
    }

    fn is_model_only(self) -> bool {
        self.task.spec().workflow == Workflow::ModelOnly
    }

    /// Returns the transaction, for the caller to commit.
    async fn begin_submit(self, id: ItemId, body: &EntryBody) -> Result<Db> {
        if let Some(value) = body.value()
            && let Err(problem) = self.task.schema().check(value)
        {
            return Err(invalid!(
                "the answer does not fit the task's schema: {problem}"
            ));
        }

        let mut db = self.task.write().await?;
        Settler::new(self.task)
            .append(&mut db, id, self.person, body)
            .await?;
        leases::delete(&mut db, id, self.person).await?;
        Ok(db)
    }

    async fn lease_and_commit(self, mut db: Db) -> Result<Option<Assignment>> {
        let next = self.lease_next(&mut db, IfLocked::Skip).await?;
        let may_have_skipped = db.is_postgres();
        db.commit().await?;
        if next.is_some() || !may_have_skipped {
            return Ok(next);
        }

        // The last items may only be locked for a moment. A transaction that holds no other item
        // can wait for them without a deadlock.
        let mut db = self.task.write().await?;
        let next = self.lease_next(&mut db, IfLocked::Wait).await?;
        db.commit().await?;
        Ok(next)
    }

    async fn lease_next(self, db: &mut Db, if_locked: IfLocked) -> Result<Option<Assignment>> {
        let Some(id) = self.choose(db, if_locked).await? else {
            return Ok(None);
        };

        let mut assignment = self.assignment(db, id).await?;
        assignment.draft = leases::take(db, &self.lease_from_now(id), &assignment.shown).await?;
        Ok(Some(assignment))
    }

    fn lease_from_now(self, item: ItemId) -> Lease<'a> {
        let now = time::now();
        Lease {
            task: self.task.id,
            item,
            person: self.person,
            started_at: now,
            expires_at: now + self.task.spec().lease.0.as_millis() as i64,
        }
    }

    /// Without its draft, which is kept with the lease.
    async fn assignment(self, db: &mut Db, id: ItemId) -> Result<Assignment> {
        let item = items::get(db, id).await?;
        let (guess, shown) = present(&self.task.definition, &item);
        let form_start = self.form_start(db, &item).await?;
        let flag = item.last_entry_by(self.person, EntryKind::Flag);

        Ok(Assignment {
            id,
            columns: item.shown_columns(&self.task.spec().show),
            guess,
            shown,
            asked_fields: form_start.asked_fields,
            start: form_start.start,
            draft: None,
            answered: self.own_answer(&item).is_some(),
            flagged: flag.is_some_and(|flag| flag.body == EntryBody::Flag { raised: true }),
            note: item.note_by(self.person).unwrap_or_default().to_owned(),
            name: item.name,
            input: item.input,
        })
    }

    /// The person's answer, unless it came before the fields that are being asked for.
    fn own_answer(self, item: &Item) -> Option<&Entry> {
        item.last_entry_by(self.person, EntryKind::Answer)
            .filter(|answer| answer.id >= item.state.asked_since)
    }

    async fn form_start(self, db: &mut Db, item: &Item) -> Result<FormStart> {
        let definition = &self.task.definition;

        if let Some(answer) = self.own_answer(item) {
            let carry = |value| definition.carry(value, answer.version);
            return Ok(FormStart {
                asked_fields: definition.carry_names(answer.body.asked_fields(), answer.version),
                start: answer.body.value().map(carry),
            });
        }

        let has_new_fields = item.state.asked_since != EntryId::default();
        if !has_new_fields {
            return Ok(FormStart::default());
        }

        let weights = Settler::new(self.task).weights(db).await?;
        let decision = definition.decide(item, weights.as_ref());
        // Another person may have answered the new fields already.
        let settled = partial::without(
            &decision.proposal.unwrap_or_default(),
            &decision.asked_fields,
        );
        Ok(FormStart {
            asked_fields: decision.asked_fields,
            start: Some(settled),
        })
    }

    /// The whole answer for a `value` that may hold just the requested fields, and those fields.
    fn fill_in(self, value: Value, form_start: FormStart) -> Result<(Value, Vec<String>)> {
        let FormStart {
            asked_fields,
            start,
        } = form_start;
        let is_partial = !asked_fields.is_empty() && !self.task.schema().fits(&value);

        match start {
            Some(start) if is_partial => match partial::complete(&start, value, &asked_fields) {
                Ok(whole) => Ok((whole, asked_fields)),
                Err(problem) => Err(invalid!(
                    "`{}` is asked only for {}, but {problem}; leave that out, \
                     or give the whole answer",
                    self.person,
                    asked_fields.join(", ")
                )),
            },
            _ => Ok((value, Vec::new())),
        }
    }
}
