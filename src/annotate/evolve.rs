//! Carries answers across changes to a task's schema, and refuses changes that would lose any.

use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Act, Task, spec::Spec};
use crate::{
    schema::{Schema, is_within, join},
    store::Db,
    text::{count, invalid},
};

/// What one version changed. Field names are those of that version.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Changes {
    renamed_fields: Vec<Rename>,
    renamed_options: Vec<Rename>,
    added: Vec<String>,
    removed: Vec<String>,
    pub reworded: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Rename {
    /// The field that holds the renamed field or option.
    within: String,
    from: String,
    to: String,
}

impl Changes {
    pub fn between(earlier: &Task, spec: &Spec, schema: &Schema) -> Self {
        let mut changes =
            Self { reworded: earlier.spec.instructions != spec.instructions, ..Self::default() };
        for (name, rule) in &spec.fields {
            // A declaration that stays in the file is carried out once.
            let declared = earlier.spec.fields.get(name).cloned().unwrap_or_default();
            if let Some(was) = rule.was.as_ref().filter(|was| declared.was.as_ref() != Some(was)) {
                let (within, to) = name.rsplit_once('.').unwrap_or(("", name));
                let from = was.rsplit('.').next().unwrap_or(was).to_owned();
                changes.renamed_fields.push(Rename { within: within.to_owned(), from, to: to.to_owned() });
            }
            for (from, to) in rule.renamed.iter().filter(|(from, to)| declared.renamed.get(*from) != Some(to))
            {
                changes.renamed_options.push(Rename {
                    within: name.clone(),
                    from: from.clone(),
                    to: to.clone(),
                });
            }
        }
        let before: Vec<String> =
            earlier.schema.shape.fields().keys().map(|name| changes.carry_name(name)).collect();
        let after: Vec<String> = schema.shape.fields().into_keys().collect();
        changes.added = after.iter().filter(|name| !before.contains(name)).cloned().collect();
        changes.removed = before.into_iter().filter(|name| !after.contains(name)).collect();
        changes
    }

    fn renamed<'a>(renames: &'a [Rename], within: &str, name: &'a str) -> &'a str {
        renames
            .iter()
            .find(|rename| rename.within == within && rename.from == name)
            .map_or(name, |rename| &rename.to)
    }

    fn carry_name(&self, name: &str) -> String {
        name.split('.').fold(String::new(), |within, part| {
            join(&within, Self::renamed(&self.renamed_fields, &within, part))
        })
    }

    fn carry(&self, value: Value, name: &str) -> Value {
        match value {
            _ if self.renamed_fields.is_empty() && self.renamed_options.is_empty() => value,
            Value::String(option) => Self::renamed(&self.renamed_options, name, &option).into(),
            Value::Array(items) => items.into_iter().map(|item| self.carry(item, name)).collect(),
            Value::Object(fields) => {
                let carry = |(key, value): (String, Value)| {
                    let key = Self::renamed(&self.renamed_fields, name, &key);
                    (key.to_owned(), self.carry(value, &join(name, key)))
                };
                Value::Object(fields.into_iter().map(carry).collect())
            }
            other => other,
        }
    }
}

impl Task {
    pub(super) fn changes_since(&self, version: i64) -> &[Changes] {
        self.changes.get(usize::try_from(version).unwrap_or(0)..).unwrap_or_default()
    }

    /// A value given under `version`, in today's names.
    pub fn carry(&self, value: &Value, version: i64) -> Value {
        self.changes_since(version).iter().fold(value.clone(), |value, changes| changes.carry(value, ""))
    }

    pub(super) fn carry_name(&self, name: &str, version: i64) -> String {
        self.changes_since(version).iter().fold(name.to_owned(), |name, changes| changes.carry_name(&name))
    }

    /// The fields that did not exist in `version`, each with the version that brought it.
    pub(super) fn added_since(&self, version: i64) -> Vec<(String, i64)> {
        let later = self.changes_since(version).iter().zip(version + 1..);
        later
            .flat_map(|(changes, at)| changes.added.iter().map(move |name| (self.carry_name(name, at), at)))
            .collect()
    }

    /// Why a value from `version` cannot be carried to the present one, if it cannot.
    fn loss(&self, value: &Value, version: i64) -> Option<String> {
        let (value, added) = (self.carry(value, version), self.added_since(version));
        let removed = &self.changes.last()?.removed;
        if let Some(name) = removed.iter().find(|name| has_field(&value, "", name)) {
            return Some(format!("`{name}` is no longer a field"));
        }
        let is_new = |name: String| added.iter().any(|(added, _)| is_within(&name, added));
        let mut faults = self.schema.faults(&value).into_iter();
        faults
            .find(|fault| !(fault.missing && is_new(fault.path.field_name())))
            .map(|fault| fault.to_string())
    }

    pub(super) async fn refuse_loss(&self, db: &mut Db, file: &Path) -> Result<()> {
        let (mut answers, mut guesses, mut first, mut after) = (0, 0, None, 0);
        while let Some(page) = self.page(db, &mut after, true).await? {
            for (item, entry) in
                page.iter().flat_map(|item| item.standing_entries().map(move |entry| (item, entry)))
            {
                if let Some(why) = entry.act.value().and_then(|value| self.loss(value, entry.version)) {
                    *if matches!(entry.act, Act::Guess { .. }) { &mut guesses } else { &mut answers } += 1;
                    first.get_or_insert(format!("in item `{}`, {why}", item.name));
                }
            }
        }
        let Some(first) = first else { return Ok(()) };
        Err(invalid!(
            "{}: this change to the schema would affect {} and {} ({first}), so nothing was changed. Undo it, declare a \
             rename under [fields.NAME] with `was` or `renamed`, or start a new task under another file name",
            file.display(),
            count(answers, "answer"),
            count(guesses, "guess"),
        ))
    }
}

fn has_field(value: &Value, name: &str, wanted: &str) -> bool {
    match value {
        Value::Null => false,
        _ if name == wanted => true,
        Value::Array(items) => items.iter().any(|item| has_field(item, name, wanted)),
        Value::Object(fields) => fields.iter().any(|(key, value)| has_field(value, &join(name, key), wanted)),
        _ => false,
    }
}
