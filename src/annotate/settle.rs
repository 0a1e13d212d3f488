//! Writes down what consensus derives from the record.

use std::time::Duration;

use anyhow::Result;
use serde_json::{Value, json};

use super::{
    Act, Item, ItemId, Task,
    consensus::{Ballot, Observations, Reason, Weights},
    entry,
    item::State,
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
    pub(super) async fn update(&self, db: &mut Db, id: ItemId, new: usize) -> Result<()> {
        let item = self.item_in(db, id).await?;
        let weights = self.weights(db).await?;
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

        if standing.reason == Reason::AwaitsProgram {
            let verdict = self.run_program(&item).await?;
            item = self.add_verdict(db, item.id, &verdict).await?;
            new += 1;
            standing = self.standing(&item, weights);
        }
        self.store_state(db, &item, new, standing.state).await
    }

    pub(super) async fn store_state(
        &self,
        db: &mut Db,
        item: &Item,
        new: usize,
        state: State,
    ) -> Result<()> {
        self.tally_changes(db, item, new, state.status).await?;
        if state == item.state {
            return Ok(());
        }

        let sql = "UPDATE items SET status = $2, result = $3, confidence = $4, wanted = $5, \
                   asked_since = $6, needs_model = $7, gold = $8, flagged = $9, place = $10 WHERE id = $1";
        let result = state.result.as_ref().map(Value::to_string);
        let row = params![
            item.id,
            state.status.word(),
            result.as_deref(),
            state.confidence,
            state.wanted,
            state.asked_since,
            state.needs_model,
            state.gold,
            state.flagged,
            state.place
        ];
        db.execute(sql, row).await.map(drop)
    }

    pub(super) async fn weights(&self, db: &mut Db) -> Result<Option<Weights>> {
        if self.spec.consensus != Method::Weighted {
            return Ok(None);
        }
        let row = db
            .row("SELECT weights FROM tasks WHERE id = $1", params![self.id])
            .await?;
        Ok(Some(
            row.map(|row| row.json::<Option<Weights>>(0))
                .transpose()?
                .flatten()
                .unwrap_or_default(),
        ))
    }

    /// Derives every item's status and result again from the record alone, and gives a program that
    /// failed another try.
    pub(super) async fn derive_all(&self, db: &mut Db) -> Result<()> {
        let weights = self.fit_weights(db).await?;

        let mut cursor = 0;
        while let Some(page) = self.page(db, &mut cursor, true).await? {
            for item in page {
                let item = self.retry_program(db, item).await?;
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

    /// `None` unless the task is `weighted`.
    pub(super) async fn fit_weights(&self, db: &mut Db) -> Result<Option<Weights>> {
        if self.spec.consensus != Method::Weighted {
            return Ok(None);
        }
        let mut observations = Observations::default();
        let mut entries = 0;

        let mut cursor = 0;
        while let Some(page) = self.page(db, &mut cursor, true).await? {
            for item in page {
                entries += item.entries.len();
                observations.add(self.plain_tally(&self.votes(&item)).polls);
            }
        }

        let weights = observations.fit();
        let sql = "UPDATE tasks SET weights = $2, weighed_at = $3 WHERE id = $1";
        db.execute(sql, params![self.id, Json(&weights), entries])
            .await?;
        Ok(Some(weights))
    }

    /// Weights depend on every answer, so they are fitted again before results are read, not at each answer.
    pub async fn refresh(&self) -> Result<()> {
        let sql = "SELECT COUNT(*) FROM tasks WHERE id = $1 AND weighed_at <> (SELECT COUNT(*) FROM entries WHERE task = $1)";
        let stale = self.spec.consensus == Method::Weighted
            && self
                .store()
                .read()
                .await?
                .int(sql, params![self.id])
                .await?
                > 0;
        if stale {
            self.derive_again().await
        } else {
            Ok(())
        }
    }

    /// Why the task's program failed on the item's present answers, if it did.
    pub fn program_failure<'a>(&self, item: &'a Item) -> Option<&'a str> {
        match &self.verdict(item)?.act {
            Act::Verdict { problem, .. } => problem.as_deref(),
            _ => None,
        }
    }

    async fn retry_program(&self, db: &mut Db, item: Item) -> Result<Item> {
        let Some(problem) = self.program_failure(&item) else {
            return Ok(item);
        };
        let verdict = self.run_program(&item).await?;

        // The same failure again would only lengthen the record.
        if matches!(&verdict, Act::Verdict { problem: Some(again), .. } if again == problem) {
            return Ok(item);
        }
        self.add_verdict(db, item.id, &verdict).await
    }

    /// Returns the item with the verdict in its record.
    async fn add_verdict(&self, db: &mut Db, id: ItemId, verdict: &Act) -> Result<Item> {
        db.insert(
            entry::TABLE,
            &[self.entry_row(id, &self.spec.program[0], verdict)],
        )
        .await?;
        self.item_in(db, id).await
    }

    /// A program that fails leaves the item undecided, with the reason in its record.
    async fn run_program(&self, item: &Item) -> Result<Act> {
        let (Some(folder), None) = (&self.spec.program_folder, self.untrusted_program()) else {
            let (name, program) = (&self.name, self.spec.program.join(" "));
            return Err(invalid!(
                "the task `{name}` decides by running `{program}`; allow that with `tandem trust --task {name}`"
            ));
        };
        let answers: Vec<Value> = self.ballots(item).into_iter().map(for_program).collect();
        let input = json!({"id": item.name, "input": item.input, "answers": answers});

        let mut process = Process::beside(
            folder,
            self.spec.program.clone(),
            self.workspace.config.secret_variables(),
        );
        process.timeout = PROGRAM_TIMEOUT;
        let output = process.run(&input.to_string()).await;

        let decided = match text::json::parse(&output.stdout, "its output") {
            _ if output.problem.is_some() => Err(excerpt(
                &output.text().err().map(String::from).unwrap_or_default(),
                500,
            )),
            Err(error) => Err(error.to_string()),
            Ok(Value::Null) => Ok(None),
            Ok(value) => self
                .schema
                .check(&value)
                .map(|()| Some(value))
                .map_err(String::from),
        };
        Ok(Act::Verdict {
            value: decided.clone().ok().flatten(),
            problem: decided.err(),
        })
    }
}

fn for_program(
    Ballot {
        voter, value, only, ..
    }: Ballot,
) -> Value {
    let mut answer = json!({"source": voter.name, "kind": voter.kind, "answer": value});
    if !only.is_empty() {
        answer["fields"] = only.into();
    }
    answer
}
