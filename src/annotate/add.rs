//! Adds items: all of a file, or none of it.

use std::collections::HashMap;

use anyhow::Result;
use futures_util::future::join;
use serde_json::Value;

use super::{
    Item, Task,
    files::{LARGEST_ITEM, Record},
};
use crate::{
    store::{BATCH, Cell, Db, params},
    text::{digest, fold, invalid, json, suggest},
};

const LONGEST_ID: usize = 1000;

#[derive(Debug, Default, PartialEq)]
pub struct Added {
    pub new: usize,
    pub known: usize,
}

struct Candidate {
    name: String,
    input: String,
    place: String,
}

impl Task {
    pub async fn add(
        &self,
        records: impl Iterator<Item = Result<Record>>,
        id_column: Option<&str>,
    ) -> Result<Added> {
        self.add_each(records, id_column, |_| {}).await
    }

    /// Adds what is new, and returns each input's item as it stands.
    pub async fn queue(
        &self,
        records: impl Iterator<Item = Result<Record>>,
        id_column: Option<&str>,
    ) -> Result<Vec<Item>> {
        let mut names = Vec::new();
        self.add_each(records, id_column, |name| names.push(name.to_owned()))
            .await?;
        self.refresh().await?;

        let mut items = Vec::new();
        for name in names {
            items.push(self.item_named(&name).await?);
        }
        Ok(items)
    }

    async fn add_each(
        &self,
        records: impl Iterator<Item = Result<Record>>,
        id_column: Option<&str>,
        mut seen: impl FnMut(&str),
    ) -> Result<Added> {
        let (mut db, mut added) = (self.write().await?, Added::default());
        if db.is_postgres() {
            db.rows("SELECT 1 FROM pg_advisory_xact_lock($1)", params![self.id])
                .await?;
        }
        let mut candidates = records
            .map(|record| self.candidate(record?.into_item(), id_column))
            .fuse();
        let mut batch = next_batch(&mut candidates)?;
        while !batch.is_empty() {
            batch.iter().for_each(|candidate| seen(&candidate.name));
            let rows = self.new_rows(&mut db, &batch).await?;
            // The next batch is read while the store works on this one.
            let inserting = db.insert(
                "items (task, name, input, status, wanted, needs_model)",
                &rows,
            );
            let (inserted, next) = join(inserting, async { next_batch(&mut candidates) }).await;
            inserted?;
            db.note_growth("items", added.new, added.new + rows.len())
                .await?;
            added = Added {
                new: added.new + rows.len(),
                known: added.known + batch.len() - rows.len(),
            };
            batch = next?;
        }
        self.tally(&mut db, 0, &[("items".to_owned(), added.new as i64)])
            .await?;
        db.commit().await?;
        Ok(added)
    }

    fn candidate(
        &self,
        Record { value, place, .. }: Record,
        id_column: Option<&str>,
    ) -> Result<Candidate> {
        let columns = || value.as_object().into_iter().flatten();
        let wanted = id_column.unwrap_or("id");
        let id = value.get(wanted).or_else(|| {
            columns()
                .find(|(name, _)| fold(name) == fold(wanted))
                .map(|(_, id)| id)
        });
        let missing = |name: &str| {
            invalid!(
                "{place}: there is no column `{name}`{}",
                suggest(name, columns().map(|(name, _)| name))
            )
        };
        let name = match (id, id_column) {
            (Some(id @ (Value::String(_) | Value::Number(_))), _) => {
                json::plain(id).trim().to_owned()
            }
            (Some(_), _) => String::new(),
            (None, Some(column)) => return Err(missing(column)),
            (None, None) => digest(&json::canonical(&value))[..16].to_owned(),
        };
        if name.is_empty() || name.len() > LONGEST_ID || name.contains(char::is_control) {
            return Err(invalid!(
                "{place}: the id must be a short line of text or a number; mend it, or choose another column with --id"
            ));
        }
        if let Some(column) = self
            .spec
            .show
            .iter()
            .find(|column| value.get(column).is_none())
        {
            return Err(
                missing(column).context("the task's `show` names a column that an item lacks")
            );
        }
        json::check_depth(&value).map_err(|problem| invalid!("{place}: the item {problem}"))?;
        let input = value.to_string();
        if input.len() > LARGEST_ITEM {
            return Err(invalid!(
                "{place}: the item is over {} MB; split it",
                LARGEST_ITEM >> 20
            ));
        }
        Ok(Candidate { name, input, place })
    }

    /// A row for each candidate that the task does not have yet.
    async fn new_rows(&self, db: &mut Db, batch: &[Candidate]) -> Result<Vec<Vec<Cell>>> {
        let names = batch
            .iter()
            .map(|candidate| (&candidate.name).into())
            .collect();
        let stored = db
            .rows_in(
                &format!(
                    "SELECT name, input FROM items WHERE task = {} AND name IN",
                    self.id
                ),
                names,
            )
            .await?;
        let mut known: HashMap<&str, &str> = stored
            .iter()
            .filter_map(|row| row.optional_text(0).zip(row.optional_text(1)))
            .collect();
        let (state, mut rows) = (self.standing(&Item::default(), None).state, Vec::new());
        for Candidate { name, input, place } in batch {
            match known.insert(name, input) {
                None => rows.push(
                    params![
                        self.id,
                        name,
                        input,
                        state.status.word(),
                        state.wanted,
                        state.needs_model
                    ]
                    .to_vec(),
                ),
                Some(earlier) if earlier == input || is_same_item(earlier, input) => {}
                Some(_) => {
                    return Err(invalid!(
                        "{place}: the id `{name}` already belongs to an item with other content; give this one another id. Nothing was added"
                    ));
                }
            }
        }
        Ok(rows)
    }
}

/// Empty at the end.
fn next_batch(candidates: &mut impl Iterator<Item = Result<Candidate>>) -> Result<Vec<Candidate>> {
    let (mut batch, mut bytes) = (Vec::new(), 0);
    while batch.len() < BATCH
        && bytes <= LARGEST_ITEM
        && let Some(candidate) = candidates.next().transpose()?
    {
        bytes += candidate.input.len();
        batch.push(candidate);
    }
    Ok(batch)
}

/// A table's cells are all text, so the same item may come once with `7` and once with `"7"`.
fn is_same_item(a: &str, b: &str) -> bool {
    let cells = |text| match serde_json::from_str(text) {
        Ok(Value::Object(columns)) => {
            let cell = |value: &Value| {
                value
                    .as_str()
                    .map_or_else(|| json::canonical(value), str::to_owned)
            };
            Some(
                columns
                    .iter()
                    .map(|(name, value)| (fold(name), cell(value)))
                    .collect::<HashMap<_, _>>(),
            )
        }
        _ => None,
    };
    cells(a).is_some_and(|columns| Some(columns) == cells(b))
}
