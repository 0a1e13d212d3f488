//! Hands items to people and takes their answers.

use anyhow::Result;
use serde_json::Value;

use super::{Act, Guess, Item, ItemId, Shown, Task, partial, present::in_share, spec::Workflow};
use crate::{
    store::{Cell, Db, Json, Row, params},
    text::{invalid, time},
};

/// With `$2` a person: they have neither answered nor skipped the item `i`.
const UNSEEN: &str = "NOT EXISTS (SELECT 1 FROM entries e WHERE e.item = i.id AND e.source = $2 \
                      AND e.kind IN ('answer', 'skip') AND e.id >= i.asked_since)";
/// With `$3` the time: other people's leases leave a place on the item `i`.
const HAS_ROOM: &str = "i.wanted > (SELECT COUNT(*) FROM leases l WHERE l.item = i.id AND l.person <> $2 AND l.expires_at > $3)";

const SKIPPING: &str = "FOR UPDATE OF i SKIP LOCKED";
const WAITING: &str = "FOR UPDATE OF i";

/// An item as one person gets it. It holds nobody else's answer.
#[derive(Debug, Clone)]
pub struct Assignment {
    pub id: ItemId,
    pub name: String,
    pub input: Value,
    pub columns: Vec<(String, String)>,
    pub guess: Guess,
    pub shown: Shown,
    /// The fields to fill in, where the rest are settled and given in `start`.
    pub only: Vec<String>,
    /// What the form opens with instead of the guess: the person's own answer, or the settled fields.
    pub start: Option<Value>,
    /// A half-filled form from before.
    pub draft: Option<Value>,
    pub answered: bool,
    pub flagged: bool,
    pub note: String,
}

impl Task {
    /// Leases the next item to `person`: the one they hold already, or the oldest that wants them.
    pub async fn next(&self, person: &str) -> Result<Option<Assignment>> {
        self.lease_and_commit(self.write().await?, person).await
    }

    async fn lease_and_commit(&self, mut db: Db, person: &str) -> Result<Option<Assignment>> {
        let (mut next, may_have_skipped) = (
            self.lease(&mut db, person, SKIPPING).await?,
            db.is_postgres(),
        );
        db.commit().await?;
        // The last items may only be locked for a moment. A transaction that holds no other lock can wait for them.
        if next.is_none() && may_have_skipped {
            let mut db = self.write().await?;
            next = self.lease(&mut db, person, WAITING).await?;
            db.commit().await?;
        }
        Ok(next)
    }

    async fn lease(
        &self,
        db: &mut Db,
        person: &str,
        lock: &'static str,
    ) -> Result<Option<Assignment>> {
        let Some(id) = self.choose(db, person, lock).await? else {
            return Ok(None);
        };
        let mut assignment = self.assignment(db, id, person).await?;
        let (now, until) = (time::now(), self.lease_end());
        let sql = "INSERT INTO leases (item, person, task, started_at, expires_at, shown) VALUES ($1, $2, $3, $4, $5, $6) \
                   ON CONFLICT (item, person) DO UPDATE SET started_at = $4, expires_at = $5, shown = $6 RETURNING draft";
        assignment.draft = draft_in(
            db.row(
                sql,
                params![id, person, self.id, now, until, Json(&assignment.shown)],
            )
            .await?,
        )?;
        Ok(Some(assignment))
    }

    fn lease_end(&self) -> i64 {
        time::now() + self.spec.lease.0.as_millis() as i64
    }

    async fn choose(
        &self,
        db: &mut Db,
        person: &str,
        lock: &'static str,
    ) -> Result<Option<ItemId>> {
        if self.spec.workflow == Workflow::ModelOnly {
            return Ok(None);
        }
        let (given, lock) = (params![self.id, person, time::now()], db.locking(lock));
        let held = format!(
            "SELECT i.id FROM leases m JOIN items i ON i.id = m.item WHERE m.task = $1 AND m.person = $2 \
             AND (i.gold = 1 OR {HAS_ROOM}) AND {UNSEEN} ORDER BY i.id LIMIT 1 {lock}"
        );
        let open = format!(
            "SELECT i.id FROM items i WHERE i.task = $1 AND i.wanted > 0 AND {HAS_ROOM} AND {UNSEEN} ORDER BY i.place, i.id LIMIT 1 {lock}"
        );
        if let Some(id) = self.take(db, &held, given).await? {
            return Ok(Some(id));
        }
        let Some(id) = self.take(db, &open, given).await? else {
            return Ok(None);
        };
        // Gold is mixed into real work, and never outlasts it.
        let gold = format!(
            "SELECT i.id FROM items i WHERE i.task = $1 AND i.gold = 1 AND {UNSEEN} ORDER BY i.id LIMIT 1"
        );
        let Some(gold) = db.row(&gold, &given[..2]).await? else {
            return Ok(Some(id));
        };
        let progress = self.progress_in(db, person).await?;
        let seen = (progress.answered + progress.skipped) as i64;
        Ok(Some(if in_share(seen, person, self.spec.gold) {
            gold.int(0)
        } else {
            id
        }))
    }

    /// Locks the first item that `query` finds and that still has room once it is locked.
    async fn take(&self, db: &mut Db, query: &str, given: &[Cell]) -> Result<Option<ItemId>> {
        while let Some(id) = db.row(query, given).await?.map(|row| row.int(0)) {
            // PostgreSQL counted the leases before it got the lock.
            let recount = format!(
                "SELECT COUNT(*) FROM items i WHERE i.id = $1 AND (i.gold = 1 OR {HAS_ROOM})"
            );
            if !db.is_postgres()
                || db
                    .int(&recount, &[&[id.into()], &given[1..]].concat())
                    .await?
                    == 1
            {
                return Ok(Some(id));
            }
        }
        Ok(None)
    }

    /// Without its draft, which is kept with the lease.
    async fn assignment(&self, db: &mut Db, id: ItemId, person: &str) -> Result<Assignment> {
        let item = self.item_in(db, id).await?;
        let (guess, shown) = self.present(&item);
        let (only, start) = self.asked_of(db, &item, person).await?;
        let latest = |kind| item.latest_by(person, kind);
        Ok(Assignment {
            id,
            columns: self.columns(&item),
            guess,
            shown,
            only,
            start,
            draft: None,
            answered: latest("answer").is_some_and(|answer| answer.id >= item.state.asked_since),
            flagged: latest("flag").is_some_and(|entry| entry.act == Act::Flag { raised: true }),
            note: item.note_by(person).unwrap_or_default().to_owned(),
            name: item.name,
            input: item.input,
        })
    }

    /// The fields that `person` is asked for, if not all, and the value that they start from.
    async fn asked_of(
        &self,
        db: &mut Db,
        item: &Item,
        person: &str,
    ) -> Result<(Vec<String>, Option<Value>)> {
        Ok(
            match item
                .latest_by(person, "answer")
                .filter(|answer| answer.id >= item.state.asked_since)
            {
                Some(
                    entry @ super::Entry {
                        act: Act::Answer { value, only, .. },
                        ..
                    },
                ) => (
                    self.carry_names(only, entry.version),
                    Some(self.carry(value, entry.version)),
                ),
                _ if item.state.asked_since == 0 => (Vec::new(), None),
                _ => {
                    let weights = self.weights(db).await?;
                    let standing = self.standing(item, weights.as_ref());
                    let mut settled = standing.proposal.unwrap_or_default();
                    // Another person may have answered the new fields already.
                    standing
                        .only
                        .iter()
                        .for_each(|name| partial::strip(&mut settled, name));
                    (standing.only, Some(settled))
                }
            },
        )
    }

    /// Opens an item that `person` has seen before, without taking anyone's place on it.
    pub async fn revisit(&self, id: ItemId, person: &str) -> Result<Assignment> {
        let mut db = self.store().read().await?;
        let lease = db
            .row(
                "SELECT draft FROM leases WHERE item = $1 AND person = $2",
                params![id, person],
            )
            .await?;
        Ok(Assignment {
            draft: draft_in(lease)?,
            ..self.assignment(&mut db, id, person).await?
        })
    }

    /// The items that `person` has answered or skipped lately, oldest first, each with whether it is answered.
    pub async fn history(&self, person: &str) -> Result<Vec<(ItemId, bool)>> {
        let sql = "SELECT item, kind FROM entries WHERE task = $1 AND source = $2 AND kind IN ('answer', 'skip') ORDER BY id DESC LIMIT 1000";
        let mut seen = indexmap::IndexMap::<ItemId, bool>::new();
        for row in self
            .store()
            .rows(sql, params![self.id, person])
            .await?
            .iter()
            .rev()
        {
            *seen.entry(row.int(0)).or_default() |= row.text(1) == "answer";
        }
        Ok(seen.into_iter().collect())
    }

    /// Keeps a half-filled form, and the lease with it.
    pub async fn save_draft(&self, id: ItemId, person: &str, draft: &Value) -> Result<()> {
        let sql = "INSERT INTO leases (item, person, task, started_at, expires_at, draft) VALUES ($1, $2, $3, $4, 0, $6) \
                   ON CONFLICT (item, person) DO UPDATE SET draft = $6, \
                   expires_at = CASE WHEN leases.expires_at > $4 THEN $5 ELSE leases.expires_at END";
        self.store()
            .execute(
                sql,
                params![
                    id,
                    person,
                    self.id,
                    time::now(),
                    self.lease_end(),
                    Json(draft)
                ],
            )
            .await
            .map(drop)
    }

    /// Gives up a person's places, keeping their drafts.
    pub(super) async fn release(&self, db: &mut Db, person: &str) -> Result<()> {
        let sql = "UPDATE leases SET expires_at = 0 WHERE task = $1 AND person = $2";
        db.execute(sql, params![self.id, person]).await.map(drop)
    }

    /// Brings half-filled forms, and the guesses shown with them, from the `earlier` version to this one.
    pub(super) async fn carry_leases(&self, db: &mut Db, earlier: i64) -> Result<()> {
        let sql = "SELECT item, person, shown, draft FROM leases WHERE task = $1";

        for row in db.rows(sql, params![self.id]).await? {
            let carry = |value: Value| self.carry(&value, earlier);
            let draft = row.json::<Option<Value>>(3)?.map(carry);
            let shown = row.json::<Option<Shown>>(2)?.map(|shown| Shown {
                guess: shown.guess.map(carry),
                planted: shown.planted.map(|field| self.carry_name(&field, earlier)),
                ..shown
            });

            let sql = "UPDATE leases SET shown = $3, draft = $4 WHERE item = $1 AND person = $2";
            db.execute(
                sql,
                params![row.int(0), &row.text(1), Json(shown), Json(draft)],
            )
            .await?;
        }
        Ok(())
    }

    /// Stores an answer or a skip, and leases the next item in the same transaction if `and_next`.
    pub async fn submit(
        &self,
        id: ItemId,
        person: &str,
        act: Act,
        and_next: bool,
    ) -> Result<Option<Assignment>> {
        if let Some(problem) = act.value().and_then(|value| self.schema.check(value).err()) {
            return Err(invalid!(
                "the answer does not fit the task's schema: {problem}"
            ));
        }
        let mut db = self.write().await?;
        self.append(&mut db, id, person, &act).await?;
        db.execute(
            "DELETE FROM leases WHERE item = $1 AND person = $2",
            params![id, person],
        )
        .await?;
        if and_next {
            self.lease_and_commit(db, person).await
        } else {
            db.commit().await.map(|()| None)
        }
    }

    /// Stores an answer from a script, with what `next` showed it. It may hold just the fields that are asked for.
    pub async fn answer(&self, item: &Item, person: &str, mut value: Value) -> Result<()> {
        if self.spec.workflow == Workflow::ModelOnly {
            return Err(invalid!(
                "the task `{}` is model-only; overrule the model with `tandem task correct`",
                self.name
            ));
        }
        let (mut only, start) = self
            .asked_of(&mut self.store().read().await?, item, person)
            .await?;
        match start.filter(|_| !only.is_empty() && !self.schema.fits(&value)) {
            Some(start) => {
                value = partial::complete(&start, value, &only).map_err(|changed| {
                    invalid!(
                        "`{person}` is asked only for {}, but this would also change {}; leave that out, \
                         or give the whole answer",
                        only.join(", "),
                        changed.join(", ")
                    )
                })?;
            }
            None => only.clear(),
        }

        let sql = "SELECT shown, started_at FROM leases WHERE item = $1 AND person = $2";
        let lease = self
            .store()
            .read()
            .await?
            .row(sql, params![item.id, person])
            .await?;
        let shown = lease
            .as_ref()
            .map(|row| row.json::<Option<Shown>>(0))
            .transpose()?
            .flatten()
            .unwrap_or_default();
        let duration_ms = lease.and_then(|row| (time::now() - row.int(1)).try_into().ok());
        self.submit(
            item.id,
            person,
            Act::Answer {
                value,
                only,
                shown,
                duration_ms,
            },
            false,
        )
        .await
        .map(drop)
    }

    /// The items near `person` that wait for the model: those they hold, will get soon, or just answered.
    pub(super) async fn awaiting_model(&self, person: &str, ahead: usize) -> Result<Vec<ItemId>> {
        let columns = "SELECT i.id, i.needs_model FROM";
        let queries = [
            format!(
                "{columns} leases l JOIN items i ON i.id = l.item WHERE l.task = $1 AND l.person = $2"
            ),
            format!(
                "{columns} items i WHERE i.task = $1 AND i.wanted > 0 AND {UNSEEN} ORDER BY i.place, i.id LIMIT {ahead}"
            ),
            format!(
                "{columns} items i WHERE i.task = $1 AND i.gold = 1 AND {UNSEEN} ORDER BY i.id LIMIT 2"
            ),
            format!(
                "{columns} entries e JOIN items i ON i.id = e.item WHERE e.task = $1 AND e.source = $2 ORDER BY e.id DESC LIMIT {ahead}"
            ),
        ];
        let (mut db, mut found) = (self.store().read().await?, Vec::new());
        for query in queries {
            found.extend(
                db.rows(&query, params![self.id, person])
                    .await?
                    .iter()
                    .filter(|row| row.int(1) == 1)
                    .map(|row| row.int(0)),
            );
        }
        Ok(found)
    }
}

fn draft_in(lease: Option<Row>) -> Result<Option<Value>> {
    lease.map_or(Ok(None), |row| row.json(0))
}
