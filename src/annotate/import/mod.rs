//! Takes in answers that were made elsewhere: all of a file, or none of it.
//!
//! `read` turns each row into a `line`: it takes the row's `columns` apart into its `details` and
//! its `answer`. Then `compare` holds each line against the item's record, so that a file that
//! comes a second time, or late, undoes nothing.

mod answer;
mod columns;
mod compare;
mod details;
mod line;
mod read;

use std::collections::BTreeSet;

use anyhow::Result;
use indexmap::IndexMap;

pub use self::read::ImportAs;
use self::{
    compare::{Comparison, KnownRecord, without_replaced},
    line::Line,
    read::{FileLines, read_lines},
};
use super::{
    files::Records,
    ids::ItemId,
    progress,
    settle::Settler,
    spec::Method,
    tables::{
        entries::{self, NewEntry},
        items, versions,
    },
    task::Task,
    versions::history,
};
use crate::{store::Db, work};

/// What an import made of a file's lines.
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

impl Imported {
    fn count(&mut self, comparison: Comparison) {
        match comparison {
            Comparison::New => self.new += 1,
            Comparison::Current => self.known += 1,
            Comparison::Replaced => {
                self.known += 1;
                self.outdated += 1;
            }
            Comparison::Older => self.outdated += 1,
        }
    }
}

/// Imports answers into a task.
#[derive(Clone, Copy)]
pub struct Importer<'a> {
    task: &'a Task,
}

impl<'a> Importer<'a> {
    pub fn new(task: &'a Task) -> Self {
        Self { task }
    }

    pub async fn import(self, records: Records, import_as: ImportAs) -> Result<Imported> {
        let file = self.read_file(records, import_as).await?;
        let mut imported = Imported {
            ignored: file.ignored_columns,
            ..Imported::default()
        };

        let mut db = self.task.write_alone().await?;
        for lines in file.by_item.into_values() {
            let before = imported.new;
            self.import_item(&mut db, lines, &mut imported).await?;
            entries::note_growth(&mut db, before, imported.new).await?;
        }

        if self.is_weighted() {
            Settler::new(self.task).derive_all(&mut db).await?;
        }

        db.commit().await?;

        tracing::info!(
            task = self.task.name,
            imported.new,
            imported.known,
            "imported answers"
        );
        Ok(imported)
    }

    fn is_weighted(self) -> bool {
        self.task.spec().consensus == Method::Weighted
    }

    async fn read_file(self, records: Records, import_as: ImportAs) -> Result<FileLines> {
        let stored = versions::all(&mut self.task.read().await?, self.task.id).await?;
        let by_fingerprint: IndexMap<String, i64> = stored
            .iter()
            .map(|version| (history::fingerprint(&version.spec), version.number))
            .collect();

        let definition = self.task.definition.clone();
        work::blocking(move || read_lines(records, &definition, by_fingerprint, import_as)).await?
    }

    /// The `lines` are all of one item.
    async fn import_item(
        self,
        db: &mut Db,
        lines: Vec<Line>,
        imported: &mut Imported,
    ) -> Result<()> {
        let Some(first) = lines.first() else {
            return Ok(());
        };
        let id = self.find_and_lock(db, first).await?;
        let mut record = self.read_record(db, id).await?;
        let entries_before = record.entry_count();

        let mut unstored = Vec::new();
        for mut line in without_replaced(lines) {
            if line.builds_on_record() {
                self.insert(db, id, &unstored).await?;
                unstored.clear();
                record = self.read_record(db, id).await?;
            }

            let comparison = record.compare_and_complete(&mut line)?;
            if !line.is_attached {
                imported.count(comparison);
            }
            if comparison == Comparison::New {
                unstored.push(line);
            }
        }

        self.insert(db, id, &unstored).await?;
        self.settle(db, id, entries_before).await
    }

    async fn find_and_lock(self, db: &mut Db, line: &Line) -> Result<ItemId> {
        match items::find(db, self.task.id, &line.item).await? {
            Some(id) => Ok(id),
            None => Err(line.refusal(format!(
                "the task has no item `{}`; add it first with `tandem task add`",
                line.item
            ))),
        }
    }

    async fn read_record(self, db: &mut Db, id: ItemId) -> Result<KnownRecord<'a>> {
        let item = items::get(db, id).await?;
        Ok(KnownRecord::new(&self.task.definition, item))
    }

    async fn insert(self, db: &mut Db, item: ItemId, lines: &[Line]) -> Result<()> {
        let new: Vec<NewEntry> = lines
            .iter()
            .map(|line| NewEntry {
                item,
                source: &line.source,
                body: &line.body,
                origin: Some(&line.origin),
            })
            .collect();

        entries::insert(db, self.task.id, self.task.version(), &new).await
    }

    async fn settle(self, db: &mut Db, id: ItemId, entries_before: usize) -> Result<()> {
        let item = items::get(db, id).await?;
        let new_entries = item.entries.len() - entries_before;

        if self.is_weighted() {
            // Its state is derived at the end, with weights that are fitted to the whole file.
            progress::update_totals(db, self.task.id, &item, new_entries, item.state.status).await
        } else {
            Settler::new(self.task)
                .settle(db, item, new_entries, None)
                .await
        }
    }
}
