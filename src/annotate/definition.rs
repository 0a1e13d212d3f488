//! What a task asks, apart from where it is stored. Consensus needs no more than this.
//!
//! An entry keeps the names of the version that it was given under. To *carry* a value or a name is
//! to apply every rename since then.

use serde_json::Value;

use super::{
    changes::Changes,
    entry::{Entry, EntryKind},
    item::Item,
    spec::{Spec, Workflow},
};
use crate::schema::Schema;

/// One version of a task, and how the earlier ones lead to it.
pub struct Definition {
    pub version: i64,
    pub spec: Spec,
    pub schema: Schema,
    /// What each version changed, from version 1 on.
    pub(super) changes: Vec<Changes>,
}

impl Definition {
    fn changes_since(&self, version: i64) -> &[Changes] {
        let earlier_versions = usize::try_from(version).unwrap_or(0);
        self.changes.get(earlier_versions..).unwrap_or_default()
    }

    pub(super) fn workflow_in(&self, version: i64) -> Workflow {
        let own_changes = self.changes_since(version - 1).first();
        let stored = own_changes.and_then(|changes| changes.workflow);
        stored.unwrap_or(self.spec.workflow)
    }

    /// A value given under `version`, in today's names.
    pub fn carry(&self, value: &Value, version: i64) -> Value {
        self.changes_since(version)
            .iter()
            .fold(value.clone(), |value, changes| changes.carry(value))
    }

    /// A value given under `version`, in the names of that version and of each one since.
    pub(super) fn in_each_version(
        &self,
        value: &Value,
        version: i64,
    ) -> impl Iterator<Item = Value> {
        let mut later = self.changes_since(version).iter();
        std::iter::successors(Some(value.clone()), move |value| {
            Some(later.next()?.carry(value.clone()))
        })
    }

    /// Today's name for a field of `version`.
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
            .flat_map(|(changes, added_in)| self.carry_names(&changes.added, added_in))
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

    /// Whether the instructions have changed since the item was guessed.
    pub(super) fn has_outdated_guess(&self, item: &Item) -> bool {
        let Some(guess) = item.last_entry(EntryKind::Guess) else {
            return false;
        };

        let later = self.changes_since(guess.version);
        later.iter().any(|changes| changes.reworded)
    }

    /// The names of the fields that are voted on.
    pub(super) fn voted_fields(&self) -> Vec<String> {
        let names = self.schema.shape.fields().into_keys();
        names.filter(|name| self.spec.is_voted(name)).collect()
    }
}
