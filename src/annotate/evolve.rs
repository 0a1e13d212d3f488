//! Carries answers across changes to a task's schema, and refuses changes that would lose any.

use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Act, Definition, Entry, Task, consensus::Ballot, spec::Workflow};
use crate::{
    schema::{Fault, join},
    store::Db,
    text::{count, invalid},
};

/// What one version changed. Field names are those of that version.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Changes {
    pub(super) renamed_fields: Vec<Rename>,
    pub(super) renamed_options: Vec<Rename>,
    pub(super) added: Vec<String>,
    pub(super) removed: Vec<String>,
    pub reworded: bool,
    /// The version's workflow, which says what its answers had in sight.
    pub(super) workflow: Option<Workflow>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Rename {
    /// The field that holds the renamed field or option.
    pub within: String,
    pub from: String,
    pub to: String,
}

fn renamed<'a>(renames: &'a [Rename], within: &str, name: &'a str) -> &'a str {
    let rename = renames
        .iter()
        .find(|rename| rename.within == within && rename.from == name);
    rename.map_or(name, |rename| &rename.to)
}

impl Changes {
    pub(super) fn carry_name(&self, name: &str) -> String {
        let carry =
            |within: String, part| join(&within, renamed(&self.renamed_fields, &within, part));
        name.split('.').fold(String::new(), carry)
    }

    /// The value of the field `name` in this version's names.
    pub(super) fn carry(&self, value: Value, name: &str) -> Value {
        match value {
            _ if self.renamed_fields.is_empty() && self.renamed_options.is_empty() => value,
            Value::String(option) => renamed(&self.renamed_options, name, &option).into(),
            Value::Array(rows) => self.carry_rows(rows, name),
            Value::Object(fields) => {
                let carry = |(key, value): (String, Value)| {
                    let key = renamed(&self.renamed_fields, name, &key);
                    (key.to_owned(), self.carry(value, &join(name, key)))
                };
                Value::Object(fields.into_iter().map(carry).collect())
            }
            other => other,
        }
    }

    /// Two options that become one are kept once: nobody gave that repeat.
    fn carry_rows(&self, rows: Vec<Value>, name: &str) -> Value {
        let mut first_spellings = std::collections::HashMap::new();
        let mut carried = Vec::new();

        for row in rows {
            if let Value::String(option) = &row {
                let new_name = renamed(&self.renamed_options, name, option).to_owned();
                if first_spellings
                    .entry(new_name)
                    .or_insert_with(|| option.clone())
                    != option
                {
                    continue;
                }
            }
            carried.push(self.carry(row, name));
        }
        carried.into()
    }
}

impl Definition {
    pub(super) fn changes_since(&self, version: i64) -> &[Changes] {
        self.changes
            .get(usize::try_from(version).unwrap_or(0)..)
            .unwrap_or_default()
    }

    pub(super) fn workflow_in(&self, version: i64) -> Workflow {
        let own = self.changes_since(version - 1).first();
        own.and_then(|changes| changes.workflow)
            .unwrap_or(self.spec.workflow)
    }

    /// A value given under `version`, in today's names.
    pub fn carry(&self, value: &Value, version: i64) -> Value {
        self.changes_since(version)
            .iter()
            .fold(value.clone(), |value, changes| changes.carry(value, ""))
    }

    /// A value given under `version`, in the names of that version and of each one since.
    pub(super) fn in_each_version(
        &self,
        value: &Value,
        version: i64,
    ) -> impl Iterator<Item = Value> {
        let mut later = self.changes_since(version).iter();
        std::iter::successors(Some(value.clone()), move |value| {
            Some(later.next()?.carry(value.clone(), ""))
        })
    }

    pub(super) fn carry_name(&self, name: &str, version: i64) -> String {
        self.changes_since(version)
            .iter()
            .fold(name.to_owned(), |name, changes| changes.carry_name(&name))
    }

    pub(super) fn carry_names(&self, names: &[String], version: i64) -> Vec<String> {
        names
            .iter()
            .map(|name| self.carry_name(name, version))
            .collect()
    }

    /// The fields that did not exist in `version`.
    pub(super) fn added_since(&self, version: i64) -> Vec<String> {
        let later = self.changes_since(version).iter().zip(version + 1..);
        later
            .flat_map(|(changes, at)| self.carry_names(&changes.added, at))
            .collect()
    }

    /// The fields that did not exist when `entry` was given, here or where it was imported from.
    pub(super) fn lacked_by(&self, entry: &Entry) -> Vec<String> {
        let mut lacked = self.added_since(entry.version);
        if let Some(origin) = &entry.origin {
            lacked.extend(self.carry_names(&origin.lacks, entry.version));
        }
        lacked
    }

    /// What is wrong with a ballot. It may lack the fields on which it has no say.
    pub(super) fn faults(&self, ballot: &Ballot) -> Vec<Fault> {
        let mut faults = self.schema.faults(&ballot.value);
        faults.retain(|fault| !fault.missing || ballot.speaks_within(&fault.path.field_name()));
        faults
    }

    /// Why an entry's value cannot be carried to the present version, if it cannot.
    fn loss(&self, entry: &Entry) -> Option<String> {
        let ballot = self.ballot(entry)?;
        let removed = &self.changes.last()?.removed;

        if let Some(name) = removed.iter().find(|name| has_field(&ballot.value, name)) {
            return Some(format!("`{name}` is no longer a field"));
        }
        self.faults(&ballot).first().map(Fault::to_string)
    }
}

impl Task {
    pub(super) async fn refuse_loss(&self, db: &mut Db, file: &Path) -> Result<()> {
        let mut answers = 0;
        let mut guesses = 0;
        let mut first = None;

        let mut cursor = 0;
        while let Some(page) = self.page(db, &mut cursor, true).await? {
            for item in &page {
                for entry in item.standing_entries() {
                    let Some(why) = self.loss(entry) else {
                        continue;
                    };
                    match entry.act {
                        Act::Guess { .. } => guesses += 1,
                        _ => answers += 1,
                    }
                    first.get_or_insert(format!("in item `{}`, {why}", item.name));
                }
            }
        }

        let Some(first) = first else { return Ok(()) };
        Err(invalid!(
            "{}: this change to the schema would affect {} and {} ({first}), so nothing was changed. \
             Undo it, declare a rename under [fields.NAME] with `was` or `renamed`, or start a new task \
             under another file name",
            file.display(),
            count(answers, "answer"),
            count(guesses, "guess"),
        ))
    }
}

/// Whether `value` has something in the field `wanted`, in any row.
pub(super) fn has_field(value: &Value, wanted: &str) -> bool {
    fn search(value: &Value, name: &str, wanted: &str) -> bool {
        match value {
            Value::Null => false,
            _ if name == wanted => true,
            Value::Array(rows) => rows.iter().any(|row| search(row, name, wanted)),
            Value::Object(fields) => fields
                .iter()
                .any(|(key, value)| search(value, &join(name, key), wanted)),
            _ => false,
        }
    }
    search(value, "", wanted)
}
