//! Takes in answers that were made elsewhere: all of a file, or none of it.
//!
//! `read` turns each row into a [`Line`]. Here the lines are held against the record, so that a file that
//! comes a second time, or late, undoes nothing.

mod columns;
mod details;
mod line;
mod read;

use std::collections::{BTreeSet, HashSet};

use anyhow::Result;
use indexmap::IndexMap;
use serde_json::Value;

use super::{Act, Entry, Item, ItemId, Task, entry, files::Record, history, partial, spec::Method};
use crate::{
    store::{Cell, Db, params},
    text::json,
};
use line::Line;
use read::Reader;

#[derive(Debug, Default)]
pub struct Imported {
    pub new: usize,
    /// Lines that the record has already.
    pub known: usize,
    /// Lines, known or not, that something later has replaced.
    pub outdated: usize,
    /// Columns that are no field of the schema.
    pub ignored: BTreeSet<String>,
}

/// What the record says of a line.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    New,
    /// It is there, and still counts.
    Standing,
    /// It is there, and was replaced.
    Replaced,
    /// It is not there, but older than what it would replace.
    Older,
}

impl Task {
    pub async fn import(
        &self,
        records: impl Iterator<Item = Result<Record>>,
        gold: bool,
    ) -> Result<Imported> {
        let versions = self.versions(&mut self.store().read().await?).await?;
        let versions = versions
            .iter()
            .map(|version| (history::fingerprint(&version.spec), version.number));
        let mut reader = Reader::new(self, versions.collect(), gold);

        let mut by_item = IndexMap::<String, Vec<Line>>::new();
        for record in records {
            for line in reader.lines(record?)? {
                by_item.entry(line.item.clone()).or_default().push(line);
            }
        }

        let mut imported = Imported {
            ignored: reader.ignored,
            ..Imported::default()
        };
        let mut db = self.write_alone().await?;
        for lines in by_item.into_values() {
            let before = imported.new;
            self.import_item(&mut db, lines, &mut imported).await?;
            db.note_growth("entries", before, imported.new).await?;
        }

        if self.spec.consensus == Method::Weighted {
            self.derive_all(&mut db).await?;
        }
        db.commit().await?;
        Ok(imported)
    }

    async fn import_item(
        &self,
        db: &mut Db,
        lines: Vec<Line>,
        imported: &mut Imported,
    ) -> Result<()> {
        let Some(first) = lines.first() else {
            return Ok(());
        };
        let id = self.item_of(db, first).await?;
        let mut item = self.item_in(db, id).await?;
        let mut current = current_ids(&item);
        let entries_before = item.entries.len();

        let mut rows: Vec<Vec<Cell>> = Vec::new();
        for mut line in latest_of(lines) {
            if line.builds_on_record() {
                db.insert(entry::TABLE, &std::mem::take(&mut rows)).await?;
                item = self.item_in(db, id).await?;
                current = current_ids(&item);
            }

            let fate = self.place(&mut line, &item, &current)?;
            if fate == Fate::New {
                rows.push(self.imported_row(id, &line.source, &line.act, &line.origin));
            }
            if !line.is_attached {
                imported.new += usize::from(fate == Fate::New);
                imported.known += usize::from(matches!(fate, Fate::Standing | Fate::Replaced));
                imported.outdated += usize::from(matches!(fate, Fate::Replaced | Fate::Older));
            }
        }
        db.insert(entry::TABLE, &rows).await?;

        let item = self.item_in(db, id).await?;
        let new = item.entries.len() - entries_before;
        match self.spec.consensus {
            Method::Weighted => self.tally_changes(db, &item, new, item.state.status).await,
            _ => self.settle(db, item, new, None).await,
        }
    }

    /// Finds and locks the item that `line` names.
    async fn item_of(&self, db: &mut Db, line: &Line) -> Result<ItemId> {
        let sql = format!(
            "SELECT id FROM items WHERE task = $1 AND name = $2 {}",
            db.locking("FOR UPDATE")
        );
        let found = db.row(&sql, params![self.id, &line.item]).await?;

        found.map(|row| row.int(0)).ok_or_else(|| {
            line.refusal(format!(
                "the task has no item `{}`; add it first with `tandem task add`",
                line.item
            ))
        })
    }

    /// Says where `line` stands in the item's record, and completes it if it is new.
    fn place(&self, line: &mut Line, item: &Item, current: &HashSet<i64>) -> Result<Fate> {
        if let Some(about) = &line.about {
            let is_meant = |answer: &&Entry| {
                let fields = self.carry_names(answer.act.only(), answer.version);
                answer.source == about.person && fields == about.fields
            };
            let Some(answer) = item.answers().filter(is_meant).last() else {
                return Err(line.refusal(format!(
                    "`{}` has no answer that this could be about",
                    about.person
                )));
            };
            if line.is_before(answer) {
                return Ok(Fate::Older);
            }
            line.set_answer(answer.id);
        }

        let fate = self.fate(line, item, current);
        if fate == Fate::New {
            // Only now, since what is known already may be in the names of an earlier version.
            if let Some(problem) = &line.problem {
                return Err(line.refusal(problem));
            }
            self.fill_in_settled(line, item);
        }
        Ok(fate)
    }

    fn fate(&self, line: &Line, item: &Item, current: &HashSet<i64>) -> Fate {
        let same: Vec<&Entry> = item
            .entries
            .iter()
            .filter(|entry| self.says_the_same(entry, line))
            .collect();
        let is_no_later = |entry: &Entry| line.origin.at.is_none_or(|at| at <= entry.given_at());

        if same.iter().any(|entry| current.contains(&entry.id)) {
            Fate::Standing
        } else if same.into_iter().any(is_no_later) {
            Fate::Replaced
        } else if item
            .entries
            .iter()
            .any(|entry| would_replace(line, entry) && line.is_before(entry))
        {
            Fate::Older
        } else {
            Fate::New
        }
    }

    fn says_the_same(&self, entry: &Entry, line: &Line) -> bool {
        if entry.source != line.source || entry.act.kind() != line.act.kind() {
            return false;
        }

        match (&entry.act, &line.act) {
            (Act::Failure { reason, .. }, Act::Failure { reason: other, .. }) => reason == other,
            (
                Act::Check {
                    answer, flagged, ..
                },
                Act::Check {
                    answer: other,
                    flagged: also,
                    ..
                },
            ) => answer == other && flagged == also,
            (stored, new) => match stored.value().zip(new.value()) {
                Some((value, other)) if stored.only().is_empty() == new.only().is_empty() => {
                    let other = partial::given(other, new.only());
                    let is_same =
                        |value: Value| json::same(&partial::given(&value, new.only()), &other);
                    self.in_each_version(value, entry.version).any(is_same)
                }
                // The first release exported an answer to new fields with the settled ones around it.
                Some((value, other)) if line.origin.at == Some(entry.given_at()) => self
                    .in_each_version(value, entry.version)
                    .any(|value| json::same(&value, other)),
                _ => stored == new,
            },
        }
    }

    /// An answer to new fields alone is stored with the settled fields around it, as its form had them.
    fn fill_in_settled(&self, line: &mut Line, item: &Item) {
        if let Act::Answer {
            value: Value::Object(given),
            only,
            ..
        } = &mut line.act
            && !only.is_empty()
            && let Some(Value::Object(settled)) = self.standing(item, None).proposal
        {
            for (name, value) in settled.into_iter().filter(|(name, _)| !only.contains(name)) {
                given.entry(name).or_insert(value);
            }
        }
    }
}

fn current_ids(item: &Item) -> HashSet<i64> {
    item.current_entries()
        .iter()
        .map(|entry| entry.id)
        .collect()
}

/// Of an item's lines that say the same kind of thing for one source, the last. Where every line has its
/// time, that is their order.
fn latest_of(mut lines: Vec<Line>) -> Vec<Line> {
    if lines.iter().all(|line| line.origin.at.is_some()) {
        lines.sort_by_key(|line| line.origin.at);
    }

    let mut seen = HashSet::new();
    lines.reverse();
    lines.retain(|line| {
        seen.insert((
            line.act.kind(),
            line.source.clone(),
            line.act.only().to_vec(),
            line.about.clone(),
        ))
    });
    lines.reverse();
    lines
}

/// Whether `entry` would stop counting if `line` came after it.
fn would_replace(line: &Line, entry: &Entry) -> bool {
    let is_own = entry.source == line.source;

    match (&line.act, &entry.act) {
        (Act::Guess { .. }, Act::Guess { .. }) => true,
        (Act::Ruling { .. } | Act::Gold { .. }, Act::Ruling { .. } | Act::Gold { .. }) => true,
        (Act::Answer { only, .. }, Act::Answer { only: other, .. }) => {
            is_own
                && (only.is_empty()
                    || other.is_empty()
                    || only.iter().any(|name| other.contains(name)))
        }
        (
            Act::Check { answer, .. } | Act::Restore { answer, .. },
            Act::Check { answer: other, .. } | Act::Restore { answer: other, .. },
        ) => answer == other,
        (new, stored) => is_own && new.kind() == stored.kind(),
    }
}
