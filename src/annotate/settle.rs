//! Writes down what consensus derives from the record.

use std::time::Duration;

use anyhow::Result;
use serde_json::{Value, json};

use super::{
    Act, Item, Task,
    consensus::{Observations, Weights},
    entry,
    spec::Method,
};
use crate::{
    process::Process,
    store::{Db, Json, params},
    text::{self, excerpt, invalid},
};

/// The store is locked while a task's program runs.
const PROGRAM_TIMEOUT: Duration = Duration::from_secs(10);

impl Task {
    /// Brings a locked item's state up to date with its record, whose last `new` entries were just added.
    pub(super) async fn update(&self, db: &mut Db, id: super::ItemId, new: usize) -> Result<()> {
        let (item, weights) = (self.item_in(db, id).await?, self.weights(db).await?);
        self.settle(db, item, new, weights.as_ref()).await
    }

    pub(super) async fn settle(
        &self,
        db: &mut Db,
        mut item: Item,
        mut new: usize,
        weights: Option<&Weights>,
    ) -> Result<()> {
        let mut standing = self.standing(&item, weights);
        if standing.needs_verdict {
            let verdict = self.run_program(&item).await?;
            db.insert(entry::TABLE, &[self.entry_row(item.id, &self.spec.program[0], &verdict)]).await?;
            (item, new) = (self.item_in(db, item.id).await?, new + 1);
            standing = self.standing(&item, weights);
        }
        let state = standing.state;
        self.tally_changes(db, &item, new, state.status).await?;
        if state != item.state {
            let sql = "UPDATE items SET status = $2, result = $3, confidence = $4, wanted = $5, asked_since = $6, \
                       needs_model = $7, gold = $8, flagged = $9, place = $10 WHERE id = $1";
            let result = state.result.as_ref().map(Value::to_string);
            let (status, result) = (state.status.word(), result.as_deref());
            let row = params![
                item.id,
                status,
                result,
                state.confidence,
                state.wanted,
                state.asked_since,
                state.needs_model,
                state.gold,
                state.flagged,
                state.place
            ];
            db.execute(sql, row).await?;
        }
        Ok(())
    }

    pub(super) async fn weights(&self, db: &mut Db) -> Result<Option<Weights>> {
        if self.spec.consensus != Method::Weighted {
            return Ok(None);
        }
        let row = db.row("SELECT weights FROM tasks WHERE id = $1", params![self.id]).await?;
        Ok(Some(row.map(|row| row.json::<Option<Weights>>(0)).transpose()?.flatten().unwrap_or_default()))
    }

    /// Derives every item's status and result again from the record alone.
    pub(super) async fn derive_all(&self, db: &mut Db) -> Result<()> {
        let weights =
            if self.spec.consensus == Method::Weighted { Some(self.fit_weights(db).await?) } else { None };
        let mut cursor = 0;
        while let Some(page) = self.page(db, &mut cursor, true).await? {
            for item in page {
                self.settle(db, item, 0, weights.as_ref()).await?;
            }
        }
        Ok(())
    }

    pub async fn derive_again(&self) -> Result<()> {
        let mut db = self.write_alone().await?;
        self.derive_all(&mut db).await?;
        db.commit().await
    }

    async fn fit_weights(&self, db: &mut Db) -> Result<Weights> {
        let (mut observations, mut cursor, mut entries) = (Observations::default(), 0, 0);
        while let Some(page) = self.page(db, &mut cursor, true).await? {
            for item in page {
                entries += item.entries.len();
                observations.add(self.plain_tally(&self.ballots(&item)).polls);
            }
        }
        let weights = observations.fit();
        let sql = "UPDATE tasks SET weights = $2, weighed_at = $3 WHERE id = $1";
        db.execute(sql, params![self.id, Json(&weights), entries]).await?;
        Ok(weights)
    }

    /// Weights depend on every answer, so they are fitted again before results are read, not at each answer.
    pub async fn refresh(&self) -> Result<()> {
        let sql = "SELECT COUNT(*) FROM tasks WHERE id = $1 AND weighed_at <> (SELECT COUNT(*) FROM entries WHERE task = $1)";
        let stale = self.spec.consensus == Method::Weighted
            && self.store().read().await?.int(sql, params![self.id]).await? > 0;
        if stale { self.derive_again().await } else { Ok(()) }
    }

    /// A program that fails leaves the item undecided, with the reason in its record.
    async fn run_program(&self, item: &Item) -> Result<Act> {
        let (Some(folder), None) = (&self.spec.program_folder, self.untrusted_program()) else {
            let (name, program) = (&self.name, self.spec.program.join(" "));
            return Err(invalid!(
                "the task `{name}` decides by running `{program}`; allow that with `tandem trust --task {name}`"
            ));
        };
        let answers: Vec<Value> = self.ballots(item).into_iter().map(|ballot| json!({"source": ballot.voter.name, "kind": ballot.voter.kind, "answer": ballot.value})).collect();
        let mut process =
            Process::beside(folder, self.spec.program.clone(), self.workspace.config.secret_variables());
        process.timeout = PROGRAM_TIMEOUT;
        let output =
            process.run(&json!({"id": item.name, "input": item.input, "answers": answers}).to_string()).await;
        let decided = match text::json::parse(&output.stdout, "its output") {
            _ if output.problem.is_some() => Err(excerpt(&output.text().err().unwrap_or_default(), 500)),
            Err(error) => Err(error.to_string()),
            Ok(Value::Null) => Ok(None),
            Ok(value) => self.schema.check(&value).map(|()| Some(value)),
        };
        Ok(Act::Verdict { value: decided.clone().ok().flatten(), problem: decided.err() })
    }
}
