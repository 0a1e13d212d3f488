//! A lead's add of a file. The task file is stored in the same transaction, so an add that fails
//! leaves nothing behind.
//!
//! Only the end of a file can show that its `id` column repeats. The add then begins again: without
//! the columns of the answers, if the file has a row for each answer, and otherwise without ids.

use std::sync::{Arc, Mutex};

use anyhow::Result;
use indexmap::IndexSet;
use serde_json::Value;

use super::{
    candidates::{CandidateReader, Ids},
    intake::{Added, ByLead, Intake, RepeatedId},
    sameness::differing_columns,
    survey::{HeldAnswers, Survey},
    unpack::Unpacking,
};
use crate::{
    agent::Workspace,
    annotate::{
        cell,
        definition::Definition,
        files::{self, Notes, Options, Record, Records, Source},
        tables::{additions, tasks},
        task::Task,
        versions::open_for_writing,
    },
    store::Db,
    text::{count, fold, lock},
    work,
};

/// The columns that say more about an answer, in a file with a row for each.
const ANSWER_DETAILS: [&str; 7] = [
    "annotator",
    "model",
    "answer",
    "at",
    "note",
    "confidence",
    "timestamp",
];

/// A file, and how to add it.
pub struct FileAdd<'a> {
    pub source: Source,
    pub options: Options,
    pub ids: Ids,
    pub unpacking: Unpacking,
    /// Whether a known id gets the new content.
    pub updates: bool,
    /// Whether all is done but the commit.
    pub is_dry_run: bool,
    /// Who adds it.
    pub lead: &'a str,
}

/// What came of adding a file.
pub struct FileAdded {
    pub task: Task,
    pub added: Added,
    pub survey: Survey,
    pub held: HeldAnswers,
    pub notes: Vec<String>,
}

/// How one pass reads the file, after what the earlier ones have shown.
#[derive(Clone)]
struct Pass {
    ids: Ids,
    /// Folded.
    answer_columns: IndexSet<String>,
    /// Why it is not the first.
    reason: Option<String>,
}

impl FileAdd<'_> {
    /// `task` is a task file, or the name of a stored task.
    pub async fn run(&self, workspace: &Workspace, task: &str) -> Result<FileAdded> {
        let mut pass = Pass {
            ids: self.ids.clone(),
            answer_columns: IndexSet::new(),
            reason: None,
        };

        loop {
            let (task, db) = open_for_writing(workspace, task).await?;
            let definition = task.definition.clone();
            let held = Arc::default();
            let error = match self.try_pass(task, db, &pass, &held).await {
                Ok(added) => return Ok(added),
                Err(error) => error,
            };

            let Some(repeat) = error.downcast_ref::<RepeatedId>() else {
                return Err(error);
            };
            pass = match pass.next(repeat, &definition, *lock(&held)) {
                Some(next) => next,
                None => return Err(repeat.refusal()),
            };
        }
    }

    async fn try_pass(
        &self,
        task: Task,
        mut db: Db,
        pass: &Pass,
        held: &Arc<Mutex<HeldAnswers>>,
    ) -> Result<FileAdded> {
        if self.updates {
            tasks::lock(&mut db, task.id).await?;
        }
        task.require_current(&mut db).await?;

        let notes = Notes::default();
        let records = self.items(&task, pass, &notes, held).await?;
        let reader = CandidateReader::new(records, pass.ids.clone(), &task.spec().show);

        let by_lead = ByLead {
            name: self.lead,
            addition: additions::insert(&mut db, task.id, &self.source.name).await?,
            updates: self.updates,
        };
        let mut survey = Survey::new(&task.definition);
        let intake = Intake::begin(&mut db, &task, Some(by_lead)).await?;
        let added = intake
            .take_all(&mut db, reader, |candidate| survey.add(candidate))
            .await?;

        if added.new + added.updated == 0 {
            additions::delete(&mut db, by_lead.addition).await?;
        }
        if !self.is_dry_run {
            db.commit().await?;
        }

        if let Some(reason) = &pass.reason {
            notes.say(reason.clone());
        }
        self.remark_on(&added, &survey, &notes);
        survey.warn_of_leaks(&task.definition, &notes);

        let held = *lock(held);
        Ok(FileAdded {
            task,
            added,
            survey,
            held,
            notes: notes.take(),
        })
    }

    async fn items(
        &self,
        task: &Task,
        pass: &Pass,
        notes: &Notes,
        held: &Arc<Mutex<HeldAnswers>>,
    ) -> Result<Records> {
        let source = self.source.clone();
        let options = self.options.clone();
        let unpacking = self.unpacking.clone();
        let definition = task.definition.clone();
        let notes = notes.clone();
        let held = held.clone();

        let open = move || {
            let records = files::read(&source, &options, &notes)?;
            unpacking.items_in(records, &definition, &notes, &held)
        };
        let records = work::blocking(open).await??;
        if pass.answer_columns.is_empty() {
            return Ok(records);
        }

        let left_out = pass.answer_columns.clone();
        let without_answers = move |mut record: Record| {
            record.keep_columns(|name| !left_out.contains(&fold(name)));
            record
        };
        Ok(Box::new(
            records.map(move |record| record.map(&without_answers)),
        ))
    }

    fn remark_on(&self, added: &Added, survey: &Survey, notes: &Notes) {
        let name = &self.source.name;

        if survey.records == 0 {
            notes.say(format!(
                "{name} has no items. If its only line is one, give --no-header."
            ));
        }
        if added.repeated > 0 {
            let rows = count(added.repeated, "row");
            notes.say(format!(
                "{name} repeats an earlier item in {rows}, which added nothing."
            ));
        }
        if added.brought_back > 0 {
            let items = count(added.brought_back, "removed item");
            notes.say(format!("{name} brought back {items}, with new content."));
        }
        if added.removed > 0 {
            notes.say(format!(
                "{name} has {} that must be brought back to count: see `tandem task remove \
                 --undo`.",
                count(added.removed, "removed item")
            ));
        }
    }
}

impl Pass {
    /// The pass that gets past `repeat`, if there is a safe one.
    fn next(
        &self,
        repeat: &RepeatedId,
        definition: &Definition,
        held: HeldAnswers,
    ) -> Option<Self> {
        let RepeatedId { name, place, .. } = repeat;

        if let Some(columns) =
            answer_columns(repeat, definition, !self.answer_columns.is_empty(), held)
        {
            let mut next = self.clone();
            next.answer_columns.extend(columns);
            next.reason = Some(format!(
                "{place}: the id `{name}` comes again with another answer, so each id is one item, \
                 without the columns of the answers."
            ));
            return (next.answer_columns.len() > self.answer_columns.len()).then_some(next);
        }

        // Under other ids, the items that the task has from this file would be added twice.
        let may_drop_ids = self.ids == Ids::Usual && !repeat.follows_known_id;
        may_drop_ids.then(|| Self {
            ids: Ids::Content,
            answer_columns: IndexSet::new(),
            reason: Some(format!(
                "Warning: the id `{name}` comes again with other content ({place}), so the column \
                 `id` is not used for ids. Each item's id is a hash of its content; --id chooses \
                 a column."
            )),
        })
    }
}

/// The columns of the answers, folded, if the two rows of `repeat` differ in no others.
fn answer_columns(
    repeat: &RepeatedId,
    definition: &Definition,
    has_answer_rows: bool,
    held: HeldAnswers,
) -> Option<Vec<String>> {
    let [first, second] = &repeat.inputs;
    let differing = differing_columns(first, second)?;
    let fields = definition.schema.shape.fields();

    let mut known: Vec<String> = fields.keys().map(|name| fold(name)).collect();
    known.retain(|name| name != "id");
    let names_people = has_answer_rows || differing.iter().any(|(name, _)| name == "annotator");
    if names_people {
        known.extend(ANSWER_DETAILS.map(str::to_owned));
    }

    let is_option = |value: &Value| {
        let mut shapes = fields.values().map(|field| &field.shape);
        shapes.any(|shape| cell::is_option(shape, value))
    };
    let is_answer = |(name, values): &(String, [Value; 2])| {
        let mut filled = values.iter().filter(|value| !cell::is_blank(value));
        match (known.contains(name), filled.all(is_option)) {
            (true, true) => true,
            (false, false) => false,
            _ => names_people,
        }
    };
    if !held.has_row_for_each && !differing.iter().all(is_answer) {
        return None;
    }

    known.extend(differing.into_iter().map(|(name, _)| name));
    Some(known)
}
