//! Refuses a change to a task's schema that would lose answers or guesses.

use std::{path::Path, sync::Arc};

use anyhow::Result;

use crate::{
    annotate::{
        consensus::Ballot,
        definition::Definition,
        entry::{Entry, EntryKind},
        item::Item,
        partial::has_field,
        scan::Scan,
        task::Task,
    },
    schema::Fault,
    store::Db,
    text::{count, invalid},
};

/// Fails if any value that counts, or would after an undoing, does not fit `task`, which `file` has
/// just changed.
pub async fn refuse_loss(db: &mut Db, task: &Task, file: &Path) -> Result<()> {
    let none = Losses {
        definition: task.definition.clone(),
        answers: 0,
        guesses: 0,
        first: None,
    };
    let losses = Scan::with_entries(task.id)
        .including_removed()
        .fold(db, none, Losses::add)
        .await?;
    let Some(first) = losses.first else {
        return Ok(());
    };

    Err(invalid!(
        "{}: this change to the schema would affect {} and {} ({first}), so nothing was changed. \
         Undo it, declare a rename under [fields.NAME] with `was` or `renamed`, \
         drop a field there with `dropped = true`, or start a new task under another file name",
        file.display(),
        count(losses.answers, "answer"),
        count(losses.guesses, "guess"),
    ))
}

/// Where a ballot breaks the schema. It may lack the fields on which it has no say.
pub fn ballot_faults(definition: &Definition, ballot: &Ballot) -> Vec<Fault> {
    let mut faults = definition.schema.faults(&ballot.value);
    faults.retain(|fault| !fault.missing || ballot.speaks_within(&fault.path.field_name()));
    faults
}

/// The values that cannot be carried to the latest version.
struct Losses {
    definition: Arc<Definition>,
    answers: usize,
    guesses: usize,
    /// Where the first of them is, and why it is lost.
    first: Option<String>,
}

impl Losses {
    fn add(&mut self, item: &Item) -> Result<()> {
        let set_aside = item.set_aside.iter().map(|(entry, _)| entry);

        for entry in item.counting_entries().chain(set_aside) {
            let Some(why) = self.why_lost(entry) else {
                continue;
            };

            if entry.kind() == EntryKind::Guess {
                self.guesses += 1;
            } else {
                self.answers += 1;
            }
            if self.first.is_none() {
                self.first = Some(format!("in item `{}`, {why}", item.name));
            }
        }
        Ok(())
    }

    fn why_lost(&self, entry: &Entry) -> Option<String> {
        let ballot = self.definition.ballot(entry)?;
        let removed = &self.definition.changes.last()?.removed;

        if let Some(name) = removed.iter().find(|name| has_field(&ballot.value, name)) {
            return Some(format!("`{name}` is no longer a field"));
        }

        ballot_faults(&self.definition, &ballot)
            .first()
            .map(Fault::to_string)
    }
}
