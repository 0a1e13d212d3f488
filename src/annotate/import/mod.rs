//! Takes in answers that were made elsewhere: all of a file, or none of it.
//!
//! 1. `read` goes through the file. Its records are plain `rows`, a `wide` table, or another tool's
//!    `submissions`, whose `forms` are matched with the schema. A row's `columns` are taken apart
//!    into its `details` and its `answer`. All three come to what is `given`, and then to a `line`.
//! 2. `locate` finds the item that each row has `sought`. Where an id is not enough, that takes a
//!    `search`.
//! 3. `compare` holds each line against the item's record, so that a file that comes a second time,
//!    or late, undoes nothing.

mod answer;
mod columns;
mod compare;
mod details;
mod forms;
mod given;
mod line;
mod locate;
mod options;
mod problem;
mod read;
mod rows;
mod search;
mod sought;
mod submissions;
mod wide;

use std::collections::BTreeSet;

use anyhow::Result;
use indexmap::IndexMap;

pub use self::options::{ImportAs, ImportOptions};
use self::{
    compare::{Comparison, KnownRecord, without_replaced},
    line::Line,
    read::{FileLines, FileReader, give_to_one_person},
    sought::Sought,
};
use super::{
    entry::EntryKind,
    files::{Notes, Records, Remark},
    ids::ItemId,
    settle::Settler,
    spec::Method,
    tables::{
        entries::{self, NewEntry},
        items, people, versions,
    },
    task::Task,
    versions::history,
};
use crate::{store::Db, work};

const REPLACED: Remark = Remark {
    noun: "answer",
    sentence: "Left out {}, since the file has a later one from the same source for the same item",
};
const OTHER_GUESS: Remark = Remark {
    noun: "item",
    sentence: "Several models have guessed for {}; all are stored, and the last counts",
};
const REMOVED: Remark = Remark {
    noun: "removed item",
    sentence: "Stored the answers to {}, where they count once that is undone",
};
const EXCLUDED: Remark = Remark {
    noun: "answer",
    sentence: "Stored {} from people who are excluded, without a vote",
};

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
    /// Gets what was assumed, and what was left out.
    notes: &'a Notes,
}

impl<'a> Importer<'a> {
    pub fn new(task: &'a Task, notes: &'a Notes) -> Self {
        Self { task, notes }
    }

    pub async fn import(self, records: Records, options: &ImportOptions) -> Result<Imported> {
        let file = self.read_file(records, options).await?;
        let by_item = self.group_by_item(file.rows).await?;
        let mut imported = Imported {
            ignored: file.ignored_columns,
            ..Imported::default()
        };

        let mut db = self.task.write_alone().await?;
        let excluded = people::excluded(&mut db, self.task.id).await?;
        for (name, mut lines) in by_item {
            if let ImportAs::Person(person) = &options.import_as {
                give_to_one_person(&mut lines, person)?;
            }

            let before = imported.new;
            self.import_item(&mut db, &name, lines, &excluded, &mut imported)
                .await?;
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

    async fn read_file(self, records: Records, options: &ImportOptions) -> Result<FileLines> {
        let mut db = self.task.read().await?;
        let stored = versions::all(&mut db, self.task.id).await?;
        let versions = stored
            .iter()
            .map(|version| (history::fingerprint(&version.spec), version.number))
            .collect();
        let item_columns = locate::first_columns(&mut db, self.task).await?;
        drop(db);

        let definition = self.task.definition.clone();
        let options = options.clone();
        let notes = self.notes.clone();
        let read = move || {
            let reader = FileReader {
                definition: &definition,
                versions,
                item_columns,
                options: &options,
                notes: &notes,
            };
            reader.read(records)
        };
        work::blocking(read).await?
    }

    /// By the id that users see, in the order of the file.
    async fn group_by_item(
        self,
        rows: Vec<(Sought, Vec<Line>)>,
    ) -> Result<IndexMap<String, Vec<Line>>> {
        let sought: Vec<&Sought> = rows.iter().map(|(sought, _)| sought).collect();
        let names = locate::locate(self.task, &sought, self.notes).await?;

        let mut by_item = IndexMap::<String, Vec<Line>>::new();
        for (name, (_, lines)) in names.into_iter().zip(rows) {
            by_item.entry(name).or_default().extend(lines);
        }
        Ok(by_item)
    }

    /// The `lines` are all about the item `name`.
    async fn import_item(
        self,
        db: &mut Db,
        name: &str,
        lines: Vec<Line>,
        excluded: &[String],
        imported: &mut Imported,
    ) -> Result<()> {
        let lines = without_replaced(lines, |line| self.note_replaced(line));
        let Some(first) = lines.first() else {
            return Ok(());
        };
        let Some(id) = items::find(db, self.task.id, name).await? else {
            return Err(first.refusal(locate::no_such_item(name)));
        };

        let mut record = self.read_record(db, id).await?;
        let entries_before = record.entry_count();
        self.note_what_will_not_count(&lines, &record, excluded);
        let mut voteless = excluded.to_vec();
        voteless.retain(|person| lines.iter().any(|line| line.source == *person));

        let mut unstored = Vec::new();
        for mut line in lines {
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

        for person in voteless {
            Settler::new(self.task)
                .mark_excluded(db, id, &person)
                .await?;
        }
        self.settle(db, id, entries_before).await
    }

    fn note_replaced(self, line: &Line) {
        if line.body.value().is_some() {
            self.notes.count(REPLACED, &line.origin.place);
        }
    }

    fn note_what_will_not_count(self, lines: &[Line], record: &KnownRecord, excluded: &[String]) {
        let of_kind = |kind| lines.iter().filter(move |line| line.body.kind() == kind);

        if let Some(second) = of_kind(EntryKind::Guess).nth(1) {
            self.notes.count(OTHER_GUESS, &second.origin.place);
        }
        if let Some(first) = lines.first().filter(|_| record.is_removed()) {
            self.notes.count(REMOVED, &first.origin.place);
        }
        for line in of_kind(EntryKind::Answer).filter(|line| excluded.contains(&line.source)) {
            self.notes.count(EXCLUDED, &line.origin.place);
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
        let new_entries = item.record().len() - entries_before;
        let settler = Settler::new(self.task);

        if self.is_weighted() {
            // Its state is derived at the end, with weights that are fitted to the whole file.
            let state = item.state.clone();
            settler.store_state(db, item, new_entries, state).await
        } else {
            settler.settle(db, item, new_entries, None).await
        }
    }
}
